//! The wire log's rules for iDotMatrix and iPixel panels, whose messages have the same frame: two
//! bytes of length, and two that name the command.

use crate::link::Endpoint;
use crate::wire::{self, Class, Privacy, Rules};

pub const RULES: Rules = Rules { classify, public_reply: wire::start_of_reply };

/// Setting the time is the longest of the commands that hold no content.
const MAX_SETTING_LEN: usize = 11;

fn classify(_: Endpoint, message: &[u8]) -> Class {
    let kind = message.get(2..4).map_or(0, |id| u16::from_be_bytes([id[0], id[1]]));
    let privacy = match kind {
        0x0402 | 0x0502 => Privacy::SecretAfter(4),
        // Time and info, brightness, versions, rotation, joint mode, drawing mode and power.
        0x0180 | 0x0480 | 0x0580 | 0x0680 | 0x0c80 | 0x0401 | 0x0701 if message.len() <= MAX_SETTING_LEN => {
            Privacy::Public
        }
        // An upload's flag and length. Its checksum follows, from which a short text could be guessed.
        0x0000 | 0x0100 | 0x0200 | 0x0300 | 0x0001 => Privacy::ContentAfter(9),
        _ => Privacy::ContentAfter(4),
    };
    Class { kind, privacy }
}
