//! The parts of WLED's JSON API that the bridge uses. Keys that are not named here are ignored.

use serde::{Deserialize, Serialize};

pub const MDNS_SERVICE: &str = "_wled._tcp.local.";
pub const INFO_PATH: &str = "/json/info";
pub const STATE_PATH: &str = "/json/state";

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Info {
    #[serde(rename = "ver")]
    pub version: String,
    pub leds: Leds,
    /// The chip, such as `esp32`.
    pub arch: Option<String>,
    /// Seconds.
    pub uptime: Option<u64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Leds {
    pub count: Option<u32>,
    /// Absent until 2D has been set up.
    pub matrix: Option<Matrix>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Matrix {
    pub w: u16,
    pub h: u16,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct State {
    pub on: bool,
    /// From 1 to 255.
    #[serde(rename = "bri")]
    pub brightness: u8,
    /// WLED ignores streams while this is not 0.
    #[serde(rename = "lor", default)]
    pub live_override: u8,
}

/// What is posted to [`STATE_PATH`]. `"live": true` cannot be written: it switches the stream's timeout
/// off, so that a bridge that died would leave a frozen picture.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Change {
    On,
    /// Also ends the stream, which would otherwise keep the lamp lit.
    Off,
    /// From 1 to 255. A brightness alone switches the lamp on, so `on` says whether it should be.
    Brightness {
        level: u8,
        on: bool,
    },
    /// Brings the lamp's own effect back at once.
    EndStream,
}

impl Change {
    pub fn encode(self) -> String {
        match self {
            Self::On => r#"{"on":true}"#.into(),
            Self::Off => r#"{"on":false,"live":false}"#.into(),
            Self::Brightness { level, on } => format!(r#"{{"bri":{level},"on":{on}}}"#),
            Self::EndStream => r#"{"live":false}"#.into(),
        }
    }
}
