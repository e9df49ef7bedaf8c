//! The weather: the present if it is given, and as many of the coming days or hours as fit.

use jiff::ZonedDateTime;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Extent, Kind, group};
use crate::render::Rgb;
use crate::render::language::{DateStyle, Word};
use crate::render::page::parts::arrangement;
use crate::render::page::parts::flex::{self, Direction};
use crate::render::page::parts::pen::Pen;
use crate::render::page::parts::reading::{NO_VALUE, Reading, threshold_color};
use crate::render::page::shapes::Rect;
use crate::render::page::time::Time;
use crate::render::text::{Align, Number};

const MOST_SHOWN: usize = 7;
/// Where fewer fit at once, they take turns up to this many.
const FEWEST_SHOWN: usize = 3;
const LOW_COLOR: Rgb = Rgb([80, 160, 255]);

pub const KIND: Kind = Kind {
    key: "forecast",
    is_asked_for: |page| page.forecast.is_some(),
    sizes: |pen| if pen.page.value.is_some() { vec![(44, 38), (96, 20)] } else { vec![(44, 22), (60, 14)] },
    draw,
};

/// One day or hour.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Outlook {
    datetime: Time,
    /// One of Home Assistant's conditions, or any icon's name.
    #[serde(skip_serializing_if = "Option::is_none")]
    condition: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    temperature: Option<f32>,
    /// The day's lowest temperature.
    #[serde(skip_serializing_if = "Option::is_none")]
    templow: Option<f32>,
}

/// An outlook as it is written.
struct Entry<'a> {
    /// The usual name, a briefer one, and the briefest.
    names: [String; 3],
    condition: Option<&'a str>,
    high: String,
    high_color: Rgb,
    low: Option<String>,
}

#[derive(Clone, Copy, PartialEq)]
enum Shape {
    /// The name, the icon and the temperatures, one above the other.
    Column,
    /// The icon beside the name, which is over the temperatures.
    Beside,
    /// The name and the icon over the temperatures.
    Corner,
    Line,
}

#[derive(Clone, Copy)]
struct Cell {
    shape: Shape,
    icon: i32,
    cap: i32,
    has_low: bool,
    /// The most that any entry takes.
    name: Extent,
    number_width: i32,
}

impl Cell {
    fn numbers_width(self) -> i32 {
        if self.has_low && self.shape != Shape::Column {
            2 * self.number_width + 2
        } else {
            self.number_width
        }
    }

    fn size(self) -> Extent {
        let (Self { icon, cap, name, .. }, numbers) = (self, self.numbers_width());
        match self.shape {
            Shape::Column => {
                (name.0.max(icon).max(numbers), name.1 + icon + cap + 2 + i32::from(self.has_low) * (cap + 1))
            }
            Shape::Beside => (icon + 1 + name.0.max(numbers), icon.max(name.1 + 2 + cap)),
            Shape::Corner => ((name.0 + icon).max(numbers), icon.max(name.1) + 1 + cap),
            Shape::Line => (name.0 + icon + numbers + 4, icon.max(name.1)),
        }
    }
}

fn draw(pen: &mut Pen, area: Rect) {
    let page = pen.page;
    pen.redraw_every(3600);
    let Some(value) = &page.value else {
        let area = group::below_heading(pen, area, 21);
        return draw_outlooks(pen, area);
    };
    let present =
        Reading::of_value(pen, value, page.unit.as_deref().unwrap_or("°"), page.decimals.or(Some(0)));
    let (own, rest) = if area.height >= 31 && area.width < area.height * 2 {
        let own = area.above(area.y + (area.height - 22).min(area.height * 2 / 5));
        (own, area.below(own.bottom() + 1 + area.height / 30))
    } else if area.width >= 90 {
        let own = area.left_of(area.x + (area.width * 2 / 5).min(area.height * 3));
        (own, area.right_of(own.right() + 3))
    } else {
        return pen.take_turns([true, false], |pen, is_first| match is_first {
            true => arrangement::draw(pen, &present, area),
            false => draw_outlooks(pen, area),
        });
    };
    arrangement::draw(pen, &present, own);
    draw_outlooks(pen, rest);
}

