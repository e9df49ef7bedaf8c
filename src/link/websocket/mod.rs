//! A WebSocket server that devices dial. They do not say who they are, so their IP address decides.

#[cfg(test)]
mod tests;

use std::collections::{HashMap, VecDeque};
use std::net::{IpAddr, SocketAddr};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::task::Poll;
use std::{fmt, future::poll_fn, io, time::Duration};

use async_trait::async_trait;
use futures_util::{SinkExt, StreamExt};
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::sync::watch;
use tokio::task::AbortHandle;
use tokio::time::{Instant, sleep, sleep_until, timeout};
use tokio_tungstenite::tungstenite::handshake::server::{Callback, ErrorResponse, Request, Response};
use tokio_tungstenite::tungstenite::http::{HeaderValue, header::SEC_WEBSOCKET_PROTOCOL};
use tokio_tungstenite::tungstenite::{Message, protocol::WebSocketConfig};
use tokio_tungstenite::{WebSocketStream, accept_hdr_async_with_config};

use super::{Connector, Endpoint, Incoming, Link, LinkError, Peer};

/// For a handshake, a write, or the answer to a ping.
const TIMEOUT: Duration = Duration::from_secs(10);
/// A device that has been silent for this long is pinged.
const SILENCE: Duration = Duration::from_secs(15);
const MAX_INCOMING_LEN: usize = 16 << 10;
/// Bytes. Small, so that a slow device gets fewer frames and not old ones.
const SEND_BUFFER: u32 = 32 << 10;
const MAX_HANDSHAKES_PER_PEER: usize = 4;
const MAX_STRANGERS_REMEMBERED: usize = 32;

type Socket = WebSocketStream<TcpStream>;

#[derive(Clone, Debug, PartialEq)]
pub struct Target {
    pub listen: SocketAddr,
    /// Never IPv4-mapped.
    pub peer: IpAddr,
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} dialling port {}", self.peer, self.listen.port())
    }
}

/// The listening ports. Each stays open while it has a connector.
#[derive(Clone, Default)]
pub struct Servers(Arc<Mutex<HashMap<SocketAddr, Weak<Server>>>>);

impl Servers {
    pub fn connector(&self, target: &Target) -> Box<dyn Connector> {
        Box::new(Awaited { servers: self.clone(), target: target.clone(), seat: None })
    }

