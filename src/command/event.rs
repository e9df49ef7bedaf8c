//! What front ends are told.

use std::sync::Arc;

use bytes::Bytes;

use super::{Ack, DeviceEvent, Reply, Status};

#[derive(Clone, Debug)]
pub enum Event {
    /// From the display with this id.
    Display(Arc<str>, DisplayEvent),
    /// The list of nearby displays changed.
    Nearby,
    /// The connection to the broker changed.
    Broker,
    /// The bridge's list of faults changed.
    Faults,
    /// The topics or entities that pages take values from changed, or the connection to their source did.
    Sources,
    /// The answer to one of the bridge's own commands, such as `adopt`.
    Ack(Ack, Reply),
}

#[derive(Clone, Debug)]
pub enum DisplayEvent {
    /// It is new, or has new settings.
    Added,
    /// It is gone for good; stopping the bridge removes nothing.
    Removed,
    Status(Arc<Status>),
    /// Its pages with live values have changed, and need to be filled again.
    Pages,
    /// `Reply::Topic` where the ack also goes to a response topic.
    Ack(Ack, Reply),
    Device(DeviceEvent),
    /// A PNG; at most one a second.
    Preview(Bytes),
    /// Bytes of an upload.
    Progress {
        sent: usize,
        total: usize,
    },
}
