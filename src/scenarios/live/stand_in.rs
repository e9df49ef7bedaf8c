//! A Home Assistant in memory. It speaks the real WebSocket protocol, and `tests/homeassistant` checks
//! that the real one agrees.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard};

use futures_util::{SinkExt, StreamExt};
use serde_json::{Value, json};
use tokio::io::DuplexStream;
use tokio::sync::mpsc;
use tokio_tungstenite::{accept_async, tungstenite::Message};

use crate::config::Config;

pub const TOKEN: &str = "a-token-that-must-not-leak";

#[derive(Clone)]
pub struct StandIn {
    state: Arc<Mutex<State>>,
    streams: mpsc::UnboundedSender<DuplexStream>,
}

#[derive(Default)]
pub struct State {
    /// It hangs up on each new connection.
    pub stopped: bool,
    /// It keeps connections open, and answers nothing.
    pub frozen: bool,
    /// Unix seconds, for `last_updated`.
    pub time: f64,
    pub logins: usize,
    /// Every command that it has been sent.
    pub commands: Vec<Value>,
    entities: BTreeMap<String, Value>,
    /// By the command's type.
    answers: BTreeMap<String, Value>,
    clients: Vec<Client>,
}

struct Client {
    out: mpsc::UnboundedSender<Value>,
    /// The commands that began them.
    subscriptions: Vec<Value>,
}

const SUBSCRIPTIONS: [&str; 4] =
    ["weather/subscribe_forecast", "calendar/event/subscribe", "todo/item/subscribe", "render_template"];

impl StandIn {
    pub fn start() -> Self {
        let (streams, mut incoming) = mpsc::unbounded_channel();
        let stand_in = Self { state: Arc::default(), streams };
        let config = json!({
            "language": "en",
            "time_zone": "UTC",
            "location_name": "Home",
            "unit_system": { "temperature": "°C" },
        });
        stand_in.answer("get_config", config);
        let state = stand_in.state.clone();
        tokio::spawn(async move {
            while let Some(stream) = incoming.recv().await {
                if !state.lock().unwrap().stopped {
                    tokio::spawn(converse(state.clone(), stream));
                }
            }
        });
        stand_in
    }

    /// Makes the configured Home Assistant this one.
    pub fn take_over(&self, config: &mut Config) {
        if let Some(server) = &mut config.home_assistant_api.server {
            server.stand_in = Some(self.streams.clone());
        }
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }

    pub fn stop(&self) {
        let mut state = self.state();
        state.stopped = true;
        state.clients.clear();
    }

    pub fn set(&self, id: &str, value: &str, attributes: Value) {
        let mut state = self.state();
        let new = json!({ "s": value, "a": attributes, "lc": state.time });
        let event = match state.entities.insert(id.to_owned(), new.clone()) {
            None => json!({ "a": { id: new } }),
            Some(old) => {
                let gone = old["a"].as_object().unwrap().keys().filter(|key| new["a"].get(key).is_none());
                json!({ "c": { id: { "+": new, "-": { "a": gone.collect::<Vec<_>>() } } } })
            }
        };
        state.push(
            |command| command["entity_ids"].as_array().is_some_and(|ids| ids.contains(&id.into())),
            &event,
        );
    }

    /// Sets the result of a type of command, or the event that follows it, and sends that to subscribers.
    pub fn answer(&self, kind: &str, answer: Value) {
        let mut state = self.state();
        state.push(|command| command["type"] == kind, &answer);
        state.answers.insert(kind.to_owned(), answer);
    }

    pub fn fire(&self, kind: &str, data: Value) {
        self.state()
            .push(|command| command["event_type"] == kind, &json!({ "event_type": kind, "data": data }));
    }

    /// The open subscriptions of one type.
    pub fn subscriptions(&self, kind: &str) -> Vec<Value> {
        let state = self.state();
        let clients = state.clients.iter().filter(|client| !client.out.is_closed());
        clients
            .flat_map(|client| &client.subscriptions)
            .filter(|command| command["type"] == kind)
            .cloned()
            .collect()
    }
}

impl State {
    fn push(&self, wants: impl Fn(&Value) -> bool, event: &Value) {
        for client in self.clients.iter().filter(|_| !self.frozen) {
            for command in client.subscriptions.iter().filter(|command| wants(command)) {
                let _ = client.out.send(json!({ "id": command["id"], "type": "event", "event": event }));
            }
        }
    }

    fn handle(&mut self, out: &mpsc::UnboundedSender<Value>, command: Value) {
        self.commands.push(command.clone());
        let Some(client) = self.clients.iter_mut().find(|client| client.out.same_channel(out)) else {
            return;
        };
        let (id, kind) = (&command["id"], command["type"].as_str().unwrap());
        let result = |result: Value| json!({ "id": id, "type": "result", "success": true, "result": result });
        let event = |event: Value| json!({ "id": id, "type": "event", "event": event });
        let replies = match (kind, self.answers.get(kind).cloned()) {
            _ if self.frozen => vec![],
            ("ping", _) => vec![json!({ "id": id, "type": "pong" })],
            ("subscribe_events", _) => vec![result(Value::Null)],
            ("unsubscribe_events", _) => {
                client.subscriptions.retain(|open| open["id"] != command["subscription"]);
                vec![result(Value::Null)]
            }
            ("subscribe_entities", _) => {
                let ids = command["entity_ids"].as_array().unwrap();
                assert!(!ids.is_empty(), "an empty list subscribes to every entity");
                let mut states = self.entities.clone();
                states.retain(|id, _| ids.contains(&id.as_str().into()));
                vec![result(Value::Null), event(json!({ "a": states }))]
            }
            ("get_states", _) => {
                let full = |(id, state): (_, &Value)| json!({ "entity_id": id, "state": state["s"], "attributes": state["a"] });
                vec![result(self.entities.iter().map(full).collect())]
            }
            (_, Some(answer)) if SUBSCRIPTIONS.contains(&kind) => vec![result(Value::Null), event(answer)],
            (_, Some(answer)) => vec![result(answer)],
            (_, None) => {
                let error = json!({ "code": "unknown_command", "message": "Unknown command." });
                vec![json!({ "id": id, "type": "result", "success": false, "error": error })]
            }
        };
        if replies.len() == 2 || kind == "subscribe_events" {
            client.subscriptions.push(command.clone());
        }
        replies.into_iter().for_each(|reply| drop(out.send(reply)));
    }
}

async fn converse(state: Arc<Mutex<State>>, stream: DuplexStream) -> Option<()> {
    let mut socket = accept_async(stream).await.ok()?;
    let text = |message: Value| Message::text(message.to_string());
    let parse = |message: Message| serde_json::from_slice::<Value>(&message.into_data()).ok();
    socket.send(text(json!({ "type": "auth_required" }))).await.ok()?;
    let login = parse(socket.next().await?.ok()?)?;
    state.lock().unwrap().logins += 1;
    if login["access_token"] != TOKEN {
        return socket.send(text(json!({ "type": "auth_invalid" }))).await.ok();
    }
    socket.send(text(json!({ "type": "auth_ok", "ha_version": "2026.12.2" }))).await.ok()?;
    let (out, mut outgoing) = mpsc::unbounded_channel();
    let weak = out.downgrade();
    state.lock().unwrap().clients.push(Client { out, subscriptions: Vec::new() });
    loop {
        tokio::select! {
            message = outgoing.recv() => socket.send(text(message?)).await.ok()?,
            command = socket.next() => state.lock().unwrap().handle(&weak.upgrade()?, parse(command?.ok()?)?),
        }
    }
}
