//! The AWTRIX 3 MQTT API, as an adapter onto our own commands.
//!
//! `read` turns a topic and a payload into an AWTRIX command, and keeps no state. A `panel` turns those into
//! one display's commands, and remembers what AWTRIX has and we lack: its `apps` and `preferences`.

mod apps;
mod handler;
mod identity;
mod panel;
mod preferences;
pub mod read;
mod saved;
mod stats;
mod values;

use crate::bridge::Bridge;
use crate::mqtt::MqttHandler;
use crate::render::Size;

/// What AWTRIX coordinates refer to.
const MATRIX: Size = Size::new(32, 8);

/// There is always one, since a reload may give a display a prefix.
pub fn handler(bridge: &Bridge) -> Option<Box<dyn MqttHandler>> {
    Some(Box::new(handler::Awtrix::new(bridge)))
}
