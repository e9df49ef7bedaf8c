//! Frees a scan that BlueZ keeps refusing, by switching the adapter off and on.
//!
//! That also interrupts other programs' scans, so it is done ever more rarely, and never while
//! anything is connected.

use std::time::Duration;

use tokio::time::Instant;

use super::host::Host;
use crate::link::LinkError;

/// A bluetoothd that was killed in mid-scan leaves the kernel scanning for up to 13 s.
const BUSY_TIMEOUT: Duration = Duration::from_secs(20);
/// Refusals that lie further apart have nothing to do with each other.
const MAX_REFUSAL_GAP: Duration = Duration::from_secs(120);
/// The least time after the first reset, the second, the third, and each later one.
const RESET_GAPS: [Duration; 4] =
    [Duration::from_mins(1), Duration::from_mins(10), Duration::from_hours(1), Duration::from_hours(6)];
/// Resets are counted afresh after this long without one.
const FORGET_TIME: Duration = Duration::from_hours(24);

pub struct StuckScan {
    may_reset: bool,
    /// The first and the latest of an unbroken run of refusals.
    refusals: Option<(Instant, Instant)>,
    resets: usize,
    last_reset: Option<Instant>,
}

impl StuckScan {
    pub fn new(may_reset: bool) -> Self {
        Self { may_reset, refusals: None, resets: 0, last_reset: None }
    }

    pub fn started(&mut self) {
        self.refusals = None;
    }

    /// Takes note that BlueZ has refused a scan. An error tells the user that it is stuck.
    pub async fn refused(&mut self, host: &dyn Host, adapter: &str) -> Result<(), LinkError> {
        let now = Instant::now();
        let first = match self.refusals {
            Some((first, latest)) if now - latest < MAX_REFUSAL_GAP => first,
            _ => now,
        };
        self.refusals = Some((first, now));
        if now - first < BUSY_TIMEOUT {
            return Ok(());
        }
        if !self.may_reset || host.has_connections(adapter).await? {
            return Err(LinkError::down(format!(
                "the scan on {adapter} is stuck; run `bluetoothctl power off` and `bluetoothctl power on`, \
                 which cuts all of its connections"
            )));
        }
        if self.reset_is_due() {
            tracing::warn!("the scan on {adapter} is stuck; switching the adapter off and on");
            self.resets += 1;
            self.last_reset = Some(now);
            self.refusals = None;
            host.set_powered(adapter, false).await?;
            host.set_powered(adapter, true).await?;
        }
        let times = if self.resets == 1 { "once".into() } else { format!("{} times", self.resets) };
        Err(LinkError::down(format!(
            "the scan on {adapter} got stuck, so the bridge has switched the adapter off and on {times}; if \
             that goes on, plug the adapter in again or restart the computer (`bluetooth.reset_adapter: \
             false` stops the switching)"
        )))
    }

    fn reset_is_due(&mut self) -> bool {
        let Some(since) = self.last_reset.map(|reset| reset.elapsed()) else { return true };
        if since >= FORGET_TIME {
            self.resets = 0;
            return true;
        }
        since >= RESET_GAPS[self.resets.clamp(1, RESET_GAPS.len()) - 1]
    }
}
