//! The bridge's own commands: `adopt`, `rename`, `remove` and `scan`.

use serde::{Deserialize, de::DeserializeOwned};
use serde_json::{Map, Value, json};
use tokio::sync::mpsc;

use super::publish_ack;
use crate::bridge::Bridge;
use crate::command::{AckContext, AckStatus, Code, Problem};
use crate::input::{self, InputError, quoted};
use crate::link::Address;
use crate::mqtt::{Message, Outbox};

const MAX_WAITING: usize = 64;
const MAX_PAYLOAD_SIZE: usize = 4096;

enum Order {
    Adopt(Adopt),
    Rename(Rename),
    Remove(Remove),
    Scan,
}

/// No key here opens a port or a file: whoever may publish is not thereby the machine's administrator.
#[derive(Deserialize)]
struct Adopt {
    display: String,
    address: Option<Address>,
    #[serde(rename = "type")]
    family: Option<String>,
    name: Option<String>,
    size: Option<String>,
    password: Option<Value>,
    pin: Option<Value>,
    simulated: Option<bool>,
}

#[derive(Deserialize)]
struct Rename {
    display: String,
    name: String,
}

#[derive(Deserialize)]
struct Remove {
    display: String,
}

/// Carries out orders one at a time, away from the MQTT task.
pub struct Admin {
    orders: mpsc::Sender<(AckContext, Order)>,
    ack_topic: String,
}

impl Admin {
    pub fn start(bridge: Bridge, ack_topic: String) -> (Self, mpsc::Receiver<Outbox>) {
        let (orders, mut waiting) = mpsc::channel::<(AckContext, Order)>(MAX_WAITING);
        let (answers, receiver) = mpsc::channel(MAX_WAITING);
        let topic = ack_topic.clone();
        tokio::spawn(async move {
            while let Some((ticket, order)) = waiting.recv().await {
                let refusal =
                    if matches!(order, Order::Scan) { AckStatus::Failed } else { AckStatus::Rejected };
                let ack = match order.carry_out(&bridge).await {
                    Ok(()) => ticket.ack(AckStatus::Applied, None),
                    Err(problem) => ticket.ack(refusal, Some(problem)),
                };
                let mut out = Outbox::default();
                publish_ack(topic.clone(), &ack, &ticket.reply, &mut out);
                if answers.send(out).await.is_err() {
                    break;
                }
            }
        });
        (Self { orders, ack_topic }, receiver)
    }

    pub fn submit(&self, name: &str, message: &Message, out: &mut Outbox) {
        let command = name.chars().take(64).flat_map(char::to_lowercase).collect();
        let mut ticket = AckContext { command, reply: message.reply(), ..AckContext::default() };
        let problem = match (Order::read(&mut ticket, &message.payload), self.orders.try_reserve()) {
            _ if message.retain => Problem::new(
                Code::Retained,
                "the broker replayed this retained command; remove it with an empty retained message",
            ),
            (Ok(order), Ok(place)) => return place.send((ticket, order)),
            (Err(problem), _) => problem,
            (_, Err(_)) => Problem::new(
                Code::Limit,
                format!("{MAX_WAITING} commands are waiting already; try again later"),
            ),
        };
        publish_ack(
            self.ack_topic.clone(),
            &ticket.ack(AckStatus::Rejected, Some(problem)),
            &ticket.reply,
            out,
        );
    }
}

impl Order {
    fn read(ticket: &mut AckContext, payload: &[u8]) -> Result<Self, Problem> {
        if payload.len() > MAX_PAYLOAD_SIZE {
            let message = format!("the payload is over the limit of {MAX_PAYLOAD_SIZE} bytes; shorten it");
            return Err(Problem::new(Code::Limit, message));
        }
        let mut fields = match input::decode_text(payload)?.trim() {
            "" | "PRESS" => Map::new(),
            text => match input::parse_json(text)? {
                Value::Object(fields) => fields,
                _ => return Err(Problem::invalid("expected a JSON object: {...}")),
            },
        };
        ticket.id = fields.shift_remove("id").unwrap_or_default();
        let fields = Value::Object(fields);
        match ticket.command.as_str() {
            "adopt" => strictly(&fields).map(Self::Adopt),
            "rename" => strictly(&fields).map(Self::Rename),
            "remove" => strictly(&fields).map(Self::Remove),
            "scan" => Ok(Self::Scan),
            other => Err(Problem::new(
                Code::Unsupported,
                format!("a bridge has no command {}; use adopt, rename, remove or scan", quoted(other)),
            )),
        }
    }

    async fn carry_out(self, bridge: &Bridge) -> Result<(), Problem> {
        match self {
            Self::Adopt(adopt) => bridge.adopt(&adopt.display, adopt.settings(bridge)?).await,
            Self::Rename(Rename { display, name }) => bridge.rename(&display, &name).await,
            Self::Remove(Remove { display }) => bridge.remove(&display).await,
            Self::Scan => bridge.scan().await,
        }
    }
}

impl Adopt {
    /// An entry of `displays`.
    fn settings(&self, bridge: &Bridge) -> Result<Value, Problem> {
        let seen = || Some(bridge.nearby().get(&self.address?)?.family.name);
        let family = self.family.as_deref().or_else(seen).ok_or_else(|| {
            let message = "no nearby display has this `address`; take one from the `discovered` topic, or \
                           give its `type` too";
            Problem::new(Code::NotFound, message)
        })?;
        let mut settings = json!({
            "type": family,
            "address": self.address,
            "name": self.name,
            "size": self.size,
            "password": self.password,
            "pin": self.pin,
            "simulated": self.simulated,
        });
        if let Value::Object(settings) = &mut settings {
            settings.retain(|_, value| !value.is_null());
        }
        Ok(settings)
    }
}

/// These commands are saved, so a misspelt key is an error and not a warning.
fn strictly<T: DeserializeOwned>(fields: &Value) -> Result<T, Problem> {
    let (value, unknown) = input::unknown_keys_in(|| input::from_value(fields));
    let keys = input::field_names::<T>().join(", ");
    unknown
        .into_iter()
        .next()
        .map_or(value, Err)
        .map_err(|error: InputError| Problem::invalid(format!("{error} (this command takes {keys})")))
}
