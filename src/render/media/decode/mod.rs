//! From a file's bytes to its frames, each reduced before the next is read.

mod gif;
mod jpeg;
mod lzw;
mod png;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::{fmt::Display, io::Cursor, time::Duration};

use image::codecs::{bmp::BmpDecoder, webp::WebPDecoder};
use image::{AnimationDecoder, DynamicImage, ImageDecoder, ImageFormat, metadata::Orientation};

use super::limits::{Cost, check_animation, check_size};
use super::scale::{Reducer, Target, Tile, premultiply};
use crate::render::RenderError;

/// Takes each frame and how long it stays.
pub type Sink<'a> = &'a mut dyn FnMut(Tile, Duration) -> Result<(), RenderError>;

pub fn frames(file: &[u8], target: Target, sink: Sink) -> Result<(), RenderError> {
    // The WebP decoder is known to panic on some damaged animations, and the others may too.
    catch_unwind(AssertUnwindSafe(|| by_format(file, target, sink)))
        .unwrap_or_else(|_| Err(damaged("picture")("its decoder gave up")))
}

fn by_format(file: &[u8], target: Target, sink: Sink) -> Result<(), RenderError> {
    match image::guess_format(file) {
        Ok(ImageFormat::Png) => png::frames(file, target, sink),
        Ok(ImageFormat::Gif) => gif::frames(file, target, sink),
        Ok(ImageFormat::WebP) => webp_frames(file, target, sink),
        Ok(ImageFormat::Jpeg) => sink(jpeg::still(file, target)?, Duration::ZERO),
        Ok(ImageFormat::Bmp) => {
            let decoder = BmpDecoder::new(Cursor::new(file)).map_err(damaged("BMP"))?;
            sink(whole_still(decoder, "BMP", "a BMP", target)?, Duration::ZERO)
        }
        _ => Err(not_a_picture(file)),
    }
}

pub fn no_frames() -> RenderError {
    RenderError::Invalid("the picture has no frames; save it again".into())
}

fn not_a_picture(file: &[u8]) -> RenderError {
    let start = &file[..file.len().min(64)];
    let hint = if file.is_empty() {
        "it is empty"
    } else if start.get(4..8) == Some(b"ftyp") {
        "convert HEIC, AVIF and video to one of these"
    } else if start.trim_ascii_start().starts_with(b"<") {
        "it looks like a web page or an SVG drawing"
    } else if start.iter().all(|byte| byte.is_ascii_graphic() || byte.is_ascii_whitespace()) {
        "send the file's bytes (mosquitto_pub -f FILE), or JSON with \"url\", \"file\" or \"base64\""
    } else {
        "convert it to one of these"
    };
    RenderError::Invalid(format!("the picture is not a PNG, JPEG, GIF, WebP or BMP; {hint}"))
}

fn damaged<E: Display>(format: &'static str) -> impl Fn(E) -> RenderError {
    move |error| {
        RenderError::Invalid(format!("the {format} is damaged or cut short ({error}); save or send it again"))
    }
}

/// Files that ask for no delay are made for browsers, which show such frames for 100 ms.
fn frame_delay(written: Duration) -> Duration {
    if written <= Duration::from_millis(10) { Duration::from_millis(100) } else { written }
}

fn orientation(exif: Option<&[u8]>) -> Orientation {
    exif.and_then(Orientation::from_exif_chunk).unwrap_or(Orientation::NoTransforms)
}

fn webp_frames(file: &[u8], target: Target, sink: Sink) -> Result<(), RenderError> {
    let mut decoder = WebPDecoder::new(Cursor::new(file)).map_err(damaged("WebP"))?;
    if !decoder.has_animation() {
        return sink(whole_still(decoder, "WebP", "a WebP", target)?, Duration::ZERO);
    }
    let (width, height) = decoder.dimensions();
    check_animation(width, height, riff_chunks(file).filter(|&name| name == b"ANMF").count())?;
    // Without a background, the decoder does not dispose of frames.
    decoder.set_background_color(image::Rgba([0; 4])).map_err(damaged("WebP"))?;
    animation(decoder.into_frames(), "WebP", target, sink)
}

fn riff_chunks(file: &[u8]) -> impl Iterator<Item = &[u8; 4]> {
    let mut rest = file.get(12..);
    std::iter::from_fn(move || {
        let (name, after) = rest?.split_first_chunk()?;
        let (length, after) = after.split_first_chunk()?;
        let padded = u32::from_le_bytes(*length).checked_next_multiple_of(2)?;
        rest = after.get(padded as usize..);
        Some(name)
    })
}

/// For formats that cannot be read row by row. `kind` is how the limit's message names the file.
fn whole_still(
    mut decoder: impl ImageDecoder,
    format: &'static str,
    kind: &'static str,
    target: Target,
) -> Result<Tile, RenderError> {
    let (width, height) = decoder.dimensions();
    check_size(width, height, Cost::Whole(kind))?;
    let orientation = decoder.orientation().unwrap_or(Orientation::NoTransforms);
    Ok(match DynamicImage::from_decoder(decoder).map_err(damaged(format))? {
        DynamicImage::ImageRgb8(rgb) => {
            Reducer::<3>::new(width, height, orientation, target).whole(&rgb, width)
        }
        other => {
            let mut rgba = other.into_rgba8();
            premultiply(&mut rgba);
            Reducer::<4>::new(width, height, orientation, target).whole(&rgba, width)
        }
    })
}

fn animation(
    frames: image::Frames,
    format: &'static str,
    target: Target,
    sink: Sink,
) -> Result<(), RenderError> {
    for frame in frames {
        let frame = frame.map_err(damaged(format))?;
        let delay = frame_delay(frame.delay().into());
        let mut rgba = frame.into_buffer();
        premultiply(&mut rgba);
        let mut reducer = Reducer::<4>::new(rgba.width(), rgba.height(), Orientation::NoTransforms, target);
        sink(reducer.whole(&rgba, rgba.width()), delay)?;
    }
    Ok(())
}
