//! Other bridges on the same broker, and the display ids that they claim too.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use crate::input::quoted;

const MAX_BRIDGES: usize = 256;
/// Bytes of another bridge's `info`: over a thousand displays.
const MAX_INFO_SIZE: usize = 64 << 10;

#[derive(Default)]
pub struct Neighbours {
    bridges: BTreeMap<String, Neighbour>,
    conflicts: BTreeSet<Conflict>,
}

#[derive(Default, Deserialize)]
struct Neighbour {
    #[serde(skip)]
    online: bool,
    displays: Vec<String>,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct Conflict {
    display: String,
    bridge: String,
}

impl Neighbours {
    /// Takes in another bridge's `info` or `availability`.
    pub fn update(&mut self, name: &str, leaf: &str, payload: &[u8]) {
        if payload.len() > MAX_INFO_SIZE
            || (self.bridges.len() >= MAX_BRIDGES && !self.bridges.contains_key(name))
        {
            return;
        }
        let neighbour = self.bridges.entry(name.to_owned()).or_default();
        match leaf {
            "info" => {
                neighbour.displays = serde_json::from_slice::<Neighbour>(payload).unwrap_or_default().displays
            }
            _ => neighbour.online = payload == b"online",
        }
    }

    pub fn forget(&mut self) {
        self.bridges.clear();
    }

    /// Logs new conflicts over `ours`, and returns the ids whose conflict has ended.
    pub fn review<'a>(&mut self, ours: impl Iterator<Item = &'a String>) -> Vec<String> {
        let mut conflicts = BTreeSet::new();
        for id in ours {
            let rivals = self.bridges.iter().filter(|(_, other)| other.online && other.displays.contains(id));
            conflicts.extend(rivals.map(|(name, _)| Conflict { display: id.clone(), bridge: name.clone() }));
        }
        for conflict in conflicts.difference(&self.conflicts) {
            tracing::warn!(
                "the bridge {} also has a display with the id {}, so both take its commands; give one \
                 of them another id",
                quoted(&conflict.bridge),
                conflict.display
            );
        }
        let ended = self.conflicts.difference(&conflicts).map(|conflict| conflict.display.clone()).collect();
        self.conflicts = conflicts;
        ended
    }

    pub fn conflicts(&self) -> &BTreeSet<Conflict> {
        &self.conflicts
    }
}
