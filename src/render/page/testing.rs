//! Drawing pages in tests.

use std::ops::Range;

use jiff::ZonedDateTime;
use serde_json::Value;

use super::{Page, render};
use crate::input;
use crate::render::{Assets, Canvas, Frame, Panel, RenderError, Rendered, Rgb};

/// A Monday.
pub fn now() -> ZonedDateTime {
    "2026-06-22T21:22:51[UTC]".parse().unwrap()
}

/// The kind of panel that is sold in this size.
pub fn canvas(size: &str) -> Canvas {
    let panel = match size {
        "44x11" => Panel::Mono,
        "480x480" => Panel::Lcd,
        _ => Panel::Led,
    };
    Canvas { size: size.parse().unwrap(), panel }
}

pub fn page(payload: Value) -> Page {
    let (page, unknown) = input::unknown_keys_in(|| input::from_value(&payload));
    assert_eq!(unknown, []);
    page.unwrap()
}

pub fn attempt(size: &str, payload: Value) -> Result<Rendered, RenderError> {
    render(&page(payload), canvas(size), &Assets::default(), &now())
}

pub fn drawn(size: &str, payload: Value) -> Rendered {
    attempt(size, payload).unwrap()
}

/// The page's one frame.
pub fn still(size: &str, payload: Value) -> Frame {
    let picture = drawn(size, payload.clone()).picture;
    assert!(!picture.is_animated(), "{payload} moves on {size}");
    picture.frame(0)
}

/// The columns and rows that hold pixels of `color`.
pub fn bounds(frame: &Frame, color: Rgb) -> (Range<i32>, Range<i32>) {
    let width = usize::from(frame.size().width);
    let found = || (0..frame.size().area()).filter(|&at| frame.pixels()[at] == color.0);
    let range = |part: &dyn Fn(usize) -> usize| {
        let ends = found().map(part).min().zip(found().map(part).max());
        ends.map_or(0..0, |(first, last)| first as i32..last as i32 + 1)
    };
    (range(&|at| at % width), range(&|at| at / width))
}

pub fn count(frame: &Frame, color: Rgb) -> usize {
    frame.pixels().iter().filter(|&&pixel| pixel == color.0).count()
}

/// `#` for each pixel that is not black.
pub fn rows(frame: &Frame) -> Vec<String> {
    let row = |row: &[[u8; 3]]| row.iter().map(|&pixel| if pixel == [0; 3] { '.' } else { '#' }).collect();
    frame.pixels().chunks(frame.size().width.into()).map(row).collect()
}

/// How many runs of rows have ink.
pub fn lines_of_text(frame: &Frame) -> usize {
    rows(frame).split(|row| !row.contains('#')).filter(|run| run.len() > 2).count()
}
