//! JPEG, decoded at the smallest scale that still serves the panel.

mod eighth;
mod huffman;
mod repair;
mod segments;

use std::time::Duration;

use eighth::Blocks;
use jpeg_decoder::{CodingProcess, Decoder, PixelFormat};
pub use segments::jpeg_length;
use segments::{END_OF_IMAGE, START_OF_SCAN, Segment, segments};

use super::{Decoded, Sink, damaged, format::unsupported, orientation, partly_shown};
use crate::render::RenderError;
use crate::render::media::color_space::ColorSpace;
use crate::render::media::limits::{Cost, check_scans, check_size};
use crate::render::media::scale::{Reducer, Target};

/// Decoded pixels along each side of a panel's pixel; with fewer, averaging them blurs.
const OVERSAMPLING: u32 = 2;
const MAX_DECODED_PIXELS: u32 = 8_000_000;
/// The general decoder's own scaling does not keep the light of fine detail, so up to here it is not used.
const MAX_UNSCALED_PIXELS: u32 = 1_100_000;
/// Files have a few dozen, or one for each 64 kB of metadata.
const MAX_SEGMENTS: usize = 2_000;

/// Decoded pixels of one, three or four bytes.
struct Pixels {
    width: u32,
    height: u32,
    bytes: Vec<u8>,
}

pub fn still(file: &[u8], target: Target, sink: Sink) -> Decoded {
    let repaired = repair::with_standard_tables(file);
    let file = repaired.as_deref().unwrap_or(file);
    let segments: Vec<Segment> = segments(file).take(MAX_SEGMENTS).collect();
    check_kind(&segments)?;
    let mut header = Decoder::new(file);
    header.read_info().map_err(damaged("JPEG"))?;
    let info = header.info().ok_or("no header").map_err(damaged("JPEG"))?;
    let (width, height) = (u32::from(info.width), u32::from(info.height));
    check_size(width, height, Cost::Streamed)?;
    check_scans(segments.iter().filter(|segment| segment.marker == START_OF_SCAN).count())?;
    if segments.len() == MAX_SEGMENTS {
        return Err(damaged("JPEG")("it has too many segments"));
    }
    let orientation = orientation(header.exif_data());
    let is_progressive = info.coding_process == CodingProcess::DctProgressive;
    let fits_in_memory = match is_progressive {
        true => check_size(width, height, Cost::Whole("a progressive JPEG in CMYK or with damage")),
        false => Ok(()),
    };
    let divisor = divisor(width, height, target.before(orientation));
    let wants_eighth = divisor == 8 || fits_in_memory.is_err();
    let is_cut = segments.last().is_none_or(|segment| segment.marker != END_OF_IMAGE);

    // Reading the blocks also tells how much of a file without an end marker is there.
    let blocks = (wants_eighth || is_cut).then(|| Blocks::read(&segments, width as usize, height as usize));
    let blocks = blocks.flatten().filter(|blocks| is_cut || blocks.gap.is_none());
    let gap = blocks.as_ref().and_then(|blocks| blocks.gap);
    let whole_rows = gap.map_or(height, |gap| height.min(gap.whole_rows as u32));
    if whole_rows < height.div_ceil(2) {
        return Err(damaged("JPEG")("more than half of it is missing"));
    }
    let mut pixels = match blocks.as_ref().filter(|_| wants_eighth).and_then(Blocks::colors) {
        Some(bytes) => Pixels { width: width.div_ceil(8), height: height.div_ceil(8), bytes },
        None => {
            fits_in_memory?;
            let ended = (is_cut && blocks.is_some())
                .then(|| repair::with_ending(file, &segments, gap, is_progressive));
            let divisor = if width * height <= MAX_UNSCALED_PIXELS { 1 } else { divisor };
            decode(ended.as_deref().unwrap_or(file), width.div_ceil(divisor), height.div_ceil(divisor))?
        }
    };
    let row_bytes = pixels.bytes.len() / pixels.height as usize;
    pixels.bytes[(whole_rows * pixels.height / height) as usize * row_bytes..].fill(0);

    let mut reducer = Reducer::new(pixels.width, pixels.height, orientation, target).always_averaging();
    let tile = match row_bytes / pixels.width as usize {
        1 => reducer.whole::<1>(&pixels.bytes, pixels.width),
        3 => reducer.whole::<3>(&pixels.bytes, pixels.width),
        _ => reducer.whole::<4>(&pixels.bytes, pixels.width),
    };
    sink(ColorSpace::of_icc_profile(icc_profile(&segments).as_deref()).to_srgb(tile), Duration::ZERO)?;
    Ok((whole_rows < height).then(|| partly_shown("JPEG")))
}

/// Names the kinds of JPEG that browsers do not read either.
fn check_kind(segments: &[Segment]) -> Result<(), RenderError> {
    for segment in segments {
        return Err(unsupported(match (segment.marker, segment.body) {
            (0xc0..=0xc2, [12, ..]) => "a 12-bit JPEG",
            (0xc0..=0xc2, _) => break,
            (0xc3, _) => "a lossless JPEG",
            (0xc5..=0xc7 | 0xde, _) => "a hierarchical JPEG",
            (0xc9..=0xcf, _) => "a JPEG with arithmetic coding",
            (0xf7, _) => "a JPEG-LS picture",
            _ => continue,
        }));
    }
    Ok(())
}

/// A profile is cut into numbered pieces, which may come after the frame's header.
fn icc_profile(segments: &[Segment]) -> Option<Vec<u8>> {
    let bodies = segments.iter().filter(|segment| segment.marker == 0xe2).map(|segment| segment.body);
    let mut pieces: Vec<_> =
        bodies.filter_map(|body| body.strip_prefix(b"ICC_PROFILE\0")?.split_at_checked(2)).collect();
    pieces.sort_by_key(|(number_and_count, _)| number_and_count[0]);
    (!pieces.is_empty()).then(|| pieces.iter().flat_map(|(_, piece)| *piece).copied().collect())
}

/// With the general decoder, at `width` by `height` pixels or somewhat more.
fn decode(file: &[u8], width: u32, height: u32) -> Result<Pixels, RenderError> {
    let mut decoder = Decoder::new(file);
    decoder.read_info().map_err(damaged("JPEG"))?;
    let info = decoder.info().ok_or("no header").map_err(damaged("JPEG"))?;
    let (width, height) = match (width as u16, height as u16) {
        size if size == (info.width, info.height) => size,
        (width, height) => decoder.scale(width, height).map_err(damaged("JPEG"))?,
    };
    let mut bytes = decoder.decode().map_err(damaged("JPEG"))?;
    if info.pixel_format == PixelFormat::CMYK32 {
        for [inks @ .., black] in bytes.as_chunks_mut::<4>().0 {
            *inks = inks.map(|ink| (u16::from(255 - ink) * u16::from(255 - *black) / 255) as u8);
            *black = 255;
        }
    }
    Ok(Pixels { width: width.into(), height: height.into(), bytes })
}

/// By how much each side may be reduced while decoding: 1, 2, 4 or 8.
fn divisor(width: u32, height: u32, target: Target) -> u32 {
    let ([kept_width, kept_height], shown) = target.place(width, height);
    let spare =
        (kept_width / u32::from(shown.width)).min(kept_height / u32::from(shown.height)) / OVERSAMPLING;
    let is_needed =
        |divisor: u32| divisor * 2 > spare && (width / divisor) * (height / divisor) <= MAX_DECODED_PIXELS;
    [1, 2, 4].into_iter().find(|&divisor| is_needed(divisor)).unwrap_or(8)
}
