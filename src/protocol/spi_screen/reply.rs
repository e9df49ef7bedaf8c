//! What a screen could send back. The firmware has code for all of it, and calls none.

use std::fmt;

use super::{Numbering, START_OF_FRAME};

const START_OF_RESPONSE: u8 = 0x7f;

/// A message from a screen.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reply {
    /// The eight-byte screen response.
    Response(Verdict),
    /// The answer to a ping, with the screen's own words.
    Pong(Verdict, String),
    /// An acknowledgement.
    Ack(Verdict),
    /// A refusal, with the screen's own words.
    Error(ErrorCode, String),
}

/// How a screen says that something went.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// It worked.
    Ok,
    /// It worked, with a reservation.
    Warning,
    /// It failed, for this reason if one was given.
    Error(Option<ErrorCode>),
}

impl Verdict {
    fn of_code(code: u8) -> Self {
        if code == 0 { Self::Ok } else { Self::Error(Some(ErrorCode(code))) }
    }

    fn of_status(status: u8) -> Self {
        match status {
            1 => Self::Warning,
            2 => Self::Error(None),
            code => Self::of_code(code),
        }
    }
}

impl Reply {
    /// The longest reply, in bytes.
    pub const LONGEST: usize = 262;

    /// Reads what came in during one transfer. `None` for an idle line, and for noise.
    pub fn decode(received: &[u8], numbering: Numbering) -> Option<Self> {
        let start = received.iter().position(|byte| ![0x00, 0xff].contains(byte))?;
        match received[start..] {
            // The description has 1 for a warning and 2 for an error; the firmware has error codes.
            [START_OF_RESPONSE, _, 0, 0, 0, status, 0, 0, ..] => Some(Self::Response(match numbering {
                Numbering::Spec => Verdict::of_status(status),
                Numbering::Firmware => Verdict::of_code(status),
            })),
            [START_OF_FRAME, kind, _, high, low, ref rest @ ..] => {
                let payload = rest.get(..u16::from_be_bytes([high, low]).into())?;
                match (kind.checked_sub(numbering.first_control())?, payload) {
                    (3, [status, text @ ..]) => Some(Self::Pong(Verdict::of_status(*status), counted(text)?)),
                    (4, [code]) => Some(Self::Ack(Verdict::of_code(*code))),
                    (5, [code, text @ ..]) => Some(Self::Error(ErrorCode(*code), counted(text)?)),
                    _ => None,
                }
            }
            _ => None,
        }
    }

    /// What it says of the message that it answers.
    pub fn verdict(&self) -> Verdict {
        match *self {
            Self::Response(verdict) | Self::Pong(verdict, _) | Self::Ack(verdict) => verdict,
            Self::Error(code, _) => Verdict::Error(Some(code)),
        }
    }

    /// The screen's own words; often none.
    pub fn text(&self) -> &str {
        match self {
            Self::Pong(_, text) | Self::Error(_, text) => text,
            Self::Response(_) | Self::Ack(_) => "",
        }
    }
}

fn counted(bytes: &[u8]) -> Option<String> {
    let (length, text) = bytes.split_first()?;
    (usize::from(*length) == text.len()).then(|| String::from_utf8_lossy(text).into_owned())
}

/// Why a screen refused a message. It prints as its name and number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ErrorCode(pub u8);

impl ErrorCode {
    /// The transfer did not start as a message does.
    pub const INVALID_SOF_MARKER: Self = Self(0x11);

    /// The name in the protocol's description.
    pub fn name(self) -> Option<&'static str> {
        Some(match self.0 {
            0x00 => "SUCCESS",
            0x01 => "UNKNOWN_MSG_TYPE",
            0x02 => "INVALID_FORMAT",
            0x04 => "IMAGE_ID_MISMATCH",
            0x05 => "PAYLOAD_LENGTH_MISMATCH",
            0x06 => "UNSUPPORTED_IMAGE_FORMAT",
            0x07 => "OUT_OF_MEMORY",
            0x08 => "INTERNAL_ERROR",
            0x09 => "INVALID_OPTION_INDEX",
            0x0a => "UNSUPPORTED_MESSAGE",
            0x10 => "HEADER_TOO_SHORT",
            0x11 => "INVALID_SOF_MARKER",
            0x12 => "INVALID_MESSAGE_TYPE",
            0x13 => "INVALID_LENGTH_FIELD",
            0x14 => "HEADER_LENGTH_MISMATCH",
            // Only newer firmware has this one, so the name is ours.
            0x15 => "SCREEN_ID_MISMATCH",
            0x20 => "TEXT_PAYLOAD_TOO_SHORT",
            0x21 => "TEXT_TOO_MANY_ITEMS",
            0x22 => "TEXT_INVALID_ROTATION",
            0x23 => "TEXT_ITEM_HEADER_TOO_SHORT",
            0x24 => "TEXT_ITEM_LENGTH_MISMATCH",
            0x25 => "TEXT_PAYLOAD_TRUNCATED",
            0x26 => "TEXT_LENGTH_CALCULATION_ERROR",
            0x30 => "IMAGE_START_TOO_SHORT",
            0x31 => "IMAGE_START_INVALID_ROTATION",
            0x32 => "IMAGE_START_INVALID_FORMAT",
            0x33 => "IMAGE_START_INVALID_RESOLUTION",
            0x40 => "IMAGE_CHUNK_TOO_SHORT",
            0x41 => "IMAGE_CHUNK_DATA_TRUNCATED",
            0x42 => "IMAGE_CHUNK_INVALID_LENGTH",
            0x50 => "IMAGE_END_TOO_SHORT",
            0x80 => "PING_REQUEST_NOT_EMPTY",
            0x81 => "PING_RESPONSE_TOO_SHORT",
            0x82 => "PING_RESPONSE_TEXT_TRUNCATED",
            0x90 => "ACK_TOO_SHORT",
            0x91 => "ERROR_TOO_SHORT",
            0x92 => "ERROR_TEXT_TRUNCATED",
            _ => return None,
        })
    }
}

impl fmt::Display for ErrorCode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({:#04x})", self.name().unwrap_or("an unknown error"), self.0)
    }
}
