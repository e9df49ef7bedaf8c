//! Converting from a file's colour space, such as Display P3 or Adobe RGB, to sRGB.

use moxcms::{CicpColorPrimaries, CicpProfile, ColorProfile, DataColorSpace};
use moxcms::{MatrixCoefficients, ToneReprCurve, TransferCharacteristics};

use super::scale::light::{FULL, TABLES, linear};
use super::scale::{Tile, premultiply, straight_alpha};

/// The many sRGB profiles in use differ from each other by less than this share of full light.
const SAME_AS_SRGB: f32 = 0.01;

/// How a file's colours become sRGB. The default leaves them as they are.
#[derive(Default)]
pub struct ColorSpace(Option<Box<Conversion>>);

struct Conversion {
    /// For each channel, the light of each level.
    curves: [[f32; 256]; 3],
    matrix: [[f32; 3]; 3],
}

impl ColorSpace {
    /// A profile that is damaged, or is not three curves and a matrix, is taken for sRGB.
    pub fn of_icc_profile(profile: Option<&[u8]>) -> Self {
        let profile = profile.and_then(|bytes| ColorProfile::new_from_slice(bytes).ok());
        Self(profile.as_ref().and_then(Conversion::of))
    }

    /// From the codes of ITU-T H.273, as in a PNG's `cICP` chunk. HDR is left as it is.
    pub fn of_codes(primaries: u8, transfer: u8) -> Self {
        const LIKE_SRGB: [u8; 5] = [1, 6, 13, 14, 15];
        let Ok(color_primaries) = CicpColorPrimaries::try_from(primaries) else { return Self(None) };
        if !LIKE_SRGB.contains(&transfer) {
            return Self(None);
        }
        let mut profile = ColorProfile::new_srgb();
        profile.update_rgb_colorimetry_from_cicp(CicpProfile {
            color_primaries,
            transfer_characteristics: TransferCharacteristics::Srgb,
            matrix_coefficients: MatrixCoefficients::Identity,
            full_range: true,
        });
        Self(Conversion::of(&profile))
    }

    /// This comes after reducing, which leaves few pixels to convert.
    pub fn to_srgb(&self, mut tile: Tile) -> Tile {
        let Some(Conversion { curves, matrix }) = self.0.as_deref() else { return tile };
        for pixel in &mut tile.pixels {
            let [r, g, b, alpha] = straight_alpha(*pixel);
            let light = [curves[0][usize::from(r)], curves[1][usize::from(g)], curves[2][usize::from(b)]];
            let [r, g, b] = matrix.map(|row| {
                let mixed = row[0] * light[0] + row[1] * light[1] + row[2] * light[2];
                // A pure colour's other channels come out a rounding error above zero, and would glow.
                let noise = (row[0] * light[0]).abs().max((row[1] * light[1]).abs()) / 100.0;
                if mixed < noise { 0 } else { TABLES.level((mixed * f32::from(FULL) + 0.5) as u16) }
            });
            *pixel = [r, g, b, alpha];
        }
        premultiply(tile.pixels.as_flattened_mut());
        tile
    }
}

impl Conversion {
    fn of(profile: &ColorProfile) -> Option<Box<Self>> {
        if profile.color_space != DataColorSpace::Rgb || !profile.is_matrix_shaper() {
            return None;
        }
        let table = |curve: &Option<ToneReprCurve>| {
            let curve = curve.as_ref()?.make_linear_evaluator().ok()?;
            Some(std::array::from_fn(|level| curve.evaluate_value(level as f32 / 255.0)))
        };
        let curves = [table(&profile.red_trc)?, table(&profile.green_trc)?, table(&profile.blue_trc)?];
        let matrix = profile.transform_matrix(&ColorProfile::new_srgb()).v.map(|row| row.map(|v| v as f32));
        let conversion = Self { curves, matrix };
        let is_usable = matrix.as_flattened().iter().chain(curves.as_flattened()).all(|v| v.is_finite());
        (is_usable && !conversion.is_srgb()).then(|| Box::new(conversion))
    }

    fn is_srgb(&self) -> bool {
        let is_close = |value: f32, wanted: f32| (value - wanted).abs() < SAME_AS_SRGB;
        let is_srgb_curve =
            |curve: &[f32; 256]| (0..256).all(|level| is_close(curve[level], linear(level as f32 / 255.0)));
        self.curves.iter().all(is_srgb_curve)
            && (0..9).all(|at| is_close(self.matrix[at / 3][at % 3], f32::from(at % 4 == 0)))
    }
}
