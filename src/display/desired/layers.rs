//! What should be on screen: a notification, over shown content, over the playlist.

use std::time::Duration;

use tokio::time::Instant;

use super::playlist::{Entry, Playlist};
use crate::clock::Now;
use crate::command::{Code, Problem, Showing};
use crate::display::item::{Item, next_serial};
use crate::display::source::Source;

const MAX_NOTIFICATIONS: usize = 32;
/// Bytes in all pages and notifications together.
const MAX_WEIGHT: usize = 64 << 20;
const NOTIFICATION_DURATION: Duration = Duration::from_secs(5);

#[derive(Default)]
pub struct Layers {
    /// The one on screen first, then by priority and age.
    pub notifications: Vec<Item>,
    pub shown: Option<Item>,
    /// A serial from when the shown content was last set or cleared.
    pub shown_changed: u64,
    pub playlist: Playlist,
    pub page_duration: Duration,
    /// No page or slide gives way by itself sooner than this.
    pub min_turn: Duration,
    /// Saved pages whose lifetime was over at the start. They return if the clock proves to have been ahead.
    pub lapsed: Vec<Entry>,
}

/// Where a piece of content is now.
#[derive(Clone, Copy, PartialEq)]
pub enum Placement {
    OnTop,
    /// A notification, waiting for its turn.
    InLine,
    Covered,
    Gone,
}

impl Layers {
    pub fn top(&self) -> Option<(Showing, &Item)> {
        let notification = self.notifications.first().map(|item| (Showing::Notification, item));
        let shown = || self.shown.as_ref().map(|item| (Showing::Content, item));
        notification
            .or_else(shown)
            .or_else(|| self.playlist.current().map(|entry| (Showing::Page, &entry.item)))
    }

    pub fn top_serial(&self) -> Option<u64> {
        self.top().map(|(_, item)| item.serial)
    }

    pub fn showing(&self) -> Showing {
        self.top().map_or(Showing::Nothing, |(layer, _)| layer)
    }

    pub fn shown_source(&self) -> Option<&Source> {
        self.shown.as_ref().map(|item| &item.source)
    }

    pub fn items(&self) -> impl Iterator<Item = &Item> {
        let pages = self.playlist.entries().iter().map(|entry| &entry.item);
        self.notifications.iter().chain(&self.shown).chain(pages)
    }

    pub fn items_mut(&mut self) -> impl Iterator<Item = &mut Item> {
        self.notifications.iter_mut().chain(&mut self.shown).chain(self.playlist.items_mut())
    }

    pub fn item(&self, serial: u64) -> Option<&Item> {
        self.items().find(|item| item.serial == serial)
    }

    pub fn item_mut(&mut self, serial: u64) -> Option<&mut Item> {
        self.items_mut().find(|item| item.serial == serial)
    }

    pub fn placement(&self, serial: u64) -> Placement {
        match self.items().position(|item| item.serial == serial) {
            None => Placement::Gone,
            _ if self.top_serial() == Some(serial) => Placement::OnTop,
            Some(index) if index < self.notifications.len() => Placement::InLine,
            Some(_) => Placement::Covered,
        }
    }

    pub fn discard(&mut self, serial: u64) {
        self.retain(|item| item.serial != serial);
    }

    /// Returns the item's serial.
    pub fn show(&mut self, mut item: Item, now: Instant) -> u64 {
        self.shown_changed = item.serial;
        if let Some(old) = &self.shown {
            item.replace(old, now);
        }
        self.shown.insert(item).serial
    }

    pub fn clear(&mut self) {
        self.shown = None;
        self.shown_changed = next_serial();
    }

    /// Returns the item's serial.
    pub fn put_page(&mut self, entry: Entry, now: Instant) -> Result<u64, Problem> {
        let replaced = self.playlist.get(&entry.name).map_or(0, |old| old.item.weight);
        self.admit(entry.item.weight.saturating_sub(replaced))?;
        self.playlist.put(entry, now)
    }

    /// Returns the item's serial. In a full queue it pushes out one of lower priority, or is refused.
    pub fn notify(&mut self, mut item: Item, dark: bool) -> Result<u64, Problem> {
        self.admit(item.weight)?;
        let (serial, priority) = (item.serial, item.timing.priority);
        if item.timing.replace
            && let Some(first) = self.notifications.first_mut()
        {
            if item.has_wording_of(first) {
                item.continue_from(first);
            }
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

    /// Moves within the folder that is playing, or else within the playlist.
    pub fn step(&mut self, by: isize, now: Instant) {
        match &mut self.shown {
            Some(Item {
                source: Source::Play(_, position, step), serial, lineage, drawing, since, ..
            }) => {
                *position += by;
                *step = by;
                *serial = next_serial();
                *lineage = *serial;
                *drawing = None;
                *since = None;
            }
            _ => self.playlist.step(by, now),
        }
    }

    /// When something next runs out of time.
    pub fn deadline(&self) -> Option<Instant> {
        self.items().filter_map(|item| item.expires).chain(self.top_ends()).min()
    }

    /// Lets time pass. Returns the serials of what reached the end of its lifetime.
    pub fn advance(&mut self, now: &Now) -> Vec<u64> {
        let expired = |item: &Item| item.expires.is_some_and(|expires| expires <= now.instant);
        let serials: Vec<u64> = self.items().filter(|item| expired(item)).map(|item| item.serial).collect();
        if !serials.is_empty() {
            self.retain(|item| !expired(item));
        }
        while self.top_ends().is_some_and(|ends| ends <= now.instant) {
            match self.top() {
                Some((Showing::Notification, _)) => self.dismiss(),
                Some((Showing::Content, item)) if !matches!(item.source, Source::Play(..)) => {
                    self.shown = None
                }
                _ => self.step(1, now.instant),
            }
        }
        self.playlist.advance(now);
        if self.showing() != Showing::Page {
            self.playlist.items_mut().for_each(|item| item.since = None);
        }
        serials
    }

    pub(super) fn revive_lapsed(&mut self, now: &Now) {
        self.lapsed.iter_mut().for_each(|entry| entry.item.follow_saved_times(now));
        let is_alive = |entry: &mut Entry| entry.item.expires.is_some_and(|expires| expires > now.instant);
        for entry in self.lapsed.extract_if(.., is_alive).collect::<Vec<_>>() {
            if self.playlist.get(&entry.name).is_none() {
                // A playlist that has filled up since keeps its newer pages.
                let _ = self.put_page(entry, now.instant);
            }
        }
    }

    fn top_ends(&self) -> Option<Instant> {
        let (layer, item) = self.top()?;
        let default = match layer {
            Showing::Page => return self.playlist.turn_at(self.page_duration, self.min_turn),
            _ if item.timing.hold => return None,
            Showing::Notification => NOTIFICATION_DURATION,
            _ if matches!(item.source, Source::Play(..)) && !self.playlist.is_paused() => self.page_duration,
            _ if matches!(item.source, Source::Play(..)) => return None,
            _ => item.timing.duration?.given()?,
        };
        let least = if matches!(item.source, Source::Play(..)) { self.min_turn } else { Duration::ZERO };
        Some(item.since? + item.dwell(default).max(least))
    }

    fn retain(&mut self, keep: impl Fn(&Item) -> bool) {
        self.notifications.retain(&keep);
        self.shown.take_if(|item| !keep(item));
        self.playlist.retain(|entry| keep(&entry.item));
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
