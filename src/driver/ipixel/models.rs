//! How the models differ, one row each, and the routes that a still can take.

use schemars::JsonSchema;
use serde::Deserialize;

use crate::protocol::ipixel::{PanelType, Version};
use crate::render::{Rotation, Size};

/// How a still picture travels to the panel.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[schemars(rename = "IpixelStills")]
pub enum Stills {
    /// `png`, or `live` on the open firmware.
    #[default]
    Auto,
    /// A PNG in slot 0, which a power cut empties.
    Png,
    /// Raw RGB in slot 0.
    Rgb,
    /// Raw RGB in the drawing mode, which writes no flash.
    Live,
    /// A PNG in slot 0x65. Each counts against the flash budget.
    #[serde(alias = "slot65", alias = "slot_65")]
    Slot,
    /// A GIF of one frame. Each counts against the flash budget.
    Gif,
}

impl Stills {
    pub fn writes_flash(self) -> bool {
        matches!(self, Self::Slot | Self::Gif)
    }
}

#[derive(Clone, Copy)]
pub struct Quirks {
    /// What `auto` stands for.
    pub stills: Stills,
    /// Whether it takes PNG, GIF and text uploads.
    pub takes_files: bool,
    /// Whether an upload to slot 0x65 joins the earlier ones, in place of replacing them.
    pub show_slot_piles_up: bool,
    /// Whether others have seen it scroll glyphs that are 16 pixels high.
    pub text_is_tested: bool,
    /// Whether text may roll up and down, which boot-loops the other models.
    pub rolls_text: bool,
    /// Whether it takes glyphs of any size; `None` where its firmware version decides.
    pub variable_glyphs: Option<bool>,
    /// Pixels: the side of the pictures in its text, where that is not the height of the letters.
    pub picture_glyph: Option<u8>,
    pub last_clock_style: u8,
    /// The rotations that it does by itself, in the order of their values on the wire.
    pub rotations: &'static [Rotation],
    /// Whether it shows the countdown, the stopwatch and the scoreboard.
    pub has_counters: bool,
}

const UNTESTED: Quirks = Quirks {
    stills: Stills::Png,
    takes_files: true,
    show_slot_piles_up: false,
    text_is_tested: false,
    rolls_text: false,
    variable_glyphs: None,
    picture_glyph: None,
    last_clock_style: 8,
    rotations: &[],
    has_counters: true,
};

const SQUARE_32: Quirks = Quirks {
    text_is_tested: true,
    rolls_text: true,
    variable_glyphs: Some(false),
    last_clock_style: 9,
    rotations: &[Rotation::None, Rotation::ThreeQuarters, Rotation::Half, Rotation::Quarter],
    ..UNTESTED
};

const WIDE_64X16: Quirks = Quirks {
    text_is_tested: true,
    variable_glyphs: Some(true),
    rotations: &[Rotation::None, Rotation::Half],
    ..UNTESTED
};

/// The panel type, the first and last MCU versions if it is only some, and the quirks. The first match counts.
type Row = (u8, Option<(Version, Version)>, Quirks);

const MODELS: [Row; 8] = [
    // openipixelcolor, an open firmware for the 32x32.
    (
        0x81,
        Some((Version(99, 0), Version(255, 255))),
        Quirks { stills: Stills::Live, takes_files: false, text_is_tested: false, ..SQUARE_32 },
    ),
    (0x81, None, SQUARE_32),
    (0x83, Some((Version(14, 2), Version(14, 2))), Quirks { has_counters: false, ..WIDE_64X16 }),
    (0x83, None, WIDE_64X16),
    // 96x16
    (0x84, None, Quirks { text_is_tested: true, ..UNTESTED }),
    // 64x20
    (
        0x85,
        None,
        Quirks {
            show_slot_piles_up: true,
            text_is_tested: true,
            variable_glyphs: Some(false),
            picture_glyph: Some(20),
            ..UNTESTED
        },
    ),
    // 48x24
    (0x89, None, Quirks { variable_glyphs: Some(true), ..UNTESTED }),
    // 64x32
    (0x8a, None, Quirks { variable_glyphs: Some(true), ..UNTESTED }),
];

/// What is known of the panel.
#[derive(Clone, Copy)]
pub struct Model {
    pub size: Size,
    /// As the panel itself has said. Risky content needs this, and not only a configured size.
    pub reported: Option<PanelType>,
    pub mcu: Option<Version>,
    /// The user's setting.
    pub stills: Stills,
}

impl Model {
    pub fn kind(self) -> Option<PanelType> {
        self.reported.or(PanelType::of_size(self.size.width, self.size.height))
    }

    pub fn quirks(self) -> Quirks {
        let matches = |(kind, versions, _): &&Row| {
            let has_version = |(first, last)| self.mcu.is_some_and(|mcu| (first..=last).contains(&mcu));
            self.kind() == Some(PanelType(*kind)) && versions.is_none_or(has_version)
        };
        let quirks = MODELS.iter().find(matches).map_or(UNTESTED, |&(.., quirks)| quirks);
        if self.reported.is_some() { quirks } else { Quirks { rolls_text: false, rotations: &[], ..quirks } }
    }

    /// The route that stills take, which is never `Auto`.
    pub fn route(self) -> Stills {
        let quirks = self.quirks();
        match self.stills {
            Stills::Slot if quirks.show_slot_piles_up => quirks.stills,
            Stills::Auto => quirks.stills,
            chosen => chosen,
        }
    }
}

/// The values of `stills` that can be tried one after another on a panel of this size, the best first.
pub fn safe_stills(size: Option<Size>) -> Vec<&'static str> {
    let model = size.map(|size| Model { size, reported: None, mcu: None, stills: Stills::Slot });
    let mut routes = vec!["png", "rgb", "live", "slot", "gif"];
    routes.retain(|&route| route != "slot" || model.is_some_and(|model| model.route() == Stills::Slot));
    routes
}
