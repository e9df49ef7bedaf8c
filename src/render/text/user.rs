//! The user's own BDF, TrueType and OpenType fonts.

use std::collections::HashMap;
use std::sync::Arc;

use ab_glyph::{Font, FontRef};
use bytes::Bytes;

use super::face::Face;
use super::glyph::{Glyph, bits_of};
use crate::input;
use crate::render::{Assets, RenderError};

const FOLDER: &str = "fonts";
const EXTENSIONS: [&str; 4] = ["bdf", "ttf", "otf", "ttc"];
/// In pixels, for a BDF glyph's size, place and advance.
const MAX_BITMAP_SIZE: i16 = 256;
/// In ems. A shape that reaches further is damaged, and would need a huge raster.
const MAX_OUTLINE_SIZE: f32 = 4.0;

/// Why a file is no use as a font.
#[derive(Debug, thiserror::Error)]
pub enum FontError {
    #[error("it is not a BDF, TrueType or OpenType file")]
    UnknownFormat,
    #[error("line {0} is damaged, or its glyph is over {MAX_BITMAP_SIZE} pixels")]
    DamagedLine(usize),
    #[error("it has no glyphs")]
    NoGlyphs,
}

pub fn files(assets: &Assets) -> Vec<String> {
    let mut files = assets.folder.files(FOLDER).unwrap_or_default();
    files.retain(|file| {
        file.rsplit_once('.').is_some_and(|(_, extension)| EXTENSIONS.contains(&&*extension.to_lowercase()))
    });
    files
}

/// In any letter case, with or without the extension.
pub fn is_called(file: &str, name: &str) -> bool {
    let (file, name) = (file.to_lowercase(), name.to_lowercase());
    file == name || file.rsplit_once('.').is_some_and(|(stem, _)| stem == name)
}

pub fn load(file: &str, assets: &Assets) -> Result<Face, RenderError> {
    let bytes = assets.folder.read(&format!("{FOLDER}/{file}"))?;
    Face::from_file(bytes).map_err(|reason| {
        RenderError::Invalid(format!("the font {} cannot be used: {reason}", input::quoted(file)))
    })
}

impl Face {
    /// Reads the bytes of a BDF, TrueType or OpenType file.
    pub fn from_file(bytes: Bytes) -> Result<Self, FontError> {
        match TrueType::parse(bytes.clone()) {
            Some(font) => Ok(Self::TrueType(Arc::new(font))),
            None => Bdf::parse(&bytes).map(|font| Self::Bdf(Arc::new(font))),
        }
    }
}

pub struct TrueType {
    file: Bytes,
    /// In ems.
    pub cap: f32,
}

impl TrueType {
    fn parse(file: Bytes) -> Option<Self> {
        FontRef::try_from_slice(&file).ok()?;
        let mut font = Self { file, cap: 0.7 };
        if let Some(capital) = font.glyph('H') {
            font.cap = (-capital.extent(1000.0).y.start as f32 / 1000.0).clamp(0.2, 1.0);
        }
        Some(font)
    }

    pub fn glyph(&self, character: char) -> Option<Glyph> {
        let font = FontRef::try_from_slice(&self.file).ok()?;
        let id = Some(font.glyph_id(character)).filter(|id| id.0 != 0)?;
        let advance = font.h_advance_unscaled(id);
        let glyph = match font.outline(id) {
            Some(outline) => Glyph::curves(advance, outline.curves),
            None if character == ' ' => Glyph::blank(advance),
            None => return None,
        };
        Some(glyph.scaled(1.0 / font.units_per_em()?)).filter(|glyph| glyph.reach() <= MAX_OUTLINE_SIZE)
    }
}

pub struct Bdf {
    glyphs: HashMap<u32, BdfGlyph>,
    pub cap: i16,
    pub descent: i16,
}

