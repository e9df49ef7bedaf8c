//! iPixel Color panels, over Bluetooth LE.
//!
//! Every message is its own length, an [`Id`] and arguments; integers are little-endian. A message
//! may be cut into writes anywhere, and each write must ask for a response. Start with [`Command`]
//! for settings, [`upload()`] for pictures and text, and [`Reply`] for what comes back.

mod command;
mod panel;
mod reply;
#[cfg(test)]
mod tests;
mod text;
mod upload;

pub use command::{Command, DiyMode, Password, TimerAction};
pub use panel::{Announcement, PanelType, Version};
pub use reply::{Reply, Status};
pub use text::{Align, Effect, Glyph, Text};
pub use upload::{Content, LIVE_FRAME, live_frame, upload};

/// The 16-bit UUID of the GATT service. It is not advertised.
pub const SERVICE: u16 = 0x00fa;
/// The characteristic that takes messages.
pub const WRITE: u16 = 0xfa02;
/// The characteristic that notifies replies.
pub const NOTIFY: u16 = 0xfa03;
/// How a panel's advertised name starts.
pub const NAME_PREFIX: &str = "LED_BLE";
/// The company id of a panel's manufacturer data.
pub const COMPANY: u16 = 0x5254;
/// The slots that survive a power cut.
pub const SLOTS: std::ops::RangeInclusive<u8> = 1..=100;
/// An upload to this slot shows at once, halts the program list, and is lost at power-off.
pub const LIVE_SLOT: u8 = 0;
/// An upload to this slot shows at once on most panels. With firmware 15.22 it joins the earlier ones.
pub const SHOW_SLOT: u8 = 0x65;

/// The two bytes that say what a message is. A reply repeats them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Id(pub [u8; 2]);

/// Why a message cannot be encoded.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum EncodeError {
    /// A number, or the length of a list, is more or less than a panel takes.
    #[error("{what} must be from {least} to {most}, not {found}")]
    OutOfRange {
        /// What the number is.
        what: &'static str,
        /// The least that is allowed.
        least: usize,
        /// The most that is allowed.
        most: usize,
        /// What was given.
        found: usize,
    },
    /// No fixed-size glyph format has these sides.
    #[error("there is no glyph format of {width}x{height}")]
    GlyphSize {
        /// Pixels.
        width: u8,
        /// Pixels.
        height: u8,
    },
    /// A password is not four or six digits.
    #[error("a password is four or six digits; put it in quotes if it starts with 0")]
    Password,
}

fn within(what: &'static str, found: impl Into<usize>, least: usize, most: usize) -> Result<(), EncodeError> {
    match found.into() {
        found if (least..=most).contains(&found) => Ok(()),
        found => Err(EncodeError::OutOfRange { what, least, most, found }),
    }
}

/// Callers keep `arguments` short enough for the 16-bit length.
fn message(id: Id, arguments: &[u8]) -> Vec<u8> {
    [&(arguments.len() as u16 + 4).to_le_bytes(), &id.0, arguments].concat()
}
