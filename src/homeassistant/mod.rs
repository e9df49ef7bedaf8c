//! Home Assistant's device-based discovery, derived from what each display says it can do.

mod device;
mod entities;
mod names;

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use names::Names;
use serde_json::{Map, Value, json};
use tokio::time::Instant;

use crate::bridge::Bridge;
use crate::command::{DisplayEvent, Event, Status};
use crate::mqtt::{Layout, Message, MqttHandler, Outbox};

/// Home Assistant applies a new configuration in the background, and only then takes a state that
/// names one of its new options.
const SETTLING: Duration = Duration::from_secs(2);

/// `None` where discovery is switched off.
pub fn handler(bridge: &Bridge) -> Option<Box<dyn MqttHandler>> {
    let config = bridge.config();
    let prefix = config.homeassistant.as_ref()?.discovery_prefix.clone();
    let names = Names { layout: Layout::of(&config), prefix, title: config.title.clone() };
    Some(Box::new(Discovery { bridge: bridge.clone(), names, displays: BTreeMap::new(), wake_at: None }))
}

struct Discovery {
    bridge: Bridge,
    names: Names,
    displays: BTreeMap<String, Announced>,
    /// No display's `restate_at` is before this.
    wake_at: Option<Instant>,
}

/// What Home Assistant knows of one display.
struct Announced {
    status: Arc<Status>,
    /// The platform of each component that it may have, by key.
    components: BTreeMap<String, String>,
    /// Of the configuration that we last published.
    checksum: Option<u32>,
    /// Someone else has deleted or replaced the configuration.
    displaced: bool,
    restate_at: Option<Instant>,
}

impl Discovery {
    fn announce_afresh(&mut self, id: &str, out: &mut Outbox) {
        if let Some(group) = self.bridge.group(id) {
            self.displays.remove(id);
            return out.retain(
                self.names.display_config(id),
                device::group(&self.names, id, &group.name).to_string(),
            );
        }
        let Some(status) = self.bridge.display(id).map(|display| display.status()) else { return };
        let components = self.displays.remove(id).map(|old| old.components).unwrap_or_default();
        self.displays.insert(
            id.to_owned(),
            Announced { status, components, checksum: None, displaced: false, restate_at: None },
        );
        self.announce(id, out);
    }

    /// Publishes the configuration if it changed.
    fn announce(&mut self, id: &str, out: &mut Outbox) {
        let Some(display) = self.displays.get_mut(id) else { return };
        let topic = self.names.display_config(id);
        let mut config = device::display(&self.names, id, &display.status);
        let current = platforms(&config);

        let payload = config.to_string();
        let checksum = Some(crc32fast::hash(payload.as_bytes()));
        let mut changed = std::mem::replace(&mut display.checksum, checksum) != checksum;
        // Until it connects, a display may not know all that it can do, and removal loses users' settings.
        if display.status.state.connected {
            let mut dropped = std::mem::take(&mut display.components);
            dropped.retain(|key, _| !current.contains_key(key));
            if !dropped.is_empty() {
                // Leaving a component out does not remove it; naming only its platform does.
                for (key, platform) in dropped {
                    config["components"][key] = json!({ "platform": platform });
                }
                out.publish(&topic, config.to_string());
                changed = true;
            }
        }
        display.components.extend(current);
        if changed {
            out.retain(topic, payload);
            display.restate_at = Some(Instant::now() + SETTLING);
            self.wake_at = self.wake_at.or(display.restate_at);
        }
    }

    fn withdraw(&mut self, id: &str, out: &mut Outbox) {
        self.displays.remove(id);
        out.retain(self.names.display_config(id), "");
    }

    /// A display's configuration as the broker has it: from an earlier run, from us, or from someone else.
    fn hear_config(&mut self, message: &Message, out: &mut Outbox) {
        let is_its = |id: &String| self.names.display_config(id) == message.topic;
        let Some((id, display)) = self.displays.iter_mut().find(|(id, _)| is_its(id)) else { return };
        display.displaced = display.checksum != Some(crc32fast::hash(&message.payload));
        if message.retain && display.displaced {
            display
                .components
                .extend(platforms(&serde_json::from_slice(&message.payload).unwrap_or_default()));
            let id = id.clone();
            self.announce(&id, out);
        }
    }
}

impl MqttHandler for Discovery {
    fn subscriptions(&self) -> Vec<String> {
        let configs = self.displays.keys().map(|id| self.names.display_config(id));
        configs.chain([self.names.birth_topic(), self.names.layout.display("+", "info")]).collect()
    }

    fn connected(&mut self, out: &mut Outbox) {
        out.retain(self.names.bridge_config(), device::bridge(&self.names).to_string());
        let gone: Vec<_> =
            self.displays.keys().filter(|id| self.bridge.display(id).is_none()).cloned().collect();
        gone.iter().for_each(|id| self.withdraw(id, out));
        self.bridge.displays().iter().for_each(|display| self.announce_afresh(display.id(), out));
        self.bridge.config().groups.iter().for_each(|group| self.announce_afresh(&group.id, out));
    }

    fn message(&mut self, message: &Message, out: &mut Outbox) {
        if message.topic == self.names.birth_topic() {
            if !message.retain && message.payload == "online" {
                self.connected(out);
            }
        } else if let Some(id) = self.names.layout.claimed_by_us(&message.topic, &message.payload) {
            match self.displays.get(id) {
                None if self.bridge.group(id).is_some() => {}
                None if message.retain && self.bridge.fault_of(id).is_none() => self.withdraw(id, out),
                // We have taken the id back from another bridge.
                Some(display) if display.displaced && !message.retain => self.announce_afresh(id, out),
                _ => {}
            }
        } else {
            self.hear_config(message, out);
        }
    }

    fn event(&mut self, event: &Event, out: &mut Outbox) {
        match event {
            Event::Display(id, DisplayEvent::Added) => self.announce_afresh(id, out),
            Event::Display(id, DisplayEvent::Removed) => self.withdraw(id, out),
            Event::Display(id, DisplayEvent::Status(status)) => {
                if let Some(display) = self.displays.get_mut(&**id)
                    && entities::differ(
                        std::mem::replace(&mut display.status, status.clone()).as_ref(),
                        status,
                    )
                {
                    self.announce(id, out);
                }
            }
            _ => {}
        }
    }

    fn wake_at(&self) -> Option<Instant> {
        self.wake_at
    }

    fn wake(&mut self, out: &mut Outbox) {
        let now = Instant::now();
        for (id, display) in &mut self.displays {
            if display.restate_at.take_if(|time| *time <= now).is_some() {
                out.retain(self.names.layout.display(id, "state"), json!(display.status.state).to_string());
            }
        }
        self.wake_at = self.displays.values().filter_map(|display| display.restate_at).min();
    }
}

/// The platform of each component in a configuration, by key.
fn platforms(config: &Value) -> BTreeMap<String, String> {
    let components = config["components"].as_object().into_iter().flat_map(Map::iter);
    components
        .filter_map(|(key, component)| Some((key.clone(), component["platform"].as_str()?.to_owned())))
        .collect()
}
