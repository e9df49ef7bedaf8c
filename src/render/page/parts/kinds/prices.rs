//! Prices by the hour, with the present one marked and written large.

use super::{Kind, history};
use crate::render::Rgb;
use crate::render::page::parts::pen::Pen;
use crate::render::page::parts::reading::{Reading, threshold_color};
use crate::render::page::parts::series::{self, Bars, Slot};
use crate::render::page::shapes::Rect;
use crate::render::page::time::Time;

/// For the lowest, the middle and the highest third of the range.
const COLORS: [Rgb; 3] = [Rgb([40, 205, 70]), Rgb([255, 200, 0]), Rgb([255, 60, 40])];
/// In seconds: a day, of which a few hours may be past.
const SHOWN: i64 = 24 * 3600;
const SHOWN_PAST: i64 = 3 * 3600;

pub const KIND: Kind = Kind {
    key: "prices",
    is_asked_for: |page| page.prices.is_some(),
    sizes: |_| history::SIZES.into(),
    draw,
};

fn draw(pen: &mut Pen, area: Rect) {
    let (page, now) = (pen.page, pen.now.timestamp().as_second());
    let mut slots = page
        .prices
        .as_ref()
        .map(|prices| prices.slots(Time::Day(pen.now.date()), &pen.now))
        .unwrap_or_default();
    if let Some((first, last)) = slots.first().zip(slots.last()) {
        let start = (now - now.rem_euclid(3600) - SHOWN_PAST).min(last.end - SHOWN).max(first.start);
        slots.retain(|slot| slot.end > start && slot.start < start + SHOWN);
    }
    pen.redraw_every(300);

    let known = || slots.iter().filter_map(|slot| slot.value);
    let (least, most) = (known().fold(f32::MAX, f32::min), known().fold(f32::MIN, f32::max));
    let color_of = |pen: &Pen, price: f32| {
        let third = ((price - least) / (most - least) * 3.0) as usize;
        threshold_color(pen, price.into()).unwrap_or(COLORS[third.min(2)])
    };
    let present = slots.iter().find(|slot| (slot.start..slot.end).contains(&now)).and_then(|slot| slot.value);
    if present.is_none() && page.value.is_none() {
        pen.warn("prices has no price for the present time; send newer ones, or check their start".into());
    }
    let written = page.value.clone().or(present.map(|price| price.to_string())).unwrap_or_default();
    let largest = most.max(-least);
    let decimals = page.decimals.unwrap_or(u8::from(largest < 100.0) + u8::from(largest < 10.0));
    let mut reading =
        Reading::of_value(pen, &written, page.unit.as_deref().unwrap_or_default(), Some(decimals));
    // All prices are known, so the room for them is too.
    if page.value.is_none() && present.is_some() {
        let (sign, mark) = (if least < 0.0 { "-" } else { "" }, pen.translator.decimal_mark().to_string());
        let sample = format!("{sign}{largest:.*}", decimals.min(6).into()).replace('.', &mark);
        reading.sample = sample.replace(|character: char| character.is_ascii_digit(), "8");
    }
    reading.color = page.color.or(present.map(|price| color_of(pen, price))).unwrap_or(reading.color);

    let mean = |values: &[f32]| values.iter().sum::<f32>() / values.len() as f32;
    history::draw_with_graphic(pen, &reading, area, &|pen, area| {
        let (slots, style) = (series::at_most(&slots, area.width as usize, mean), pen.clone());
        let color = |slot: &Slot| {
            let color = color_of(&style, slot.value.unwrap_or(0.0));
            if slot.end <= now { style.faint(color) } else { color }
        };
        Bars { slots: &slots, range: (least.min(0.0), most.max(0.0)), color: &color, marks_now: true }
            .draw(pen, area);
    });
}
