//! All that the page shows, once or as a stream of changes.

use std::{convert::Infallible, time::Duration};

use axum::Json;
use axum::extract::{Path, Query, State};
use axum::http::header;
use axum::response::IntoResponse;
use axum::response::sse::{Event, KeepAlive, Sse};
use serde::Deserialize;
use serde_json::{Map, Value, json};
use tokio::sync::{OwnedSemaphorePermit, watch};
use tokio::time::{Instant, sleep_until};

use super::http::Refusal;
use super::journal::Records;
use super::site::App;
use crate::bridge::Display;
use crate::catalogue::FAMILIES;
use crate::command::{Code, Owner, Problem, TimedPage};
use crate::config::ConfiguredPage;
use crate::input::quoted;

/// Changes that come faster are sent together.
const INTERVAL: Duration = Duration::from_millis(150);
/// Proxies close a stream that is silent for a minute.
const KEEP_ALIVE: Duration = Duration::from_secs(25);
const RECONNECT: Duration = Duration::from_secs(1);

pub async fn current(State(app): State<App>) -> Json<Map<String, Value>> {
    Json(snapshot(&app))
}

pub async fn preview(State(app): State<App>, Path(id): Path<String>) -> Result<impl IntoResponse, Refusal> {
    let blank = || Problem::new(Code::NotFound, "nothing has been put on this display yet");
    Ok(([(header::CONTENT_TYPE, "image/png")], app.display(&id)?.preview().ok_or_else(blank)?))
}

#[derive(Deserialize)]
pub struct Named {
    #[serde(default)]
    pub name: String,
}

/// A page of the playlist, without the keys that have their default. One with a source is as it was written.
pub async fn page(
    State(app): State<App>,
    Path(id): Path<String>,
    Query(Named { name }): Query<Named>,
) -> Result<Json<Value>, Refusal> {
    if let Some(written) = written_page(&app.display(&id)?, &name) {
        return Ok(Json(written));
    }
    let missing = || Problem::new(Code::NotFound, format!("there is no page {}", quoted(&name)));
    let (mut page, blank) =
        (json!(app.display(&id)?.page(&name).ok_or_else(missing)?), json!(TimedPage::default()));
    if let Value::Object(keys) = &mut page {
        keys.retain(|key, value| blank.get(key) != Some(value));
    }
    Ok(Json(page))
}

fn written_page(display: &Display, name: &str) -> Option<Value> {
    let is_it = |known: &str| known.to_lowercase() == name.to_lowercase();
    if let Some(sent) = display.live_pages().into_iter().find(|page| is_it(&page.name)) {
        return Some(sent.definition);
    }
    let status = display.status();
    let replaced =
        status.state.page_owners.iter().any(|(known, owner)| is_it(known) && *owner != Owner::Config);
    match display.config().options.pages.iter().find(|(known, _)| is_it(known))? {
        (_, ConfiguredPage::Live(page)) if !replaced => Some(page.written.clone()),
        _ => None,
    }
}

/// Each event holds those keys of the state that changed; the first holds all.
pub async fn events(State(app): State<App>) -> Result<impl IntoResponse, Refusal> {
    let place = app.streams.clone().try_acquire_owned().map_err(|_| Refusal::busy("open pages"))?;
    let mut changes = app.journal.changes();
    changes.mark_changed();
    let follower = Follower { app, changes, told: Map::new(), due: Instant::now(), _place: place };
    let stream = futures_util::stream::unfold(follower, |mut follower| async move {
        let event = Event::default().retry(RECONNECT).data(follower.news().await?.to_string());
        Some((Ok::<_, Infallible>(event), follower))
    });
    // The header keeps nginx from holding events back.
    Ok(([("x-accel-buffering", "no")], Sse::new(stream).keep_alive(KeepAlive::new().interval(KEEP_ALIVE))))
}

struct Follower {
    app: App,
    changes: watch::Receiver<Records>,
    told: Map<String, Value>,
    due: Instant,
    _place: OwnedSemaphorePermit,
}

impl Follower {
    async fn news(&mut self) -> Option<Value> {
        loop {
            sleep_until(self.due).await;
            self.changes.changed().await.ok()?;
            self.due = Instant::now() + INTERVAL;
            let mut news = snapshot(&self.app);
            news.retain(|key, value| self.told.get(key) != Some(value));
            if !news.is_empty() {
                self.told.extend(news.clone());
                return Some(news.into());
            }
        }
    }
}

fn snapshot(app: &App) -> Map<String, Value> {
    let (config, broker) = (app.bridge.config(), app.bridge.broker());
    let types = FAMILIES.map(|family| {
        json!({ "type": family.name, "manufacturer": family.manufacturer, "options": (family.option_keys)() })
    });
    let bridge = json!({
        "name": config.name,
        "title": config.title,
        "faults": app.bridge.faults(),
        "version": env!("CARGO_PKG_VERSION"),
        "base_topic": config.mqtt.base_topic,
        "max_bytes": config.media.max_bytes,
        "discover": config.bluetooth.discover,
        "types": types,
    });
    let broker = json!({
        "url": broker.url,
        "username": config.mqtt.username,
        "embedded": broker.embedded,
        "connected": broker.connected,
        "error": broker.error,
        "editable": config.data_dir.is_some() && !config.mqtt.named_in_file,
        "has_password": config.mqtt.password.is_some(),
        "max_packet_size": broker.max_packet_size,
    });
    let displays = app.bridge.displays().iter().map(|display| describe(app, display)).collect();
    let activity = json!(app.journal.records().recent);
    let parts = [
        ("bridge", bridge),
        ("broker", broker),
        ("homeassistant", json!(app.bridge.home_assistant())),
        ("displays", displays),
        ("nearby", app.bridge.describe_nearby().into()),
        ("activity", activity),
    ];
    parts.into_iter().map(|(key, part)| (key.to_owned(), part)).collect()
}

fn describe(app: &App, display: &Display) -> Value {
    let status = display.status();
    let upload = app.journal.records().displays.get(display.id()).and_then(|tally| tally.upload);
    json!({
        "id": display.id(),
        "adopted": app.bridge.is_adopted(display.id()),
        "available": status.available,
        "info": status.info,
        "state": status.state,
        "playlist": playlist(display),
        "preview": display.preview().map(|png| crc32fast::hash(&png)),
        "upload": upload.map(|(sent, total)| json!({ "sent": sent, "total": total })),
    })
}

/// The pages in their order. Those that wait for a value follow, so that they can still be edited and deleted.
fn playlist(display: &Display) -> Vec<Value> {
    let state = &display.status().state;
    let listed = state
        .pages
        .iter()
        .map(|name| json!({ "name": name, "owner": state.page_owners.get(name), "waiting": false }));
    let configured = display.configured_live_pages().into_iter().map(|name| (name, Owner::Config));
    let live = configured.chain(display.live_pages().into_iter().map(|page| (page.name, page.owner)));
    let absent = live.filter(|(name, _)| !state.pages.contains(name));
    listed
        .chain(absent.map(|(name, owner)| json!({ "name": name, "owner": owner, "waiting": true })))
        .collect()
}
