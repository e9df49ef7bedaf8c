//! Protocol v4: a 128x32 matrix with an LED strip and buttons.
//!
//! A host encodes each [`Request`] as one packet, and passes whatever arrives to a [`Decoder`].
//! Devices read a byte stream and acknowledge nothing. Integers are little-endian.

mod decoder;
mod rle;
#[cfg(test)]
mod tests;

use crc::{CRC_8_SMBUS, Crc};
pub use decoder::{Decoder, Report};

/// The matrix's width in pixels.
pub const WIDTH: u16 = 128;
/// The matrix's height in pixels.
pub const HEIGHT: u16 = 32;
/// The longest strip. The firmware cuts a longer one short, at times by far more than the excess.
pub const MOST_STRIP_LEDS: u16 = 300;
/// The only command that known firmware acts on: one byte, from 0 to 255, for the matrix alone.
pub const BRIGHTNESS_COMMAND: u8 = 0x01;
/// The bytes before each packet's payload.
pub const HEADER_LENGTH: usize = 9;

const PIXELS: usize = WIDTH as usize * HEIGHT as usize;
const SYNC: [u8; 2] = [0x55, 0xaa];
const VERSION: u8 = 4;
const COMPRESSED: u8 = 0x01;
static CRC: Crc<u8> = Crc::<u8>::new(&CRC_8_SMBUS);

mod kind {
    pub const COMMAND: u8 = 0x01;
    pub const FRAME: u8 = 0x02;
    pub const INFO: u8 = 0x03;
    pub const UNUSED: u8 = 0x04;
    pub const STRIP: u8 = 0x05;
    pub const BUTTON: u8 = 0x06;
}

/// What a host can send. Pixels are red, green and blue.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Request<'a> {
    /// A command, such as [`BRIGHTNESS_COMMAND`].
    Command {
        /// Which one.
        id: u8,
        /// Its arguments.
        data: &'a [u8],
    },
    /// The whole matrix.
    Frame {
        /// Known firmware ignores it.
        id: u16,
        /// Row by row from the top left.
        pixels: &'a [[u8; 3]],
    },
    /// The strip from its first LED on. Further LEDs keep their colour.
    Strip {
        /// Known firmware ignores it.
        id: u16,
        /// At most [`MOST_STRIP_LEDS`].
        pixels: &'a [[u8; 3]],
    },
    /// So many zeros in a packet that devices skip. A device that still waits for the lost part of an
    /// earlier packet takes them for that, and then reads on from the next header.
    Filler(u16),
}

/// Why a [`Request`] has no packet.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum EncodeError {
    /// A frame had this many pixels.
    #[error("a frame needs exactly {PIXELS} pixels, not {0}")]
    FrameSize(usize),
    /// A strip had this many LEDs.
    #[error("a strip has from 1 to {MOST_STRIP_LEDS} LEDs, not {0}")]
    StripLength(usize),
    /// The payload had this many bytes.
    #[error("a payload of {0} bytes is over the limit of 65535")]
    PayloadLength(usize),
}

impl Request<'_> {
    /// The packet, header included, with its pixels compressed where that is shorter. Known firmware
    /// ignores `sequence`.
    pub fn encode(&self, sequence: u16) -> Result<Vec<u8>, EncodeError> {
        self.packet(sequence, compressed_packet)
    }

    /// As [`encode`](Self::encode), but never compressed. Send strips this way: a compressed one stalls
    /// the `esp32_debug` firmware for seconds.
    pub fn encode_uncompressed(&self, sequence: u16) -> Result<Vec<u8>, EncodeError> {
        self.packet(sequence, uncompressed_packet)
    }

    fn packet(
        &self,
        sequence: u16,
        pixel_packet: fn(u16, &[[u8; 3]]) -> Vec<u8>,
    ) -> Result<Vec<u8>, EncodeError> {
        let (kind, mut packet) = match *self {
            Self::Command { id, data } => (kind::COMMAND, [&[0; HEADER_LENGTH][..], &[id], data].concat()),
            Self::Frame { id, pixels } if pixels.len() == PIXELS => (kind::FRAME, pixel_packet(id, pixels)),
            Self::Frame { pixels, .. } => return Err(EncodeError::FrameSize(pixels.len())),
            Self::Strip { id, pixels } if (1..=MOST_STRIP_LEDS.into()).contains(&pixels.len()) => {
                (kind::STRIP, pixel_packet(id, pixels))
            }
            Self::Strip { pixels, .. } => return Err(EncodeError::StripLength(pixels.len())),
            Self::Filler(length) => (kind::UNUSED, vec![0; HEADER_LENGTH + usize::from(length)]),
        };
        let length = packet.len() - HEADER_LENGTH;
        let length = u16::try_from(length).map_err(|_| EncodeError::PayloadLength(length))?;
        packet[..4].copy_from_slice(&[SYNC[0], SYNC[1], VERSION, kind]);
        packet[4..6].copy_from_slice(&length.to_le_bytes());
        packet[6..8].copy_from_slice(&sequence.to_le_bytes());
        packet[8] = CRC.checksum(&packet[..8]);
        Ok(packet)
    }
}

/// A packet whose header is still blank.
fn uncompressed_packet(id: u16, pixels: &[[u8; 3]]) -> Vec<u8> {
    [&[0; HEADER_LENGTH][..], &id.to_le_bytes(), &[0], pixels.as_flattened()].concat()
}

/// A packet whose header is still blank. It is left uncompressed where that is no longer.
fn compressed_packet(id: u16, pixels: &[[u8; 3]]) -> Vec<u8> {
    const START: usize = HEADER_LENGTH + 3;
    let raw = pixels.as_flattened();
    let mut packet = Vec::with_capacity(START + raw.len() + pixels.len().div_ceil(rle::LONGEST_BLOCK));
    packet.extend([0; HEADER_LENGTH]);
    packet.extend(id.to_le_bytes());
    packet.push(COMPRESSED);
    rle::compress(pixels, &mut packet);
    if packet.len() - START < raw.len() { packet } else { uncompressed_packet(id, pixels) }
}
