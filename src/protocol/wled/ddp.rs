//! The Distributed Display Protocol: RGB frames in UDP datagrams, row by row from the top left.
//!
//! [`encode`] cuts a frame into datagrams, and a [`Decoder`] puts frames together again. Nothing is
//! acknowledged. Integers are big-endian.

/// The UDP port that receivers usually listen on.
pub const PORT: u16 = 4048;
/// The bytes before a datagram's pixels.
pub const HEADER_LEN: usize = 10;
/// The length of every datagram that [`encode`] makes, except a frame's last.
pub const MAX_DATAGRAM_LEN: usize = HEADER_LEN + MAX_DATA_LEN;

/// 480 pixels, which is the most that WLED takes.
const MAX_DATA_LEN: usize = 1440;
const TIMECODE_LEN: usize = 4;
const RGB_8_BITS: u8 = 0x0b;
const DISPLAY_ID: u8 = 1;
const ALL_DEVICES_ID: u8 = 255;

mod flag {
    pub const VERSION_MASK: u8 = 0xc0;
    pub const VERSION_1: u8 = 0x40;
    pub const TIMECODE: u8 = 0x10;
    /// Storage, reply and query: such a datagram holds no pixels.
    pub const NOT_PIXELS: u8 = 0x0e;
    pub const PUSH: u8 = 0x01;
}

/// A frame's datagrams, one after another. Send them in pieces of [`MAX_DATAGRAM_LEN`] bytes.
///
/// `frame_number` becomes the sequence number, which runs from 1 to 15.
pub fn encode(pixels: &[[u8; 3]], frame_number: u64) -> Vec<u8> {
    let (data, sequence) = (pixels.as_flattened(), (frame_number % 15) as u8 + 1);
    let count = data.len().div_ceil(MAX_DATA_LEN);
    let mut datagrams = Vec::with_capacity(data.len() + count * HEADER_LEN);
    for (index, piece) in data.chunks(MAX_DATA_LEN).enumerate() {
        let push = if index + 1 == count { flag::PUSH } else { 0 };
        datagrams.extend([flag::VERSION_1 | push, sequence, RGB_8_BITS, DISPLAY_ID]);
        datagrams.extend(((index * MAX_DATA_LEN) as u32).to_be_bytes());
        datagrams.extend((piece.len() as u16).to_be_bytes());
        datagrams.extend_from_slice(piece);
    }
    datagrams
}

/// Why a datagram was ignored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum DecodeError {
    /// It is shorter than its header says, or is not of version 1.
    #[error("it is not DDP, or is cut short")]
    Malformed,
    /// It is a query, a reply or a setting.
    #[error("it holds no pixels")]
    NotPixels,
    /// Its pixels are of this type.
    #[error("its pixels are of type {0:#04x}, and not RGB with 8 bits a colour")]
    PixelType(u8),
}

/// Puts frames of one size together. Pixels that a sender leaves out keep their colour, and those
/// beyond the end are dropped.
#[derive(Clone, Debug)]
pub struct Decoder {
    frame: Vec<u8>,
    /// Until a sender has marked the end of a frame, each datagram is shown.
    has_seen_push: bool,
}

impl Decoder {
    /// Starts with a black frame of this many pixels.
    pub fn new(pixels: usize) -> Self {
        Self { frame: vec![0; 3 * pixels], has_seen_push: false }
    }

    /// Takes one datagram, and returns the frame if it is now to be shown.
    pub fn push(&mut self, datagram: &[u8]) -> Result<Option<&[u8]>, DecodeError> {
        let (&[flags, _, kind, id, offset @ .., high, low], rest) =
            datagram.split_first_chunk::<HEADER_LEN>().ok_or(DecodeError::Malformed)?;
        if flags & flag::VERSION_MASK != flag::VERSION_1 {
            return Err(DecodeError::Malformed);
        }
        if flags & flag::NOT_PIXELS != 0 || ![0, DISPLAY_ID, ALL_DEVICES_ID].contains(&id) {
            return Err(DecodeError::NotPixels);
        }
        // Senders differ: 0 is "undefined", 1 is from an early draft, and 0x0d counts a whole pixel's bits.
        if ![0x00, 0x01, RGB_8_BITS, 0x0d].contains(&kind) {
            return Err(DecodeError::PixelType(kind));
        }
        let start = if flags & flag::TIMECODE == 0 { 0 } else { TIMECODE_LEN };
        let length = usize::from(u16::from_be_bytes([high, low]));
        let data = rest.get(start..start + length).ok_or(DecodeError::Malformed)?;
        let room = self.frame.get_mut(u32::from_be_bytes(offset) as usize..).unwrap_or_default();
        let fitting = room.len().min(length);
        room[..fitting].copy_from_slice(&data[..fitting]);
        let pushes = flags & flag::PUSH != 0;
        self.has_seen_push |= pushes;
        Ok((pushes || !self.has_seen_push).then_some(&self.frame[..]))
    }
}