#[derive(Default)]
struct BdfGlyph {
    advance: Option<i16>,
    /// Width, height, left and bottom.
    frame: [i16; 4],
    /// Each row is padded to whole bytes.
    rows: Vec<u8>,
}

impl Bdf {
    fn parse(file: &[u8]) -> Result<Self, FontError> {
        // Only comments and properties may be in a legacy code page.
        let text = input::decode_text(file).unwrap_or_else(|_| String::from_utf8_lossy(file));
        if !text.trim_start().starts_with("STARTFONT") {
            return Err(FontError::UnknownFormat);
        }
        let (mut glyphs, mut glyph, mut code, mut in_bitmap) =
            (HashMap::new(), BdfGlyph::default(), None, false);
        let line_end = if text.contains('\n') { '\n' } else { '\r' };
        for (index, line) in text.split(line_end).enumerate() {
            let damaged = || FontError::DamagedLine(index + 1);
            let mut words = line.split_whitespace();
            match words.next() {
                Some("ENCODING") => code = words.next().and_then(|code| code.parse().ok()),
                Some("DWIDTH") => glyph.advance = Some(lengths::<1>(words).ok_or_else(damaged)?[0].max(0)),
                Some("BBX") => {
                    glyph.frame =
                        lengths::<4>(words).filter(|[w, h, ..]| *w.min(h) >= 0).ok_or_else(damaged)?
                }
                Some("BITMAP") => in_bitmap = true,
                Some("ENDCHAR") => {
                    glyphs.extend(code.take().zip(Some(std::mem::take(&mut glyph))));
                    in_bitmap = false;
                }
                Some(row) if in_bitmap => {
                    for at in 0..glyph.row_bytes() {
                        let byte =
                            row.get(at * 2..at * 2 + 2).and_then(|hex| u8::from_str_radix(hex, 16).ok());
                        glyph.rows.push(byte.ok_or_else(damaged)?);
                    }
                }
                _ => {}
            }
        }
        let mut font = Self { glyphs, cap: 0, descent: 0 };
        let rows = |character| font.glyph(character).map(|glyph| glyph.extent(1.0).y);
        let tallest = font.glyphs.values().map(|glyph| glyph.frame[1] + glyph.frame[3]).max();
        let cap = rows('H').or_else(|| rows('0')).map(|rows| -rows.start as i16).or(tallest);
        let descent = rows('g').map_or(0, |rows| rows.end.max(0) as i16);
        (font.cap, font.descent) = (cap.ok_or(FontError::NoGlyphs)?.max(1), descent);
        Ok(font)
    }

    /// Without the blank rows that a fixed cell has, so that layout sees the ink.
    pub fn glyph(&self, character: char) -> Option<Glyph> {
        let glyph = self.glyphs.get(&character.into())?;
        let [width, height, left, bottom] = glyph.frame;
        let advance = glyph.advance.unwrap_or(width).into();
        let rows: Vec<&[u8]> = glyph.rows.chunks(glyph.row_bytes().max(1)).take(height as usize).collect();
        let has_ink = |row: &&[u8]| row.iter().any(|&byte| byte != 0);
        let Some((first, last)) = rows.iter().position(has_ink).zip(rows.iter().rposition(has_ink)) else {
            return Some(Glyph::blank(advance));
        };
        let lit = rows[first..=last].iter().flat_map(|row| bits_of(row).take(width as usize)).collect();
        Some(Glyph::dots(advance, (left, bottom + height - 1 - last as i16), width as usize, lit))
    }
}

impl BdfGlyph {
    fn row_bytes(&self) -> usize {
        (self.frame[0] as usize).div_ceil(8)
    }
}

fn lengths<'a, const N: usize>(words: impl Iterator<Item = &'a str>) -> Option<[i16; N]> {
    let length = |word: &str| word.parse().ok().filter(|n| (-MAX_BITMAP_SIZE..=MAX_BITMAP_SIZE).contains(n));
    words.take(N).map(length).collect::<Option<Vec<_>>>()?.try_into().ok()
}
