//! Puts a simulated device behind a link that can be made to fail.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use async_trait::async_trait;
use tokio::sync::watch;
use tokio::time::Instant;

use super::{Device, Reaction};
use crate::clock::sleep_until;
use crate::link::{Advertisement, Connector, Endpoint, Incoming, Link, LinkError, Pacing, Peer};
use crate::render::Frame;

/// The longest attribute value that Bluetooth allows, in bytes.
const LONG_WRITE: usize = 512;
/// Bytes; a longer write is part of an upload.
const MAX_COMMAND_LEN: usize = 64;
const MAX_WAITING_REPLIES: usize = 256;

/// What goes wrong between host and device. Chances are from 0 to 1, for each reply or write.
#[derive(Clone, Debug, Default)]
pub struct Faults {
    pub lose_reply: f32,
    pub duplicate_reply: f32,
    pub delay_reply: f32,
    pub longest_delay: Duration,
    pub drop_link: f32,
    /// Every write fails with this.
    pub fail_writes: Option<LinkError>,
    /// Spoils the last byte of a long write, which a device that checks its uploads then refuses.
    pub corrupt_write: f32,
    /// Drops the link in place of the write that would take the connection past this many bytes.
    pub drop_after_bytes: Option<usize>,
    /// So many of the next writes vanish.
    pub lose_writes: u32,
    /// So many of the next connection attempts fail.
    pub fail_connects: u32,
    /// Bytes a second; `None` takes no time.
    pub speed: Option<u32>,
}

/// What the device has been through.
#[derive(Clone, Debug, Default)]
pub struct Record {
    pub connects: u32,
    pub flash_writes: u32,
    pub hazards: Vec<String>,
    /// Whole protocol messages, while `Simulator::record_messages` is on.
    pub messages: Option<Vec<Vec<u8>>>,
}

struct Shared {
    device: Box<dyn Device>,
    plugged_in: bool,
    /// Counts up whenever a connection ends.
    connection: u32,
    replies: VecDeque<(Instant, Incoming)>,
    faults: Faults,
    random: fastrand::Rng,
    record: Record,
    /// The screen after each write, where a test has asked for that.
    screens: Option<Vec<Frame>>,
}

impl Shared {
    fn chance(&mut self, of: fn(&Faults) -> f32) -> bool {
        self.random.f32() < of(&self.faults)
    }

    fn disconnect(&mut self) {
        self.connection += 1;
        self.replies.clear();
    }

    fn react(&mut self, reaction: Reaction) {
        for hazard in reaction.hazards {
            tracing::error!("a simulated display was sent something unsafe, please report it: {hazard}");
            self.record.hazards.truncate(15);
            self.record.hazards.push(hazard);
        }
        self.record.flash_writes += reaction.flash_writes;
        for reply in reaction.replies {
            if self.chance(|faults| faults.lose_reply) || self.replies.len() >= MAX_WAITING_REPLIES {
                continue;
            }
            let mut due = Instant::now() + reaction.delay;
            if self.chance(|faults| faults.delay_reply) {
                due += self.faults.longest_delay.mul_f32(self.random.f32());
            }
            if self.chance(|faults| faults.duplicate_reply) {
                self.replies.push_back((due, reply.clone()));
            }
            self.replies.push_back((due, reply));
        }
        if reaction.disconnect {
            self.disconnect();
        }
    }
}

/// A handle on one simulated display.
#[derive(Clone)]
pub struct Simulator {
    shared: Arc<Mutex<Shared>>,
    changed: watch::Sender<()>,
}

impl Simulator {
    pub fn new(device: Box<dyn Device>) -> Self {
        let shared = Shared {
            device,
            plugged_in: true,
            connection: 0,
            replies: VecDeque::new(),
            faults: Faults::default(),
            random: fastrand::Rng::with_seed(0),
            record: Record::default(),
            screens: None,
        };
        Self { shared: Arc::new(Mutex::new(shared)), changed: watch::Sender::new(()) }
    }

    pub fn screen(&self) -> Frame {
        self.lock().device.screen()
    }

