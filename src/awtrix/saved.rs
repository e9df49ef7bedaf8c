//! What a panel keeps across restarts, besides what its display does.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use tokio::time::Instant;

use super::{apps::App, preferences::Preferences};
use crate::command::{Percent, Seconds};
use crate::store::Store;

/// As late as the promise of five seconds allows, since many bridges run from an SD card.
const SAVE_DELAY: Duration = Duration::from_secs(4);

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct SavedState {
    pub preferences: Preferences,
    pub apps: Vec<App>,
    /// While the moodlight is on: the brightness to go back to.
    pub before_moodlight: Option<Percent>,
    pub sleeps_until: Option<Deadline>,
    saved_at: Option<Timestamp>,
}

/// Saved as the seconds that are left.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(from = "Seconds", into = "Seconds")]
pub struct Deadline(pub Instant);

impl From<Seconds> for Deadline {
    fn from(left: Seconds) -> Self {
        Self(Instant::now() + left.0)
    }
}

impl From<Deadline> for Seconds {
    fn from(deadline: Deadline) -> Self {
        Self(deadline.0.duration_since(Instant::now()))
    }
}

impl Deadline {
    pub fn is_past(self) -> bool {
        self.0 <= Instant::now()
    }
}

pub struct Saver {
    store: Store,
    document: String,
    version: u64,
    /// The version on disk. Locked while writing, so that a slow write cannot undo a later one.
    written: Arc<Mutex<u64>>,
    pub save_at: Option<Instant>,
}

impl Saver {
    pub fn new(store: Store, id: &str) -> Self {
        Self { store, document: format!("awtrix/{id}"), version: 0, written: Arc::default(), save_at: None }
    }

    pub fn load(&self, now: Timestamp) -> SavedState {
        let mut saved: SavedState = self.store.load(&self.document).unwrap_or_default();
        let away =
            saved.saved_at.and_then(|then| now.duration_since(then).try_into().ok()).unwrap_or_default();
        let expiries = saved.apps.iter_mut().filter_map(|app| app.expires.as_mut());
        for deadline in expiries.chain(&mut saved.sleeps_until) {
            *deadline = Seconds(Seconds::from(*deadline).0.saturating_sub(away)).into();
        }
        saved
    }

    pub fn save_soon(&mut self) {
        self.save_at.get_or_insert(Instant::now() + SAVE_DELAY);
    }

    /// Returns the writing, which blocks.
    pub fn save(&mut self, saved: &SavedState, now: Timestamp) -> impl FnOnce() + Send + use<> {
        self.save_at = None;
        // Without a deadline the time is left out, so that the same state is not written again.
        let counts_down = saved.sleeps_until.is_some() || saved.apps.iter().any(|app| app.expires.is_some());
        let saved = SavedState { saved_at: counts_down.then_some(now), ..saved.clone() };
        let (store, document, written) = (self.store.clone(), self.document.clone(), self.written.clone());
        self.version += 1;
        let version = self.version;
        move || {
            let mut written = written.lock().unwrap_or_else(PoisonError::into_inner);
            if *written < version {
                *written = version;
                if let Err(error) = store.save(&document, &saved) {
                    tracing::error!("{error}; a restart would lose AWTRIX apps and settings");
                }
            }
        }
    }
}
