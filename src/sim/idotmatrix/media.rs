//! The panel's picture decoders, as fussy as the real ones.

use std::time::Duration;

use crate::protocol::idotmatrix::Hazard;
use crate::render::{Frame, Picture, Size};

/// A truecolour PNG, or raw RGB.
pub fn still(payload: &[u8], size: Size) -> Result<Frame, Hazard> {
    let frame =
        if payload.starts_with(b"\x89PNG") { png(payload, size) } else { Frame::from_bytes(size, payload) };
    frame.ok_or(Hazard::IrregularPng)
}

fn png(file: &[u8], size: Size) -> Option<Frame> {
    let mut reader = png::Decoder::new(std::io::Cursor::new(file)).read_info().ok()?;
    let info = reader.info();
    let wanted = (size.width.into(), size.height.into(), png::ColorType::Rgb, png::BitDepth::Eight);
    if (info.width, info.height, info.color_type, info.bit_depth) != wanted {
        return None;
    }
    let mut bytes = vec![0; size.area() * 3];
    reader.next_frame(&mut bytes).ok()?;
    Frame::from_bytes(size, &bytes)
}

pub fn gif(file: &[u8], size: Size) -> Result<Picture, Hazard> {
    gif_frames(file, size).and_then(Picture::animation).ok_or(Hazard::IrregularGif)
}

fn gif_frames(file: &[u8], size: Size) -> Option<Vec<(Frame, Duration)>> {
    let mut decoder = gif::DecodeOptions::new().read_info(file).ok()?;
    let palette: [[u8; 3]; 256] = decoder.global_palette()?.as_chunks().0.try_into().ok()?;
    let mut frames = Vec::new();
    while let Some(frame) = decoder.read_next_frame().ok()? {
        if (frame.left, frame.top, Size::new(frame.width, frame.height)) != (0, 0, size)
            || frame.palette.is_some()
        {
            return None;
        }
        let color =
            |&index: &u8| if frame.transparent == Some(index) { [0; 3] } else { palette[usize::from(index)] };
        let pixels: Vec<_> = frame.buffer.iter().map(color).collect();
        let delay = Duration::from_millis(10 * u64::from(frame.delay));
        frames.push((Frame::from_bytes(size, pixels.as_flattened())?, delay));
    }
    Some(frames)
}
