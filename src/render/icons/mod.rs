//! Icons by name, at any size.

use std::time::Duration;

use super::{Assets, Frame, Panel, Rgb, Size};

pub struct Icon {}

impl Icon {
    /// Finds `name` for a square of `side` pixels. The error is a warning with the nearest match.
    pub fn find(_name: &str, _side: u16, _panel: Panel, _assets: &Assets) -> Result<Self, String> {
        todo!()
    }

    /// At most `side` high; wider only for a user's own wide picture.
    pub fn size(&self) -> Size {
        todo!()
    }

    /// One pass of an animated icon, frame by frame; empty for a still one.
    pub fn delays(&self) -> &[Duration] {
        todo!()
    }

    /// Draws it as it looks `elapsed` after its start. `tint` colours an icon with no colours of its own.
    pub fn draw(&self, _frame: &mut Frame, _x: i32, _y: i32, _tint: Rgb, _elapsed: Duration) {
        todo!()
    }
}
