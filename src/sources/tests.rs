use std::{fs, os::unix::fs::symlink, sync::Arc, time::Duration};

use image::ImageFormat;
use serde_json::json;
use tempfile::TempDir;

use super::{playable_folders, slides};
use crate::clock::Clock;
use crate::render::media::tests::{BLUE, GREEN, RED, letters, saved};
use crate::render::media::{DEFAULT_MAX_BYTES, Folder};
use crate::render::page::Page;
use crate::render::{Assets, Canvas, Frame, Painter, Panel, Picture, RenderError, Rgb, Size};

const DOT: Canvas = Canvas { size: Size::new(1, 1), panel: Panel::Led };
const STRIP: Canvas = Canvas { size: Size::new(64, 16), panel: Panel::Led };
const SCREEN: Canvas = Canvas { size: Size::new(240, 240), panel: Panel::Lcd };

struct Library {
    root: TempDir,
    painter: Painter,
}

impl Library {
    fn of(files: &[(&str, &[u8])]) -> Self {
        let root = tempfile::tempdir().unwrap();
        for (name, bytes) in files {
            let path = root.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, bytes).unwrap();
        }
        let assets = Assets { folder: Folder::new(Some(root.path().into()), DEFAULT_MAX_BYTES) };
        let clock = Clock::starting_at(&"2026-06-22T12:00[UTC]".parse().unwrap());
        Self { root, painter: Painter::new(Arc::new(assets), clock) }
    }

    fn play(&self, name: &str, canvas: Canvas) -> Result<Vec<Picture>, RenderError> {
        let slides = slides(&self.painter.assets.folder, name)?;
        slides.iter().map(|slide| Ok(slide.render(&self.painter, canvas)?.picture)).collect()
    }
}

fn dot(color: Rgb) -> Vec<u8> {
    saved(&Frame::filled(DOT.size, color), ImageFormat::Png)
}

fn course() -> Library {
    let (red, green, blue) = (dot(RED), dot(GREEN), dot(BLUE));
    Library::of(&[
        ("Kurs/día 1/activity-10/1.png", &blue),
        ("Kurs/día 1/activity-2/10.PNG", &green),
        ("Kurs/día 1/activity-2/2.png", &red),
        ("Kurs/día 1/activity-2/5.gif.d/10.png", &red),
        ("Kurs/día 1/activity-2/5.gif.d/9.png", &blue),
        ("Kurs/día 1/activity-2/5.gif.d/Thumbs.db", b""),
        ("Kurs/día 1/activity-2/._2.png", b""),
        ("Kurs/día 1/activity-2/config.json", b"{}"),
        ("Kurs/empty/notes.docx", b""),
        ("icons/bell.png", &red),
        (".trash/old.png", &red),
    ])
}

#[test]
fn a_folder_plays_in_natural_order_with_its_subfolders() {
    let library = course();
    let seen = |name| {
        let film = |picture: &Picture| picture.frames().map(|(frame, _)| letters(&frame)).collect::<String>();
        library.play(name, DOT).unwrap().iter().map(film).collect::<Vec<_>>()
    };
    assert_eq!(seen("Kurs/día 1/activity-2/"), ["R", "BR", "G"]);
    assert_eq!(seen("Kurs"), ["R", "BR", "G", "B"]);
    assert_eq!(seen("."), seen("Kurs"));
    let frames = library.play("Kurs/día 1/activity-2/5.gif.d", DOT).unwrap();
    assert_eq!(frames[0].duration(), Duration::from_millis(166));
}

#[test]
fn only_folders_with_something_to_play_are_offered() {
    let library = course();
    symlink("..", library.root.path().join("Kurs/día 1/loop")).unwrap();
    let offered = playable_folders(&library.painter.assets.folder);
    assert_eq!(offered, ["Kurs", "Kurs/día 1", "Kurs/día 1/activity-2", "Kurs/día 1/activity-10"]);
    assert!(matches!(library.play("Kurs/empty", DOT), Err(RenderError::NotFound(_))));
    assert!(matches!(library.play("Kurs/../..", DOT), Err(RenderError::Forbidden(_))));
    assert_eq!(playable_folders(&Folder::default()), Vec::<String>::new());
}

#[test]
fn text_is_literal_in_any_marked_encoding() {
    let utf16: Vec<u8> = "\u{feff}Grüß\r\n{{1}}\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    let library = Library::of(&[
        ("a/1.txt", "Grüß\n{{1}}".as_bytes()),
        ("a/2.txt", "\u{feff}Grüß\r{{1}}\r".as_bytes()),
        ("a/3.TXT", &utf16),
    ]);
    let expected = library.painter.page(&Page::of_text("Grüß\n{{1}}"), STRIP).unwrap().picture;
    assert_eq!(library.play("a", STRIP).unwrap(), vec![expected; 3]);
}

#[test]
fn a_bad_file_is_named() {
    for (name, bytes, hint) in [
        ("a/1.txt", &b"\xcf\xf0\xe8\xe2\xe5\xf2"[..], "UTF-8"),
        ("a/1.txt", &[b'x'; 5000], "4096 characters"),
        ("a/1.png", b"\x89PNG\r\n\x1a\n", "damaged"),
        ("a/1.json", b"{}", "texts"),
        ("a/1.json", br#"{"texts": [{"text": "x", "font_color": "0xF80000"}]}"#, "font_color"),
        ("a/1.gif.d/0.jpg", b"", "empty"),
    ] {
        let message = Library::of(&[(name, bytes)]).play("a", STRIP).unwrap_err().to_string();
        assert!(message.starts_with(name) && message.contains(hint), "{message}");
    }
}

#[test]
fn a_text_screen_keeps_its_places_on_a_screen_and_its_colors_on_leds() {
    let screen = json!({"bg_color": "0x001F", "texts": [
        {"x_cursor": 240, "y_cursor": 400, "font_name": "tf", "font_color": 0xf800, "text": "HH"},
        {"x": 448, "y": 100, "font_id": 1, "font_color": "0x07E0", "text": "HHH"},
    ]});
    let library = Library::of(&[("a/1.json", screen.to_string().as_bytes())]);
    let frame = library.play("a", SCREEN).unwrap()[0].frame(0);
    let places = |channel: usize| {
        let all = (0..240).flat_map(|y| (0..240).map(move |x| (x, y)));
        all.filter(|&(x, y)| frame.get(x, y).0[channel] > 128).collect::<Vec<_>>()
    };
    assert_eq!(frame.get(0, 0), BLUE);
    let (red, green) = (places(0), places(1));
    assert!(!red.is_empty() && red.iter().all(|(x, y)| (120..145).contains(x) && (188..203).contains(y)));
    assert!(green.iter().any(|&(x, y)| x >= 224 && y < 52));
    assert!(green.iter().any(|&(x, y)| x < 12 && y > 52), "the third letter wraps to the left edge");

    let leds = letters(&library.play("a", STRIP).unwrap()[0].frame(0));
    assert!(leds.starts_with('B') && leds.find('G').unwrap() < leds.find('R').unwrap(), "{leds}");
}
