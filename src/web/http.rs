//! Reading requests' bodies, and saying no.

use std::time::Duration;

use axum::Json;
use axum::body::{Body, HttpBody};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use bytes::Bytes;
use futures_util::StreamExt;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use tokio::time::timeout;

use super::site::App;
use crate::command::{Code, Problem};
use crate::input::{self, InputError};

/// Bytes. A larger body can only be a command's, and waits for its turn.
pub const SMALL_BODY: usize = 64 << 10;
const BODY_TIMEOUT: Duration = Duration::from_secs(300);
/// For a turn at something that only a few requests may do at once.
pub const TURN_TIMEOUT: Duration = Duration::from_secs(20);

/// Answers with `{"error": {"code", "message"}}`, as in an ack.
pub struct Refusal(pub StatusCode, pub Problem);

impl Refusal {
    pub fn busy(with: &str) -> Self {
        let problem = Problem::new(Code::Limit, format!("the bridge is busy with other {with}; try again"));
        Self(StatusCode::SERVICE_UNAVAILABLE, problem)
    }
}

impl From<Problem> for Refusal {
    fn from(problem: Problem) -> Self {
        let status = match problem.code {
            Code::NotFound => StatusCode::NOT_FOUND,
            Code::Forbidden => StatusCode::FORBIDDEN,
            Code::Disconnected => StatusCode::SERVICE_UNAVAILABLE,
            Code::Internal => StatusCode::INTERNAL_SERVER_ERROR,
            _ => StatusCode::BAD_REQUEST,
        };
        Self(status, problem)
    }
}

impl From<InputError> for Refusal {
    fn from(error: InputError) -> Self {
        Problem::from(error).into()
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let Self(status, problem) = self;
        let retry = problem.retry_after.map(|seconds| [(header::RETRY_AFTER, seconds.to_string())]);
        (status, retry, Json(json!({ "error": problem }))).into_response()
    }
}

/// A command's payload, which may hold the largest picture in base64.
pub async fn payload(app: &App, body: Body) -> Result<Bytes, Refusal> {
    if body.size_hint().upper().is_some_and(|length| length <= SMALL_BODY as u64) {
        return read(body, SMALL_BODY, "send less").await;
    }
    let _turn = timeout(TURN_TIMEOUT, app.uploads.acquire()).await.map_err(|_| Refusal::busy("uploads"))?;
    let limit = app.bridge.config().media.max_bytes / 2 * 3 + SMALL_BODY;
    read(body, limit, "use a smaller picture, or raise media.max_bytes").await
}

/// A small JSON object.
pub async fn object(body: Body) -> Result<Value, Refusal> {
    let bytes = read(body, SMALL_BODY, "send less").await?;
    let value = input::parse_json(&input::decode_text(&bytes)?)?;
    Ok(Some(value)
        .filter(Value::is_object)
        .ok_or_else(|| Problem::invalid("expected a JSON object: {...}"))?)
}

/// A small JSON object with no key that `T` lacks.
pub async fn form<T: DeserializeOwned>(body: Body) -> Result<T, Refusal> {
    let fields = object(body).await?;
    let (form, unknown) = input::unknown_keys_in(|| input::from_value(&fields));
    Ok(unknown.into_iter().next().map_or(form, Err)?)
}

async fn read(body: Body, limit: usize, fix: &str) -> Result<Bytes, Refusal> {
    let too_large = || {
        let message = format!("the request is over the limit of {limit} bytes; {fix}");
        Refusal(StatusCode::PAYLOAD_TOO_LARGE, Problem::new(Code::Limit, message))
    };
    let announced = usize::try_from(body.size_hint().lower()).ok().filter(|&length| length <= limit);
    let mut bytes = Vec::with_capacity(announced.ok_or_else(too_large)?);
    let mut chunks = body.into_data_stream();
    let whole = timeout(BODY_TIMEOUT, async {
        while let Some(chunk) = chunks.next().await {
            let chunk = chunk.map_err(|_| Problem::invalid("the request broke off; send it again"))?;
            if bytes.len() + chunk.len() > limit {
                return Err(too_large());
            }
            bytes.extend_from_slice(&chunk);
        }
        Ok(())
    });
    whole.await.map_err(|_| {
        let problem = Problem::new(Code::Timeout, "the request took too long to arrive; send it again");
        Refusal(StatusCode::REQUEST_TIMEOUT, problem)
    })??;
    Ok(bytes.into())
}
