//! The page that suits each kind of entity.

mod energy;
mod kinds;
pub mod naming;

use std::time::Duration;

pub use energy::energy;
pub use kinds::price_list;
pub use naming::Lookup;
use serde_json::{Map, Value, json};

use super::home::{Entity, Query};
use super::reader::Reader;
use crate::command::sourced::{EntitySource, SOLE_VALUE, View};
use crate::input::{self, quoted};
use crate::render::page::Page;
use crate::template::{self, Reading};

type Keys = Map<String, Value>;

/// What an entity gives a page.
pub struct Shown {
    pub keys: Keys,
    /// Its value, for templates and charts. `None` while it is unavailable.
    pub reading: Option<Reading>,
    /// Since it last changed.
    pub age: Option<Duration>,
}

/// `own` holds the keys that the user has written beside the entity.
pub fn page(reader: &mut Reader, source: &EntitySource, own: &Keys) -> Shown {
    let Some(entity) = reader.entity(&source.id) else { return unavailable(reader, &source.id) };
    let Some(mut keys) = value(reader, &entity, source) else { return unavailable(reader, &source.id) };
    let reading = reading(&entity, source, &keys, own);
    let asks_for_value = source.view == Some(View::Value) || source.attribute.is_some();
    if own.get("text").is_some_and(|text| template::mentions(text, SOLE_VALUE)) {
        keys.retain(|key, _| key == "icon");
    } else if !asks_for_value {
        kinds::refine(reader, &entity, source.view, &mut keys);
    }
    keys.extend(time_zone(reader));
    let age = reader.now.as_duration().as_secs_f64() - entity.updated;
    Shown { keys, reading: Some(reading), age: Some(Duration::try_from_secs_f64(age).unwrap_or_default()) }
}

/// The entity's last known name and icon, with `--` for a value.
pub fn unavailable(reader: &mut Reader, id: &str) -> Shown {
    let mut entity = reader.data.home.last_known(id).as_deref().cloned().unwrap_or_default();
    entity.id = id.to_owned();
    // An icon that goes by the state would show the old one.
    entity.state = "unavailable".into();
    let icon = naming::icon(reader, &entity);
    let keys = keys(json!({ "label": naming::name(&entity), "icon": icon, "value": "unavailable" }));
    Shown { keys, reading: None, age: None }
}

/// The attribute that holds the entity's number, where its state does not.
pub fn charted_attribute(source: &EntitySource) -> Option<&str> {
    source.attribute.as_deref().or(match source.id.split('.').next() {
        Some("weather") => Some("temperature"),
        Some("climate" | "water_heater") => Some("current_temperature"),
        _ => None,
    })
}

/// The entity as a plain value with its label, icon and unit. `None` while it has none.
fn value(reader: &mut Reader, entity: &Entity, source: &EntitySource) -> Option<Keys> {
    // These are `unknown` while they have their attributes, or their pictures.
    let needs_state =
        source.attribute.is_none() && !["weather", "climate", "image"].contains(&entity.domain());
    if entity.state == "unavailable" || (needs_state && ["unknown", ""].contains(&entity.state.as_str())) {
        reader.notes.remarks.push(format!("{} is {} in Home Assistant", entity.id, quoted(&entity.state)));
        return None;
    }
    let mut page = keys(json!({ "label": naming::name(entity), "icon": naming::icon(reader, entity) }));
    let Some(name) = &source.attribute else {
        let is_number = entity.state.parse::<f64>().is_ok();
        page.extend(keys(json!({
            "value": naming::state_word(reader, entity),
            "unit": entity.text("unit_of_measurement").filter(|_| is_number),
            "decimals": naming::precision(reader, entity).filter(|_| is_number),
        })));
        return Some(page);
    };
    let value = match entity.attribute(name) {
        Value::Null => {
            let near = input::nearest(name, entity.attributes.keys().map(String::as_str));
            let hint = near.map(|near| format!("; did you mean {}?", quoted(near))).unwrap_or_default();
            reader.notes.remarks.push(format!("{} has no attribute {} now{hint}", entity.id, quoted(name)));
            return None;
        }
        value @ (Value::String(_) | Value::Number(_)) => value.clone(),
        other => other.to_string().into(),
    };
    page.extend(keys(json!({ "value": value, "unit": attribute_unit(reader, entity, name) })));
    Some(page)
}

