//! Text pages with numbers, offsets, and scripts other than Latin.

use serde_json::{Value, json};

use super::{BLUE, RED, WHITE, square};
use crate::render::page::testing::{bounds, canvas, count, drawn, now, page, rows, still};
use crate::render::page::{NumberMemory, Sources, render_from};
use crate::render::{Assets, Frame};

const SIZES: [&str; 7] = ["32x8", "44x11", "64x16", "128x32", "32x32", "64x64", "480x480"];

fn stills(size: &str, payload: Value) -> Vec<Frame> {
    let picture = drawn(size, payload).picture;
    picture.stills().unwrap_or(picture).frames().map(|(frame, _)| frame).collect()
}

fn compact(size: &str, text: &str) -> Frame {
    still(size, json!({"text": text, "font": "compact", "size": 6}))
}

#[test]
fn the_icon_and_the_type_of_a_text_stay_as_its_number_changes() {
    let temperatures = ["9 °C", "9.9 °C", "10.0 °C", "11.1 °C", "21.5 °C", "-0.5 °C", "-10.5 °C", "-20.4 °C"];
    let powers = ["0 W", "85 W", "111 W", "850 W", "1111 W", "1200 W", "3480 W"];
    for (size, texts) in SIZES
        .into_iter()
        .filter(|&size| size != "44x11")
        .flat_map(|size| [(size, &temperatures[..]), (size, &powers)])
    {
        let look = |text: &&str| {
            let (number, unit) = text.split_at(text.len() - 1);
            let frame =
                still(size, json!({"icon": square(RED), "text": [number, {"text": unit, "color": "blue"}]}));
            (bounds(&frame, RED), bounds(&frame, BLUE).1)
        };
        let looks: Vec<_> = texts.iter().map(look).collect();
        assert!(looks.iter().all(|look| *look == looks[0]), "{size} {texts:?}: {looks:?}");
    }
}

#[test]
fn words_before_a_number_stay_where_they_are() {
    let label =
        |watts| bounds(&still("128x32", json!({"text": [{"text": "Solar ", "color": "red"}, watts]})), RED);
    assert_eq!(label("5 W"), label("3480 W"));
}

#[test]
fn type_that_has_shrunk_for_a_long_number_stays_small_for_an_hour() {
    let (memory, assets) = (NumberMemory::default(), Assets::default());
    let height = |(minutes, text): (i64, &str)| {
        let now = now().checked_add(jiff::SignedDuration::from_mins(minutes)).unwrap();
        let rendered = render_from(
            &page(json!({"text": text})),
            canvas("64x64"),
            Sources { assets: &assets, now: &now, memory: &memory },
        );
        bounds(&rendered.unwrap().picture.frame(0), WHITE).1.len()
    };
    let heights = [(0, "999"), (1, "1000"), (2, "999"), (3, "1001"), (62, "998"), (64, "997")].map(height);
    assert_eq!(heights, [25, 20, 20, 20, 20, 25]);
}

#[test]
fn the_clock_keeps_its_type_and_place_round_the_year() {
    let times = ["05-01T11:11", "05-04T20:08", "05-20T09:59", "11-30T23:00", "09-16T01:11"];
    for (size, clock) in
        SIZES.into_iter().skip(2).flat_map(|size| [(size, json!(true)), (size, json!("%-I:%M %p"))])
    {
        let top = |time: &str| {
            let (page, now) =
                (page(json!({"clock": clock, "date": true})), format!("2026-{time}[UTC]").parse().unwrap());
            let frame = crate::render::page::render(&page, canvas(size), &Assets::default(), &now)
                .unwrap()
                .picture
                .frame(0);
            let inked: Vec<bool> = rows(&frame).iter().map(|row| row.contains('#')).collect();
            let first = inked.iter().position(|&inked| inked).unwrap();
            // Round digits overshoot by a pixel or two in smooth type.
            let tolerance = if size == "480x480" { 3 } else { 0 };
            (first, inked[first..].iter().take_while(|&&inked| inked).count(), tolerance)
        };
        let tops = times.map(top);
        let is_steady = |top: &(usize, usize, usize)| {
            top.0.abs_diff(tops[0].0) <= top.2 && top.1.abs_diff(tops[0].1) <= 2 * top.2
        };
        assert!(tops.iter().all(is_steady), "{size} {clock}: {tops:?}");
    }
}

#[test]
fn a_number_parts_from_its_unit_and_never_between_its_digits() {
    for (text, lines) in [("10.0kW", "10.0\nkW"), ("21.5°C", "21.5\n°C"), ("1840W", "1840\nW")] {
        assert_eq!(stills("16x16", json!({"text": text})), [compact("16x16", lines)], "{text}");
    }
    let long = json!({"text": "102345.67 €"});
    assert_eq!(stills("32x8", long.clone()), [compact("32x8", "102345.7"), compact("32x8", "€")]);
    assert!(drawn("32x8", long).warnings[0].contains("shortened"));
    assert_eq!(
        stills("32x8", json!({"text": "192.168.100.200"})),
        ["192.168.", "100.200"].map(|text| compact("32x8", text))
    );
    assert_eq!(stills("32x8", json!({"text": "1,234,567,890"})), [compact("32x8", "1,234,56..")]);
}

