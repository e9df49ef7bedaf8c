use serde_json::json;

use super::{BLUE, LONG, RED, WHITE, square};
use crate::render::page::strip;
use crate::render::page::testing::{bounds, count, drawn, lines_of_text, now, page, rows, still};
use crate::render::{Assets, Panel, RenderError, Rgb};

#[test]
fn the_icon_is_beside_the_text_on_wide_panels_and_above_it_on_square_ones() {
    let places = |size| {
        let frame = still(size, json!({"icon": square(RED), "text": "21°"}));
        (bounds(&frame, RED), bounds(&frame, WHITE))
    };
    for size in ["32x8", "64x16", "128x32", "640x64"] {
        let (icon, text) = places(size);
        assert!(!icon.0.is_empty() && icon.0.end < text.0.start, "{size}: {icon:?} {text:?}");
    }
    for size in ["16x16", "32x32", "64x64", "16x64", "480x480"] {
        let (icon, text) = places(size);
        assert!(!icon.1.is_empty() && icon.1.end < text.1.start, "{size}: {icon:?} {text:?}");
    }
}

#[test]
fn text_takes_the_largest_font_that_fits() {
    let height = |size, text| bounds(&still(size, json!({"text": text})), WHITE).1.len();
    assert_eq!(["32x8", "44x11", "64x16", "128x32"].map(|size| height(size, "HI")), [7, 11, 14, 28]);
    assert_eq!(height("32x8", "HOT TEA"), 5);
}

#[test]
fn lines_break_at_words_line_ends_and_between_han_characters() {
    let lines = |size, text| lines_of_text(&still(size, json!({"text": text})));
    assert_eq!(lines("64x64", "Front end open"), 3);
    assert_eq!(lines("128x32", "a\r\nb"), 2);
    assert_eq!(lines("32x32", "門開門開"), 2);
    assert_eq!(lines("64x64", "km/h"), 1);
    assert!(drawn("32x32", json!({"text": "Dishwasher"})).picture.scrolls(), "a word is never split to fit");
}

#[test]
fn no_ink_is_lost_to_the_edge() {
    for text in ["Äg", "Éjà", "Ąę", "Щу", "Ώμ", "(|)", "洗", "한", "שק"] {
        let ink = |size| count(&still(size, json!({"text": text, "font": "small", "size": 8})), WHITE);
        assert_eq!(ink("32x8"), ink("64x64"), "{text}");
    }
}

#[test]
fn a_changing_reading_keeps_its_place() {
    for size in ["32x8", "64x16", "64x64", "480x480"] {
        let unit =
            |digits| bounds(&still(size, json!({"text": [digits, {"text": "°", "color": "red"}]})), RED);
        assert_eq!(unit("11"), unit("48"), "{size}");
    }
}

#[test]
fn alignment_font_size_and_offsets_can_be_given() {
    let at = |payload| bounds(&still("32x8", payload), WHITE);
    assert_eq!(at(json!({"text": "HE", "font": "tiny", "align": "left"})), (0..7, 1..6));
    assert_eq!(at(json!({"text": "HE", "font": "Tiny", "align": "RIGHT"})), (25..32, 1..6));
    assert_eq!(at(json!({"text": "HE", "size": 6, "align": "left", "text_offset": 3})), (3..10, 1..6));
    let moved = still("32x8", json!({"icon": square(RED), "text": "1", "icon_offset": 2}));
    assert_eq!(bounds(&moved, RED), (2..10, 0..8));
    assert!(drawn("64x16", json!({"text": "Hello world", "size": 16})).picture.scrolls());
}

#[test]
fn spans_and_gradients_colour_the_text() {
    let spans = still("64x16", json!({"text": [{"text": "A", "color": "red"}, "B"], "color": "blue"}));
    assert!(count(&spans, RED) > 0 && bounds(&spans, RED).0.end < bounds(&spans, BLUE).0.start);
    let gradient =
        still("32x8", json!({"text": "HH", "font": "tiny", "align": "left", "gradient": ["red", "blue"]}));
    assert_eq!((gradient.get(0, 1), gradient.get(6, 1)), (RED, BLUE));
    assert!(count(&still("32x8", json!({"text": "Hi", "background": "yellow"})), Rgb::BLACK) > 0);
}

#[test]
fn a_mono_panel_keeps_text_apart_from_its_background() {
    let plain = still("44x11", json!({"text": "Hi"}));
    assert_eq!(still("44x11", json!({"text": "Hi", "color": "navy"})), plain);
    assert_eq!(still("44x11", json!({"text": "Hi", "background": "red"})), plain);
    let inverted = still("44x11", json!({"text": "Hi", "color": "black", "background": "yellow"}));
    assert_eq!(count(&inverted, Rgb::BLACK), count(&plain, WHITE));
}

