//! One connection to a proxy: the greeting, the subscription, and passing on what the proxy says.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::sync::{broadcast, mpsc};
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};

use super::framing::{self, ApiError, Key, Reader, Stream, Writer};
use super::messages::{
    Attribute, Choice, DeviceRequest, Event, Hello, Info, Packet, RawAdvertisement, Reply, Slots, feature, id,
};
use crate::link::LinkError;
use crate::link::bluetooth::remote::{self, End};
use crate::link::bluetooth::{DROPPED, IGNORED};

/// Later versions of the API move the features out of `Info`.
const API_VERSION: (u32, u32) = (1, 14);
/// A proxy confirms a disconnect of any address, but only to its subscriber. Asking it to disconnect
/// this address, which no device has, therefore shows whether we are the subscriber.
const NOBODY: u64 = 0x0200_0000_0000;
const SUBSCRIBE_TIMEOUT: Duration = Duration::from_secs(5);
const CHECK_INTERVAL: Duration = Duration::from_secs(5);
/// Checks in a row with no message at all, after which the proxy counts as gone.
const MAX_SILENT_CHECKS: u32 = 4;
/// Checks in a row with answers to pings but none for a subscriber. One can be lost to a full buffer.
const MAX_UNSUBSCRIBED_CHECKS: u32 = 2;
/// Each link has one request under way, so this fills only when the proxy has stopped reading.
const MAX_UNSENT: usize = 64;
const MAX_UNREAD_BATCHES: usize = 32;

pub const TAKEN: &str = "has been taken by another client, and a proxy cannot be shared; if that is Home \
    Assistant, either use `bluetooth.home_assistant` in place of this proxy, or disable the proxy's Bluetooth \
    entry there and restart the proxy";
pub const FULL: &str = "has no free connection slot; raise `bluetooth_proxy: connection_slots` in its \
    ESPHome configuration, or add a proxy";

/// A connection that has not subscribed, and so disturbs no other client.
pub struct Greeted {
    reader: Reader,
    writer: Writer,
    pub info: Info,
}

impl Greeted {
    pub async fn new(stream: Box<dyn Stream>, key: Option<&Key>) -> Result<Self, ApiError> {
        let (reader, writer) = framing::open(stream, key).await?;
        let mut greeted = Self { reader, writer, info: Info::default() };
        let (major, minor) = API_VERSION;
        let hello = Packet::new(id::HELLO, &Hello { client: "pixelbridge".into(), major, minor });
        greeted.ask(&hello, id::HELLO_REPLY).await?;
        // Old releases need this. New ones do not answer it.
        greeted.writer.send(&Packet::empty(id::LOGIN)).await?;
        greeted.info = greeted.ask(&Packet::empty(id::INFO), id::INFO_REPLY).await?.read()?;
        Ok(greeted)
    }

    pub async fn slots(&mut self) -> Result<Slots, ApiError> {
        Ok(self.ask(&Packet::empty(id::SLOTS), id::SLOTS_REPLY).await?.read()?)
    }

    /// Whether the proxy took us as its subscriber. Releases before 2026.7 keep the one they have.
    pub async fn subscribe(&mut self) -> Result<bool, ApiError> {
        self.writer.send(&Packet::new(id::SUBSCRIBE, &Choice { value: 1 })).await?;
        let question = DeviceRequest::disconnect(NOBODY);
        let Ok(answer) = timeout(SUBSCRIBE_TIMEOUT, self.ask(&question, id::CONNECTION)).await else {
            return Ok(false);
        };
        answer?;
        if self.info.features & feature::SCAN_MODE != 0 {
            // An earlier subscriber may have left the scan passive.
            self.writer.send(&Packet::new(id::SCAN_MODE, &Choice { value: 1 })).await?;
        }
        Ok(true)
    }

    /// Lets the proxy log an orderly end.
    pub async fn leave(mut self) {
        let _ = self.writer.send(&Packet::empty(id::GOODBYE)).await;
    }

    async fn ask(&mut self, question: &Packet, answer: u16) -> Result<Packet, ApiError> {
        self.writer.send(question).await?;
        loop {
            let packet = self.reader.next().await?;
            if packet.id == answer {
                return Ok(packet);
            }
        }
    }
}

/// Where the messages about one device go.
pub struct Inbox {
    pub replies: mpsc::Sender<Reply>,
    pub notifications: mpsc::Sender<Attribute>,
    /// Set when the proxy says that the device is not connected.
    pub end: End,
    pub connected: bool,
}

/// A subscribed connection. Dropping it closes the connection, and the proxy then closes all links.
pub struct Client {
    pub shared: Arc<Shared>,
    _task: JoinSet<()>,
}

pub struct Shared {
    /// Such as `proxy garage`.
    pub name: String,
    pub advertisements: broadcast::Sender<Arc<[RawAdvertisement]>>,
    outgoing: mpsc::Sender<Packet>,
    closed: End,
    /// The connection stays open after this, so that only the proxy's restart leads to a new subscription.
    taken: End,
    state: Mutex<State>,
}

struct State {
    free_slots: u32,
    inboxes: HashMap<u64, Inbox>,
    /// Whether anything has arrived since the last check, and whether it was for the subscriber.
    heard: bool,
    heard_as_subscriber: bool,
}

impl remote::Client for Client {
    fn end(&self) -> &End {
        &self.shared.closed
    }
}

