//! All that we ask Home Assistant besides states: each question, and the part of its answer that we keep.
//!
//! Every command here is open to a user who is no administrator.

use std::time::Duration;

use jiff::{SignedDuration, Timestamp};
use serde_json::{Map, Value, json};

use crate::live::entity::number;

/// Far enough for a bin that is emptied once a month.
const CALENDAR_SPAN: SignedDuration = SignedDuration::from_hours(35 * 24);
const MAX_ROWS: usize = 48;
/// Starts each template, so that Home Assistant does not turn a result such as `1.50` into a number.
const TEXT_MARK: char = '|';

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Query {
    /// The language, the time zone and the unit of temperature.
    Config,
    /// An entity's `platform`, `translation_key` and `precision`.
    Registry(String),
    /// The words for states. The category is `entity` for an integration's own, or `entity_component`.
    Words {
        language: String,
        category: &'static str,
        integration: String,
    },
    Icons {
        category: &'static str,
        integration: String,
    },
    Forecast {
        id: String,
        kind: &'static str,
    },
    Calendar(String),
    /// For releases that have no subscription to a calendar. A new `updated` makes it a new question.
    PolledCalendar {
        id: String,
        updated: u64,
    },
    Todo(String),
    /// Unless it is `typed`, the result is text.
    Template {
        template: String,
        typed: bool,
    },
    History {
        id: String,
        attribute: Option<String>,
        seconds: u64,
    },
    /// A sensor's averages, which are far fewer than its states.
    Statistics {
        id: String,
        seconds: u64,
    },
    EnergySettings,
    /// How far a meter has moved today, in kWh.
    EnergyToday(String),
    /// In base64. A new `version` makes it a new question.
    Picture {
        path: String,
        version: String,
    },
    /// A picture that keeps changing.
    Snapshot(String),
}

pub enum Transport {
    Command(Value),
    /// An HTTP request for this path.
    Picture(String),
}

impl Query {
    pub fn transport(&self, now: Timestamp) -> Transport {
        let after = |duration| now.checked_add(duration).unwrap_or(now);
        let ago = |seconds: &u64| after(SignedDuration::from_secs(-(*seconds as i64)));
        Transport::Command(match self {
            Self::Config => json!({ "type": "get_config" }),
            Self::Registry(id) => json!({ "type": "config/entity_registry/get_entries", "entity_ids": [id] }),
            Self::Words { language, category, integration } => json!({
                "type": "frontend/get_translations",
                "language": language,
                "category": category,
                "integration": [integration],
            }),
            Self::Icons { category, integration } => {
                json!({ "type": "frontend/get_icons", "category": category, "integration": [integration] })
            }
            Self::Forecast { id, kind } => {
                json!({ "type": "weather/subscribe_forecast", "entity_id": id, "forecast_type": kind })
            }
            Self::Calendar(id) => json!({
                "type": "calendar/event/subscribe",
                "entity_id": id,
                "start": now,
                "end": after(CALENDAR_SPAN),
            }),
            Self::PolledCalendar { id, .. } => json!({
                "type": "call_service",
                "domain": "calendar",
                "service": "get_events",
                "target": { "entity_id": id },
                "service_data": { "duration": { "hours": CALENDAR_SPAN.as_hours() } },
                "return_response": true,
            }),
            Self::Todo(id) => json!({ "type": "todo/item/subscribe", "entity_id": id }),
            Self::Template { template, typed } => json!({
                "type": "render_template",
                "template": if *typed { template.clone() } else { format!("{TEXT_MARK}{template}") },
                // Without this, a template that fails says nothing.
                "report_errors": true,
            }),
            Self::History { id, attribute, seconds } => json!({
                "type": "history/history_during_period",
                "entity_ids": [id],
                "start_time": ago(seconds),
                "minimal_response": attribute.is_none(),
                "no_attributes": attribute.is_none(),
                "significant_changes_only": attribute.is_none(),
            }),
            Self::Statistics { id, seconds } => json!({
                "type": "recorder/statistics_during_period",
                "statistic_ids": [id],
                "start_time": ago(seconds),
                // By default the recorder keeps the finer ones for ten days.
                "period": if *seconds <= 3 * 86_400 { "5minute" } else { "hour" },
                "types": ["mean", "state"],
            }),
            Self::EnergySettings => json!({ "type": "energy/get_prefs" }),
            Self::EnergyToday(id) => json!({
                "type": "recorder/statistic_during_period",
                "statistic_id": id,
                "calendar": { "period": "day" },
                "types": ["change"],
                "units": { "energy": "kWh" },
            }),
            Self::Picture { path, .. } | Self::Snapshot(path) => return Transport::Picture(path.clone()),
        })
    }

