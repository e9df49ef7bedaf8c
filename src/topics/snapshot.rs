//! The `snapshot` topic: the preview at a rate that suits Home Assistant's recorder.
//!
//! Each picture is a row in its database, and it adds 288 a day of its own as it renews the
//! picture's access token. Ours are at most 640 a day and a reserve of 40.

use std::collections::BTreeMap;
use std::time::Duration;

use bytes::Bytes;
use tokio::time::Instant;

use crate::config::Config;
use crate::mqtt::{Layout, Outbox};

const INTERVAL: Duration = Duration::from_secs(135);
/// Pictures that may be sent ahead of that pace, to show what a command did.
const RESERVE: u32 = 40;
/// A preview that follows an ack within this time counts as the command's result.
const COMMAND_WINDOW: Duration = Duration::from_secs(2);

pub struct Snapshots {
    layout: Layout,
    /// `None` where discovery is off, and nobody reads the topic.
    interval: Option<Duration>,
    displays: BTreeMap<String, Pace>,
    /// No waiting picture is due before this. It is kept, because it is asked for with every message.
    wake_at: Option<Instant>,
}

struct Pace {
    /// When the pictures that were sent so far are made up for, at one for each interval.
    free_at: Instant,
    /// When the latest command was answered.
    command_at: Option<Instant>,
    /// The newest preview, if it has not been sent.
    waiting: Option<Bytes>,
}

impl Pace {
    fn due_at(&self, interval: Duration, now: Instant) -> Option<Instant> {
        let has_reserve = self.free_at < now + interval * RESERVE;
        let command_at = self.command_at.filter(|&at| has_reserve && now < at + COMMAND_WINDOW);
        self.waiting.as_ref().map(|_| command_at.unwrap_or(self.free_at))
    }
}

impl Snapshots {
    pub fn new(config: &Config) -> Self {
        let interval =
            config.homeassistant.as_ref().map(|it| if it.live_preview { Duration::ZERO } else { INTERVAL });
        Self { layout: Layout::of(config), interval, displays: BTreeMap::new(), wake_at: None }
    }

    pub fn offer(&mut self, id: &str, png: Bytes, out: &mut Outbox) {
        self.pace(id).waiting = Some(png);
        self.wake(out);
    }

    /// For a broker that may have lost the topic.
    pub fn publish_now(&mut self, id: &str, png: Bytes, out: &mut Outbox) {
        self.note_command(id);
        self.offer(id, png, out);
    }

    pub fn note_command(&mut self, id: &str) {
        let (now, interval, pace) = (Instant::now(), self.interval, self.pace(id));
        pace.command_at = Some(now);
        let due_at = interval.and_then(|interval| pace.due_at(interval, now));
        self.wake_at = self.wake_at.into_iter().chain(due_at).min();
    }

    pub fn forget(&mut self, id: &str) {
        self.displays.remove(id);
    }

    pub fn wake_at(&self) -> Option<Instant> {
        self.wake_at
    }

    pub fn wake(&mut self, out: &mut Outbox) {
        let Some(interval) = self.interval else { return };
        let now = Instant::now();
        for (id, pace) in &mut self.displays {
            if pace.due_at(interval, now).is_some_and(|at| at <= now)
                && let Some(png) = pace.waiting.take()
            {
                pace.free_at = pace.free_at.max(now) + interval;
                out.retain(self.layout.display(id, "snapshot"), png);
            }
        }
        self.wake_at = self.displays.values().filter_map(|pace| pace.due_at(interval, now)).min();
    }

    fn pace(&mut self, id: &str) -> &mut Pace {
        let now = Instant::now();
        self.displays.entry(id.to_owned()).or_insert(Pace { free_at: now, command_at: None, waiting: None })
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    /// Offers a new preview each second, and a command every so often. Returns the seconds that were sent.
    async fn day(config: serde_json::Value, command_every: u32) -> Vec<u32> {
        let (mut snapshots, mut out) =
            (Snapshots::new(&Config::from_value(&config).unwrap()), Outbox::default());
        for second in 0..86_400_u32 {
            if second % command_every == 0 {
                snapshots.note_command("hall");
            }
            snapshots.offer("hall", second.to_string().into(), &mut out);
            tokio::time::advance(Duration::from_secs(1)).await;
        }
        out.0.iter().map(|message| str::from_utf8(&message.payload).unwrap().parse().unwrap()).collect()
    }

    #[tokio::test(start_paused = true)]
    async fn a_day_of_movement_stays_within_the_recorders_budget() {
        assert!(day(json!({}), 5).await.len() + 288 < 1000);
        let sent = day(json!({}), 3600).await;
        assert!((600..700).contains(&sent.len()), "{}", sent.len());
        assert!((0..24).all(|hour| sent.contains(&(hour * 3600))), "a command's result shows at once");
        assert_eq!(day(json!({"homeassistant": {"live_preview": true}}), 5).await.len(), 86_400);
    }

    #[tokio::test(start_paused = true)]
    async fn the_last_picture_is_sent_in_the_end() {
        let (mut snapshots, mut out) =
            (Snapshots::new(&Config::from_value(&json!({})).unwrap()), Outbox::default());
        ["first", "skipped", "last"]
            .into_iter()
            .for_each(|png| snapshots.offer("hall", png.into(), &mut out));
        tokio::time::sleep_until(snapshots.wake_at().unwrap()).await;
        snapshots.wake(&mut out);
        assert_eq!(Vec::from_iter(out.0.iter().map(|message| &message.payload)), ["first", "last"]);
        assert_eq!(snapshots.wake_at(), None);
    }
}
