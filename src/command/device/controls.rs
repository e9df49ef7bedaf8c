//! Payloads of the devices' short commands.

use schemars::JsonSchema;
use serde::Deserialize;

use super::Percent;
use crate::input::Secret;
use crate::render::Rgb;

#[derive(Clone, Debug, Default, PartialEq, Deserialize, JsonSchema)]
pub struct Nothing {}

/// The device's own clock.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(default)]
pub struct ClockFace {
    /// One of `info.clock_styles` or `info.clock_style_names`; the first by default.
    #[schemars(extend("type" = ["integer", "string", "null"]))]
    pub style: Option<u8>,
    /// True by default.
    pub hour24: Option<bool>,
    pub date: bool,
    pub color: Option<Rgb>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum TimerAction {
    #[default]
    Start,
    Pause,
    Resume,
    Reset,
}

#[derive(Clone, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Countdown {
    pub action: TimerAction,
    pub seconds: u32,
}

#[derive(Clone, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Stopwatch {
    pub action: TimerAction,
}

/// A side that is left out keeps its score.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Scoreboard {
    pub left: Option<u16>,
    pub right: Option<u16>,
}

/// One of the device's own animated patterns.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(default)]
pub struct NativeEffect {
    pub style: u8,
    pub speed: Option<Percent>,
    pub colors: Vec<Rgb>,
}

#[derive(Clone, Debug, PartialEq, Deserialize, JsonSchema)]
pub struct Pixels {
    pub color: Rgb,
    /// `[x, y]` from the top left.
    pub points: Vec<[u16; 2]>,
    pub mirror: Option<Mirror>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Mirror {
    Horizontal,
    Vertical,
}

/// A music visualiser: fed with `levels` or `frame`, or else by the device's microphone.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Rhythm {
    pub style: Option<u8>,
    /// One for each band.
    pub levels: Option<Vec<Percent>>,
    /// A pose of the dancing figure.
    pub frame: Option<u8>,
    /// Of the microphone.
    pub sensitivity: Option<Percent>,
    pub stop: bool,
}

/// Without `value`, reads the setting into `state.screen_timeout`.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(default)]
pub struct ScreenTimeout {
    pub value: Option<u8>,
}

#[derive(Clone, Debug, PartialEq, Deserialize, JsonSchema)]
pub struct Speed {
    pub speed: Percent,
}

/// Enters or leaves the drawing mode.
#[derive(Clone, Debug, PartialEq, Deserialize, JsonSchema)]
pub struct Diy {
    pub on: bool,
    /// Keeps the picture.
    #[serde(default)]
    pub keep: bool,
}

#[derive(Clone, Debug, PartialEq, Deserialize, JsonSchema)]
pub struct Password {
    pub action: PasswordAction,
    pub password: Option<Secret>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum PasswordAction {
    Set,
    Remove,
    Verify,
}

/// The command erases what the device has stored, so `confirm` must be true.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Confirmation {
    pub confirm: bool,
}
