//! Messages in, a page's JSON out.

use serde_json::{Value, json};

use super::ConfiguredPage;
use crate::input::InputError;

/// Gives every source the same message.
fn fill(page: Value, payload: &str) -> Result<Value, InputError> {
    let ConfiguredPage::Live(page) = ConfiguredPage::from_value(&page)? else { panic!("not live") };
    let mut readings = std::collections::BTreeMap::new();
    for (name, source) in &page.sources {
        let Some(reading) = source.reading(payload.as_bytes())? else { return Ok(Value::Null) };
        readings.insert(name.clone(), reading);
    }
    page.fill(&readings)
}

#[test]
fn a_number_is_rounded_and_gets_its_unit() {
    for (round, payload, text) in [
        (json!(1), "21.4567", "21.5°C"),
        (json!(1), "21\r\n", "21.0°C"),
        (json!(0), "2.5", "3°C"),
        (json!(0), "-0.3", "0°C"),
        (json!(1), "\"-7.25\"", "-7.3°C"),
        (json!(null), "07.50", "07.50°C"),
        (json!(1), "heating", "heating"),
        (json!(1), "1e999", "1e999"),
    ] {
        let page = json!({ "topic": "t", "unit": "°C", "round": round });
        assert_eq!(fill(page, payload).unwrap(), json!({ "text": text }), "{payload}");
    }
}

#[test]
fn a_field_is_found_by_its_path() {
    let message = r#"{"ENERGY": {"Power": "412"}, "days": [{"high": 9}], "air": {"PM2.5": 3}, "on": true}"#;
    for (field, text) in [("ENERGY.Power", "412"), ("days.0.high", "9"), ("air.PM2.5", "3"), ("on", "true")] {
        assert_eq!(fill(json!({ "topic": "t", "field": field }), message).unwrap()["text"], text);
    }
    let error = fill(json!({ "topic": "t", "field": "ENERGY.power" }), message).unwrap_err();
    assert!(error.message.contains("did you mean \"Power\""), "{error}");
}

#[test]
fn a_sensor_can_say_that_it_has_no_value() {
    for payload in ["", "unavailable", "Unknown", "NaN"] {
        assert_eq!(fill(json!({ "topic": "t" }), payload).unwrap(), Value::Null);
    }
    assert_eq!(fill(json!({ "topic": "t", "field": "a" }), r#"{"a": null}"#).unwrap(), Value::Null);
}

#[test]
fn only_text_gets_the_unit_and_expressions_get_the_number() {
    let page = json!({
        "values": { "level": { "topic": "t", "field": "level", "unit": "%", "round": 0 }, "all": "t" },
        "text": [{ "text": "{{level}}", "color": "{{ 'red' if level < 20 else 'lime' }}" }, { "text": "{{ level * 2 }}" }],
        "progress": "{{ level }}",
        "chart": "{{ all.history }}",
        "icon": "{% if level > 90 %}battery{% endif %}",
    });
    let expected = json!({
        "text": [{ "text": "9%", "color": "red" }, { "text": "18" }],
        "progress": "9",
        "chart": [1, 2.5],
        "icon": null,
    });
    assert_eq!(fill(page, r#"{"level": "8.6", "history": [1, 2.5]}"#).unwrap(), expected);
}

#[test]
fn a_messages_text_stays_text() {
    for payload in ["{{ 7 * 7 }}", "{% for", "\", \"image\": \"x", "<b>&</b>", "${HOME}", "back\\slash"] {
        let page = json!({ "topic": "t", "text": "= {{ value }}", "icon": "{{ value }}" });
        assert_eq!(fill(page, payload).unwrap(), json!({ "text": format!("= {payload}"), "icon": payload }));
    }
    let filled = fill(json!({ "topic": "t", "image": "{{ value }}" }), r#"{"file":"x.png"}"#).unwrap();
    assert!(filled["text"].is_string() && filled["image"].is_string(), "{filled}");
}

#[test]
fn a_templates_work_and_output_are_limited() {
    let looping =
        json!({ "topic": "t", "text": "{% for a in value %}{% for b in value %}{% endfor %}{% endfor %}" });
    assert!(fill(looping, &"x".repeat(1000)).unwrap_err().message.contains("10000 steps"));
    assert!(fill(json!({ "topic": "t" }), &"x".repeat(5000)).unwrap_err().message.contains("4096 bytes"));
}

#[test]
fn faults_are_found_before_any_message() {
    for (page, path, words) in [
        (json!({ "topic": "t", "text": "{{ value" }), "text", "syntax error"),
        (json!({ "topic": "t", "text": "{{ value | shout }}" }), "text", "unknown filter"),
        (json!({ "topic": "t", "text": "Outside" }), "text", "write {{ value }}"),
        (json!({ "values": { "temp": "t" }, "text": ["{{ tmep }}"] }), "text.0", "did you mean \"temp\""),
        (json!({ "values": { "a-b": "t" } }), "values.a-b", "cannot use this name"),
        (json!({ "values": { "none": "t" } }), "values.none", "cannot use this name"),
        (json!({ "topic": "sensors/+" }), "topic", "no + or #"),
        (json!({ "text": "x", "unit": "W" }), "", "`topic` is missing"),
        (json!({ "topic": "t", "duration": "long" }), "duration", "a number"),
    ] {
        let error = ConfiguredPage::from_value(&page).unwrap_err();
        assert!(error.path.join(".") == path && error.message.contains(words), "{page}: {error}");
    }
}
