//! A value on a scale: an arc round it, or a bar beneath it.

use std::f32::consts::PI;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Kind, value};
use crate::render::page::chart::Progress;
use crate::render::page::is_default;
use crate::render::page::parts::arrangement;
use crate::render::page::parts::pen::Pen;
use crate::render::page::parts::reading::{Reading, threshold_color};
use crate::render::page::parts::writing::SMALLEST;
use crate::render::page::shapes::{self, Rect};
use crate::render::text::Align;
use crate::render::{Frame, Panel, Rgb};

/// A smaller arc leaves no room for a number.
const SMALLEST_ARC: i32 = 26;
/// The angle from the top to either end of the arc.
const HALF_SWEEP: f32 = PI * 0.7;
const USUAL_COLOR: Rgb = Rgb([40, 170, 255]);
/// How finely the scale is coloured.
const COLOR_STEPS: usize = 200;

pub const KIND: Kind = Kind {
    key: "gauge",
    is_asked_for: |page| page.gauge.is_some(),
    sizes: |pen| value::sizes(pen, &value::reading(pen), 3),
    draw,
};

/// The scale of a gauge.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Gauge {
    /// 0 by default.
    #[serde(skip_serializing_if = "is_default")]
    min: Option<f64>,
    /// 100 by default.
    #[serde(skip_serializing_if = "is_default")]
    max: Option<f64>,
    /// An arc where the room is about square, and else a bar.
    #[serde(skip_serializing_if = "is_default")]
    style: Option<GaugeStyle>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum GaugeStyle {
    Arc,
    Bar,
}

/// True for a scale from 0 to 100, or the scale.
#[derive(JsonSchema)]
#[schemars(untagged)]
#[expect(dead_code, reason = "it only describes the key in the schema")]
pub enum GaugeKey {
    Usual(bool),
    Scale(Gauge),
}

fn draw(pen: &mut Pen, area: Rect) {
    let Gauge { min, max, style } = pen.page.gauge.clone().unwrap_or_default();
    let (min, max) = (min.unwrap_or(0.0), max.unwrap_or(100.0));
    let reading = value::reading(pen);
    if min >= max {
        pen.warn("the gauge is left out, since its min is not below its max".into());
        return arrangement::draw(pen, &reading, area);
    }
    let share = reading.value().map(|value| ((value - min) / (max - min)).clamp(0.0, 1.0) as f32);
    let side = area.width.min(area.height);
    let is_square = area.width * 2 < area.height * 3 && side >= 30;
    if !style.map_or(is_square, |style| style == GaugeStyle::Arc && side >= SMALLEST_ARC) {
        if style == Some(GaugeStyle::Arc) {
            pen.leave_out("the gauge's arc".into());
        }
        return draw_with_bar(pen, &reading, share.map(|share| share * 100.0), area);
    }
    let color_at =
        |step: usize| threshold_color(pen, min + (max - min) * (step as f64 + 0.5) / COLOR_STEPS as f64);
    let usual = pen.page.progress_color.or(pen.page.color).unwrap_or(USUAL_COLOR);
    let fill = reading.value().and_then(|value| threshold_color(pen, value)).unwrap_or(usual);
    let track =
        (0..COLOR_STEPS).map(|step| pen.palette.paper.mix(color_at(step).unwrap_or(usual), 64)).collect();
    let thickness = (side / 11).max(2);
    let arc = Ring {
        share,
        fill: pen.shown(fill),
        track,
        thickness: thickness * pen.shared.zoom,
        panel: pen.palette.panel,
    };
    let dial = area.centred(side, side);
    pen.graphic(dial, move |frame, area| arc.paint(frame, area));

    fill_arc(pen, reading, dial, thickness);
}

