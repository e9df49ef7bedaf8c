//! Payloads in, pixels out.

mod drawing;
mod layout;
mod motion;
mod numbers;
mod payloads;

use base64::Engine;
use serde_json::{Value, json};

use crate::render::{Frame, Rgb, media};

const RED: Rgb = Rgb([255, 0, 0]);
const BLUE: Rgb = Rgb([0, 0, 255]);
const WHITE: Rgb = Rgb::WHITE;
const LONG: &str = "Paper and glass go out tomorrow morning";

fn inline(file: &[u8]) -> Value {
    json!({"base64": base64::engine::general_purpose::STANDARD.encode(file)})
}

fn square(color: Rgb) -> Value {
    inline(&media::quick_png(&Frame::filled("8x8".parse().unwrap(), color)))
}