    /// What it advertises, if it is a Bluetooth device that can be reached now.
    pub fn advertisement(&self) -> Option<Advertisement> {
        self.lock()
            .device
            .peer()
            .filter(|peer| !peer.characteristics.is_empty())
            .map(|peer| peer.advertisement)
    }

    pub fn press(&self, button: u8) {
        self.change(|shared| {
            let mut reaction = Reaction::default();
            shared.device.press(button, &mut reaction);
            shared.react(reaction);
        });
    }

    /// Starts a new list of the messages sent, and returns the one so far.
    pub fn record_messages(&self) -> Vec<Vec<u8>> {
        self.lock().record.messages.replace(Vec::new()).unwrap_or_default()
    }

    fn lock(&self) -> MutexGuard<'_, Shared> {
        self.shared.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn change<T>(&self, change: impl FnOnce(&mut Shared) -> T) -> T {
        let result = change(&mut self.lock());
        self.changed.send_replace(());
        result
    }
}

#[cfg(test)]
impl Simulator {
    pub fn record(&self) -> Record {
        self.lock().record.clone()
    }

    pub fn faults(&self, change: impl FnOnce(&mut Faults)) {
        change(&mut self.lock().faults);
    }

    pub fn watch_screen(&self) {
        self.lock().screens = Some(Vec::new());
    }

    pub fn has_shown(&self, frame: &Frame) -> bool {
        self.lock().screens.iter().flatten().any(|screen| screen == frame)
    }

    pub fn seed(&self, seed: u64) {
        self.lock().random.seed(seed);
    }

    /// Looks into, or meddles with, the family's own simulator.
    pub fn device<D: Device, T>(&self, visit: impl FnOnce(&mut D) -> T) -> T {
        self.change(|shared| {
            let device: &mut dyn std::any::Any = &mut *shared.device;
            visit(device.downcast_mut().expect("the simulator is of another family"))
        })
    }

    pub fn drop_link(&self) {
        self.change(Shared::disconnect);
    }

    pub fn unplug(&self) {
        self.change(|shared| {
            shared.plugged_in = false;
            shared.disconnect();
            shared.device.power_cycle();
        });
    }

    pub fn plug_in(&self) {
        self.change(|shared| shared.plugged_in = true);
    }
}

#[cfg(test)]
#[async_trait]
impl crate::link::bluetooth::Peripheral for Simulator {
    fn advertising(&self) -> Option<Advertisement> {
        let plugged_in = self.lock().plugged_in;
        self.advertisement().filter(|_| plugged_in)
    }

    async fn accept(&self) -> Result<Box<dyn Link>, LinkError> {
        self.clone().connect().await
    }
}

#[async_trait]
impl Connector for Simulator {
    async fn connect(&mut self) -> Result<Box<dyn Link>, LinkError> {
        let mut changed = self.changed.subscribe();
        loop {
            {
                let mut shared = self.lock();
                if let Some(peer) = shared.device.peer().filter(|_| shared.plugged_in) {
                    if let Some(left) = shared.faults.fail_connects.checked_sub(1) {
                        shared.faults.fail_connects = left;
                        return Err(LinkError::Down("the simulated connection failed".into()));
                    }
                    shared.disconnect();
                    shared.device.connected();
                    shared.record.connects += 1;
                    let wire =
                        Wire { simulator: self.clone(), connection: shared.connection, peer, written: 0 };
                    return Ok(Box::new(Recorded(wire)));
                }
            }
            let _ = changed.changed().await;
        }
    }
}

struct Wire {
    simulator: Simulator,
    connection: u32,
    peer: Peer,
    written: usize,
}

impl Wire {
    fn lock(&self) -> Result<MutexGuard<'_, Shared>, LinkError> {
        Some(self.simulator.lock()).filter(|shared| shared.connection == self.connection).ok_or_else(dropped)
    }
}

fn dropped() -> LinkError {
    LinkError::Down("the simulated link dropped".into())
}

#[async_trait]
impl Link for Wire {
    fn peer(&self) -> &Peer {
        &self.peer
    }

