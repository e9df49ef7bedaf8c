//! What a panel notifies.

use super::{Id, PanelType, Version};

/// One notification.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reply {
    /// The answer to [`Command::SetTime`](super::Command::SetTime).
    #[non_exhaustive]
    Info {
        /// The size.
        panel: PanelType,
        /// Whether it wants a password.
        locked: bool,
    },
    /// The answer to [`Command::GetVersions`](super::Command::GetVersions).
    Versions {
        /// Of the processor that drives the LEDs.
        mcu: Version,
        /// Of the Bluetooth module.
        radio: Version,
    },
    /// The answer to another command, or to one window of an upload.
    Ack(Id, Status),
}

/// The verdict in an ACK.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// A bad value or, after an upload's last window, a bad checksum.
    Refused,
    /// Done or, in an upload, ready for the next window.
    Accepted,
    /// The panel's memory is full.
    NoSpace,
    /// The upload is whole. A file that the panel already has gets this for every window.
    Complete,
    /// A status that no panel is known to send.
    Other(u8),
}

impl Reply {
    /// `None` for anything unknown, or shorter than it says.
    pub fn decode(bytes: &[u8]) -> Option<Self> {
        let (length, _) = bytes.split_first_chunk()?;
        match *bytes.get(2..usize::from(u16::from_le_bytes(*length)))? {
            [low, high, status] => {
                let status = match status {
                    0 => Status::Refused,
                    1 => Status::Accepted,
                    2 => Status::NoSpace,
                    3 => Status::Complete,
                    other => Status::Other(other),
                };
                Some(Self::Ack(Id([low, high]), status))
            }
            // The bytes between echo the time and the month, and the length differs by model.
            [0x01, 0x80, panel, ref rest @ ..] => {
                Some(Self::Info { panel: PanelType(panel), locked: rest.get(5) == Some(&1) })
            }
            [0x05, 0x80, a, b, c, d, ..] => Some(Self::Versions { mcu: Version(a, b), radio: Version(c, d) }),
            _ => None,
        }
    }

    /// The id of the message that this answers.
    pub fn id(self) -> Id {
        match self {
            Self::Info { .. } => Id([0x01, 0x80]),
            Self::Versions { .. } => Id([0x05, 0x80]),
            Self::Ack(id, _) => id,
        }
    }
}
