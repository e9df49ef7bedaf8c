//! Quiet hours.

use std::time::Duration;

use jiff::civil::Time;

use crate::config::QuietHours;

pub struct Quiet {
    pub hours: Option<QuietHours>,
    pub enabled: bool,
    /// Someone switched the display on or set its brightness; that holds until the hours end.
    overridden: bool,
    within: bool,
}

impl Quiet {
    pub fn new(hours: Option<QuietHours>, enabled: bool) -> Self {
        Self { hours, enabled, overridden: false, within: false }
    }

    /// Returns when to look again: at the next full minute, so that a clock that is set is followed.
    pub fn advance(&mut self, time: Time) -> Option<Duration> {
        let QuietHours { from, to, .. } = *self.hours.as_ref()?;
        self.within = if from <= to { (from..to).contains(&time) } else { time >= from || time < to };
        self.overridden &= self.within;
        let into_minute =
            Duration::new(time.second().unsigned_abs().into(), time.subsec_nanosecond().unsigned_abs());
        Some(Duration::from_secs(60) - into_minute)
    }

    pub fn enable(&mut self, enabled: bool) {
        (self.enabled, self.overridden) = (enabled, false);
    }

    pub fn overrule(&mut self) {
        self.overridden = self.within;
    }

    /// The most brightness allowed now, where 0 is off; `None` outside quiet hours.
    pub fn ceiling(&self) -> Option<u8> {
        let hours = self.hours.as_ref().filter(|_| self.enabled && self.within && !self.overridden)?;
        Some(hours.brightness.map_or(0, |percent| percent.0))
    }
}
