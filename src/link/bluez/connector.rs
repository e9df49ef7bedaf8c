//! Making a connection, and letting go of it however its owner ends.

use std::collections::HashMap;
use std::sync::{Arc, PoisonError, Weak};
use std::{pin::pin, time::Duration};

use async_trait::async_trait;
use bluer::{AddressType, Device, ErrorKind};
use futures_util::StreamExt;
use tokio::sync::{Mutex, OwnedMutexGuard};
use tokio::task::JoinHandle;
use tokio::time::{Instant, timeout};

use super::Shared;
use super::connection::Connection;
use super::daemon::Radio;
use super::errors::down;
use super::low_energy;
use super::scanner::{Listener, Turn};
use crate::link::{Address, Connector, Link, LinkError};

/// For a device that has just advertised. BlueZ by itself tries for 41 s, while all others wait.
const LINK_TIMEOUT: Duration = Duration::from_secs(10);
/// For the link and the exchange that follows it.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(30);
/// After a failed attempt, only a new advertisement leads to another for this long.
const DISBELIEF: Duration = Duration::from_secs(45);

const IGNORED: &str =
    "the display advertised but did not take the connection; move it closer, and close the phone app";

/// Keeps a new connection to a device from overtaking the end of the one before.
#[derive(Default)]
pub struct Claims(std::sync::Mutex<HashMap<Address, Weak<Mutex<()>>>>);

impl Claims {
    async fn claim(&self, address: Address) -> Result<OwnedMutexGuard<()>, LinkError> {
        let lock = {
            let mut locks = self.0.lock().unwrap_or_else(PoisonError::into_inner);
            locks.retain(|_, lock| lock.strong_count() > 0);
            let lock = locks.get(&address).and_then(Weak::upgrade).unwrap_or_default();
            locks.insert(address, Arc::downgrade(&lock));
            lock
        };
        let taken = |_| down(format!("another display of this bridge has the address {address}; remove one"));
        timeout(CONNECT_TIMEOUT, lock.lock_owned()).await.map_err(taken)
    }
}

/// Disconnects when dropped. BlueZ would otherwise keep the link, or go on trying to make it, and a
/// connected display is invisible to everyone else.
pub struct Hold {
    pub radio: Radio,
    pub device: Device,
    claim: Option<OwnedMutexGuard<()>>,
    turn: Option<Turn>,
}

impl Hold {
    pub fn release(&mut self) -> Option<JoinHandle<()>> {
        let (claim, turn) = (self.claim.take()?, self.turn.take());
        let (radio, device) = (self.radio.clone(), self.device.clone());
        Some(tokio::runtime::Handle::try_current().ok()?.spawn(async move {
            if let Err(error) = radio.call(device.disconnect()).await {
                tracing::debug!("disconnecting {}: {error}", device.address());
            }
            drop((claim, turn));
        }))
    }
}

impl Drop for Hold {
    fn drop(&mut self) {
        self.release();
    }
}

pub struct DeviceConnector {
    shared: Arc<Shared>,
    address: Address,
    believe_from: Instant,
    /// The next attempt goes through `low_energy`.
    bypass_bluez: bool,
}

impl DeviceConnector {
    pub fn new(shared: Arc<Shared>, address: Address) -> Self {
        Self { shared, address, believe_from: Instant::now(), bypass_bluez: false }
    }

    async fn device(&self) -> Result<(Radio, Device), LinkError> {
        let radio = self.shared.daemon.radio().await?;
        radio.power_on().await?;
        let device = radio.call(async { radio.adapter.device(bluer::Address(self.address.0)) }).await?;
        Ok((radio, device))
    }

    /// BlueZ may not say that it tried classic Bluetooth: 5.66 just removes the device. So for a
    /// public address the two ways take turns, and the one that works is kept.
    async fn establish(&mut self, radio: &Radio, device: &Device) -> Result<(), LinkError> {
        if radio.call(device.is_services_resolved()).await? {
            return Ok(());
        }
        let public = radio.call(device.address_type()).await? != AddressType::LeRandom;
        let result = if self.bypass_bluez {
            timeout(LINK_TIMEOUT, low_energy::link(radio, device))
                .await
                .unwrap_or_else(|_| Err(down(IGNORED)))
        } else {
            ask_bluez(radio, device).await
        };
        self.bypass_bluez ^= public && result.is_err();
        result
    }
}

#[async_trait]
impl Connector for DeviceConnector {
    async fn connect(&mut self) -> Result<Box<dyn Link>, LinkError> {
        let claim = self.shared.claims.claim(self.address).await?;
        let (radio, device) = self.device().await?;
        // A link that outlived an earlier bridge is taken over: its device does not advertise.
        if radio.call(device.is_connected()).await != Ok(true) {
            Listener::join(&self.shared).hear(self.address, self.believe_from).await?;
        }
        let turn = Turn::take(&self.shared).await;
        self.believe_from = Instant::now() + DISBELIEF;

        // The wait may have outlasted the adapter, or bluetoothd.
        let (radio, device) = self.device().await?;
        let mut hold = Hold { radio, device, claim: Some(claim), turn: Some(turn) };
        self.establish(&hold.radio, &hold.device).await?;
        let parts = Connection::explore(&hold.radio, &hold.device).await?;
        hold.turn = None;
        self.believe_from = Instant::now();
        Ok(Box::new(Connection::new(hold, parts)))
    }
}

async fn ask_bluez(radio: &Radio, device: &Device) -> Result<(), LinkError> {
    let mut connecting = pin!(radio.call_within(CONNECT_TIMEOUT, async {
        let result = device.connect().await;
        result.or_else(|error| if error.kind == ErrorKind::AlreadyConnected { Ok(()) } else { Err(error) })
    }));
    // When the kernel gives up, BlueZ may remove the device and never answer the call.
    let removed = radio.call(device.events()).await?.count();
    tokio::select! {
        biased;
        result = &mut connecting => return result,
        _ = timeout(LINK_TIMEOUT, removed) => {}
    }
    if radio.call(device.is_connected()).await == Ok(true) {
        return connecting.await;
    }
    Err(down(IGNORED))
}
