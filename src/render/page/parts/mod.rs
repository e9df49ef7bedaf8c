//! Lays out values, forecasts and the other kinds of page, and pages that hold pages.
//!
//! Each kind draws with a `Pen` into the room that it is given, in one or more turns. Lengths here are
//! in layout pixels: one LED, or on a fine panel a square of several pixels, so that one layout serves both.

mod arrangement;
mod card;
mod flex;
mod kinds;
mod pen;
mod reading;
mod screen;
mod series;
#[cfg(test)]
mod tests;
mod writing;

use std::time::Duration;

pub use kinds::{ClockFace, Energy, Event, Gauge, GaugeKey, ListEntry, Outlook, Playing, Threshold};
pub use kinds::{is_needed, is_plain_value};
pub use pen::VerticalAlign;
pub use screen::{Screen, sequences};
pub use series::Series;

use super::layout::border_thickness;
use super::paint::Palette;
use super::shapes::Rect;
use super::{Page, Sources};
use crate::render::{Canvas, Panel, RenderError, Rgb};
use pen::{Pen, Shared};

/// The shorter side of a fine panel, in layout pixels.
const FINE_SIDE: i32 = 80;

pub struct LaidOut {
    /// Shown in turn. Never empty.
    pub screens: Vec<Screen>,
    pub warnings: Vec<String>,
    pub stale_after: Option<Duration>,
}

pub fn lay_out(
    page: &Page,
    canvas: Canvas,
    palette: Palette,
    sources: Sources,
) -> Result<LaidOut, RenderError> {
    let whole = Rect::of(canvas.size);
    let shorter = whole.width.min(whole.height);
    let zoom = if canvas.panel == Panel::Lcd { (shorter / FINE_SIDE).max(1) } else { 1 };
    let border = if page.border_color.is_some() && shorter >= 16 { border_thickness(canvas.size) } else { 0 };
    // Black runs on into the panel's frame, but text must stand clear of a coloured edge.
    let has_edge = border > 0 || palette.paper != Rgb::BLACK;
    let margin = match canvas.panel {
        Panel::Lcd => shorter / zoom / 20,
        _ => (shorter / 48).max((has_edge && shorter >= 24).into()),
    } + (border + zoom - 1) / zoom;
    let across = if whole.width / zoom >= 96 { 2 } else { 0 };
    let area = Rect::new(0, 0, whole.width / zoom, whole.height / zoom).inset(margin.max(across), margin);

    let shared = Shared::new(sources, zoom);
    let mut pen = Pen::root(&shared, page, palette, area)?;
    kinds::draw(&mut pen, area);
    let screens = pen.finish();
    let (warnings, stale_after) = shared.finish(canvas.size);
    Ok(LaidOut { screens, warnings, stale_after })
}
