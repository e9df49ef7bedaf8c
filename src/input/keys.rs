//! Reading a group of keys strictly, with errors that never repeat a password.

use serde::de::DeserializeOwned;
use serde_json::{Map, Value};
use unicode_normalization::{UnicodeNormalization, char::is_combining_mark};

use crate::input::{self, InputError};

const MAX_ID_LEN: usize = 64;

/// Runs `read`, with an unknown key as an error. That comes first, since a misspelt key is the
/// likely cause of a missing one.
pub fn strictly<T>(read: impl FnOnce() -> Result<T, InputError>) -> Result<T, InputError> {
    let (result, unknown) = input::unknown_keys_in(read);
    unknown.into_iter().next().map_or(result, Err)
}

/// The entries of a group, which may be empty.
pub fn entries(value: &Value) -> Result<Map<String, Value>, InputError> {
    match value {
        Value::Null => Ok(Map::new()),
        Value::Object(entries) => Ok(entries.clone()),
        Value::Array(_) => Err(InputError::new("expected `key: value` lines, not a list; remove the dashes")),
        _ => Err(InputError::new("expected indented `key: value` lines, with a space after each colon")),
    }
}

pub fn group<T: DeserializeOwned>(value: &Value) -> Result<T, InputError> {
    let entries = entries(value)?;
    for (key, _) in entries.iter().filter(|(key, _)| find(key, input::field_names::<T>()).is_none()) {
        refuse_password_fragment(key, &entries)?;
    }
    strictly(|| input::from_value(&entries.into()))
}

/// A group that `false` switches off.
pub fn optional_group<T: DeserializeOwned>(value: &Value) -> Result<Option<T>, InputError> {
    match input::from_value::<bool>(value) {
        Ok(false) => Ok(None),
        Ok(true) => group(&Value::Null).map(Some),
        Err(_) => group(value).map(Some),
    }
}

/// `{password: a,b}` and `{url: mqtt://me:a,b@host}` make a key of what follows the comma, and
/// `{password:a}` makes one of the whole.
pub fn refuse_password_fragment(key: &str, entries: &Map<String, Value>) -> Result<(), InputError> {
    if entries[key].is_null() && entries.keys().any(|key| find(key, &["password", "token", "url"]).is_some())
    {
        return Err(InputError::new(
            "a key here has no value; put a password or a URL with a comma in quotes, and a space after each colon",
        ));
    }
    if shown(key) != key {
        return Err(InputError::new(format!("write \"{}: \" with a colon and a space", shown(key))));
    }
    Ok(())
}

/// A key without a value that has run into it.
pub fn shown(key: &str) -> &str {
    let end = if is_secret(key) { key.find([':', '=', ' ']) } else { key.find([':', '=']) };
    &key[..end.unwrap_or(key.len())]
}

/// Whether a key holds a password, a PIN or a token, or starts like one that does.
pub fn is_secret(key: &str) -> bool {
    let key = key.to_lowercase();
    key.starts_with("password") || key.starts_with("token") || key == "pin"
}

/// Takes the offending value out of an error about a password.
pub fn without_secret(mut error: InputError) -> InputError {
    if error.path.last().is_some_and(|key| is_secret(key))
        && let Some(end) = error.message.find(", but found")
    {
        error.message.truncate(end);
        error.message.push_str("; put a password with punctuation in quotes");
    }
    error
}

/// Whether two keys differ only in letter case and word separators.
pub fn same(a: &str, b: &str) -> bool {
    let letters = |key: &str| key.to_ascii_lowercase().replace(['_', '-', ' '], "");
    letters(a) == letters(b)
}

/// The value under `key` in an object, however the key is spelt. Null counts as not given.
pub fn get<'a>(object: &'a Value, key: &str) -> Option<&'a Value> {
    let mut entries = object.as_object()?.iter();
    entries.rfind(|(written, value)| same(written, key) && !value.is_null()).map(|(_, value)| value)
}

/// Sets `key` in an object, in place of any other spelling of it. Null removes it.
pub fn set(object: &mut Value, key: &str, value: Value) {
    let mut entries = match object.take() {
        Value::Object(entries) => entries,
        _ => Map::new(),
    };
    entries.retain(|written, _| !same(written, key) || (written == key && !value.is_null()));
    if !value.is_null() {
        entries.insert(key.to_owned(), value);
    }
    *object = entries.into();
}

/// The one of `keys` that is meant, whatever its letter case and word separator.
pub fn find(written: &str, keys: &[&'static str]) -> Option<&'static str> {
    keys.iter().copied().find(|key| same(key, written))
}

/// The id for a display or a bridge that a user has called `name`. A valid id stays as it is;
/// `Büro` becomes `buro`, and `Living room` becomes `living-room`.
pub fn id_for(name: &str) -> Result<String, InputError> {
    let name = name.trim();
    // With these the user may have meant a topic, so no id is guessed.
    let looks_like_topic = name.contains(['/', '+']) || name.contains(char::is_control);
    if name == safe_id(name) || looks_like_topic || !name.contains(char::is_alphanumeric) {
        return check_id(name).map(|()| name.to_owned());
    }
    let lower: String =
        name.nfkd().filter(|&letter| !is_combining_mark(letter)).flat_map(char::to_lowercase).collect();
    let spelt = [
        ("ß", "ss"),
        ("æ", "ae"),
        ("œ", "oe"),
        ("ø", "o"),
        ("ł", "l"),
        ("đ", "d"),
        ("ð", "d"),
        ("þ", "th"),
        ("ı", "i"),
    ];
    let latin = spelt.iter().fold(lower, |text, (letter, plain)| text.replace(letter, plain));
    let words = latin.split(|letter: char| !letter.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    let mut id = words.collect::<Vec<_>>().join("-");
    // Letters of other scripts are lost, so a checksum keeps two such names apart.
    if id.len() > MAX_ID_LEN || latin.contains(|letter: char| letter.is_alphanumeric() && !letter.is_ascii())
    {
        id.truncate(MAX_ID_LEN - 9);
        id = format!("{id}-{:08x}", crc32fast::hash(latin.as_bytes()));
    }
    Ok(id.trim_start_matches('-').to_owned())
}

/// Checks a name that goes into topics, entity ids and file names.
pub fn check_id(id: &str) -> Result<(), InputError> {
    if id == safe_id(id) {
        return Ok(());
    }
    Err(InputError::new(format!(
        "{} goes into topics and file names; use up to {MAX_ID_LEN} of a-z, A-Z, 0-9, - and _, such as \"{}\"",
        input::quoted(id),
        safe_id(id)
    )))
}

/// The nearest thing to `text` that [`check_id`] accepts.
pub fn safe_id(text: &str) -> String {
    let letters = text.nfkd().filter(|&letter| !is_combining_mark(letter)).take(MAX_ID_LEN);
    let id: String = letters
        .map(|letter| if letter.is_ascii_alphanumeric() || letter == '_' { letter } else { '-' })
        .collect();
    match id.trim_matches('-') {
        "" => "unnamed".into(),
        id => id.into(),
    }
}

/// The start of other topics, without slashes at its end.
pub fn topic_prefix(key: &str, written: &str) -> Result<String, InputError> {
    let prefix = written.trim().trim_end_matches('/');
    let unusable = |letter: char| letter.is_control() || letter == '+' || letter == '#';
    if prefix.is_empty() || prefix.len() > 256 || prefix.starts_with('$') || prefix.contains(unusable) {
        let message = "expected a topic of 1 to 256 bytes, with no + or # and no $ at its start";
        return Err(InputError::at(key, message));
    }
    Ok(prefix.to_owned())
}
