//! What the page's forms need to know of Home Assistant.

use axum::Json;
use axum::extract::State;
use serde_json::{Value, json};
use tokio::time::timeout;

use super::http::{self, Refusal};
use super::site::App;
use crate::live;

pub async fn status(State(app): State<App>) -> Json<Value> {
    Json(json!(app.bridge.home_assistant()))
}

pub async fn entities(State(app): State<App>) -> Result<Json<Value>, Refusal> {
    let _turn = turn(&app).await?;
    Ok(Json(json!({ "entities": live::entities(&app.bridge).await? })))
}

pub async fn starter(State(app): State<App>) -> Result<Json<Value>, Refusal> {
    let _turn = turn(&app).await?;
    Ok(Json(json!({ "pages": live::starter(&app.bridge).await? })))
}

/// The list of all entities takes as much memory as an upload, so it waits in the same line.
async fn turn(app: &App) -> Result<impl Sized, Refusal> {
    timeout(http::TURN_TIMEOUT, app.uploads.acquire()).await.map_err(|_| Refusal::busy("large requests"))
}
