//! The values of a page's keys that have more than one spelling.

use std::borrow::Cow;
use std::cell::Cell;
use std::time::Duration;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::de::{DeserializeOwned, Error, IgnoredAny};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::Value;

use super::parts::Gauge;
use super::{Page, limits};
use crate::input;
use crate::render::Rgb;
use crate::render::media::{ImageSource, ImageWithOptions};
use crate::render::text::{self, Letter};

/// Reads a value inside a hand-written `Deserialize`.
pub(super) fn read<T: DeserializeOwned, E: Error>(value: &Value) -> Result<T, E> {
    input::from_value(value).map_err(E::custom)
}

/// For a key that the page can do without: a bad value is a warning.
pub(super) fn or_left_out<'de, D: Deserializer<'de>, T: DeserializeOwned + Default>(
    deserializer: D,
) -> Result<T, D::Error> {
    Ok(input::or_left_out(&Value::deserialize(deserializer)?, None).unwrap_or_default())
}

/// For a list: each bad entry is a warning.
pub(super) fn good_entries<'de, D: Deserializer<'de>, T: DeserializeOwned>(
    deserializer: D,
) -> Result<Option<Vec<T>>, D::Error> {
    Ok(match Value::deserialize(deserializer)? {
        Value::Array(mut entries) => {
            // One entry more than any limit allows is enough for the page to be refused.
            entries.truncate(limits::ENTRIES + 1);
            Some(
                entries
                    .iter()
                    .enumerate()
                    .filter_map(|(at, entry)| input::or_left_out(entry, Some(at)))
                    .collect(),
            )
        }
        other => input::or_left_out(&other, None),
    })
}

/// Reads data that other programs made, whose further keys are no mistake.
pub(super) fn read_foreign<T: DeserializeOwned, E: Error>(value: &Value) -> Result<T, E> {
    input::unknown_keys_in(|| read(value)).0
}

/// For a list that another program made: its entries may have further keys.
pub(super) fn foreign_entries<'de, D: Deserializer<'de>, T: DeserializeOwned>(
    deserializer: D,
) -> Result<Option<Vec<T>>, D::Error> {
    struct Foreign<T>(T);
    impl<'de, T: DeserializeOwned> Deserialize<'de> for Foreign<T> {
        fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
            read_foreign(&Value::deserialize(deserializer)?).map(Self)
        }
    }
    Ok(good_entries(deserializer)?.map(|entries| entries.into_iter().map(|Foreign(entry)| entry).collect()))
}

pub(super) fn gauge<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Gauge>, D::Error> {
    let value = Value::deserialize(deserializer)?;
    Ok(input::from_value::<bool>(&value)
        .map_or_else(|_| input::or_left_out(&value, None), |on| on.then(Gauge::default)))
}

/// A page, or its text alone.
#[derive(JsonSchema)]
#[schemars(untagged)]
pub(super) enum Part {
    Page(Box<Page>),
    Text(String),
}

impl<'de> Deserialize<'de> for Part {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match Value::deserialize(deserializer)? {
            page @ Value::Object(_) => read(&page).map(Self::Page),
            text => read(&text).map(Self::Text),
        }
    }
}

/// Reading stops one level past the limit of depth, which is enough for the page to be refused.
pub(super) fn pages<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<Page>, D::Error> {
    thread_local!(static DEPTH: Cell<usize> = const { Cell::new(0) });
    let depth = DEPTH.get();
    if depth >= limits::DEPTH {
        return Ok(Vec::<IgnoredAny>::deserialize(deserializer)?
            .first()
            .map(|_| Page::default())
            .into_iter()
            .collect());
    }
    DEPTH.set(depth + 1);
    let parts = good_entries(deserializer);
    DEPTH.set(depth);
    let page = |part| match part {
        Part::Page(page) => *page,
        Part::Text(text) => Page::of_text(&text),
    };
    Ok(parts?.into_iter().flatten().map(page).collect())
}

/// Text in one or more colours.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Text(pub Vec<Span>);

/// A run of text.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Span {
    #[serde(default)]
    pub text: String,
    /// The page's colour by default.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub color: Option<Rgb>,
}

impl Text {
    pub(super) fn letters(&self) -> Vec<Letter> {
        text::letters(self.0.iter().map(|span| (span.text.as_str(), span.color)))
    }
}

