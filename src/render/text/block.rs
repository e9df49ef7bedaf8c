//! Lines of text that have been given a face and a size.

use std::ops::Range;
use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::glyph::{Dot, Glyph};
use crate::render::Rgb;

/// Where a line sits in its space.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Align {
    Left,
    #[default]
    #[serde(alias = "centre")]
    Center,
    Right,
}

impl Align {
    /// How much of the `spare` pixels go on the left.
    pub fn indent(self, spare: i32) -> i32 {
        match self {
            Self::Left => 0,
            Self::Center => spare.max(0) / 2,
            Self::Right => spare.max(0),
        }
    }
}

#[derive(Clone)]
pub(super) struct Placed {
    pub x: i32,
    pub glyph: Arc<Glyph>,
    pub color: Option<Rgb>,
    #[cfg(test)]
    pub character: char,
}

#[derive(Clone)]
pub(super) struct Line {
    pub glyphs: Vec<Placed>,
    pub width: i32,
    /// How far the ink, or a capital, reaches above the baseline.
    pub ascent: i32,
    pub descent: i32,
    /// The pixels of `width` that are kept free for a longer number, and shared out by the alignment.
    pub spare: i32,
}

/// Lengths are in pixels.
#[derive(Clone)]
pub struct Block {
    pub(super) lines: Vec<Line>,
    pub(super) scale: f32,
    /// From one baseline to the next.
    pub(super) pitch: i32,
    /// The height of a capital.
    pub cap: i32,
    /// A character that shows as a box.
    pub missing: Option<char>,
}

/// The letter that a pixel belongs to.
#[derive(Clone, Copy)]
pub struct Origin {
    /// Counted through all lines.
    pub index: usize,
    pub color: Option<Rgb>,
}

impl Block {
    pub fn width(&self) -> i32 {
        self.lines.iter().map(|line| line.width).max().unwrap_or(0)
    }

    /// From the highest ink to the lowest.
    pub fn height(&self) -> i32 {
        self.ascent() + self.drop() + self.lines.last().map_or(0, |line| line.descent)
    }

    pub fn letter_count(&self) -> usize {
        self.lines.iter().map(|line| line.glyphs.len()).sum()
    }

    pub fn ascent(&self) -> i32 {
        self.lines.first().map_or(0, |line| line.ascent)
    }

    /// The text's characters, line by line from the left.
    #[cfg(test)]
    pub fn text(&self) -> String {
        let line = |line: &Line| line.glyphs.iter().map(|placed| placed.character).collect::<String>();
        self.lines.iter().map(line).collect::<Vec<_>>().join("\n")
    }

    /// From the first baseline to the last.
    fn drop(&self) -> i32 {
        self.pitch * (self.lines.len() as i32 - 1).max(0)
    }

    /// The first baseline that centres the capitals in `height`, moved only to keep the ink inside.
    /// Text therefore stays put as accents and descenders come and go.
    pub fn baseline_in(&self, height: i32) -> i32 {
        let centred = (height - self.cap - self.drop()).div_euclid(2) + self.cap;
        centred.min(height - self.height() + self.ascent()).max(self.ascent())
    }

    /// Calls `plot` for each pixel of each glyph that reaches into `columns`. Pixels count from the
    /// block's left edge and first baseline.
    pub fn paint(&self, align: Align, columns: Range<i32>, mut plot: impl FnMut(Dot, Origin)) {
        let (width, mut index) = (self.width(), 0);
        for (line, baseline) in self.lines.iter().zip((0..).map(|number| number * self.pitch)) {
            let indent = align.indent(width - line.width) + align.indent(line.spare);
            for Placed { x, glyph, color, .. } in &line.glyphs {
                let (pen, ink) = (indent + x, glyph.extent(self.scale).x);
                if pen + ink.end > columns.start && pen + ink.start < columns.end {
                    let origin = Origin { index, color: *color };
                    glyph.paint(self.scale, |dot| {
                        plot(Dot { x: pen + dot.x, y: baseline + dot.y, ..dot }, origin)
                    });
                }
                index += 1;
            }
        }
    }
}
