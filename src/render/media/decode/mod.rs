//! From a file's bytes to its frames, each reduced before the next is read.

mod format;
mod gif;
mod jpeg;
mod png;
mod svg;
mod webp;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::{fmt::Display, io::Cursor, time::Duration};

use image::{DynamicImage, ImageDecoder, codecs::bmp::BmpDecoder, metadata::Orientation};

pub use self::format::{Format, other_format};
pub use self::jpeg::jpeg_length;
use super::limits::{Cost, check_size};
use super::scale::{Reducer, Target, Tile, premultiply};
use crate::render::RenderError;

/// Takes each frame and how long it stays.
pub type Sink<'a> = &'a mut dyn FnMut(Tile, Duration) -> Result<(), RenderError>;

/// On success, a warning if part of the picture is missing.
pub type Decoded = Result<Option<String>, RenderError>;

pub fn frames(file: &[u8], target: Target, sink: Sink) -> Decoded {
    // The WebP decoder is known to panic on some damaged animations, and the others may too.
    catch_unwind(AssertUnwindSafe(|| by_format(file, target, sink)))
        .unwrap_or_else(|_| Err(damaged("picture")("its decoder gave up")))
}

fn by_format(file: &[u8], target: Target, sink: Sink) -> Decoded {
    match Format::of(file).ok_or_else(|| format::not_a_picture(file))? {
        Format::Png => png::frames(file, target, sink),
        Format::Gif => gif::frames(file, target, sink),
        Format::WebP => webp::frames(file, target, sink),
        Format::Jpeg => jpeg::still(file, target, sink),
        Format::Svg => svg::still(file, target, sink),
        Format::Bmp => {
            let decoder = BmpDecoder::new(Cursor::new(file)).map_err(damaged("BMP"))?;
            sink(whole_still(decoder, "BMP", "a BMP", target)?, Duration::ZERO).map(|()| None)
        }
    }
}

pub fn no_frames() -> RenderError {
    RenderError::Invalid("the picture has no frames; save it again".into())
}

fn damaged<E: Display>(format: &'static str) -> impl Fn(E) -> RenderError {
    move |error| {
        RenderError::Invalid(format!("the {format} is damaged or cut short ({error}); save or send it again"))
    }
}

fn partly_shown(format: &str) -> String {
    format!("the {format} is damaged or cut short, so part of it is missing; save or send it again")
}

/// Files that ask for no delay are made for browsers, which show such frames for 100 ms.
fn frame_delay(written: Duration) -> Duration {
    if written <= Duration::from_millis(10) { Duration::from_millis(100) } else { written }
}

/// Some programs copy the block from a JPEG, along with the prefix that it has there.
fn orientation(exif: Option<&[u8]>) -> Orientation {
    exif.map(|exif| exif.strip_prefix(b"Exif\0\0").unwrap_or(exif))
        .and_then(Orientation::from_exif_chunk)
        .unwrap_or(Orientation::NoTransforms)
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
    let orientation = orientation(decoder.exif_metadata().unwrap_or_default().as_deref());
    let mut reducer = Reducer::new(width, height, orientation, target);
    Ok(match DynamicImage::from_decoder(decoder).map_err(damaged(format))? {
        DynamicImage::ImageRgb8(rgb) => reducer.whole::<3>(&rgb, width),
        other => {
            let mut rgba = other.into_rgba8();
            premultiply(&mut rgba);
            reducer.whole::<4>(&rgba, width)
        }
    })
}

/// An animation that breaks off after a whole frame plays up to there.
fn animation(frames: image::Frames, format: &'static str, target: Target, sink: Sink) -> Decoded {
    let mut reducer = None;
    for frame in frames {
        let frame = match frame {
            Ok(frame) => frame,
            Err(_) if reducer.is_some() => return Ok(Some(partly_shown(format))),
            Err(error) => return Err(damaged(format)(error)),
        };
        let delay = frame_delay(frame.delay().into());
        let mut rgba = frame.into_buffer();
        premultiply(&mut rgba);
        let (width, height) = rgba.dimensions();
        let reducer =
            reducer.get_or_insert_with(|| Reducer::new(width, height, Orientation::NoTransforms, target));
        sink(reducer.whole::<4>(&rgba, width), delay)?;
    }
    Ok(None)
}