/// What is not yet past, and how many entries make three hours where they are less than that apart.
fn entries<'a>(pen: &Pen<'a>) -> (Vec<Entry<'a>>, usize) {
    let outlooks = pen.page.forecast.iter().flatten();
    let mut outlooks: Vec<(ZonedDateTime, &Outlook)> =
        outlooks.map(|outlook| (outlook.datetime.resolve(&pen.now), outlook)).collect();
    outlooks.sort_by_key(|(time, _)| time.timestamp());
    let hours = outlooks.get(..2).map_or(24, |pair| pair[1].0.duration_since(&pair[0].0).as_hours());
    let is_daily = hours >= 20;
    outlooks.retain(|(time, _)| {
        if is_daily { time.date() >= pen.now.date() } else { time.duration_since(&pen.now).as_mins() > -30 }
    });
    let entry = |(time, outlook): (ZonedDateTime, &'a Outlook)| {
        let names = if is_daily {
            let name = pen.translator.date(time.date(), DateStyle::Weekday).replace('.', "");
            // Some languages start every day's name with the same word.
            let brief = if name.is_ascii() || name.chars().count() <= 3 {
                name.chars().take(2).collect()
            } else {
                name.clone()
            };
            let initial = name.chars().take(if name.is_ascii() { 1 } else { 2 }).collect();
            [name, brief, initial]
        } else {
            let unit = Some(pen.translator.word(Word::Hours)).filter(|unit| unit.len() == 1).unwrap_or("h");
            [time.strftime("%H:%M").to_string(), format!("{}{unit}", time.hour()), time.hour().to_string()]
        };
        let whole = |degrees: f32| {
            Number { value: degrees.clamp(-999.0, 999.0).into(), decimals: 0, mark: '.' }.rounded(0)
        };
        let high_color = outlook.temperature.and_then(|degrees| threshold_color(pen, degrees.into()));
        Entry {
            names,
            condition: outlook.condition.as_deref().filter(|name| !name.trim().is_empty()),
            high: outlook.temperature.map_or(NO_VALUE.into(), whole),
            high_color: high_color.unwrap_or(pen.palette.ink),
            low: outlook.templow.map(whole),
        }
    };
    (outlooks.into_iter().take(3 * MOST_SHOWN).map(entry).collect(), (3 / hours.max(1)).max(1) as usize)
}

/// The cell that shows the most, and how many of it fit side by side.
fn choose(pen: &Pen, entries: &[Entry], area: Rect) -> Option<(Cell, usize)> {
    let (has_lows, mut best) = (entries.iter().any(|entry| entry.low.is_some()), None);
    for cap in pen.caps((area.height / 2).min(15)) {
        let [name, initial] = [1, 2].map(|brevity| {
            let names = entries.iter().map(|entry| pen.run(&entry.names[brevity], name_cap(cap)));
            names.fold((0, 0), |most, run| (run.width.max(most.0), run.ascent.max(most.1)))
        });
        let numbers =
            entries.iter().flat_map(|entry| entry.low.iter().chain([&entry.high])).map(String::as_str);
        let number_width = numbers.chain(["88"]).map(|number| pen.run(number, cap).width).max().unwrap_or(0);
        for &icon in pen.icon_sides().iter().filter(|&&icon| (cap..=cap * 7 / 2).contains(&icon)) {
            for shape in [Shape::Column, Shape::Beside, Shape::Line, Shape::Corner] {
                for has_low in [has_lows, false] {
                    let name = if shape == Shape::Corner { initial } else { name };
                    let cell = Cell { shape, icon, cap, has_low, name, number_width };
                    let ((width, height), gap) = (
                        cell.size(),
                        2 + i32::from(shape != Shape::Column) + icon / 16 + 2 * i32::from(pen.is_fine()),
                    );
                    let count =
                        (((area.width + gap) / (width + gap)) as usize).min(entries.len()).min(MOST_SHOWN);
                    let growth = |size: i32, least: f32| (size as f32 / least).ln();
                    let has_degrees = count as i32
                        * (Cell { number_width: number_width + cap * 3 / 4, ..cell }.size().0 + gap)
                        <= area.width + gap;
                    let score = 2.5 * f32::from(has_degrees)
                        + 12.0 * growth(count.min(4) as i32, 1.0)
                        + 5.0 * growth(icon, 8.0)
                        + 5.0 * growth(cap, 5.0)
                        + f32::from(has_low) * 5.0
                        + f32::from(shape == Shape::Column)
                        - f32::from(shape == Shape::Corner) * 5.0;
                    if count > 0 && height <= area.height && best.is_none_or(|(known, _)| score > known) {
                        // More than four are shown only where they have air.
                        let airy = ((area.width + gap) / (width + 2 * gap + 1)) as usize;
                        best = Some((score, (cell, count.min(airy.max(4)))));
                    }
                }
            }
        }
    }
    best.map(|(_, choice)| choice)
}

fn name_cap(cap: i32) -> i32 {
    if cap >= 10 { 7 } else { 5 }
}

