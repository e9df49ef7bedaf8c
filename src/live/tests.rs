//! Sensor messages in, pixels on a simulated display out.

use serde_json::{Value, json};

use crate::command::{DisplayEvent, Event};
use crate::config::Config;
use crate::mqtt::{Message, MqttHandler, Outbox};
use crate::render::Frame;
use crate::scenarios::Bench;

struct Wall {
    bench: Bench,
    door: Box<dyn MqttHandler>,
}

impl Wall {
    async fn with_page(page: Value) -> Self {
        let bench = Bench::new(json!({ "type": "matrix-v4", "pages": { "live": page } })).await;
        Self { door: super::handler(&bench.bridge), bench }
    }

    async fn hear(&mut self, topic: &str, payload: &'static str, retain: bool) {
        let message = Message { topic: topic.into(), payload: payload.into(), retain, ..Message::default() };
        self.door.message(&message, &mut Outbox::default());
        self.bench.wait(2.0).await;
    }

    fn is_listed(&self) -> bool {
        self.bench.state()["pages"] == json!(["live"])
    }
}

async fn picture_of(text: &str) -> Frame {
    let bench = Bench::new(json!({ "type": "matrix-v4", "pages": { "fixed": { "text": text } } })).await;
    bench.sim.screen()
}

#[tokio::test(start_paused = true)]
async fn a_page_follows_its_topic_without_acks() {
    let mut wall = Wall::with_page(json!({ "topic": "out", "field": "t", "unit": "°", "round": 1 })).await;
    let mut events = wall.bench.bridge.events();
    assert_eq!(wall.door.subscriptions(), ["out"]);
    assert!(!wall.is_listed());

    wall.hear("out", r#"{"t": 21.46}"#, true).await;
    assert!(wall.bench.sim.screen() == picture_of("21.5°").await);
    wall.hear("out", r#"{"t": 3}"#, false).await;
    wall.hear("out", r#"{"battery": 80}"#, false).await;
    assert!(wall.bench.sim.screen() == picture_of("3.0°").await);
    assert!(wall.bench.sim.screen() != picture_of("21.5°").await);
    while let Ok(event) = events.try_recv() {
        assert!(!matches!(*event, Event::Display(_, DisplayEvent::Ack(..))));
    }
}

#[tokio::test(start_paused = true)]
async fn a_page_shows_only_while_it_has_every_value() {
    let mut wall =
        Wall::with_page(json!({ "values": { "a": "in", "b": "out" }, "text": "{{ a - b }}" })).await;
    wall.hear("in", "21", false).await;
    assert!(!wall.is_listed());
    wall.hear("out", "4", false).await;
    assert!(wall.bench.sim.screen() == picture_of("17").await);
    for useless in ["unavailable", "not a number"] {
        wall.hear("out", useless, false).await;
        assert!(!wall.is_listed(), "{useless}");
        wall.hear("out", "5", false).await;
        assert!(wall.is_listed());
    }
}

#[tokio::test(start_paused = true)]
async fn an_update_renews_the_lifetime_and_a_replay_does_not() {
    let mut wall = Wall::with_page(json!({ "topic": "out", "lifetime": 60 })).await;
    for _ in 0..3 {
        wall.hear("out", "5", false).await;
        wall.bench.wait(40.0).await;
        assert!(wall.is_listed());
    }
    wall.hear("out", "5", true).await;
    wall.bench.wait(30.0).await;
    assert!(!wall.is_listed());
}

#[tokio::test(start_paused = true)]
async fn a_live_sensor_does_not_keep_a_dead_ones_value_up() {
    let page = json!({ "values": { "a": "in", "b": "out" }, "text": "{{ a }} {{ b }}", "lifetime": 60 });
    let mut wall = Wall::with_page(page).await;
    wall.hear("out", "4", false).await;
    for listed in [true, true, false, false] {
        wall.hear("in", "21", false).await;
        wall.bench.wait(20.0).await;
        assert_eq!(wall.is_listed(), listed);
    }
    wall.hear("out", "4", false).await;
    assert!(wall.is_listed());
}

#[tokio::test(start_paused = true)]
async fn a_reloaded_page_needs_no_new_message() {
    let mut wall = Wall::with_page(json!({ "topic": "out" })).await;
    wall.hear("out", "5", false).await;
    let mut events = wall.bench.bridge.events();
    let pages = json!({ "live": { "topic": "out", "unit": " W" }, "other": { "topic": "in" } });
    let config =
        json!({ "displays": { "panel": { "type": "matrix-v4", "simulated": true, "pages": pages } } });
    wall.bench.bridge.reload(Config::from_value(&config).unwrap()).await;
    while let Ok(event) = events.try_recv() {
        wall.door.event(&event, &mut Outbox::default());
    }
    wall.bench.wait(10.0).await;
    assert_eq!(wall.door.subscriptions(), ["in", "out"]);
    let screen = wall.bench.bridge.display("panel").unwrap().simulator().unwrap().screen();
    assert!(screen == picture_of("5 W").await);
}
