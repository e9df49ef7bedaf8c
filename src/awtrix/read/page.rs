//! The keys of an app or a notification.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::fields::{self, Fields, Reading, choice, color, flag, is_true, list, number, positive, seconds};
use super::{draw, effects};
use crate::awtrix::MATRIX;
use crate::command::{Code, Problem, TimedPage, Timing};
use crate::input;
use crate::render::Rgb;
use crate::render::page::{Chart, ChartKind, ChartOptions, Drawing, IconScroll, IconSource};
use crate::render::page::{Pace, Page, Span, Text};
use crate::render::text::Align;

/// Characters; anything longer is a picture in base64.
const MAX_ICON_NAME_LEN: usize = 64;
/// Of characters, shapes and values. Within a page's own limits, so that a list of apps is
/// refused as a whole or not at all.
const MAX_PARTS: usize = 2048;
const MAX_GRADIENT_COLORS: usize = 64;
const PROGRESS_GREEN: Rgb = Rgb([0, 255, 0]);

/// A page before the display's preferences and the values of topics go into it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Design {
    pub card: TimedPage,
    /// `None` follows the preferences.
    pub uppercase: Option<bool>,
    /// At the end of its lifetime it gets a red frame, and stays.
    pub outstays: bool,
}

pub fn read(keys: &mut Fields) -> Result<Design, Problem> {
    let page = page(keys);
    check_size(&page)?;
    let repeat = keys.get("repeat", choice).filter(|&times| times > 0.0 && page.scroll != Some(false));
    let timing = Timing {
        duration: keys.get("duration", seconds).flatten(),
        lifetime: keys.get("lifetime", seconds).flatten(),
        repeat: repeat.map(|times| (times as u16).max(1)),
        // The firmware counts from 1 and its manual from 0, so both are the first place.
        position: keys.get("pos", number).filter(|&place| place >= 0.0).map(|place| (place - 1.0) as usize),
        hold: keys.get("hold", flag).unwrap_or(false),
        wake: keys.get("wakeup", flag).unwrap_or(false),
        replace: !keys.get("stack", flag).unwrap_or(true),
        ..Timing::default()
    };
    for without_effect in ["sound", "rtttl", "loopSound", "save", "clients"] {
        keys.take(without_effect);
    }
    Ok(Design {
        card: TimedPage { page, timing },
        uppercase: keys.get("textCase", choice).filter(|&case| case > 0.0).map(|case| case == 1.0),
        outstays: keys.get("lifetimeMode", flag).unwrap_or(false),
    })
}

fn page(keys: &mut Fields) -> Page {
    let mut page = Page {
        text: keys.get("text", text),
        color: keys.get("color", color),
        background: keys.get("background", color).filter(|&color| color != Rgb::BLACK),
        gradient: keys.get("gradient", gradient).unwrap_or_default(),
        rainbow: keys.get("rainbow", flag).unwrap_or(false),
        // `blinkText` is the time on and off together.
        blink: keys.get("blinkText", |ms| pace(ms, 2000.0)).unwrap_or_default(),
        fade: keys.get("fadeText", |ms| pace(ms, 1000.0)).unwrap_or_default(),
        align: if keys.get("center", flag) == Some(false) { Align::Left } else { Align::Center },
        text_offset: keys.get("textOffset", offset).unwrap_or(0),
        icon_offset: keys.get("iconOffset", offset).unwrap_or(0),
        scroll: keys.get("noScroll", flag).and_then(|still| still.then_some(false)),
        scroll_speed: keys.get("scrollSpeed", scroll_speed).flatten(),
        icon: keys.get("icon", icon).flatten(),
        icon_scroll: match keys.get("pushIcon", choice) {
            Some(1.0) => IconScroll::Once,
            Some(2.0) => IconScroll::EachPass,
            _ => IconScroll::Never,
        },
        progress: keys.get("progress", number).filter(|&done| done >= 0.0).map(|done| done.min(100.0) as f32),
        chart: chart(keys),
        draw: keys.take("draw").map(|entries| draw::read(entries, keys.warnings)).unwrap_or_default(),
        effect: effects::effect(keys),
        overlay: keys.get("overlay", effects::overlay).flatten(),
        ..Page::default()
    };
    let (done, track) = (keys.get("progressC", color), keys.get("progressBC", color));
    if page.progress.is_some() {
        (page.progress_color, page.progress_background) =
            (done.or(Some(PROGRESS_GREEN)), track.or(Some(Rgb::WHITE)));
    }
    if page.rainbow || !page.gradient.is_empty() {
        (page.blink, page.fade) = (Pace::Off, Pace::Off);
    }
    page.draw_on_top = keys.get("topText", flag) != Some(true) && !page.draw.is_empty();
    // Whoever gives coordinates counts on the matrix, and on letters that are 4 pixels apart.
    if !page.draw.is_empty() || page.text_offset != 0 || page.icon_offset != 0 {
        (page.canvas, page.font) = (Some(MATRIX), Some("tiny".into()));
    }
    page
}

