//! What a device sends.

use super::{CRC, HEADER_LENGTH, SYNC, kind};

/// Reports have up to three bytes. Believing a header that claims thousands would swallow every
/// button press until that many had come.
const MAX_PAYLOAD_LEN: usize = 32;

/// A packet from the device.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Report {
    /// The button with this id was pressed. Releases are not reported.
    Button(u8),
    /// The device describes itself. Known firmware never does, and it cannot be asked to.
    Info {
        /// From 0 to 255.
        brightness: u8,
        /// Of the firmware; only the longer of the two layouts has it.
        version: Option<u16>,
    },
}

/// Finds the reports in a byte stream, however it is cut up and whatever lies between them.
#[derive(Clone, Debug, Default)]
pub struct Decoder {
    unfinished: Vec<u8>,
}

impl Decoder {
    /// Takes the stream's next bytes, and returns the reports that they complete.
    pub fn push(&mut self, bytes: &[u8]) -> Vec<Report> {
        self.unfinished.extend_from_slice(bytes);
        let mut reports = Vec::new();
        let mut rest = self.unfinished.as_slice();
        while let Some((header, after)) = rest.split_first_chunk::<HEADER_LENGTH>() {
            let length = usize::from(u16::from_le_bytes([header[4], header[5]]));
            if header[..2] != SYNC || length > MAX_PAYLOAD_LEN || CRC.checksum(&header[..8]) != header[8] {
                rest = &rest[1..];
                continue;
            }
            let Some((payload, after)) = after.split_at_checked(length) else { break };
            reports.extend(report(header[3], payload));
            rest = after;
        }
        self.unfinished = rest.to_vec();
        reports
    }
}

fn report(kind: u8, payload: &[u8]) -> Option<Report> {
    match (kind, payload) {
        (kind::BUTTON, &[button, ..]) => Some(Report::Button(button)),
        (kind::INFO, &[brightness]) => Some(Report::Info { brightness, version: None }),
        (kind::INFO, &[low, high, brightness, ..]) => {
            Some(Report::Info { brightness, version: Some(u16::from_le_bytes([low, high])) })
        }
        _ => None,
    }
}
