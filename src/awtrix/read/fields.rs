//! An object's keys, one at a time. A value of the wrong kind costs only its own key.

use serde_json::{Map, Value};

use crate::command::{Problem, Seconds};
use crate::input::{self, quoted};
use crate::render::Rgb;

const MAX_WARNINGS: usize = 16;

#[derive(Debug, Default)]
pub struct Warnings(pub Vec<String>);

impl Warnings {
    pub fn add(&mut self, warning: String) {
        if self.0.len() < MAX_WARNINGS && !self.0.contains(&warning) {
            self.0.push(warning);
        }
    }
}

/// The error says what was expected.
pub type Reading<T> = Result<T, &'static str>;

pub struct Fields<'a> {
    unread: Map<String, Value>,
    pub warnings: &'a mut Warnings,
}

impl<'a> Fields<'a> {
    /// Runs `read` on an object, and warns of the keys that it leaves.
    pub fn read<T>(
        value: Value,
        warnings: &'a mut Warnings,
        read: impl FnOnce(&mut Self) -> Result<T, Problem>,
    ) -> Result<T, Problem> {
        let Value::Object(unread) = value else {
            return Err(Problem::invalid("expected a JSON object: {...}"));
        };
        let mut fields = Self { unread, warnings };
        let result = read(&mut fields);
        for key in fields.unread.keys().take(MAX_WARNINGS) {
            fields.warnings.add(format!("{} is not an AWTRIX key, and is ignored", quoted(key)));
        }
        result
    }

    /// In any letter case. Templates fill the keys that they do not use with null or empty text.
    pub fn take(&mut self, key: &str) -> Option<Value> {
        let mut last = None;
        self.unread.retain(|written, value| {
            let wanted = written.eq_ignore_ascii_case(key);
            if wanted {
                last = Some(value.take());
            }
            !wanted
        });
        last.filter(|value| !value.is_null() && value != "")
    }

    pub fn get<T>(&mut self, key: &str, read: impl FnOnce(&Value) -> Reading<T>) -> Option<T> {
        let value = self.take(key)?;
        read(&value).map_err(|expected| self.warnings.add(ignored(key, expected, &value))).ok()
    }

    pub fn require<T>(&mut self, key: &str, read: impl FnOnce(&Value) -> Reading<T>) -> Result<T, Problem> {
        let value = self.take(key).ok_or_else(|| Problem::invalid(format!("\"{key}\" is missing")))?;
        read(&value).map_err(|expected| {
            Problem::invalid(format!("{key}: expected {expected}, but found {}", shown(&value)))
        })
    }
}

pub fn ignored(key: &str, expected: &str, found: &Value) -> String {
    format!("{key} is ignored: expected {expected}, but found {}", shown(found))
}

fn shown(value: &Value) -> String {
    quoted(&value.as_str().map_or_else(|| value.to_string(), str::to_owned))
}

/// `false` counts as 0, which switches things off. `true` is no amount of anything.
pub fn number(value: &Value) -> Reading<f64> {
    match value {
        Value::Bool(false) => Ok(0.0),
        other => input::from_value(other).map_err(|_| "a number"),
    }
}

/// For keys that choose by number, where `true` is the first choice after the default.
pub fn choice(value: &Value) -> Reading<f64> {
    if is_true(value) { Ok(1.0) } else { number(value) }
}

/// Whether it is `true`, also as a template writes it into a string.
pub fn is_true(value: &Value) -> bool {
    *value == true || value.as_str().is_some_and(|text| text.trim().eq_ignore_ascii_case("true"))
}

/// `None` for 0 and less, which stand for off or for the default.
pub fn positive(value: &Value) -> Reading<Option<f64>> {
    number(value).map(|number| Some(number).filter(|&number| number > 0.0))
}

pub fn seconds(value: &Value) -> Reading<Option<Seconds>> {
    positive(value)?.map(Seconds::try_from).transpose().map_err(|_| "seconds, up to a year")
}

pub fn flag(value: &Value) -> Reading<bool> {
    number(value)
        .map(|number| number != 0.0)
        .or_else(|_| input::from_value(value))
        .map_err(|_| "true or false")
}

pub fn text(value: &Value) -> Reading<String> {
    match value {
        Value::String(text) => Ok(text.clone()),
        Value::Number(_) | Value::Bool(_) => Ok(value.to_string()),
        _ => Err("text"),
    }
}

pub fn list<T>(value: &Value, item: impl Fn(&Value) -> Reading<T>) -> Reading<Vec<T>> {
    value.as_array().ok_or("a list")?.iter().map(item).collect()
}

pub fn color(value: &Value) -> Reading<Rgb> {
    let packed = |number: u32| {
        let [_, r, g, b] = number.to_be_bytes();
        Rgb([r, g, b])
    };
    let color = match value {
        Value::Number(number) => number.as_u64().and_then(|number| number.try_into().ok()).map(packed),
        Value::Array(_) => list(value, |channel| number(channel).map(|level| level.round() as u8))
            .ok()
            .and_then(|channels| channels.try_into().ok())
            .map(Rgb),
        Value::String(text) => {
            let text = text.trim();
            // The firmware reads any hex as one number, so `ff00` is green. Whoever writes `#f00` means red.
            let digits = text.strip_prefix('#').filter(|digits| digits.len() != 3).unwrap_or(text);
            let hex = u32::from_str_radix(digits.trim_start_matches("0x"), 16);
            hex.map(packed).or_else(|_| input::from_value(value)).ok()
        }
        _ => None,
    };
    color.ok_or("a colour such as \"#ff8800\" or [255,136,0]")
}
