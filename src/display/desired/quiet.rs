//! Quiet hours.

use jiff::civil::Time;

use crate::config::QuietHours;

#[derive(Default)]
pub struct Quiet {
    hours: Option<QuietHours>,
    enabled: bool,
    /// Someone switched the display on or set its brightness; that holds until the hours end.
    suspended: bool,
    within: bool,
}

impl Quiet {
    pub fn configure(&mut self, hours: Option<QuietHours>, enabled: bool) {
        self.hours = hours;
        self.enabled = enabled;
    }

    pub fn advance(&mut self, time: Time) {
        self.within = self.hours.as_ref().is_some_and(|&QuietHours { from, to, .. }| {
            if from <= to { (from..to).contains(&time) } else { time >= from || time < to }
        });
        self.suspended &= self.within;
    }

    /// Ends tonight's quiet hours early.
    pub fn suspend(&mut self) {
        self.suspended = self.within;
    }

    pub fn resume(&mut self) {
        self.suspended = false;
    }

    /// The most brightness allowed now, where 0 is off; `None` outside quiet hours.
    pub fn max_brightness(&self) -> Option<u8> {
        let hours = self.hours.as_ref()?;
        (self.enabled && self.within && !self.suspended)
            .then(|| hours.brightness.map_or(0, |percent| percent.0))
    }
}
