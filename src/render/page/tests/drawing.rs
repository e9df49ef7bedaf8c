use serde_json::{Value, json};

use super::{BLUE, RED, WHITE, square};
use crate::render::Rgb;
use crate::render::page::testing::{attempt, bounds, count, drawn, rows, still};

fn sketched(size: &str, drawing: Value) -> Vec<String> {
    rows(&still(size, json!({"draw": [drawing]})))
}

#[test]
fn shapes_cover_exactly_their_pixels() {
    assert_eq!(sketched("3x2", json!({"type": "pixel", "x": 2, "y": "1"})), ["...", "..#"]);
    assert_eq!(
        sketched("4x2", json!({"type": "line", "x1": 3, "y1": 0, "x2": 0, "y2": 1})),
        ["..##", "##.."]
    );
    let rectangle =
        |fill| json!({"type": "rectangle", "x": 1, "y": 0, "width": 3, "height": 3, "fill": fill});
    assert_eq!(sketched("5x3", rectangle(false)), [".###.", ".#.#.", ".###."]);
    assert_eq!(sketched("5x3", rectangle(true)), [".###."; 3]);
    let circle = |radius, fill| json!({"type": "circle", "x": 2, "y": 2, "radius": radius, "fill": fill});
    assert_eq!(sketched("5x5", circle(2, false)), [".###.", "#...#", "#...#", "#...#", ".###."]);
    assert_eq!(sketched("5x5", circle(1, true)), [".....", "..#..", ".###.", "..#..", "....."]);
    assert_eq!(sketched("5x5", circle(0, false)).concat().matches('#').count(), 1);
}

#[test]
fn shapes_are_cut_at_the_edge() {
    assert_eq!(sketched("3x3", json!({"type": "line", "x1": -4000, "y1": 1, "x2": 4000, "y2": 1}))[1], "###");
    assert_eq!(
        sketched("2x2", json!({"type": "circle", "x": 0, "y": 0, "radius": 4000, "fill": true})),
        ["##"; 2]
    );
    assert_eq!(
        sketched("2x2", json!({"type": "rect", "x": -1, "y": -1, "width": 2, "height": 9})),
        ["#."; 2]
    );
}

#[test]
fn drawn_text_is_three_by_five_with_four_pixels_a_letter() {
    let text = sketched("11x6", json!({"type": "text", "x": 0, "y": 1, "text": "4b°"}));
    assert_eq!(
        text,
        ["...........", "#.#.#...##.", "#.#.##..##.", "###.#.#....", "..#.#.#....", "..#.##....."]
    );
    for letter in ('0'..='z').filter(char::is_ascii_alphanumeric) {
        let frame =
            still("8x6", json!({"draw": [{"type": "text", "x": 0, "y": 0, "text": format!("{letter}|")}]}));
        assert_eq!(bounds(&frame, WHITE).0.end, 5, "{letter}");
    }
    let large =
        json!({"draw": [{"type": "text", "x": 64, "y": 2, "text": "H", "size": 16, "align": "right"}]});
    assert_eq!(bounds(&still("64x32", large), WHITE), (56..64, 2..16));
}

#[test]
fn bitmaps_icons_and_images_go_where_they_are_put() {
    let bitmap = json!({"type": "bitmap", "x": 0, "y": 0, "width": 2, "pixels": ["red", null, "black"]});
    let frame = still("2x2", json!({"background": "blue", "draw": [bitmap]}));
    assert_eq!(frame.pixels(), [RED.0, BLUE.0, [0; 3], BLUE.0]);
    let placed = |drawing| bounds(&still("32x32", json!({"draw": [drawing]})), RED);
    assert_eq!(placed(json!({"type": "image", "x": -2, "y": 3, "image": square(RED)})), (0..6, 3..11));
    assert_eq!(
        placed(json!({"type": "image", "x": 0, "y": 0, "width": 16, "image": square(RED)})),
        (0..16, 0..16)
    );
    assert_eq!(placed(json!({"type": "icon", "x": 9, "y": 1, "icon": square(RED)})), (9..17, 1..9));
    let unknown = drawn("32x8", json!({"draw": [{"type": "icon", "x": 0, "y": 0, "icon": "mdi:hoem"}]}));
    assert!(unknown.warnings[0].contains("hoem"));
}

#[test]
fn text_lies_over_the_drawing_unless_told_otherwise() {
    let cover = json!([{"type": "rectangle", "x": 0, "y": 0, "width": 32, "height": 8, "fill": true, "color": "red"}]);
    let text_shows = |on_top| {
        count(&still("32x8", json!({"text": "Hi", "draw": cover, "draw_on_top": on_top})), WHITE) > 0
    };
    assert_eq!([false, true].map(text_shows), [true, false]);
}

#[test]
fn a_qr_code_has_whole_modules_and_a_margin() {
    let payload = json!({"draw": [{"type": "qr", "text": "https://example.org"}]});
    let frame = still("64x64", payload.clone());
    let code = qrcodegen::QrCode::encode_text("https://example.org", qrcodegen::QrCodeEcc::Low).unwrap();
    assert_eq!((code.size(), bounds(&frame, WHITE)), (25, (1..63, 1..63)));
    for (x, y) in (0..62).flat_map(|y| (0..62).map(move |x| (x, y))) {
        assert_eq!(frame.get(1 + x, 1 + y) == Rgb::BLACK, code.get_module(x / 2 - 3, y / 2 - 3));
    }
    assert!(attempt("32x8", payload).unwrap_err().to_string().contains("needs 27 pixels"));
}