/// The value stands in the middle, with the icon over it and the note under it, and the label in the opening.
fn fill_arc(pen: &mut Pen, mut reading: Reading, dial: Rect, thickness: i32) {
    let (side, inner) = (dial.width, dial.width - 2 * thickness - 1);
    // These shares of the inner circle keep each corner inside it.
    let middle = dial.centred(inner * 9 / 10, inner * 21 / 50);
    let opening = dial.below(dial.y + (side * 100 + (side - thickness) * 59 + thickness * 100 + 150) / 200);
    let over = Rect::new(middle.x, middle.y - inner / 5 - 1, middle.width, inner / 5);
    let under = Rect::new(dial.x, middle.bottom(), side, opening.y - middle.bottom())
        .inset((side - inner * 3 / 5) / 2, 0);

    if let Some(side) = pen.icon_sides().iter().copied().find(|&side| side <= over.height)
        && let Some(figure) = reading.icon.take().and_then(|icon| pen.figure(&icon, side))
    {
        pen.place(figure, over, reading.color);
    }
    if under.height > SMALLEST {
        let has_long_unit = reading.unit.chars().count() > 1 && !reading.unit.starts_with('°');
        let text = reading.notes.pop().or_else(|| has_long_unit.then(|| std::mem::take(&mut reading.unit)));
        text.into_iter()
            .for_each(|text| pen.line(&text, (side / 10).min(7), under, Align::Center, pen.label_color));
    }
    let label = std::mem::take(&mut reading.label);
    if !label.is_empty() {
        let cap = pen.caps(side / 8).find(|&cap| pen.run(&label, cap).width <= side).unwrap_or(SMALLEST);
        pen.line(&label, cap, opening, Align::Center, pen.label_color);
    }
    arrangement::draw(pen, &reading, middle);
}

pub fn draw_with_bar(pen: &mut Pen, reading: &Reading, percent: Option<f32>, area: Rect) {
    let thickness = (area.height / 12).clamp(1, 5);
    let gap = if area.height > 16 { thickness.min(3) } else { (area.height != 8).into() };
    let rest = area.above(area.bottom() - thickness - gap);
    if rest.height < SMALLEST {
        pen.leave_out("a bar".into());
        return arrangement::draw(pen, reading, area);
    }
    // An icon of 8 pixels needs all rows of a low panel, so the bar starts after it.
    let (mut bar, mut room, mut reading) = (area.below(area.bottom() - thickness), rest, reading.clone());
    if rest.height < 8 && area.height >= 8 && area.width >= 28 {
        let figure = reading.icon.take().and_then(|icon| pen.figure(&icon, 8));
        if let Some(figure) = figure {
            pen.place(figure, Rect { width: 8, ..area }, reading.color);
            bar = bar.right_of(area.x + 9);
            room = room.right_of(area.x + 9);
        }
    }
    arrangement::draw(pen, &reading, if area.height == 8 { room.above(room.bottom() - 1) } else { room });
    let by_value = reading.value().and_then(|value| threshold_color(pen, value));
    draw_bar(pen, percent.unwrap_or(0.0), by_value.or(pen.page.color).unwrap_or(USUAL_COLOR), bar);
}

/// In `color`, unless the page has a `progress_color`.
pub fn draw_bar(pen: &mut Pen, percent: f32, color: Rgb, area: Rect) {
    let (color, background) = (pen.page.progress_color.or(Some(color)), pen.page.progress_background);
    let (progress, palette) = (Progress { percent, color, background }, pen.palette);
    pen.graphic(area, move |frame, area| progress.paint(frame, area, palette));
}

struct Ring {
    share: Option<f32>,
    fill: Rgb,
    /// The colours of the empty scale, from its start.
    track: Vec<Rgb>,
    thickness: i32,
    panel: Panel,
}

impl Ring {
    fn paint(&self, frame: &mut Frame, area: Rect) {
        let (outer, half) = (area.width as f32 / 2.0, self.thickness as f32 / 2.0);
        let (radius, end) = (outer - half, self.share.map(|share| (2.0 * share - 1.0) * HALF_SWEEP));
        shapes::shade(frame, area, |x, y, under| {
            let (right, up) = ((x - area.x) as f32 + 0.5 - outer, outer - (y - area.y) as f32 - 0.5);
            let distance = right.hypot(up);
            if (distance - radius).abs() > half + 1.0 {
                return under;
            }
            let angle = right.atan2(up);
            // How much of the pixel an arc with round ends covers, if it runs up to the angle `to`.
            let cover = |to: f32| {
                let beyond = (angle - angle.clamp(-HALF_SWEEP, to)) * radius;
                let cover = half + 0.5 - beyond.hypot(distance - radius);
                match self.panel {
                    Panel::Lcd => (cover * 255.0) as u8,
                    Panel::Led => ((cover - 0.25) * 510.0) as u8,
                    Panel::Mono => 255 * u8::from(cover >= 0.5),
                }
            };
            let step = ((angle / HALF_SWEEP + 1.0) / 2.0 * COLOR_STEPS as f32) as usize;
            let track = match self.panel {
                Panel::Mono if x % 2 == 0 && y % 2 == 0 => self.fill,
                Panel::Mono => under,
                _ => self.track[step.min(COLOR_STEPS - 1)],
            };
            under.mix(track, cover(HALF_SWEEP)).mix(self.fill, end.map_or(0, cover))
        });
    }
}
