//! Pages: a small description, laid out to suit any panel.
//!
//! `compose` gathers what a page shows. `layout` places an icon and a text in one or more views, and
//! `parts` does so for values, forecasts and the other kinds, and for pages that hold pages. `paint`
//! paints a view at a moment, and `timeline` turns all that moves into one seamless loop.

mod brush;
mod chart;
mod clock;
mod compose;
mod drawing;
mod figure;
mod indicators;
mod keys;
mod layout;
mod limits;
mod overflow;
mod page_text;
mod paint;
mod parts;
mod scene;
mod shapes;
mod sketch;
mod steady;
#[cfg(test)]
pub mod testing;
#[cfg(test)]
mod tests;
mod time;
mod timeline;

use jiff::ZonedDateTime;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use chart::{Chart, ChartKind, ChartOptions};
#[cfg(test)]
pub use compose::render;
pub use compose::{Sources, render_from, strip};
pub use drawing::Drawing;
pub use indicators::{Indicator, with_indicators};
pub use keys::{IconScroll, IconSource, Pace, Span, Text, TimeFormat};
pub use parts::VerticalAlign;
use parts::{ClockFace, Energy, Event, Gauge, ListEntry, Outlook, Playing, Series, Threshold};
pub use steady::NumberMemory;
use time::Time;

use super::effects::{Effect, Overlay};
use super::language::Language;
use super::media::{Fit, ImageSource, ImageWithOptions, Quality};
use super::text::{self, Align};
use super::{Rgb, Size};

