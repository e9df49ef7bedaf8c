//! The messages that a badge keeps in flash.

use super::{BLOCK, EncodeError};

const MAGIC: &[u8] = b"wang\0";
const HEADER: usize = 64;

/// Everything that a badge stores. Each upload replaces the last.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Upload {
    /// 11 or 12. A badge cannot be asked, and the wrong number shears the picture.
    pub rows: u8,
    /// One to eight, played in turn.
    pub messages: Vec<Message>,
    /// The open firmware ignores it.
    pub brightness: Brightness,
    /// The year modulo 256, month, day, hour, minute and second. It sets the open firmware's clock.
    pub timestamp: [u8; 6],
}

/// A picture, and how it moves.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Message {
    /// From the left, with bit 0 on top. Blank ones are added to make a multiple of eight.
    pub columns: Vec<u16>,
    /// How it moves.
    pub mode: Mode,
    /// 0 to 7, the fastest.
    pub speed: u8,
    /// On and off.
    pub flash: bool,
    /// Dots that run round the edge.
    pub border: bool,
}

/// How a message moves. All but `Left` and `Right` show a wide message one screenful at a time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mode {
    /// Scrolls to the left.
    Left = 0,
    /// Scrolls to the right.
    Right = 1,
    /// Rolls up.
    Up = 2,
    /// Rolls down.
    Down = 3,
    /// Stands still.
    Fixed = 4,
    /// Frames side by side: every 48 columns on stock firmware, and every 44 on the open one.
    Animation = 5,
    /// Falls in from the top.
    Snow = 6,
    /// Opens from the middle.
    Picture = 7,
    /// Is drawn column by column.
    Laser = 8,
}

/// The four levels that a badge has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Brightness {
    /// 25%.
    Quarter = 0,
    /// 50%.
    Half = 1,
    /// 75%.
    ThreeQuarters = 2,
    /// 100%.
    Full = 3,
}

impl Brightness {
    /// The level that is closest to `percent`.
    pub fn nearest(percent: u8) -> Self {
        match percent {
            0..38 => Self::Quarter,
            38..63 => Self::Half,
            63..88 => Self::ThreeQuarters,
            _ => Self::Full,
        }
    }
}

impl Message {
    /// At the slowest speed, without flash or border.
    pub fn new(columns: Vec<u16>, mode: Mode) -> Self {
        Self { columns, mode, speed: 0, flash: false, border: false }
    }

    fn chunks(&self) -> usize {
        self.columns.len().div_ceil(8)
    }
}

impl Upload {
    /// Header included. Badges that were sent more never started again. The open firmware runs out of
    /// RAM far sooner: send it no more than about 1,800 bytes.
    pub const MOST_BYTES: usize = 8192;

    /// At full brightness, with a timestamp of zero.
    pub fn new(rows: u8, messages: Vec<Message>) -> Self {
        Self { rows, messages, brightness: Brightness::Full, timestamp: [0; 6] }
    }

    /// How many columns all messages together can have.
    pub fn most_columns(rows: u8) -> usize {
        (Self::MOST_BYTES - HEADER) / usize::from(rows.max(1)) * 8
    }

    /// Whole blocks, and not one more than the header announces: that crashes the open firmware.
    pub fn encode(&self) -> Result<Vec<u8>, EncodeError> {
        let length = self.checked_length()?;
        let mut bytes = vec![0; HEADER];
        bytes[..MAGIC.len()].copy_from_slice(MAGIC);
        // One tool sends 0x40 for a quarter, which corrupts the picture on CH582 badges.
        bytes[5] = [0x30, 0x20, 0x10, 0x00][self.brightness as usize];
        bytes[38..44].copy_from_slice(&self.timestamp);
        for (index, message) in self.messages.iter().enumerate() {
            bytes[6] |= u8::from(message.flash) << index;
            bytes[7] |= u8::from(message.border) << index;
            bytes[8 + index] = message.speed << 4 | message.mode as u8;
            bytes[16 + 2 * index..][..2].copy_from_slice(&(message.chunks() as u16).to_be_bytes());
            for chunk in message.columns.chunks(8) {
                bytes.extend((0..self.rows).map(|row| {
                    let lit = chunk.iter().enumerate().filter(|&(_, column)| column >> row & 1 == 1);
                    lit.fold(0, |byte, (x, _)| byte | 0x80 >> x)
                }));
            }
        }
        bytes.resize(length, 0);
        if bytes.chunks(BLOCK).skip(1).any(|block| block.starts_with(MAGIC)) {
            return Err(EncodeError::FalseStart);
        }
        Ok(bytes)
    }

    fn checked_length(&self) -> Result<usize, EncodeError> {
        if !matches!(self.rows, 11 | 12) {
            return Err(EncodeError::Rows(self.rows));
        }
        if !(1..=8).contains(&self.messages.len()) {
            return Err(EncodeError::MessageCount(self.messages.len()));
        }
        if self.messages.iter().any(|message| message.columns.is_empty()) {
            return Err(EncodeError::EmptyMessage);
        }
        if let Some(message) = self.messages.iter().find(|message| message.speed > 7) {
            return Err(EncodeError::Speed(message.speed));
        }
        let chunks: usize = self.messages.iter().map(Message::chunks).sum();
        match (HEADER + chunks * usize::from(self.rows)).next_multiple_of(BLOCK) {
            length if length > Self::MOST_BYTES => Err(EncodeError::TooLarge(length)),
            length => Ok(length),
        }
    }
}
