//! Text uploads, and their effects.

use std::time::Duration;

use super::{Model, SQUARE_32, WIDE_64X20, files};
use crate::render::{Frame, Rgb, Size};

const CUT_SHORT: &str = "text that is shorter than it says";

pub struct Text {
    /// Black is the background.
    line: Frame,
    panel: Size,
    align: [u8; 2],
    effect: u8,
    speed: u8,
    background: Rgb,
}

impl Text {
    /// An error is a hazard.
    pub fn parse(mut file: &[u8], model: Model) -> Result<Self, String> {
        let [low, high, across, down, effect, speed, color_mode, r, g, b, has_background, background @ ..] =
            take::<14>(&mut file)?;
        if matches!(model.code, 0x90..=0x93 | 0x95..=0xa0) {
            take::<3>(&mut file)?;
        }
        if matches!(effect, 3 | 4) && model.code != SQUARE_32 {
            return Err("text that rolls up or down, on a panel other than 32x32".into());
        }
        let count = u16::from_le_bytes([low, high]);
        if !(1..=500).contains(&count) {
            return Err(format!("text of {count} characters"));
        }
        let fixed_color =
            (color_mode > 0).then_some(if color_mode == 1 { Rgb([r, g, b]) } else { Rgb::WHITE });
        let mut glyphs =
            (0..count).map(|_| glyph(&mut file, model, fixed_color)).collect::<Result<Vec<_>, _>>()?;
        if !file.is_empty() {
            return Err("text that is longer than it says".into());
        }
        if effect == 2 {
            glyphs.reverse();
        }
        let line = join(&glyphs, (color_mode > 1).then_some(color_mode))?;
        let background = if has_background == 1 { Rgb(background) } else { Rgb::BLACK };
        Ok(Self { line, panel: model.size, align: [across, down], effect, speed, background })
    }

    /// One pass.
    pub fn duration(&self) -> Duration {
        self.step() * (u32::from(self.line.size().width) + u32::from(self.panel.width))
    }

    /// The time for one pixel of movement.
    fn step(&self) -> Duration {
        Duration::from_millis(120 - u64::from(self.speed.min(100)))
    }

    pub fn frame(&self, elapsed: Duration) -> Frame {
        let steps = (elapsed.as_millis() / self.step().as_millis() % (1 << 30)) as i32;
        let [width, height, length, tall] =
            [self.panel.width, self.panel.height, self.line.size().width, self.line.size().height]
                .map(i32::from);
        let aligned = |room: i32, align: u8| room.max(0) * i32::from(align.min(2)) / 2;
        let (left, top) = (aligned(width - length, self.align[0]), aligned(height - tall, self.align[1]));
        // Text that does not scroll is shown a screenful at a time.
        let (phase, page) = (steps % (2 * width), steps / (2 * width) % ((length + width - 1) / width));
        let left = match self.effect {
            1 => width - (steps + width) % (length + width),
            2 => (steps + width) % (length + width) - length,
            _ => left - page * width,
        };
        let rolled = (steps + height) % (2 * height) - height;
        Frame::from_fn(self.panel, |x, y| {
            let color = match self.effect {
                3 => self.line.get(x - left, y - top + rolled),
                4 => self.line.get(x - left, y - top - rolled),
                5 if steps / 12 % 2 == 1 => Rgb::BLACK,
                6 => Rgb::BLACK
                    .mix(self.line.get(x - left, y - top), ((steps % 60 - 30).abs() * 255 / 30) as u8),
                7 => self.line.get(x - left, y - top + (height - phase + x % 3).max(0)),
                8 => self.line.get(x.min(phase) - left, y - top),
                _ => self.line.get(x - left, y - top),
            };
            if color == Rgb::BLACK { self.background } else { color }
        })
    }
}

fn take<const N: usize>(file: &mut &[u8]) -> Result<[u8; N], String> {
    let (taken, rest) = file.split_first_chunk().ok_or(CUT_SHORT)?;
    *file = rest;
    Ok(*taken)
}

fn glyph(file: &mut &[u8], model: Model, fixed_color: Option<Rgb>) -> Result<Frame, String> {
    let [flag, extra @ ..] = take::<4>(file)?;
    let [width, height] = match flag {
        0..=7 => [(flag / 2 + 1) * if flag % 2 == 1 { 16 } else { 8 }, (flag / 2 + 1) * 16],
        8..=12 => [[16, 32, 64, 24, 20][usize::from(flag - 8)]; 2],
        0x80 if matches!(model.code, SQUARE_32 | WIDE_64X20) => {
            return Err("variable-size glyphs, which this panel does not take".into());
        }
        0x80 => take(file)?,
        _ => return Err(format!("a glyph with the unknown flag {flag:#04x}")),
    };
    let size = Size::new(width.into(), height.into());
    if size.height > model.size.height || size.area() == 0 {
        return Err(format!("a {size} glyph on a {} panel", model.size));
    }
    if (8..=12).contains(&flag) {
        let length = u32::from_le_bytes([extra[0], extra[1], extra[2], 0]);
        return files::jpeg(file.split_off(..length as usize).ok_or(CUT_SHORT)?, size);
    }
    let stride = usize::from(width.div_ceil(8));
    let rows = file.split_off(..stride * usize::from(height)).ok_or(CUT_SHORT)?;
    let lit = |x: i32, y: i32| rows[y as usize * stride + x as usize / 8] & 1 << (x % 8) != 0;
    Ok(Frame::from_fn(size, |x, y| if lit(x, y) { fixed_color.unwrap_or(Rgb(extra)) } else { Rgb::BLACK }))
}

fn join(glyphs: &[Frame], gradient: Option<u8>) -> Result<Frame, String> {
    let columns: Vec<(&Frame, i32)> =
        glyphs.iter().flat_map(|glyph| (0..glyph.size().width).map(move |x| (glyph, x.into()))).collect();
    let width = u16::try_from(columns.len()).map_err(|_| "text wider than 65,535 pixels")?;
    let height = glyphs.iter().map(|glyph| glyph.size().height).max().unwrap_or_default();
    Ok(Frame::from_fn(Size::new(width, height), |x, y| {
        let (glyph, column) = columns[x as usize];
        match (glyph.get(column, y), gradient.map(i32::from)) {
            (Rgb::WHITE, Some(mode)) => {
                Rgb::from_hue((mode * 45 + if mode % 2 == 0 { x * 6 } else { y * 15 }) as f32)
            }
            (color, _) => color,
        }
    }))
}
