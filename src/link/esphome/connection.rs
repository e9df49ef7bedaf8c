//! One device's link through a proxy.

use std::collections::HashSet;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use async_trait::async_trait;
use tokio::sync::mpsc;
use tokio::task::JoinHandle;
use tokio::time::{Instant, sleep, timeout};

use super::client::{Client, Inbox};
use super::messages::{
    self, Attribute, Device, DeviceRequest, GattError, Notify, Packet, Reply, Write, id, to_endpoint,
};
use crate::link::bluetooth::claims::Claim;
use crate::link::bluetooth::remote::End;
use crate::link::bluetooth::{
    DROP_NOTICE, DROPPED, Heard, IGNORED, MAX_UNREAD, MAX_WRITE_LEN, NO_SERVICES, SILENT, TRANSFER_TIMEOUT,
};
use crate::link::{Characteristic, Endpoint, Incoming, Link, LinkError, Peer};

/// An ESP32 gives up by itself after 20 s.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(22);
const DISCONNECT_TIMEOUT: Duration = Duration::from_secs(5);
/// Lets a full buffer drain a few packets, but not run empty.
const CONGESTION_PAUSE: Duration = Duration::from_millis(40);
const MAX_CONGESTION_TIME: Duration = Duration::from_secs(10);
const MAX_UNREAD_REPLIES: usize = 64;
const MAX_CHARACTERISTICS: usize = 256;
const ATT_HEADER_LEN: usize = 3;
const MIN_MTU: usize = 23;
/// The descriptor that switches a characteristic's notifications on.
const CLIENT_CONFIGURATION: Endpoint = Endpoint::short(0x2902);

/// The addresses that we have asked a proxy to connect, and that it may still hold.
#[derive(Clone, Default)]
pub struct OwnLinks(Arc<Mutex<HashSet<u64>>>);

impl OwnLinks {
    pub fn lock(&self) -> MutexGuard<'_, HashSet<u64>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// One of the proxy's connection slots. Dropping it disconnects, or calls the attempt off.
pub struct Slot {
    client: Arc<Client>,
    address: u64,
    replies: mpsc::Receiver<Reply>,
    notifications: mpsc::Receiver<Attribute>,
    end: End,
    /// A request was cancelled before its reply came. Replies do not say which request they answer.
    reply_is_due: bool,
    own_links: OwnLinks,
    claim: Option<Claim>,
}

impl Slot {
    pub fn new(client: Arc<Client>, address: u64, claim: Claim, own_links: OwnLinks) -> Self {
        let (reply_sender, replies) = mpsc::channel(MAX_UNREAD_REPLIES);
        let (notification_sender, notifications) = mpsc::channel(MAX_UNREAD);
        let end = End::default();
        let inbox = Inbox {
            replies: reply_sender,
            notifications: notification_sender,
            end: end.clone(),
            connected: false,
        };
        client.shared.add_inbox(address, inbox);
        own_links.lock().insert(address);
        Self {
            client,
            address,
            replies,
            notifications,
            end,
            reply_is_due: false,
            own_links,
            claim: Some(claim),
        }
    }

    async fn reply(&mut self, limit: Duration, if_silent: &str) -> Result<Reply, LinkError> {
        tokio::select! {
            biased;
            Some(reply) = self.replies.recv() => Ok(reply),
            error = ended(&self.client, &self.end) => Err(error),
            () = sleep(limit) => Err(LinkError::down(if_silent)),
        }
    }

    /// Sends one read or write, and returns what was read.
    async fn request(&mut self, packet: Packet) -> Result<Vec<u8>, LinkError> {
        if self.reply_is_due {
            self.reply(TRANSFER_TIMEOUT, SILENT).await?;
        }
        let began = Instant::now();
        loop {
            while self.replies.try_recv().is_ok() {}
            self.reply_is_due = true;
            self.client.shared.send(packet.clone());
            let reply = self.reply(TRANSFER_TIMEOUT, SILENT).await?;
            self.reply_is_due = false;
            let code = match reply {
                Reply::Done(value) => return Ok(value),
                Reply::Error(code) => code,
                _ => return Err(self.client.shared.error("gave an answer that fits no request")),
            };
            // A request also fails when the link drops under it, which the proxy says a moment later.
            let congested = matches!(code, GattError::CONGESTED | GattError::NOT_SENT);
            let pause = if congested { CONGESTION_PAUSE } else { DROP_NOTICE };
            if let Ok(error) = timeout(pause, ended(&self.client, &self.end)).await {
                return Err(error);
            }
            match code {
                GattError::CONGESTED => return Ok(Vec::new()),
                GattError::NOT_SENT if began.elapsed() < MAX_CONGESTION_TIME => {}
                GattError::NOT_SENT => return Err(LinkError::down(DROPPED)),
                _ => {
                    let unknown = |_| self.client.shared.error(format_args!("reports error {code}"));
                    return Err(u8::try_from(code).map_or_else(unknown, LinkError::Refused));
                }
            }
        }
    }

