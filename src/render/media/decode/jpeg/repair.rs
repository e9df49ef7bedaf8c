//! Completing what cameras leave out of a JPEG, as browsers do.

use super::eighth::Gap;
use super::segments::{END_OF_IMAGE, HUFFMAN_TABLES, START_OF_SCAN, Segment, segments};
use crate::render::{Frame, Size, media};

/// The file with the standard Huffman tables, if it has none: motion JPEG leaves them out.
pub fn with_standard_tables(file: &[u8]) -> Option<Vec<u8>> {
    let first = segments(file).find(|segment| matches!(segment.marker, HUFFMAN_TABLES | START_OF_SCAN))?;
    if first.marker == HUFFMAN_TABLES {
        return None;
    }
    // Our encoder writes the standard tables into every file.
    let donor = media::jpeg(&Frame::black(Size::new(1, 1)), 50);
    let (head, scans) = file.split_at(first.start(file));
    let mut parts = vec![head];
    for table in segments(&donor).filter(|segment| segment.marker == HUFFMAN_TABLES) {
        parts.push(&donor[table.start(&donor)..donor.len() - table.following.len()]);
    }
    parts.push(scans);
    Some(parts.concat())
}

/// The file with an ending, after which a decoder makes up the rest of the last scan.
///
/// A progressive file loses that scan instead, if earlier ones cover the whole picture.
pub fn with_ending(file: &[u8], segments: &[Segment], gap: Option<Gap>, is_progressive: bool) -> Vec<u8> {
    let has_means = |scan: &&Segment| matches!(scan.body, [.., 0, _, 0..=15]);
    let last_scan = segments.iter().rfind(|segment| segment.marker == START_OF_SCAN);
    let mut ended = Vec::new();
    match last_scan.filter(|scan| is_progressive && !has_means(scan)) {
        Some(scan) => ended.extend_from_slice(&file[..scan.start(file)]),
        None => {
            ended.extend_from_slice(file);
            let [first, end] = gap.map_or([0; 2], |gap| gap.restarts);
            ended.extend((first..end).flat_map(|number| [0xff, 0xd0 + (number % 8) as u8]));
        }
    }
    ended.extend([0xff, END_OF_IMAGE]);
    ended
}
