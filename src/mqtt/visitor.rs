//! A second connection that only listens and asks, and leaves nothing behind on the broker.

use std::time::Duration;

use bytes::Bytes;
use tokio::time::timeout;

use super::Message;
use super::connection::{ConnectError, Connection, ConnectionLost, Dial, News, Qos, Version};
use crate::bridge::Bridge;
use crate::config::MqttConfig;

/// For a message to come back from the broker.
const ROUND_TRIP_TIMEOUT: Duration = Duration::from_secs(3);
/// Bytes of all the retained messages that a round trip collects.
const MAX_RETAINED_SIZE: usize = 8 << 20;

pub struct Visitor {
    connection: Connection,
    dial: Dial,
}

/// What became of a message that a visitor sent to itself.
pub enum RoundTrip {
    /// With the retained messages that arrived before it.
    Returned(Vec<Message>),
    /// The broker said that the message or the subscription is not allowed.
    Denied,
    /// The broker dropped it without a word, as Mosquitto does where reading is not allowed.
    Vanished,
}

impl Visitor {
    pub async fn open(config: &MqttConfig) -> Result<Self, ConnectError> {
        Self::dial(Dial::visitor(config)).await
    }

    /// Connects to the broker of a running bridge. Under MQTT 5, larger packets are not sent to it.
    pub async fn beside(bridge: &Bridge, max_packet_size: u32) -> Result<Self, ConnectError> {
        let mut dial = Dial { max_packet_size, ..Dial::visitor(&bridge.config().mqtt) };
        // The embedded broker may have been left to choose its port.
        dial.port =
            url::Url::parse(&bridge.broker().url).ok().and_then(|url| url.port()).unwrap_or(dial.port);
        Self::dial(dial).await
    }

    async fn dial(dial: Dial) -> Result<Self, ConnectError> {
        Ok(Self { connection: Connection::open(&dial).await?, dial })
    }

    /// Without credentials.
    pub fn url(&self) -> String {
        self.dial.url()
    }

    /// A random name that no display or bridge has.
    pub fn client_id(&self) -> &str {
        &self.dial.client_id
    }

    pub fn version(&self) -> Version {
        self.connection.version
    }

    /// The broker's limit in bytes, if it names one.
    pub fn max_packet_size(&self) -> Option<usize> {
        self.connection.max_packet_size
    }

    pub fn subscribe(&mut self, filters: Vec<String>) {
        self.connection.subscribe(filters, Qos::AtMostOnce);
    }

    /// Drops the message if the broker would not take it now.
    pub fn publish(&mut self, message: Message) {
        if self.connection.has_room() {
            let _ = self.connection.publish(message);
        }
    }

    /// May be cancelled.
    pub async fn receive(&mut self) -> Result<Message, ConnectionLost> {
        loop {
            if let News::Message(message, _) = self.connection.next().await? {
                return Ok(message);
            }
        }
    }

    /// Subscribes to `topic`, publishes on it, and waits for that message.
    pub async fn round_trip(&mut self, topic: &str) -> Result<RoundTrip, ConnectionLost> {
        self.subscribe(vec![topic.to_owned()]);
        self.publish(Message {
            topic: topic.into(),
            payload: Bytes::from_static(b"{}"),
            ..Message::default()
        });
        let wait = async {
            let (mut retained, mut size) = (Vec::new(), 0);
            loop {
                match self.connection.next().await? {
                    News::Message(message, _) if message.topic == topic => {
                        return Ok(RoundTrip::Returned(retained));
                    }
                    News::Message(message, _) if message.retain && size < MAX_RETAINED_SIZE => {
                        size += message.packet_size();
                        retained.push(message);
                    }
                    _ if self.connection.take_denial().is_some() => return Ok(RoundTrip::Denied),
                    _ => {}
                }
            }
        };
        timeout(ROUND_TRIP_TIMEOUT, wait).await.unwrap_or(Ok(RoundTrip::Vanished))
    }

    pub async fn close(self) {
        self.connection.close().await;
    }
}
