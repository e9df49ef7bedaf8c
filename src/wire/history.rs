//! One display's recent connections, in the form that a report holds them.

use std::collections::{BTreeMap, VecDeque};
use std::fmt;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::link::{Advertisement, Endpoint, LinkError, Peer};

/// Enough for a probe, which connects once for each route.
const MAX_CONNECTIONS: usize = 8;
const MAX_FAILED_ATTEMPTS: usize = 8;
/// A connection keeps its first entries, which hold the handshake, and its latest.
const FIRST_ENTRIES: usize = 40;
const LATEST_ENTRIES: usize = 60;

/// The oldest come first.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct History {
    pub connections: VecDeque<Connection>,
    pub failed_attempts: VecDeque<FailedAttempt>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct FailedAttempt {
    pub time: Timestamp,
    pub cause: String,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Connection {
    pub time: Timestamp,
    pub radio: Option<String>,
    pub proxied: bool,
    pub advertisement: Advertised,
    pub characteristics: Vec<Characteristic>,
    /// Bytes; null where the link has no limit.
    pub max_write: Option<usize>,
    pub first: Vec<Entry>,
    /// How many entries came between `first` and `latest`.
    pub left_out: u64,
    pub latest: VecDeque<Entry>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Advertised {
    pub name: Option<String>,
    /// By company id.
    pub manufacturer_data: BTreeMap<u16, Hex>,
    pub services: Vec<Uuid>,
    pub rssi: Option<i16>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Characteristic {
    pub service: Uuid,
    pub uuid: Uuid,
    pub notifies: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Entry {
    /// Milliseconds from the start of the connection to the end of the event.
    pub ms: u64,
    #[serde(flatten)]
    pub event: Event,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub error: Option<Failure>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(tag = "event", rename_all = "snake_case")]
pub enum Event {
    /// One whole message.
    Write {
        to: Uuid,
        kind: u16,
        length: usize,
        /// The bytes before any content or password.
        head: Hex,
        /// The length of its longest write.
        write_size: usize,
        with_response: bool,
        took_ms: u64,
    },
    Reply {
        from: Uuid,
        bytes: Hex,
    },
    Read {
        from: Uuid,
        descriptor: Option<Uuid>,
        bytes: Option<Hex>,
    },
    Subscribe {
        to: Uuid,
    },
    /// The link ended while the bridge was listening.
    Dropped,
    /// The bridge ended the link.
    Closed,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Failure {
    /// With the ATT error code.
    Refused(u8),
    Down(String),
}

impl History {
    pub(super) fn add_connection(&mut self, peer: &Peer) {
        let characteristics = peer.characteristics.iter().map(|found| Characteristic {
            service: Uuid(found.service),
            uuid: Uuid(found.endpoint),
            notifies: found.notifies,
        });
        let connection = Connection {
            time: Timestamp::now(),
            radio: peer.radio.clone(),
            proxied: peer.proxied,
            advertisement: (&peer.advertisement).into(),
            characteristics: characteristics.collect(),
            max_write: (peer.max_write != usize::MAX).then_some(peer.max_write),
            first: Vec::new(),
            left_out: 0,
            latest: VecDeque::new(),
        };
        push_bounded(&mut self.connections, connection, MAX_CONNECTIONS);
    }

    pub(super) fn add_failed_attempt(&mut self, cause: String) {
        let attempt = FailedAttempt { time: Timestamp::now(), cause };
        push_bounded(&mut self.failed_attempts, attempt, MAX_FAILED_ATTEMPTS);
    }

    pub(super) fn add_entry(&mut self, entry: Entry) {
        let Some(connection) = self.connections.back_mut() else { return };
        if connection.first.len() < FIRST_ENTRIES {
            connection.first.push(entry);
        } else if push_bounded(&mut connection.latest, entry, LATEST_ENTRIES) {
            connection.left_out += 1;
        }
    }
}

/// Returns whether the oldest item had to make room.
fn push_bounded<T>(items: &mut VecDeque<T>, item: T, limit: usize) -> bool {
    let full = items.len() >= limit;
    if full {
        items.pop_front();
    }
    items.push_back(item);
    full
}

impl From<&Advertisement> for Advertised {
    fn from(advertisement: &Advertisement) -> Self {
        let data =
            advertisement.manufacturer_data.iter().map(|(company, data)| (*company, Hex(data.clone())));
        Self {
            name: advertisement.name.clone(),
            manufacturer_data: data.collect(),
            services: advertisement.services.iter().copied().map(Uuid).collect(),
            rssi: advertisement.rssi,
        }
    }
}

impl From<&LinkError> for Failure {
    fn from(error: &LinkError) -> Self {
        match error {
            LinkError::Refused(code) => Self::Refused(*code),
            other => Self::Down(other.to_string()),
        }
    }
}

#[derive(Debug, thiserror::Error)]
#[error("expected hex digits")]
pub struct NotHex;

/// Bytes, written as hex digits.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Hex(pub Vec<u8>);

pub fn hex(bytes: &[u8]) -> String {
    let digits = bytes.iter().flat_map(|byte| [byte >> 4, byte & 15]);
    digits.filter_map(|digit| char::from_digit(digit.into(), 16)).collect()
}

impl From<Hex> for String {
    fn from(bytes: Hex) -> Self {
        hex(&bytes.0)
    }
}

impl TryFrom<String> for Hex {
    type Error = NotHex;

    fn try_from(text: String) -> Result<Self, NotHex> {
        let byte = |start| u8::from_str_radix(text.get(start..start + 2)?, 16).ok();
        (0..text.len()).step_by(2).map(byte).collect::<Option<_>>().map(Self).ok_or(NotHex)
    }
}

/// An endpoint, written as four hex digits if it is a 16-bit Bluetooth UUID, and otherwise as its number.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Uuid(pub Endpoint);

impl fmt::Display for Uuid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (number, short) = (self.0.0, (self.0.0 >> 96) as u16);
        match number {
            _ if self.0 == Endpoint::short(short) => write!(f, "{short:04x}"),
            0..16 => write!(f, "{number:x}"),
            _ => write!(f, "{number:032x}"),
        }
    }
}

impl From<Uuid> for String {
    fn from(uuid: Uuid) -> Self {
        uuid.to_string()
    }
}

impl TryFrom<String> for Uuid {
    type Error = NotHex;

    fn try_from(text: String) -> Result<Self, NotHex> {
        let number = u128::from_str_radix(&text, 16).map_err(|_| NotHex)?;
        Ok(Self(if text.len() == 4 { Endpoint::short(number as u16) } else { Endpoint(number) }))
    }
}
