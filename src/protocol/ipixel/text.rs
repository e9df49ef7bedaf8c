//! Text that the panel animates. It has no font, so each character comes as a picture.

use super::{EncodeError, within};

/// The file of a [`Content::Text`](super::Content::Text) upload.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Text {
    /// At most [`Text::MOST_GLYPHS`]. Glyphs taller than the panel crash it.
    pub glyphs: Vec<Glyph>,
    /// Across and down.
    pub align: (Align, Align),
    /// How it moves.
    pub effect: Effect,
    /// 0 to 100.
    pub speed: u8,
    /// 0 for each glyph's own colour, 1 for `color`, and 2 to 9 for the panel's gradients.
    pub color_mode: u8,
    /// Red, green and blue.
    pub color: [u8; 3],
    /// `None` is black.
    pub background: Option<[u8; 3]>,
    /// Kind, speed and effect. Present exactly where the panel
    /// [`has_text_border`](super::PanelType::has_text_border).
    pub border: Option<[u8; 3]>,
}

/// Where text sits that does not fill the panel. Sources agree only on `Center`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Align {
    /// Left or top.
    Start = 0,
    /// The middle.
    Center = 1,
    /// Right or bottom.
    End = 2,
}

/// How text moves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Effect {
    /// Stands still.
    Static = 0,
    /// Scrolls to the left.
    Left = 1,
    /// Scrolls to the right. The panel lays the glyphs out from right to left.
    Right = 2,
    /// Rolls up. Boot-loops any panel but a 32x32.
    Up = 3,
    /// Rolls down. Boot-loops any panel but a 32x32.
    Down = 4,
    /// On and off.
    Blink = 5,
    /// Fades in and out.
    Breathe = 6,
    /// Falls in from the top.
    Snow = 7,
    /// Is drawn column by column.
    Laser = 8,
}

/// One character. Pixels are row by row from the top left.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Glyph {
    /// 16, 32, 48 or 64 high, and as wide or half as wide. Every panel takes 8x16.
    Fixed {
        /// Red, green and blue.
        color: [u8; 3],
        /// Width and height.
        size: (u8, u8),
        /// One for each pixel.
        lit: Vec<bool>,
    },
    /// Of any size. It blanks or boot-loops firmware that does not know it.
    Variable {
        /// Red, green and blue.
        color: [u8; 3],
        /// Width and height.
        size: (u8, u8),
        /// One for each pixel.
        lit: Vec<bool>,
    },
    /// A square picture.
    Jpeg {
        /// 16, 20, 24, 32 or 64 pixels.
        side: u8,
        /// Baseline.
        file: Vec<u8>,
    },
}

impl Text {
    /// The vendor app's limit; what more would do is unknown.
    pub const MOST_GLYPHS: usize = 500;

    /// Centred and still, at the vendor app's usual speed.
    pub fn new(glyphs: Vec<Glyph>) -> Self {
        Self {
            glyphs,
            align: (Align::Center, Align::Center),
            effect: Effect::Static,
            speed: 80,
            color_mode: 0,
            color: [255; 3],
            background: None,
            border: None,
        }
    }

    /// The file to upload.
    pub fn encode(&self) -> Result<Vec<u8>, EncodeError> {
        within("the number of characters", self.glyphs.len(), 1, Self::MOST_GLYPHS)?;
        within("speed", self.speed, 0, 100)?;
        within("color_mode", self.color_mode, 0, 9)?;
        let mut file = (self.glyphs.len() as u16).to_le_bytes().to_vec();
        file.extend([self.align.0 as u8, self.align.1 as u8, self.effect as u8, self.speed, self.color_mode]);
        file.extend(self.color);
        file.push(self.background.is_some().into());
        file.extend(self.background.unwrap_or_default());
        file.extend(self.border.iter().flatten());
        self.glyphs.iter().try_for_each(|glyph| glyph.write(&mut file))?;
        Ok(file)
    }
}

impl Glyph {
    fn write(&self, file: &mut Vec<u8>) -> Result<(), EncodeError> {
        match *self {
            Self::Fixed { color, size: (width, height), ref lit } => {
                if !matches!(height, 16 | 32 | 48 | 64) || (width != height && width != height / 2) {
                    return Err(EncodeError::GlyphSize { width, height });
                }
                file.push((height / 16 - 1) * 2 + u8::from(width == height));
                file.extend(color);
                write_rows(lit, width, height, file)
            }
            Self::Variable { color, size: (width, height), ref lit } => {
                // The published description has 0x08 here, which is a JPEG's flag.
                file.push(0x80);
                file.extend(color);
                file.extend([width, height]);
                write_rows(lit, width, height, file)
            }
            Self::Jpeg { side, file: ref jpeg } => {
                let flag = match side {
                    16 => 0x08,
                    32 => 0x09,
                    64 => 0x0a,
                    24 => 0x0b,
                    20 => 0x0c,
                    _ => return Err(EncodeError::GlyphSize { width: side, height: side }),
                };
                within("a JPEG's length", jpeg.len(), 1, 0xff_ffff)?;
                file.push(flag);
                file.extend(&(jpeg.len() as u32).to_le_bytes()[..3]);
                file.extend(jpeg);
                Ok(())
            }
        }
    }
}

/// Each row is padded to whole bytes, with the least significant bit leftmost.
fn write_rows(lit: &[bool], width: u8, height: u8, file: &mut Vec<u8>) -> Result<(), EncodeError> {
    let area = usize::from(width) * usize::from(height);
    within("a glyph's shorter side", width.min(height), 1, 255)?;
    within("the number of a glyph's pixels", lit.len(), area, area)?;
    let eights = lit.chunks(width.into()).flat_map(|row| row.chunks(8));
    file.extend(eights.map(|eight| eight.iter().rev().fold(0, |byte, &lit| byte << 1 | u8::from(lit))));
    Ok(())
}
