//! JPEG, decoded at the smallest scale that still serves the panel.

mod eighth;
mod segments;

use jpeg_decoder::{CodingProcess, Decoder, PixelFormat};
use segments::{START_OF_SCAN, segments};

use super::{damaged, orientation};
use crate::render::RenderError;
use crate::render::media::limits::{Cost, check_scans, check_size};
use crate::render::media::scale::{Reducer, Target, Tile};

/// Decoded pixels along each side of a panel's pixel; with fewer, averaging them blurs.
const OVERSAMPLING: u32 = 2;
const MAX_DECODED_PIXELS: u32 = 8_000_000;

pub fn still(file: &[u8], target: Target) -> Result<Tile, RenderError> {
    let mut decoder = Decoder::new(file);
    decoder.read_info().map_err(damaged("JPEG"))?;
    let info = decoder.info().ok_or("no header").map_err(damaged("JPEG"))?;
    let (width, height) = (u32::from(info.width), u32::from(info.height));
    check_size(width, height, Cost::Streamed)?;
    if info.coding_process == CodingProcess::Lossless {
        return Err(RenderError::Invalid("lossless JPEG is not supported; save the picture as PNG".into()));
    }
    let orientation = orientation(decoder.exif_data());
    let divisor = divisor(width, height, target.before(orientation));
    check_scans(segments(file).filter(|segment| segment.marker == START_OF_SCAN).count())?;
    if info.coding_process == CodingProcess::DctProgressive {
        let fits_in_memory =
            check_size(width, height, Cost::Whole("a progressive JPEG in CMYK or with damage"));
        if (divisor == 8 || fits_in_memory.is_err())
            && let Some(rgb) = eighth::decode(file, width as usize, height as usize)
        {
            let (width, height) = (width.div_ceil(8), height.div_ceil(8));
            return Ok(Reducer::<3>::new(width, height, orientation, target).whole(&rgb, width));
        }
        fits_in_memory?;
    }
    let scaled = match divisor {
        1 => Ok((info.width, info.height)),
        _ => decoder.scale(width.div_ceil(divisor) as u16, height.div_ceil(divisor) as u16),
    };
    let (width, height) =
        scaled.map(|(width, height)| (width.into(), height.into())).map_err(damaged("JPEG"))?;
    let mut bytes = decoder.decode().map_err(damaged("JPEG"))?;
    Ok(match info.pixel_format {
        PixelFormat::L8 | PixelFormat::L16 => {
            Reducer::<1>::new(width, height, orientation, target).whole(&bytes, width)
        }
        PixelFormat::RGB24 => Reducer::<3>::new(width, height, orientation, target).whole(&bytes, width),
        PixelFormat::CMYK32 => {
            for [inks @ .., black] in bytes.as_chunks_mut::<4>().0 {
                *inks = inks.map(|ink| (u16::from(255 - ink) * u16::from(255 - *black) / 255) as u8);
                *black = 255;
            }
            Reducer::<4>::new(width, height, orientation, target).whole(&bytes, width)
        }
    })
}

/// By how much each side is reduced while decoding: 1, 2, 4 or 8.
fn divisor(width: u32, height: u32, target: Target) -> u32 {
    let ([kept_width, kept_height], shown) = target.place(width, height);
    let spare =
        (kept_width / u32::from(shown.width)).min(kept_height / u32::from(shown.height)) / OVERSAMPLING;
    let is_needed =
        |divisor: u32| divisor * 2 > spare && (width / divisor) * (height / divisor) <= MAX_DECODED_PIXELS;
    [1, 2, 4].into_iter().find(|&divisor| is_needed(divisor)).unwrap_or(8)
}
