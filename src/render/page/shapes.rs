//! Rectangles, lines and circles, cut to the frame so that no coordinate makes them slow.

use crate::render::{Frame, Rgb, Size};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Rect {
    pub x: i32,
    pub y: i32,
    pub width: i32,
    pub height: i32,
}

impl Rect {
    /// Negative lengths become 0.
    pub fn new(x: i32, y: i32, width: i32, height: i32) -> Self {
        Self { x, y, width: width.max(0), height: height.max(0) }
    }

    pub fn of(size: Size) -> Self {
        Self::new(0, 0, size.width.into(), size.height.into())
    }

    pub fn right(self) -> i32 {
        self.x + self.width
    }

    pub fn bottom(self) -> i32 {
        self.y + self.height
    }

    pub fn area(self) -> usize {
        self.width as usize * self.height as usize
    }

    pub fn inset(self, across: i32, down: i32) -> Self {
        Self::new(self.x + across, self.y + down, self.width - 2 * across, self.height - 2 * down)
    }

    /// The part from column `x` rightwards.
    pub fn right_of(self, x: i32) -> Self {
        Self::new(x, self.y, self.right() - x, self.height)
    }

    /// The part from row `y` down.
    pub fn below(self, y: i32) -> Self {
        Self::new(self.x, y, self.width, self.bottom() - y)
    }

    /// The part before row `y`.
    pub fn above(self, y: i32) -> Self {
        Self::new(self.x, self.y, self.width, y - self.y)
    }

    /// The part before column `x`.
    pub fn left_of(self, x: i32) -> Self {
        Self::new(self.x, self.y, x - self.x, self.height)
    }

    /// A rectangle of this size in its middle.
    pub fn centred(self, width: i32, height: i32) -> Self {
        Self::new(self.x + (self.width - width) / 2, self.y + (self.height - height) / 2, width, height)
    }

    pub fn scaled(self, factor: i32) -> Self {
        Self::new(self.x * factor, self.y * factor, self.width * factor, self.height * factor)
    }

    pub fn size(self) -> Size {
        Size::new(self.width as u16, self.height as u16)
    }

    pub fn within(self, other: Self) -> Self {
        let (x, y) = (self.x.max(other.x), self.y.max(other.y));
        Self::new(x, y, self.right().min(other.right()) - x, self.bottom().min(other.bottom()) - y)
    }

    pub fn contains(self, x: i32, y: i32) -> bool {
        (self.x..self.right()).contains(&x) && (self.y..self.bottom()).contains(&y)
    }
}

/// How bright a colour looks, from 0 to 255.
pub fn luma(Rgb([r, g, b]): Rgb) -> u8 {
    ((u32::from(r) * 77 + u32::from(g) * 150 + u32::from(b) * 29) >> 8) as u8
}

/// White for any colour that would be plain to see on a colour panel, else black.
pub fn on_or_off(Rgb(channels): Rgb) -> Rgb {
    if channels.iter().any(|&level| level >= 80) { Rgb::WHITE } else { Rgb::BLACK }
}

/// Gives each pixel of `area` the colour that `shade` makes of its position and present colour.
pub fn shade(frame: &mut Frame, area: Rect, mut shade: impl FnMut(i32, i32, Rgb) -> Rgb) {
    let whole = Rect::of(frame.size());
    let (area, pixels) = (area.within(whole), frame.pixels_mut());
    for y in area.y..area.bottom() {
        for x in area.x..area.right() {
            let pixel = &mut pixels[(y * whole.width + x) as usize];
            *pixel = shade(x, y, Rgb(*pixel)).0;
        }
    }
}

pub fn fill(frame: &mut Frame, area: Rect, color: Rgb) {
    shade(frame, area, |_, _, _| color);
}

/// Fills `area` with its corners rounded off smoothly.
pub fn rounded(frame: &mut Frame, area: Rect, radius: f32, color: Rgb) {
    let radius = radius.min(area.width.min(area.height) as f32 / 2.0);
    if radius < 1.0 {
        return fill(frame, area, color);
    }
    let beyond =
        |at: i32, start: i32, end: i32| (radius - 0.5 - (at - start).min(end - 1 - at) as f32).max(0.0);
    shade(frame, area, |x, y, under| {
        let distance = beyond(x, area.x, area.right()).hypot(beyond(y, area.y, area.bottom()));
        under.mix(color, ((radius + 0.5 - distance) * 255.0) as u8)
    });
}

pub fn outline(frame: &mut Frame, area: Rect, thickness: i32, color: Rgb) {
    let inner = area.inset(thickness, thickness);
    let left = Rect { width: thickness, ..area };
    for side in [area.above(inner.y), area.below(inner.bottom()), left, area.right_of(inner.right())] {
        fill(frame, side.within(area), color);
    }
}

/// One pixel wide, with both ends.
pub fn line(frame: &mut Frame, from: (i32, i32), to: (i32, i32), color: Rgb) {
    let steps = (to.0 - from.0).abs().max((to.1 - from.1).abs()).max(1);
    for step in 0..=steps {
        let along = |from: i32, to: i32| from + (2 * (to - from) * step + steps).div_euclid(2 * steps);
        frame.set(along(from.0, to.0), along(from.1, to.1), color);
    }
}

pub fn circle_bounds((x, y): (i32, i32), radius: i32) -> Rect {
    Rect::new(x - radius, y - radius, 2 * radius + 1, 2 * radius + 1)
}

pub fn circle(frame: &mut Frame, centre: (i32, i32), radius: i32, filled: bool, color: Rgb) {
    let inside = |x: i32, y: i32| x * x + y * y < radius * radius + radius.max(1);
    shade(frame, circle_bounds(centre, radius), |x, y, under| {
        let (x, y) = ((x - centre.0).abs(), (y - centre.1).abs());
        let on_edge = !inside(x + 1, y) || !inside(x, y + 1);
        if inside(x, y) && (filled || on_edge) { color } else { under }
    });
}

/// A line with round ends and smooth edges, for fine panels.
pub fn stroke(frame: &mut Frame, from: (f32, f32), to: (f32, f32), radius: f32, color: Rgb) {
    let (run, rise) = (to.0 - from.0, to.1 - from.1);
    let corner = |a: f32, b: f32| (a.min(b) - radius).floor() as i32;
    let length = |span: f32| (span.abs() + 2.0 * radius) as i32 + 2;
    let bounds = Rect::new(corner(from.0, to.0), corner(from.1, to.1), length(run), length(rise));
    shade(frame, bounds, |x, y, under| {
        let (x, y) = (x as f32 + 0.5 - from.0, y as f32 + 0.5 - from.1);
        let along = ((x * run + y * rise) / (run * run + rise * rise).max(f32::EPSILON)).clamp(0.0, 1.0);
        let (x, y) = (x - along * run, y - along * rise);
        under.mix(color, ((radius + 0.5 - (x * x + y * y).sqrt()) * 255.0) as u8)
    });
}
