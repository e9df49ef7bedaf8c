//! How text is coloured, and how it blinks and fades.

use std::time::Duration;

use super::Page;
use super::paint::{Palette, SMOOTH_STEP};
use super::shapes::Rect;
use super::timeline::{Cycle, Moment};
use crate::render::text::{Align, Block, Origin};
use crate::render::{Frame, Panel, Rgb};

const RAINBOW_PERIOD: Duration = Duration::from_secs(2);
/// Round the colour wheel, from one letter to the next.
const RAINBOW_DEGREES: f32 = 36.0;

/// Blinking and fading.
#[derive(Clone, Copy, Default)]
pub struct Pulse {
    /// On for this long, then as long off.
    pub blink: Option<Duration>,
    pub fade: Option<Duration>,
}

impl Pulse {
    pub fn cycles(self) -> impl Iterator<Item = Cycle> {
        let fade = self.fade.map(|period| Cycle::smooth(period, SMOOTH_STEP.min(period / 8)));
        self.blink.and_then(|half| Cycle::of([half; 2])).into_iter().chain(fade)
    }

    pub fn strength(self, moment: Moment) -> u8 {
        match self.blink {
            Some(half) if moment.within(half * 2) >= half => 0,
            _ => self.fade.map_or(255, |period| moment.swell(period)),
        }
    }
}

#[derive(Clone)]
pub struct Brush {
    palette: Palette,
    align: Align,
    pulse: Pulse,
    rainbow: bool,
    gradient: Vec<Rgb>,
}

impl Brush {
    pub fn of(page: &Page, palette: Palette) -> Self {
        let colored = palette.panel != Panel::Mono;
        Self {
            pulse: Pulse { blink: page.blink.or(0.5), fade: page.fade.or(2.0) },
            rainbow: page.rainbow && colored,
            gradient: if colored { page.gradient.clone() } else { Vec::new() },
            palette,
            align: page.align,
        }
    }

    /// This brush, or `outer` if this one has no colours or motion of its own.
    pub fn or(self, outer: &Self) -> Self {
        let is_plain = self.cycles().next().is_none() && self.gradient.is_empty();
        if is_plain { Self { palette: self.palette, ..outer.clone() } } else { self }
    }

    pub fn with(&self, ink: Rgb, align: Align) -> Self {
        Self { palette: Palette { ink, ..self.palette }, align, ..self.clone() }
    }

    pub fn cycles(&self) -> impl Iterator<Item = Cycle> {
        let rainbow = self.rainbow.then(|| Cycle::smooth(RAINBOW_PERIOD, SMOOTH_STEP));
        rainbow.into_iter().chain(self.pulse.cycles())
    }

    /// Paints what falls inside `window`.
    pub fn write(
        &self,
        frame: &mut Frame,
        block: &Block,
        (left, baseline): (i32, i32),
        window: Rect,
        moment: Moment,
    ) {
        let strength = match self.pulse.strength(moment) {
            strength if self.palette.panel == Panel::Mono => 255 * u16::from(strength >= 64),
            strength => strength.into(),
        };
        let (width, turn) = (block.width(), moment.phase(RAINBOW_PERIOD) * 360.0);
        let color_of = |x: i32, Origin { index, color }| match color {
            None if self.rainbow => Rgb::from_hue(index as f32 * RAINBOW_DEGREES - turn),
            None if !self.gradient.is_empty() => along(&self.gradient, x, width),
            color => self.palette.ink_or(color),
        };
        let mut blend = frame.blender();
        block.paint(self.align, window.x - left..window.right() - left, |dot, origin| {
            let (x, y) = (left + dot.x, baseline + dot.y);
            if window.contains(x, y) {
                let (color, opacity) = self.palette.for_dot(dot, color_of(dot.x, origin));
                blend(x, y, color, (u16::from(opacity) * strength / 255) as u8);
            }
        });
    }
}

/// The colour at column `x` of `width`.
fn along(gradient: &[Rgb], x: i32, width: i32) -> Rgb {
    let last = gradient.len() - 1;
    let position = (x as f32 / (width - 1).max(1) as f32).clamp(0.0, 1.0) * last as f32;
    let at = position as usize;
    gradient[at].mix(gradient[(at + 1).min(last)], (position.fract() * 255.0) as u8)
}
