//! The first frame of an MJPEG stream, which is how most cameras offer their picture.

use crate::render::media::jpeg_length;

pub fn is_stream(mime_type: &str) -> bool {
    let mime_type = mime_type.trim().to_ascii_lowercase();
    mime_type.starts_with("multipart/") || ["mjpeg", "motion-jpeg"].iter().any(|end| mime_type.ends_with(end))
}

/// The first frame, once `bytes` hold all of it. The last `fresh` of them are new; none at the stream's end.
pub fn first_frame(bytes: &[u8], fresh: usize) -> Option<&[u8]> {
    /// A part's boundary and headers are within this many bytes.
    const MAX_HEAD: usize = 2048;
    const START_OF_JPEG: &[u8] = b"\xff\xd8\xff";
    let head = &bytes[..bytes.len().min(MAX_HEAD)];
    let start = find(head, START_OF_JPEG).into_iter().chain(find(head, b"\x89PNG")).min()?;
    let (head, body) = bytes.split_at(start);
    // Only what is new is searched, with enough before it for a boundary that was cut in two.
    let recent = body.len().saturating_sub(fresh + head.len() + 1);
    if body.starts_with(START_OF_JPEG)
        && find(&body[recent..], b"\xff\xd9").is_some()
        && let Some(length) = jpeg_length(body)
    {
        return Some(&body[..length]);
    }
    // Some cameras write no end marker. Their frame ends where the first line comes again.
    let boundary = head.trim_ascii_start().split(|byte| b"\r\n".contains(byte)).next().unwrap_or_default();
    if boundary.len() > 2
        && let Some(end) = find(&body[recent..], boundary)
    {
        return Some(body[..recent + end].trim_ascii_end());
    }
    (fresh == 0).then_some(body)
}

fn find(bytes: &[u8], wanted: &[u8]) -> Option<usize> {
    bytes.windows(wanted.len()).position(|window| window == wanted)
}
