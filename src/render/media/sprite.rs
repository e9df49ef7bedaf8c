//! Pictures that keep their transparency: icons, and images within a page.

use std::time::Duration;

use super::scale::{Target, enlarge};
use super::{Fit, decode};
use crate::render::{RenderError, Size};

/// No panel is larger.
const MAX_SIZE: Size = Size::new(1024, 1024);
/// Over all frames: 16 MiB.
const MAX_PIXELS: usize = 4 << 20;

/// A picture with its transparency, for drawing over something else.
pub struct Sprite {
    pub size: Size,
    /// RGBA, row by row.
    pub frames: Vec<(Vec<[u8; 4]>, Duration)>,
}

/// Decodes a file and scales it, keeping its shape, to fit `within`; `None` keeps its size.
///
/// An animation too long to hold keeps its pace, with fewer frames.
pub fn sprite(file: &[u8], within: Option<Size>) -> Result<Sprite, RenderError> {
    let size = within.map_or(MAX_SIZE, |size| {
        Size::new(size.width.clamp(1, MAX_SIZE.width), size.height.clamp(1, MAX_SIZE.height))
    });
    let target = Target { size, fit: Fit::Contain, enlarge: within.is_some() };
    let mut sprite = Sprite { size, frames: Vec::new() };
    let (mut seen, mut keep_every, mut smooth) = (0_usize, 1, None);
    decode::frames(file, target, &mut |tile, delay| {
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
    if sprite.frames.is_empty() { Err(decode::no_frames()) } else { Ok(sprite) }
}

impl Sprite {
    fn drop_every_other_frame(&mut self) {
        let mut frames = std::mem::take(&mut self.frames).into_iter();
        while let Some((pixels, delay)) = frames.next() {
            self.frames.push((pixels, delay + frames.next().map_or(Duration::ZERO, |(_, delay)| delay)));
        }
    }
}

fn straight_alpha(pixel @ [r, g, b, alpha]: [u8; 4]) -> [u8; 4] {
    if alpha == 0 || alpha == 255 {
        return pixel;
    }
    let full =
        |color: u8| ((u16::from(color) * 255 + u16::from(alpha / 2)) / u16::from(alpha)).min(255) as u8;
    [full(r), full(g), full(b), alpha]
}
