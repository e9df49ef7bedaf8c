//! Clock faces.

use std::f32::consts::TAU;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Kind, value};
use crate::render::language::DateStyle;
use crate::render::page::parts::arrangement::{self, Plan};
use crate::render::page::parts::flex::{self, Direction};
use crate::render::page::parts::pen::Pen;
use crate::render::page::parts::reading::Reading;
use crate::render::page::parts::writing::SMALLEST;
use crate::render::page::shapes::{self, Rect};
use crate::render::page::{Page, TimeFormat, clock};
use crate::render::text::Align;
use crate::render::{Frame, Panel, Rgb};

const ACCENT: Rgb = Rgb([255, 70, 50]);
const SMALLEST_DIAL: i32 = 11;

pub const KIND: Kind = Kind {
    key: "face",
    is_asked_for: |page| {
        page.face.is_some() || page.tells_time() && (value::KIND.is_asked_for)(page) && page.value.is_none()
    },
    sizes: |pen| match pen.page.face.unwrap_or_default() {
        ClockFace::Digital => value::sizes(pen, &reading(pen), 2),
        ClockFace::Week => value::sizes(pen, &reading(pen), 4),
        ClockFace::Calendar => vec![(32, 9), (20, 22)],
        ClockFace::Analog | ClockFace::Stacked => vec![(20, 20)],
    },
    draw,
};

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum ClockFace {
    #[default]
    Digital,
    #[serde(alias = "analogue")]
    Analog,
    /// With a bar that marks the day of the week.
    Week,
    /// With a tear-off calendar.
    Calendar,
    /// The hours over the minutes.
    Stacked,
}

/// The time, with the date as its note. A page with a date alone has that as its value.
fn reading(pen: &Pen) -> Reading {
    let page = pen.page;
    let wants_clock = page.face.is_some() && page.clock == TimeFormat::default();
    let formats = Page {
        clock: if wants_clock { TimeFormat::Usual(true) } else { page.clock.clone() },
        date: page.date.clone(),
        language: pen.translator.0.clone(),
        ..Page::default()
    };
    let times =
        clock::read(&formats, &pen.now).map_err(|error| pen.warn(error.to_string())).unwrap_or_default();
    times.stale_after.into_iter().for_each(|delay| pen.redraw_in(delay));
    let Some(time) = times.texts.first().and_then(|spellings| spellings.first()) else {
        return Reading::of_value(pen, "", "", None);
    };
    let without_half = |text: &str| {
        ["AM", "PM", "am", "pm"].iter().fold(text, |text, half| text.trim_end_matches(half)).trim().to_owned()
    };
    let widest =
        time.samples.iter().map(|sample| without_half(sample)).max_by_key(|sample| pen.run(sample, 7).width);
    let (text, sample) =
        (without_half(&time.text), widest.unwrap_or_default().replace(|c: char| c.is_ascii_digit(), "8"));
    let mut reading = Reading::of_text(pen, &text, &sample);
    reading.unit = time.text.trim().strip_prefix(&text).unwrap_or_default().trim().into();
    reading.notes = times.texts.get(1).into_iter().flatten().map(|date| date.text.clone()).collect();
    if reading.label.is_empty() {
        reading.label = page.plain_text().trim().into();
    }
    reading
}

fn draw(pen: &mut Pen, area: Rect) {
    let reading = reading(pen);
    let is_too_narrow = pen.run(&reading.sample, SMALLEST).width > area.width && reading.sample == "88:88";
    match pen.page.face.unwrap_or_default() {
        ClockFace::Analog => draw_analog(pen, &reading, area),
        ClockFace::Week => draw_week(pen, &reading, area),
        ClockFace::Calendar if !is_too_narrow => draw_calendar(pen, &reading, area),
        ClockFace::Calendar => pen.take_turns([true, false], |pen, is_first| match is_first {
            true => draw_time(pen, &reading, area),
            false => draw_day(pen, area),
        }),
        ClockFace::Stacked if area.width < area.height * 2 => draw_stacked(pen, &reading, area),
        ClockFace::Digital | ClockFace::Stacked => draw_time(pen, &reading, area),
    }
}

fn draw_time(pen: &mut Pen, reading: &Reading, area: Rect) {
    match Plan::choose(pen, &[reading], area.width, area.height) {
        None if area.height > 2 * SMALLEST => draw_stacked(pen, reading, area),
        plan => arrangement::draw_as(pen, reading, plan, area),
    }
}

