//! The energy page, from the sensors that the user has named in Home Assistant's energy settings.

use serde_json::{Value, json};

use super::{Keys, keys, number};
use crate::command::sourced::read_id;
use crate::live::home::Query;
use crate::live::reader::Reader;

/// Shows power where the settings name power sensors, and otherwise today's totals.
pub fn energy(reader: &mut Reader) -> Keys {
    let unavailable = || keys(json!({ "icon": "mdi:flash", "value": "unavailable" }));
    let Some(settings) = reader.require(Query::EnergySettings, "the energy settings") else {
        return unavailable();
    };
    let mut power = Keys::new();
    for kind in ["solar", "grid", "battery", "home"] {
        power.extend(
            combined(reader, &sensors(&settings, kind, "stat_rate"), false).map(|watts| (kind.into(), watts)),
        );
    }
    if !power.is_empty() {
        let charge = combined(reader, &sensors(&settings, "battery", "stat_soc"), true);
        power.extend(charge.map(|percent| ("charge".into(), percent)));
        return keys(json!({ "energy": power }));
    }

    let totals = [
        ("solar", "stat_energy_from", "mdi:solar-power"),
        ("grid", "stat_energy_from", "mdi:transmission-tower-import"),
        ("grid", "stat_energy_to", "mdi:transmission-tower-export"),
        ("battery", "stat_energy_from", "mdi:home-battery"),
    ];
    let mut parts = Vec::new();
    for (kind, key, icon) in totals {
        let today = |id: &&str| {
            let change = reader.require(Query::EnergyToday((*id).to_owned()), id)?;
            // A meter that has no statistics for today has not moved.
            Some(number(&change).unwrap_or_default())
        };
        let meters: Vec<_> = sensors(&settings, kind, key).iter().map(today).collect();
        if !meters.is_empty() {
            let total = meters.into_iter().sum::<Option<f64>>().map_or("unavailable".into(), Value::from);
            parts.push(json!({ "icon": icon, "value": total, "unit": "kWh", "decimals": 1 }));
        }
    }
    if parts.is_empty() {
        reader
            .notes
            .faults
            .push("the energy settings name no sensors; add them under Settings, Dashboards, Energy".into());
        return unavailable();
    }
    keys(json!({ "parts": parts }))
}

/// The ids under `key` in the sources of one kind. Older releases nest a grid's meters in lists.
fn sensors<'a>(settings: &'a Value, kind: &str, key: &str) -> Vec<&'a str> {
    let sources = settings.as_array().into_iter().flatten().filter(|source| source["type"] == kind);
    let nested = |source: &'a Value| {
        let lists = ["flow_from", "flow_to", "power"].into_iter().filter_map(|list| source[list].as_array());
        std::iter::once(source).chain(lists.flatten())
    };
    sources.flat_map(nested).filter_map(|entry| entry[key].as_str()).collect()
}

/// The sum or the mean of the sensors, with power in watts. One that is unavailable makes the result so.
fn combined(reader: &mut Reader, ids: &[&str], mean: bool) -> Option<Value> {
    let read = |id: &&str| {
        let entity = reader.entity(&read_id(&(*id).into()).ok()?)?;
        let factor = match entity.text("unit_of_measurement") {
            Some("mW") => 1e-3,
            Some("kW") => 1e3,
            Some("MW") => 1e6,
            _ => 1.0,
        };
        Some(number(&entity.state.as_str().into())? * factor)
    };
    let values: Vec<_> = ids.iter().map(read).collect();
    let divisor = if mean { values.len() as f64 } else { 1.0 };
    let total = values.into_iter().sum::<Option<f64>>();
    (!ids.is_empty())
        .then(|| total.map_or("unavailable".into(), |total| json!((total / divisor).round() as i64)))
}
