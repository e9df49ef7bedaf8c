//! The devices' own features, one spelling for all families.

mod alarms;
mod content;
mod controls;
mod wired;

use std::time::Duration;

pub use alarms::*;
pub use content::*;
pub use controls::*;
use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::{Deserialize, Serialize};
use serde_json::Value;
pub use wired::*;

use crate::input::{self, InputError};
use crate::render::media::ImageSource;

macro_rules! device_commands {
    ($($name:literal => $variant:ident($payload:ty),)*) => {
        #[derive(Clone, Debug, PartialEq)]
        pub enum DeviceCommand {
            $($variant($payload),)*
        }

        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum DeviceCommandKind {
            $($variant,)*
        }

        impl DeviceCommand {
            pub fn kind(&self) -> DeviceCommandKind {
                match self {
                    $(Self::$variant(_) => DeviceCommandKind::$variant,)*
                }
            }
        }

        impl DeviceCommandKind {
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }

            pub fn read(self, payload: &Value) -> Result<DeviceCommand, InputError> {
                match self {
                    $(Self::$variant => input::from_value(payload).map(DeviceCommand::$variant),)*
                }
            }

            pub fn schema(self, generator: &mut SchemaGenerator) -> Schema {
                match self {
                    $(Self::$variant => generator.subschema_for::<$payload>(),)*
                }
            }
        }
    };
}

device_commands! {
    "clock" => Clock(ClockFace),
    "countdown" => Countdown(Countdown),
    "stopwatch" => Stopwatch(Stopwatch),
    "scoreboard" => Scoreboard(Scoreboard),
    "effect" => Effect(NativeEffect),
    "pixels" => Pixels(Pixels),
    "marquee" => Marquee(Box<Marquee>),
    "program" => Program(Program),
    "slot" => Slot(Slot),
    "erase" => Erase(Erase),
    "rhythm" => Rhythm(Rhythm),
    "alarm" => Alarm(Box<Alarm>),
    "schedule" => Schedule(Schedule),
    "eco" => Eco(Eco),
    "screen_timeout" => ScreenTimeout(ScreenTimeout),
    "speed" => Speed(Speed),
    "diy" => Diy(Diy),
    "password" => Password(Password),
    "sync_time" => SyncTime(Nothing),
    "locate" => Locate(Nothing),
    "ping" => Ping(Nothing),
    "reset" => Reset(Confirmation),
    "rescue" => Rescue(Confirmation),
    "strip" => Strip(Strip),
    "raw" => Raw(Raw),
    "labels" => Labels(Labels),
    "backlight" => Backlight(Backlight),
}

impl DeviceCommand {
    /// Every picture that the command names.
    pub fn images_mut(&mut self) -> Vec<&mut ImageSource> {
        let items = match self {
            Self::Marquee(marquee) => vec![&mut **marquee],
            Self::Program(program) => program.items.iter_mut().collect(),
            Self::Alarm(alarm) => alarm.page.iter_mut().collect(),
            Self::Schedule(schedule) => schedule.pages_mut(),
            _ => Vec::new(),
        };
        items.into_iter().flat_map(|item| item.page.images_mut()).collect()
    }

    /// Whether it only says what should be on screen, so that newer content makes it pointless.
    pub fn is_replaceable(&self) -> bool {
        match self {
            Self::Marquee(marquee) => marquee.motion.slot.is_none(),
            Self::Clock(_) | Self::Effect(_) | Self::Scoreboard(_) | Self::Rhythm(_) | Self::Labels(_) => {
                true
            }
            _ => false,
        }
    }

    /// What brings it back on screen `elapsed` after it ran, where that is not the same again.
    pub fn resumed(&self, elapsed: Duration, supported: &[DeviceCommandKind]) -> Option<Self> {
        match self {
            Self::Countdown(Countdown { action: TimerAction::Start, seconds }) => {
                let seconds = seconds.saturating_sub(elapsed.as_secs().try_into().unwrap_or(u32::MAX));
                let action = if seconds == 0 { TimerAction::Reset } else { TimerAction::Start };
                Some(Self::Countdown(Countdown { action, seconds }))
            }
            Self::Stopwatch(Stopwatch { action: TimerAction::Start }) => {
                Some(Self::Stopwatch(Stopwatch { action: TimerAction::Resume }))
            }
            Self::Program(_) if supported.contains(&DeviceCommandKind::Slot) => {
                Some(Self::Slot(Slot::default()))
            }
            _ => None,
        }
    }
}

impl DeviceCommandKind {
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|kind| kind.name() == name)
    }
}

/// From 0 to 100.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(try_from = "f64", into = "u8")]
pub struct Percent(pub u8);

impl TryFrom<f64> for Percent {
    type Error = String;

    fn try_from(percent: f64) -> Result<Self, String> {
        if (0.0..=100.0).contains(&percent) {
            Ok(Self(percent.round() as u8))
        } else {
            Err(format!("expected a number from 0 to 100, but found {percent}"))
        }
    }
}

impl From<Percent> for u8 {
    fn from(percent: Percent) -> Self {
        percent.0
    }
}
