//! What crashes or bricks a badge.
//!
//! | Hazard | How it is avoided |
//! |---|---|
//! | An upload of over 8,192 bytes | `protocol` does not encode one |
//! | An upload of over 1,800 bytes to the open firmware | [`check_upload`], before the first write |
//! | Frames that need long writes, one after another | `control` leaves [`LONG_WRITE_GAP`] between them |
//! | A block of pixels that starts with `wang\0` | `protocol` does not encode one |
//! | A block after the end of an upload | None is added, and no PIN follows an upload |
//! | The open firmware's power-off, which only the button undoes | Off is a black picture |

use std::time::Duration;

use super::Firmware;
use crate::command::{Code, Problem};
use crate::protocol::badge::{BLOCK, EncodeError, Upload};

/// Bytes. The open firmware unpacks an upload into its RAM. On hardware 28 frames played, 2,968 bytes
/// rebooted the badge, and 7,328 left it hanging at every start.
const MAX_OPEN_UPLOAD: usize = 1800;
const UPLOAD_HEADER: usize = 64;

/// On hardware, 4.7 long writes a second dropped the link every 30 s, and 1.55 a second did not.
pub const LONG_WRITE_GAP: Duration = Duration::from_millis(650);

/// How many columns all messages of an upload can have together.
pub fn max_columns(firmware: Firmware, rows: u8) -> usize {
    match firmware {
        Firmware::Stock => Upload::most_columns(rows),
        Firmware::Open => (MAX_OPEN_UPLOAD / BLOCK * BLOCK - UPLOAD_HEADER) / usize::from(rows) * 8,
    }
}

/// Returns the upload's bytes if they are safe to send to this firmware.
pub fn check_upload(upload: &Upload, firmware: Firmware) -> Result<Vec<u8>, Problem> {
    let encoded = upload.encode();
    let length = match &encoded {
        Ok(bytes) => bytes.len(),
        Err(EncodeError::TooLarge(length)) => *length,
        Err(_) => 0,
    };
    if firmware == Firmware::Open && length > MAX_OPEN_UPLOAD {
        return Err(too_large(firmware, &format!("the upload would be {length} bytes")));
    }
    encoded.map_err(problem)
}

/// `what` says how large the upload is.
pub fn too_large(firmware: Firmware, what: &str) -> Problem {
    let consequence = match firmware {
        Firmware::Stock => "more than 8192 bytes can destroy a badge; use less text or fewer frames".into(),
        Firmware::Open => format!(
            "more than {MAX_OPEN_UPLOAD} bytes can leave the open firmware hanging at every start; use less, \
             or publish it to set/text or set/image, which stream any length unless `firmware` is stock"
        ),
    };
    Problem::new(Code::Unsafe, format!("{what}, and {consequence}"))
}

pub fn problem(error: EncodeError) -> Problem {
    let (code, fix) = match error {
        EncodeError::TooLarge(_) => (Code::Unsafe, "; use less text or fewer frames"),
        EncodeError::FalseStart => (Code::Unsafe, "; move the picture by a pixel"),
        EncodeError::MessageCount(_) => (Code::Limit, ""),
        _ => (Code::Invalid, ""),
    };
    Problem::new(code, format!("{error}{fix}"))
}
