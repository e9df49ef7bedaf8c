//! The entries of `draw`. Coordinates are pixels from the top left.

use schemars::JsonSchema;
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::{Map, Value};

use super::keys::read;
use super::{IconSource, is_default};
use crate::render::Rgb;
use crate::render::media::ImageSource;
use crate::render::text::Align;

/// One thing to draw. Without a `color` it takes the page's.
#[derive(Clone, Debug, PartialEq, Serialize, JsonSchema)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum Drawing {
    Pixel(Pixel),
    Line(Line),
    Rectangle(Rectangle),
    Circle(Circle),
    Text(Label),
    Icon(PlacedIcon),
    Image(PlacedImage),
    Bitmap(Bitmap),
    Qr(QrCode),
}

impl<'de> Deserialize<'de> for Drawing {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        #[serde(rename_all = "snake_case")]
        enum Kind {
            Pixel,
            Line,
            #[serde(alias = "rect")]
            Rectangle,
            Circle,
            Text,
            Icon,
            Image,
            Bitmap,
            Qr,
        }
        let example = "expected an object with a \"type\", such as {\"type\":\"pixel\",\"x\":0,\"y\":0}";
        let Value::Object(object) = Value::deserialize(deserializer)? else {
            return Err(D::Error::custom(example));
        };
        let (kind, rest): (Map<_, _>, Map<_, _>) =
            object.into_iter().partition(|(key, _)| key.eq_ignore_ascii_case("type"));
        let (kind, rest) =
            (kind.values().next_back().ok_or_else(|| D::Error::custom(example))?, &rest.into());
        match read::<Kind, D::Error>(kind)? {
            Kind::Pixel => read(rest).map(Self::Pixel),
            Kind::Line => read(rest).map(Self::Line),
            Kind::Rectangle => read(rest).map(Self::Rectangle),
            Kind::Circle => read(rest).map(Self::Circle),
            Kind::Text => read(rest).map(Self::Text),
            Kind::Icon => read(rest).map(Self::Icon),
            Kind::Image => read(rest).map(Self::Image),
            Kind::Bitmap => read(rest).map(Self::Bitmap),
            Kind::Qr => read(rest).map(Self::Qr),
        }
    }
}

impl Drawing {
    pub(super) fn picture_mut(&mut self) -> Option<&mut ImageSource> {
        match self {
            Self::Icon(placed) => placed.icon.picture_mut(),
            Self::Image(placed) => Some(&mut placed.image),
            _ => None,
        }
    }

    /// The greatest of its coordinates and lengths.
    pub(super) fn reach(&self) -> usize {
        let given = |length: Option<u16>| length.map_or(0, i32::from);
        let numbers = match *self {
            Self::Pixel(Pixel { x, y, .. }) => [x, y, 0, 0],
            Self::Line(Line { x1, y1, x2, y2, .. }) => [x1, y1, x2, y2],
            Self::Rectangle(Rectangle { x, y, width, height, .. }) => [x, y, width, height],
            Self::Circle(Circle { x, y, radius, .. }) => [x, y, radius.into(), 0],
            Self::Text(Label { x, y, size, .. }) | Self::Icon(PlacedIcon { x, y, size, .. }) => {
                [x, y, given(size), 0]
            }
            Self::Image(PlacedImage { x, y, width, height, .. }) => [x, y, given(width), given(height)],
            Self::Bitmap(Bitmap { x, y, width, .. }) => [x, y, width.into(), 0],
            Self::Qr(QrCode { x, y, size, .. }) => [x.unwrap_or(0), y.unwrap_or(0), given(size), 0],
        };
        numbers.into_iter().map(|number| number.unsigned_abs() as usize).max().unwrap_or(0)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct Pixel {
    pub x: i32,
    pub y: i32,
    #[serde(skip_serializing_if = "is_default")]
    pub color: Option<Rgb>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct Line {
    pub x1: i32,
    pub y1: i32,
    pub x2: i32,
    pub y2: i32,
    #[serde(skip_serializing_if = "is_default")]
    pub color: Option<Rgb>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct Rectangle {
    pub x: i32,
    pub y: i32,
    pub width: i32,
    pub height: i32,
    #[serde(skip_serializing_if = "is_default")]
    pub color: Option<Rgb>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub fill: bool,
}

/// A circle round `x` and `y`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct Circle {
    pub x: i32,
    pub y: i32,
    pub radius: u16,
    #[serde(skip_serializing_if = "is_default")]
    pub color: Option<Rgb>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub fill: bool,
}

/// One line of text.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct Label {
    /// The left edge; or, with `align`, the middle or the right edge.
    pub x: i32,
    /// The top of the capitals.
    pub y: i32,
    pub text: String,
    #[serde(skip_serializing_if = "is_default")]
    pub color: Option<Rgb>,
    /// By default `tiny`, or `smooth` on a fine panel.
    #[serde(skip_serializing_if = "is_default")]
    pub font: Option<String>,
    /// The height of the line, in pixels.
    #[serde(skip_serializing_if = "is_default")]
    pub size: Option<u16>,
    #[serde(skip_serializing_if = "is_default")]
    pub align: Option<Align>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct PlacedIcon {
    pub x: i32,
    pub y: i32,
    pub icon: IconSource,
    /// The side of its square.
    #[serde(skip_serializing_if = "is_default")]
    pub size: Option<u16>,
    #[serde(skip_serializing_if = "is_default")]
    pub color: Option<Rgb>,
}

/// A picture at its own size, or scaled to fit `width` and `height`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct PlacedImage {
    pub x: i32,
    pub y: i32,
    pub image: ImageSource,
    #[serde(skip_serializing_if = "is_default")]
    pub width: Option<u16>,
    #[serde(skip_serializing_if = "is_default")]
    pub height: Option<u16>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct Bitmap {
    pub x: i32,
    pub y: i32,
    pub width: u16,
    /// Row by row. Null leaves a pixel as it is.
    pub pixels: Vec<Option<Rgb>>,
}

/// A QR code: by default in the middle, as large as fits, black on white.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct QrCode {
    pub text: String,
    #[serde(skip_serializing_if = "is_default")]
    pub x: Option<i32>,
    #[serde(skip_serializing_if = "is_default")]
    pub y: Option<i32>,
    /// The side of its square, margin included.
    #[serde(skip_serializing_if = "is_default")]
    pub size: Option<u16>,
    #[serde(skip_serializing_if = "is_default")]
    pub color: Option<Rgb>,
    #[serde(skip_serializing_if = "is_default")]
    pub background: Option<Rgb>,
}