fn attribute_unit(reader: &mut Reader, entity: &Entity, name: &str) -> Option<String> {
    match entity.text(&format!("{name}_unit")) {
        Some(unit) => Some(unit.to_owned()),
        None if name.ends_with("temperature") => {
            reader.look_up(Query::Config)?["temperature_unit"].as_str().map(str::to_owned)
        }
        None => ["humidity", "battery_level"].iter().any(|end| name.ends_with(end)).then(|| "%".into()),
    }
}

fn reading(entity: &Entity, source: &EntitySource, page: &Keys, own: &Keys) -> Reading {
    let key = |name: &str| own.get(name).or(page.get(name)).unwrap_or(&Value::Null);
    let attribute = charted_attribute(source).map(|name| entity.attribute(name));
    let raw = attribute.cloned().unwrap_or_else(|| entity.state.as_str().into());
    let written =
        input::from_value::<String>(attribute.or(page.get("value")).unwrap_or(&raw)).unwrap_or_default();
    let shown = with_unit(&written, input::from_value(key("decimals")).ok(), key("unit").as_str());
    let whole = |number: f64| {
        if number.fract() == 0.0 && number.abs() < 1e15 { json!(number as i64) } else { json!(number) }
    };
    Reading { value: number(&raw).map_or(raw, whole), shown }
}

/// A state as one piece of text, such as `15.6 °C`.
pub fn with_unit(state: &str, decimals: Option<usize>, unit: Option<&str>) -> String {
    let Some(number) = number(&state.into()) else { return state.to_owned() };
    let digits = decimals.map_or(state.to_owned(), |decimals| format!("{number:.*}", decimals.min(6)));
    match unit.unwrap_or_default() {
        unit @ ("" | "%" | "°") => digits + unit,
        unit => format!("{digits} {unit}"),
    }
}

/// What a template that Home Assistant renders gives a page.
pub fn template(reader: &mut Reader, template: &str, view: Option<View>, own: &Keys) -> Keys {
    let typed = matches!(view, Some(View::List | View::Page));
    let result = reader.require(Query::Template { template: template.to_owned(), typed }, "the template");
    let as_value =
        view.is_some() || ["label", "unit", "gauge", "thresholds"].iter().any(|key| own.contains_key(*key));
    let mut page = match (view, result.as_deref()) {
        (Some(View::List), Some(list @ Value::Array(_))) => keys(json!({ "list": list })),
        (Some(View::Page), Some(Value::Object(page))) => {
            let is_page_key = |key: &str| input::field_names::<Page>().contains(&key);
            page.iter()
                .filter(|(key, _)| is_page_key(key))
                .map(|(key, value)| (key.clone(), value.clone()))
                .collect()
        }
        (_, Some(_)) if typed => {
            let wanted = if view == Some(View::List) { "a list" } else { "a mapping of page keys" };
            reader.notes.faults.push(format!("with this `view`, the template must give {wanted}"));
            keys(json!({ "value": "unavailable" }))
        }
        (_, Some(text)) => keys(json!({ if as_value { "value" } else { "text" }: text })),
        (_, None) => keys(json!({ "value": "unavailable" })),
    };
    if let Some((key, zone)) = time_zone(reader) {
        page.entry(key).or_insert(zone);
    }
    page
}

/// The page key that makes times local to Home Assistant.
fn time_zone(reader: &mut Reader) -> Option<(String, Value)> {
    let config = reader.look_up(Query::Config)?;
    let zone = config["time_zone"].as_str().filter(|zone| jiff::tz::TimeZone::get(zone).is_ok())?;
    Some(("time_zone".into(), zone.into()))
}

/// A number, or text that is one.
pub fn number(value: &Value) -> Option<f64> {
    value.as_f64().or_else(|| value.as_str()?.trim().parse().ok()).filter(|number: &f64| number.is_finite())
}

/// The entries of an object that are not null.
fn keys(object: Value) -> Keys {
    let Value::Object(mut keys) = object else { return Keys::new() };
    keys.retain(|_, value| !value.is_null());
    keys
}
