//! Bytes to text, and text to JSON.

use std::borrow::Cow;

use serde_json::Value;

use super::InputError;

pub const TOO_DEEP: &str = "the JSON is nested deeper than the limit of 128 levels; flatten it";

/// Decodes UTF-8, or UTF-16 with a byte-order mark or an ASCII first character.
///
/// A legacy code page cannot be told from another, so it is an error that names the line.
pub fn decode_text(bytes: &[u8]) -> Result<Cow<'_, str>, InputError> {
    match bytes {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            Err(InputError::new("the text is UTF-32; save it as UTF-8"))
        }
        [0xff, 0xfe, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => utf16(rest, u16::from_be_bytes),
        [1..=0x7f, 0, _, _, ..] => utf16(bytes, u16::from_le_bytes),
        [0, 1..=0x7f, _, _, ..] => utf16(bytes, u16::from_be_bytes),
        _ => match str::from_utf8(bytes) {
            Ok(text) => Ok(text.trim_start_matches('\u{feff}').into()),
            Err(error) => {
                let (good, bad) = bytes.split_at(error.valid_up_to());
                let line = 1 + good.iter().filter(|&&byte| byte == b'\n').count();
                Err(InputError::new(format!(
                    "byte 0x{:02x} in line {line} is not UTF-8, and may be from a legacy code page \
                     such as Windows-1252; save or send the text as UTF-8",
                    bad[0]
                )))
            }
        },
    }
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<Cow<'static, str>, InputError> {
    let broken = || InputError::new("the text is damaged UTF-16; save it as UTF-8");
    let (pairs, []) = bytes.as_chunks() else { return Err(broken()) };
    let text: Result<String, _> = char::decode_utf16(pairs.iter().map(|&pair| unit(pair))).collect();
    text.map(Cow::Owned).map_err(|_| broken())
}

/// Parses proper JSON. Of two equal keys, the later one counts.
pub fn parse_json(text: &str) -> Result<Value, InputError> {
    serde_json::from_str(text).map_err(|error| {
        let reason = error.to_string();
        let hint = if reason.starts_with("recursion limit") {
            return InputError::new(TOO_DEEP);
        } else if reason.starts_with("control character") {
            "; write a line break in a string as \\n and a tab as \\t"
        } else if text.contains(['“', '”']) && !text.contains('"') {
            "; use straight double quotes, not curly ones"
        } else if text.contains('\'') && !text.contains('"') {
            "; use double quotes (in a Home Assistant template, end with | to_json)"
        } else if !text.trim_start().starts_with(['{', '[']) {
            "; expected an object, such as {\"text\":\"Hello\"}"
        } else {
            ""
        };
        InputError::new(format!("not valid JSON: {reason}{hint}"))
    })
}
