//! A display's saved state as files.
//!
//! Long strings, which are pictures as base64, go into files of their own. A page that changes
//! often therefore does not make the picture of another page be written again.

use bytes::Bytes;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value, json};

use super::{Content, Saved, SavedItem};
use crate::input::{self, quoted};
use crate::store::{SaveError, Store};

/// Bytes; a longer string gets a file of its own.
const MAX_INLINE_LEN: usize = 2048;
/// The one key of the object that stands for such a string. Its value is the string's CRC-32.
const ATTACHMENT: &str = "$attachment";
/// Bytes that a file system writes at least, for a file's data and again for its metadata.
const BLOCK: usize = 4096;

pub fn document(id: &str) -> String {
    format!("displays/{id}")
}

/// Saved state, ready to be written.
pub struct Files {
    document: Value,
    /// By their CRC-32.
    attachments: Vec<(u32, Bytes)>,
}

impl Files {
    pub fn new(mut saved: Saved) -> Self {
        let mut attachments = Vec::new();
        if let Some(SavedItem { content: Content::Picture { checksum, bytes, .. }, .. }) = &mut saved.shown {
            *checksum = crc32fast::hash(bytes);
            attachments.push((*checksum, bytes.clone()));
        }
        let mut document = json!(saved);
        detach(&mut document, &mut attachments);
        Self { document, attachments }
    }

    pub fn checksums(&self) -> Vec<u32> {
        self.attachments.iter().map(|(checksum, _)| *checksum).collect()
    }

    /// The bytes that writing takes, when the attachments with the `written` checksums exist.
    pub fn cost(&self, written: &[u32]) -> usize {
        let new = self.attachments.iter().filter(|(checksum, _)| !written.contains(checksum));
        let lengths = new.map(|(_, bytes)| bytes.len()).chain([format!("{:#}", self.document).len()]);
        lengths.map(|length| length.next_multiple_of(BLOCK) + BLOCK).sum()
    }

    pub fn write(&self, store: &Store, id: &str) -> Result<(), SaveError> {
        let attachments: Vec<_> =
            self.attachments.iter().map(|(checksum, bytes)| (*checksum, &bytes[..])).collect();
        store.save_with(&document(id), &self.document, &attachments)
    }
}

fn detach(value: &mut Value, attachments: &mut Vec<(u32, Bytes)>) {
    match value {
        Value::String(text) if text.len() > MAX_INLINE_LEN => {
            let checksum = crc32fast::hash(text.as_bytes());
            attachments.push((checksum, std::mem::take(text).into()));
            *value = json!({ ATTACHMENT: checksum });
        }
        Value::Array(values) => values.iter_mut().for_each(|value| detach(value, attachments)),
        Value::Object(entries) => entries.values_mut().for_each(|value| detach(value, attachments)),
        _ => {}
    }
}

/// Returns all that can be read, and a sentence on what cannot.
pub fn load(store: &Store, id: &str) -> (Saved, Option<String>) {
    let name = document(id);
    let mut parts: Map<String, Value> = match store.try_load(&name) {
        Ok(Some(parts)) => parts,
        Ok(None) => return (Saved { overrides: Some([].into()), ..Saved::default() }, None),
        Err(damage) => return (Saved::default(), Some(damage.to_string())),
    };
    let mut reader = Reader { store, name: &name, unreadable: Map::new() };
    let mut take = |key: &str| parts.remove(key).unwrap_or_default();
    let saved = Saved {
        settings: reader.settings(take("choices")),
        flash: reader.read("the flash count", take("flash")).unwrap_or_default(),
        shown: reader.shown(take("shown")),
        pages: reader.pages(take("pages")),
        live_pages: reader.pages(take("live_pages")),
        overrides: reader.read("the list of changed pages", take("overrides")),
        paused_on: reader.read("the paused page", take("paused_on")),
        screen_in_use: take("screen_in_use") == true,
        device: Some(take("device")).filter(|state| !state.is_null()),
    };
    (saved, reader.finish())
}

/// Reads a document part by part, so that a bad part costs only itself.
struct Reader<'a> {
    store: &'a Store,
    name: &'a str,
    /// The parts that cannot be read, by what they are called in a message.
    unreadable: Map<String, Value>,
}

impl Reader<'_> {
    fn read<T: DeserializeOwned>(&mut self, what: &str, mut value: Value) -> Option<T> {
        self.attach(&mut value);
        let result = input::from_value::<Option<T>>(&value);
        result.inspect_err(|error| self.give_up(what, value, &error.to_string())).ok().flatten()
    }

    fn give_up(&mut self, what: &str, value: Value, reason: &str) {
        self.unreadable.insert(what.to_owned(), json!({ "reason": reason, "saved": value }));
    }

    fn settings<T: DeserializeOwned + Default>(&mut self, mut value: Value) -> T {
        if let Value::Object(entries) = &mut value {
            entries.retain(|key, value| {
                self.read::<T>(&format!("the setting {}", quoted(key)), json!({ key: value })).is_some()
            });
        }
        self.read("the settings", value).unwrap_or_default()
    }

    fn pages<T: DeserializeOwned>(&mut self, value: Value) -> Vec<T> {
        let Value::Array(pages) = value else { return self.read("the pages", value).unwrap_or_default() };
        let page = |(index, page): (usize, Value)| {
            let name = page["name"].as_str().map_or_else(|| format!("number {}", index + 1), quoted);
            self.read(&format!("the page {name}"), page)
        };
        pages.into_iter().enumerate().filter_map(page).collect()
    }

    fn shown(&mut self, value: Value) -> Option<SavedItem> {
        let mut item: SavedItem = self.read("the shown content", value.clone())?;
        if let Content::Picture { checksum, bytes, .. } = &mut item.content {
            let Some(loaded) = self.store.load_attachment(self.name, *checksum) else {
                self.give_up("the shown picture", value, "its file is missing or damaged");
                return None;
            };
            *bytes = loaded.into();
        }
        Some(item)
    }

    /// Puts the long strings back. Where one is missing, the part that needs it fails to read.
    fn attach(&self, value: &mut Value) {
        let checksum = value.get(ATTACHMENT).and_then(Value::as_u64).and_then(|sum| u32::try_from(sum).ok());
        let bytes = checksum.and_then(|checksum| self.store.load_attachment(self.name, checksum));
        match (bytes.and_then(|bytes| String::from_utf8(bytes).ok()), value) {
            (Some(text), value) => *value = text.into(),
            (_, Value::Array(values)) => values.iter_mut().for_each(|value| self.attach(value)),
            (_, Value::Object(entries)) => entries.values_mut().for_each(|value| self.attach(value)),
            _ => {}
        }
    }

    /// Keeps what cannot be read in a file of its own, since the next save would drop it.
    fn finish(self) -> Option<String> {
        if self.unreadable.is_empty() {
            return None;
        }
        let parts = self.unreadable.keys().cloned().collect::<Vec<_>>().join(", ");
        let checksum = crc32fast::hash(json!(self.unreadable).to_string().as_bytes());
        let copy = format!("{}.damaged-{checksum:08x}", self.name);
        let kept = match self.store.save(&copy, &self.unreadable) {
            Ok(()) => format!("{copy}.json in the data folder has the details"),
            Err(error) => error.to_string(),
        };
        Some(format!("some of the saved state is damaged and was left out: {parts}; {kept}"))
    }
}
