//! Files, cut into windows that are acknowledged one by one.

use super::{EncodeError, Id, message, within};

const MAX_WINDOW: usize = 12_288;

/// What an upload holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Content {
    /// Truecolour and exactly the panel's size. Any other PNG is acknowledged, and shows black.
    Png,
    /// Exactly the panel's size. It freezes at a local palette that is larger than the global one.
    Gif,
    /// An encoded [`Text`](super::Text).
    Text,
    /// Red, green and blue for each pixel, row by row. It spoils two pixels on a 96x16.
    Rgb,
}

impl Content {
    /// What the ACKs of its windows carry.
    pub fn id(self) -> Id {
        Id(match self {
            Self::Png | Self::Rgb => [0x02, 0x00],
            Self::Gif => [0x03, 0x00],
            Self::Text => [0x00, 0x01],
        })
    }
}

/// The messages that carry `file` to `slot`, with `window` bytes of it in each but the last.
/// Wait for each one's ACK before sending the next.
pub fn upload(
    content: Content,
    slot: u8,
    file: &[u8],
    window: u16,
) -> Result<impl ExactSizeIterator<Item = Vec<u8>>, EncodeError> {
    within("a file's length", file.len(), 1, u32::MAX as usize)?;
    within("a window's length", window, 1, MAX_WINDOW)?;
    let header = Header { content, slot, length: file.len() as u32, checksum: crc32fast::hash(file) };
    Ok(file.chunks(window.into()).enumerate().map(move |(index, data)| header.window(index == 0, data)))
}

/// What the ACKs of a [`live_frame`] carry. Status 1 asks for the next window, and 2 says that the frame is whole.
pub const LIVE_FRAME: Id = Id([0x00, 0x00]);

/// The messages that show a frame of raw RGB in the drawing mode. It has no checksum, and is not stored.
pub fn live_frame(pixels: &[u8]) -> Result<impl ExactSizeIterator<Item = Vec<u8>>, EncodeError> {
    within("a frame's length", pixels.len(), 1, u32::MAX as usize)?;
    let length = (pixels.len() as u32).to_le_bytes();
    Ok(pixels.chunks(MAX_WINDOW).enumerate().map(move |(index, data)| {
        message(LIVE_FRAME, &[&[if index == 0 { 0 } else { 2 }], &length[..], data].concat())
    }))
}

/// What every window repeats. Length and checksum are the whole file's.
pub(super) struct Header {
    pub content: Content,
    pub slot: u8,
    pub length: u32,
    pub checksum: u32,
}

impl Header {
    /// The flag marks a continuation, so the last window has it too. The published description
    /// has it mean "more follows", against every capture.
    pub fn window(&self, first: bool, data: &[u8]) -> Vec<u8> {
        let mut arguments = vec![if first { 0 } else { 2 }];
        arguments.extend(self.length.to_le_bytes());
        arguments.extend(self.checksum.to_le_bytes());
        arguments.extend([if self.content == Content::Gif { 2 } else { 0 }, self.slot]);
        arguments.extend(data);
        message(self.content.id(), &arguments)
    }
}
