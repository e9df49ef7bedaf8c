//! `{{topic}}` in an app's text, and the last value of each topic that it may read.

use std::collections::HashMap;

use super::read::Design;
use crate::config::TopicFilter;
use crate::mqtt;

const MAX_TOPICS: usize = 1024;
/// Bytes, of a value and of a topic.
const MAX_LENGTH: usize = 256;
/// Further ones stay as written, so that the filled text is within a page's limit.
const MAX_PLACEHOLDERS: usize = 8;
const NO_VALUE: &str = "--";

#[derive(Default)]
pub struct Values {
    allowed: Vec<TopicFilter>,
    latest: HashMap<String, String>,
}

impl Values {
    pub fn allow(&mut self, filters: &[TopicFilter]) {
        self.allowed = filters.to_vec();
    }

    pub fn allows(&self, topic: &str) -> bool {
        topic.len() <= MAX_LENGTH
            && !topic.contains(['+', '#'])
            && self.allowed.iter().any(|filter| mqtt::matches(&filter.0, topic))
    }

    /// Returns whether the value changed. When full, it makes room by forgetting what is not `in_use`.
    pub fn handle_value(&mut self, topic: &str, payload: &[u8], in_use: impl Fn(&str) -> bool) -> bool {
        let value = String::from_utf8_lossy(payload.get(..MAX_LENGTH).unwrap_or(payload)).trim().to_owned();
        if value.is_empty() {
            return self.latest.remove(topic).is_some();
        }
        if self.latest.len() >= MAX_TOPICS && !self.latest.contains_key(topic) {
            if !in_use(topic) {
                return false;
            }
            if let Some(spare) = self.latest.keys().find(|topic| !in_use(topic)).cloned() {
                self.latest.remove(&spare);
            }
        }
        self.latest.insert(topic.to_owned(), value.clone()) != Some(value)
    }

    /// What goes in is not read again, so a value stays text.
    pub fn fill(&self, design: &mut Design) {
        let mut left = MAX_PLACEHOLDERS;
        for span in design.card.page.text.iter_mut().flat_map(|text| &mut text.0) {
            let (mut filled, mut rest) = (String::new(), span.text.as_str());
            while left > 0
                && let Some((before, topic, after)) = placeholder(rest)
            {
                if self.allows(topic) {
                    filled.extend([before, self.latest.get(topic).map_or(NO_VALUE, String::as_str)]);
                } else {
                    filled.push_str(&rest[..rest.len() - after.len()]);
                }
                (rest, left) = (after, left - 1);
            }
            span.text = filled + rest;
        }
    }
}

/// The topics that a design's text names, allowed or not.
pub fn topics_in(design: &Design) -> impl Iterator<Item = &str> {
    let spans = design.card.page.text.iter().flat_map(|text| &text.0);
    let found =
        spans.flat_map(|span| std::iter::successors(placeholder(&span.text), |found| placeholder(found.2)));
    found.map(|(_, topic, _)| topic).take(MAX_PLACEHOLDERS)
}

/// The first one: the text before it, its topic, and the text after it.
fn placeholder(text: &str) -> Option<(&str, &str, &str)> {
    let (before, rest) = text.split_once("{{")?;
    let (topic, after) = rest.split_once("}}")?;
    Some((before, topic.trim(), after))
}
