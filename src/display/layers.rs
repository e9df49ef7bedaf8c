//! What should be on screen: a notification, over shown content, over the rotation.

use std::time::Duration;

use tokio::time::Instant;

use super::content::{Item, next_serial};
use super::rotation::Pages;
use super::source::Source;
use crate::command::{Code, Problem, Showing};

const MAX_NOTIFICATIONS: usize = 32;
/// Bytes of picture files in all pages and notifications together.
const MAX_WEIGHT: usize = 64 << 20;
const NOTIFICATION_DURATION: Duration = Duration::from_secs(5);
pub const PAGE_DURATION: Duration = Duration::from_secs(10);

pub struct Layers {
    /// The one on screen first, then by priority and age.
    pub notifications: Vec<Item>,
    pub shown: Option<Item>,
    /// A serial from when the shown content was last set or cleared.
    pub shown_changed: u64,
    pub pages: Pages,
    pub page_duration: Duration,
}

impl Layers {
    pub fn new(page_duration: Duration) -> Self {
        Self {
            notifications: Vec::new(),
            shown: None,
            shown_changed: 0,
            pages: Pages::default(),
            page_duration,
        }
    }

    pub fn top(&self) -> Option<(Showing, &Item)> {
        let notification = self.notifications.first().map(|item| (Showing::Notification, item));
        let shown = || self.shown.as_ref().map(|item| (Showing::Content, item));
        notification.or_else(shown).or_else(|| self.pages.current().map(|entry| (Showing::Page, &entry.item)))
    }

    pub fn top_serial(&self) -> Option<u64> {
        self.top().map(|(_, item)| item.serial)
    }

    pub fn showing(&self) -> Showing {
        self.top().map_or(Showing::Nothing, |(layer, _)| layer)
    }

    pub fn items(&self) -> impl Iterator<Item = &Item> {
        self.notifications
            .iter()
            .chain(&self.shown)
            .chain(self.pages.entries().iter().map(|entry| &entry.item))
    }

    pub fn item_mut(&mut self, serial: u64) -> Option<&mut Item> {
        let mut items = self.notifications.iter_mut().chain(&mut self.shown).chain(self.pages.items_mut());
        items.find(|item| item.serial == serial)
    }

    pub fn discard(&mut self, serial: u64) {
        self.retain(|item| item.serial != serial);
    }

    /// Returns the item's serial.
    pub fn show(&mut self, mut item: Item) -> u64 {
        self.shown_changed = item.serial;
        if let Some(old) = &self.shown {
            item.succeed(old);
        }
        self.shown.insert(item).serial
    }

    pub fn clear(&mut self) {
        (self.shown, self.shown_changed) = (None, next_serial());
    }

    pub fn put_page(&mut self, name: &str, item: Item, configured: bool) -> Result<u64, Problem> {
        self.admit(item.weight.saturating_sub(self.pages.get(name).map_or(0, |entry| entry.item.weight)))?;
        self.pages.put(name, item, configured)
    }

    /// Returns the item's serial. In a full queue it pushes out one of lower priority, or is refused.
    pub fn notify(&mut self, item: Item, dark: bool) -> Result<u64, Problem> {
        self.admit(item.weight)?;
        let (serial, priority) = (item.serial, item.timing.priority);
        if let Some(first) = self.notifications.first_mut().filter(|_| item.timing.replace) {
            *first = item;
            return Ok(serial);
        }
        // One that wakes a dark display does not wait for those that nobody sees.
        let goes_before = |other: &&Item| other.timing.priority >= priority && !(dark && item.timing.wake);
        let place = self.notifications.iter().take_while(goes_before).count();
        if place >= MAX_NOTIFICATIONS {
            let message = format!(
                "the queue is at its limit of {MAX_NOTIFICATIONS} notifications; wait, or dismiss some"
            );
            return Err(Problem::new(Code::Limit, message));
        }
        self.notifications.insert(place, item);
        self.notifications.truncate(MAX_NOTIFICATIONS);
        // One that was interrupted gets its full time again.
        self.notifications.iter_mut().skip(1).for_each(|item| item.since = None);
        Ok(serial)
    }

    pub fn dismiss(&mut self) {
        if !self.notifications.is_empty() {
            self.notifications.remove(0);
        }
    }

    /// Moves within the folder that is playing, or else within the rotation.
    pub fn step(&mut self, by: isize) {
        match &mut self.shown {
            Some(Item { source: Source::Play(_, position, step), serial, drawing, since, .. }) => {
                (*position, *step) = (*position + by, by);
                (*serial, *drawing, *since) = (next_serial(), None, None);
            }
            _ => self.pages.step(by),
        }
    }

    /// When something next runs out of time.
    pub fn deadline(&self) -> Option<Instant> {
        self.items().filter_map(|item| item.expires).chain(self.top_ends()).min()
    }

    /// Lets time pass. Returns the serials of what reached the end of its lifetime.
    pub fn advance(&mut self, now: Instant) -> Vec<u64> {
        let expired = |item: &Item| item.expires.is_some_and(|expires| expires <= now);
        let serials: Vec<u64> = self.items().filter(|item| expired(item)).map(|item| item.serial).collect();
        if !serials.is_empty() {
            self.retain(|item| !expired(item));
        }
        if self.top_ends().is_some_and(|ends| ends <= now) {
            match self.top() {
                Some((Showing::Notification, _)) => self.dismiss(),
                Some((Showing::Content, item)) if !matches!(item.source, Source::Play(..)) => {
                    self.shown = None
                }
                _ => self.step(1),
            }
        }
        if self.showing() != Showing::Page {
            self.pages.items_mut().for_each(|item| item.since = None);
        }
        serials
    }

    fn top_ends(&self) -> Option<Instant> {
        let (layer, item) = self.top()?;
        let default = match layer {
            Showing::Page => return self.pages.turn_at(self.page_duration),
            _ if item.timing.hold => return None,
            Showing::Notification => NOTIFICATION_DURATION,
            _ if matches!(item.source, Source::Play(..)) && !self.pages.paused => self.page_duration,
            _ if matches!(item.source, Source::Play(..)) => return None,
            _ => item.timing.duration?.given()?,
        };
        Some(item.since? + item.dwell(default))
    }

    fn retain(&mut self, keep: impl Fn(&Item) -> bool) {
        self.notifications.retain(&keep);
        self.shown.take_if(|item| !keep(item));
        self.pages.retain(|entry| keep(&entry.item));
    }

    fn admit(&self, weight: usize) -> Result<(), Problem> {
        if weight > 0 && self.items().map(|item| item.weight).sum::<usize>() + weight > MAX_WEIGHT {
            let most = MAX_WEIGHT >> 20;
            let message = format!(
                "this display holds its limit of {most} MiB of pictures; use smaller ones, or `file`"
            );
            return Err(Problem::new(Code::Limit, message));
        }
        Ok(())
    }
}
