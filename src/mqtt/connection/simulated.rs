//! A broker without sockets, so that its restarts can be rehearsed in paused time.
//!
//! It has one client, the bridge, and a slow network: what is on its way at a restart is lost.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::atomic::{AtomicU16, Ordering};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use bytes::Bytes;
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, WeakUnboundedSender, unbounded_channel};
use tokio::time::{Instant, sleep_until};

use super::{
    ConnectError, Connection, Delivery, Dial, Failure, Message, Qos, Report, Reports, Requests, Version,
    filter,
};

#[derive(Clone, Default)]
pub struct SimulatedBroker(Arc<Mutex<Records>>);

#[derive(Default)]
pub struct Records {
    pub down: bool,
    /// How long a packet takes each way, on connections made from now on.
    pub lag: Duration,
    pub retained: BTreeMap<String, Bytes>,
    /// What the bridge has published, other than retained messages and those to itself.
    pub heard: Vec<Message>,
    /// Those of `heard` whose receipt never reached the bridge, which must therefore repeat them.
    pub unreceipted: Vec<Message>,
    /// What the bridge has yet to acknowledge, with the packet id and whether it has gone out.
    pub pending: VecDeque<(Message, Delivery)>,
    /// `None` without a session.
    filters: Option<BTreeSet<String>>,
    last_packet_id: u16,
    to_bridge: Option<Line<Report>>,
    connections: u32,
}

/// One direction of a connection.
type Line<T> = UnboundedSender<(Instant, T)>;

enum Packet {
    Publish(u16, Message),
    Acknowledge(u16),
    Subscribe(Vec<String>),
    Unsubscribe(String),
    Disconnect,
}

impl SimulatedBroker {
    pub fn records(&self) -> MutexGuard<'_, Records> {
        self.0.lock().unwrap()
    }

    /// Another client's message. Whether the bridge has a subscription for it.
    pub fn publish(&self, message: Message) -> bool {
        self.records().route(message)
    }

    /// Until `down` is cleared. A broker without persistence forgets sessions and retained messages.
    pub fn stop(&self, persistent: bool) {
        let records = &mut *self.records();
        records.down = true;
        records.hang_up();
        if !persistent {
            (records.filters, records.last_packet_id) = (None, 0);
            records.pending.clear();
            records.retained.clear();
        }
    }

    pub fn connect(&self, dial: &Dial) -> Result<Connection, ConnectError> {
        let records = &mut *self.records();
        if records.down {
            return Err(Failure::from(std::io::Error::from(std::io::ErrorKind::ConnectionRefused))
                .while_connecting(dial));
        }
        records.hang_up();
        let (to_bridge, from_broker) = unbounded_channel();
        let (to_broker, from_bridge) = unbounded_channel();
        let (reports, arrived) = unbounded_channel();
        let client = Client { to_broker, reports: reports.downgrade(), lag: records.lag, last: 0.into() };
        tokio::spawn(self.clone().carry(records.connections, from_bridge, from_broker, reports));

        let mut connection = Connection::new(dial, Version::V5, client, arrived);
        connection.resumed = records.filters.is_some();
        records.filters.get_or_insert_default();
        records.to_bridge = Some(to_bridge);
        (0..records.pending.len()).for_each(|index| records.deliver(index));
        Ok(connection)
    }

    /// Hands on each packet when it is due, for as long as this connection stands.
    async fn carry(
        self,
        connection: u32,
        mut from_bridge: UnboundedReceiver<(Instant, Packet)>,
        mut from_broker: UnboundedReceiver<(Instant, Report)>,
        reports: UnboundedSender<Report>,
    ) {
        let receipts = Mutex::new(VecDeque::new());
        let up = async {
            while let Some((due, packet)) = from_bridge.recv().await {
                sleep_until(due).await;
                let records = &mut *self.records();
                if records.connections != connection {
                    return;
                }
                if let Packet::Publish(_, message) = &packet {
                    receipts.lock().unwrap().push_back(message.clone());
                }
                records.take(packet);
            }
        };
        let down = async {
            while let Some((due, report)) = from_broker.recv().await {
                sleep_until(due).await;
                if self.records().connections != connection {
                    return;
                }
                let is_receipt = matches!(report, Report::Acknowledged { .. });
                if reports.send(report).is_ok() && is_receipt {
                    receipts.lock().unwrap().pop_front();
                }
            }
        };
        tokio::select! {
            biased;
            () = down => {}
            () = up => {}
        }
        self.records().unreceipted.extend(receipts.into_inner().unwrap());
    }
}

