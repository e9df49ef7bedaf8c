//! Bluetooth LE through an ESPHome proxy that is ours alone.
//!
//! A proxy has one subscriber, which gets all advertisements, replies and notifications. From ESPHome
//! 2026.7 on the newest subscriber wins, and the loser is not told. So we subscribe only to a proxy
//! that the configuration names and that holds nobody else's link, and never take one back.

mod client;
mod connection;
mod framing;
mod messages;
#[cfg(test)]
pub mod simulated;

use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixDatagram};
use std::sync::{Arc, Mutex, PoisonError};
use std::{collections::BTreeMap, io, time::Duration};

use async_trait::async_trait;
pub use framing::Key;
use futures_util::stream::{self, BoxStream, StreamExt};
use tokio::net::TcpStream;
use tokio::time::{Instant, timeout};

use self::client::{Client, FULL, Greeted};
use self::connection::{Connection, OwnLinks, Slot};
use self::framing::{ApiError, Stream};
use self::messages::{DeviceRequest, RawAdvertisement, Slots, feature, to_address, to_number};
use super::bluetooth::claims::Claims;
use super::bluetooth::remote::{self, Failure, SharedClient};
use super::bluetooth::{Heard, Radio};
use super::{Address, Advertisement, Link, LinkError};

pub const DEFAULT_PORT: u16 = 6053;
const GREETING_TIMEOUT: Duration = Duration::from_secs(10);
/// How long to stay away from a proxy that another client is using.
const IN_USE_PAUSE: Duration = Duration::from_secs(30);

const IN_USE: &str = "is in use by another client, and a proxy cannot be shared; if that is Home Assistant, \
    either use `bluetooth.home_assistant` in place of this proxy, or disable the proxy's Bluetooth entry there";

/// One entry of `bluetooth.proxies`.
#[derive(Clone, Debug, PartialEq)]
pub struct Target {
    pub name: String,
    /// With the port.
    pub host: String,
    pub key: Option<Key>,
}

/// The way to a proxy: TCP, or a pipe to a simulated one.
#[async_trait]
trait Network: Send + Sync {
    async fn dial(&self) -> io::Result<Box<dyn Stream>>;

    /// False if another process of this machine has reserved the proxy.
    fn reserve(&self) -> bool {
        true
    }

    fn release(&self) {}
}

struct Tcp {
    host: String,
    /// Keeps `pixelbridge scan` from taking the proxy from a running bridge. The kernel frees the
    /// socket's name however the process ends.
    reservation: Mutex<Option<UnixDatagram>>,
}

#[async_trait]
impl Network for Tcp {
    async fn dial(&self) -> io::Result<Box<dyn Stream>> {
        let stream = TcpStream::connect(&self.host).await?;
        stream.set_nodelay(true)?;
        Ok(Box::new(stream))
    }

    fn reserve(&self) -> bool {
        let mut reservation = self.reservation.lock().unwrap_or_else(PoisonError::into_inner);
        if reservation.is_some() {
            return true;
        }
        let name = format!("pixelbridge/proxy/{:08x}", crc32fast::hash(self.host.as_bytes()));
        match SocketAddr::from_abstract_name(name).and_then(|name| UnixDatagram::bind_addr(&name)) {
            Ok(socket) => {
                *reservation = Some(socket);
                true
            }
            // A sandbox that forbids such sockets should not also forbid the proxy.
            Err(error) => error.kind() != io::ErrorKind::AddrInUse,
        }
    }

    fn release(&self) {
        self.reservation.lock().unwrap_or_else(PoisonError::into_inner).take();
    }
}

pub struct Proxy {
    target: Target,
    network: Box<dyn Network>,
    client: SharedClient<Client>,
    claims: Claims,
    own_links: OwnLinks,
    /// An ESP32 makes one connection at a time, and a deadline should not run during another's attempt.
    connecting: tokio::sync::Mutex<()>,
}

impl Proxy {
    pub fn new(target: Target) -> Self {
        let network = Tcp { host: target.host.clone(), reservation: Mutex::default() };
        Self::on(Box::new(network), target)
    }

    fn on(network: Box<dyn Network>, target: Target) -> Self {
        Self {
            target,
            network,
            client: SharedClient::new(),
            claims: Claims::default(),
            own_links: OwnLinks::default(),
            connecting: tokio::sync::Mutex::default(),
        }
    }

    fn error(&self, what: impl std::fmt::Display) -> LinkError {
        LinkError::down(format!("the {} {what}", self.name()))
    }

    async fn within_deadline<T>(
        &self,
        step: impl Future<Output = Result<T, ApiError>>,
    ) -> Result<T, LinkError> {
        let result = timeout(GREETING_TIMEOUT, step).await;
        result
            .unwrap_or_else(|_| Err(ApiError::Io(io::ErrorKind::TimedOut.into())))
            .map_err(|error| self.error(error))
    }

    /// Connects and makes sure that the proxy can do what we need, but does not subscribe.
    async fn greet(&self) -> Result<(Greeted, Slots), LinkError> {
        let greeting = async { Greeted::new(self.network.dial().await?, self.target.key.as_ref()).await };
        let mut greeted = self.within_deadline(greeting).await?;
        let has = |features| greeted.info.features & features == features;
        let lack = if greeted.info.uses_password {
            Some(
                "has an API password; give it `api: encryption: key` in place of that, and copy that to `key`",
            )
        } else if greeted.info.features == 0 {
            Some(
                "is no Bluetooth proxy; add `bluetooth_proxy:` with `active: true` to its ESPHome configuration",
            )
        } else if !has(feature::CONNECTIONS) {
            Some(
                "makes no connections; set `active: true` under `bluetooth_proxy:` in its ESPHome configuration",
            )
        } else if !has(feature::REMOTE_CACHING | feature::RAW_ADVERTISEMENTS) {
            Some("is too old; update its ESPHome")
        } else {
            None
        };
        if let Some(lack) = lack {
            greeted.leave().await;
            return Err(self.error(lack));
        }
        let slots = self.within_deadline(greeted.slots()).await?;
        Ok((greeted, slots))
    }

