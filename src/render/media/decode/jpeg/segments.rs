//! The parts of a JPEG file.

pub const START_OF_SCAN: u8 = 0xda;
const END_OF_IMAGE: u8 = 0xd9;

pub struct Segment<'a> {
    pub marker: u8,
    pub body: &'a [u8],
    /// The rest of the file, which after a scan's header starts with its coded data.
    pub following: &'a [u8],
}

/// Stops at the picture's end: phones append depth maps and whole videos.
pub fn segments(mut rest: &[u8]) -> impl Iterator<Item = Segment<'_>> {
    std::iter::from_fn(move || {
        loop {
            rest = &rest[rest.iter().position(|&byte| byte == 0xff)? + 1..];
            match *rest {
                // Stuffing, padding, restarts and the start of the image have no length.
                [0 | 1 | 0xff | 0xd0..=0xd8, ..] => {}
                [marker, high, low, ..] if marker != END_OF_IMAGE => {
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
