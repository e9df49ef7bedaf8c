//! Bluetooth LE through any number of radios. Drivers see only a [`Link`], whichever radio carries it.

mod advertising;
pub mod claims;
mod connector;
pub mod remote;

use std::sync::{Arc, Mutex, PoisonError};
use std::{collections::BTreeMap, time::Duration};

use async_trait::async_trait;
use futures_util::future::join_all;
use tokio::{sync::watch, time::Instant};

use super::bluez::Bluez;
use super::{Address, Advertisement, Connector, Link, LinkError, esphome, relay};

/// The longest value that an attribute can have, in bytes.
pub const MAX_WRITE_LEN: usize = 512;
/// Notifications that a link keeps for a driver that is not reading.
pub const MAX_UNREAD: usize = 256;
/// For one read or write; a long write on a slow link takes a few seconds.
pub const TRANSFER_TIMEOUT: Duration = Duration::from_secs(20);
/// How long a radio may take to report a drop, after failing a write because of it.
pub const DROP_NOTICE: Duration = Duration::from_millis(500);

pub const DROPPED: &str = "the display closed the connection or went out of range";
pub const IGNORED: &str =
    "the display advertised but did not take the connection; move it closer, and close the phone app";
pub const SILENT: &str = "the display stopped answering; if that goes on, switch it off and on";
pub const NO_RADIO: &str = "`bluetooth.adapter` is none and there is no other radio; remove that setting";
pub const NO_SERVICES: &str = "the display lists no services; if that goes on, switch it off and on";

/// Something that hears and connects Bluetooth devices: an adapter, a proxy, or Home Assistant.
#[async_trait]
pub trait Radio: Send + Sync {
    /// As `state` and `doctor` show it.
    fn name(&self) -> String;

    /// Its key in the configuration.
    fn key(&self) -> String;

    /// Waits for a fresh advertisement, however long the device stays away. After `eager_until`, a
    /// radio that others share scans only now and then. Safe to cancel.
    async fn hear(&self, address: Address, eager_until: Instant) -> Result<Heard, LinkError>;

    /// Connects a device that has just been heard. Safe to cancel.
    async fn connect(&self, address: Address, heard: Heard) -> Result<Box<dyn Link>, LinkError>;

    /// Everything that advertises within `duration`.
    async fn scan(&self, duration: Duration) -> Result<BTreeMap<Address, Advertisement>, LinkError>;

    /// Describes the radio if it is ready for use. Changes nothing, and disturbs no other user of it.
    async fn check(&self) -> Result<String, LinkError>;

    /// Whether the user asked for this radio, or it has been seen to exist.
    fn is_expected(&self) -> bool {
        true
    }

    /// Lets go of the radio, which has been taken out of the configuration.
    fn shut_down(&self) {}
}

/// A device within reach of a simulated radio.
#[cfg(test)]
#[async_trait]
pub trait Peripheral: Send + Sync {
    /// `None` while it is off.
    fn advertising(&self) -> Option<Advertisement>;

    async fn accept(&self) -> Result<Box<dyn Link>, LinkError>;
}

/// What a radio knows of a device that it can connect now.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Heard {
    pub advertisement: Advertisement,
    /// Public or random, in the numbering of the radio that heard it.
    pub address_type: u32,
    /// The radio holds a connection already, which an earlier bridge left.
    pub connected: bool,
}

/// Which radios to use.
#[derive(Clone, Debug, PartialEq)]
pub struct Settings {
    pub adapter: Adapter,
    /// Whether a stuck scan may be freed by switching the adapter off and on.
    pub reset_adapter: bool,
    pub remote: Vec<Remote>,
}

/// A radio that is reached over the network.
#[derive(Clone, Debug, PartialEq)]
pub enum Remote {
    Proxy(esphome::Target),
    HomeAssistant(relay::Target),
}

impl Remote {
    fn radio(&self) -> Arc<dyn Radio> {
        match self {
            Self::Proxy(target) => Arc::new(esphome::Proxy::new(target.clone())),
            Self::HomeAssistant(target) => Arc::new(relay::Relay::new(target.clone())),
        }
    }
}

/// Which of BlueZ's adapters to use.
#[derive(Clone, Debug, PartialEq)]
pub enum Adapter {
    /// The first one that is on.
    Any,
    /// A name such as `hci1`, or an address.
    Named(String),
    None,
}

