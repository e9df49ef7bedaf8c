//! Prometheus's text format.

use std::fmt::Write;

use axum::extract::State;
use axum::http::header;
use axum::response::IntoResponse;
use serde_json::json;

use super::site::App;
use crate::command::{AckStatus, Power, Status};

const FINAL_STATUSES: [AckStatus; 6] = [
    AckStatus::Confirmed,
    AckStatus::Sent,
    AckStatus::Applied,
    AckStatus::Superseded,
    AckStatus::Rejected,
    AckStatus::Failed,
];

type Reading = fn(&Status) -> Option<f64>;

const GAUGES: [(&str, &str, Reading); 8] = [
    ("connected", "Whether the link is up.", |status| Some(status.state.connected.into())),
    ("on", "Whether it is switched on.", |status| Some((status.state.state == Power::On).into())),
    ("brightness_percent", "Its brightness.", |status| Some(status.state.brightness.into())),
    ("pages", "Pages in the rotation.", |status| Some(status.state.pages.len() as f64)),
    ("notifications", "Notifications showing or waiting.", |status| Some(status.state.notifications as f64)),
    ("flash_writes_today", "Writes to its flash memory today.", |status| {
        Some(status.state.flash_writes_today.into())
    }),
    ("signal_dbm", "Signal strength when it connected.", |status| status.state.signal.map(f64::from)),
    ("battery_percent", "Its battery's charge.", |status| status.state.readings.get("battery")?.as_f64()),
];

pub async fn report(State(app): State<App>) -> impl IntoResponse {
    let displays: Vec<_> =
        app.bridge.displays().iter().map(|display| (display.id().to_owned(), display.status())).collect();
    let records = app.journal.records();
    let mut report = Report::default();

    report.metric("build_info", "gauge", "The running version.");
    report.sample(&[("version", env!("CARGO_PKG_VERSION"))], 1.0);
    report.metric("broker_connected", "gauge", "Whether the MQTT broker is connected.");
    report.sample(&[], app.bridge.broker().connected.into());

    report.metric("display_info", "gauge", "What the display is.");
    for (id, status) in &displays {
        let (info, firmware) = (&status.info, status.info.firmware.as_deref().unwrap_or_default());
        report.sample(
            &[("display", id), ("name", &info.name), ("type", info.family), ("firmware", firmware)],
            1.0,
        );
    }
    for (name, help, read) in GAUGES {
        report.metric(&format!("display_{name}"), "gauge", help);
        for (id, value) in displays.iter().filter_map(|(id, status)| Some((id, read(status)?))) {
            report.sample(&[("display", id)], value);
        }
    }
    report.metric("display_connects_total", "counter", "Connections made to the display.");
    for (id, _) in &displays {
        report
            .sample(&[("display", id)], records.displays.get(&**id).map_or(0, |tally| tally.connects) as f64);
    }
    report.metric("acks_total", "counter", "Commands by their final status.");
    for (id, _) in &displays {
        for status in FINAL_STATUSES {
            let count = records
                .displays
                .get(&**id)
                .and_then(|tally| tally.acks.get(&status))
                .map_or(0, |count| *count);
            report.sample(
                &[("display", id), ("status", json!(status).as_str().unwrap_or_default())],
                count as f64,
            );
        }
    }
    ([(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], report.text)
}

#[derive(Default)]
struct Report {
    text: String,
    /// The metric that samples are added to.
    name: String,
}

impl Report {
    fn metric(&mut self, name: &str, kind: &str, help: &str) {
        self.name = format!("pixelbridge_{name}");
        let _ = writeln!(self.text, "# HELP {0} {help}\n# TYPE {0} {kind}", self.name);
    }

    fn sample(&mut self, labels: &[(&str, &str)], value: f64) {
        let escaped = |text: &str| text.replace('\\', r"\\").replace('"', "\\\"").replace('\n', r"\n");
        let labels: Vec<_> =
            labels.iter().map(|(key, text)| format!("{key}=\"{}\"", escaped(text))).collect();
        let labels = if labels.is_empty() { String::new() } else { format!("{{{}}}", labels.join(",")) };
        let _ = writeln!(self.text, "{}{labels} {value}", self.name);
    }
}
