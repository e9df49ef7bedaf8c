//! The topics and JSON fields that are seen on the broker, for choosing a page's value.
//!
//! It listens on a connection of its own, and only while somebody keeps asking.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use serde::Serialize;
use serde_json::Value;
use tokio::time::{Instant, sleep, sleep_until, timeout_at};

use crate::bridge::Bridge;
use crate::input;
use crate::mqtt::{Message, Visitor};

/// Listening ends this long after the last question.
const IDLE_TIMEOUT: Duration = Duration::from_secs(60);
/// The first answer waits this long for the retained messages.
const FIRST_WAIT: Duration = Duration::from_millis(1500);
const RETRY_PAUSE: Duration = Duration::from_secs(10);
const MAX_PACKET_SIZE: u32 = 64 << 10;
/// Bytes of all that is remembered.
const MAX_SIZE: usize = 4 << 20;
const MAX_TOPIC_LEN: usize = 256;
const MAX_FIELDS: usize = 64;
/// Of a list, only the first items are offered.
const MAX_ITEMS: usize = 4;
/// Characters.
const MAX_VALUE_LEN: usize = 60;
const MAX_LISTED: usize = 200;

#[derive(Clone, Default)]
pub struct Explorer(Arc<Mutex<Option<Session>>>);

struct Session {
    started_at: Instant,
    asked_at: Instant,
    topics: BTreeMap<String, Topic>,
    size: usize,
    is_full: bool,
    error: Option<String>,
}

#[derive(Clone, Serialize)]
struct Topic {
    topic: String,
    /// The payload, unless that is a JSON object or list.
    value: Option<String>,
    fields: Vec<Field>,
}

#[derive(Clone, Serialize)]
struct Field {
    /// As a page's `field` takes it.
    field: String,
    value: String,
}

#[derive(Default, Serialize)]
pub struct Listing {
    topics: Vec<Topic>,
    /// Whether some were left out.
    more: bool,
    error: Option<String>,
}

impl Explorer {
    /// The topics that have every word of `search` in their name or in a field's.
    pub async fn search(&self, bridge: &Bridge, search: &str) -> Listing {
        let now = Instant::now();
        let started_at = {
            let mut session = self.lock();
            let session = session.get_or_insert_with(|| {
                tokio::spawn(self.clone().run(bridge.clone()));
                Session {
                    started_at: now,
                    asked_at: now,
                    topics: BTreeMap::new(),
                    size: 0,
                    is_full: false,
                    error: None,
                }
            });
            session.asked_at = now;
            session.started_at
        };
        sleep_until(started_at + FIRST_WAIT).await;
        self.lock().as_ref().map(|session| session.list(&search.to_lowercase())).unwrap_or_default()
    }

    async fn run(self, bridge: Bridge) {
        let listen = async {
            loop {
                let error = self.listen(&bridge).await;
                self.lock().iter_mut().for_each(|session| session.error = Some(error.clone()));
                sleep(RETRY_PAUSE).await;
            }
        };
        let mut listen = std::pin::pin!(listen);
        while let Some(deadline) = self.end_if_idle() {
            let _ = timeout_at(deadline, &mut listen).await;
        }
    }

    /// When to look again, or `None` once the session has ended.
    fn end_if_idle(&self) -> Option<Instant> {
        let mut session = self.lock();
        session.take_if(|session| session.asked_at.elapsed() >= IDLE_TIMEOUT);
        session.as_ref().map(|session| session.asked_at + IDLE_TIMEOUT)
    }

