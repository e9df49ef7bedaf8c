//! Lays each frame of a GIF over what the frames before it left.

use std::hint::select_unpredictable;

use super::blocks::{Disposal, Frame};
use super::lzw::Indices;
use crate::render::media::scale::Reducer;
use crate::render::media::scale::light::{Light, TABLES};

const CLEAR: Light = [0; 4];

pub struct Screen<'a> {
    width: usize,
    height: usize,
    pixels: Vec<Light>,
    /// What the frame was drawn over, if it asks to have that restored.
    covered: Vec<Light>,
    /// A frame that hid all before it. It is drawn only if the next does not hide it in turn.
    undrawn: Option<(Frame<'a>, Indices)>,
}

impl<'a> Screen<'a> {
    pub fn new(width: usize, height: usize) -> Self {
        Self { width, height, pixels: vec![CLEAR; width * height], covered: Vec::new(), undrawn: None }
    }

    /// Gives `reducer` every row of the screen with the frame on it. `indices` may be left with any content.
    pub fn show(&mut self, frame: Frame<'a>, indices: &mut Indices, reducer: &mut Reducer) {
        if self.is_hidden_by(&frame, indices) {
            reducer.push_indexed((0..frame.height).map(|y| stored_row(&frame, y, indices)), &colors(&frame));
            if frame.control.disposal != Disposal::Restore {
                let spare = self.undrawn.take().map(|(_, spare)| spare).unwrap_or_default();
                self.undrawn = Some((frame, std::mem::replace(indices, spare)));
            }
            return;
        }
        if let Some((earlier, indices)) = self.undrawn.take() {
            self.draw(&earlier, &indices, |_| ());
        }
        self.draw(&frame, indices, |row| reducer.push_light(row));
    }

    fn is_hidden_by(&self, frame: &Frame, indices: &Indices) -> bool {
        frame.control.transparent.is_none()
            && (frame.left, frame.top) == (0, 0)
            && (usize::from(frame.width), usize::from(frame.height)) == (self.width, self.height)
            && indices.as_slice().len() == frame.area()
    }

    /// Draws the frame, and disposes of it. `visit` gets each row while that is in the processor's cache.
    fn draw(&mut self, frame: &Frame, indices: &Indices, mut visit: impl FnMut(&[Light])) {
        let (colors, mut covered) = (colors(frame), std::mem::take(&mut self.covered));
        covered.clear();
        if frame.control.disposal == Disposal::Restore {
            (0..frame.height).for_each(|y| covered.extend_from_slice(self.row_under(frame, y)));
        }
        for y in 0..self.height {
            if let Some(y) = y.checked_sub(frame.top.into()).filter(|&y| y < frame.height.into()) {
                self.draw_row(frame, y as u16, indices, &colors);
            }
            visit(&self.pixels[y * self.width..][..self.width]);
        }
        self.dispose(frame, &covered);
        self.covered = covered;
    }

    /// What is on the screen of the frame's row `y`.
    fn row_under(&mut self, frame: &Frame, y: u16) -> &mut [Light] {
        let left = usize::from(frame.left).min(self.width);
        let right = (left + usize::from(frame.width)).min(self.width);
        let row = self.pixels.chunks_mut(self.width).nth(usize::from(frame.top) + usize::from(y));
        row.map_or(&mut [], |row| &mut row[left..right])
    }

    fn draw_row(&mut self, frame: &Frame, y: u16, indices: &Indices, colors: &[Light; 256]) {
        let row = self.row_under(frame, y).iter_mut().zip(stored_row(frame, y, indices));
        let Some(transparent) = frame.control.transparent else {
            return row.for_each(|(pixel, &index)| *pixel = colors[usize::from(index)]);
        };
        for (pixel, &index) in row {
            // Without a branch: optimised files scatter transparent pixels unpredictably.
            *pixel = *select_unpredictable(index == transparent, &*pixel, &colors[usize::from(index)]);
        }
    }

    fn dispose(&mut self, frame: &Frame, mut covered: &[Light]) {
        for y in 0..frame.height {
            let row = self.row_under(frame, y);
            match frame.control.disposal {
                Disposal::Keep => return,
                Disposal::Clear => row.fill(CLEAR),
                Disposal::Restore => {
                    row.copy_from_slice(&covered[..row.len()]);
                    covered = &covered[row.len()..];
                }
            }
        }
    }
}

/// An index beyond the palette is black.
fn colors(frame: &Frame) -> [Light; 256] {
    let mut colors = [TABLES.light([0, 0, 0, 255]); 256];
    for (color, &[r, g, b]) in colors.iter_mut().zip(frame.palette.as_chunks().0) {
        *color = TABLES.light([r, g, b, 255]);
    }
    if let Some(index) = frame.control.transparent {
        colors[usize::from(index)] = CLEAR;
    }
    colors
}

/// The indices from the start of row `y` on, as far as the file has them.
///
/// An interlaced frame stores every eighth row first, then each time the rows halfway between.
fn stored_row<'a>(frame: &Frame, y: u16, indices: &'a Indices) -> &'a [u8] {
    let place = match y.trailing_zeros() {
        _ if !frame.is_interlaced => y,
        0 => frame.height.div_ceil(2) + y / 2,
        1 => frame.height.div_ceil(4) + y / 4,
        2 => frame.height.div_ceil(8) + y / 8,
        _ => y / 8,
    };
    indices.as_slice().get(usize::from(place) * usize::from(frame.width)..).unwrap_or_default()
}
