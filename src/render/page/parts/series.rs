//! Numbers over the coming hours, and drawing them as bars over a time axis.

use std::borrow::Cow;

use jiff::{Timestamp, ZonedDateTime};
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::{Value, json};

use super::pen::Pen;
use super::writing::SMALLEST;
use crate::render::Rgb;
use crate::render::page::chart::values;
use crate::render::page::keys::{read, read_foreign};
use crate::render::page::shapes::{self, Rect};
use crate::render::page::time::Time;

const HOUR: i64 = 3600;
/// A day with the clocks going forward has this many quarter hours.
const FEWEST_QUARTERS: usize = 92;

#[derive(Clone, Debug, PartialEq)]
pub enum Series {
    Even(Even),
    Timed(Vec<Entry>),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "EvenSeries")]
pub struct Even {
    /// Null leaves a gap.
    #[serde(deserialize_with = "values")]
    values: Vec<Option<f32>>,
    /// The time of the first value.
    #[serde(skip_serializing_if = "Option::is_none")]
    start: Option<Time>,
    /// From one value to the next: 60 by default, or 15 for 92 values and more.
    #[serde(skip_serializing_if = "Option::is_none")]
    minutes: Option<u16>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "SeriesEntry")]
pub struct Entry {
    /// Also called `datetime`, `time`, `startsAt` or `start_time`.
    #[serde(alias = "datetime", alias = "time", alias = "starts_at", alias = "start_time")]
    start: Time,
    /// Also called `price`, `total` or `precipitation`.
    #[serde(alias = "price", alias = "total", alias = "precipitation")]
    value: Option<f32>,
}

/// One value and the time that it holds for, in Unix seconds.
#[derive(Clone, Copy)]
pub struct Slot {
    pub start: i64,
    pub end: i64,
    pub value: Option<f32>,
}

impl Series {
    pub fn len(&self) -> usize {
        match self {
            Self::Even(even) => even.values.len(),
            Self::Timed(entries) => entries.len(),
        }
    }

    /// Fixes the start, which is `usual` unless given.
    pub fn anchor(&mut self, usual: Time, now: &ZonedDateTime) {
        match self {
            Self::Even(even) => even.start.get_or_insert(usual).anchor(now),
            Self::Timed(entries) => entries.iter_mut().for_each(|entry| entry.start.anchor(now)),
        }
    }

    /// In the order of time.
    pub fn slots(&self, usual: Time, now: &ZonedDateTime) -> Vec<Slot> {
        let second = |time: Time| time.resolve(now).timestamp().as_second();
        match self {
            Self::Even(Even { values, start, minutes }) => {
                let usual_minutes = if values.len() >= FEWEST_QUARTERS { 15 } else { 60 };
                let (start, step) =
                    (second(start.unwrap_or(usual)), i64::from(minutes.unwrap_or(usual_minutes).max(1)) * 60);
                (0..)
                    .zip(values)
                    .map(|(at, &value)| Slot {
                        start: start + at * step,
                        end: start + (at + 1) * step,
                        value,
                    })
                    .collect()
            }
            Self::Timed(entries) => {
                let mut slots: Vec<Slot> = entries
                    .iter()
                    .map(|entry| Slot { start: second(entry.start), end: 0, value: entry.value })
                    .collect();
                slots.sort_by_key(|slot| slot.start);
                slots.dedup_by_key(|slot| slot.start);
                let step = slots.windows(2).map(|pair| pair[1].start - pair[0].start).min().unwrap_or(HOUR);
                for index in 0..slots.len() {
                    slots[index].end =
                        slots.get(index + 1).map_or(slots[index].start + step, |next| next.start);
                }
                slots
            }
        }
    }
}

impl Serialize for Series {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Even(even) => even.serialize(serializer),
            Self::Timed(entries) => entries.serialize(serializer),
        }
    }
}

impl<'de> Deserialize<'de> for Series {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match Value::deserialize(deserializer)? {
            options @ Value::Object(_) => read(&options).map(Self::Even),
            list if list[0].is_object() => read_foreign(&list).map(Self::Timed),
            list => read(&json!({"values": list})).map(Self::Even),
        }
    }
}

impl JsonSchema for Series {
    fn schema_name() -> Cow<'static, str> {
        "Series".into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        let numbers = generator.subschema_for::<Vec<Option<f32>>>();
        json_schema!({"anyOf": [numbers, generator.subschema_for::<Even>(), generator.subschema_for::<Vec<Entry>>()]})
    }
}

/// Joins neighbours until there are at most `most`.
pub fn at_most(slots: &[Slot], most: usize, join: fn(&[f32]) -> f32) -> Vec<Slot> {
    let joined = |group: &[Slot]| {
        let known: Vec<f32> = group.iter().filter_map(|slot| slot.value).collect();
        Slot {
            start: group[0].start,
            end: group[group.len() - 1].end,
            value: (!known.is_empty()).then(|| join(&known)),
        }
    };
    slots.chunks(slots.len().div_ceil(most.max(1)).max(1)).map(joined).collect()
}

