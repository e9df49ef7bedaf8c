//! A value in large type, with its label, unit and icon.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Extent, Kind, gauge};
use crate::render::Rgb;
use crate::render::page::parts::arrangement;
use crate::render::page::parts::pen::Pen;
use crate::render::page::parts::reading::{Reading, UnitPlace};
use crate::render::page::parts::writing::SMALLEST;
use crate::render::page::shapes::Rect;

/// A longer label scrolls rather than take more room from other parts.
const WIDEST_LABEL: i32 = 44;

pub const KIND: Kind = Kind {
    key: "value",
    is_asked_for: |page| {
        page.value.is_some() || page.label.as_ref().is_some_and(|label| !label.trim().is_empty())
    },
    sizes: |pen| sizes(pen, &reading(pen), if pen.page.progress.is_some() { 3 } else { 0 }),
    draw,
};

/// A colour for the values from `from` upwards.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Threshold {
    /// Without it, the colour is for all values below the other thresholds.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub from: Option<f64>,
    pub color: Rgb,
}

/// Without a `value`, the text, the chart's last value or the progress stands in for it.
pub fn reading(pen: &Pen) -> Reading {
    let page = pen.page;
    let mut text = Some(page.plain_text().trim().to_owned()).filter(|text| !text.is_empty());
    let last = page.chart.as_ref().and_then(|chart| chart.0.values.iter().flatten().next_back());
    let written = page.value.clone().or_else(|| text.take()).or(last.map(f32::to_string));
    let (written, usual_unit) = match (written, page.progress) {
        (None, Some(percent)) => (percent.round().to_string(), "%"),
        (written, _) => (written.unwrap_or_default(), ""),
    };
    let mut reading =
        Reading::of_value(pen, &written, page.unit.as_deref().unwrap_or(usual_unit), page.decimals);
    reading.notes.extend(text);
    reading
}

/// On one line; with the label over the value, in three ways; and all stacked. `more` is added to the heights.
pub fn sizes(pen: &Pen, reading: &Reading, more: i32) -> Vec<Extent> {
    let value = reading.row(pen, &reading.sample, "", SMALLEST, UnitPlace::Degree).width().min(WIDEST_LABEL);
    let label = pen.run(&reading.label, SMALLEST);
    let (label, label_height) =
        (label.width.min(WIDEST_LABEL), if label.width > 0 { label.ascent + 1 } else { 0 });
    let icon = if reading.icon.is_some() { 9 } else { 0 };
    let (line, more) = ((icon - 1).max(6), more + if reading.notes.is_empty() { 0 } else { 7 });
    let sizes = [
        (icon + label + value + label.min(2), line),
        (icon + label.max(value) + label.min(1), line.max(label_height + 6)),
        (label.max(icon + value), label_height + line),
        ((icon + label + 1).max(value), label_height.max(icon) + 6),
        (label.max(value), icon + label_height + 6),
    ];
    sizes.map(|(width, height)| (width, height + more)).into()
}

fn draw(pen: &mut Pen, area: Rect) {
    let reading = reading(pen);
    match pen.page.progress {
        Some(percent) => gauge::draw_with_bar(pen, &reading, Some(percent), area),
        None => arrangement::draw(pen, &reading, area),
    }
}
