//! What shares the bridge's one MQTT connection: our own topics, discovery, adapters.

use std::time::Duration;

use bytes::Bytes;
use tokio::time::Instant;

use crate::command::{Event, Reply};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Message {
    pub topic: String,
    pub payload: Bytes,
    /// Inbound: the broker replayed it on subscription.
    pub retain: bool,
    /// Inbound: one that is safe to publish to.
    pub response_topic: Option<String>,
    pub correlation: Option<Bytes>,
    /// Inbound: the longest that it can have waited at the broker while we were away.
    pub delay: Duration,
}

impl Message {
    /// Bytes of its PUBLISH packet, or a few more.
    pub fn packet_size(&self) -> usize {
        const HEADERS: usize = 20;
        let response = self.response_topic.as_ref().map_or(0, String::len);
        HEADERS
            + self.topic.len()
            + self.payload.len()
            + response
            + self.correlation.as_ref().map_or(0, Bytes::len)
    }

    /// Where the sender wants its ack, besides the `ack` topic.
    pub fn reply(&self) -> Reply {
        match &self.response_topic {
            Some(topic) => Reply::Topic { topic: topic.clone(), correlation: self.correlation.clone() },
            None => Reply::None,
        }
    }
}

/// What a handler wants published.
#[derive(Debug, Default)]
pub struct Outbox(pub Vec<Message>);

impl Outbox {
    pub fn publish(&mut self, topic: impl Into<String>, payload: impl Into<Bytes>) {
        self.0.push(Message { topic: topic.into(), payload: payload.into(), ..Message::default() });
    }

    /// Sends `payload` to a command's response topic, where it has one.
    pub fn respond(&mut self, reply: &Reply, payload: Bytes) {
        if let Reply::Topic { topic, correlation } = reply {
            let correlation = correlation.clone();
            self.0.push(Message { topic: topic.clone(), payload, correlation, ..Message::default() });
        }
    }

    /// An empty payload removes the retained message.
    pub fn retain(&mut self, topic: impl Into<String>, payload: impl Into<Bytes>) {
        self.0.push(Message {
            topic: topic.into(),
            payload: payload.into(),
            retain: true,
            ..Message::default()
        });
    }
}

/// Turns messages into commands, and events into messages. No method may block.
pub trait MqttHandler: Send {
    /// Topic filters; asked again whenever the set of displays changes, and on [`Event::Sources`].
    fn subscriptions(&self) -> Vec<String>;

    /// Whether one of its filters brings commands, which the broker is to keep while we are away.
    /// All others get QoS 0, or busy sensors would push the commands out of the broker's queue.
    fn takes_commands_on(&self, _filter: &str) -> bool {
        false
    }

    /// After each connection to the broker, which may have lost everything, and after missed events.
    fn connected(&mut self, out: &mut Outbox);

    /// Gets the messages that match its subscriptions.
    fn message(&mut self, message: &Message, out: &mut Outbox);

    fn event(&mut self, event: &Event, out: &mut Outbox);

    fn wake_at(&self) -> Option<Instant> {
        None
    }

    fn wake(&mut self, _out: &mut Outbox) {}

    /// Called before a clean disconnect, for its last messages.
    fn closing(&mut self, _out: &mut Outbox) {}
}