    fn release(&mut self) -> Option<JoinHandle<()>> {
        let claim = self.claim.take()?;
        let (client, address, end) = (self.client.clone(), self.address, self.end.clone());
        let own_links = self.own_links.clone();
        // A proxy obeys this even when another client has taken it, so the display is free again.
        if end.reason().is_none() && !client.shared.is_closed() {
            client.shared.send(DeviceRequest::disconnect(address));
        }
        Some(tokio::runtime::Handle::try_current().ok()?.spawn(async move {
            let _ = timeout(DISCONNECT_TIMEOUT, ended(&client, &end)).await;
            client.shared.remove_inbox(address);
            if !client.shared.is_closed() {
                own_links.lock().remove(&address);
            }
            drop(claim);
        }))
    }
}

impl Drop for Slot {
    fn drop(&mut self) {
        self.release();
    }
}

async fn ended(client: &Client, end: &End) -> LinkError {
    tokio::select! {
        biased;
        error = end.wait() => error,
        error = client.shared.unusable() => error,
    }
}

pub struct Connection {
    peer: Peer,
    /// In the order of `peer.characteristics`.
    attributes: Vec<messages::Characteristic>,
    slot: Slot,
}

impl Connection {
    pub async fn open(mut slot: Slot, heard: Heard) -> Result<Self, LinkError> {
        slot.client.shared.send(DeviceRequest::connect(slot.address, heard.address_type));
        let Reply::Connected { mtu } = slot.reply(CONNECT_TIMEOUT, IGNORED).await? else {
            return Err(LinkError::down(IGNORED));
        };
        // A proxy lists the services only once for each connection.
        slot.client.shared.send(Packet::new(id::SERVICES, &Device { address: slot.address }));
        let (mut characteristics, mut attributes) = (Vec::new(), Vec::new());
        let listing = async {
            while let Reply::Services(services) = slot.reply(TRANSFER_TIMEOUT, SILENT).await? {
                for service in services {
                    let room = MAX_CHARACTERISTICS - attributes.len();
                    for attribute in service.characteristics.into_iter().take(room) {
                        use messages::Characteristic as Listed;
                        characteristics.push(Characteristic {
                            service: to_endpoint(&service.uuid, service.short_uuid),
                            endpoint: to_endpoint(&attribute.uuid, attribute.short_uuid),
                            notifies: attribute.properties & (Listed::NOTIFY | Listed::INDICATE) != 0,
                        });
                        attributes.push(attribute);
                    }
                }
            }
            Ok::<_, LinkError>(())
        };
        timeout(CONNECT_TIMEOUT, listing).await.map_err(|_| LinkError::down(SILENT))??;
        if attributes.is_empty() {
            return Err(LinkError::down(NO_SERVICES));
        }
        let peer = Peer {
            advertisement: heard.advertisement,
            characteristics,
            max_write: ((mtu as usize).max(MIN_MTU) - ATT_HEADER_LEN).min(MAX_WRITE_LEN),
            radio: Some(slot.client.shared.name.clone()),
            proxied: true,
        };
        Ok(Self { peer, attributes, slot })
    }

    fn attribute(&self, endpoint: Endpoint) -> Result<&messages::Characteristic, LinkError> {
        let index = self.peer.characteristics.iter().position(|found| found.endpoint == endpoint);
        index.map(|index| &self.attributes[index]).ok_or_else(|| LinkError::no_characteristic(endpoint))
    }

    fn packet(&self, id: u16, handle: u32, data: &[u8]) -> Packet {
        Packet::new(id, &Attribute { address: self.slot.address, handle, data: data.to_vec() })
    }
}

fn descriptor_handle(attribute: &messages::Characteristic, wanted: Endpoint) -> Option<u32> {
    let mut descriptors = attribute.descriptors.iter();
    Some(descriptors.find(|found| to_endpoint(&found.uuid, found.short_uuid) == wanted)?.handle)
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
        // A proxy silently cuts a write without response that is too long for one packet.
        let with_response = with_response || bytes.len() > self.peer.max_write;
        let handle = self.attribute(endpoint)?.handle;
        let write = Write { address: self.slot.address, handle, with_response, data: bytes.to_vec() };
        self.slot.request(Packet::new(id::WRITE, &write)).await.map(drop)
    }

    async fn receive(&mut self) -> Result<Incoming, LinkError> {
        loop {
            let Attribute { handle, data, .. } = tokio::select! {
                biased;
                Some(notification) = self.slot.notifications.recv() => notification,
                error = ended(&self.slot.client, &self.slot.end) => return Err(error),
            };
            if let Some(index) = self.attributes.iter().position(|attribute| attribute.handle == handle) {
                return Ok(Incoming { endpoint: self.peer.characteristics[index].endpoint, bytes: data });
            }
        }
    }

    async fn subscribe(&mut self, endpoint: Endpoint) -> Result<(), LinkError> {
        let attribute = self.attribute(endpoint)?;
        let notify = Notify { address: self.slot.address, handle: attribute.handle, enable: true };
        let value =
            if attribute.properties & messages::Characteristic::NOTIFY != 0 { [1, 0] } else { [2, 0] };
        let switch = descriptor_handle(attribute, CLIENT_CONFIGURATION);
        // This only tells the proxy to pass notifications on. The device must be told too.
        self.slot.request(Packet::new(id::NOTIFY, &notify)).await?;
        if let Some(handle) = switch {
            let packet = self.packet(id::WRITE_DESCRIPTOR, handle, &value);
            self.slot.request(packet).await?;
        }
        Ok(())
    }

    async fn read(
        &mut self,
        endpoint: Endpoint,
        descriptor: Option<Endpoint>,
    ) -> Result<Option<Vec<u8>>, LinkError> {
        let Ok(attribute) = self.attribute(endpoint) else { return Ok(None) };
        let packet = match descriptor.map(|wanted| descriptor_handle(attribute, wanted)) {
            None => self.packet(id::READ, attribute.handle, &[]),
            Some(Some(handle)) => self.packet(id::READ_DESCRIPTOR, handle, &[]),
            Some(None) => return Ok(None),
        };
        self.slot.request(packet).await.map(Some)
    }

    async fn close(&mut self) {
        if let Some(disconnecting) = self.slot.release() {
            let _ = timeout(DROP_NOTICE, disconnecting).await;
        }
        self.slot.end.set(LinkError::closed());
    }
}
