//! Discovery topics and ids. Users' registries and automations hold these, so they never change.

use crate::mqtt::Layout;

pub struct Names {
    pub layout: Layout,
    pub prefix: String,
    /// The bridge's name as the user wrote it.
    pub title: String,
}

impl Names {
    pub fn birth_topic(&self) -> String {
        format!("{}/status", self.prefix)
    }

    pub fn display_config(&self, id: &str) -> String {
        format!("{}/device/{}_{id}/config", self.prefix, self.node())
    }

    pub fn bridge_config(&self) -> String {
        format!("{}/device/{}_bridge/{}/config", self.prefix, self.node(), self.layout.name())
    }

    /// The start of its topics, which is where the blueprints read that from.
    pub fn display_identifier(&self, id: &str) -> String {
        format!("{}/{id}", self.layout.base())
    }

    pub fn bridge_identifier(&self) -> String {
        format!("{}/bridge/{}", self.layout.base(), self.layout.name())
    }

    /// The base topic, in the characters that a discovery topic may have.
    fn node(&self) -> String {
        let escape = |byte: u8| match byte {
            b'a'..=b'z' | b'A'..=b'Z' | b'0'..=b'9' | b'_' => char::from(byte).to_string(),
            _ => format!("-{byte:02x}"),
        };
        self.layout.base().bytes().map(escape).collect()
    }
}

/// What follows the dot in an entity id.
pub fn slug(text: &str) -> String {
    let words = text.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join("_").to_ascii_lowercase()
}
