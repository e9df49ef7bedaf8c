//! Colours, in every spelling that a payload may use.

use std::borrow::Cow;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error};
use serde_json::Value;

use crate::input;

/// Red, green and blue.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Rgb(pub [u8; 3]);

impl Rgb {
    pub const BLACK: Self = Self([0; 3]);
    pub const WHITE: Self = Self([255; 3]);

    /// `amount` 0 gives `self`, and 255 gives `other`.
    pub fn mix(self, other: Self, amount: u8) -> Self {
        let amount = u32::from(amount);
        Self(std::array::from_fn(|channel| {
            let (from, to) = (u32::from(self.0[channel]), u32::from(other.0[channel]));
            ((from * (255 - amount) + to * amount + 127) / 255) as u8
        }))
    }

    /// The fully saturated colour at `degrees` round the colour wheel.
    pub fn from_hue(degrees: f32) -> Self {
        let [r, g, b, _] =
            csscolorparser::Color::from_hsva(degrees.rem_euclid(360.0), 1.0, 1.0, 1.0).to_rgba8();
        Self([r, g, b])
    }
}

impl Serialize for Rgb {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let [r, g, b] = self.0;
        serializer.collect_str(&format_args!("#{r:02x}{g:02x}{b:02x}"))
    }
}

impl<'de> Deserialize<'de> for Rgb {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        struct Channels {
            r: u8,
            g: u8,
            b: u8,
        }
        let value = Value::deserialize(deserializer)?;
        let channels = match &value {
            Value::String(text) => csscolorparser::parse(text.trim()).ok().map(|color| {
                let [r, g, b, alpha] = color.to_rgba8();
                Self::BLACK.mix(Self([r, g, b]), alpha).0
            }),
            Value::Array(_) => input::from_value(&value).ok(),
            _ => input::from_value(&value).ok().map(|Channels { r, g, b }| [r, g, b]),
        };
        channels.map(Self).ok_or_else(|| {
            let written = input::quoted(&value.as_str().map_or_else(|| value.to_string(), str::to_owned));
            D::Error::custom(format!("{written} is not a colour; use a CSS name, \"#ff8800\" or [255,136,0]"))
        })
    }
}

impl JsonSchema for Rgb {
    fn schema_name() -> Cow<'static, str> {
        "Color".into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        let channel = generator.subschema_for::<u8>();
        json_schema!({"description": "A CSS name, hex, [r,g,b] or {r,g,b}.", "anyOf": [
            {"type": "string"},
            {"type": "array", "items": channel, "minItems": 3, "maxItems": 3},
            {"type": "object", "properties": {"r": channel, "g": channel, "b": channel}, "required": ["r", "g", "b"]},
        ]})
    }
}
