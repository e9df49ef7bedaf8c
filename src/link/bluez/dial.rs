//! Making a connection, and letting go of it however its owner ends.

use std::{pin::pin, time::Duration};

use bluer::{AddressType, Device, ErrorKind};
use futures_util::StreamExt;
use tokio::task::JoinHandle;
use tokio::time::timeout;

use super::connection::Connection;
use super::daemon::AdapterHandle;
use super::errors::dial_error;
use super::host::{Dial, DialError};
use super::low_energy;
use super::scanner::Turn;
use crate::link::bluetooth::IGNORED;
use crate::link::bluetooth::claims::Claim;
use crate::link::{Link, LinkError};

/// For a device that has just advertised. BlueZ by itself tries for 41 s, while all others wait.
const LINK_TIMEOUT: Duration = Duration::from_secs(10);
/// For the link and the exchange that follows it.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(30);

/// Disconnects when dropped. BlueZ would otherwise keep the link, or go on trying to make it, and a
/// connected display is invisible to everyone else.
pub struct DeviceGuard {
    pub handle: AdapterHandle,
    pub device: Device,
    claim: Option<Claim>,
    turn: Option<Turn>,
}

impl DeviceGuard {
    pub fn release(&mut self) -> Option<JoinHandle<()>> {
        let (claim, turn) = (self.claim.take()?, self.turn.take());
        let (handle, device) = (self.handle.clone(), self.device.clone());
        Some(tokio::runtime::Handle::try_current().ok()?.spawn(async move {
            if let Err(error) = handle.call(device.disconnect()).await {
                tracing::debug!("disconnecting {}: {error}", device.address());
            }
            drop((claim, turn));
        }))
    }
}

impl Drop for DeviceGuard {
    fn drop(&mut self) {
        self.release();
    }
}

pub async fn connect(
    handle: AdapterHandle,
    dial: &Dial,
    claim: Claim,
    turn: Turn,
) -> Result<Box<dyn Link>, DialError> {
    let device = handle.device(dial.address)?;
    let mut guard = DeviceGuard { handle, device, claim: Some(claim), turn: Some(turn) };
    let DeviceGuard { handle, device, .. } = &guard;
    if !handle.call(device.is_services_resolved()).await? {
        if dial.through_socket {
            let linked = timeout(LINK_TIMEOUT, low_energy::link(handle, device)).await;
            linked.map_err(|_| LinkError::down(IGNORED))??;
        } else {
            ask_bluez(handle, device).await?;
        }
    }
    let parts = Connection::explore(handle, device, dial.rssi).await?;
    guard.turn = None;
    Ok(Box::new(Connection::new(guard, parts)))
}

async fn ask_bluez(handle: &AdapterHandle, device: &Device) -> Result<(), DialError> {
    let public = handle.call(device.address_type()).await? != AddressType::LeRandom;
    let mut connecting = pin!(async {
        match handle.call_within(CONNECT_TIMEOUT, async { Ok(device.connect().await) }).await? {
            Err(error) if error.kind != ErrorKind::AlreadyConnected => Err(dial_error(&error)),
            _ => Ok(()),
        }
    });
    let removed = handle.call(device.events()).await?.count();
    let was_removed = tokio::select! {
        biased;
        result = &mut connecting => return result,
        removed = timeout(LINK_TIMEOUT, removed) => removed.is_ok(),
    };
    if handle.call(device.is_connected()).await == Ok(true) {
        return connecting.await;
    }
    // When a classic call times out after 5 s, BlueZ 5.66 removes the device and never answers. It
    // takes far longer to give up on Bluetooth LE.
    if was_removed && public && handle.call(handle.adapter.is_powered()).await? {
        return Err(DialError::Classic);
    }
    Err(LinkError::down(IGNORED).into())
}
