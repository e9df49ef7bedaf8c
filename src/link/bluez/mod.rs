//! Bluetooth LE through BlueZ.
//!
//! A display is first heard by the one shared scan, and only then connected, so that an absent one
//! never occupies the radio. Connections are made one at a time, with the scan stopped.

mod connection;
mod connector;
mod daemon;
mod errors;
mod low_energy;
mod scanner;

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use super::{Address, Advertisement, Connector, LinkError};

/// The adapter, shared by all displays. Nothing touches D-Bus until it is first used.
#[derive(Clone, Default)]
pub struct Bluetooth(Arc<Shared>);

#[derive(Default)]
struct Shared {
    daemon: daemon::Daemon,
    scanner: scanner::Scanner,
    claims: connector::Claims,
}

impl Bluetooth {
    /// `adapter` is a name such as `hci1`, or an address; `None` takes the first.
    pub fn new(adapter: Option<String>) -> Self {
        Self(Arc::new(Shared { daemon: daemon::Daemon::new(adapter), ..Shared::default() }))
    }

    pub fn connector(&self, address: Address) -> Box<dyn Connector> {
        Box::new(connector::DeviceConnector::new(self.0.clone(), address))
    }

    /// Everything that advertises within `duration`.
    pub async fn scan(&self, duration: Duration) -> Result<BTreeMap<Address, Advertisement>, LinkError> {
        scanner::Listener::join(&self.0).collect(duration).await
    }

    /// The name and address of the adapter, if it is ready for use. Changes nothing.
    pub async fn adapter(&self) -> Result<(String, Address), LinkError> {
        let radio = self.0.daemon.radio().await?;
        radio.require_power().await?;
        Ok((radio.adapter.name().to_owned(), Address(radio.call(radio.adapter.address()).await?.0)))
    }
}
