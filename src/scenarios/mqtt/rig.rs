//! A broker on a free port, bridges, and a client that hears everything.

use std::time::Duration;

use bytes::Bytes;
use serde_json::{Value, json};
use tokio::time::timeout;

use crate::bridge::Bridge;
use crate::clock::Clock;
use crate::config::{Config, MqttConfig};
use crate::homeassistant;
use crate::mqtt::{Connection, Dial, Embedded, Message, MqttHandler, News, Qos, Service};

const TIMEOUT: Duration = Duration::from_secs(60);

pub fn mqtt_config(mqtt: Value) -> MqttConfig {
    Config::from_value(&json!({ "mqtt": mqtt })).unwrap().mqtt
}

pub fn matrix() -> Value {
    json!({ "type": "matrix-v4", "simulated": true })
}

pub fn parse(payload: &[u8]) -> Value {
    serde_json::from_slice(payload).unwrap_or_default()
}

pub struct Broker {
    embedded: Embedded,
    pub mqtt: Value,
}

impl Broker {
    pub async fn start() -> Self {
        Self::on("127.0.0.1:0").await
    }

    async fn on(listen: &str) -> Self {
        let embedded = Embedded::start(&mqtt_config(json!({ "listen": listen }))).await.unwrap();
        Self { mqtt: json!({ "url": format!("mqtt://{}", embedded.address) }), embedded }
    }

    pub async fn restart_empty(self) -> Self {
        let address = self.embedded.address.to_string();
        self.embedded.stop().await;
        Self::on(&address).await
    }

    /// Starts with what is retained.
    pub async fn client(&self) -> Client {
        let connection = Connection::open(&Dial::visitor(&mqtt_config(self.mqtt.clone()))).await.unwrap();
        let mut client = Client { connection, heard: Vec::new() };
        client.connection.subscribe(vec!["#".into()], Qos::AtLeastOnce);
        client.settle().await;
        client
    }

    pub async fn bridge(&self, name: &str, displays: Value) -> Running {
        self.bridge_with(name, displays, Vec::new()).await
    }

    /// Returns once it is online.
    pub async fn bridge_with(
        &self,
        name: &str,
        displays: Value,
        handlers: Vec<Box<dyn MqttHandler>>,
    ) -> Running {
        let mut client = self.client().await;
        let running =
            Running::start(json!({ "name": name, "mqtt": self.mqtt, "displays": displays }), handlers).await;
        client.hear(&format!("pixelbridge/bridge/{name}/availability"), "online").await;
        running
    }
}

pub struct Running {
    pub bridge: Bridge,
    service: Service,
}

impl Running {
    pub async fn start(config: Value, mut handlers: Vec<Box<dyn MqttHandler>>) -> Self {
        let clock = Clock::starting_at(&"2026-06-22T12:00:00[UTC]".parse().unwrap());
        let bridge = Bridge::start(Config::from_value(&config).unwrap(), clock);
        handlers.extend(homeassistant::handler(&bridge));
        handlers.push(crate::topics::handler(&bridge));
        Self { service: Service::start(bridge.clone(), handlers).await.unwrap(), bridge }
    }

    pub async fn stop(self) {
        self.bridge.stop().await;
        self.service.stop().await;
    }
}

pub struct Client {
    connection: Connection,
    /// What no wait has taken yet.
    pub heard: Vec<Message>,
}

impl Client {
    pub async fn send(&mut self, message: Message) {
        while !self.connection.has_room() {
            self.listen("room to publish").await;
        }
        self.connection.publish(message).unwrap();
    }

    pub async fn publish(&mut self, topic: &str, payload: impl Into<Bytes>) {
        self.send(Message { topic: topic.into(), payload: payload.into(), ..Message::default() }).await;
    }

    pub async fn retain(&mut self, topic: &str, payload: impl Into<Bytes>) {
        self.send(Message {
            topic: topic.into(),
            payload: payload.into(),
            retain: true,
            ..Message::default()
        })
        .await;
        self.settle().await;
    }

    /// Takes the first message on `topic` that `accept` likes.
    pub async fn wait(&mut self, topic: &str, accept: impl Fn(&Message) -> bool) -> Message {
        let mut searched = 0;
        loop {
            if let Some(index) = self.heard[searched..].iter().position(|m| m.topic == topic && accept(m)) {
                return self.heard.remove(searched + index);
            }
            searched = self.heard.len();
            self.listen(topic).await;
        }
    }

    pub async fn hear(&mut self, topic: &str, payload: &str) {
        self.wait(topic, |message| message.payload == payload).await;
    }

    pub async fn json(&mut self, topic: &str, accept: impl Fn(&Value) -> bool) -> Value {
        parse(&self.wait(topic, |message| accept(&parse(&message.payload))).await.payload)
    }

    /// The next final ack of a display, or of `bridge/NAME`.
    pub async fn ack(&mut self, owner: &str) -> Value {
        self.json(&format!("pixelbridge/{owner}/ack"), |ack| ack["status"] != "queued").await
    }

    pub async fn command(&mut self, owner: &str, name: &str, payload: impl Into<Bytes>) -> Value {
        self.publish(&format!("pixelbridge/{owner}/set/{name}"), payload).await;
        self.ack(owner).await
    }

    /// What is on `topic` among the messages heard so far.
    pub fn count(&self, topic: &str, accept: impl Fn(&Bytes) -> bool) -> usize {
        self.heard.iter().filter(|message| message.topic == topic && accept(&message.payload)).count()
    }

    async fn settle(&mut self) {
        while !self.connection.is_settled() {
            self.listen("the broker's answer").await;
        }
    }

    async fn listen(&mut self, what: &str) {
        let Ok(news) = timeout(TIMEOUT, self.connection.next()).await else {
            panic!("no {what} after {:#?}", self.heard.iter().rev().take(10).collect::<Vec<_>>());
        };
        if let News::Message(message, _) = news.unwrap() {
            self.heard.push(message);
        }
    }
}
