//! Scrolling text that a panel's own text engine can show in place of a GIF of every position.

use std::time::Duration;

use schemars::JsonSchema;
use serde::Deserialize;

use super::Cost;
use crate::command::device::{Marquee, Mode, Motion};
use crate::command::{DeviceCommand, Percent};
use crate::render::page::Page;
use crate::render::text::{Align, Bitmap};
use crate::render::{Frame, Picture, Rgb, Scene, Size};

/// Pixels. Every panel with a text engine that others have tried takes glyphs of this height.
pub const GLYPH_HEIGHT: u8 = 16;
/// The most characters that the vendors' apps send.
const MAX_CHARACTERS: usize = 500;
/// For one pixel of travel, at the speeds that the drivers ask for. An estimate: nobody has measured it.
const STEP: Duration = Duration::from_millis(40);
/// Text whose frames stay longer than this is shown in screenfuls, and does not scroll.
const MAX_SCROLL_STEP: Duration = Duration::from_millis(500);

/// Who scrolls a plain text that is too long for the panel.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum ScrollingText {
    /// The panel, on the models where others have seen that work.
    #[default]
    Auto,
    /// The panel, whatever its model.
    Panel,
    /// The bridge, which draws it in the page's fonts. That takes many times longer to send.
    Drawn,
}

impl ScrollingText {
    /// `tested` says whether others have seen this model's text engine work.
    pub fn uses_panel(self, tested: bool) -> bool {
        self == Self::Panel || (self == Self::Auto && tested)
    }
}

/// A picture as the panel's text engine would show it.
#[derive(Clone, Debug)]
pub struct OwnText {
    pub(super) marquee: Marquee,
    /// What the panel then shows.
    pub look: Picture,
    pub cost: Cost,
}

impl OwnText {
    /// `None` unless `picture` is a line of plain text that scrolls. `glyph` draws a character as the driver will.
    pub fn of(picture: &Picture, speed: u8, cost: Cost, glyph: impl Fn(char) -> Bitmap) -> Option<Self> {
        let (page, size) = (picture.page()?, picture.size());
        let plain = Page {
            text: page.text.clone(),
            color: Some(page.ink()),
            background: page.background,
            ..Page::default()
        };
        let scrolls = picture.scrolls() && picture.is_animated() && picture.delay(1) < MAX_SCROLL_STEP;
        let is_plain = Page { scroll: None, align: Align::default(), ..page.clone() }.is_text_only();
        if !scrolls || !is_plain || size.height < GLYPH_HEIGHT.into() {
            return None;
        }
        let (characters, background) = (plain.characters(), page.background.unwrap_or(Rgb::BLACK));
        // The engines may take black letters for no letters.
        if characters.len() > MAX_CHARACTERS || characters.iter().any(|&(_, color)| color == Rgb::BLACK) {
            return None;
        }
        // A glyph has one colour, so an emoji would lose its own.
        let is_named =
            |pixel: &[u8; 3]| *pixel == background.0 || characters.iter().any(|(_, color)| color.0 == *pixel);
        if !picture.stills()?.frames().all(|(frame, _)| frame.pixels().iter().all(is_named)) {
            return None;
        }
        let rightwards = page.is_right_to_left();
        let motion = Motion {
            mode: Some(if rightwards { Mode::Right } else { Mode::Left }),
            speed: Some(Percent(speed)),
            glyph_height: Some(GLYPH_HEIGHT),
            ..Motion::default()
        };
        let mut columns = Vec::new();
        for &(character, color) in &characters {
            let Bitmap { width, bits, .. } = glyph(character);
            let width = usize::from(width);
            for x in 0..width {
                let lit = bits.iter().skip(x).step_by(width);
                columns.push((lit.rev().fold(0, |rows, &lit| rows << 1 | u16::from(lit)), color));
            }
        }
        let look = Picture::new(Scroll { size, columns, background, rightwards });
        Some(Self { marquee: Marquee { page: plain, motion }, look, cost })
    }

    /// The command that shows it, with each colour passed through `correct`.
    pub fn command(&self, correct: impl Fn(Rgb) -> Rgb) -> DeviceCommand {
        let mut marquee = self.marquee.clone();
        let page = &mut marquee.page;
        let spans = page.text.iter_mut().flat_map(|text| &mut text.0).map(|span| &mut span.color);
        for color in spans.chain([&mut page.color, &mut page.background]) {
            *color = color.map(&correct);
        }
        DeviceCommand::Marquee(Box::new(marquee))
    }
}

/// A line that starts in view, leaves the panel, and comes back from the other side.
struct Scroll {
    size: Size,
    /// The lit rows, with the top one in the lowest bit, and their colour.
    columns: Vec<(u16, Rgb)>,
    background: Rgb,
    rightwards: bool,
}

impl Scene for Scroll {
    fn size(&self) -> Size {
        self.size
    }

    fn frame_count(&self) -> usize {
        self.columns.len() + usize::from(self.size.width)
    }

    fn frame(&self, index: usize) -> Frame {
        let (width, length) = (i32::from(self.size.width), self.columns.len() as i32);
        let travel = (index as i32 + width) % (length + width) - width;
        let left = if self.rightwards { width - length + travel } else { -travel };
        let top = (i32::from(self.size.height) - i32::from(GLYPH_HEIGHT)) / 2;
        Frame::from_fn(self.size, |x, y| {
            let column = usize::try_from(x - left).ok().and_then(|column| self.columns.get(column));
            match (column, y - top) {
                (Some(&(rows, color)), row @ 0..16) if rows >> row & 1 == 1 => color,
                _ => self.background,
            }
        })
    }

    fn delay(&self, _index: usize) -> Duration {
        STEP
    }

    fn scrolls(&self) -> bool {
        true
    }
}
