//! Picture files in, picture files out.

mod color_space;
mod decode;
mod encode;
mod folder;
mod limits;
mod mono;
mod packed_frames;
mod scale;
mod source;
mod sprite;
#[cfg(test)]
pub mod tests;
mod texture;
mod transparency;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use decode::jpeg_length;
pub use encode::{enlarged_png, gif, gif_within, jpeg, quick_png, tight_png};
pub use folder::{Entry, Folder, is_part_of_url};
pub use limits::{DEFAULT_MAX_BYTES, check_bytes, check_frames};
pub use mono::monochrome;
pub use packed_frames::PackedFrames;
pub use source::{ImageSource, ImageWithOptions, url_origin};
pub use sprite::{Sprite, sprite};

use super::{Canvas, RenderError, Rendered, Rgb};

/// How a picture of another shape is put on the panel.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Fit {
    /// All of the picture, with black bars.
    #[default]
    Contain,
    /// All of the panel, with the picture's edges cut off.
    Cover,
    /// All of both, out of shape.
    Stretch,
}

/// How much detail an animation may give up, to reach a Bluetooth panel sooner.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Quality {
    /// Exact, except for photographs that were scaled down or have over 256 colours.
    #[default]
    Auto,
    /// As close as 256 colours allow.
    Exact,
    /// Fewer bytes, with visible grain.
    Small,
}

/// What a message may say about a picture, besides where it is and how it fits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct ImageOptions {
    /// The display's `quality` by default.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub quality: Option<Quality>,
    /// Behind transparent parts, and beside a picture of another shape. Black by default.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub background: Option<Rgb>,
}

/// What the GIF encoder needs to know about a picture, and cannot tell from its pixels.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Encoding {
    /// `None` until a message or a display has chosen.
    pub quality: Option<Quality>,
    /// Whether its colours are averages from scaling, which no author chose.
    pub is_averaged: bool,
    /// The gamma correction that has been applied to its levels.
    pub gamma: Option<f32>,
}

/// Decodes a PNG, JPEG, GIF, WebP, BMP or SVG and fits it to the canvas, over black.
pub fn render(file: &[u8], fit: Fit, canvas: Canvas) -> Result<Rendered, RenderError> {
    render_with(file, fit, ImageOptions::default(), canvas)
}

pub fn render_with(
    file: &[u8],
    fit: Fit,
    options: ImageOptions,
    canvas: Canvas,
) -> Result<Rendered, RenderError> {
    let mut frames = PackedFrames::new(canvas, fit, options);
    frames.add(file, None)?;
    if frames.is_dark_logo() {
        frames = PackedFrames::new(canvas, fit, options).with_lightness_inverted();
        frames.add(file, None)?;
    }
    frames.finish()
}
