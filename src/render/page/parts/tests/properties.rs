//! Seeded pages on many panels: nothing overlaps, leaves the panel, reads as another number, or is
//! dropped without a warning. `PIXELBRIDGE_SEEDS=0..10000 cargo test properties` tries more.

use fastrand::Rng;
use serde_json::{Value, json};

use super::{SIZES, laid_out_after, placed_texts};
use crate::render::page::parts::screen::{Item, Mark};
use crate::render::page::parts::{LaidOut, Screen};
use crate::render::page::shapes::Rect;
use crate::render::page::testing::canvas;
use crate::render::page::timeline::Moment;
use crate::render::{Canvas, Frame, Panel, Rgb, Size};

const WORDS: [&str; 8] = ["In", "Küche", "Humidity", "Upstairs guest bedroom", "Гараж", "温度", "gy", "Éjà"];
const UNITS: [&str; 6] = ["°C", "%", "W", "ppm", "kWh", "€"];
const ICONS: [&str; 4] = ["home", "sunny", "mdi:sofa", "battery"];

/// Makes a page, and notes what must be seen of it.
struct Maker {
    random: Rng,
    numbers: Vec<f64>,
    words: Vec<&'static str>,
}

impl Maker {
    fn word(&mut self) -> &'static str {
        self.words.push(self.random.choice(WORDS).unwrap());
        self.words[self.words.len() - 1]
    }

    fn value(&mut self) -> Value {
        let magnitude = 10_i64.pow(self.random.u32(1..9));
        let number = self.random.i64(-magnitude / 4..magnitude) as f64 / 10_f64.powi(self.random.i32(0..3));
        self.numbers.push(number);
        let mut page = json!({"value": number});
        for (key, choices) in [
            ("unit", &UNITS[..]),
            ("icon", &ICONS),
            ("align", &["left", "right"]),
            ("valign", &["top", "bottom"]),
        ] {
            if self.random.bool() {
                page[key] = json!(self.random.choice(choices).unwrap());
            }
        }
        if self.random.bool() {
            page["label"] = self.word().into();
        }
        match self.random.u8(..8) {
            0 => page["gauge"] = json!({"max": magnitude}),
            1 => page["chart"] = json!({"type": "line", "values": [1, 5, 2]}),
            2 => page["text"] = self.word().into(),
            _ => {}
        }
        page
    }

    fn page(&mut self, depth: u8) -> Value {
        let day = |day: u8| json!({"datetime": format!("2026-06-{day}"), "condition": "rainy", "temperature": 4, "templow": -12});
        let mut page = match self.random.u8(if depth < 2 { 0..20 } else { 7..20 }) {
            0..7 => {
                let key = self.random.choice(["parts", "parts", "rows", "columns"]).unwrap();
                json!({key: (0..self.random.u8(1..6)).map(|_| self.page(depth + 1)).collect::<Vec<_>>()})
            }
            7 => json!({"icon": "sunny", "value": 9, "forecast": [day(23), day(24), day(25), day(26)]}),
            8 => json!({self.random.choice(["rain", "prices"]).unwrap(): vec![1.5; 24]}),
            9 => json!({"energy": {"solar": 3200, "grid": -850, "charge": 78}}),
            10 => {
                json!({"agenda": [{"start": 600, "summary": self.word()}, {"start": "2026-06-23", "summary": self.word(), "icon": "trash"}]})
            }
            11 => json!({"list": [self.word(), {"text": self.word(), "value": "ok"}], "label": self.word()}),
            12 => json!({"until": self.random.u32(..400_000), "label": self.word()}),
            13 => json!({"playing": {"title": self.word(), "artist": self.word(), "duration": 9}}),
            14 => {
                json!({"face": self.random.choice(["digital", "analog", "week", "stacked"]), "date": self.random.bool()})
            }
            _ => self.value(),
        };
        if self.random.u8(..6) == 0 {
            page["weight"] = self.random.u8(1..4).into();
        }
        page
    }
}

