//! The kinds of part. A new kind is one file here and one row in `KINDS`.

mod agenda;
mod clock_face;
mod countdown;
mod energy;
mod forecast;
mod gauge;
mod group;
mod history;
mod list;
mod plain;
mod playing;
mod prices;
mod rain;
mod value;

pub use agenda::Event;
pub use clock_face::ClockFace;
pub use energy::Energy;
pub use forecast::Outlook;
pub use gauge::{Gauge, GaugeKey};
pub use list::ListEntry;
pub use playing::Playing;
pub use value::Threshold;

use super::pen::Pen;
use crate::render::page::Page;
use crate::render::page::shapes::Rect;

/// A width and a height.
type Extent = (i32, i32);

struct Kind {
    /// The key that asks for it.
    key: &'static str,
    is_asked_for: fn(&Page) -> bool,
    /// The smallest rooms in which it shows all that it has. It takes any room, and warns of what it drops.
    sizes: fn(&Pen) -> Vec<Extent>,
    draw: fn(&mut Pen, Rect),
}

/// The first that a page asks for is the one drawn.
static KINDS: [Kind; 15] = [
    group::PARTS,
    group::ROWS,
    group::COLUMNS,
    playing::KIND,
    forecast::KIND,
    rain::KIND,
    prices::KIND,
    energy::KIND,
    agenda::KIND,
    list::KIND,
    countdown::KIND,
    clock_face::KIND,
    gauge::KIND,
    history::KIND,
    value::KIND,
];

fn asked_for(page: &Page) -> impl Iterator<Item = &'static Kind> {
    KINDS.iter().filter(|kind| (kind.is_asked_for)(page))
}

/// Whether the page is of one of these kinds, not only an icon and a text.
pub fn is_needed(page: &Page) -> bool {
    asked_for(page).next().is_some()
}

pub fn is_plain_value(page: &Page) -> bool {
    asked_for(page).next().is_some_and(|kind| kind.key == value::KIND.key) && page.progress.is_none()
}

fn kind_of(page: &Page) -> &'static Kind {
    let is_clock = page.tells_time() && !page.has_fixed_layout();
    asked_for(page).next().unwrap_or(if is_clock { &clock_face::KIND } else { &plain::KIND })
}

fn sizes(pen: &Pen) -> Vec<Extent> {
    (kind_of(pen.page).sizes)(pen)
}

pub fn draw(pen: &mut Pen, area: Rect) {
    let (page, kind) = (pen.page, kind_of(pen.page));
    // A value, its gauge and its chart are also keys of the other kinds.
    for other in asked_for(page).skip(1).filter(|other| !["value", "chart"].contains(&other.key)) {
        pen.warn(format!(
            "{} is left out, since the page also has {}; put the two in parts",
            other.key, kind.key
        ));
    }
    if kind.key != plain::KIND.key && (page.font.is_some() || page.size.is_some()) {
        pen.warn(format!("font and size have no effect with {}; use text with them", kind.key));
    }
    (kind.draw)(pen, area);
}
