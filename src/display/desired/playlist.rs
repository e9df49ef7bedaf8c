//! The named pages, their order, and whose turn it is.

use std::time::Duration;

use tokio::time::Instant;

use crate::clock::Now;
use crate::command::{Code, Owner, Problem};
use crate::display::item::Item;

pub const MAX_PAGES: usize = 64;

pub struct Entry {
    pub name: String,
    pub item: Item,
    pub owner: Owner,
    /// False where the page is made anew at each start: from the configuration, or from live values.
    pub is_saved: bool,
    /// Pages that nothing else places are in the order of this number.
    pub rank: u64,
    /// It gets no turn: it is outside its `when`, or there is nothing of it to show.
    pub skipped: bool,
}

#[derive(Default)]
pub struct Playlist {
    /// In the order of their turns.
    entries: Vec<Entry>,
    current: usize,
    /// Names that a user has put first, whether or not their pages exist now.
    order: Vec<String>,
    /// The names of the configured pages, which come next.
    configured: Vec<String>,
    paused: bool,
    /// The page that the playlist is paused on. It returns there if that page goes and comes back.
    pub paused_on: Option<String>,
    /// The current page was asked for by name, so it shows even outside its `when`.
    forced: bool,
}

pub fn same_name(a: &str, b: &str) -> bool {
    a == b || a.chars().flat_map(char::to_lowercase).eq(b.chars().flat_map(char::to_lowercase))
}

pub fn too_many_pages() -> Problem {
    let message =
        format!("the playlist is at its limit of {MAX_PAGES} pages; remove one with an empty payload");
    Problem::new(Code::Limit, message)
}

impl Playlist {
    pub fn entries(&self) -> &[Entry] {
        &self.entries
    }

    pub fn current(&self) -> Option<&Entry> {
        self.entries.get(self.current).filter(|entry| !entry.skipped)
    }

    pub fn items_mut(&mut self) -> impl Iterator<Item = &mut Item> {
        self.entries.iter_mut().map(|entry| &mut entry.item)
    }

    pub fn get(&self, name: &str) -> Option<&Entry> {
        self.find(name).map(|index| &self.entries[index])
    }

    pub fn is_paused(&self) -> bool {
        self.paused
    }

    pub fn set_paused(&mut self, paused: bool) {
        if paused != self.paused {
            self.paused = paused;
            self.remember_place();
        }
    }

    /// Adds a page, or updates it in place without giving it more time on screen. Returns its serial.
    pub fn put(&mut self, mut entry: Entry, now: Instant) -> Result<u64, Problem> {
        let Some(index) = self.find(&entry.name) else {
            if self.entries.len() >= MAX_PAGES {
                return Err(too_many_pages());
            }
            let serial = entry.item.serial;
            self.rearrange(|entries| entries.push(entry));
            return Ok(serial);
        };
        let old = &self.entries[index];
        entry.item.replace(&old.item, now);
        entry.item.continue_from(&old.item);
        entry.item.since = old.item.since;
        if entry.owner != Owner::Config {
            entry.item.timing.position = entry.item.timing.position.or(old.item.timing.position);
        }
        let (serial, moves) = (entry.item.serial, entry.item.timing.position != old.item.timing.position);
        self.entries[index] = Entry { name: old.name.clone(), rank: old.rank, ..entry };
        if moves {
            self.rearrange(|_| {});
        }
        Ok(serial)
    }

    pub fn remove(&mut self, name: &str) {
        self.retain(|entry| !same_name(&entry.name, name));
    }

    pub fn retain(&mut self, keep: impl Fn(&Entry) -> bool) {
        if self.entries.iter().all(&keep) {
            return;
        }
        self.forced &= self.entries.get(self.current).is_some_and(&keep);
        let dropped_before = self.entries.iter().take(self.current).filter(|entry| !keep(entry)).count();
        self.entries.retain(keep);
        self.current = (self.current - dropped_before) % self.entries.len().max(1);
        self.rearrange(|_| {});
    }

    pub fn set_order(&mut self, order: Vec<String>, configured: Vec<String>) {
        self.order = order;
        self.configured = configured;
        self.rearrange(|_| {});
    }

    pub fn rewind(&mut self) {
        self.current = 0;
    }

    /// Moves to the next page that gets a turn, or with -1 to the one before.
    pub fn step(&mut self, by: isize, now: Instant) {
        if let Some(index) = self.neighbour(by) {
            self.turn_to(index, now);
        }
        self.forced = false;
        self.remember_place();
    }

