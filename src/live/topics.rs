//! The latest values on the MQTT topics that pages read, and how old they are.

use std::collections::{BTreeMap, HashMap};
use std::time::Duration;

use bytes::Bytes;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use tokio::time::Instant;

use super::saving::Unsaved;
use crate::command::sourced::TopicSource;
use crate::input::InputError;
use crate::mqtt::Message;

/// Bytes. Messages are read where they arrive, so a large one would delay everything else.
const MAX_MESSAGE_LEN: usize = 256 << 10;

#[derive(Default)]
pub struct Topics {
    topics: BTreeMap<String, Topic>,
    /// From the last run, for the topics that have had no message in this one.
    earlier: BTreeMap<String, Arrival>,
    pub unsaved: Unsaved,
}

/// When a message arrived. The broker does not tell how old a retained one is, so this is saved.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Arrival {
    /// The payload's CRC-32.
    checksum: u32,
    at: Timestamp,
}

struct Topic {
    subscribed: Instant,
    latest: Option<Latest>,
    /// By `field`. Many devices send only the fields that changed, so each keeps its own value.
    fields: HashMap<Option<String>, Field>,
    /// Whether a page with a lifetime reads it.
    timed: bool,
}

struct Latest {
    /// `None` where it was too large.
    payload: Option<Bytes>,
    heard: Heard,
    /// A broker's replay that we have no saved time for.
    first_seen: bool,
}

#[derive(Default)]
struct Field {
    /// Whether the latest message has been looked into.
    current: bool,
    value: Option<(Value, Heard)>,
    fault: Option<InputError>,
}

#[derive(Clone, Copy)]
enum Heard {
    /// Not by the wall clock, which may step.
    InThisRun(Instant),
    Earlier(Timestamp),
}

impl Heard {
    fn age(self, now: Timestamp) -> Duration {
        match self {
            Self::InThisRun(at) => at.elapsed(),
            Self::Earlier(at) => now.duration_since(at).try_into().unwrap_or_default(),
        }
    }
}

/// What a topic has for one source.
pub enum Found<'a> {
    /// With its age.
    Value(&'a Value, Duration),
    /// The sensor says that it has no value.
    Unavailable,
    Unusable(&'a InputError),
    /// No message has come in this long.
    Silent(Duration),
}

impl Topics {
    pub fn new(earlier: BTreeMap<String, Arrival>) -> Self {
        Self { earlier, ..Self::default() }
    }

    pub fn names(&self) -> Vec<String> {
        self.topics.keys().cloned().collect()
    }

    pub fn add(&mut self, name: &str) {
        let topic = Topic { subscribed: Instant::now(), latest: None, fields: HashMap::new(), timed: false };
        self.topics.insert(name.to_owned(), topic);
    }

    pub fn remove(&mut self, name: &str) {
        self.topics.remove(name);
    }

    /// Tells whether it is news.
    pub fn receive(&mut self, message: &Message) -> bool {
        let Message { topic: name, payload, retain, .. } = message;
        let Some(topic) = self.topics.get_mut(name) else { return false };
        // A replay after a reconnect is no sign of life from the sensor.
        if *retain && topic.latest.as_ref().is_some_and(|latest| latest.payload.as_ref() == Some(payload)) {
            return false;
        }
        let earlier = self.earlier.remove(name);
        let earlier = earlier.filter(|earlier| *retain && earlier.checksum == crc32fast::hash(payload));
        topic.latest = Some(Latest {
            // A copy, because the payload is a slice of the connection's whole buffer.
            payload: (payload.len() <= MAX_MESSAGE_LEN).then(|| Bytes::copy_from_slice(payload)),
            heard: earlier.map_or(Heard::InThisRun(Instant::now()), |earlier| Heard::Earlier(earlier.at)),
            first_seen: earlier.is_none() && (*retain || topic.latest.is_none()),
        });
        topic.fields.values_mut().for_each(|field| field.current = false);
        true
    }

    /// `timed` says that the value's age matters, so that its time of arrival is saved.
    pub fn find(&mut self, source: &TopicSource, timed: bool, now: Timestamp) -> Found<'_> {
        let Some(topic) = self.topics.get_mut(&source.topic) else { return Found::Silent(Duration::ZERO) };
        let newly_timed = timed && !topic.timed;
        topic.timed |= timed;
        let Some(latest) = &topic.latest else { return Found::Silent(topic.subscribed.elapsed()) };
        let field = topic.fields.entry(source.field.clone()).or_default();
        if newly_timed || (topic.timed && !field.current) {
            self.unsaved.mark(newly_timed || latest.first_seen);
        }
        if !std::mem::replace(&mut field.current, true) {
            let too_large =
                || InputError::new(format!("it is over the limit of {} KiB", MAX_MESSAGE_LEN >> 10));
            match latest.payload.as_ref().ok_or_else(too_large).and_then(|payload| source.extract(payload)) {
                Ok(value) => {
                    field.value = value.map(|value| (value, latest.heard));
                    field.fault = None;
                }
                Err(error) => field.fault = Some(error),
            }
        }
        match (&field.value, &field.fault) {
            (Some((value, heard)), _) => Found::Value(value, heard.age(now)),
            (None, Some(fault)) => Found::Unusable(fault),
            (None, None) => Found::Unavailable,
        }
    }

    /// What to save.
    pub fn arrivals(&self, now: Timestamp) -> BTreeMap<String, Arrival> {
        let arrival = |name: &String, topic: &Topic| match &topic.latest {
            None => self.earlier.get(name).copied(),
            Some(latest) => Some(Arrival {
                checksum: crc32fast::hash(latest.payload.as_ref()?),
                at: match latest.heard {
                    Heard::Earlier(at) => at,
                    heard => {
                        Timestamp::from_second(now.as_second() - heard.age(now).as_secs() as i64).ok()?
                    }
                },
            }),
        };
        let timed = self.topics.iter().filter(|(_, topic)| topic.timed);
        timed.filter_map(|(name, topic)| Some((name.clone(), arrival(name, topic)?))).collect()
    }
}
