//! Text that the panel animates. It has no fonts, so every character travels as a bitmap.

use super::{EncodeError, within};

/// The vendor's app encodes text in five ways, by the panel's size.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TextPath {
    /// Panels of 8 rows.
    Rows8,
    /// Panels of 16 to 24 rows, other than 64 by 16.
    Rows16,
    /// The panel of 64 by 16.
    Rows16Long,
    /// Panels of 32 rows.
    Rows32,
    /// Panels of 64 rows.
    Rows64,
}

/// What the text is uploaded for, which changes its encoding.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TextUse {
    /// Shown at once, or kept in a slot.
    Show,
    /// An alarm.
    Alarm,
    /// An entry of the schedule.
    Schedule,
}

impl TextPath {
    /// The path for a panel of this many pixels.
    pub fn for_size(width: u16, height: u16) -> Self {
        match (width, height) {
            (_, ..16) => Self::Rows8,
            (64, 16) => Self::Rows16Long,
            (_, ..32) => Self::Rows16,
            (_, ..64) => Self::Rows32,
            _ => Self::Rows64,
        }
    }

    /// The glyph heights that the panel takes, the usual one first.
    pub fn glyph_heights(self, purpose: TextUse) -> &'static [u8] {
        match (self, purpose) {
            (Self::Rows8, _) => &[8, 12],
            (Self::Rows16Long, TextUse::Schedule) => &[12, 8],
            (Self::Rows16 | Self::Rows16Long, _) | (_, TextUse::Schedule) => &[16],
            (Self::Rows32, _) => &[16, 32],
            (Self::Rows64, _) => &[16, 32, 64],
        }
    }
}

/// The size of a glyph, and its tag on the wire.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum GlyphFormat {
    /// 8 by 8.
    Compact = 0,
    /// 12 by 12, in rows of 16 bits.
    Wide12 = 1,
    /// 8 by 16.
    Narrow16 = 2,
    /// 16 by 16.
    Wide16 = 3,
    /// 8 by 8, for ASCII.
    Ascii = 4,
    /// 16 by 32.
    Narrow32 = 5,
    /// 32 by 32.
    Wide32 = 6,
    /// 32 by 64.
    Narrow64 = 7,
    /// 64 by 64.
    Wide64 = 8,
}

impl GlyphFormat {
    /// For one of [`TextPath::glyph_heights`]. `wide` is true of Chinese, Japanese and Korean characters.
    pub fn for_character(character: char, wide: bool, height: u8) -> Self {
        match (height, wide) {
            (12..16, true) => Self::Wide12,
            (..16, _) if character.is_ascii() => Self::Ascii,
            (..16, _) => Self::Compact,
            (..32, false) => Self::Narrow16,
            (..32, true) => Self::Wide16,
            (..64, false) => Self::Narrow32,
            (..64, true) => Self::Wide32,
            (_, false) => Self::Narrow64,
            (_, true) => Self::Wide64,
        }
    }

    /// Width and height, in pixels.
    pub fn size(self) -> (u16, u16) {
        match self {
            Self::Compact | Self::Ascii => (8, 8),
            Self::Wide12 => (12, 12),
            Self::Narrow16 => (8, 16),
            Self::Wide16 => (16, 16),
            Self::Narrow32 => (16, 32),
            Self::Wide32 => (32, 32),
            Self::Narrow64 => (32, 64),
            Self::Wide64 => (64, 64),
        }
    }
}

/// One character's bitmap.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Glyph {
    format: GlyphFormat,
    /// Whole bytes for each row, the leftmost pixel in the lowest bit.
    rows: Vec<u8>,
}

impl Glyph {
    /// Asks `lit` about each pixel, by `x` and `y` from the top left.
    pub fn from_fn(format: GlyphFormat, lit: impl Fn(u16, u16) -> bool) -> Self {
        let (width, height) = format.size();
        let byte =
            |left: u16, y| (left..width.min(left + 8)).map(|x| u8::from(lit(x, y)) << (x - left)).sum();
        let starts = (0..height).flat_map(|y| (0..width).step_by(8).map(move |left| (left, y)));
        Self { format, rows: starts.map(|(left, y)| -> u8 { byte(left, y) }).collect() }
    }
}

/// How the text moves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TextMode {
    /// Stands still.
    Static = 0,
    /// Scrolls to the left.
    Left = 1,
    /// Scrolls to the right, with the first glyph rightmost.
    Right = 2,
    /// Scrolls up.
    Up = 3,
    /// Scrolls down.
    Down = 4,
    /// Flashes.
    Blink = 5,
    /// Fades in and out.
    Fade = 6,
    /// Falls into place.
    Snow = 7,
    /// Is drawn by a beam.
    Laser = 8,
}

/// The payload of an upload of [`Media::Text`](super::Media::Text).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Text {
    /// At least one.
    pub glyphs: Vec<Glyph>,
    /// How it moves.
    pub mode: TextMode,
    /// Percent.
    pub speed: u8,
    /// 1 uses `color`, 0 is white, and 2 to 5 are gradients.
    pub color_mode: u8,
    /// Red, green and blue.
    pub color: [u8; 3],
    /// Black without one.
    pub background: Option<[u8; 3]>,
}

impl Text {
    /// The payload for one kind of panel and one use.
    pub fn encode(&self, path: TextPath, purpose: TextUse) -> Result<Vec<u8>, EncodeError> {
        let count = within("the number of characters", self.glyphs.len(), 1..=u16::MAX.into())? as u16;
        // The app of 2023 sent 0 here to every panel, with which a 32x32 cuts the text short.
        let tall = purpose == TextUse::Show && !matches!(path, TextPath::Rows8 | TextPath::Rows16Long);
        let mode = self.mode as u8 + u8::from(path == TextPath::Rows8 && purpose != TextUse::Schedule);
        let (speed, color_mode) =
            (within("speed", self.speed, 0..=100)?, within("color_mode", self.color_mode, 0..=5)?);

        let mut payload = count.to_le_bytes().to_vec();
        payload.extend([u8::from(tall), 1, mode, speed, color_mode]);
        // The vendor's app never sends pure black.
        payload.extend(if self.color == [0; 3] { [0, 0, 1] } else { self.color });
        payload.push(u8::from(self.background.is_some()));
        payload.extend(self.background.unwrap_or_default());
        for Glyph { format, rows } in &self.glyphs {
            let padding = if matches!(format, GlyphFormat::Compact | GlyphFormat::Wide12) { 0 } else { 0xff };
            payload.extend([*format as u8, padding, padding, padding]);
            payload.extend(rows);
        }
        Ok(payload)
    }
}
