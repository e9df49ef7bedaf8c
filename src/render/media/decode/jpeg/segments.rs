//! The parts of a JPEG file.

pub const HUFFMAN_TABLES: u8 = 0xc4;
pub const START_OF_SCAN: u8 = 0xda;
pub const END_OF_IMAGE: u8 = 0xd9;

pub struct Segment<'a> {
    pub marker: u8,
    pub body: &'a [u8],
    /// The rest of the file, which after a scan's header starts with its coded data.
    pub following: &'a [u8],
}

impl Segment<'_> {
    /// Where its marker is in `file`.
    pub fn start(&self, file: &[u8]) -> usize {
        file.len() - self.following.len() - self.body.len() - 4
    }
}

/// Stops after the end marker, if there is one: phones append depth maps and whole videos.
pub fn segments(mut rest: &[u8]) -> impl Iterator<Item = Segment<'_>> {
    std::iter::from_fn(move || {
        loop {
            rest = &rest[next_marker(rest)? + 1..];
            match *rest {
                // Stuffing, padding, restarts and the start of the image have no length.
                [0 | 1 | 0xff | 0xd0..=0xd8, ..] => {}
                [END_OF_IMAGE, ref following @ ..] => {
                    rest = &[];
                    return Some(Segment { marker: END_OF_IMAGE, body: &[], following });
                }
                [marker, high, low, ..] => {
                    let (segment, following) =
                        rest.split_at_checked(1 + usize::from(u16::from_be_bytes([high, low])))?;
                    rest = following;
                    return Some(Segment { marker, body: segment.get(3..)?, following });
                }
                _ => return None,
            }
        }
    })
}

/// The position of the next 0xff. `contains` searches many bytes at a time, and `position` does not.
fn next_marker(bytes: &[u8]) -> Option<usize> {
    const STRIDE: usize = 32;
    let start = bytes.chunks(STRIDE).position(|chunk| chunk.contains(&0xff))? * STRIDE;
    Some(start + bytes[start..].iter().position(|&byte| byte == 0xff)?)
}

/// The length of the JPEG with which `bytes` start, if they hold all of it.
pub fn jpeg_length(bytes: &[u8]) -> Option<usize> {
    let end = segments(bytes).find(|segment| segment.marker == END_OF_IMAGE)?;
    Some(bytes.len() - end.following.len())
}
