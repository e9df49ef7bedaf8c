//! Turns a layout into views: one if all fits, else scrolling text or screens in turn.

use std::time::Duration;

use super::IconScroll;
use super::layout::{Layout, Places};
use super::page_text::{COMFORTABLE_CAP, Passage, PlacedText};
use super::paint::{Scroller, View};
use super::shapes::Rect;
use crate::render::Size;
use crate::render::text::{Screens, Typesetter};

/// Scrolling waits this long, so that the start can be read.
pub const PAUSE: Duration = Duration::from_millis(1200);
const CHART_TURN: Duration = Duration::from_secs(4);
/// A space this large holds a paragraph, which reads better still than moving.
const PARAGRAPH: i32 = 48;

/// One frame of the text's own motion.
#[derive(Clone, Copy)]
pub struct Step {
    pub view: usize,
    /// How far the text has scrolled, in pixels; for a screen of parts, the milliseconds since it came.
    pub travel: i32,
    pub delay: Duration,
}

/// Views, and the order in which they show.
#[derive(Clone, Default)]
pub struct Sequence {
    pub views: Vec<View>,
    pub steps: Vec<Step>,
}

impl Sequence {
    fn hold(&mut self, view: View, delay: Duration) {
        self.steps.push(Step { view: self.views.len(), travel: 0, delay });
        self.views.push(view);
    }

    /// Holds the view for as long as its text takes to read.
    fn show(&mut self, view: View) {
        let letters: usize = view.text.iter().map(|placed| placed.block.letter_count()).sum();
        self.hold(view, Duration::from_millis(2500 + letters as u64 * 50));
    }
}

#[derive(Default)]
pub struct Sequences {
    pub moving: Sequence,
    /// The same words without scrolling.
    pub still: Sequence,
    /// Scrolling is off, and some of the text is out of sight.
    pub cut: bool,
    /// The stills have a number in a briefer form.
    pub shortened: bool,
}

