//! Sends one command through a running bridge, for the command line.

use std::time::Duration;

use bytes::Bytes;
use serde::Deserialize;
use serde_json::Value;
use tokio::time::timeout;

use super::connection::{
    ConnectError, Connection, ConnectionLost, Denial, Dial, News, PublishError, Qos, Version,
};
use super::{Layout, Message, filter};
use crate::command::{Reply, Request};
use crate::config::MqttConfig;
use crate::input::quoted;

/// For the broker to replay a retained message, or the bridge to reject a frame.
const REPLAY_TIMEOUT: Duration = Duration::from_secs(3);
/// Without any news of the command.
const ACK_TIMEOUT: Duration = Duration::from_secs(900);

#[derive(Debug, thiserror::Error)]
pub enum RequestError {
    #[error("{} and {} make no valid topic; leave out + and #", quoted(display), quoted(command))]
    InvalidTopic { display: String, command: String },
    #[error("no bridge on this broker has a display {}; check the id, and that pixelbridge is running", quoted(.0))]
    NoDisplay(String),
    #[error("the bridge {} is offline; start pixelbridge there", quoted(.0))]
    Offline(String),
    #[error("the bridge {} went offline before it answered", quoted(.0))]
    WentOffline(String),
    #[error("no final ack came; the command may still be waiting, so see the state of {0}")]
    NoAck(String),
    #[error(transparent)]
    Connect(#[from] ConnectError),
    #[error(transparent)]
    Lost(#[from] ConnectionLost),
    #[error(transparent)]
    Publish(#[from] PublishError),
    #[error(transparent)]
    Denied(#[from] Denial),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Update {
    Queued,
    /// Bytes of the upload that the display is busy with.
    Progress {
        sent: usize,
        total: usize,
    },
}

/// Sends a command through the running bridge, and returns its final ack.
///
/// `command` is what follows `set/`, or `set`. An accepted `frame` has no ack, and gives null.
pub async fn request(
    config: &MqttConfig,
    display: &str,
    command: &str,
    payload: Bytes,
    on_update: impl FnMut(Update),
) -> Result<Value, RequestError> {
    let layout = Layout::new(&config.base_topic, "");
    if display.contains('/') || !filter::is_valid_topic(&layout.command(display, command)) {
        return Err(RequestError::InvalidTopic { display: display.into(), command: command.into() });
    }
    let dial = Dial::visitor(config);
    let mut client = Client { connection: Connection::open(&dial).await?, layout, display };
    let outcome = async {
        let bridge = client.find_bridge().await?;
        client.exchange(&bridge, &dial.client_id, command, payload, on_update).await
    };
    let outcome = outcome.await;
    client.connection.close().await;
    outcome
}

struct Client<'a> {
    connection: Connection,
    layout: Layout,
    display: &'a str,
}

impl Client<'_> {
    /// The name of the display's bridge, once that is known to be online.
    async fn find_bridge(&mut self) -> Result<String, RequestError> {
        let topic = self.layout.display(self.display, "info");
        let info = self.retained(&topic).await?.and_then(|info| serde_json::from_slice::<Value>(&info).ok());
        let bridge = info.as_ref().and_then(|info| info["bridge"].as_str());
        let Some(bridge) = bridge.filter(|name| filter::is_valid_topic(name)) else {
            return Err(RequestError::NoDisplay(self.display.into()));
        };
        match self.retained(&self.layout.any_bridge(bridge, "availability")).await? {
            Some(word) if word == "online" => Ok(bridge.to_owned()),
            _ => Err(RequestError::Offline(bridge.into())),
        }
    }

    async fn retained(&mut self, topic: &str) -> Result<Option<Bytes>, RequestError> {
        self.connection.subscribe(vec![topic.to_owned()], Qos::AtLeastOnce);
        while let Some(message) = self.next(REPLAY_TIMEOUT).await? {
            if message.topic == topic {
                return Ok(Some(message.payload));
            }
        }
        Ok(None)
    }

    async fn exchange(
        &mut self,
        bridge: &str,
        client_id: &str,
        command: &str,
        payload: Bytes,
        mut on_update: impl FnMut(Update),
    ) -> Result<Value, RequestError> {
        #[derive(Deserialize)]
        struct Progress {
            sent: usize,
            total: usize,
        }
        // With MQTT 3.1.1 the ack can only be told from others by its command and id.
        let ticket = Request::parse(command, payload.clone(), Reply::None).ticket;
        let private = (self.connection.version == Version::V5).then(|| format!("reply/{client_id}"));
        let acks = self.layout.display(self.display, private.as_deref().unwrap_or("ack"));
        let progress = self.layout.display(self.display, "progress");
        let availability = self.layout.any_bridge(bridge, "availability");
        self.connection.subscribe(vec![acks.clone(), progress.clone()], Qos::AtLeastOnce);
        self.connection.publish(Message {
            topic: self.layout.command(self.display, command),
            payload,
            response_topic: private.is_some().then(|| acks.clone()),
            ..Message::default()
        })?;

        let is_frame = ticket.command == "frame";
        while let Some(message) = self.next(if is_frame { REPLAY_TIMEOUT } else { ACK_TIMEOUT }).await? {
            if message.topic == availability && message.payload != "online" {
                return Err(RequestError::WentOffline(bridge.into()));
            } else if message.topic == progress
                && let Ok(Progress { sent, total }) = serde_json::from_slice(&message.payload)
            {
                on_update(Update::Progress { sent, total });
            } else if message.topic == acks
                && let Ok(ack) = serde_json::from_slice::<Value>(&message.payload)
                && (private.is_some() || (ack["command"] == *ticket.command && ack["id"] == ticket.id))
            {
                match ack["status"].as_str() {
                    Some("queued") => on_update(Update::Queued),
                    _ => return Ok(ack),
                }
            }
        }
        if is_frame && self.connection.is_settled() {
            return Ok(Value::Null);
        }
        Err(RequestError::NoAck(self.display.into()))
    }

    /// `None` after that long a silence.
    async fn next(&mut self, limit: Duration) -> Result<Option<Message>, RequestError> {
        while let Ok(news) = timeout(limit, self.connection.next()).await {
            if let News::Message(message, _) = news? {
                return Ok(Some(message));
            }
            self.connection.take_denial().map_or(Ok(()), Err)?;
        }
        Ok(None)
    }
}
