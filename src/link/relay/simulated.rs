//! Home Assistant with our integration, as `tests/proxies` shows them, for scenarios in paused time.

use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use futures_util::{SinkExt, StreamExt};
use serde_json::{Value, json};
use tokio::io::DuplexStream;
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};
use tokio::task::JoinSet;
use tokio_tungstenite::tungstenite::Message;

use super::{PROTOCOL, Relay, Target, Uuid};
use crate::homeassistant_api::Server;
use crate::input::Secret;
use crate::link::bluetooth::{Peripheral, Radio};
use crate::link::{Address, Link, LinkError};

#[derive(Default)]
pub struct Home {
    pub devices: BTreeMap<Address, Arc<dyn Peripheral>>,
    /// In dBm, of every device.
    pub rssi: i16,
    pub off: bool,
    /// The error code with which every command fails.
    pub refusal: Option<&'static str>,
    pub slots_are_full: bool,
    sockets: JoinSet<()>,
}

impl Home {
    /// Ends all connections and links.
    pub fn restart(&mut self) {
        self.sockets = JoinSet::new();
    }
}

#[derive(Clone)]
pub struct SimulatedHome(Arc<Mutex<Home>>);

/// Sends the events of one subscription.
struct Events(UnboundedSender<Value>, u64);

impl Events {
    fn send(&self, event: Value) {
        let _ = self.0.send(json!({"id": self.1, "type": "event", "event": event}));
    }
}

fn result(command: &Value, result: Result<Value, String>) -> Value {
    match result {
        Ok(result) => json!({"id": command["id"], "type": "result", "success": true, "result": result}),
        Err(code) => {
            json!({"id": command["id"], "type": "result", "success": false, "error": {"code": code}})
        }
    }
}

impl SimulatedHome {
    pub fn new(rssi: i16) -> Self {
        Self(Arc::new(Mutex::new(Home { rssi, ..Home::default() })))
    }

    pub fn home(&self) -> MutexGuard<'_, Home> {
        self.0.lock().unwrap()
    }

    pub fn radio(&self) -> Arc<dyn Radio> {
        let mut server = Server::new("http://home.invalid:8123", Secret::new("token")).unwrap();
        let (sender, mut streams) = unbounded_channel();
        server.stand_in = Some(sender);
        let simulated = self.clone();
        tokio::spawn(async move {
            while let Some(stream) = streams.recv().await {
                let mut home = simulated.home();
                if !home.off {
                    home.sockets.spawn(simulated.clone().serve(stream));
                }
            }
        });
        Arc::new(Relay::new(Target { server: Some(server) }))
    }

    async fn serve(self, stream: DuplexStream) {
        let Ok(mut socket) = tokio_tungstenite::accept_async(stream).await else { return };
        let (outgoing, mut unsent) = unbounded_channel();
        let _ = outgoing.send(json!({"type": "auth_required"}));
        let mut subscriptions = HashMap::<u64, JoinSet<()>>::new();
        let mut links = HashMap::<String, UnboundedSender<Value>>::new();
        loop {
            let command: Value = tokio::select! {
                biased;
                Some(message) = unsent.recv() => {
                    let _ = socket.send(Message::text(message.to_string())).await;
                    continue;
                }
                message = socket.next() => match message {
                    Some(Ok(Message::Text(text))) => serde_json::from_str(&text).unwrap(),
                    _ => return,
                },
            };
            let id = command["id"].as_u64().unwrap_or_default();
            let address = command["address"].as_str().unwrap_or_default().to_owned();
            let (events, refusal) = (Events(outgoing.clone(), id), self.home().refusal);
            let done = result(&command, Ok(Value::Null));
            let answer = match (command["type"].as_str().unwrap(), refusal) {
                ("auth", _) => json!({"type": "auth_ok"}),
                ("ping", _) => json!({"id": id, "type": "pong"}),
                ("unsubscribe_events", _) => {
                    subscriptions.remove(&command["subscription"].as_u64().unwrap());
                    done
                }
                (_, Some(code)) => result(&command, Err(code.into())),
                ("pixelbridge/info", _) => result(&command, Ok(json!({"protocol": PROTOCOL, "radios": 1}))),
                ("pixelbridge/watch", _) => {
                    subscriptions.entry(id).or_default().spawn(self.clone().watch(events));
                    done
                }
                ("pixelbridge/connect", _) => {
                    let device = self.home().devices[&address.parse().unwrap()].clone();
                    let (sender, commands) = unbounded_channel();
                    links.insert(address, sender);
                    subscriptions.entry(id).or_default().spawn(carry(device, commands, events));
                    done
                }
                _ if links.get(&address).is_some_and(|link| link.send(command.clone()).is_ok()) => continue,
                _ => result(&command, Err("disconnected".into())),
            };
            let _ = outgoing.send(answer);
        }
    }

    async fn watch(self, events: Events) {
        loop {
            tokio::time::sleep(Duration::from_millis(500)).await;
            let home = self.home();
            for (address, device) in &home.devices {
                let Some(found) = device.advertising() else { continue };
                let data =
                    found.manufacturer_data.iter().map(|(company, data)| (company, BASE64.encode(data)));
                events.send(json!({
                    "address": address,
                    "name": found.name,
                    "rssi": home.rssi,
                    "manufacturer_data": data.collect::<BTreeMap<_, _>>(),
                    "services": found.services.iter().copied().map(Uuid).collect::<Vec<_>>(),
                    "connectable": !home.slots_are_full,
                }));
            }
        }
    }
}

async fn carry(device: Arc<dyn Peripheral>, mut commands: UnboundedReceiver<Value>, events: Events) {
    let link = if device.advertising().is_some() { device.accept().await.ok() } else { None };
    let Some(mut link) = link else { return events.send(json!({"error": {"code": "connect_failed"}})) };
    let characteristics = link.peer().characteristics.iter().map(
        |found| json!({"service": Uuid(found.service), "uuid": Uuid(found.endpoint), "notifies": found.notifies}),
    );
    events.send(
        json!({"characteristics": characteristics.collect::<Vec<_>>(), "max_write": link.peer().max_write}),
    );
    loop {
        tokio::select! {
            biased;
            Some(command) = commands.recv() => {
                let outcome = obey(&mut *link, &command).await.map_err(|error| match error {
                    LinkError::Refused(code) => format!("att_{code}"),
                    _ => "disconnected".into(),
                });
                let _ = events.0.send(result(&command, outcome));
            }
            incoming = link.receive() => match incoming {
                Ok(incoming) => {
                    events.send(json!({"uuid": Uuid(incoming.endpoint), "data": BASE64.encode(incoming.bytes)}));
                }
                Err(_) => return events.send(json!({"error": {"code": "disconnected"}})),
            },
        }
    }
}

async fn obey(link: &mut dyn Link, command: &Value) -> Result<Value, LinkError> {
    let endpoint = |key: &str| serde_json::from_value::<Uuid>(command[key].clone()).ok().map(|uuid| uuid.0);
    let uuid = endpoint("uuid").unwrap();
    match command["type"].as_str().unwrap() {
        "pixelbridge/write" => {
            let data = BASE64.decode(command["data"].as_str().unwrap()).unwrap();
            link.write(uuid, &data, command["response"] == true).await?;
        }
        "pixelbridge/notify" => link.subscribe(uuid).await?,
        _ => {
            return Ok(json!(
                link.read(uuid, endpoint("descriptor")).await?.map(|value| BASE64.encode(value))
            ));
        }
    }
    Ok(Value::Null)
}
