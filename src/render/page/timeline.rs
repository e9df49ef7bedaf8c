//! Fits several motions, each with its own period, into one loop without a seam.
//!
//! Each motion is hurried or slowed a little, so that it repeats a whole number of times. Times are
//! kept in milliseconds.

use std::time::Duration;

/// A GIF's unit of time.
const TICK: u64 = 10;
const SHORTEST_FRAME: u64 = 20;
/// Beyond the lead's own.
const MAX_ADDED_FRAMES: u64 = 1000;

/// A repeating motion: the times at which it changes. The last is its period.
#[derive(Clone, PartialEq)]
pub struct Cycle(Vec<u64>);

impl Cycle {
    /// `None` for what never changes.
    pub fn of(delays: impl IntoIterator<Item = Duration>) -> Option<Self> {
        let ends = delays.into_iter().scan(0, |end, delay| {
            *end += millis(delay).max(1);
            Some(*end)
        });
        Some(Self(ends.collect())).filter(|cycle| cycle.len() > 1)
    }

    /// A smooth motion, drawn about every `step`.
    pub fn smooth(period: Duration, step: Duration) -> Self {
        let (period, step) = (millis(period).max(2), millis(step));
        let count = (period / step).clamp(2, MAX_ADDED_FRAMES);
        Self((1..=count).map(|at| period * at / count).collect())
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn period(&self) -> Duration {
        Duration::from_millis(self.0[self.len() - 1])
    }

    /// Which of its frames is due.
    pub fn index(&self, moment: Moment) -> usize {
        let into = millis(moment.within(self.period()));
        self.0.partition_point(|&end| end <= into)
    }

    fn next_change(&self, moment: Moment) -> u64 {
        let period = millis(self.period());
        let own_end = moment.own_time(period) / period * period + self.0[self.index(moment)];
        let own_total = repeats(moment.total, period) * period;
        (u128::from(own_end) * u128::from(moment.total)).div_ceil(own_total.into()) as u64
    }
}

/// A point in a loop.
#[derive(Clone, Copy)]
pub struct Moment {
    at: u64,
    total: u64,
}

impl Moment {
    pub const START: Self = Self { at: 0, total: 1 };

    /// How far a motion that repeats after `period` has come.
    pub fn within(self, period: Duration) -> Duration {
        let period = millis(period).max(1);
        Duration::from_millis(self.own_time(period) % period)
    }

    /// The same, from 0 to 1.
    pub fn phase(self, period: Duration) -> f32 {
        self.within(period).div_duration_f32(period)
    }

    /// Full at the start of each period and nothing half way, from 255 to 0.
    pub fn swell(self, period: Duration) -> u8 {
        (128.0 + 127.5 * (self.phase(period) * std::f32::consts::TAU).cos()) as u8
    }

    fn own_time(self, period: u64) -> u64 {
        let own_total = repeats(self.total, period) * period;
        (u128::from(self.at) * u128::from(own_total) / u128::from(self.total)) as u64
    }
}

pub struct Timeline {
    /// Each frame's start, and which of the lead's frames it shows.
    frames: Vec<(u64, usize)>,
    total: u64,
}

impl Timeline {
    /// The `lead` motion keeps its own delays, and its long frames are divided for the `others`.
    /// With fewer than two delays, the others set the loop's length.
    pub fn new(lead: &[Duration], others: &[Cycle]) -> Self {
        let lead: Vec<u64> = match lead {
            [] | [_] => vec![common_period(others)],
            _ => lead.iter().map(|&delay| millis(delay).max(1)).collect(),
        };
        let total: u64 = lead.iter().sum();
        let shortest = SHORTEST_FRAME.max(total / MAX_ADDED_FRAMES);
        let (mut frames, mut end) = (Vec::new(), 0);
        for (index, &delay) in lead.iter().enumerate() {
            let mut at = end;
            end += delay;
            frames.push((at, index));
            // Steps of scrolling are left whole: they are short enough to carry any other motion.
            while let Some(next) = others.iter().map(|cycle| cycle.next_change(Moment { at, total })).min() {
                at = next.max(at + shortest).next_multiple_of(TICK);
                if at + shortest > end || delay < 100 && lead.len() > 1 {
                    break;
                }
                frames.push((at, index));
            }
        }
        Self { frames, total }
    }

    pub fn frame_count(&self) -> usize {
        self.frames.len()
    }

    pub fn delay(&self, frame: usize) -> Duration {
        let end = self.frames.get(frame + 1).map_or(self.total, |next| next.0);
        Duration::from_millis(end - self.frames[frame].0)
    }

    /// The lead's frame, and the moment for all else: the frame's middle, which is clear of rounding.
    pub fn at(&self, frame: usize) -> (usize, Moment) {
        let (start, lead) = self.frames[frame];
        (lead, Moment { at: start + millis(self.delay(frame)) / 2, total: self.total })
    }
}

/// The shortest of a few multiples of the longest period that changes no motion's pace by much.
fn common_period(cycles: &[Cycle]) -> u64 {
    let periods = || cycles.iter().map(|cycle| millis(cycle.period()));
    let longest = periods().max().unwrap_or(1);
    let suits = |total: &u64| {
        periods().all(|period| (repeats(*total, period) * period).abs_diff(*total) * 6 <= *total)
    };
    (1..=3).map(|times| longest * times).find(suits).unwrap_or(longest * 3)
}

fn repeats(total: u64, period: u64) -> u64 {
    ((total + period / 2) / period).max(1)
}

fn millis(duration: Duration) -> u64 {
    duration.as_millis() as u64
}
