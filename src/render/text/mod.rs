//! Fonts, and text set in them.

mod block;
mod cell;
mod face;
mod glyph;
mod number;
mod pack;
mod style;
#[cfg(test)]
mod tests;
mod typesetter;
mod unicode;
mod user;
mod wrap;

pub use block::{Align, Block, Origin};
pub use cell::{Bitmap, cell, proportional};
pub use face::{Face, missing_glyph_warning};
pub use glyph::Dot;
pub use number::{Number, Spelling, numbers_in};
pub use typesetter::{Screens, Slot, Typesetter, usual_width};
pub use unicode::{Letter, is_right_to_left, is_wide, letters, on_one_line};
