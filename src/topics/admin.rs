//! The bridge's own commands: `adopt`, `rename`, `remove` and `scan`.

use serde::{Deserialize, de::DeserializeOwned};
use serde_json::{Map, Value, json};
use tokio::sync::mpsc;

use crate::bridge::Bridge;
use crate::command::{AckContext, AckStatus, Code, Event, Problem};
use crate::input::{self, InputError, keys, quoted};
use crate::link::Address;
use crate::mqtt::Message;

const MAX_WAITING: usize = 64;
const MAX_PAYLOAD_SIZE: usize = 4096;

enum AdminCommand {
    Adopt(Box<Adopt>),
    Rename(Rename),
    Remove(Remove),
    Scan,
}

/// No key here opens a port or a file: whoever may publish is not thereby the machine's administrator.
#[derive(Deserialize)]
struct Adopt {
    display: String,
    /// A Bluetooth address, or that of a display that was found on the network.
    #[serde(alias = "host")]
    address: Option<String>,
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

/// Carries out commands one at a time, away from the MQTT task. Their acks are events of the bridge.
pub struct Admin {
    bridge: Bridge,
    commands: mpsc::Sender<(AckContext, AdminCommand)>,
}

impl Admin {
    pub fn start(bridge: Bridge) -> Self {
        let (commands, mut waiting) = mpsc::channel::<(AckContext, AdminCommand)>(MAX_WAITING);
        let admin = Self { bridge: bridge.clone(), commands };
        tokio::spawn(async move {
            while let Some((context, command)) = waiting.recv().await {
                let refusal = if matches!(command, AdminCommand::Scan) {
                    AckStatus::Failed
                } else {
                    AckStatus::Rejected
                };
                let ack = match command.carry_out(&bridge).await {
                    Ok(()) => context.ack(AckStatus::Applied, None),
                    Err(problem) => context.ack(refusal, Some(problem)),
                };
                bridge.emit(Event::Ack(ack, context.reply));
            }
        });
        admin
    }

    /// With a `refusal`, the command is only read for its `id`.
    pub fn submit(&self, name: &str, message: &Message, refusal: Option<Problem>) {
        let command = name.chars().take(64).flat_map(char::to_lowercase).collect();
        let mut context = AckContext { command, reply: message.reply(), ..AckContext::default() };
        let command = AdminCommand::read(&mut context, &message.payload);
        let problem = match (refusal.map_or(command, Err), self.commands.try_reserve()) {
            (Ok(command), Ok(place)) => return place.send((context, command)),
            (Err(problem), _) => problem,
            (_, Err(_)) => Problem::new(
                Code::Limit,
                format!("{MAX_WAITING} commands are waiting already; try again later"),
            ),
        };
        self.bridge.emit(Event::Ack(context.ack(AckStatus::Rejected, Some(problem)), context.reply));
    }
}

impl AdminCommand {
    fn read(context: &mut AckContext, payload: &[u8]) -> Result<Self, Problem> {
        if payload.len() > MAX_PAYLOAD_SIZE {
            let message = format!("the payload is over the limit of {MAX_PAYLOAD_SIZE} bytes; shorten it");
            return Err(Problem::new(Code::Limit, message));
        }
        let mut fields = match input::decode_text(payload)?.trim() {
            "" | "PRESS" => Map::new(),
            text => {
                let (value, warnings) = input::warnings_in(|| input::parse_payload(text));
                context.warnings = warnings;
                let Value::Object(fields) = value? else {
                    return Err(Problem::invalid("expected a JSON object: {...}"));
                };
                fields
            }
        };
        context.id = fields.shift_remove("id").unwrap_or_default();
        let fields = Value::Object(fields);
        match context.command.as_str() {
            "adopt" => strictly(&fields).map(|adopt| Self::Adopt(Box::new(adopt))),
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
            Self::Rename(Rename { display, name }) => bridge.rename(&keys::id_for(&display)?, &name).await,
            Self::Remove(Remove { display }) => bridge.remove(&keys::id_for(&display)?).await,
            Self::Scan => bridge.scan().await,
        }
    }
}

impl Adopt {
    /// An entry of `displays`.
    fn settings(&self, bridge: &Bridge) -> Result<Value, Problem> {
        let written = self.address.as_deref().map(str::trim);
        if let Some(found) = bridge.nearby_hosts().iter().find(|found| Some(found.host.as_str()) == written) {
            let name = self.name.as_ref().unwrap_or(&found.name);
            let mut settings = json!({ "type": found.family.name, "host": found.host, "name": name });
            if let Some(size) = &self.size {
                settings["size"] = size.as_str().into();
            }
            return Ok(settings);
        }
        let address = written.map(str::parse::<Address>).transpose();
        let address = address.map_err(|error| InputError::at("address", error.to_string()))?;
        let seen = || Some(bridge.nearby().get(&address?)?.family.name);
        let family = self.family.as_deref().or_else(seen).ok_or_else(|| {
            let message = "no nearby display has this `address`; take one from the `discovered` topic, or \
                           give its `type` too";
            Problem::new(Code::NotFound, message)
        })?;
        let mut settings = json!({
            "type": family,
            "address": address,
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
