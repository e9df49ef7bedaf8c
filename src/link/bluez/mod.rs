//! Bluetooth LE through BlueZ.

use std::{collections::BTreeMap, time::Duration};

use super::{Address, Advertisement, Connector, LinkError};

/// The adapter, shared by all displays. Nothing touches D-Bus until it is first used.
#[derive(Clone, Default)]
pub struct Bluetooth {}

impl Bluetooth {
    /// `adapter` is a name such as `hci1`, or an address; `None` takes the first.
    pub fn new(_adapter: Option<String>) -> Self {
        Self {}
    }

    pub fn connector(&self, _address: Address) -> Box<dyn Connector> {
        todo!()
    }

    /// Everything that advertises within `duration`.
    pub async fn scan(&self, _duration: Duration) -> Result<BTreeMap<Address, Advertisement>, LinkError> {
        Err(LinkError::Down("no adapter".into()))
    }
}
