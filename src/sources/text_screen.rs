//! The JSON text screens of the 480x480 modules' own software.

use serde::{Deserialize, Deserializer, de::Error};
use serde_json::{Value, json};

use super::slides::check_length;
use crate::input::{self, InputError};
use crate::render::{Canvas, Painter, Panel, RenderError, Rendered, Rgb};

/// Positions are on a square of this many pixels, with lettering of these dimensions.
const SIDE: i32 = 480;
const LINE_HEIGHT: i32 = 32;
const CAPITAL_HEIGHT: i32 = 20;
const CELL_WIDTH: i32 = 16;
const MAX_TEXTS: usize = 100;

#[derive(Deserialize)]
struct Screen {
    bg_color: Option<Color>,
    texts: Vec<Text>,
}

#[derive(Deserialize)]
struct Text {
    text: String,
    #[serde(default, alias = "x_cursor")]
    x: i16,
    /// The baseline.
    #[serde(default, alias = "y_cursor")]
    y: i16,
    font_color: Option<Color>,
}

/// RGB565 as a number or as `"0xF800"`, or any colour that a page takes.
#[derive(Clone, Copy)]
struct Color(Rgb);

impl<'de> Deserialize<'de> for Color {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let value = Value::deserialize(deserializer)?;
        let hex = value.as_str().and_then(|text| text.strip_prefix("0x").or(text.strip_prefix("0X")));
        let packed = match hex {
            Some(digits) => u16::from_str_radix(digits, 16).ok(),
            None => value.as_u64().and_then(|number| number.try_into().ok()),
        };
        let Some(packed) = packed else {
            return input::from_value(&value).map(Self).map_err(D::Error::custom);
        };
        let widen = |shift: u32, most: u16| (((packed >> shift & most) * 255 + most / 2) / most) as u8;
        Ok(Self(Rgb([widen(11, 31), widen(5, 63), widen(0, 31)])))
    }
}

pub fn render(file: &str, painter: &Painter, canvas: Canvas) -> Result<Rendered, RenderError> {
    let invalid = |error: InputError| RenderError::Invalid(error.to_string());
    let json = input::parse_json(file).map_err(invalid)?;
    let Screen { bg_color, mut texts } = input::from_value(&json).map_err(invalid)?;
    if texts.len() > MAX_TEXTS {
        let message =
            format!("the screen is over the limit of {MAX_TEXTS} texts; split it into several files");
        return Err(RenderError::OverLimit(message));
    }
    check_length(&texts.iter().map(|text| text.text.as_str()).collect::<String>())?;
    let mut page = if canvas.panel == Panel::Lcd {
        json!({"draw": texts.iter().flat_map(|text| text.placed(canvas)).collect::<Vec<_>>()})
    } else {
        // Scaled to an LED panel the letters would be specks, so the page lays them out afresh.
        texts.sort_by_key(|text| (text.y, text.x));
        let span = |(index, text): (usize, &Text)| json!({"text": format!("{}{}", if index == 0 { "" } else { " " }, text.text), "color": text.color()});
        json!({"text": texts.iter().enumerate().map(span).collect::<Vec<_>>()})
    };
    page["background"] = json!(bg_color.map_or(Rgb::BLACK, |color| color.0));
    painter.page(&input::from_value(&page).map_err(invalid)?, canvas)
}

impl Text {
    fn color(&self) -> Rgb {
        self.font_color.map_or(Rgb::WHITE, |color| color.0)
    }

    /// A drawing command for each line. As on the modules, further lines start at the left edge.
    fn placed(&self, canvas: Canvas) -> Vec<Value> {
        let (width, height) = (i32::from(canvas.size.width), i32::from(canvas.size.height));
        let (mut x, mut top) = (i32::from(self.x), i32::from(self.y) - CAPITAL_HEIGHT);
        let mut commands = Vec::new();
        for line in self.text.lines().flat_map({
            let mut start = x;
            move |line| wrapped(line, std::mem::take(&mut start))
        }) {
            if top < SIDE {
                commands.push(json!({
                    "type": "text",
                    "x": x * width / SIDE,
                    "y": top * height / SIDE,
                    "size": LINE_HEIGHT * width.min(height) / SIDE,
                    "text": line,
                    "color": self.color(),
                }));
            }
            (x, top) = (0, top + LINE_HEIGHT);
        }
        commands
    }
}

/// Breaks `line`, which starts at `x`, where it reaches the right edge.
fn wrapped(line: &str, mut x: i32) -> Vec<&str> {
    const FIRST_WIDE_CHARACTER: char = '\u{2e80}';
    let (mut pieces, mut start) = (Vec::new(), 0);
    for (index, character) in line.char_indices() {
        let advance = if character < FIRST_WIDE_CHARACTER { CELL_WIDTH } else { 2 * CELL_WIDTH };
        if x + advance > SIDE {
            pieces.push(&line[start..index]);
            (start, x) = (index, 0);
        }
        x += advance;
    }
    pieces.push(&line[start..]);
    pieces
}
