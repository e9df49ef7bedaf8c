//! Payloads for LED strips, raw commands and text batches.

use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Clone, Debug, PartialEq, Deserialize, JsonSchema)]
pub struct Strip {}

#[derive(Clone, Debug, PartialEq, Deserialize, JsonSchema)]
pub struct Raw {}

#[derive(Clone, Debug, PartialEq, Deserialize, JsonSchema)]
pub struct Labels {}

#[derive(Clone, Debug, PartialEq, Deserialize, JsonSchema)]
pub struct Backlight {}