/// Bars of one width that stand on zero, with the hours beneath them where there is room.
pub struct Bars<'a> {
    /// No more than the area has columns.
    pub slots: &'a [Slot],
    /// The values at the bottom and at the top.
    pub range: (f32, f32),
    pub color: &'a dyn Fn(&Slot) -> Rgb,
    /// Points out the present.
    pub marks_now: bool,
}

impl Bars<'_> {
    pub fn draw(&self, pen: &mut Pen, area: Rect) {
        let (zoom, count, now) =
            (pen.shared.zoom, self.slots.len().max(1) as i32, pen.now.timestamp().as_second());
        // The bars are placed in the panel's own pixels.
        let whole = area.scaled(zoom);
        let pitch = if whole.width / count >= 2 { (whole.width + 1) / count } else { 1 };
        let width = pitch - if pitch > 2 || pitch == 2 && count <= 16 { (pitch / 5).max(1) } else { 0 };
        let left = whole.x + (whole.width - pitch * (count - 1) - width) / 2;
        // Bars with no gap between them may differ by a pixel, so they fill the room.
        let x_of = |index: i32| {
            if width == pitch { whole.x + index * whole.width / count } else { left + index * pitch }
        };
        let mut chart = area;
        if area.height >= 18 {
            chart = area.above(area.bottom() - SMALLEST - 2);
            self.write_hours(pen, area, |index| x_of(index) / zoom);
        }
        let present = self
            .slots
            .iter()
            .position(|slot| (slot.start..slot.end).contains(&now))
            .filter(|_| self.marks_now);
        let (whole, (least, most)) = (chart.scaled(zoom), self.range);
        // On one colour, the present has a dot beneath it.
        let plot = if present.is_some() && pen.is_mono() { whole.above(whole.bottom() - 2) } else { whole };
        let row = |value: f32| {
            let level = ((value - least) / (most - least).max(f32::MIN_POSITIVE)).clamp(0.0, 1.0);
            plot.bottom() - (level * plot.height as f32).round() as i32
        };
        let mut bars = Vec::new();
        for (index, slot) in self.slots.iter().enumerate() {
            let x = x_of(index as i32);
            let column = Rect { x, width: x_of(index as i32 + 1) - x - (pitch - width), ..whole };
            if present == Some(index) {
                let marker = if pen.is_mono() { column.below(column.bottom() - 1) } else { column };
                bars.push((marker, pen.shown(pen.palette.paper.mix(pen.palette.ink, 60))));
            }
            if let Some(value) = slot.value {
                // Even the lowest value shows, which tells it from a gap.
                let top = row(value.max(0.0)).min(plot.bottom() - (zoom + 1) / 2);
                let bar = column.below(top).above(row(value.min(0.0)).max(top + (zoom + 1) / 2));
                bars.push((
                    bar,
                    if present == Some(index) { pen.palette.ink } else { pen.shown((self.color)(slot)) },
                ));
            }
        }
        let radius = if pen.is_fine() { zoom as f32 / 2.0 } else { 0.0 };
        pen.graphic(chart, move |frame, area| {
            bars.iter().for_each(|&(bar, color)| shapes::rounded(frame, bar.within(area), radius, color));
        });
    }

    /// Every hour that has room, or every second, third, sixth or twelfth.
    fn write_hours(&self, pen: &mut Pen, area: Rect, x_of: impl Fn(i32) -> i32) {
        let Some((first, last)) = self.slots.first().zip(self.slots.last()) else { return };
        let hours = (last.end - first.start) as f32 / HOUR as f32;
        let per_hour = (x_of(self.slots.len() as i32) - x_of(0)) as f32 / hours;
        let every = [1, 2, 3, 6, 12].into_iter().find(|&every| every as f32 * per_hour >= 11.0).unwrap_or(24);
        let (mut free_from, mut previous) = (area.x, None);
        for (index, slot) in (0..).zip(self.slots) {
            let Ok(start) = Timestamp::from_second(slot.start) else { continue };
            let start = start.to_zoned_datetime(pen.now.time_zone().clone());
            let is_new =
                previous.replace(start.hour()).map_or(start.minute() < 10, |hour| hour != start.hour());
            let (run, x) = (pen.run(&start.hour().to_string(), SMALLEST), x_of(index));
            if is_new && start.hour() % every == 0 && x >= free_from && x + run.width <= area.right() {
                pen.put(&run, x, area.bottom(), pen.label_color);
                free_from = x + run.width + 4;
            }
        }
    }
}
