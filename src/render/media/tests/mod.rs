//! Picture files for tests, made by other encoders than ours.

mod colors;
mod damage;
mod decoding;
mod encoding;
mod fitting;
mod gif_layers;
mod limits;
mod pixel_art;
mod sources;
mod svg;

use std::io::Cursor;

use image::{DynamicImage, ImageFormat, RgbImage};
use jpeg_encoder::ColorType;

use super::{Fit, ImageOptions, render, render_with};
use crate::render::{Canvas, Frame, Panel, Picture, Rgb, Size};

pub const RED: Rgb = Rgb([255, 0, 0]);
pub const GREEN: Rgb = Rgb([0, 255, 0]);
pub const BLUE: Rgb = Rgb([0, 0, 255]);
/// Black, red, green, blue.
const PALETTE: [u8; 12] = [0, 0, 0, 255, 0, 0, 0, 255, 0, 0, 0, 255];

fn led(width: u16, height: u16) -> Canvas {
    Canvas { size: Size::new(width, height), panel: Panel::Led }
}

fn shown(file: &[u8], width: u16, height: u16) -> Picture {
    render(file, Fit::Contain, led(width, height)).unwrap().picture
}

/// Soft waves with grain, moved sideways by `shift`.
pub fn photo(size: Size, shift: i32) -> Frame {
    let mut grain = fastrand::Rng::with_seed(shift as u64);
    Frame::from_fn(size, |x, y| {
        let (x, y) = ((x + shift) as f32, y as f32);
        let waves = [(x / 9.0).sin() * (y / 13.0).cos(), ((x + y) / 17.0).sin(), (y / 11.0).cos() / 2.0];
        let noise = grain.f32() * 12.0;
        Rgb(waves.map(|wave| (120.0 + wave * 70.0 + noise) as u8))
    })
}

/// Flat colours in no pattern.
pub fn art(size: Size, seed: u64) -> Frame {
    let mut random = fastrand::Rng::with_seed(seed);
    Frame::from_fn(size, |_, _| [Rgb::BLACK, RED, GREEN, BLUE, Rgb::WHITE][random.usize(..5)])
}

pub fn saved(frame: &Frame, format: ImageFormat) -> Vec<u8> {
    let Size { width, height } = frame.size();
    written(RgbImage::from_raw(width.into(), height.into(), frame.bytes().to_vec()).unwrap().into(), format)
}

fn written(image: DynamicImage, format: ImageFormat) -> Vec<u8> {
    let mut file = Cursor::new(Vec::new());
    image.write_to(&mut file, format).unwrap();
    file.into_inner()
}

type JpegEncoder<'a> = jpeg_encoder::Encoder<&'a mut Vec<u8>>;

fn jpeg_of(bytes: &[u8], size: Size, kind: ColorType, set_up: impl FnOnce(&mut JpegEncoder)) -> Vec<u8> {
    let mut file = Vec::new();
    let mut encoder = jpeg_encoder::Encoder::new(&mut file, 95);
    set_up(&mut encoder);
    encoder.encode(bytes, size.width, size.height, kind).unwrap();
    file
}

/// A GIF with the global palette black, red, green, blue.
pub fn gif_of<'a>(width: u16, height: u16, frames: impl IntoIterator<Item = gif::Frame<'a>>) -> Vec<u8> {
    let mut encoder = gif::Encoder::new(Vec::new(), width, height, &PALETTE).unwrap();
    frames.into_iter().for_each(|frame| encoder.write_frame(&frame).unwrap());
    encoder.into_inner().unwrap()
}

/// One row of palette indices.
pub fn strip(left: u16, indices: &[u8]) -> gif::Frame<'_> {
    gif::Frame { left, width: indices.len() as u16, height: 1, buffer: indices.into(), ..Default::default() }
}

/// A grey PNG of any claimed size around the given filtered rows.
pub fn grey_png(width: u32, height: u32, interlaced: bool, rows: &[u8]) -> Vec<u8> {
    let mut info = png::Info::with_size(width, height);
    info.interlaced = interlaced;
    let mut file = Vec::new();
    let mut writer = png::Encoder::with_info(&mut file, info).unwrap().write_header().unwrap();
    writer.write_chunk(png::chunk::IDAT, &miniz_oxide::deflate::compress_to_vec_zlib(rows, 1)).unwrap();
    drop(writer);
    file
}

/// A letter for each pixel and a word for each row: `.` is black, `#` white, `?` no pure colour.
pub fn letters(frame: &Frame) -> String {
    let letter = |pixel: &[u8; 3]| match pixel
        .map(|level| (level > 55, level > 200))
        .map(|(a, b)| a as u8 + b as u8)
    {
        [0, 0, 0] => '.',
        [2, 0, 0] => 'R',
        [0, 2, 0] => 'G',
        [0, 0, 2] => 'B',
        [2, 2, 2] => '#',
        _ => '?',
    };
    let rows = frame.pixels().chunks(frame.size().width.into());
    rows.map(|row| row.iter().map(letter).collect::<String>()).collect::<Vec<_>>().join(" ")
}

pub fn psnr(a: &Frame, b: &Frame) -> f64 {
    let error: f64 = a.bytes().iter().zip(b.bytes()).map(|(a, b)| f64::from(a.abs_diff(*b)).powi(2)).sum();
    10.0 * (255.0 * 255.0 * a.bytes().len() as f64 / error).log10()
}
