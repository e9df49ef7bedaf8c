//! When a display's state is written. An SD card wears out, so the bytes written in a day are bounded.

use std::time::Duration;

use tokio::sync::{mpsc, oneshot, watch};
use tokio::task::JoinSet;
use tokio::time::Instant;

use super::file::{self, Files};
use super::{Saved, SavedItem};
use crate::clock::{Now, sleep_until};
use crate::display::desired::DesiredState;
use crate::display::device::DeviceState;
use crate::display::events::EventSink;
use crate::display::source::Source;
use crate::store::Store;
use crate::task::blocking;

/// A change is saved this much later, together with those that follow it.
const SAVE_DELAY: Duration = Duration::from_secs(2);
const RETRY_DELAY: Duration = Duration::from_secs(60);
/// For routine updates: 13 MB a day, which is a small file every minute.
const ROUTINE_BYTES_PER_SECOND: f64 = 150.0;
const ROUTINE_BURST_BYTES: f64 = 512.0 * 1024.0;
/// For all other changes: so many saves at once, and then one a minute.
const PROMPT_BURST_SAVES: f64 = 30.0;
const PROMPT_SAVES_PER_SECOND: f64 = 1.0 / 60.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Urgency {
    /// Content that is being kept up to date, and that its sender will soon replace again.
    Routine,
    Prompt,
}

#[derive(Clone)]
struct Snapshot {
    saved: Saved,
    /// Counts the snapshots that held a prompt change.
    prompt_changes: u64,
}

/// Hands the state to the task that writes it. Dropping this makes that task write and end.
pub struct Saver {
    snapshots: watch::Sender<Snapshot>,
    due: Option<(Instant, Urgency)>,
    /// The shown content as it is saved. A stream of frames leaves it as it was.
    shown: Option<SavedItem>,
    pub flusher: Flusher,
}

/// Has a snapshot written that would otherwise wait for an allowance.
#[derive(Clone)]
pub struct Flusher(mpsc::Sender<oneshot::Sender<()>>);

impl Flusher {
    /// Returns once every change that was made before the call is on disk, or has failed to get there.
    pub async fn flush(&self) {
        tokio::time::sleep(SAVE_DELAY + SAVE_DELAY / 8).await;
        let (done, finished) = oneshot::channel();
        // The writer answers by dropping `done`. If it has ended, it has written everything.
        let _ = self.0.send(done).await;
        let _ = finished.await;
    }
}

impl Saver {
    pub fn schedule(&mut self, urgency: Urgency, now: Instant) {
        let (_, most_urgent) = self.due.get_or_insert((now + SAVE_DELAY, urgency));
        *most_urgent = urgency.max(*most_urgent);
    }

    /// Saves if it is time. Returns when it next will be.
    pub fn poll(&mut self, desired: &DesiredState, device: &DeviceState, now: &Now) -> Option<Instant> {
        if self.due.is_some_and(|(at, _)| at <= now.instant) {
            self.save_now(desired, device, now);
        }
        self.due.map(|(at, _)| at)
    }

    pub fn save_now(&mut self, desired: &DesiredState, device: &DeviceState, now: &Now) {
        let is_prompt = self.due.take().is_none_or(|(_, urgency)| urgency == Urgency::Prompt);
        self.remember_shown(desired, now);
        let saved = Saved::new(desired, device, self.shown.clone(), now);
        self.snapshots.send_if_modified(|snapshot| {
            let has_changed = snapshot.saved != saved;
            snapshot.saved = saved;
            snapshot.prompt_changes += u64::from(has_changed && is_prompt);
            has_changed
        });
    }

    pub fn remember_shown(&mut self, desired: &DesiredState, now: &Now) {
        if !matches!(desired.layers.shown_source(), Some(Source::Frame(_))) {
            self.shown = desired.layers.shown.as_ref().and_then(|item| SavedItem::of(item, now));
        }
    }
}

