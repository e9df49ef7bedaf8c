//! The pages that are being followed, and which of them needs what.

use std::collections::{BTreeSet, HashMap};
use std::hash::{BuildHasher, RandomState};
use std::{sync::Arc, time::Duration};

use serde_json::Value;
use tokio::{sync::watch, time::Instant};

use super::fill::{self, Filled};
use super::reader::{Data, Need, Notes, Reader};
use crate::bridge::{Bridge, Display};
use crate::command::{Owner, Power, Showing, SourcedPage, State, TimedPage};
use crate::config::ConfiguredPage;
use crate::mqtt::Message;
use crate::render::Size;
use crate::template::Dialect;

/// What a draft reads stays subscribed to for this long, so that the next keystroke need not wait.
const DRAFT_LIFETIME: Duration = Duration::from_secs(60);
const MAX_DRAFTS: usize = 16;
/// For a display that has not told its size yet.
const USUAL_SIZE: Size = Size::new(64, 64);
/// A key that no page has.
const NO_PAGE: u64 = 0;

pub struct Pages {
    bridge: Bridge,
    pub data: Data,
    followed: HashMap<u64, Followed>,
    next_key: u64,
    /// The keys of the pages that need each thing.
    readers: HashMap<Need, BTreeSet<u64>>,
    /// The keys of the pages with a camera.
    cameras: BTreeSet<u64>,
    /// No page is due before this.
    deadline: Option<Instant>,
    hasher: RandomState,
    changed: watch::Sender<()>,
}

struct Followed {
    target: Target,
    page: Arc<SourcedPage>,
    needs: BTreeSet<Need>,
    due: Option<Instant>,
    near_screen: bool,
    /// A hash of what the display was last given.
    given: Option<u64>,
    /// Whether the log has a complaint about it since it last worked.
    complained: bool,
}

enum Target {
    Playlist { display: Display, name: String, owner: Owner },
    Draft { size: Size, until: Instant },
}

pub struct Draft {
    pub page: Value,
    pub warnings: Vec<String>,
    /// Whether nothing more is on its way.
    pub complete: bool,
}

impl Pages {
    pub fn new(bridge: Bridge, data: Data, changed: watch::Sender<()>) -> Self {
        Self {
            bridge,
            data,
            followed: HashMap::new(),
            next_key: 0,
            readers: HashMap::new(),
            cameras: BTreeSet::new(),
            deadline: None,
            hasher: RandomState::new(),
            changed,
        }
    }

    /// Follows something for good, whatever the pages need.
    pub fn keep(&mut self, need: Need) {
        if !self.readers.contains_key(&need) {
            self.data.add(&need);
        }
        self.readers.entry(need).or_default().insert(NO_PAGE);
    }

    pub fn follow_all(&mut self) {
        let known = self.followed.values().filter_map(|followed| Some(followed.display()?.id().to_owned()));
        let mut ids: BTreeSet<_> = known.collect();
        ids.extend(self.bridge.displays().iter().map(|display| display.id().to_owned()));
        ids.iter().for_each(|id| self.follow(id));
    }

    /// Takes up a display's pages as they are now, and fills them all.
    pub fn follow(&mut self, id: &str) {
        let mut old =
            self.keys_where(|followed| followed.display().is_some_and(|display| display.id() == id));
        if let Some(display) = self.bridge.display(id) {
            for (name, owner, page) in sourced_pages(&display) {
                let is_same = |key: &&u64| {
                    let Followed { target, page: known, .. } = &self.followed[*key];
                    matches!(target, Target::Playlist { name: known, .. } if *known == name) && *known == page
                };
                let complained = old.iter().find(is_same).is_some_and(|key| self.followed[key].complained);
                let near_screen = is_near_screen(&display.status().state, &name);
                let target = Target::Playlist { display: display.clone(), name, owner };
                let key = self.insert(Followed { complained, near_screen, ..Followed::new(target, page) });
                self.refill(key);
            }
        }
        // The old ones go last, so that what both need stays subscribed to.
        old.drain(..).for_each(|key| self.remove(key));
    }

