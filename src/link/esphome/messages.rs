//! The messages of ESPHome's API that a Bluetooth client needs, with only the fields that it uses.

use prost::Message;

use crate::link::{Address, Endpoint};

/// The number that says which message a packet holds.
pub mod id {
    pub const HELLO: u16 = 1;
    pub const HELLO_REPLY: u16 = 2;
    pub const LOGIN: u16 = 3;
    pub const GOODBYE: u16 = 5;
    pub const GOODBYE_REPLY: u16 = 6;
    pub const PING: u16 = 7;
    pub const PING_REPLY: u16 = 8;
    pub const INFO: u16 = 9;
    pub const INFO_REPLY: u16 = 10;
    pub const SUBSCRIBE: u16 = 66;
    pub const DEVICE_REQUEST: u16 = 68;
    pub const CONNECTION: u16 = 69;
    pub const SERVICES: u16 = 70;
    pub const SERVICES_REPLY: u16 = 71;
    pub const SERVICES_DONE: u16 = 72;
    pub const READ: u16 = 73;
    pub const READ_REPLY: u16 = 74;
    pub const WRITE: u16 = 75;
    pub const READ_DESCRIPTOR: u16 = 76;
    pub const WRITE_DESCRIPTOR: u16 = 77;
    pub const NOTIFY: u16 = 78;
    pub const NOTIFICATION: u16 = 79;
    pub const SLOTS: u16 = 80;
    pub const SLOTS_REPLY: u16 = 81;
    pub const GATT_ERROR: u16 = 82;
    pub const WRITE_REPLY: u16 = 83;
    pub const NOTIFY_REPLY: u16 = 84;
    pub const ADVERTISEMENTS: u16 = 93;
    pub const SCAN_MODE: u16 = 127;
}

/// Bits of [`Info::features`].
pub mod feature {
    pub const CONNECTIONS: u32 = 2;
    pub const REMOTE_CACHING: u32 = 4;
    pub const RAW_ADVERTISEMENTS: u32 = 32;
    pub const SCAN_MODE: u32 = 64;
}

/// One message on its way, without framing or encryption.
#[derive(Clone, Debug, PartialEq)]
pub struct Packet {
    pub id: u16,
    pub body: Vec<u8>,
}

impl Packet {
    pub fn new(id: u16, message: &impl Message) -> Self {
        Self { id, body: message.encode_to_vec() }
    }

    pub fn empty(id: u16) -> Self {
        Self { id, body: Vec::new() }
    }

    pub fn read<M: Message + Default>(&self) -> Result<M, prost::DecodeError> {
        M::decode(self.body.as_slice())
    }
}

/// An address as a number, with its first octet highest.
pub fn to_number(Address([a, b, c, d, e, f]): Address) -> u64 {
    u64::from_be_bytes([0, 0, a, b, c, d, e, f])
}

pub fn to_address(number: u64) -> Address {
    let [_, _, octets @ ..] = number.to_be_bytes();
    Address(octets)
}

/// A UUID comes as two halves or, from API 1.12 on, as 16 or 32 bits where that is enough.
pub fn to_endpoint(halves: &[u64], short: u32) -> Endpoint {
    match *halves {
        [high, low] => Endpoint(u128::from(high) << 64 | u128::from(low)),
        _ => Endpoint(Endpoint::short(0).0 | u128::from(short) << 96),
    }
}

#[derive(Message)]
pub struct Hello {
    #[prost(string, tag = "1")]
    pub client: String,
    #[prost(uint32, tag = "2")]
    pub major: u32,
    #[prost(uint32, tag = "3")]
    pub minor: u32,
}

#[derive(Message)]
pub struct Info {
    #[prost(bool, tag = "1")]
    pub uses_password: bool,
    #[prost(string, tag = "4")]
    pub version: String,
    #[prost(uint32, tag = "15")]
    pub features: u32,
}

