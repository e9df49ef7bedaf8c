//! A value with its label, unit and icon: what most kinds show in large type.

use jiff::Timestamp;

use super::pen::Pen;
use super::writing::{Run, SMALLEST};
use crate::input::quoted;
use crate::render::Rgb;
use crate::render::media::Fit;
use crate::render::page::IconSource;
use crate::render::page::shapes::Rect;
use crate::render::page::steady::Room;
use crate::render::page::time::{Time, time_name};
use crate::render::text::{Align, Number, Spelling};

pub const NO_VALUE: &str = "--";
const MAX_DECIMALS: u8 = 6;
/// A briefer spelling that is further than this share from the value is only a last resort.
const FAIR_ERROR: f64 = 0.05;
const USUAL_ROOM: Room = Room { digits: 3, has_mark: true, has_sign: false };

/// Where the unit goes.
#[derive(Clone, Copy, PartialEq)]
pub enum UnitPlace {
    Beside,
    /// Only the degree sign of `°C`.
    Degree,
    Below,
    Nowhere,
}

#[derive(Clone)]
pub struct Reading {
    pub label: String,
    pub icon: Option<IconSource>,
    /// The whole value first. Never empty.
    pub spellings: Vec<Spelling>,
    pub number: Option<Number>,
    /// Takes the room that the value is likely to need. The layout depends on this, not on the value.
    pub sample: String,
    /// Takes less room, for where the value must be shortened or scrolled.
    pub brief_sample: Option<String>,
    pub unit: String,
    /// A further small line, in one or more spellings.
    pub notes: Vec<String>,
    pub color: Rgb,
}

impl Reading {
    /// The page's label and icon, with a text that is shown as it is.
    pub fn of_text(pen: &Pen, text: &str, sample: &str) -> Self {
        let page = pen.page;
        let image = page.image.clone().filter(|_| page.fit == Fit::Contain).map(IconSource::Picture);
        Self {
            label: page.label.as_deref().unwrap_or_default().trim().into(),
            icon: image.or_else(|| page.icon_source().cloned()),
            spellings: vec![Spelling { digits: text.into(), multiplier: "" }],
            number: None,
            sample: sample.into(),
            brief_sample: None,
            unit: String::new(),
            notes: Vec::new(),
            color: pen.palette.ink,
        }
    }

    /// `written` is a number, a time, a word, or one of the words for no value.
    pub fn of_value(pen: &Pen, written: &str, unit: &str, decimals: Option<u8>) -> Self {
        let (written, unit) = (written.trim(), unit.trim());
        let is_missing =
            ["", "unavailable", "unknown", "none", "null", "nan"].contains(&&*written.to_lowercase());
        let number = parse(written);
        if number.is_none() && !is_missing {
            return Self { unit: unit.into(), ..Self::of_word(pen, written) };
        }
        let (mark, decimals) =
            (pen.translator.decimal_mark(), decimals.map(|given| given.min(MAX_DECIMALS).into()));
        let number =
            number.map(|number| Number { mark, decimals: decimals.unwrap_or(number.decimals), ..number });
        let likely = likely_room(unit, decimals);
        let needed = number.map_or(likely, |number| needed_room(number, unit, likely, decimals.is_some()));
        let identity = (&pen.page.label, unit, decimals, format!("{:?}", pen.page.icon));
        let room = pen.shared.sources.memory.room(identity, needed, pen.now.timestamp());
        let mut reading = Self::of_text(pen, NO_VALUE, &room.sample(mark));
        reading.brief_sample = (room.digits > USUAL_ROOM.digits).then(|| USUAL_ROOM.sample(mark));
        reading.unit = unit.into();
        reading.number = number;
        match number {
            Some(number) => {
                reading.spellings = number.spellings();
                reading.color = threshold_color(pen, number.value).unwrap_or(reading.color);
            }
            None => reading.color = pen.palette.paper.mix(pen.label_color, 170),
        }
        reading
    }

    fn of_word(pen: &Pen, written: &str) -> Self {
        let text = written.parse::<Timestamp>().map_or(written.to_owned(), |timestamp| {
            pen.redraw_every(3600);
            time_name(&Time::Exact(timestamp).resolve(&pen.now), pen.now.date(), &pen.translator)
        });
        let sample = text.replace(|character: char| character.is_ascii_digit(), "8");
        Self { brief_sample: Some("888".into()), ..Self::of_text(pen, &text, &sample) }
    }

    /// The value in full.
    pub fn text(&self) -> &str {
        &self.spellings[0].digits
    }

    pub fn value(&self) -> Option<f64> {
        self.number.map(|number| number.value)
    }

    pub fn is_word(&self) -> bool {
        self.number.is_none() && self.spellings[0].digits != NO_VALUE && self.brief_sample.is_some()
    }

    /// The value and the unit that follows it.
    pub fn row(&self, pen: &Pen, digits: &str, multiplier: &str, cap: i32, place: UnitPlace) -> Row {
        let unit = match place {
            UnitPlace::Beside => &self.unit,
            UnitPlace::Degree if self.unit.starts_with('°') => "°",
            UnitPlace::Degree => &self.unit,
            UnitPlace::Below | UnitPlace::Nowhere => "",
        };
        let is_raised = unit.starts_with('°') && multiplier.is_empty();
        let unit_cap = if unit == "°" && is_raised { cap.min(small_cap(cap) * 2) } else { small_cap(cap) };
        let (value, unit) = (pen.run(digits, cap), pen.run(&format!("{multiplier}{unit}"), unit_cap));
        let gap = if unit.width == 0 { 0 } else { (cap / 8).max(1) };
        let rise = if is_raised { (cap - unit.ascent).max(0) } else { 0 };
        Row { value, unit, gap, rise }
    }