/// How a page looks.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Page {
    /// A string, a number, or a list of coloured spans.
    #[serde(skip_serializing_if = "is_default")]
    pub text: Option<Text>,
    /// Of the text, and of all else that names none. White, or black on a light background.
    #[serde(skip_serializing_if = "is_default")]
    pub color: Option<Rgb>,
    /// Black by default.
    #[serde(skip_serializing_if = "is_default")]
    pub background: Option<Rgb>,
    /// A name such as `mdi:washing-machine`, or a picture.
    #[serde(skip_serializing_if = "is_default", deserialize_with = "keys::or_left_out")]
    pub icon: Option<IconSource>,
    /// Fills the panel; with text, it takes the icon's place.
    #[serde(skip_serializing_if = "is_default", deserialize_with = "keys::or_left_out")]
    pub image: Option<ImageWithOptions>,
    /// With `cover` or `stretch`, the image lies behind the text.
    #[serde(skip_serializing_if = "is_default")]
    pub fit: Fit,
    /// A bar, from 0 to 100.
    #[serde(skip_serializing_if = "is_default", deserialize_with = "keys::or_left_out")]
    pub progress: Option<f32>,
    /// The bar's filled part.
    #[serde(skip_serializing_if = "is_default")]
    pub progress_color: Option<Rgb>,
    /// The bar's empty part.
    #[serde(skip_serializing_if = "is_default")]
    pub progress_background: Option<Rgb>,
    /// Values as bars or a line.
    #[serde(skip_serializing_if = "is_default", deserialize_with = "keys::or_left_out")]
    pub chart: Option<Chart>,
    /// Shows the time: true, or a strftime format.
    #[serde(skip_serializing_if = "is_default")]
    pub clock: TimeFormat,
    /// Shows the date: true, or a strftime format.
    #[serde(skip_serializing_if = "is_default")]
    pub date: TimeFormat,
    /// For the clock and the date, such as `Europe/Paris`.
    #[serde(skip_serializing_if = "is_default")]
    pub time_zone: Option<String>,
    /// tiny, compact, small, medium, narrow, bold, unicode, smooth, or a file in the media folder's `fonts/`.
    #[serde(skip_serializing_if = "is_default")]
    pub font: Option<String>,
    /// The height of a line of text, in pixels.
    #[serde(skip_serializing_if = "is_default")]
    pub size: Option<u16>,
    /// Of the text.
    #[serde(skip_serializing_if = "is_default")]
    pub align: Align,
    /// True always scrolls and false never does. By default only text that cannot fit moves.
    #[serde(skip_serializing_if = "is_default")]
    pub scroll: Option<bool>,
    /// In percent of the normal speed, from 10 to 1000.
    #[serde(skip_serializing_if = "is_default")]
    pub scroll_speed: Option<u16>,
    /// True has the bridge draw scrolling text, even where the panel could scroll it by itself.
    #[serde(skip_serializing_if = "is_default")]
    pub drawn: bool,
    /// Whether the icon leaves with scrolling text.
    #[serde(skip_serializing_if = "is_default")]
    pub icon_scroll: IconScroll,
    /// Moves the text right by this many pixels.
    #[serde(skip_serializing_if = "is_default")]
    pub text_offset: i16,
    /// Moves the icon right by this many pixels.
    #[serde(skip_serializing_if = "is_default")]
    pub icon_offset: i16,
    /// Seconds that the text is on, then as long off.
    #[serde(skip_serializing_if = "is_default")]
    pub blink: Pace,
    /// Seconds for the text to fade and return.
    #[serde(skip_serializing_if = "is_default")]
    pub fade: Pace,
    /// Colours run through the letters.
    #[serde(skip_serializing_if = "is_default")]
    pub rainbow: bool,
    /// Colours that the text passes through from left to right.
    #[serde(skip_serializing_if = "is_default")]
    pub gradient: Vec<Rgb>,
    /// Shapes at given coordinates, in order.
    #[serde(skip_serializing_if = "is_default")]
    pub draw: Vec<Drawing>,
    /// The drawing covers the text, not the text the drawing.
    #[serde(skip_serializing_if = "is_default")]
    pub draw_on_top: bool,
    /// A moving background.
    #[serde(skip_serializing_if = "is_default")]
    pub effect: Option<Effect>,
    /// Weather over the page.
    #[serde(skip_serializing_if = "is_default")]
    pub overlay: Option<Overlay>,
    /// A line round the edge.
    #[serde(skip_serializing_if = "is_default")]
    pub border_color: Option<Rgb>,
    /// Lays the page out at this size, then enlarges it by a whole factor.
    #[serde(skip_serializing_if = "is_default")]
    pub canvas: Option<Size>,
    /// Says what the value or the part is, in small type.
    #[serde(skip_serializing_if = "is_default", deserialize_with = "keys::or_left_out")]
    pub label: Option<String>,
    /// A number or a word, in large type. `unavailable` and `unknown` show as dashes.
    #[serde(skip_serializing_if = "is_default", deserialize_with = "keys::or_left_out")]
    #[schemars(extend("type" = ["string", "number", "boolean", "null"]))]
    pub value: Option<String>,
    /// Follows the value, in small type.
    #[serde(skip_serializing_if = "is_default", deserialize_with = "keys::or_left_out")]
    pub unit: Option<String>,
    /// Rounds the value to this many decimals, from 0 to 6.
    #[serde(skip_serializing_if = "is_default", deserialize_with = "keys::or_left_out")]
    pub decimals: Option<u8>,
    /// Of labels and other small type. Grey by default.
    #[serde(skip_serializing_if = "is_default", deserialize_with = "keys::or_left_out")]
    pub label_color: Option<Rgb>,
    /// Colours by the value.
    #[serde(skip_serializing_if = "is_default", deserialize_with = "keys::good_entries")]
    pub thresholds: Option<Vec<Threshold>>,
    /// Shows the value on a scale: true for 0 to 100, or an object.
    #[serde(skip_serializing_if = "is_default", deserialize_with = "keys::gauge")]
    #[schemars(with = "Option<parts::GaugeKey>")]
    pub gauge: Option<Gauge>,
    /// Several pages at once, in the rows, columns or turns that suit the panel.
    #[serde(skip_serializing_if = "is_default", deserialize_with = "keys::pages")]
    #[schemars(with = "Vec<keys::Part>")]
    pub parts: Vec<Page>,
    /// Several pages, one above the other.
    #[serde(skip_serializing_if = "is_default", deserialize_with = "keys::pages")]
    #[schemars(with = "Vec<keys::Part>")]
    pub rows: Vec<Page>,
    /// Several pages, side by side.
    #[serde(skip_serializing_if = "is_default", deserialize_with = "keys::pages")]
    #[schemars(with = "Vec<keys::Part>")]
    pub columns: Vec<Page>,
    /// The pixels between parts.
    #[serde(skip_serializing_if = "is_default", deserialize_with = "keys::or_left_out")]
    pub gap: Option<u8>,
    /// A part's share of the room; 1 by default.
    #[serde(skip_serializing_if = "is_default", deserialize_with = "keys::or_left_out")]
    pub weight: Option<f32>,
    /// Where a value or a list sits between top and bottom.
    #[serde(skip_serializing_if = "is_default", deserialize_with = "keys::or_left_out")]
    pub valign: VerticalAlign,
    /// The coming days or hours, in Home Assistant's shape.
    #[serde(skip_serializing_if = "is_default", deserialize_with = "keys::foreign_entries")]
    pub forecast: Option<Vec<Outlook>>,
    /// Millimetres an hour, for the coming hours.
    #[serde(skip_serializing_if = "is_default", deserialize_with = "keys::or_left_out")]
    pub rain: Option<Series>,
    /// Prices by the hour, from midnight.
    #[serde(skip_serializing_if = "is_default", deserialize_with = "keys::or_left_out")]
    pub prices: Option<Series>,
    /// The power that flows in a house.
    #[serde(skip_serializing_if = "is_default", deserialize_with = "keys::or_left_out")]
    pub energy: Option<Box<Energy>>,
    /// What comes next.
    #[serde(skip_serializing_if = "is_default", deserialize_with = "keys::foreign_entries")]
    pub agenda: Option<Vec<Event>>,
    /// Lines of text, each with a tick or a value if you like.
    #[serde(skip_serializing_if = "is_default", deserialize_with = "keys::good_entries")]
    pub list: Option<Vec<ListEntry>>,
    /// Counts down to this time.
    #[serde(skip_serializing_if = "is_default", deserialize_with = "keys::or_left_out")]
    pub until: Option<Time>,
    /// What a player is playing; `image` is its cover.
    #[serde(skip_serializing_if = "is_default", deserialize_with = "keys::or_left_out")]
    pub playing: Option<Box<Playing>>,
    /// A clock face.
    #[serde(skip_serializing_if = "is_default", deserialize_with = "keys::or_left_out")]
    pub face: Option<ClockFace>,
    /// For the names of days and months, the date order and the decimal mark, such as `de`.
    #[serde(skip_serializing_if = "is_default", deserialize_with = "keys::or_left_out")]
    pub language: Option<Language>,
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

