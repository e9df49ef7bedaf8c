//! The settings of the bridge and of its displays, and the topics that a page can take values from.

use axum::body::Body;
use axum::extract::{Path, Query, State};
use axum::http::StatusCode;
use axum::routing::{delete, get};
use axum::{Extension, Json, Router};
use serde::Deserialize;
use serde_json::{Value, json};

use super::admin::detached;
use super::http::{self, Refusal};
use super::site::App;
use crate::command::{Code, Problem};
use crate::config;
use crate::input::{self, keys, quoted};
use crate::task::blocking;
use crate::topics::explorer::{Explorer, Listing};

pub fn routes() -> Router<App> {
    Router::new()
        .route("/api/types", get(async || Json(config::display_types())))
        .route("/api/displays/{id}/settings", get(display).patch(change_display))
        .route("/api/settings", get(bridge).patch(change_bridge))
        .route("/api/faults", delete(dismiss_faults))
        .route("/api/topics", get(topics).layer(Extension(Explorer::default())))
}

async fn display(State(app): State<App>, Path(id): Path<String>) -> Result<Json<Value>, Refusal> {
    let missing = || Problem::new(Code::NotFound, format!("there is no display {}", quoted(&id)));
    let written = app.bridge.display_settings(&id).ok_or_else(missing)?;
    let (mut settings, mut secrets) = (json!({}), Vec::new());
    for (key, value) in keys::entries(&written).unwrap_or_default() {
        // A file may spell a key otherwise than the form does.
        let key = key.to_lowercase().replace(['-', ' '], "_");
        if input::is_secret_key(&key) && !value.is_null() {
            secrets.push(key.clone());
        }
        keys::set(&mut settings, &key, value);
    }
    input::remove_secrets(&mut settings);
    let owner = if app.bridge.is_adopted(&id) { "web" } else { "file" };
    Ok(Json(json!({ "id": id, "owner": owner, "settings": settings, "secrets": secrets })))
}

async fn change_display(
    State(app): State<App>,
    Path(id): Path<String>,
    body: Body,
) -> Result<Json<Value>, Refusal> {
    let (bridge, changes, changed) = (app.bridge.clone(), http::object(body).await?, id.clone());
    detached(async move { bridge.change_display(&changed, changes).await }).await?;
    display(State(app), Path(id)).await
}

async fn bridge(State(app): State<App>) -> Result<Json<Value>, Refusal> {
    let config = app.bridge.config();
    let time_zones = blocking(|| {
        // The database also holds copies under `posix/` and `right/`, and old short names.
        let is_usual =
            |name: &String| name == "UTC" || (name.contains('/') && name.starts_with(char::is_uppercase));
        let mut names: Vec<_> =
            jiff::tz::db().available().map(|name| name.to_string()).filter(is_usual).collect();
        names.sort();
        names
    });
    Ok(Json(json!({
        "editable": true,
        "settings": config.describe_settings(),
        "time_zone": config.time_zone.iana_name(),
        "time_zones": time_zones.await?,
    })))
}

async fn change_bridge(State(app): State<App>, body: Body) -> Result<Json<Value>, Refusal> {
    let (changed, changes) = (app.bridge.clone(), keys::entries(&http::object(body).await?)?);
    detached(async move { changed.change_settings(changes).await }).await?;
    bridge(State(app)).await
}

async fn dismiss_faults(State(app): State<App>) -> Result<StatusCode, Refusal> {
    detached(async move { app.bridge.dismiss_faults().await }).await?;
    Ok(StatusCode::NO_CONTENT)
}

#[derive(Deserialize)]
struct Search {
    #[serde(default)]
    search: String,
}

async fn topics(
    State(app): State<App>,
    Extension(explorer): Extension<Explorer>,
    Query(Search { search }): Query<Search>,
) -> Json<Listing> {
    Json(explorer.search(&app.bridge, &search).await)
}