    /// Starts or stops fetching a camera's pictures as its page comes and goes.
    pub fn watch(&mut self, id: &str, state: &State) {
        for key in self.cameras.clone() {
            if let Some(followed) = self.followed.get_mut(&key)
                && let Target::Playlist { display, name, .. } = &followed.target
                && display.id() == id
                && followed.near_screen != is_near_screen(state, name)
            {
                followed.near_screen = !followed.near_screen;
                self.refill(key);
            }
        }
    }

    pub fn draft(&mut self, page: &Arc<SourcedPage>, size: Size) -> Draft {
        let drafts = self.keys_where(|followed| followed.display().is_none());
        let known = drafts.iter().copied().find(|key| self.followed[key].page == *page);
        let target = Target::Draft { size, until: Instant::now() + DRAFT_LIFETIME };
        let key = match known.zip(known.and_then(|key| self.followed.get_mut(&key))) {
            Some((key, followed)) => {
                followed.target = target;
                key
            }
            None => self.insert(Followed { near_screen: true, ..Followed::new(target, page.clone()) }),
        };
        let (filled, notes) = self.read(key).unwrap_or_default();
        if let Some(oldest) = drafts.iter().min().filter(|_| known.is_none() && drafts.len() >= MAX_DRAFTS) {
            self.remove(*oldest);
        }
        let mut warnings = [notes.faults, notes.remarks].concat();
        warnings.dedup();
        Draft { page: filled.page, warnings, complete: !notes.blocked && !notes.incomplete }
    }

    pub fn handle_message(&mut self, message: &Message) {
        if self.data.topics.receive(message) {
            self.refill_readers_of([Need::Topic(message.topic.clone())]);
        }
    }

    pub fn refill_readers_of(&mut self, needs: impl IntoIterator<Item = Need>) {
        let keys = needs.into_iter().filter_map(|need| self.readers.get(&need)).flatten();
        keys.copied().collect::<BTreeSet<_>>().into_iter().for_each(|key| self.refill(key));
    }

    pub fn refill_all(&mut self) {
        self.keys_where(|_| true).into_iter().for_each(|key| self.refill(key));
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.deadline
    }

    pub fn handle_timeout(&mut self) {
        let now = Instant::now();
        for key in self.keys_where(|followed| followed.due.is_some_and(|due| due <= now)) {
            match self.followed[&key].target {
                Target::Draft { until, .. } if until <= now => self.remove(key),
                _ => self.refill(key),
            }
        }
        self.deadline = self.followed.values().filter_map(|followed| followed.due).min();
    }

    fn keys_where(&self, accept: impl Fn(&Followed) -> bool) -> Vec<u64> {
        self.followed.iter().filter(|(_, followed)| accept(followed)).map(|(key, _)| *key).collect()
    }

    fn insert(&mut self, followed: Followed) -> u64 {
        self.next_key += 1;
        self.followed.insert(self.next_key, followed);
        self.next_key
    }

    fn remove(&mut self, key: u64) {
        self.set_needs(key, BTreeSet::new());
        self.followed.remove(&key);
        self.cameras.remove(&key);
    }

    fn refill(&mut self, key: u64) {
        let Some((filled, mut notes)) = self.read(key) else { return };
        let Some(followed) = self.followed.get_mut(&key) else { return };
        let Target::Playlist { display, name, owner } = &followed.target else {
            // Someone may be waiting for this draft.
            return self.changed.send_replace(());
        };
        if notes.blocked {
            return;
        }
        let page = filled.shown.then_some(filled.page);
        let hash = self.hasher.hash_one(&page);
        if followed.given.replace(hash) == Some(hash) && notes.faults.is_empty() {
            return;
        }
        // A page that cannot be read leaves the playlist, because the old one would mislead.
        let page = page.and_then(|page| {
            TimedPage::read(&page).map_err(|error| notes.faults.push(error.to_string())).ok()
        });
        if let Some(fault) = notes.faults.first().filter(|_| !followed.complained) {
            let id = display.id();
            tracing::warn!("{id}: page {name:?}: {fault}");
        }
        followed.complained = !notes.faults.is_empty() || (followed.complained && page.is_none());
        display.fill_page(name, page, *owner);
    }

