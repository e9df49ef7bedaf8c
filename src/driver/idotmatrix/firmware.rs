//! Firmware updates, as read from the vendor's app. Nobody has tried them on a panel.

use super::channel::{Channel, TIMEOUT};
use crate::command::{Code, Problem};
use crate::driver::writes::Writer;
use crate::driver::{DriverError, Session, WriteMode, Writes};
use crate::link::Endpoint;
use crate::protocol::idotmatrix::{FirmwareUpdate, Opcode, Progress};

const WRITE: Endpoint = Endpoint::short(0xae01);
const NOTIFY: Endpoint = Endpoint::short(0xae02);
/// The characteristic takes no writes with a response.
const WRITES: Writes = Writes { mode: Some(WriteMode::WithoutResponse), size: Some(509) };
const UPDATE: Opcode = FirmwareUpdate::OPCODE;

/// Sends `image`, and succeeds only once the panel says that it has all of it. Nothing is retried.
pub async fn update_firmware(session: &mut Session, image: &[u8], ota_type: u8) -> Result<(), DriverError> {
    let FirmwareUpdate { announcement, blocks } = FirmwareUpdate::new(image, ota_type)?;
    if !(session.link.peer().has(WRITE) && session.link.peer().has(NOTIFY)) {
        return Err(Problem::new(Code::Unsupported, "this panel has no firmware update service").into());
    }
    session.link.subscribe(NOTIFY).await?;
    let mut channel = Channel::new(WRITE, Writer::new(WRITES));

    match channel.ask(session, UPDATE, &announcement, TIMEOUT, Some).await? {
        Some(reply) if FirmwareUpdate::accepts(reply) => {}
        Some(_) => {
            return Err(DriverError::refused("the panel refused the update; none of the file was sent"));
        }
        None => {
            return Err(DriverError::Timeout("the update's announcement; none of the file was sent".into()));
        }
    }
    let count = blocks.len();
    for (number, block) in (1..).zip(&blocks) {
        channel.outwait_echo(UPDATE).await;
        let step = format!("block {number} of {count}");
        let expected = if number == count { Progress::Complete } else { Progress::Next };
        match channel.ask(session, UPDATE, block, TIMEOUT, FirmwareUpdate::progress).await? {
            Some(progress) if progress == expected => {
                session.report_progress(image.len() * number / count, image.len())
            }
            Some(_) => return Err(DriverError::refused(format!("the panel broke off the update at {step}"))),
            None => return Err(DriverError::Timeout(step)),
        }
    }
    Ok(())
}
