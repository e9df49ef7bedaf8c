//! Progress bars, and bar and line charts.

use std::borrow::Cow;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::Value;

use super::is_default;
use super::keys::read;
use super::paint::Palette;
use super::shapes::{self, Rect};
use crate::render::{Frame, Panel, Rgb};

/// How much of the colour tints an empty track, or the area under a line.
const TINT: u8 = 56;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum ChartKind {
    #[default]
    Bar,
    Line,
}

/// A chart with its options.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct ChartOptions {
    /// The oldest first. Null leaves a gap.
    #[serde(deserialize_with = "values")]
    pub values: Vec<Option<f32>>,
    #[serde(rename = "type", default, skip_serializing_if = "is_default")]
    pub kind: ChartKind,
    /// The value at the bottom: by default 0 for bars, and the least value for a line.
    #[serde(skip_serializing_if = "is_default")]
    pub min: Option<f32>,
    /// The value at the top: by default the greatest.
    #[serde(skip_serializing_if = "is_default")]
    pub max: Option<f32>,
    #[serde(skip_serializing_if = "is_default")]
    pub color: Option<Rgb>,
    /// Behind each bar, or the whole line.
    #[serde(skip_serializing_if = "is_default")]
    pub background: Option<Rgb>,
}

/// Written as its options, or as just the list of values.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Chart(pub ChartOptions);

impl<'de> Deserialize<'de> for Chart {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match Value::deserialize(deserializer)? {
            options @ Value::Object(_) => read(&options).map(Self),
            list => read(&serde_json::json!({"values": list})).map(Self),
        }
    }
}

impl JsonSchema for Chart {
    fn schema_name() -> Cow<'static, str> {
        "Chart".into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        json_schema!({"anyOf": [generator.subschema_for::<Vec<Option<f32>>>(), generator.subschema_for::<ChartOptions>()]})
    }
}

/// Home Assistant's words for a missing reading leave a gap, as null does.
pub(super) fn values<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<Option<f32>>, D::Error> {
    let is_gap = |word: &str| ["", "none", "unknown", "unavailable"].contains(&&*word.trim().to_lowercase());
    let value = |value: &Value| if value.as_str().is_some_and(is_gap) { Ok(None) } else { read(value) };
    Vec::<Value>::deserialize(deserializer)?.iter().map(value).collect()
}

impl ChartOptions {
    pub(super) fn paint(&self, frame: &mut Frame, area: Rect, palette: Palette) {
        if area.area() == 0 || self.values.is_empty() {
            return;
        }
        let values = self.at_most(area.width as usize);
        let known = || values.iter().flatten().copied();
        let (least, most) = (known().fold(f64::MAX, f64::min), known().fold(f64::MIN, f64::max));
        let (least, most) = match self.kind {
            ChartKind::Bar => (least.min(0.0), most.max(0.0)),
            ChartKind::Line if least == most => (least - 1.0, most + 1.0),
            ChartKind::Line => (least, most),
        };
        let (least, most) = (self.min.map_or(least, f64::from), self.max.map_or(most, f64::from));
        let level =
            |value: f64| ((value - least) / (most - least).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0) as f32;
        let levels: Vec<Option<f32>> = values.iter().map(|value| value.map(level)).collect();
        let color = palette.ink_or(self.color);
        let background = self.background.filter(|_| palette.panel != Panel::Mono);
        match self.kind {
            ChartKind::Bar => bars(frame, area, &levels, level(0.0), color, background),
            ChartKind::Line => {
                background.into_iter().for_each(|background| shapes::fill(frame, area, background));
                line(frame, area, &levels, color, palette.panel);
            }
        }
    }

    /// Averages neighbours where there are more values than columns.
    fn at_most(&self, columns: usize) -> Vec<Option<f64>> {
        let (total, count) = (self.values.len(), self.values.len().min(columns));
        let mean = |at: usize| {
            let known = self.values[at * total / count..(at + 1) * total / count].iter().flatten();
            let (sum, count) =
                known.fold((0.0, 0.0), |(sum, count), &value| (sum + f64::from(value), count + 1.0));
            (count > 0.0).then(|| sum / count)
        };
        (0..count).map(mean).collect()
    }
}

