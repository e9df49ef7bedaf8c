//! Reading what people and their templates type: text encodings, JSON, and forgiving field types.

mod lenient;
mod secret;
#[cfg(test)]
mod tests;
mod text;

use std::fmt;

#[allow(unused_imports)]
pub use lenient::{field_names, from_value, or_left_out, split, unknown_keys_in};
pub use secret::Secret;
pub use text::{TOO_DEEP, decode_text, parse_json};

/// What is wrong with some input, and under which keys.
#[derive(Clone, Debug, PartialEq)]
pub struct InputError {
    /// Keys and list positions from the root down.
    pub path: Vec<String>,
    pub message: String,
}

impl InputError {
    pub fn new(message: impl Into<String>) -> Self {
        Self { path: Vec::new(), message: message.into() }
    }

    pub fn at(key: &str, message: impl Into<String>) -> Self {
        Self::new(message).under(key)
    }

    pub fn under(mut self, key: &str) -> Self {
        self.path.insert(0, key.to_owned());
        self
    }
}

impl fmt::Display for InputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.path.is_empty() {
            write!(f, "{}: ", self.path.join("."))?;
        }
        f.write_str(&self.message)
    }
}

impl std::error::Error for InputError {}

/// The candidate that is spelt most like `name`.
pub fn nearest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let name: String = name.chars().take(64).flat_map(char::to_lowercase).collect();
    let likeness = |candidate: &str| {
        strsim::normalized_damerau_levenshtein(&name, candidate) + strsim::jaro_winkler(&name, candidate)
    };
    candidates
        .into_iter()
        .map(|candidate| (likeness(candidate), candidate))
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, candidate)| candidate)
}

/// Quotes the start of a user's text for a message.
pub fn quoted(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{:?}…", &text[..end]),
        None => format!("{text:?}"),
    }
}
