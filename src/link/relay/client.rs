//! One WebSocket connection to Home Assistant, which carries many commands at once.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU64, Ordering};

use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use tokio::time::timeout;

use crate::homeassistant_api::{ConnectError, Connection};
use crate::link::LinkError;
use crate::link::bluetooth::remote::{self, End};
use crate::link::bluetooth::{DROPPED, IGNORED, MAX_UNREAD, SILENT, TRANSFER_TIMEOUT};

/// Characters of an error text from Home Assistant that are passed on.
const MAX_MESSAGE_LEN: usize = 300;

pub const MISSING: &str = "Home Assistant has no pixelbridge integration; install it through HACS, restart \
    Home Assistant, and add it under Settings, Devices & services";
pub const MISMATCH: &str =
    "the pixelbridge integration in Home Assistant does not fit this bridge; update both";
pub const FULL: &str = "Home Assistant hears the display, but has no free connection slot near it; add a \
    Bluetooth proxy, or raise `bluetooth_proxy: connection_slots` in its ESPHome configuration";

/// The error that the integration, or Home Assistant itself, reports as `{"code", "message"}`.
pub fn explain(error: &Value) -> LinkError {
    let code = error["code"].as_str().unwrap_or_default();
    if let Some(Ok(code)) = code.strip_prefix("att_").map(str::parse) {
        return LinkError::Refused(code);
    }
    let message = error["message"].as_str().unwrap_or_default().chars().filter(|letter| !letter.is_control());
    let message: String = message.take(MAX_MESSAGE_LEN).collect();
    LinkError::down(match code {
        "unknown_command" => MISSING,
        "invalid_format" => MISMATCH,
        "not_set_up" => {
            "the pixelbridge integration is not running in Home Assistant; add or enable it under Settings, \
             Devices & services"
        }
        "unauthorized" => {
            "Home Assistant lends its Bluetooth only to administrators; give `homeassistant.token` the token of one"
        }
        "no_radio" => {
            "Home Assistant has no Bluetooth adapter or proxy that can connect; add one there, and give an \
             ESPHome proxy `active: true`"
        }
        "not_a_display" => "Home Assistant lends only displays, and this device is none; check its `address`",
        "no_slot" => FULL,
        "disconnected" => DROPPED,
        "connect_failed" => return LinkError::down(format!("{IGNORED} (Home Assistant reports: {message})")),
        _ => return LinkError::down(format!("Home Assistant reports: {message}")),
    })
}

enum Request {
    Begin { number: u64, command: Value, route: Route },
    End { number: u64 },
}

/// Where a command's result and events go.
struct Route {
    messages: mpsc::Sender<Value>,
    subscribes: bool,
}

/// Dropping it closes the connection, and the integration then closes all of its links.
pub struct Client {
    /// Holds at most two requests for each `Exchange`, and each display has only a few of those.
    requests: mpsc::UnboundedSender<Request>,
    next_number: AtomicU64,
    end: End,
    _task: JoinSet<()>,
}

impl remote::Client for Client {
    fn end(&self) -> &End {
        &self.end
    }
}

impl Client {
    pub fn start(connection: Connection) -> Self {
        let (requests, queue) = mpsc::unbounded_channel();
        let end = End::default();
        let mut task = JoinSet::new();
        let ended = end.clone();
        task.spawn(async move {
            tokio::select! {
                biased;
                _ = ended.wait() => {}
                Err(error) = run(connection, queue) => ended.set(LinkError::down(error.to_string())),
            }
        });
        Self { requests, next_number: AtomicU64::new(0), end, _task: task }
    }

    /// Sends a command, and returns its result.
    pub async fn call<T: DeserializeOwned>(&self, command: Value) -> Result<T, LinkError> {
        let result = self.begin(command, false).result().await?;
        serde_json::from_value(result).map_err(|_| LinkError::down(MISMATCH))
    }

    /// Sends a command that has events. Dropping the `Exchange` ends the subscription.
    pub async fn subscribe(&self, command: Value) -> Result<Exchange, LinkError> {
        let mut exchange = self.begin(command, true);
        exchange.result().await?;
        Ok(exchange)
    }

    fn begin(&self, command: Value, subscribes: bool) -> Exchange {
        let number = self.next_number.fetch_add(1, Ordering::Relaxed);
        let (sender, messages) = mpsc::channel(MAX_UNREAD);
        // If the task has ended, the exchange says why.
        let _ = self.requests.send(Request::Begin {
            number,
            command,
            route: Route { messages: sender, subscribes },
        });
        Exchange { number, messages, requests: self.requests.clone(), end: self.end.clone() }
    }
}

/// One command that is under way.
pub struct Exchange {
    number: u64,
    messages: mpsc::Receiver<Value>,
    requests: mpsc::UnboundedSender<Request>,
    end: End,
}

impl Exchange {
    /// Safe to cancel.
    pub async fn event<T: DeserializeOwned>(&mut self) -> Result<T, LinkError> {
        let event = self.next().await?["event"].take();
        if let Some(error) = event.get("error") {
            return Err(explain(error));
        }
        serde_json::from_value(event).map_err(|_| LinkError::down(MISMATCH))
    }

    async fn result(&mut self) -> Result<Value, LinkError> {
        let mut message =
            timeout(TRANSFER_TIMEOUT, self.next()).await.map_err(|_| LinkError::down(SILENT))??;
        if message["success"] == true {
            Ok(message["result"].take())
        } else {
            Err(explain(&message["error"]))
        }
    }

    async fn next(&mut self) -> Result<Value, LinkError> {
        let overrun = || LinkError::down("Home Assistant sent more than the bridge could read");
        self.messages.recv().await.ok_or_else(|| self.end.reason().unwrap_or_else(overrun))
    }
}

impl Drop for Exchange {
    fn drop(&mut self) {
        let _ = self.requests.send(Request::End { number: self.number });
    }
}

async fn run(
    mut connection: Connection,
    mut requests: mpsc::UnboundedReceiver<Request>,
) -> Result<(), ConnectError> {
    // Home Assistant's id of each exchange that may need to be unsubscribed, by our number for it.
    let mut subscriptions = HashMap::<u64, u64>::new();
    let mut routes = HashMap::<u64, Route>::new();
    loop {
        tokio::select! {
            biased;
            request = requests.recv() => match request {
                None => std::future::pending().await,
                Some(Request::Begin { number, command, route }) => {
                    let id = connection.send(command).await?;
                    subscriptions.extend(route.subscribes.then_some((number, id)));
                    routes.insert(id, route);
                }
                Some(Request::End { number }) => {
                    routes.retain(|_, route| !route.messages.is_closed());
                    if let Some(id) = subscriptions.remove(&number) {
                        connection.send(json!({"type": "unsubscribe_events", "subscription": id})).await?;
                    }
                }
            },
            message = connection.receive() => {
                let message = message?;
                let id = message["id"].as_u64().unwrap_or_default();
                if routes.get(&id).is_some_and(|route| route.messages.try_send(message).is_err()) {
                    routes.remove(&id);
                }
            }
        }
    }
}
