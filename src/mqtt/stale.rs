//! Commands that may be old: retained ones that the broker replays, and those that waited in its queue.

use std::collections::HashSet;
use std::time::Duration;

use super::Message;
use crate::command::{Code, Problem, Seconds, Timing};

const MAX_REPLAYS: usize = 1024;
/// For a notification without a `lifetime`. It waits as long for a display that is away.
const MAX_NOTIFICATION_AGE: Duration = Duration::from_secs(300);

/// The topics on which the broker holds a retained command that we turned down.
#[derive(Default)]
pub struct Replays(HashSet<String>);

pub enum Arrival {
    Fresh,
    /// It must be rejected with this problem.
    Replayed(Problem),
    /// The empty message that deletes a retained command. The broker passes it on like any other,
    /// but it must only be acknowledged, with this warning.
    Removal(String),
}

impl Replays {
    /// For every command but a page, which is meant to be retained.
    pub fn classify(&mut self, message: &Message) -> Arrival {
        if message.retain {
            if self.0.len() < MAX_REPLAYS {
                self.0.insert(message.topic.clone());
            }
            let message = "the broker replayed this retained command, so it was not carried out; publish \
                           it without the retain flag, and remove it with an empty retained message";
            Arrival::Replayed(Problem::new(Code::Retained, message))
        } else if message.payload.is_empty() && self.0.remove(&message.topic) {
            Arrival::Removal(
                "taken as the removal of the retained command on this topic; nothing was carried out".into(),
            )
        } else {
            Arrival::Fresh
        }
    }
}

/// Takes a notification's [`Message::delay`] off its lifetime. Fails if nothing is left of that.
pub fn age_notification(timing: &mut Timing, delay: Duration) -> Result<(), Problem> {
    let lifetime = timing.lifetime.and_then(Seconds::given);
    if delay.is_zero() || (timing.hold && lifetime.is_none()) {
        return Ok(());
    }
    let limit = lifetime.unwrap_or(MAX_NOTIFICATION_AGE);
    if delay >= limit {
        let message = format!(
            "it was sent while the bridge was away from the broker, perhaps over {} s ago; give it a longer \
             `lifetime`, or `hold`, if it should still show",
            limit.as_secs_f32()
        );
        return Err(Problem::new(Code::Expired, message));
    }
    timing.lifetime = lifetime.map(|lifetime| Seconds(lifetime - delay));
    Ok(())
}
