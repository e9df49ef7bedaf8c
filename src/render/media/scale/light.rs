//! Colours as amounts of light, which is what must be averaged when a picture is reduced.
//!
//! One white pixel among eight gives an eighth of the light. That is sRGB level 99, and not 32.

use std::sync::LazyLock;

/// Red, green and blue from 0 to [`FULL`], and then alpha times [`ALPHA_STEP`].
pub type Light = [u16; 4];

/// With 15 bits, the sum of 65,535 rows fits an `i32`.
pub const FULL: u16 = 0x7fff;
const ALPHA_STEP: u16 = 128;

pub static TABLES: LazyLock<Tables> = LazyLock::new(Tables::new);

pub struct Tables {
    light_of_level: [u16; 256],
    level_of_light: Box<[u8; FULL as usize + 1]>,
}

impl Tables {
    fn new() -> Self {
        let light = |level: f32| (linear(level / 255.0) * f32::from(FULL)).round() as u16;
        let (mut level_of_light, mut start) = (Box::new([0; _]), 0);
        for level in 0..=u8::MAX {
            let end = light(f32::from(level) + 0.5).min(FULL + 1).into();
            level_of_light[start..end].fill(level);
            start = end;
        }
        Self { light_of_level: std::array::from_fn(|level| light(level as f32)), level_of_light }
    }

    #[inline(always)]
    pub fn light(&self, [r, g, b, alpha]: [u8; 4]) -> Light {
        let table = &self.light_of_level;
        [table[r as usize], table[g as usize], table[b as usize], alpha as u16 * ALPHA_STEP]
    }

    /// The nearest sRGB level.
    #[inline(always)]
    pub fn level(&self, light: u16) -> u8 {
        self.level_of_light[if light > FULL { FULL } else { light } as usize]
    }

    /// The inverse of [`Self::light`]. The colours are as seen over black, so alpha is raised to the
    /// brightest of them: a thin line then keeps its light when it is drawn over a dark page.
    pub fn rgba(&self, [r, g, b, alpha]: Light) -> [u8; 4] {
        let [r, g, b] = [self.level(r), self.level(g), self.level(b)];
        let alpha = ((alpha + ALPHA_STEP / 2) / ALPHA_STEP).min(255) as u8;
        [r, g, b, alpha.max(r).max(g).max(b)]
    }
}

/// The sRGB curve, from 0 to 1 on both sides.
pub fn linear(level: f32) -> f32 {
    if level <= 0.04045 { level / 12.92 } else { ((level + 0.055) / 1.055).powf(2.4) }
}
