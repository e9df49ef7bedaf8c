//! Finds a packet limit that the broker does not name.
//!
//! Under MQTT 3.1.1 a broker answers an oversized message by closing the connection, and we would
//! send it again at each connect. So a message that is larger than all before it travels alone.
//! If the connection ends on such a message twice in a row, that size is no longer sent.

use super::connection::{Connection, PublishError};
use super::queue::Queue;

/// Bytes that every broker takes.
const SAFE_SIZE: usize = 512;

#[derive(Default)]
pub struct SizeLimit {
    /// The largest packet that was acknowledged on this connection.
    proven: usize,
    /// The size of the packet that is travelling alone.
    on_trial: Option<usize>,
    /// The size at which the previous connection ended.
    suspected: Option<usize>,
    /// Packets of this size and above are skipped.
    refused: Option<usize>,
}

impl SizeLimit {
    /// Publishes from the queue for as long as that is safe, and returns what was skipped.
    pub fn send(&mut self, queue: &mut Queue, connection: &mut Connection) -> Vec<PublishError> {
        let mut skipped = Vec::new();
        if !connection.is_publishing()
            && let Some(size) = self.on_trial.take()
        {
            self.proven = size;
            self.suspected.take_if(|suspected| *suspected <= size);
        }
        while self.on_trial.is_none()
            && connection.has_room()
            && let Some(size) = queue.next_size()
        {
            let is_refused = self.refused.is_some_and(|refused| size >= refused);
            let needs_trial = !is_refused && size > self.proven.max(SAFE_SIZE);
            if needs_trial && connection.is_publishing() {
                break;
            }
            let Some(message) = queue.pop() else { break };
            if is_refused {
                skipped.push(PublishError::EndsConnection { topic: message.topic, size });
            } else if let Err(error) = connection.publish(message) {
                skipped.push(error);
            } else if needs_trial {
                self.on_trial = Some(size);
            }
        }
        skipped
    }

    /// Call when the broker has ended the connection. Returns whether a message's size is the likely cause.
    pub fn closed_by_broker(&mut self) -> bool {
        let Some(size) = self.on_trial else {
            self.forget();
            return false;
        };
        let refused = self.suspected.or(self.refused).map(|_| size);
        *self = Self { suspected: Some(size), refused, ..Self::default() };
        true
    }

    /// Call when the broker was away, since it may come back with another limit.
    pub fn forget(&mut self) {
        *self = Self::default();
    }
}
