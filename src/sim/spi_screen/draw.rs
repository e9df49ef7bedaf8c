//! What the screen makes of pictures and text. Its fonts are stood in for by the bridge's.

use jpeg_decoder::{CodingProcess, Decoder, PixelFormat};

use crate::render::{Frame, Rgb, Rotation, Size, text};

pub const SIZE: Size = Size::new(480, 480);
/// Of a glyph, before the firmware doubles it.
const GLYPH_HEIGHT: i32 = 16;
const GLYPH_ASCENT: i32 = 14;

pub struct Label {
    pub x: i32,
    pub y: i32,
    pub font: u8,
    pub color: Rgb,
    pub text: String,
}

/// `turns` are counter-clockwise.
pub enum Content {
    Picture { format: u8, data: Vec<u8>, turns: u8 },
    Text { background: Rgb, labels: Vec<Label>, turns: u8 },
}

impl Content {
    pub fn draw(&self) -> Option<Frame> {
        let (Self::Picture { turns, .. } | Self::Text { turns, .. }) = self;
        let upright = match self {
            Self::Picture { format: 0x21, data, .. } => {
                let mut frame = Frame::black(SIZE);
                for (pixel, &[low, high]) in frame.pixels_mut().iter_mut().zip(data.as_chunks().0) {
                    *pixel = color([high, low]).0;
                }
                frame
            }
            Self::Picture { data, .. } => jpeg(data)?,
            Self::Text { background, labels, .. } => {
                let mut frame = Frame::filled(SIZE, *background);
                labels.iter().for_each(|label| label.draw(&mut frame));
                frame
            }
        };
        Some(upright.rotated(Rotation::try_from(-90 * i32::from(*turns)).ok()?))
    }
}

/// From big-endian RGB565.
pub fn color([high, low]: [u8; 2]) -> Rgb {
    let (red, green, blue) = (high >> 3, (high & 7) << 3 | low >> 5, low & 31);
    Rgb([red << 3 | red >> 2, green << 2 | green >> 4, blue << 3 | blue >> 2])
}

/// Finds what would make a mess of a picture, without decoding it.
pub fn inspect(format: u8, data: &[u8]) -> Result<(), &'static str> {
    let side = match format {
        0x11 => 480,
        0x12 => 240,
        0x21 if data.len() == SIZE.area() * 2 => return Ok(()),
        _ => return Err("RGB565 works only as a whole picture of 480x480"),
    };
    let mut decoder = Decoder::new(data);
    let info = decoder.read_info().ok().and(decoder.info()).ok_or("the picture is not a JPEG")?;
    if info.coding_process != CodingProcess::DctSequential {
        return Err("a progressive JPEG shows as a thumbnail in the corner");
    }
    if (info.width, info.height) != (side, side) {
        return Err("the JPEG does not have the size that its message states");
    }
    Ok(())
}

fn jpeg(data: &[u8]) -> Option<Frame> {
    let mut decoder = Decoder::new(data);
    let mut samples = decoder.decode().ok()?;
    let info = decoder.info()?;
    if info.pixel_format == PixelFormat::L8 {
        samples = samples.into_iter().flat_map(|grey| [grey; 3]).collect();
    }
    let frame = Frame::from_bytes(Size::new(info.width, info.height), &samples)?;
    Some(if frame.size() == SIZE { frame } else { frame.enlarged(2) })
}

impl Label {
    fn has_glyph(&self, letter: char) -> bool {
        let code = u32::from(letter);
        (0x20..0x7f).contains(&code)
            || match self.font {
                2 => (0x600..0x700).contains(&code) || (0xfb50..0xff00).contains(&code),
                3 => (0x4e00..0xa000).contains(&code),
                4 => (0x400..0x530).contains(&code),
                5 => (0x900..0x980).contains(&code),
                _ => (0xa0..0x100).contains(&code),
            }
    }

    fn draw(&self, frame: &mut Frame) {
        let line_pitch = if self.font == 4 { 44 } else { 32 };
        let (mut left, mut baseline) = (self.x, self.y);
        for letter in self.text.chars().filter(|&letter| letter == '\n' || self.has_glyph(letter)) {
            let width = if text::is_wide(letter) { 16 } else { 8 };
            if letter == '\n' || left + 2 * width > SIZE.width.into() {
                (left, baseline) = (0, baseline + line_pitch);
            }
            if letter == '\n' {
                continue;
            }
            let glyph = text::cell(letter, width as u16, GLYPH_HEIGHT as u16);
            for (x, y) in (0..2 * GLYPH_HEIGHT).flat_map(|y| (0..2 * width).map(move |x| (x, y))) {
                if glyph.bits[(y / 2 * width + x / 2) as usize] {
                    frame.set(left + x, baseline - 2 * GLYPH_ASCENT + y, self.color);
                }
            }
            left += 2 * width;
        }
    }
}
