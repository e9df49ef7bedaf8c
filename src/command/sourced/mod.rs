//! A page that takes its values from MQTT topics or from Home Assistant. `live` fills it in.

mod entity;
mod read;
#[cfg(test)]
mod tests;
mod topic;

use std::{borrow::Cow, collections::BTreeMap, time::Duration};

pub use entity::{AllowedEntities, Condition, EntitySource, View, read_id};
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde_json::{Map, Value, json};
pub use topic::TopicSource;

use super::{Code, Problem};
use crate::input::InputError;
use crate::template::Dialect;

/// What the one value of a page with a `topic` is called.
pub const SOLE_VALUE: &str = "value";

/// A checked page with at least one source. It is saved and shown to users as it was written.
#[derive(Clone, Debug, PartialEq)]
pub struct SourcedPage {
    pub written: Value,
    pub root: Part,
    pub dialect: Dialect,
    /// How old a value may be. `None` where it is not set, or is a template.
    pub lifetime: Option<Duration>,
}

/// The whole page, or one of its parts.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Part {
    /// The ordinary page keys, in their usual spelling. They override what a source gives.
    pub keys: Map<String, Value>,
    /// Whether `keys` holds templates.
    pub templated: bool,
    /// By the names that the templates of this part, and of those inside it, use.
    pub topics: BTreeMap<String, TopicSource>,
    pub source: Option<Source>,
    /// How far back its chart goes.
    pub history: Option<Duration>,
    pub condition: Option<Condition>,
    /// `parts`, `rows` or `columns`, with what that key lists.
    pub children: Option<(&'static str, Vec<Part>)>,
}

/// What a part takes from Home Assistant.
#[derive(Clone, Debug, PartialEq)]
pub enum Source {
    Entity(EntitySource),
    /// The sensors of the energy settings.
    Energy,
    /// A template that Home Assistant renders.
    Template(String, Option<View>),
}

impl SourcedPage {
    /// `None` for a page without any source.
    pub fn read(value: &Value, dialect: Dialect) -> Result<Option<Self>, InputError> {
        read::page(value, dialect)
    }

    /// Reads a page that has arrived as a command.
    pub fn of_command(value: &Value) -> Result<Option<Self>, Problem> {
        Self::read(value, Dialect::Simple).map_err(|error| {
            let code = if error.message.contains("over the limit") { Code::Limit } else { Code::Invalid };
            Problem::new(code, error.to_string())
        })
    }

    /// The page and all of its parts.
    pub fn parts(&self) -> Vec<&Part> {
        let mut parts = vec![&self.root];
        let mut next = 0;
        while let Some(&part) = parts.get(next) {
            parts.extend(part.children.iter().flat_map(|(_, children)| children));
            next += 1;
        }
        parts
    }

    /// Refuses a page that would read more of Home Assistant than `allowed`.
    pub fn check_access(&self, allowed: &AllowedEntities) -> Result<(), Problem> {
        let check = |pattern: &str, what: &str| {
            if allowed.covers(pattern) {
                return Ok(());
            }
            let fix = format!("add \"{pattern}\" to homeassistant.allow_entities");
            Err(Problem::new(Code::Forbidden, format!("a page sent over MQTT may not read {what}; {fix}")))
        };
        for part in self.parts() {
            match &part.source {
                Some(Source::Entity(entity)) => check(&entity.id, &entity.id)?,
                Some(Source::Energy) => check("sensor.*", "the energy sensors")?,
                Some(Source::Template(..)) => check("*", "every entity, as a template can")?,
                None => {}
            }
            if let Some(condition) = &part.condition {
                check(&condition.entity, &condition.entity)?;
            }
        }
        Ok(())
    }
}

impl JsonSchema for SourcedPage {
    fn schema_name() -> Cow<'static, str> {
        "SourcedPage".into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        let mut keys = TopicSource::json_schema(generator).to_value()["properties"].take();
        let topic = json!({ "anyOf": [{ "type": "string" }, generator.subschema_for::<TopicSource>()] });
        let text = |description: &str| json!({ "type": "string", "description": description });
        keys["values"] = json!({ "type": "object", "additionalProperties": topic });
        keys["entity"] = text("A Home Assistant entity, such as sensor.outside_temperature.");
        keys["attribute"] = text("Shows this attribute of the entity in place of its state.");
        keys["view"] = generator.subschema_for::<View>().to_value();
        keys["entities"] = json!({
            "type": "array",
            "items": { "type": ["string", "object"] },
            "description": "One part for each entity.",
        });
        keys["history"] = json!({
            "type": ["string", "number"],
            "description": "A chart of the entity or the topic over this time, such as 24h.",
        });
        keys["template"] = text("A template that Home Assistant renders.");
        let marks = ["topic", "values", "entity", "entities", "energy", "template", "when"];
        let marks = marks.iter().chain(&read::CONTAINERS).map(|key| json!({ "required": [key] }));
        json_schema!({
            "description": "A page with live values. With `topic` or `values`, any string may be a template.",
            "type": "object",
            "properties": keys,
            "anyOf": marks.collect::<Vec<_>>(),
        })
    }
}
