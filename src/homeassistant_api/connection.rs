//! One logged-in WebSocket connection.

use std::sync::atomic::Ordering;
use std::{fmt, time::Duration};

use futures_util::{SinkExt, StreamExt};
use serde_json::{Value, json};
use tokio::time::{Instant, timeout, timeout_at};
use tokio_tungstenite::tungstenite::{self, Message, protocol::WebSocketConfig};
use tokio_tungstenite::{WebSocketStream, client_async_with_config};

use super::dial::{self, Stream};
use super::{ConnectError, Server};

/// For the login, a write, or the answer to a ping.
const TIMEOUT: Duration = Duration::from_secs(10);
/// A server that has been silent for this long is pinged.
const SILENCE: Duration = Duration::from_secs(15);
/// Bytes. The states of 10,000 entities take about 5 MB.
const MAX_MESSAGE_LEN: usize = 32 << 20;

pub struct Connection {
    socket: WebSocketStream<Box<dyn Stream>>,
    /// Home Assistant's, such as `2026.12.2`.
    pub version: String,
    next_id: u64,
    /// When silence calls for a ping, or for giving up after one.
    check_at: Instant,
    pinged: bool,
}

/// Dials and logs in. Once the token has been refused, this fails at once without dialling.
pub async fn connect(server: &Server) -> Result<Connection, ConnectError> {
    if server.refused.load(Ordering::Relaxed) {
        return Err(ConnectError::Refused);
    }
    let unreachable = |reason| ConnectError::Unreachable { url: server.url().to_owned(), reason };
    match timeout(TIMEOUT, log_in(server)).await {
        Ok(Err(ConnectError::Lost(reason))) => Err(unreachable(reason)),
        Ok(result) => result,
        Err(_) => Err(unreachable("it does not answer; check that it runs, and the address and port".into())),
    }
}

async fn log_in(server: &Server) -> Result<Connection, ConnectError> {
    let stream = dial::open(server).await.map_err(lost)?;
    let path = if server.addon { "websocket" } else { "api/websocket" };
    let url = format!("{}/{path}", server.url().replacen("http", "ws", 1));
    let config = WebSocketConfig::default()
        .read_buffer_size(4096)
        .write_buffer_size(0)
        .max_message_size(Some(MAX_MESSAGE_LEN))
        .max_frame_size(Some(MAX_MESSAGE_LEN));
    let (socket, _) = client_async_with_config(url, stream, Some(config)).await.map_err(|error| {
        let fix = "check the port, and whether it needs https://";
        match error {
            tungstenite::Error::Http(response) => lost(format!("it answered {}; {fix}", response.status())),
            _ => lost(format!("it opened no WebSocket; {fix}")),
        }
    })?;
    let check_at = Instant::now() + SILENCE;
    let mut connection = Connection { socket, version: String::new(), next_id: 1, check_at, pinged: false };
    let stranger = || lost("what answers there is not Home Assistant; check the address and port");
    if connection.receive().await?["type"] != "auth_required" {
        return Err(stranger());
    }
    connection.write(&json!({ "type": "auth", "access_token": server.token.reveal() })).await?;
    let answer = connection.receive().await?;
    match answer["type"].as_str() {
        Some("auth_ok") => {
            connection.version = answer["ha_version"].as_str().unwrap_or_default().chars().take(32).collect();
            Ok(connection)
        }
        Some("auth_invalid") => {
            server.refused.store(true, Ordering::Relaxed);
            Err(ConnectError::Refused)
        }
        _ => Err(stranger()),
    }
}

impl Connection {
    /// The `id` that the next command will get.
    pub fn next_id(&self) -> u64 {
        self.next_id
    }

    /// Sends a command, which is an object with a `type`. Its result and events carry the returned `id`.
    pub async fn send(&mut self, mut command: Value) -> Result<u64, ConnectError> {
        let id = self.next_id;
        self.next_id += 1;
        if let Value::Object(keys) = &mut command {
            keys.insert("id".into(), id.into());
        }
        self.write(&command).await.map(|()| id)
    }

    /// The next result or event. May be cancelled. It notices within 25 s that the server is gone.
    pub async fn receive(&mut self) -> Result<Value, ConnectError> {
        loop {
            let Ok(message) = timeout_at(self.check_at, self.socket.next()).await else {
                if self.pinged {
                    return Err(lost("it stopped answering"));
                }
                self.pinged = true;
                self.check_at = Instant::now() + TIMEOUT;
                self.send(json!({ "type": "ping" })).await?;
                continue;
            };
            self.pinged = false;
            self.check_at = Instant::now() + SILENCE;
            match message.transpose().map_err(lost)? {
                None | Some(Message::Close(_)) => return Err(lost("it was closed from the other side")),
                Some(Message::Text(text)) => match serde_json::from_str::<Value>(&text) {
                    Ok(message) if message.is_object() && message["type"] != "pong" => return Ok(message),
                    _ => {}
                },
                Some(_) => {}
            }
        }
    }

    async fn write(&mut self, message: &Value) -> Result<(), ConnectError> {
        let sent = timeout(TIMEOUT, self.socket.send(Message::text(message.to_string()))).await;
        sent.map_err(|_| lost("it stopped reading"))?.map_err(lost)
    }
}

fn lost(reason: impl fmt::Display) -> ConnectError {
    ConnectError::Lost(reason.to_string())
}
