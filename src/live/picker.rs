//! The list of all entities, for the web page's picker and its starter playlist.
//!
//! It is large and seldom wanted, so it is read on a connection of its own and not kept.

use std::collections::{BTreeSet, HashMap};
use std::{sync::Arc, time::Duration};

use serde::Serialize;
use serde_json::{Value, json};

use super::entity::{self, Lookup, naming};
use super::home::{Entity, Query, Transport};
use crate::bridge::{Bridge, HomeAssistantState};
use crate::command::sourced::View;
use crate::command::{Code, Problem};
use crate::homeassistant_api::{self, ConnectError, Connection};

const TIMEOUT: Duration = Duration::from_secs(30);
/// These have no state worth showing.
const STATELESS: [&str; 15] = [
    "ai_task",
    "assist_satellite",
    "automation",
    "button",
    "conversation",
    "event",
    "input_button",
    "notify",
    "scene",
    "script",
    "stt",
    "tag",
    "tts",
    "wake_word",
    "zone",
];
/// What the starter playlist looks for, best first.
const STARTER_CLASSES: [&str; 5] = ["temperature", "power", "carbon_dioxide", "humidity", "pm25"];
const MAX_STARTER_SENSORS: usize = 4;

#[derive(Debug, Serialize)]
pub struct Listed {
    id: String,
    name: String,
    domain: String,
    device_class: Option<String>,
    area: Option<String>,
    /// As a page would show it.
    state: String,
    icon: Option<String>,
    /// False for one that is hidden, diagnostic or without a state.
    suits: bool,
    numeric: bool,
    views: Vec<View>,
    #[serde(skip)]
    available: bool,
}

/// Those that suit a page come first, and then the order is by name.
pub async fn entities(bridge: &Bridge) -> Result<Vec<Listed>, Problem> {
    let config = bridge.config();
    let away = |message: String| Problem::new(Code::Disconnected, message);
    let server = config.home_assistant_api.server.as_ref();
    let server = server
        .ok_or_else(|| away("Home Assistant is not connected; enter its address and a token".into()))?;
    // After a reload this is another `Server`, which does not know of the refusal.
    if bridge.home_assistant().state == HomeAssistantState::Refused {
        return Err(away(ConnectError::Refused.to_string()));
    }
    let language = config.language.clone().map(String::from);
    let list = async { list(&mut homeassistant_api::connect(server).await?, language).await };
    match tokio::time::timeout(TIMEOUT, list).await {
        Ok(list) => list.map_err(|error| away(error.to_string())),
        Err(_) => Err(away("Home Assistant did not list its entities in time; try again".into())),
    }
}

/// A clock, the weather and a few sensors, each with a `name`, a `title` and its `page`.
pub async fn starter(bridge: &Bridge) -> Result<Vec<Value>, Problem> {
    let mut pages = vec![json!({ "name": "clock", "title": "Clock", "page": { "face": "digital" } })];
    if bridge.config().home_assistant_api.server.is_none() {
        return Ok(pages);
    }
    let mut entities = entities(bridge).await?;
    entities.retain(|entity| entity.suits && entity.available);
    // Someone who has put a sensor into an area cares about it.
    entities.sort_by_key(|entity| entity.area.is_none());
    if let Some(weather) = entities.iter().find(|entity| entity.domain == "weather") {
        pages.push(json!({ "name": "weather", "title": weather.name, "page": { "entity": weather.id } }));
    }
    // The best of each class comes before the second of any.
    let mut sensors = Vec::new();
    for (order, class) in STARTER_CLASSES.into_iter().enumerate() {
        let of_class = entities.iter().filter(|entity| entity.domain == "sensor" && entity.numeric);
        let of_class = of_class.filter(|entity| entity.device_class.as_deref() == Some(class));
        sensors.extend(of_class.enumerate().map(|(rank, entity)| ((rank, order), entity)));
    }
    sensors.sort_by_key(|(rank, _)| *rank);
    pages.extend(sensors.into_iter().take(MAX_STARTER_SENSORS).map(|(_, sensor)| {
        let name: String = sensor.id.trim_start_matches("sensor.").chars().take(64).collect();
        json!({ "name": name, "title": sensor.name, "page": { "entity": sensor.id } })
    }));
    Ok(pages)
}

