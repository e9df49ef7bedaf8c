//! What comes next: appointments, or bin day.

use jiff::ZonedDateTime;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Kind, group};
use crate::render::Rgb;
use crate::render::language::{DateStyle, Word};
use crate::render::page::IconSource;
use crate::render::page::parts::arrangement;
use crate::render::page::parts::card::Card;
use crate::render::page::parts::flex::{self, Direction};
use crate::render::page::parts::pen::Pen;
use crate::render::page::parts::reading::{NO_VALUE, Reading};
use crate::render::page::parts::writing::CONDENSED;
use crate::render::page::shapes::Rect;
use crate::render::page::time::{Time, day_name, time_name};

const USUAL_COLOR: Rgb = Rgb([255, 170, 50]);
/// Where fewer fit at once, they take turns up to this many.
const FEWEST_SHOWN: usize = 3;
/// Two small lines and the gap to the next entry.
const ENTRY_HEIGHT: i32 = 14;
const ENTRY_WIDTH: i32 = 60;

pub const KIND: Kind =
    Kind { key: "agenda", is_asked_for: |page| page.agenda.is_some(), sizes: |_| vec![(40, 13)], draw };

/// An appointment.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Event {
    /// A date alone is all day.
    start: Time,
    /// Without it, the entry leaves at the end of its day, or a quarter of an hour after its time.
    #[serde(skip_serializing_if = "Option::is_none")]
    end: Option<Time>,
    #[serde(default, alias = "text", alias = "title")]
    pub summary: String,
    /// Of its time.
    #[serde(skip_serializing_if = "Option::is_none")]
    color: Option<Rgb>,
    /// An icon's name.
    #[serde(skip_serializing_if = "Option::is_none")]
    icon: Option<String>,
}

impl Event {
    pub fn anchor(&mut self, now: &ZonedDateTime) {
        self.end.iter_mut().chain([&mut self.start]).for_each(|time| time.anchor(now));
    }

    fn is_over(&self, now: &ZonedDateTime) -> bool {
        match (self.start, self.end) {
            // Calendars end a day's entry at the start of the next.
            (Time::Day(day), end) => day < now.date() && end.is_none_or(|end| end.resolve(now) <= *now),
            (_, Some(end)) => end.resolve(now) <= *now,
            (start, None) => now.duration_since(&start.resolve(now)).as_mins() >= 15,
        }
    }

    /// With the day's name for `Tomorrow`, if only that fits `width`.
    fn when_within(&self, pen: &Pen, width: i32) -> String {
        let (usual, start) = (self.when(pen), self.start.resolve(&pen.now));
        let day = pen.translator.date(start.date(), DateStyle::Weekday);
        let brief = usual.replace(pen.translator.word(Word::Tomorrow), &day);
        let fits = |text: &str| pen.run(text, CONDENSED).width <= width;
        if !fits(&usual) && fits(&brief) { brief } else { usual }
    }

    fn when(&self, pen: &Pen) -> String {
        let (start, today) = (self.start.resolve(&pen.now), pen.now.date());
        match self.start {
            Time::Day(day) => day_name(day.max(today), today, &pen.translator),
            _ if start <= pen.now => pen.translator.word(Word::Now).into(),
            _ => time_name(&start, today, &pen.translator),
        }
    }
}

fn draw(pen: &mut Pen, area: Rect) {
    let page = pen.page;
    let mut events: Vec<&Event> =
        page.agenda.iter().flatten().filter(|event| !event.is_over(&pen.now)).collect();
    events.sort_by_cached_key(|event| event.start.resolve(&pen.now).timestamp());
    if events.is_empty() {
        let mut reading = Reading::of_text(pen, NO_VALUE, "888");
        reading.icon.get_or_insert(IconSource::Name("calendar".into()));
        reading.color = pen.label_color;
        return arrangement::draw(pen, &reading, area);
    }
    pen.redraw_every(60);
    let area = group::below_heading(pen, area, 2 * ENTRY_HEIGHT - 2);
    let (direction, most) = match area.width >= 2 * ENTRY_WIDTH && area.height < 3 * ENTRY_HEIGHT {
        true => (Direction::Across, area.width / ENTRY_WIDTH),
        false => (Direction::Down, (area.height + 2) / (ENTRY_HEIGHT + area.height / 12)),
    };
    let at_once = (most.max(1) as usize).min(events.len());
    events.truncate(if at_once >= FEWEST_SHOWN { at_once } else { FEWEST_SHOWN.next_multiple_of(at_once) });
    let places = flex::evenly(area, direction, 2, at_once);
    let is_alone = events.len() == 1;
    pen.take_turns(events.chunks(at_once), |pen, events| {
        for (event, &place) in events.iter().zip(&places) {
            let own_icon = event.icon.clone().filter(|name| !name.trim().is_empty()).map(IconSource::Name);
            let card = Card {
                icon: own_icon.or_else(|| page.icon_source().cloned()),
                color: event.color.unwrap_or(USUAL_COLOR),
                small: &event.when_within(pen, if place.height > 10 { place.width } else { 0 }),
                large: event.summary.trim(),
                small_is_first: true,
                is_alone,
            };
            card.draw(pen, place);
        }
    });
}
