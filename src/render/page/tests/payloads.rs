use serde_json::{Value, json};

use super::{BLUE, LONG, RED, WHITE, square};
use crate::input;
use crate::render::page::testing::{attempt, count, now, page};
use crate::render::page::{Page, render, strip};
use crate::render::{Assets, Canvas, Panel, RenderError, Rgb, Size};

/// Each key, with ordinary and extreme values.
fn choices() -> Value {
    json!({
        "text": ["Hi", LONG, " ", "\n\na\n\n\nb", "洗濯😀שלום (a) \u{10ffff}", 21.5, [], [{"text": "a", "color": "red"}, "b"]],
        "color": ["red", "black"],
        "background": ["white", "navy"],
        "icon": ["mdi:home", "sunny", square(RED), ""],
        "image": [square(BLUE)],
        "fit": ["cover", "stretch"],
        "progress": [50, -1e30, 1e30],
        "progress_color": ["lime"],
        "progress_background": ["gray"],
        "chart": [[], [0], [null], [3e38, -3e38], vec![7; 700], {"type": "line", "values": [1], "min": 5, "max": 5},
                  {"type": "line", "values": [1, null, 3, 2], "color": "red", "background": "blue"}],
        "clock": [true, "%T%n%Z"],
        "date": [true, "%A"],
        "time_zone": ["UTC"],
        "font": ["tiny", "compact", "unicode", "smooth", "narrow"],
        "size": [0, 1, 16, 65535],
        "align": ["left", "right"],
        "scroll": [true, false],
        "scroll_speed": [0, 1, 65535],
        "drawn": [true],
        "icon_scroll": ["once", "each_pass"],
        "text_offset": [-32768, 3, 32767],
        "icon_offset": [-32768, 32767],
        "blink": [true, 0.001, 60],
        "fade": [true, 0.001],
        "rainbow": [true],
        "gradient": [["red"], ["red", "lime", "blue"]],
        "draw": [
            [{"type": "text", "x": -4096, "y": 0, "text": "", "size": 4096}, {"type": "text", "x": 0, "y": 0, "text": "😀g", "size": 0}],
            [{"type": "bitmap", "x": 0, "y": 0, "width": 0, "pixels": ["red"]}, {"type": "icon", "x": 0, "y": 0, "icon": "home", "size": 0}],
            [{"type": "circle", "x": -4096, "y": 4096, "radius": 4096, "color": "gray"}, {"type": "pixel", "x": 0, "y": 0}],
            [{"type": "rectangle", "x": 1, "y": 1, "width": -3, "height": 0}, {"type": "line", "x1": 1, "y1": 1, "x2": 1, "y2": 1}],
            [{"type": "image", "x": 0, "y": 0, "width": 0, "image": square(RED)}],
        ],
        "draw_on_top": [true],
        "effect": ["plasma"],
        "overlay": ["rain"],
        "border_color": ["red"],
        "canvas": ["32x8", "1x1"],
    })
}

/// The keys of the kinds, which hide those above, and so come more rarely.
fn kind_choices() -> Value {
    let part = json!({"label": "In", "value": 21.5, "background": "navy", "weight": 1e30});
    json!({
        "label": ["Outside", LONG, " ", "שלום 洗"],
        "value": [15.6, -1e300, 1e-300, "Open", "unavailable", "2026-12-24T07:16:02Z", "1.", LONG],
        "unit": ["°C", "W", LONG],
        "decimals": [0, 255],
        "label_color": ["red"],
        "thresholds": [[], [{"color": "red"}, {"from": 3, "color": "lime"}]],
        "gauge": [true, {"min": 5, "max": 5}, {"min": -1e308, "max": 1e308, "style": "arc"}],
        "parts": [[part, "Hi", {"clock": true}], vec![part.clone(); 20]],
        "rows": [[{"columns": [part, {"image": square(RED)}]}, {"weight": 0}]],
        "columns": [[LONG, {"face": "analog"}]],
        "gap": [0, 255],
        "weight": [-1, 3],
        "valign": ["top", "bottom"],
        "forecast": [[], [{"datetime": "9999-12-30", "temperature": 3e38, "templow": -3e38}], [{"datetime": 0}, {"datetime": 0}]],
        "rain": [[], [3e38, null, -1], {"values": [1], "minutes": 0, "start": "9999-12-30"}],
        "prices": [[null], vec![-3e38; 96], vec![0; 24], [{"start": -9e8, "price": 1}, {"start": 9e8, "price": 3e38}]],
        "energy": [{}, {"solar": 1e300, "grid": "unavailable", "charge": -1}],
        "agenda": [[], [{"start": "9999-12-30", "summary": LONG}, {"start": 60, "icon": "trash"}]],
        "list": [[], [LONG, {"text": "a", "value": LONG, "done": true}]],
        "until": [0, -9e8, 9e8, "9999-12-30T00:00"],
        "playing": [{}, {"title": LONG, "artist": "Al", "position": -1e308, "duration": 1e308}],
        "face": ["digital", "analog", "week", "calendar", "stacked"],
        "language": ["ja", "ar", "und"],
    })
}

fn any_page(random: &mut fastrand::Rng, [choices, kinds]: &[Value; 2]) -> Value {
    let pick = |(key, values): (&String, &Value)| {
        let given = random.u8(..)
            < if key == "text" {
                200
            } else if kinds.get(key).is_some() {
                14
            } else {
                50
            };
        given.then(|| (key.clone(), random.choice(values.as_array().unwrap()).unwrap().clone()))
    };
    Value::Object(
        choices.as_object().unwrap().iter().chain(kinds.as_object().unwrap()).filter_map(pick).collect(),
    )
}

