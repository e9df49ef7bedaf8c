//! The entities that make more of a page than a value.

use serde_json::{Value, json};

use super::{Keys, attribute_unit, keys, naming, number};
use crate::command::sourced::View;
use crate::live::home::{Answer, Entity, Query};
use crate::live::reader::Reader;

/// Bits of a weather entity's `supported_features`.
const FORECASTS: [(&str, u64); 3] = [("daily", 1), ("twice_daily", 4), ("hourly", 2)];

/// Turns `page`, which shows the entity's state, into the page for its domain.
pub fn refine(reader: &mut Reader, entity: &Entity, view: Option<View>, page: &mut Keys) {
    let id = &entity.id;
    let (kept, new): (&[&str], Value) = match entity.domain() {
        _ if view == Some(View::Prices) => match price_list(entity) {
            Some(prices) => (&["label", "unit"], json!({ "prices": prices })),
            None => {
                return reader.notes.faults.push(format!("{id} has no list of prices among its attributes"));
            }
        },
        "weather" => (&[], weather(reader, entity, view)),
        "calendar" => (&["label", "icon"], or_unavailable("agenda", agenda(reader, entity))),
        "todo" => {
            let items = reader.require(Query::Todo(id.clone()), id);
            (&["label", "icon"], or_unavailable("list", items.as_deref().cloned()))
        }
        "timer" => match (entity.state.as_str(), entity.text("finishes_at"), entity.text("remaining")) {
            ("active", Some(end), _) => (&["label", "icon"], json!({ "until": end })),
            ("paused", _, Some(left)) => {
                let left =
                    left.strip_prefix("0:").map_or(left, |rest| rest.strip_prefix('0').unwrap_or(rest));
                (&["label", "icon"], json!({ "value": left }))
            }
            _ => return,
        },
        "media_player" if ["playing", "paused", "buffering"].contains(&entity.state.as_str()) => {
            (&[], playing(reader, entity))
        }
        "camera" | "image" => match snapshot(reader, entity) {
            Some(image) => (&[], json!({ "image": image, "fit": "cover" })),
            None => (&["label", "icon"], json!({ "value": "unavailable" })),
        },
        "person" | "device_tracker" => match picture(reader, entity, "") {
            Some(face) => (&["label", "value"], json!({ "image": face })),
            None => return,
        },
        "climate" | "water_heater" => match climate(reader, entity) {
            Some(climate) => (&["label", "icon"], climate),
            None => return,
        },
        _ => return,
    };
    page.retain(|key, _| kept.contains(&key.as_str()));
    page.extend(keys(new));
}

fn or_unavailable(key: &str, data: Option<Value>) -> Value {
    data.map_or(json!({ "value": "unavailable" }), |data| json!({ key: data }))
}

fn weather(reader: &mut Reader, entity: &Entity, view: Option<View>) -> Value {
    let features = entity.attribute("supported_features").as_u64().unwrap_or_default();
    let suits = |kind: &str| match view {
        Some(View::Now) => false,
        Some(View::Hourly | View::Rain) => kind == "hourly",
        Some(View::Daily) => kind != "hourly",
        _ => true,
    };
    let kind = FORECASTS.into_iter().find(|(kind, bit)| features & bit != 0 && suits(kind));
    if kind.is_none() && view.is_some_and(|view| view != View::Now) {
        reader.notes.faults.push(format!("{} has no forecast for this `view`; choose another", entity.id));
    }
    let rows = kind
        .and_then(|(kind, _)| reader.require(Query::Forecast { id: entity.id.clone(), kind }, &entity.id));
    let rows = rows.as_deref().filter(|rows| rows.get(0).is_some());
    if let (Some(View::Rain), Some(Value::Array(rows))) = (view, rows) {
        let millimetres = if entity.text("precipitation_unit") == Some("in") { 25.4 } else { 1.0 };
        let hour = |row: &Value| {
            let amount = number(&row["precipitation"]).unwrap_or_default() * millimetres;
            json!({ "datetime": row["datetime"], "precipitation": amount })
        };
        return json!({ "rain": rows.iter().map(hour).collect::<Value>() });
    }
    let is_condition = entity.state != "unknown" && !entity.state.contains([':', '/']);
    json!({
        "icon": is_condition.then_some(&entity.state),
        "value": number(entity.attribute("temperature")).map_or("unavailable".into(), |_| entity.attribute("temperature").clone()),
        "unit": entity.text("temperature_unit"),
        "forecast": rows,
    })
}

