//! GIF, composed as browsers do: the background is transparent, whatever colour the file names.

use std::time::Duration;

use gif::{DecodeOptions, Decoder, DisposalMethod};
use image::metadata::Orientation;

use super::{Sink, damaged, frame_delay};
use crate::render::RenderError;
use crate::render::media::limits::check_animation;
use crate::render::media::scale::{Reducer, Target};

const CLEAR: [u8; 4] = [0; 4];

pub fn frames(file: &[u8], target: Target, sink: Sink) -> Result<(), RenderError> {
    let (width, height, count) = survey(file)?;
    let mut decoder = open(file, false)?;
    let mut screen = Screen { width: width as usize, pixels: vec![CLEAR; (width * height) as usize] };
    let mut reducer = Reducer::<4>::new(width, height, Orientation::NoTransforms, target);
    let mut indices = Vec::new();
    for _ in 0..count {
        let Some(frame) = decoder.next_frame_info().map_err(damaged("GIF"))?.cloned() else { break };
        let colors = colors(decoder.palette().map_err(damaged("GIF"))?, frame.transparent);
        indices.resize(decoder.buffer_size(), 0);
        if !indices.is_empty() {
            decoder.read_into_buffer(&mut indices).map_err(damaged("GIF"))?;
        }
        let before = (frame.dispose == DisposalMethod::Previous).then(|| screen.pixels.clone());
        screen.draw(&frame, &indices, &colors);
        let delay = frame_delay(Duration::from_millis(u64::from(frame.delay) * 10));
        sink(reducer.whole(screen.pixels.as_flattened(), width), delay)?;
        if let Some(before) = before {
            screen.pixels = before;
        } else if frame.dispose == DisposalMethod::Background {
            screen.rows_under(&frame).for_each(|row| row.fill(CLEAR));
        }
    }
    Ok(())
}

fn open(file: &[u8], headers_only: bool) -> Result<Decoder<&[u8]>, RenderError> {
    let mut options = DecodeOptions::new();
    options.allow_unknown_blocks(true);
    options.skip_frame_decoding(headers_only);
    options.read_info(file).map_err(damaged("GIF"))
}

/// Width, height and the number of frames, all within the limits.
fn survey(file: &[u8]) -> Result<(u32, u32, usize), RenderError> {
    let mut decoder = open(file, true)?;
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
    fn rows_under(&mut self, frame: &gif::Frame) -> impl Iterator<Item = &mut [[u8; 4]]> {
        let left = usize::from(frame.left).min(self.width);
        let right = (left + usize::from(frame.width)).min(self.width);
        let rows = self.pixels.chunks_mut(self.width).skip(frame.top.into()).take(frame.height.into());
        rows.map(move |row| &mut row[left..right])
    }

    fn draw(&mut self, frame: &gif::Frame, indices: &[u8], colors: &[[u8; 4]; 256]) {
        for (row, indices) in self.rows_under(frame).zip(indices.chunks(usize::from(frame.width).max(1))) {
            for (pixel, &index) in row.iter_mut().zip(indices) {
                // Without a branch: optimised files scatter transparent pixels unpredictably.
                let color = u32::from_be_bytes(colors[usize::from(index)]);
                let shows_through = (color & 1).wrapping_sub(1);
                *pixel = (color | u32::from_be_bytes(*pixel) & shows_through).to_be_bytes();
            }
        }
    }
}
