//! A link that answers as the device in a report did.
//!
//! A report holds no content, so messages are matched by their kind. The first of a kind gets what the
//! first recorded one got, the second what the second got, and all further ones what the last got.

use std::collections::VecDeque;
use std::time::Duration;

use async_trait::async_trait;
use tokio::time::Instant;

use super::Rules;
use super::history::{Connection, Entry, Event, Failure};
use crate::clock::sleep_until;
use crate::link::{Advertisement, Characteristic, Endpoint, Incoming, Link, LinkError, Pacing, Peer};

/// One recorded message, and what came of it.
struct Exchange {
    message: (Endpoint, u16),
    with_response: bool,
    write_size: usize,
    error: Option<Failure>,
    /// Each with its delay.
    replies: Vec<(Duration, Incoming)>,
    used: bool,
}

pub struct Replay {
    rules: Rules,
    peer: Peer,
    entries: Vec<Entry>,
    exchanges: Vec<Exchange>,
    replies: VecDeque<(Instant, Incoming)>,
}

impl Replay {
    pub fn new(connection: &Connection, rules: Rules) -> Self {
        let entries: Vec<Entry> = connection.first.iter().chain(&connection.latest).cloned().collect();
        let (mut exchanges, mut written_ms) = (Vec::new(), 0);
        for (index, entry) in entries.iter().enumerate() {
            match &entry.event {
                &Event::Write { to, kind, with_response, write_size, .. } => {
                    // Its replies may be among the entries that were left out.
                    if index + 1 == connection.first.len() && connection.left_out > 0 {
                        continue;
                    }
                    let (message, error) = ((to.0, kind), entry.error.clone());
                    exchanges.push(Exchange {
                        message,
                        with_response,
                        write_size,
                        error,
                        replies: Vec::new(),
                        used: false,
                    });
                    written_ms = entry.ms;
                }
                // These answer a message that was left out.
                Event::Reply { .. } if index == connection.first.len() && connection.left_out > 0 => {}
                Event::Reply { from, bytes } => {
                    let reply = Incoming { endpoint: from.0, bytes: bytes.0.clone() };
                    if let Some(exchange) = exchanges.last_mut() {
                        exchange.replies.push((Duration::from_millis(entry.ms - written_ms), reply));
                    }
                }
                _ => {}
            }
        }
        Self { rules, peer: peer(connection), entries, exchanges, replies: VecDeque::new() }
    }

    fn answer(
        &mut self,
        endpoint: Endpoint,
        bytes: &[u8],
        with_response: bool,
        write_size: usize,
    ) -> Result<(), LinkError> {
        let message = (endpoint, (self.rules.classify)(endpoint, bytes).kind);
        // A refusal is put down to the kind and size of the write, and so holds only for writes like it.
        let applies = |exchange: &&mut Exchange| {
            let is_like = exchange.with_response == with_response && exchange.write_size <= write_size;
            exchange.message == message && (is_like || !matches!(exchange.error, Some(Failure::Refused(_))))
        };
        let mut recorded: Vec<_> = self.exchanges.iter_mut().filter(applies).collect();
        let next =
            recorded.iter().position(|exchange| !exchange.used).unwrap_or(recorded.len().saturating_sub(1));
        let Some(exchange) = recorded.get_mut(next) else { return Ok(()) };
        exchange.used = true;
        self.replies
            .extend(exchange.replies.iter().map(|(delay, reply)| (Instant::now() + *delay, reply.clone())));
        result(exchange.error.as_ref())
    }
}

fn peer(connection: &Connection) -> Peer {
    let advertised = &connection.advertisement;
    let data = advertised.manufacturer_data.iter().map(|(company, data)| (*company, data.0.clone()));
    let characteristics = connection.characteristics.iter().map(|found| Characteristic {
        service: found.service.0,
        endpoint: found.uuid.0,
        notifies: found.notifies,
    });
    Peer {
        advertisement: Advertisement {
            name: advertised.name.clone(),
            manufacturer_data: data.collect(),
            services: advertised.services.iter().map(|service| service.0).collect(),
            rssi: advertised.rssi,
        },
        characteristics: characteristics.collect(),
        max_write: connection.max_write.unwrap_or(usize::MAX),
        radio: connection.radio.clone(),
        proxied: connection.proxied,
    }
}

fn result(error: Option<&Failure>) -> Result<(), LinkError> {
    match error {
        None => Ok(()),
        Some(Failure::Refused(code)) => Err(LinkError::Refused(*code)),
        Some(Failure::Down(cause)) => Err(LinkError::Down(cause.clone())),
    }
}

#[async_trait]
impl Link for Replay {
    fn peer(&self) -> &Peer {
        &self.peer
    }

    async fn write(
        &mut self,
        endpoint: Endpoint,
        bytes: &[u8],
        with_response: bool,
    ) -> Result<(), LinkError> {
        self.answer(endpoint, bytes, with_response, bytes.len())
    }

    async fn send_counted(
        &mut self,
        endpoint: Endpoint,
        message: &[u8],
        pacing: Pacing,
        written: &mut (dyn FnMut(usize) + Send),
    ) -> Result<(), LinkError> {
        let write_size = message.len().min(pacing.max_write).min(self.peer.max_write).max(1);
        let result = self.answer(endpoint, message, pacing.with_response, write_size);
        let writes = message.chunks(write_size);
        // A device refuses a message at its first write, and is taken to hang up at its last.
        let taken = match result {
            Ok(()) => writes.len(),
            Err(LinkError::Refused(_)) => 0,
            Err(_) => writes.len().saturating_sub(1),
        };
        writes.take(taken).for_each(|write| written(write.len()));
        result
    }

    async fn receive(&mut self) -> Result<Incoming, LinkError> {
        loop {
            if let Some((_, reply)) = self.replies.pop_front_if(|(due, _)| *due <= Instant::now()) {
                return Ok(reply);
            }
            sleep_until(self.replies.front().map(|(due, _)| *due)).await;
        }
    }

    async fn subscribe(&mut self, endpoint: Endpoint) -> Result<(), LinkError> {
        let is_it = |entry: &&Entry| matches!(entry.event, Event::Subscribe { to } if to.0 == endpoint);
        result(self.entries.iter().find(is_it).and_then(|entry| entry.error.as_ref()))
    }

    async fn read(
        &mut self,
        endpoint: Endpoint,
        wanted: Option<Endpoint>,
    ) -> Result<Option<Vec<u8>>, LinkError> {
        for entry in &self.entries {
            if let Event::Read { from, descriptor, bytes } = &entry.event
                && (from.0, descriptor.map(|uuid| uuid.0)) == (endpoint, wanted)
            {
                return result(entry.error.as_ref()).map(|()| bytes.clone().map(|bytes| bytes.0));
            }
        }
        Ok(None)
    }
}
