//! The panel's picture decoders, with their blind spots. An error is a hazard.

use std::{io::Cursor, time::Duration};

use crate::render::{Frame, Picture, Size};

/// Any PNG but a truecolour one of the panel's size shows black.
pub fn png(file: &[u8], size: Size) -> Result<Picture, String> {
    let broken = |error| format!("a broken PNG: {error}");
    let mut reader = png::Decoder::new(Cursor::new(file)).read_info().map_err(broken)?;
    let info = reader.info();
    if (info.color_type, info.bit_depth) != (png::ColorType::Rgb, png::BitDepth::Eight)
        || info.size() != (size.width.into(), size.height.into())
    {
        return Ok(Picture::still(Frame::black(size)));
    }
    let mut frame = Frame::black(size);
    reader.next_frame(frame.pixels_mut().as_flattened_mut()).map_err(broken)?;
    Ok(Picture::still(frame))
}

/// Playing stops short of the first frame whose own palette is larger than the global one.
pub fn gif(file: &[u8], size: Size) -> Result<Picture, String> {
    let broken = |error| format!("a broken GIF: {error}");
    let mut decoder = gif::DecodeOptions::new().read_info(file).map_err(broken)?;
    let mut canvas = Frame::black(size);
    if Size::new(decoder.width(), decoder.height()) != size {
        return Ok(Picture::still(canvas));
    }
    let global = decoder.global_palette().unwrap_or_default().to_vec();
    let mut frames = Vec::new();
    while let Some(frame) = decoder.read_next_frame().map_err(broken)? {
        let palette = frame.palette.as_ref().unwrap_or(&global);
        if palette.len() > global.len() {
            break;
        }
        let rows = canvas.pixels_mut().chunks_mut(size.width.into()).skip(frame.top.into());
        for (row, indices) in rows.zip(frame.buffer.chunks(usize::from(frame.width).max(1))) {
            for (pixel, &index) in row.iter_mut().skip(frame.left.into()).zip(indices) {
                let color = palette.as_chunks().0.get(usize::from(index));
                if let Some(&color) = color.filter(|_| frame.transparent != Some(index)) {
                    *pixel = color;
                }
            }
        }
        frames.push((canvas.clone(), Duration::from_millis(10 * u64::from(frame.delay.max(1)))));
    }
    Ok(Picture::animation(frames).unwrap_or_else(|| Picture::still(canvas)))
}

pub fn jpeg(file: &[u8], size: Size) -> Result<Frame, String> {
    let pixels =
        jpeg_decoder::Decoder::new(file).decode().map_err(|error| format!("a broken JPEG: {error}"))?;
    Frame::from_bytes(size, &pixels).ok_or_else(|| format!("a JPEG glyph that is not {size} in colour"))
}
