//! Chooses a face and a size for some text, and breaks it into lines.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

use super::block::{Block, Line, Placed};
use super::face::{BOLD, COMPACT, Face, MEDIUM, NARROW, SMALL, UNICODE};
use super::glyph::Glyph;
use super::unicode::{self, Letter};
use crate::render::{Canvas, Panel};

/// The narrow face suits a reading or a time, and tires the eye in a sentence.
const MOST_NARROW_LETTERS: usize = 8;
/// From one size of a smooth face to the next.
const SIZE_STEP: f32 = 0.94;

/// The text's glyphs in one face.
struct Glyphs {
    by_character: BTreeMap<char, Arc<Glyph>>,
    /// How many are stand-ins.
    missing: usize,
    scalable: bool,
    cap: f32,
    descent: f32,
}

impl Glyphs {
    fn new(face: &Face, characters: &BTreeSet<char>) -> Self {
        let mut missing = 0;
        let glyph = |&character: &char| {
            let glyph = face.own_glyph(character).unwrap_or_else(|| {
                missing += 1;
                face.stand_in(character)
            });
            (character, Arc::new(glyph))
        };
        let by_character = characters.iter().map(glyph).collect();
        let (cap, descent) = face.cap_and_descent();
        Self { by_character, missing, scalable: face.is_scalable(), cap, descent }
    }
}

/// One face at one size.
struct Style {
    glyphs: Rc<Glyphs>,
    scale: f32,
    /// How large it looks, in pixels.
    rank: f32,
}

impl Style {
    fn cap(&self) -> i32 {
        (self.glyphs.cap * self.scale).round() as i32
    }

    fn glyph(&self, character: char) -> &Arc<Glyph> {
        &self.glyphs.by_character[&if character == '\n' { ' ' } else { character }]
    }

    /// The least space between the ink of two lines.
    fn gap(&self) -> i32 {
        if self.glyphs.scalable { (self.cap() / 5).max(1) } else { self.scale as i32 }
    }

    /// The room that a glyph takes at the end of a line, where it needs no gap after it.
    fn last_width(&self, glyph: &Glyph) -> i32 {
        let gap = if self.glyphs.scalable { 0 } else { self.scale as i32 };
        glyph.extent(self.scale).x.end.max(glyph.advance_at(self.scale) - gap)
    }

    /// The height of the whole text on one line.
    fn ink_height(&self) -> i32 {
        let rows = self.glyphs.by_character.values().map(|glyph| glyph.extent(self.scale).y);
        let (top, bottom) =
            rows.fold((-self.cap(), 0), |(top, bottom), rows| (rows.start.min(top), rows.end.max(bottom)));
        bottom - top
    }

    fn line(&self, letters: &[Letter]) -> Line {
        let (mut line, mut pen) = (Line { glyphs: Vec::new(), width: 0, ascent: self.cap(), descent: 0 }, 0);
        for Letter { character, color } in unicode::on_one_line(letters) {
            let glyph = self.glyph(character);
            let rows = glyph.extent(self.scale).y;
            (line.ascent, line.descent) = (line.ascent.max(-rows.start), line.descent.max(rows.end));
            line.width = pen + self.last_width(glyph);
            line.glyphs.push(Placed { x: pen, glyph: glyph.clone(), color });
            pen += glyph.advance_at(self.scale);
        }
        line
    }

    /// Lines are spaced generously where `height` allows, and else only kept from touching.
    fn block(&self, lines: Vec<Line>, height: i32) -> Block {
        let cap = self.cap();
        let clear =
            lines.windows(2).map(|pair| pair[0].descent + self.gap() + pair[1].ascent).max().unwrap_or(0);
        let (tight, roomy) =
            if self.glyphs.scalable { (cap * 7 / 5, cap * 8 / 5) } else { (0, cap * 10 / 7) };
        let mut block = Block { lines, scale: self.scale, pitch: clear.max(roomy), cap };
        while block.height() > height && block.pitch > clear.max(tight) {
            block.pitch -= 1;
        }
        block
    }
}

