//! A dozen everyday pages on eight panels, against pictures that have been looked at.
//!
//! `PIXELBRIDGE_UPDATE_GOLDEN=1 cargo test gallery` writes the pictures anew.

use std::path::PathBuf;

use image::{GenericImage, RgbImage};
use serde_json::{Map, Value};

use crate::render::page::testing::drawn;
use crate::render::{Frame, Size};

/// Smooth edges may round differently on another processor.
const TOLERANCE: u8 = 2;

/// A row for each page: its first frame and, where it moves, the frame a third of the way through.
fn check(size: &str) {
    let pages: Map<String, Value> = serde_json::from_str(include_str!("gallery.json")).unwrap();
    let Size { width, height } = size.parse().unwrap();
    let (width, height) = (u32::from(width), u32::from(height));
    let mut rows = Vec::new();
    for (name, page) in &pages {
        let rendered = drawn(size, page.clone());
        assert_eq!(rendered.warnings, Vec::<String>::new(), "{name}");
        let picture = rendered.picture;
        let later = picture.is_animated().then(|| picture.frame(picture.frame_count() / 3));
        let frames: Vec<Frame> = [picture.frame(0)].into_iter().chain(later).collect();
        rows.push((name, frames));
    }
    let columns = rows.iter().map(|(_, frames)| frames.len()).max().unwrap() as u32;
    let cells = rows.iter().zip(0..).flat_map(|((name, frames), row)| {
        frames.iter().zip(0..).map(move |(frame, column)| (name, frame, column * width, row * height))
    });

    let path =
        PathBuf::from(env!("CARGO_MANIFEST_DIR")).join(format!("src/scenarios/pages/golden/{size}.png"));
    if std::env::var_os("PIXELBRIDGE_UPDATE_GOLDEN").is_some() {
        let mut sheet = RgbImage::new(width * columns, height * rows.len() as u32);
        for (_, frame, x, y) in cells.clone() {
            sheet.copy_from(&RgbImage::from_raw(width, height, frame.bytes().into()).unwrap(), x, y).unwrap();
        }
        sheet.save(&path).unwrap();
    }
    let golden = image::open(&path).unwrap().into_rgb8();
    assert_eq!(golden.dimensions(), (width * columns, height * rows.len() as u32));
    for (name, frame, x, y) in cells {
        for (line, y) in frame.bytes().chunks(width as usize * 3).zip(y..) {
            let expected = &golden.as_raw()[(y * golden.width() + x) as usize * 3..][..line.len()];
            let close = || line.iter().zip(expected).all(|(a, b)| a.abs_diff(*b) <= TOLERANCE);
            assert!(line == expected || close(), "{name} differs from row {y} of {}", path.display());
        }
    }
}

#[test]
fn on_low_panels() {
    ["32x8", "44x11", "64x16", "128x32"].into_iter().for_each(check);
}

#[test]
fn on_square_panels() {
    ["16x16", "32x32", "64x64"].into_iter().for_each(check);
}

#[test]
fn on_a_fine_screen() {
    check("480x480");
}
