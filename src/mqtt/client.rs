//! Short visits to the broker, for the command line.

use std::time::Duration;

use bytes::Bytes;
use serde::Deserialize;
use serde_json::Value;
use tokio::time::timeout;

use super::connection::{Connection, Dial, News};
use super::{Layout, Message, filter};
use crate::command::{Reply, Request};
use crate::config::MqttConfig;
use crate::input::quoted;

/// For the broker to replay a retained message, or the bridge to reject a frame.
const BRIEF: Duration = Duration::from_secs(3);
/// Without any news of the command.
const TIMEOUT: Duration = Duration::from_secs(900);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Update {
    Queued,
    /// Bytes of the upload that the display is busy with.
    Progress {
        sent: usize,
        total: usize,
    },
}

/// Logs in, and says to what.
pub async fn probe(config: &MqttConfig) -> Result<String, String> {
    let dial = Dial::visitor(config);
    let connection = Connection::open(&dial).await?;
    let user = config.username.as_ref().map(|user| format!(" as {user}")).unwrap_or_default();
    let found = format!("connected to {}{user} with MQTT {}", dial.url(), connection.version);
    connection.close().await;
    Ok(found)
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
) -> Result<Value, String> {
    let layout = Layout::new(&config.base_topic, "");
    if display.contains('/') || !filter::is_valid_topic(&layout.command(display, command)) {
        return Err(format!(
            "{} and {} make no valid topic; leave out + and #",
            quoted(display),
            quoted(command)
        ));
    }
    let dial = Dial::visitor(config);
    let mut visit = Visit { connection: Connection::open(&dial).await?, layout, display };
    let outcome = async {
        let bridge = visit.find_bridge().await?;
        visit.exchange(&bridge, &dial.client_id, command, payload, on_update).await
    };
    let outcome = outcome.await;
    visit.connection.close().await;
    outcome
}

struct Visit<'a> {
    connection: Connection,
    layout: Layout,
    display: &'a str,
}

impl Visit<'_> {
    /// The name of the display's bridge, once that is known to be online.
    async fn find_bridge(&mut self) -> Result<String, String> {
        let topic = self.layout.display(self.display, "info");
        let info = self.retained(&topic).await?.and_then(|info| serde_json::from_slice::<Value>(&info).ok());
        let bridge = info.as_ref().and_then(|info| info["bridge"].as_str());
        let Some(bridge) = bridge.filter(|name| filter::is_valid_topic(name)) else {
            return Err(format!(
                "no bridge on this broker has a display {}; check the id, and that pixelbridge is running",
                quoted(self.display)
            ));
        };
        match self.retained(&self.layout.any_bridge(bridge, "availability")).await? {
            Some(word) if word == "online" => Ok(bridge.to_owned()),
            _ => Err(format!("the bridge {} is offline; start pixelbridge there", quoted(bridge))),
        }
    }

    async fn retained(&mut self, topic: &str) -> Result<Option<Bytes>, String> {
        self.connection.subscribe(vec![topic.to_owned()]);
        while let Some(message) = self.next(BRIEF).await? {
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
    ) -> Result<Value, String> {
        #[derive(Deserialize)]
        struct Progress {
            sent: usize,
            total: usize,
        }
        // With MQTT 3.1.1 the ack can only be told from others by its command and id.
        let ticket = Request::parse(command, payload.clone(), Reply::None).ticket;
        let private = (self.connection.version == "5").then(|| format!("reply/{client_id}"));
        let acks = self.layout.display(self.display, private.as_deref().unwrap_or("ack"));
        let progress = self.layout.display(self.display, "progress");
        let availability = self.layout.any_bridge(bridge, "availability");
        self.connection.subscribe(vec![acks.clone(), progress.clone()]);
        self.connection.publish(Message {
            topic: self.layout.command(self.display, command),
            payload,
            response_topic: private.is_some().then(|| acks.clone()),
            ..Message::default()
        })?;

        let is_frame = ticket.command == "frame";
        while let Some(message) = self.next(if is_frame { BRIEF } else { TIMEOUT }).await? {
            if message.topic == availability && message.payload != "online" {
                return Err(format!("the bridge {} went offline before it answered", quoted(bridge)));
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
        Err(format!(
            "no final ack came; the command may still be waiting, so see the state of {}",
            self.display
        ))
    }

    /// `None` after that long a silence.
    async fn next(&mut self, patience: Duration) -> Result<Option<Message>, String> {
        while let Ok(news) = timeout(patience, self.connection.next()).await {
            if let News::Message(message, _) = news? {
                return Ok(Some(message));
            }
            self.connection.take_denial().map_or(Ok(()), Err)?;
        }
        Ok(None)
    }
}
