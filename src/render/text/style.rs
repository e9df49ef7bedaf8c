//! The faces and sizes in which a text could be set.

use std::cell::OnceCell;
use std::rc::Rc;
use std::sync::Arc;

use super::block::{Block, Line, Placed};
use super::face::{BOLD, COMPACT, Face, HEAVY, MEDIUM, NARROW, PixelFace, SMALL, TINY, UNICODE};
use super::glyph::Glyph;
use super::unicode::{self, Letter};
use crate::render::Canvas;

/// The narrow face suits a reading or a time, and tires the eye in a sentence.
const MAX_NARROW_LETTERS: usize = 8;
/// From one size of a smooth face to the next.
const SIZE_STEP: f32 = 0.94;

/// The characters of a text, in order and each once.
#[derive(Clone)]
pub struct Characters(Rc<[char]>);

impl FromIterator<char> for Characters {
    fn from_iter<I: IntoIterator<Item = char>>(characters: I) -> Self {
        let mut characters = Vec::from_iter(characters);
        characters.sort_unstable();
        characters.dedup();
        Self(characters.into())
    }
}

/// The text's glyphs in one face.
struct Glyphs {
    face: Face,
    characters: Characters,
    /// Most faces are never tried, so their glyphs are looked up only when they are needed.
    found: OnceCell<Found>,
    scalable: bool,
    letter_gap: i32,
    cap: f32,
    descent: f32,
}

struct Found {
    /// One for each character.
    glyphs: Vec<Arc<Glyph>>,
    /// How many are stand-ins.
    missing: usize,
    /// The first that no other face could stand in for.
    boxed: Option<char>,
}

impl Glyphs {
    fn new(face: &Face, characters: &Characters) -> Self {
        let (cap, descent) = face.cap_and_descent();
        Self {
            face: face.clone(),
            characters: characters.clone(),
            found: OnceCell::new(),
            scalable: face.is_scalable(),
            letter_gap: face.letter_gap(),
            cap,
            descent,
        }
    }

    fn found(&self) -> &Found {
        self.found.get_or_init(|| {
            let (mut missing, mut boxed) = (0, None);
            let glyph = |&character: &char| {
                self.face.shared_glyph(character).unwrap_or_else(|| {
                    missing += 1;
                    Arc::new(self.face.borrowed_glyph(character).unwrap_or_else(|| {
                        boxed.get_or_insert(character);
                        self.face.missing_glyph()
                    }))
                })
            };
            let glyphs = self.characters.0.iter().map(glyph).collect();
            Found { glyphs, missing, boxed }
        })
    }
}

/// One face at one size.
pub struct Style {
    glyphs: Rc<Glyphs>,
    pub scale: f32,
    /// How large it looks, in pixels.
    pub rank: f32,
}

impl Style {
    /// How many of the text's characters the face lacks.
    pub fn missing(&self) -> usize {
        self.glyphs.found().missing
    }

    /// The style whose capitals are nearest below `cap` pixels, among those that have every glyph.
    /// If there is none, it is the narrowest that has.
    pub fn at(cap: i32, characters: &Characters, smooth: bool) -> Self {
        let style = |face: Face, scale: f32| {
            let glyphs = Rc::new(Glyphs::new(&face, characters));
            Self { rank: glyphs.cap * scale, glyphs, scale }
        };
        if smooth {
            return style(Face::Smooth, cap as f32 / Face::Smooth.cap_and_descent().0);
        }
        let [h25, h20, h15, h10] = &HEAVY;
        let heavy = [(h25, 2), (h20, 2), (h15, 2), (h25, 1), (h20, 1), (h15, 1), (h10, 1)];
        let others =
            [(&BOLD, 3), (&BOLD, 2), (&BOLD, 1), (&MEDIUM, 1), (&SMALL, 1), (&COMPACT, 1), (&TINY, 1)];
        let low = heavy.into_iter().chain(others).filter(|(face, scale)| i32::from(face.cap * scale) <= cap);
        let pixel = |(face, scale): (&'static PixelFace, u16)| style(Face::Pixel(face), scale.into());
        let mut styles = low.clone().chain([(&TINY, 1), (&SMALL, 1), (&UNICODE, 1)]).map(pixel);
        styles
            .find(|style| style.missing() == 0)
            .unwrap_or_else(|| pixel(low.clone().next().unwrap_or((&COMPACT, 1))))
    }

    /// The same style, with glyphs for `more` characters.
    pub fn with(&self, more: &str) -> Self {
        let characters = self.glyphs.characters.0.iter().copied().chain(more.chars()).collect();
        Self { glyphs: Rc::new(Glyphs::new(&self.glyphs.face, &characters)), ..*self }
    }

    /// How far a descender reaches.
    pub fn descent(&self) -> i32 {
        (self.glyphs.descent * self.scale).ceil() as i32
    }

    pub fn cap(&self) -> i32 {
        (self.glyphs.cap * self.scale).round() as i32
    }

    pub fn glyph(&self, character: char) -> &Arc<Glyph> {
        let character = if character == '\n' { ' ' } else { character };
        &self.glyphs.found().glyphs[self.glyphs.characters.0.partition_point(|&other| other < character)]
    }

    /// The least space between the ink of two lines.
    fn gap(&self) -> i32 {
        if self.glyphs.scalable { (self.cap() / 5).max(1) } else { self.scale as i32 }
    }

    /// The room that a glyph takes at the end of a line, where it needs no gap after it.
    pub fn last_width(&self, glyph: &Glyph) -> i32 {
        let gap = self.glyphs.letter_gap * self.scale as i32;
        glyph.extent(self.scale).x.end.max(glyph.advance_at(self.scale) - gap)
    }

    /// The height of the whole text on one line.
    pub fn ink_height(&self) -> i32 {
        let rows = self.glyphs.found().glyphs.iter().map(|glyph| glyph.extent(self.scale).y);
        let (top, bottom) =
            rows.fold((-self.cap(), 0), |(top, bottom), rows| (rows.start.min(top), rows.end.max(bottom)));
        bottom - top
    }

    pub fn line(&self, letters: &[Letter]) -> Line {
        let (mut line, mut pen) =
            (Line { glyphs: Vec::new(), width: 0, ascent: self.cap(), descent: 0, spare: 0 }, 0);
        for Letter { character, color } in unicode::on_one_line(letters) {
            let glyph = self.glyph(character);
            let rows = glyph.extent(self.scale).y;
            (line.ascent, line.descent) = (line.ascent.max(-rows.start), line.descent.max(rows.end));
            line.width = pen + self.last_width(glyph);
            line.glyphs.push(Placed {
                x: pen,
                glyph: glyph.clone(),
                color,
                #[cfg(test)]
                character,
            });
            pen += glyph.advance_at(self.scale);
        }
        line
    }

    /// Lines are spaced generously where `height` allows, and else only kept from touching.
    pub fn block(&self, lines: Vec<Line>, height: i32) -> Block {
        let cap = self.cap();
        let clear =
            lines.windows(2).map(|pair| pair[0].descent + self.gap() + pair[1].ascent).max().unwrap_or(0);
        let (tight, roomy) =
            if self.glyphs.scalable { (cap * 7 / 5, cap * 8 / 5) } else { (0, cap * 10 / 7) };
        let mut block = Block {
            lines,
            scale: self.scale,
            pitch: clear.max(roomy),
            cap,
            missing: self.glyphs.found().boxed,
        };
        while block.height() > height && block.pitch > clear.max(tight) {
            block.pitch -= 1;
        }
        block
    }
}

/// Lists the sizes worth trying.
pub struct Sizes<'a> {
    pub characters: &'a Characters,
    pub size: Option<f32>,
    pub canvas: Canvas,
}

