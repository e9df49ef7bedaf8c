//! From frames to the files that panels and previews take.

mod dictionary;
mod distance;
mod frame_coder;
mod gif;
mod lzw;
mod palette;
mod png;

use jpeg_encoder::{ChromaSubsamplingMethod, ColorType, Encoder};

pub use self::gif::{gif, gif_within};
pub use self::png::{enlarged_png, quick_png, tight_png};
use crate::render::{Frame, Size};

/// A baseline JPEG; `quality` is 1 to 100.
pub fn jpeg(frame: &Frame, quality: u8) -> Vec<u8> {
    jpeg_of_bytes(frame.bytes(), frame.size(), quality)
}

pub fn jpeg_of_bytes(rgb: &[u8], size: Size, quality: u8) -> Vec<u8> {
    let mut file = Vec::new();
    // Optimised tables stay off: with them this encoder writes a scan for each component, and
    // decoders for microcontrollers read only the first.
    let mut encoder = Encoder::new(&mut file, quality.clamp(1, 100));
    encoder.set_chroma_subsampling_method(ChromaSubsamplingMethod::Average);
    if let Err(error) = encoder.encode(rgb, size.width, size.height, ColorType::Rgb) {
        tracing::error!("cannot encode a JPEG of {size} pixels: {error}");
    }
    file
}
