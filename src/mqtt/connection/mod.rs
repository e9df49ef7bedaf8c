//! One connection to a broker, in either protocol version. The only module that knows rumqttc.

mod dial;
mod failure;
#[cfg(test)]
pub mod simulated;
mod tls;
mod v3;
mod v5;

use std::{collections::VecDeque, fmt, time::Duration};

pub use dial::Dial;
use failure::Failure;
pub use failure::{ConnectError, ConnectionLost};
use tokio::{sync::mpsc, task::JoinHandle, time::timeout};

use super::{Message, filter, redelivery::Delivery};
use crate::input::quoted;

/// MQTT's own limit, so that no picture is dropped without an ack.
pub const MAX_PACKET_SIZE: u32 = 268_435_455;
/// The will's expiry interval: a year. What is left of it when the will comes back to us tells how
/// long ago the broker lost us.
pub const WILL_SECONDS: u32 = 366 * 86_400;
pub const KEEP_ALIVE: Duration = Duration::from_secs(30);
const CONNECT_SECONDS: u64 = 10;
/// Messages that the broker has yet to acknowledge.
const WINDOW: usize = 16;
/// rumqttc takes packet ids from 1 to this, and allocates a slot for each.
const PACKET_IDS: u16 = 100;
/// The window, changes of subscription, and an acknowledgement for each message that the broker can have
/// in flight. In a burst rumqttc reads faster than it writes those. It allocates only what is used.
const REQUESTS: usize = 4096 + u16::MAX as usize;

/// Bytes of filters in one packet, so that a broker with a small packet limit takes them.
const MAX_SUBSCRIBE_SIZE: usize = 900;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Version {
    V3,
    V5,
}

impl fmt::Display for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if *self == Self::V5 { "5" } else { "3.1.1" })
    }
}

/// A subscription's quality of service.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Qos {
    /// QoS 0: the broker keeps nothing for us while we are away.
    AtMostOnce,
    /// QoS 1.
    AtLeastOnce,
}

#[derive(Debug, thiserror::Error)]
pub enum PublishError {
    #[error("{} is not a valid topic; leave out +, # and control characters", quoted(.0))]
    InvalidTopic(String),
    #[error(
        "{size} bytes for {} are over the broker's limit of {limit}; raise its maximum packet size",
        quoted(topic)
    )]
    TooLarge { topic: String, size: usize, limit: usize },
    #[error(
        "the broker closes the connection at {size} bytes for {}; raise its maximum packet size",
        quoted(topic)
    )]
    EndsConnection { topic: String, size: usize },
}

/// What the broker's access list does not allow.
#[derive(Debug, thiserror::Error)]
pub enum Denial {
    #[error("the broker refused a message on {0}; allow it for this user in the broker's access list")]
    Message(String),
    #[error("the broker refused a subscription to {}; allow it for this user in the broker's access list", .0.join(", "))]
    Subscription(Vec<String>),
}

pub enum News {
    Message(Message, Option<Delivery>),
    /// The broker has dealt with a message or a subscription.
    Progress,
}

/// What rumqttc reports, the same for both versions.
enum Report {
    Message(Message, Option<Delivery>),
    /// The oldest message without a packet id went out under this one.
    Written(u16),
    Acknowledged {
        packet_id: u16,
        allowed: bool,
    },
    /// For each filter, whether it was granted.
    Subscribed(Vec<bool>),
    Ended(Failure),
}

/// Queues requests for the task that polls rumqttc. Each returns false if that has no room or is gone.
trait Requests: Send + Sync {
    fn publish(&self, message: &Message) -> bool;
    fn acknowledge(&self, packet_id: u16) -> bool;
    fn subscribe(&self, filters: &[String], qos: Qos) -> bool;
    fn unsubscribe(&self, filter: &str) -> bool;
    fn disconnect(&self) -> bool;
}

/// rumqttc's event loop.
trait Reports: Send + 'static {
    /// Must not be cancelled halfway.
    fn next(&mut self) -> impl Future<Output = Result<Option<Report>, Failure>> + Send;
    /// What was read together with an error.
    fn unread(&mut self) -> Vec<Report>;
}

pub struct Connection {
    requests: Box<dyn Requests>,
    reports: mpsc::Receiver<Report>,
    task: JoinHandle<()>,
    broker: String,
    pub version: Version,
    /// The broker still had our session.
    pub resumed: bool,
    /// The broker's limit in bytes, if it has named one. Only MQTT 5 can.
    pub max_packet_size: Option<usize>,
    in_flight: VecDeque<(Option<u16>, Message)>,
    subscribing: VecDeque<Vec<String>>,
    /// Filters that the broker did not grant.
    refused: Vec<String>,
    /// A message that the broker would not take.
    forbidden: Option<String>,
    /// rumqttc did not take a request, so the connection is as good as lost.
    jammed: bool,
}

impl Connection {
    /// Tries MQTT 5, then 3.1.1.
    pub async fn open(dial: &Dial) -> Result<Self, ConnectError> {
        let transport = tls::transport(dial).await?;
        let attempts = async {
            let mut outcome = v5::open(dial, transport.clone()).await;
            if let Err(Failure::Silent) = outcome {
                // An old broker may say nothing, but so does a new one that is frozen. Once it
                // answers 3.1.1 it is known to be awake, and MQTT 5 gets a second try.
                v3::open(dial, transport.clone()).await?.close().await;
                outcome = v5::open(dial, transport.clone()).await;
            }
            match outcome {
                // Old brokers refuse in their own format, hang up, or say nothing.
                Err(Failure::Version | Failure::Closed | Failure::Garbled(_) | Failure::Silent) => {
                    v3::open(dial, transport).await
                }
                outcome => outcome,
            }
        };
        attempts.await.map_err(|failure| failure.while_connecting(dial))
    }

