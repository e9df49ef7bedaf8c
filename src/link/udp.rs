//! UDP datagrams.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::{fmt, io, io::IoSlice, os::fd::AsRawFd, time::Duration};

use async_trait::async_trait;
use nix::sys::socket::{ControlMessage, MsgFlags, SockaddrStorage, sendmsg};
use tokio::io::Interest;
use tokio::net::{UdpSocket, lookup_host};
use tokio::time::timeout;

use super::{Connector, Endpoint, Incoming, Link, LinkError, Pacing, Peer};
use crate::input::InputError;

const MAX_DATAGRAM_LEN: usize = 65507;
const MAX_INCOMING_LEN: usize = 2048;
/// Longer than the kernel holds datagrams for a neighbour that does not answer.
const TIMEOUT: Duration = Duration::from_secs(10);

#[derive(Clone, Debug, PartialEq)]
pub struct Target {
    /// A name or an IP address.
    pub host: String,
    pub port: u16,
}

impl Target {
    /// Reads `HOST` or `HOST:PORT`.
    pub fn parse(text: &str, default_port: u16) -> Result<Self, InputError> {
        let text = text.trim();
        let numeric = (text.parse().ok())
            .or_else(|| text.parse::<IpAddr>().ok().map(|address| SocketAddr::new(address, default_port)))
            .map(|address| Self { host: address.ip().to_canonical().to_string(), port: address.port() });
        let named = || {
            let (host, port) = match text.split_once(':') {
                Some((host, port)) => (host, port.parse().ok()?),
                None => (text, default_port),
            };
            let is_name = host.chars().all(|letter| letter.is_ascii_alphanumeric() || "-._".contains(letter))
                && host.chars().any(|letter| letter.is_ascii_alphabetic());
            is_name.then(|| Self { host: host.to_ascii_lowercase(), port })
        };
        numeric.or_else(named).filter(|target| target.port != 0).ok_or_else(|| {
            InputError::new(format!(
                "{} is not a host and port, such as 192.0.2.7:{default_port}",
                crate::input::quoted(text)
            ))
        })
    }

    async fn open(&self) -> io::Result<Datagrams> {
        let found = timeout(TIMEOUT, lookup_host((self.host.as_str(), self.port))).await??;
        let device = found.min_by_key(SocketAddr::is_ipv6).ok_or(io::ErrorKind::NotFound)?;
        let any: IpAddr =
            if device.is_ipv4() { Ipv4Addr::UNSPECIFIED.into() } else { Ipv6Addr::UNSPECIFIED.into() };
        // Connecting sends nothing, but fails where there is no route.
        UdpSocket::bind((any, 0)).await?.connect(device).await?;
        let socket = UdpSocket::bind((any, 0)).await?;
        let peer = Peer { max_write: MAX_DATAGRAM_LEN, ..Peer::default() };
        Ok(Datagrams { socket, device, peer, kernel_cuts: true })
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { host, port } = self;
        if host.contains(':') { write!(f, "[{host}]:{port}") } else { write!(f, "{host}:{port}") }
    }
}

pub fn connector(target: &Target) -> Box<dyn Connector> {
    Box::new(target.clone())
}

#[async_trait]
impl Connector for Target {
    async fn connect(&mut self) -> Result<Box<dyn Link>, LinkError> {
        Ok(Box::new(self.open().await.map_err(|error| unreachable(self, &error))?))
    }
}

fn unreachable(device: &dyn fmt::Display, error: &io::Error) -> LinkError {
    LinkError::Down(format!("cannot reach {device}: {error}; check `udp` and this machine's network"))
}

struct Datagrams {
    /// Not connected: a connected socket answers an ICMP error, as from a rebooting device, by
    /// failing the next send.
    socket: UdpSocket,
    device: SocketAddr,
    peer: Peer,
    /// Cleared where the kernel or the network card cannot cut a message into datagrams.
    kernel_cuts: bool,
}

impl Datagrams {
    /// Sends all of a message's datagrams in one call, which halves the cost of a stream of frames.
    async fn send_cut(&self, message: &[u8], length: u16) -> io::Result<usize> {
        let send = || {
            let (parts, cut) = ([IoSlice::new(message)], [ControlMessage::UdpGsoSegments(&length)]);
            let device = SockaddrStorage::from(self.device);
            Ok(sendmsg(self.socket.as_raw_fd(), &parts, &cut, MsgFlags::empty(), Some(&device))?)
        };
        timeout(TIMEOUT, self.socket.async_io(Interest::WRITABLE, send)).await?
    }
}

#[async_trait]
impl Link for Datagrams {
    fn peer(&self) -> &Peer {
        &self.peer
    }

    async fn write(&mut self, _: Endpoint, bytes: &[u8], _: bool) -> Result<(), LinkError> {
        let sent = timeout(TIMEOUT, self.socket.send_to(bytes, self.device)).await;
        sent.unwrap_or_else(|late| Err(late.into()))
            .map(drop)
            .map_err(|error| unreachable(&self.device, &error))
    }

    async fn send(&mut self, endpoint: Endpoint, message: &[u8], pacing: Pacing) -> Result<(), LinkError> {
        if self.kernel_cuts && pacing.gap.is_zero() && message.len() > pacing.max_write {
            let length = u16::try_from(pacing.max_write).unwrap_or(u16::MAX);
            self.kernel_cuts = self.send_cut(message, length).await.is_ok();
            if self.kernel_cuts {
                return Ok(());
            }
        }
        self.send_counted(endpoint, message, pacing, &mut |_| ()).await
    }

    async fn receive(&mut self) -> Result<Incoming, LinkError> {
        loop {
            // Waiting first keeps a buffer from being allocated each time this is called and cancelled.
            let received = async {
                let sender = self.socket.peek_sender().await?;
                let mut bytes = Vec::with_capacity(MAX_INCOMING_LEN);
                self.socket.recv_buf_from(&mut bytes).await.map(|_| (sender, bytes))
            };
            let (sender, bytes) = received.await.map_err(|error| unreachable(&self.device, &error))?;
            if (sender.ip(), sender.port()) == (self.device.ip(), self.device.port()) {
                return Ok(Incoming { endpoint: Endpoint::STREAM, bytes });
            }
            tracing::debug!("ignored a datagram from {sender}, which is not {}", self.device);
        }
    }
}
