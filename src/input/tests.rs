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

#[test]
fn a_payload_with_a_certain_meaning_is_read_with_a_warning() {
    for (text, expected, warning) in [
        (
            "{'a': 'it\\'s', 'b': True, 'c': None, 'd': (1, 2)}",
            json!({"a": "it's", "b": true, "c": null, "d": [1, 2]}),
            "Python",
        ),
        ("{'a': \"it's\", 'b': '\\xb0\\U0001f600'}", json!({"a": "it's", "b": "°😀"}), "Python"),
        (r#"{"a": False}"#, json!({"a": false}), "Python"),
        (
            r#"{"a": -21,5, "b": [1,5], "c": 0,125 }"#,
            json!({"a": -21.5, "b": [1, 5], "c": 0.125}),
            "decimal comma",
        ),
        (r#"{"a": [1, 2,], "b": 3,}"#, json!({"a": [1, 2], "b": 3}), "closing bracket"),
        ("{\"a\": \"two\nlines\"}", json!({"a": "two\nlines"}), "line break"),
        (r#"{"a": "\ud83d\ude00 \ud83d C:\Users"}"#, json!({"a": "😀 \u{fffd} C:\\Users"}), "backslash"),
        (r#"{a: 1,5: 2}"#, json!({"a": 1, "5": 2}), "key without quotes"),
        (r#"{"pin": 0012}"#, json!({"pin": "0012"}), "number"),
        (r#"{"a": nan}"#, json!({"a": null}), "not given"),
    ] {
        let (value, warnings) = warnings_in(|| parse_payload(text));
        assert_eq!(value, Ok(expected));
        assert!(warnings.len() == 1 && warnings[0].contains(warning), "{text}: {warnings:?}");
    }
    assert_eq!(warnings_in(|| parse_payload(r#"{"a": [1,5]}"#)), (Ok(json!({"a": [1, 5]})), vec![]));
}

#[test]
fn a_payload_without_a_certain_meaning_gets_the_cause() {
    for (text, cause) in [
        (r#"{"a": 1,234}"#, "decimals or thousands"),
        (r#"{"a": unavailable}"#, "character 7: a template gave unavailable"),
        (r#"{"a": , "b": 1}"#, "a value is missing"),
        (r#"{"a": "say "hunter2""}"#, "a quote within text"),
        ("{“a”: 1}", "curly"),
        (r#"{"a": 1"#, "closing bracket is missing"),
        (r#"{"a": 1} hunter2"#, "follows the closing bracket"),
        ("[1 2]", "expected a comma"),
        (&"[(".repeat(30_000), "nested too deeply"),
    ] {
        let message = parse_payload(text).unwrap_err().message;
        assert!(message.contains(cause) && !message.contains("hunter2"), "{message}");
    }
}

#[test]
fn a_quoted_number_may_have_a_decimal_comma() {
    let (read, warnings) = warnings_in(|| from_value::<f64>(&json!("21,5")));
    assert_eq!((read, warnings.len()), (Ok(21.5), 1));
    assert!(from_value::<f64>(&json!("1,234")).unwrap_err().message.contains("thousands"));
}

#[test]
fn only_a_close_name_is_offered() {
    let keys = ["text", "color", "duration", "icon", "username", "to", "page_duration"];
    for (typed, meant) in [("txet", "text"), ("Colour", "color"), ("user", "username"), ("too", "to")] {
        assert_eq!(nearest(typed, keys), Some(meant));
    }
    for typed in ["sound", "title", "message", "x", "", "size"] {
        assert_eq!(nearest(typed, keys), None, "{typed}");
    }
}
