//! A page's clock, date and text, and fitting them into a space.

use std::cell::{Cell, LazyCell};
use std::sync::Arc;

use super::clock::TimeText;
use super::shapes::Rect;
use super::steady::{Reading, Template};
use super::{Page, Sources};
use crate::render::text::{self, Block, Face, Letter, Typesetter};
use crate::render::{Canvas, Panel};

/// The height of capitals, in pixels, that reads with ease.
pub const COMFORTABLE_CAP: i32 = 7;
/// The height of the smallest heavy digits.
const HEAVY_CAP: i32 = 10;
/// The least height for a headline over a caption.
const TWO_TIERS: i32 = 13;

/// A block of text and the space that it is aligned in.
#[derive(Clone)]
pub struct PlacedText {
    pub block: Arc<Block>,
    pub area: Rect,
}

impl PlacedText {
    pub fn new(block: Block, area: Rect) -> Self {
        Self { block: Arc::new(block), area }
    }
}

/// One way of writing a passage.
struct Spelling {
    /// Seldom needed where there is a `steady` one.
    plain: LazyCell<Typesetter, Box<dyn FnOnce() -> Typesetter>>,
    /// Lays the text out for the values that it is likely to take.
    steady: Option<Typesetter>,
    /// The same without room for a minus, for where that room would cost the heavy type.
    tight: Option<Typesetter>,
}

impl Spelling {
    /// Also tells whether the `tight` template was taken.
    fn fit(&self, width: i32, height: i32) -> Option<(Block, bool)> {
        let fit = |text: &Typesetter| {
            // Large text is not worth running from edge to edge for.
            let with_air = text.fit(width - 2, height).filter(|block| block.cap >= COMFORTABLE_CAP);
            with_air.or_else(|| text.fit(width, height))
        };
        let steady = self.steady.as_ref().and_then(fit);
        let cap = steady.as_ref().map_or(0, |block| block.cap);
        let tight = self.tight.as_ref().filter(|_| cap < HEAVY_CAP).and_then(fit);
        match tight.filter(|block| block.cap > cap) {
            Some(block) => Some((block, true)),
            None => Some((steady.or_else(|| fit(&self.plain))?, false)),
        }
    }
}

/// Something to say, in one or more spellings: the preferred first and the shortest last.
pub struct Passage {
    spellings: Vec<Spelling>,
    rounds_when_tight: bool,
    /// Whether the last fitting rounded a number.
    rounded: Cell<bool>,
}

impl Passage {
    pub fn fit(&self, width: i32, height: i32) -> Option<Block> {
        let fitted = self.spellings.iter().find_map(|spelling| spelling.fit(width, height));
        self.rounded.set(self.rounds_when_tight && fitted.as_ref().is_some_and(|(_, tight)| *tight));
        fitted.map(|(block, _)| block)
    }

    pub fn preferred(&self) -> &Typesetter {
        &self.spellings[0].plain
    }
}

/// Nothing, a headline, or a headline and a caption.
pub struct PageText {
    pub passages: Vec<Passage>,
    pub tells_time: bool,
    fine: bool,
}

impl PageText {
    /// `times` are the clock and the date. With both and text as well, the text follows the date.
    pub fn new(
        page: &Page,
        times: &[Vec<TimeText>],
        face: Option<&Face>,
        canvas: Canvas,
        sources: Sources,
    ) -> Self {
        let size = page.size.filter(|&size| size > 0);
        let plain = |letters: Vec<Letter>| {
            let (is_reading, face) = (!page.has_fixed_layout() && Reading::is_one(&letters), face.cloned());
            LazyCell::<_, Box<dyn FnOnce() -> _>>::new(Box::new(move || match is_reading {
                true => Typesetter::for_reading(letters, Vec::new(), canvas),
                false => Typesetter::new(letters, face.as_ref(), size, canvas),
            }))
        };
        let steady = |template: Template| Typesetter::for_reading(template.letters, template.slots, canvas);
        let passage =
            |spellings, rounds_when_tight| Passage { spellings, rounds_when_tight, rounded: Cell::default() };
        let mut own =
            page.text.as_ref().map(|text| trimmed(text.letters())).filter(|letters| !letters.is_empty());

        let mut passages = Vec::new();
        for (index, spellings) in times.iter().enumerate() {
            let line_break = Letter { character: '\n', color: None };
            let caption =
                own.take_if(|_| index == 1).map(|own| [vec![line_break], own].concat()).unwrap_or_default();
            let spelling = |time: &TimeText| Spelling {
                plain: plain([text::letters([(&*time.text, None)]), caption.clone()].concat()),
                steady: (!time.samples.is_empty()).then(|| {
                    let mut template = Template::of_words(&time.text, &time.samples, text::usual_width);
                    template.letters.extend(&caption);
                    steady(template)
                }),
                tight: None,
            };
            passages.push(passage(spellings.iter().map(spelling).collect(), false));
        }
        if let Some(letters) = own {
            let (mut spelling, mut rounds) =
                (Spelling { plain: plain(letters.clone()), steady: None, tight: None }, false);
            if !page.has_fixed_layout() && Reading::is_one(&letters) {
                let (has_icon, memory, now) = (page.icon.is_some(), sources.memory, sources.now.timestamp());
                let reading = Reading {
                    letters: &letters,
                    has_icon,
                    binds_units: canvas.panel == Panel::Lcd,
                    memory,
                    now,
                };
                let (signed, tight) = (reading.template(true), reading.template(false));
                rounds = tight.rounded;
                spelling.tight = (tight.letters != signed.letters).then(|| steady(tight));
                spelling.steady = Some(steady(signed));
            }
            passages.push(passage(vec![spelling], rounds));
        }
        Self { passages, tells_time: !times.is_empty(), fine: canvas.panel == Panel::Lcd }
    }

    /// Whether the last fitting rounded a number.
    pub fn is_rounded(&self) -> bool {
        self.passages.iter().any(|passage| passage.rounded.get())
    }

    pub fn is_empty(&self) -> bool {
        self.passages.is_empty()
    }

    /// All of it at once, if it fits.
    pub fn fit(&self, area: Rect) -> Option<Vec<PlacedText>> {
        match &self.passages[..] {
            [] => Some(Vec::new()),
            [only] => Some(vec![PlacedText::new(only.fit(area.width, area.height)?, area)]),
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
                    Some(vec![PlacedText::new(headline, upper), PlacedText::new(caption, lower)])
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
