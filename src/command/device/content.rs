//! Payloads of content that the device holds and animates by itself.

use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, de::Error};
use serde_json::Value;

use super::Percent;
use crate::command::Seconds;
use crate::input;
use crate::render::page::Page;

/// A page whose text the device animates. Also an item of a program, an alarm or a schedule.
#[derive(Clone, Debug, Default, PartialEq, JsonSchema)]
pub struct Marquee {
    #[serde(flatten)]
    pub page: Page,
    #[serde(flatten)]
    pub motion: Motion,
}

#[derive(Clone, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Motion {
    /// `left` by default. In a program, giving one makes the item the device's own text.
    pub mode: Option<Mode>,
    pub speed: Option<Percent>,
    /// The height of the letters, in pixels.
    pub glyph_height: Option<u8>,
    /// The device's own colouring of text, by its number.
    pub color_mode: Option<u8>,
    pub flash: bool,
    pub border: bool,
    pub brightness: Option<Percent>,
    /// Of an item in a program.
    pub duration: Option<Seconds>,
    /// Where the device keeps it.
    pub slot: Option<u8>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Mode {
    #[serde(alias = "fixed")]
    Static,
    Left,
    Right,
    Up,
    Down,
    Blink,
    #[serde(alias = "breathe")]
    Fade,
    #[serde(alias = "snowflake", alias = "falling")]
    Snow,
    Laser,
    Animation,
    #[serde(alias = "curtain")]
    Picture,
}

impl<'de> Deserialize<'de> for Marquee {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match Value::deserialize(deserializer)? {
            Value::String(text) => Ok(Self { page: Page::of_text(&text), ..Self::default() }),
            value => {
                input::split(&value).map(|(motion, page)| Self { page, motion }).map_err(D::Error::custom)
            }
        }
    }
}

/// Content that is stored on the device and plays without the bridge.
#[derive(Clone, Debug, PartialEq, Deserialize, JsonSchema)]
pub struct Program {
    pub items: Vec<Marquee>,
}

/// Shows what the device has stored: these slots in turn, or all of them.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Slot {
    pub slots: Vec<u8>,
}

#[derive(Clone, Debug, PartialEq, Deserialize, JsonSchema)]
pub struct Erase {
    pub slots: Vec<u8>,
}
