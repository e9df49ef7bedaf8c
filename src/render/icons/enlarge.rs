//! Enlarges pixel art, and rounds off its steps.

use crate::render::Rgb;

/// A square of colours, row by row. `None` is clear.
pub struct Square {
    pub side: usize,
    pub cells: Vec<Option<Rgb>>,
}

impl Square {
    fn at(&self, x: isize, y: isize) -> Option<Rgb> {
        let (x, y) = (usize::try_from(x).ok()?, usize::try_from(y).ok()?);
        if x < self.side && y < self.side { self.cells[y * self.side + x] } else { None }
    }

    /// Twice the size, by the EPX rule: a corner takes the colour of the two neighbours that meet there.
    fn doubled(&self) -> Self {
        let side = self.side * 2;
        let cell = |index: usize| {
            let (column, row) = ((index % side) as isize, (index / side) as isize);
            let (x, y, across, down) = (column / 2, row / 2, column % 2 * 2 - 1, row % 2 * 2 - 1);
            let (beside, over) = (self.at(x + across, y), self.at(x, y + down));
            let is_corner =
                beside == over && beside != self.at(x, y - down) && over != self.at(x - across, y);
            if is_corner { beside } else { self.at(x, y) }
        };
        Self { side, cells: (0..side * side).map(cell).collect() }
    }

    /// RGBA with hard edges, for LEDs.
    pub fn crisp(mut self, side: usize) -> Vec<[u8; 4]> {
        while self.side < side {
            self = self.doubled();
        }
        let source = |at: usize| ((2 * at + 1) * self.side / (2 * side)) as isize;
        let pixel = |index: usize| self.at(source(index % side), source(index / side));
        (0..side * side).map(|index| pixel(index).map_or([0; 4], |Rgb([r, g, b])| [r, g, b, 255])).collect()
    }

    /// RGBA with smooth outlines, for fine panels. Each colour is blurred, and the strongest wins.
    pub fn smooth(self, side: usize) -> Vec<[u8; 4]> {
        let art = self.doubled();
        let step = art.side as f32 / side as f32;
        // The cubic B-spline's weights for the four cells round a pixel's middle.
        let weights = |at: usize| {
            let position = (at as f32 + 0.5) * step - 0.5;
            let (t, u) = (position - position.floor(), 1.0 - (position - position.floor()));
            let inner = |t: f32| (3.0 * t * t * t - 6.0 * t * t + 4.0) / 6.0;
            (position.floor() as isize - 1, [u * u * u / 6.0, inner(t), inner(u), t * t * t / 6.0])
        };
        let weights: Vec<_> = (0..side).map(weights).collect();
        let mut shares: Vec<(Option<Rgb>, f32)> = Vec::new();
        let pixel = |index: usize| {
            let ((left, across), (top, down)) = (weights[index % side], weights[index / side]);
            shares.clear();
            for (y, height) in (top..).zip(down) {
                for (x, width) in (left..).zip(across) {
                    let color = art.at(x, y);
                    match shares.iter_mut().find(|share| share.0 == color) {
                        Some(share) => share.1 += width * height,
                        None => shares.push((color, width * height)),
                    }
                }
            }
            shares.sort_by(|a, b| b.1.total_cmp(&a.1));
            let (first, second) = (shares[0], shares.get(1).copied().unwrap_or((shares[0].0, 0.0)));
            let lead = ((0.5 + (first.1 - second.1) / (1.4 * step)).min(1.0) * 255.0) as u8;
            let (Rgb([r, g, b]), alpha) = match (first.0, second.0) {
                (Some(first), Some(second)) => (second.mix(first, lead), 255),
                (Some(first), None) => (first, lead),
                (None, Some(second)) => (second, 255 - lead),
                (None, None) => (Rgb::BLACK, 0),
            };
            [r, g, b, alpha]
        };
        (0..side * side).map(pixel).collect()
    }
}