/// Bars of one width stand on `zero`, or hang from it.
fn bars(
    frame: &mut Frame,
    area: Rect,
    levels: &[Option<f32>],
    zero: f32,
    color: Rgb,
    background: Option<Rgb>,
) {
    let count = levels.len() as i32;
    let pitch = (area.width + 1) / count;
    let gap = if pitch > 1 { (pitch / 5).max(1) } else { 0 };
    let pitch = (area.width + gap) / count;
    let left = area.x + (area.width + gap - pitch * count) / 2;
    let row = |level: f32| area.bottom() - (level * area.height as f32).round() as i32;
    for (index, level) in (0..).zip(levels) {
        let slot = Rect::new(left + index * pitch, area.y, pitch - gap, area.height);
        background.into_iter().for_each(|background| shapes::fill(frame, slot, background));
        if let Some(level) = *level {
            // Even the lowest value shows, which tells it from a gap.
            let top = row(level.max(zero)).min(area.bottom() - 1);
            shapes::fill(frame, slot.below(top).above(row(level.min(zero)).max(top + 1)), color);
        }
    }
}

fn line(frame: &mut Frame, area: Rect, levels: &[Option<f32>], color: Rgb, panel: Panel) {
    let radius = if panel == Panel::Lcd { (area.width as f32 / 120.0).max(1.0) } else { 0.5 };
    let (width, height) = (area.width as f32 - 2.0 * radius, area.height as f32 - 2.0 * radius);
    let levels = if let [only] = levels { &[*only; 2] } else { levels };
    let point = |at: usize| {
        let x = area.x as f32 + radius + width * at as f32 / (levels.len() - 1) as f32;
        Some((x, area.y as f32 + radius + height * (1.0 - (*levels.get(at)?)?)))
    };
    let segments =
        || (0..levels.len()).filter_map(|at| point(at).map(|from| (from, point(at + 1).unwrap_or(from))));
    let mut shaded = area.x;
    for (from, to) in segments().filter(|_| panel != Panel::Mono) {
        let columns = area.right_of(shaded.max(from.0 as i32));
        shaded = to.0 as i32 + 1;
        shapes::shade(frame, Rect { width: shaded - columns.x, ..columns }, |x, y, under| {
            let along = ((x as f32 + 0.5 - from.0) / (to.0 - from.0).max(1.0)).clamp(0.0, 1.0);
            if y as f32 + 0.5 > from.1 + (to.1 - from.1) * along { under.mix(color, TINT) } else { under }
        });
    }
    for (from, to) in segments() {
        match panel {
            Panel::Lcd => shapes::stroke(frame, from, to, radius, color),
            _ => shapes::line(frame, (from.0 as i32, from.1 as i32), (to.0 as i32, to.1 as i32), color),
        }
    }
}

pub struct Progress {
    pub percent: f32,
    pub color: Option<Rgb>,
    pub background: Option<Rgb>,
}

impl Progress {
    pub fn paint(&self, frame: &mut Frame, area: Rect, palette: Palette) {
        let color = palette.ink_or(self.color);
        let track = self.background.unwrap_or(palette.paper.mix(color, TINT));
        let filled = match self.percent {
            ..=0.0 => 0,
            100.0.. => area.width,
            // Only 0 looks empty and only 100 looks full.
            percent => ((percent / 100.0 * area.width as f32).round() as i32).min(area.width - 1).max(1),
        };
        match palette.panel {
            Panel::Lcd => {
                let radius = area.height.min(area.width) as f32 / 2.0;
                let (left, y) = (area.x as f32 + radius, area.y as f32 + area.height as f32 / 2.0);
                let end = |width: i32| (((area.x + width) as f32 - radius).max(left), y);
                shapes::stroke(frame, (left, y), end(area.width), radius, track);
                if filled > 0 {
                    shapes::stroke(frame, (left, y), end(filled), radius, color);
                }
            }
            Panel::Led => {
                shapes::shade(frame, area, |x, _, _| if x < area.x + filled { color } else { track })
            }
            Panel::Mono => shapes::shade(frame, area, |x, y, _| {
                let dotted = y == area.bottom() - 1 && (area.right() - 1 - x) % 3 == 0;
                if x < area.x + filled || dotted { color } else { palette.paper }
            }),
        }
    }
}