impl Default for Settings {
    fn default() -> Self {
        Self { adapter: Adapter::Any, reset_adapter: true, remote: Vec::new() }
    }
}

/// The result of [`Radio::check`].
pub struct RadioCheck {
    pub key: String,
    /// False for a missing adapter that nobody asked for, while other radios stand in.
    pub needed: bool,
    pub result: Result<String, LinkError>,
}

type Radios = Vec<Arc<dyn Radio>>;
type RemoteRadios = Vec<(Remote, Arc<dyn Radio>)>;

/// The radios, shared by all displays. None is touched until it is first used.
#[derive(Clone)]
pub struct Bluetooth {
    radios: watch::Sender<Radios>,
    /// Those of `radios` that a reload can replace.
    remote: Arc<Mutex<RemoteRadios>>,
}

impl Default for Bluetooth {
    fn default() -> Self {
        Self::new(&Settings::default())
    }
}

impl Bluetooth {
    pub fn new(settings: &Settings) -> Self {
        let bluez = Bluez::of_this_machine(settings).map(|bluez| Arc::new(bluez) as Arc<dyn Radio>);
        let bluetooth = Self::with_radios(bluez.into_iter().collect());
        bluetooth.set_remote(&settings.remote);
        bluetooth
    }

    pub fn with_radios(radios: Radios) -> Self {
        Self { radios: watch::Sender::new(radios), remote: Arc::default() }
    }

    /// Adds and removes radios. Those whose settings stay keep their connections.
    pub fn set_remote(&self, wanted: &[Remote]) {
        let mut remote = self.remote.lock().unwrap_or_else(PoisonError::into_inner);
        for (_, removed) in remote.extract_if(.., |(settings, _)| !wanted.contains(settings)) {
            removed.shut_down();
            self.radios.send_modify(|radios| radios.retain(|radio| !Arc::ptr_eq(radio, &removed)));
        }
        for settings in wanted {
            if remote.iter().all(|(known, _)| known != settings) {
                let radio = settings.radio();
                remote.push((settings.clone(), radio.clone()));
                self.radios.send_modify(|radios| radios.push(radio));
            }
        }
    }

    pub fn connector(&self, address: Address) -> Box<dyn Connector> {
        Box::new(connector::DeviceConnector::new(self.radios.clone(), address))
    }

    /// Everything that any radio hears within `duration`, with its strongest signal. A radio's
    /// failure is an error only if the others heard nothing.
    pub async fn scan(&self, duration: Duration) -> Result<BTreeMap<Address, Advertisement>, LinkError> {
        let radios = self.radios.borrow().clone();
        if radios.is_empty() {
            return Err(LinkError::down(NO_RADIO));
        }
        let results = join_all(radios.iter().map(|radio| radio.scan(duration))).await;
        let mut heard = BTreeMap::<Address, Advertisement>::new();
        let mut problems = Vec::new();
        for (radio, result) in radios.iter().zip(results) {
            match result {
                Ok(found) => {
                    for (address, advertisement) in found {
                        let known = heard.entry(address).or_default();
                        let rssi = known.rssi.max(advertisement.rssi);
                        known.update(Advertisement { rssi, ..advertisement });
                    }
                }
                Err(error) if is_needed(radio, &radios) => problems.push(error.to_string()),
                Err(_) => {}
            }
        }
        if heard.is_empty() && !problems.is_empty() {
            return Err(LinkError::down(problems.join(". Also, ")));
        }
        for problem in problems {
            tracing::warn!("one radio cannot look for displays: {problem}");
        }
        Ok(heard)
    }

    /// Examines each radio, and changes nothing.
    pub async fn check(&self) -> Vec<RadioCheck> {
        let radios = self.radios.borrow().clone();
        let checks = radios.iter().map(async |radio| {
            let result = radio.check().await;
            RadioCheck { key: radio.key(), needed: is_needed(radio, &radios), result }
        });
        join_all(checks).await
    }
}

/// A virtual machine that uses only proxies should not be told again and again to install BlueZ.
fn is_needed(radio: &Arc<dyn Radio>, all: &Radios) -> bool {
    all.len() == 1 || radio.is_expected()
}
