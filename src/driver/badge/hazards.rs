//! What crashes or bricks a badge.
//!
//! | Hazard | How it is avoided |
//! |---|---|
//! | An upload of over 8,192 bytes | `protocol` does not encode one |
//! | A block of pixels that starts with `wang\0` | `protocol` does not encode one |
//! | A block after the end of an upload | None is added, and no PIN follows an upload |
//! | The open firmware's power-off, which only the button undoes | Off is a black picture |

use crate::command::{Code, Problem};
use crate::protocol::badge::EncodeError;

pub fn problem(error: EncodeError) -> Problem {
    let (code, fix) = match error {
        EncodeError::TooLarge(_) => (Code::Unsafe, "; use less text or fewer frames"),
        EncodeError::FalseStart => (Code::Unsafe, "; move the picture by a pixel"),
        EncodeError::MessageCount(_) => (Code::Limit, ""),
        _ => (Code::Invalid, ""),
    };
    Problem::new(code, format!("{error}{fix}"))
}