/// Loads what was saved, and starts the task that writes.
pub fn start(store: &Store, sink: &EventSink, tasks: &mut JoinSet<()>) -> (Saver, Saved) {
    let (saved, damage) = file::load(store, &sink.id);
    if let Some(damage) = &damage {
        tracing::warn!("{}: {damage}", sink.id);
    }
    sink.update_status(|status| status.state.load_error = damage);
    let (snapshots, receiver) = watch::channel(Snapshot { saved: saved.clone(), prompt_changes: 0 });
    let (flusher, flushes) = mpsc::channel(1);
    tasks.spawn(write_changes(store.clone(), sink.clone(), receiver, flushes));
    (Saver { snapshots, due: None, shown: saved.shown.clone(), flusher: Flusher(flusher) }, saved)
}

async fn write_changes(
    store: Store,
    sink: EventSink,
    mut snapshots: watch::Receiver<Snapshot>,
    mut flushes: mpsc::Receiver<oneshot::Sender<()>>,
) {
    let mut routine = Allowance::new(ROUTINE_BURST_BYTES, ROUTINE_BYTES_PER_SECOND);
    let mut prompt = Allowance::new(PROMPT_BURST_SAVES, PROMPT_SAVES_PER_SECOND);
    let (mut written, mut prompt_changes) = (Vec::new(), 0);
    // Set while a snapshot waits for an allowance, or for another try.
    let mut write_at = None;
    let mut failing = false;
    loop {
        let mut flush = None;
        let is_last = tokio::select! {
            biased;
            changed = snapshots.changed() => changed.is_err(),
            () = sleep_until(write_at) => false,
            Some(done) = flushes.recv() => {
                flush = Some(done);
                false
            }
        };
        if is_last && write_at.is_none() {
            return;
        }
        let snapshot = snapshots.borrow_and_update().clone();
        let Ok(files) = blocking(move || Files::new(snapshot.saved)).await else { return };
        let (now, cost) = (Instant::now(), files.cost(&written) as f64);
        let is_prompt = snapshot.prompt_changes != prompt_changes;
        if !(is_last || flush.is_some() || (is_prompt && prompt.take(1.0, now)) || routine.take(cost, now)) {
            let prompt_at = is_prompt.then(|| prompt.available_at(1.0));
            write_at = prompt_at.into_iter().chain([routine.available_at(cost)]).min();
            continue;
        }
        let (store, id, checksums) = (store.clone(), sink.id.clone(), files.checksums());
        let error = blocking(move || files.write(&store, &id)).await.ok().and_then(Result::err);
        match &error {
            Some(error) if !failing => {
                tracing::error!(
                    "{}: {error}; the display carries on, but a restart would lose changes",
                    sink.id
                );
            }
            Some(_) => {}
            None => {
                written = checksums;
                prompt_changes = snapshot.prompt_changes;
            }
        }
        failing = error.is_some();
        write_at = failing.then(|| Instant::now() + RETRY_DELAY);
        sink.update_status(|status| status.state.save_error = error.map(|error| error.to_string()));
        if is_last {
            return;
        }
    }
}

/// A token bucket. What is larger than the whole bucket takes a full one.
struct Allowance {
    capacity: f64,
    per_second: f64,
    level: f64,
    measured: Instant,
}

impl Allowance {
    fn new(capacity: f64, per_second: f64) -> Self {
        Self { capacity, per_second, level: capacity, measured: Instant::now() }
    }

    fn available_at(&self, amount: f64) -> Instant {
        let shortfall = (amount.min(self.capacity) - self.level).max(0.0);
        self.measured + Duration::from_secs_f64(shortfall / self.per_second)
    }

    fn take(&mut self, amount: f64, now: Instant) -> bool {
        if self.available_at(amount) > now {
            return false;
        }
        let refilled = self.level + (now - self.measured).as_secs_f64() * self.per_second;
        self.level = (refilled.min(self.capacity) - amount).max(0.0);
        self.measured = now;
        true
    }
}
