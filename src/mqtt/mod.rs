//! The MQTT front door.

mod client;
mod connection;
mod door;
mod embedded;
mod filter;
mod handover;
mod layout;
mod queue;
mod redelivery;
mod service;
mod switchboard;
mod topics;

pub use client::{Update, probe, request};
pub use door::{Door, Message, Outbox};
pub use filter::matches;
pub use layout::Layout;
pub use service::Service;
#[cfg(test)]
pub use {
    connection::{Connection, Dial, News, simulated::SimulatedBroker},
    embedded::Embedded,
};
