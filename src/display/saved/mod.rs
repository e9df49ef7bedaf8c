//! What a display keeps across restarts.

mod file;
mod writer;

use std::collections::BTreeMap;
use std::sync::Arc;

use bytes::Bytes;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::Value;

pub use self::file::document;
pub use self::writer::{Flusher, Saver, Urgency, start};
use super::desired::{DesiredState, Entry, LivePage, UserSettings};
use super::device::DeviceState;
use super::flash::Tally;
use super::item::{Item, SavedTimes};
use super::source::Source;
use super::weight;
use crate::clock::Now;
use crate::command::{DeviceCommand, DeviceCommandKind, Image, Owner, Play, Timing};
use crate::config::DisplayConfig;
use crate::render::Rgb;
use crate::render::media::{Fit, ImageOptions, ImageSource};
use crate::render::page::Page;

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Saved {
    #[serde(rename = "choices")]
    settings: UserSettings,
    pub flash: Tally,
    shown: Option<SavedItem>,
    pages: Vec<SavedPage>,
    live_pages: Vec<LivePage>,
    /// `None` in a file from before these were kept.
    overrides: Option<BTreeMap<String, u32>>,
    paused_on: Option<String>,
    pub screen_in_use: bool,
    /// The driver's own.
    pub device: Option<Value>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct SavedPage {
    name: String,
    item: SavedItem,
    #[serde(default)]
    owner: Owner,
    rank: Option<u64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct SavedItem {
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
    Page(Arc<Page>),
    File {
        name: String,
        fit: Fit,
        #[serde(flatten)]
        options: ImageOptions,
    },
    /// The bytes are in a file of their own, so that a change of brightness does not write them again.
    Picture {
        checksum: u32,
        fit: Fit,
        #[serde(flatten)]
        options: ImageOptions,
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
    fn new(desired: &DesiredState, device: &DeviceState, shown: Option<SavedItem>, now: &Now) -> Self {
        let playlist = &desired.layers.playlist;
        let page = |Entry { name, item, owner, rank, .. }: &Entry| {
            Some(SavedPage {
                name: name.clone(),
                item: SavedItem::of(item, now)?,
                owner: *owner,
                rank: Some(*rank),
            })
        };
        Self {
            settings: desired.settings.clone(),
            flash: device.budget.tally(now),
            shown,
            pages: playlist.entries().iter().filter(|entry| entry.is_saved).filter_map(page).collect(),
            live_pages: desired.live_pages.clone(),
            overrides: Some(desired.overrides.clone()),
            paused_on: playlist.paused_on.clone(),
            // A screen that was cleared is kept black too, where that costs no flash write.
            screen_in_use: device.screen_in_use
                || (desired.owns_screen && device.profile().frame_gap.is_some()),
            device: device.hardware.driver.save_state(),
        }
    }

    pub fn into_desired(self, config: Arc<DisplayConfig>, now: &Now) -> DesiredState {
        let mut desired = DesiredState::new(config, self.settings);
        desired.owns_screen = self.screen_in_use;
        desired.live_pages = self.live_pages;
        for (SavedPage { name, item, owner, rank }, index) in self.pages.into_iter().zip(0..) {
            let Some(item) = item.into_item(now) else { continue };
            let entry =
                Entry { name, item, owner, is_saved: true, rank: rank.unwrap_or(index), skipped: false };
            if entry.item.expires.is_some_and(|expires| expires <= now.instant) {
                desired.owns_screen = true;
                desired.layers.lapsed.push(entry);
            } else if let Err(problem) = desired.layers.put_page(entry, now.instant) {
                tracing::warn!("{}: a saved page is left out: {problem}", desired.config.id);
            }
        }
        match self.overrides {
            Some(overrides) => desired.overrides = overrides,
            None => desired.assume_overrides(),
        }
        desired.sync_configured_pages(None, now.instant);
        desired.layers.playlist.rewind();
        desired.layers.playlist.paused_on = self.paused_on.filter(|_| desired.settings.paused);
        desired.layers.shown = self.shown.and_then(|shown| shown.into_item(now));
        if let Some(Source::Native(DeviceCommand::Scoreboard(board), _)) = desired.layers.shown_source() {
            desired.settings.scores = [board.left, board.right].map(Option::unwrap_or_default);
        }
        desired
    }
}

impl SavedItem {
    /// `None` for what is not saved.
    fn of(item: &Item, now: &Now) -> Option<Self> {
        // A fetched picture is saved in place of its URL, which may not work any more at the next start.
        let source =
            if item.refresh_interval().is_some() { item.source.clone() } else { item.fetched_source() };
        let content = match source {
            _ if item.is_greeting => return None,
            Source::Page(page) => Content::Page(page),
            Source::Image(Image { source: ImageSource::Bytes(bytes), fit, options }) => {
                Content::Picture { checksum: 0, fit, options, bytes }
            }
            Source::Image(Image { source: ImageSource::File(name), fit, options }) => {
                Content::File { name, fit, options }
            }
            Source::Fill(color) => Content::Fill(color),
            Source::Effect(name) => Content::Effect(name),
            Source::Play(play, ..) => Content::Play(play),
            Source::Native(command, payload) => {
                Content::Command { name: command.kind().name().into(), payload }
            }
            Source::Image(_) | Source::Frame(_) => return None,
        };
        let started = item.since.filter(|_| item.is_native());
        let [expires, started] = [item.expires, started].map(|at| now.timestamp_of(at?));
        let earlier = item.saved_times.unwrap_or(SavedTimes { expires, started });
        Some(Self {
            content,
            timing: item.timing.clone(),
            expires: earlier.expires,
            started: earlier.started.or(started),
        })
    }

    fn into_item(self, now: &Now) -> Option<Item> {
        let mut source = match self.content {
            Content::Page(page) => Source::Page(page),
            Content::File { name, fit, options } => {
                Source::Image(Image { source: ImageSource::File(name), fit, options })
            }
            Content::Picture { bytes, fit, options, .. } => {
                Source::Image(Image { source: ImageSource::Bytes(bytes), fit, options })
            }
            Content::Fill(color) => Source::Fill(color),
            Content::Effect(name) => Source::Effect(name),
            Content::Play(play) => Source::Play(play, 0, 1),
            Content::Command { name, payload } => {
                Source::Native(DeviceCommandKind::named(&name)?.read(&payload).ok()?, payload)
            }
        };
        let weight = source.images_mut().into_iter().map(|image| weight::of_image(image)).sum();
        let saved_times = Some(SavedTimes { expires: self.expires, started: self.started });
        let mut item = Item { weight, saved_times, ..Item::new(source, self.timing, now.instant) };
        item.follow_saved_times(now);
        Some(item)
    }
}
