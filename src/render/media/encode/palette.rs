//! One palette for all the frames of a picture.

use quantette::PaletteSize;
use quantette::deps::palette::Srgb;
use quantette::wu::{BinnerU8x3, WuU8x3};

use super::distance::distance;

const BLACK: [u8; 3] = [0; 3];
const SAMPLES: usize = 4096;
const REFINEMENTS: usize = 2;
const LANES: usize = 8;

pub fn brightness([r, g, b]: [u8; 3]) -> usize {
    usize::from(r) + usize::from(g) + usize::from(b)
}

/// A fair sample of a picture's lit pixels, and one of each rare colour besides.
pub struct Sample {
    colors: Vec<[u8; 3]>,
    /// The first colour seen in each cell of a 16x16x16 grid.
    rare: Vec<Option<[u8; 3]>>,
    seen: usize,
    has_black: bool,
    /// Seeded: the same picture must give the same file, or it would be uploaded again.
    random: fastrand::Rng,
}

impl Sample {
    pub fn new() -> Self {
        let random = fastrand::Rng::with_seed(0);
        Self { colors: Vec::new(), rare: vec![None; 1 << 12], seen: 0, has_black: false, random }
    }

    pub fn add(&mut self, pixels: &[[u8; 3]]) {
        for &pixel @ [r, g, b] in pixels {
            if pixel == BLACK {
                self.has_black = true;
                continue;
            }
            self.rare[usize::from(r >> 4) << 8 | usize::from(g & 0xf0 | b >> 4)].get_or_insert(pixel);
            self.seen += 1;
            if self.seen <= SAMPLES {
                self.colors.push(pixel);
            } else if let Some(slot) = self.colors.get_mut(self.random.u64(..self.seen as u64) as usize) {
                *slot = pixel;
            }
        }
    }

    /// The root mean square of the lit pixels' levels, from 0 to 255.
    pub fn level(&self) -> f64 {
        let sum: f64 = self.colors.iter().map(|&color| f64::from(distance(color, BLACK))).sum();
        (sum / (3 * self.colors.len()).max(1) as f64).sqrt()
    }

    /// The smallest palette whose mean squared error for a pixel is within `tolerated`, or else the
    /// largest. Black is kept exactly: it is an LED that is off.
    pub fn palette(&self, tolerated: f64) -> Vec<[u8; 3]> {
        let colors: Vec<[u8; 3]> = self.colors.iter().chain(self.rare.iter().flatten()).copied().collect();
        let as_srgb: Vec<Srgb<u8>> = colors.iter().map(|&color| color.into()).collect();
        let Ok(histogram) = WuU8x3::run_slice(&as_srgb, BinnerU8x3::rgb()) else { return vec![BLACK] };
        let mut palette: Vec<[u8; 3]> = Vec::new();
        let sizes: &[u8] = if tolerated > 0.0 { &[64, 96, 128, 192, 255] } else { &[255] };
        for &size in sizes {
            palette = histogram
                .palette(PaletteSize::from_u8_clamped(size))
                .iter()
                .map(|&color| color.into())
                .collect();
            if refine(&mut palette, &colors) <= tolerated {
                break;
            }
        }
        for _ in 0..REFINEMENTS {
            refine(&mut palette, &colors);
        }
        palette.extend(self.has_black.then_some(BLACK));
        palette
    }
}

/// Moves each entry to the mean of the colours nearest to it. Returns the mean error before that.
fn refine(palette: &mut [[u8; 3]], colors: &[[u8; 3]]) -> f64 {
    let mut clusters = vec![([0_u32; 3], 0_u32); palette.len()];
    let mut total = 0.0;
    let entries: Vec<_> = palette.iter().map(|entry| entry.map(f32::from)).collect();
    let nearest = colors.chunks(LANES).flat_map(|colors| nearest_entries(&entries, colors));
    for (&color, index) in colors.iter().zip(nearest) {
        let Some((sums, count)) = clusters.get_mut(index) else { continue };
        *sums = std::array::from_fn(|channel| sums[channel] + u32::from(color[channel]));
        *count += 1;
        total += f64::from(distance(palette[index], color));
    }
    for (entry, (sums, count)) in palette.iter_mut().zip(clusters).filter(|(_, (_, count))| *count > 0) {
        *entry = sums.map(|sum| ((sum + count / 2) / count) as u8);
    }
    total / colors.len().max(1) as f64
}

/// The index of the entry nearest to each of the colours, which are at most [`LANES`].
///
/// They are taken at once and as floats, since all processors have vector instructions for those.
fn nearest_entries(palette: &[[f32; 3]], colors: &[[u8; 3]]) -> [usize; LANES] {
    let channel = |at: usize| -> [f32; LANES] {
        std::array::from_fn(|lane| colors.get(lane).map_or(0.0, |color| color[at].into()))
    };
    let (reds, greens, blues) = (channel(0), channel(1), channel(2));
    let mut nearest = [f32::MAX; LANES];
    for (&[red, green, blue], index) in palette.iter().zip(0_u16..) {
        // The index rides along as a fraction, which is exact for errors up to 65,535.
        let fraction = f32::from(index) / 256.0;
        for lane in 0..LANES {
            let [r, g, b] = [reds[lane] - red, greens[lane] - green, blues[lane] - blue];
            let error = r * r + g * g + b * b + fraction;
            nearest[lane] = if error < nearest[lane] { error } else { nearest[lane] };
        }
    }
    nearest.map(|error| (error * 256.0) as usize % 256)
}
