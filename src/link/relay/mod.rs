//! Bluetooth LE through Home Assistant's adapters and proxies.
//!
//! Home Assistant's WebSocket API has no GATT, so our integration in `custom_components/pixelbridge`
//! adds it. That folder's `commands.py` describes the commands.

mod client;
mod connection;
#[cfg(test)]
pub mod simulated;

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use async_trait::async_trait;
use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use futures_util::stream::{self, Stream, StreamExt};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use tokio::time::Instant;

use self::client::{Client, FULL, MISMATCH};
use self::connection::Connection;
use super::bluetooth::remote::{self, SharedClient};
use super::bluetooth::{Heard, Radio};
use super::{Address, Advertisement, Endpoint, Link, LinkError};
use crate::homeassistant_api::{self, Server};

const NAME: &str = "Home Assistant";
/// Of the commands. It changes only when an older bridge could not use them.
const PROTOCOL: u32 = 1;

/// The Home Assistant whose Bluetooth is borrowed.
#[derive(Clone, Debug, PartialEq)]
pub struct Target {
    /// `None` until the user has entered its address and a token.
    pub server: Option<Server>,
}

/// An endpoint as text, such as `0000fa02-0000-1000-8000-00805f9b34fb`.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
struct Uuid(Endpoint);

impl TryFrom<String> for Uuid {
    type Error = std::num::ParseIntError;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        u128::from_str_radix(&text.replace('-', ""), 16).map(|uuid| Self(Endpoint(uuid)))
    }
}

impl From<Uuid> for String {
    fn from(Uuid(Endpoint(uuid)): Uuid) -> Self {
        let hex = format!("{uuid:032x}");
        [&hex[..8], &hex[8..12], &hex[12..16], &hex[16..20], &hex[20..]].join("-")
    }
}

/// The result of `pixelbridge/info`.
#[derive(Deserialize)]
struct Info {
    protocol: u32,
    /// How many of Home Assistant's adapters and proxies can connect.
    #[serde(default)]
    radios: u32,
}

/// An event of `pixelbridge/watch`.
#[derive(Deserialize)]
struct Sighting {
    address: Address,
    name: Option<String>,
    rssi: Option<i16>,
    /// In Base64, by company id.
    manufacturer_data: BTreeMap<u16, String>,
    services: Vec<Uuid>,
    /// Whether any adapter or proxy that hears it has a free slot.
    connectable: bool,
}

impl Sighting {
    fn into_heard(self) -> (Address, Heard) {
        let data = self.manufacturer_data.into_iter();
        let advertisement = Advertisement {
            name: self.name,
            manufacturer_data: data
                .filter_map(|(company, data)| Some((company, BASE64.decode(data).ok()?)))
                .collect(),
            services: self.services.into_iter().map(|uuid| uuid.0).collect(),
            rssi: self.rssi,
        };
        (self.address, Heard { advertisement, ..Heard::default() })
    }
}

pub struct Relay {
    target: Target,
    client: SharedClient<Client>,
}

impl Relay {
    pub fn new(target: Target) -> Self {
        Self { target, client: SharedClient::new() }
    }

    async fn client(&self) -> Result<Arc<Client>, LinkError> {
        let server = self.target.server.as_ref().ok_or_else(|| {
            LinkError::down(
                "`bluetooth.home_assistant` needs a connection to Home Assistant; set `homeassistant.url` and \
                 `homeassistant.token`",
            )
        })?;
        let open = async {
            let connection = homeassistant_api::connect(server).await;
            Ok(Client::start(connection.map_err(|error| LinkError::down(error.to_string()))?))
        };
        self.client.get(open).await
    }

    /// The connection, once the integration is known to be there. It can be added, updated or disabled
    /// while the connection stays.
    async fn ready(&self) -> Result<(Arc<Client>, Info), LinkError> {
        let client = self.client().await?;
        let info: Info = client.call(json!({"type": "pixelbridge/info"})).await?;
        if info.protocol != PROTOCOL {
            return Err(LinkError::down(MISMATCH));
        }
        if info.radios == 0 {
            return Err(client::explain(&json!({"code": "no_radio"})));
        }
        Ok((client, info))
    }

    /// The displays that advertise from now on, or only the one at `address`.
    async fn watch(
        &self,
        address: Option<Address>,
    ) -> Result<impl Stream<Item = Result<Sighting, LinkError>> + use<>, LinkError> {
        let (client, _) = self.ready().await?;
        let mut command = json!({"type": "pixelbridge/watch"});
        if let Some(address) = address {
            command["address"] = Value::String(address.to_string());
        }
        let events = client.subscribe(command).await?;
        Ok(stream::unfold(events, |mut events| async move { Some((events.event().await, events)) }))
    }
}

#[async_trait]
impl Radio for Relay {
    fn name(&self) -> String {
        NAME.into()
    }

    fn key(&self) -> String {
        "bluetooth.home_assistant".into()
    }

    async fn hear(&self, address: Address, _eager_until: Instant) -> Result<Heard, LinkError> {
        let sightings = self.watch(Some(address)).await?.map(|sighting| match sighting? {
            Sighting { connectable: false, .. } => Err(LinkError::down(FULL)),
            sighting => Ok(sighting.into_heard()),
        });
        remote::hear(sightings, address).await
    }

    async fn connect(&self, address: Address, heard: Heard) -> Result<Box<dyn Link>, LinkError> {
        Ok(Box::new(Connection::open(self.client().await?, address, heard).await?))
    }

    async fn scan(&self, duration: Duration) -> Result<BTreeMap<Address, Advertisement>, LinkError> {
        remote::collect(self.watch(None).await?.map(|sighting| Ok(sighting?.into_heard())), duration).await
    }

    async fn check(&self) -> Result<String, LinkError> {
        let (_, Info { radios, .. }) = self.ready().await?;
        let lent =
            if radios == 1 { "1 adapter or proxy".into() } else { format!("{radios} adapters and proxies") };
        Ok(format!("the integration answers, and Home Assistant lends {lent}"))
    }

    fn shut_down(&self) {
        self.client.shut_down();
    }
}
