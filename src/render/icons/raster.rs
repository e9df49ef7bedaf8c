//! Outlines into pixels.

use ab_glyph_rasterizer::{Point, Rasterizer, point};

use super::mdi::Outline;
use crate::render::Panel;

const GRID: f32 = 24.0;
/// Above this many pixels, strokes are wide enough to look sharp wherever they fall.
const MAX_FITTED_SIZE: u16 = 64;

/// The opacity of each pixel of a square of `side` pixels.
pub fn opacity(outline: &Outline, side: u16, panel: Panel) -> Vec<u8> {
    let coverage = if panel == Panel::Lcd || side > MAX_FITTED_SIZE {
        coverage(outline, side, f32::from(side) / GRID, point(0.0, 0.0))
    } else {
        sharpest(outline, side)
    };
    let shade = |covered: f32| match panel {
        Panel::Lcd => covered,
        // A dim LED still looks lit, so faint fringes go and nearly full pixels fill.
        Panel::Led => (covered - 0.25) * 2.0,
        Panel::Mono => f32::from(covered > 0.47),
    };
    coverage.into_iter().map(|covered| (shade(covered) * 255.0).round() as u8).collect()
}

/// Of several sizes and half-pixel shifts, the one whose edges best meet the pixel grid.
///
/// Most icons leave two units free all round, which a small panel cannot spare.
fn sharpest(outline: &Outline, side: u16) -> Vec<f32> {
    let reach = |at: &Point| (at.x - GRID / 2.0).abs().max((at.y - GRID / 2.0).abs());
    let extent = 2.0 * outline.iter().flatten().map(reach).fold(9.0, f32::max);
    let pixels = f32::from(side);
    let largest = pixels / extent;
    // Strokes are two units wide, so halves of a pixel per unit are exact.
    let exact = Some((largest * 2.0).floor() / 2.0).filter(|&scale| scale >= largest * 0.74);
    let scales = [largest, largest * 0.96, largest * 0.92, (pixels - 1.0) / extent].into_iter().chain(exact);
    let candidates = scales.filter(|&scale| scale > 0.0).flat_map(|scale| {
        let shifts: &[f32] = if extent * scale <= pixels - 0.99 { &[0.0, -0.5] } else { &[0.0] };
        let shifts = shifts.iter().flat_map(move |&x| shifts.iter().map(move |&y| point(x, y)));
        shifts.map(move |shift| {
            let coverage = coverage(outline, side, scale, shift);
            let blur: f32 = coverage.iter().map(|covered| covered * (1.0 - covered)).sum();
            (blur / (scale * scale), coverage)
        })
    });
    candidates.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, coverage)| coverage).unwrap_or_default()
}

/// `scale` is in pixels per unit, about the centre.
fn coverage(outline: &Outline, side: u16, scale: f32, shift: Point) -> Vec<f32> {
    let (pixels, side) = (f32::from(side), usize::from(side));
    let place =
        |unit: f32, shift: f32| ((unit - GRID / 2.0) * scale + pixels / 2.0 + shift).clamp(0.0, pixels);
    let place = |at: &Point| point(place(at.x, shift.x), place(at.y, shift.y));
    let mut rasterizer = Rasterizer::new(side, side);
    for contour in outline {
        let Some(mut from) = contour.last().map(place) else { continue };
        for to in contour.iter().map(place) {
            rasterizer.draw_line(from, to);
            from = to;
        }
    }
    let mut coverage = Vec::with_capacity(side * side);
    rasterizer.for_each_pixel(|_, covered| coverage.push(covered.min(1.0)));
    coverage
}
