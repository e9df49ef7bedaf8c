//! Moving bytes to and from a device, without knowing what they mean.

mod address;
pub mod bluetooth;
pub mod bluez;
pub mod esphome;
pub mod http;
pub mod mdns;
pub mod relay;
pub mod spi;
pub mod udp;
pub mod websocket;

use std::{collections::BTreeMap, fmt, time::Duration};

pub use address::Address;
use async_trait::async_trait;
use tokio::time::Instant;

/// Where bytes go on a link: a GATT UUID, or [`Endpoint::STREAM`].
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Endpoint(pub u128);

impl Endpoint {
    /// The only endpoint of a link that is not Bluetooth.
    pub const STREAM: Self = Self(0);

    /// A 16-bit Bluetooth UUID.
    pub const fn short(uuid: u16) -> Self {
        Self((uuid as u128) << 96 | 0x1000_8000_0080_5f9b_34fb)
    }
}

impl fmt::Debug for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:04x}", self.0 >> 96)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Characteristic {
    pub service: Endpoint,
    pub endpoint: Endpoint,
    pub notifies: bool,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Advertisement {
    pub name: Option<String>,
    /// By company id, without the id's own two bytes.
    pub manufacturer_data: BTreeMap<u16, Vec<u8>>,
    pub services: Vec<Endpoint>,
    /// dBm.
    pub rssi: Option<i16>,
}

impl Advertisement {
    /// Adds a later packet of the same device. One packet may lack what the scan response has.
    pub fn update(&mut self, later: Self) {
        self.name = later.name.or(self.name.take());
        self.manufacturer_data.extend(later.manufacturer_data);
        if !later.services.is_empty() {
            self.services = later.services;
        }
        self.rssi = later.rssi.or(self.rssi);
    }
}

/// What is known of the other end once a link is up.
#[derive(Clone, Debug, Default)]
pub struct Peer {
    /// Empty where none was heard, as when BlueZ already held the connection.
    pub advertisement: Advertisement,
    pub characteristics: Vec<Characteristic>,
    /// The most bytes that one write carries.
    pub max_write: usize,
    /// The name of the Bluetooth radio that carries the link.
    pub radio: Option<String>,
    /// The radio may be an ESP32, on which large writes with response have been seen to fail.
    pub proxied: bool,
}

impl Peer {
    pub fn has(&self, endpoint: Endpoint) -> bool {
        self.characteristics.iter().any(|characteristic| characteristic.endpoint == endpoint)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Incoming {
    pub endpoint: Endpoint,
    pub bytes: Vec<u8>,
}

/// How a message is cut into writes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pacing {
    /// Bytes; the peer's `max_write` applies too.
    pub max_write: usize,
    /// Between two writes.
    pub gap: Duration,
    pub with_response: bool,
}

impl Pacing {
    /// As few writes as the link allows, with no pause.
    pub const WHOLE: Self = Self { max_write: usize::MAX, gap: Duration::ZERO, with_response: true };
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum LinkError {
    /// The link is gone or could not be made. The text gives the cause and, where known, the fix.
    #[error("{0}")]
    Down(String),
    /// The device refused one write or read, with this ATT error code. The link is still up.
    #[error("the device refused with ATT error {0:#04x}")]
    Refused(u8),
}

impl LinkError {
    pub fn down(message: impl Into<String>) -> Self {
        Self::Down(message.into())
    }

    fn closed() -> Self {
        Self::down("the connection is closed")
    }

    fn no_characteristic(endpoint: Endpoint) -> Self {
        Self::Down(format!("the device has no characteristic {endpoint:?}; check its `type` and `address`"))
    }
}

/// One connection to a device. Every method but `receive` has a deadline of its own.
#[async_trait]
pub trait Link: Send {
    fn peer(&self) -> &Peer;

    /// One write, datagram or transfer. Bluetooth makes a long write of more than `max_write` bytes.
    async fn write(&mut self, endpoint: Endpoint, bytes: &[u8], with_response: bool)
    -> Result<(), LinkError>;

