//! What crashes, boot-loops or bricks a panel. Bad content in a slot is replayed at every start.
//!
//! | Hazard | How it is avoided |
//! |---|---|
//! | The content in [`TEXT`] | Refused, or drawn as a GIF |
//! | A GIF over a text slot | `slots` deletes the slot first |
//! | A deletion or a short command while a program loads | `slots` halts the list first |
//! | Uploads that pile up in slot 0x65 | `models` chooses slot 0 |
//! | A firmware update | `protocol` cannot encode one |

use super::Model;
use crate::command::{Code, Problem};
use crate::protocol::ipixel::{Effect, PanelType, Version};

/// What matters of a text.
#[derive(Clone, Copy)]
pub struct Style {
    pub effect: Effect,
    pub height: u8,
    pub variable: bool,
}

struct Hazard {
    applies: fn(Style, Model) -> bool,
    message: &'static str,
}

const TEXT: [Hazard; 3] = [
    Hazard {
        applies: |style, model| {
            matches!(style.effect, Effect::Up | Effect::Down) && !model.quirks().rolls_text
        },
        message: "text that rolls up or down boot-loops any panel but a 32x32; use another mode",
    },
    Hazard {
        applies: |style, model| u16::from(style.height) > rows(model),
        message: "letters taller than the panel crash it; use a smaller glyph_height, or set/text",
    },
    Hazard {
        applies: |style, model| style.variable && !takes_variable_glyphs(model),
        message: "letters of this height need variable-size glyphs, which blank or boot-loop this panel; \
                  use a glyph_height of 16, 32, 48 or 64",
    },
];

pub fn check(style: Style, model: Model) -> Result<(), Problem> {
    let hazard = TEXT.iter().find(|hazard| (hazard.applies)(style, model));
    hazard.map_or(Ok(()), |hazard| Err(Problem::new(Code::Unsafe, hazard.message)))
}

/// A configured size does not make the panel any taller.
pub fn rows(model: Model) -> u16 {
    let own = model.reported.and_then(PanelType::size);
    own.map_or(model.size.height, |(_, height)| height.min(model.size.height))
}

fn takes_variable_glyphs(model: Model) -> bool {
    model.quirks().variable_glyphs.unwrap_or(model.mcu.is_some_and(Version::takes_variable_glyphs))
}

pub fn prefers_variable_glyphs(model: Model) -> bool {
    let no_fixed_size_fills_it = !rows(model).is_multiple_of(16);
    takes_variable_glyphs(model)
        && (no_fixed_size_fills_it || model.mcu.is_some_and(Version::takes_variable_glyphs))
}