#[test]
fn an_offset_stops_at_the_edge_with_a_warning() {
    let ink = |size, payload| stills(size, payload).iter().map(|frame| count(frame, WHITE)).sum::<usize>();
    for (size, mut payload, offset) in [
        ("32x32", json!({"text": "Bin day tomorrow"}), 12),
        ("64x16", json!({"text": "POWER 1234 W TODAY", "canvas": "32x8", "font": "tiny"}), 32),
        ("64x16", json!({"text": "Hi"}), -60),
    ] {
        let whole = ink(size, payload.clone());
        payload["text_offset"] = offset.into();
        assert_eq!(ink(size, payload.clone()), whole, "{payload}");
        assert!(drawn(size, payload).warnings[0].contains("text_offset"));
    }
    let exact = drawn("32x8", json!({"text": "Hi", "size": 8, "text_offset": 40}));
    assert!(count(&exact.picture.frame(0), WHITE) == 0 && exact.warnings[0].contains("text_offset"));
    assert!(
        drawn("32x8", json!({"icon": "home", "text": "Hi", "icon_offset": 30})).warnings[0]
            .contains("icon_offset")
    );
}

#[test]
fn right_to_left_text_starts_at_its_first_word_and_moves_right() {
    let text = json!([{"text": "אחת", "color": "red"}, " שתיים שלוש ארבע חמש שש שבע שמונה"]);
    let picture = drawn("32x8", json!({"text": text})).picture;
    let first_word = |index| bounds(&picture.frame(index), RED).0;
    assert_eq!((first_word(0).end, first_word(3).start), (32, first_word(0).start + 3));
    assert!(count(&picture.stills().unwrap().frame(0), RED) > 0);
}

#[test]
fn arabic_letters_join() {
    let frame = still("64x16", json!({"text": "محبب"}));
    let columns = bounds(&frame, WHITE).0;
    assert!(columns.len() > 16 && columns.into_iter().all(|x| (0..16).any(|y| frame.get(x, y) == WHITE)));
}

#[test]
fn vietnamese_keeps_its_dots_below() {
    for (dotted, plain) in "ẠẬẶẸỆỊỌỘỢỤỰỴạậặẹệịọộợụựỵ".chars().zip("AÂĂEÊIOÔƠUƯYaâăeêioôơuưy".chars())
    {
        for font in ["small", "medium", "narrow", "bold"] {
            let [dotted, plain] =
                [dotted, plain].map(|text| still("16x16", json!({"text": text, "font": font, "size": 8})));
            assert_ne!(dotted, plain, "{font}");
        }
    }
    assert_ne!(still("32x32", json!({"text": "NHIỆT ĐỘ"})), still("32x32", json!({"text": "NHIÊT ĐÔ"})));
}

#[test]
fn a_missing_glyph_is_a_warning_that_names_a_font_that_has_it() {
    let warnings = |size, text| drawn(size, json!({"text": text})).warnings;
    assert!(
        warnings("32x8", "مرحبا")[0].ends_with("the font \"unicode\" has it, and needs a line of 16 pixels")
    );
    assert!(warnings("64x16", "𓀀")[0].starts_with("\"𓀀\" (U+13000) shows as a box; no built-in font"));
    assert_eq!(warnings("64x16", "مرحبا"), Vec::<String>::new());
}

#[test]
fn a_sensors_timestamp_shows_as_the_local_time() {
    let shown = |time: &str| still("128x32", json!({"text": time, "time_zone": "Europe/Berlin"}));
    assert_eq!(shown("2026-06-22T07:16:02+00:00"), shown("09:16"));
    assert_eq!(shown("2026-06-22T23:00:00Z"), shown("Tomorrow 01:00"));
}

#[test]
fn a_picture_that_fails_is_left_out_unless_it_is_all_there_is() {
    let rendered = drawn("64x16", json!({"text": "Song Two", "image": {"base64": "AAAA"}}));
    assert_eq!(rendered.picture.frame(0), still("64x16", json!({"text": "Song Two"})));
    assert!(rendered.warnings[0].starts_with("the image is left out"));
    assert!(crate::render::page::testing::attempt("64x16", json!({"image": {"base64": "AAAA"}})).is_err());
}

#[test]
fn colour_icons_stay_in_colour_at_every_size() {
    for size in ["32x8", "64x16", "128x32", "64x64", "480x480"] {
        let frame = still(size, json!({"icon": "partlycloudy", "text": "-3°", "color": "red"}));
        assert!(count(&frame, WHITE) > 0 && count(&frame, crate::render::Rgb([255, 215, 0])) > 0, "{size}");
    }
}
