//! A page together with when and for how long it shows.

use std::time::Duration;

use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize, de::Error};
use serde_json::Value;

use super::When;
use crate::input::{self, InputError};
use crate::render::Transition;
use crate::render::page::Page;

/// What `show`, `notify` and `page` take: one object with the keys of both parts.
#[derive(Clone, Debug, Default, PartialEq, Serialize, JsonSchema)]
#[schemars(rename = "Card")]
pub struct TimedPage {
    #[serde(flatten)]
    pub page: Page,
    #[serde(flatten)]
    pub timing: Timing,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Timing {
    /// How long it stays on screen.
    pub duration: Option<Seconds>,
    /// It is dropped when not renewed for this long.
    pub lifetime: Option<Seconds>,
    /// How often scrolling text runs through, or else how often the duration does.
    pub repeat: Option<u16>,
    /// A page's place in the playlist, from 0.
    pub position: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub refresh: Option<Refresh>,
    /// A notification interrupts those of lower priority.
    pub priority: i32,
    /// A notification stays until dismissed.
    pub hold: bool,
    /// A notification lights a dark display meanwhile.
    pub wake: bool,
    /// A notification takes the place of the one on screen.
    pub replace: bool,
    /// A page is in the playlist only then.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub when: Option<Box<When>>,
    /// How it comes in, on a display that takes live frames quickly enough.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub transition: Option<Transition>,
    /// How long that takes: 0.5 seconds by default, and at most 5.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub transition_duration: Option<Seconds>,
}

/// For pictures from URLs: true fetches them anew with this message, and a number fetches them
/// again after that many seconds while the page is on screen.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, JsonSchema)]
#[serde(untagged)]
pub enum Refresh {
    Now(bool),
    Every(Seconds),
}

impl Refresh {
    const MIN_INTERVAL: Duration = Duration::from_secs(1);

    pub fn interval(self) -> Option<Duration> {
        match self {
            Self::Now(_) => None,
            Self::Every(seconds) => Some(seconds.given()?.max(Self::MIN_INTERVAL)),
        }
    }
}

impl<'de> Deserialize<'de> for Refresh {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let value = Value::deserialize(deserializer)?;
        let read = match input::from_value::<f64>(&value) {
            Ok(_) if !value.is_boolean() => input::from_value(&value).map(Self::Every),
            _ => input::from_value(&value).map(Self::Now),
        };
        read.map_err(|_| D::Error::custom("expected true, or a number of seconds"))
    }
}

impl TimedPage {
    pub fn of_text(text: &str) -> Self {
        Self { page: Page::of_text(text), timing: Timing::default() }
    }

    /// Reads an object, or a string or number as the page's text.
    pub fn read(value: &Value) -> Result<Self, InputError> {
        if value.is_string() || value.is_number() {
            return Ok(Self::of_text(&input::from_value::<String>(value)?));
        }
        input::split(value).map(|(timing, page)| Self { page, timing })
    }
}

impl<'de> Deserialize<'de> for TimedPage {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::read(&Value::deserialize(deserializer)?).map_err(D::Error::custom)
    }
}

/// Seconds, up to a year; 0 means the default.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(try_from = "f64", into = "f64")]
pub struct Seconds(pub Duration);

impl Seconds {
    const YEAR: f64 = 366.0 * 86_400.0;

    /// `None` for 0.
    pub fn given(self) -> Option<Duration> {
        Some(self.0).filter(|duration| !duration.is_zero())
    }
}

impl TryFrom<f64> for Seconds {
    type Error = InputError;

    fn try_from(seconds: f64) -> Result<Self, InputError> {
        if (0.0..=Self::YEAR).contains(&seconds) {
            Ok(Self(Duration::from_secs_f64(seconds)))
        } else {
            Err(InputError::new(format!("expected seconds from 0 to {}, but found {seconds}", Self::YEAR)))
        }
    }
}

impl From<Seconds> for f64 {
    fn from(seconds: Seconds) -> Self {
        seconds.0.as_secs_f64()
    }
}
