//! How a page names Home Assistant's entities, and which of them it may name.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::input::{self, InputError};

/// Home Assistant's own limit.
const MAX_ID_LEN: usize = 255;

#[derive(Clone, Debug, PartialEq)]
pub struct EntitySource {
    pub id: String,
    /// Shown in place of the state.
    pub attribute: Option<String>,
    pub view: Option<View>,
}

/// Which page to make of an entity or a template, where there is a choice.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum View {
    /// The state alone.
    Value,
    /// The present weather, with no forecast.
    Now,
    /// The weather of the next days.
    Daily,
    /// The weather of the next hours.
    Hourly,
    /// The rain of the next hours.
    Rain,
    /// Prices by the hour, from a sensor that lists them in its attributes.
    Prices,
    /// The template gives a list.
    List,
    /// The template gives a mapping of page keys.
    Page,
}

/// The part of `when` that looks at an entity.
#[derive(Clone, Debug, PartialEq)]
pub struct Condition {
    pub entity: String,
    /// Any of these states will do.
    pub states: Vec<String>,
    pub above: Option<f64>,
    pub below: Option<f64>,
}

impl Condition {
    /// With nothing but the entity given, it holds while that is on.
    pub fn holds(&self, state: &str) -> bool {
        if self.states.is_empty() && self.above.is_none() && self.below.is_none() {
            return ["on", "open", "home", "playing", "active"].contains(&state);
        }
        let number = state.parse::<f64>().ok();
        let is_meant = |wanted: &String| match wanted.as_str() {
            // Some YAML readers turn `on` and `off` into these.
            "true" if state == "on" => true,
            "false" if state == "off" => true,
            _ => wanted.eq_ignore_ascii_case(state) || (number.is_some() && wanted.parse().ok() == number),
        };
        (self.states.is_empty() || self.states.iter().any(is_meant))
            && self.above.is_none_or(|limit| number.is_some_and(|number| number > limit))
            && self.below.is_none_or(|limit| number.is_some_and(|number| number < limit))
    }
}

/// Checks by Home Assistant's own rule, because one malformed id fails a whole subscription.
pub fn read_id(value: &Value) -> Result<String, InputError> {
    let id = input::from_value::<String>(value)?.trim().to_ascii_lowercase();
    let is_word = |word: &str| {
        !word.is_empty()
            && word.trim_matches('_') == word
            && word.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
    };
    match id.split_once('.') {
        Some((domain, name))
            if is_word(domain) && is_word(name) && !domain.contains("__") && id.len() <= MAX_ID_LEN =>
        {
            Ok(id)
        }
        _ => Err(InputError::new(format!(
            "{} is not an entity id; write one such as sensor.outside_temperature",
            input::quoted(&id)
        ))),
    }
}

/// Entity ids, in which `*` stands for any text.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct AllowedEntities(Vec<String>);

impl AllowedEntities {
    pub fn new(patterns: &[String]) -> Result<Self, InputError> {
        let read = |pattern: &String| {
            let pattern = pattern.trim().to_ascii_lowercase();
            let plain = pattern.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_.*".contains(&byte));
            if plain && pattern.contains(['.', '*']) {
                return Ok(pattern);
            }
            Err(InputError::new(format!(
                "{} matches no entity; write an id, or a pattern such as \"sensor.*\"",
                input::quoted(&pattern)
            )))
        };
        patterns.iter().map(read).collect::<Result<_, _>>().map(Self)
    }

    /// Whether it allows this id. Given a pattern, it tells whether all that matches it is allowed.
    pub fn covers(&self, id: &str) -> bool {
        self.0.iter().any(|pattern| matches(pattern, id))
    }
}

fn matches(pattern: &str, id: &str) -> bool {
    let Some((start, rest)) = pattern.split_once('*') else { return pattern == id };
    let (middle, end) = rest.rsplit_once('*').unwrap_or(("", rest));
    let between = id.strip_prefix(start).and_then(|id| id.strip_suffix(end));
    between
        .and_then(|between| {
            middle.split('*').try_fold(between, |rest, piece| Some(rest.split_once(piece)?.1))
        })
        .is_some()
}
