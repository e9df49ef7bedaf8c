//! What a probe may try on a display.

use serde_json::Value;

use crate::render::Size;

/// Nothing in it is hazardous.
#[derive(Clone, Debug, Default)]
pub struct ProbePlan {
    /// The ways to show a still, the best first. Each is tried.
    pub routes: Vec<Trial>,
    /// Tried together with the first route, one after another, when no route has worked.
    pub fallbacks: Vec<Trial>,
    /// The sizes that such displays come in; empty where `size` cannot be wrong.
    pub sizes: Vec<Size>,
    /// What the user has to agree to before anything is sent.
    pub caution: Option<&'static str>,
}

#[derive(Clone, Debug)]
pub struct Trial {
    /// Completes "The picture was sent ...".
    pub label: &'static str,
    /// An object with some of the family's `option_keys`.
    pub settings: Value,
}

impl Trial {
    pub fn new(label: &'static str, settings: Value) -> Self {
        Self { label, settings }
    }
}
