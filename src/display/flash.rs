//! The budget for writing a device's flash memory.

use std::time::Duration;

use jiff::{Timestamp, ZonedDateTime, civil::Date};
use serde::{Deserialize, Serialize};
use tokio::time::Instant;

use crate::command::{Code, Problem};
use crate::driver::{Cost, FlashPolicy};

const MINUTE: Duration = Duration::from_secs(60);

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Tally {
    pub day: Option<Date>,
    pub writes: u32,
    /// When the latest bulky uploads began. A device does not forget them when the bridge restarts.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub bulky: Vec<Timestamp>,
}

#[derive(Default)]
pub struct Budget {
    pub tally: Tally,
    last_write: Option<Instant>,
    writing: bool,
}

impl Budget {
    pub fn new(tally: Tally) -> Self {
        Self { tally, ..Self::default() }
    }

    pub fn writes_today(&self, now: &ZonedDateTime) -> u32 {
        if self.tally.day == Some(now.date()) { self.tally.writes } else { 0 }
    }

    /// Refuses a cost that is over the daily or the minutely count, and says when to try again.
    pub fn admit(&self, cost: &Cost, policy: FlashPolicy, now: &ZonedDateTime) -> Result<(), Problem> {
        let over = |limit: String, wait: Duration| {
            let problem = Problem::new(Code::FlashBudget, "").retry_after(wait);
            let message = format!("{limit}; try again in {} s", problem.retry_after.unwrap_or_default());
            Err(Problem { message, ..problem })
        };
        if cost.flash_writes > 0 && self.writes_today(now).saturating_add(cost.flash_writes) > policy.per_day
        {
            let limit =
                format!("the flash budget of {} writes a day (`flash_budget`) is used up", policy.per_day);
            return over(limit, until_midnight(now));
        }
        let oldest_that_counts =
            self.tally.bulky.iter().rev().nth(policy.bulky_per_minute.saturating_sub(1) as usize);
        match oldest_that_counts.filter(|_| cost.bulky).and_then(|&at| rest_of_minute(at, now)) {
            Some(rest) => {
                let limit =
                    format!("the flash budget of {} uploads a minute is used up", policy.bulky_per_minute);
                over(limit, rest)
            }
            None => Ok(()),
        }
    }

    /// When the gap after the last write ends, if `cost` has to wait for that.
    pub fn gap_ends(&self, cost: &Cost, policy: FlashPolicy) -> Option<Instant> {
        let ends = self.last_write? + policy.gap;
        ((cost.flash_writes > 0 || cost.bulky) && ends > Instant::now()).then_some(ends)
    }

    /// Counts an attempt, since even a failed one may have written.
    pub fn spend(&mut self, cost: &Cost, now: &ZonedDateTime) {
        if cost.flash_writes > 0 {
            self.tally.writes = self.writes_today(now).saturating_add(cost.flash_writes);
            self.tally.day = Some(now.date());
        }
        if cost.bulky {
            self.tally.bulky.retain(|&at| rest_of_minute(at, now).is_some());
            self.tally.bulky.push(now.timestamp());
        }
        self.writing = cost.flash_writes > 0 || cost.bulky;
    }

    /// The job is over. If it wrote flash, the gap starts now.
    pub fn finished(&mut self) {
        if std::mem::take(&mut self.writing) {
            self.last_write = Some(Instant::now());
        }
    }
}

/// `None` once the minute from `start` is over, or if the clock has since been set back before it.
fn rest_of_minute(start: Timestamp, now: &ZonedDateTime) -> Option<Duration> {
    let elapsed = Duration::try_from(now.timestamp().duration_since(start)).ok()?;
    MINUTE.checked_sub(elapsed).filter(|rest| !rest.is_zero())
}

pub fn until_midnight(now: &ZonedDateTime) -> Duration {
    let midnight = now.tomorrow().and_then(|tomorrow| tomorrow.start_of_day());
    midnight.map_or(MINUTE, |midnight| now.duration_until(&midnight).unsigned_abs())
}
