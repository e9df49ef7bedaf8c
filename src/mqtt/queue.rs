//! Messages that wait for the broker.

use std::collections::{HashMap, VecDeque};

use bytes::Bytes;

use super::Message;

/// Bytes of messages that are not retained: some 30,000 acks.
const LIMIT: usize = 8 << 20;

/// First in, first out, but a retained topic waits only once, with its newest payload.
#[derive(Default)]
pub struct Queue {
    /// The payload of a retained message is in `retained`.
    order: VecDeque<Message>,
    retained: HashMap<String, Bytes>,
    weight: usize,
    overflowing: bool,
}

impl Queue {
    pub fn push(&mut self, mut message: Message) {
        if message.retain {
            let payload = std::mem::take(&mut message.payload);
            if self.retained.insert(message.topic.clone(), payload).is_some() {
                return;
            }
        } else {
            self.weight += weight(&message);
        }
        self.order.push_back(message);
        while self.weight > LIMIT
            && let Some(oldest) = self.order.iter().position(|message| !message.retain)
        {
            self.weight -= self.order.remove(oldest).as_ref().map_or(0, weight);
            if !std::mem::replace(&mut self.overflowing, true) {
                tracing::warn!(
                    "the broker is away or too slow, so the oldest waiting acks are being dropped"
                );
            }
        }
    }

    /// Puts back at the front what the broker never acknowledged, unless something newer replaces it.
    pub fn restore(&mut self, messages: Vec<Message>) {
        let newer: Vec<_> = std::iter::from_fn(|| self.pop()).collect();
        messages.into_iter().chain(newer).for_each(|message| self.push(message));
    }

    /// The packet size of what [`Self::pop`] would give.
    pub fn next_size(&self) -> Option<usize> {
        let message = self.order.front()?;
        let payload = self.retained.get(&message.topic).filter(|_| message.retain);
        Some(message.packet_size() + payload.map_or(0, Bytes::len))
    }

    pub fn pop(&mut self) -> Option<Message> {
        let Some(mut message) = self.order.pop_front() else {
            self.overflowing = false;
            self.order.shrink_to(64);
            return None;
        };
        if message.retain {
            message.payload = self.retained.remove(&message.topic).unwrap_or_default();
        } else {
            self.weight -= weight(&message);
        }
        Some(message)
    }
}

fn weight(message: &Message) -> usize {
    let correlation = message.correlation.as_ref().map_or(0, Bytes::len);
    size_of::<Message>() + message.topic.len() + message.payload.len() + correlation
}

#[cfg(test)]
mod tests {
    use super::*;

    fn message(topic: &str, payload: impl Into<Bytes>, retain: bool) -> Message {
        Message { topic: topic.into(), payload: payload.into(), retain, ..Message::default() }
    }

    fn drain(queue: &mut Queue) -> Vec<Bytes> {
        std::iter::from_fn(|| queue.pop()).map(|message| message.payload).collect()
    }

    #[test]
    fn retained_topics_coalesce_and_acks_do_not() {
        let mut queue = Queue::default();
        queue.push(message("ack", "2", false));
        queue.push(message("state", "b", true));
        queue.push(message("ack", "3", false));
        queue.push(message("state", "c", true));
        queue.restore(vec![message("state", "a", true), message("ack", "1", false)]);
        assert_eq!(drain(&mut queue), ["c", "1", "2", "3"]);
    }

    #[test]
    fn an_overflow_drops_the_oldest_and_spares_retained_topics() {
        let mut queue = Queue::default();
        queue.push(message("state", "a", true));
        (0..20).for_each(|number| queue.push(message("ack", vec![number; 1 << 20], false)));
        let firsts: Vec<_> = drain(&mut queue).iter().map(|payload| payload[0]).collect();
        assert_eq!(firsts, [b'a', 13, 14, 15, 16, 17, 18, 19]);
    }
}
