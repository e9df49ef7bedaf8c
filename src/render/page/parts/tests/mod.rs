//! What the kinds write, and where.

mod kinds;
mod properties;

use serde_json::Value;

use super::screen::Mark;
use super::{LaidOut, Screen, lay_out};
use crate::render::page::paint::Palette;
use crate::render::page::shapes::Rect;
use crate::render::page::testing::{canvas, now, page};
use crate::render::page::{NumberMemory, Sources};
use crate::render::{Assets, Canvas};

const SIZES: [&str; 8] = ["32x8", "44x11", "64x16", "128x32", "16x16", "32x32", "64x64", "480x480"];

/// The page as it is `seconds` after it arrived.
fn laid_out_after(canvas: Canvas, payload: &Value, seconds: i64) -> LaidOut {
    let mut page = page(payload.clone());
    page.anchor(&now());
    let now = now().checked_add(jiff::SignedDuration::from_secs(seconds)).unwrap();
    let sources = Sources { assets: &Assets::default(), now: &now, memory: &NumberMemory::default() };
    lay_out(&page, canvas, Palette::new(&page, canvas.panel, true), sources).unwrap()
}

fn laid_out(size: &str, payload: Value) -> LaidOut {
    laid_out_after(canvas(size), &payload, 0)
}

/// Each text, its place and the height of its capitals.
fn placed_texts(screen: &Screen) -> Vec<(String, Rect, i32)> {
    let text = |item: &super::screen::Item| match &item.mark {
        Mark::Text(block, ..) => Some((block.text().replace('\u{a0}', " "), item.area, block.cap)),
        _ => None,
    };
    screen.items.iter().filter_map(text).collect()
}

/// The texts of each turn, with a bar between them.
fn texts(laid_out: &LaidOut) -> Vec<String> {
    let turn = |screen| placed_texts(screen).into_iter().map(|text| text.0).collect::<Vec<_>>().join("|");
    laid_out.screens.iter().map(turn).collect()
}

fn icons(screen: &Screen) -> Vec<Rect> {
    screen.items.iter().filter(|item| matches!(item.mark, Mark::Figure(..))).map(|item| item.area).collect()
}
