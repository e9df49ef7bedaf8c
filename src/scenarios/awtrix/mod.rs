//! AWTRIX messages in; pixels, acks and AWTRIX's own topics out.

mod apps;
mod controls;
mod reports;

use std::sync::Arc;
use std::time::Duration;

use serde_json::{Value, json};
use tokio::sync::broadcast;
use tokio::time::Instant;

use super::{Bench, reference};
use crate::bridge::BrokerStatus;
use crate::command::{Ack, AckStatus, DisplayEvent, Event};
use crate::config::Config;
use crate::mqtt::{self, Message, MqttHandler, Outbox};
use crate::render::Frame;

/// A 128x32 display with the prefix `clock`, and the door as the MQTT service drives it.
struct Rig {
    bench: Bench,
    door: Box<dyn MqttHandler>,
    events: broadcast::Receiver<Arc<Event>>,
    out: Outbox,
    /// Final ones, each with its display's id.
    acks: Vec<(String, Ack)>,
}

fn matrix() -> Value {
    json!({ "type": "matrix-v4", "simulated": true, "awtrix": { "prefix": "clock", "topics": ["home/+"] } })
}

impl Rig {
    async fn new() -> Self {
        Self::with(json!({}), matrix()).await
    }

    async fn with(config: Value, display: Value) -> Self {
        let bench = Bench::unstarted(config, display);
        bench.bridge.set_broker(BrokerStatus { connected: true, ..BrokerStatus::default() });
        let (door, events) = (crate::awtrix::handler(&bench.bridge).unwrap(), bench.bridge.events());
        let mut rig = Self { bench, door, events, out: Outbox::default(), acks: Vec::new() };
        rig.door.connected(&mut rig.out);
        rig.wait(5.0).await;
        rig
    }

    async fn wait(&mut self, seconds: f64) {
        let end = Instant::now() + Duration::from_secs_f64(seconds);
        loop {
            tokio::select! {
                biased;
                event = self.events.recv() => {
                    let event = event.unwrap();
                    self.door.event(&event, &mut self.out);
                    if let Event::Display(id, DisplayEvent::Ack(ack, _)) = &*event
                        && ack.status != AckStatus::Queued
                    {
                        self.acks.push((id.to_string(), ack.clone()));
                    }
                }
                () = crate::clock::sleep_until(self.door.wake_at()) => self.door.wake(&mut self.out),
                () = tokio::time::sleep_until(end) => return,
            }
        }
    }

    /// As a broker would: only if the door has subscribed.
    fn deliver(&mut self, topic: &str, payload: impl ToString, retain: bool) {
        if self.door.subscriptions().iter().any(|filter| mqtt::matches(filter, topic)) {
            let message = Message {
                topic: topic.into(),
                payload: payload.to_string().into(),
                retain,
                ..Message::default()
            };
            self.door.message(&message, &mut self.out);
        }
    }

    /// Insists on exactly one final ack.
    async fn answer(&mut self, topic: &str, payload: impl ToString, retain: bool) -> Ack {
        self.deliver(&format!("clock/{topic}"), payload, retain);
        self.wait(0.3).await;
        let mut acks: Vec<_> = self.acks.extract_if(.., |(id, _)| id == "panel").collect();
        assert_eq!(acks.len(), 1, "{topic}: {acks:?}");
        acks.remove(0).1
    }

    /// Insists on success.
    async fn send(&mut self, topic: &str, payload: impl ToString) -> Ack {
        let ack = self.answer(topic, payload, false).await;
        assert!(ack.status <= AckStatus::Applied, "{ack:?}");
        ack
    }

    async fn reload(&mut self, display: Value) {
        let config = Config::from_value(&json!({ "displays": { "panel": display } })).unwrap();
        self.bench.bridge.reload(config).await;
        self.wait(5.0).await;
    }

    /// The payloads on `topic` since the last call.
    fn published(&mut self, topic: &str) -> Vec<String> {
        let messages = self.out.0.extract_if(.., |message| message.topic == topic);
        messages.map(|message| String::from_utf8(message.payload.to_vec()).unwrap()).collect()
    }

    fn last_json(&mut self, topic: &str) -> Value {
        serde_json::from_str(self.published(topic).last().unwrap()).unwrap()
    }

    fn state(&self, key: &str) -> Value {
        self.bench.state()[key].clone()
    }

    fn text_of(&self, app: &str) -> String {
        self.bench.display.page(app).unwrap().page.plain_text()
    }

    fn screen(&self) -> Frame {
        self.bench.sim.screen()
    }
}

/// One of our own pages, on the same kind of display.
async fn picture_of(page: Value) -> Frame {
    let bench = Bench::new(json!({ "type": "matrix-v4", "pages": { "fixed": page } })).await;
    bench.sim.screen()
}

#[tokio::test(start_paused = true)]
#[ignore = "needs PIXELBRIDGE_REFERENCE"]
async fn every_published_payload_is_carried_out() {
    let samples = reference::read("ecosystem/awtrix-payloads.jsonl");
    assert!(samples.lines().count() >= 30);
    for line in samples.lines() {
        let sample: Value = serde_json::from_str(line).unwrap();
        let [topic, payload] = ["topic_suffix", "payload"].map(|key| sample[key].as_str().unwrap());
        let mut rig = Rig::new().await;
        rig.send(topic, payload).await;
        rig.wait(1.0).await;
        if ["text", "draw", "effect"].iter().any(|key| payload.contains(key)) {
            assert!(rig.screen().bytes().iter().any(|&level| level > 0), "nothing shows for {payload}");
        }
    }
}
