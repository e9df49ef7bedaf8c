//! Chooses a face and a size for some text, and sets it in lines.

use std::ops::Range;

use super::block::{Block, Line};
use super::face::Face;
use super::style::{Characters, Sizes, Style};
use super::unicode::{self, Letter};
use super::wrap::{Paragraph, Wrapped};
use crate::render::{Canvas, Panel};

/// What a shortened number may need beside its own characters.
const SHORTENING: &str = "0123456789.kMGT";

pub struct Typesetter {
    paragraph: Paragraph,
    /// The largest first. Never empty.
    styles: Vec<Style>,
    /// The user gave a size, so text does not shrink to fit the width.
    sized: bool,
    /// A page that gives a size stays as it was released, even where that divides a number.
    may_divide_numbers: bool,
    slots: Vec<Slot>,
}

/// A stretch of the text that only keeps room, and what is written there now.
#[derive(Clone)]
pub struct Slot {
    pub range: Range<usize>,
    pub letters: Vec<Letter>,
}

/// Text over as many screens as it needs.
pub struct Screens {
    pub blocks: Vec<Block>,
    pub whole_words: bool,
    /// A number was too wide to stay as it is.
    pub shortened: bool,
}

impl Typesetter {
    /// Without a `face`, the panel's own are tried. `size` is the height of a line in pixels.
    pub fn new(letters: Vec<Letter>, face: Option<&Face>, size: Option<u16>, canvas: Canvas) -> Self {
        let sizes = Sizes { characters: &characters(&letters), size: size.map(f32::from), canvas };
        let styles = match face {
            Some(face) => sizes.of(face, 1.0),
            None if canvas.panel == Panel::Lcd => sizes.of(&Face::Smooth, 1.0),
            None => sizes.of_pixel_faces(letters.len()),
        };
        Self {
            may_divide_numbers: size.is_some(),
            ..Self::of_styles(letters, styles, size.is_some(), Vec::new())
        }
    }

    /// For text with numbers. It is set in heavy type, and `fit` lays it out by what stands in `letters`,
    /// whatever its `slots` hold.
    pub fn for_reading(letters: Vec<Letter>, slots: Vec<Slot>, canvas: Canvas) -> Self {
        let characters = characters(letters.iter().chain(slots.iter().flat_map(|slot| &slot.letters)));
        let sizes = Sizes { characters: &characters, size: None, canvas };
        let styles = match canvas.panel {
            Panel::Lcd => sizes.of(&Face::Smooth, 1.0),
            _ => sizes.of_heavy_faces(letters.len()),
        };
        Self::of_styles(letters, styles, false, slots)
    }

    /// In one style, whose capitals are at most `cap` pixels high if any such has the glyphs.
    pub fn at_cap(letters: Vec<Letter>, cap: i32, panel: Panel) -> Self {
        let style = Style::at(cap, &characters(&letters), panel == Panel::Lcd);
        Self::of_styles(letters, vec![style], true, Vec::new())
    }

    fn of_styles(letters: Vec<Letter>, mut styles: Vec<Style>, sized: bool, slots: Vec<Slot>) -> Self {
        styles.sort_by(|a, b| b.rank.total_cmp(&a.rank));
        Self { paragraph: Paragraph::new(letters), styles, sized, may_divide_numbers: false, slots }
    }

    pub fn is_right_to_left(&self) -> bool {
        unicode::is_right_to_left(&self.paragraph.letters)
    }

    /// The largest setting that shows the whole text at once, with no word broken.
    pub fn fit(&self, width: i32, height: i32) -> Option<Block> {
        self.usable(height).find_map(|style| {
            let most_lines = (height / style.cap().max(1)) as usize;
            let whole =
                |width| self.paragraph.wrap(style, width, most_lines).filter(|wrapped| !wrapped.broke_word);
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
                .map(|wrapped| style.block(self.set(&self.paragraph, style, wrapped), height));
            blocks.find(|block| block.height() <= height && block.width() <= width)
        })
    }

    /// The whole text on one line, in the largest style up to `rank` pixels that is low enough.
    pub fn line(&self, rank: i32, height: i32) -> Block {
        let style = self.up_to(rank, height)[0];
        style.block(vec![style.line(&self.paragraph.letters)], height)
    }

