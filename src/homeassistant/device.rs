//! The discovery message of a display, and of the bridge.

use serde_json::{Map, Value, json};

use super::entities;
use super::names::{Names, slug};
use crate::command::Status;

const VERSION: &str = env!("CARGO_PKG_VERSION");

/// One entity or device trigger.
pub struct Component {
    key: String,
    options: Value,
}

impl Component {
    /// Without a name, it takes the device's name and plain id.
    pub fn entity(platform: &str, key: &str, name: Option<&str>) -> Self {
        Self { key: key.to_owned(), options: json!({ "platform": platform, "name": name }) }
    }

    /// Fires when `template` makes `payload` of a message on `topic`.
    pub fn trigger(kind: &str, subtype: &str, topic: &str, template: &str, payload: &str) -> Self {
        let options = json!({
            "platform": "device_automation",
            "automation_type": "trigger",
            "type": kind,
            "subtype": subtype,
            "topic": topic,
            "value_template": template,
            "payload": payload,
        });
        Self { key: format!("{kind}_{subtype}"), options }
    }

    pub fn set(mut self, option: &str, value: impl Into<Value>) -> Self {
        self.options[option] = value.into();
        self
    }

    pub fn icon(self, name: &str) -> Self {
        self.set("icon", format!("mdi:{name}"))
    }

    /// Its state is the Jinja `expression` over the JSON on `topic`.
    pub fn reads(self, topic: &str, expression: &str) -> Self {
        // The topic is emptied when its display is removed.
        let template = format!("{{{{ ({expression}) if value_json is defined else none }}}}");
        self.set("state_topic", topic).set("value_template", template)
    }

    /// It publishes the Jinja `expression` over `value`, as JSON.
    pub fn sends(self, topic: String, expression: &str) -> Self {
        self.set("command_topic", topic).set("command_template", format!("{{{{ {expression} | to_json }}}}"))
    }

    pub fn diagnostic(self) -> Self {
        self.set("entity_category", "diagnostic")
    }

    pub fn config(self) -> Self {
        self.set("entity_category", "config")
    }

    pub fn disabled(self) -> Self {
        self.set("enabled_by_default", false)
    }

    /// It stays available while its display is away.
    pub fn needs_only_the_bridge(self, names: &Names) -> Self {
        self.set("availability", json!([presence(names.layout.bridge("availability"))]))
    }

    fn identified(self, identifier: &str, stem: &str) -> (String, Value) {
        let Self { key, mut options } = self;
        if options["platform"] != "device_automation" {
            let object_id =
                slug(&if options["name"].is_null() { stem.to_owned() } else { format!("{stem}_{key}") });
            let platform = options["platform"].as_str().unwrap_or_default();
            // Releases before 2025.10 read only `object_id`, and those from 2026.4 only the other.
            options["default_entity_id"] = format!("{platform}.{object_id}").into();
            options["object_id"] = object_id.into();
            options["unique_id"] = format!("{identifier}/{key}").into();
        }
        (key, options)
    }
}

pub fn display(names: &Names, id: &str, status: &Status) -> Value {
    let (info, identifier) = (&status.info, names.display_identifier(id));
    let mut device = json!({
        "identifiers": [identifier],
        "name": info.name,
        "manufacturer": info.manufacturer,
        "model": info.model,
        // What the blueprints' display picker filters by.
        "model_id": "pixelbridge",
        "via_device": names.bridge_identifier(),
    });
    if let Some(firmware) = &info.firmware {
        device["sw_version"] = firmware.as_str().into();
    }
    let mut config = message(device, entities::of_display(names, id, status), &identifier, id);
    config["availability_mode"] = "all".into();
    config["availability"] = json!([
        presence(names.layout.bridge("availability")),
        presence(names.layout.display(id, "availability")),
    ]);
    config
}

/// A group can be notified like a display, and has no state to show.
pub fn group(names: &Names, id: &str, name: &str) -> Value {
    let identifier = names.display_identifier(id);
    let device = json!({
        "identifiers": [identifier],
        "name": name,
        "manufacturer": "pixelbridge",
        "model": "Group",
        "model_id": "pixelbridge",
        "via_device": names.bridge_identifier(),
    });
    let topic = |command| names.layout.command(id, command);
    let components = vec![
        Component::entity("notify", "notify", None).set("command_topic", topic("notify")),
        Component::entity("button", "dismiss", Some("Dismiss"))
            .set("command_topic", topic("dismiss"))
            .icon("bell-off-outline"),
    ];
    let mut config = message(device, components, &identifier, id);
    config["availability"] = json!([presence(names.layout.bridge("availability"))]);
    config
}

pub fn bridge(names: &Names) -> Value {
    let (stem, identifier) = (format!("pixelbridge {}", names.layout.name()), names.bridge_identifier());
    let device = json!({
        "identifiers": [identifier],
        "name": format!("pixelbridge {}", names.title),
        "manufacturer": "pixelbridge",
        "model": "Bridge",
        "sw_version": VERSION,
    });
    message(device, entities::of_bridge(names), &identifier, &stem)
}

fn message(device: Value, components: Vec<Component>, identifier: &str, stem: &str) -> Value {
    let components = components.into_iter().map(|component| component.identified(identifier, stem));
    json!({
        "device": device,
        "origin": { "name": "pixelbridge", "sw_version": VERSION },
        // So that the broker keeps commands while the bridge restarts.
        "qos": 1,
        "components": components.collect::<Map<_, _>>(),
    })
}

/// The payloads are the defaults, which a race in 2025.4 can fail to fill in; it then loses the entity.
fn presence(topic: String) -> Value {
    json!({ "topic": topic, "payload_available": "online", "payload_not_available": "offline" })
}
