//! Who owns each page: the configuration, MQTT or the web page.
//!
//! A user may change or remove a configured page. That holds, over restarts too, until the page
//! changes in the file.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::Value;
use tokio::time::Instant;

use super::DesiredState;
use super::playlist::{Entry, MAX_PAGES, same_name, too_many_pages};
use crate::command::{Code, Owner, Problem, TimedPage, Timing};
use crate::config::{ConfiguredPage, DisplayConfig};
use crate::display::downloads::Download;
use crate::display::item::{Item, with_pictures};
use crate::display::source::{Source, leave_out_urls};
use crate::display::weight;
use crate::input::{nearest, quoted};

/// Bytes that the definitions of one display's live pages may hold.
const MAX_DEFINITION_WEIGHT: usize = 16 << 20;

/// A page with live values that was sent over MQTT or from the web page.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct LivePage {
    pub name: String,
    pub owner: Owner,
    /// The page as it was written.
    pub definition: Value,
    /// It keeps its place in the playlist while it has no value.
    pub(in crate::display) rank: u64,
}

/// A page of the playlist, for front ends to look at.
#[derive(Clone)]
pub struct ListedPage {
    pub name: String,
    owner: Owner,
    source: Source,
    timing: Timing,
    downloads: Vec<Arc<Download>>,
}

impl ListedPage {
    pub fn into_timed_page(self) -> Option<TimedPage> {
        // A URL from an automation may hold a token, so the picture is given in its place.
        let hides_urls = self.owner == Owner::Mqtt;
        let source = if hides_urls { with_pictures(self.source, &self.downloads) } else { self.source };
        let Source::Page(page) = source else { return None };
        let mut page = Arc::unwrap_or_clone(page);
        if hides_urls {
            leave_out_urls(&mut page);
        }
        Some(TimedPage { page, timing: self.timing })
    }
}

/// A configured page, and the checksum of how the file has it.
fn configured<'a>(config: &'a DisplayConfig, name: &str) -> Option<(&'a ConfiguredPage, u32)> {
    let index = config.options.pages.iter().position(|(known, _)| same_name(known, name))?;
    Some((&config.options.pages[index].1, *config.options.page_checksums.get(index)?))
}

impl DesiredState {
    pub fn listed_pages(&self) -> Vec<ListedPage> {
        let listed = |Entry { name, item, owner, .. }: &Entry| ListedPage {
            name: name.clone(),
            owner: *owner,
            source: item.source.clone(),
            timing: item.timing.clone(),
            downloads: item.downloads.clone(),
        };
        self.layers.playlist.entries().iter().map(listed).collect()
    }

    /// Whether a user's change to this page stands in place of the file's version.
    pub fn is_overridden(&self, name: &str) -> bool {
        self.overrides.contains_key(&name.to_lowercase())
    }

    /// Whether the configuration has this page, with live values.
    pub fn is_configured_live(&self, name: &str) -> bool {
        configured(&self.config, name).is_some_and(|(page, _)| page.fixed().is_none())
    }

    /// The names of the configuration's live pages that no user has changed or removed.
    pub fn configured_live_pages(&self) -> Vec<String> {
        let pages = self.config.options.pages.iter();
        let live = pages.filter(|(name, page)| page.fixed().is_none() && !self.is_overridden(name));
        live.map(|(name, _)| name.clone()).collect()
    }

    /// Says why the playlist has no page of this name.
    pub fn missing_page(&self, name: &str) -> Problem {
        let configured = self.configured_live_pages();
        let live = configured.iter().chain(self.live_pages.iter().map(|page| &page.name));
        let page = quoted(name);
        let message = if live.clone().any(|known| same_name(known, name)) {
            format!(
                "the page {page} has no current value, or its `when` does not hold; it joins the playlist \
                 when that changes, so check the topic or entity that it reads"
            )
        } else {
            let listed = self.layers.playlist.entries().iter().map(|entry| &entry.name);
            match nearest(name, listed.chain(live).map(String::as_str)) {
                Some(near) => format!("there is no page {page}; did you mean {}?", quoted(near)),
                None => format!("there is no page {page}; add one with set/page/NAME"),
            }
        };
        Problem::new(Code::NotFound, message)
    }

    /// Adds or updates a page that a user has sent, and returns its serial. A page that is not
    /// `lasting` is kept by its sender, and so is not saved here.
    pub fn set_page(
        &mut self,
        name: &str,
        item: Item,
        owner: Owner,
        lasting: bool,
        now: Instant,
    ) -> Result<u64, Problem> {
        let serial = self.layers.put_page(self.entry(name, item, owner, lasting), now)?;
        if lasting {
            self.take_over(name);
        }
        Ok(serial)
    }

    pub fn remove_page(&mut self, name: &str, lasting: bool) {
        self.layers.playlist.remove(name);
        if lasting {
            self.take_over(name);
        }
    }

    pub fn define_page(&mut self, name: &str, definition: Value, owner: Owner) -> Result<(), Problem> {
        let others = || self.live_pages.iter().filter(|page| !same_name(&page.name, name));
        let fixed = self.layers.playlist.entries().iter().filter(|entry| {
            !same_name(&entry.name, name) && !others().any(|page| same_name(&page.name, &entry.name))
        });
        if fixed.count() + others().count() >= MAX_PAGES {
            return Err(too_many_pages());
        }
        let definitions = others().map(|page| &page.definition).chain([&definition]);
        if definitions.map(weight::of_json).sum::<usize>() > MAX_DEFINITION_WEIGHT {
            let limit = MAX_DEFINITION_WEIGHT >> 20;
            let message =
                format!("pages with live values are at their limit of {limit} MiB; use `file` for pictures");
            return Err(Problem::new(Code::Limit, message));
        }
        let page = LivePage { name: name.to_owned(), owner, definition, rank: self.rank_for(name) };
        // An earlier definition's content stays until the new one is filled, so the page does not blink.
        if self.live_page(name).is_none() {
            self.layers.playlist.remove(name);
        }
        self.take_over(name);
        self.live_pages.push(page);
        Ok(())
    }

