//! What an AWTRIX publishes: `stats` and its subtopics, and `screen`.

use std::sync::Arc;
use std::time::Duration;

use serde_json::{Map, Value, json};
use tokio::time::Instant;

use super::panel::Panel;
use super::{MATRIX, read::EFFECTS};
use crate::command::{Power, Status};
use crate::config::ButtonAction;
use crate::mqtt::Outbox;
use crate::render::Frame;

const INTERVAL: Duration = Duration::from_secs(10);
/// The firmware whose API this is.
pub const VERSION: &str = "0.98";

pub struct Reporter {
    started: Instant,
    pub messages: u64,
    /// What was last reported.
    status: Option<Arc<Status>>,
    /// `None` while the broker is away.
    pub due: Option<Instant>,
}

impl Reporter {
    pub fn new() -> Self {
        Self { started: Instant::now(), messages: 0, status: None, due: None }
    }

    pub fn publish_all(&mut self, panel: &Panel, out: &mut Outbox) {
        publish(panel, "stats/effects", json!(EFFECTS.map(|(name, _)| name)).to_string(), out);
        publish(
            panel,
            "stats/transitions",
            serde_json::json!(super::preferences::TRANSITIONS.map(|(name, _)| name)).to_string(),
            out,
        );
        self.status = None;
        self.changes(panel, panel.display.status(), out);
        self.stats(panel, out);
    }

    pub fn changes(&mut self, panel: &Panel, status: Arc<Status>, out: &mut Outbox) {
        let old = self.status.replace(status.clone());
        let (old, state) = (old.as_deref(), &status.state);
        if old.is_none_or(|old| old.available != status.available) {
            presence(panel, status.available, out);
        }
        if old.is_none_or(|old| old.state.pages != state.pages) {
            let places: Map<_, _> = state.pages.iter().cloned().zip((0..).map(Value::from)).collect();
            publish(panel, "stats/loop", Value::from(places).to_string(), out);
        }
        if let Some(page) = state.page.clone().filter(|_| old.is_none_or(|old| old.state.page != state.page))
        {
            publish(panel, "stats/currentApp", page, out);
        }
    }

    /// Null stands for what a display cannot measure.
    pub fn stats(&mut self, panel: &Panel, out: &mut Outbox) {
        self.due = Some(Instant::now() + INTERVAL);
        let state = &panel.display.status().state;
        let stats = json!({
            "bat": state.readings.get("battery"),
            "bat_raw": null,
            "type": 0,
            "lux": null,
            "ldr_raw": null,
            "ram": null,
            "bri": (u32::from(state.brightness) * 255 + 50) / 100,
            "temp": null,
            "hum": null,
            "uptime": self.started.elapsed().as_secs(),
            "wifi_signal": state.signal,
            "messages": self.messages,
            "version": VERSION,
            "indicator1": state.indicators[0],
            "indicator2": state.indicators[1],
            "indicator3": state.indicators[2],
            "app": state.page.as_deref().unwrap_or_default(),
            "uid": panel.display.id(),
            "matrix": state.state == Power::On,
            "ip_address": null,
        });
        publish(panel, "stats", stats.to_string(), out);
    }
}

pub fn presence(panel: &Panel, online: bool, out: &mut Outbox) {
    publish(panel, "stats/device", if online { "online" } else { "offline" }, out);
}

/// A button is named for what it is set up to do, or else by its number. Devices report no release.
pub fn press(panel: &Panel, button: u8, out: &mut Outbox) {
    let topic = match (panel.display.config().options.buttons.get(&button), button) {
        (Some(ButtonAction::Previous), _) | (None, 0) => "stats/buttonLeft",
        (Some(ButtonAction::Dismiss), _) | (None, 1) => "stats/buttonSelect",
        (Some(ButtonAction::Next), _) | (None, 2) => "stats/buttonRight",
        (None, _) => return,
    };
    ["1", "0"].into_iter().for_each(|level| publish(panel, topic, level, out));
}

pub fn screen(panel: &Panel, out: &mut Outbox) {
    let frame = panel.display.screen().map_or_else(|| Frame::black(MATRIX), |frame| as_matrix(&frame));
    let packed: Vec<u32> = frame.pixels().iter().map(|&[r, g, b]| u32::from_be_bytes([0, r, g, b])).collect();
    publish(panel, "screen", json!(packed).to_string(), out);
}

/// Samples the place of an enlarged 32x8 page if the rest is blank, and otherwise the whole frame.
fn as_matrix(frame: &Frame) -> Frame {
    let (width, height) = (i32::from(frame.size().width), i32::from(frame.size().height));
    let (columns, rows) = (i32::from(MATRIX.width), i32::from(MATRIX.height));
    let factor = (width / columns).min(height / rows);
    let (left, top) = ((width - columns * factor) / 2, (height - rows * factor) / 2);
    let inside =
        |x, y| (left..left + columns * factor).contains(&x) && (top..top + rows * factor).contains(&y);
    let margin = frame.get(0, 0);
    let framed =
        factor > 0 && (0..height).all(|y| (0..width).all(|x| inside(x, y) || frame.get(x, y) == margin));
    let (left, top, width, height) =
        if framed { (left, top, columns * factor, rows * factor) } else { (0, 0, width, height) };
    let middle = |cell: i32, cells: i32, length: i32| (2 * cell + 1) * length / (2 * cells);
    Frame::from_fn(MATRIX, |x, y| frame.get(left + middle(x, columns, width), top + middle(y, rows, height)))
}

fn publish(panel: &Panel, topic: &str, payload: impl Into<String>, out: &mut Outbox) {
    out.publish(format!("{}/{topic}", panel.options.prefix), payload.into());
}
