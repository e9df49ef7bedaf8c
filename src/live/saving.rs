//! Keeps the histories, and the ages of values, over a restart. Both change all the time, so they are
//! written seldom: an SD card wears out.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use serde::{Deserialize, Serialize};
use tokio::time::Instant;

use super::Shared;
use super::history::{Histories, SavedSeries};
use super::home::Home;
use super::reader::Data;
use super::topics::{Arrival, Topics};
use crate::bridge::Bridge;
use crate::clock::sleep_until;
use crate::task::blocking;

const HISTORY: &str = "live/history";
const TOPICS: &str = "live/topics";
/// A power cut loses at most this much of a history.
const INTERVAL: Duration = Duration::from_secs(30 * 60);
/// For what a crash should not lose.
const SOON: Duration = Duration::from_secs(2);

#[derive(Default, Serialize, Deserialize)]
struct HistoryFile {
    series: Vec<SavedSeries>,
}

#[derive(Default, Serialize, Deserialize)]
struct TopicsFile {
    topics: BTreeMap<String, Arrival>,
}

/// When something that has changed is due to be saved.
#[derive(Clone, Copy, Default)]
pub struct Unsaved(Option<Instant>);

impl Unsaved {
    pub fn mark(&mut self, urgent: bool) {
        let due = Instant::now() + if urgent { SOON } else { INTERVAL };
        self.0 = Some(self.0.map_or(due, |earlier| earlier.min(due)));
    }

    fn take(&mut self, even_early: bool) -> bool {
        self.0.take_if(|due| even_early || *due <= Instant::now()).is_some()
    }
}

impl Data {
    pub fn save_at(&self) -> Option<Instant> {
        [self.topics.unsaved.0, self.histories.unsaved.0].into_iter().flatten().min()
    }
}

pub fn load(bridge: &Bridge) -> Data {
    let store = bridge.store();
    Data {
        topics: Topics::new(store.load::<TopicsFile>(TOPICS).unwrap_or_default().topics),
        home: Home::new(bridge.config().home_assistant_api.server.is_some()),
        histories: Histories::new(store.load::<HistoryFile>(HISTORY).unwrap_or_default().series),
    }
}

pub async fn run(shared: Arc<Shared>) {
    let mut changed = shared.changed.clone();
    loop {
        let due = shared.pages().data.save_at();
        tokio::select! {
            Ok(()) = changed.changed() => {}
            () = sleep_until(due) => save(&shared, false).await,
        }
    }
}

/// Writes what is due, or with `everything` all that has changed.
pub async fn save(shared: &Shared, everything: bool) {
    let _saving = shared.saving.lock().await;
    let (store, now) = (shared.bridge.store(), shared.bridge.painter().clock.now().timestamp());
    let (topics, history) = {
        let Data { topics, histories, .. } = &mut shared.pages().data;
        (
            topics.unsaved.take(everything).then(|| TopicsFile { topics: topics.arrivals(now) }),
            histories.unsaved.take(everything).then(|| HistoryFile { series: histories.saved(now) }),
        )
    };
    let write = move || {
        let topics = topics.map(|file| store.save(TOPICS, &file));
        let history = history.map(|file| store.save(HISTORY, &file));
        for error in topics.into_iter().chain(history).filter_map(Result::err) {
            tracing::warn!("{error}");
        }
    };
    let _ = blocking(write).await;
}
