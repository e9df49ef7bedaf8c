//! The devices' own features, one spelling for all families.

mod alarms;
mod content;
mod controls;
mod wired;

pub use alarms::*;
pub use content::*;
pub use controls::*;
use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::{Deserialize, Serialize};
use serde_json::Value;
pub use wired::*;

use crate::input::{self, InputError};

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
