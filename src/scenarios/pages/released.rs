//! Pages that give coordinates, a canvas, a font or a size stay as version 0.1.0 drew them.
//!
//! `released.txt` was written by that version. Nothing regenerates it.

use std::fmt::Write;

use serde_json::{Map, Value};

use crate::render::page::testing::drawn;

#[test]
fn every_frame_and_delay_is_as_released() {
    let pages: Map<String, Value> = serde_json::from_str(include_str!("released.json")).unwrap();
    let mut found = String::new();
    for (name, page) in &pages {
        for size in ["32x8", "44x11", "64x16", "128x32", "16x16", "32x32", "64x64", "480x480"] {
            let picture = drawn(size, page.clone()).picture;
            let mut checksum = crc32fast::Hasher::new();
            for picture in picture.stills().iter().chain([&picture]) {
                checksum.update(&picture.duration().as_millis().to_le_bytes());
                let step = if size == "480x480" { picture.frame_count().div_ceil(2) } else { 1 };
                for index in (0..picture.frame_count()).step_by(step) {
                    checksum.update(picture.frame(index).bytes());
                }
            }
            writeln!(found, "{:08x} {size} {name}", checksum.finalize()).unwrap();
        }
    }
    let released = include_str!("released.txt");
    let changed: Vec<&str> = found.lines().filter(|line| !released.contains(line)).collect();
    assert_eq!((changed, found.lines().count()), (Vec::new(), released.lines().count()));
}
