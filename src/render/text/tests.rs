//! Coverage, normalisation, fixed cells and users' fonts.

use serde_json::json;

use super::face::{BOLD, MEDIUM, SMALL, UNICODE};
use super::*;
use crate::render::media::Folder;
use crate::render::page::render;
use crate::render::page::testing::{bounds, canvas, count, now, page, rows, still};
use crate::render::{Assets, Rendered, Rgb};

const MISSING: char = '\u{10fffd}';

#[test]
fn every_height_from_eight_pixels_covers_the_promised_scripts() {
    let ranges = [
        ' '..='~',
        '¡'..='¬',
        '®'..='ſ',
        'Ș'..='ț',
        'Ạ'..='ỹ',
        'Α'..='Ρ',
        'ά'..='ώ',
        'Ё'..='я',
        'א'..='ת',
        'ぁ'..='ん',
        'ァ'..='ヶ',
    ];
    let samples = "€°←↑→↓↗↘µ²…–’“”ёєіїґ洗濯完了、。气温度门开关这们東京臺灣안녕하세요😀❤🎂⚡";
    let wanted: Vec<char> = ranges.into_iter().flatten().chain(samples.chars()).collect();
    for face in [Face::Pixel(&SMALL), Face::Pixel(&MEDIUM), Face::Pixel(&UNICODE), Face::Smooth] {
        let lacking: String =
            wanted.iter().filter(|&&character| face.own_glyph(character).is_none()).collect();
        assert_eq!(lacking, "", "{:?}", face.cap_and_descent());
    }
}

#[test]
fn glyphs_stay_inside_their_line_and_the_cache_stays_small() {
    for face in [&SMALL, &MEDIUM, &BOLD] {
        for character in (' '..'\u{530}').chain(('\u{2000}'..'\u{d7a4}').step_by(37)) {
            let rows = Face::Pixel(face).own_glyph(character).map_or(0..0, |glyph| glyph.extent(1.0).y);
            assert!(
                -rows.start <= face.ascent.into() && rows.end <= face.descent.into(),
                "{} {character}",
                face.name
            );
        }
    }
    assert!((1..400_000).contains(&pack::cached_bytes()));
}

#[test]
fn a_face_that_has_the_glyphs_is_preferred_and_a_missing_one_is_a_box() {
    let in_font = |font: &str, size| still("64x16", json!({"text": "ภาษา", "font": font, "size": size}));
    assert_eq!(still("64x16", json!({"text": "ภาษา"})), in_font("unicode", 12));
    let hollow = rows(&still("4x7", json!({"text": MISSING, "font": "small"})));
    assert_eq!(hollow, ["####", "#..#", "#..#", "#..#", "#..#", "#..#", "####"]);
}

#[test]
fn text_is_crisp_on_leds_and_smooth_on_screens() {
    let shades = |size| {
        let frame = still(size, json!({"text": "So 洗"}));
        frame.size().area() - count(&frame, Rgb::WHITE) - count(&frame, Rgb::BLACK)
    };
    assert_eq!(shades("128x32"), 0);
    assert!(shades("480x480") > 500);
}

#[test]
fn emoji_keep_their_colours() {
    let Rgb([red, green, blue]) = still("16x16", json!({"text": "❤\u{fe0f}", "color": "blue"})).get(8, 8);
    assert!(red > 200 && green < 100 && blue < 100);
}

#[test]
fn text_is_normalised_and_put_in_visual_order() {
    let visual_order = |text| {
        on_one_line(&letters([(text, None)])).iter().map(|letter| letter.character).collect::<String>()
    };
    assert_eq!(visual_order("Zoe\u{308} \u{1112}\u{1161}\u{11ab}"), "Zoë 한");
    assert_eq!(visual_order("שָׁלוֹם (21)"), "(21) םולש");
    assert_eq!(visual_order("\u{feff}a\tb\r\nc\0"), "a b c");
    assert_eq!(visual_order("👍🏽👩\u{200d}🚒🇳🇱"), "👍👩NL");
    assert_eq!(['a', 'Я', '洗', 'か', '한', '😀'].map(is_wide), [false, false, true, true, true, true]);
}

