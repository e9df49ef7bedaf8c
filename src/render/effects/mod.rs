//! Moving backgrounds, and weather drawn over a page.

use std::time::Duration;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Frame;

/// A background: its name, or an object with `name`, `speed` and `colors`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Effect {}

impl Effect {
    pub const NAMES: &[&str] = &[];

    pub fn named(_name: &str) -> Option<Self> {
        todo!()
    }

    /// The motion repeats after this long.
    pub fn period(&self) -> Duration {
        todo!()
    }

    /// Paints the whole frame.
    pub fn draw(&self, _frame: &mut Frame, _elapsed: Duration) {
        todo!()
    }
}

/// Weather over a page.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Overlay {
    Snow,
    Rain,
    Drizzle,
    Storm,
    Thunder,
    Frost,
}

impl Overlay {
    pub fn period(self) -> Duration {
        todo!()
    }

    pub fn draw(self, _frame: &mut Frame, _elapsed: Duration) {
        todo!()
    }
}
