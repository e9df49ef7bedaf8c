use std::{fs, path::Path, time::Duration};

use image::{Delay, Rgba, RgbaImage, codecs::gif::GifEncoder};

use super::art::{Art, ink};
use super::{Icon, Large, mdi, search};
use crate::render::media::{DEFAULT_MAX_BYTES, Folder};
use crate::render::{Assets, Frame, Panel, Rgb, Size};

const TINT: Rgb = Rgb([255, 0, 255]);
const RED: Rgb = Rgb([255, 0, 0]);
const GREEN: Rgb = Rgb([0, 255, 0]);

fn drawn_at(icon: &Icon, millis: u64) -> Frame {
    let mut frame = Frame::black(icon.size());
    icon.draw(&mut frame, 0, 0, TINT, Duration::from_millis(millis));
    frame
}

fn drawn(name: &str, side: u16, panel: Panel) -> Frame {
    drawn_at(&Icon::find(name, side, panel, &Assets::default()).unwrap(), 0)
}

fn warning(name: &str, assets: &Assets) -> String {
    Icon::find(name, 8, Panel::Led, assets).err().expect(name).to_string()
}

fn count(frame: &Frame, color: Rgb) -> usize {
    frame.pixels().iter().filter(|&&pixel| pixel == color.0).count()
}

fn partly_lit(frame: &Frame) -> usize {
    frame.size().area() - count(frame, TINT) - count(frame, Rgb::BLACK)
}

fn gif(width: u32, colors: &[Rgb]) -> Vec<u8> {
    let mut file = Vec::new();
    let frames = colors.iter().map(|&Rgb([r, g, b])| {
        let picture = RgbaImage::from_pixel(width, 8, Rgba([r, g, b, 255]));
        image::Frame::from_parts(picture, 0, 0, Delay::from_numer_denom_ms(200, 1))
    });
    GifEncoder::new(&mut file).encode_frames(frames).unwrap();
    file
}

#[test]
fn a_name_may_be_spelt_loosely() {
    for name in ["robot-mower", "MDI:Robot-Mower", " robot_mower\n", "mdi: robot mower"] {
        assert_eq!(drawn(name, 16, Panel::Led), drawn("mdi:robot-mower", 16, Panel::Led), "{name}");
    }
}

#[test]
fn an_outline_lands_where_its_source_puts_it() {
    // The source path is M19,13H5V11H19V13Z.
    let bar = |x, y| if (5..19).contains(&x) && (11..13).contains(&y) { TINT } else { Rgb::BLACK };
    assert_eq!(drawn("mdi:minus", 24, Panel::Lcd), Frame::from_fn(Size::new(24, 24), bar));
}

#[test]
fn edges_are_smooth_on_lcd_crisper_on_led_and_hard_on_mono() {
    let [lcd, led, mono] =
        [Panel::Lcd, Panel::Led, Panel::Mono].map(|panel| partly_lit(&drawn("mdi:sofa", 16, panel)));
    assert!(lcd > 2 * led && mono == 0, "{lcd} {led} {mono}");
}

#[test]
fn every_size_is_filled_on_every_panel() {
    for panel in [Panel::Led, Panel::Mono, Panel::Lcd] {
        for side in [1, 5, 8, 11, 15, 16, 23, 24, 65, 240] {
            let frame = drawn("mdi:heart", side, panel);
            assert_eq!(frame.size(), Size::new(side, side));
            assert!(count(&frame, Rgb::BLACK) < frame.size().area(), "{side} {panel:?}");
        }
    }
}

#[test]
fn every_weather_condition_has_colours_of_its_own_at_every_size() {
    let conditions = "clear-night cloudy exceptional fog hail lightning lightning-rainy partlycloudy \
                      pouring rainy snowy snowy-rainy sunny windy windy-variant";
    for name in conditions.split(' ') {
        for side in [8, 16, 32] {
            assert_eq!(count(&drawn(name, side, Panel::Led), TINT), 0, "{name}");
        }
    }
    assert_eq!(drawn("partlycloudy", 48, Panel::Lcd), drawn("mdi:weather-partly-cloudy", 48, Panel::Lcd));
}

#[test]
fn the_pixel_art_is_well_formed() {
    let outlines = mdi::names();
    let mut seen = std::collections::HashSet::new();
    for art in Art::all() {
        let name = art.names().next().unwrap();
        assert!(outlines.contains(&format!("\n{name}\n")), "{name} has no outline");
        assert!(art.names().all(|name| seen.insert(name)), "{name} repeats a name");
        for side in [8, 16] {
            let rows = art.drawing(side).unwrap();
            assert_eq!(
                rows.iter().map(|row| row.len()).collect::<Vec<_>>(),
                vec![usize::from(side); usize::from(side)]
            );
            assert!(rows.concat().bytes().all(|letter| letter == b'.' || ink(letter).is_some()), "{name}");
            let mono = drawn(name, side, Panel::Mono);
            assert!(partly_lit(&mono) == 0 && count(&mono, TINT) >= 8, "{name}");
        }
    }
    assert!(Art::all().count() >= 60);
}

