//! One connection to a broker, in either protocol version. The only module that knows rumqttc.

mod dial;
mod failure;
#[cfg(test)]
pub mod simulated;
mod tls;
mod v3;
mod v5;

use std::{collections::VecDeque, time::Duration};

pub use dial::Dial;
use failure::Failure;
use tokio::{sync::mpsc, task::JoinHandle, time::timeout};

use super::{Message, filter, redelivery::Delivery};

/// MQTT's own limit, so that no picture is dropped without an ack.
pub const MAX_PACKET_SIZE: u32 = 268_435_455;
const KEEP_ALIVE: Duration = Duration::from_secs(30);
const CONNECT_SECONDS: u64 = 10;
/// Messages that the broker has yet to acknowledge.
const WINDOW: usize = 16;
/// rumqttc takes packet ids from 1 to this, and allocates a slot for each.
const PACKET_IDS: u16 = 100;
/// The window, acknowledgements, and changes of subscription.
const REQUESTS: usize = 4096;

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
    fn subscribe(&self, filters: &[String]) -> bool;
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
    pub version: &'static str,
    /// The broker still had our session.
    pub resumed: bool,
    largest_packet: usize,
    in_flight: VecDeque<(Option<u16>, Message)>,
    subscribing: VecDeque<Vec<String>>,
    /// Filters that the broker did not grant.
    refused: Vec<String>,
    /// A message that the broker would not take.
    forbidden: Option<String>,
    jammed: bool,
}

impl Connection {
    /// Tries MQTT 5, then 3.1.1. The error names cause and fix.
    pub async fn open(dial: &Dial) -> Result<Self, String> {
        let transport = tls::transport(dial).await?;
        match v5::open(dial, transport.clone()).await {
            // Older brokers refuse in their own format, hang up, or say nothing.
            Err(Failure::Version | Failure::Closed | Failure::Garbled(_) | Failure::Silent) => {
                v3::open(dial, transport).await
            }
            outcome => outcome,
        }
        .map_err(|failure| failure.explain_refusal(dial))
    }

    fn new(
        dial: &Dial,
        version: &'static str,
        requests: impl Requests + 'static,
        source: impl Reports,
    ) -> Self {
        let (sender, reports) = mpsc::channel(4);
        Self {
            requests: Box::new(requests),
            reports,
            task: tokio::spawn(pump(source, sender)),
            broker: dial.url(),
            version,
            resumed: false,
            largest_packet: MAX_PACKET_SIZE as usize,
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

    /// The broker has answered all that was sent.
    pub fn is_settled(&self) -> bool {
        self.in_flight.is_empty() && self.subscribing.is_empty()
    }

    /// Publishes with QoS 1. Refuses what would make the broker end the connection.
    pub fn publish(&mut self, message: Message) -> Result<(), String> {
        const HEADERS: usize = 20;
        let size = HEADERS
            + message.topic.len()
            + message.payload.len()
            + message.response_topic.as_ref().map_or(0, String::len)
            + message.correlation.as_ref().map_or(0, |data| data.len());
        let topic = || crate::input::quoted(&message.topic);
        if !filter::is_valid_topic(&message.topic) {
            return Err(format!("{} is not a valid topic; leave out +, # and control characters", topic()));
        }
        if size > self.largest_packet {
            return Err(format!(
                "{size} bytes for {} are over the broker's limit of {}; raise its maximum packet size",
                topic(),
                self.largest_packet
            ));
        }
        self.jammed |= !self.requests.publish(&message);
        self.in_flight.push_back((None, message));
        Ok(())
    }

    pub fn subscribe(&mut self, filters: Vec<String>) {
        if !filters.is_empty() {
            self.jammed |= !self.requests.subscribe(&filters);
            self.subscribing.push_back(filters);
        }
    }

    pub fn unsubscribe(&mut self, filter: &str) {
        self.jammed |= !self.requests.unsubscribe(filter);
    }

    /// May be cancelled. An error ends the connection, and says why.
    pub async fn next(&mut self) -> Result<News, String> {
        loop {
            let report = if self.jammed { self.reports.try_recv().ok() } else { self.reports.recv().await };
            match report.unwrap_or(Report::Ended(Failure::Closed)) {
                Report::Message(message, delivery) => {
                    // Not on arrival: what is still unread when the bridge stops then stays with the broker.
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
                Report::Ended(failure) => return Err(failure.explain_loss(&self.broker)),
            }
        }
    }

    /// What the broker has denied since the last call, with the fix.
    pub fn take_denial(&mut self) -> Option<String> {
        let denied = match self.forbidden.take() {
            Some(topic) => format!("a message on {topic}"),
            None if self.refused.is_empty() => return None,
            None => format!("a subscription to {}", std::mem::take(&mut self.refused).join(", ")),
        };
        Some(format!("the broker refused {denied}; allow it for this user in the broker's access list"))
    }

    /// Drops the connection, and returns what the broker may not have received.
    pub fn abandon(mut self) -> Vec<Message> {
        self.in_flight.drain(..).map(|(_, message)| message).collect()
    }

    /// Says goodbye, so that the broker discards the will.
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
