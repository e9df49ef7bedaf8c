//! What a display keeps across restarts.

use std::time::Duration;

use bytes::Bytes;
use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use tokio::{sync::watch, task::JoinSet, time::Instant};

use super::content::Item;
use super::flash::Tally;
use super::outlet::Outlet;
use super::rotation::Pages;
use super::source::Source;
use crate::command::{DeviceCommandKind, Image, Percent, Play, Seconds, Timing};
use crate::render::media::{Fit, ImageSource};
use crate::render::page::{Indicator, Page};
use crate::render::{Rgb, Rotation};
use crate::store::Store;
use crate::task::blocking;

const RETRY: Duration = Duration::from_secs(60);

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Saved {
    pub choices: Choices,
    pub flash: Tally,
    pub shown: Option<SavedItem>,
    pub pages: Vec<SavedPage>,
    /// The driver's own.
    pub device: Option<Value>,
}

/// What commands have set. `None` leaves the matter to the configuration.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Choices {
    pub off: bool,
    pub brightness: Option<Percent>,
    pub rotation: Option<Rotation>,
    pub color: Option<Rgb>,
    pub paused: bool,
    pub page_duration: Option<Seconds>,
    pub order: Vec<String>,
    pub quiet_hours_off: bool,
    pub indicators: [Option<Indicator>; 3],
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SavedPage {
    pub name: String,
    pub item: SavedItem,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SavedItem {
    content: Content,
    #[serde(default)]
    timing: Timing,
    expires: Option<Timestamp>,
    /// When a device's own command first ran, so that a countdown does not start over.
    started: Option<Timestamp>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Content {
    Page(Box<Page>),
    File {
        name: String,
        fit: Fit,
    },
    /// The bytes are in a file of their own, so that a change of brightness does not write them again.
    Picture {
        checksum: u32,
        fit: Fit,
        #[serde(skip)]
        bytes: Bytes,
    },
    Fill(Rgb),
    Effect(String),
    Play(Play),
    Command {
        name: String,
        payload: Value,
    },
}

impl Saved {
    pub fn new(
        choices: &Choices,
        flash: Tally,
        shown: Option<SavedItem>,
        pages: &Pages,
        now: Timestamp,
    ) -> Self {
        let entries = pages.entries().iter().filter(|entry| !entry.configured);
        let pages = entries.filter_map(|entry| {
            Some(SavedPage { name: entry.name.clone(), item: SavedItem::of(&entry.item, now)? })
        });
        Self { choices: choices.clone(), flash, shown, pages: pages.collect(), device: None }
    }

    fn picture(&mut self) -> Option<(&mut u32, &mut Bytes)> {
        match &mut self.shown.as_mut()?.content {
            Content::Picture { checksum, bytes, .. } => Some((checksum, bytes)),
            _ => None,
        }
    }
}

impl SavedItem {
    pub fn of(item: &Item, now: Timestamp) -> Option<Self> {
        let content = match item.source.clone() {
            Source::Page(page) => Content::Page(page),
            Source::Image(Image { source: ImageSource::Bytes(bytes), fit }) => {
                Content::Picture { checksum: 0, fit, bytes }
            }
            Source::Image(Image { source: ImageSource::File(name), fit }) => Content::File { name, fit },
            Source::Fill(color) => Content::Fill(color),
            Source::Effect(name) => Content::Effect(name),
            Source::Play(play, ..) => Content::Play(play),
            Source::Native(command, payload) => {
                Content::Command { name: command.kind().name().into(), payload }
            }
            Source::Image(_) | Source::Frame(_) => return None,
        };
        let started = item.since.filter(|_| matches!(content, Content::Command { .. }));
        let on_the_wall = |at: Instant| {
            let ahead = at.duration_since(Instant::now()).as_secs_f64() - at.elapsed().as_secs_f64();
            // Whole seconds, so that the same moment reads the same at each save.
            Timestamp::from_second((now.as_duration().as_secs_f64() + ahead).round() as i64).ok()
        };
        let (expires, started) = (item.expires.and_then(on_the_wall), started.and_then(on_the_wall));
        Some(Self { content, timing: item.timing.clone(), expires, started })
    }

    /// `None` once its lifetime is over.
    pub fn revive(self, now: Timestamp) -> Option<Item> {
        let source = match self.content {
            Content::Page(page) => Source::Page(page),
            Content::File { name, fit } => Source::Image(Image { source: ImageSource::File(name), fit }),
            Content::Picture { bytes, fit, .. } => {
                Source::Image(Image { source: ImageSource::Bytes(bytes), fit })
            }
            Content::Fill(color) => Source::Fill(color),
            Content::Effect(name) => Source::Effect(name),
            Content::Play(play) => Source::Play(play, 0, 1),
            Content::Command { name, payload } => {
                Source::Native(DeviceCommandKind::named(&name)?.read(&payload).ok()?, payload)
            }
        };
        let mut item = Item::new(source, self.timing, None);
        if let Some(expires) = self.expires {
            let left = Some(now.duration_until(expires)).filter(SignedDuration::is_positive)?;
            // A clock that was reset must not stretch the lifetime.
            item.expires = item.expires.min(Instant::now().checked_add(left.unsigned_abs()));
        }
        item.since =
            self.started.and_then(|at| Instant::now().checked_sub(now.duration_since(at).unsigned_abs()));
        Some(item)
    }
}

/// Loads what was saved, and starts the task that writes whatever is sent to it.
pub fn start(store: &Store, outlet: &Outlet, tasks: &mut JoinSet<()>) -> (watch::Sender<Saved>, Saved) {
    let saved = load(store, &outlet.id);
    let (sender, mut changes) = watch::channel(saved.clone());
    let (store, outlet) = (store.clone(), outlet.clone());
    tasks.spawn(async move {
        let mut failing = false;
        loop {
            let open = tokio::select! {
                changed = changes.changed() => changed.is_ok(),
                () = tokio::time::sleep(RETRY), if failing => true,
            };
            if open || failing {
                let (store, id, saved) =
                    (store.clone(), outlet.id.clone(), changes.borrow_and_update().clone());
                let error = blocking(move || write(&store, &id, saved)).await.ok().and_then(Result::err);
                if let Some(error) = error.as_ref().filter(|_| !failing) {
                    tracing::error!(
                        "{}: {error}; the display carries on, but a restart would lose changes",
                        outlet.id
                    );
                }
                failing = error.is_some();
                outlet.update_status(|status| status.state.save_error = error);
            }
            if !open {
                return;
            }
        }
    });
    (sender, saved)
}

fn load(store: &Store, id: &str) -> Saved {
    let mut saved: Saved = store.load(&document(id)).unwrap_or_default();
    if let Some((checksum, bytes)) = saved.picture() {
        match store.load_attachment(&document(id), *checksum) {
            Some(loaded) => *bytes = loaded.into(),
            None => saved.shown = None,
        }
    }
    saved
}

fn write(store: &Store, id: &str, mut saved: Saved) -> Result<(), String> {
    let picture = saved.picture().map(|(checksum, bytes)| {
        *checksum = crc32fast::hash(bytes);
        (*checksum, bytes.clone())
    });
    let attachments = Vec::from_iter(picture.as_ref().map(|(checksum, bytes)| (*checksum, &bytes[..])));
    store.save_with(&document(id), &saved, &attachments).map_err(|error| error.to_string())
}

pub fn document(id: &str) -> String {
    format!("displays/{id}")
}