/// Paints each item alone, on a frame that is larger than the panel.
fn check_places(screen: &Screen, size: Size) {
    let larger = Size::new(size.width + 8, size.height + 8);
    let mut painters: Vec<Option<&Item>> = vec![None; larger.area()];
    for item in &screen.items {
        assert_eq!(item.area.within(Rect::of(size)), item.area, "an item is outside the panel");
        let mut frame = Frame::black(larger);
        item.paint(&mut frame, 0, Moment::START);
        for (at, _) in frame.pixels().iter().enumerate().filter(|(_, pixel)| **pixel != Rgb::BLACK.0) {
            let (x, y) = ((at % usize::from(larger.width)) as i32, (at / usize::from(larger.width)) as i32);
            assert!(Rect::of(size).contains(x, y), "a pixel is outside the panel");
            let other = painters[at].replace(item);
            assert!(
                other.is_none(),
                "{:?} overlaps {:?} at {x},{y}",
                item.area,
                other.map(|other| other.area)
            );
        }
    }
}

/// Each number must be read somewhere, and its pieces nowhere. All numbers are wholly in their windows.
fn check_numbers(laid_out: &LaidOut, numbers: &[f64]) {
    let stills: Vec<Screen> = laid_out.screens.iter().flat_map(Screen::stills).collect();
    for item in stills.iter().flat_map(|screen| &screen.items) {
        if let Mark::Text(block, (left, _), _) = &item.mark
            && block.text().contains(|character: char| character.is_ascii_digit())
        {
            assert!(
                *left >= item.area.x && left + block.width() <= item.area.right(),
                "{:?} is cut",
                block.text()
            );
        }
    }
    let texts: Vec<String> = laid_out.screens.iter().flat_map(placed_texts).map(|text| text.0).collect();
    for number in numbers {
        let written = json!(number).to_string();
        let shortened = laid_out
            .warnings
            .iter()
            .find_map(|warning| warning.strip_prefix(&format!("\"{written}\" shows as \"")));
        if let Some(shown) = shortened.and_then(|rest| rest.split('"').next()) {
            let digits = shown.trim_end_matches(['k', 'M']);
            let power = [("k", 1e3), ("M", 1e6), ("", 1.0)]
                .into_iter()
                .find(|power| shown.ends_with(power.0))
                .unwrap()
                .1;
            let step =
                power / 10_f64.powi(digits.split_once('.').map_or(0, |(_, decimals)| decimals.len() as i32));
            assert!(
                (digits.parse::<f64>().unwrap() * power - number).abs() <= step * 0.501,
                "{number} is not {shown}"
            );
            assert!(texts.iter().any(|text| text == digits), "{shown} is not written");
        } else {
            assert!(texts.iter().any(|text| text.split(' ').next() == Some(&written)), "{written} is lost");
        }
    }
}

fn check_words(laid_out: &LaidOut, words: &[&str]) {
    let texts: Vec<String> =
        laid_out.screens.iter().flat_map(placed_texts).map(|text| text.0.replace('\n', " ")).collect();
    for word in words {
        let is_warned_of = |warning: &String| warning.contains(word) || warning.contains(" more; ");
        let is_written = texts.iter().any(|text| text.replace(' ', "").contains(&word.replace(' ', "")));
        assert!(is_written || laid_out.warnings.iter().any(is_warned_of), "{word} is lost silently");
    }
}

#[test]
fn any_page_is_laid_out_soundly_on_any_panel() {
    let seeds = std::env::var("PIXELBRIDGE_SEEDS").unwrap_or("0..400".into());
    let (first, end) = seeds.split_once("..").unwrap();
    let failed = (first.parse().unwrap()..end.parse().unwrap()).filter(|&seed| {
        let mut maker = Maker { random: Rng::with_seed(seed), numbers: Vec::new(), words: Vec::new() };
        let (payload, random) = (maker.page(0), &mut maker.random);
        let canvas = match random.u8(..20) {
            0 => Canvas { size: Size::new(240, 240), panel: Panel::Lcd },
            1..12 => canvas(random.choice(&SIZES[..7]).unwrap()),
            _ => Canvas { size: Size::new(random.u16(16..130), random.u16(8..70)), panel: Panel::Led },
        };
        let outcome = std::panic::catch_unwind(|| {
            let laid_out = laid_out_after(canvas, &payload, 0);
            for screen in &laid_out.screens {
                check_places(screen, canvas.size);
            }
            check_numbers(&laid_out, &maker.numbers);
            check_words(&laid_out, &maker.words);
        });
        outcome.inspect_err(|_| println!("seed {seed} on {}: {payload}", canvas.size)).is_err()
    });
    assert_eq!(failed.take(12).collect::<Vec<u64>>(), Vec::<u64>::new());
}
