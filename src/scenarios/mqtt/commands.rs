//! Commands in, acks out.

use std::collections::BTreeSet;

use serde_json::json;

use super::rig::{Broker, Running, matrix, mqtt_config, parse};
use crate::command::Event;
use crate::mqtt::{self, Embedded, Message, MqttHandler, Outbox, Update};

const STATE: &str = "pixelbridge/hall/state";
const ACK: &str = "pixelbridge/hall/ack";

#[tokio::test]
async fn a_display_reports_on_each_of_its_topics() {
    let broker = Broker::start().await;
    let attic = broker.bridge("attic", json!({ "hall": matrix() })).await;
    let mut client = broker.client().await;
    client.hear("pixelbridge/hall/availability", "online").await;
    let info = client.json("pixelbridge/hall/info", |_| true).await;
    assert_eq!(
        (&info["type"], &info["width"], &info["bridge"]),
        (&json!("matrix-v4"), &json!(128), &json!("attic"))
    );
    client.hear("pixelbridge/bridge/attic/discovered", "[]").await;

    let ack = client.command("hall", "show", r#"{"id": 7, "text": "Hi", "background": "red"}"#).await;
    assert_eq!(ack, json!({ "id": 7, "command": "show", "status": "sent", "warnings": [] }));
    client.json(STATE, |state| state["text"] == "Hi").await;
    let is_red =
        |png: &Message| image::load_from_memory(&png.payload).unwrap().to_rgb8()[(0, 0)].0 == [255, 0, 0];
    client.wait("pixelbridge/hall/preview", is_red).await;

    attic.bridge.display("hall").unwrap().simulator().unwrap().press(2);
    client.hear("pixelbridge/hall/event", r#"{"event_type":"press","button":2}"#).await;

    attic.stop().await;
    let mut client = broker.client().await;
    client.hear("pixelbridge/hall/availability", "offline").await;
    client.hear("pixelbridge/bridge/attic/availability", "offline").await;
}

#[tokio::test]
async fn an_ack_also_goes_to_a_response_topic_unless_that_is_unsafe() {
    let broker = Broker::start().await;
    let _attic = broker.bridge("attic", json!({ "hall": matrix() })).await;
    let mut client = broker.client().await;
    let taken = [
        "pixelbridge/hall/set/text",
        "pixelbridge/elsewhere/set",
        "pixelbridge/bridge/cellar/set/scan",
        "pixelbridge/hall/state",
        "homeassistant/status",
    ];
    for topic in taken.into_iter().chain(["replies/1"]) {
        let command = Message {
            topic: "pixelbridge/hall/set/unheard-of".into(),
            response_topic: Some(topic.into()),
            correlation: Some("tag".into()),
            ..Message::default()
        };
        client.send(command).await;
        assert_eq!(client.ack("hall").await["error"]["code"], "unsupported");
    }
    let response = client.wait("replies/1", |_| true).await;
    assert_eq!(response.correlation.unwrap(), "tag");
    assert_eq!(parse(&response.payload)["command"], "unheard-of");
    for topic in taken {
        assert_eq!(client.count(topic, |payload| parse(payload)["status"] == "rejected"), 0, "{topic}");
    }
}

#[tokio::test]
async fn of_retained_commands_only_a_page_applies_and_removing_one_does_nothing() {
    let broker = Broker::start().await;
    let mut client = broker.client().await;
    client.retain("pixelbridge/hall/set/text", "ghost").await;
    client.retain("pixelbridge/hall/set/page/kept", r#"{"text": "kept"}"#).await;
    client.retain("pixelbridge/bridge/attic/set/remove", r#"{"display": "hall"}"#).await;
    let attic = broker.bridge("attic", json!({ "hall": matrix() })).await;
    assert_eq!(client.json(ACK, |ack| ack["command"] == "text").await["error"]["code"], "retained");
    assert_eq!(client.ack("hall").await["command"], "page");
    assert_eq!(client.ack("bridge/attic").await["error"]["code"], "retained");
    client.json(STATE, |state| state["pages"] == json!(["kept"]) && state["text"] == "").await;

    client.command("hall", "text", "real").await;
    client.retain("pixelbridge/hall/set/text", "").await;
    let ack = client.ack("hall").await;
    assert!(ack["warnings"][0].as_str().unwrap().contains("removal"), "{ack}");
    assert_eq!(attic.bridge.display("hall").unwrap().status().state.text, "real");

    client.heard.clear();
    client.command("hall", "text", "").await;
    client.json(STATE, |state| state["showing"] == "page").await;
}

#[tokio::test]
async fn a_burst_gives_one_final_ack_each_and_shows_the_last() {
    let broker = Broker::start().await;
    let attic = broker.bridge("attic", json!({ "hall": matrix() })).await;
    let mut client = broker.client().await;
    for id in 0..500 {
        client.publish("pixelbridge/hall/set/show", json!({ "id": id, "text": id }).to_string()).await;
    }
    let mut answered = BTreeSet::new();
    for _ in 0..500 {
        let ack = client.ack("hall").await;
        assert!(ack["status"] == "sent" || (ack["status"] == "superseded" && ack["id"] != 499), "{ack}");
        answered.insert(ack["id"].as_u64().unwrap());
    }
    assert_eq!(answered, (0..500).collect());
    client.json(STATE, |state| state["text"] == "499").await;
    attic.stop().await;
    client.hear("pixelbridge/bridge/attic/availability", "offline").await;
    assert_eq!(client.count(ACK, |ack| parse(ack)["status"] != "queued"), 0);
}

#[tokio::test]
async fn stopping_answers_a_command_that_still_waits() {
    let broker = Broker::start().await;
    let attic = broker.bridge("attic", json!({ "hall": matrix() })).await;
    let mut client = broker.client().await;
    client.hear("pixelbridge/hall/availability", "online").await;
    client.heard.clear();
    attic.bridge.display("hall").unwrap().simulator().unwrap().unplug();
    client.json(STATE, |state| state["connected"] == false).await;
    client.publish("pixelbridge/hall/set/text", "later").await;
    client.json(ACK, |ack| ack["status"] == "queued").await;
    attic.stop().await;
    assert_eq!(client.ack("hall").await["error"]["code"], "stopped");
}

/// Publishes each payload that it gets on `echo`.
struct Echo(&'static [&'static str]);

impl MqttHandler for Echo {
    fn subscriptions(&self) -> Vec<String> {
        self.0.iter().map(|&filter| filter.into()).collect()
    }

    fn connected(&mut self, _: &mut Outbox) {}

    fn message(&mut self, message: &Message, out: &mut Outbox) {
        out.publish("echo", message.payload.clone());
    }

    fn event(&mut self, _: &Event, _: &mut Outbox) {}
}

#[tokio::test]
async fn overlapping_subscriptions_deliver_once_to_each_door() {
    let broker = Broker::start().await;
    let echo = Echo(&["pixelbridge/+/set/text", "pixelbridge/hall/set/+", "not/#/valid"]);
    let _attic = broker.bridge_with("attic", json!({ "hall": matrix() }), vec![Box::new(echo)]).await;
    let mut client = broker.client().await;
    client.publish("pixelbridge/other/set/text", "not ours").await;
    client.command("hall", "text", "once").await;
    assert_eq!(client.command("hall", "unheard-of", "last").await["status"], "rejected");
    client.hear("echo", "last").await;
    assert_eq!(client.count("echo", |payload| payload == "once"), 1);
    assert_eq!(client.count("echo", |payload| payload == "not ours"), 1);
    assert_eq!(client.count("pixelbridge/other/ack", |_| true), 0);
}

#[tokio::test]
async fn the_command_line_gets_its_own_ack_or_the_reason_for_none() {
    let broker = Broker::start().await;
    let config = mqtt_config(broker.mqtt.clone());
    let attic = broker.bridge("attic", json!({ "hall": matrix() })).await;
    let send = async |display, command, payload: &'static str| {
        mqtt::request(&config, display, command, payload.into(), |_| {})
            .await
            .map_err(|error| error.to_string())
    };
    let (good, bad) = tokio::join!(send("hall", "show", r#"{"text": "Hi"}"#), send("hall", "show", "{"));
    assert_eq!((&good.unwrap()["status"], &bad.unwrap()["status"]), (&json!("sent"), &json!("rejected")));
    assert_eq!(send("hall", "frame", "short").await.unwrap()["status"], "rejected");
    assert!(send("#", "text", "Hi").await.unwrap_err().contains("no valid topic"));

    let mut client = broker.client().await;
    let simulator = attic.bridge.display("hall").unwrap().simulator().unwrap().clone();
    simulator.unplug();
    client.json(STATE, |state| state["connected"] == false).await;
    let plug_in_once_queued = |update| {
        if update == Update::Queued {
            simulator.plug_in();
        }
    };
    let ack = mqtt::request(&config, "hall", "text", "later".into(), plug_in_once_queued).await;
    assert_eq!(ack.unwrap()["status"], "sent");

    attic.stop().await;
    assert!(send("hall", "text", "Hi").await.unwrap_err().contains("\"attic\" is offline"));
}

#[tokio::test]
async fn with_no_broker_the_embedded_one_starts_and_asks_for_the_login() {
    let mqtt = json!({ "listen": "127.0.0.1:0", "username": "pixel", "password": "sesame" });
    let attic = Running::start(json!({ "mqtt": mqtt }), Vec::new()).await;
    let status = attic.bridge.broker();
    assert!(status.embedded);
    let probe = async |username: Option<&str>, password: Option<&str>| {
        let config = mqtt_config(json!({ "url": status.url, "username": username, "password": password }));
        mqtt::Visitor::open(&config).await.map(|visitor| visitor.version()).map_err(|error| error.to_string())
    };
    assert_eq!(probe(Some("pixel"), Some("sesame")).await, Ok(mqtt::Version::V5));
    for (username, password) in
        [(None, None), (Some("pixel"), Some("sesam")), (Some("pixie"), Some("sesame"))]
    {
        let error = probe(username, password).await.unwrap_err();
        assert!(error.contains("refused the login") && !error.contains("sesam"), "{error}");
    }

    let listen = status.url.trim_start_matches("mqtt://");
    let cellar = Running::start(json!({ "name": "cellar", "mqtt": { "listen": listen } }), Vec::new()).await;
    assert!(!cellar.bridge.broker().embedded, "it uses the broker that is there");
}

#[tokio::test]
async fn the_embedded_broker_stays_off_the_network_without_a_password() {
    let mut config = mqtt_config(json!({ "username": "pixel" }));
    config.listen = "0.0.0.0:0".parse().unwrap();
    assert!(Embedded::start(&config).await.err().unwrap().to_string().contains("mqtt.password"));
}
