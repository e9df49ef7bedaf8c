//! The task that stays connected to Home Assistant.

use std::{sync::Arc, time::Duration};

use base64::{Engine, engine::general_purpose::STANDARD};
use serde_json::Value;
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep};

use super::Shared;
use super::home::{Action, Answer, Query};
use super::reader::Need;
use crate::bridge::{HomeAssistantState as State, HomeAssistantStatus};
use crate::clock::sleep_until;
use crate::homeassistant_api::{self, ConnectError, Connection, Server};

const FIRST_PAUSE: Duration = Duration::from_millis(500);
const MAX_PAUSE: Duration = Duration::from_secs(15);
/// A connection that lasts this long starts the pauses afresh.
const STEADY: Duration = Duration::from_secs(30);

/// Follows changes of the configuration, until it is dropped.
pub async fn run(shared: Arc<Shared>) {
    // The language is needed even when no page uses an entity.
    shared.pages().keep(Need::Query(Query::Config));
    let mut configs = shared.bridge.config_changes();
    loop {
        let server = configs.borrow_and_update().home_assistant_api.server.clone();
        let work = async {
            match &server {
                Some(server) => stay_connected(&shared, server).await,
                None => shared.bridge.set_home_assistant(HomeAssistantStatus::default()),
            }
            std::future::pending::<()>().await;
        };
        let set_up = tokio::select! {
            () = work => return,
            config = configs.wait_for(|config| config.home_assistant_api.server != server) => {
                let Ok(config) = config else { return };
                config.home_assistant_api.server.is_some()
            }
        };
        let mut pages = shared.pages();
        pages.data.home.disconnected(set_up.then(|| "the connection to Home Assistant is being made".into()));
        pages.refill_all();
    }
}

/// Returns only once the token has been refused.
async fn stay_connected(shared: &Shared, server: &Server) {
    let mut status = HomeAssistantStatus {
        state: State::Connecting,
        url: Some(server.url().to_owned()),
        addon: server.addon,
        ..HomeAssistantStatus::default()
    };
    shared.bridge.set_home_assistant(status.clone());
    let mut pause = FIRST_PAUSE;
    loop {
        let error = match homeassistant_api::connect(server).await {
            Err(error) => error,
            Ok(mut connection) => {
                tracing::info!("connected to Home Assistant {} at {}", connection.version, server.url());
                status.state = State::Connected;
                status.error = None;
                status.version = Some(connection.version.clone());
                shared.bridge.set_home_assistant(status.clone());
                let since = Instant::now();
                let Err(error) = serve(shared, server, &mut connection, &mut status).await;
                if since.elapsed() >= STEADY {
                    pause = FIRST_PAUSE;
                }
                error
            }
        };
        let (refused, message) = (error == ConnectError::Refused, error.to_string());
        if status.error.as_ref() != Some(&message) {
            tracing::warn!("{message}");
            status.state = if refused { State::Refused } else { State::Away };
            status.error = Some(message.clone());
            shared.bridge.set_home_assistant(status.clone());
            let mut pages = shared.pages();
            pages.data.home.disconnected(Some(message));
            pages.refill_all();
        }
        if refused {
            return;
        }
        sleep(pause.mul_f32(1.0 - fastrand::f32() / 4.0)).await;
        pause = MAX_PAUSE.min(pause * 2);
    }
}

async fn serve(
    shared: &Shared,
    server: &Server,
    connection: &mut Connection,
    status: &mut HomeAssistantStatus,
) -> Result<std::convert::Infallible, ConnectError> {
    let greeting = shared.pages().data.home.connected();
    for command in greeting {
        connection.send(command).await?;
    }
    let mut changed = shared.changed.clone();
    let mut downloads = JoinSet::new();
    loop {
        changed.mark_unchanged();
        let now = shared.bridge.painter().clock.now().timestamp();
        let (actions, timed_out) = shared.pages().data.home.poll(connection.next_id(), now);
        shared.pages().refill_readers_of(timed_out);
        for action in actions {
            match action {
                Action::Send(command) => drop(connection.send(command).await?),
                Action::Fetch(query, path) => drop(downloads.spawn(download(server.clone(), query, path))),
            }
        }
        let deadline = shared.pages().data.home.deadline();
        let news = tokio::select! {
            message = connection.receive() => shared.pages().data.home.handle(message?),
            Some(Ok((query, picture))) = downloads.join_next() => {
                Vec::from_iter(shared.pages().data.home.settle(&query, picture))
            }
            Ok(()) = changed.changed() => continue,
            () = sleep_until(deadline) => continue,
        };
        if news.contains(&Need::Query(Query::Config)) {
            adopt_config(shared, status);
        }
        shared.pages().refill_readers_of(news);
    }
}

async fn download(server: Server, query: Query, path: String) -> (Query, Result<Value, String>) {
    let fetch = move || server.fetch(&path).map(|bytes| STANDARD.encode(bytes).into());
    let picture = match tokio::task::spawn_blocking(fetch).await {
        Ok(picture) => picture.map_err(|error| error.to_string()),
        Err(_) => Err("the download was cut off".into()),
    };
    (query, picture)
}

fn adopt_config(shared: &Shared, status: &mut HomeAssistantStatus) {
    let Answer::Ready(config) = shared.pages().data.home.answer(&Query::Config) else { return };
    if let Some(language) = config["language"].as_str() {
        shared.bridge.painter().languages.set_home_assistant(language);
    }
    status.location = config["location"].as_str().map(str::to_owned);
    shared.bridge.set_home_assistant(status.clone());
}