impl Page {
    pub fn of_text(text: &str) -> Self {
        Self { text: Some(text.into()), ..Self::default() }
    }

    /// The text without its colours.
    pub fn plain_text(&self) -> String {
        self.text.iter().flat_map(|text| &text.0).map(|span| span.text.as_str()).collect()
    }

    /// All of its words and those of its parts, to tell an update from another page.
    pub fn wording(&self) -> String {
        self.own_texts().cloned().chain(self.children().map(Self::wording)).collect()
    }

    fn own_texts(&self) -> impl Iterator<Item = &String> {
        let spans = self.text.iter().flat_map(|text| &text.0).map(|span| &span.text);
        let own = [&self.label, &self.value, &self.unit].into_iter().flatten();
        let agenda = self.agenda.iter().flatten().map(|event| &event.summary);
        let list = self.list.iter().flatten().flat_map(|entry| [&entry.text, &entry.value]);
        let playing = self.playing.iter().flat_map(|playing| [&playing.title, &playing.artist]);
        spans.chain(own).chain(agenda).chain(list).chain(playing)
    }

    /// The text on one line, from left to right, each character with its colour.
    pub fn characters(&self) -> Vec<(char, Rgb)> {
        let letters = text::on_one_line(&self.text.as_ref().map(Text::letters).unwrap_or_default());
        letters.iter().map(|letter| (letter.character, letter.color.unwrap_or(self.ink()))).collect()
    }

    /// Whether the text is read from right to left, so that it should scroll to the right.
    pub fn is_right_to_left(&self) -> bool {
        self.text.as_ref().is_some_and(|text| text::is_right_to_left(&text.letters()))
    }

    /// Whether `characters` and `background` say all there is to it.
    pub fn is_text_only(&self) -> bool {
        let (text, language) = (self.text.clone(), self.language.clone());
        let (color, background) = (self.color, self.background);
        text.is_some() && *self == Self { text, color, background, language, ..Self::default() }
    }