pub struct Typesetter {
    letters: Vec<Letter>,
    line_starts: Vec<bool>,
    /// The largest first. Never empty.
    styles: Vec<Style>,
    /// The user gave a size, so text does not shrink to fit the width.
    sized: bool,
}

impl Typesetter {
    /// Without a `face`, the panel's own are tried. `size` is the height of a line in pixels.
    pub fn new(letters: Vec<Letter>, face: Option<&Face>, size: Option<u16>, canvas: Canvas) -> Self {
        let characters =
            letters.iter().flat_map(|letter| [letter.character, unicode::mirrored(letter.character)]);
        let characters: BTreeSet<char> = characters.map(|c| if c == '\n' { ' ' } else { c }).collect();
        let ladder = Ladder { characters: &characters, size: size.map(f32::from), canvas };
        let mut styles = match face {
            Some(face) => ladder.of(face, 1.0),
            None if canvas.panel == Panel::Lcd => ladder.of(&Face::Smooth, 1.0),
            None => ladder.of_pixel_faces(letters.len()),
        };
        styles.sort_by(|a, b| b.rank.total_cmp(&a.rank));
        Self { line_starts: unicode::line_starts(&letters), letters, styles, sized: size.is_some() }
    }

    /// The largest setting that shows the whole text at once, with no word broken.
    pub fn fit(&self, width: i32, height: i32) -> Option<Block> {
        self.usable(height).into_iter().find_map(|style| {
            let most_lines = (height / style.cap().max(1)) as usize;
            let whole = |width| self.wrap(style, width, most_lines).filter(|wrapped| !wrapped.broke_word);
            let count = whole(width)?.lines.len();
            // The narrowest measure that needs no more lines leaves no word stranded on the last.
            let (mut too_narrow, mut measure) = (0, width);
            while count > 1 && measure - too_narrow > 1 {
                let middle = (too_narrow + measure) / 2;
                let fits = whole(middle).is_some_and(|wrapped| wrapped.lines.len() <= count);
                *if fits { &mut measure } else { &mut too_narrow } = middle;
            }
            let mut blocks = [measure, width].into_iter().filter_map(whole).map(|wrapped| {
                style.block(
                    wrapped.lines.into_iter().map(|line| style.line(&self.letters[line])).collect(),
                    height,
                )
            });
            blocks.find(|block| block.height() <= height && block.width() <= width)
        })
    }

    /// The whole text on one line, in the largest style up to `rank` pixels that is low enough.
    pub fn line(&self, rank: i32, height: i32) -> Block {
        let style = self.up_to(rank, height)[0];
        style.block(vec![style.line(&self.letters)], height)
    }

    /// The text over as many screens as it needs, in a style up to `rank` pixels, and whether every
    /// word stayed whole.
    pub fn screens(&self, rank: i32, width: i32, height: i32) -> (Vec<Block>, bool) {
        let styles = self.up_to(rank, height);
        let wrapped = |style| self.wrap(style, width, usize::MAX).unwrap_or_default();
        let whole = styles.iter().find(|style| !wrapped(style).broke_word);
        let style = whole.unwrap_or(&styles[styles.len() - 1]);
        let lines: Vec<Line> =
            wrapped(style).lines.into_iter().map(|line| style.line(&self.letters[line])).collect();
        let mut screens = Vec::new();
        let mut rest = &lines[..];
        while !rest.is_empty() {
            let block = |count: usize| style.block(rest[..count].to_vec(), height);
            let count =
                (2..=rest.len()).take_while(|&count| block(count).height() <= height).last().unwrap_or(1);
            screens.push(block(count));
            rest = &rest[count..];
        }
        (screens, whole.is_some())
    }