#[test]
fn an_unknown_icon_or_font_is_a_warning_and_the_rest_shows() {
    let rendered = drawn("64x16", json!({"text": "Hi", "icon": "mdi:washing-machin", "font": "smal"}));
    assert_eq!(rendered.picture.frame(0), still("64x16", json!({"text": "Hi"})));
    assert!(rendered.warnings[0].contains("\"small\"") && rendered.warnings[1].contains("washing-machine"));
    assert!(drawn("64x16", json!({"text": "Hi", "icon": ""})).warnings.is_empty());
}

#[test]
fn an_image_fills_the_panel_or_makes_room_for_text() {
    assert_eq!(count(&still("32x32", json!({"image": square(RED)})), RED), 32 * 32);
    assert_eq!(count(&still("32x32", json!({"image": square(RED), "text": "Hi"})), RED), 16 * 16);
    assert_eq!(count(&still("32x8", json!({"image": square(RED), "background": "blue"})), BLUE), 24 * 8);
    let behind = still("64x16", json!({"image": square(RED), "fit": "cover", "text": "Hi"}));
    assert_eq!(behind.get(0, 0), Rgb([110, 0, 0]));
}

#[test]
fn progress_fills_its_share_and_is_only_full_at_100() {
    let filled = |percent: f32| {
        let payload =
            json!({"text": "", "progress": percent, "progress_color": "red", "progress_background": "blue"});
        let frame = still("32x8", payload);
        assert_eq!(count(&frame, RED) + count(&frame, BLUE), 32);
        (0..32).filter(|&x| frame.get(x, 7) == RED).count()
    };
    assert_eq!([-5.0, 0.0, 0.1, 50.0, 99.9, 100.0, 250.0].map(filled), [0, 0, 1, 16, 31, 32, 32]);
}

#[test]
fn charts_scale_to_their_values_or_to_given_bounds() {
    let chart = |chart| rows(&still("7x4", json!({"chart": chart})));
    assert_eq!(chart(json!([1, "2", "unavailable", 4])), ["......#", "......#", "..#...#", "#.#...#"]);
    assert_eq!(
        chart(json!({"values": [2, 4, 99, 0], "max": 8})),
        ["....#..", "....#..", "..#.#..", "#.#.#.#"]
    );
    assert_eq!(chart(json!([-2, 2])), ["....###", "....###", "###....", "###...."]);
    let line = still("4x4", json!({"chart": {"type": "line", "values": [20, 23], "color": "red"}}));
    assert_eq!((count(&line, RED), line.get(0, 3), line.get(3, 0)), (4, RED, RED));
    let backed = still("7x4", json!({"chart": {"values": [1, 4], "background": "blue"}}));
    assert_eq!(count(&backed, BLUE), 9);
}

#[test]
fn a_chart_with_no_room_takes_turns_with_the_text() {
    let payload = json!({"icon": square(BLUE), "text": "21.5°", "chart": {"values": [1, 2], "color": "red"}});
    let shown: Vec<_> = drawn("32x8", payload).picture.frames().map(|(frame, _)| frame).collect();
    let has = |color| shown.iter().map(|frame| count(frame, color) > 0).collect::<Vec<_>>();
    assert_eq!((has(WHITE), has(RED)), (vec![true, false], vec![false, true]));
}

#[test]
fn a_canvas_is_enlarged_by_a_whole_factor_and_centred() {
    let payload = json!({"canvas": "32x8", "border_color": "red", "text": "Hi"});
    assert_eq!(still("128x32", payload.clone()), still("32x8", payload.clone()).enlarged(4));
    assert_eq!(bounds(&still("70x64", payload.clone()), RED), (3..67, 24..40));
    assert!(drawn("16x16", payload).warnings[0].contains("does not fit"));
}

#[test]
fn a_strip_is_one_line_as_wide_as_it_needs() {
    let of = |payload| strip(&page(payload), 11, Panel::Mono, &Assets::default(), &now());
    let plain = of(json!({"text": LONG})).unwrap().picture.frame(0);
    assert_eq!(bounds(&plain, WHITE).0, 0..plain.size().width.into());
    assert_eq!((plain.size().height, lines_of_text(&plain)), (11, 1));
    let with_icon = of(json!({"text": LONG, "icon": square(WHITE)})).unwrap().picture;
    assert!(with_icon.size().width > plain.size().width + 8 && !with_icon.is_animated());
    assert!(matches!(of(json!({"text": "W".repeat(2000)})), Err(RenderError::OverLimit(_))));
}
