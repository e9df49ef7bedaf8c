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
        let tables = &*TABLES;
        self.add_converted(y, row.iter().map(|pixel| tables.light(rgba(pixel))));
    }

    pub fn push_light(&mut self, row: &[Light]) {
        if let Some((y, row)) = self.kept(row) {
            self.add(y, row);
        }
    }

    /// Takes all the rows of a frame, as indices into `palette`.
    pub fn push_indexed<'a>(&mut self, rows: impl Iterator<Item = &'a [u8]>, palette: &[Light; 256]) {
        let (terms, mut waiting) = (palette.map(|light| Term(light.map(i32::from))), Vec::new());
        let only_averages = !self.is_exact() && self.pixel_art.is_ruled_out();
        for row in rows {
            let Some((y, row)) = self.kept(row) else { continue };
            if only_averages && self.room(y) > usize::from(self.size.height) {
                waiting.push(row);
                continue;
            }
            let is_whole = only_averages && self.room(y) == usize::from(self.size.height);
            waiting.extend(is_whole.then_some(row));
            // Taking several rows in one pass saves most of the reading and writing of sums.
            let rest = add_indexed::<4>(&mut self.sums, &waiting, &terms);
            let rest = add_indexed::<3>(&mut self.sums, rest, &terms);
            add_indexed::<1>(&mut self.sums, rest, &terms);
            waiting.clear();
            if is_whole {
                self.finish_row_if_full(y);
            } else {
                self.add_converted(y, row.iter().map(|&index| palette[usize::from(index)]));
            }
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

    /// What is left of the output row under way where row `y` starts. In these units a source row is
    /// `size.height` high, and an output row `rows.len()`.
    fn room(&self, y: usize) -> usize {
        self.rows.len() - y * usize::from(self.size.height) % self.rows.len()
    }

    fn add_converted(&mut self, y: usize, lights: impl Iterator<Item = Light>) {
        let mut row = std::mem::take(&mut self.row);
        row.clear();
        row.extend(lights);
        self.add(y, &row);
        self.row = row;
    }

    fn add(&mut self, y: usize, row: &[Light]) {
        if self.is_exact() {
            let tables = &*TABLES;
            return self.pixels.extend(row.iter().map(|&light| tables.rgba(light)));
        }
        self.pixel_art.push(row);
        let (height, room) = (usize::from(self.size.height), self.room(y));
        let (sums, row) = (self.sums.as_flattened_mut(), row.as_flattened());
        if room >= height {
            for (sum, &light) in sums.iter_mut().zip(row) {
                *sum += light as i32;
            }
            return self.finish_row_if_full(y);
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

    fn finish_row_if_full(&mut self, y: usize) {
        if self.room(y) == usize::from(self.size.height) {
            self.finish_row();
        }
    }

    /// Turns the sums into a row of pixels, and empties them.
    fn finish_row(&mut self) {
        // A source column is `step` units wide, and an output column `span` units.
        let (step, span) = (usize::from(self.size.width), self.sums.len());
        let scale = self.size.area() as f32 / (span as f32 * self.rows.len() as f32);
        let (tables, per_unit) = (&*TABLES, 1.0 / step as f32);
        let (mut total, mut room) = ([0.0_f32; 4], span);
        for [r, g, b, alpha] in self.sums.iter_mut().map(std::mem::take) {
            let column = [r as f32, g as f32, b as f32, alpha as f32];
            if room > step {
                total =
                    [total[0] + column[0], total[1] + column[1], total[2] + column[2], total[3] + column[3]];
                room -= step;
                continue;
            }
            let share = room as f32 * per_unit;
            let mean = |channel: usize| rounded((total[channel] + column[channel] * share) * scale);
            self.pixels.push(tables.rgba([mean(0), mean(1), mean(2), mean(3)]));
            total = column.map(|sum| sum * (1.0 - share));
            room += span - step;
        }
    }
}

/// From 0 to 65,535. Adding 2²³ leaves the whole number in the low bits, which is quicker than `as`.
fn rounded(value: f32) -> u16 {
    (value + (1 << 23) as f32).to_bits() as u16
}

/// A colour's light, in the form that is added to sums.
#[repr(align(16))]
struct Term([i32; 4]);

/// Adds `rows` to `sums`, `N` at a time. Returns those that are left over.
fn add_indexed<'a, 'b, const N: usize>(
    sums: &mut [[i32; 4]],
    rows: &'a [&'b [u8]],
    terms: &[Term; 256],
) -> &'a [&'b [u8]] {
    let (groups, rest) = rows.as_chunks::<N>();
    for group in groups {
        let group: [&[u8]; N] = std::array::from_fn(|row| &group[row][..sums.len()]);
        for x in 0..sums.len() {
            sums[x] = group.iter().fold(sums[x], |sum, row| {
                let Term(light) = &terms[usize::from(row[x])];
                [sum[0] + light[0], sum[1] + light[1], sum[2] + light[2], sum[3] + light[3]]
            });
        }
    }
    rest
}

#[inline(always)]
fn rgba<const CHANNELS: usize>(pixel: &[u8; CHANNELS]) -> [u8; 4] {
    match *(pixel as &[u8]) {
        [r, g, b, alpha] => [r, g, b, alpha],
        [r, g, b] => [r, g, b, 255],
        _ => [pixel[0], pixel[0], pixel[0], 255],
    }
}
