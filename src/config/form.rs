//! A display's settings as the fields of a form, derived from the configuration's schema.

use serde_json::{Value, json};

use crate::catalogue::{FAMILIES, wall::WALL};
use crate::input;

/// Each family, and the wall, with its fields; `docs/web.md` describes them. Pages have an editor of their own.
pub fn display_types() -> Value {
    let schema = super::schema();
    let variants = schema["$defs"]["Display"]["oneOf"].as_array().into_iter().flatten();
    let describe = |(family, variant): (&crate::catalogue::Family, &Value)| {
        let mut fields = fields(variant, &schema);
        fields.retain(|field| field["key"] != "type" && field["key"] != "pages");
        if *family == WALL {
            // A wall takes these from its tiles, and no kind of field holds rows.
            fields.retain(|field| {
                ["size", "address", "simulated", "tiles"].iter().all(|key| field["key"] != *key)
            });
        }
        for field in &mut fields {
            field["own"] = (family.option_keys)().iter().any(|key| field["key"] == *key).into();
        }
        json!({ "type": family.name, "manufacturer": family.manufacturer, "fields": fields })
    };
    FAMILIES.into_iter().chain([&WALL]).zip(variants).map(describe).collect()
}

fn fields(object: &Value, root: &Value) -> Vec<Value> {
    let field = |(key, property): (&String, &Value)| {
        let schema = resolve(property, root);
        let mut field = json!({
            "key": key,
            "description": property.get("description").or(schema.get("description")).unwrap_or(&json!("")),
            "required": object["required"].as_array().is_some_and(|keys| keys.iter().any(|it| it == key)),
        });
        let kind = if input::is_secret_key(key) {
            "secret"
        } else if key == "rotation" {
            // The schema takes any integer, since other spellings of these angles are read too.
            field["choices"] = json!([0, 90, 180, 270]);
            "choice"
        } else if let Some(choices) = choices(schema) {
            field["choices"] = choices;
            "choice"
        } else if schema["properties"].is_object() {
            field["fields"] = fields(schema, root).into();
            "group"
        } else if let Some(choices) = choices(resolve(&schema["additionalProperties"], root)) {
            field["choices"] = choices;
            "map"
        } else {
            plain_kind(schema)
        };
        field["kind"] = kind.into();
        for (name, bound) in [("min", "minimum"), ("max", "maximum")] {
            if let Some(bound) = schema.get(bound) {
                field[name] = bound.clone();
            }
        }
        field
    };
    object["properties"].as_object().into_iter().flatten().map(field).collect()
}

/// Follows references. Of several alternatives it takes the first that is not null.
fn resolve<'a>(schema: &'a Value, root: &'a Value) -> &'a Value {
    let referred = schema["$ref"].as_str().and_then(|path| root.pointer(path.trim_start_matches('#')));
    let first = || schema["anyOf"].as_array()?.iter().find(|variant| variant["type"] != "null");
    referred.or_else(first).map_or(schema, |inner| resolve(inner, root))
}

/// An enum whose variants have descriptions is written as `oneOf`.
fn choices(schema: &Value) -> Option<Value> {
    let variants = schema["oneOf"].as_array().map_or(std::slice::from_ref(schema), Vec::as_slice);
    let listed = variants
        .iter()
        .flat_map(|variant| variant["enum"].as_array().into_iter().flatten().chain(variant.get("const")));
    let choices: Vec<_> = listed.filter(|choice| !choice.is_null()).cloned().collect();
    (!choices.is_empty()).then(|| choices.into())
}

fn plain_kind(schema: &Value) -> &'static str {
    let types = schema["type"].as_array().map_or(std::slice::from_ref(&schema["type"]), Vec::as_slice);
    match types.first().and_then(Value::as_str) {
        Some("boolean") => "boolean",
        Some("integer") => "integer",
        Some("number") => "number",
        Some("array") => "list",
        _ => "text",
    }
}
