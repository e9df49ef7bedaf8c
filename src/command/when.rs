//! The times, days and states in which a page is in the playlist.

use jiff::ZonedDateTime;
use jiff::civil::{Time, Weekday};
use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error};
use serde_json::Value;

use crate::input;

/// All of its keys must hold.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct When {
    /// From this time of day, such as `06:00`.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<String>")]
    from: Option<Minute>,
    /// Until this time of day, which may be after midnight.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<String>")]
    to: Option<Minute>,
    /// `mon` to `sun`, `weekdays` or `weekend`. A night belongs to the day on which it starts.
    #[serde(skip_serializing_if = "Vec::is_empty", deserialize_with = "one_or_more")]
    days: Vec<Days>,
    /// A Home Assistant entity, for `state`, `above` and `below`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub entity: Option<String>,
    /// The entity has this state.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub state: Option<String>,
    /// The entity's value is above this.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub above: Option<f64>,
    /// The entity's value is below this.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub below: Option<f64>,
}

impl When {
    /// Whether the times and days hold. The entity is not looked at.
    pub fn is_due(&self, now: &ZonedDateTime) -> bool {
        let minute = Minute::of(now.time());
        let (from, to) = (self.from.unwrap_or(Minute(0)), self.to.unwrap_or(Minute::END_OF_DAY));
        let on = |day: Weekday| self.days.is_empty() || self.days.iter().any(|days| days.include(day));
        if from < to {
            (from..to).contains(&minute) && on(now.weekday())
        } else if minute >= from {
            on(now.weekday())
        } else {
            minute < to && on(now.weekday().previous())
        }
    }
}

/// Counted from midnight.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Minute(u16);

impl Minute {
    const END_OF_DAY: Self = Self(24 * 60);

    fn of(time: Time) -> Self {
        Self(u16::from(time.hour().unsigned_abs()) * 60 + u16::from(time.minute().unsigned_abs()))
    }
}

impl Serialize for Minute {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&format_args!("{:02}:{:02}", self.0 / 60, self.0 % 60))
    }
}

impl<'de> Deserialize<'de> for Minute {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = String::deserialize(deserializer)?;
        let parts: Option<Vec<u16>> = text.trim().splitn(3, ':').map(|part| part.parse().ok()).collect();
        match parts.as_deref() {
            Some(&[hour @ ..24, minute @ ..60] | &[hour @ ..24, minute @ ..60, ..60]) => {
                Ok(Self(hour * 60 + minute))
            }
            Some([24, 0]) => Ok(Self::END_OF_DAY),
            _ => Err(D::Error::custom(format!(
                "{} is not a time of day; write one from \"00:00\" to \"24:00\"",
                input::quoted(&text)
            ))),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Days {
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
    Weekdays,
    Weekend,
}

impl Days {
    fn include(self, day: Weekday) -> bool {
        let from_monday = day.to_monday_zero_offset();
        match self {
            Self::Weekdays => from_monday < 5,
            Self::Weekend => from_monday >= 5,
            single => single as i8 == from_monday,
        }
    }
}

fn one_or_more<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<Days>, D::Error> {
    let list = match Value::deserialize(deserializer)? {
        Value::String(names) => names.split(',').collect(),
        list => list,
    };
    input::from_value(&list).map_err(D::Error::custom)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    /// 22 June 2026 is a Monday.
    fn due(when: &Value, times: [&str; 4]) -> [bool; 4] {
        let when: When = input::from_value(when).unwrap();
        assert_eq!(input::from_value::<When>(&json!(when)).unwrap(), when);
        times.map(|time| when.is_due(&format!("2026-06-{time}[UTC]").parse().unwrap()))
    }

    #[test]
    fn a_morning_starts_at_from_and_ends_before_to() {
        let when = json!({"from": "6:00", "to": "09:00", "days": "weekdays"});
        assert_eq!(due(&when, ["22T05:59", "22T06:00", "22T09:00", "27T07:00"]), [false, true, false, false]);
    }

    #[test]
    fn a_night_belongs_to_the_day_on_which_it_starts() {
        let when = json!({"from": "22:00", "to": "02:00", "days": ["Monday"]});
        assert_eq!(due(&when, ["22T01:00", "22T23:00", "23T01:00", "23T23:00"]), [false, true, true, false]);
    }
}
