//! LSLED name badges, over Bluetooth LE.
//!
//! Both the stock and the open (Badge Magic) firmware take an [`Upload`] of up to eight messages.
//! The open firmware also takes a [`Control`], which can show a frame without writing flash.

mod control;
#[cfg(test)]
mod tests;
mod upload;

pub use control::{Control, Pin};
pub use upload::{Brightness, Message, Mode, Upload};

/// The 16-bit UUID of the service for uploads. Unrelated devices use it too.
pub const SERVICE: u16 = 0xfee0;
/// The characteristic that takes an upload or a PIN, one [`BLOCK`] a write, with response.
pub const UPLOAD: u16 = 0xfee1;
/// The open firmware's own service.
pub const CONTROL_SERVICE: u16 = 0xf055;
/// The characteristic that takes a [`Control`], whole, in one write or long write.
pub const CONTROL: u16 = 0xf057;
/// The characteristic that notifies one byte for each [`Control`]: 0 for success.
pub const RESULT: u16 = 0xf056;
/// The bytes in each write to [`UPLOAD`].
pub const BLOCK: usize = 16;

/// Why something cannot be encoded.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum EncodeError {
    /// The upload would be this many bytes, which is more than [`Upload::MOST_BYTES`].
    #[error("the upload would be {0} bytes, and more than 8192 can destroy a badge")]
    TooLarge(usize),
    /// A block of the pictures spells the word that starts an upload.
    #[error("the pixels spell the word that starts an upload, which derails the open firmware")]
    FalseStart,
    /// There are this many messages, and not one to eight.
    #[error("a badge holds 1 to 8 messages, not {0}")]
    MessageCount(usize),
    /// A message has no columns.
    #[error("a message must have at least one column")]
    EmptyMessage,
    /// A badge has 11 or 12 rows, and not this many.
    #[error("a badge has 11 or 12 rows, not {0}")]
    Rows(u8),
    /// The speed is above 7.
    #[error("a speed is from 0 to 7, not {0}")]
    Speed(u8),
    /// The name is empty or longer than 20 bytes.
    #[error("a name is 1 to 20 bytes long")]
    Name,
    /// The PIN is not four digits.
    #[error("a PIN is four digits; put it in quotes if it starts with 0")]
    Pin,
}