fn agenda(reader: &mut Reader, entity: &Entity) -> Option<Value> {
    let id = entity.id.clone();
    let query = match reader.ask(Query::Calendar(id.clone())) {
        Answer::Failed(_) => Query::PolledCalendar { id, updated: entity.updated.to_bits() },
        _ => Query::Calendar(id),
    };
    reader.require(query, &entity.id).as_deref().cloned()
}

fn playing(reader: &mut Reader, entity: &Entity) -> Value {
    let first = |names: &[&str]| names.iter().find_map(|name| entity.text(name));
    let title = first(&["media_title", "media_channel", "app_name"])
        .map_or_else(|| naming::name(entity), str::to_owned);
    let playing = keys(json!({
        "title": title,
        "artist": first(&["media_artist", "media_series_title", "media_album_artist"]),
        "position": number(entity.attribute("media_position")),
        "duration": number(entity.attribute("media_duration")),
        "position_at": entity.text("media_position_updated_at"),
        "paused": entity.state != "playing",
    }));
    json!({ "playing": playing, "image": picture(reader, entity, "") })
}

fn climate(reader: &mut Reader, entity: &Entity) -> Option<Value> {
    let current = entity.attributes.get("current_temperature").filter(|current| current.is_number())?;
    let degrees = |name| number(entity.attribute(name));
    let target = match (degrees("temperature"), degrees("target_temp_low").zip(degrees("target_temp_high"))) {
        _ if entity.state == "off" => None,
        (Some(target), _) => Some(format!("→ {target}°")),
        (None, range) => range.map(|(low, high)| format!("→ {low}-{high}°")),
    };
    let target = target.map(|target| naming::with_decimal_mark(reader, &target));
    let mode = naming::state_word(reader, entity);
    let unit = attribute_unit(reader, entity, "temperature");
    Some(json!({ "value": current, "unit": unit, "text": target.unwrap_or(mode) }))
}

/// A camera is asked for pictures only while its page is on screen or next, so none is ever old.
fn snapshot(reader: &mut Reader, entity: &Entity) -> Option<Value> {
    if entity.domain() == "image" {
        return picture(reader, entity, &entity.state);
    }
    reader.notes.has_camera = true;
    if !reader.near_screen {
        return None;
    }
    let (id, size) = (&entity.id, reader.size);
    let path = format!("/api/camera_proxy/{id}?width={}&height={}", size.width, size.height);
    Some(json!({ "base64": reader.request(Query::Snapshot(path), id)? }))
}

/// The entity's picture, as a page's `image`. Another `version` is fetched anew.
fn picture(reader: &mut Reader, entity: &Entity, version: &str) -> Option<Value> {
    let address = entity.text("entity_picture_local").or(entity.text("entity_picture"))?;
    if !address.starts_with('/') {
        // The display fetches it without our token, and only if `media.allow_hosts` has its host.
        return address.starts_with("http").then(|| json!({ "url": address }));
    }
    // The token in the query changes every few minutes while the picture stays, and ours does as well.
    let (path, query) = address.split_once('?').unwrap_or((address, ""));
    let query: Vec<_> = query.split('&').filter(|pair| !pair.starts_with("token=")).collect();
    let path = format!("{path}?{}", query.join("&")).trim_end_matches('?').to_owned();
    Some(
        json!({ "base64": reader.request(Query::Picture { path, version: version.to_owned() }, &entity.id)? }),
    )
}

/// Prices have no standard in Home Assistant. These are the attributes of the common integrations.
pub fn price_list(entity: &Entity) -> Option<Value> {
    let rows = |name: &&str| entity.attribute(name).as_array().into_iter().flatten();
    let entry = |row: &Value| {
        let start = ["start", "start_time", "startsAt", "time", "hour", "from"]
            .iter()
            .find_map(|key| row[key].as_str())?;
        let price = ["value", "price", "total", "price_per_kwh"].iter().find_map(|key| number(&row[key]))?;
        Some(json!({ "start": start, "value": price }))
    };
    let timed = [&["raw_today", "raw_tomorrow"][..], &["prices"], &["data"], &["today", "tomorrow"]];
    let timed = timed.iter().map(|names| names.iter().flat_map(rows).filter_map(entry).collect::<Vec<_>>());
    let plain = std::iter::once_with(|| rows(&"today").filter(|price| price.is_number()).cloned().collect());
    timed.chain(plain).find(|prices| prices.len() > 1).map(Value::from)
}