/// The body of `SUBSCRIBE`, where 1 asks for raw advertisements, and of `SCAN_MODE`, where 1 asks
/// for scan responses.
#[derive(Message)]
pub struct Choice {
    #[prost(uint32, tag = "1")]
    pub value: u32,
}

#[derive(Clone, Message)]
pub struct Slots {
    #[prost(uint32, tag = "1")]
    pub free: u32,
    #[prost(uint32, tag = "2")]
    pub limit: u32,
    /// The connected addresses, which old releases do not tell.
    #[prost(uint64, repeated, tag = "3")]
    pub allocated: Vec<u64>,
}

#[derive(Message)]
pub struct Advertisements {
    #[prost(message, repeated, tag = "1")]
    pub batch: Vec<RawAdvertisement>,
}

#[derive(Clone, Message)]
pub struct RawAdvertisement {
    #[prost(uint64, tag = "1")]
    pub address: u64,
    #[prost(sint32, tag = "2")]
    pub rssi: i32,
    #[prost(uint32, tag = "3")]
    pub address_type: u32,
    #[prost(bytes = "vec", tag = "4")]
    pub data: Vec<u8>,
}

#[derive(Message)]
pub struct DeviceRequest {
    #[prost(uint64, tag = "1")]
    pub address: u64,
    #[prost(uint32, tag = "2")]
    pub kind: u32,
    #[prost(bool, tag = "3")]
    pub has_address_type: bool,
    #[prost(uint32, tag = "4")]
    pub address_type: u32,
}

impl DeviceRequest {
    pub const DISCONNECT: u32 = 1;
    /// The other way to connect lists no services, and leaves the MTU at 23.
    pub const CONNECT_WITHOUT_CACHE: u32 = 5;

    /// Without the advertised `address_type` the attempt fails, and keeps its slot.
    pub fn connect(address: u64, address_type: u32) -> Packet {
        let kind = Self::CONNECT_WITHOUT_CACHE;
        Packet::new(id::DEVICE_REQUEST, &Self { address, kind, has_address_type: true, address_type })
    }

    pub fn disconnect(address: u64) -> Packet {
        Packet::new(id::DEVICE_REQUEST, &Self { address, kind: Self::DISCONNECT, ..Self::default() })
    }
}

#[derive(Message)]
pub struct Connection {
    #[prost(uint64, tag = "1")]
    pub address: u64,
    #[prost(bool, tag = "2")]
    pub connected: bool,
    #[prost(uint32, tag = "3")]
    pub mtu: u32,
    #[prost(int32, tag = "4")]
    pub error: i32,
}

/// The body of `SERVICES` and `SERVICES_DONE`, and the start of every other message about one device.
#[derive(Message)]
pub struct Device {
    #[prost(uint64, tag = "1")]
    pub address: u64,
}

#[derive(Message)]
pub struct Services {
    #[prost(uint64, tag = "1")]
    pub address: u64,
    #[prost(message, repeated, tag = "2")]
    pub services: Vec<Service>,
}

#[derive(Message)]
pub struct Service {
    #[prost(uint64, repeated, tag = "1")]
    pub uuid: Vec<u64>,
    #[prost(message, repeated, tag = "3")]
    pub characteristics: Vec<Characteristic>,
    #[prost(uint32, tag = "4")]
    pub short_uuid: u32,
}

#[derive(Message)]
pub struct Characteristic {
    #[prost(uint64, repeated, tag = "1")]
    pub uuid: Vec<u64>,
    #[prost(uint32, tag = "2")]
    pub handle: u32,
    #[prost(uint32, tag = "3")]
    pub properties: u32,
    #[prost(message, repeated, tag = "4")]
    pub descriptors: Vec<Descriptor>,
    #[prost(uint32, tag = "5")]
    pub short_uuid: u32,
}

impl Characteristic {
    pub const NOTIFY: u32 = 0x10;
    pub const INDICATE: u32 = 0x20;
}

