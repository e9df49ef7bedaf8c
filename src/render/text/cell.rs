//! Single glyphs as bitmaps, for devices that animate text by themselves.

use super::face::{COMPACT, Face, MEDIUM, PixelFace, SMALL, UNICODE};
use super::glyph::Glyph;
use super::unicode::is_wide;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Bitmap {
    pub width: u16,
    pub height: u16,
    /// Row by row from the top left.
    pub bits: Vec<bool>,
}

/// The glyph, as large as fits, in the middle of a cell. Cells of one size share a baseline.
pub fn cell(character: char, width: u16, height: u16) -> Bitmap {
    let size = Strike::for_cell(width, height, is_wide(character));
    size.draw(&size.glyph(character), width, height)
}

/// The glyph, as large as fits `height` and as wide as it needs, with its gap at the right.
pub fn proportional(character: char, height: u16) -> Bitmap {
    let size = Strike::for_cell(u16::MAX, height, false);
    let glyph = size.glyph(character);
    size.draw(&glyph, glyph.advance_at(size.scale.into()).max(1) as u16, height)
}

/// A face at a whole multiple of its size.
#[derive(Clone, Copy)]
struct Strike {
    face: &'static PixelFace,
    scale: u16,
}

impl Strike {
    fn for_cell(width: u16, height: u16, wide: bool) -> Self {
        let needs = [(&UNICODE, 8, 16), (&MEDIUM, 6, 9), (&SMALL, 5, 7)];
        let mut fitting = needs.into_iter().map(|(face, letter, square)| {
            let across = width / if wide { square } else { letter };
            Self { face, scale: across.min(height / (face.ascent + face.descent)) }
        });
        fitting.find(|size| size.scale > 0).unwrap_or(Self { face: &COMPACT, scale: 1 })
    }

    fn glyph(self, character: char) -> Glyph {
        let face = Face::Pixel(self.face);
        let character = if character.is_whitespace() { ' ' } else { character };
        face.own_glyph(character).unwrap_or_else(|| face.stand_in(character))
    }

    fn draw(self, glyph: &Glyph, width: u16, height: u16) -> Bitmap {
        let mut bits = vec![false; usize::from(width) * usize::from(height)];
        let (columns, rows, scale) = (i32::from(width), i32::from(height), i32::from(self.scale));
        let (ascent, descent) = (i32::from(self.face.ascent) * scale, i32::from(self.face.descent) * scale);
        let baseline = rows - descent - (rows - ascent - descent).max(0) / 2;
        let ink = glyph.extent(self.scale.into()).x;
        let spare = columns - ink.len() as i32;
        glyph.paint(self.scale.into(), |dot| {
            let x = dot.x - ink.start;
            // A glyph too wide for its cell is squeezed, not cut.
            let x = if spare >= 0 { x + spare / scale / 2 * scale } else { x * columns / (columns - spare) };
            let y = baseline + dot.y;
            if dot.is_lit() && (0..columns).contains(&x) && (0..rows).contains(&y) {
                bits[y as usize * usize::from(width) + x as usize] = true;
            }
        });
        Bitmap { width, height, bits }
    }
}
