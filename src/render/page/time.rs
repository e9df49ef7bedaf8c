//! Points in time as payloads write them, and as people read them.

use std::borrow::Cow;

use jiff::civil::{Date, DateTime};
use jiff::{SignedDuration, Timestamp, ZonedDateTime};
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error};
use serde_json::Value;

use crate::input;
use crate::render::language::{DateStyle, Translator, Word};

/// A larger number is Unix time, not seconds from now.
const UNIX_SECONDS: f64 = 1e9;
/// A larger number is Unix time in milliseconds, as JavaScript has it.
const UNIX_MILLISECONDS: f64 = 1e11;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Time {
    Exact(Timestamp),
    /// In the page's time zone.
    Local(DateTime),
    Day(Date),
    SecondsFromNow(f64),
}

impl Time {
    pub fn resolve(self, now: &ZonedDateTime) -> ZonedDateTime {
        let zone = now.time_zone().clone();
        let time = match self {
            Self::Exact(timestamp) => Ok(timestamp.to_zoned_datetime(zone)),
            Self::Local(time) => time.to_zoned_datetime(zone),
            Self::Day(date) => date.to_zoned_datetime(zone),
            Self::SecondsFromNow(seconds) => now.checked_add(SignedDuration::from_secs_f64(seconds)),
        };
        time.unwrap_or_else(|_| now.clone())
    }

    /// Fixes a time that counts from now.
    pub fn anchor(&mut self, now: &ZonedDateTime) {
        if let Self::SecondsFromNow(_) = self {
            *self = Self::Exact(self.resolve(now).timestamp());
        }
    }

    fn read(value: &Value) -> Option<Self> {
        // Calendars wrap their times in an object.
        if let Some(inner) = ["dateTime", "date"].into_iter().find_map(|key| value.get(key)) {
            return Self::read(inner);
        }
        if let Ok(number) = input::from_value::<f64>(value) {
            let milliseconds = if number < UNIX_MILLISECONDS { number * 1000.0 } else { number };
            return match number.abs() {
                ..UNIX_SECONDS => Some(Self::SecondsFromNow(number)),
                _ => Timestamp::from_millisecond(milliseconds as i64).ok().map(Self::Exact),
            };
        }
        let text = value.as_str()?.trim();
        if text.len() <= "2027-01-04".len() {
            return text.parse().ok().map(Self::Day);
        }
        text.parse().map(Self::Exact).or_else(|_| text.parse().map(Self::Local)).ok()
    }
}

/// `Today`, `Tomorrow`, a day of the coming week, or else the date.
pub fn day_name(date: Date, today: Date, translator: &Translator) -> String {
    match date.duration_since(today).as_hours() / 24 {
        0 => translator.word(Word::Today).into(),
        1 => translator.word(Word::Tomorrow).into(),
        2..7 => translator.date(date, DateStyle::Weekday),
        _ => translator.date(date, DateStyle::DayAndMonth),
    }
}

/// The time of day, after its day unless that is today.
pub fn time_name(time: &ZonedDateTime, today: Date, translator: &Translator) -> String {
    let clock = time.strftime("%H:%M");
    if time.date() == today {
        clock.to_string()
    } else {
        format!("{} {clock}", day_name(time.date(), today, translator))
    }
}

impl Serialize for Time {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Exact(timestamp) => serializer.collect_str(timestamp),
            Self::Local(time) => serializer.collect_str(time),
            Self::Day(date) => serializer.collect_str(date),
            Self::SecondsFromNow(seconds) => serializer.serialize_f64(*seconds),
        }
    }
}

impl<'de> Deserialize<'de> for Time {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let value = Value::deserialize(deserializer)?;
        Self::read(&value).ok_or_else(|| {
            let written = input::quoted(&value.as_str().map_or_else(|| value.to_string(), str::to_owned));
            D::Error::custom(format!(
                "{written} is not a time; write one as \"2027-01-04T14:30\", or seconds from now"
            ))
        })
    }
}

impl JsonSchema for Time {
    fn schema_name() -> Cow<'static, str> {
        "PageTime".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({
            "description": "A time such as 2027-01-04T14:30, with or without an offset; a date; Unix time; or seconds from now.",
            "type": ["string", "number", "object"],
        })
    }
}
