//! Bounds on a page, so that none takes long to draw or much memory to keep.

use super::parts::Series;
use super::{Drawing, IconSource, Page};
use crate::render::RenderError;

const CHARACTERS: usize = 4096;
const DRAWINGS: usize = 2048;
const DRAWN_PICTURES: usize = 16;
const DRAWN_FONTS: usize = 8;
const CHART_VALUES: usize = 2048;
const PARTS: usize = 256;
pub const DEPTH: usize = 8;
/// In a forecast, an agenda, a list or a series.
pub const ENTRIES: usize = 512;
/// Over all parts of a page.
const ALL_CHARACTERS: usize = 16_384;
const PART_PICTURES: usize = 16;
const GRADIENT_COLORS: usize = 64;
pub const FORMAT_BYTES: usize = 128;
/// Either side of zero, for the positions and lengths in `draw`.
pub const COORDINATE: usize = 4096;
/// Summed over a drawing: about eighteen 480x480 screens.
pub const PAINTED_PIXELS: usize = 1 << 22;
pub const STRIP_WIDTH: u16 = 8192;

pub fn at_most(most: usize, found: usize, what: &str) -> Result<(), RenderError> {
    if found <= most {
        return Ok(());
    }
    Err(RenderError::OverLimit(format!("{what}: {found} is over the limit of {most}; use less")))
}

pub fn check(page: &Page) -> Result<(), RenderError> {
    let mut pages = vec![page];
    let mut level = 0..1;
    for _ in 0..=DEPTH {
        let children: Vec<&Page> = pages[level].iter().flat_map(|page| page.children()).collect();
        level = pages.len()..pages.len() + children.len();
        pages.extend(children);
    }
    if !level.is_empty() {
        return Err(RenderError::OverLimit(format!(
            "parts are nested deeper than the limit of {DEPTH}; use fewer levels"
        )));
    }
    if pages.len() - 1 > PARTS {
        return Err(RenderError::OverLimit(format!(
            "the page has more parts than the limit of {PARTS}; use fewer"
        )));
    }
    pages.iter().try_for_each(|page| check_own_keys(page))?;
    let has_picture = |page: &&&Page| {
        page.image.is_some() || matches!(page.icon, Some(IconSource::Picture(_))) || !page.draw.is_empty()
    };
    at_most(PART_PICTURES, pages.iter().filter(has_picture).count(), "parts with a picture or a drawing")?;
    at_most(
        ALL_CHARACTERS,
        pages.iter().flat_map(|page| page.own_texts()).map(|text| text.chars().count()).sum(),
        "characters in all parts",
    )
}

fn check_own_keys(page: &Page) -> Result<(), RenderError> {
    let lists = [
        ("thresholds", page.thresholds.as_ref().map(Vec::len)),
        ("forecast", page.forecast.as_ref().map(Vec::len)),
        ("agenda", page.agenda.as_ref().map(Vec::len)),
        ("list", page.list.as_ref().map(Vec::len)),
        ("rain", page.rain.as_ref().map(Series::len)),
        ("prices", page.prices.as_ref().map(Series::len)),
    ];
    if let Some((key, _)) = lists.into_iter().find(|(_, count)| count.is_some_and(|count| count > ENTRIES)) {
        return Err(RenderError::OverLimit(format!(
            "{key} has more entries than the limit of {ENTRIES}; use fewer"
        )));
    }
    let spans = page.text.iter().flat_map(|text| &text.0);
    at_most(CHARACTERS, spans.clone().map(|span| span.text.chars().count()).sum(), "characters of text")?;
    at_most(CHARACTERS, spans.count(), "spans of text")?;
    at_most(
        CHART_VALUES,
        page.chart.as_ref().map_or(0, |chart| chart.0.values.len()),
        "values in the chart",
    )?;
    at_most(GRADIENT_COLORS, page.gradient.len(), "colours in the gradient")?;
    at_most(DRAWINGS, page.draw.len(), "entries in draw")?;

    let (mut characters, mut pictures, mut fonts) = (0, 0, Vec::new());
    for drawing in &page.draw {
        at_most(COORDINATE, drawing.reach(), "a coordinate or length in draw")?;
        match drawing {
            Drawing::Text(label) => {
                characters += label.text.chars().count();
                fonts.extend(label.font.as_ref().filter(|font| !fonts.contains(font)));
            }
            Drawing::Icon(_) | Drawing::Image(_) | Drawing::Qr(_) => pictures += 1,
            _ => {}
        }
    }
    at_most(CHARACTERS, characters, "characters of text in draw")?;
    at_most(DRAWN_FONTS, fonts.len(), "fonts in draw")?;
    at_most(DRAWN_PICTURES, pictures, "icons, images and QR codes in draw")
}
