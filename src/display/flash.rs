//! The budget for writing a device's flash memory.
//!
//! Writes are counted on the monotonic clock, so setting the wall clock gives no fresh budget.

use std::time::Duration;

use jiff::{Timestamp, civil::Date};
use serde::{Deserialize, Serialize};
use tokio::time::Instant;

use crate::clock::Now;
use crate::command::{Code, Problem};
use crate::driver::{Cost, FlashPolicy};

const MINUTE: Duration = Duration::from_secs(60);

/// The budget as it is saved.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Tally {
    pub day: Option<Date>,
    pub writes: u32,
    /// When the latest bulky uploads began. A device does not forget them when the bridge restarts.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub bulky: Vec<Timestamp>,
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum OverBudget {
    #[error("the flash budget of {limit} writes a day (`flash_budget`) is used up")]
    Day { limit: u32, until: Instant },
    #[error("the flash budget of {limit} uploads a minute is used up")]
    Minute { limit: u32, until: Instant },
}

impl OverBudget {
    pub fn until(&self) -> Instant {
        let (Self::Day { until, .. } | Self::Minute { until, .. }) = *self;
        until
    }

    pub fn problem(&self, now: &Now) -> Problem {
        let problem = Problem::new(Code::FlashBudget, "").retry_after(self.until() - now.instant);
        let message = format!("{self}; try again in {} s", problem.retry_after.unwrap_or_default());
        Problem { message, ..problem }
    }
}

pub struct Budget {
    /// The day and the count that were saved before this run.
    earlier: Option<(Date, u32)>,
    /// In this run, since the last midnight.
    writes: u32,
    day_ends: Instant,
    /// When the latest bulky uploads began, oldest first.
    bulky: Vec<(Instant, Timestamp)>,
    last_write: Option<Instant>,
    writing: bool,
}

impl Budget {
    pub fn new(tally: &Tally, now: &Now) -> Self {
        let bulky = tally.bulky.iter().filter(|&&at| now.since(at) < MINUTE);
        Self {
            earlier: tally.day.map(|day| (day, tally.writes)),
            writes: 0,
            day_ends: now.next_midnight(),
            bulky: bulky.filter_map(|&at| Some((now.instant.checked_sub(now.since(at))?, at))).collect(),
            last_write: None,
            writing: false,
        }
    }

    pub fn tally(&self, now: &Now) -> Tally {
        let today = now.local.date();
        let (day, writes) = match self.earlier {
            Some((day, writes)) if day >= today || self.writes == 0 => {
                (Some(day), writes.saturating_add(self.writes))
            }
            _ => ((self.writes > 0).then_some(today), self.writes),
        };
        Tally { day, writes, bulky: self.bulky.iter().map(|&(_, timestamp)| timestamp).collect() }
    }

    pub fn writes_today(&self, now: &Now) -> u32 {
        // A saved day that lies ahead means that the clock is behind, so its count still holds.
        let earlier = self.earlier.filter(|&(day, _)| day >= now.local.date());
        self.writes.saturating_add(earlier.map_or(0, |(_, writes)| writes))
    }

    /// Starts a new count at midnight.
    pub fn advance(&mut self, now: &Now) {
        if now.instant >= self.day_ends {
            self.earlier = None;
            self.writes = 0;
            self.day_ends = now.next_midnight();
        }
    }

    pub fn handle_clock_step(&mut self, now: &Now) {
        self.day_ends = now.next_midnight();
        for (instant, timestamp) in &mut self.bulky {
            *timestamp = now.timestamp_of(*instant).unwrap_or(*timestamp);
        }
    }

    /// When the count is next reset, if there is one.
    pub fn deadline(&self) -> Option<Instant> {
        (self.writes > 0 || self.earlier.is_some()).then_some(self.day_ends)
    }

    /// Refuses a cost that is over the count for the day or for the minute.
    pub fn admit(&self, cost: &Cost, policy: FlashPolicy, now: &Now) -> Result<(), OverBudget> {
        if cost.flash_writes > 0 && self.writes_today(now).saturating_add(cost.flash_writes) > policy.per_day
        {
            return Err(OverBudget::Day { limit: policy.per_day, until: self.day_ends });
        }
        match self.bulky.iter().rev().nth(policy.bulky_per_minute.saturating_sub(1) as usize) {
            Some(&(oldest, _)) if cost.bulky && oldest + MINUTE > now.instant => {
                Err(OverBudget::Minute { limit: policy.bulky_per_minute, until: oldest + MINUTE })
            }
            _ => Ok(()),
        }
    }

    /// When the gap after the last write ends, if `cost` has to wait for that.
    pub fn gap_ends(&self, cost: &Cost, policy: FlashPolicy, now: &Now) -> Option<Instant> {
        let ends = self.last_write? + policy.gap;
        (is_counted(cost) && ends > now.instant).then_some(ends)
    }

    pub fn last_write(&self) -> Option<Instant> {
        self.last_write
    }

    /// Counts an attempt, since even a failed one may have written.
    pub fn spend(&mut self, cost: &Cost, now: &Now) {
        self.writes = self.writes.saturating_add(cost.flash_writes);
        if cost.bulky {
            self.bulky.retain(|&(at, _)| at + MINUTE > now.instant);
            self.bulky.push((now.instant, now.local.timestamp()));
        }
        self.writing = is_counted(cost);
    }

    /// If the job under way writes flash, each upload that it sent twice counts twice.
    pub fn handle_repeats(&mut self, uploads: u32) {
        if self.writing {
            self.writes = self.writes.saturating_add(uploads);
        }
    }

    /// The job is over. If it wrote flash, the gap starts now.
    pub fn handle_job_end(&mut self, now: &Now) {
        if std::mem::take(&mut self.writing) {
            self.last_write = Some(now.instant);
        }
    }
}

pub fn is_counted(cost: &Cost) -> bool {
    cost.flash_writes > 0 || cost.bulky
}

pub fn unattended_warning(gap: Duration) -> String {
    let minutes = gap.as_secs() / 60;
    format!(
        "each picture writes this display's flash, so pages turn and live values change only every {minutes} minutes"
    )
}