fn check_size(page: &Page) -> Result<(), Problem> {
    let drawn = page.draw.iter().map(|drawing| match drawing {
        Drawing::Text(label) => label.text.chars().count(),
        _ => 0,
    });
    let counts = [
        ("characters of text", page.plain_text().chars().count()),
        ("fragments of text", page.text.as_ref().map_or(0, |text| text.0.len())),
        ("entries in draw", page.draw.len()),
        ("characters in draw", drawn.sum()),
        ("values in the chart", page.chart.as_ref().map_or(0, |chart| chart.0.values.len())),
    ];
    match counts.into_iter().find(|&(_, count)| count > MAX_PARTS) {
        Some((what, count)) => Err(Problem::new(
            Code::Limit,
            format!("{what}: {count} is over the limit of {MAX_PARTS}; use less"),
        )),
        None => Ok(()),
    }
}

fn text(value: &Value) -> Reading<Text> {
    let fragment = |fragment: &Value| {
        let Some(keys) = fragment.as_object() else {
            return Ok(Span { text: fields::text(fragment)?, color: None });
        };
        let find =
            |key| keys.iter().find(|(written, _)| written.eq_ignore_ascii_case(key)).map(|(_, value)| value);
        let text = fields::text(find("t").ok_or("fragments such as {\"t\":\"Hi\",\"c\":\"ff0000\"}")?)?;
        Ok(Span { text, color: find("c").and_then(|value| color(value).ok()) })
    };
    if value.is_array() { list(value, fragment) } else { fragment(value).map(|span| vec![span]) }.map(Text)
}

fn gradient(value: &Value) -> Reading<Vec<Rgb>> {
    let colors = list(value, color)?;
    if colors.len() == 1 || colors.len() > MAX_GRADIENT_COLORS { Err("two colours") } else { Ok(colors) }
}

fn pace(value: &Value, per_second: f64) -> Reading<Pace> {
    if is_true(value) {
        return Ok(Pace::Usual(true));
    }
    Ok(positive(value)?.map_or(Pace::Off, |ms| Pace::Seconds((ms / per_second).clamp(0.05, 60.0) as f32)))
}

fn offset(value: &Value) -> Reading<i16> {
    number(value).map(|pixels| pixels.clamp(-1024.0, 1024.0) as i16)
}

pub fn scroll_speed(value: &Value) -> Reading<Option<u16>> {
    Ok(positive(value)?.map(|percent| percent.clamp(10.0, 1000.0) as u16))
}

fn icon(value: &Value) -> Reading<Option<IconSource>> {
    let expected = "an icon's name, or a picture in base64";
    match fields::text(value)?.trim() {
        "" | "None" | "null" => Ok(None),
        url if url.contains("://") => Err(expected),
        picture if picture.chars().count() > MAX_ICON_NAME_LEN => {
            let source = input::from_value(&json!({ "base64": picture })).map_err(|_| expected)?;
            Ok(Some(IconSource::Picture(source)))
        }
        name => Ok(Some(IconSource::Name(name.to_owned()))),
    }
}

fn chart(keys: &mut Fields) -> Option<Chart> {
    let mut series = |key, kind| {
        let reading = |value: &Value| {
            Ok(number(value).ok().map(|level| level as f32).filter(|level| level.is_finite()))
        };
        let values = keys.get(key, |values| list(values, reading))?;
        (!values.is_empty()).then_some((values, kind))
    };
    let (bar, line) = (series("bar", ChartKind::Bar), series("line", ChartKind::Line));
    let (autoscale, background) = (keys.get("autoscale", flag).unwrap_or(true), keys.get("barBC", color));
    if bar.is_some() && line.is_some() {
        keys.warnings.add("line is ignored: a page has one chart, and this one also has bar".into());
    }
    let (values, kind) = bar.or(line)?;
    let below_zero = values.iter().flatten().any(|&level| level < 0.0);
    Some(Chart(ChartOptions {
        values,
        kind,
        min: (!autoscale || !below_zero).then_some(0.0),
        max: (!autoscale).then_some(MATRIX.height.into()),
        color: None,
        background: background.filter(|_| kind == ChartKind::Bar),
    }))
}
