//! How the models differ, one row each, and the routes that a still can take.

use schemars::JsonSchema;
use serde::Deserialize;

use crate::render::Size;

/// How a still picture travels to the panel.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[schemars(rename = "IDotMatrixStills")]
pub enum Stills {
    /// `png`. On a 64x64, `upload` for what you send, and `png` for what changes by itself.
    #[default]
    Auto,
    /// A PNG in the drawing mode, which writes no flash.
    Png,
    /// Raw RGB in the drawing mode, which writes no flash.
    Rgb,
    /// A PNG as an upload of family 02. Each counts against the flash budget.
    #[serde(alias = "family02", alias = "family_02")]
    Upload,
    /// A GIF of one frame. Each writes flash.
    Gif,
}

impl Stills {
    /// Whether this route rules out the drawing mode, which is the only one that spares the flash.
    pub fn always_writes_flash(self) -> bool {
        matches!(self, Self::Upload | Self::Gif)
    }
}

#[derive(Clone, Copy)]
pub struct Quirks {
    /// Whether GIFs work after the drawing mode without a reset in between.
    pub mixes_modes: bool,
    /// Whether others have seen its text engine work.
    pub text_is_tested: bool,
}

const UNTESTED: Quirks = Quirks { mixes_modes: true, text_is_tested: false };

const MODELS: [(Size, Quirks); 2] = [
    (Size::new(32, 32), Quirks { mixes_modes: true, text_is_tested: true }),
    // With firmware 5.09, a GIF after the drawing mode needed a reset, and once rebooted the panel.
    (Size::new(64, 64), Quirks { mixes_modes: false, text_is_tested: true }),
];

pub fn quirks(size: Option<Size>) -> Quirks {
    MODELS.iter().find(|(model, _)| Some(*model) == size).map_or(UNTESTED, |&(_, quirks)| quirks)
}

/// The values of `stills` that can be tried one after another on a panel of this size, the best first.
pub fn safe_stills(size: Option<Size>) -> Vec<&'static str> {
    if size.is_some() && quirks(size).mixes_modes {
        vec!["png", "rgb", "upload", "gif"]
    } else {
        vec!["auto", "gif"]
    }
}
