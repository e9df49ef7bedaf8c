//! Breaks text into lines.

use std::ops::Range;

use super::number::{Number, numbers_in};
use super::style::Style;
use super::unicode::{self, Letter};

pub struct Paragraph {
    pub letters: Vec<Letter>,
    line_starts: Vec<bool>,
    numbers: Vec<Range<usize>>,
}

#[derive(Default)]
pub struct Wrapped {
    /// Each with whether it ends in a hyphen.
    pub lines: Vec<(Range<usize>, bool)>,
    pub broke_word: bool,
}

impl Paragraph {
    pub fn new(letters: Vec<Letter>) -> Self {
        let (mut line_starts, numbers) = (unicode::line_starts(&letters), numbers_in(&letters));
        for number in &numbers {
            line_starts[number.start + 1..number.end].fill(false);
        }
        Self { line_starts, numbers, letters }
    }

    pub fn with_divisible_numbers(&self) -> Self {
        Self { letters: self.letters.clone(), line_starts: self.line_starts.clone(), numbers: Vec::new() }
    }

    /// `None` when that takes more than `most_lines`.
    pub fn wrap(&self, style: &Style, width: i32, most_lines: usize) -> Option<Wrapped> {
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
                pen += glyph.advance_at(style.scale);
                end += 1;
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

    /// The same text, with each number that is wider than `width` written more briefly. `None` if none is.
    ///
    /// What cannot be rounded, such as a time or an address, stays whole if it can break at its marks,
    /// and else ends in dots.
    pub fn with_numbers_shortened(&self, style: &Style, width: i32) -> Option<Self> {
        let (mut letters, mut end) = (Vec::new(), 0);
        for range in &self.numbers {
            let written = &self.letters[range.clone()];
            let spelt = |text: &str| -> Vec<Letter> {
                text.chars().map(|character| Letter { character, ..written[0] }).collect()
            };
            let fits = |text: &str| style.line(&spelt(text)).width <= width;
            let text: String = written.iter().map(|letter| letter.character).collect();
            if fits(&text) || self.breaks_at_marks(range) && text.split_inclusive(['.', ':']).all(fits) {
                continue;
            }
            let rounded = Number::parse(&text).into_iter().flat_map(Number::spellings);
            let cut = (1..text.len().min(64)).rev().map(|length| format!("{}..", &text[..length]));
            let mut briefer = rounded.map(|spelling| spelling.digits + spelling.multiplier).chain(cut);
            letters.extend(&self.letters[end..range.start]);
            letters.extend(spelt(&briefer.find(|text| fits(text)).unwrap_or_else(|| "..".into())));
            end = range.end;
        }
        (end > 0).then(|| Self::new([&letters, &self.letters[end..]].concat()))
    }

    /// A time or an address does; a number with a decimal mark or with groups of thousands does not.
    fn breaks_at_marks(&self, number: &Range<usize>) -> bool {
        let count =
            |mark| self.letters[number.clone()].iter().filter(|letter| letter.character == mark).count();
        count(',') == 0 && (count(':') > 0 || count('.') == 3)
    }

    /// Where to end a line that holds only the `fitting` start of a word, and whether with a hyphen.
    fn split_word(&self, style: &Style, fitting: Range<usize>) -> (usize, bool) {
        let even = self.split_evenly(style, fitting.clone());
        let before = &self.numbers[..self.numbers.partition_point(|number| number.start < even.0)];
        let Some(number) = before.last() else { return even };
        // A number keeps its multiplier, since `10` over `k` would read as ten.
        let multiplier = self.letters.get(number.end).is_some_and(|letter| "kMGT".contains(letter.character))
            && !self.letters.get(number.end + 1).is_some_and(|letter| letter.character.is_alphabetic());
        let number_end = number.end + usize::from(multiplier);
        if number_end <= even.0 {
            return even;
        }
        let is_after_mark = |&at: &usize| matches!(self.letters[at - 1].character, '.' | ':');
        let end = if number_end <= fitting.end {
            number_end
        } else if number.start > fitting.start {
            number.start
        } else if self.breaks_at_marks(number) {
            (fitting.start + 1..=fitting.end).rev().find(is_after_mark).unwrap_or(number.end)
        } else {
            number.end
        };
        (end, false)
    }

    /// The pieces come out about equally long.
    fn split_evenly(&self, style: &Style, fitting: Range<usize>) -> (usize, bool) {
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
        // Before a digit, a hyphen would read as a minus.
        (end, self.letters[end - 1..=end].iter().all(|letter| letter.character.is_alphabetic()))
    }
}
