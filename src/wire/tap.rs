//! A connector and a link that pass everything on, and take note of it.

use std::{sync::Arc, time::Duration};

use async_trait::async_trait;
use tokio::time::Instant;
use tracing::{Level, debug};

use super::history::{Entry, Event, Failure, Hex, Uuid, hex};
use super::{Class, Privacy, Rules, Shared, lock};
use crate::link::{Connector, Endpoint, Incoming, Link, LinkError, Pacing, Peer};

/// Bytes of one message that are remembered.
const MAX_HEAD_LEN: usize = 64;

pub fn connector(id: &str, rules: Rules, history: Shared, inner: Box<dyn Connector>) -> Box<dyn Connector> {
    Box::new(TappedConnector { id: id.into(), rules, history, inner })
}

struct TappedConnector {
    id: Arc<str>,
    rules: Rules,
    history: Shared,
    inner: Box<dyn Connector>,
}

#[async_trait]
impl Connector for TappedConnector {
    async fn connect(&mut self) -> Result<Box<dyn Link>, LinkError> {
        let inner = self.inner.connect().await.inspect_err(|error| {
            debug!("{}: cannot connect: {error}", self.id);
            lock(&self.history).add_failed_attempt(error.to_string());
        })?;
        debug!("{}: connected to {:?}", self.id, inner.peer());
        lock(&self.history).add_connection(inner.peer());
        let (id, history) = (self.id.clone(), self.history.clone());
        let recorder = Recorder { id, rules: self.rules, history, connected: Instant::now(), ended: false };
        Ok(Box::new(TappedLink { inner, recorder }))
    }
}

struct Recorder {
    id: Arc<str>,
    rules: Rules,
    history: Shared,
    connected: Instant,
    ended: bool,
}

/// A message on its way.
struct Outgoing<'a> {
    endpoint: Endpoint,
    bytes: &'a [u8],
    class: Class,
    write_size: usize,
    with_response: bool,
    started: Instant,
}

impl Recorder {
    fn log(&self, what: std::fmt::Arguments) {
        debug!("{} +{:.3}s {what}", self.id, self.connected.elapsed().as_secs_f64());
    }

    fn remember(&self, event: Event, error: Option<&LinkError>) {
        if let Some(error) = error {
            self.log(format_args!("failed: {error}"));
        }
        let ms = self.connected.elapsed().as_millis() as u64;
        lock(&self.history).add_entry(Entry { ms, event, error: error.map(Failure::from) });
    }

    /// Logs the write that starts `offset` bytes into the message.
    fn log_write(&self, message: &Outgoing, offset: usize) {
        if !is_logging() {
            return;
        }
        let rest = message.bytes.get(offset..).unwrap_or_default();
        let write = &rest[..rest.len().min(message.write_size)];
        let shown = match message.class.privacy {
            Privacy::SecretAfter(public) => public.saturating_sub(offset).min(write.len()),
            Privacy::Public | Privacy::ContentAfter(_) => write.len(),
        };
        let (to, hidden) = (Uuid(message.endpoint), "**".repeat(write.len() - shown));
        let mode = if message.with_response { "write" } else { "write-without-response" };
        self.log(format_args!("{mode} {to} {}{hidden}", hex(&write[..shown])));
    }

    fn remember_write(&self, message: &Outgoing, result: &Result<(), LinkError>) {
        let public = match message.class.privacy {
            Privacy::Public => MAX_HEAD_LEN,
            Privacy::ContentAfter(public) | Privacy::SecretAfter(public) => public,
        };
        let event = Event::Write {
            to: Uuid(message.endpoint),
            kind: message.class.kind,
            length: message.bytes.len(),
            head: Hex(message.bytes[..public.min(message.bytes.len())].to_vec()),
            write_size: message.write_size,
            with_response: message.with_response,
            took_ms: message.started.elapsed().as_millis() as u64,
        };
        self.remember(event, result.as_ref().err());
    }

    fn end(&mut self, event: Event, error: Option<&LinkError>) {
        if !std::mem::replace(&mut self.ended, true) {
            self.remember(event, error);
        }
    }
}

fn is_logging() -> bool {
    tracing::enabled!(Level::DEBUG)
}

