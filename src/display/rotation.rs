//! The named pages, and whose turn it is.

use std::time::Duration;

use tokio::time::Instant;

use super::content::Item;
use super::source::Source;
use crate::command::{Code, Problem, TimedPage};
use crate::input::{nearest, quoted};
use crate::render::page::Page;

const MAX_PAGES: usize = 64;

pub struct Entry {
    pub name: String,
    pub item: Item,
    /// It comes from the configuration, and so is not saved.
    pub configured: bool,
}

#[derive(Default)]
pub struct Pages {
    entries: Vec<Entry>,
    current: usize,
    /// Names that come first, whether or not their pages exist now.
    pub order: Vec<String>,
    pub paused: bool,
}

fn same_name(a: &str, b: &str) -> bool {
    a.chars().flat_map(char::to_lowercase).eq(b.chars().flat_map(char::to_lowercase))
}

impl Pages {
    pub fn entries(&self) -> &[Entry] {
        &self.entries
    }

    pub fn cards(&self) -> Vec<(String, TimedPage)> {
        let card = |Entry { name, item, .. }: &Entry| match &item.source {
            Source::Page(page) => {
                Some((name.clone(), TimedPage { page: Page::clone(page), timing: item.timing.clone() }))
            }
            _ => None,
        };
        self.entries.iter().filter_map(card).collect()
    }

    pub fn current(&self) -> Option<&Entry> {
        self.entries.get(self.current)
    }

    pub fn items_mut(&mut self) -> impl Iterator<Item = &mut Item> {
        self.entries.iter_mut().map(|entry| &mut entry.item)
    }

    pub fn get(&self, name: &str) -> Option<&Entry> {
        self.find(name).map(|index| &self.entries[index])
    }

    /// Adds a page, or updates it in place without giving it more time on screen. Returns its serial.
    pub fn put(&mut self, name: &str, mut item: Item, configured: bool) -> Result<u64, Problem> {
        if let Some(index) = self.find(name) {
            let entry = &mut self.entries[index];
            item.succeed(&entry.item);
            item.since = entry.item.since;
            (entry.item, entry.configured) = (item, configured);
            return Ok(entry.item.serial);
        }
        if self.entries.len() >= MAX_PAGES {
            let message = format!(
                "the rotation is at its limit of {MAX_PAGES} pages; remove one with an empty payload"
            );
            return Err(Problem::new(Code::Limit, message));
        }
        let serial = item.serial;
        let at = item.timing.position.unwrap_or(usize::MAX).min(self.entries.len());
        self.rearrange(|entries| entries.insert(at, Entry { name: name.to_owned(), item, configured }));
        Ok(serial)
    }

    pub fn remove(&mut self, name: &str) {
        self.retain(|entry| !same_name(&entry.name, name));
    }

    pub fn retain(&mut self, keep: impl Fn(&Entry) -> bool) {
        let dropped_before = self.entries.iter().take(self.current).filter(|entry| !keep(entry)).count();
        self.entries.retain(keep);
        self.current = (self.current - dropped_before) % self.entries.len().max(1);
    }

    pub fn set_order(&mut self, mut order: Vec<String>) {
        order.truncate(MAX_PAGES);
        self.order = order;
        self.rearrange(|_| {});
    }

    pub fn rewind(&mut self) {
        self.turn_to(0);
    }

    pub fn step(&mut self, by: isize) {
        self.turn_to(
            (self.current as isize + by).rem_euclid(self.entries.len().max(1) as isize).unsigned_abs(),
        );
    }

    pub fn go_to(&mut self, name: &str) -> Result<(), Problem> {
        let index = self.find(name).ok_or_else(|| {
            let hint = match nearest(name, self.entries.iter().map(|entry| entry.name.as_str())) {
                Some(near) => format!("did you mean {}?", quoted(near)),
                None => "add one with set/page/NAME".into(),
            };
            Problem::new(Code::NotFound, format!("there is no page {}; {hint}", quoted(name)))
        })?;
        self.turn_to(index);
        Ok(())
    }

    /// When the current page has had its time.
    pub fn turn_at(&self, default: Duration) -> Option<Instant> {
        let item = &self.current().filter(|_| !self.paused && self.entries.len() > 1)?.item;
        Some(item.since? + item.dwell(default))
    }

    fn turn_to(&mut self, index: usize) {
        if index != self.current {
            self.items_mut().for_each(|item| item.since = None);
            self.current = index;
        } else if let Some(entry) = self.entries.get_mut(index) {
            entry.item.since = entry.item.since.map(|_| Instant::now());
        }
    }

    fn find(&self, name: &str) -> Option<usize> {
        self.entries.iter().position(|entry| same_name(&entry.name, name))
    }

    /// Changes the list and sorts it, while the page on screen stays there.
    fn rearrange(&mut self, change: impl FnOnce(&mut Vec<Entry>)) {
        let current = self.current().map(|entry| entry.item.serial);
        change(&mut self.entries);
        let rank = |entry: &Entry| self.order.iter().position(|name| same_name(name, &entry.name));
        self.entries.sort_by_cached_key(|entry| rank(entry).unwrap_or(usize::MAX));
        self.current = self.entries.iter().position(|entry| Some(entry.item.serial) == current).unwrap_or(0);
    }
}
