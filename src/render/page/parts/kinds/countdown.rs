//! The time that is left. It ticks by itself, and stays at zero.

use std::time::Duration;

use super::{Kind, gauge, value};
use crate::render::language::Word;
use crate::render::page::parts::arrangement;
use crate::render::page::parts::pen::Pen;
use crate::render::page::parts::reading::{Reading, threshold_color};

const MINUTE: i64 = 60;
const HOUR: i64 = 3600;
const DAY: i64 = 24 * HOUR;

pub const KIND: Kind = Kind {
    key: "until",
    is_asked_for: |page| page.until.is_some(),
    sizes: |pen| value::sizes(pen, &reading(pen), 0),
    draw: |pen, area| match pen.page.progress {
        Some(percent) => gauge::draw_with_bar(pen, &reading(pen), Some(percent), area),
        None => arrangement::draw(pen, &reading(pen), area),
    },
};

/// Days from two days on, hours and minutes from one hour on, and then minutes and seconds.
fn reading(pen: &Pen) -> Reading {
    let end = pen.page.until.map_or_else(|| pen.now.clone(), |until| until.resolve(&pen.now));
    let milliseconds = (end.timestamp().as_millisecond() - pen.now.timestamp().as_millisecond()).max(0);
    let rounded_up = |step: i64| (milliseconds + step * 1000 - 1) / (step * 1000);
    let tick =
        |step: i64| pen.redraw_in(Duration::from_millis(((milliseconds - 1) % (step * 1000) + 1) as u64));
    let seconds = rounded_up(1);
    let (text, sample, unit) = if seconds > 2 * DAY {
        tick(HOUR);
        pen.redraw_every(3600);
        // People count the nights until then.
        let days = (end.date().duration_since(pen.now.date()).as_hours() / 24).to_string();
        (days.clone(), "8".repeat(days.len().max(2)), pen.translator.word(Word::Days))
    } else if seconds > HOUR {
        tick(MINUTE);
        let minutes = rounded_up(MINUTE);
        (format!("{}:{:02}", minutes / 60, minutes % 60), "88:88".into(), pen.translator.word(Word::Hours))
    } else {
        if seconds > 0 {
            tick(1);
        }
        (format!("{}:{:02}", seconds / 60, seconds % 60), "88:88".into(), "")
    };
    let mut reading = Reading::of_text(pen, &text, &sample);
    reading.unit = unit.into();
    reading.color = threshold_color(pen, seconds as f64).unwrap_or(reading.color);
    reading.notes.extend(Some(pen.page.plain_text()).filter(|text| !text.trim().is_empty()));
    reading
}
