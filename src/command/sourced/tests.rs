//! Messages in, a page's JSON out.

use serde_json::{Value, json};

use super::{AllowedEntities, SourcedPage};
use crate::command::Code;
use crate::input::InputError;
use crate::template::{Dialect, Filler};

/// Gives every source the same message.
fn fill(page: Value, payload: &str) -> Result<Value, InputError> {
    let page = SourcedPage::read(&page, Dialect::Full)?.expect("a source");
    let mut readings = std::collections::BTreeMap::new();
    for (name, source) in &page.root.topics {
        let Some(value) = source.extract(payload.as_bytes())? else { return Ok(Value::Null) };
        readings.insert(name.clone(), source.reading(&value));
    }
    Filler::new(&readings, page.dialect).object(&page.root.keys).map(Value::Object)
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
        (json!({ "text": "x", "field": "W" }), "", "`topic` is missing"),
        (json!({ "topic": "t", "duration": "long" }), "duration", "a number"),
        (json!({ "entity": "Outside temperature" }), "entity", "not an entity id"),
        (json!({ "entiti": "sensor.a" }), "entiti", "did you mean \"entity\""),
        (
            json!({ "rows": ["x", { "entities": ["sensor.a", "b"] }] }),
            "rows.1.entities.1.entity",
            "entity id",
        ),
        (json!({ "entity": "sensor.a", "topic": "t" }), "topic", "one source"),
        (json!({ "entity": "sensor.a", "view": "rain" }), "view", "no such view"),
        (json!({ "entity": "sensor.a", "history": "a while" }), "history", "such as 90m"),
        (json!({ "entity": "sensor.a", "history": "1y" }), "history", "31 days"),
        (json!({ "text": "x", "history": "24h" }), "history", "`entity` or the `topic`"),
        (json!({ "topic": "t", "when": { "above": 5 } }), "when", "give the `entity`"),
    ] {
        let error = SourcedPage::read(&page, Dialect::Full).unwrap_err();
        assert!(error.path.join(".") == path && error.message.contains(words), "{page}: {error}");
    }
}

#[test]
fn a_history_is_written_as_people_say_it() {
    for (written, seconds) in
        [("24h", 86_400), ("90 min", 5400), ("7 Days", 604_800), ("600", 600), ("0.5h", 1800)]
    {
        let page = SourcedPage::read(&json!({ "topic": "t", "history": written }), Dialect::Simple);
        assert_eq!(page.unwrap().unwrap().root.history.unwrap().as_secs(), seconds, "{written}");
    }
}

#[test]
fn a_command_that_only_carries_a_topic_along_has_no_source() {
    let page = json!({ "topic": "from/node-red", "text": "21°", "values": [1, 2] });
    assert_eq!(SourcedPage::read(&page, Dialect::Simple), Ok(None));
}

#[test]
fn a_command_cannot_make_a_template_take_much_memory() {
    let read = |text: &str| SourcedPage::read(&json!({ "topic": "t", "text": text }), Dialect::Simple);
    for fine in
        ["{{ (value * 3.6) | round(1) }}", "{% if value is number %}{{ value / 1000 }}{% else %}?{% endif %}"]
    {
        assert!(read(fine).is_ok(), "{fine}");
    }
    for costly in [
        "{{ value ~ 'x' * 99999999 }}",
        "{{ value ~ 99999999 * 'x' }}",
        "{{ value ~ 'x' * 999 * 999 }}",
        "{{ value ~ '}}' * 9 ** 9 }}",
        "{%- set a = value %}{{ value }}",
        "{% for a in value %}{% endfor %}",
        "{{ value | indent(999999999) }}",
        "{{ value ~ range(9999) }}",
    ] {
        assert!(read(costly).is_err(), "{costly}");
    }
}

#[test]
fn access_is_checked_wherever_an_entity_is_named() {
    let allowed = AllowedEntities::new(&["sensor.out*".into(), "*.garden_*_level".into()]).unwrap();
    let access =
        |page: Value| SourcedPage::read(&page, Dialect::Simple).unwrap().unwrap().check_access(&allowed);
    assert_eq!(access(json!({ "entities": ["Sensor.Outside", "number.garden_tank_level"] })), Ok(()));
    assert_eq!(access(json!({ "topic": "t" })), Ok(()));
    for page in [
        json!({ "entity": "sensor.inside" }),
        json!({ "entity": "number.garden_level" }),
        json!({ "Entities": ["sensor.outside", { "ENTITY": "lock.door" }] }),
        json!({ "rows": [{ "columns": [{ "entity": "lock.door" }] }] }),
        json!({ "text": "x", "when": { "entity": "person.me", "state": "home" } }),
        json!({ "parts": [{ "text": "x", "when": { "entity": "person.me" } }] }),
        json!({ "template": "{{ 1 }}" }),
        json!({ "energy": true }),
    ] {
        assert_eq!(access(page.clone()).unwrap_err().code, Code::Forbidden, "{page}");
    }
}
