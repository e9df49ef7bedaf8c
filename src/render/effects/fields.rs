//! Backgrounds that give every point a colour.

use std::f32::consts::TAU;

use super::stage::{Palette, bounce, dimmed, wave};
use crate::render::{Frame, Rgb};

/// About this many points are worked out, however big the panel.
const MAX_POINTS: usize = 120 * 120;
/// Low enough for white text to stand out.
const BRIGHTNESS: f32 = 0.55;

/// The colour of a spot at a phase from 0 up to 1.
pub type Field = fn(Spot, f32, Palette) -> Rgb;

#[derive(Clone, Copy)]
pub struct Spot {
    /// From the centre, with one scale for both; a square panel spans -0.5 to 0.5.
    x: f32,
    y: f32,
    /// From 0 at the left or top edge to 1 at the other.
    across: f32,
    down: f32,
}

impl Spot {
    fn radius(self) -> f32 {
        self.x.hypot(self.y)
    }

    /// In turns, clockwise.
    fn angle(self) -> f32 {
        self.y.atan2(self.x) / TAU
    }
}

pub fn paint(frame: &mut Frame, field: Field, phase: f32, palette: Palette) {
    let size = frame.size();
    let cell = (size.area() as f32 / MAX_POINTS as f32).sqrt().ceil().max(1.0) as usize;
    let (width, height) = (f32::from(size.width), f32::from(size.height));
    let scale = (width * height).sqrt();
    let line = usize::from(size.width).max(1);
    let middle = |index: usize| (index as f32 + 0.5) * cell as f32;
    for (row, band) in frame.pixels_mut().chunks_mut(line * cell).enumerate() {
        for (column, pixels) in band[..line].chunks_mut(cell).enumerate() {
            let (across, down) = (middle(column) / width, middle(row) / height);
            let spot =
                Spot { x: (across - 0.5) * width / scale, y: (down - 0.5) * height / scale, across, down };
            pixels.fill(dimmed(field(spot, phase, palette), BRIGHTNESS).0);
        }
        for start in (line..band.len()).step_by(line) {
            band.copy_within(..line, start);
        }
    }
}

pub fn plasma(Spot { x, y, .. }: Spot, phase: f32, palette: Palette) -> Rgb {
    let from_focus = (x - 0.4 * wave(phase)).hypot(y - 0.3 * wave(phase + 0.25));
    let sum = wave(0.8 * x + phase) + wave(0.9 * y - 0.4 * x - phase) + wave(1.3 * from_focus - phase);
    palette.bands(sum / 5.0 + phase)
}

pub fn clouds(Spot { x, y, .. }: Spot, phase: f32, palette: Palette) -> Rgb {
    let billows = wave(0.7 * x + 0.2 * wave(1.1 * y + phase) - phase) * wave(0.9 * y + 0.15 * wave(x + 0.3));
    let wisps = wave(1.9 * x + 1.3 * y + 0.25 * wave(2.3 * y - x) - 2.0 * phase);
    palette.ramp(0.45 + 0.38 * billows + 0.17 * wisps)
}

pub fn waves(spot: Spot, phase: f32, palette: Palette) -> Rgb {
    let mut level = 0.0;
    for (depth, length, pace) in [(0.25, 1.1, 1.0), (0.5, 0.8, -1.0), (0.75, 1.4, 2.0)] {
        let below = spot.down - depth - 0.1 * wave(spot.x * length + phase * pace + depth);
        if below > 0.0 {
            level = (depth + 0.25) * (1.0 - 1.6 * below);
        }
    }
    palette.ramp(level)
}

pub fn fire(Spot { x, down, .. }: Spot, phase: f32, palette: Palette) -> Rgb {
    let sway = 0.2 * wave(1.3 * down + 3.0 * phase + x);
    let tongues = wave(3.1 * x + sway + phase) * wave(1.7 * x + 0.8 * down + 4.0 * phase);
    let flicker = wave(5.3 * x - sway + 1.5 * down + 5.0 * phase);
    palette.ramp(1.15 * down - 0.25 + (0.25 * tongues + 0.1 * flicker) * (0.4 + 0.6 * down))
}

pub fn rainbow(spot: Spot, phase: f32, palette: Palette) -> Rgb {
    palette.bands(0.5 * spot.x + 0.3 * spot.y - phase)
}

pub fn fade(_: Spot, phase: f32, palette: Palette) -> Rgb {
    palette.bands(phase)
}

pub fn ripple(spot: Spot, phase: f32, palette: Palette) -> Rgb {
    let crest = bounce(3.0 * spot.radius() - phase).powi(3);
    dimmed(palette.cycle(spot.radius()), crest * (1.2 - 0.6 * spot.radius()))
}

pub fn radar(spot: Spot, phase: f32, palette: Palette) -> Rgb {
    let afterglow = (spot.angle() - phase).rem_euclid(1.0).powi(5);
    let ring = bounce(4.0 * spot.radius() + 0.5).powi(8);
    dimmed(palette.cycle(phase), afterglow + 0.3 * ring)
}

pub fn swirl_in(spot: Spot, phase: f32, palette: Palette) -> Rgb {
    let arm = bounce(spot.angle() + 2.5 * spot.radius() + phase);
    dimmed(palette.cycle(spot.radius() + phase), 1.6 * arm * arm)
}

pub fn swirl_out(spot: Spot, phase: f32, palette: Palette) -> Rgb {
    swirl_in(spot, -phase, palette)
}

pub fn scanner(spot: Spot, phase: f32, palette: Palette) -> Rgb {
    let distance = (spot.across - 0.5 - 0.48 * wave(phase)).abs();
    dimmed(palette.cycle(phase), (1.1 - 7.0 * distance).max(0.0).powi(2))
}
