//! The time and the date as text, and when that text next changes.

use std::time::Duration;

use jiff::ZonedDateTime;
use jiff::fmt::strtime;

use super::{Page, TimeFormat, limits};
use crate::input::quoted;
use crate::render::RenderError;

/// Each usual format has a shorter or stacked form, for panels that the first does not fit.
const USUAL_CLOCK: [&str; 2] = ["%H:%M", "%H\n%M"];
const USUAL_DATE: [&str; 2] = ["%a %-d\u{a0}%b", "%-d %b"];

#[derive(Default)]
pub struct Readings {
    /// For the clock and then the date, where shown: its spellings, the preferred one first.
    pub texts: Vec<Vec<String>>,
    pub stale_after: Option<Duration>,
}

pub fn read(page: &Page, now: &ZonedDateTime) -> Result<Readings, RenderError> {
    let formats = [formats(&page.clock, USUAL_CLOCK), formats(&page.date, USUAL_DATE)];
    if formats.iter().all(Vec::is_empty) {
        return Ok(Readings::default());
    }
    let now = match page.time_zone.as_deref().map(str::trim).filter(|name| !name.is_empty()) {
        None => now.clone(),
        Some(name) => now.in_tz(name).map_err(|_| {
            let name = quoted(name);
            RenderError::Invalid(format!(
                "{name} is not a known time zone; use a name such as \"Europe/Paris\""
            ))
        })?,
    };
    let after = |seconds: u64| -> Result<Vec<Vec<String>>, RenderError> {
        let time =
            (now.timestamp() + Duration::from_secs(seconds)).to_zoned_datetime(now.time_zone().clone());
        let shown = formats.iter().filter(|formats| !formats.is_empty());
        shown.map(|formats| formats.iter().map(|format| spell(format, &time)).collect()).collect()
    };
    let texts = after(0)?;
    // What changes twice running changes at every such step.
    let changes_every =
        |seconds| Ok::<_, RenderError>(texts != after(seconds)? && after(seconds)? != after(seconds * 2)?);
    let step: u64 = if changes_every(1)? {
        1
    } else if changes_every(60)? {
        60
    } else {
        3600
    };
    let into_hour = (now.minute() as u64 * 60 + now.second() as u64) * 1000 + now.millisecond() as u64;
    Ok(Readings { texts, stale_after: Some(Duration::from_millis(step * 1000 - into_hour % (step * 1000))) })
}

fn formats<'a>(format: &'a TimeFormat, usual: [&'a str; 2]) -> Vec<&'a str> {
    match format {
        TimeFormat::Usual(false) => Vec::new(),
        TimeFormat::Usual(true) => usual.into(),
        TimeFormat::Custom(format) => vec![format],
    }
}

fn spell(format: &str, time: &ZonedDateTime) -> Result<String, RenderError> {
    limits::at_most(limits::FORMAT_BYTES, format.len(), "bytes in a time format")?;
    strtime::format(format, time).map_err(|error| {
        RenderError::Invalid(format!(
            "{} is not a strftime format such as \"%H:%M\": {error}",
            quoted(format)
        ))
    })
}
