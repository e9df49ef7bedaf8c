//! The time and the date as text, and when that text next changes.

use std::time::Duration;

use jiff::ZonedDateTime;
use jiff::fmt::strtime;

use super::{Page, TimeFormat, limits};
use crate::input::quoted;
use crate::render::RenderError;
use crate::render::language::{DateStyle, Translator};

/// Each usual format has a shorter or stacked form, for panels that the first does not fit.
const USUAL_CLOCK: [Format; 2] = [Format::Strftime("%H:%M"), Format::Strftime("%H\n%M")];
const USUAL_DATE: [Format; 2] =
    [Format::Date(DateStyle::WeekdayDayAndMonth), Format::Date(DateStyle::DayAndMonth)];

#[derive(Clone, Copy)]
enum Format<'a> {
    Strftime(&'a str),
    Date(DateStyle),
}

/// One spelling of the time or the date.
#[derive(Clone)]
pub struct TimeText {
    pub text: String,
    /// The same in each month and on each day of the week. Empty for a page with a fixed layout.
    pub samples: Vec<String>,
}

#[derive(Default)]
pub struct Readings {
    /// For the clock and then the date, where shown: its spellings, the preferred one first.
    pub texts: Vec<Vec<TimeText>>,
    pub stale_after: Option<Duration>,
}

pub fn in_page_zone(page: &Page, now: &ZonedDateTime) -> Result<ZonedDateTime, RenderError> {
    let Some(name) = page.time_zone.as_deref().map(str::trim).filter(|name| !name.is_empty()) else {
        return Ok(now.clone());
    };
    now.in_tz(name).map_err(|_| {
        let name = quoted(name);
        RenderError::Invalid(format!("{name} is not a known time zone; use a name such as \"Europe/Paris\""))
    })
}

/// The time until the clock next shows a multiple of `seconds`, which divides an hour.
pub fn until_next(seconds: u64, now: &ZonedDateTime) -> Duration {
    let into_hour = (now.minute() as u64 * 60 + now.second() as u64) * 1000 + now.millisecond() as u64;
    Duration::from_millis(seconds * 1000 - into_hour % (seconds * 1000))
}

pub fn read(page: &Page, now: &ZonedDateTime) -> Result<Readings, RenderError> {
    if !page.tells_time() {
        return Ok(Readings::default());
    }
    let formats = [formats(&page.clock, USUAL_CLOCK), formats(&page.date, USUAL_DATE)];
    let (now, translator) = (in_page_zone(page, now)?, Translator(page.language.clone()));
    let after = |seconds: u64| -> Result<Vec<String>, RenderError> {
        let time =
            (now.timestamp() + Duration::from_secs(seconds)).to_zoned_datetime(now.time_zone().clone());
        formats
            .iter()
            .filter_map(|formats| formats.first())
            .map(|&format| spell(format, &time, &translator))
            .collect()
    };
    // What changes twice running changes at every such step.
    let changes_every = |seconds| {
        Ok::<_, RenderError>(after(0)? != after(seconds)? && after(seconds)? != after(seconds * 2)?)
    };
    let step: u64 = if changes_every(1)? {
        1
    } else if changes_every(60)? {
        60
    } else {
        3600
    };
    let instants = if page.has_fixed_layout() { Vec::new() } else { sample_instants(&now) };
    let text = |&format: &Format| {
        let samples = instants.iter().filter_map(|time| spell(format, time, &translator).ok()).collect();
        Ok(TimeText { text: spell(format, &now, &translator)?, samples })
    };
    let shown = formats.iter().filter(|formats| !formats.is_empty());
    let texts =
        shown.map(|formats| formats.iter().map(text).collect()).collect::<Result<_, RenderError>>()?;
    Ok(Readings { texts, stale_after: Some(until_next(step, &now)) })
}

/// The 22nd of each month of 2026 falls on every day of the week, and these hours have two digits on any clock.
fn sample_instants(now: &ZonedDateTime) -> Vec<ZonedDateTime> {
    let instant = |month: i8| jiff::civil::date(2026, month, 22).at(10 + month % 2 * 12, 58, 58, 0);
    (1..=12).filter_map(|month| instant(month).to_zoned_datetime(now.time_zone().clone()).ok()).collect()
}

fn formats<'a>(format: &'a TimeFormat, usual: [Format<'a>; 2]) -> Vec<Format<'a>> {
    match format {
        TimeFormat::Usual(false) => Vec::new(),
        TimeFormat::Usual(true) => usual.into(),
        TimeFormat::Custom(format) => vec![Format::Strftime(format)],
    }
}

fn spell(format: Format, time: &ZonedDateTime, translator: &Translator) -> Result<String, RenderError> {
    let format = match format {
        Format::Date(style) => return Ok(translator.date(time.date(), style)),
        Format::Strftime(format) => format,
    };
    limits::at_most(limits::FORMAT_BYTES, format.len(), "bytes in a time format")?;
    strtime::format(translator.with_names(format, time.date()), time).map_err(|error| {
        RenderError::Invalid(format!(
            "{} is not a strftime format such as \"%H:%M\": {error}",
            quoted(format)
        ))
    })
}