/// Writes the label or the date under a face where there is room, and returns the rest.
fn above_caption(pen: &mut Pen, reading: &Reading, mut area: Rect) -> Rect {
    let fits = |text: &&String| pen.run(text, SMALLEST).width <= area.width;
    let date = reading.notes.iter().find(fits).or(reading.notes.last());
    for caption in date.into_iter().chain(Some(&reading.label).filter(|label| !label.is_empty())) {
        let height = pen.run(caption, SMALLEST).ascent + 1;
        if area.height - height < 22 {
            pen.leave_out(crate::input::quoted(&caption.replace('\u{a0}', " ")));
            continue;
        }
        pen.line(caption, SMALLEST, area.below(area.bottom() - height), Align::Center, pen.label_color);
        area = area.above(area.bottom() - height - 1 - area.height / 32);
    }
    area
}

fn draw_stacked(pen: &mut Pen, reading: &Reading, area: Rect) {
    let area = above_caption(pen, reading, area);
    let text = reading.text();
    let (hours, minutes) = text.split_once(':').unwrap_or((text, ""));
    let rows = flex::evenly(area, Direction::Down, 1 + area.height / 32, 2);
    let lowest = rows.iter().map(|row| row.height).min().unwrap_or(0);
    let cap = pen
        .caps(lowest)
        .find(|&cap| pen.run(&minutes.replace(|c: char| c.is_ascii_digit(), "8"), cap).width <= area.width);
    let (cap, gap) = (cap.unwrap_or(SMALLEST), 1 + area.height / 32);
    let both = area.centred(area.width, (2 * cap + gap + cap / 10).min(area.height));
    let second_color = pen.page.label_color.unwrap_or(Rgb([255, 170, 50]));
    pen.line(hours, cap, Rect { height: cap, ..both }.within(area), Align::Center, reading.color);
    pen.line(minutes, cap, both.below(both.bottom() - cap).within(area), Align::Center, second_color);
}

fn draw_week(pen: &mut Pen, reading: &Reading, area: Rect) {
    let pitch = ((area.width + 1) / 7).min(area.height / 2 + 2).min(14);
    let (thickness, has_letters) = ((area.height / 16).clamp(1, 3), pitch >= 7 && area.height >= 28);
    let letters = if has_letters { SMALLEST + 3 } else { 0 };
    let gap = 1 + area.height / 20;
    if pitch < 2 || area.height < SMALLEST + 2 {
        pen.leave_out("the week bar".into());
        return draw_time(pen, reading, area);
    }
    // On a square panel the time and the bar stay together in the middle.
    let is_bare = reading.notes.is_empty() && reading.label.is_empty() && reading.icon.is_none();
    let area = area.centred(
        area.width,
        if is_bare && area.width >= 20 { area.height.min(area.width * 5 / 8) } else { area.height },
    );
    let bar = area.below(area.bottom() - thickness).centred(pitch * 7 - 1, thickness);
    draw_time(pen, reading, area.above(bar.y - letters - gap));
    let today = pen.now.weekday().since(pen.translator.first_weekday());
    for day in 0..7 {
        let (is_today, place) =
            (day == today, Rect { x: bar.x + i32::from(day) * pitch, width: pitch - 1, ..bar });
        let color =
            if is_today { pen.page.label_color.unwrap_or(ACCENT) } else { pen.faint(pen.palette.ink) };
        // One colour has no grey, so the other days are dots.
        pen.fill(if pen.is_mono() && !is_today { place.centred(1, thickness) } else { place }, color);
        if has_letters {
            let date =
                pen.now.date().saturating_add(jiff::SignedDuration::from_hours(24 * i64::from(day - today)));
            let name = pen.translator.date(date, DateStyle::Weekday);
            // Chinese names start with the word for week.
            let initial =
                if name.starts_with(['周', '週']) { name.chars().last() } else { name.chars().next() };
            let run =
                pen.run(&initial.into_iter().flat_map(char::to_uppercase).collect::<String>(), SMALLEST);
            if run.width < pitch {
                pen.put(
                    &run,
                    place.x + (place.width - run.width + 1) / 2,
                    bar.y - 2 + (run.ascent > 6) as i32,
                    if is_today { pen.palette.ink } else { pen.label_color },
                );
            }
        }
    }
}

fn draw_calendar(pen: &mut Pen, reading: &Reading, area: Rect) {
    let (day, time) = if area.width * 2 >= area.height * 3 {
        let day = area.left_of(area.x + (area.height + 1).min(area.width / 3).max(9));
        (day, area.right_of(day.right() + 1 + area.width / 48))
    } else {
        let day = area.above(area.y + area.height * 9 / 16);
        (day, area.below(day.bottom() + 1 + area.height / 32))
    };
    draw_day(pen, day);
    draw_time(pen, reading, time);
}

