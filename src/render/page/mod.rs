//! Pages: a small description, laid out to suit any panel.
//!
//! `compose` gathers a page's parts, `layout` gives each its place in one or more views, `stage`
//! paints a view at a moment, and `timeline` turns the moving parts into one seamless loop.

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
mod shapes;
mod sketch;
mod stage;
#[cfg(test)]
pub mod testing;
#[cfg(test)]
mod tests;
mod timeline;
mod wording;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use chart::{Chart, ChartKind, ChartOptions};
pub use compose::{render, strip};
pub use drawing::Drawing;
pub use indicators::{Indicator, with_indicators};
pub use keys::{IconScroll, IconSource, Pace, Span, Text, TimeFormat};

use super::effects::{Effect, Overlay};
use super::media::{Fit, ImageSource};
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
    #[serde(skip_serializing_if = "is_default")]
    pub icon: Option<IconSource>,
    /// Fills the panel; with text, it takes the icon's place.
    #[serde(skip_serializing_if = "is_default")]
    pub image: Option<ImageSource>,
    /// With `cover` or `stretch`, the image lies behind the text.
    #[serde(skip_serializing_if = "is_default")]
    pub fit: Fit,
    /// A bar, from 0 to 100.
    #[serde(skip_serializing_if = "is_default")]
    pub progress: Option<f32>,
    /// The bar's filled part.
    #[serde(skip_serializing_if = "is_default")]
    pub progress_color: Option<Rgb>,
    /// The bar's empty part.
    #[serde(skip_serializing_if = "is_default")]
    pub progress_background: Option<Rgb>,
    /// Values as bars or a line.
    #[serde(skip_serializing_if = "is_default")]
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

    /// The text on one line, from left to right, each character with its colour.
    pub fn characters(&self) -> Vec<(char, Rgb)> {
        let letters = text::on_one_line(&self.text.as_ref().map(Text::letters).unwrap_or_default());
        letters.iter().map(|letter| (letter.character, letter.color.unwrap_or(self.ink()))).collect()
    }

    /// Whether the text is read from right to left, so that it should scroll to the right.
    #[allow(dead_code)]
    pub fn is_right_to_left(&self) -> bool {
        self.text.as_ref().is_some_and(|text| text::is_right_to_left(&text.letters()))
    }

    /// Whether `characters` and `background` say all there is to it.
    pub fn is_text_only(&self) -> bool {
        let (text, color, background) = (self.text.clone(), self.color, self.background);
        text.is_some() && *self == Self { text, color, background, ..Self::default() }
    }

    /// Every picture that the page names, so that URLs can be fetched before it is drawn.
    pub fn images_mut(&mut self) -> Vec<&mut ImageSource> {
        let icon = self.icon.as_mut().and_then(IconSource::picture_mut);
        self.image
            .iter_mut()
            .chain(icon)
            .chain(self.draw.iter_mut().filter_map(Drawing::picture_mut))
            .collect()
    }

    /// Takes out each picture for which `keep` is false.
    pub fn retain_images(&mut self, keep: impl Fn(&ImageSource) -> bool) {
        self.image.take_if(|image| !keep(image));
        self.icon.take_if(|icon| icon.picture_mut().is_some_and(|image| !keep(image)));
        self.draw.retain_mut(|drawing| drawing.picture_mut().is_none_or(|image| keep(image)));
    }

    /// The colour of text that names none.
    pub fn ink(&self) -> Rgb {
        let light = self.background.is_some_and(|background| shapes::luma(background) > 160);
        self.color.unwrap_or(if light { Rgb::BLACK } else { Rgb::WHITE })
    }
}
