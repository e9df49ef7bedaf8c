//! The connection to the broker, which the handlers in `topics`, `awtrix`, `homeassistant` and `live` share.

mod absence;
mod client;
mod connection;
mod embedded;
mod filter;
mod handler;
mod handover;
mod layout;
mod queue;
mod redelivery;
mod router;
mod service;
mod size_limit;
mod stale;
mod visitor;

pub use client::{Update, request};
pub use connection::Version;
pub use embedded::EmbeddedError;
pub use filter::matches;
pub use handler::{Message, MqttHandler, Outbox};
pub use layout::{Layout, Owner};
pub use service::Service;
pub use stale::{Arrival, Replays, age_notification};
pub use visitor::{RoundTrip, Visitor};
#[cfg(test)]
pub use {
    connection::{Connection, Dial, News, Qos, simulated::SimulatedBroker},
    embedded::Embedded,
};
