//! Payloads of what a device does by its own clock.

use schemars::JsonSchema;
use serde::Deserialize;

use super::Marquee;

#[derive(Clone, Debug, PartialEq, Deserialize, JsonSchema)]
pub struct Alarm {
    pub page: Option<Marquee>,
}

#[derive(Clone, Debug, PartialEq, Deserialize, JsonSchema)]
pub struct Schedule {}

impl Schedule {
    pub fn pages_mut(&mut self) -> Vec<&mut Marquee> {
        Vec::new()
    }
}

#[derive(Clone, Debug, PartialEq, Deserialize, JsonSchema)]
pub struct Eco {}
