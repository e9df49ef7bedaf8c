//! Payloads for LED strips, raw commands and text batches.

use schemars::JsonSchema;
use serde::Deserialize;

use super::Percent;
use crate::command::Power;
use crate::render::{Rgb, Rotation};

/// The LED strip, as Home Assistant's JSON light. Any key but `state` also switches it on.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Strip {
    pub state: Option<Power>,
    pub brightness: Option<Percent>,
    /// For the whole strip.
    pub color: Option<Rgb>,
    /// One of `info.strip_effects`, or `none`.
    pub effect: Option<String>,
    /// From the first LED on. Further LEDs keep their colour.
    pub pixels: Option<Vec<Rgb>>,
    /// Accepted, and has no effect.
    pub transition: Option<f64>,
    /// Accepted, and has no effect.
    pub flash: Option<serde_json::Value>,
}

/// A command by its number, for firmware of your own.
#[derive(Clone, Debug, PartialEq, Deserialize, JsonSchema)]
pub struct Raw {
    /// The protocol's command id. (`id` is what the ack echoes.)
    pub command: u8,
    /// The bytes that follow it.
    #[serde(default)]
    pub data: Vec<u8>,
}

/// A screenful of text in the device's own fonts.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Labels {
    /// Black by default.
    pub background: Option<Rgb>,
    /// On top of the display's own rotation.
    pub rotation: Rotation,
    pub items: Vec<Label>,
}

#[derive(Clone, Debug, PartialEq, Deserialize, JsonSchema)]
pub struct Label {
    /// The left edge.
    #[serde(default)]
    pub x: u16,
    /// The baseline; by default one line below the previous item.
    pub y: Option<u16>,
    pub text: String,
    /// White by default.
    pub color: Option<Rgb>,
    /// By default the one that has most of the text's characters.
    pub font: Option<LabelFont>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum LabelFont {
    #[serde(alias = "tf", alias = "1")]
    Latin,
    #[serde(alias = "2")]
    Arabic,
    #[serde(alias = "3")]
    Chinese,
    #[serde(alias = "4")]
    Cyrillic,
    #[serde(alias = "5")]
    Devanagari,
}

/// Switches a screen's backlight, where its firmware can.
#[derive(Clone, Debug, PartialEq, Deserialize, JsonSchema)]
pub struct Backlight {
    pub state: Power,
}