    /// One protocol message, in as many writes as it takes.
    async fn send(&mut self, endpoint: Endpoint, message: &[u8], pacing: Pacing) -> Result<(), LinkError> {
        self.send_counted(endpoint, message, pacing, &mut |_| ()).await
    }

    /// As `send`, and tells `written` the length of each write that the device has taken.
    async fn send_counted(
        &mut self,
        endpoint: Endpoint,
        message: &[u8],
        pacing: Pacing,
        written: &mut (dyn FnMut(usize) + Send),
    ) -> Result<(), LinkError> {
        // A proxy confirms even a write without response. That takes time on the network and not on
        // the air, so it counts towards the gap.
        let overlaps = self.peer().proxied && !pacing.with_response;
        let mut due = Instant::now();
        for fragment in message.chunks(pacing.max_write.min(self.peer().max_write).max(1)) {
            self.write(endpoint, fragment, pacing.with_response).await?;
            written(fragment.len());
            if !pacing.gap.is_zero() {
                let now = Instant::now();
                due = if overlaps { now.max(due + pacing.gap) } else { now + pacing.gap };
                tokio::time::sleep_until(due).await;
            }
        }
        Ok(())
    }

    /// The next bytes from the device, or an error as soon as the link drops. Safe to cancel.
    async fn receive(&mut self) -> Result<Incoming, LinkError>;

    /// Asks for a characteristic's notifications.
    async fn subscribe(&mut self, _endpoint: Endpoint) -> Result<(), LinkError> {
        Ok(())
    }

    /// Reads a characteristic, or one of its descriptors; `None` where there is no such thing.
    async fn read(
        &mut self,
        _endpoint: Endpoint,
        _descriptor: Option<Endpoint>,
    ) -> Result<Option<Vec<u8>>, LinkError> {
        Ok(None)
    }

    /// Waits until `gap` has passed since anyone on a shared medium last took a turn.
    async fn take_turn(&mut self, _gap: Duration) {}

    async fn close(&mut self) {}
}

#[async_trait]
pub trait Connector: Send {
    /// Waits for the device, however long it stays away, and connects. Safe to cancel.
    async fn connect(&mut self) -> Result<Box<dyn Link>, LinkError>;
}

/// How to reach one device.
#[derive(Clone, Debug, PartialEq)]
pub enum Route {
    Bluetooth(Address),
    Udp(udp::Target),
    Http(http::Target),
    WebSocket(websocket::Target),
    Spi(spi::Target),
}

impl Route {
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Bluetooth(_) => "bluetooth",
            Self::Udp(_) => "udp",
            Self::Http(_) => "http",
            Self::WebSocket(_) => "websocket",
            Self::Spi(_) => "spi",
        }
    }
}

/// Names the device; two routes to one device read the same.
impl fmt::Display for Route {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bluetooth(address) => address.fmt(f),
            Self::Udp(target) => target.fmt(f),
            Self::Http(target) => target.fmt(f),
            Self::WebSocket(target) => target.fmt(f),
            Self::Spi(target) => target.fmt(f),
        }
    }
}

/// What the displays' links share.
#[derive(Clone, Default)]
pub struct Links {
    pub bluetooth: bluetooth::Bluetooth,
    pub websockets: websocket::Servers,
    pub spi: spi::Buses,
}

impl Links {
    pub fn new(radios: &bluetooth::Settings) -> Self {
        Self { bluetooth: bluetooth::Bluetooth::new(radios), ..Self::default() }
    }

    pub fn connector(&self, route: &Route) -> Box<dyn Connector> {
        match route {
            Route::Bluetooth(address) => self.bluetooth.connector(*address),
            Route::Udp(target) => udp::connector(target),
            Route::Http(target) => http::connector(target),
            Route::WebSocket(target) => self.websockets.connector(target),
            Route::Spi(target) => self.spi.connector(target),
        }
    }
}
