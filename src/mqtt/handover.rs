//! What a bridge that stops without its broker leaves to the next start.

use base64::prelude::{BASE64_STANDARD, Engine};
use serde::{Deserialize, Serialize};

use super::{Message, redelivery::Seen};
use crate::store::Store;
use crate::task::blocking;

const DOCUMENT: &str = "handover";
const MAX_UNSENT: usize = 1024;

#[derive(Serialize, Deserialize)]
struct Handover {
    /// The broker sends again each message whose receipt it has missed.
    seen: Seen,
    unsent: Vec<Unsent>,
}

#[derive(Serialize, Deserialize)]
struct Unsent {
    topic: String,
    payload: String,
    /// In Base64.
    correlation: Option<String>,
}

/// Retained messages are left out: each connection publishes them afresh.
pub async fn leave(store: Store, seen: Seen, waiting: Vec<Message>) {
    let keep = |message: Message| {
        let payload = str::from_utf8(&message.payload).ok().filter(|_| !message.retain)?.to_owned();
        let correlation = message.correlation.map(|data| BASE64_STANDARD.encode(data));
        Some(Unsent { topic: message.topic, payload, correlation })
    };
    let mut unsent: Vec<_> = waiting.into_iter().filter_map(keep).collect();
    unsent.drain(..unsent.len().saturating_sub(MAX_UNSENT));
    if seen.is_empty() && unsent.is_empty() {
        return;
    }
    if let Ok(Err(error)) = blocking(move || store.save(DOCUMENT, &Handover { seen, unsent })).await {
        tracing::warn!("{error}");
    }
}

/// Removes the file, so that nothing in it is published at two starts.
pub fn take(store: &Store) -> (Seen, Vec<Message>) {
    let Some(Handover { seen, unsent }) = store.load(DOCUMENT) else { return Default::default() };
    store.remove(DOCUMENT);
    let messages = unsent.into_iter().map(|Unsent { topic, payload, correlation }| Message {
        topic,
        payload: payload.into(),
        correlation: correlation.and_then(|text| BASE64_STANDARD.decode(text).ok()).map(Into::into),
        ..Message::default()
    });
    (seen, messages.collect())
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

        let (mut seen, unsent) = take(&store);
        let command = Message { topic: "pixelbridge/hall/set/next".into(), ..Message::default() };
        assert!(!seen.is_new(Delivery { packet_id: 7, again: true }, &command));
        let ack = Message {
            topic: "replies".into(),
            payload: r#"{"command":"next","status":"applied"}"#.into(),
            correlation: Some(vec![0, 255].into()),
            ..Message::default()
        };
        assert_eq!(unsent, [ack]);
        assert_eq!(take(&store).1, []);
    }
}