async fn list(connection: &mut Connection, language: Option<String>) -> Result<Vec<Listed>, ConnectError> {
    let mut ask = async |kind: &str| call(connection, json!({ "type": kind })).await;
    let mut states = ask("get_states").await?;
    let registry = ask("config/entity_registry/list_for_display").await?;
    let (devices, areas) =
        (ask("config/device_registry/list").await?, ask("config/area_registry/list").await?);
    let (registry, devices, areas) =
        (by(&registry["entities"], "ei"), by(&devices, "id"), by(&areas, "area_id"));

    let entity = |state: &mut Value| {
        let Value::Object(attributes) = state.get_mut("attributes")?.take() else { return None };
        let (id, state) = (state["entity_id"].as_str()?.to_owned(), state["state"].as_str()?.to_owned());
        Some(Entity { id, state, attributes, updated: 0.0 })
    };
    let entities: Vec<_> = states.as_array_mut().into_iter().flatten().filter_map(entity).collect();
    let mut tables = Tables { language, known: HashMap::new(), missing: BTreeSet::new() };
    for entity in &entities {
        let entry = registry.get(entity.id.as_str()).copied().unwrap_or(&Value::Null);
        let entry =
            json!({ "platform": entry["pl"], "translation_key": entry["tk"], "precision": entry["dp"] });
        tables.known.insert(Query::Registry(entity.id.clone()), Arc::new(entry));
    }
    // The words that are asked for depend on the language.
    tables.look_up(Query::Config);
    loop {
        for query in std::mem::take(&mut tables.missing) {
            let Transport::Command(command) = query.transport(jiff::Timestamp::UNIX_EPOCH) else { continue };
            let table = query.digest(call(connection, command).await?).and_then(Result::ok);
            tables.known.insert(query, Arc::new(table.unwrap_or_default()));
        }
        let describe = |entity: &Entity| {
            let entry = registry.get(entity.id.as_str()).copied().unwrap_or(&Value::Null);
            let area =
                entry["ai"].as_str().or_else(|| devices.get(entry["di"].as_str()?)?["area_id"].as_str());
            describe(&mut tables, entity, entry, area.and_then(|area| areas.get(area)?["name"].as_str()))
        };
        let mut listed: Vec<_> = entities.iter().map(describe).collect();
        if tables.missing.is_empty() {
            listed.sort_by_cached_key(|entity| (!entity.suits, entity.name.to_lowercase()));
            return Ok(listed);
        }
    }
}

/// In `entry`, `hb` marks a hidden entity, and `ec` one for configuration or diagnosis.
fn describe(tables: &mut Tables, entity: &Entity, entry: &Value, area: Option<&str>) -> Listed {
    let domain = entity.domain();
    let (word, unit) = (naming::state_word(tables, entity), entity.text("unit_of_measurement"));
    let features = entity.attribute("supported_features").as_u64().unwrap_or_default();
    let forecasts = [(View::Daily, 5), (View::Hourly, 2), (View::Rain, 2)].into_iter();
    let views = match domain {
        "weather" => forecasts
            .filter(|(_, bits)| features & bits != 0)
            .map(|(view, _)| view)
            .chain([View::Now])
            .collect(),
        "calendar" | "todo" | "media_player" | "climate" | "water_heater" | "timer" | "camera" => {
            vec![View::Value]
        }
        _ => Vec::from_iter(entity::price_list(entity).map(|_| View::Prices)),
    };
    Listed {
        id: entity.id.clone(),
        name: naming::name(entity),
        domain: domain.to_owned(),
        device_class: entity.text("device_class").map(str::to_owned),
        area: area.map(str::to_owned),
        state: entity::with_unit(
            &word,
            naming::precision(tables, entity).map(|decimals| decimals as usize),
            unit,
        ),
        icon: naming::icon(tables, entity),
        suits: !STATELESS.contains(&domain) && entry["hb"] != true && entry["ec"].is_null(),
        numeric: unit.is_some() || (entity.state.parse::<f64>().is_ok() && domain != "todo"),
        views,
        available: !["unavailable", "unknown"].contains(&entity.state.as_str()),
    }
}

/// The tables of words and icons that have been fetched, and those that turned out to be needed too.
struct Tables {
    language: Option<String>,
    known: HashMap<Query, Arc<Value>>,
    missing: BTreeSet<Query>,
}

impl Lookup for Tables {
    fn look_up(&mut self, query: Query) -> Option<Arc<Value>> {
        let table = self.known.get(&query).cloned();
        self.missing.extend(table.is_none().then_some(query));
        table
    }

    fn chosen_language(&self) -> Option<&str> {
        self.language.as_deref()
    }
}

/// The command's result, which is null where it failed.
async fn call(connection: &mut Connection, command: Value) -> Result<Value, ConnectError> {
    let id = connection.send(command).await?;
    loop {
        let mut message = connection.receive().await?;
        if message["id"] == id {
            return Ok(message["result"].take());
        }
    }
}

/// The rows of a list, by the text under `key`.
fn by<'a>(rows: &'a Value, key: &str) -> HashMap<&'a str, &'a Value> {
    rows.as_array().into_iter().flatten().filter_map(|row| Some((row[key].as_str()?, row))).collect()
}
