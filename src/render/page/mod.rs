//! Pages: a small description, laid out to suit any panel.

use jiff::ZonedDateTime;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::media::ImageSource;
use super::{Assets, Canvas, Picture, RenderError, Rendered, Rgb};

/// How a page looks.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Page {
    pub text: Option<String>,
    pub color: Option<Rgb>,
    pub background: Option<Rgb>,
    pub image: Option<ImageSource>,
}

impl Page {
    pub fn of_text(text: &str) -> Self {
        Self { text: Some(text.to_owned()), ..Self::default() }
    }

    /// The text without its colours.
    pub fn plain_text(&self) -> String {
        self.text.clone().unwrap_or_default()
    }

    /// Every picture that the page names, so that URLs can be fetched before it is drawn.
    pub fn images_mut(&mut self) -> Vec<&mut ImageSource> {
        self.image.iter_mut().collect()
    }
}

pub fn render(
    _page: &Page,
    _canvas: Canvas,
    _assets: &Assets,
    _now: &ZonedDateTime,
) -> Result<Rendered, RenderError> {
    todo!()
}

/// Draws `next` frames' worth of marks at the right edge: top, middle and bottom.
pub fn with_indicators(picture: &Picture, _canvas: Canvas, _indicators: &[Option<Indicator>; 3]) -> Picture {
    picture.clone()
}

/// A small mark that stays over everything else.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Indicator {
    pub color: Rgb,
    /// Seconds on, then as long off.
    pub blink: Option<f32>,
    /// Seconds for one swell and fade.
    pub fade: Option<f32>,
}
