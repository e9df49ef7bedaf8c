//! Colour icons drawn for 8 and 16 pixels. `assets/icons/pixel-art.txt` describes its own format.

use super::Pixels;
use super::enlarge::Square;
use crate::render::{Panel, Rgb};

const SHEET: &str = include_str!("../../../assets/icons/pixel-art.txt");

#[derive(Clone, Copy)]
pub struct Art {
    heading: &'static str,
    rows: &'static str,
}

impl Art {
    pub fn all() -> impl Iterator<Item = Self> {
        let sections = SHEET.split("\n== ").skip(1).filter_map(|section| section.split_once('\n'));
        sections.map(|(heading, rows)| Self { heading, rows })
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::all().find(|art| art.names().any(|known| known == name))
    }

    /// The first is always a Material Design Icon.
    pub fn names(self) -> impl Iterator<Item = &'static str> {
        self.heading.split_whitespace().skip(1)
    }

    /// The colour of the outline that stands in at other sizes.
    pub fn color(self) -> Rgb {
        self.heading.bytes().next().and_then(ink).unwrap_or(Rgb::WHITE)
    }

    /// The drawing in the middle of a square of `side` pixels, if there is one for that size.
    pub fn pixels(self, side: u16, panel: Panel) -> Option<Pixels> {
        let rows = self.drawing(side)?;
        let side = usize::from(side);
        let margin = (side - rows.len()) / 2;
        let letters = (0..side * side).map(|index| {
            let row = rows.get((index / side).checked_sub(margin)?)?;
            row.as_bytes().get((index % side).checked_sub(margin)?).copied()
        });
        Some(if panel == Panel::Mono {
            let lit = letters.map(|letter| letter.is_some_and(|letter| letter.is_ascii_uppercase()));
            Pixels::Shape(lit.map(|lit| if lit { 255 } else { 0 }).collect(), None)
        } else {
            let rgba = |Rgb([r, g, b])| [r, g, b, 255];
            Pixels::Frames(vec![letters.map(|letter| letter.and_then(ink).map_or([0; 4], rgba)).collect()])
        })
    }

    /// The drawing for 16 pixels, enlarged to `side`.
    pub fn enlarged(self, side: u16, panel: Panel) -> Option<Pixels> {
        let art = Square { side: 16, cells: self.drawing(16)?.concat().bytes().map(ink).collect() };
        let pixels = if panel == Panel::Lcd { art.smooth(side.into()) } else { art.crisp(side.into()) };
        Some(Pixels::Frames(vec![pixels]))
    }

    pub fn drawing(self, side: u16) -> Option<Vec<&'static str>> {
        let column = match side {
            8..16 => 1,
            16..24 => 0,
            _ => return None,
        };
        Some(self.rows.lines().filter_map(|line| line.split_whitespace().nth(column)).collect())
    }
}

/// The palette. Capitals are lit on a monochrome panel and small letters are not.
pub fn ink(letter: u8) -> Option<Rgb> {
    Some(Rgb(match letter.to_ascii_uppercase() {
        b'W' => [255, 255, 255],
        b'S' => [170, 180, 195],
        b'D' => [85, 92, 108],
        b'K' => [0, 0, 0],
        b'R' => [255, 45, 35],
        b'O' => [255, 135, 0],
        b'Y' => [255, 215, 0],
        b'G' => [40, 205, 70],
        b'C' => [110, 215, 255],
        b'B' => [25, 125, 255],
        b'N' => [15, 50, 150],
        b'P' => [185, 95, 255],
        b'T' => [190, 115, 50],
        b'U' => [115, 62, 25],
        b'F' => [255, 205, 145],
        _ => return None,
    }))
}
