//! Changes to the bridge itself: its adopted displays and its broker.

use axum::Json;
use axum::body::Body;
use axum::extract::{Path, State};
use axum::http::StatusCode;
use serde::Deserialize;
use serde_json::{Value, json};

use super::http::{self, Refusal};
use super::site::App;
use crate::bridge::BrokerChange;
use crate::command::{Code, Problem};
use crate::config::DisplayConfig;
use crate::input::{self, keys, keys::safe_id};

/// Characters, which leaves room for a number.
const MAX_STEM_LEN: usize = 48;

/// The body is an entry of `displays`, with an optional `id`.
pub async fn adopt(State(app): State<App>, body: Body) -> Result<(StatusCode, Json<Value>), Refusal> {
    let mut settings = http::object(body).await?;
    let given = settings.as_object_mut().and_then(|settings| settings.shift_remove("id")).unwrap_or_default();
    let given: Option<String> = input::from_value(&given).map_err(|error| error.under("id"))?;
    let config = DisplayConfig::from_value(given.as_deref().unwrap_or("new"), &settings)?;
    let id = given.unwrap_or_else(|| free_id(&app, &config));
    detached(async move {
        app.bridge.adopt(&id, settings).await?;
        let id = keys::id_for(&id)?;
        if let Some(display) = app.bridge.display(&id) {
            display.greet();
        }
        Ok((StatusCode::CREATED, Json(json!({ "id": id }))))
    })
    .await
}

pub async fn rename(
    State(app): State<App>,
    Path(id): Path<String>,
    body: Body,
) -> Result<StatusCode, Refusal> {
    #[derive(Deserialize)]
    struct Rename {
        name: String,
    }
    let Rename { name } = http::form(body).await?;
    detached(async move { app.bridge.rename(&id, &name).await }).await?;
    Ok(StatusCode::NO_CONTENT)
}

pub async fn remove(State(app): State<App>, Path(id): Path<String>) -> Result<StatusCode, Refusal> {
    detached(async move { app.bridge.remove(&id).await }).await?;
    Ok(StatusCode::NO_CONTENT)
}

pub async fn scan(State(app): State<App>) -> Result<StatusCode, Refusal> {
    app.bridge.scan().await?;
    Ok(StatusCode::NO_CONTENT)
}

pub async fn change_broker(State(app): State<App>, body: Body) -> Result<StatusCode, Refusal> {
    let change: BrokerChange = http::form(body).await?;
    detached(async move { app.bridge.change_broker(change).await }).await?;
    Ok(StatusCode::NO_CONTENT)
}

/// A handler is dropped when its connection closes; this work is finished all the same.
pub async fn detached<T: Send + 'static>(
    work: impl Future<Output = Result<T, Problem>> + Send + 'static,
) -> Result<T, Refusal> {
    let fault =
        |error| Problem::new(Code::Internal, format!("a fault in pixelbridge, please report it: {error}"));
    Ok(tokio::spawn(work).await.map_err(fault)??)
}

/// From its name, or else its type and the end of its address, which tells bridges' displays apart.
fn free_id(app: &App, config: &DisplayConfig) -> String {
    let named = config
        .options
        .name
        .as_deref()
        .filter(|name| name.contains(|letter: char| letter.is_ascii_alphanumeric()));
    let stem = match (named, config.setup.address) {
        (Some(name), _) => safe_id(name).to_lowercase(),
        (None, Some(address)) => format!("{}-{:02x}{:02x}", config.family.name, address.0[4], address.0[5]),
        (None, None) => config.family.name.to_owned(),
    };
    let words: Vec<_> = stem.split(['-', '_']).filter(|word| !word.is_empty()).collect();
    let stem: String = words.join("-").chars().take(MAX_STEM_LEN).collect();
    let mut taken: Vec<_> =
        app.bridge.displays().iter().map(|display| display.id().to_lowercase().replace('_', "-")).collect();
    taken.extend(app.bridge.config().groups.iter().map(|group| group.id.to_lowercase().replace('_', "-")));
    taken.push("bridge".into());
    let numbered = (2..=taken.len() + 1).map(|number| format!("{stem}-{number}"));
    std::iter::once(stem.clone()).chain(numbered).find(|id| !taken.contains(id)).unwrap_or_default()
}