impl Sizes<'_> {
    /// `weight` says how large the face looks for the height of its capitals. Never empty.
    pub fn of(&self, face: &Face, weight: f32) -> Vec<Style> {
        let glyphs = Rc::new(Glyphs::new(face, self.characters));
        let (width, height) = (f32::from(self.canvas.size.width), f32::from(self.canvas.size.height));
        let tallest = height / glyphs.cap;
        let scales: Vec<f32> = if glyphs.scalable {
            let largest = self.size.unwrap_or(tallest).min(tallest).clamp(1.0, 1024.0);
            let readable = if self.size.is_some() { 1.0 } else { (width.min(height) / 14.0).max(8.0) };
            let smaller = |scale: &f32| Some((scale * SIZE_STEP).floor()).filter(|&next| next >= readable);
            std::iter::successors(Some(largest.floor()), smaller).collect()
        } else {
            let largest = self.size.map_or(tallest, |size| tallest.min(size / (glyphs.cap + glyphs.descent)));
            (1..=(largest as u16).max(1)).map(f32::from).collect()
        };
        let style = |scale| Style { glyphs: glyphs.clone(), scale, rank: glyphs.cap * scale * weight };
        scales.into_iter().map(style).collect()
    }

    /// For a reading: the heavy faces take the place of the others wherever they are not too large.
    pub fn of_heavy_faces(&self, length: usize) -> Vec<Style> {
        let mut styles = self.of_pixel_faces(length);
        let heavy: Vec<Style> = HEAVY.iter().flat_map(|face| self.of(&Face::Pixel(face), 1.0)).collect();
        if heavy.iter().all(|style| style.missing() == 0) {
            styles.retain(|style| style.rank < 10.0);
            styles.extend(heavy.into_iter().filter(|style| style.scale == 1.0 || style.glyphs.cap > 10.0));
        }
        styles
    }

    pub fn of_pixel_faces(&self, length: usize) -> Vec<Style> {
        let east_asian = self.characters.0.iter().any(|&character| unicode::is_east_asian(character));
        let mut styles = self.of(&Face::Pixel(&BOLD), 1.0);
        // Enlarging adds no strokes, so a larger face shows Han better than a smaller one enlarged.
        styles.extend(self.of(&Face::Pixel(&MEDIUM), if east_asian { 0.8 } else { 1.0 }));
        styles.extend(
            self.of(&Face::Pixel(&SMALL), 1.0).into_iter().filter(|style| !east_asian || style.scale == 1.0),
        );
        styles.extend(self.of(&Face::Pixel(&COMPACT), 1.0).into_iter().take(1));
        if length <= MAX_NARROW_LETTERS && self.size.is_none() {
            styles.extend(self.of(&Face::Pixel(&NARROW), 0.85));
        }
        if east_asian || styles.iter().all(|style| style.missing() > 0) {
            let fewest = styles.iter().map(|style| style.missing()).min().unwrap_or(0);
            let full = self.of(&Face::Pixel(&UNICODE), 1.5);
            styles.extend(full.into_iter().filter(|style| east_asian || style.missing() < fewest));
        }
        if let Some(size) = self.size {
            let height = |style: &Style| (style.glyphs.cap + style.glyphs.descent) * style.scale;
            let least = styles.iter().filter(|style| style.missing() == 0).map(height).reduce(f32::min);
            styles.retain(|style| height(style) <= size.max(least.unwrap_or(8.0).min(8.0)));
        }
        styles
    }
}
