//! Pictures, and how they are cut into chunks.

use super::{EncodeError, HEADER_LENGTH, LONGEST_TRANSFER, Request, TRAILER_LENGTH, Turn};

const START_FIELDS: usize = 9;
const CHUNK_FIELDS: usize = 7;

/// The kinds of picture that the firmware draws. JPEGs must be baseline.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// A JPEG of 480x480.
    Jpeg480 = 0x11,
    /// A JPEG of 240x240, shown at twice the size.
    Jpeg240 = 0x12,
    /// 480x480 pixels, row by row, each a little-endian [`rgb565`](super::rgb565).
    Rgb565 = 0x21,
}

/// How a picture is to be shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Image {
    /// Ties the chunks together.
    pub id: u8,
    /// What its bytes are.
    pub format: Format,
    /// The least time that it stays. Later content queues behind it, and a 33rd item in that queue
    /// crashes the firmware, so never send faster than this.
    pub delay_ms: u16,
    /// Applied by the firmware.
    pub turn: Turn,
}

impl Image {
    /// The start and the chunks that carry `data`, in transfers of at most `longest_transfer` bytes.
    pub fn requests(self, data: &[u8], longest_transfer: usize) -> Result<Vec<Request<'_>>, EncodeError> {
        // Whole words, as the original host sends.
        let longest = longest_transfer.min(LONGEST_TRANSFER) / 4 * 4;
        let room = |fields: usize| longest.saturating_sub(HEADER_LENGTH + fields + TRAILER_LENGTH) / 4 * 4;
        let (first, rest) = data.split_at(data.len().min(room(START_FIELDS)));
        let wrong_size = EncodeError::ImageSize(data.len());
        if first.is_empty() {
            return Err(wrong_size);
        }
        let rest = rest.chunks(room(CHUNK_FIELDS));
        let chunks = u8::try_from(1 + rest.len()).map_err(|_| wrong_size)?;
        let mut requests = vec![Request::ImageStart { image: self, size: data.len(), chunks, data: first }];
        let mut offset = first.len();
        for (index, data) in (1..chunks).zip(rest) {
            requests.push(Request::ImageChunk { id: self.id, index, offset, data });
            offset += data.len();
        }
        Ok(requests)
    }
}
