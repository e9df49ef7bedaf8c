//! Our own topics: commands in; availability, state, info, acks, events and previews out.

mod admin;
mod neighbours;

use std::{
    collections::{BTreeMap, HashSet},
    sync::Arc,
    time::Duration,
};

use admin::Admin;
use bytes::Bytes;
use neighbours::Neighbours;
use serde::Serialize;
use serde_json::{Value, json};
use tokio::{sync::mpsc, time::Instant};

use super::layout::Owner;
use super::{Layout, Message, MqttHandler, Outbox};
use crate::bridge::{Bridge, Display};
use crate::command::{Ack, AckContext, AckStatus, DisplayEvent, Event, Reply, Request, Status};

/// `info` is last: while it stands, the next start sweeps again.
const RETAINED: [&str; 4] = ["availability", "state", "preview", "info"];
const PROGRESS_GAP: Duration = Duration::from_millis(200);
const MAX_REPLAYS: usize = 1024;

pub struct Topics {
    bridge: Bridge,
    layout: Layout,
    /// Home Assistant's birth topic.
    birth: Option<String>,
    displays: BTreeMap<String, Published>,
    /// Topics on which the broker holds a retained command that we turned down.
    replays: HashSet<String>,
    neighbours: Neighbours,
    admin: Admin,
    info: Value,
    closed: bool,
}

#[derive(Default)]
struct Published {
    status: Option<Arc<Status>>,
    progress_at: Option<Instant>,
}

impl Topics {
    /// The receiver gets the acks of the bridge's own commands.
    pub fn new(bridge: Bridge) -> (Self, mpsc::Receiver<Outbox>) {
        let config = bridge.config();
        let layout = Layout::of(&config);
        let (admin, answers) = Admin::start(bridge.clone(), layout.bridge("ack"));
        let topics = Self {
            birth: config
                .homeassistant
                .as_ref()
                .map(|settings| format!("{}/status", settings.discovery_prefix)),
            displays: BTreeMap::new(),
            replays: HashSet::new(),
            neighbours: Neighbours::default(),
            info: Value::Null,
            closed: false,
            bridge,
            layout,
            admin,
        };
        (topics, answers)
    }

    fn publish_display(&mut self, display: &Display, out: &mut Outbox) {
        self.displays.insert(display.id().to_owned(), Published::default());
        if let Some(preview) = display.preview() {
            out.retain(self.layout.display(display.id(), "preview"), preview);
        }
        self.publish_status(display.id(), display.status(), out);
    }

    /// Publishes the parts that changed.
    fn publish_status(&mut self, id: &str, status: Arc<Status>, out: &mut Outbox) {
        let Some(published) = self.displays.get_mut(id).filter(|_| !self.closed) else { return };
        let old = published.status.replace(status.clone());
        if old.as_ref().is_none_or(|old| old.info != status.info) {
            out.retain(self.layout.display(id, "info"), encode(&status.info));
        }
        if old.as_ref().is_none_or(|old| old.state != status.state) {
            out.retain(self.layout.display(id, "state"), encode(&status.state));
        }
        if old.is_none_or(|old| old.available != status.available) {
            let word = if status.available { "online" } else { "offline" };
            out.retain(self.layout.display(id, "availability"), word);
        }
    }

    fn publish_progress(&mut self, id: &str, sent: usize, total: usize, out: &mut Outbox) {
        let now = Instant::now();
        if let Some(published) = self.displays.get_mut(id)
            && (sent >= total || published.progress_at.is_none_or(|last| now >= last + PROGRESS_GAP))
        {
            published.progress_at = Some(now);
            out.publish(
                self.layout.display(id, "progress"),
                encode(&json!({ "sent": sent, "total": total })),
            );
        }
    }

    /// Publishes the bridge's `info` if it changed, and takes back displays that are no longer contested.
    fn publish_bridge(&mut self, out: &mut Outbox) {
        for id in self.neighbours.review(self.displays.keys()) {
            if let Some(display) = self.bridge.display(&id) {
                self.publish_display(&display, out);
            }
        }
        let ids: Vec<_> = self.displays.keys().collect();
        let info = json!({
            "name": self.layout.name(),
            "version": env!("CARGO_PKG_VERSION"),
            "displays": ids,
            "adopted": ids.iter().filter(|id| self.bridge.is_adopted(id)).collect::<Vec<_>>(),
            "conflicts": self.neighbours.conflicts(),
        });
        if info != self.info {
            out.retain(self.layout.bridge("info"), encode(&info));
            self.info = info;
        }
    }

    fn publish_nearby(&self, out: &mut Outbox) {
        let nearby = self.bridge.nearby().into_iter().map(|(address, nearby)| {
            json!({
                "address": address,
                "type": nearby.family.name,
                "name": nearby.advertisement.name,
                "size": nearby.sighting.size,
                "signal": nearby.advertisement.rssi,
                "note": nearby.sighting.note,
            })
        });
        out.retain(self.layout.bridge("discovered"), encode(&nearby.collect::<Vec<_>>()));
    }

    fn sweep(&mut self, id: &str, out: &mut Outbox) {
        self.displays.remove(id);
        RETAINED.iter().for_each(|leaf| out.retain(self.layout.display(id, leaf), ""));
    }

