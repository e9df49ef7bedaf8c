//! What a panel sends.

use super::Shape;

/// Bytes 2 and 3 of a message, which its reply repeats. Nothing else ties the two together.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Opcode(pub [u8; 2]);

impl Opcode {
    pub(super) const TIME: Self = Self([0x01, 0x80]);
}

/// One notification.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reply {
    /// The answer to setting the time and, on some panels, to asking for it.
    Info(DeviceInfo),
    /// For a command, 1 is accepted and 0 refused. For a block, see [`Upload::progress`](super::Upload::progress).
    Status(Opcode, u8),
}

/// What a panel says about itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DeviceInfo {
    /// Major and minor version.
    pub firmware: [u8; 2],
    /// `None` for a screen type that is not known.
    pub shape: Option<Shape>,
    /// Whether a password is set.
    pub protected: bool,
}

impl Reply {
    /// `None` for anything that is not a reply.
    pub fn decode(bytes: &[u8]) -> Option<Self> {
        match *bytes {
            [_, 0, 0x01, 0x80, major, minor, _, screen, password, ..] => Some(Self::Info(DeviceInfo {
                firmware: [major, minor],
                shape: Shape::from_code(screen),
                protected: password != 0,
            })),
            [_, 0, command, group, status, ..] => Some(Self::Status(Opcode([command, group]), status)),
            _ => None,
        }
    }

    /// The status, if this answers a message with `opcode`. Device info counts as accepting the time.
    pub fn status_of(self, opcode: Opcode) -> Option<u8> {
        match self {
            Self::Info(_) => (opcode == Opcode::TIME).then_some(1),
            Self::Status(answered, status) => (answered == opcode).then_some(status),
        }
    }
}