    /// Reads the page's values, and subscribes to what it turns out to need.
    fn read(&mut self, key: u64) -> Option<(Filled, Notes)> {
        let followed = self.followed.get_mut(&key)?;
        let (config, save_at) = (self.bridge.config(), self.data.save_at());
        let (size, until, owner) = match &followed.target {
            Target::Playlist { display, owner, .. } => {
                (display.canvas().map_or(USUAL_SIZE, |canvas| canvas.size), None, Some(*owner))
            }
            Target::Draft { size, until } => (*size, Some(*until), None),
        };
        let language = followed.page.root.keys.get("language").and_then(Value::as_str).map(str::to_owned);
        let mut reader = Reader {
            data: &mut self.data,
            now: self.bridge.painter().clock.now().timestamp(),
            language: language.or_else(|| config.language.clone().map(String::from)),
            size,
            near_screen: followed.near_screen,
            notes: Notes::default(),
        };
        // `allow_entities` may have shrunk since the page was accepted.
        let access = match owner {
            Some(Owner::Mqtt) => followed.page.check_access(&config.home_assistant_api.allow_entities),
            _ => Ok(()),
        };
        let filled = match access {
            Ok(()) => fill::page(&followed.page, &mut reader),
            Err(problem) => {
                reader.notes.faults.push(problem.message);
                Filled::default()
            }
        };
        let mut notes = reader.notes;

        followed.due = notes.refill_at.into_iter().chain(until).min();
        let sooner = followed.due.is_some_and(|due| self.deadline.is_none_or(|deadline| due < deadline));
        if sooner {
            self.deadline = followed.due;
        }
        if sooner || self.data.save_at() != save_at {
            self.changed.send_replace(());
        }
        if notes.has_camera {
            self.cameras.insert(key);
        }
        self.set_needs(key, std::mem::take(&mut notes.needs));
        Some((filled, notes))
    }

    fn set_needs(&mut self, key: u64, needs: BTreeSet<Need>) {
        let Some(followed) = self.followed.get_mut(&key).filter(|followed| followed.needs != needs) else {
            return;
        };
        let old = std::mem::replace(&mut followed.needs, needs);
        let mut topics_changed = false;
        for need in followed.needs.difference(&old) {
            let readers = self.readers.entry(need.clone()).or_default();
            if readers.is_empty() {
                topics_changed |= matches!(need, Need::Topic(_));
                self.data.add(need);
            }
            readers.insert(key);
        }
        for need in old.difference(&followed.needs) {
            if self.readers.get_mut(need).is_some_and(|readers| readers.remove(&key) && readers.is_empty()) {
                topics_changed |= matches!(need, Need::Topic(_));
                self.readers.remove(need);
                self.data.remove(need);
            }
        }
        if topics_changed {
            self.bridge.sources_changed();
        }
        self.changed.send_replace(());
    }
}

impl Followed {
    fn new(target: Target, page: Arc<SourcedPage>) -> Self {
        let needs = BTreeSet::new();
        Self { target, page, needs, due: None, near_screen: false, given: None, complained: false }
    }

    fn display(&self) -> Option<&Display> {
        match &self.target {
            Target::Playlist { display, .. } => Some(display),
            Target::Draft { .. } => None,
        }
    }
}

/// Those of the configuration, and those that commands have added.
fn sourced_pages(display: &Display) -> Vec<(String, Owner, Arc<SourcedPage>)> {
    let configured = display.config().options.pages.iter().filter_map(|(name, page)| match page {
        ConfiguredPage::Live(page) => Some((name.clone(), Owner::Config, page.clone())),
        ConfiguredPage::Fixed(_) => None,
    });
    let id = display.id();
    let sent = display.live_pages().into_iter().filter_map(|page| {
        let read = SourcedPage::read(&page.definition, Dialect::Simple);
        let read = read.inspect_err(|error| tracing::warn!("{id}: page {:?}: {error}", page.name));
        Some((page.name, page.owner, Arc::new(read.ok()??)))
    });
    configured.chain(sent).collect()
}

fn is_near_screen(state: &State, name: &str) -> bool {
    let Some(current) = state.pages.iter().position(|page| Some(page) == state.page.as_ref()) else {
        return false;
    };
    let next = if state.paused { current } else { (current + 1) % state.pages.len() };
    let is_it = |index: usize| state.pages[index].to_lowercase() == name.to_lowercase();
    state.state == Power::On && state.showing != Showing::Content && (is_it(current) || is_it(next))
}