    fn command(&mut self, owner: Owner, name: &str, message: &Message, out: &mut Outbox) {
        let is_page = name.get(..5).is_some_and(|start| start.eq_ignore_ascii_case("page/"));
        if message.retain && !is_page && self.replays.len() < MAX_REPLAYS {
            self.replays.insert(message.topic.clone());
        }
        // The broker passes on the empty message that deletes a retained one like any other.
        if !message.retain && message.payload.is_empty() && self.replays.remove(&message.topic) {
            let warning =
                "taken as the removal of the retained command on this topic; nothing was carried out";
            let ticket = AckContext {
                command: name.to_owned(),
                warnings: vec![warning.into()],
                ..AckContext::default()
            };
            let topic = match owner {
                Owner::Display(id) => self.layout.display(id, "ack"),
                Owner::Bridge(_) => self.layout.bridge("ack"),
            };
            return publish_ack(topic, &ticket.ack(AckStatus::Applied, None), &message.reply(), out);
        }
        match owner {
            Owner::Bridge(_) => self.admin.submit(name, message, out),
            Owner::Display(id) => {
                if let Some(display) = self.bridge.display(id) {
                    let request = Request::parse(name, message.payload.clone(), message.reply());
                    display.submit(if message.retain { request.replayed() } else { request });
                }
            }
        }
    }
}

impl MqttHandler for Topics {
    fn subscriptions(&self) -> Vec<String> {
        let commands = self.displays.keys().map(|id| self.layout.display(id, "set/#"));
        let shared = [
            self.layout.bridge("set/#"),
            self.layout.display("+", "info"),
            self.layout.any_bridge("+", "info"),
            self.layout.any_bridge("+", "availability"),
        ];
        commands.chain(shared).chain(self.birth.clone()).collect()
    }

    fn connected(&mut self, out: &mut Outbox) {
        let gone: Vec<_> =
            self.displays.keys().filter(|id| self.bridge.display(id).is_none()).cloned().collect();
        gone.iter().for_each(|id| self.sweep(id, out));
        self.bridge.displays().iter().for_each(|display| self.publish_display(display, out));
        self.info = Value::Null;
        self.publish_bridge(out);
        self.publish_nearby(out);
        out.retain(self.layout.bridge("availability"), "online");
    }

    fn message(&mut self, message: &Message, out: &mut Outbox) {
        let Some((owner, leaf)) = self.layout.read(&message.topic) else {
            if !message.retain && message.payload == "online" && !self.closed {
                self.connected(out);
            }
            return;
        };
        match (owner, leaf) {
            (_, "set") => self.command(owner, "set", message, out),
            (_, _) if let Some(name) = leaf.strip_prefix("set/") => self.command(owner, name, message, out),
            (Owner::Bridge(name), _) if name != self.layout.name() => {
                self.neighbours.hear(name, leaf, &message.payload);
                self.publish_bridge(out);
            }
            _ => {
                if let Some(id) = self.layout.claimed_by_us(&message.topic, &message.payload)
                    && message.retain
                    && self.bridge.display(id).is_none()
                {
                    tracing::info!("clearing the retained topics of {id}, which this bridge no longer has");
                    self.sweep(id, out);
                }
            }
        }
    }

    fn event(&mut self, event: &Event, out: &mut Outbox) {
        let (id, event) = match event {
            Event::Display(id, event) => (&**id, event),
            Event::Nearby => return self.publish_nearby(out),
            // The broker's replay says who is there now.
            Event::Broker if !self.bridge.broker().connected => return self.neighbours.forget(),
            Event::Broker => return,
        };
        let topic = |leaf| self.layout.display(id, leaf);
        match event {
            DisplayEvent::Added => {
                if let Some(display) = self.bridge.display(id) {
                    self.publish_display(&display, out);
                    self.publish_bridge(out);
                }
            }
            DisplayEvent::Removed => {
                self.sweep(id, out);
                self.publish_bridge(out);
            }
            DisplayEvent::Status(status) => self.publish_status(id, status.clone(), out),
            DisplayEvent::Ack(_, Reply::Silent) => {}
            DisplayEvent::Ack(ack, reply) => publish_ack(topic("ack"), ack, reply, out),
            DisplayEvent::Preview(png) if self.displays.contains_key(id) => {
                out.retain(topic("preview"), png.clone())
            }
            DisplayEvent::Preview(_) => {}
            // A press must not set off an automation hours later, when the broker is back.
            DisplayEvent::Device(_) | DisplayEvent::Progress { .. } if !self.bridge.broker().connected => {}
            DisplayEvent::Device(event) => out.publish(topic("event"), encode(event)),
            DisplayEvent::Progress { sent, total } => self.publish_progress(id, *sent, *total, out),
        }
    }

    fn closing(&mut self, out: &mut Outbox) {
        self.closed = true;
        for id in self.displays.keys() {
            out.retain(self.layout.display(id, "availability"), "offline");
        }
        out.retain(self.layout.bridge("availability"), "offline");
    }
}

fn publish_ack(topic: String, ack: &Ack, reply: &Reply, out: &mut Outbox) {
    let payload = encode(ack);
    out.publish(topic, payload.clone());
    out.respond(reply, payload);
}

fn encode(value: &impl Serialize) -> Bytes {
    serde_json::to_vec(value).unwrap_or_default().into()
}