    /// Returns the page's content, or `None` if the playlist has no such page.
    pub fn go_to(&mut self, name: &str, now: Instant) -> Option<&mut Item> {
        let index = self.find(name)?;
        self.turn_to(index, now);
        self.entries[index].skipped = false;
        self.forced = true;
        self.remember_place();
        Some(&mut self.entries[index].item)
    }

    /// Works out which pages get a turn now, and leaves a current page that does not.
    pub fn advance(&mut self, now: &Now) {
        for (index, entry) in self.entries.iter_mut().enumerate() {
            let (item, forced) = (&entry.item, self.forced && index == self.current);
            let is_due = item.timing.when.as_ref().is_none_or(|when| when.is_due(&now.local));
            let retry_at = item.drawing.as_ref().and_then(|drawing| drawing.retry_at);
            let has_failed = item.problem().is_some() && retry_at.is_none_or(|at| at > now.instant);
            let is_late = item.is_blank() && item.waits_until().is_some_and(|until| until <= now.instant);
            entry.skipped = has_failed || (!forced && (is_late || !is_due));
        }
        let home = self.paused_on.as_ref().and_then(|name| self.find(name));
        let next = match home {
            Some(index) if !self.entries[index].skipped => Some(index),
            _ if self.current().is_none() => self.neighbour(1),
            _ => None,
        };
        if let Some(index) = next.filter(|&index| index != self.current) {
            self.turn_to(index, now.instant);
            self.forced = false;
        }
        if self.paused_on.is_none() {
            self.remember_place();
        }
    }

    /// When the current page has had its time.
    pub fn turn_at(&self, default: Duration, least: Duration) -> Option<Instant> {
        let item = &self.current()?.item;
        let is_alone =
            self.neighbour(1) == Some(self.current) && !(self.forced && item.timing.when.is_some());
        if self.paused || is_alone {
            return None;
        }
        Some(item.since? + item.dwell(default).max(least))
    }

    /// The nearest page in that direction that gets a turn, which may be the current one.
    fn neighbour(&self, direction: isize) -> Option<usize> {
        let count = self.entries.len() as isize;
        (1..=count)
            .map(|steps| (self.current as isize + steps * direction).rem_euclid(count).unsigned_abs())
            .find(|&index| !self.entries[index].skipped)
    }

    fn remember_place(&mut self) {
        self.paused_on = if self.paused { self.current().map(|entry| entry.name.clone()) } else { None };
    }

    fn turn_to(&mut self, index: usize, now: Instant) {
        if index != self.current {
            self.items_mut().for_each(|item| item.since = None);
            self.current = index;
        } else if let Some(entry) = self.entries.get_mut(index) {
            entry.item.since = entry.item.since.map(|_| now);
        }
    }

    fn find(&self, name: &str) -> Option<usize> {
        self.entries.iter().position(|entry| same_name(&entry.name, name))
    }

    /// Changes the list and sorts it, while the page on screen stays there.
    ///
    /// The pages that `order` names come first. The rest are in the order of the configuration and
    /// then of their arrival, and those with a `position` are put in among them last.
    fn rearrange(&mut self, change: impl FnOnce(&mut Vec<Entry>)) {
        let current = self.entries.get(self.current).map(|entry| entry.item.serial);
        change(&mut self.entries);
        let index_in = |names: &[String], entry: &Entry| {
            names.iter().position(|name| same_name(name, &entry.name)).unwrap_or(usize::MAX)
        };
        self.entries.sort_by_cached_key(|entry| {
            (index_in(&self.order, entry), index_in(&self.configured, entry), entry.rank)
        });
        let ordered = self.entries.partition_point(|entry| index_in(&self.order, entry) != usize::MAX);
        let mut placed: Vec<_> =
            self.entries.extract_if(ordered.., |entry| entry.item.timing.position.is_some()).collect();
        // Of two with one position, the newer gets it.
        placed.sort_by_key(|entry| (entry.item.timing.position, std::cmp::Reverse(entry.rank)));
        let mut first_free = ordered;
        for entry in placed {
            let index = entry.item.timing.position.unwrap_or_default().clamp(first_free, self.entries.len());
            self.entries.insert(index, entry);
            first_free = index + 1;
        }
        self.current = self.entries.iter().position(|entry| Some(entry.item.serial) == current).unwrap_or(0);
    }
}
