//! Decoded frames, kept small until they are drawn.

use std::time::Duration;

use miniz_oxide::{deflate::compress_to_vec, inflate::decompress_to_vec};

use super::scale::{Target, Tile, enlarge};
use super::{Fit, check_frames, decode, encode, monochrome};
use crate::render::{Canvas, Frame, Panel, Picture, RenderError, Rendered, Scene, Size};

/// Frames are kept as they are up to this many bytes, and compressed from there on.
const PLAIN_BYTES: usize = 1 << 20;
/// Up to here, a file's own pixels are kept exactly however badly they compress.
const EXACT_BYTES: usize = 16 << 20;
const MAX_BYTES: usize = 64 << 20;
/// A frame that deflates to more than this is a photograph on a large screen.
const MAX_DEFLATED_SIZE: usize = 48 << 10;
const JPEG_QUALITY: u8 = 88;

/// The frames of one file or several, fitted to a canvas.
pub struct PackedFrames {
    canvas: Canvas,
    fit: Fit,
    frames: Vec<Stored>,
    bytes: usize,
    /// Decided by the first frame to be enlarged, so that an animation keeps one look.
    smooth: Option<bool>,
}

struct Stored {
    size: Size,
    shown: Size,
    delay: Duration,
    packing: Packing,
    bytes: Box<[u8]>,
}

enum Packing {
    Plain,
    Deflated,
    Jpeg,
}

impl PackedFrames {
    pub fn new(canvas: Canvas, fit: Fit) -> Self {
        Self { canvas, fit, frames: Vec::new(), bytes: 0, smooth: None }
    }

    /// Appends a file's frames. `delay` replaces the file's own timing.
    pub fn add(&mut self, file: &[u8], delay: Option<Duration>) -> Result<(), RenderError> {
        let target = Target { size: self.canvas.size, fit: self.fit, enlarge: true };
        decode::frames(file, target, &mut |tile, own_delay| self.push(&tile, delay.unwrap_or(own_delay)))
    }

    pub fn finish(self) -> Result<Rendered, RenderError> {
        let picture = match self.frames.len() {
            0 => return Err(decode::no_frames()),
            1 => Picture::still(self.frame(0)),
            _ => Picture::new(self),
        };
        Ok(Rendered { picture, warnings: Vec::new(), stale_after: None })
    }

    fn push(&mut self, tile: &Tile, delay: Duration) -> Result<(), RenderError> {
        check_frames(self.frames.len() + 1)?;
        if tile.size != tile.shown {
            self.smooth.get_or_insert_with(|| tile.wants_smoothing());
        }
        let (packing, bytes) = self.pack(tile);
        self.bytes += bytes.len();
        if self.bytes > MAX_BYTES {
            return Err(RenderError::OverLimit(format!(
                "at {} pixels the animation is over the limit of {} MiB of memory; shorten it",
                self.canvas.size,
                MAX_BYTES >> 20
            )));
        }
        self.frames.push(Stored { size: tile.size, shown: tile.shown, delay, packing, bytes: bytes.into() });
        Ok(())
    }

    fn pack(&self, tile: &Tile) -> (Packing, Vec<u8>) {
        let plain = tile.colors().into_flattened();
        if self.frames.is_empty() || self.bytes + plain.len() <= PLAIN_BYTES {
            return (Packing::Plain, plain);
        }
        if self.frames.last().is_some_and(|last| !matches!(last.packing, Packing::Jpeg)) {
            let deflated = compress_to_vec(&plain, 1);
            if deflated.len() <= MAX_DEFLATED_SIZE || (tile.exact && self.bytes < EXACT_BYTES) {
                return (Packing::Deflated, deflated);
            }
        }
        (Packing::Jpeg, encode::jpeg_of_bytes(&plain, tile.size, JPEG_QUALITY))
    }
}

impl Stored {
    fn pixels(&self) -> Vec<[u8; 3]> {
        let bytes = match self.packing {
            Packing::Plain => Some(self.bytes.to_vec()),
            Packing::Deflated => decompress_to_vec(&self.bytes).ok(),
            Packing::Jpeg => image::load_from_memory(&self.bytes).ok().map(|image| image.into_bytes()),
        };
        let mut pixels = bytes.unwrap_or_default().as_chunks().0.to_vec();
        pixels.resize(self.size.area(), [0; 3]);
        pixels
    }
}

impl Scene for PackedFrames {
    fn size(&self) -> Size {
        self.canvas.size
    }

    fn frame_count(&self) -> usize {
        self.frames.len()
    }

    fn frame(&self, index: usize) -> Frame {
        let (stored, size) = (&self.frames[index], self.canvas.size);
        let pixels = enlarge(stored.pixels(), stored.size, stored.shown, self.smooth == Some(true));
        let mut picture = Frame::black(stored.shown);
        picture.pixels_mut().copy_from_slice(&pixels);
        if self.canvas.panel == Panel::Mono {
            picture = monochrome(&picture);
        }
        if stored.shown == size {
            return picture;
        }
        let left = usize::from(size.width - stored.shown.width) / 2;
        let top = usize::from(size.height - stored.shown.height) / 2;
        let mut frame = Frame::black(size);
        let rows = frame.pixels_mut().chunks_mut(size.width.into()).skip(top);
        for (row, source) in rows.zip(picture.pixels().chunks(stored.shown.width.into())) {
            row[left..left + source.len()].copy_from_slice(source);
        }
        frame
    }

    fn delay(&self, index: usize) -> Duration {
        self.frames[index].delay
    }
}
