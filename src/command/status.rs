//! What a display reports about itself.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::{AckStatus, Power};
use crate::render::Rotation;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Status {
    pub available: bool,
    pub info: Info,
    pub state: State,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Info {
    #[serde(rename = "type")]
    pub family: &'static str,
    pub name: String,
    /// The name of the bridge that drives it.
    pub bridge: String,
    pub manufacturer: &'static str,
    pub model: String,
    /// `bluetooth`, `udp`, `websocket`, `spi`, `wall` or `simulated`.
    pub link: &'static str,
    pub address: Option<String>,
    /// As pictures should be sent: a quarter turn swaps the two. Null until known.
    pub width: Option<u16>,
    pub height: Option<u16>,
    pub firmware: Option<String>,
    pub commands: Vec<&'static str>,
    /// What `effect` in `set` takes.
    pub effects: Vec<&'static str>,
    /// What `play` takes.
    pub folders: Vec<String>,
    #[serde(flatten)]
    pub features: Features,
    #[serde(flatten)]
    pub details: Map<String, Value>,
}

/// What front ends need to know to offer a device's own features.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Features {
    pub buttons: bool,
    /// `state.battery` holds a percentage.
    pub battery: bool,
    /// `state.strip` holds a JSON light's state, where this is above 0.
    pub strip_leds: u16,
    pub strip_effects: Vec<&'static str>,
    pub clock_styles: Vec<u8>,
    /// In the order of `clock_styles`; empty where nobody has described them.
    pub clock_style_names: Vec<&'static str>,
    /// Whether anything that the bridge sends writes flash.
    pub flash: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Showing {
    #[default]
    Nothing,
    Page,
    Content,
    Notification,
}

/// Where a page of the playlist comes from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Owner {
    Config,
    #[default]
    Mqtt,
    Web,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct State {
    pub state: Power,
    pub brightness: u8,
    /// Which of `state` and `brightness` are only assumed, because the bridge has not set them and
    /// no device tells them.
    pub unknown: Vec<&'static str>,
    /// Always `rgb`: without it Home Assistant ignores `color`.
    pub color_mode: &'static str,
    /// `{"r","g","b"}` of the fill that is the shown content; black while there is none.
    pub color: Value,
    /// `none` unless an effect is the shown content.
    pub effect: String,
    pub rotation: Rotation,
    pub connected: bool,
    /// Why it is not connected.
    pub error: Option<String>,
    /// Why changes cannot be saved.
    pub save_error: Option<String>,
    /// What was lost because the saved state was damaged.
    pub load_error: Option<String>,
    /// How the panel differs from what the rest of the state says, and why.
    pub warnings: Vec<String>,
    pub showing: Showing,
    /// The start of the shown content's text.
    pub text: String,
    /// The media folder being played.
    pub folder: Option<String>,
    /// The playlist's current page, even while covered.
    pub page: Option<String>,
    pub pages: Vec<String>,
    pub page_owners: BTreeMap<String, Owner>,
    pub paused: bool,
    /// Seconds.
    pub page_duration: f64,
    pub notifications: usize,
    /// Whether quiet hours apply; null where none are configured.
    pub quiet_hours: Option<bool>,
    /// Whether it is quiet hours now.
    pub quiet: bool,
    pub indicators: [bool; 3],
    pub last_result: Option<AckStatus>,
    /// dBm, when the connection was made.
    pub signal: Option<i16>,
    /// The Bluetooth radio that carries the link.
    pub radio: Option<String>,
    pub flash_writes_today: u32,
    /// Of the device's own clock, while that is the shown content.
    pub clock_style: Option<u8>,
    /// Left and right, as last sent.
    pub scores: [u16; 2],
    #[serde(flatten)]
    pub readings: Map<String, Value>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(tag = "event_type", rename_all = "snake_case")]
pub enum DeviceEvent {
    Press { button: u8 },
}