    fn new(dial: &Dial, version: Version, requests: impl Requests + 'static, source: impl Reports) -> Self {
        let (sender, reports) = mpsc::channel(4);
        Self {
            requests: Box::new(requests),
            reports,
            task: tokio::spawn(pump(source, sender)),
            broker: dial.url(),
            version,
            resumed: false,
            max_packet_size: None,
            in_flight: VecDeque::new(),
            subscribing: VecDeque::new(),
            refused: Vec::new(),
            forbidden: None,
            jammed: false,
        }
    }

    pub fn has_room(&self) -> bool {
        self.in_flight.len() < WINDOW
    }

    /// Whether a published message still waits for the broker's acknowledgement.
    pub fn is_publishing(&self) -> bool {
        !self.in_flight.is_empty()
    }

    /// The broker has answered all that was sent.
    pub fn is_settled(&self) -> bool {
        self.in_flight.is_empty() && self.subscribing.is_empty()
    }

    /// Publishes with QoS 1. Refuses what would make the broker end the connection.
    pub fn publish(&mut self, message: Message) -> Result<(), PublishError> {
        if !filter::is_valid_topic(&message.topic) {
            return Err(PublishError::InvalidTopic(message.topic));
        }
        let size = message.packet_size();
        if let Some(limit) = self.max_packet_size.filter(|&limit| size > limit) {
            return Err(PublishError::TooLarge { topic: message.topic, size, limit });
        }
        self.jammed |= !self.requests.publish(&message);
        self.in_flight.push_back((None, message));
        Ok(())
    }

    pub fn subscribe(&mut self, mut filters: Vec<String>, qos: Qos) {
        while !filters.is_empty() {
            let mut size = 0;
            let fitting = filters.iter().take_while(|filter| {
                size += filter.len() + 3;
                size <= MAX_SUBSCRIBE_SIZE
            });
            let count = fitting.count().max(1);
            let packet: Vec<_> = filters.drain(..count).collect();
            self.jammed |= !self.requests.subscribe(&packet, qos);
            self.subscribing.push_back(packet);
        }
    }

    pub fn unsubscribe(&mut self, filter: &str) {
        self.jammed |= !self.requests.unsubscribe(filter);
    }

    /// May be cancelled. An error ends the connection, and says why.
    pub async fn next(&mut self) -> Result<News, ConnectionLost> {
        loop {
            let report = if self.jammed { self.reports.try_recv().ok() } else { self.reports.recv().await };
            match report.unwrap_or(Report::Ended(Failure::Closed)) {
                Report::Message(message, delivery) => {
                    // It is acknowledged only now, so that the broker keeps what a stop leaves unread.
                    self.jammed |= delivery.is_some_and(|it| !self.requests.acknowledge(it.packet_id));
                    return Ok(News::Message(message, delivery));
                }
                Report::Written(packet_id) => {
                    if let Some((slot, _)) = self.in_flight.iter_mut().find(|(slot, _)| slot.is_none()) {
                        *slot = Some(packet_id);
                    }
                }
                Report::Acknowledged { packet_id, allowed } => {
                    let index = self.in_flight.iter().position(|(slot, _)| *slot == Some(packet_id));
                    if let Some((_, message)) = index.and_then(|index| self.in_flight.remove(index))
                        && !allowed
                    {
                        self.forbidden = Some(message.topic);
                    }
                    return Ok(News::Progress);
                }
                Report::Subscribed(granted) => {
                    let filters = self.subscribing.pop_front().unwrap_or_default().into_iter().zip(granted);
                    self.refused.extend(filters.filter(|(_, granted)| !granted).map(|(filter, _)| filter));
                    return Ok(News::Progress);
                }
                Report::Ended(cause) => return Err(ConnectionLost { broker: self.broker.clone(), cause }),
            }
        }
    }

    /// What the broker has denied since the last call.
    pub fn take_denial(&mut self) -> Option<Denial> {
        match self.forbidden.take() {
            Some(topic) => Some(Denial::Message(topic)),
            None if self.refused.is_empty() => None,
            None => Some(Denial::Subscription(std::mem::take(&mut self.refused))),
        }
    }

    /// Drops the connection, and returns what the broker may not have received.
    pub fn abandon(mut self) -> Vec<Message> {
        self.in_flight.drain(..).map(|(_, message)| message).collect()
    }

    /// Disconnects properly, so that the broker discards the will.
    pub async fn close(mut self) {
        if self.requests.disconnect() {
            let end = async { while !matches!(self.reports.recv().await, None | Some(Report::Ended(_))) {} };
            let _ = timeout(Duration::from_secs(1), end).await;
        }
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.task.abort();
    }
}

/// Polls rumqttc in a task of its own, which lets `Connection::next` be cancelled.
async fn pump(mut source: impl Reports, reports: mpsc::Sender<Report>) {
    let failure = loop {
        match source.next().await {
            Ok(Some(report)) => drop(reports.send(report).await),
            Ok(None) => {}
            Err(failure) => break failure,
        }
    };
    for report in source.unread().into_iter().chain([Report::Ended(failure)]) {
        let _ = reports.send(report).await;
    }
}

fn network_options() -> rumqttc::NetworkOptions {
    let mut options = rumqttc::NetworkOptions::new();
    options.set_tcp_nodelay(true);
    options.set_connection_timeout(CONNECT_SECONDS);
    options
}