impl Records {
    fn route(&mut self, message: Message) -> bool {
        let wanted = self.filters.iter().flatten().any(|filter| filter::matches(filter, &message.topic));
        if wanted {
            self.last_packet_id = self.last_packet_id.wrapping_add(1);
            self.pending.push_back((
                message,
                Delivery { packet_id: self.last_packet_id, again: false, expires_in: None },
            ));
            self.deliver(self.pending.len() - 1);
        }
        wanted
    }

    fn take(&mut self, packet: Packet) {
        match packet {
            Packet::Publish(packet_id, message) => {
                if message.retain {
                    self.retained.insert(message.topic, message.payload);
                } else if !self.route(message.clone()) {
                    self.heard.push(message);
                }
                self.send(Report::Acknowledged { packet_id, allowed: true });
            }
            Packet::Acknowledge(packet_id) => self.pending.retain(|(_, it)| it.packet_id != packet_id),
            Packet::Subscribe(filters) => {
                self.send(Report::Subscribed(vec![true; filters.len()]));
                self.filters.get_or_insert_default().extend(filters);
            }
            Packet::Unsubscribe(filter) => drop(self.filters.get_or_insert_default().remove(&filter)),
            Packet::Disconnect => self.hang_up(),
        }
    }

    fn deliver(&mut self, index: usize) {
        let (message, delivery) = self.pending[index].clone();
        self.pending[index].1.again |= self.to_bridge.is_some();
        self.send(Report::Message(message, Some(delivery)));
    }

    fn send(&self, report: Report) {
        if let Some(line) = &self.to_bridge {
            drop(line.send((Instant::now() + self.lag, report)));
        }
    }

    fn hang_up(&mut self) {
        self.connections += 1;
        self.to_bridge = None;
    }
}

/// Stands in for rumqttc.
struct Client {
    to_broker: Line<Packet>,
    reports: WeakUnboundedSender<Report>,
    lag: Duration,
    last: AtomicU16,
}

impl Client {
    fn send(&self, packet: Packet) -> bool {
        self.to_broker.send((Instant::now() + self.lag, packet)).is_ok()
    }
}

impl Requests for Client {
    fn publish(&self, message: &Message) -> bool {
        let packet_id = self.last.fetch_add(1, Ordering::Relaxed);
        self.reports.upgrade().is_some_and(|reports| reports.send(Report::Written(packet_id)).is_ok())
            && self.send(Packet::Publish(packet_id, message.clone()))
    }

    fn acknowledge(&self, packet_id: u16) -> bool {
        self.send(Packet::Acknowledge(packet_id))
    }

    fn subscribe(&self, filters: &[String], _: Qos) -> bool {
        self.send(Packet::Subscribe(filters.to_vec()))
    }

    fn unsubscribe(&self, filter: &str) -> bool {
        self.send(Packet::Unsubscribe(filter.into()))
    }

    fn disconnect(&self) -> bool {
        self.send(Packet::Disconnect)
    }
}

impl Reports for UnboundedReceiver<Report> {
    async fn next(&mut self) -> Result<Option<Report>, Failure> {
        self.recv().await.map(Some).ok_or(Failure::Closed)
    }

    fn unread(&mut self) -> Vec<Report> {
        Vec::new()
    }
}
