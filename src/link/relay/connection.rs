//! One device's link through Home Assistant.

use std::{sync::Arc, time::Duration};

use async_trait::async_trait;
use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::time::timeout;

use super::client::{Client, Exchange, MISMATCH};
use super::{NAME, Uuid};
use crate::link::bluetooth::{Heard, IGNORED, MAX_WRITE_LEN, NO_SERVICES};
use crate::link::{Address, Characteristic, Endpoint, Incoming, Link, LinkError, Peer};

/// The integration makes two attempts of 20 s each, perhaps through different proxies.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(60);

/// The first event of `pixelbridge/connect`.
#[derive(Deserialize)]
struct Connected {
    characteristics: Vec<Listed>,
    max_write: usize,
}

#[derive(Deserialize)]
struct Listed {
    service: Uuid,
    uuid: Uuid,
    notifies: bool,
}

/// Each later event.
#[derive(Deserialize)]
struct Notification {
    uuid: Uuid,
    data: String,
}

pub struct Connection {
    peer: Peer,
    address: Address,
    client: Arc<Client>,
    /// The link lasts as long as this subscription.
    events: Option<Exchange>,
}

impl Connection {
    pub async fn open(client: Arc<Client>, address: Address, heard: Heard) -> Result<Self, LinkError> {
        let mut events = client.subscribe(json!({"type": "pixelbridge/connect", "address": address})).await?;
        let connected: Connected =
            timeout(CONNECT_TIMEOUT, events.event()).await.map_err(|_| LinkError::down(IGNORED))??;
        if connected.characteristics.is_empty() {
            return Err(LinkError::down(NO_SERVICES));
        }
        let characteristics = connected.characteristics.into_iter().map(|listed| Characteristic {
            service: listed.service.0,
            endpoint: listed.uuid.0,
            notifies: listed.notifies,
        });
        let peer = Peer {
            advertisement: heard.advertisement,
            characteristics: characteristics.collect(),
            max_write: connected.max_write.clamp(1, MAX_WRITE_LEN),
            radio: Some(NAME.into()),
            // Home Assistant chooses among its adapters and proxies, and does not say which it took.
            proxied: true,
        };
        Ok(Self { peer, address, client, events: Some(events) })
    }

    fn command(&self, name: &str, endpoint: Endpoint) -> Result<Value, LinkError> {
        if self.events.is_none() {
            return Err(LinkError::closed());
        }
        if !self.peer.has(endpoint) {
            return Err(LinkError::no_characteristic(endpoint));
        }
        Ok(json!({"type": format!("pixelbridge/{name}"), "address": self.address, "uuid": Uuid(endpoint)}))
    }
}

fn decode(data: &str) -> Result<Vec<u8>, LinkError> {
    BASE64.decode(data).map_err(|_| LinkError::down(MISMATCH))
}

#[async_trait]
impl Link for Connection {
    fn peer(&self) -> &Peer {
        &self.peer
    }

    async fn write(
        &mut self,
        endpoint: Endpoint,
        bytes: &[u8],
        with_response: bool,
    ) -> Result<(), LinkError> {
        let mut command = self.command("write", endpoint)?;
        command["data"] = BASE64.encode(bytes).into();
        // Only a write with response can be longer than one packet.
        command["response"] = (with_response || bytes.len() > self.peer.max_write).into();
        self.client.call(command).await
    }

    async fn receive(&mut self) -> Result<Incoming, LinkError> {
        let Notification { uuid, data } = self.events.as_mut().ok_or_else(LinkError::closed)?.event().await?;
        Ok(Incoming { endpoint: uuid.0, bytes: decode(&data)? })
    }

    async fn subscribe(&mut self, endpoint: Endpoint) -> Result<(), LinkError> {
        self.client.call(self.command("notify", endpoint)?).await
    }

    async fn read(
        &mut self,
        endpoint: Endpoint,
        descriptor: Option<Endpoint>,
    ) -> Result<Option<Vec<u8>>, LinkError> {
        if !self.peer.has(endpoint) {
            return Ok(None);
        }
        let mut command = self.command("read", endpoint)?;
        if let Some(descriptor) = descriptor {
            command["descriptor"] = json!(Uuid(descriptor));
        }
        let value: Option<String> = self.client.call(command).await?;
        value.as_deref().map(decode).transpose()
    }

    async fn close(&mut self) {
        self.events = None;
    }
}
