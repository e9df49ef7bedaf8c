//! Which entities a device has.
//!
//! Templates are constants: names and texts reach Home Assistant only as data.

use serde_json::json;

use super::device::Component;
use super::names::Names;
use crate::command::Status;

/// Characters of an entity's state.
const MAX_STATE_LEN: usize = 255;
/// Devices do not say how many they have. The event entity reports any number.
const TRIGGER_BUTTONS: u8 = 3;

/// Whether the two can give different configurations.
pub fn differ(a: &Status, b: &Status) -> bool {
    a.info != b.info
        || a.state.pages != b.state.pages
        || a.state.connected != b.state.connected
        || a.state.quiet_hours.is_some() != b.state.quiet_hours.is_some()
}

pub fn of_display(names: &Names, id: &str, status: &Status) -> Vec<Component> {
    let display = Display { names, id, status, state: names.layout.display(id, "state") };
    let groups = [display.content(), display.pages(), display.extras(), display.events(), display.health()];
    groups.into_iter().flatten().collect()
}

pub fn of_bridge(names: &Names) -> Vec<Component> {
    let topic = |leaf| names.layout.bridge(leaf);
    let entity =
        |platform, key, name| Component::entity(platform, key, Some(name)).needs_only_the_bridge(names);
    vec![
        Component::entity("binary_sensor", "connected", Some("Connected"))
            .set("device_class", "connectivity")
            .set("state_topic", topic("availability"))
            .set("payload_on", "online")
            .set("payload_off", "offline")
            .diagnostic(),
        entity("sensor", "displays", "Displays")
            .reads(&topic("info"), "value_json.displays | count")
            .icon("dots-grid"),
        entity("sensor", "nearby", "Nearby displays")
            .reads(&topic("discovered"), "value_json | count")
            .icon("radar"),
        entity("binary_sensor", "conflict", "Display id conflict")
            .reads(&topic("info"), "'ON' if value_json.conflicts else 'OFF'")
            .set("device_class", "problem")
            .diagnostic(),
        entity("button", "scan", "Scan").set("command_topic", topic("set/scan")).icon("magnify").config(),
    ]
}

struct Display<'a> {
    names: &'a Names,
    id: &'a str,
    status: &'a Status,
    /// The topic.
    state: String,
}

