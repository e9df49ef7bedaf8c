//! What upsets the firmware. Nothing here harms the device, which stores nothing.

use crate::protocol::matrix_v4::MOST_STRIP_LEDS;

#[derive(Clone, Copy, Debug)]
pub struct Hazard {
    max: usize,
    unit: &'static str,
    consequence: &'static str,
}

pub const PACKET: Hazard =
    Hazard { max: 15360, unit: "bytes in a packet", consequence: "makes the firmware drop the connection" };

pub const DATAGRAM: Hazard = Hazard {
    max: 2048,
    unit: "bytes in a datagram",
    consequence: "is cut short by the RP2040 firmware, which then loses the packets that follow",
};

pub const STRIP: Hazard = Hazard {
    max: MOST_STRIP_LEDS as usize,
    unit: "LEDs",
    consequence: "makes the firmware drop the end of the strip",
};

#[derive(Debug, thiserror::Error)]
#[error("{amount} is over the limit of {} {}; more {}", hazard.max, hazard.unit, hazard.consequence)]
pub struct OverLimit {
    amount: usize,
    hazard: Hazard,
}

impl Hazard {
    pub fn check(self, amount: usize) -> Result<(), OverLimit> {
        if amount > self.max { Err(OverLimit { amount, hazard: self }) } else { Ok(()) }
    }
}
