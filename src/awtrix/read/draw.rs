//! The entries of `draw`.

use serde_json::{Value, json};

use super::fields::{self, Reading, Warnings};
use crate::input;
use crate::render::Rgb;
use crate::render::page::Drawing;

/// Pixels either side of 0: far outside the matrix, and within what a page allows.
const REACH: f64 = 1024.0;

/// Leaves out the entries that make no sense.
pub fn read(entries: Value, warnings: &mut Warnings) -> Vec<Drawing> {
    let entries = match entries {
        Value::Array(entries) => entries,
        one => vec![one],
    };
    let mut drawings = Vec::new();
    for (index, entry) in entries.iter().enumerate() {
        let mut complain =
            |expected| warnings.add(fields::ignored(&format!("draw.{index}"), expected, entry));
        let Some(instructions) = entry.as_object() else {
            complain("an object such as {\"dp\":[0,0,\"#ff0000\"]}");
            continue;
        };
        for (name, arguments) in instructions {
            drawings.extend(drawing(name, arguments).map_err(&mut complain).ok());
        }
    }
    drawings
}

fn drawing(name: &str, arguments: &Value) -> Reading<Drawing> {
    let name = name.to_ascii_lowercase();
    let (kind, keys, usage): (_, &[&str], _) = match name.as_str() {
        "dp" => ("pixel", &["x", "y"], "[x,y,colour]"),
        "dl" => ("line", &["x1", "y1", "x2", "y2"], "[x0,y0,x1,y1,colour]"),
        "dr" | "df" => ("rectangle", &["x", "y", "width", "height"], "[x,y,w,h,colour]"),
        "dc" | "dfc" => ("circle", &["x", "y", "radius"], "[x,y,r,colour]"),
        "dt" => ("text", &["x", "y"], "[x,y,text,colour]"),
        "db" => ("bitmap", &["x", "y", "width", "height"], "[x,y,w,h,[colours]]"),
        _ => return Err("one of dp, dl, dr, df, dc, dfc, dt and db"),
    };
    let mut arguments = arguments.as_array().ok_or(usage)?.iter();
    let mut shape = json!({ "type": kind });
    for key in keys {
        let number = fields::number(arguments.next().ok_or(usage)?)?;
        shape[key] = (number.clamp(-REACH, REACH) as i32).into();
    }
    match name.as_str() {
        "df" | "dfc" => shape["fill"] = true.into(),
        "dt" => shape["text"] = fields::text(arguments.next().ok_or(usage)?)?.into(),
        "db" => {
            let side = |key: &str| shape[key].as_u64().filter(|&side| side > 0).ok_or(usage);
            let area = side("width")? * side("height")?;
            let pixels = arguments.next().and_then(Value::as_array).ok_or(usage)?;
            shape["pixels"] =
                pixels.iter().take(area as usize).map(|pixel| json!(bitmap_color(pixel))).collect();
        }
        _ => {}
    }
    shape["color"] = json!(arguments.next().and_then(|color| fields::color(color).ok()));
    input::from_value(&shape).map_err(|_| usage)
}

/// Here a quoted number is decimal, like its neighbours.
fn bitmap_color(pixel: &Value) -> Option<Rgb> {
    fields::color(&fields::number(pixel).map_or_else(|_| pixel.clone(), |packed| (packed as u32).into())).ok()
}
