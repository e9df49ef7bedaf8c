//! Payloads in, commands out.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use serde_json::{Value, json};

use super::{AwtrixCommand, EFFECTS, TOPICS, fields, first_value, parse};
use crate::command::{Code, TimedPage};
use crate::render::Rgb;
use crate::render::effects::Effect;

fn card(payload: &Value) -> (TimedPage, Vec<String>) {
    let parsed = parse("notify", payload.to_string().as_bytes());
    let Ok(AwtrixCommand::Notify(design, _)) = parsed.order else { panic!("{payload}: {:?}", parsed.order) };
    (design.card, parsed.warnings.0)
}

#[test]
fn what_follows_the_closing_brace_is_ignored() {
    for text in [r#"{"text":"Hi"};"#, r#"{"text":"Hi"} // shows last"#, "{'text': 'Hi',}}"] {
        assert_eq!(first_value(text), Ok(json!({"text": "Hi"})));
    }
    for broken in ["{", "{\"a\"", "{\"a\":}", "[1 2]", "\"open", "1 2", "[,]", &"[".repeat(60_000)] {
        assert!(first_value(broken).is_err(), "{broken}");
    }
}

#[test]
fn true_is_never_a_length_of_time() {
    let Ok(AwtrixCommand::Indicator(0, Some(mark))) =
        parse("indicator1", br#"{"color":[255,0,0],"blink":true}"#).order
    else {
        panic!("no indicator");
    };
    assert_eq!(mark.blink, Some(0.5));
    let (card, warnings) =
        card(&json!({"blinkText": true, "fadeText": "True", "duration": true, "lifetime": false}));
    assert_eq!(card, TimedPage::read(&json!({"blink": true, "fade": true})).unwrap());
    assert!(warnings.len() == 1 && warnings[0].starts_with("duration is ignored"), "{warnings:?}");
}

#[test]
fn colours_have_many_spellings() {
    for green in [
        json!("#00FF00"),
        json!("00ff00"),
        json!("ff00"),
        json!("#0f0"),
        json!("lime"),
        json!(65280),
        json!([0, "255", -4]),
    ] {
        assert_eq!(fields::color(&green), Ok(Rgb([0, 255, 0])), "{green}");
    }
    for wrong in [json!("unknown"), json!([1, 2]), json!(["HSV", 1, 2, 3]), json!(-1), json!({})] {
        assert!(fields::color(&wrong).is_err(), "{wrong}");
    }
}

#[test]
fn every_page_key_has_its_counterpart() {
    let pairs = json!([
        [{"text": 21.5, "color": "2ecc71", "background": [0, 0, 9]}, {"text": "21.5", "color": "#2ecc71", "background": "#000009"}],
        [{"text": [{"t": "a", "c": "ff0000"}, {"T": 1}]}, {"text": [{"text": "a", "color": "red"}, "1"]}],
        [{"gradient": ["ff0000", [0, 0, 255]], "blinkText": 500}, {"gradient": ["red", "blue"]}],
        [{"rainbow": 1, "fadeText": 500}, {"rainbow": true}],
        [{"blinkText": "1000", "fadeText": 1500, "rainbow": "false"}, {"blink": 0.5, "fade": 1.5}],
        [{"center": false, "scrollSpeed": 5000, "repeat": 2}, {"align": "left", "scroll_speed": 1000, "repeat": 2}],
        [{"noScroll": true, "repeat": 2}, {"scroll": false}],
        [{"textOffset": 3, "iconOffset": "-2"}, {"text_offset": 3, "icon_offset": -2, "canvas": "32x8", "font": "tiny"}],
        [{"icon": 87, "pushIcon": "1", "repeat": -1, "duration": 0}, {"icon": "87", "icon_scroll": "once"}],
        [{"icon": "A".repeat(68), "pushIcon": 2}, {"icon": {"base64": "A".repeat(68)}, "icon_scroll": "each_pass"}],
        [{"progress": "58.5"}, {"progress": 58.5, "progress_color": "lime", "progress_background": "white"}],
        [{"progress": 140, "progressc": "ff0000", "progressBC": "0"}, {"progress": 100, "progress_color": "red", "progress_background": "black"}],
        [{"progress": "-17", "progressC": "ff0000", "effect": "", "overlay": "clear", "icon": "None"}, {}],
        [{"bar": [1, "2", "unknown"], "barBC": "0000ff"}, {"chart": {"values": [1, 2, null], "min": 0, "background": "blue"}}],
        [{"line": [1, 9], "autoscale": false}, {"chart": {"type": "line", "values": [1, 9], "min": 0, "max": 8}}],
        [{"effect": "pacifica", "overlay": "Snow"}, {"effect": "waves", "overlay": "snow"}],
        [{"effect": "Plasma", "effectSettings": {"speed": 3, "palette": "heat", "blend": true}},
         {"effect": {"name": "plasma", "speed": 150, "colors": ["black", "red", "yellow", "white"]}}],
        [{"duration": "20", "lifetime": 90, "pos": 3, "save": true}, {"duration": 20, "lifetime": 90, "position": 2}],
        [{"hold": true, "stack": false, "wakeup": 1}, {"hold": true, "replace": true, "wake": true}],
        [{"sound": "bell", "rtttl": "a:d=4:c", "loopSound": true}, {}],
        [{"topText": true, "draw": [
            {"dp": [1, 2, "#ff0000"]}, {"dl": [0, 1, 2, 3]}, {"dr": [0, 1, 2, 3]}, {"df": [0, 1, "2", 3.7, [0, 0, 255]]},
            {"dc": [4, 4, 2]}, {"dfc": [4, 4, 2]}, {"dt": [1, 1, 48, "00ff00"]}, {"db": [0, 0, 2, 1, [0, "255", 7]]},
         ]},
         {"canvas": "32x8", "font": "tiny", "draw": [
            {"type": "pixel", "x": 1, "y": 2, "color": "red"},
            {"type": "line", "x1": 0, "y1": 1, "x2": 2, "y2": 3},
            {"type": "rectangle", "x": 0, "y": 1, "width": 2, "height": 3},
            {"type": "rectangle", "x": 0, "y": 1, "width": 2, "height": 3, "fill": true, "color": "blue"},
            {"type": "circle", "x": 4, "y": 4, "radius": 2},
            {"type": "circle", "x": 4, "y": 4, "radius": 2, "fill": true},
            {"type": "text", "x": 1, "y": 1, "text": "48", "color": "lime"},
            {"type": "bitmap", "x": 0, "y": 0, "width": 2, "pixels": ["black", "blue"]},
         ]}],
    ]);
    for pair in pairs.as_array().unwrap() {
        assert_eq!(card(&pair[0]), (TimedPage::read(&pair[1]).unwrap(), Vec::new()), "{}", pair[0]);
    }
}

#[test]
fn every_effect_has_one_of_ours() {
    for (name, ours) in EFFECTS {
        assert_eq!(card(&json!({ "effect": name })).0.page.effect, Some(Effect::named(ours).unwrap()));
    }
}

#[test]
fn a_bad_key_costs_only_itself() {
    let (card, warnings) = card(&json!({
        "text": "Hi", "color": "unknown", "duration": [], "effect": "Nope", "weather": "rainy",
        "icon": "http://panel.invalid/a.png", "draw": [{"dt": "err"}, 5, {"dx": []}, {"dc": [1, 1, -1]}, {"dp": [1, 2]}],
    }));
    assert_eq!((card.page.plain_text().as_str(), card.page.draw.len(), card.page.icon), ("Hi", 1, None));
    assert!(card.page.draw_on_top);
    for key in ["color", "duration", "effect", "\"weather\"", "icon", "draw.0", "draw.1", "draw.2", "draw.3"]
    {
        assert!(warnings.iter().any(|warning| warning.starts_with(key)), "{key}: {warnings:?}");
    }
}

#[test]
fn what_cannot_be_meant_is_refused() {
    let code = |topic, payload: &str| parse(topic, payload.as_bytes()).order.unwrap_err().code;
    for (topic, payload) in [
        ("notify", ""),
        ("notify", "Hello"),
        ("custom", "{}"),
        ("custom/ ", "{}"),
        ("custom/a", "[{}, 5]"),
        ("switch", "{\"fast\":1}"),
        ("apps", "{\"name\":\"a\"}"),
        ("power", "{\"power\":\"maybe\"}"),
        ("sleep", "{\"sleep\":0}"),
        ("sleep", "1e99"),
        ("indicator1", "{\"color\":\"x\"}"),
        ("moodlight", "{\"a\":1}"),
    ] {
        assert_eq!(code(topic, payload), Code::Invalid, "{topic} {payload}");
    }
    assert_eq!(code("notify", &" ".repeat(70_000)), Code::Limit);
    assert_eq!(code("notify", &json!({ "text": "x".repeat(2049) }).to_string()), Code::Limit);
    assert_eq!(code("custom/a", &json!(vec![json!({}); 65]).to_string()), Code::Limit);
}

fn any_json() -> impl Strategy<Value = Value> {
    let keys = "text|t|icon|color|draw|db|dc|dt|bar|duration|lifetime|repeat|pos|effect|effectSettings|speed|\
                name|sleep|kelvin|blink|BRI|ATIME|TFORMAT|.{0,3}";
    let halves = any::<i16>().prop_map(|number| Value::from(f64::from(number) / 2.0));
    let leaf = prop_oneof![
        any::<bool>().prop_map(Value::from),
        any::<i64>().prop_map(Value::from),
        halves,
        ".{0,6}".prop_map(Value::from)
    ];
    leaf.prop_recursive(4, 40, 6, move |inner| {
        let object = prop::collection::vec((keys, inner.clone()), 0..6).prop_map(Value::from_iter);
        prop_oneof![prop::collection::vec(inner, 0..6).prop_map(Value::from), object]
    })
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::with_cases(128) })]

    #[test]
    fn proper_json_reads_as_itself_and_no_part_of_it_panics(value in any_json(), cut in any::<prop::sample::Index>()) {
        let text = value.to_string();
        prop_assert_eq!(first_value(&text), Ok(value));
        for topic in TOPICS.iter().chain(&["custom/a"]) {
            for payload in [text.as_bytes(), &text.as_bytes()[..cut.index(text.len())]] {
                prop_assert!(parse(topic, payload).warnings.0.len() <= 16);
            }
        }
    }
}
