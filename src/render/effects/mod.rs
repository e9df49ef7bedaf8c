//! Moving backgrounds, and weather drawn over a page.
//!
//! Nothing here keeps state: a frame depends only on how far through its period the motion is.

mod fields;
mod figures;
mod overlay;
mod stage;
#[cfg(test)]
mod tests;

use std::{borrow::Cow, ops::RangeInclusive, time::Duration};

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Deserializer, Serialize, de::Error};
use serde_json::Value;

pub use overlay::Overlay;

use super::{Frame, Rgb};
use crate::input;
use fields::Field;
use stage::{Palette, Stage};

const NORMAL_SPEED: u16 = 100;
const MAX_COLORS: usize = 16;

enum Painting {
    /// Colours every point.
    Field(Field),
    /// Draws things on black.
    Figures(fn(&mut Stage)),
}

macro_rules! patterns {
    ($($variant:ident $name:literal $seconds:literal $kind:ident($paint:path) $colors:expr;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
        #[schemars(rename = "EffectName")]
        enum Pattern {
            $(#[serde(rename = $name)] $variant,)*
        }

        impl Pattern {
            const NAMES: &[&str] = &[$($name),*];

            /// Seconds in a period at normal speed, how it is painted, and its usual colours.
            fn recipe(self) -> (u32, Painting, &'static [Rgb]) {
                match self {
                    $(Self::$variant => ($seconds, Painting::$kind($paint), $colors),)*
                }
            }
        }
    };
}

const SPECTRUM: &[Rgb] = &[
    Rgb([255, 0, 0]),
    Rgb([255, 220, 0]),
    Rgb([0, 255, 0]),
    Rgb([0, 220, 255]),
    Rgb([0, 0, 255]),
    Rgb([255, 0, 220]),
];
const NEON: &[Rgb] = &[Rgb([20, 0, 160]), Rgb([220, 0, 200]), Rgb([255, 130, 0]), Rgb([0, 170, 220])];
const DUSK: &[Rgb] = &[Rgb([0, 10, 70]), Rgb([70, 50, 220]), Rgb([255, 140, 200])];
const SEA: &[Rgb] = &[Rgb([0, 10, 70]), Rgb([0, 90, 220]), Rgb([70, 240, 220])];
const FLAME: &[Rgb] = &[Rgb::BLACK, Rgb([230, 20, 0]), Rgb([255, 150, 0]), Rgb([255, 250, 130])];
const STARLIGHT: &[Rgb] = &[Rgb::WHITE, Rgb([130, 170, 255]), Rgb([255, 220, 140])];
const GREEN: &[Rgb] = &[Rgb([0, 255, 70])];
const BLUE: &[Rgb] = &[Rgb([0, 140, 255])];

patterns! {
    Plasma "plasma" 8 Field(fields::plasma) NEON;
    Clouds "clouds" 8 Field(fields::clouds) DUSK;
    Waves "waves" 4 Field(fields::waves) SEA;
    Fire "fire" 4 Field(fields::fire) FLAME;
    Rainbow "rainbow" 4 Field(fields::rainbow) SPECTRUM;
    Fade "fade" 8 Field(fields::fade) SPECTRUM;
    Ripple "ripple" 2 Field(fields::ripple) BLUE;
    Radar "radar" 4 Field(fields::radar) GREEN;
    SwirlIn "swirl_in" 2 Field(fields::swirl_in) NEON;
    SwirlOut "swirl_out" 2 Field(fields::swirl_out) NEON;
    Scanner "scanner" 4 Field(fields::scanner) &[Rgb([255, 20, 0])];
    Checkerboard "checkerboard" 4 Figures(figures::checkerboard) SPECTRUM;
    Chase "chase" 2 Figures(figures::chase) &[Rgb([255, 170, 20])];
    Matrix "matrix" 4 Figures(figures::matrix) GREEN;
    Stars "stars" 4 Figures(figures::stars) STARLIGHT;
    Fireworks "fireworks" 4 Figures(figures::fireworks) SPECTRUM;
    Ball "ball" 8 Figures(figures::ball) NEON;
    Bricks "bricks" 8 Figures(figures::bricks) SPECTRUM;
    Snake "snake" 8 Figures(figures::snake) GREEN;
    Eyes "eyes" 8 Figures(figures::eyes) BLUE;
}

/// A background: its name, or an object with `name`, `speed` and `colors`.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(transparent)]
pub struct Effect(Settings);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "EffectSettings")]
struct Settings {
    /// Which background.
    name: Pattern,
    /// In percent of the normal speed.
    #[serde(default = "normal_speed")]
    #[schemars(range(min = *Effect::SPEEDS.start(), max = *Effect::SPEEDS.end()))]
    speed: u16,
    /// Used in place of the effect's own colours.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = MAX_COLORS))]
    colors: Vec<Rgb>,
}

fn normal_speed() -> u16 {
    NORMAL_SPEED
}

impl Effect {
    pub const NAMES: &[&str] = Pattern::NAMES;
    /// In percent of the normal speed.
    pub const SPEEDS: RangeInclusive<u16> = 10..=500;

    pub fn named(name: &str) -> Option<Self> {
        input::from_value(&name.into()).ok()
    }

    /// The motion repeats after this long: a whole number of tenths of a second.
    pub fn period(&self) -> Duration {
        let tenths = self.0.name.recipe().0 * 10 * u32::from(NORMAL_SPEED) / u32::from(self.0.speed);
        Duration::from_millis(100) * tenths
    }

    /// Paints the whole frame.
    pub fn draw(&self, frame: &mut Frame, elapsed: Duration) {
        let (_, painting, usual) = self.0.name.recipe();
        let palette = Palette(if self.0.colors.is_empty() { usual } else { &self.0.colors });
        let phase = stage::phase(elapsed, self.period());
        match painting {
            Painting::Field(field) => fields::paint(frame, field, phase, palette),
            Painting::Figures(figures) => {
                frame.pixels_mut().fill(Rgb::BLACK.0);
                figures(&mut Stage::new(frame, phase, palette));
            }
        }
    }
}

impl<'de> Deserialize<'de> for Effect {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let value = Value::deserialize(deserializer)?;
        let settings = if value.is_object() {
            input::from_value(&value)
        } else {
            input::from_value(&value).map(|name| Settings { name, speed: NORMAL_SPEED, colors: Vec::new() })
        };
        let settings = settings.map_err(D::Error::custom)?;
        if !Self::SPEEDS.contains(&settings.speed) {
            let (speed, (least, most)) = (settings.speed, Self::SPEEDS.into_inner());
            return Err(D::Error::custom(format!(
                "speed is {speed}; use a percentage from {least} to {most}, where {NORMAL_SPEED} is normal"
            )));
        }
        if settings.colors.len() > MAX_COLORS {
            return Err(D::Error::custom(format!("too many colors; give at most {MAX_COLORS}")));
        }
        Ok(Self(settings))
    }
}

impl JsonSchema for Effect {
    fn schema_name() -> Cow<'static, str> {
        "BackgroundEffect".into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        json_schema!({
            "description": "A moving background: its name, or an object with name, speed and colors.",
            "anyOf": [generator.subschema_for::<Pattern>(), generator.subschema_for::<Settings>()],
        })
    }
}