    async fn subscribe(&self) -> Result<Client, Failure> {
        if !self.network.reserve() {
            let busy =
                "is in use by another pixelbridge on this computer; stop that one, or use its web page";
            return Err(self.error(busy).into());
        }
        let (mut greeted, slots) = self.greet().await?;
        // A proxy that has not noticed the end of our last connection still holds our links.
        let own = self.own_links.lock().clone();
        let busy = slots.limit.saturating_sub(slots.free) as usize;
        let is_free = busy <= own.len() && slots.allocated.iter().all(|address| own.contains(address));
        if !is_free || !self.within_deadline(greeted.subscribe()).await? {
            greeted.leave().await;
            return Err(Failure { error: self.error(IN_USE), pause: IN_USE_PAUSE });
        }
        tracing::info!("using the {} at {}", self.name(), self.target.host);
        let client = Client::start(self.name(), greeted, &slots);
        for address in self.own_links.lock().drain().filter(|_| busy > 0) {
            client.shared.send(DeviceRequest::disconnect(address));
        }
        Ok(client)
    }

    async fn client(&self) -> Result<Arc<Client>, LinkError> {
        self.client.get(self.subscribe()).await
    }
}

/// What the proxy hears from now on.
fn advertisements(client: Arc<Client>) -> BoxStream<'static, Result<(Address, Heard), LinkError>> {
    let batches = client.shared.advertisements.subscribe();
    let batches = stream::unfold((client, batches), |(client, mut batches)| async move {
        let batch = tokio::select! {
            biased;
            error = client.shared.unusable() => vec![Err(error)],
            // A device whose advertisement was missed sends another.
            batch = batches.recv() => batch.unwrap_or_default().iter().map(heard).map(Ok).collect(),
        };
        Some((stream::iter(batch), (client, batches)))
    });
    batches.flatten().boxed()
}

fn heard(raw: &RawAdvertisement) -> (Address, Heard) {
    let advertisement = Advertisement { rssi: raw.rssi.try_into().ok(), ..Advertisement::decode(&raw.data) };
    (to_address(raw.address), Heard { advertisement, address_type: raw.address_type, connected: false })
}

#[async_trait]
impl Radio for Proxy {
    fn name(&self) -> String {
        format!("proxy {}", self.target.name)
    }

    fn key(&self) -> String {
        format!("bluetooth.proxies.{}", self.target.name)
    }

    async fn hear(&self, address: Address, _eager_until: Instant) -> Result<Heard, LinkError> {
        let client = self.client().await?;
        let heard = remote::hear(advertisements(client.clone()), address).await?;
        if client.shared.has_free_slot() { Ok(heard) } else { Err(self.error(FULL)) }
    }

    async fn connect(&self, address: Address, heard: Heard) -> Result<Box<dyn Link>, LinkError> {
        let claim = self.claims.claim(address).await?;
        let _connecting = self.connecting.lock().await;
        let slot = Slot::new(self.client().await?, to_number(address), claim, self.own_links.clone());
        Ok(Box::new(Connection::open(slot, heard).await?))
    }

    async fn scan(&self, duration: Duration) -> Result<BTreeMap<Address, Advertisement>, LinkError> {
        remote::collect(advertisements(self.client().await?), duration).await
    }

    async fn check(&self) -> Result<String, LinkError> {
        let (greeted, Slots { free, limit, .. }) = self.greet().await?;
        let version = greeted.info.version.replace(char::is_control, "");
        greeted.leave().await;
        let host = &self.target.host;
        Ok(format!("{host} runs ESPHome {version}, and {free} of its {limit} connection slots are free"))
    }

    fn shut_down(&self) {
        self.client.shut_down();
        self.network.release();
    }
}

/// Reads `bytes` as a proxy's stream, both plain and encrypted. It must read the same however it is cut up.
#[cfg(any(fuzzing, test))]
pub fn fuzz(bytes: &[u8]) {
    let Some((&piece, stream)) = bytes.split_first() else { return };
    let read = |piece: usize, encrypted: bool| {
        let (mut buffer, mut packets) = (Vec::new(), Vec::new());
        for piece in stream.chunks(piece) {
            buffer.extend(piece);
            loop {
                let packet = if encrypted {
                    let frame = framing::take_encrypted(&mut buffer);
                    frame.and_then(|frame| frame.as_deref().map(framing::read_decrypted).transpose())
                } else {
                    framing::take_plain(&mut buffer)
                };
                match packet {
                    Ok(Some(packet)) => packets.push(packet),
                    Ok(None) => break,
                    Err(_) => return packets,
                }
            }
        }
        packets
    };
    for encrypted in [false, true] {
        let packets = read(usize::from(piece) + 1, encrypted);
        assert_eq!(packets, read(usize::MAX, encrypted));
        for packet in packets {
            let _ = packet.read::<messages::Info>();
            if let Ok(messages::Event::Advertisements(batch)) = messages::Event::decode(&packet) {
                batch.iter().map(heard).for_each(drop);
            }
        }
    }
    Advertisement::decode(stream);
}
