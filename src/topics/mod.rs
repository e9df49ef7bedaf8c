//! Our own topics: commands in; availability, state, info, acks, events and previews out.

mod admin;
pub mod explorer;
pub mod hints;
mod neighbours;
mod snapshot;

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use admin::Admin;
use bytes::Bytes;
use neighbours::Neighbours;
use serde::Serialize;
use serde_json::{Value, json};
use snapshot::Snapshots;
use tokio::time::Instant;

use crate::bridge::{Bridge, Display};
use crate::command::{
    Ack, AckContext, AckStatus, Command, DisplayEvent, Event, Reply, Request, State, Status,
};
use crate::mqtt::{Arrival, Layout, Message, MqttHandler, Outbox, Owner, Replays, age_notification};

/// `info` is cleared last, because the next start finds an unfinished job by it.
const RETAINED: [&str; 5] = ["availability", "state", "preview", "snapshot", "info"];
const PROGRESS_INTERVAL: Duration = Duration::from_millis(200);

pub fn handler(bridge: &Bridge) -> Box<dyn MqttHandler> {
    let config = bridge.config();
    let discovery = config.homeassistant.as_ref();
    Box::new(Topics {
        bridge: bridge.clone(),
        layout: Layout::of(&config),
        birth: discovery.map(|settings| format!("{}/status", settings.discovery_prefix)),
        displays: BTreeMap::new(),
        groups: BTreeMap::new(),
        snapshots: Snapshots::new(&config),
        replays: Replays::default(),
        neighbours: Neighbours::default(),
        admin: Admin::start(bridge.clone()),
        info: Value::Null,
        closed: false,
    })
}

struct Topics {
    bridge: Bridge,
    layout: Layout,
    /// Home Assistant's birth topic.
    birth: Option<String>,
    displays: BTreeMap<String, Published>,
    /// The `info` of each group, as last published.
    groups: BTreeMap<String, Value>,
    snapshots: Snapshots,
    replays: Replays,
    neighbours: Neighbours,
    admin: Admin,
    /// The bridge's `info`, as last published.
    info: Value,
    /// Set once `offline` has been published, so that nothing says `online` after it.
    closed: bool,
}

#[derive(Default)]
struct Published {
    status: Option<Arc<Status>>,
    progress_at: Option<Instant>,
}

impl Topics {
    fn publish_display(&mut self, display: &Display, out: &mut Outbox) {
        self.displays.insert(display.id().to_owned(), Published::default());
        if let Some(preview) = display.preview() {
            out.retain(self.layout.display(display.id(), "preview"), preview.clone());
            self.snapshots.publish_now(display.id(), preview, out);
        }
        self.publish_status(display.id(), display.status(), out);
    }

    /// A group has no state and no preview. Its `info` lets `pixelbridge send` find its bridge.
    fn publish_groups(&mut self, out: &mut Outbox) {
        for group in self.bridge.config().groups.iter().filter(|_| !self.closed) {
            let members = self.bridge.members(group);
            let info = json!({ "type": "group", "name": group.name, "bridge": self.layout.name(), "members": members });
            if self.groups.insert(group.id.clone(), info.clone()).as_ref() != Some(&info) {
                out.retain(self.layout.display(&group.id, "info"), encode(&info));
                out.retain(self.layout.display(&group.id, "availability"), "online");
            }
        }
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
            && (sent >= total || published.progress_at.is_none_or(|last| now >= last + PROGRESS_INTERVAL))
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
        self.publish_groups(out);
        let ids: Vec<_> = self.displays.keys().collect();
        let broker = self.bridge.broker();
        let info = json!({
            "name": self.layout.name(),
            "version": env!("CARGO_PKG_VERSION"),
            "displays": ids,
            "adopted": ids.iter().filter(|id| self.bridge.is_adopted(id)).collect::<Vec<_>>(),
            "groups": self.groups.keys().collect::<Vec<_>>(),
            "conflicts": self.neighbours.conflicts(),
            "max_packet_size": broker.max_packet_size,
            "broker_error": broker.error.filter(|_| broker.connected),
            "faults": self.bridge.faults(),
            "homeassistant": self.bridge.home_assistant(),
        });
        if info != self.info && !self.closed {
            out.retain(self.layout.bridge("info"), encode(&info));
            self.info = info;
        }
    }

    fn publish_nearby(&self, out: &mut Outbox) {
        out.retain(self.layout.bridge("discovered"), encode(&self.bridge.describe_nearby()));
    }

    fn clear_display(&mut self, id: &str, out: &mut Outbox) {
        self.displays.remove(id);
        self.groups.remove(id);
        self.snapshots.forget(id);
        RETAINED.iter().for_each(|leaf| out.retain(self.layout.display(id, leaf), ""));
    }

    /// A display that cannot start keeps its topics, and its `state` says why it is offline.
    fn publish_faults(&mut self, out: &mut Outbox) {
        for fault in self.bridge.faults() {
            if let Some(id) = fault.display {
                self.publish_fault(&id, fault.message, out);
            }
        }
    }

    fn publish_fault(&self, id: &str, message: String, out: &mut Outbox) {
        let state = State { error: Some(message), color_mode: "rgb", ..State::default() };
        out.retain(self.layout.display(id, "availability"), "offline");
        out.retain(self.layout.display(id, "state"), encode(&state));
    }