    async fn write(
        &mut self,
        endpoint: Endpoint,
        bytes: &[u8],
        with_response: bool,
    ) -> Result<(), LinkError> {
        let long_write = with_response && endpoint != Endpoint::STREAM && bytes.len() <= LONG_WRITE;
        if bytes.len() > self.peer.max_write && !long_write {
            return Err(LinkError::Down(format!(
                "a write of {} bytes is too long for the link",
                bytes.len()
            )));
        }
        if let Some(error) = &self.lock()?.faults.fail_writes {
            return Err(error.clone());
        }
        let speed = self.lock()?.faults.speed;
        if let Some(speed) = speed {
            tokio::time::sleep(Duration::from_secs(bytes.len() as u64) / speed).await;
        }
        self.written += bytes.len();
        let mut shared = self.lock()?;
        let cut = shared.faults.drop_after_bytes.take_if(|limit| self.written > *limit).is_some();
        if cut || shared.chance(|faults| faults.drop_link) {
            shared.disconnect();
            return Err(dropped());
        }
        if let Some(left) = shared.faults.lose_writes.checked_sub(1) {
            shared.faults.lose_writes = left;
            return Ok(());
        }
        let mut bytes = Cow::Borrowed(bytes);
        if bytes.len() > MAX_COMMAND_LEN && shared.chance(|faults| faults.corrupt_write) {
            bytes.to_mut().iter_mut().rev().take(1).for_each(|last| *last ^= 0xff);
        }
        let mut reaction = Reaction::default();
        let result = shared.device.write(endpoint, &bytes, with_response, &mut reaction);
        if shared.screens.is_some() {
            let screen = shared.device.screen();
            shared.screens.iter_mut().for_each(|screens| screens.push(screen.clone()));
        }
        shared.react(reaction);
        result
    }

    async fn receive(&mut self) -> Result<Incoming, LinkError> {
        let mut changed = self.simulator.changed.subscribe();
        loop {
            let due = {
                let mut shared = self.lock()?;
                if let Some((_, reply)) = shared.replies.pop_front_if(|(due, _)| *due <= Instant::now()) {
                    return Ok(reply);
                }
                shared.replies.front().map(|(due, _)| *due)
            };
            tokio::select! {
                _ = changed.changed() => {}
                () = sleep_until(due) => {}
            }
        }
    }

    async fn read(
        &mut self,
        endpoint: Endpoint,
        descriptor: Option<Endpoint>,
    ) -> Result<Option<Vec<u8>>, LinkError> {
        Ok(self.lock()?.device.read(endpoint, descriptor))
    }

    async fn close(&mut self) {
        self.simulator.change(|shared| {
            if shared.connection == self.connection {
                shared.device.closed();
                shared.disconnect();
            }
        });
    }
}

/// Notes each message whole, before the wire cuts it up.
struct Recorded(Wire);

impl Recorded {
    fn note(&self, message: &[u8]) {
        if let Some(messages) = &mut self.0.simulator.lock().record.messages {
            messages.push(message.to_vec());
        }
    }
}

#[async_trait]
impl Link for Recorded {
    fn peer(&self) -> &Peer {
        self.0.peer()
    }

    async fn write(
        &mut self,
        endpoint: Endpoint,
        bytes: &[u8],
        with_response: bool,
    ) -> Result<(), LinkError> {
        self.note(bytes);
        self.0.write(endpoint, bytes, with_response).await
    }

    async fn send_counted(
        &mut self,
        endpoint: Endpoint,
        message: &[u8],
        pacing: Pacing,
        written: &mut (dyn FnMut(usize) + Send),
    ) -> Result<(), LinkError> {
        self.note(message);
        self.0.send_counted(endpoint, message, pacing, written).await
    }

    async fn receive(&mut self) -> Result<Incoming, LinkError> {
        self.0.receive().await
    }

    async fn read(
        &mut self,
        endpoint: Endpoint,
        descriptor: Option<Endpoint>,
    ) -> Result<Option<Vec<u8>>, LinkError> {
        self.0.read(endpoint, descriptor).await
    }

    async fn close(&mut self) {
        self.0.close().await;
    }
}
