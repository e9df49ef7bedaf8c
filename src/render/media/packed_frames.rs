//! Decoded frames, kept small until they are drawn.

use std::time::Duration;

use miniz_oxide::{deflate::compress_to_vec, inflate::decompress_to_vec};

use super::scale::{Target, Tile, enlarge};
use super::transparency::{Coverage, invert_lightness, lay_over};
use super::{Encoding, Fit, ImageOptions, Quality, check_frames, decode, encode, mono};
use crate::render::{Canvas, Frame, Panel, Picture, RenderError, Rendered, Rgb, Scene, Size};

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
    options: ImageOptions,
    inverts_lightness: bool,
    coverage: Coverage,
    is_averaged: bool,
    warnings: Vec<String>,
    frames: Vec<Stored>,
    bytes: usize,
    /// Decided by the first frame to be enlarged, so that an animation keeps one look.
    smooth: Option<bool>,
    /// Set for an animation with shading on a monochrome panel.
    dithers_in_place: bool,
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
    pub fn new(canvas: Canvas, fit: Fit, options: ImageOptions) -> Self {
        Self {
            canvas,
            fit,
            options,
            inverts_lightness: false,
            coverage: Coverage::default(),
            is_averaged: false,
            warnings: Vec::new(),
            frames: Vec::new(),
            bytes: 0,
            smooth: None,
            dithers_in_place: false,
        }
    }

    /// Whether the frames so far would be invisible on black, and nobody asked for black.
    pub(super) fn is_dark_logo(&self) -> bool {
        self.options.background.is_none() && self.coverage.is_dark_logo()
    }

    pub(super) fn with_lightness_inverted(mut self) -> Self {
        self.inverts_lightness = true;
        self.warnings.push(
            "the picture is dark on a transparent ground, so it is shown light; to keep its colours, \
             set `background`, such as \"white\""
                .into(),
        );
        self
    }

    /// Appends a file's frames. `delay` replaces the file's own timing.
    pub fn add(&mut self, file: &[u8], delay: Option<Duration>) -> Result<(), RenderError> {
        let target = Target { size: self.canvas.size, fit: self.fit, enlarge: true };
        let warning =
            decode::frames(file, target, &mut |tile, own_delay| self.push(tile, delay.unwrap_or(own_delay)))?;
        self.warnings.extend(warning.filter(|warning| !self.warnings.contains(warning)));
        Ok(())
    }

    pub fn finish(mut self) -> Result<Rendered, RenderError> {
        let mut warnings = std::mem::take(&mut self.warnings);
        if self.coverage.is_empty() {
            warnings.push("the picture is transparent all over, so there is nothing to see".into());
        }
        let encoding = Encoding { quality: self.options.quality, is_averaged: self.is_averaged, gamma: None };
        let picture = match self.frames.len() {
            0 => return Err(decode::no_frames()),
            1 => Picture::still(self.frame(0)),
            count => {
                self.dithers_in_place = self.canvas.panel == Panel::Mono
                    && [0, count / 2].iter().any(|&index| mono::is_shaded(&self.enlarged(index)));
                Picture::new(self)
            }
        };
        Ok(Rendered { picture: picture.with_encoding(encoding), warnings, stale_after: None })
    }

    fn enlarged(&self, index: usize) -> Frame {
        let stored = &self.frames[index];
        let pixels = enlarge(stored.pixels(), stored.size, stored.shown, self.smooth == Some(true));
        let mut frame = Frame::black(stored.shown);
        frame.pixels_mut().copy_from_slice(&pixels);
        frame
    }

    fn push(&mut self, mut tile: Tile, delay: Duration) -> Result<(), RenderError> {
        check_frames(self.frames.len() + 1)?;
        self.coverage.add(&tile);
        self.is_averaged |= !tile.exact;
        if self.inverts_lightness {
            invert_lightness(&mut tile);
        }
        if let Some(background) = self.options.background.filter(|&color| color != Rgb::BLACK) {
            lay_over(&mut tile, background);
        }
        if tile.size != tile.shown {
            self.smooth.get_or_insert_with(|| tile.wants_smoothing());
        }
        let (packing, bytes) = self.pack(&tile);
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
            let is_wanted_exactly = tile.exact || self.options.quality == Some(Quality::Exact);
            let deflated = compress_to_vec(&plain, 1);
            if deflated.len() <= MAX_DEFLATED_SIZE || (is_wanted_exactly && self.bytes < EXACT_BYTES) {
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
        let (mut picture, mut background) =
            (self.enlarged(index), self.options.background.unwrap_or_default());
        if self.canvas.panel == Panel::Mono {
            picture =
                if self.dithers_in_place { mono::patterned(&picture) } else { mono::monochrome(&picture) };
            background = mono::on_or_off(background);
        }
        if stored.shown == size {
            return picture;
        }
        let left = usize::from(size.width - stored.shown.width) / 2;
        let top = usize::from(size.height - stored.shown.height) / 2;
        let mut frame = Frame::filled(size, background);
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
