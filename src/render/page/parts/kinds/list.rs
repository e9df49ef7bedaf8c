//! Lines of text, each with a tick or a value. What does not fit at once comes in turns.

use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::Value;

use super::{Kind, group};
use crate::render::Rgb;
use crate::render::page::is_default;
use crate::render::page::keys::{read, read_foreign};
use crate::render::page::parts::flex::{self, Direction};
use crate::render::page::parts::pen::{Pen, VerticalAlign};
use crate::render::page::parts::writing::{NARROWEST_WINDOW, SMALLEST};
use crate::render::page::shapes::Rect;
use crate::render::text::Align;

const BULLET_COLOR: Rgb = Rgb([255, 170, 50]);
const DONE_COLOR: Rgb = Rgb([40, 205, 70]);

pub const KIND: Kind = Kind {
    key: "list",
    is_asked_for: |page| page.list.is_some(),
    sizes: |pen| vec![(32, 7 * pen.page.list.as_ref().map_or(1, Vec::len).clamp(1, 4) as i32)],
    draw,
};

/// A line, or only its text.
#[derive(Clone, Debug, Default, PartialEq, Serialize, JsonSchema)]
#[schemars(extend("type" = ["object", "string", "number"]))]
pub struct ListEntry {
    /// Also called `summary`.
    #[serde(default)]
    pub text: String,
    /// Written at the right.
    #[serde(default, skip_serializing_if = "is_default")]
    #[schemars(extend("type" = ["string", "number"]))]
    pub value: String,
    /// It is greyed and struck through. Home Assistant's `"status": "completed"` does the same.
    #[serde(default, skip_serializing_if = "is_default")]
    done: bool,
    /// Of its value, or else of its bullet.
    #[serde(skip_serializing_if = "is_default")]
    color: Option<Rgb>,
}

impl<'de> Deserialize<'de> for ListEntry {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(Default, Deserialize)]
        #[serde(default)]
        struct Keys {
            #[serde(alias = "summary", alias = "label")]
            text: String,
            value: String,
            done: bool,
            status: String,
            color: Option<Rgb>,
        }
        let entry = Value::deserialize(deserializer)?;
        if !entry.is_object() {
            return Ok(Self { text: read(&entry)?, ..Self::default() });
        }
        let Keys { text, value, done, status, color } = read_foreign(&entry)?;
        if text.is_empty() && value.is_empty() {
            return Err(serde::de::Error::missing_field("text"));
        }
        Ok(Self { text, value, done: done || status == "completed", color })
    }
}

/// The measures that all lines share.
#[derive(Clone, Copy)]
struct Type {
    cap: i32,
    ascent: i32,
    height: i32,
    /// The side of a bullet, or 0.
    bullet: i32,
}

impl Type {
    fn indent(self) -> i32 {
        if self.bullet > 0 { self.bullet + 1 + self.cap / 6 } else { 0 }
    }

    fn pitch(self) -> i32 {
        self.height + 1
    }
}

fn draw(pen: &mut Pen, area: Rect) {
    let entries: Vec<&ListEntry> = pen
        .page
        .list
        .iter()
        .flatten()
        .filter(|entry| !(entry.text.trim().is_empty() && entry.value.is_empty()))
        .collect();
    let area = group::below_heading(pen, area, if area.width >= 56 { 7 } else { 13 });
    if entries.is_empty() {
        let side = pen.icon_sides().iter().copied().find(|&side| side <= area.width.min(area.height).min(32));
        return side.into_iter().for_each(|side| pen.icon("check", area.centred(side, side)));
    }
    let has_bullets = area.width >= 28 && entries.iter().all(|entry| entry.value.is_empty());
    let measured = |cap: i32| {
        let runs =
            entries.iter().flat_map(|entry| [&entry.text, &entry.value]).map(|text| pen.run(text, cap));
        let (ascent, descent) =
            runs.fold((0, 0), |most, run| (run.ascent.max(most.0), run.descent.max(most.1)));
        Type { cap, ascent, height: ascent + descent, bullet: if has_bullets { (cap + 3) / 4 } else { 0 } }
    };
    // How many columns of whole entries fit.
    let columns = |style: &Type| {
        let width = |entry: &&ListEntry| {
            let value = pen.run(&entry.value, style.cap).width;
            pen.run(&entry.text, style.cap).width + value + value.min(3)
        };
        let widest = entries.iter().map(width).max().unwrap_or(0) + style.indent();
        ((area.width + style.cap) / (widest + style.cap)) as usize
    };
    let rows = |style: &Type| ((area.height + 1) / style.pitch()) as usize;
    let needed = if area.height < 13 { 1 } else { entries.len() };
    let style =
        pen.caps(area.height.min(10)).map(measured).find(|style| rows(style) * columns(style) >= needed);
    let style = style.unwrap_or_else(|| measured(SMALLEST));
    let most_rows = rows(&style).max(1);
    let each = entries.len().div_ceil(entries.len().div_ceil(most_rows * columns(&style).max(1)));
    let places = flex::evenly(area, Direction::Across, style.cap, each.div_ceil(most_rows));
    let rows = each.div_ceil(places.len().max(1));
    let pitch = ((area.height + 1) / rows as i32).min(style.pitch() + style.cap / 2).max(style.pitch());
    let spare = area.height - pitch * (rows as i32 - 1) - style.height;
    let is_headed = pen.page.label.is_some() && pen.page.valign == VerticalAlign::Middle && rows > 1;
    let top = area.y + if is_headed { spare.clamp(0, 1) } else { pen.page.valign.indent(spare) };
    pen.take_turns(entries.chunks(each), |pen, entries| {
        for (entries, &place) in entries.chunks(rows).zip(&places) {
            for (entry, row) in entries.iter().zip(0..) {
                draw_entry(
                    pen,
                    entry,
                    style,
                    Rect { y: top + row * pitch, height: style.height, ..place }.within(area),
                );
            }
        }
    });
}

fn draw_entry(pen: &mut Pen, entry: &ListEntry, style: Type, row: Rect) {
    let ink = if entry.done { pen.palette.paper.mix(pen.label_color, 150) } else { pen.palette.ink };
    let (middle, mut room) =
        (row.y + style.ascent - (style.cap + 1) / 2, row.right_of(row.x + style.indent()));
    if style.bullet > 0 {
        let color = if entry.done { DONE_COLOR } else { entry.color.unwrap_or(BULLET_COLOR) };
        pen.fill(Rect::new(row.x, middle - (style.bullet - 1) / 2, style.bullet, style.bullet), color);
    }
    let (value, mut text) = (pen.run(&entry.value, style.cap), entry.text.trim().to_owned());
    let text_width = pen.run(&text, style.cap).width;
    if value.width > 0
        && value.width + 2 + text_width.min(NARROWEST_WINDOW) <= room.width
        && value.height() <= row.height
    {
        pen.put(
            &value,
            room.right() - value.width,
            row.y + style.ascent,
            entry.color.unwrap_or(BULLET_COLOR),
        );
        room = room.left_of(room.right() - value.width - 2);
    } else if value.width > 0 {
        text = format!("{text} {}", entry.value);
    }
    let run = pen.run(&text, style.cap);
    let place = Rect { y: row.y + style.ascent - run.ascent, height: run.height(), ..room }.within(room);
    pen.line(&text, style.cap, place, Align::Left, ink);
    if entry.done {
        let (color, zoom) = (pen.shown(ink), pen.shared.zoom);
        pen.graphic(Rect::new(room.x, middle, run.width.min(room.width), 1), move |frame, area| {
            crate::render::page::shapes::fill(frame, area.inset(0, zoom / 3), color);
        });
    }
}
