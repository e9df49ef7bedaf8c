//! Picture files in, picture files out.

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

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use encode::{gif, jpeg, quick_png, tight_png};
pub use folder::{Entry, Folder};
pub use limits::{DEFAULT_MAX_BYTES, check_bytes, check_frames};
pub use mono::monochrome;
pub use packed_frames::PackedFrames;
pub use source::{ImageSource, url_origin};
pub use sprite::{Sprite, sprite};

use super::{Canvas, RenderError, Rendered};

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

/// Decodes a PNG, JPEG, GIF, WebP or BMP and fits it to the canvas, over black.
pub fn render(file: &[u8], fit: Fit, canvas: Canvas) -> Result<Rendered, RenderError> {
    let mut reel = PackedFrames::new(canvas, fit);
    reel.add(file, None)?;
    reel.finish()
}
