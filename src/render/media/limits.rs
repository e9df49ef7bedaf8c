//! How much picture is too much. Sizes are checked from headers, before any pixel is decoded.

use crate::render::RenderError;

/// The largest picture file, in bytes, unless `media.max_bytes` says otherwise.
pub const DEFAULT_MAX_BYTES: usize = 32 << 20;

const MAX_SIDE: u32 = 65_535;
const MAX_FRAMES: usize = 5_000;
/// The pixels of all frames together: a few seconds of decoding.
const MAX_ANIMATION_MEGAPIXELS: u64 = 2_000;
/// Encoders write about ten.
const MAX_SCANS: usize = 64;
/// A fuzzer gets a hundredth of each limit, or it would spend its time on huge blank pictures.
const MEGA: u64 = if cfg!(fuzzing) { 10_000 } else { 1_000_000 };

/// What decoding costs, which decides how large a picture may be.
#[derive(Clone, Copy)]
pub enum Cost {
    /// Reduced while it is read.
    Streamed,
    /// Held whole while it is read; the text names the kind of file.
    Whole(&'static str),
    /// Held whole, along with the frame before it.
    Animated,
}

pub fn check_size(width: u32, height: u32, cost: Cost) -> Result<(), RenderError> {
    let (megapixels, kind) = match cost {
        Cost::Streamed => (128, "a picture"),
        Cost::Whole(kind) => (25, kind),
        Cost::Animated => (9, "a GIF or an animation"),
    };
    let limit = if width == 0 || height == 0 {
        return Err(RenderError::Invalid("the picture has no pixels; save it again".into()));
    } else if u64::from(width) * u64::from(height) > megapixels * MEGA {
        format!("{megapixels} megapixels for {kind}")
    } else if width.max(height) > MAX_SIDE {
        format!("{MAX_SIDE} pixels a side")
    } else {
        return Ok(());
    };
    Err(RenderError::OverLimit(format!(
        "{width}x{height} pixels is over the limit of {limit}; scale it down"
    )))
}

pub fn check_frames(frames: usize) -> Result<(), RenderError> {
    if frames > MAX_FRAMES {
        let message = format!("the animation is over the limit of {MAX_FRAMES} frames; shorten it");
        return Err(RenderError::OverLimit(message));
    }
    Ok(())
}

pub fn check_animation(width: u32, height: u32, frames: usize) -> Result<(), RenderError> {
    check_size(width, height, Cost::Animated)?;
    check_frames(frames)?;
    if u64::from(width) * u64::from(height) * frames as u64 > MAX_ANIMATION_MEGAPIXELS * MEGA {
        return Err(RenderError::OverLimit(format!(
            "{frames} frames of {width}x{height} pixels are over the limit of {MAX_ANIMATION_MEGAPIXELS} \
             megapixels for a whole animation; shorten it or scale it down"
        )));
    }
    Ok(())
}

/// Each scan of a JPEG is a pass over all its pixels, and can be written in a few bytes.
pub fn check_scans(scans: usize) -> Result<(), RenderError> {
    if scans > MAX_SCANS {
        let message = format!("the JPEG is over the limit of {MAX_SCANS} scans; save it as a baseline JPEG");
        return Err(RenderError::OverLimit(message));
    }
    Ok(())
}

pub fn check_bytes(length: u64, max_bytes: usize) -> Result<(), RenderError> {
    if length > max_bytes as u64 {
        return Err(RenderError::OverLimit(format!(
            "the file is over the limit of {max_bytes} bytes; use a smaller one, or raise media.max_bytes"
        )));
    }
    Ok(())
}
