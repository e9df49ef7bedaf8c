//! Cutting messages into Bluetooth writes of a kind and size that the panel takes.

use std::ops::RangeInclusive;
use std::time::Duration;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Session;
use crate::link::{Endpoint, LinkError, Pacing};

/// Bytes: from what the smallest MTU carries to the longest value of an attribute.
pub const WRITE_SIZES: RangeInclusive<usize> = 20..=512;
/// The sizes that others have used on these panels, in bytes and in the order of trying.
const KNOWN_SIZES: [usize; 4] = [509, 244, 180, 20];
/// Panels lose writes without response that follow each other with no pause.
const GAP: Duration = Duration::from_millis(30);
/// ATT errors that refuse the kind of a write: not permitted, and not supported.
const WRONG_KIND: [u8; 2] = [0x03, 0x06];
/// ATT errors that ask for pairing or encryption, which no other write would cure.
const NEEDS_PAIRING: [u8; 4] = [0x05, 0x08, 0x0c, 0x0f];

/// How messages are written over Bluetooth.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum WriteMode {
    /// Up to 509 bytes at a time, each acknowledged.
    WithResponse,
    /// Up to 244 bytes every 30 ms, for panels and adapters that refuse or lose the other kind.
    WithoutResponse,
}

/// A choice of writes. What is `None` is left open.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Writes {
    pub mode: Option<WriteMode>,
    /// Bytes.
    pub size: Option<usize>,
}

impl Writes {
    fn or(self, other: Self) -> Self {
        Self { mode: self.mode.or(other.mode), size: self.size.or(other.size) }
    }

    fn pacing(self) -> Pacing {
        let with_response = self.mode != Some(WriteMode::WithoutResponse);
        let (size, gap) =
            if with_response { (KNOWN_SIZES[0], Duration::ZERO) } else { (KNOWN_SIZES[1], GAP) };
        let max_write = self.size.unwrap_or(size).clamp(*WRITE_SIZES.start(), *WRITE_SIZES.end());
        Pacing { max_write, gap, with_response }
    }
}

#[derive(Clone, Copy, Default)]
pub struct Writer {
    /// The user's settings, which are never changed.
    pub configured: Writes,
    /// What worked after the panel had refused a write.
    pub learned: Writes,
    /// What suits this connection, where neither of the others says.
    pub preferred: Writes,
    /// Whether writes are kept small and apart, because the panel may have lost one without a word.
    careful: bool,
}

impl Writer {
    pub fn new(configured: Writes) -> Self {
        Self { configured, ..Self::default() }
    }

    /// Some panels acknowledge large or quick writes, and lose them. So once a message of `length` bytes has
    /// gone unanswered, writes become small and paced. Returns whether that changes anything.
    pub fn suspect_loss(&mut self, length: usize) -> bool {
        let changes = !self.careful && length > KNOWN_SIZES[1];
        self.careful |= changes;
        changes
    }

    fn pacing(&self, trial: Writes) -> Pacing {
        let pacing = self.configured.or(trial).or(self.preferred).pacing();
        if !self.careful {
            return pacing;
        }
        Pacing {
            max_write: self.configured.size.unwrap_or(pacing.max_write.min(KNOWN_SIZES[1])),
            gap: GAP,
            ..pacing
        }
    }

    /// Sends a whole message. The panel has not taken a write that it refused, so the message goes on from there.
    pub async fn send(
        &mut self,
        session: &mut Session,
        endpoint: Endpoint,
        message: &[u8],
    ) -> Result<(), LinkError> {
        let (mut trial, mut sent) = (self.learned, 0);
        loop {
            let pacing = self.pacing(trial);
            let rest = &message[sent..];
            match session.link.send_counted(endpoint, rest, pacing, &mut |length| sent += length).await {
                Ok(()) => break,
                Err(LinkError::Refused(code)) => {
                    let length =
                        pacing.max_write.min(session.link.peer().max_write).min(message.len() - sent);
                    trial = self.fallback(trial, pacing, length, code).ok_or(LinkError::Refused(code))?;
                }
                Err(error) => return Err(error),
            }
        }
        if trial != self.learned {
            self.learned = trial;
            let Pacing { max_write, with_response, .. } = self.pacing(trial);
            let kind = if with_response { "with" } else { "without" };
            tracing::info!("a panel refused a write, and now gets up to {max_write} bytes {kind} response");
        }
        Ok(())
    }

    /// What to try after a write of `length` bytes was refused with `code`; `None` if nothing is left.
    fn fallback(&self, tried: Writes, pacing: Pacing, length: usize, code: u8) -> Option<Writes> {
        if NEEDS_PAIRING.contains(&code) {
            return None;
        }
        let smaller = KNOWN_SIZES.into_iter().find(|&size| size < length && self.configured.size.is_none());
        let smaller = smaller.map(|size| Writes { size: Some(size), ..tried });
        // Each kind is tried once for a message.
        let may_switch = self.configured.mode.is_none() && tried.mode == self.learned.mode;
        let other = if pacing.with_response { WriteMode::WithoutResponse } else { WriteMode::WithResponse };
        let switched = may_switch.then_some(Writes { mode: Some(other), size: None });
        if WRONG_KIND.contains(&code) { switched.or(smaller) } else { smaller.or(switched) }
    }
}
