//! What the rules for sharing an adapter need from BlueZ. `daemon` provides it, and tests stand in for it.

use async_trait::async_trait;
use futures_util::stream::BoxStream;

use super::scanner::Turn;
use crate::link::{Address, Advertisement, Link, LinkError};

/// Adapters are named as BlueZ names them, such as `hci0`. Every call has a deadline.
#[async_trait]
pub trait Host: Send + Sync {
    /// In the order of their numbers.
    async fn adapters(&self) -> Result<Vec<AdapterInfo>, LinkError>;

    async fn set_powered(&self, adapter: &str, on: bool) -> Result<(), LinkError>;

    /// Whether any program has a connection on the adapter.
    async fn has_connections(&self, adapter: &str) -> Result<bool, LinkError>;

    /// Whether BlueZ holds a connection to the device that this bridge is not about to close.
    async fn is_connected(&self, adapter: &str, address: Address) -> Result<bool, LinkError>;

    /// What BlueZ remembers of a device, which can be of any age.
    async fn device(&self, adapter: &str, address: Address) -> Result<DeviceInfo, LinkError>;

    /// What any program's scan finds from now on. An error means that bluetoothd has gone.
    async fn changes(&self) -> Result<BoxStream<'static, Result<DeviceChange, LinkError>>, LinkError>;

    async fn start_scan(&self, adapter: &str) -> Result<Box<dyn Scan>, ScanError>;

    /// Keeps `turn` until the attempt has succeeded or has been called off.
    async fn connect(&self, dial: Dial, turn: Turn) -> Result<Box<dyn Link>, DialError>;
}

/// A running scan.
#[async_trait]
pub trait Scan: Send {
    /// Whether another program was scanning already.
    fn is_shared(&self) -> bool;

    /// Waits until BlueZ ends the scan by itself. Safe to cancel.
    async fn ended(&mut self) -> Result<(), LinkError>;

    async fn stop(self: Box<Self>);
}

#[derive(Clone, Debug)]
pub struct AdapterInfo {
    pub name: String,
    pub address: Address,
    pub powered: bool,
}

pub struct DeviceInfo {
    pub advertisement: Advertisement,
    /// Only a device with a public address can be mistaken for a classic one.
    pub public: bool,
}

/// A device is new, or some property of it has changed.
#[derive(Clone, Debug)]
pub struct DeviceChange {
    pub adapter: String,
    pub address: Address,
    /// In dBm. BlueZ announces one only for an advertisement that has just arrived.
    pub rssi: Option<i16>,
    /// Whether the device has just been connected.
    pub connected: bool,
    /// Whether anything but the signal strength changed.
    pub more: bool,
}

pub enum ScanError {
    /// BlueZ says that a scan is in progress, though none of ours is.
    Busy,
    Failed(LinkError),
}

/// One attempt to connect.
pub struct Dial {
    pub adapter: String,
    pub address: Address,
    /// In dBm, as just heard. BlueZ forgets it when the scan stops.
    pub rssi: Option<i16>,
    /// Asks the kernel for the link in place of BlueZ, as `low_energy` explains.
    pub through_socket: bool,
}

pub enum DialError {
    /// BlueZ was seen to try classic Bluetooth.
    Classic,
    /// There is no Bluetooth socket, as in a container with a network of its own.
    NoSocket(std::io::Error),
    Failed(LinkError),
}

impl From<LinkError> for ScanError {
    fn from(error: LinkError) -> Self {
        Self::Failed(error)
    }
}

impl From<LinkError> for DialError {
    fn from(error: LinkError) -> Self {
        Self::Failed(error)
    }
}
