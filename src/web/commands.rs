//! Commands for a display, on the same path as MQTT's.

use std::time::Duration;

use axum::Json;
use axum::body::Body;
use axum::extract::{Path, State};
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use serde::Deserialize;
use tokio::{sync::mpsc, time::timeout};

use super::http::{self, Refusal};
use super::site::App;
use crate::command::{AckStatus, Code, Problem, Reply, Request};
use crate::task::blocking;

/// For the first ack, which comes only after a slow panel's whole upload.
const TIMEOUT: Duration = Duration::from_secs(600);
/// For the final ack after `queued`.
const QUEUED_TIMEOUT: Duration = Duration::from_secs(2);

pub async fn set(State(app): State<App>, Path(id): Path<String>, body: Body) -> Result<Response, Refusal> {
    named(State(app), Path((id, "set".into())), body).await
}

/// Answers with the final ack, or with `queued` when that is not in sight.
pub async fn named(
    State(app): State<App>,
    Path((id, command)): Path<(String, String)>,
    body: Body,
) -> Result<Response, Refusal> {
    let payload = http::payload(&app, body).await?;
    let (sender, mut acks) = mpsc::unbounded_channel();
    let large = payload.len() > http::SMALL_BODY;
    let parse = move || Request::parse(&command, payload, Reply::Channel(sender));
    let request = if large { blocking(parse).await? } else { parse() };
    let (mut ack, mut patience) = (request.ticket.ack(AckStatus::Queued, None), TIMEOUT);
    match app.bridge.group(&id) {
        Some(group) => app.bridge.submit_to_group(&group, request, crate::command::Owner::Web),
        None => app.display(&id)?.submit_as(request, crate::command::Owner::Web),
    }
    while ack.status == AckStatus::Queued {
        match timeout(patience, acks.recv()).await {
            Ok(Some(next)) => (ack, patience) = (next, QUEUED_TIMEOUT),
            // An accepted frame has no ack.
            Ok(None) => return Ok(StatusCode::NO_CONTENT.into_response()),
            Err(_) => break,
        }
    }
    let status = match ack.status {
        AckStatus::Queued => StatusCode::ACCEPTED,
        AckStatus::Rejected => StatusCode::BAD_REQUEST,
        AckStatus::Failed => StatusCode::FAILED_DEPENDENCY,
        _ => StatusCode::OK,
    };
    Ok((status, Json(ack)).into_response())
}

pub async fn press(
    State(app): State<App>,
    Path(id): Path<String>,
    body: Body,
) -> Result<StatusCode, Refusal> {
    #[derive(Deserialize)]
    struct Press {
        #[serde(default)]
        button: u8,
    }
    let Press { button } = http::form(body).await?;
    let display = app.display(&id)?;
    let simulator = display.simulator().filter(|_| display.status().info.features.buttons);
    let unsupported =
        || Problem::new(Code::Unsupported, "only a simulated display with buttons can be pressed");
    simulator.ok_or_else(unsupported)?.press(button);
    Ok(StatusCode::NO_CONTENT)
}