    /// The text in a style up to `rank` pixels. No number is divided between lines.
    pub fn screens(&self, rank: i32, width: i32, height: i32) -> Screens {
        let styles = self.up_to(rank, height);
        let wrapped = |text: &Paragraph, style| text.wrap(style, width, usize::MAX).unwrap_or_default();
        let whole = styles.iter().find(|style| !wrapped(&self.paragraph, style).broke_word);
        let style = whole.unwrap_or(&styles[styles.len() - 1]);
        let extended = whole.is_none().then(|| style.with(SHORTENING));
        let style = extended.as_ref().unwrap_or(style);
        let shortened =
            whole.is_none().then(|| self.paragraph.with_numbers_shortened(style, width)).flatten();
        let divisible = self.may_divide_numbers.then(|| self.paragraph.with_divisible_numbers());
        let text = divisible.as_ref().or(shortened.as_ref()).unwrap_or(&self.paragraph);
        let lines = self.set(text, style, wrapped(text, style));
        let mut blocks = Vec::new();
        let mut rest = &lines[..];
        while !rest.is_empty() {
            let block = |count: usize| style.block(rest[..count].to_vec(), height);
            let count =
                (2..=rest.len()).take_while(|&count| block(count).height() <= height).last().unwrap_or(1);
            blocks.push(block(count));
            rest = &rest[count..];
        }
        Screens { blocks, whole_words: whole.is_some(), shortened: shortened.is_some() }
    }

    fn set(&self, text: &Paragraph, style: &Style, wrapped: Wrapped) -> Vec<Line> {
        let line = |(range, hyphenated): (Range<usize>, bool)| {
            let letters = &text.letters[range.clone()];
            let hyphen = letters.last().filter(|_| hyphenated).map(|&last| Letter { character: '-', ..last });
            self.filled(style.line(&[letters, hyphen.as_slice()].concat()), range, style)
        };
        wrapped.lines.into_iter().map(line).collect()
    }

    /// Writes the slots' letters into a line, which keeps the room that it had.
    fn filled(&self, reserved: Line, range: Range<usize>, style: &Style) -> Line {
        let slots: Vec<&Slot> = self.slots.iter().filter(|slot| range.contains(&slot.range.start)).collect();
        let Some(first) = slots.first() else { return reserved };
        let (mut letters, mut end) = (Vec::new(), range.start);
        for slot in &slots {
            letters.extend(self.paragraph.letters[end..slot.range.start].iter().chain(&slot.letters));
            end = slot.range.end.min(range.end);
        }
        letters.extend(&self.paragraph.letters[end..range.end]);
        let line = style.line(&letters);
        let width = reserved.width.max(line.width);
        // Words before the number must stay where they are, so then all spare room is at the end.
        let spare = if first.range.start == range.start { width - line.width } else { 0 };
        // The name of a day or a month may be followed by one with a descender.
        let has_names =
            slots.iter().flat_map(|slot| &slot.letters).any(|letter| letter.character.is_lowercase());
        let descent = line.descent.max(reserved.descent).max(if has_names { style.descent() } else { 0 });
        Line { width, spare, ascent: line.ascent.max(reserved.ascent), descent, ..line }
    }

    /// The styles that are low enough and, of those, have the most glyphs. Never empty.
    fn usable(&self, height: i32) -> impl Iterator<Item = &Style> {
        let low =
            self.styles.iter().filter(move |style| style.cap() <= height && style.ink_height() <= height);
        // Usually the first has every glyph, and then the others need not be looked at.
        let fewest = match low.clone().any(|style| style.missing() == 0) {
            true => Some(0),
            false => low.clone().map(Style::missing).min(),
        };
        let lowest = match fewest {
            Some(_) => None,
            None => self.styles.iter().min_by_key(|style| (style.ink_height(), style.missing())),
        };
        let best = low.filter(move |style| Some(style.missing()) == fewest);
        best.chain(lowest).take(if self.sized { 1 } else { usize::MAX })
    }

    /// Never empty.
    fn up_to(&self, rank: i32, height: i32) -> Vec<&Style> {
        let mut styles: Vec<_> = self.usable(height).collect();
        let first = styles.iter().position(|style| style.rank <= rank as f32);
        styles.split_off(first.unwrap_or(styles.len() - 1))
    }
}

/// The width of a text in the commonest face, to compare it with others.
pub fn usual_width(text: &str) -> i32 {
    Typesetter::at_cap(unicode::letters([(text, None)]), 7, Panel::Led).line(0, i32::MAX).width()
}

/// All that setting the letters may draw.
fn characters<'a>(letters: impl IntoIterator<Item = &'a Letter>) -> Characters {
    let both_ways =
        letters.into_iter().flat_map(|letter| [letter.character, unicode::mirrored(letter.character)]);
    both_ways.map(|character| if character == '\n' { ' ' } else { character }).chain(['-']).collect()
}
