//! GIF, composed as browsers do: the background is transparent, whatever colour the file names.

mod blocks;
mod lzw;

use std::{hint::select_unpredictable, time::Duration};

use blocks::{Disposal, File, Frame};
use image::metadata::Orientation;

use super::{Decoded, Sink, damaged, frame_delay, partly_shown};
use crate::render::RenderError;
use crate::render::media::limits::check_animation;
use crate::render::media::scale::light::{Light, TABLES};
use crate::render::media::scale::{Reducer, Target};

const CLEAR: Light = [0; 4];

pub fn frames(file: &[u8], target: Target, sink: Sink) -> Decoded {
    let file = File::open(file).ok_or("its header is incomplete").map_err(damaged("GIF"))?;
    let (width, height) = checked_size(&file)?;
    let mut screen = Screen { width: width as usize, pixels: vec![CLEAR; (width * height) as usize] };
    let mut reducer = Reducer::new(width, height, Orientation::NoTransforms, target);
    let (mut codes, mut buffer, mut covered, mut warning) = (Vec::new(), Vec::new(), Vec::new(), None);
    for (number, frame) in file.frames().enumerate() {
        let ends_the_file = frame.read_codes(&mut codes);
        let area = usize::from(frame.width) * usize::from(frame.height);
        let indices = lzw::decode(frame.code_size, &codes, area, &mut buffer);
        if indices.len() < area {
            if number == 0 && indices.len() < area.div_ceil(2) {
                return Err(damaged("GIF")("most of its first frame is missing"));
            }
            warning = Some(partly_shown("GIF"));
            // Half a frame would flash by at the end of each loop.
            if number > 0 && ends_the_file {
                break;
            }
        }
        covered.clear();
        if frame.control.disposal == Disposal::Restore {
            (0..frame.height).for_each(|y| covered.extend_from_slice(screen.row_under(&frame, y)));
        }
        let colors = colors(&frame);
        // Each row is averaged while it is still in the processor's cache.
        for y in 0..height {
            if let Some(y) = y.checked_sub(frame.top.into()).filter(|&y| y < frame.height.into()) {
                screen.draw_row(&frame, y as u16, indices, &colors);
            }
            reducer.push_light(screen.row(y as usize));
        }
        sink(
            reducer.finish(),
            frame_delay(Duration::from_millis(u64::from(frame.control.centiseconds) * 10)),
        )?;
        screen.dispose(&frame, &covered);
    }
    Ok(warning)
}

/// The width and the height, if the whole animation is within the limits.
fn checked_size(file: &File) -> Result<(u32, u32), RenderError> {
    let first = file.frames().next().ok_or("it has no frames").map_err(damaged("GIF"))?;
    let width = u32::from(file.width).max(u32::from(first.left) + u32::from(first.width));
    let height = u32::from(file.height).max(u32::from(first.top) + u32::from(first.height));
    for (frame, count) in file.frames().zip(1..) {
        check_animation(width.max(frame.width.into()), height.max(frame.height.into()), count)?;
    }
    Ok((width, height))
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

struct Screen {
    width: usize,
    pixels: Vec<Light>,
}

impl Screen {
    /// What is on the screen of the frame's row `y`.
    fn row_under(&mut self, frame: &Frame, y: u16) -> &mut [Light] {
        let left = usize::from(frame.left).min(self.width);
        let right = (left + usize::from(frame.width)).min(self.width);
        let row = self.pixels.chunks_mut(self.width).nth(usize::from(frame.top) + usize::from(y));
        row.map_or(&mut [], |row| &mut row[left..right])
    }

    fn row(&self, y: usize) -> &[Light] {
        &self.pixels[y * self.width..][..self.width]
    }

    /// `indices` are those of the whole frame, as far as the file has them.
    fn draw_row(&mut self, frame: &Frame, y: u16, indices: &[u8], colors: &[Light; 256]) {
        let indices = indices.get(stored_row(frame, y) * usize::from(frame.width)..).unwrap_or_default();
        let row = self.row_under(frame, y).iter_mut().zip(indices);
        let Some(transparent) = frame.control.transparent else {
            return row.for_each(|(pixel, &index)| *pixel = colors[usize::from(index)]);
        };
        for (pixel, &index) in row {
            // Without a branch: optimised files scatter transparent pixels unpredictably.
            *pixel = *select_unpredictable(index == transparent, &*pixel, &colors[usize::from(index)]);
        }
    }

    /// `covered` is what the frame was drawn over, if it asks to have that restored.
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

/// An interlaced frame stores every eighth row first, then each time the rows halfway between.
fn stored_row(frame: &Frame, y: u16) -> usize {
    usize::from(match y.trailing_zeros() {
        _ if !frame.is_interlaced => y,
        0 => frame.height.div_ceil(2) + y / 2,
        1 => frame.height.div_ceil(4) + y / 4,
        2 => frame.height.div_ceil(8) + y / 8,
        _ => y / 8,
    })
}
