//! GIF, composed as browsers do: the background is transparent, whatever colour the file names.

use std::time::Duration;

use gif::{DecodeOptions, Decoder, DisposalMethod};
use image::metadata::Orientation;

use super::{Sink, damaged, frame_delay, lzw};
use crate::render::RenderError;
use crate::render::media::limits::check_animation;
use crate::render::media::scale::{Reducer, Target};

const CLEAR: [u8; 4] = [0; 4];

pub fn frames(file: &[u8], target: Target, sink: Sink) -> Result<(), RenderError> {
    let (width, height, count) = survey(file)?;
    let mut decoder = open(file)?;
    let global_palette = decoder.global_palette().unwrap_or_default().to_vec();
    let mut screen = Screen { width: width as usize, pixels: vec![CLEAR; (width * height) as usize] };
    let mut reducer = Reducer::<4>::new(width, height, Orientation::NoTransforms, target);
    let mut buffer = Vec::new();
    for _ in 0..count {
        let Some(frame) = decoder.read_next_frame().map_err(damaged("GIF"))? else { break };
        let colors = colors(frame.palette.as_ref().unwrap_or(&global_palette), frame.transparent);
        let area = usize::from(frame.width) * usize::from(frame.height);
        let indices = lzw::decode(&frame.buffer, area, &mut buffer);
        let before = (frame.dispose == DisposalMethod::Previous).then(|| screen.pixels.clone());
        let indices = indices.ok_or("a frame is incomplete").map_err(damaged("GIF"))?;
        // Each row is averaged while it is still in the processor's cache.
        for y in 0..height {
            let within = y.checked_sub(frame.top.into()).filter(|&y| y < frame.height.into());
            if let Some(y) = within {
                screen.draw_row(frame, y as u16, indices, &colors);
            }
            reducer.push(screen.row(y as usize));
        }
        let delay = frame_delay(Duration::from_millis(u64::from(frame.delay) * 10));
        sink(reducer.finish(), delay)?;
        if let Some(before) = before {
            screen.pixels = before;
        } else if frame.dispose == DisposalMethod::Background {
            (0..frame.height).for_each(|y| screen.row_under(frame, y).fill(CLEAR));
        }
    }
    Ok(())
}

fn open(file: &[u8]) -> Result<Decoder<&[u8]>, RenderError> {
    let mut options = DecodeOptions::new();
    options.allow_unknown_blocks(true);
    options.skip_frame_decoding(true);
    options.read_info(file).map_err(damaged("GIF"))
}

/// Width, height and the number of frames, all within the limits.
fn survey(file: &[u8]) -> Result<(u32, u32, usize), RenderError> {
    let mut decoder = open(file)?;
    let (mut width, mut height, mut count) = (u32::from(decoder.width()), u32::from(decoder.height()), 0);
    loop {
        let frame = match decoder.next_frame_info() {
            Ok(Some(frame)) => frame,
            Err(error) if count == 0 => return Err(damaged("GIF")(error)),
            // Many files lack their trailer. One that ends within a frame fails when that is decoded.
            Ok(None) | Err(_) => break,
        };
        if count == 0 {
            width = width.max(u32::from(frame.left) + u32::from(frame.width));
            height = height.max(u32::from(frame.top) + u32::from(frame.height));
        }
        count += 1;
        check_animation(width.max(frame.width.into()), height.max(frame.height.into()), count)?;
    }
    check_animation(width, height, count)?;
    Ok((width, height, count))
}

/// An index beyond the palette is black.
fn colors(palette: &[u8], transparent: Option<u8>) -> [[u8; 4]; 256] {
    let mut colors = [[0, 0, 0, 255]; 256];
    for (color, &[r, g, b]) in colors.iter_mut().zip(palette.as_chunks().0) {
        *color = [r, g, b, 255];
    }
    if let Some(index) = transparent {
        colors[usize::from(index)] = CLEAR;
    }
    colors
}

struct Screen {
    width: usize,
    pixels: Vec<[u8; 4]>,
}

impl Screen {
    /// What is on the screen of the frame's row `y`.
    fn row_under(&mut self, frame: &gif::Frame, y: u16) -> &mut [[u8; 4]] {
        let left = usize::from(frame.left).min(self.width);
        let right = (left + usize::from(frame.width)).min(self.width);
        let row = self.pixels.chunks_mut(self.width).nth(usize::from(frame.top) + usize::from(y));
        row.map_or(&mut [], |row| &mut row[left..right])
    }

    fn row(&self, y: usize) -> &[u8] {
        self.pixels[y * self.width..][..self.width].as_flattened()
    }

    /// `indices` are those of the whole frame.
    fn draw_row(&mut self, frame: &gif::Frame, y: u16, indices: &[u8], colors: &[[u8; 4]; 256]) {
        let indices = &indices[stored_row(frame, y) * usize::from(frame.width)..];
        let row = self.row_under(frame, y).iter_mut().zip(indices);
        if frame.transparent.is_none() {
            return row.for_each(|(pixel, &index)| *pixel = colors[usize::from(index)]);
        }
        for (pixel, &index) in row {
            // Without a branch: optimised files scatter transparent pixels unpredictably.
            let color = u32::from_ne_bytes(colors[usize::from(index)]);
            let shows_through = u32::from(color == 0).wrapping_neg();
            *pixel = (color | u32::from_ne_bytes(*pixel) & shows_through).to_ne_bytes();
        }
    }
}

/// An interlaced frame stores every eighth row first, then each time the rows halfway between.
fn stored_row(frame: &gif::Frame, y: u16) -> usize {
    usize::from(match y.trailing_zeros() {
        _ if !frame.interlaced => y,
        0 => frame.height.div_ceil(2) + y / 2,
        1 => frame.height.div_ceil(4) + y / 4,
        2 => frame.height.div_ceil(8) + y / 8,
        _ => y / 8,
    })
}
