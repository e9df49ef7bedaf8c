//! What lies behind a picture's transparent parts, and keeping dark logos visible on a dark panel.

use super::scale::Tile;
use crate::render::Rgb;

/// A colour with no channel above this can hardly be seen beside an LED that is off.
const DARK: u8 = 56;
/// An animation may be dim on purpose, and so must be darker than this.
const BLACK: u8 = 16;

/// Counts what the frames of a picture cover, to tell a dark logo on a transparent ground.
#[derive(Default)]
pub struct Coverage {
    frames: usize,
    /// These three are sums of alpha.
    whole: u64,
    covered: u64,
    dark: u64,
    brightest: u8,
    border: usize,
    clear_border: usize,
    is_averaged: bool,
}

impl Coverage {
    pub fn add(&mut self, tile: &Tile) {
        self.frames += 1;
        self.whole += tile.pixels.len() as u64 * 255;
        self.is_averaged |= !tile.exact;
        let rows = tile.pixels.chunks(tile.size.width.into());
        let last = rows.len() - 1;
        for (y, row) in rows.enumerate() {
            let step = if y == 0 || y == last { 1 } else { (row.len() - 1).max(1) };
            for pixel in row.iter().step_by(step) {
                self.border += 1;
                self.clear_border += usize::from(pixel[3] < 128);
            }
        }
        // A picture that has been opaque all round is no logo, and need not be read further.
        if self.clear_border == 0 {
            self.covered += tile.pixels.len() as u64 * 255;
            return;
        }
        for &[r, g, b, alpha] in &tile.pixels {
            let level = r.max(g).max(b);
            // The colours are multiplied by alpha, and faint white is not dark.
            let is_dark = level <= DARK && level <= alpha / 2 + 1;
            self.brightest = self.brightest.max(level);
            self.covered += u64::from(alpha);
            self.dark += u64::from(alpha) * u64::from(is_dark);
        }
    }

    pub fn is_empty(&self) -> bool {
        self.covered == 0
    }

    /// Whether it is dark all over, on a transparent ground.
    pub fn is_dark_shape(&self) -> bool {
        let has_ground = self.covered * 10 <= self.whole * 9;
        let is_dark = self.dark == self.covered && (self.frames == 1 || self.brightest <= BLACK);
        !self.is_empty() && has_ground && is_dark
    }

    /// A large still may also have a small coloured mark. Pixel art and animations with any lit
    /// pixel are left alone: their black is meant.
    pub fn is_dark_logo(&self) -> bool {
        let may_have_mark = self.frames == 1 && self.is_averaged && self.clear_border * 2 >= self.border;
        self.is_dark_shape() || (may_have_mark && !self.is_empty() && self.dark * 3 >= self.covered * 2)
    }
}

/// Swaps dark and light and keeps hues: black becomes white, navy pale blue, and red stays red.
pub fn invert_lightness(tile: &mut Tile) {
    for [colors @ .., alpha] in &mut tile.pixels {
        let [r, g, b] = colors.map(i16::from);
        let shift = i16::from(*alpha) - r.max(g).max(b) - r.min(g).min(b);
        *colors = [r, g, b].map(|level| (level + shift).clamp(0, 255) as u8);
    }
}

pub fn lay_over(tile: &mut Tile, background: Rgb) {
    for pixel in tile.pixels.iter_mut().filter(|pixel| pixel[3] < 255) {
        let behind = background.mix(Rgb::BLACK, pixel[3]).0;
        let [r, g, b] = std::array::from_fn(|channel| pixel[channel].saturating_add(behind[channel]));
        *pixel = [r, g, b, 255];
    }
}