impl Layout<'_> {
    pub fn sequences(&self, icon: Option<Size>) -> Sequences {
        let mut places = self.places(icon);
        let mut sequences = Sequences::default();
        let forced = self.page.scroll == Some(true) && self.text.passages.len() == 1;
        match self.text.fit(places.text) {
            Some(mut blocks) => {
                let mut gathered = places;
                self.gather(&mut gathered, &mut blocks);
                sequences.still.show(self.view(gathered, blocks));
                if forced {
                    self.scroll(self.text.passages[0].preferred(), places, &mut sequences.moving);
                } else {
                    sequences.moving = sequences.still.clone();
                }
            }
            None => {
                self.text.passages.iter().for_each(|passage| self.overflow(passage, places, &mut sequences))
            }
        }
        if places.chart_in_turn {
            // An icon above the text would leave the chart too low.
            places = if places.beside { places } else { self.places(None) };
            places.chart = Some(places.text);
            for sequence in [&mut sequences.moving, &mut sequences.still] {
                sequence.hold(self.view(places, Vec::new()), CHART_TURN);
            }
        }
        sequences
    }

    fn view(&self, places: Places, mut text: Vec<PlacedText>) -> View {
        let offset = self.text_offset(&text);
        text.iter_mut().for_each(|placed| placed.area.x += offset);
        self.unshifted_view(places, text)
    }

    /// As much of the page's offset as keeps the text on the panel. With a drawing or a size, the user
    /// counts on every pixel, so there it is kept whole.
    fn text_offset(&self, text: &[PlacedText]) -> i32 {
        let (wanted, width) = (i32::from(self.page.text_offset), i32::from(self.canvas.size.width));
        let possible = text.iter().fold(wanted, |offset, PlacedText { block, area }| {
            let left = area.x + self.page.align.indent(area.width - block.width());
            offset.clamp((-left).min(0), (width - left - block.width()).max(0))
        });
        self.offset_too_large.set(self.offset_too_large.get() || possible != wanted);
        if self.page.draw.is_empty() && self.page.size.is_none() { possible } else { wanted }
    }

    fn unshifted_view(&self, places: Places, text: Vec<PlacedText>) -> View {
        let icon = places.icon.map(|icon| (icon.x + i32::from(self.page.icon_offset), icon.y));
        View { icon, text, chart: places.chart, progress: places.progress, ..View::default() }
    }

    fn overflow(&self, passage: &Passage, places: Places, sequences: &mut Sequences) {
        let (area, text) = (places.text, passage.preferred());

        // A time is no use in pieces, so it may push the icon out.
        let bare = self.text.tells_time.then(|| self.places(None));
        let whole = [places].into_iter().chain(bare).find_map(|places| {
            let block = passage.fit(places.text.width, places.text.height)?;
            Some(self.view(places, vec![PlacedText::new(block, places.text)]))
        });
        if let Some(view) = whole {
            sequences.moving.show(view.clone());
            return sequences.still.show(view);
        }
        let (mut screens, whole_words, shortened) = self.screens(text, places);
        sequences.shortened |= shortened;
        if self.page.scroll == Some(false) {
            let line = text.line(0, area.height);
            let view = if area.height > 2 * line.height() {
                screens.swap_remove(0)
            } else {
                self.view(places, vec![PlacedText::new(line, area)])
            };
            sequences.cut = true;
            sequences.moving.show(view.clone());
            return sequences.still.show(view);
        }
        let holds_paragraph = self.is_fine() || whole_words && area.width.min(area.height) >= PARAGRAPH;
        if holds_paragraph && self.page.scroll.is_none() {
            screens.iter().for_each(|view| sequences.moving.show(view.clone()));
        } else {
            self.scroll(text, places, &mut sequences.moving);
        }
        screens.into_iter().for_each(|view| sequences.still.show(view));
    }

    /// The views, never none; whether all words are whole; and whether a number was shortened.
    /// An icon that crowds the text gives way where words would be broken.
    fn screens(&self, text: &Typesetter, places: Places) -> (Vec<View>, bool, bool) {
        let rank = if self.is_fine() { 0 } else { COMFORTABLE_CAP };
        let views = |places: Places| {
            let Screens { blocks, whole_words, shortened } =
                text.screens(rank, places.text.width, places.text.height);
            let view = |block| self.view(places, vec![PlacedText::new(block, places.text)]);
            (blocks.into_iter().map(view).collect(), whole_words, shortened)
        };
        match views(places) {
            (_, false, _) if places.beside || places.text.height <= COMFORTABLE_CAP => {
                views(self.places(None))
            }
            views => views,
        }
    }

    fn scroll(&self, text: &Typesetter, places: Places, sequence: &mut Sequence) {
        let (area, inner) = (places.text, self.inner());
        // Small enough that a word or so is in sight.
        let rank = (area.width * 3 / 10).min((area.height / 3).max(14)).max(COMFORTABLE_CAP);
        let block = text.line(rank, area.height);
        let (width, cap) = (block.width(), block.cap);
        let moves_right = text.is_right_to_left();
        let x = if moves_right { area.right() - width } else { area.x + i32::from(self.page.text_offset) };
        let mut view = self.unshifted_view(places, vec![PlacedText::new(block, Rect { x, width, ..area })]);

        let rides = if places.beside && !moves_right { self.page.icon_scroll } else { IconScroll::Never };
        let left = if places.beside && rides == IconScroll::Never { area.x } else { inner.x };
        let window = inner.right_of(left);
        let lead = view.text[0].area.x - window.x;
        let pass = (width + (area.width / 2).max(2 * cap)).max(window.width);
        let with_lead = pass + lead.max(0);
        let (texts, length) = match rides {
            IconScroll::Once => (vec![0, pass], pass + with_lead),
            IconScroll::EachPass | IconScroll::Never => (vec![0], with_lead),
        };
        view.scroller =
            Some(Scroller { window, length, texts, carries_icon: rides != IconScroll::Never, moves_right });

        let (stride, delay) = pace(cap, self.page.scroll_speed);
        let index = sequence.views.len();
        sequence.hold(view, PAUSE);
        let count = (length + stride - 1) / stride;
        let travel = |step: i32| (i64::from(length) * i64::from(step) / i64::from(count)) as i32;
        sequence.steps.extend((1..count).map(|step| Step { view: index, travel: travel(step), delay }));
    }
}

/// Pixels a step and the time for one: about five letters a second, in at most 25 steps.
pub fn pace(cap: i32, percent: Option<u16>) -> (i32, Duration) {
    let percent = percent.filter(|&percent| percent > 0).unwrap_or(100).clamp(10, 1000);
    let pixels_a_second = cap.max(6) as f32 * 3.5 * f32::from(percent) / 100.0;
    let stride = (pixels_a_second / 25.0).ceil();
    (stride as i32, Duration::from_millis((stride / pixels_a_second * 100.0).round() as u64 * 10))
}
