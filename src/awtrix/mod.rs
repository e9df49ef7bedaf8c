//! The AWTRIX 3 MQTT API, as an adapter onto our own commands.

use schemars::JsonSchema;
use serde::Deserialize;

use crate::bridge::Bridge;
use crate::mqtt::Door;

#[derive(Clone, Debug, PartialEq, Deserialize, JsonSchema)]
#[schemars(rename = "Awtrix")]
pub struct Options {
    pub prefix: String,
}

pub fn door(_bridge: &Bridge) -> Option<Box<dyn Door>> {
    None
}
