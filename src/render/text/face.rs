//! Typefaces: the built-in ones, the user's own, and what stands in for a glyph that one lacks.

use std::sync::{Arc, OnceLock};

use super::glyph::{Bounds, Glyph};
use super::pack::Pack;
use super::unicode::joins_to_the_right;
use super::user::{self, Bdf, TrueType};
use crate::input;
use crate::render::{Assets, RenderError};

macro_rules! pack {
    ($name:literal) => {
        Pack(include_bytes!(concat!("../../../assets/fonts/", $name, ".pack")))
    };
}

/// A built-in bitmap face. Lengths are in pixels.
pub struct PixelFace {
    pub name: &'static str,
    pack: Pack,
    /// The rows above and below the baseline that hold every glyph.
    pub ascent: u16,
    pub descent: u16,
    /// The height of a capital.
    pub cap: u16,
    /// The Latin-1 glyphs that have been decoded. Laying out one reading asks for some 200.
    decoded: [OnceLock<Option<Arc<Glyph>>>; 256],
}

impl PixelFace {
    const fn new(name: &'static str, pack: Pack, ascent: u16, descent: u16, cap: u16) -> Self {
        Self { name, pack, ascent, descent, cap, decoded: [const { OnceLock::new() }; 256] }
    }
}

pub static TINY: PixelFace = PixelFace::new("tiny", pack!("tiny"), 8, 1, 5);
pub static COMPACT: PixelFace = PixelFace::new("compact", pack!("compact"), 8, 1, 5);
pub static SMALL: PixelFace = PixelFace::new("small", pack!("small"), 7, 1, 7);
pub static MEDIUM: PixelFace = PixelFace::new("medium", pack!("medium"), 10, 1, 9);
pub static NARROW: PixelFace = PixelFace::new("narrow", pack!("narrow"), 13, 2, 10);
pub static BOLD: PixelFace = PixelFace::new("bold", pack!("bold"), 13, 2, 11);
pub static UNICODE: PixelFace = PixelFace::new("unicode", pack!("unicode"), 14, 2, 10);
/// For readings, the largest first. Their digits share one width.
pub static HEAVY: [PixelFace; 4] = [
    PixelFace::new("heavy", pack!("heavy25"), 33, 6, 25),
    PixelFace::new("heavy", pack!("heavy20"), 27, 5, 20),
    PixelFace::new("heavy", pack!("heavy15"), 21, 4, 15),
    PixelFace::new("heavy", pack!("heavy10"), 14, 2, 10),
];
static PIXEL_FACES: [&PixelFace; 7] = [&TINY, &COMPACT, &SMALL, &MEDIUM, &NARROW, &BOLD, &UNICODE];

static SMOOTH: Pack = pack!("smooth");
static EMOJI: Pack = pack!("emoji");
const SMOOTH_NAME: &str = "smooth";

#[derive(Clone)]
pub enum Face {
    Pixel(&'static PixelFace),
    Smooth,
    Bdf(Arc<Bdf>),
    TrueType(Arc<TrueType>),
}

impl Face {
    /// A built-in face, or a file in the media folder's `fonts/`.
    pub fn named(name: &str, assets: &Assets) -> Result<Self, RenderError> {
        let name = name.trim();
        if let Some(face) = PIXEL_FACES.iter().find(|face| face.name.eq_ignore_ascii_case(name)) {
            return Ok(Self::Pixel(face));
        }
        if name.eq_ignore_ascii_case(SMOOTH_NAME) {
            return Ok(Self::Smooth);
        }
        let files = user::files(assets);
        if let Some(file) = files.iter().find(|file| user::is_called(file, name)) {
            return user::load(file, assets);
        }
        let built_in = PIXEL_FACES.iter().map(|face| face.name).chain([SMOOTH_NAME]);
        let hint = input::did_you_mean(name, built_in.chain(files.iter().map(|file| -> &str { file })));
        Err(RenderError::NotFound(format!("there is no font {}{hint}", input::quoted(name))))
    }

    /// The 3x5 face, or on a fine panel the smooth one.
    pub fn for_labels(fine: bool) -> Self {
        if fine { Self::Smooth } else { Self::Pixel(&TINY) }
    }

    /// Whether it can be drawn at any size, not only at whole multiples.
    pub(super) fn is_scalable(&self) -> bool {
        matches!(self, Self::Smooth | Self::TrueType(_))
    }

