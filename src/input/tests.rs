use serde::Deserialize;
use serde_json::json;

use super::*;

#[derive(Debug, Default, PartialEq, Deserialize)]
#[serde(default)]
struct Sample {
    level: u8,
    text: String,
    top_text: bool,
    inner: Vec<Sample>,
}

#[test]
fn sloppy_values_read_as_clean_ones() {
    let read: Sample =
        from_value(&json!({"LEVEL": " 58.3", "text": 21.5, "topText": "Yes", "inner": null})).unwrap();
    assert_eq!(read, Sample { level: 58, text: "21.5".into(), top_text: true, inner: vec![] });
}

#[test]
fn errors_and_unknown_keys_carry_their_path() {
    let value = json!({"inner": [{"txet": "a"}, {"level": 300}]});
    let (result, unknown) = unknown_keys_in(|| from_value::<Sample>(&value));
    assert_eq!(
        result.unwrap_err().to_string(),
        "inner.1.level: expected a number from 0 to 255, but found 300"
    );
    assert_eq!(unknown[0].to_string(), "inner.0.txet: unknown key; did you mean \"text\"?");
}

#[test]
fn text_is_decoded_or_the_cause_is_named() {
    assert_eq!(decode_text(b"\xef\xbb\xbfhi").unwrap(), "hi");
    assert_eq!(decode_text(b"\xff\xfeh\0\xe9\0").unwrap(), "hé");
    assert_eq!(decode_text(b"\0h\0\xe9").unwrap(), "hé");
    assert!(decode_text(b"a\n21\xb0C").unwrap_err().message.contains("0xb0 in line 2"));
}
