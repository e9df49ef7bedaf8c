//! Pages that stand in the configuration, and may take their values from MQTT topics.

mod source;
mod template;
#[cfg(test)]
mod tests;

use std::{borrow::Cow, collections::BTreeMap, time::Duration};

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde_json::{Map, Value, json};
pub use source::{Reading, Source};

use crate::command::TimedPage;
use crate::input::keys;
use crate::input::{self, InputError};

/// What the one value of a page with a `topic` is called.
const SOLE_VALUE: &str = "value";

#[derive(Clone, Debug, PartialEq)]
pub enum ConfiguredPage {
    Fixed(Box<TimedPage>),
    Live(LivePage),
}

#[derive(Clone, Debug, PartialEq)]
pub struct LivePage {
    /// By the names that the templates use.
    pub sources: BTreeMap<String, Source>,
    /// `None` where it is not set, or is a template.
    pub lifetime: Option<Duration>,
    /// The page's keys, with templates in their strings.
    layout: Map<String, Value>,
}

impl ConfiguredPage {
    pub fn from_value(value: &Value) -> Result<Self, InputError> {
        let (mut sole, mut named, mut layout) = (Map::new(), Map::new(), Map::new());
        for (key, value) in value.as_object().into_iter().flatten() {
            if keys::find(key, input::field_names::<Source>()).is_some() {
                sole.insert(key.clone(), value.clone());
            } else if keys::find(key, &["values"]).is_some() {
                named = keys::entries(value).map_err(|error| error.under(key))?;
            } else {
                refuse_misspelt_source_key(key)?;
                layout.insert(key.clone(), value.clone());
            }
        }
        if sole.is_empty() && named.is_empty() {
            return TimedPage::read(value).map(|card| Self::Fixed(Box::new(card)));
        }

        let mut sources = BTreeMap::new();
        for (name, source) in &named {
            let source = template::check_name(name).and_then(|()| keys::strictly(|| Source::read(source)));
            sources.insert(name.clone(), source.map_err(|error| error.under(name).under("values"))?);
        }
        if !sole.is_empty() {
            if sources.insert(SOLE_VALUE.into(), Source::read(&sole.into())?).is_some() {
                return Err(InputError::at(
                    "values",
                    "`topic` is already called \"value\"; choose another name",
                ));
            }
            if layout.keys().all(|key| keys::find(key, &["text"]).is_none()) {
                layout.insert("text".into(), "{{ value }}".into());
            } else if !layout.values().any(|value| template::mentions(value, SOLE_VALUE)) {
                return Err(InputError::at("text", "write {{ value }} where the topic's value should go"));
            }
        }
        LivePage::checked(sources, layout).map(Self::Live)
    }

    /// The page, unless it waits for live values.
    pub fn fixed(&self) -> Option<&TimedPage> {
        match self {
            Self::Fixed(card) => Some(card),
            Self::Live(_) => None,
        }
    }
}

/// A page's own hint for an unknown key knows nothing of the keys that are taken out here.
fn refuse_misspelt_source_key(key: &str) -> Result<(), InputError> {
    let own = || input::field_names::<Source>().iter().chain(&["values"]).copied();
    let of_page = input::field_names::<crate::render::page::Page>().iter();
    let of_card: Vec<_> = of_page.chain(input::field_names::<crate::command::Timing>()).copied().collect();
    match input::nearest(key, own().chain(of_card.iter().copied())) {
        Some(near) if keys::find(key, &of_card).is_none() && own().any(|key| key == near) => {
            Err(InputError::at(key, format!("unknown key; did you mean \"{near}\"?")))
        }
        _ => Ok(()),
    }
}

impl LivePage {
    fn checked(sources: BTreeMap<String, Source>, layout: Map<String, Value>) -> Result<Self, InputError> {
        let names: Vec<&str> = sources.keys().map(String::as_str).collect();
        let mut lifetime = None;
        for (key, value) in &layout {
            let has_templates = template::check(value, &names).map_err(|error| error.under(key))?;
            // What a template gives is known only later, but reading still finds the unknown keys.
            match TimedPage::read(&json!({ key: value })) {
                Ok(card) => lifetime = lifetime.or(card.timing.lifetime.and_then(|seconds| seconds.given())),
                Err(_) if has_templates => {}
                Err(error) => return Err(error),
            }
        }
        Ok(Self { sources, lifetime, layout })
    }

    /// The page's JSON, given a reading for each of its sources.
    pub fn fill(&self, readings: &BTreeMap<String, Reading>) -> Result<Value, InputError> {
        template::Filler::new(readings).object(&self.layout)
    }
}

impl JsonSchema for ConfiguredPage {
    fn schema_name() -> Cow<'static, str> {
        "ConfiguredPage".into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        let mut live = Source::json_schema(generator).to_value()["properties"].take();
        let source = json!({ "anyOf": [{ "type": "string" }, generator.subschema_for::<Source>()] });
        live["values"] = json!({ "type": "object", "additionalProperties": source });
        json_schema!({ "anyOf": [
            { "type": ["string", "number"] },
            generator.subschema_for::<TimedPage>(),
            {
                "description": "A page with live values; any of its strings may be a template.",
                "type": "object",
                "properties": live,
                "anyOf": [{ "required": ["topic"] }, { "required": ["values"] }],
            },
        ] })
    }
}
