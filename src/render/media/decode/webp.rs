//! WebP, still or animated.

use std::{io::Cursor, time::Duration};

use image::{AnimationDecoder, ImageDecoder, codecs::webp::WebPDecoder};

use super::{Decoded, Sink, animation, damaged, whole_still};
use crate::render::media::color_space::ColorSpace;
use crate::render::media::limits::check_animation;
use crate::render::media::scale::Target;

pub fn frames(file: &[u8], target: Target, sink: Sink) -> Decoded {
    let mut decoder = WebPDecoder::new(Cursor::new(file)).map_err(damaged("WebP"))?;
    let profile = chunks(file).find(|(name, _)| *name == b"ICCP").map(|(_, body)| body);
    let colors = ColorSpace::of_icc_profile(profile);
    let mut sink = |tile, delay| sink(colors.to_srgb(tile), delay);
    if !decoder.has_animation() {
        return sink(whole_still(decoder, "WebP", "a WebP", target)?, Duration::ZERO).map(|()| None);
    }
    let (width, height) = decoder.dimensions();
    check_animation(width, height, chunks(file).filter(|(name, _)| *name == b"ANMF").count())?;
    // Without a background, the decoder does not dispose of frames.
    decoder.set_background_color(image::Rgba([0; 4])).map_err(damaged("WebP"))?;
    animation(decoder.into_frames(), "WebP", target, &mut sink)
}

/// The name and the body of each RIFF chunk.
fn chunks(file: &[u8]) -> impl Iterator<Item = (&[u8; 4], &[u8])> {
    let mut rest = file.get(12..);
    std::iter::from_fn(move || {
        let (name, after) = rest?.split_first_chunk()?;
        let (length, after) = after.split_first_chunk()?;
        let length = u32::from_le_bytes(*length);
        rest = after.get(length.checked_next_multiple_of(2)? as usize..);
        Some((name, after.get(..length as usize).unwrap_or(after)))
    })
}