struct TappedLink {
    inner: Box<dyn Link>,
    recorder: Recorder,
}

impl TappedLink {
    fn outgoing<'a>(&self, endpoint: Endpoint, bytes: &'a [u8], pacing: Pacing) -> Outgoing<'a> {
        Outgoing {
            endpoint,
            bytes,
            class: (self.recorder.rules.classify)(endpoint, bytes),
            write_size: bytes.len().min(pacing.max_write).min(self.inner.peer().max_write),
            with_response: pacing.with_response,
            started: Instant::now(),
        }
    }
}

#[async_trait]
impl Link for TappedLink {
    fn peer(&self) -> &Peer {
        self.inner.peer()
    }

    async fn write(
        &mut self,
        endpoint: Endpoint,
        bytes: &[u8],
        with_response: bool,
    ) -> Result<(), LinkError> {
        let message = Outgoing {
            write_size: bytes.len(),
            with_response,
            ..self.outgoing(endpoint, bytes, Pacing::WHOLE)
        };
        self.recorder.log_write(&message, 0);
        let result = self.inner.write(endpoint, bytes, with_response).await;
        self.recorder.remember_write(&message, &result);
        result
    }

    async fn send(&mut self, endpoint: Endpoint, bytes: &[u8], pacing: Pacing) -> Result<(), LinkError> {
        // A link's own `send` may be quicker, but does not tell of each write.
        if is_logging() {
            return self.send_counted(endpoint, bytes, pacing, &mut |_| ()).await;
        }
        let message = self.outgoing(endpoint, bytes, pacing);
        let result = self.inner.send(endpoint, bytes, pacing).await;
        self.recorder.remember_write(&message, &result);
        result
    }

    async fn send_counted(
        &mut self,
        endpoint: Endpoint,
        bytes: &[u8],
        pacing: Pacing,
        written: &mut (dyn FnMut(usize) + Send),
    ) -> Result<(), LinkError> {
        let (message, mut offset) = (self.outgoing(endpoint, bytes, pacing), 0);
        let mut count = |length| {
            self.recorder.log_write(&message, offset);
            offset += length;
            written(length);
        };
        let result = self.inner.send_counted(endpoint, bytes, pacing, &mut count).await;
        if result.is_err() {
            self.recorder.log_write(&message, offset);
        }
        self.recorder.remember_write(&message, &result);
        result
    }

    async fn receive(&mut self) -> Result<Incoming, LinkError> {
        let incoming =
            self.inner.receive().await.inspect_err(|error| self.recorder.end(Event::Dropped, Some(error)))?;
        let from = Uuid(incoming.endpoint);
        if is_logging() {
            self.recorder.log(format_args!("reply {from} {}", hex(&incoming.bytes)));
        }
        let bytes = (self.recorder.rules.public_reply)(&incoming.bytes);
        if !bytes.is_empty() {
            self.recorder.remember(Event::Reply { from, bytes: Hex(bytes) }, None);
        }
        Ok(incoming)
    }

    async fn subscribe(&mut self, endpoint: Endpoint) -> Result<(), LinkError> {
        self.recorder.log(format_args!("subscribe {}", Uuid(endpoint)));
        let result = self.inner.subscribe(endpoint).await;
        self.recorder.remember(Event::Subscribe { to: Uuid(endpoint) }, result.as_ref().err());
        result
    }

    async fn read(
        &mut self,
        endpoint: Endpoint,
        descriptor: Option<Endpoint>,
    ) -> Result<Option<Vec<u8>>, LinkError> {
        let result = self.inner.read(endpoint, descriptor).await;
        let (from, value) = (Uuid(endpoint), result.as_ref().ok().and_then(Option::as_deref));
        self.recorder.log(format_args!("read {from} {}", value.map_or("nothing".into(), hex)));
        let bytes = value.map(|value| Hex(super::start_of_reply(value)));
        self.recorder
            .remember(Event::Read { from, descriptor: descriptor.map(Uuid), bytes }, result.as_ref().err());
        result
    }

    async fn take_turn(&mut self, gap: Duration) {
        self.inner.take_turn(gap).await;
    }

    async fn close(&mut self) {
        self.recorder.log(format_args!("close"));
        self.recorder.end(Event::Closed, None);
        self.inner.close().await;
    }
}