    /// Returns why it ended.
    async fn listen(&self, bridge: &Bridge) -> String {
        let mut visitor = match Visitor::beside(bridge, MAX_PACKET_SIZE).await {
            Ok(visitor) => visitor,
            Err(error) => return error.to_string(),
        };
        let config = bridge.config();
        let own = format!("{}/", config.mqtt.base_topic);
        let discovery =
            format!("{}/", config.homeassistant.as_ref().map_or("homeassistant", |it| &it.discovery_prefix));
        self.lock().iter_mut().for_each(|session| session.error = None);
        visitor.subscribe(vec!["#".into()]);
        loop {
            match visitor.receive().await {
                Ok(Message { topic, .. }) if topic.starts_with(&own) => {}
                Ok(Message { topic, .. }) if topic.starts_with(&discovery) && topic.ends_with("/config") => {}
                Ok(message) => self.lock().iter_mut().for_each(|session| session.note(&message)),
                Err(lost) => return lost.to_string(),
            }
        }
    }

    fn lock(&self) -> MutexGuard<'_, Option<Session>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Session {
    fn note(&mut self, message: &Message) {
        let Some(mut topic) = Topic::read(message) else { return };
        if let Some(old) = self.topics.remove(&topic.topic) {
            self.size -= old.size();
            // Many devices send only the fields that changed.
            let mut earlier = old.fields;
            earlier.retain(|old| topic.fields.iter().all(|new| new.field != old.field));
            topic.fields.extend(earlier);
            topic.fields.truncate(MAX_FIELDS);
        }
        if self.size + topic.size() > MAX_SIZE {
            self.is_full = true;
            return;
        }
        self.size += topic.size();
        self.topics.insert(topic.topic.clone(), topic);
    }

    fn list(&self, search: &str) -> Listing {
        let has = |topic: &Topic, word: &str| {
            let mut names = topic.fields.iter().map(|field| &field.field).chain([&topic.topic]);
            names.any(|name| name.to_lowercase().contains(word))
        };
        let mut found =
            self.topics.values().filter(|topic| search.split_whitespace().all(|word| has(topic, word)));
        let topics = found.by_ref().take(MAX_LISTED).cloned().collect();
        Listing { topics, more: self.is_full || found.next().is_some(), error: self.error.clone() }
    }
}

impl Topic {
    /// `None` for what no page could show, and for what seems to be a secret.
    fn read(message: &Message) -> Option<Self> {
        let Message { topic, payload, .. } = message;
        let is_secret = topic.rsplit('/').next().is_some_and(input::looks_secret);
        if topic.len() > MAX_TOPIC_LEN || payload.len() > MAX_PACKET_SIZE as usize || is_secret {
            return None;
        }
        let text = str::from_utf8(payload).ok().map(str::trim).filter(|text| !text.is_empty())?;
        let mut json = serde_json::from_str(text).unwrap_or_else(|_| Value::from(text));
        input::remove_secrets(&mut json);
        let mut fields = Vec::new();
        let value = if json.is_object() || json.is_array() {
            collect_fields(&json, "", &mut fields);
            None
        } else {
            Some(shown(&json))
        };
        Some(Self { topic: topic.clone(), value, fields })
    }

    fn size(&self) -> usize {
        let fields =
            self.fields.iter().map(|field| size_of::<Field>() + field.field.len() + field.value.len());
        size_of::<Self>()
            + 2 * self.topic.len()
            + self.value.as_ref().map_or(0, String::len)
            + fields.sum::<usize>()
    }
}

fn collect_fields(value: &Value, path: &str, fields: &mut Vec<Field>) {
    if fields.len() >= MAX_FIELDS || path.len() > MAX_TOPIC_LEN {
        return;
    }
    let under = |key: &str| if path.is_empty() { key.to_owned() } else { format!("{path}.{key}") };
    match value {
        Value::Object(entries) => {
            for (key, value) in entries.iter().filter(|(key, _)| !input::looks_secret(key)) {
                collect_fields(value, &under(key), fields);
            }
        }
        Value::Array(items) => {
            for (index, item) in items.iter().enumerate().take(MAX_ITEMS) {
                collect_fields(item, &under(&index.to_string()), fields);
            }
        }
        value => fields.push(Field { field: path.to_owned(), value: shown(value) }),
    }
}

fn shown(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), |text| text.chars().take(MAX_VALUE_LEN).collect())
}
