//! DiceMaster screen modules: 480x480 LCDs on an SPI bus.
//!
//! Each [`Request`] is one transfer, within one chip-select assertion. A picture takes several: see
//! [`Image::requests`]. Known firmware never sends a [`Reply`]. Integers are big-endian.

mod image;
mod reply;
#[cfg(test)]
mod tests;

use std::num::NonZeroU8;

pub use image::{Format, Image};
pub use reply::{ErrorCode, Reply, Verdict};

/// The screen's width and height in pixels.
pub const SIDE: u16 = 480;
/// The most bytes in one transfer, padding included.
pub const LONGEST_TRANSFER: usize = 8192;
/// The most items in a text batch.
pub const MOST_TEXTS: usize = 10;
/// The most UTF-8 bytes in one item.
pub const LONGEST_TEXT: usize = 64;

const START_OF_FRAME: u8 = 0x7e;
const HEADER_LENGTH: usize = 5;
/// Zeros after a message has been filled up to a multiple of four. The ESP32's DMA can lose them.
const TRAILER_LENGTH: usize = 4;

/// The description and the firmware give different type numbers to everything after the image end.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Numbering {
    /// From `0x0a` to `0x0f`.
    #[default]
    Firmware,
    /// From `0x05` to `0x0a`, which known firmware rejects.
    Spec,
}

impl Numbering {
    /// The type of "backlight on". Backlight off, ping, ping response, ACK and error follow it.
    fn first_control(self) -> u8 {
        match self {
            Self::Firmware => 0x0a,
            Self::Spec => 0x05,
        }
    }
}

/// The screens on a bus that are to act on a message. Never none: newer firmware discards that.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Screens(NonZeroU8);

impl Screens {
    /// Every screen that hears the message.
    pub const ALL: Self = Self(NonZeroU8::MAX);

    /// The screen with this id, from 0 to 7, compiled into its firmware.
    pub fn only(id: u8) -> Option<Self> {
        1_u8.checked_shl(id.into()).and_then(NonZeroU8::new).map(Self)
    }
}

/// Quarter turns counter-clockwise. Older firmware turns text, but not pictures, clockwise.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Turn {
    /// Upright.
    #[default]
    None = 0,
    /// 90 degrees.
    Quarter = 1,
    /// 180 degrees.
    Half = 2,
    /// 270 degrees.
    ThreeQuarters = 3,
}

/// The firmware's fonts. Each has ASCII, and leaves out characters that it lacks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Font {
    /// Latin-1, 16x32 pixels.
    Latin = 1,
    /// Neither shaped nor laid out from right to left.
    Arabic = 2,
    /// Han, 32x32 pixels, without kana.
    Chinese = 3,
    /// Proportional, in lines of 44 pixels.
    Cyrillic = 4,
    /// Not shaped.
    Devanagari = 5,
}

/// One item of a text batch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Text<'a> {
    /// The left edge, after turning.
    pub x: u16,
    /// The baseline, after turning.
    pub y: u16,
    /// What it is drawn in.
    pub font: Font,
    /// See [`rgb565`].
    pub color: u16,
    /// At most [`LONGEST_TEXT`] bytes.
    pub text: &'a str,
}

/// What a host can send.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Request<'a> {
    /// Repaints the whole screen with text.
    TextBatch {
        /// See [`rgb565`].
        background: u16,
        /// For all items.
        turn: Turn,
        /// At most [`MOST_TEXTS`].
        items: &'a [Text<'a>],
    },
    /// Begins a picture.
    ImageStart {
        /// How to show it.
        image: Image,
        /// Bytes in all chunks together.
        size: usize,
        /// How many chunks there are, this one included.
        chunks: u8,
        /// Chunk 0.
        data: &'a [u8],
    },
    /// Continues a picture. The firmware appends chunks as they come, so keep order and repeat none.
    ImageChunk {
        /// The picture's id.
        id: u8,
        /// From 1.
        index: u8,
        /// Bytes in the chunks before this one.
        offset: usize,
        /// The chunk.
        data: &'a [u8],
    },
    /// Ends the picture with this id. Known firmware neither needs nor minds it.
    ImageEnd(u8),
    /// Switches the backlight on or off. Known firmware does nothing.
    Backlight(bool),
    /// Asks for a [`Reply::Pong`].
    Ping,
}

