//! From text as it arrives to the characters that are drawn: normalisation, direction and line breaks.

use ar_reshaper::letters::letters_db::LETTERS_ARABIC;
use ar_reshaper::prelude::{LigatureNames, ReshaperConfig};
use unicode_bidi::{BidiClass, ParagraphBidiInfo};
use unicode_normalization::UnicodeNormalization;

use crate::render::Rgb;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Letter {
    pub character: char,
    /// `None` for the page's colour.
    pub color: Option<Rgb>,
}

/// The characters to draw, in NFC and in reading order. The only control character left is `\n`.
pub fn letters<'a>(spans: impl IntoIterator<Item = (&'a str, Option<Rgb>)>) -> Vec<Letter> {
    let mut letters: Vec<Letter> = Vec::new();
    for (text, color) in spans {
        let mut previous = ' ';
        for character in joined(text.nfc().collect()).chars() {
            let drawn = match (previous, character) {
                ('\r', '\n') => None,
                // Of a joined emoji, the first part stands for the whole.
                ('\u{200d}', '\u{2190}'..='\u{2bff}' | '\u{1f000}'..) => None,
                _ => drawn_as(character),
            };
            letters.extend(drawn.map(|character| Letter { character, color }));
            previous = character;
        }
    }
    letters
}

/// Gives each Arabic letter the form that joins it to its neighbours.
fn joined(text: String) -> String {
    if !text.contains(|character| ('\u{600}'..='\u{6ff}').contains(&character)) {
        return text;
    }
    let mut config = ReshaperConfig::default();
    // It is too fine for a bitmap.
    config.update_ligature(LigatureNames::ARABIC_LIGATURE_ALLAH, false);
    config.to_reshaper().reshape(text)
}

/// Whether it is a form of an Arabic letter that touches the one before it.
pub fn joins_to_the_right(character: char) -> bool {
    let is_form = || LETTERS_ARABIC.iter().any(|(_, forms)| [forms.medial, forms.end].contains(&character));
    let is_lam_alef = matches!(character, '\u{fef6}' | '\u{fef8}' | '\u{fefa}' | '\u{fefc}');
    character >= '\u{640}' && (is_lam_alef || is_form())
}

fn drawn_as(character: char) -> Option<char> {
    match character {
        '\n' | '\r' | '\u{85}' | '\u{2028}' | '\u{2029}' => Some('\n'),
        '\u{a0}' | '\u{202f}' => Some('\u{a0}'),
        _ if character.is_whitespace() => Some(' '),
        _ if character.is_control() => None,
        // Marks that NFC could not attach, and Hebrew vowel points.
        '\u{300}'..='\u{36f}' | '\u{20d0}'..='\u{20ff}' | '\u{591}'..='\u{5bd}' | '\u{5bf}'..='\u{5c7}' => {
            None
        }
        // Invisible formatting, variation selectors, skin tones and tags.
        '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}'..='\u{206f}' => None,
        '\u{fe00}'..='\u{fe0f}' | '\u{feff}' | '\u{1f3fb}'..='\u{1f3ff}' | '\u{e0000}'..='\u{e01ef}' => None,
        // A flag shows as its country's two letters.
        '\u{1f1e6}'..='\u{1f1ff}' => char::from_u32(u32::from(character) - 0x1f1e6 + u32::from('A')),
        _ => Some(character),
    }
}

/// The letters from left to right, with spaces for line breaks.
pub fn on_one_line(letters: &[Letter]) -> Vec<Letter> {
    let spaced = |letter: &Letter| match letter.character {
        '\n' => Letter { character: ' ', ..*letter },
        _ => *letter,
    };
    let letters: Vec<Letter> = letters.iter().map(spaced).collect();
    if letters.iter().all(|letter| letter.character < '\u{590}') {
        return letters;
    }
    let text: String = letters.iter().map(|letter| letter.character).collect();
    let levels = ParagraphBidiInfo::new(&text, None).reordered_levels_per_char(0..text.len());
    let shown = |at: usize| match letters[at] {
        letter if levels[at].is_rtl() => Letter { character: mirrored(letter.character), ..letter },
        letter => letter,
    };
    ParagraphBidiInfo::reorder_visual(&levels).into_iter().map(shown).collect()
}

/// Whether the first letter that has a direction is read from right to left.
pub fn is_right_to_left(letters: &[Letter]) -> bool {
    let direction = |letter: &Letter| match unicode_bidi::bidi_class(letter.character) {
        BidiClass::L => Some(false),
        BidiClass::R | BidiClass::AL => Some(true),
        _ => None,
    };
    letters.iter().find_map(direction).unwrap_or(false)
}

pub fn mirrored(character: char) -> char {
    let pairs = [('(', ')'), ('[', ']'), ('{', '}'), ('<', '>'), ('«', '»')];
    let mut both_ways = pairs.into_iter().flat_map(|(open, close)| [(open, close), (close, open)]);
    both_ways.find(|pair| pair.0 == character).map_or(character, |pair| pair.1)
}

/// For each letter, whether a line may start with it.
pub fn line_starts(letters: &[Letter]) -> Vec<bool> {
    let text: String = letters.iter().map(|letter| letter.character).collect();
    let mut breaks = unicode_linebreak::linebreaks(&text).map(|(at, _)| at).peekable();
    // A unit such as km/h and a date such as 22/06 stay whole.
    let starts = |(at, _)| breaks.next_if_eq(&at).is_some() && !text[..at].ends_with('/');
    text.char_indices().map(starts).collect()
}

/// Han, kana, Hangul and their punctuation.
pub fn is_east_asian(character: char) -> bool {
    matches!(character,
        '\u{1100}'..='\u{115f}' | '\u{2e80}'..='\u{a4cf}' | '\u{ac00}'..='\u{d7a3}' | '\u{f900}'..='\u{faff}'
        | '\u{fe30}'..='\u{fe6f}' | '\u{ff00}'..='\u{ff60}' | '\u{ffe0}'..='\u{ffe6}' | '\u{20000}'..='\u{3ffff}')
}

/// Whether the character needs a square cell: East Asian scripts and emoji.
pub fn is_wide(character: char) -> bool {
    is_east_asian(character)
        || matches!(character,
            '\u{231a}' | '\u{231b}' | '\u{23f0}'..='\u{23f3}' | '\u{2600}'..='\u{279f}' | '\u{2b50}' | '\u{2b55}'
            | '\u{1f300}'..='\u{1faff}')
}
