//! GIF, composed as browsers do: the background is transparent, whatever colour the file names.

mod blocks;
mod lzw;
mod screen;

use std::time::Duration;

use blocks::File;
use image::metadata::Orientation;
use lzw::Indices;
use screen::Screen;

use super::{Decoded, Sink, damaged, frame_delay, partly_shown};
use crate::render::RenderError;
use crate::render::media::limits::check_animation;
use crate::render::media::scale::{Reducer, Target};

pub fn frames(file: &[u8], target: Target, sink: Sink) -> Decoded {
    let file = File::open(file).ok_or("its header is incomplete").map_err(damaged("GIF"))?;
    let (width, height) = checked_size(&file)?;
    let mut screen = Screen::new(width as usize, height as usize);
    let mut reducer = Reducer::new(width, height, Orientation::NoTransforms, target);
    let (mut codes, mut indices, mut warning) = (Vec::new(), Indices::default(), None);
    for (number, frame) in file.frames().enumerate() {
        let ends_the_file = frame.read_codes(&mut codes);
        indices.decode(frame.code_size, &codes, frame.area());
        if indices.as_slice().len() < frame.area() {
            if number == 0 && indices.as_slice().len() < frame.area().div_ceil(2) {
                return Err(damaged("GIF")("most of its first frame is missing"));
            }
            warning = Some(partly_shown("GIF"));
            // Half a frame would flash by at the end of each loop.
            if number > 0 && ends_the_file {
                break;
            }
        }
        let delay = frame_delay(Duration::from_millis(u64::from(frame.control.centiseconds) * 10));
        screen.show(frame, &mut indices, &mut reducer);
        sink(reducer.finish(), delay)?;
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
