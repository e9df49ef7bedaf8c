//! The names of our topics.

use crate::config::Config;

#[derive(Clone, Debug)]
pub struct Layout {
    base: String,
    name: String,
}

impl Layout {
    pub fn new(base: &str, name: &str) -> Self {
        Self { base: base.to_owned(), name: name.to_owned() }
    }

    pub fn of(config: &Config) -> Self {
        Self::new(&config.mqtt.base_topic, &config.name)
    }

    pub fn base(&self) -> &str {
        &self.base
    }

    /// This bridge's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn display(&self, id: &str, leaf: &str) -> String {
        format!("{}/{id}/{leaf}", self.base)
    }

    /// The topic of a display's command; `set` is that topic itself.
    pub fn command(&self, id: &str, command: &str) -> String {
        match command {
            "set" => self.display(id, "set"),
            _ => self.display(id, &format!("set/{command}")),
        }
    }

    pub fn bridge(&self, leaf: &str) -> String {
        self.any_bridge(&self.name, leaf)
    }

    pub fn any_bridge(&self, name: &str, leaf: &str) -> String {
        format!("{}/bridge/{name}/{leaf}", self.base)
    }

    /// Takes apart a topic beneath a display or a bridge, ours or not.
    pub fn read<'a>(&self, topic: &'a str) -> Option<(Owner<'a>, &'a str)> {
        match topic.strip_prefix(&self.base)?.strip_prefix('/')?.split_once('/')? {
            ("bridge", rest) => rest.split_once('/').map(|(name, leaf)| (Owner::Bridge(name), leaf)),
            (id, leaf) => Some((Owner::Display(id), leaf)),
        }
    }

    /// The display's id, if this is an `info` message that names this bridge as its driver.
    pub fn claimed_by_us<'a>(&self, topic: &'a str, payload: &[u8]) -> Option<&'a str> {
        let (Owner::Display(id), "info") = self.read(topic)? else { return None };
        (Self::claimant(payload)? == self.name).then_some(id)
    }

    /// The bridge that a display's `info` names as its driver.
    pub fn claimant(info: &[u8]) -> Option<String> {
        #[derive(serde::Deserialize)]
        struct Claim {
            bridge: String,
        }
        serde_json::from_slice::<Claim>(info).ok().map(|claim| claim.bridge)
    }

    /// Whether some bridge takes commands on this topic, or publishes on it.
    pub fn is_taken(&self, topic: &str) -> bool {
        const LEAVES: [&str; 11] = [
            "set",
            "availability",
            "state",
            "info",
            "ack",
            "event",
            "preview",
            "progress",
            "discovered",
            "snapshot",
            "echo",
        ];
        self.read(topic).is_some_and(|(_, leaf)| leaf.starts_with("set/") || LEAVES.contains(&leaf))
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Owner<'a> {
    Display(&'a str),
    Bridge(&'a str),
}
