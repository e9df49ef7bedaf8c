//! Tells a message that the broker sends again from an equal one that was published twice.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::Message;

/// Far more than a broker has in flight.
const REMEMBERED: usize = 1024;

/// How a message with QoS 1 arrived.
#[derive(Clone, Copy, Debug)]
pub struct Delivery {
    pub packet_id: u16,
    /// The broker has sent it before, whether or not it got here.
    pub again: bool,
    /// The seconds that are left of its expiry interval, if it has one.
    pub expires_in: Option<u32>,
}

/// Packet ids and checksums of the latest messages of one session.
#[derive(Default, Serialize, Deserialize)]
pub struct Seen(VecDeque<(u16, u32)>);

impl Seen {
    pub fn is_new(&mut self, delivery: Delivery, message: &Message) -> bool {
        let mut checksum = crc32fast::Hasher::new();
        checksum.update(message.topic.as_bytes());
        checksum.update(&message.payload);
        let entry = (delivery.packet_id, checksum.finalize());
        if delivery.again && self.0.iter().rfind(|(packet_id, _)| *packet_id == entry.0) == Some(&entry) {
            return false;
        }
        if self.0.len() >= REMEMBERED {
            self.0.pop_front();
        }
        self.0.push_back(entry);
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_flagged_copy_of_what_arrived_is_old() {
        let mut seen = Seen::default();
        let mut is_new = |packet_id, again, payload: &'static str| {
            seen.is_new(
                Delivery { packet_id, again, expires_in: None },
                &Message { payload: payload.into(), ..Message::default() },
            )
        };
        assert!(is_new(1, false, "next"));
        assert!(!is_new(1, true, "next"));
        assert!(is_new(2, true, "next"), "its first copy was lost");
        assert!(is_new(1, false, "next"), "the id is used again");
        assert!(is_new(1, true, "previous"), "the id is used again, and the first copy was lost");
    }
}
