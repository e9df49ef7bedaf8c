//! Reading what people and their templates type: text encodings, JSON, and forgiving field types.

pub mod keys;
mod lenient;
mod secret;
mod sloppy;
#[cfg(test)]
mod tests;
mod text;

use std::fmt;

use lenient::warn;
pub use lenient::{field_names, from_value, or_left_out, split, unknown_keys_in, warnings_in};
pub use secret::{Secret, is_secret_key, looks_secret, may_move_secret, remove_secrets};
pub use sloppy::{Sloppy, parse_payload, parse_sloppy};
pub use text::{TOO_DEEP, decode_text, parse_json};

const LEFT_OUT: &str = "; it is left out";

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

    /// Whether it tells of a bad value that was left out, not of an unknown key.
    pub fn is_left_out(&self) -> bool {
        self.message.ends_with(LEFT_OUT)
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

/// The candidate that is spelt most like `name`, if it is close enough to be what was meant.
pub fn nearest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let name = letters(name);
    let likeness = |candidate: &'a str| {
        let known = letters(candidate);
        let likeness =
            strsim::normalized_damerau_levenshtein(&name, &known) + strsim::jaro_winkler(&name, &known);
        is_close(&name, &known).then_some((likeness, candidate))
    };
    let best = candidates.into_iter().filter_map(likeness).max_by(|a, b| a.0.total_cmp(&b.0));
    best.map(|(_, candidate)| candidate)
}

/// `; did you mean "…"?` to end a message with, or nothing if no candidate is close.
pub fn did_you_mean<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> String {
    nearest(name, candidates).map(|near| format!("; did you mean {}?", quoted(near))).unwrap_or_default()
}

/// The start of a name in lower case, without word separators.
fn letters(name: &str) -> String {
    name.chars().take(64).filter(|letter| !"_- ".contains(*letter)).flat_map(char::to_lowercase).collect()
}

/// One slip in every three letters is close, and so is a name that starts or ends the other.
fn is_close(a: &str, b: &str) -> bool {
    let (short, long) = if a.len() <= b.len() { (a, b) } else { (b, a) };
    let is_part = short.chars().count() >= 3 && (long.starts_with(short) || long.ends_with(short));
    is_part || strsim::damerau_levenshtein(a, b) * 3 <= long.chars().count()
}

/// Quotes the start of a user's text for a message. A URL's query may hold a token, and is left out.
pub fn quoted(text: &str) -> String {
    let query = text.find('?').filter(|&start| text[start..].contains('='));
    match text.char_indices().nth(60).map(|(end, _)| end).into_iter().chain(query).min() {
        Some(end) => format!("{:?}…", &text[..end]),
        None => format!("{text:?}"),
    }
}
