//! The MQTT front end.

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
mod topics;

pub use client::{Update, probe, request};
pub use filter::matches;
pub use handler::{Message, MqttHandler, Outbox};
pub use layout::Layout;
pub use service::Service;
#[cfg(test)]
pub use {
    connection::{Connection, Dial, News, simulated::SimulatedBroker},
    embedded::Embedded,
};
