//! A page's clock, date and text, and setting them in a space.

use std::sync::Arc;

use super::Page;
use super::shapes::Rect;
use crate::render::text::{self, Block, Face, Letter, Typesetter};
use crate::render::{Canvas, Panel};

/// The height of capitals, in pixels, that reads with ease.
pub const COMFORTABLE_CAP: i32 = 7;
/// The least height for a headline over a caption.
const TWO_TIERS: i32 = 13;

/// A block of text and the space that it is aligned in.
#[derive(Clone)]
pub struct Setting {
    pub block: Arc<Block>,
    pub area: Rect,
}

impl Setting {
    pub fn new(block: Block, area: Rect) -> Self {
        Self { block: Arc::new(block), area }
    }
}

/// Something to say, in one or more spellings: the preferred first and the shortest last.
pub struct Passage(Vec<Typesetter>);

impl Passage {
    pub fn fit(&self, width: i32, height: i32) -> Option<Block> {
        self.0.iter().find_map(|spelling| {
            // Large text is not worth running from edge to edge for.
            let with_air = spelling.fit(width - 2, height).filter(|block| block.cap >= COMFORTABLE_CAP);
            with_air.or_else(|| spelling.fit(width, height))
        })
    }

    pub fn preferred(&self) -> &Typesetter {
        &self.0[0]
    }
}

/// Nothing, a headline, or a headline and a caption.
pub struct Wording {
    pub passages: Vec<Passage>,
    pub tells_time: bool,
    fine: bool,
}

impl Wording {
    /// `readings` are the clock and the date. With both and text as well, the text follows the date.
    pub fn new(page: &Page, readings: &[Vec<String>], face: Option<&Face>, canvas: Canvas) -> Self {
        let spelt = |texts: &Vec<String>| texts.iter().map(|text| text::letters([(&**text, None)])).collect();
        let mut passages: Vec<Vec<Vec<Letter>>> = readings.iter().map(spelt).collect();
        let own =
            page.text.as_ref().map(|text| trimmed(text.letters())).filter(|letters| !letters.is_empty());
        match (own, passages.get_mut(1)) {
            (None, _) => {}
            (Some(own), None) => passages.push(vec![own]),
            (Some(own), Some(date)) => {
                let line_break = Letter { character: '\n', color: None };
                date.iter_mut().for_each(|spelling| spelling.extend([line_break].iter().chain(&own)));
            }
        }
        let size = page.size.filter(|&size| size > 0);
        let passage = |spellings: Vec<Vec<Letter>>| {
            Passage(
                spellings.into_iter().map(|letters| Typesetter::new(letters, face, size, canvas)).collect(),
            )
        };
        Self {
            passages: passages.into_iter().map(passage).collect(),
            tells_time: !readings.is_empty(),
            fine: canvas.panel == Panel::Lcd,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.passages.is_empty()
    }

    /// All of it at once, if it fits.
    pub fn fit(&self, area: Rect) -> Option<Vec<Setting>> {
        match &self.passages[..] {
            [] => Some(Vec::new()),
            [only] => Some(vec![Setting::new(only.fit(area.width, area.height)?, area)]),
            [headline, caption, ..] if area.height >= TWO_TIERS => {
                let usual = if self.fine { area.height / 7 } else { (area.height / 4).max(6) };
                [usual, usual + 2, area.height / 2].into_iter().find_map(|height| {
                    let caption = caption.fit(area.width, height)?;
                    let least_gap = (area.height / 12).max(1);
                    let headline = headline.fit(area.width, area.height - caption.height() - least_gap)?;
                    let spare = area.height - headline.height() - caption.height();
                    let gap = (spare / 3).min(caption.cap).max(least_gap);
                    let upper = Rect { y: area.y + (spare - gap) / 2, height: headline.height(), ..area };
                    let lower = Rect { y: upper.bottom() + gap, height: caption.height(), ..area };
                    Some(vec![Setting::new(headline, upper), Setting::new(caption, lower)])
                })
            }
            _ => None,
        }
    }
}

/// Templates leave blank space round their output.
fn trimmed(letters: Vec<Letter>) -> Vec<Letter> {
    let inked = |letter: &Letter| !matches!(letter.character, ' ' | '\n');
    let ends = letters.iter().position(inked).zip(letters.iter().rposition(inked));
    ends.map_or_else(Vec::new, |(first, last)| letters[first..=last].to_vec())
}