    /// Gives a live page its content. It is ignored where a user has replaced that page since.
    pub fn fill_page(
        &mut self,
        name: &str,
        item: Option<Item>,
        owner: Owner,
        now: Instant,
    ) -> Result<(), Problem> {
        let is_ours = match owner {
            Owner::Config => self.is_configured_live(name) && !self.is_overridden(name),
            _ => self.live_page(name).is_some(),
        };
        match item {
            Some(item) if is_ours => drop(self.layers.put_page(self.entry(name, item, owner, false), now)?),
            None if is_ours => self.layers.playlist.remove(name),
            _ => {}
        }
        Ok(())
    }

    /// Brings configured pages back as the file has them.
    pub fn restore_pages(&mut self, names: &[String], now: Instant) -> Result<(), Problem> {
        if let Some(name) = names.iter().find(|name| configured(&self.config, name).is_none()) {
            let message = format!("restore: the configuration has no page {}", quoted(name));
            return Err(Problem::new(Code::NotFound, message));
        }
        for name in names {
            self.overrides.remove(&name.to_lowercase());
        }
        self.sync_configured_pages(None, now);
        Ok(())
    }

    /// Removes the pages that a front end keeps for itself, and sends again when it starts anew.
    pub fn remove_front_end_pages(&mut self) {
        let is_live = |name: &str| self.live_pages.iter().any(|page| same_name(&page.name, name));
        self.layers
            .playlist
            .retain(|entry| entry.is_saved || entry.owner == Owner::Config || is_live(&entry.name));
    }

    /// Treats each saved page that the configuration also has as a change to that version of it.
    pub fn assume_overrides(&mut self) {
        let names: Vec<_> = self.layers.playlist.entries().iter().map(|entry| entry.name.clone()).collect();
        names.iter().for_each(|name| self.take_over(name));
    }

    /// Makes the playlist agree with the configuration, which was `old` before.
    pub fn sync_configured_pages(&mut self, old: Option<&DisplayConfig>, now: Instant) {
        let config = self.config.clone();
        let checksum = |config: &DisplayConfig, name: &str| configured(config, name).map(|(_, sum)| sum);
        let outdated: Vec<_> = (self.overrides)
            .extract_if(.., |name, sum| checksum(&config, name) != Some(*sum))
            .map(|(name, _)| name)
            .collect();
        let overrides = &self.overrides;
        let file_wins = |name: &str| {
            let key = name.to_lowercase();
            outdated.contains(&key) || (checksum(&config, name).is_some() && !overrides.contains_key(&key))
        };
        let has_changed = |name: &str| old.is_some_and(|old| checksum(old, name) != checksum(&config, name));
        let is_fixed = |name: &str| configured(&config, name).is_some_and(|(page, _)| page.fixed().is_some());
        self.live_pages.retain(|page| !file_wins(&page.name));
        // A fixed page that the file has is updated in place below, so that it keeps its turn.
        self.layers.playlist.retain(|Entry { name, owner, .. }| {
            is_fixed(name) || if *owner == Owner::Config { !has_changed(name) } else { !file_wins(name) }
        });
        for (name, page) in &config.options.pages {
            let listed = self.layers.playlist.get(name).is_some_and(|entry| entry.owner == Owner::Config);
            let Some(page) = page.fixed() else { continue };
            if self.is_overridden(name) || (listed && !has_changed(name)) {
                continue;
            }
            let (source, timing) = Source::of_page(page);
            let entry = self.entry(name, Item::new(source, timing, now), Owner::Config, false);
            if let Err(problem) = self.layers.put_page(entry, now) {
                tracing::warn!("{}: the page {name:?} is left out: {problem}", config.id);
            }
        }
    }

    fn live_page(&self, name: &str) -> Option<&LivePage> {
        self.live_pages.iter().find(|page| same_name(&page.name, name))
    }

    /// Ends the claims of the configuration and of an earlier definition to this name.
    fn take_over(&mut self, name: &str) {
        self.live_pages.retain(|page| !same_name(&page.name, name));
        self.layers.lapsed.retain(|entry| !same_name(&entry.name, name));
        if let Some((_, checksum)) = configured(&self.config, name) {
            self.overrides.insert(name.to_lowercase(), checksum);
        }
    }

    fn entry(&self, name: &str, item: Item, owner: Owner, is_saved: bool) -> Entry {
        Entry { name: name.to_owned(), item, owner, is_saved, rank: self.rank_for(name), skipped: false }
    }

    /// The rank that the page has, or else one after all others.
    fn rank_for(&self, name: &str) -> u64 {
        let listed = self.layers.playlist.entries().iter().map(|entry| (&entry.name, entry.rank));
        let mut ranks = listed.chain(self.live_pages.iter().map(|page| (&page.name, page.rank)));
        let last = ranks.clone().map(|(_, rank)| rank).max();
        let known = ranks.find(|(known, _)| same_name(known, name)).map(|(_, rank)| rank);
        known.unwrap_or(last.map_or(0, |last| last.saturating_add(1)))
    }
}
