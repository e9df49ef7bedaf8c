//! PNG, row by row where the file allows.

use std::{io::Cursor, time::Duration};

use image::codecs::png::PngDecoder;
use png::{BitDepth, ColorType, Transformations};

use super::{Decoded, Sink, animation, damaged, orientation, whole_still};
use crate::render::RenderError;
use crate::render::media::color_space::ColorSpace;
use crate::render::media::limits::{Cost, check_animation, check_size};
use crate::render::media::scale::{Reducer, Target, Tile, premultiply};

type Reader<'a> = png::Reader<Cursor<&'a [u8]>>;

pub fn frames(file: &[u8], target: Target, sink: Sink) -> Decoded {
    let mut decoder = png::Decoder::new(Cursor::new(file));
    decoder.set_ignore_text_chunk(true);
    decoder.set_transformations(Transformations::normalize_to_color8());
    let (width, height) = decoder.read_header_info().map_err(damaged("PNG"))?.size();
    check_size(width, height, Cost::Streamed)?;
    let reader = decoder.read_info().map_err(damaged("PNG"))?;
    let info = reader.info();
    let colors = match info.coding_independent_code_points {
        Some(codes) => ColorSpace::of_codes(codes.color_primaries, codes.transfer_function),
        None => ColorSpace::of_icc_profile(info.icc_profile.as_deref()),
    };
    let mut sink = |tile, delay| sink(colors.to_srgb(tile), delay);
    let whole =
        || PngDecoder::with_limits(Cursor::new(file), image::Limits::default()).map_err(damaged("PNG"));
    // A 16-bit animation, which the decoder cannot compose, shows its first picture.
    if let Some(control) = info.animation_control.filter(|_| info.bit_depth != BitDepth::Sixteen) {
        check_animation(width, height, control.num_frames as usize)?;
        let frames = image::AnimationDecoder::into_frames(whole()?.apng().map_err(damaged("PNG"))?);
        return animation(frames, "PNG", target, &mut sink);
    }
    let tile = match reader.output_color_type().0 {
        _ if info.interlaced => whole_still(whole()?, "PNG", "an interlaced PNG", target),
        ColorType::Grayscale => rows::<1>(reader, target),
        ColorType::Rgb | ColorType::Indexed => rows::<3>(reader, target),
        ColorType::GrayscaleAlpha | ColorType::Rgba => rows::<4>(reader, target),
    };
    sink(tile?, Duration::ZERO).map(|()| None)
}

fn rows<const CHANNELS: usize>(mut reader: Reader, target: Target) -> Result<Tile, RenderError> {
    let (info, color) = (reader.info(), reader.output_color_type().0);
    let orientation = orientation(info.exif_metadata.as_deref());
    let mut reducer = Reducer::new(info.width, info.height, orientation, target);
    let mut rgba = Vec::new();
    while let Some(row) = reader.next_row().map_err(damaged("PNG"))? {
        rgba.clear();
        match color {
            ColorType::Rgba => rgba.extend_from_slice(row.data()),
            ColorType::GrayscaleAlpha => {
                rgba.extend(
                    row.data().as_chunks().0.iter().flat_map(|&[grey, alpha]| [grey, grey, grey, alpha]),
                );
            }
            _ => {
                reducer.push::<CHANNELS>(row.data());
                continue;
            }
        }
        premultiply(&mut rgba);
        reducer.push::<4>(&rgba);
    }
    Ok(reducer.finish())
}
