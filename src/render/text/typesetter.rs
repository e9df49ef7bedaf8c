//! Chooses a face and a size for some text, and breaks it into lines.

use std::collections::BTreeSet;
use std::ops::Range;

use super::block::{Block, Line};
use super::face::Face;
use super::style::{Ladder, Style};
use super::unicode::{self, Letter};
use crate::render::{Canvas, Panel};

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
        let characters: BTreeSet<char> =
            characters.map(|c| if c == '\n' { ' ' } else { c }).chain(['-']).collect();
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
            let mut blocks = [measure, width]
                .into_iter()
                .filter_map(whole)
                .map(|wrapped| style.block(self.set(style, wrapped), height));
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
        let lines = self.set(style, wrapped(style));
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

    fn set(&self, style: &Style, wrapped: Wrapped) -> Vec<Line> {
        let line = |(range, hyphenated): (Range<usize>, bool)| {
            let letters = &self.letters[range];
            let hyphen = letters.last().filter(|_| hyphenated).map(|&last| Letter { character: '-', ..last });
            style.line(&[letters, hyphen.as_slice()].concat())
        };
        wrapped.lines.into_iter().map(line).collect()
    }

    /// The styles that are low enough and, of those, have the most glyphs. Never empty.
    fn usable(&self, height: i32) -> Vec<&Style> {
        let low = |style: &&Style| style.cap() <= height && style.ink_height() <= height;
        let mut styles: Vec<&Style> = self.styles.iter().filter(low).collect();
        if styles.is_empty() {
            styles.extend(self.styles.iter().min_by_key(|style| (style.ink_height(), style.missing())));
        }
        let fewest = styles.iter().map(|style| style.missing()).min();
        styles.retain(|style| Some(style.missing()) == fewest);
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
            let (mut end, mut pen, mut last_start, mut hyphenated) = (start, 0, None, false);
            while let Some(&Letter { character, .. }) = self.letters.get(end) {
                if end > start && self.line_starts[end] {
                    last_start = Some(end);
                }
                let glyph = style.glyph(character);
                if !matches!(character, ' ' | '\n') && end > start && pen + style.last_width(glyph) > width {
                    wrapped.broke_word |= last_start.is_none();
                    (end, hyphenated) =
                        last_start.map_or_else(|| self.split_word(style, start..end), |at| (at, false));
                    break;
                }
                (pen, end) = (pen + glyph.advance_at(style.scale), end + 1);
                if character == '\n' {
                    break;
                }
            }
            let inked =
                self.letters[start..end].iter().rposition(|letter| !matches!(letter.character, ' ' | '\n'));
            wrapped.lines.push((start..inked.map_or(start, |last| start + last + 1), hyphenated));
            if wrapped.lines.len() > most_lines {
                return None;
            }
            start = end;
        }
        Some(wrapped)
    }

    /// Where to end a line that holds only the `fitting` start of a word, and whether with a hyphen.
    /// The pieces come out about equally long.
    fn split_word(&self, style: &Style, fitting: Range<usize>) -> (usize, bool) {
        let rest = self.letters[fitting.end..].iter().zip(&self.line_starts[fitting.end..]);
        let rest =
            rest.take(4 * fitting.len()).take_while(|(letter, starts)| letter.character != ' ' && !**starts);
        let (length, most) = (fitting.len() + rest.count(), fitting.len());
        let advance = |character| style.glyph(character).advance_at(style.scale);
        let given_up = advance(self.letters[fitting.end - 1].character);
        let room = if given_up >= advance('-') { most - 1 } else { most.saturating_sub(2) };
        if room < 2 {
            return (fitting.end, false);
        }
        let end = fitting.start + length.div_ceil(length.div_ceil(room));
        // After a digit, a hyphen would read as a minus.
        (end, self.letters[end - 1..=end].iter().all(|letter| letter.character.is_alphabetic()))
    }
}

#[derive(Default)]
struct Wrapped {
    /// Each with whether it ends in a hyphen.
    lines: Vec<(Range<usize>, bool)>,
    broke_word: bool,
}
