//! What a panel answers and what it does not, for families whose replies carry no sequence number.

use std::collections::{BTreeMap, HashMap};
use std::time::Duration;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use tokio::time::Instant;

use super::writes::Writes;
use super::{Delivery, DriverError, Outcome, Session};

/// The two bytes that say what a message is, and that its reply repeats.
type Kind = [u8; 2];

/// How long a reply that was given up on may still come.
const MAX_LATENESS: Duration = Duration::from_secs(30);
/// For a panel that has said nothing yet. The slowest reply that others have seen took 0.9 s.
pub const FIRST_REPLY_TIMEOUT: Duration = Duration::from_secs(1);
/// For a kind of message that the panel does not answer. It also keeps such messages apart.
const SILENT_TIMEOUT: Duration = Duration::from_millis(250);
/// After so many unfinished uploads in a row, the panel is no longer expected to confirm them.
const MAX_LOST_UPLOADS: u8 = 3;

#[derive(Clone, Default)]
pub struct Replies {
    /// Whether the panel has said anything on this connection.
    heard: bool,
    /// When the last message went whose reply may still be on its way.
    overdue: HashMap<Kind, Instant>,
    /// Messages in a row that got no reply.
    misses: HashMap<Kind, u8>,
    /// The kinds of upload that the panel confirms, and how many in a row it has since left unconfirmed.
    confirms: BTreeMap<Kind, u8>,
}

impl Replies {
    pub fn reconnected(&mut self) {
        *self = Self { confirms: std::mem::take(&mut self.confirms), ..Self::default() };
    }

    pub fn has_heard(&self) -> bool {
        self.heard
    }

    /// Any reply shows that the panel is alive.
    pub fn note_life(&mut self) {
        self.heard = true;
    }

    /// A reply has come, whether or not it was still awaited.
    pub fn note_reply(&mut self, kind: Kind) {
        self.heard = true;
        self.misses.remove(&kind);
    }

    pub fn note_miss(&mut self, kind: Kind) {
        let misses = self.misses.entry(kind).or_default();
        *misses = misses.saturating_add(1);
        self.note_overdue(kind);
    }

    pub fn note_overdue(&mut self, kind: Kind) {
        self.overdue.insert(kind, Instant::now());
    }

    /// Replies come in order, so one to a later message proves that no earlier one is left.
    pub fn note_nothing_overdue(&mut self) {
        self.overdue.clear();
    }

    /// Whether the next reply of this kind could be the answer to an earlier message.
    pub fn is_overdue(&self, kind: Kind) -> bool {
        self.overdue.get(&kind).is_some_and(|sent| sent.elapsed() < MAX_LATENESS)
    }

    /// Whether the panel seems never to answer this kind of message.
    pub fn is_silent(&self, kind: Kind) -> bool {
        let misses = self.misses.get(&kind).copied().unwrap_or_default();
        !self.confirms(kind) && misses > u8::from(self.heard)
    }

    /// How long to wait for a reply that a talkative panel gives within `usual`.
    pub fn timeout(&self, kind: Kind, usual: Duration) -> Duration {
        if self.is_silent(kind) {
            SILENT_TIMEOUT
        } else if self.heard || self.confirms(kind) {
            usual
        } else {
            usual.min(FIRST_REPLY_TIMEOUT)
        }
    }

    /// Whether the panel is known to confirm this kind of upload, so that silence means a loss.
    pub fn confirms(&self, kind: Kind) -> bool {
        self.confirms.contains_key(&kind)
    }

    pub fn note_confirmed(&mut self, kind: Kind) {
        self.confirms.insert(kind, 0);
    }

    /// The outcome of an upload that got no verdict. `step` names what went unanswered.
    pub fn unanswered_upload(&mut self, session: &mut Session, kind: Kind, step: &str) -> Outcome {
        let Some(lost) = self.confirms.get_mut(&kind) else { return Ok(unanswered(session, "the upload")) };
        *lost += 1;
        if *lost >= MAX_LOST_UPLOADS {
            self.confirms.remove(&kind);
        }
        Err(DriverError::Timeout(step.to_owned()))
    }

    pub fn confirmed_kinds(&self) -> Vec<Kind> {
        self.confirms.keys().copied().collect()
    }
}

/// What was written and not answered counts as sent, with a warning.
pub fn unanswered(session: &mut Session, what: &str) -> Delivery {
    warn(session, &format!("the panel did not acknowledge {what}"))
}

/// A status that is neither yes nor no proves nothing, and is no reason to send the upload again.
pub fn unexpected_status(session: &mut Session, status: u8) -> Delivery {
    warn(session, &format!("the panel ended the upload with the unexpected status {status}"))
}

fn warn(session: &mut Session, cause: &str) -> Delivery {
    let warning = format!("{cause}; if the panel did not change, run `pixelbridge probe`");
    if !session.warnings.contains(&warning) {
        session.warnings.push(warning);
    }
    Delivery::Sent
}

/// What a driver has found out about its panel, and keeps across restarts of the bridge.
#[derive(Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Learned {
    pub writes: Writes,
    /// The kinds of upload that the panel confirms.
    pub confirms: Vec<Kind>,
    /// The panel has been in a drawing mode from which it cannot safely go back to uploads.
    pub has_drawn: bool,
}

impl Learned {
    pub fn save(&self) -> Option<Value> {
        (*self != Self::default()).then(|| json!(self))
    }

    /// All of it can be learnt again, so what cannot be read is forgotten.
    pub fn restore(state: &Value) -> Self {
        Self::deserialize(state).unwrap_or_default()
    }
}