    /// Writes the value in `slot`, in the fullest spelling that fits.
    pub fn write(&self, pen: &mut Pen, slot: Rect, baseline: i32, cap: i32, place: UnitPlace, align: Align) {
        let is_fair = |spelling: &&Spelling| {
            self.number.is_none_or(|number| {
                (spelling.value() - number.value).abs() <= number.value.abs() * FAIR_ERROR
            }) || **spelling == self.spellings[0]
        };
        let fitting = |cap: i32, spelling: &Spelling| {
            let row = self.row(pen, &spelling.digits, spelling.multiplier, cap, place);
            (row.width() <= slot.width).then(|| (row, spelling.clone()))
        };
        let smallest = if self.is_word() { cap } else { SMALLEST };
        let mut caps = pen.caps(cap).filter(|&cap| cap >= smallest);
        let found = caps.find_map(|cap| {
            self.spellings.iter().filter(is_fair).find_map(|spelling| fitting(cap, spelling))
        });
        let found = found.or_else(|| self.spellings.iter().find_map(|spelling| fitting(smallest, spelling)));
        let whole = &self.spellings[0].digits;
        let Some((row, spelling)) = found else {
            let unit = if matches!(place, UnitPlace::Beside | UnitPlace::Degree) { &self.unit } else { "" };
            return pen.line(format!("{whole} {unit}").trim(), cap, slot, align, self.color);
        };
        if spelling != self.spellings[0] {
            let shown = spelling.digits + spelling.multiplier;
            pen.warn(format!(
                "{} shows as \"{shown}\" for lack of room; set decimals, or use a larger unit",
                quoted(whole)
            ));
        }
        let x = slot.x + align.indent(slot.width - row.width());
        pen.put(&row.value, x, baseline, self.color);
        if row.unit.width > 0 {
            let is_part_of_value = !spelling.multiplier.is_empty() || row.unit.ascent > small_cap(cap) + 1;
            let color = if is_part_of_value { self.color } else { pen.palette.paper.mix(self.color, 190) };
            pen.put(&row.unit, x + row.value.width + row.gap, baseline - row.rise, color);
        }
    }
}

pub struct Row {
    value: Run,
    unit: Run,
    gap: i32,
    /// How far the unit's baseline is above the value's.
    rise: i32,
}

impl Row {
    pub fn width(&self) -> i32 {
        self.value.width + self.gap + self.unit.width
    }

    pub fn ascent(&self) -> i32 {
        self.value.ascent.max(self.unit.ascent + self.rise)
    }

    pub fn descent(&self) -> i32 {
        self.value.descent.max(self.unit.descent - self.rise)
    }
}

/// The size of the unit beside a value of `cap` pixels.
pub fn small_cap(cap: i32) -> i32 {
    match cap {
        ..15 => SMALLEST,
        15..20 => 7,
        20..25 => 9,
        25..40 => 10,
        _ => 15,
    }
}

/// The colour of the highest threshold that `value` has reached.
pub fn threshold_color(pen: &Pen, value: f64) -> Option<Rgb> {
    let thresholds =
        pen.page.thresholds.iter().flatten().map(|step| (step.from.unwrap_or(f64::MIN), step.color));
    thresholds.filter(|(from, _)| *from <= value).max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, color)| color)
}

/// A long tail of decimals is what arithmetic left, not what was measured, so three figures of it are kept.
fn parse(written: &str) -> Option<Number> {
    let scientific = || written.parse().ok().filter(|value: &f64| value.abs() < 1e15);
    let number =
        Number::parse(written).or_else(|| Some(Number { value: scientific()?, decimals: 15, mark: '.' }))?;
    if number.decimals <= 4 {
        return Some(number);
    }
    let decimals = (2.0 - number.value.abs().log10().floor()).clamp(0.0, MAX_DECIMALS.into()) as usize;
    let rounded = Number { mark: '.', ..number }.rounded(decimals);
    Number::parse(if decimals > 0 { rounded.trim_end_matches('0').trim_end_matches('.') } else { &rounded })
}

fn likely_room(unit: &str, decimals: Option<usize>) -> Room {
    let known = Room::likely(unit).filter(|_| unit != "%" || decimals.is_some());
    let room = Room { has_sign: false, ..known.unwrap_or(USUAL_ROOM) };
    let whole = room.digits - usize::from(room.has_mark);
    match decimals {
        None => room,
        Some(0) if unit.starts_with('°') => Room { digits: whole, has_mark: false, has_sign: true },
        Some(0) => Room { has_mark: false, ..room },
        Some(decimals) => Room { digits: whole + decimals, has_mark: true, ..room },
    }
}

/// Power keeps its room and turns to kilowatts. Other readings in a known unit give up their decimals first.
fn needed_room(number: Number, unit: &str, likely: Room, keeps_decimals: bool) -> Room {
    let decimals = if keeps_decimals || Room::likely(unit).is_none() { number.decimals } else { 0 };
    let digits = if unit == "W" { 0 } else { number.whole_digits() + decimals };
    Room { digits: likely.digits.max(digits), ..likely }
}
