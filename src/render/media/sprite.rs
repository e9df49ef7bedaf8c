//! Pictures that keep their transparency: icons, and images within a page.

use std::time::Duration;

use super::scale::{Target, enlarge, straight_alpha};
use super::transparency::Coverage;
use super::{Fit, decode};
use crate::render::{RenderError, Rgb, Size};

/// No panel is larger.
const MAX_SIZE: Size = Size::new(1024, 1024);
/// Over all frames: 16 MiB.
const MAX_PIXELS: usize = 4 << 20;

/// A picture with its transparency, for drawing over something else.
pub struct Sprite {
    pub size: Size,
    /// RGBA, row by row.
    pub frames: Vec<(Vec<[u8; 4]>, Duration)>,
    /// Whether it is dark all over on a transparent ground, and so needs a colour on a dark page.
    pub is_dark_shape: bool,
}

/// Decodes a file and scales it, keeping its shape, to fit `within`; `None` keeps its size.
///
/// An animation too long to hold keeps its pace, with fewer frames.
pub fn sprite(file: &[u8], within: Option<Size>) -> Result<Sprite, RenderError> {
    let size = within.map_or(MAX_SIZE, |size| {
        Size::new(size.width.clamp(1, MAX_SIZE.width), size.height.clamp(1, MAX_SIZE.height))
    });
    let target = Target { size, fit: Fit::Contain, enlarge: within.is_some() };
    let mut sprite = Sprite { size, frames: Vec::new(), is_dark_shape: false };
    let mut coverage = Coverage::default();
    let (mut seen, mut keep_every, mut smooth) = (0_usize, 1, None);
    decode::frames(file, target, &mut |tile, delay| {
        coverage.add(&tile);
        if seen.is_multiple_of(keep_every) && (sprite.frames.len() + 1) * tile.shown.area() > MAX_PIXELS {
            sprite.drop_every_other_frame();
            keep_every *= 2;
        }
        match sprite.frames.last_mut() {
            Some((_, held)) if !seen.is_multiple_of(keep_every) => *held += delay,
            _ => {
                let smooth = *smooth.get_or_insert_with(|| tile.wants_smoothing());
                let pixels = enlarge(tile.pixels, tile.size, tile.shown, smooth);
                sprite.size = tile.shown;
                sprite.frames.push((pixels.into_iter().map(straight_alpha).collect(), delay));
            }
        }
        seen += 1;
        Ok(())
    })?;
    sprite.is_dark_shape = coverage.is_dark_shape();
    if sprite.frames.is_empty() { Err(decode::no_frames()) } else { Ok(sprite) }
}

impl Sprite {
    /// Makes it opaque.
    pub fn lay_over(&mut self, background: Rgb) {
        for [colors @ .., alpha] in self.frames.iter_mut().flat_map(|(pixels, _)| pixels) {
            *colors = background.mix(Rgb(*colors), *alpha).0;
            *alpha = 255;
        }
        self.is_dark_shape = false;
    }

    fn drop_every_other_frame(&mut self) {
        let mut frames = std::mem::take(&mut self.frames).into_iter();
        while let Some((pixels, delay)) = frames.next() {
            self.frames.push((pixels, delay + frames.next().map_or(Duration::ZERO, |(_, delay)| delay)));
        }
    }
}
