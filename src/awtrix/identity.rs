//! A second device in Home Assistant, which AWTRIX blueprints take for one of theirs.

use serde_json::{Value, json};

use super::{panel::Panel, stats::VERSION};
use crate::config::Config;
use crate::mqtt::{Layout, Message, Outbox};

pub struct Identities {
    layout: Layout,
    pub birth_topic: String,
    /// The start of the discovery topics. A base topic may have characters that these may not.
    node: String,
}

impl Identities {
    /// `None` where discovery is switched off.
    pub fn new(config: &Config) -> Option<Self> {
        let (prefix, layout) = (&config.homeassistant.as_ref()?.discovery_prefix, Layout::of(config));
        let node = format!("{prefix}/device/awtrix_{:08x}", crc32fast::hash(layout.base().as_bytes()));
        Some(Self { layout, birth_topic: format!("{prefix}/status"), node })
    }

    pub fn config_topic(&self, id: &str) -> String {
        format!("{}/{id}/config", self.node)
    }

    /// The sensor has no availability, or blueprints would publish under `unavailable/`.
    pub fn announce(&self, panel: &Panel, out: &mut Outbox) {
        let id = panel.display.id();
        let identifier = self.layout.display(id, "awtrix");
        let words = id.split(['-', '_']).filter(|word| !word.is_empty()).chain(["device_topic"]);
        let object_id = words.collect::<Vec<_>>().join("_").to_ascii_lowercase();
        let config = json!({
            "device": {
                "identifiers": [identifier],
                "name": format!("{} AWTRIX", panel.display.status().info.name),
                "manufacturer": "Blueforcer",
                "model": "AWTRIX 3",
                "sw_version": VERSION,
                "via_device": self.bridge_identifier(),
            },
            "origin": { "name": "pixelbridge", "sw_version": env!("CARGO_PKG_VERSION") },
            "components": { "device_topic": {
                "platform": "sensor",
                "name": "Device topic",
                "unique_id": format!("{identifier}/device_topic"),
                "default_entity_id": format!("sensor.{object_id}"),
                "object_id": object_id,
                "state_topic": self.state_topic(id),
                "entity_category": "diagnostic",
            }},
        });
        out.retain(self.state_topic(id), panel.options.prefix.clone());
        out.retain(self.config_topic(id), config.to_string());
    }

    pub fn withdraw(&self, id: &str, out: &mut Outbox) {
        out.retain(self.config_topic(id), "");
        out.retain(self.state_topic(id), "");
    }

    /// The display's id, if the broker replays an identity that this bridge once announced.
    pub fn left_by_us<'a>(&self, message: &'a Message) -> Option<&'a str> {
        let id = message.topic.strip_prefix(&self.node)?.strip_prefix('/')?.strip_suffix("/config")?;
        let config: Value = serde_json::from_slice(&message.payload).ok()?;
        (message.retain && config["device"]["via_device"] == self.bridge_identifier()).then_some(id)
    }

    fn state_topic(&self, id: &str) -> String {
        self.layout.display(id, "awtrix_prefix")
    }

    fn bridge_identifier(&self) -> String {
        format!("{}/bridge/{}", self.layout.base(), self.layout.name())
    }
}
