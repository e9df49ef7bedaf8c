//! Pages that stand in the configuration, and may take their values from MQTT topics.

use serde_json::Value;

use crate::command::Card;
use crate::input::InputError;

#[derive(Clone, Debug, PartialEq, schemars::JsonSchema)]
#[schemars(transparent)]
pub struct ConfiguredPage {
    card: Card,
}

impl ConfiguredPage {
    pub fn from_value(value: &Value) -> Result<Self, InputError> {
        Card::read(value).map(|card| Self { card })
    }

    /// The page, unless it waits for live values.
    pub fn fixed(&self) -> Option<&Card> {
        Some(&self.card)
    }
}