#[test]
fn any_page_draws_on_any_panel() {
    let (mut random, choices) = (fastrand::Rng::with_seed(4), [choices(), kind_choices()]);
    assert!(
        choices.iter().flat_map(|keys| keys.as_object().unwrap().keys()).eq(input::field_names::<Page>())
    );
    for _ in 0..1500 {
        let payload = any_page(&mut random, &choices);
        let [width, height] = [(); 2].map(|()| random.choice([1, 2, 5, 8, 11, 16, 20, 32, 44, 64]).unwrap());
        let panel = random.choice([Panel::Led, Panel::Mono, Panel::Lcd]).unwrap();
        let (page, canvas) = (page(payload.clone()), Canvas { size: Size::new(width, height), panel });
        println!("{canvas:?} {payload}");
        let picture = render(&page, canvas, &Assets::default(), &now()).unwrap().picture;
        for picture in picture.stills().into_iter().chain([picture]) {
            let index = random.usize(..picture.frame_count());
            let frame = picture.frame(index);
            assert_eq!(frame.size(), canvas.size);
            assert!(!picture.is_animated() || picture.delay(index).as_millis() >= 20);
            assert!(
                panel != Panel::Mono
                    || count(&frame, WHITE) + count(&frame, Rgb::BLACK) == canvas.size.area()
            );
        }
        assert_eq!(
            strip(&page, height, panel, &Assets::default(), &now()).unwrap().picture.size().height,
            height
        );
    }
}

#[test]
fn a_saved_page_reads_back_the_same() {
    let (mut random, choices) = (fastrand::Rng::with_seed(5), [choices(), kind_choices()]);
    for _ in 0..300 {
        let original = page(any_page(&mut random, &choices));
        let saved = serde_json::to_string(&original).unwrap();
        assert_eq!(page(serde_json::from_str(&saved).unwrap()), original);
    }
    assert_eq!(json!(Page::of_text("Hi")), json!({"text": "Hi"}));
    let schema = json!(schemars::schema_for!(Page));
    assert!(schema["properties"].as_object().unwrap().keys().eq(input::field_names::<Page>()));
}

#[test]
fn sloppy_templates_are_understood() {
    let sloppy = json!({"Text": 21.5, "ICON": 2355, "progress": " 67 ", "Align": "Centre", "blink": "on",
        "fade": "0", "clock": "False", "textOffset": "2", "draw": [{"Type": "PIXEL", "x": "1", "y": 2.0}]});
    let tidy = json!({"text": "21.5", "icon": "2355", "progress": 67, "blink": true, "text_offset": 2,
        "draw": [{"type": "pixel", "x": 1, "y": 2}]});
    assert_eq!(page(sloppy), page(tidy));
}

#[test]
fn a_mistake_is_named_with_its_place() {
    let error = |payload| input::from_value::<Page>(&payload).unwrap_err().to_string();
    assert_eq!(error(json!({"draw": [{"type": "pixel", "x": 1}]})), "draw.0: \"y\" is missing");
    assert!(error(json!({"draw": [{"type": "star"}]})).starts_with("draw.0: expected one of pixel, line"));

    assert!(error(json!({"clock": "HH:mm"})).contains("strftime"));
    assert!(error(json!({"blink": 500})).contains("seconds from 0 to 60"));
    let misspelt = json!({"draw": [{"type": "pixel", "x": 0, "y": 0, "colour": "red"}]});
    let (_, unknown) = input::unknown_keys_in(|| input::from_value::<Page>(&misspelt));
    assert_eq!(unknown[0].to_string(), "draw.0.colour: unknown key; did you mean \"color\"?");
}

#[test]
fn each_limit_is_named() {
    let pixel = json!({"type": "pixel", "x": 0, "y": 0});
    let flood = json!({"type": "rectangle", "x": 0, "y": 0, "width": 480, "height": 480, "fill": true});
    for (limit, payload) in [
        ("4096", json!({"text": "é".repeat(4097)})),
        ("2048", json!({"draw": vec![pixel; 2049]})),
        ("2048", json!({"chart": vec![1; 2049]})),
        ("4096", json!({"draw": [{"type": "line", "x1": 0, "y1": 0, "x2": i32::MIN, "y2": 0}]})),
        ("4194304", json!({"draw": vec![flood; 19]})),
        ("16", json!({"draw": vec![json!({"type": "qr", "text": "a"}); 17]})),
        ("2953", json!({"draw": [{"type": "qr", "text": "a".repeat(3000)}]})),
        ("128", json!({"clock": "%c".repeat(65)})),
    ] {
        let error = attempt("480x480", payload).unwrap_err();
        assert!(
            matches!(&error, RenderError::OverLimit(text) if text.contains(&format!("limit of {limit}"))),
            "{error}"
        );
    }
    assert!(attempt("32x8", json!({"text": "é".repeat(4096)})).is_ok());
}

#[test]
fn drivers_get_coloured_characters_from_left_to_right() {
    let text = page(json!({"text": [{"text": "e\u{301}\n", "color": "red"}, "אב"], "background": "navy"}));
    assert_eq!(text.characters(), [('é', RED), (' ', RED), ('ב', WHITE), ('א', WHITE)]);
    assert!(text.is_text_only() && !page(json!({"text": "a", "icon": "home"})).is_text_only());
}

#[test]
fn every_picture_can_be_fetched_beforehand() {
    let url = "https://example.org/a.png";
    let draw = json!([{"type": "image", "x": 0, "y": 0, "image": url}, {"type": "icon", "x": 0, "y": 0, "icon": url}]);
    assert_eq!(page(json!({"image": url, "icon": url, "draw": draw})).images_mut().len(), 4);
}
