//! The JSON Schema of the commands' payloads.

use schemars::SchemaGenerator;
use serde_json::{Map, Value, json};

use super::parse::{Goto, WhichIndicator};
use super::{DeviceCommandKind, Light, Play, Release, Settings, SourcedPage, TimedPage};
use crate::render::media::{Fit, ImageWithOptions};
use crate::render::page::Indicator;

/// Each of its `properties` is a command's name, and describes that command's JSON payload.
pub fn schema() -> Value {
    let mut generator = SchemaGenerator::default();
    let card = generator.subschema_for::<TimedPage>();
    let fit = json!({"properties": {"fit": generator.subschema_for::<Fit>()}});
    let indicator = [generator.subschema_for::<WhichIndicator>(), generator.subschema_for::<Indicator>()];
    let mut commands: Map<String, Value> = [
        ("set", generator.subschema_for::<Light>().to_value()),
        ("image", json!({"allOf": [generator.subschema_for::<ImageWithOptions>(), fit]})),
        ("show", json!(card)),
        ("notify", json!(card)),
        ("page", json!({ "anyOf": [card, generator.subschema_for::<SourcedPage>()] })),
        ("goto", generator.subschema_for::<Goto>().to_value()),
        ("play", generator.subschema_for::<Play>().to_value()),
        ("settings", generator.subschema_for::<Settings>().to_value()),
        ("indicator", json!({ "allOf": indicator })),
        ("release", generator.subschema_for::<Release>().to_value()),
    ]
    .into_iter()
    .map(|(name, schema)| (name.to_owned(), schema))
    .collect();
    for kind in DeviceCommandKind::ALL {
        commands.insert(kind.name().into(), kind.schema(&mut generator).to_value());
    }
    json!({
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "pixelbridge commands",
        "description": "Each property is the JSON payload of the command of that name. Any may also hold an `id`.",
        "type": "object",
        "properties": commands,
        "$defs": generator.take_definitions(true),
    })
}
