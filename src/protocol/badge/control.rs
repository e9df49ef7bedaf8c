//! What only the open firmware understands.

use std::{fmt, str::FromStr};

use super::{BLOCK, Brightness, EncodeError};

/// One write to [`CONTROL`](super::CONTROL).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Control {
    /// Only the button switches it on again.
    PowerOff,
    /// Restarts the firmware.
    Reboot,
    /// Whether it restarts after each upload.
    RebootAfterUpload(bool),
    /// Stops the stored messages so that frames can be shown, or goes back to them.
    Streaming(bool),
    /// Columns from the left, with bit 0 on top; those left out stay as they are. Fails unless streaming.
    Frame(Vec<u16>),
    /// Whether Bluetooth is on without a button press.
    AlwaysOn(bool),
    /// The advertised name, of up to 20 bytes.
    Rename(String),
    /// Writes the settings to flash.
    SaveSettings,
    /// Goes back to the default settings, until they are saved or the badge restarts.
    LoadDefaults,
    /// Takes effect at once.
    Brightness(Brightness),
}

impl Control {
    /// The whole write.
    pub fn encode(&self) -> Result<Vec<u8>, EncodeError> {
        Ok(match *self {
            Self::PowerOff => vec![0x01, 0x00],
            Self::RebootAfterUpload(on) => vec![0x01, 0x01, on.into()],
            Self::Reboot => vec![0x01, 0x02],
            Self::Streaming(on) => vec![0x02, (!on).into()],
            Self::Frame(ref columns) => {
                std::iter::once(0x03).chain(columns.iter().flat_map(|column| column.to_le_bytes())).collect()
            }
            Self::AlwaysOn(on) => vec![0x04, 0x00, on.into()],
            Self::Rename(ref name) if (1..=20).contains(&name.len()) => {
                [&[0x04, 0x01], name.as_bytes()].concat()
            }
            Self::Rename(_) => return Err(EncodeError::Name),
            Self::SaveSettings => vec![0x06],
            Self::LoadDefaults => vec![0x07],
            Self::Brightness(level) => vec![0x08, 0x01, level as u8],
        })
    }
}

/// The four digits that a badge shows in pairing mode, parsed from text. `Debug` hides them.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Pin([u8; 4]);

impl Pin {
    /// The write to [`UPLOAD`](super::UPLOAD) that allows uploads until the link drops.
    pub fn encode(self) -> [u8; BLOCK] {
        std::array::from_fn(|index| self.0.get(index).copied().unwrap_or(0))
    }
}

impl FromStr for Pin {
    type Err = EncodeError;

    fn from_str(digits: &str) -> Result<Self, EncodeError> {
        let digits = <[u8; 4]>::try_from(digits.as_bytes()).ok();
        digits.filter(|digits| digits.iter().all(u8::is_ascii_digit)).map(Self).ok_or(EncodeError::Pin)
    }
}

impl fmt::Debug for Pin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("<hidden>")
    }
}