fn draw_outlooks(pen: &mut Pen, area: Rect) {
    let (entries, widest_step) = entries(pen);
    if entries.is_empty() {
        pen.warn("the forecast has nothing that is still to come; send a newer one".into());
        return pen.line(NO_VALUE, 10, area, Align::Center, pen.label_color);
    }
    let Some((cell, count)) = choose(pen, &entries, area) else {
        pen.leave_out("the forecast's icons".into());
        let days: Vec<String> = entries
            .iter()
            .take(FEWEST_SHOWN)
            .map(|entry| format!("{} {}°", entry.names[1], entry.high))
            .collect();
        return pen.line(&days.join("  "), 7, area, Align::Center, pen.palette.ink);
    };
    if !cell.has_low && entries.iter().any(|entry| entry.low.is_some()) {
        pen.leave_out("the lowest temperatures".into());
    }
    let shown = if count == 1 { FEWEST_SHOWN } else { count };
    let step = ((entries.len() - 1) / (shown - 1)).clamp(1, widest_step);
    let shown: Vec<&Entry> = entries.iter().step_by(step).take(shown).collect();
    let places = flex::evenly(area, Direction::Across, 1, count);
    let narrowest = places.iter().map(|place| place.width).min().unwrap_or(0);
    let spare = narrowest - cell.size().0 - i32::from(count > 1);
    // Whole names and degree signs come where all entries have room for them.
    let widest_name =
        shown.iter().map(|entry| pen.run(&entry.names[0], name_cap(cell.cap)).width).max().unwrap_or(0);
    let degree = pen.run("8°", cell.cap).width - pen.run("8", cell.cap).width;
    let fuller = |cell: Cell| {
        (cell.size().0 <= narrowest - if count > 1 { (cell.cap + 1) / 4 } else { 0 }).then_some(cell)
    };
    let with_degree =
        fuller(Cell { number_width: cell.number_width + degree, ..cell }).filter(|_| spare >= 0);
    let cell = with_degree.unwrap_or(cell);
    let with_name = fuller(Cell { name: (widest_name, cell.name.1), ..cell });
    pen.take_turns(shown.chunks(count), |pen, entries| {
        for (entry, &place) in entries.iter().zip(&places) {
            let name = &entry.names
                [if with_name.is_some() { 0 } else { 1 + usize::from(cell.shape == Shape::Corner) }];
            draw_entry(
                pen,
                entry,
                name,
                if with_degree.is_some() { "°" } else { "" },
                with_name.unwrap_or(cell),
                place,
            );
        }
    });
}

fn draw_entry(pen: &mut Pen, entry: &Entry, name: &str, degree: &str, cell: Cell, place: Rect) {
    let (Cell { icon, cap, .. }, (width, height)) = (cell, cell.size());
    let gap = 1 + ((place.height - height) / 5).min(2);
    let room = place.centred(
        width,
        height + if cell.shape == Shape::Column { (gap - 1) * (2 + i32::from(cell.has_low)) } else { 0 },
    );
    let name = pen.run(name, name_cap(cap));
    let high = pen.run(&format!("{}{degree}", entry.high), cap);
    let low = entry.low.as_ref().filter(|_| cell.has_low).map(|low| pen.run(&format!("{low}{degree}"), cap));
    let centre = |width: i32| room.x + (room.width - width + 1) / 2;
    let middle = |height: i32| room.y + (room.height + height) / 2;
    // The icon's corner, then the left edge and the baseline of the name and of the temperature.
    let (corner, name_at, high_at) = match cell.shape {
        Shape::Column => {
            let top = room.y + cell.name.1 + gap;
            (
                (centre(icon), top),
                (centre(name.width), room.y + cell.name.1),
                (centre(high.width), top + icon + gap + cap),
            )
        }
        Shape::Beside => {
            let (x, bottom) = (room.x + icon + 1, middle(cell.name.1 + 2 + cap));
            ((room.x, middle(icon) - icon), (x, bottom - cap - 2), (x, bottom))
        }
        Shape::Corner => (
            (room.right() - icon, room.y),
            (room.x, room.y + (icon + cell.name.1) / 2),
            (centre(cell.numbers_width()), room.bottom()),
        ),
        Shape::Line => {
            let x = room.x + cell.name.0 + 2;
            ((x, middle(icon) - icon), (room.x, middle(cell.name.1)), (x + icon + 2, middle(cap)))
        }
    };
    if let Some(condition) = entry.condition {
        pen.icon(condition, Rect::new(corner.0, corner.1, icon, icon));
    }
    pen.put(&name, name_at.0, name_at.1, pen.label_color);
    pen.put(&high, high_at.0, high_at.1, entry.high_color);
    match low {
        Some(low) if cell.shape == Shape::Column => {
            pen.put(&low, centre(low.width), high_at.1 + gap + cap, LOW_COLOR)
        }
        Some(low) => pen.put(&low, high_at.0 + cell.numbers_width() - low.width, high_at.1, LOW_COLOR),
        None => {}
    }
}
