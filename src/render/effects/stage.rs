//! What effects draw with: a coarse grid, a palette and the time.

use std::{f32::consts::TAU, time::Duration};

use crate::render::{Frame, Rgb};

/// On a big panel, figures are drawn in about this many cells across its shorter side.
const CELLS: u16 = 40;

/// How far through `period` the motion is, from 0 up to 1.
pub fn phase(elapsed: Duration, period: Duration) -> f32 {
    (elapsed.as_micros() % period.as_micros()) as f32 / period.as_micros() as f32
}

/// A sine wave that repeats with each whole turn.
pub fn wave(turns: f32) -> f32 {
    (turns * TAU).sin()
}

/// From 0 to 1 and back in each whole turn, at an even pace.
pub fn bounce(turns: f32) -> f32 {
    1.0 - (2.0 * turns.rem_euclid(1.0) - 1.0).abs()
}

/// Numbers from 0 up to 1 that look random and are always the same for one `seed`.
pub fn dice<const N: usize>(seed: i32) -> [f32; N] {
    let mut random = fastrand::Rng::with_seed(seed as u64);
    std::array::from_fn(|_| f32::from(random.u16(..)) / 65536.0)
}

pub fn dimmed(color: Rgb, level: f32) -> Rgb {
    Rgb::BLACK.mix(color, (level * 255.0) as u8)
}

/// At least one colour.
#[derive(Clone, Copy)]
pub struct Palette<'a>(pub &'a [Rgb]);

impl Palette<'_> {
    /// Through all the colours and back to the first in each whole turn.
    pub fn cycle(self, turns: f32) -> Rgb {
        self.between(turns.rem_euclid(1.0) * self.0.len() as f32)
    }

    /// From the first colour at 0 to the last at 1. A single colour rises from black.
    pub fn ramp(self, level: f32) -> Rgb {
        match *self.0 {
            [only] => dimmed(only, level),
            _ => self.between(level.clamp(0.0, 1.0) * (self.0.len() - 1) as f32),
        }
    }

    /// Like `cycle`, but a single colour pulses so that there is still motion.
    pub fn bands(self, turns: f32) -> Rgb {
        if self.0.len() == 1 { self.ramp(bounce(turns)) } else { self.cycle(turns) }
    }

    pub fn pick(self, index: usize) -> Rgb {
        self.0[index % self.0.len()]
    }

    fn between(self, position: f32) -> Rgb {
        let index = position as usize;
        self.pick(index).mix(self.pick(index + 1), (position.fract() * 255.0) as u8)
    }
}

/// A frame seen as square cells: single pixels on a small panel, blocks on a big one.
pub struct Stage<'a> {
    frame: &'a mut Frame,
    cell: i32,
    pub width: i32,
    pub height: i32,
    pub phase: f32,
    pub palette: Palette<'a>,
}

impl<'a> Stage<'a> {
    pub fn new(frame: &'a mut Frame, phase: f32, palette: Palette<'a>) -> Self {
        let size = frame.size();
        let cell = (size.width.min(size.height) / CELLS).max(1);
        let cells = |pixels: u16| i32::from(pixels.div_ceil(cell).max(1));
        Self {
            frame,
            cell: cell.into(),
            width: cells(size.width),
            height: cells(size.height),
            phase,
            palette,
        }
    }

    /// Width and height in cells.
    pub fn extent(&self) -> (f32, f32) {
        (self.width as f32, self.height as f32)
    }

    /// The cycle that something is in when it repeats `times` a period from `start`, and how far through.
    pub fn repeat(&self, times: i32, start: f32) -> (i32, f32) {
        let turns = self.phase * times as f32 + start;
        (turns as i32 % times, turns.fract())
    }

    pub fn dot(&mut self, x: i32, y: i32, color: Rgb, opacity: f32) {
        self.block((x, y), (1, 1), color, opacity);
    }

    pub fn block(&mut self, (x, y): (i32, i32), (width, height): (i32, i32), color: Rgb, opacity: f32) {
        let size = self.frame.size();
        let clip = |cells: i32, pixels: u16| (cells * self.cell).clamp(0, pixels.into()) as usize;
        let columns = clip(x, size.width)..clip(x + width.max(0), size.width);
        let rows = clip(y, size.height)..clip(y + height, size.height);
        let pixels = self.frame.pixels_mut();
        // Neighbours are mostly alike, so the last mix is kept.
        let mix = |under| Rgb(under).mix(color, (opacity * 255.0) as u8).0;
        let mut last = ([0; 3], mix([0; 3]));
        for row in rows {
            for pixel in &mut pixels[row * usize::from(size.width)..][columns.clone()] {
                if *pixel != last.0 {
                    last = (*pixel, mix(*pixel));
                }
                *pixel = last.1;
            }
        }
    }

    /// Fills the cells whose middles are within `radius` of a point.
    pub fn disc(&mut self, (x, y): (f32, f32), radius: f32, color: Rgb, opacity: f32) {
        for row in (y - radius) as i32..=(y + radius) as i32 {
            let reach = (radius.powi(2) - (row as f32 + 0.5 - y).powi(2)).max(0.0).sqrt();
            let (left, right) = ((x - reach).round() as i32, (x + reach).round() as i32);
            self.block((left, row), (right - left, 1), color, opacity);
        }
    }
}