impl<T: Into<String>> From<T> for Text {
    fn from(text: T) -> Self {
        Self(vec![Span { text: text.into(), color: None }])
    }
}

impl Serialize for Text {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match &self.0[..] {
            [Span { text, color: None }] => text.serialize(serializer),
            spans => spans.serialize(serializer),
        }
    }
}

impl<'de> Deserialize<'de> for Text {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let span = |value: &Value| match value {
            Value::Object(_) => read(value),
            _ => read(value).map(|text| Span { text, color: None }),
        };
        match Value::deserialize(deserializer)? {
            Value::Array(spans) => spans.iter().map(span).collect::<Result<_, _>>().map(Self),
            one => span(&one).map(|span| Self(vec![span])),
        }
    }
}

impl JsonSchema for Text {
    fn schema_name() -> Cow<'static, str> {
        "PageText".into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        let (plain, span) = (json_schema!({"type": ["string", "number"]}), generator.subschema_for::<Span>());
        json_schema!({"anyOf": [plain, span, {"type": "array", "items": {"anyOf": [plain, span]}}]})
    }
}

/// An icon's name, or a picture to use as one.
#[derive(Clone, Debug, PartialEq, Serialize, JsonSchema)]
#[serde(untagged)]
pub enum IconSource {
    Name(String),
    Picture(ImageWithOptions),
}

impl IconSource {
    pub(super) fn picture_mut(&mut self) -> Option<&mut ImageSource> {
        match self {
            Self::Name(_) => None,
            Self::Picture(image) => Some(&mut image.source),
        }
    }
}

impl<'de> Deserialize<'de> for IconSource {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let value = Value::deserialize(deserializer)?;
        let is_url = value.as_str().is_some_and(|name| name.contains("://") || name.starts_with("data:"));
        if is_url || value.is_object() {
            read(&value).map(Self::Picture)
        } else {
            read(&value).map(Self::Name)
        }
    }
}

/// When an icon leaves the panel with scrolling text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum IconScroll {
    #[default]
    Never,
    /// It leads the first of the loop's two passes.
    Once,
    EachPass,
}

/// Seconds; true is the usual pace, and false or 0 is off.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, JsonSchema)]
#[serde(untagged)]
pub enum Pace {
    #[default]
    Off,
    Usual(bool),
    Seconds(f32),
}

impl Pace {
    pub(super) fn or(self, usual: f32) -> Option<Duration> {
        match self {
            Self::Off | Self::Usual(false) => None,
            Self::Usual(true) => beat(usual),
            Self::Seconds(seconds) => beat(seconds),
        }
    }
}

/// A span of time that can be animated, in whole hundredths as a GIF needs. `None` for 0.
pub(super) fn beat(seconds: f32) -> Option<Duration> {
    (seconds > 0.0).then(|| Duration::from_millis((seconds.clamp(0.05, 60.0) * 100.0).round() as u64 * 10))
}

impl<'de> Deserialize<'de> for Pace {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let value = Value::deserialize(deserializer)?;
        match (input::from_value::<f32>(&value), input::from_value::<bool>(&value)) {
            (_, Ok(false)) | (Ok(0.0), _) => Ok(Self::Off),
            (Ok(seconds @ 0.0..=60.0), _) => Ok(Self::Seconds(seconds)),
            (_, Ok(true)) => Ok(Self::Usual(true)),
            _ => Err(D::Error::custom("expected true, false, or seconds from 0 to 60")),
        }
    }
}

/// True for the usual format, or a strftime format.
#[derive(Clone, Debug, PartialEq, Serialize, JsonSchema)]
#[serde(untagged)]
pub enum TimeFormat {
    Usual(bool),
    Custom(String),
}

impl Default for TimeFormat {
    fn default() -> Self {
        Self::Usual(false)
    }
}

impl<'de> Deserialize<'de> for TimeFormat {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let value = Value::deserialize(deserializer)?;
        match (input::from_value(&value), value) {
            (Ok(shown), _) => Ok(Self::Usual(shown)),
            (_, Value::String(format)) if format.contains('%') => Ok(Self::Custom(format)),
            _ => Err(D::Error::custom("expected true, false, or a strftime format such as \"%H:%M\"")),
        }
    }
}
