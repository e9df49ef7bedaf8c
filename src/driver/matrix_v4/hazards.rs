//! What upsets the firmware. Nothing here harms the device, which stores nothing.

use crate::protocol::matrix_v4::MOST_STRIP_LEDS;

pub struct Hazard {
    pub most: usize,
    unit: &'static str,
    consequence: &'static str,
}

pub const PACKET: Hazard =
    Hazard { most: 15360, unit: "bytes in a packet", consequence: "makes the firmware drop the connection" };

pub const DATAGRAM: Hazard = Hazard {
    most: 2048,
    unit: "bytes in a datagram",
    consequence: "is cut short by the RP2040 firmware, which then loses the packets that follow",
};

pub const STRIP: Hazard = Hazard {
    most: MOST_STRIP_LEDS as usize,
    unit: "LEDs",
    consequence: "makes the firmware drop the end of the strip",
};

impl Hazard {
    pub fn check(&self, amount: usize) -> Result<(), String> {
        let Self { most, unit, consequence } = self;
        if amount > *most {
            return Err(format!("{amount} is over the limit of {most} {unit}; more {consequence}"));
        }
        Ok(())
    }
}
