//! Which panel it is.

use std::fmt;

/// Width and height of the types from 0x80 up.
#[rustfmt::skip]
const SIZES: [(u16, u16); 33] = [
    (64, 64), (32, 32), (32, 16), (64, 16), (96, 16), (64, 20), (128, 32), (144, 16),
    (192, 16), (48, 24), (64, 32), (96, 32), (128, 32), (96, 32), (160, 32), (192, 32),
    (256, 32), (320, 32), (384, 32), (448, 32), (16, 16), (64, 64), (96, 64), (128, 64),
    (160, 64), (192, 64), (256, 64), (320, 64), (384, 64), (448, 64), (512, 64), (576, 64),
    (640, 64),
];

/// The byte by which a panel gives its size.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PanelType(pub u8);

impl PanelType {
    /// Every known type but 0x00, which is another name for 0x80.
    pub fn all() -> impl Iterator<Item = Self> {
        (0x80..).map(Self).take(SIZES.len())
    }

    /// The first type of this size.
    pub fn of_size(width: u16, height: u16) -> Option<Self> {
        Self::all().find(|kind| kind.size() == Some((width, height)))
    }

    /// Width and height; `None` for an unknown type.
    pub fn size(self) -> Option<(u16, u16)> {
        let index = if self.0 == 0 { 0 } else { self.0.checked_sub(0x80)? };
        SIZES.get(usize::from(index)).copied()
    }

    /// Data bytes in each window of an upload: 12 KiB where that is known to work, and otherwise
    /// what the vendor's app sends.
    pub fn window(self) -> u16 {
        if matches!(self.0, 0x00 | 0x80 | 0x81 | 0x83 | 0x84) { 12_288 } else { 4096 }
    }

    /// Whether a [`Text`](super::Text) for it must have a `border`.
    pub fn has_text_border(self) -> bool {
        matches!(self.0, 0x90..=0x93 | 0x95..=0xa0)
    }
}

/// A firmware version, written as `11.03`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Version(pub u8, pub u8);

impl Version {
    /// Whether the vendor's app sends [`Glyph::Variable`](super::Glyph::Variable) to this MCU firmware.
    pub fn takes_variable_glyphs(self) -> bool {
        matches!(self, Self(14, 12..) | Self(18, 9..) | Self(21..=26 | 28..=59, _))
    }
}

impl fmt::Display for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{:02}", self.0, self.1)
    }
}

/// The manufacturer data in an advertisement. Some panels send none.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Announcement {
    /// The reseller.
    pub cid: u16,
    /// The reseller's product.
    pub pid: u8,
    /// The size.
    pub panel: PanelType,
}

impl Announcement {
    /// Reads what follows the [`COMPANY`](super::COMPANY) id.
    pub fn decode(data: &[u8]) -> Option<Self> {
        let &[_, 0x72, high, low, pid, _, panel, ..] = data else { return None };
        Some(Self { cid: u16::from_be_bytes([high, low]), pid, panel: PanelType(panel) })
    }
}