    /// The height of a capital and the depth of a descender, in the face's units.
    pub(super) fn cap_and_descent(&self) -> (f32, f32) {
        match self {
            Self::Pixel(face) => (face.cap.into(), face.descent.into()),
            Self::Bdf(font) => (font.cap.into(), font.descent.into()),
            Self::Smooth => (0.727, 0.21),
            Self::TrueType(font) => (font.cap, 0.21),
        }
    }

    /// The blank columns that follow each glyph.
    pub(super) fn letter_gap(&self) -> i32 {
        match self {
            Self::Pixel(face) if face.cap >= 15 => 2,
            _ => (!self.is_scalable()).into(),
        }
    }

    /// The glyph that this face was designed with, or an emoji where it is tall enough for one.
    pub(super) fn own_glyph(&self, character: char) -> Option<Glyph> {
        self.emoji(character).or_else(|| self.letter(if character == '\u{a0}' { ' ' } else { character }))
    }

    /// As `own_glyph`, but the commonest are decoded only once.
    pub(super) fn shared_glyph(&self, character: char) -> Option<Arc<Glyph>> {
        let decode = || self.own_glyph(character).map(Arc::new);
        match (self, u8::try_from(character)) {
            (Self::Pixel(face), Ok(code)) => face.decoded[usize::from(code)].get_or_init(decode).clone(),
            _ => decode(),
        }
    }

    /// A glyph from another face, or else a box.
    pub(super) fn stand_in(&self, character: char) -> Glyph {
        self.borrowed_glyph(character).unwrap_or_else(|| self.missing_glyph())
    }

    pub(super) fn borrowed_glyph(&self, character: char) -> Option<Glyph> {
        let borrowed = |face: &'static PixelFace| Self::Pixel(face).own_glyph(character);
        if self.is_scalable() {
            let coarse = || borrowed(&UNICODE).map(|glyph| glyph.scaled(1.0 / 16.0));
            return Self::Smooth.letter(character).or_else(coarse);
        }
        let cap = self.cap_and_descent().0.max(7.0);
        [&BOLD, &MEDIUM, &SMALL].into_iter().filter(|face| f32::from(face.cap) <= cap).find_map(borrowed)
    }

    pub(super) fn missing_glyph(&self) -> Glyph {
        let cap = self.cap_and_descent().0;
        if self.is_scalable() {
            Glyph::hollow(12).scaled(cap / 12.0)
        } else {
            Glyph::hollow((cap as usize).max(5))
        }
    }

    fn letter(&self, character: char) -> Option<Glyph> {
        match self {
            Self::Pixel(face) => {
                let mut glyph = Glyph::from_dots_record(&face.pack.record(character)?)?;
                glyph.advance -= f32::from(joins_to_the_right(character));
                Some(glyph)
            }
            Self::Smooth => Glyph::from_curves_record(&SMOOTH.record(character)?),
            Self::Bdf(font) => font.glyph(character),
            Self::TrueType(font) => font.glyph(character),
        }
    }

    fn emoji(&self, character: char) -> Option<Glyph> {
        let (cap, descent) = self.cap_and_descent();
        let (bottom, top, gap) = match self {
            _ if self.is_scalable() => (-0.14, 0.86, 0.1),
            _ if cap < 7.0 => return None,
            Self::Pixel(face) if face.ascent == UNICODE.ascent => (-descent, face.ascent.into(), 1.0),
            _ => (-descent, cap, 1.0),
        };
        let bounds = Bounds { left: 0.0, bottom, right: top - bottom, top };
        Glyph::from_emoji_record(&EMOJI.record(character)?, bounds, bounds.right + gap)
    }
}

/// Says what to do about a character that shows as a box.
pub fn missing_glyph_warning(character: char) -> String {
    let has_it = |face: &&'static PixelFace| Face::Pixel(face).own_glyph(character).is_some();
    let remedy = match [&SMALL, &MEDIUM, &BOLD, &UNICODE].into_iter().find(has_it) {
        Some(face) => {
            let (name, size) = (face.name, face.ascent + face.descent);
            format!("the font \"{name}\" has it, and needs a line of {size} pixels")
        }
        None => "no built-in font has it, so put one that does in the media folder's fonts/".into(),
    };
    format!("\"{character}\" (U+{:04X}) shows as a box; {remedy}", u32::from(character))
}
