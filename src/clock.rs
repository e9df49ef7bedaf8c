//! Wall-clock time in the bridge's time zone.

use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};
use std::time::Duration;

use jiff::{SignedDuration, Timestamp, ZonedDateTime, tz::TimeZone};
use tokio::time::Instant;

/// A smaller difference between the wall clock and the monotonic one is drift, and not a step.
const MIN_STEP: Duration = Duration::from_secs(2);

#[derive(Clone, Debug)]
pub struct Clock {
    zone: TimeZone,
    /// Set when wall-clock time follows tokio's clock, which tests pause.
    origin: Option<Arc<Origin>>,
}

#[derive(Debug)]
struct Origin {
    instant: Instant,
    timestamp: Timestamp,
    /// Seconds by which a test has set the clock since.
    stepped: AtomicI64,
}

impl Clock {
    pub fn system(zone: TimeZone) -> Self {
        Self { zone, origin: None }
    }

    pub fn starting_at(start: &ZonedDateTime) -> Self {
        let origin = Origin { instant: Instant::now(), timestamp: start.timestamp(), stepped: 0.into() };
        Self { zone: start.time_zone().clone(), origin: Some(Arc::new(origin)) }
    }

    pub fn in_zone(&self, zone: TimeZone) -> Self {
        Self { zone, origin: self.origin.clone() }
    }

    pub fn now(&self) -> ZonedDateTime {
        let now = match &self.origin {
            Some(origin) => {
                let stepped = SignedDuration::from_secs(origin.stepped.load(Ordering::Relaxed));
                origin.timestamp + origin.instant.elapsed() + stepped
            }
            None => Timestamp::now(),
        };
        now.to_zoned_datetime(self.zone.clone())
    }

    /// Reads both clocks at once.
    pub fn read(&self) -> Now {
        Now { instant: Instant::now(), local: self.now() }
    }

    /// Sets this clock and its clones forward or back, as a time server does after a boot.
    #[cfg(test)]
    pub fn step(&self, by: SignedDuration) {
        let origin = self.origin.as_ref().expect("only a clock from `starting_at` can be set");
        origin.stepped.fetch_add(by.as_secs(), Ordering::Relaxed);
    }
}

/// One moment, on the monotonic clock and on the wall clock.
///
/// Durations run on the first. The second can be wrong, and can be set at any time: a Raspberry Pi
/// has no battery for it, and learns the time only once the network is up.
#[derive(Clone, Debug)]
pub struct Now {
    pub instant: Instant,
    pub local: ZonedDateTime,
}

impl Now {
    /// Whether the wall clock was set, or its offset from UTC changed, since `earlier`.
    pub fn has_stepped_since(&self, earlier: &Self) -> bool {
        let expected = earlier.local.timestamp() + (self.instant - earlier.instant);
        self.local.timestamp().duration_since(expected).unsigned_abs() >= MIN_STEP
            || self.local.offset() != earlier.local.offset()
    }

    /// The wall-clock time of `at`, in whole seconds, so that one moment reads the same each time.
    pub fn timestamp_of(&self, at: Instant) -> Option<Timestamp> {
        let ahead = (at - self.instant).as_secs_f64() - (self.instant - at).as_secs_f64();
        let seconds = self.local.timestamp().as_duration().as_secs_f64() + ahead;
        Timestamp::from_second(seconds.round() as i64).ok()
    }

    /// The time that is left until `timestamp`; zero once it has passed.
    pub fn until(&self, timestamp: Timestamp) -> Duration {
        self.local.timestamp().duration_until(timestamp).try_into().unwrap_or_default()
    }

    /// The time that has passed since `timestamp`; zero if that lies ahead.
    pub fn since(&self, timestamp: Timestamp) -> Duration {
        self.local.timestamp().duration_since(timestamp).try_into().unwrap_or_default()
    }

    /// When the wall clock next shows a full minute.
    pub fn next_minute(&self) -> Instant {
        let time = self.local.time();
        let into =
            Duration::new(time.second().unsigned_abs().into(), time.subsec_nanosecond().unsigned_abs());
        self.instant + (Duration::from_secs(60) - into)
    }

    pub fn next_midnight(&self) -> Instant {
        let midnight = self.local.tomorrow().and_then(|tomorrow| tomorrow.start_of_day());
        midnight.map_or(self.next_minute(), |midnight| self.instant + self.until(midnight.timestamp()))
    }
}

/// Sleeps until `deadline`, or for ever.
pub async fn sleep_until(deadline: Option<Instant>) {
    match deadline {
        Some(deadline) => tokio::time::sleep_until(deadline).await,
        None => std::future::pending().await,
    }
}
