//! The MQTT front door.

mod door;

pub use door::{Door, Message, Outbox};
