//! Turns a layout into views: one if all fits, else scrolling text or screens in turn.

use std::time::Duration;

use super::IconScroll;
use super::layout::{Layout, Places};
use super::shapes::Rect;
use super::stage::{Belt, View};
use super::wording::{COMFORTABLE_CAP, Passage, Setting};
use crate::render::Size;
use crate::render::text::Typesetter;

/// Scrolling waits this long, so that the start can be read.
const PAUSE: Duration = Duration::from_millis(1200);
const CHART_TURN: Duration = Duration::from_secs(4);
/// A space this large holds a paragraph, which reads better still than moving.
const PARAGRAPH: i32 = 48;

/// One frame of the text's own motion.
#[derive(Clone, Copy)]
pub struct Step {
    pub view: usize,
    /// How far the text has scrolled, in pixels.
    pub travel: i32,
    pub delay: Duration,
}

/// Views, and the order in which they show.
#[derive(Clone, Default)]
pub struct Script {
    pub views: Vec<View>,
    pub steps: Vec<Step>,
}

impl Script {
    fn hold(&mut self, view: View, delay: Duration) {
        self.steps.push(Step { view: self.views.len(), travel: 0, delay });
        self.views.push(view);
    }

    /// Holds the view for as long as its text takes to read.
    fn show(&mut self, view: View) {
        let letters: usize = view.text.iter().map(|setting| setting.block.letter_count()).sum();
        self.hold(view, Duration::from_millis(2500 + letters as u64 * 50));
    }
}

pub struct Scripts {
    pub moving: Script,
    /// The same words without scrolling.
    pub still: Script,
    /// Scrolling is off, and some of the text is out of sight.
    pub cut: bool,
}

impl Layout<'_> {
    pub fn scripts(&self, icon: Option<Size>) -> Scripts {
        let mut places = self.places(icon);
        let mut scripts = Scripts { moving: Script::default(), still: Script::default(), cut: false };
        let forced = self.page.scroll == Some(true) && self.wording.passages.len() == 1;
        match self.wording.fit(places.text) {
            Some(mut settings) => {
                let mut gathered = places;
                self.gather(&mut gathered, &mut settings);
                scripts.still.show(self.view(gathered, settings));
                if forced {
                    self.scroll(self.wording.passages[0].preferred(), places, &mut scripts.moving);
                } else {
                    scripts.moving = scripts.still.clone();
                }
            }
            None => {
                self.wording.passages.iter().for_each(|passage| self.overflow(passage, places, &mut scripts))
            }
        }
        if places.chart_in_turn {
            // An icon above the text would leave the chart too low.
            places = if places.beside { places } else { self.places(None) };
            places.chart = Some(places.text);
            for script in [&mut scripts.moving, &mut scripts.still] {
                script.hold(self.view(places, Vec::new()), CHART_TURN);
            }
        }
        scripts
    }

    fn view(&self, places: Places, mut text: Vec<Setting>) -> View {
        text.iter_mut().for_each(|setting| setting.area.x += i32::from(self.page.text_offset));
        let icon = places.icon.map(|icon| (icon.x + i32::from(self.page.icon_offset), icon.y));
        View { icon, text, chart: places.chart, progress: places.progress, belt: None }
    }

    fn overflow(&self, passage: &Passage, places: Places, scripts: &mut Scripts) {
        let (area, text) = (places.text, passage.preferred());

        // A time is no use in pieces, so it may push the icon out.
        let bare = self.wording.tells_time.then(|| self.places(None));
        let whole = [places].into_iter().chain(bare).find_map(|places| {
            let block = passage.fit(places.text.width, places.text.height)?;
            Some(self.view(places, vec![Setting::new(block, places.text)]))
        });
        if let Some(view) = whole {
            scripts.moving.show(view.clone());
            return scripts.still.show(view);
        }
        let (mut screens, whole_words) = self.screens(text, places);
        if self.page.scroll == Some(false) {
            let line = text.line(0, area.height);
            let view = if area.height > 2 * line.height() {
                screens.swap_remove(0)
            } else {
                self.view(places, vec![Setting::new(line, area)])
            };
            scripts.cut = true;
            scripts.moving.show(view.clone());
            return scripts.still.show(view);
        }
        let holds_paragraph = self.is_fine() || whole_words && area.width.min(area.height) >= PARAGRAPH;
        if holds_paragraph && self.page.scroll.is_none() {
            screens.iter().for_each(|view| scripts.moving.show(view.clone()));
        } else {
            self.scroll(text, places, &mut scripts.moving);
        }
        screens.into_iter().for_each(|view| scripts.still.show(view));
    }

    /// Never empty. An icon that crowds the text gives way where words would be broken.
    fn screens(&self, text: &Typesetter, places: Places) -> (Vec<View>, bool) {
        let rank = if self.is_fine() { 0 } else { COMFORTABLE_CAP };
        let views = |places: Places| {
            let (blocks, whole_words) = text.screens(rank, places.text.width, places.text.height);
            let view = |block| self.view(places, vec![Setting::new(block, places.text)]);
            (blocks.into_iter().map(view).collect(), whole_words)
        };
        match views(places) {
            (_, false) if places.beside || places.text.height <= COMFORTABLE_CAP => views(self.places(None)),
            views => views,
        }
    }

    fn scroll(&self, text: &Typesetter, places: Places, script: &mut Script) {
        let (area, inner) = (places.text, self.inner());
        // Small enough that a word or so is in sight.
        let rank = (area.width * 3 / 10).min((area.height / 3).max(14)).max(COMFORTABLE_CAP);
        let block = text.line(rank, area.height);
        let (width, cap) = (block.width(), block.cap);
        let mut view = self.view(places, vec![Setting::new(block, Rect { width, ..area })]);

        let rides = if places.beside { self.page.icon_scroll } else { IconScroll::Never };
        let left = if places.beside && rides == IconScroll::Never { area.x } else { inner.x };
        let window = inner.right_of(left);
        let lead = view.text[0].area.x - window.x;
        let pass = (width + (area.width / 2).max(2 * cap)).max(window.width);
        let with_lead = pass + lead.max(0);
        let (texts, length) = match rides {
            IconScroll::Once => (vec![0, pass], pass + with_lead),
            IconScroll::EachPass | IconScroll::Never => (vec![0], with_lead),
        };
        view.belt = Some(Belt { window, length, texts, carries_icon: rides != IconScroll::Never });

        let (stride, delay) = pace(cap, self.page.scroll_speed);
        let index = script.views.len();
        script.hold(view, PAUSE);
        let count = (length + stride - 1) / stride;
        let travel = |step: i32| (i64::from(length) * i64::from(step) / i64::from(count)) as i32;
        script.steps.extend((1..count).map(|step| Step { view: index, travel: travel(step), delay }));
    }
}

/// Pixels a step and the time for one: about five letters a second, in at most 25 steps.
fn pace(cap: i32, percent: Option<u16>) -> (i32, Duration) {
    let percent = percent.filter(|&percent| percent > 0).unwrap_or(100).clamp(10, 1000);
    let pixels_a_second = cap.max(6) as f32 * 3.5 * f32::from(percent) / 100.0;
    let stride = (pixels_a_second / 25.0).ceil();
    (stride as i32, Duration::from_millis((stride / pixels_a_second * 100.0).round() as u64 * 10))
}
