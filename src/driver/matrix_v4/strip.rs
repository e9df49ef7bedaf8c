//! The LED strip as a light. The device only takes pixels, so dimming and effects happen here.

use std::f32::consts::TAU;
use std::time::Duration;

use serde_json::{Value, json};
use tokio::time::Instant;

use super::level;
use crate::command::device::Strip;
use crate::command::{Code, Power, Problem};
use crate::input::quoted;
use crate::render::Rgb;

const NO_EFFECT: &str = "none";

#[derive(Clone, Copy)]
pub struct Effect {
    pub name: &'static str,
    period: Duration,
    /// From the strip's colour, the LED's place along it and the time within the period, both 0 to 1.
    paint: fn(Rgb, f32, f32) -> Rgb,
}

pub const EFFECTS: [Effect; 4] = [
    Effect {
        name: "rainbow",
        period: Duration::from_secs(5),
        paint: |_, place, phase| Rgb::from_hue((place - phase) * 360.0),
    },
    Effect {
        name: "breathe",
        period: Duration::from_secs(4),
        paint: |color, _, phase| faded(color, 0.55 + 0.45 * (phase * TAU).cos()),
    },
    Effect {
        name: "chase",
        period: Duration::from_secs(2),
        paint: |color, place, phase| faded(color, 1.0 - 3.0 * (phase - place).rem_euclid(1.0)),
    },
    Effect {
        name: "twinkle",
        period: Duration::from_secs(3),
        paint: |color, place, phase| {
            let offset = fastrand::Rng::with_seed(place.to_bits().into()).f32();
            faded(color, ((phase + offset) * TAU).sin().powi(3))
        },
    },
];

fn faded(color: Rgb, share: f32) -> Rgb {
    Rgb::BLACK.mix(color, (share * 255.0) as u8)
}

#[derive(Clone)]
pub struct Light {
    power: Power,
    /// Percent.
    brightness: u8,
    color: Rgb,
    /// One for each LED, undimmed; shown while there is no effect.
    pixels: Vec<Rgb>,
    effect: Option<(Effect, Instant)>,
}

impl Light {
    pub fn new(leds: u16) -> Self {
        let pixels = vec![Rgb::WHITE; leds.into()];
        Self { power: Power::Off, brightness: 100, color: Rgb::WHITE, pixels, effect: None }
    }

    /// The light as `command` leaves it.
    pub fn changed(&self, command: &Strip) -> Result<Self, Problem> {
        let Strip { state, brightness, color, effect, pixels, .. } = command;
        let lights = brightness.is_some() || color.is_some() || effect.is_some() || pixels.is_some();
        let power = state.or(lights.then_some(Power::On)).ok_or_else(|| {
            Problem::invalid("the strip needs one of state, brightness, color, effect and pixels")
        })?;
        let mut light = Self { power, ..self.clone() };
        if let Some(brightness) = brightness {
            light.brightness = brightness.0;
        }
        if let Some(color) = *color {
            light.color = color;
            light.pixels.fill(color);
            light.effect = None;
        }
        if let Some(pixels) = pixels {
            if color.is_none() && (self.power == Power::Off || self.effect.is_some()) {
                light.pixels.fill(Rgb::BLACK);
            }
            light.set_pixels(pixels)?;
        }
        if let Some(name) = effect {
            light.effect = effect_named(name)?.map(|effect| (effect, Instant::now()));
        }
        Ok(light)
    }

    fn set_pixels(&mut self, pixels: &[Rgb]) -> Result<(), Problem> {
        let (given, leds) = (pixels.len(), self.pixels.len());
        if given == 0 {
            return Err(Problem::invalid("pixels: the list is empty; give a colour for each LED"));
        }
        let too_many = || {
            let message = format!("pixels: {given} colours for {leds} LEDs; send fewer, or raise strip_leds");
            Problem::new(Code::Limit, message)
        };
        self.pixels.get_mut(..given).ok_or_else(too_many)?.copy_from_slice(pixels);
        self.effect = None;
        Ok(())
    }

    pub fn is_moving(&self) -> bool {
        self.power == Power::On && self.brightness > 0 && self.effect.is_some()
    }

    /// What each LED shows now.
    pub fn colors(&self) -> Vec<[u8; 3]> {
        let level = if self.power == Power::On { level(self.brightness) } else { 0 };
        let moment = self.effect.map(|(effect, start)| {
            let period = effect.period.as_millis();
            (effect.paint, (start.elapsed().as_millis() % period) as f32 / period as f32)
        });
        let leds = self.pixels.len() as f32;
        let shown = |(index, &still): (usize, &Rgb)| {
            let color = moment.map_or(still, |(paint, phase)| paint(self.color, index as f32 / leds, phase));
            Rgb::BLACK.mix(color, level).0
        };
        self.pixels.iter().enumerate().map(shown).collect()
    }

    /// The command that sets a fresh light to this.
    pub fn as_command(&self) -> Value {
        let effect = self.effect.map_or(NO_EFFECT, |(effect, _)| effect.name);
        json!({"state": self.power, "brightness": self.brightness, "color": self.color, "pixels": self.pixels, "effect": effect})
    }

    /// In the schema of Home Assistant's JSON light.
    pub fn state(&self) -> Value {
        let [r, g, b] = self.color.0;
        json!({
            "state": self.power,
            "brightness": self.brightness,
            "color_mode": "rgb",
            "color": {"r": r, "g": g, "b": b},
            "effect": self.effect.map_or(NO_EFFECT, |(effect, _)| effect.name),
        })
    }
}

fn effect_named(name: &str) -> Result<Option<Effect>, Problem> {
    let wanted = name.trim().to_lowercase();
    let effect = EFFECTS.into_iter().find(|effect| effect.name == wanted);
    if effect.is_none() && ![NO_EFFECT, "off", ""].contains(&wanted.as_str()) {
        let (name, names) = (quoted(name), EFFECTS.map(|effect| effect.name).join(", "));
        return Err(Problem::invalid(format!("effect: the strip has no {name}; use {names} or {NO_EFFECT}")));
    }
    Ok(effect)
}
