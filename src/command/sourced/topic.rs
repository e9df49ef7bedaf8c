//! Where one live value comes from, and how it is written.

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::Value;

use crate::input::{self, InputError};
use crate::template::Reading;

const MAX_DECIMALS: u8 = 10;

/// A value that arrives on an MQTT topic.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(rename = "Source")]
pub struct TopicSource {
    /// The topic, without wildcards.
    pub topic: String,
    /// Where the value is in the message's JSON, such as `ENERGY.Power` or `forecast.0.high`.
    pub field: Option<String>,
    /// Written straight after a number.
    pub unit: Option<String>,
    /// The number of decimals.
    pub round: Option<u8>,
}

impl TopicSource {
    /// Reads an object, or a topic alone.
    pub(super) fn read(value: &Value) -> Result<Self, InputError> {
        let source = match value {
            Value::String(topic) => Self { topic: topic.clone(), ..Self::default() },
            _ => input::from_value(value)?,
        };
        let unusable = |letter: char| letter.is_control() || letter == '+' || letter == '#';
        if source.topic.is_empty() {
            Err(InputError::new("`topic` is missing; give the MQTT topic that the value arrives on"))
        } else if source.topic.contains(unusable) || source.topic.len() > usize::from(u16::MAX) {
            Err(InputError::at("topic", "expected one topic, with no + or #"))
        } else if source.round.is_some_and(|decimals| decimals > MAX_DECIMALS) {
            Err(InputError::at("round", format!("expected a number of decimals from 0 to {MAX_DECIMALS}")))
        } else {
            Ok(source)
        }
    }

    /// `None` where the message says that there is no value now. An error means that it says nothing
    /// about this one.
    pub fn extract(&self, payload: &[u8]) -> Result<Option<Value>, InputError> {
        let text = input::decode_text(payload)?;
        let text = text.trim();
        let value = match &self.field {
            _ if text.is_empty() => Value::Null,
            Some(field) => pick(&input::parse_json(text)?, field)?.clone(),
            None if text.starts_with(['{', '[', '"']) => {
                input::parse_json(text).unwrap_or_else(|_| text.into())
            }
            None => text.into(),
        };
        let written = as_text(&value);
        let absent = ["", "null", "nan", "unknown", "unavailable"];
        Ok((!absent.iter().any(|word| written.eq_ignore_ascii_case(word))).then_some(value))
    }

    /// An extracted value, rounded and with its unit.
    pub fn reading(&self, value: &Value) -> Reading {
        let written = as_text(value);
        self.number(&written).unwrap_or_else(|| Reading { value: value.clone(), shown: written })
    }

    fn number(&self, written: &str) -> Option<Reading> {
        let mut number = written.parse().ok().filter(|number: &f64| number.abs() < 1e15)?;
        let digits = match self.round {
            None => written.to_owned(),
            Some(decimals) => {
                // Halves go away from zero, as people round; adding 0 turns -0 into 0.
                let scale = 10f64.powi(decimals.into());
                number = (number * scale).round() / scale + 0.0;
                format!("{number:.*}", usize::from(decimals))
            }
        };
        let value = if number.fract() == 0.0 { (number as i64).into() } else { number.into() };
        Some(Reading { value, shown: digits + self.unit.as_deref().unwrap_or_default() })
    }
}

fn as_text(value: &Value) -> String {
    match value {
        Value::String(text) => text.trim().to_owned(),
        other => other.to_string(),
    }
}

/// Follows a dotted path. A key with dots in it, such as `PM2.5`, counts first.
fn pick<'a>(json: &'a Value, field: &str) -> Result<&'a Value, InputError> {
    fn child<'a>(json: &'a Value, key: &str) -> Option<&'a Value> {
        json.get(key).or_else(|| json.get(key.parse::<usize>().ok()?))
    }
    if let Some(value) = child(json, field) {
        return Ok(value);
    }
    let (first, rest) = field.split_once('.').unwrap_or((field, ""));
    let inner = child(json, first).ok_or_else(|| {
        let keys = json.as_object().into_iter().flat_map(|object| object.keys()).map(String::as_str);
        let near = input::nearest(first, keys.filter(|key| key.len() <= 64).take(200));
        let hint = near.map(|near| format!("; did you mean {}?", input::quoted(near))).unwrap_or_default();
        InputError::new(format!("the message has no field {}{hint}", input::quoted(first)))
    })?;
    pick(inner, rest)
}