    /// Whether its answers come as events.
    pub fn is_subscription(&self) -> bool {
        matches!(self, Self::Forecast { .. } | Self::Calendar(_) | Self::Todo(_) | Self::Template { .. })
    }

    /// Whether its answer is still of use while Home Assistant is away.
    pub fn is_lasting(&self) -> bool {
        matches!(self, Self::Config | Self::Registry(_) | Self::Words { .. } | Self::Icons { .. })
    }

    /// How long after an answer it is asked again.
    pub fn interval(&self) -> Option<Duration> {
        Some(Duration::from_secs(match self {
            Self::Snapshot(_) => 5,
            Self::PolledCalendar { .. } | Self::EnergyToday(_) | Self::EnergySettings => 300,
            // The subscription's window of time does not move.
            Self::Calendar(_) => 6 * 3600,
            _ => return None,
        }))
    }

    /// What we keep of a result or an event. `None` where it holds no answer.
    pub fn digest(&self, answer: Value) -> Option<Result<Value, String>> {
        Some(Ok(match self {
            Self::Config => json!({
                "language": answer["language"],
                "time_zone": answer["time_zone"],
                "temperature_unit": answer["unit_system"]["temperature"],
                "location": answer["location_name"],
            }),
            Self::Registry(id) => {
                let (entry, options) = (&answer[id], &answer[id]["options"]["sensor"]);
                let precision = options["display_precision"].as_u64();
                json!({
                    "platform": entry["platform"],
                    "translation_key": entry["translation_key"],
                    "precision": precision.or(options["suggested_display_precision"].as_u64()),
                })
            }
            Self::Words { .. } => {
                let words = answer["resources"].as_object().into_iter().flatten();
                let of_states =
                    words.filter(|(key, _)| key.contains(".state.") && !key.contains(".state_attributes."));
                of_states.map(|(key, word)| (key.clone(), word.clone())).collect()
            }
            Self::Icons { integration, .. } => answer["resources"][integration].clone(),
            Self::Forecast { .. } => {
                let rows = items(&answer["forecast"]).filter(|row| row["is_daytime"] != false);
                pick(rows, &["datetime", "condition", "temperature", "templow", "precipitation"])
            }
            Self::Calendar(_) if answer["events"].is_null() => {
                return Some(Err("it cannot be read now".into()));
            }
            Self::Calendar(_) => agenda(&answer["events"]),
            Self::PolledCalendar { id, .. } => agenda(&answer["response"][id]["events"]),
            Self::Todo(_) => {
                pick(items(&answer["items"]).filter(|item| item["status"] != "completed"), &["summary"])
            }
            Self::Template { typed, .. } => match (answer.get("result"), answer["error"].as_str()) {
                (Some(Value::String(text)), _) if !typed => {
                    text.strip_prefix(TEXT_MARK).unwrap_or(text).trim().into()
                }
                (Some(result), _) => result.clone(),
                // A result follows a mere warning.
                (None, Some(error)) if answer["level"] != "WARNING" => return Some(Err(error.to_owned())),
                (None, _) => return None,
            },
            Self::History { id, attribute, .. } => {
                let value =
                    |row: &Value| number(attribute.as_ref().map_or(&row["s"], |name| &row["a"][name]));
                items(&answer[id]).map(|row| json!([row["lu"], value(row)])).collect()
            }
            Self::Statistics { id, .. } => {
                let sample = |row: &Value| {
                    json!([
                        number(&row["start"]).map(|ms| ms / 1000.0),
                        number(&row["mean"]).or(number(&row["state"]))
                    ])
                };
                items(&answer[id]).map(sample).collect()
            }
            Self::EnergySettings => answer["energy_sources"].clone(),
            Self::EnergyToday(_) => answer["change"].clone(),
            Self::Picture { .. } | Self::Snapshot(_) => answer,
        }))
    }
}

fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}

/// The first rows, with only these keys.
fn pick<'a>(rows: impl Iterator<Item = &'a Value>, keys: &[&str]) -> Value {
    let entry = |row: &Value, key: &str| {
        Some((key.to_owned(), row.get(key).filter(|value| !value.is_null())?.clone()))
    };
    rows.take(MAX_ROWS)
        .map(|row| keys.iter().filter_map(|key| entry(row, key)).collect::<Map<_, _>>())
        .collect()
}

fn agenda(events: &Value) -> Value {
    let mut events: Vec<_> = items(events).collect();
    // One calendar writes all its times in one zone, so they sort as text.
    events.sort_by_key(|event| event["start"].as_str());
    pick(events.into_iter(), &["start", "end", "summary"])
}