#[test]
fn cells_share_a_baseline_and_use_their_height() {
    let sizes =
        [(8, 8), (12, 12), (8, 16), (16, 16), (16, 32), (32, 32), (24, 48), (48, 48), (32, 64), (64, 64)];
    for (width, height) in sizes {
        let inked = |character| {
            let bitmap = cell(character, width, height);
            assert_eq!(bitmap.bits.len(), usize::from(width * height));
            let rows = || bitmap.bits.chunks(width.into()).map(|row| row.contains(&true));
            rows().position(|lit| lit).unwrap()..rows().rposition(|lit| lit).unwrap() + 1
        };
        let capital = inked('H');
        assert!(capital.len() * 10 >= usize::from(height) * 6, "{width}x{height}");
        assert_eq!(['x', 'W', 'Ж', '7', MISSING].map(|character| inked(character).end), [capital.end; 5]);
        assert!(inked('g').end > capital.end);
        assert_ne!(cell('门', width, height), cell(MISSING, width, height));
        assert!(!cell(' ', width, height).bits.contains(&true));
    }
    assert!(proportional('i', 16).width < proportional('W', 16).width);
}

const BDF: &str = "STARTFONT 2.1\nCOMMENT Café\nCHARS 1\nSTARTCHAR H\nENCODING 72\nDWIDTH 4 0\nBBX 3 4 0 -1\n\
                   BITMAP\nE0\n40\nA0\n00\nENDCHAR\nENDFONT\n";

fn with_font(file: &str, bytes: &[u8], size: &str, payload: serde_json::Value) -> Rendered {
    let root = tempfile::tempdir().unwrap();
    std::fs::create_dir(root.path().join("fonts")).unwrap();
    std::fs::write(root.path().join("fonts").join(file), bytes).unwrap();
    let assets = Assets { folder: Folder::new(Some(root.path().into()), 1 << 20) };
    render(&page(payload), canvas(size), &assets, &now()).unwrap()
}

#[test]
fn a_bdf_font_is_read_however_it_was_saved() {
    let utf16 = "\u{feff}".encode_utf16().chain(BDF.encode_utf16()).flat_map(u16::to_le_bytes).collect();
    let latin1 = BDF.chars().map(|character| character as u8).collect();
    let texts = [BDF.into(), BDF.replace('\n', "\r\n"), BDF.replace('\n', "\r"), format!("\u{feff}\n{BDF}")];
    for bytes in texts.map(String::into_bytes).into_iter().chain([utf16, latin1]) {
        let rendered = with_font("Mine.BDF", &bytes, "7x3", json!({"text": "HH", "font": "mine"}));
        assert_eq!(rows(&rendered.picture.frame(0)), ["###.###", ".#...#.", "#.#.#.#"]);
    }
}

#[test]
fn a_damaged_font_is_a_warning_that_says_where() {
    for (damaged, reason) in [
        (BDF.replace("BBX 3 4", "BBX 30000 4"), "line 7"),
        (BDF.replace("\n40\n", "\nzz\n"), "line 10"),
        (BDF[..40].into(), "no glyphs"),
        ("<html>".into(), "not a BDF"),
    ] {
        let rendered =
            with_font("mine.bdf", damaged.as_bytes(), "32x8", json!({"text": "H", "font": "mine.bdf"}));
        assert!(rendered.warnings[0].contains(reason), "{:?}", rendered.warnings);
        assert_eq!(rendered.picture.frame(0), still("32x8", json!({"text": "H"})));
    }
}

#[test]
fn a_truetype_font_is_drawn_at_its_size_and_borrows_what_it_lacks() {
    // One glyph, H, which is a square of half an em.
    let font = include_bytes!("square.ttf");
    let frame = |text| {
        with_font("a.ttf", font, "64x32", json!({"text": text, "font": "a", "size": 20})).picture.frame(0)
    };
    let (columns, rows) = bounds(&frame("H"), Rgb::WHITE);
    assert_eq!((columns.len(), rows.len(), count(&frame("H"), Rgb::WHITE)), (10, 10, 100));
    assert_ne!(frame("€"), frame("\u{10fffd}"));
}
