//! Downloading a backup, and uploading one to restore. Both pass through a file, not through memory.

use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::time::Duration;

use axum::body::Body;
use axum::extract::{Query, State};
use axum::http::{StatusCode, header};
use axum::response::IntoResponse;
use axum::routing::{get, post};
use axum::{Json, Router};
use futures_util::{StreamExt, stream};
use serde::Deserialize;
use tokio::time::timeout;

use super::admin::detached;
use super::http::{Refusal, TURN_TIMEOUT};
use super::site::App;
use crate::backup::{self, BackupError, Contents, Folders, Summary};
use crate::command::{Code, Problem};
use crate::task::blocking;

const CHUNK_SIZE: u64 = 256 << 10;
/// For the next part of an upload.
const CHUNK_TIMEOUT: Duration = Duration::from_secs(60);

pub fn routes() -> Router<App> {
    Router::new().route("/api/backup", get(download)).route("/api/restore", post(restore))
}

#[derive(Deserialize)]
struct Options {
    #[serde(default)]
    secrets: bool,
    media: Option<bool>,
}

async fn download(
    State(app): State<App>,
    Query(options): Query<Options>,
) -> Result<impl IntoResponse, Refusal> {
    let _turn = timeout(TURN_TIMEOUT, app.uploads.acquire()).await.map_err(|_| Refusal::busy("uploads"))?;
    let folders = Folders::of(&app.bridge.config()).map_err(problem)?;
    let contents = Contents { secrets: options.secrets, media: options.media.unwrap_or(true) };
    app.bridge.save_now().await;
    let (file, length) = blocking(move || {
        let mut file = folders.scratch_file()?;
        backup::create(&folders, contents, &mut file)?;
        let length = file.stream_position().and_then(|length| file.rewind().map(|()| length));
        Ok((file, length.map_err(BackupError::Write)?))
    })
    .await?
    .map_err(problem)?;
    let date = app.bridge.painter().clock.now().date();
    let headers = [
        (header::CONTENT_TYPE, "application/x-tar".to_owned()),
        (header::CONTENT_LENGTH, length.to_string()),
        (
            header::CONTENT_DISPOSITION,
            format!("attachment; filename=\"pixelbridge-{}-{date}.tar\"", app.bridge.config().name),
        ),
    ];
    Ok((headers, Body::from_stream(stream::try_unfold(file, next_chunk))))
}

async fn next_chunk(file: File) -> io::Result<Option<(Vec<u8>, File)>> {
    let read = move || {
        let mut chunk = Vec::new();
        (&file).take(CHUNK_SIZE).read_to_end(&mut chunk)?;
        Ok((!chunk.is_empty()).then_some((chunk, file)))
    };
    tokio::task::spawn_blocking(read).await?
}

async fn restore(State(app): State<App>, body: Body) -> Result<(StatusCode, Json<Summary>), Refusal> {
    let turn = timeout(TURN_TIMEOUT, app.uploads.clone().acquire_owned())
        .await
        .map_err(|_| Refusal::busy("uploads"))?;
    let folders = Folders::of(&app.bridge.config()).map_err(problem)?;
    let file = receive(&folders, body).await?;
    let summary = detached(async move {
        let _turn = turn;
        let summary = blocking(move || backup::prepare_restore(&folders, file)).await?.map_err(problem)?;
        app.bridge.request_restart();
        Ok(summary)
    });
    Ok((StatusCode::ACCEPTED, Json(summary.await?)))
}

async fn receive(folders: &Folders, body: Body) -> Result<File, Problem> {
    let (folders, mut chunks, mut size) = (folders.clone(), body.into_data_stream(), 0);
    let mut file = blocking(move || folders.scratch_file()).await?.map_err(problem)?;
    let broke_off = || Problem::invalid("the upload broke off; send it again");
    while let Some(chunk) = timeout(CHUNK_TIMEOUT, chunks.next()).await.map_err(|_| broke_off())? {
        let chunk = chunk.map_err(|_| broke_off())?;
        size += chunk.len() as u64;
        if size > backup::MAX_SIZE {
            return Err(problem(BackupError::TooLarge));
        }
        let written = blocking(move || file.write_all(&chunk).map(|()| file)).await?;
        file = written.map_err(|error| problem(BackupError::Write(error)))?;
    }
    file.rewind().map_err(|error| problem(BackupError::Write(error)))?;
    Ok(file)
}

fn problem(error: BackupError) -> Problem {
    let code = match error {
        BackupError::NoDataDir => Code::Forbidden,
        BackupError::TooLarge => Code::Limit,
        BackupError::File { .. } | BackupError::Write(_) => Code::Internal,
        BackupError::NotABackup | BackupError::Damaged(_) | BackupError::Newer => Code::Invalid,
    };
    Problem::new(code, error.to_string())
}