/// A sheet of a tear-off calendar.
fn draw_day(pen: &mut Pen, area: Rect) {
    let height = area.height.min(area.width);
    let sheet = area.centred(area.width.min(height + 1), height);
    let month = pen.translator.date(pen.now.date(), DateStyle::Month).replace('.', "").to_uppercase();
    let name = pen.run(&month, SMALLEST);
    let has_month = height >= 24 && name.width + 2 <= sheet.width;
    let head =
        Rect { height: if has_month { (name.ascent + 2).max(height / 4) } else { height / 4 }, ..sheet };
    let (body, number) = (sheet.below(head.bottom()), pen.now.day().to_string());
    let air = if height >= 12 { 2 } else { 1 };
    let cap = pen
        .caps(body.height - air)
        .find(|&cap| pen.run("88", cap).width <= body.width - 2)
        .unwrap_or(SMALLEST);
    let (is_mono, ink) = (pen.is_mono(), pen.palette.ink);
    if is_mono {
        pen.fill(head, ink);
    } else {
        let radius = if pen.is_fine() { 2.0 * pen.shared.zoom as f32 } else { 0.0 };
        let head_height = head.height * pen.shared.zoom;
        pen.graphic(sheet, move |frame, area| {
            shapes::rounded(frame, Rect { height: area.height * 3 / 4, ..area }, radius, ACCENT);
            shapes::rounded(frame, area.below(area.y + head_height), radius, Rgb([235; 3]));
            shapes::fill(
                frame,
                area.below(area.y + head_height).above(area.y + area.height * 3 / 4),
                Rgb([235; 3]),
            );
        });
    }
    if has_month {
        pen.line(&month, SMALLEST, head, Align::Center, if is_mono { pen.palette.paper } else { Rgb::WHITE });
    }
    pen.line(&number, cap, body, Align::Center, if is_mono { ink } else { Rgb::BLACK });
}

fn draw_analog(pen: &mut Pen, reading: &Reading, area: Rect) {
    let side = area.width.min(area.height);
    if side < SMALLEST_DIAL {
        pen.leave_out("a dial".into());
        return draw_time(pen, reading, area);
    }
    let mut room = area.left_of(area.x + side);
    if area.width - side >= 22 {
        draw_time(pen, reading, area.right_of(room.right() + 2));
    } else {
        room = above_caption(pen, reading, area);
    }
    // A dial of an odd size has a pixel in its middle.
    let side = room.width.min(room.height);
    let side = if pen.is_fine() { side } else { side - 1 + side % 2 };
    let minutes = f32::from(pen.now.hour()) * 60.0 + f32::from(pen.now.minute());
    let colors =
        [pen.label_color, pen.faint(pen.label_color), reading.color, ACCENT].map(|color| pen.shown(color));
    let dial = Dial { minutes, colors, panel: pen.palette.panel };
    pen.redraw_every(60);
    pen.graphic(room.centred(side, side), move |frame, area| dial.paint(frame, area));
}

struct Dial {
    minutes: f32,
    /// Of the hour marks, the lesser marks, the hour hand and the minute hand.
    colors: [Rgb; 4],
    panel: Panel,
}

impl Dial {
    fn paint(&self, frame: &mut Frame, area: Rect) {
        let ([mark, lesser, hour, minute], radius) = (self.colors, area.width as f32 / 2.0);
        let is_fine = self.panel == Panel::Lcd;
        // `turn` is from 0 to 1 round the dial; `from` and `to` are shares of its radius.
        let mut ray = |turn: f32, from: f32, to: f32, thickness: f32, color: Rgb| {
            // On LEDs only the hands of a large dial are smooth. They start at the middle.
            let is_smooth = is_fine || self.panel == Panel::Led && area.width >= 28 && from == 0.0;
            let half = if is_smooth { (radius * thickness).max(0.6) } else { 0.5 };
            let (sin, cos) = (turn * TAU).sin_cos();
            let at = |share: f32| {
                (
                    area.x as f32 + radius + sin * share * (radius - half - 0.1),
                    area.y as f32 + radius - cos * share * (radius - half - 0.1),
                )
            };
            let pixel = |(x, y): (f32, f32)| (x as i32, y as i32);
            match is_smooth {
                true => shapes::stroke(frame, at(from), at(to), half, color),
                false => shapes::line(frame, pixel(at(from)), pixel(at(to)), color),
            }
        };
        for step in (0..60).filter(|step| step % 5 == 0 || self.panel == Panel::Lcd) {
            let turn = step as f32 / 60.0;
            match step {
                _ if step % 15 == 0 => ray(turn, if area.width >= 20 { 0.88 } else { 1.0 }, 1.0, 0.022, hour),
                _ if step % 5 == 0 => ray(
                    turn,
                    if is_fine || area.width >= 48 { 0.93 } else { 1.0 },
                    1.0,
                    0.016,
                    if area.width >= 20 { mark } else { lesser },
                ),
                _ => ray(turn, 0.97, 1.0, 0.007, lesser),
            }
        }
        ray(self.minutes / 60.0, 0.0, 0.78, 0.026, minute);
        ray(self.minutes / 720.0, 0.0, 0.52, 0.05, hour);
        ray(0.0, 0.0, 0.0, 0.07, hour);
    }
}
