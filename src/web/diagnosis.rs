//! The report's download, and the probe's dialogue.

use std::sync::Arc;

use axum::body::Body;
use axum::extract::{Path, State};
use axum::http::{StatusCode, header};
use axum::response::IntoResponse;
use axum::routing::{get, post};
use axum::{Json, Router};
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::sync::Mutex;

use super::admin::detached;
use super::http::{self, Refusal};
use super::site::App;
use crate::command::{Code, Problem};
use crate::probe::{ANSWER_TIMEOUT, Probe};
use crate::report;

/// The one probe that may run at a time. Starting another ends it.
#[derive(Clone, Default)]
pub struct Probing(Arc<Mutex<Slot>>);

#[derive(Default)]
struct Slot {
    probe: Option<Probe>,
    /// Counts every step of every probe, so that an answer can name the question that it is for.
    step: u64,
}

impl Slot {
    fn probe_of(&mut self, id: &str) -> Result<&mut Probe, Problem> {
        let ended = || Problem::new(Code::NotFound, "the probe has ended; start it again");
        self.probe.as_mut().filter(|probe| probe.display_id() == id).ok_or_else(ended)
    }

    async fn stop(&mut self) {
        if let Some(mut probe) = self.probe.take() {
            probe.stop().await;
        }
    }
}

impl Probing {
    /// Describes the probe's new step, and ends the probe if that gets no answer.
    fn next_step(&self, slot: &mut Slot) -> Json<Value> {
        slot.step += 1;
        let (shared, step) = (self.0.clone(), slot.step);
        tokio::spawn(async move {
            tokio::time::sleep(ANSWER_TIMEOUT).await;
            let mut slot = shared.lock().await;
            if slot.step == step {
                slot.stop().await;
            }
        });
        let mut described = json!(slot.probe.as_ref().map(Probe::step));
        described["step"] = step.into();
        Json(described)
    }
}

pub fn routes() -> Router<App> {
    Router::new()
        .route("/api/report", get(report))
        .route("/api/displays/{id}/probe", post(start).delete(stop))
        .route("/api/displays/{id}/probe/answer", post(answer))
        .route("/api/displays/{id}/probe/save", post(save))
}

async fn report(State(app): State<App>) -> impl IntoResponse {
    let headers = [
        (header::CONTENT_TYPE, "application/json".to_owned()),
        (header::CONTENT_DISPOSITION, format!("attachment; filename=\"{}\"", report::FILE_NAME)),
    ];
    (headers, format!("{:#}\n", report::of_bridge(&app.bridge).await))
}

async fn start(State(app): State<App>, Path(id): Path<String>) -> Result<Json<Value>, Refusal> {
    app.display(&id)?;
    detached(async move {
        let mut slot = app.probing.0.lock().await;
        slot.stop().await;
        slot.probe = Some(Probe::start(&app.bridge, &id).await?);
        Ok(app.probing.next_step(&mut slot))
    })
    .await
}

async fn answer(State(app): State<App>, Path(id): Path<String>, body: Body) -> Result<Json<Value>, Refusal> {
    #[derive(Deserialize)]
    struct Answer {
        step: u64,
        answer: String,
    }
    let Answer { step, answer } = http::form(body).await?;
    detached(async move {
        let mut slot = app.probing.0.lock().await;
        let is_current = slot.step == step;
        let probe = slot.probe_of(&id)?;
        if !is_current {
            return Err(Problem::invalid(
                "the probe has moved on, perhaps in another window; start it again",
            ));
        }
        probe.answer(&answer).await?;
        Ok(app.probing.next_step(&mut slot))
    })
    .await
}

async fn save(State(app): State<App>, Path(id): Path<String>) -> Result<StatusCode, Refusal> {
    detached(async move { app.probing.0.lock().await.probe_of(&id)?.save().await }).await?;
    Ok(StatusCode::NO_CONTENT)
}

async fn stop(State(app): State<App>, Path(id): Path<String>) -> Result<StatusCode, Refusal> {
    detached(async move {
        let mut slot = app.probing.0.lock().await;
        if slot.probe_of(&id).is_ok() {
            slot.stop().await;
        }
        Ok(StatusCode::NO_CONTENT)
    })
    .await
}
