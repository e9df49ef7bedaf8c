//! How long the bridge has been away from the broker, which bounds the age of what waited there.
//!
//! MQTT messages carry no time. So after connecting we publish an echo to ourselves: whatever
//! arrives before it was waiting in the broker's queue, at most since we left.

use std::time::Duration;

use bytes::Bytes;
use tokio::time::Instant;

use super::connection::WILL_SECONDS;
use super::redelivery::Delivery;
use super::{Layout, Message};

/// For the echo to come back.
const ECHO_TIMEOUT: Duration = Duration::from_secs(10);

pub struct Absence {
    layout: Layout,
    /// A moment, and how long we had been away by then. `None` after a crash.
    away: Option<(Instant, Duration)>,
    /// The payload of the echo that is under way, and its deadline.
    echo: Option<(Bytes, Instant)>,
    /// Whether the broker kept a queue for us.
    resumed: bool,
    /// Whether anything under our base topic has arrived on this connection.
    pub hears: bool,
}

impl Absence {
    /// `away` is the time since the last run left the broker, if that is known.
    pub fn new(layout: Layout, away: Option<Duration>) -> Self {
        Self {
            layout,
            away: away.map(|away| (Instant::now(), away)),
            echo: None,
            resumed: false,
            hears: false,
        }
    }

    /// Both need QoS 1, so that they keep their place among the commands.
    pub fn filters(&self) -> Vec<String> {
        vec![self.layout.bridge("echo"), self.layout.bridge("availability")]
    }

    pub fn duration(&self) -> Option<Duration> {
        self.away.map(|(at, away)| away + at.elapsed())
    }

    /// Returns the echo, which must be the first thing published.
    pub fn connected(&mut self, resumed: bool) -> Message {
        let payload = Bytes::from(format!("{:016x}", fastrand::u64(..)));
        self.echo = Some((payload.clone(), Instant::now() + ECHO_TIMEOUT));
        self.resumed = resumed;
        self.hears = false;
        Message { topic: self.layout.bridge("echo"), payload, ..Message::default() }
    }

    /// `unnoticed` is how long the connection may have been dead already.
    pub fn disconnected(&mut self, unnoticed: Duration) {
        // While the old queue was not read to its end, the earlier absence still counts.
        if self.echo.take().is_none() || !self.resumed {
            self.away = Some((Instant::now(), unnoticed));
        }
    }

    /// Nobody can publish to a broker that is not running.
    pub fn broker_was_down(&mut self) {
        if self.hears {
            self.away = Some((Instant::now(), Duration::ZERO));
        }
    }

    pub fn echo_deadline(&self) -> Option<Instant> {
        self.echo.as_ref().map(|(_, deadline)| *deadline)
    }

    pub fn give_up_on_echo(&mut self) {
        self.echo = None;
    }

    /// Takes note of an arriving message, and sets its `delay`.
    pub fn stamp(&mut self, message: &mut Message, delivery: Option<Delivery>) {
        self.hears = self.hears || self.layout.read(&message.topic).is_some();
        let Some((echo, _)) = &self.echo else { return };
        if message.payload == echo && message.topic == self.layout.bridge("echo") {
            self.echo = None;
        } else if let Some(delivery) = delivery.filter(|_| self.resumed && !message.retain) {
            if self.away.is_none() && message.topic == self.layout.bridge("availability") {
                // Our own will. The broker counts its expiry down in whole seconds.
                let waited = delivery.expires_in.and_then(|left| WILL_SECONDS.checked_sub(left));
                self.away =
                    waited.map(|seconds| (Instant::now(), Duration::from_secs(u64::from(seconds) + 1)));
            }
            message.delay = self.duration().unwrap_or(Duration::MAX);
        }
    }
}
