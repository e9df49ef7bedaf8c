//! Wall-clock time in the bridge's time zone.

use jiff::{Timestamp, ZonedDateTime, tz::TimeZone};
use tokio::time::Instant;

#[derive(Clone, Debug)]
pub struct Clock {
    zone: TimeZone,
    /// Set when wall-clock time follows tokio's clock, which tests pause.
    origin: Option<(Instant, Timestamp)>,
}

impl Clock {
    pub fn system(zone: TimeZone) -> Self {
        Self { zone, origin: None }
    }

    pub fn starting_at(start: &ZonedDateTime) -> Self {
        Self { zone: start.time_zone().clone(), origin: Some((Instant::now(), start.timestamp())) }
    }

    pub fn in_zone(&self, zone: TimeZone) -> Self {
        Self { zone, ..*self }
    }

    pub fn now(&self) -> ZonedDateTime {
        let now = match self.origin {
            Some((instant, timestamp)) => timestamp + instant.elapsed(),
            None => Timestamp::now(),
        };
        now.to_zoned_datetime(self.zone.clone())
    }
}

/// Sleeps until `deadline`, or for ever.
pub async fn sleep_until(deadline: Option<Instant>) {
    match deadline {
        Some(deadline) => tokio::time::sleep_until(deadline).await,
        None => std::future::pending().await,
    }
}