/// Why something cannot be sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum EncodeError {
    /// A batch had this many items.
    #[error("{0} items are over the limit of {MOST_TEXTS}")]
    TooManyTexts(usize),
    /// An item had this many bytes.
    #[error("a text of {0} bytes is over the limit of {LONGEST_TEXT}")]
    TextTooLong(usize),
    /// The transfer would have had this many bytes.
    #[error("a transfer of {0} bytes is over the limit of {LONGEST_TRANSFER}")]
    TransferTooLong(usize),
    /// A picture of this many bytes is empty, or needs too many chunks.
    #[error("a picture of {0} bytes does not make from 1 to 255 chunks")]
    ImageSize(usize),
}

/// Packs red, green and blue into five, six and five bits.
pub fn rgb565([red, green, blue]: [u8; 3]) -> u16 {
    u16::from(red >> 3) << 11 | u16::from(green >> 2) << 5 | u16::from(blue >> 3)
}

impl Request<'_> {
    /// The transfer, padding included.
    pub fn encode(&self, screens: Screens, numbering: Numbering) -> Result<Vec<u8>, EncodeError> {
        let mut transfer = vec![START_OF_FRAME, 0, screens.0.get(), 0, 0];
        transfer[1] = self.append_payload(&mut transfer, numbering)?;
        let length = transfer.len() - HEADER_LENGTH;
        let padded = transfer.len().next_multiple_of(4) + TRAILER_LENGTH;
        if padded > LONGEST_TRANSFER {
            return Err(EncodeError::TransferTooLong(padded));
        }
        transfer[3..HEADER_LENGTH].copy_from_slice(&(length as u16).to_be_bytes());
        transfer.resize(padded, 0);
        Ok(transfer)
    }

    /// Returns the message's type.
    fn append_payload(&self, out: &mut Vec<u8>, numbering: Numbering) -> Result<u8, EncodeError> {
        Ok(match *self {
            Self::TextBatch { background, turn, items } => {
                if items.len() > MOST_TEXTS {
                    return Err(EncodeError::TooManyTexts(items.len()));
                }
                out.extend(background.to_be_bytes());
                out.extend([0, 0, items.len() as u8, turn as u8]);
                items.iter().try_for_each(|item| item.append(out))?;
                0x01
            }
            Self::ImageStart { image, size, chunks, data } => {
                out.extend([image.id, image.format as u8]);
                out.extend(image.delay_ms.to_be_bytes());
                out.extend(three_bytes(size)?);
                out.extend([chunks, image.turn as u8]);
                out.extend_from_slice(data);
                0x02
            }
            Self::ImageChunk { id, index, offset, data } => {
                out.extend([id, index]);
                out.extend(three_bytes(offset)?);
                out.extend((data.len() as u16).to_be_bytes());
                out.extend_from_slice(data);
                0x03
            }
            Self::ImageEnd(id) => {
                out.push(id);
                0x04
            }
            Self::Backlight(on) => numbering.first_control() + u8::from(!on),
            Self::Ping => numbering.first_control() + 2,
        })
    }
}

impl Text<'_> {
    fn append(&self, out: &mut Vec<u8>) -> Result<(), EncodeError> {
        if self.text.len() > LONGEST_TEXT {
            return Err(EncodeError::TextTooLong(self.text.len()));
        }
        out.extend(self.x.to_be_bytes());
        out.extend(self.y.to_be_bytes());
        out.push(self.font as u8);
        out.extend(self.color.to_be_bytes());
        out.push(self.text.len() as u8);
        out.extend_from_slice(self.text.as_bytes());
        Ok(())
    }
}

fn three_bytes(size: usize) -> Result<[u8; 3], EncodeError> {
    match u32::try_from(size).map(u32::to_be_bytes) {
        Ok([0, bytes @ ..]) => Ok(bytes),
        _ => Err(EncodeError::ImageSize(size)),
    }
}
