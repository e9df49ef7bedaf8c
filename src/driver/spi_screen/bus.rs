//! Paces one screen's transfers, and listens for replies.
//!
//! An SPI device cannot speak unasked: its answer to one transfer comes in during the next.

use std::time::Duration;

use tokio::time::{Instant, sleep, sleep_until};

use super::Settings;
use crate::command::Problem;
use crate::driver::{Delivery, DriverError, Outcome, Session};
use crate::input::quoted;
use crate::link::Endpoint;
use crate::protocol::spi_screen::{ErrorCode, Reply, Request, Verdict};

/// Between two pictures on one bus, as the original host leaves it.
pub const PICTURE_GAP: Duration = Duration::from_millis(83);
/// Older firmware arms one receive at a time, and needs this between any two transfers.
const OLD_TRANSFER_GAP: Duration = Duration::from_millis(100);
/// Well within `PICTURE_GAP`, so that no other screen's turn comes between a message and its reply.
const TIME_TO_REPLY: Duration = Duration::from_millis(30);
/// Zeros that are no message, clocked out to fetch a reply.
const POLL: [u8; Reply::LONGEST.next_multiple_of(4) + 4] = [0; _];

#[derive(Clone)]
pub struct Bus {
    settings: Settings,
    /// When the last picture has stayed for as long as it should.
    ready_at: Option<Instant>,
    polling: bool,
}

impl Bus {
    pub fn new(settings: Settings) -> Self {
        Self { settings, ready_at: None, polling: settings.replies == Some(true) }
    }

    pub fn gap(&self) -> Duration {
        if self.settings.old_firmware { OLD_TRANSFER_GAP } else { PICTURE_GAP }
    }

    /// Sends the requests in one turn, and then leaves the screen alone for at least `hold`.
    pub async fn send(&mut self, session: &mut Session, requests: &[Request<'_>], hold: Duration) -> Outcome {
        if let Some(ready_at) = self.ready_at.filter(|ready_at| *ready_at > Instant::now()) {
            sleep_until(ready_at).await;
        }
        session.link.take_turn(self.gap()).await;
        let outcome = self.exchange(session, requests).await;
        self.ready_at = Some(Instant::now() + hold.max(self.gap()));
        outcome
    }

    async fn exchange(&mut self, session: &mut Session, requests: &[Request<'_>]) -> Outcome {
        let Settings { screens, numbering, old_firmware, .. } = self.settings;
        let mut previous_start = None;
        for request in requests {
            let transfer =
                request.encode(screens, numbering).map_err(|error| Problem::invalid(error.to_string()))?;
            if let Some(start) = previous_start.filter(|_| old_firmware) {
                sleep_until(start + OLD_TRANSFER_GAP).await;
            }
            let is_first = previous_start.replace(Instant::now()).is_none();
            match self.transfer(session, &transfer).await? {
                Some(reply) if is_first => note_earlier(session, &reply),
                Some(reply) => judge(session, &reply)?,
                None => {}
            }
        }
        if self.polling {
            sleep(if old_firmware { OLD_TRANSFER_GAP } else { TIME_TO_REPLY }).await;
            if let Some(reply) = self.transfer(session, &POLL).await? {
                return judge(session, &reply).map(|()| Delivery::Confirmed);
            }
        }
        Ok(Delivery::Sent)
    }

    async fn transfer(&mut self, session: &mut Session, bytes: &[u8]) -> Result<Option<Reply>, DriverError> {
        session.link.write(Endpoint::STREAM, bytes, false).await?;
        let received = session.drain()?.pop().filter(|_| self.settings.replies != Some(false));
        let reply = received.and_then(|received| Reply::decode(&received.bytes, self.settings.numbering));
        self.polling |= reply.is_some();
        Ok(reply)
    }
}

fn judge(session: &mut Session, reply: &Reply) -> Result<(), DriverError> {
    match reply.verdict() {
        Verdict::Ok => {}
        Verdict::Warning => session.warnings.push(format!("the screen answered with {}", complaint(reply))),
        Verdict::Error(_) => {
            return Err(DriverError::refused(format!("the screen answered with {}", complaint(reply))));
        }
    }
    Ok(())
}

/// What comes in with a command's first transfer is about something before it.
fn note_earlier(session: &mut Session, reply: &Reply) {
    let answers_poll = Verdict::Error(Some(ErrorCode::INVALID_SOF_MARKER));
    if ![Verdict::Ok, answers_poll].contains(&reply.verdict()) {
        session.warnings.push(format!("the screen answered an earlier message with {}", complaint(reply)));
    }
}

fn complaint(reply: &Reply) -> String {
    let what = match reply.verdict() {
        Verdict::Error(Some(code)) => code.to_string(),
        Verdict::Error(None) => "an error".into(),
        Verdict::Ok | Verdict::Warning => "a warning".into(),
    };
    if reply.text().is_empty() { what } else { format!("{what}: {}", quoted(reply.text())) }
}
