//! Rain in the next hours: when it starts, and how much.

use jiff::Timestamp;

use super::{Kind, history};
use crate::render::Rgb;
use crate::render::page::IconSource;
use crate::render::page::parts::pen::Pen;
use crate::render::page::parts::reading::Reading;
use crate::render::page::parts::series::{self, Bars, Slot};
use crate::render::page::shapes::Rect;
use crate::render::page::time::Time;

/// Millimetres an hour. Less than this is not felt.
const DRIZZLE: f32 = 0.1;
/// Millimetres an hour at the top of the chart, unless more falls.
const MODERATE: f32 = 2.5;
/// In seconds.
const HORIZON: i64 = 12 * 3600;

pub const KIND: Kind =
    Kind { key: "rain", is_asked_for: |page| page.rain.is_some(), sizes: |_| history::SIZES.into(), draw };

fn draw(pen: &mut Pen, area: Rect) {
    let now = pen.now.timestamp();
    let mut slots =
        pen.page.rain.as_ref().map(|rain| rain.slots(Time::Exact(now), &pen.now)).unwrap_or_default();
    slots.retain(|slot| slot.end > now.as_second() && slot.start < now.as_second() + HORIZON);
    pen.redraw_every(60);

    let wet = slots.iter().find(|slot| slot.value.is_some_and(|value| value >= DRIZZLE));
    let amount =
        |written: &str| Reading::of_value(pen, written, pen.page.unit.as_deref().unwrap_or("mm"), None);
    let (mut reading, icon) = match wet {
        None if slots.is_empty() => (amount(""), "umbrella"),
        None => (amount("0"), "umbrella"),
        Some(slot) if slot.start <= now.as_second() => {
            (amount(&format!("{:.1}", slot.value.unwrap_or(0.0))), "pouring")
        }
        Some(slot) => {
            let start = Timestamp::from_second(slot.start)
                .unwrap_or(now)
                .to_zoned_datetime(pen.now.time_zone().clone());
            (Reading::of_text(pen, &start.strftime("%H:%M").to_string(), "88:88"), "rainy")
        }
    };
    reading.icon.get_or_insert(IconSource::Name(icon.into()));

    let highest = |values: &[f32]| values.iter().copied().fold(0.0, f32::max);
    let peak = slots.iter().filter_map(|slot| slot.value).fold(MODERATE, f32::max);
    history::draw_with_graphic(pen, &reading, area, &|pen, area| {
        let dry = pen.faint(pen.label_color);
        let color = |slot: &Slot| match slot.value.unwrap_or(0.0) {
            ..DRIZZLE => dry,
            rate => Rgb([110, 215, 255]).mix(Rgb([25, 90, 255]), (rate / MODERATE * 255.0) as u8),
        };
        let slots = series::at_most(&slots, area.width as usize, highest);
        Bars { slots: &slots, range: (0.0, peak), color: &color, marks_now: false }.draw(pen, area);
    });
}