#[test]
fn an_unknown_name_gets_the_nearest_one() {
    let assets = Assets::default();
    for (typed, meant) in [
        ("mdi:washing-mashine", "washing-machine"),
        ("Termometer", "thermometer"),
        ("partlycludy", "partlycloudy"),
    ] {
        assert_eq!(warning(typed, &assets), format!("unknown icon \"{typed}\"; did you mean \"{meant}\"?"));
    }
    assert_eq!(warning("洗濯", &assets), "unknown icon \"洗濯\"");
    for odd in ["", "mdi:", "../icons", &"wash".repeat(250_000)] {
        assert!(warning(odd, &assets).len() < 160);
    }
}

#[test]
fn search_puts_the_exact_name_first_and_keeps_to_its_limit() {
    assert_eq!(search("mdi:Sofa", 2), ["sofa", "sofa-single"]);
    assert_eq!(search("machine washing", 2), ["washing-machine", "washing-machine-off"]);
    assert_eq!(search("", 5).len(), 5);
    assert!(search("qqqq", 5).is_empty());
}

#[test]
fn own_files_win_over_built_in_icons_and_a_broken_one_is_named() {
    let root = tempfile::tempdir().unwrap();
    let icons = root.path().join("icons");
    fs::create_dir(&icons).unwrap();
    fs::write(icons.join("Bell.GIF"), gif(8, &[GREEN])).unwrap();
    fs::write(icons.join("grandma.png"), "not a picture").unwrap();
    let assets = Assets { folder: Folder::new(Some(root.path().into()), DEFAULT_MAX_BYTES) };
    for name in ["bell", "mdi:bell", "bell.gif"] {
        let icon = Icon::find(name, 16, Panel::Led, &assets).unwrap();
        assert_eq!(drawn_at(&icon, 0), Frame::filled(Size::new(16, 16), GREEN));
        assert!(icon.delays().is_empty());
    }
    let mono = drawn_at(&Icon::find("bell", 8, Panel::Mono, &assets).unwrap(), 0);
    assert_eq!(count(&mono, Rgb::WHITE) + count(&mono, Rgb::BLACK), 64);
    assert!(warning("grandma", &assets).starts_with("icon \"grandma.png\" cannot be shown: "));
    assert!(!warning("2355", &assets).contains("did you mean"));
    assert!(warning("granma", &assets).ends_with("did you mean \"grandma\"?"));
}

#[test]
fn a_wide_animation_keeps_its_shape_and_loops() {
    let icon = Icon::from_file(&gif(32, &[RED, GREEN]), 8).unwrap();
    assert_eq!(icon.size(), Size::new(32, 8));
    assert_eq!(icon.delays(), [Duration::from_millis(200); 2]);
    assert_eq!([0, 199, 200, 400].map(|millis| drawn_at(&icon, millis).get(31, 7)), [RED, RED, GREEN, RED]);
}

#[test]
fn pixel_art_grows_only_by_whole_multiples() {
    let height = |side| Icon::from_file(&gif(8, &[RED]), side).unwrap().size().height;
    assert_eq!([5, 8, 11, 16, 30].map(height), [5, 8, 8, 16, 24]);
}

#[test]
fn the_sheet_in_the_manual_is_current() {
    const COLUMNS: usize = 8;
    let rows = Art::all().count().div_ceil(COLUMNS) as u16;
    let mut sheet = Frame::black(Size::new(COLUMNS as u16 * 32 + 2, rows * 20 + 2));
    for (index, art) in Art::all().enumerate() {
        let (x, y) = ((index % COLUMNS * 32) as i32, (index / COLUMNS * 20) as i32);
        for (side, left, top) in [(16, 3, 3), (8, 21, 11)] {
            let icon = Icon::built_in(art.names().next().unwrap(), side, Panel::Led, Large::InColor).unwrap();
            icon.draw(&mut sheet, x + left, y + top, TINT, Duration::ZERO);
        }
    }
    let sheet = sheet.enlarged(3);
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("docs/images/icons.png");
    if std::env::var_os("PIXELBRIDGE_BLESS").is_some() {
        let Size { width, height } = sheet.size();
        image::save_buffer(&path, sheet.bytes(), width.into(), height.into(), image::ColorType::Rgb8)
            .unwrap();
    }
    let saved = image::open(path).unwrap().into_rgb8();
    assert!(saved.as_raw() == sheet.bytes(), "run this test with PIXELBRIDGE_BLESS=1 to redraw the sheet");
}
