//! JPEG, decoded at the smallest scale that still serves the panel.

use jpeg_decoder::{CodingProcess, Decoder, PixelFormat};

use super::{damaged, orientation};
use crate::render::RenderError;
use crate::render::media::limits::{Cost, check_scans, check_size};
use crate::render::media::scale::{Reducer, Target, Tile};

/// Decoded pixels along each side of a panel's pixel; with fewer, averaging them blurs.
const OVERSAMPLING: u32 = 2;
const MOST_DECODED_PIXELS: u32 = 8_000_000;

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
    if info.coding_process == CodingProcess::DctProgressive {
        check_size(width, height, Cost::Progressive)?;
    }
    check_scans(scan_count(file))?;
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
        |divisor: u32| divisor * 2 > spare && (width / divisor) * (height / divisor) <= MOST_DECODED_PIXELS;
    [1, 2, 4].into_iter().find(|&divisor| is_needed(divisor)).unwrap_or(8)
}

/// Stops at the picture's end: phones append depth maps and whole videos.
fn scan_count(file: &[u8]) -> usize {
    const START_OF_SCAN: u8 = 0xda;
    const END_OF_IMAGE: u8 = 0xd9;
    let (mut rest, mut scans) = (file, 0);
    while let Some(index) = rest.iter().position(|&byte| byte == 0xff) {
        rest = &rest[index + 1..];
        match *rest {
            [END_OF_IMAGE, ..] => break,
            // Stuffing, padding, restarts and the start of the image have no length.
            [0 | 1 | 0xff | 0xd0..=0xd8, ..] => {}
            [marker, high, low, ..] => {
                scans += usize::from(marker == START_OF_SCAN);
                rest = rest.get(1 + usize::from(u16::from_be_bytes([high, low]))..).unwrap_or_default();
            }
            _ => break,
        }
    }
    scans
}
