//! What a bridge that stops leaves to its next start.

use std::collections::BTreeSet;

use base64::prelude::{BASE64_STANDARD, Engine};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::{Message, redelivery::Seen};
use crate::store::Store;
use crate::task::blocking;

const DOCUMENT: &str = "handover";

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Handover {
    /// The broker sends again each message whose receipt it has missed.
    pub seen: Seen,
    /// When the bridge was last connected.
    pub left_at: Option<Timestamp>,
    /// The subscriptions of the session, so that the next start can end those it no longer needs.
    pub filters: BTreeSet<String>,
    pub unsent: Vec<Unsent>,
}

#[derive(Serialize, Deserialize)]
pub struct Unsent {
    topic: String,
    payload: String,
    /// In Base64.
    correlation: Option<String>,
}

impl Unsent {
    /// `None` for a retained message, since each connection publishes those afresh.
    pub fn of(message: Message) -> Option<Self> {
        if message.retain {
            return None;
        }
        let payload = str::from_utf8(&message.payload).ok()?.to_owned();
        let correlation = message.correlation.map(|data| BASE64_STANDARD.encode(data));
        Some(Self { topic: message.topic, payload, correlation })
    }

    pub fn into_message(self) -> Message {
        Message {
            topic: self.topic,
            payload: self.payload.into(),
            correlation: self.correlation.and_then(|text| BASE64_STANDARD.decode(text).ok()).map(Into::into),
            ..Message::default()
        }
    }
}

impl Handover {
    /// Removes the file, so that nothing in it is published at two starts.
    pub fn take(store: &Store) -> Self {
        let Some(handover) = store.load(DOCUMENT) else { return Self::default() };
        store.remove(DOCUMENT);
        handover
    }

    pub async fn save(self, store: Store) {
        if let Ok(Err(error)) = blocking(move || store.save(DOCUMENT, &self)).await {
            tracing::warn!("{error}");
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mqtt::redelivery::Delivery;

    #[test]
    fn version_1_opens_whole_and_only_once() {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("handover.json"), include_str!("fixtures/handover-1.json"))
            .unwrap();
        let store = Store::new(Some(folder.path().into()));

        let Handover { mut seen, unsent, .. } = Handover::take(&store);
        let command = Message { topic: "pixelbridge/hall/set/next".into(), ..Message::default() };
        assert!(!seen.is_new(Delivery { packet_id: 7, again: true, expires_in: None }, &command));
        let ack = Message {
            topic: "replies".into(),
            payload: r#"{"command":"next","status":"applied"}"#.into(),
            correlation: Some(vec![0, 255].into()),
            ..Message::default()
        };
        assert_eq!(Vec::from_iter(unsent.into_iter().map(Unsent::into_message)), [ack]);
        assert!(Handover::take(&store).unsent.is_empty());
    }
}