impl Client {
    pub fn start(name: String, Greeted { reader, writer, .. }: Greeted, slots: &Slots) -> Self {
        let (outgoing, unsent) = mpsc::channel(MAX_UNSENT);
        let state =
            State { free_slots: slots.free, inboxes: HashMap::new(), heard: true, heard_as_subscriber: true };
        let shared = Arc::new(Shared {
            name,
            advertisements: broadcast::Sender::new(MAX_UNREAD_BATCHES),
            outgoing,
            closed: End::default(),
            taken: End::default(),
            state: state.into(),
        });
        let mut task = JoinSet::new();
        task.spawn(shared.clone().run(reader, writer, unsent));
        Self { shared, _task: task }
    }
}

impl Shared {
    pub fn error(&self, what: impl std::fmt::Display) -> LinkError {
        LinkError::down(format!("the {} {what}", self.name))
    }

    pub fn send(&self, packet: Packet) {
        if self.outgoing.try_send(packet).is_err() {
            self.closed.set(self.error("has stopped reading"));
        }
    }

    /// Waits until the proxy is of no more use.
    pub async fn unusable(&self) -> LinkError {
        tokio::select! {
            biased;
            error = self.closed.wait() => error,
            error = self.taken.wait() => error,
        }
    }

    pub fn is_closed(&self) -> bool {
        self.closed.reason().is_some()
    }

    pub fn has_free_slot(&self) -> bool {
        self.lock().free_slots > 0
    }

    pub fn add_inbox(&self, address: u64, inbox: Inbox) {
        self.lock().inboxes.insert(address, inbox);
    }

    pub fn remove_inbox(&self, address: u64) {
        self.lock().inboxes.remove(&address);
    }

    /// Reading never waits for writing, because a proxy drops notifications when its buffer is full.
    async fn run(self: Arc<Self>, reader: Reader, writer: Writer, unsent: mpsc::Receiver<Packet>) {
        let error = tokio::select! {
            biased;
            error = self.closed.wait() => error,
            Err(error) = Self::write(writer, unsent) => self.error(error),
            Err(error) = self.read(reader) => self.error(error),
            error = self.watch() => error,
        };
        tracing::debug!("{error}");
        self.closed.set(error);
    }

    async fn write(mut writer: Writer, mut unsent: mpsc::Receiver<Packet>) -> Result<(), ApiError> {
        while let Some(packet) = unsent.recv().await {
            writer.send(&packet).await?;
        }
        Ok(())
    }

    async fn read(&self, mut reader: Reader) -> Result<(), ApiError> {
        loop {
            self.handle(Event::decode(&reader.next().await?)?);
        }
    }

    fn handle(&self, event: Event) {
        let mut state = self.lock();
        state.heard = true;
        state.heard_as_subscriber |= !matches!(event, Event::Ping | Event::Goodbye | Event::Other);
        match event {
            Event::Ping => self.send(Packet::empty(id::PING_REPLY)),
            // The proxy closes the connection once it has this.
            Event::Goodbye => self.send(Packet::empty(id::GOODBYE_REPLY)),
            Event::Advertisements(batch) => drop(self.advertisements.send(batch.into())),
            Event::Slots(slots) => state.free_slots = slots.free,
            Event::Disconnected { address, reason } => {
                if let Some(inbox) = state.inboxes.remove(&address) {
                    tracing::debug!("{}: {address:012X} is disconnected, for reason {reason}", self.name);
                    inbox.end.set(match (inbox.connected, reason) {
                        (true, _) => LinkError::down(DROPPED),
                        (false, 0) => self.error(FULL),
                        (false, _) => LinkError::down(IGNORED),
                    });
                }
            }
            Event::Notification(notification) => {
                if let Some(inbox) = state.inboxes.get(&notification.address) {
                    let _ = inbox.notifications.try_send(notification);
                }
            }
            Event::Reply { address, reply } => {
                if let Some(inbox) = state.inboxes.get_mut(&address) {
                    inbox.connected |= matches!(reply, Reply::Connected { .. });
                    let _ = inbox.replies.try_send(reply);
                }
            }
            Event::Other => {}
        }
    }

    /// Notices a proxy that has lost power, and one that another client has taken: neither says so.
    async fn watch(&self) -> LinkError {
        let (mut silent, mut unsubscribed, mut asked) = (0, 0, false);
        loop {
            sleep(CHECK_INTERVAL).await;
            let (heard, heard_as_subscriber) = {
                let state = &mut *self.lock();
                (std::mem::take(&mut state.heard), std::mem::take(&mut state.heard_as_subscriber))
            };
            silent = if heard { 0 } else { silent + 1 };
            if silent >= MAX_SILENT_CHECKS {
                return self.error("has stopped answering; check its power and its network");
            }
            if heard_as_subscriber {
                (unsubscribed, asked) = (0, false);
                continue;
            }
            if self.taken.reason().is_none() {
                unsubscribed += u32::from(asked && heard);
                if unsubscribed >= MAX_UNSUBSCRIBED_CHECKS {
                    tracing::warn!("{}", self.error(TAKEN));
                    self.taken.set(self.error(TAKEN));
                } else {
                    self.send(DeviceRequest::disconnect(NOBODY));
                    asked = true;
                }
            }
            self.send(Packet::empty(id::PING));
        }
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
