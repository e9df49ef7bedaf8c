//! The settings that shape every AWTRIX page of a display.

use serde::{Deserialize, Serialize};

use super::read::Design;
use crate::command::{Seconds, TimedPage};
use crate::render::effects::Overlay;
use crate::render::page::{Page, TimeFormat};
use crate::render::{Rgb, Transition};

/// AWTRIX's names for its transitions, in the order of their numbers, and ours that look most like them.
pub const TRANSITIONS: [(&str, Transition); 11] = [
    ("Random", Transition::Random),
    ("Slide", Transition::Slide),
    ("Dim", Transition::Dim),
    ("Zoom", Transition::Zoom),
    ("Rotate", Transition::Rotate),
    ("Pixelate", Transition::Pixelate),
    ("Curtain", Transition::Curtain),
    ("Ripple", Transition::Ripple),
    ("Blink", Transition::Blink),
    ("Reload", Transition::Wipe),
    ("Fade", Transition::Fade),
];

/// `None` until a command sets it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Preferences {
    pub uppercase: Option<bool>,
    pub duration: Option<Seconds>,
    pub scroll_speed: Option<u16>,
    pub color: Option<Rgb>,
    pub overlay: Option<Option<Overlay>>,
    /// Whether the Time app shows the day too.
    pub calendar: Option<bool>,
    pub time_format: Option<String>,
    pub date_format: Option<String>,
    /// Black stands for `color`.
    pub time_color: Option<Rgb>,
    pub date_color: Option<Rgb>,
    pub transition: Option<Transition>,
    pub transition_duration: Option<Seconds>,
}

impl Preferences {
    pub fn over(self, old: Self) -> Self {
        Self {
            uppercase: self.uppercase.or(old.uppercase),
            duration: self.duration.or(old.duration),
            scroll_speed: self.scroll_speed.or(old.scroll_speed),
            color: self.color.or(old.color),
            overlay: self.overlay.or(old.overlay),
            calendar: self.calendar.or(old.calendar),
            time_format: self.time_format.or(old.time_format),
            date_format: self.date_format.or(old.date_format),
            time_color: self.time_color.or(old.time_color),
            date_color: self.date_color.or(old.date_color),
            transition: self.transition.or(old.transition),
            transition_duration: self.transition_duration.or(old.transition_duration),
        }
    }

    pub fn time_app(&self) -> Design {
        let date = TimeFormat::Usual(self.calendar == Some(true));
        built_in(Page { clock: format(&self.time_format), date, color: self.time_color, ..Page::default() })
    }

    pub fn date_app(&self) -> Design {
        built_in(Page { date: format(&self.date_format), color: self.date_color, ..Page::default() })
    }

    /// Fills in what the design leaves open. `usual` is how long it would show without a duration.
    pub fn apply_to(&self, design: Design, usual: Seconds) -> TimedPage {
        let TimedPage { mut page, mut timing } = design.card;
        page.color = page.color.or(self.color);
        page.scroll_speed = page.scroll_speed.or(self.scroll_speed);
        page.overlay = page.overlay.or(self.overlay.flatten());
        timing.transition = self.transition;
        timing.transition_duration = self.transition_duration;
        // The firmware leaves drawn text as it is.
        if design.uppercase.or(self.uppercase).unwrap_or(true) {
            page.text.iter_mut().flat_map(|text| &mut text.0).for_each(|span| capitalise(&mut span.text));
        }
        // Our `repeat` multiplies the duration of text that fits; AWTRIX's leaves it alone.
        if let Some(times) = timing.repeat.filter(|&times| times > 1) {
            timing.duration = Some(Seconds(timing.duration.unwrap_or(usual).0 / times.into()));
        }
        TimedPage { page, timing }
    }
}

fn built_in(mut page: Page) -> Design {
    page.color.take_if(|color| *color == Rgb::BLACK);
    Design { card: TimedPage { page, ..TimedPage::default() }, ..Design::default() }
}

fn format(custom: &Option<String>) -> TimeFormat {
    custom.clone().map_or(TimeFormat::Usual(true), TimeFormat::Custom)
}

/// Letter for letter, so that the text keeps its width. The capital of µ would turn micro into mega.
fn capitalise(text: &mut String) {
    let capital = |letter: char| match letter.to_uppercase() {
        mut capitals if capitals.len() == 1 && !matches!(letter, 'µ' | 'μ') => {
            capitals.next().unwrap_or(letter)
        }
        _ => letter,
    };
    *text = text.chars().map(capital).collect();
}