    /// The broker has replayed the `info` of a display that this bridge once had, and does not run now.
    fn handle_leftover(&mut self, id: &str, out: &mut Outbox) {
        if let Some(fault) = self.bridge.fault_of(id) {
            self.publish_fault(id, fault.message, out);
        } else {
            tracing::info!("clearing the retained topics of {id}, which this bridge no longer has");
            self.clear_display(id, out);
        }
    }

    fn command(&mut self, owner: Owner, name: &str, message: &Message, out: &mut Outbox) {
        let is_page = matches!(owner, Owner::Display(_))
            && name.get(..5).is_some_and(|start| start.eq_ignore_ascii_case("page/"));
        let arrival = if is_page { Arrival::Fresh } else { self.replays.classify(message) };
        let refusal = match arrival {
            Arrival::Fresh => None,
            Arrival::Replayed(problem) => Some(problem),
            Arrival::Removal(warning) => {
                let context =
                    AckContext { command: name.to_owned(), warnings: vec![warning], ..AckContext::default() };
                let topic = match owner {
                    Owner::Display(id) => self.layout.display(id, "ack"),
                    Owner::Bridge(_) => self.layout.bridge("ack"),
                };
                return publish_ack(topic, &context.ack(AckStatus::Applied, None), &message.reply(), out);
            }
        };
        let Owner::Display(id) = owner else { return self.admin.submit(name, message, refusal) };
        let mut request = Request::parse(name, message.payload.clone(), message.reply());
        let expiry = match &mut request.command {
            Ok(Command::Notify(notification)) => {
                age_notification(&mut notification.timing, message.delay).err()
            }
            _ => None,
        };
        if let Some(problem) = refusal.or(expiry) {
            request.command = Err(problem);
        }
        let request = request.limited_to(&self.bridge.config().home_assistant_api.allow_entities);
        if let Some(display) = self.bridge.display(id) {
            display.submit(request);
        } else if let Some(group) = self.bridge.group(id) {
            self.bridge.submit_to_group(&group, request, crate::command::Owner::Mqtt);
        }
    }
}

impl MqttHandler for Topics {
    fn subscriptions(&self) -> Vec<String> {
        let commands =
            self.displays.keys().chain(self.groups.keys()).map(|id| self.layout.display(id, "set/#"));
        let shared = [
            self.layout.bridge("set/#"),
            self.layout.display("+", "info"),
            self.layout.any_bridge("+", "info"),
            self.layout.any_bridge("+", "availability"),
        ];
        commands.chain(shared).chain(self.birth.clone()).collect()
    }

    fn takes_commands_on(&self, filter: &str) -> bool {
        filter.ends_with("/set/#")
    }

    fn connected(&mut self, out: &mut Outbox) {
        let gone: Vec<_> =
            self.displays.keys().filter(|id| self.bridge.display(id).is_none()).cloned().collect();
        gone.iter().for_each(|id| self.clear_display(id, out));
        self.bridge.displays().iter().for_each(|display| self.publish_display(display, out));
        self.info = Value::Null;
        self.groups.clear();
        self.publish_bridge(out);
        self.publish_faults(out);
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
                self.neighbours.update(name, leaf, &message.payload);
                self.publish_bridge(out);
            }
            _ => {
                if let Some(id) = self.layout.claimed_by_us(&message.topic, &message.payload)
                    && message.retain
                    && self.bridge.display(id).is_none()
                    && self.bridge.group(id).is_none()
                {
                    self.handle_leftover(id, out);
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
            Event::Broker | Event::Sources => return self.publish_bridge(out),
            Event::Faults => {
                self.publish_faults(out);
                return self.publish_bridge(out);
            }
            Event::Ack(ack, reply) => return publish_ack(self.layout.bridge("ack"), ack, reply, out),
        };
        let topic = |leaf| self.layout.display(id, leaf);
        match event {
            DisplayEvent::Added => {
                if let Some(display) = self.bridge.display(id) {
                    self.publish_display(&display, out);
                }
                self.publish_bridge(out);
            }
            DisplayEvent::Removed => {
                self.clear_display(id, out);
                self.publish_bridge(out);
            }
            DisplayEvent::Status(status) => self.publish_status(id, status.clone(), out),
            DisplayEvent::Ack(_, Reply::Silent) => {}
            DisplayEvent::Ack(ack, reply) => {
                self.snapshots.note_command(id);
                publish_ack(topic("ack"), ack, reply, out);
            }
            DisplayEvent::Preview(png) if self.displays.contains_key(id) => {
                out.retain(topic("preview"), png.clone());
                self.snapshots.offer(id, png.clone(), out);
            }
            DisplayEvent::Preview(_) | DisplayEvent::Pages => {}
            // A press must not set off an automation hours later, when the broker is back.
            DisplayEvent::Device(_) | DisplayEvent::Progress { .. } if !self.bridge.broker().connected => {}
            DisplayEvent::Device(event) => out.publish(topic("event"), encode(event)),
            DisplayEvent::Progress { sent, total } => self.publish_progress(id, *sent, *total, out),
        }
    }

    fn wake_at(&self) -> Option<Instant> {
        self.snapshots.wake_at()
    }

    fn wake(&mut self, out: &mut Outbox) {
        self.snapshots.wake(out);
    }

    fn closing(&mut self, out: &mut Outbox) {
        self.closed = true;
        for id in self.displays.keys().chain(self.groups.keys()) {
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
