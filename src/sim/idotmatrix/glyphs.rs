//! Uploaded text, and its nine ways of moving.

use std::sync::Arc;
use std::time::Duration;

use crate::protocol::idotmatrix::Hazard;
use crate::render::{Frame, Rgb, Size};

struct Glyph {
    width: i32,
    height: i32,
    rows: Vec<u8>,
}

impl Glyph {
    fn lit(&self, x: i32, y: i32) -> bool {
        let inside = (0..self.width).contains(&x) && (0..self.height).contains(&y);
        inside && self.rows[(y * ((self.width + 7) / 8) + x / 8) as usize] >> (x % 8) & 1 == 1
    }
}

#[derive(Clone)]
pub struct Text {
    glyphs: Arc<Vec<Glyph>>,
    mode: u8,
    speed: u8,
    color_mode: u8,
    color: Rgb,
    background: Rgb,
}

impl Text {
    /// A panel of eight rows counts its modes from 1, which `modes_from_one` says.
    pub fn parse(payload: &[u8], modes_from_one: bool) -> Result<Self, Hazard> {
        let (head, mut rest) = payload.split_first_chunk::<14>().ok_or(Hazard::WrongGlyphCount)?;
        let mut glyphs = Vec::new();
        while let Some(prefix) = rest.split_off(..4) {
            let (width, height) = match prefix[0] {
                0 | 4 => (8, 8),
                1 => (12, 12),
                2 => (8, 16),
                3 => (16, 16),
                5 => (16, 32),
                6 => (32, 32),
                7 => (32, 64),
                8 => (64, 64),
                _ => return Err(Hazard::WrongGlyphCount),
            };
            let rows =
                rest.split_off(..((width + 7) / 8 * height) as usize).ok_or(Hazard::WrongGlyphCount)?;
            glyphs.push(Glyph { width, height, rows: rows.to_vec() });
        }
        let [low, high, _, _, mode, speed, color_mode, red, green, blue, filled, background @ ..] = *head;
        if glyphs.is_empty()
            || !rest.is_empty()
            || glyphs.len() != usize::from(u16::from_le_bytes([low, high]))
        {
            return Err(Hazard::WrongGlyphCount);
        }
        let mode = mode.saturating_sub(u8::from(modes_from_one));
        if mode == 2 {
            glyphs.reverse();
        }
        let background = if filled == 0 { Rgb::BLACK } else { Rgb(background) };
        Ok(Self {
            glyphs: Arc::new(glyphs),
            mode,
            speed,
            color_mode,
            color: Rgb([red, green, blue]),
            background,
        })
    }

    pub fn frame(&self, size: Size, elapsed: Duration) -> Frame {
        let (width, height) = (i32::from(size.width), i32::from(size.height));
        let step = (elapsed.as_millis() * u128::from(self.speed.max(5)) / 4000 % (1 << 30)) as i32;
        let (places, extent) = self.lay_out(if matches!(self.mode, 1 | 2) { i32::MAX } else { width });
        let centre = ((height - extent.1) / 2).max(0);
        // Scrolling text starts in view, leaves, and comes back from the other side.
        let travel = |length: i32, panel: i32| (step + panel) % (length + panel) - panel;
        let (left, top) = match self.mode {
            1 => (-travel(extent.0, width), centre),
            2 => (width - extent.0 + travel(extent.0, width), centre),
            3 => (0, -travel(extent.1, height)),
            4 => (0, height - extent.1 + travel(extent.1, height)),
            7 => (0, centre + ((step + height) % (4 * height) - height).min(0)),
            _ => (0, centre),
        };
        let opacity = |x: i32| match self.mode {
            5 if step / 12 % 2 == 1 => 0,
            6 => (step * 8 % 510 - 255).unsigned_abs() as u8,
            8 if x > (step + width) % (3 * width) => 0,
            _ => 255,
        };
        let mut frame = Frame::filled(size, self.background);
        for (glyph, (x0, y0)) in self.glyphs.iter().zip(places) {
            let (x0, y0) = (x0 + left, y0 + top);
            for y in y0.max(0)..height.min(y0 + glyph.height) {
                for x in (x0.max(0)..width.min(x0 + glyph.width)).filter(|x| glyph.lit(x - x0, y - y0)) {
                    frame.blend(x, y, self.ink(x, y, step), opacity(x));
                }
            }
        }
        frame
    }

    /// Each glyph's top left corner in lines of at most `width`, and the width and height of them all.
    fn lay_out(&self, width: i32) -> (Vec<(i32, i32)>, (i32, i32)) {
        let line_height = self.glyphs.iter().map(|glyph| glyph.height).max().unwrap_or(0);
        let (mut x, mut y, mut places) = (0, 0, Vec::new());
        for glyph in self.glyphs.iter() {
            if x > 0 && x + glyph.width > width {
                (x, y) = (0, y + line_height);
            }
            places.push((x, y));
            x += glyph.width;
        }
        (places, (x, y + line_height))
    }

    fn ink(&self, x: i32, y: i32, step: i32) -> Rgb {
        let along = match self.color_mode {
            0 => return Rgb::WHITE,
            1 => return self.color,
            2 => x,
            3 => y,
            4 => x + y,
            _ => x - y,
        };
        Rgb::from_hue(((along + step) % 36 * 10) as f32)
    }
}
