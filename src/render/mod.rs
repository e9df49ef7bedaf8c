//! Pages, text and media into frames; frames into PNG, GIF and JPEG. Knows no device.

mod color;
pub mod effects;
mod frame;
pub mod icons;
pub mod language;
pub mod media;
pub mod page;
mod painter;
mod picture;
mod size;
pub mod text;
mod transition;

pub use color::Rgb;
pub use frame::{Frame, Rotation};
pub use painter::{Assets, Canvas, Painter, Panel, Rendered};
pub use picture::{Picture, Scene};
pub use size::Size;
pub use transition::Transition;

/// Why something cannot be drawn. Each message names the cause and the fix.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum RenderError {
    #[error("{0}")]
    Invalid(String),
    #[error("{0}")]
    OverLimit(String),
    #[error("{0}")]
    NotFound(String),
    #[error("{0}")]
    Forbidden(String),
}