impl Display<'_> {
    fn content(&self) -> Vec<Component> {
        let info = &self.status.info;
        let mut all = vec![
            light(Component::entity("light", "light", None), &info.effects)
                .set("command_topic", self.command("set"))
                .set("state_topic", &*self.state)
                .icon("dots-grid"),
            Component::entity("notify", "notify", None).set("command_topic", self.command("notify")),
            Component::entity("text", "text", Some("Text"))
                .set("command_topic", self.command("text"))
                .reads(&self.state, "value_json.text[:255]")
                .icon("format-text"),
            Component::entity("image", "preview", Some("Preview"))
                .set("image_topic", self.names.layout.display(self.id, "snapshot"))
                .set("content_type", "image/png"),
            self.button("clear", "Clear").icon("eraser"),
            self.button("dismiss", "Dismiss").icon("bell-off-outline"),
            self.select("rotation", "Rotation", "rotation", &[0, 90, 180, 270])
                .sends(self.command("set"), "{'rotation': value | int}")
                .icon("screen-rotation")
                .config(),
        ];
        if !info.folders.is_empty() {
            let folder = self.select("folder", "Media folder", "folder", &info.folders);
            all.push(folder.sends(self.command("play"), "{'folder': value}").icon("folder-play-outline"));
        }
        all
    }

    fn pages(&self) -> Vec<Component> {
        let mut all = vec![
            self.select("page", "Page", "page", &self.status.state.pages)
                .sends(self.command("goto"), "{'page': value}")
                .icon("book-open-page-variant-outline"),
            self.button("next", "Next page").icon("skip-next"),
            self.button("previous", "Previous page").icon("skip-previous"),
            self.switch("cycle_pages", "Cycle pages", "not value_json.paused")
                .sends(self.command("settings"), "{'paused': value != 'ON'}")
                .icon("autorenew"),
            seconds("page_duration", "Page duration", 366 * 86_400)
                .reads(&self.state, "value_json.page_duration")
                .sends(self.command("settings"), "{'page_duration': value}")
                .config(),
        ];
        if self.status.state.quiet_hours.is_some() {
            let switch = self.switch("quiet_hours", "Quiet hours", "value_json.quiet_hours");
            all.push(
                switch
                    .sends(self.command("settings"), "{'quiet_hours': value == 'ON'}")
                    .icon("weather-night"),
            );
        }
        all
    }

    /// The device's own features.
    fn extras(&self) -> Vec<Component> {
        let (features, mut all) = (&self.status.info.features, Vec::new());
        if features.strip_leds > 0 {
            all.push(self.strip());
        }
        if self.takes("clock") && !features.clock_styles.is_empty() {
            let named = !features.clock_style_names.is_empty();
            all.extend(named.then(|| self.clock_face()));
            // Automations choose and compare these numbers, so the names have an entity of their own.
            let title = if named { "Clock style number" } else { "Clock style" };
            let style = self.select("clock_style", title, "clock_style", &features.clock_styles);
            all.push(style.sends(self.command("clock"), "{'style': value | int}").icon("clock-digital"));
        }
        if self.takes("countdown") {
            let start = "{'action': 'start' if value else 'reset', 'seconds': value | int}";
            all.push(
                seconds("countdown", "Countdown", 99 * 60 + 59)
                    .sends(self.command("countdown"), start)
                    .disabled(),
            );
        }
        if self.takes("scoreboard") {
            for (index, side) in ["left", "right"].into_iter().enumerate() {
                all.push(
                    Component::entity("number", &format!("score_{side}"), Some(&format!("Score {side}")))
                        .reads(&self.state, &format!("[value_json.scores[{index}], 999] | min"))
                        .sends(self.command("scoreboard"), &format!("{{'{side}': value | int}}"))
                        .set("min", 0)
                        .set("max", 999)
                        .set("mode", "box")
                        .icon("scoreboard-outline")
                        .disabled(),
                );
            }
        }
        let buttons = [
            ("sync_time", self.button("sync_time", "Sync time").icon("clock-check-outline").disabled()),
            ("locate", self.button("locate", "Locate").set("device_class", "identify")),
            ("release", self.button("release", "Release for a phone").icon("cellphone-link")),
            (
                "reconnect",
                self.button("reconnect", "Reconnect").icon("connection").needs_only_the_bridge(self.names),
            ),
        ];
        all.extend(
            buttons.into_iter().filter(|(command, _)| self.takes(command)).map(|(_, button)| button.config()),
        );
        all
    }

    fn clock_face(&self) -> Component {
        let features = &self.status.info.features;
        let title = |name: &&str| name[..1].to_uppercase() + &name[1..].replace('_', " ");
        let titles: Vec<_> = features.clock_style_names.iter().map(title).collect();
        let by_number = features.clock_styles.iter().map(u8::to_string).zip(titles.iter().cloned());
        let by_number = json!(by_number.collect::<std::collections::BTreeMap<_, _>>());
        Component::entity("select", "clock_face", Some("Clock style"))
            .set("options", titles)
            .reads(&self.state, &format!("{by_number}.get(value_json.clock_style | string)"))
            .sends(self.command("clock"), "{'style': value}")
            .icon("clock-digital")
    }

    /// The JSON schema cannot read a state that is nested in another, so this one uses templates.
    fn strip(&self) -> Component {
        let turn_on = "{{ {'state': 'ON', \
            'brightness': [1, (brightness / 2.55) | round] | max if brightness is defined else none, \
            'color': [red, green, blue] if red is defined else none, \
            'effect': effect | default(none)} | to_json }}";
        let read = |expression| {
            format!("{{{{ ({expression}) if value_json is defined and value_json.get('strip') }}}}")
        };
        Component::entity("light", "strip", Some("Strip"))
            .set("schema", "template")
            .set("command_topic", self.command("strip"))
            .set("command_on_template", turn_on)
            .set("command_off_template", r#"{"state": "OFF"}"#)
            .set("state_topic", &*self.state)
            .set("state_template", read("value_json['strip'].state | lower"))
            .set("brightness_template", read("(value_json['strip'].brightness * 2.55) | round | int"))
            .set("red_template", read("value_json['strip'].color.r"))
            .set("green_template", read("value_json['strip'].color.g"))
            .set("blue_template", read("value_json['strip'].color.b"))
            .set("effect_template", read("value_json['strip'].effect"))
            .set("effect_list", effect_list(&self.status.info.features.strip_effects))
            .icon("led-strip-variant")
    }

    fn events(&self) -> Vec<Component> {
        let topic = |leaf| self.names.layout.display(self.id, leaf);
        let problem = "{% if value_json.status in ('failed', 'rejected') %}{{ { \
            'event_type': value_json.status, 'command': value_json.command, 'command_id': value_json.id, \
            'code': value_json.error.code, 'message': value_json.error.message} | to_json }}{% endif %}";
        let mut all = vec![
            Component::entity("event", "delivery_problem", Some("Delivery problem"))
                .set("state_topic", topic("ack"))
                .set("value_template", problem)
                .set("event_types", json!(["failed", "rejected"]))
                .icon("message-alert-outline")
                .needs_only_the_bridge(self.names)
                .diagnostic(),
        ];
        for status in ["failed", "rejected"] {
            all.push(Component::trigger(
                "delivery",
                status,
                &topic("ack"),
                "{{ value_json.status }}",
                status,
            ));
        }
        if self.status.info.features.buttons {
            all.push(
                Component::entity("event", "button", Some("Button"))
                    .set("state_topic", topic("event"))
                    .set("event_types", json!(["press"]))
                    .set("device_class", "button"),
            );
            // Home Assistant counts buttons from 1, and devices from 0.
            all.extend((0..TRIGGER_BUTTONS).map(|button| {
                let (subtype, number) = (format!("button_{}", button + 1), button.to_string());
                Component::trigger(
                    "button_short_press",
                    &subtype,
                    &topic("event"),
                    "{{ value_json.button }}",
                    &number,
                )
            }));
        }
        all
    }

    fn health(&self) -> Vec<Component> {
        let info = &self.status.info;
        let sensor = |key, name| Component::entity("sensor", key, Some(name));
        let measurement = |key, name, class: &str, unit: &str| {
            sensor(key, name)
                .reads(&self.state, &format!("value_json.get('{key}')"))
                .set("device_class", class)
                .set("unit_of_measurement", unit)
                .set("state_class", "measurement")
        };
        let mut all = vec![
            Component::entity("binary_sensor", "connected", Some("Connected"))
                .reads(&self.state, "'ON' if value_json.connected else 'OFF'")
                .set("device_class", "connectivity")
                .needs_only_the_bridge(self.names),
            sensor("last_result", "Last result")
                .reads(&self.state, "value_json.last_result")
                .icon("check-network-outline")
                .needs_only_the_bridge(self.names),
            sensor("firmware", "Firmware")
                .reads(
                    &self.names.layout.display(self.id, "info"),
                    "value_json.firmware and value_json.firmware[:255]",
                )
                .icon("chip")
                .disabled(),
        ];
        if matches!(info.link, "bluetooth" | "simulated") {
            all.push(measurement("signal", "Signal", "signal_strength", "dBm").disabled());
        }
        if info.features.battery {
            all.push(measurement("battery", "Battery", "battery", "%"));
        }
        if info.features.flash {
            let writes =
                sensor("flash_writes_today", "Flash writes today").set("state_class", "total_increasing");
            all.push(writes.reads(&self.state, "value_json.flash_writes_today").icon("memory"));
        }
        all.into_iter().map(Component::diagnostic).collect()
    }

    fn takes(&self, command: &str) -> bool {
        self.status.info.commands.contains(&command)
    }

    fn command(&self, name: &str) -> String {
        self.names.layout.command(self.id, name)
    }

    fn button(&self, command: &str, name: &str) -> Component {
        Component::entity("button", command, Some(name)).set("command_topic", self.command(command))
    }

    fn switch(&self, key: &str, name: &str, is_on: &str) -> Component {
        Component::entity("switch", key, Some(name))
            .reads(&self.state, &format!("'ON' if {is_on} else 'OFF'"))
            .config()
    }

    fn select(&self, key: &str, name: &str, field: &str, options: &[impl ToString]) -> Component {
        let options =
            options.iter().map(ToString::to_string).filter(|option| option.chars().count() <= MAX_STATE_LEN);
        // A state can overtake the configuration that lists its option, which would be logged as an error.
        let listed = format!("value_json.{field} | string in this.attributes.get('options', [])");
        let current = format!("value_json.{field} if {listed} else none");
        Component::entity("select", key, Some(name))
            .set("options", options.collect::<Vec<_>>())
            .reads(&self.state, &current)
    }
}

fn light(component: Component, effects: &[&str]) -> Component {
    component
        .set("schema", "json")
        .set("supported_color_modes", json!(["rgb"]))
        .set("brightness", true)
        .set("brightness_scale", 100)
        .set("effect", true)
        .set("effect_list", effect_list(effects))
        .set("flash", false)
        .set("transition", false)
}

fn effect_list<'a>(effects: &[&'a str]) -> Vec<&'a str> {
    ["none"].into_iter().chain(effects.iter().copied().filter(|&effect| effect != "none")).collect()
}

fn seconds(key: &str, name: &str, most: u32) -> Component {
    Component::entity("number", key, Some(name))
        .set("min", 0)
        .set("max", most)
        .set("mode", "box")
        .set("device_class", "duration")
        .set("unit_of_measurement", "s")
}
