//! The samples behind a page's `history`: a fixed number of averages, evenly spaced in time.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use tokio::time::Instant;

use super::saving::Unsaved;

/// Of one chart. Most panels are narrower.
const MAX_POINTS: u64 = 120;
const MAX_SERIES: usize = 512;
/// A clock that stays behind the samples for this long is taken to be right.
const CLOCK_TIMEOUT: Duration = Duration::from_secs(600);

/// All series, by what they are of and by the seconds that they span.
#[derive(Default)]
pub struct Histories {
    series: BTreeMap<(String, u64), Series>,
    pub unsaved: Unsaved,
}

pub struct Series {
    /// Seconds for each point.
    step: f64,
    /// The finished points, oldest first. `None` is a gap.
    points: VecDeque<Option<f32>>,
    /// Unix seconds up to which it is complete.
    until: f64,
    /// The value since then.
    held: Option<f64>,
    /// Of the point under way: the values weighted by time, and the seconds that had a value.
    sum: f64,
    seconds: f64,
    behind_since: Option<Instant>,
    /// Home Assistant's recorder has it, so we need not save it.
    recorded: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SavedSeries {
    of: String,
    seconds: u64,
    until: Timestamp,
    /// Oldest first, with `-` for a gap. One string keeps the file small.
    points: String,
}

impl Histories {
    pub fn new(saved: Vec<SavedSeries>) -> Self {
        let restore = |saved: SavedSeries| {
            let mut series = Series::new(saved.seconds, seconds_of(saved.until));
            for point in saved.points.split_whitespace() {
                series.push(point.parse().ok().filter(|point: &f32| point.is_finite()));
            }
            ((saved.of, saved.seconds), series)
        };
        Self { series: saved.into_iter().take(MAX_SERIES).map(restore).collect(), ..Self::default() }
    }

    /// Notes that the value is `value` from now on.
    pub fn record(&mut self, of: String, span: Duration, now: Timestamp, value: Option<f64>) -> &mut Series {
        let (key, now) = ((of, span.as_secs()), seconds_of(now));
        if !self.series.contains_key(&key) && self.series.len() >= MAX_SERIES {
            let oldest = self.series.iter().min_by(|a, b| a.1.until.total_cmp(&b.1.until));
            if let Some(oldest) = oldest.map(|(key, _)| key.clone()) {
                self.series.remove(&oldest);
            }
        }
        let series = self.series.entry(key).or_insert_with(|| Series::new(span.as_secs(), now));
        series.record(now, value);
        if value.is_some() && !series.recorded {
            self.unsaved.mark(false);
        }
        series
    }

    /// What to save. It leaves out what has grown too old for its chart.
    pub fn saved(&self, now: Timestamp) -> Vec<SavedSeries> {
        let save = |((of, seconds), series): (&(String, u64), &Series)| {
            let write = |point: &Option<f32>| point.map_or("-".into(), |point| point.to_string());
            let wanted = !series.recorded && seconds_of(now) - series.until < *seconds as f64;
            let mut series = Series { points: series.points.clone(), ..*series };
            // The point under way counts as finished, or a short run would leave nothing.
            if series.held.is_some() {
                series.advance(series.point_end());
            }
            Some(SavedSeries {
                of: of.clone(),
                seconds: *seconds,
                until: Timestamp::from_second(series.until as i64).ok().filter(|_| wanted)?,
                points: series.points.iter().map(write).collect::<Vec<_>>().join(" "),
            })
        };
        self.series.iter().filter_map(save).collect()
    }
}

impl Series {
    fn new(span: u64, until: f64) -> Self {
        let step = span.div_ceil(MAX_POINTS).max(1);
        let points = vec![None; (span / step).max(2) as usize - 1].into();
        let step = step as f64;
        Self { step, points, until, held: None, sum: 0.0, seconds: 0.0, behind_since: None, recorded: false }
    }

    /// The chart's values. The last is the present one.
    pub fn values(&self) -> Value {
        let present = self.held.map(|held| held as f32);
        // By way of text, so that 15.6 does not become 15.600000381.
        let number = |point: &Option<f32>| point.and_then(|point| point.to_string().parse::<f64>().ok());
        self.points.iter().chain([&present]).map(number).collect()
    }

    /// The time until the chart moves on by a point.
    pub fn time_to_next_point(&self, now: Timestamp) -> Duration {
        Duration::from_secs_f64(self.step - seconds_of(now).rem_euclid(self.step) + 0.01)
    }

    /// Starts afresh from Home Assistant's samples, each a list of Unix seconds and a number or null.
    pub fn replace(&mut self, samples: &[Value], span: Duration) {
        let (now, held) = (self.until, self.held);
        *self = Self { recorded: true, ..Self::new(span.as_secs(), now - span.as_secs_f64()) };
        for sample in samples {
            self.advance(sample[0].as_f64().unwrap_or_default().min(now));
            self.held = sample[1].as_f64();
        }
        self.advance(now);
        self.held = held;
    }

    fn record(&mut self, now: f64, value: Option<f64>) {
        if now < self.until - self.step {
            // A machine without a real-time clock starts in the past, and must not lose its samples to that.
            if self.behind_since.get_or_insert_with(Instant::now).elapsed() >= CLOCK_TIMEOUT {
                self.until = now;
            }
        } else {
            self.behind_since = None;
        }
        // A page records at each point, so a longer pause means that nobody was looking.
        if now - self.until > 2.0 * self.step + 60.0 {
            self.held = None;
        }
        self.advance(now);
        self.held = value.filter(|value| (*value as f32).is_finite());
    }

    fn advance(&mut self, to: f64) {
        let whole = (self.points.len() + 2) as f64 * self.step;
        self.until = self.until.max(to - whole);
        while self.until < to {
            let (end, until) = (self.point_end(), self.point_end().min(to));
            if let Some(held) = self.held {
                self.sum += held * (until - self.until);
                self.seconds += until - self.until;
            }
            self.until = until;
            if until == end {
                self.push((self.seconds > 0.0).then(|| (self.sum / self.seconds) as f32));
                self.sum = 0.0;
                self.seconds = 0.0;
            }
        }
    }

    fn point_end(&self) -> f64 {
        ((self.until / self.step).floor() + 1.0) * self.step
    }

    fn push(&mut self, point: Option<f32>) {
        self.points.pop_front();
        self.points.push_back(point);
    }
}

fn seconds_of(time: Timestamp) -> f64 {
    time.as_duration().as_secs_f64()
}
