//! iDotMatrix panels, over Bluetooth LE.
//!
//! Start with [`Command`] for the short messages and [`Upload`] for pictures, animations and [`Text`].
//! The panel answers both with a [`Reply`]. [`Identity`] reads its advertisement.
//!
//! A message starts with its own length and an [`Opcode`], and may be cut into writes of any size.
//! Numbers are little-endian.

mod command;
mod hazard;
mod identity;
mod reply;
#[cfg(test)]
mod tests;
mod text;
mod upload;

pub use command::{
    Answer, Command, DateTime, DrawingMode, LOCATE_KEY, MOST_PIXELS, Mirror, Password, TimeOfDay,
    TimerAction, locate,
};
pub use hazard::Hazard;
pub use identity::{COMPANY_ID, Identity, Joint, Layout, PanelType, Shape};
pub use reply::{DeviceInfo, Opcode, Reply};
pub use text::{Glyph, GlyphFormat, Text, TextMode, TextPath, TextUse};
pub use upload::{
    Alarm, BLOCK, CAROUSEL_SLOTS, FirmwareUpdate, Media, PRESET_SLOTS, Progress, ScheduleEntry, Upload, Week,
};

/// Why a message cannot be built.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum EncodeError {
    /// The panel would refuse or ignore the value.
    #[error("{what} must be from {least} to {most} on this display, but is {found}")]
    OutOfRange {
        /// The value's name.
        what: &'static str,
        /// The lowest that the panel takes.
        least: usize,
        /// The highest that the panel takes.
        most: usize,
        /// What was given.
        found: usize,
    },
    /// The message would harm the panel.
    #[error("{0}")]
    Unsafe(Hazard),
}

/// Passes `value` on if it is within `range`.
fn within<T: Copy + Into<usize>>(
    what: &'static str,
    value: T,
    range: std::ops::RangeInclusive<usize>,
) -> Result<T, EncodeError> {
    let (least, most, found) = (*range.start(), *range.end(), value.into());
    if range.contains(&found) { Ok(value) } else { Err(EncodeError::OutOfRange { what, least, most, found }) }
}

/// Puts the length and the opcode before `parts`, which callers keep far below 64 KiB.
fn message(opcode: Opcode, parts: &[&[u8]]) -> Vec<u8> {
    let length = 4 + parts.iter().map(|part| part.len()).sum::<usize>();
    let mut message = Vec::with_capacity(length);
    message.extend((length as u16).to_le_bytes());
    message.extend(opcode.0);
    parts.iter().for_each(|part| message.extend_from_slice(part));
    message
}
