//! A page that stands in the configuration.

use std::{borrow::Cow, sync::Arc};

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde_json::Value;

use crate::command::{SourcedPage, TimedPage};
use crate::input::InputError;
use crate::template::Dialect;

#[derive(Clone, Debug, PartialEq)]
pub enum ConfiguredPage {
    Fixed(Box<TimedPage>),
    Live(Arc<SourcedPage>),
}

impl ConfiguredPage {
    pub fn from_value(value: &Value) -> Result<Self, InputError> {
        Ok(match SourcedPage::read(value, Dialect::Full)? {
            Some(page) => Self::Live(Arc::new(page)),
            None => Self::Fixed(Box::new(TimedPage::read(value)?)),
        })
    }

    /// The page, unless it waits for live values.
    pub fn fixed(&self) -> Option<&TimedPage> {
        match self {
            Self::Fixed(page) => Some(page),
            Self::Live(_) => None,
        }
    }
}

impl JsonSchema for ConfiguredPage {
    fn schema_name() -> Cow<'static, str> {
        "ConfiguredPage".into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        json_schema!({ "anyOf": [
            { "type": ["string", "number"] },
            generator.subschema_for::<TimedPage>(),
            generator.subschema_for::<SourcedPage>(),
        ] })
    }
}
