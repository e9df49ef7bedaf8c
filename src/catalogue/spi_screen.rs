//! DiceMaster displays.

use schemars::JsonSchema;
use serde::Deserialize;

use super::{Equipment, Family, Setup};
use crate::input::{self, InputError};

pub const FAMILY: Family = Family {
    name: "spi-screen",
    manufacturer: "DiceMaster",
    option_keys: input::field_names::<Options>,
    option_schema: Options::json_schema,
    equip,
    recognise: |_| None,
};

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
struct Options {}

fn equip(_setup: &Setup) -> Result<Equipment, InputError> {
    Err(InputError::new("not built yet"))
}
