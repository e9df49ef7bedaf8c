//! AWTRIX's names for effects, palettes and overlays.

use serde_json::{Value, json};

use super::fields::{self, Fields, Reading};
use crate::input;
use crate::render::effects::{Effect, Overlay};

/// Each with the one of ours that comes closest.
pub const EFFECTS: [(&str, &str); 19] = [
    ("Fade", "fade"),
    ("MovingLine", "scanner"),
    ("BrickBreaker", "bricks"),
    ("PingPong", "ball"),
    ("Radar", "radar"),
    ("Checkerboard", "checkerboard"),
    ("Fireworks", "fireworks"),
    ("PlasmaCloud", "clouds"),
    ("Ripple", "ripple"),
    ("Snake", "snake"),
    ("Pacifica", "waves"),
    ("TheaterChase", "chase"),
    ("Plasma", "plasma"),
    ("Matrix", "matrix"),
    ("SwirlIn", "swirl_in"),
    ("SwirlOut", "swirl_out"),
    ("LookingEyes", "eyes"),
    ("TwinklingStars", "stars"),
    ("ColorWaves", "rainbow"),
];

/// The colours are ours.
const PALETTES: [(&str, &[&str]); 8] = [
    ("Cloud", &["navy", "blue", "skyblue", "white"]),
    ("Lava", &["maroon", "red", "orange", "white"]),
    ("Ocean", &["midnightblue", "blue", "teal", "aqua"]),
    ("Forest", &["darkgreen", "green", "olivedrab", "lawngreen"]),
    ("Stripe", &["red", "black", "lime", "black", "blue", "black"]),
    ("Party", &["blueviolet", "deeppink", "orangered", "gold"]),
    ("Heat", &["black", "red", "yellow", "white"]),
    ("Rainbow", &["red", "yellow", "lime", "aqua", "blue", "magenta"]),
];

/// Percent of our normal speed for each step of `speed`.
const SPEED_STEP: f64 = 50.0;

fn look_up<T: Copy>(table: &[(&str, T)], name: &str) -> Option<T> {
    table.iter().find(|(known, _)| known.eq_ignore_ascii_case(name.trim())).map(|&(_, found)| found)
}

/// Reads `effect` and `effectSettings`.
pub fn effect(page: &mut Fields) -> Option<Effect> {
    let mut effect = json!({});
    if let Some(settings) = page.get("effectSettings", object) {
        Fields::read(settings, page.warnings, |settings| {
            if let Some(speed) = settings.get("speed", fields::number) {
                let (least, most) = Effect::SPEEDS.into_inner();
                effect["speed"] = ((speed * SPEED_STEP) as u16).clamp(least, most).into();
            }
            if let Some(colors) = settings.get("palette", palette) {
                effect["colors"] = json!(colors);
            }
            settings.take("blend");
            Ok(())
        })
        .ok()?;
    }
    page.get("effect", |name| {
        let Some(name) = name_of_something(name)? else { return Ok(None) };
        effect["name"] = look_up(&EFFECTS, &name).unwrap_or(&name).into();
        input::from_value(&effect).map(Some).map_err(|_| "an effect such as Plasma or Fireworks")
    })?
}

pub fn overlay(value: &Value) -> Reading<Option<Overlay>> {
    let overlay = name_of_something(value)?.map(|name| input::from_value(&name.into())).transpose();
    overlay.map_err(|_| "clear, snow, rain, drizzle, storm, thunder or frost")
}

fn name_of_something(value: &Value) -> Reading<Option<String>> {
    let name = fields::text(value)?.trim().to_lowercase();
    Ok(Some(name).filter(|name| !["", "none", "clear"].contains(&name.as_str())))
}

fn object(value: &Value) -> Reading<Value> {
    value.is_object().then(|| value.clone()).ok_or("an object")
}

fn palette(value: &Value) -> Reading<&'static [&'static str]> {
    look_up(&PALETTES, &fields::text(value)?)
        .ok_or("Cloud, Lava, Ocean, Forest, Stripe, Party, Heat or Rainbow")
}
