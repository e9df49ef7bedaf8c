//! Payloads of what a device does by its own clock.

use std::fmt;

use schemars::JsonSchema;
use serde::Deserialize;

use super::{Marquee, Percent};
use crate::command::Seconds;
use crate::input::quoted;

/// An alarm that the device keeps, and rings without the bridge.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Alarm {
    /// Which of the device's alarms, from 0.
    pub slot: u8,
    /// False switches this alarm off, and needs no other key but `slot`.
    pub enabled: Option<bool>,
    pub time: Option<TimeOfDay>,
    /// Every day by default; an empty list rings once.
    pub days: Option<Vec<Day>>,
    /// 60 by default.
    pub duration: Option<Seconds>,
    /// True by default.
    pub buzzer: Option<bool>,
    /// What it shows; its own time by default.
    pub page: Option<Marquee>,
}

/// Pages that the device keeps, and shows at set hours without the bridge.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Schedule {
    /// The switch for all entries; true by default.
    pub enabled: Option<bool>,
    /// Whether an entry starts with a beep.
    pub sound: bool,
    /// Without any, only the switch is set.
    pub items: Vec<ScheduleItem>,
}

#[derive(Clone, Debug, PartialEq, Deserialize, JsonSchema)]
pub struct ScheduleItem {
    pub from: TimeOfDay,
    /// This minute is included.
    pub to: TimeOfDay,
    /// Every day by default.
    pub days: Option<Vec<Day>>,
    pub page: Marquee,
}

impl Schedule {
    pub fn pages_mut(&mut self) -> Vec<&mut Marquee> {
        self.items.iter_mut().map(|item| &mut item.page).collect()
    }
}

/// Hours during which the device dims itself, every day.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Eco {
    /// False ends it, and needs no other key.
    pub enabled: Option<bool>,
    pub from: Option<TimeOfDay>,
    pub to: Option<TimeOfDay>,
    /// 10 by default.
    pub brightness: Option<Percent>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Day {
    #[serde(alias = "monday")]
    Mon,
    #[serde(alias = "tuesday")]
    Tue,
    #[serde(alias = "wednesday")]
    Wed,
    #[serde(alias = "thursday")]
    Thu,
    #[serde(alias = "friday")]
    Fri,
    #[serde(alias = "saturday")]
    Sat,
    #[serde(alias = "sunday")]
    Sun,
}

/// Hours and minutes on the 24-hour clock, such as `07:30`. Seconds may follow, and are ignored.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Deserialize, JsonSchema)]
#[serde(try_from = "String")]
pub struct TimeOfDay {
    pub hour: u8,
    pub minute: u8,
}

impl TryFrom<String> for TimeOfDay {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let parts: Option<Vec<u8>> = text.trim().splitn(3, ':').map(|part| part.parse().ok()).collect();
        match parts.as_deref() {
            Some(&[hour @ ..24, minute @ ..60] | &[hour @ ..24, minute @ ..60, ..60]) => {
                Ok(Self { hour, minute })
            }
            _ => {
                Err(format!("{} is not a time of day; write one from \"00:00\" to \"23:59\"", quoted(&text)))
            }
        }
    }
}

impl fmt::Display for TimeOfDay {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:02}:{:02}", self.hour, self.minute)
    }
}
