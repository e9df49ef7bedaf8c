//! The keys of `settings` and `moodlight`.

use std::time::Duration;

use jiff::{Timestamp, fmt::strtime, tz::TimeZone};
use serde_json::Value;

use super::fields::{self, Fields, Reading, color, flag, number, seconds};
use super::{effects, page};
use crate::awtrix::preferences::{Preferences, TRANSITIONS};
use crate::command::{Percent, Problem, Seconds};
use crate::render::{Rgb, Transition};

/// For hardware and built-in apps that we lack.
const WITHOUT_EFFECT: [&str; 19] = [
    "ABRI",
    "CCORRECTION",
    "CTEMP",
    "BLOCKN",
    "VOL",
    "HUM",
    "TEMP",
    "BAT",
    "WD",
    "SOM",
    "CEL",
    "TEMP_COL",
    "HUM_COL",
    "BAT_COL",
    "CHCOL",
    "CBCOL",
    "CTCOL",
    "WDCA",
    "WDCI",
];
const MAX_FORMAT_LEN: usize = 64;

/// What is `None` keeps its value.
#[derive(Debug, Default, PartialEq)]
pub struct Change {
    pub brightness: Option<Percent>,
    pub power: Option<bool>,
    pub rotates: Option<bool>,
    pub time_app: Option<bool>,
    pub date_app: Option<bool>,
    pub preferences: Preferences,
}

pub fn change(keys: &mut Fields) -> Change {
    let idle: Vec<_> = WITHOUT_EFFECT.into_iter().filter(|key| keys.take(key).is_some()).collect();
    if !idle.is_empty() {
        keys.warnings.add(format!("without effect here: {}", idle.join(", ")));
    }
    Change {
        brightness: keys.get("BRI", brightness),
        power: keys.get("MATP", flag),
        rotates: keys.get("ATRANS", flag),
        time_app: keys.get("TIM", flag),
        date_app: keys.get("DAT", flag),
        preferences: Preferences {
            uppercase: keys.get("UPPERCASE", flag),
            duration: keys.get("ATIME", seconds).flatten(),
            scroll_speed: keys.get("SSPEED", page::scroll_speed).flatten(),
            color: keys.get("TCOL", color),
            overlay: keys.get("OVERLAY", effects::overlay),
            calendar: keys.get("TMODE", number).map(|mode| (1.0..=4.0).contains(&mode)),
            // A space there stands for a blinking colon.
            time_format: keys
                .get("TFORMAT", format)
                .map(|format| format.replace(" %M", ":%M").replace(" %S", ":%S")),
            date_format: keys.get("DFORMAT", format),
            time_color: keys.get("TIME_COL", color),
            date_color: keys.get("DATE_COL", color),
            transition: keys.get("TEFF", transition),
            transition_duration: keys.get("TSPEED", transition_duration),
        },
    }
}

#[derive(Debug, PartialEq)]
pub struct Mood {
    pub color: Rgb,
    pub brightness: Option<Percent>,
}

pub fn mood(keys: &mut Fields) -> Result<Mood, Problem> {
    let (warmth, color) = (keys.get("kelvin", fields::positive).flatten(), keys.get("color", color));
    let brightness = keys.get("brightness", brightness);
    let color = warmth.map(white_at).or(color).or(brightness.map(|_| Rgb::WHITE));
    let color = color
        .ok_or_else(|| Problem::invalid("give color, kelvin or brightness; an empty payload ends it"))?;
    Ok(Mood { color, brightness })
}

/// From 0 to 255. Only 0 is dark.
fn brightness(value: &Value) -> Reading<Percent> {
    let level = number(value)?.clamp(0.0, 255.0);
    Ok(Percent(((level / 2.55).round() as u8).max((level > 0.0).into())))
}

fn transition(value: &Value) -> Reading<Transition> {
    let known =
        number(value).ok().filter(|&index| index >= 0.0).and_then(|index| TRANSITIONS.get(index as usize));
    known.map(|(_, transition)| *transition).ok_or("a number from 0 to 10")
}

/// From milliseconds. 0 would stand for the default, so the least is 1.
fn transition_duration(value: &Value) -> Reading<Seconds> {
    Ok(Seconds(Duration::from_millis(number(value)?.clamp(1.0, 5000.0) as u64)))
}

fn format(value: &Value) -> Reading<String> {
    let format = fields::text(value)?;
    let sample = Timestamp::UNIX_EPOCH.to_zoned_datetime(TimeZone::UTC);
    let usable =
        format.len() <= MAX_FORMAT_LEN && format.contains('%') && strtime::format(&format, &sample).is_ok();
    if usable { Ok(format) } else { Err("a strftime format such as \"%H:%M\"") }
}

/// Roughly the colour of a black body.
fn white_at(kelvin: f64) -> Rgb {
    const POINTS: [(f64, Rgb); 7] = [
        (1000.0, Rgb([255, 56, 0])),
        (2000.0, Rgb([255, 137, 18])),
        (3000.0, Rgb([255, 180, 107])),
        (4500.0, Rgb([255, 219, 186])),
        (6600.0, Rgb::WHITE),
        (10_000.0, Rgb([204, 219, 255])),
        (40_000.0, Rgb([155, 188, 255])),
    ];
    // Mixing saturates: a step that lies below `kelvin` is taken whole, and one above it not at all.
    POINTS.iter().zip(&POINTS[1..]).fold(POINTS[0].1, |color, (&(from, _), &(to, next))| {
        color.mix(next, ((kelvin - from) / (to - from) * 255.0) as u8)
    })
}
