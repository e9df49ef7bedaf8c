use std::time::Duration;

use serde_json::{Value, json};

use super::{Effect, Overlay};
use crate::input::from_value;
use crate::render::{Frame, Rgb, Size};

const OVERLAYS: [Overlay; 6] =
    [Overlay::Snow, Overlay::Rain, Overlay::Drizzle, Overlay::Storm, Overlay::Thunder, Overlay::Frost];
const PAGE: Rgb = Rgb([9, 8, 7]);
const WIDE: Size = Size::new(32, 8);

fn effects() -> impl Iterator<Item = Effect> {
    Effect::NAMES.iter().map(|name| Effect::named(name).unwrap())
}

fn effect(value: Value) -> Effect {
    from_value(&value).unwrap()
}

fn painted(effect: &Effect, size: Size, elapsed: Duration) -> Frame {
    let mut frame = Frame::filled(size, PAGE);
    effect.draw(&mut frame, elapsed);
    frame
}

fn overlaid(overlay: Overlay, size: Size, elapsed: Duration) -> Frame {
    let mut frame = Frame::filled(size, PAGE);
    overlay.draw(&mut frame, elapsed);
    frame
}

/// It moves, it repeats, and the step from the end to the start is no bigger than the others.
fn assert_loops(what: &dyn std::fmt::Debug, period: Duration, frame_at: impl Fn(Duration) -> Frame) {
    let frames: Vec<_> = (0..=50).map(|step| frame_at(period * step / 50)).collect();
    let change = |pair: &[Frame]| -> u32 {
        pair[0].bytes().iter().zip(pair[1].bytes()).map(|(a, b)| u32::from(a.abs_diff(*b))).sum()
    };
    let mut changes: Vec<_> = frames.windows(2).map(change).collect();
    let (seam, most) = (changes.pop().unwrap(), changes.into_iter().max().unwrap());
    assert!(most > 0 && seam <= most * 5 / 4, "{what:?}: {seam} at the seam, {most} elsewhere");
    assert_eq!(frames[7], frame_at(period * 1000 + period * 7 / 50), "{what:?}");
}

#[test]
fn everything_moves_and_loops_without_a_jump() {
    for effect in effects() {
        assert_loops(&effect, effect.period(), |elapsed| painted(&effect, WIDE, elapsed));
    }
    for overlay in OVERLAYS {
        assert_loops(&overlay, overlay.period(), |elapsed| overlaid(overlay, WIDE, elapsed));
    }
}

#[test]
fn an_effect_covers_a_panel_of_any_shape() {
    for (width, height) in [(1, 1), (2, 3), (1, 64), (300, 1), (44, 11), (163, 121)] {
        for effect in effects() {
            let frame =
                painted(&effect, Size::new(width, height), effect.period() - Duration::from_micros(1));
            assert!(!frame.pixels().contains(&PAGE.0), "{effect:?} at {width}x{height}");
        }
    }
}

#[test]
fn an_overlay_leaves_most_of_the_page() {
    for size in [WIDE, Size::new(16, 16), Size::new(163, 121)] {
        for overlay in OVERLAYS {
            let frame = overlaid(overlay, size, Duration::ZERO);
            let covered = frame.pixels().iter().filter(|&&pixel| pixel != PAGE.0).count();
            assert!((1..size.area() / 3).contains(&covered), "{overlay:?} covers {covered} of {size}");
        }
    }
}

#[test]
fn speed_and_colors_are_followed() {
    let fast = effect(json!({"name": "Plasma", "speed": "200", "colors": ["red"]}));
    assert_eq!(fast.period() * 2, effect(json!("plasma")).period());
    let frame = painted(&fast, WIDE, Duration::ZERO);
    assert!(frame.pixels().iter().all(|pixel| pixel[1..] == [0, 0]));
    assert!(frame.pixels().iter().any(|pixel| pixel[0] > 100));
}

#[test]
fn an_effect_survives_being_stored() {
    for effect in effects().chain([effect(json!({"name": "SwirlIn", "speed": 35, "colors": [[1, 2, 3]]}))]) {
        let stored = serde_json::to_string(&effect).unwrap();
        assert_eq!(serde_json::from_str::<Effect>(&stored).unwrap(), effect);
    }
}

#[test]
fn mistakes_are_explained() {
    for (value, expected) in [
        (json!("plasm"), "one of plasma, clouds"),
        (json!({"speed": 50}), "\"name\" is missing"),
        (json!({"name": "fire", "speed": 0}), "from 10 to 500"),
        (json!({"name": "fire", "colors": vec!["red"; 17]}), "at most 16"),
        (json!({"name": "fire", "colors": ["rde"]}), "is not a colour"),
    ] {
        let error = from_value::<Effect>(&value).unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
    }
}
