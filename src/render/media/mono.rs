//! Pictures for panels whose pixels are on or off.

use std::collections::BTreeSet;

use super::texture::contrast;
use crate::render::{Frame, Rgb};

const OFF: [u8; 3] = [0; 3];
const ON: [u8; 3] = [255; 3];
/// Within this, a colour counts as the background.
const CLOSE: u8 = 24;
/// Beyond this, a colour stands out from the background whatever else is in the picture.
const DISTINCT: u8 = 110;

/// Black and white only: a threshold for flat art, dithering for photographs.
pub fn monochrome(frame: &Frame) -> Frame {
    let mut result = frame.clone();
    if frame.pixels().iter().all(|&pixel| pixel == OFF || pixel == ON) {
        return result;
    }
    if is_shaded(frame) {
        dither(result.pixels_mut(), frame.size().width.into());
    } else {
        separate(result.pixels_mut());
    }
    result
}

/// Dithers with a fixed pattern, for animations: diffused error would make still parts flicker.
pub fn patterned(frame: &Frame) -> Frame {
    const BAYER: [[i32; 4]; 4] = [[0, 8, 2, 10], [12, 4, 14, 6], [3, 11, 1, 9], [15, 7, 13, 5]];
    Frame::from_fn(frame.size(), |x, y| {
        let threshold = BAYER[y as usize % 4][x as usize % 4] * 16 + 8;
        Rgb(if luma(frame.get(x, y).0) < threshold { OFF } else { ON })
    })
}

pub fn on_or_off(color: Rgb) -> Rgb {
    Rgb(if luma(color.0) < 128 { OFF } else { ON })
}

fn luma([r, g, b]: [u8; 3]) -> i32 {
    (77 * i32::from(r) + 150 * i32::from(g) + 29 * i32::from(b)) >> 8
}

/// Whether brightness changes gently over much of the picture. A change of hue alone, as in
/// rainbow text, is not shading.
pub fn is_shaded(frame: &Frame) -> bool {
    let (pixels, width) = (frame.pixels(), usize::from(frame.size().width));
    let levels: Vec<u8> = pixels.iter().map(|&pixel| contrast(pixel, OFF)).collect();
    let lit = || (0..levels.len()).filter(|&index| levels[index] > 0);
    let gentle = |index: usize, back: usize| {
        index.checked_sub(back).is_some_and(|other| (2..=32).contains(&levels[index].abs_diff(levels[other])))
    };
    let shaded = lit().filter(|&index| gentle(index, 1) || gentle(index, width)).count();
    shaded * 2 > lit().count() && levels.iter().collect::<BTreeSet<_>>().len() > 8
}

/// Floyd-Steinberg. Pure black and white take no error, so bars and lettering stay clean.
fn dither(pixels: &mut [[u8; 3]], width: usize) {
    let mut carried = vec![0; width + 2];
    for row in pixels.chunks_mut(width) {
        let mut below = vec![0; width + 2];
        for (x, pixel) in row.iter_mut().enumerate().filter(|(_, pixel)| ![OFF, ON].contains(pixel)) {
            let level = luma(*pixel) + carried[x + 1] / 16;
            *pixel = if level < 128 { OFF } else { ON };
            let error = level - i32::from(pixel[0]);
            carried[x + 2] += 7 * error;
            below[x] += 3 * error;
            below[x + 1] += 5 * error;
            below[x + 2] += error;
        }
        carried = below;
    }
}

/// Splits the picture into its ground and what stands out from that, and lights the lighter of the
/// two. Dark blue text is thus as solid as white. The ground is black if a quarter of it is.
fn separate(pixels: &mut [[u8; 3]]) {
    let mut sorted = pixels.to_vec();
    sorted.sort_unstable();
    let commonest = sorted.chunk_by(|a, b| a == b).max_by_key(|run| run.len()).map_or(OFF, |run| run[0]);
    let is_on_black = sorted.get(sorted.len() / 4) == Some(&OFF);
    let is_flat = sorted.iter().all(|&pixel| contrast(pixel, commonest) <= CLOSE);
    let ground = if is_on_black || is_flat { OFF } else { commonest };

    let strongest = sorted.iter().map(|&pixel| contrast(pixel, ground)).max().unwrap_or(0);
    let is_ink = |pixel| contrast(pixel, ground) > (strongest / 2).clamp(CLOSE, DISTINCT);
    let lead: i32 = sorted.iter().filter(|&&pixel| is_ink(pixel)).map(|&ink| luma(ink) - luma(ground)).sum();
    for pixel in pixels.iter_mut().filter(|pixel| ![OFF, ON].contains(pixel)) {
        *pixel = if is_ink(*pixel) == (lead >= 0) { ON } else { OFF };
    }
}