    /// Every picture that the page names, so that URLs can be fetched before it is drawn.
    pub fn images_mut(&mut self) -> Vec<&mut ImageSource> {
        let icon = self.icon.as_mut().and_then(IconSource::picture_mut);
        let parts = self.parts.iter_mut().chain(&mut self.rows).chain(&mut self.columns);
        self.image
            .iter_mut()
            .map(|image| &mut image.source)
            .chain(icon)
            .chain(self.draw.iter_mut().filter_map(Drawing::picture_mut))
            .chain(parts.flat_map(Self::images_mut))
            .collect()
    }

    /// The quality that its picture asks for, or else the first that one of its parts does.
    pub fn quality(&self) -> Option<Quality> {
        let mut parts = self.parts.iter().chain(&self.rows).chain(&self.columns);
        self.image.as_ref().and_then(|image| image.options.quality).or_else(|| parts.find_map(Self::quality))
    }

    /// Takes out each picture for which `keep` is false.
    pub fn retain_images(&mut self, keep: &dyn Fn(&ImageSource) -> bool) {
        self.image.take_if(|image| !keep(&image.source));
        self.icon.take_if(|icon| icon.picture_mut().is_some_and(|image| !keep(image)));
        self.draw.retain_mut(|drawing| drawing.picture_mut().is_none_or(|image| keep(image)));
        for part in self.parts.iter_mut().chain(&mut self.rows).chain(&mut self.columns) {
            part.retain_images(keep);
        }
    }

    /// Fixes what counts from now, such as a countdown in seconds, so that drawing again does not restart it.
    pub fn anchor(&mut self, now: &ZonedDateTime) {
        self.until.iter_mut().for_each(|until| until.anchor(now));
        self.playing.iter_mut().for_each(|playing| playing.anchor(now));
        self.rain.iter_mut().for_each(|rain| rain.anchor(Time::Exact(now.timestamp()), now));
        self.prices.iter_mut().for_each(|prices| prices.anchor(Time::Day(now.date()), now));
        self.agenda.iter_mut().flatten().for_each(|event| event.anchor(now));
        for part in self.parts.iter_mut().chain(&mut self.rows).chain(&mut self.columns) {
            part.anchor(now);
        }
    }

    /// Whether `strip` shows all there is to it.
    pub fn fits_on_one_line(&self) -> bool {
        !parts::is_needed(self)
    }

    fn children(&self) -> impl Iterator<Item = &Self> {
        self.parts.iter().chain(&self.rows).chain(&self.columns)
    }

    /// Whoever gives coordinates, a canvas, a font or a size counts on every pixel staying where it is.
    fn has_fixed_layout(&self) -> bool {
        let has_font = self.font.as_ref().is_some_and(|name| !name.trim().is_empty());
        has_font || self.size.is_some_and(|size| size > 0) || self.canvas.is_some() || !self.draw.is_empty()
    }

    fn tells_time(&self) -> bool {
        self.clock != TimeFormat::default() || self.date != TimeFormat::default()
    }

    /// Templates give an empty name for no icon.
    fn icon_source(&self) -> Option<&IconSource> {
        self.icon.as_ref().filter(|icon| !matches!(icon, IconSource::Name(name) if name.trim().is_empty()))
    }

    /// What lies behind and over a page's parts.
    fn backdrop(&self) -> Self {
        Self {
            image: self.image.clone().filter(|_| self.fit != Fit::Contain && self.playing.is_none()),
            fit: self.fit,
            background: self.background,
            effect: self.effect.clone(),
            overlay: self.overlay,
            border_color: self.border_color,
            draw: self.draw.clone(),
            draw_on_top: self.draw_on_top,
            ..Self::default()
        }
    }

    /// Its labels, values and texts as one text.
    fn as_one_line(&self) -> Self {
        let own = [&self.label, &self.value, &self.unit].into_iter().flatten().cloned();
        let parts = self.children().map(|part| part.as_one_line().plain_text());
        let words: Vec<String> =
            own.chain([self.plain_text()]).chain(parts).filter(|word| !word.is_empty()).collect();
        let (text, icon) = (Some(words.join(" ").into()), self.icon.clone());
        Self { text, icon, color: self.color, background: self.background, ..Self::default() }
    }

    /// The colour of text that names none.
    pub fn ink(&self) -> Rgb {
        let light = self.background.is_some_and(|background| shapes::luma(background) > 160);
        self.color.unwrap_or(if light { Rgb::BLACK } else { Rgb::WHITE })
    }
}