    fn seat(&self, target: &Target) -> io::Result<Arc<Seat>> {
        shared(&self.0, target.listen, || Server::start(target.listen)).and_then(|server| {
            shared(&server.seats, target.peer, || {
                let (waiting, handshakes) = (watch::Sender::new(None), Mutex::default());
                Ok(Arc::new(Seat { _server: server.clone(), waiting, handshakes }))
            })
        })
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The entry that someone still holds, or else a new one.
fn shared<K: Eq + std::hash::Hash, T>(
    entries: &Mutex<HashMap<K, Weak<T>>>,
    key: K,
    make: impl FnOnce() -> io::Result<Arc<T>>,
) -> io::Result<Arc<T>> {
    let mut entries = lock(entries);
    entries.retain(|_, entry| entry.strong_count() > 0);
    let entry = entries.get(&key).and_then(Weak::upgrade).map_or_else(make, Ok)?;
    entries.insert(key, Arc::downgrade(&entry));
    Ok(entry)
}

struct Server {
    /// Held here and not by the task, so that the port is free the moment its last display goes.
    listener: TcpListener,
    seats: Mutex<HashMap<IpAddr, Weak<Seat>>>,
    accepting: AbortHandle,
}

impl Server {
    fn start(address: SocketAddr) -> io::Result<Arc<Self>> {
        let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
        socket.set_reuseaddr(true)?;
        socket.set_send_buffer_size(SEND_BUFFER)?;
        socket.bind(address)?;
        let listener = socket.listen(128)?;
        tracing::info!("waiting for displays on ws://{address}");
        Ok(Arc::new_cyclic(|server| {
            let accepting = tokio::spawn(accept(server.clone())).abort_handle();
            Self { listener, seats: Mutex::default(), accepting }
        }))
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.accepting.abort();
    }
}

async fn accept(server: Weak<Server>) {
    let mut strangers = VecDeque::new();
    loop {
        let next = poll_fn(|context| match server.upgrade() {
            Some(server) => server.listener.poll_accept(context).map(Some),
            None => Poll::Ready(None),
        });
        let (stream, caller) = match next.await {
            Some(Ok((stream, caller))) => (stream, caller.ip().to_canonical()),
            Some(Err(error)) => {
                tracing::warn!("cannot accept a WebSocket connection: {error}");
                sleep(Duration::from_secs(1)).await;
                continue;
            }
            None => return,
        };
        match server.upgrade().and_then(|server| lock(&server.seats).get(&caller)?.upgrade()) {
            Some(seat) => seat.admit(stream, caller),
            None if strangers.contains(&caller) => {}
            None => {
                tracing::warn!(
                    "refused {caller}; if it is your display, make it that display's websocket.peer"
                );
                strangers.truncate(MAX_STRANGERS_REMEMBERED);
                strangers.push_front(caller);
            }
        }
    }
}

/// One configured peer's place at a server.
struct Seat {
    _server: Arc<Server>,
    /// The newest connection, until the display takes it.
    waiting: watch::Sender<Option<Socket>>,
    handshakes: Mutex<VecDeque<AbortHandle>>,
}

impl Seat {
    fn admit(&self, stream: TcpStream, caller: IpAddr) {
        let waiting = self.waiting.clone();
        let handshake = tokio::spawn(async move {
            match upgrade(stream).await {
                Ok(socket) => drop(waiting.send_replace(Some(socket))),
                Err(error) => tracing::debug!("{caller} made no WebSocket handshake: {error}"),
            }
        });
        let mut handshakes = lock(&self.handshakes);
        handshakes.retain(|handshake| !handshake.is_finished());
        handshakes.push_back(handshake.abort_handle());
        if handshakes.len() > MAX_HANDSHAKES_PER_PEER
            && let Some(oldest) = handshakes.pop_front()
        {
            oldest.abort();
        }
    }
}

async fn upgrade(stream: TcpStream) -> io::Result<Socket> {
    stream.set_nodelay(true)?;
    let config = WebSocketConfig::default()
        .read_buffer_size(512)
        .write_buffer_size(0)
        .max_write_buffer_size(1 << 17)
        .max_message_size(Some(MAX_INCOMING_LEN))
        .max_frame_size(Some(MAX_INCOMING_LEN));
    let handshake = accept_hdr_async_with_config(stream, FirstSubprotocol, Some(config));
    timeout(TIMEOUT, handshake).await?.map_err(io::Error::other)
}

/// Agrees to whatever the client offers first, since some clients hang up otherwise.
struct FirstSubprotocol;

impl Callback for FirstSubprotocol {
    fn on_request(self, request: &Request, mut response: Response) -> Result<Response, ErrorResponse> {
        let offer = request.headers().get(SEC_WEBSOCKET_PROTOCOL);
        let first = offer.and_then(|offer| offer.to_str().ok()?.split(',').next());
        if let Some(name) = first.and_then(|name| HeaderValue::from_str(name.trim()).ok()) {
            response.headers_mut().insert(SEC_WEBSOCKET_PROTOCOL, name);
        }
        Ok(response)
    }
}

struct Awaited {
    servers: Servers,
    target: Target,
    seat: Option<Arc<Seat>>,
}

#[async_trait]
impl Connector for Awaited {
    async fn connect(&mut self) -> Result<Box<dyn Link>, LinkError> {
        let seat = self.seat.insert(self.servers.seat(&self.target).map_err(|error| {
            LinkError::Down(format!(
                "cannot listen on {}: {error}; free the port or change websocket.listen, which displays \
                 on one port must spell alike",
                self.target.listen
            ))
        })?);
        let mut redials = seat.waiting.subscribe();
        loop {
            if let Some(socket) = seat.waiting.send_replace(None) {
                let peer = Peer { max_write: usize::MAX, ..Peer::default() };
                let check_at = Instant::now() + SILENCE;
                return Ok(Box::new(Connection { socket, redials, peer, check_at, pinged: false }));
            }
            dialled(&mut redials).await;
        }
    }
}

async fn dialled(waiting: &mut watch::Receiver<Option<Socket>>) {
    let _ = waiting.wait_for(Option::is_some).await;
}

struct Connection {
    socket: Socket,
    redials: watch::Receiver<Option<Socket>>,
    peer: Peer,
    check_at: Instant,
    pinged: bool,
}

impl Connection {
    async fn transmit(&mut self, message: Message) -> Result<(), LinkError> {
        tokio::select! {
            biased;
            () = dialled(&mut self.redials) => Err(ended("the device dialled again")),
            sent = timeout(TIMEOUT, self.socket.send(message)) => {
                sent.map_err(|_| ended("the device stopped reading"))?.map_err(ended)
            }
        }
    }
}

fn ended(cause: impl fmt::Display) -> LinkError {
    LinkError::Down(format!("the WebSocket connection ended: {cause}"))
}

#[async_trait]
impl Link for Connection {
    fn peer(&self) -> &Peer {
        &self.peer
    }

    async fn write(&mut self, _: Endpoint, bytes: &[u8], _: bool) -> Result<(), LinkError> {
        self.transmit(Message::binary(bytes.to_vec())).await
    }

    async fn receive(&mut self) -> Result<Incoming, LinkError> {
        loop {
            let message = tokio::select! {
                biased;
                () = dialled(&mut self.redials) => return Err(ended("the device dialled again")),
                message = self.socket.next() => message.unwrap_or(Ok(Message::Close(None))).map_err(ended)?,
                () = sleep_until(self.check_at) => {
                    if self.pinged {
                        return Err(ended("the device does not answer pings; check its power and Wi-Fi"));
                    }
                    self.transmit(Message::Ping(Default::default())).await?;
                    (self.check_at, self.pinged) = (Instant::now() + TIMEOUT, true);
                    continue;
                }
            };
            (self.check_at, self.pinged) = (Instant::now() + SILENCE, false);
            match message {
                Message::Binary(bytes) => {
                    return Ok(Incoming { endpoint: Endpoint::STREAM, bytes: bytes.into() });
                }
                Message::Close(_) => {
                    self.close().await;
                    return Err(ended("the device closed it"));
                }
                _ => {}
            }
        }
    }

    async fn close(&mut self) {
        let _ = timeout(Duration::from_secs(1), SinkExt::close(&mut self.socket)).await;
    }
}
