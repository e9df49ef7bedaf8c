//! The device side of each family: takes wire bytes, draws, answers and misbehaves.

pub mod badge;
pub mod idotmatrix;
pub mod ipixel;
pub mod matrix_v4;
mod simulator;
pub mod spi_screen;
pub mod wled;

use std::{any::Any, time::Duration};

#[cfg(test)]
pub use simulator::Faults;
pub use simulator::Simulator;

use crate::link::{Endpoint, Incoming, LinkError, Peer};
use crate::render::Frame;

/// One family's firmware. Time is `tokio::time::Instant::now()`.
pub trait Device: Any + Send {
    /// What a host finds when it connects; `None` while the device cannot be reached.
    fn peer(&self) -> Option<Peer>;

    /// A host has connected; whatever the last one left half sent is gone, if the real device forgets it.
    fn connected(&mut self) {}

    /// The host has closed the link.
    fn closed(&mut self) {}

    /// Takes one write, datagram or transfer.
    fn write(
        &mut self,
        endpoint: Endpoint,
        bytes: &[u8],
        with_response: bool,
        out: &mut Reaction,
    ) -> Result<(), LinkError>;

    fn read(&mut self, _endpoint: Endpoint, _descriptor: Option<Endpoint>) -> Option<Vec<u8>> {
        None
    }

    /// Someone presses a button on the device.
    fn press(&mut self, _button: u8, _out: &mut Reaction) {}

    /// Loses all that the real device loses when unplugged.
    fn power_cycle(&mut self);

    /// What the panel shows now, at full brightness; black while it is switched off.
    fn screen(&self) -> Frame;
}

/// The Bluetooth writes that a panel refuses, beyond what the link itself cannot carry.
#[derive(Clone, Copy, Debug, Default)]
pub struct RefusedWrites {
    pub with_response: bool,
    /// Bytes.
    pub longer_than: Option<usize>,
    /// It acknowledges a write that is too long, and loses it.
    pub silently: bool,
    /// How many it has refused so far.
    pub count: u32,
}

impl RefusedWrites {
    /// A write without response cannot be refused, so one that is too long is lost: then this returns false.
    fn takes(&mut self, bytes: &[u8], with_response: bool) -> Result<bool, LinkError> {
        const WRITE_NOT_PERMITTED: u8 = 0x03;
        const INVALID_LENGTH: u8 = 0x0d;
        let too_long = self.longer_than.is_some_and(|most| bytes.len() > most);
        if with_response && (self.with_response || (too_long && !self.silently)) {
            self.count += 1;
            return Err(LinkError::Refused(if self.with_response {
                WRITE_NOT_PERMITTED
            } else {
                INVALID_LENGTH
            }));
        }
        Ok(!too_long)
    }
}

/// What a device does in answer.
#[derive(Debug, Default)]
pub struct Reaction {
    pub replies: Vec<Incoming>,
    /// How long the device takes before it sends the replies.
    pub delay: Duration,
    /// What would have crashed, boot-looped or bricked the real device.
    pub hazards: Vec<String>,
    pub flash_writes: u32,
    pub disconnect: bool,
}

impl Reaction {
    pub fn reply(&mut self, endpoint: Endpoint, bytes: impl Into<Vec<u8>>) {
        self.replies.push(Incoming { endpoint, bytes: bytes.into() });
    }

    pub fn hazard(&mut self, what: impl Into<String>) {
        self.hazards.push(what.into());
    }
}
