//! What a player is playing, with its cover and a bar that moves by itself.

use std::time::Duration;

use jiff::ZonedDateTime;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Kind, gauge};
use crate::render::Rgb;
use crate::render::page::parts::card::Card;
use crate::render::page::parts::pen::Pen;
use crate::render::page::shapes::Rect;
use crate::render::page::time::Time;
use crate::render::page::{IconSource, is_default};

const BAR_COLOR: Rgb = Rgb([40, 205, 90]);
/// In seconds. Each drawing decodes the cover again.
const SHORTEST_TICK: f64 = 3.0;

pub const KIND: Kind =
    Kind { key: "playing", is_asked_for: |page| page.playing.is_some(), sizes: |_| vec![(48, 16)], draw };

/// A song or a film.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Playing {
    pub title: String,
    #[serde(skip_serializing_if = "is_default")]
    pub artist: String,
    /// How far it has come, in seconds.
    #[serde(skip_serializing_if = "is_default", deserialize_with = "crate::render::page::keys::or_left_out")]
    position: Option<f64>,
    /// How long it is, in seconds.
    #[serde(skip_serializing_if = "is_default", deserialize_with = "crate::render::page::keys::or_left_out")]
    duration: Option<f64>,
    /// When `position` was true; by default, when the page arrives.
    #[serde(skip_serializing_if = "is_default", deserialize_with = "crate::render::page::keys::or_left_out")]
    position_at: Option<Time>,
    /// The bar stands still.
    #[serde(skip_serializing_if = "is_default")]
    paused: bool,
}

impl Playing {
    pub fn anchor(&mut self, now: &ZonedDateTime) {
        self.position_at.get_or_insert(Time::SecondsFromNow(0.0)).anchor(now);
    }

    /// From 0 to 100. The page is drawn again when a bar of `width` has grown by a pixel.
    fn percent(&self, pen: &Pen, width: i32) -> Option<f32> {
        let duration = self.duration.filter(|&duration| duration > 0.0)?;
        let since =
            self.position_at.filter(|_| !self.paused).map(|at| pen.now.duration_since(&at.resolve(&pen.now)));
        let position = self.position.unwrap_or(0.0) + since.map_or(0.0, |since| since.as_secs_f64().max(0.0));
        if !self.paused && position < duration {
            pen.redraw_in(Duration::from_secs_f64(
                (duration / f64::from(width.max(1))).clamp(SHORTEST_TICK, 3600.0),
            ));
        }
        Some((position / duration * 100.0) as f32)
    }
}

fn draw(pen: &mut Pen, area: Rect) {
    let page = pen.page;
    let Some(playing) = page.playing.as_deref() else { return };
    let named = page
        .icon_source()
        .cloned()
        .unwrap_or(IconSource::Name(if playing.paused { "pause" } else { "music" }.into()));
    let percent = playing.percent(pen, area.width).or(page.progress);
    let thickness = if percent.is_some() { (area.height / 24).clamp(1, 3) } else { 0 };
    let is_wide = area.width * 2 >= area.height * 3;
    let side = match is_wide {
        true => area.height.min(area.width / 2),
        false => {
            (area.height - 14 - 2 * thickness - area.height / 8 * i32::from(area.height > 40)).min(area.width)
        }
    };
    let cover = page
        .image
        .clone()
        .filter(|_| side >= 8 && !pen.is_mono())
        .and_then(|image| pen.figure(&IconSource::Picture(image), side));
    let icon_side = pen.icon_sides().iter().copied().find(|&known| known <= side);
    let figure = cover.or_else(|| pen.figure(&named, icon_side?));
    if page.image.is_some() && (side < 8 || pen.is_mono()) {
        pen.leave_out("the cover".into());
    }
    let mut room = area;
    if let Some(figure) = figure {
        let place = if is_wide { Rect { width: side, ..area } } else { Rect { height: side, ..area } };
        pen.place(figure, place, pen.palette.ink);
        room = if is_wide {
            area.right_of(place.right() + 1 + side / 12)
        } else {
            area.below(place.bottom() + 1 + side / 24)
        };
    }
    if let Some(percent) = percent {
        let color = if playing.paused { pen.label_color } else { BAR_COLOR };
        gauge::draw_bar(pen, percent, color, room.below(room.bottom() - thickness));
        room = room.above(room.bottom() - thickness - (thickness + 1) / 2);
    }
    let (small, large) = (playing.artist.trim(), playing.title.trim());
    let card =
        Card { icon: None, color: pen.label_color, small, large, small_is_first: false, is_alone: true };
    card.draw_texts(pen, room, !is_wide);
}
