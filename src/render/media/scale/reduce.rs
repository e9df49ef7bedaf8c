//! Reducing a picture row by row, while it is decoded.

use std::ops::Range;

use image::metadata::Orientation;

use super::light::{Light, TABLES};
use super::pixel_art::Detector;
use super::{Target, Tile, turned, upright};
use crate::render::Size;

/// Takes a picture's rows from the top, and averages the light that falls on each output pixel.
///
/// Enlarged pixel art is not averaged, and keeps its own colours.
pub struct Reducer {
    columns: Range<usize>,
    rows: Range<usize>,
    size: Size,
    shown: Size,
    orientation: Orientation,
    next_row: usize,
    /// The output row under way, still at the source's width.
    sums: Vec<[i32; 4]>,
    /// Room for one row of the source.
    row: Vec<Light>,
    pixels: Vec<[u8; 4]>,
    pixel_art: Detector,
}

impl Reducer {
    /// The sides are from 1 to 65,535.
    pub fn new(width: u32, height: u32, orientation: Orientation, target: Target) -> Self {
        let ([kept_width, kept_height], shown) = target.before(orientation).place(width, height);
        let middle = |kept: u32, all: u32| ((all - kept) / 2) as usize..((all - kept) / 2 + kept) as usize;
        Self {
            columns: middle(kept_width, width),
            rows: middle(kept_height, height),
            size: Size::new(shown.width.min(kept_width as u16), shown.height.min(kept_height as u16)),
            shown,
            orientation,
            next_row: 0,
            sums: vec![[0; 4]; kept_width as usize],
            row: Vec::new(),
            pixels: Vec::new(),
            pixel_art: Detector::new(kept_width as usize),
        }
    }

    /// For a picture that cannot be enlarged pixel art, however it looks.
    pub fn always_averaging(mut self) -> Self {
        self.pixel_art.rule_out();
        self
    }

    /// `row` is grey, RGB, or RGBA with the colours multiplied by alpha.
    pub fn push<const CHANNELS: usize>(&mut self, row: &[u8]) {
        let Some((y, row)) = self.kept(row.as_chunks::<CHANNELS>().0) else { return };
        if self.is_exact() {
            self.pixels.extend(row.iter().map(rgba));
            return;
        }
        let (tables, mut lights) = (&*TABLES, std::mem::take(&mut self.row));
        lights.clear();
        lights.extend(row.iter().map(|pixel| tables.light(rgba(pixel))));
        self.add(y, &lights);
        self.row = lights;
    }

    /// For a format with a palette, which can convert each colour once.
    pub fn push_light(&mut self, row: &[Light]) {
        let Some((y, row)) = self.kept(row) else { return };
        if self.is_exact() {
            let tables = &*TABLES;
            self.pixels.extend(row.iter().map(|&light| tables.rgba(light)));
        } else {
            self.add(y, row);
        }
    }

    /// Ends a frame; the next row pushed is the top of another.
    pub fn finish(&mut self) -> Tile {
        self.next_row = 0;
        let mut pixels = std::mem::take(&mut self.pixels);
        pixels.resize(self.size.area(), [0; 4]);
        let art = self.pixel_art.finish(self.size, &pixels);
        Tile {
            size: turned(self.size, self.orientation),
            exact: self.is_exact() || art.is_some(),
            pixels: upright(art.unwrap_or(pixels), self.size, self.orientation),
            shown: turned(self.shown, self.orientation),
        }
    }

    /// Reduces a frame that is in memory whole.
    pub fn whole<const CHANNELS: usize>(&mut self, bytes: &[u8], width: u32) -> Tile {
        bytes.chunks_exact(width as usize * CHANNELS).for_each(|row| self.push::<CHANNELS>(row));
        self.finish()
    }

    /// Counts a row. Returns its number within the part of the picture that is kept, and its pixels there.
    fn kept<'a, T>(&mut self, row: &'a [T]) -> Option<(usize, &'a [T])> {
        let y = self.next_row;
        self.next_row += 1;
        if !self.rows.contains(&y) {
            return None;
        }
        Some((y - self.rows.start, row.get(self.columns.clone())?))
    }

    fn is_exact(&self) -> bool {
        self.columns.len() * self.rows.len() == self.size.area()
    }

    fn add(&mut self, y: usize, row: &[Light]) {
        self.pixel_art.push(row);
        // A source row is `height` units high, and an output row `rows.len()` units.
        let height = usize::from(self.size.height);
        let room = self.rows.len() - y * height % self.rows.len();
        let (sums, row) = (self.sums.as_flattened_mut(), row.as_flattened());
        if room >= height {
            for (sum, &light) in sums.iter_mut().zip(row) {
                *sum += light as i32;
            }
            if room == height {
                self.finish_row();
                self.sums.fill([0; 4]);
            }
            return;
        }
        // The row lies across two output rows. `share` is the upper one's, of 65,536.
        let share = ((room as u64) << 16) as u32 / height as u32;
        let upper = |light: u16| ((light as u32 * share as u16 as u32) >> 16) as u16;
        for (sum, &light) in sums.iter_mut().zip(row) {
            *sum += upper(light) as i32;
        }
        self.finish_row();
        for (sum, &light) in self.sums.as_flattened_mut().iter_mut().zip(row) {
            *sum = (light - upper(light)) as i32;
        }
    }

    fn finish_row(&mut self) {
        // A source column is `step` units wide, and an output column `span` units.
        let (step, span) = (usize::from(self.size.width), self.sums.len());
        let scale = self.size.area() as f32 / (span as f32 * self.rows.len() as f32);
        let (tables, per_unit) = (&*TABLES, 1.0 / step as f32);
        let (mut total, mut room) = ([0.0_f32; 4], span);
        for &[r, g, b, alpha] in &self.sums {
            let column = [r as f32, g as f32, b as f32, alpha as f32];
            if room > step {
                total =
                    [total[0] + column[0], total[1] + column[1], total[2] + column[2], total[3] + column[3]];
                room -= step;
                continue;
            }
            let share = room as f32 * per_unit;
            let mean = |channel: usize| ((total[channel] + column[channel] * share) * scale + 0.5) as u16;
            self.pixels.push(tables.rgba([mean(0), mean(1), mean(2), mean(3)]));
            total = column.map(|sum| sum * (1.0 - share));
            room += span - step;
        }
    }
}

#[inline(always)]
fn rgba<const CHANNELS: usize>(pixel: &[u8; CHANNELS]) -> [u8; 4] {
    match *(pixel as &[u8]) {
        [r, g, b, alpha] => [r, g, b, alpha],
        [r, g, b] => [r, g, b, 255],
        _ => [pixel[0], pixel[0], pixel[0], 255],
    }
}
