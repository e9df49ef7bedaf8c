//! Glyphs, fonts and wrapping.