#[derive(Message)]
pub struct Descriptor {
    #[prost(uint64, repeated, tag = "1")]
    pub uuid: Vec<u64>,
    #[prost(uint32, tag = "2")]
    pub handle: u32,
    #[prost(uint32, tag = "3")]
    pub short_uuid: u32,
}

/// The body of the reads and their reply, of `WRITE_DESCRIPTOR` and `NOTIFICATION`, and of the
/// replies that only confirm.
#[derive(Message)]
pub struct Attribute {
    #[prost(uint64, tag = "1")]
    pub address: u64,
    #[prost(uint32, tag = "2")]
    pub handle: u32,
    #[prost(bytes = "vec", tag = "3")]
    pub data: Vec<u8>,
}

#[derive(Message)]
pub struct Write {
    #[prost(uint64, tag = "1")]
    pub address: u64,
    #[prost(uint32, tag = "2")]
    pub handle: u32,
    #[prost(bool, tag = "3")]
    pub with_response: bool,
    #[prost(bytes = "vec", tag = "4")]
    pub data: Vec<u8>,
}

#[derive(Message)]
pub struct Notify {
    #[prost(uint64, tag = "1")]
    pub address: u64,
    #[prost(uint32, tag = "2")]
    pub handle: u32,
    #[prost(bool, tag = "3")]
    pub enable: bool,
}

#[derive(Message)]
pub struct GattError {
    #[prost(uint64, tag = "1")]
    pub address: u64,
    #[prost(uint32, tag = "2")]
    pub handle: u32,
    #[prost(int32, tag = "3")]
    pub error: i32,
}

impl GattError {
    /// The proxy dropped the request, because its buffer is full or the link is gone.
    pub const NOT_SENT: i32 = -1;
    /// The proxy took the write, and now its buffer is full.
    pub const CONGESTED: i32 = 143;
}

/// What a proxy can say once it has been subscribed to.
#[derive(Debug)]
pub enum Event {
    Ping,
    Goodbye,
    Advertisements(Vec<RawAdvertisement>),
    Slots(Slots),
    Disconnected {
        address: u64,
        reason: i32,
    },
    Notification(Attribute),
    Reply {
        address: u64,
        reply: Reply,
    },
    /// Newer releases add messages, so an unknown one is no error.
    Other,
}

/// The answer to a request about one device.
#[derive(Debug)]
pub enum Reply {
    Connected {
        mtu: u32,
    },
    Services(Vec<Service>),
    ServicesDone,
    /// With the value, after a read.
    Done(Vec<u8>),
    Error(i32),
}

impl Event {
    pub fn decode(packet: &Packet) -> Result<Self, prost::DecodeError> {
        Ok(match packet.id {
            id::PING => Self::Ping,
            id::GOODBYE => Self::Goodbye,
            id::ADVERTISEMENTS => Self::Advertisements(packet.read::<Advertisements>()?.batch),
            id::SLOTS_REPLY => Self::Slots(packet.read()?),
            id::NOTIFICATION => Self::Notification(packet.read()?),
            id::CONNECTION => match packet.read()? {
                Connection { address, connected: true, mtu, .. } => {
                    Self::Reply { address, reply: Reply::Connected { mtu } }
                }
                Connection { address, error, .. } => Self::Disconnected { address, reason: error },
            },
            id::SERVICES_REPLY => {
                let Services { address, services } = packet.read()?;
                Self::Reply { address, reply: Reply::Services(services) }
            }
            id::SERVICES_DONE => {
                Self::Reply { address: packet.read::<Device>()?.address, reply: Reply::ServicesDone }
            }
            id::READ_REPLY | id::WRITE_REPLY | id::NOTIFY_REPLY => {
                let Attribute { address, data, .. } = packet.read()?;
                Self::Reply { address, reply: Reply::Done(data) }
            }
            id::GATT_ERROR => {
                let GattError { address, error, .. } = packet.read()?;
                Self::Reply { address, reply: Reply::Error(error) }
            }
            _ => Self::Other,
        })
    }
}
