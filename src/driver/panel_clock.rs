//! Noticing when a panel's own clock no longer agrees with the bridge's.

use std::time::Duration;

use jiff::{SignedDuration, ZonedDateTime, civil::DateTime};
use tokio::time::Instant;

/// How often the two clocks are compared. Nothing is sent for that.
const CHECK_INTERVAL: Duration = Duration::from_secs(20);
const TOLERANCE: SignedDuration = SignedDuration::from_secs(2);

/// The local time that a panel was given, from which it has run on evenly.
#[derive(Clone, Copy)]
pub struct PanelClock {
    set_to: DateTime,
    set_at: Instant,
    checked_at: Instant,
}

impl PanelClock {
    pub fn set(now: &ZonedDateTime) -> Self {
        Self { set_to: now.datetime(), set_at: Instant::now(), checked_at: Instant::now() }
    }

    pub fn age(&self) -> Duration {
        self.set_at.elapsed()
    }

    pub fn next_check(&self) -> Instant {
        self.checked_at + CHECK_INTERVAL
    }

    /// False after a step of the system clock, a change of time zone, or the start or end of summer time.
    pub fn check(&mut self, now: &ZonedDateTime) -> bool {
        self.checked_at = Instant::now();
        let panel = self.set_to.saturating_add(self.age());
        now.datetime().duration_since(panel).abs() <= TOLERANCE
    }
}