    /// The styles that are low enough and, of those, have the most glyphs. Never empty.
    fn usable(&self, height: i32) -> Vec<&Style> {
        let low = |style: &&Style| style.cap() <= height && style.ink_height() <= height;
        let mut styles: Vec<&Style> = self.styles.iter().filter(low).collect();
        if styles.is_empty() {
            styles.extend(self.styles.iter().min_by_key(|style| (style.ink_height(), style.glyphs.missing)));
        }
        let fewest = styles.iter().map(|style| style.glyphs.missing).min();
        styles.retain(|style| Some(style.glyphs.missing) == fewest);
        styles.truncate(if self.sized { 1 } else { usize::MAX });
        styles
    }

    /// Never empty.
    fn up_to(&self, rank: i32, height: i32) -> Vec<&Style> {
        let mut styles = self.usable(height);
        let first = styles.iter().position(|style| style.rank <= rank as f32);
        styles.split_off(first.unwrap_or(styles.len() - 1))
    }

    /// `None` when that takes more than `most_lines`.
    fn wrap(&self, style: &Style, width: i32, most_lines: usize) -> Option<Wrapped> {
        let mut wrapped = Wrapped::default();
        let mut start = 0;
        while start < self.letters.len() {
            let (mut end, mut pen, mut last_start) = (start, 0, None);
            while let Some(&Letter { character, .. }) = self.letters.get(end) {
                if end > start && self.line_starts[end] {
                    last_start = Some(end);
                }
                let glyph = style.glyph(character);
                if !matches!(character, ' ' | '\n') && end > start && pen + style.last_width(glyph) > width {
                    wrapped.broke_word |= last_start.is_none();
                    end = last_start.unwrap_or(end);
                    break;
                }
                (pen, end) = (pen + glyph.advance_at(style.scale), end + 1);
                if character == '\n' {
                    break;
                }
            }
            let inked =
                self.letters[start..end].iter().rposition(|letter| !matches!(letter.character, ' ' | '\n'));
            wrapped.lines.push(start..inked.map_or(start, |last| start + last + 1));
            if wrapped.lines.len() > most_lines {
                return None;
            }
            start = end;
        }
        Some(wrapped)
    }
}

#[derive(Default)]
struct Wrapped {
    lines: Vec<Range<usize>>,
    broke_word: bool,
}

/// Lists the sizes worth trying.
struct Ladder<'a> {
    characters: &'a BTreeSet<char>,
    size: Option<f32>,
    canvas: Canvas,
}

impl Ladder<'_> {
    /// `weight` says how large the face looks for the height of its capitals. Never empty.
    fn of(&self, face: &Face, weight: f32) -> Vec<Style> {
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

    fn of_pixel_faces(&self, length: usize) -> Vec<Style> {
        let east_asian = self.characters.iter().any(|&character| unicode::is_east_asian(character));
        let mut styles = self.of(&Face::Pixel(&BOLD), 1.0);
        for face in [&MEDIUM, &SMALL, &COMPACT] {
            // Enlarging adds no strokes, so a larger face always shows Han better.
            let enlarges = !east_asian && face.name != COMPACT.name;
            styles.extend(self.of(&Face::Pixel(face), 1.0).into_iter().take(if enlarges {
                usize::MAX
            } else {
                1
            }));
        }
        if length <= MOST_NARROW_LETTERS && self.size.is_none() {
            styles.extend(self.of(&Face::Pixel(&NARROW), 0.85));
        }
        if east_asian || styles.iter().all(|style| style.glyphs.missing > 0) {
            let fewest = styles.iter().map(|style| style.glyphs.missing).min().unwrap_or(0);
            let full = self.of(&Face::Pixel(&UNICODE), 1.5);
            styles.extend(full.into_iter().filter(|style| east_asian || style.glyphs.missing < fewest));
        }
        if let Some(size) = self.size {
            let height = |style: &Style| (style.glyphs.cap + style.glyphs.descent) * style.scale;
            let least = styles.iter().filter(|style| style.glyphs.missing == 0).map(height).reduce(f32::min);
            styles.retain(|style| height(style) <= size.max(least.unwrap_or(8.0).min(8.0)));
        }
        styles
    }
}
