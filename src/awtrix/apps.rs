//! An app: a page of the rotation that came through the AWTRIX API.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use tokio::time::Instant;

use super::preferences::Preferences;
use super::read::Design;
use super::saved::Deadline;
use super::values::{self, Values};
use crate::command::{Command, Seconds, TimedPage};
use crate::render::Rgb;

pub const TIME: &str = "Time";
pub const DATE: &str = "Date";
const STALE_RED: Rgb = Rgb([170, 0, 0]);
/// How long a display may take to list a page that it was given.
const LISTING_TIME: Duration = Duration::from_secs(10);
/// The least time between two redraws for a topic's value.
const REFRESH_GAP: Duration = Duration::from_secs(1);

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Content {
    Custom(Box<Design>),
    Time,
    Date,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct App {
    pub name: String,
    content: Content,
    pub expires: Option<Deadline>,
    /// It has outstayed its lifetime.
    stale: bool,
    pub hidden: bool,
    #[serde(skip, default = "Instant::now")]
    listed_at: Instant,
    #[serde(skip, default = "Instant::now")]
    drawn_at: Instant,
    #[serde(skip)]
    pub refresh_at: Option<Instant>,
}

/// As the rotation compares names.
pub fn same_name(a: &str, b: &str) -> bool {
    a.chars().flat_map(char::to_lowercase).eq(b.chars().flat_map(char::to_lowercase))
}

impl App {
    pub fn custom(name: String, design: Design) -> Self {
        let expires = design.card.timing.lifetime.map(Deadline::from);
        Self { expires, ..Self::new(name, Content::Custom(Box::new(design))) }
    }

    pub fn built_in(name: &str) -> Option<Self> {
        let known = [(TIME, Content::Time), (DATE, Content::Date)]
            .into_iter()
            .find(|(known, _)| same_name(known, name));
        known.map(|(name, content)| Self::new(name.into(), content))
    }

    fn new(name: String, content: Content) -> Self {
        let now = Instant::now();
        Self {
            name,
            content,
            expires: None,
            stale: false,
            hidden: false,
            listed_at: now,
            drawn_at: now,
            refresh_at: None,
        }
    }

    pub fn design(&self) -> Option<&Design> {
        match &self.content {
            Content::Custom(design) => Some(design),
            _ => None,
        }
    }

    pub fn topics(&self) -> impl Iterator<Item = &str> {
        self.design().into_iter().flat_map(values::topics_in)
    }

    /// Whether a copy that the display saved may be out of date.
    pub fn changes_by_itself(&self) -> bool {
        self.stale || self.topics().next().is_some()
    }

    pub fn show(&mut self) {
        (self.hidden, self.listed_at) = (false, Instant::now());
    }

    pub fn refresh_soon(&mut self) {
        self.refresh_at = Some(self.drawn_at + REFRESH_GAP);
    }

    /// Lets time pass. False once it is over, or someone else has taken it out of `pages`.
    pub fn is_kept(&mut self, pages: &[String]) -> bool {
        if self.expires.take_if(|deadline| deadline.is_past()).is_some() {
            if !self.design().is_some_and(|design| design.outstays) {
                return false;
            }
            (self.stale, self.refresh_at) = (true, Some(Instant::now()));
        }
        self.hidden
            || self.listed_at.elapsed() < LISTING_TIME
            || pages.iter().any(|page| same_name(page, &self.name))
    }

    /// What makes the rotation match it. `usual` is the display's page duration.
    pub fn command(&mut self, preferences: &Preferences, values: &Values, usual: Seconds) -> Command {
        (self.drawn_at, self.refresh_at) = (Instant::now(), None);
        let card = (!self.hidden).then(|| Box::new(self.card(preferences, values, usual)));
        Command::Page(self.name.clone(), card)
    }

    fn card(&self, preferences: &Preferences, values: &Values, usual: Seconds) -> TimedPage {
        let mut design = match &self.content {
            Content::Custom(design) => Design::clone(design),
            Content::Time => preferences.time_app(),
            Content::Date => preferences.date_app(),
        };
        values.fill(&mut design);
        // Only what is left of it, since a redraw is no renewal; 0 would mean for ever.
        let left = self.expires.filter(|_| !design.outstays).map(Seconds::from);
        let mut card = preferences.apply_to(design, usual);
        card.timing.lifetime = left.map(|left| Seconds(left.0.max(Duration::from_millis(1))));
        card.timing.hold = false;
        card.page.border_color = self.stale.then_some(STALE_RED);
        card
    }
}
