//! Fonts, and text set in them.

mod block;
mod cell;
mod face;
mod glyph;
mod pack;
mod style;
#[cfg(test)]
mod tests;
mod typesetter;
mod unicode;
mod user;

pub use block::{Align, Block, Origin};
pub use cell::{Bitmap, cell, proportional};
pub use face::Face;
pub use glyph::Dot;
pub use typesetter::Typesetter;
pub use unicode::{Letter, is_right_to_left, is_wide, letters, on_one_line};
