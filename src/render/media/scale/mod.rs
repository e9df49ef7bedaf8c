//! Fitting a picture to a panel: reduced by area while it is decoded, enlarged when it is drawn.

pub mod light;
mod pixel_art;
mod reduce;

use image::metadata::Orientation;

pub use self::reduce::Reducer;
use super::{Fit, texture::Texture};
use crate::render::Size;

/// Up to here a picture is an icon, however it is shaded.
const MAX_ICON_SIZE: usize = 32 * 32;

/// Where a picture is to go.
#[derive(Clone, Copy)]
pub struct Target {
    pub size: Size,
    pub fit: Fit,
    /// Whether a smaller picture is made to fill `size`.
    pub enlarge: bool,
}

impl Target {
    /// The part of a picture that is kept, and the size at which that is shown.
    pub fn place(self, width: u32, height: u32) -> ([u32; 2], Size) {
        let (panel_width, panel_height) = (u32::from(self.size.width), u32::from(self.size.height));
        let in_ratio = |length: u32, times: u32, over: u32| {
            ((u64::from(length) * u64::from(times) + u64::from(over / 2)) / u64::from(over.max(1))).max(1)
                as u32
        };
        let is_wider =
            u64::from(width) * u64::from(panel_height) > u64::from(height) * u64::from(panel_width);
        let whole = [width, height];
        match self.fit {
            _ if !self.enlarge && width <= panel_width && height <= panel_height => {
                (whole, Size::new(width as u16, height as u16))
            }
            Fit::Stretch => (whole, self.size),
            Fit::Cover if is_wider => ([in_ratio(height, panel_width, panel_height), height], self.size),
            Fit::Cover => ([width, in_ratio(width, panel_height, panel_width)], self.size),
            Fit::Contain if is_wider => {
                (whole, Size::new(self.size.width, in_ratio(panel_width, height, width) as u16))
            }
            Fit::Contain => {
                (whole, Size::new(in_ratio(panel_height, width, height) as u16, self.size.height))
            }
        }
    }

    /// The same target, for a picture that is stored on its side or upright.
    pub fn before(self, orientation: Orientation) -> Self {
        Self { size: turned(self.size, orientation), ..self }
    }
}

fn turned(size: Size, orientation: Orientation) -> Size {
    if orientation.to_exif() > 4 { Size::new(size.height, size.width) } else { size }
}

/// A decoded frame, upright and no larger than it will be shown.
pub struct Tile {
    pub size: Size,
    /// RGBA with the colours multiplied by alpha, so they are as seen over black.
    pub pixels: Vec<[u8; 4]>,
    pub shown: Size,
    /// Whether these are the file's own colours rather than averages.
    pub exact: bool,
}

impl Tile {
    pub fn colors(&self) -> Vec<[u8; 3]> {
        self.pixels.iter().map(|&[r, g, b, _]| [r, g, b]).collect()
    }

    /// Whether it is to be enlarged smoothly rather than with sharp pixels.
    pub fn wants_smoothing(&self) -> bool {
        self.size != self.shown && self.size.area() > MAX_ICON_SIZE && {
            let mut texture = Texture::default();
            texture.add(&self.colors(), self.size.width.into());
            texture.is_photographic()
        }
    }
}

/// Multiplies the colours of RGBA bytes by their alpha.
pub fn premultiply(bytes: &mut [u8]) {
    for [colors @ .., alpha] in bytes.as_chunks_mut::<4>().0.iter_mut().filter(|pixel| pixel[3] != 255) {
        *colors = colors.map(|color| ((u16::from(color) * u16::from(*alpha) + 127) / 255) as u8);
    }
}

/// Undoes [`premultiply`] for one pixel.
pub fn straight_alpha(pixel @ [r, g, b, alpha]: [u8; 4]) -> [u8; 4] {
    if alpha == 0 || alpha == 255 {
        return pixel;
    }
    let full =
        |color: u8| ((u16::from(color) * 255 + u16::from(alpha / 2)) / u16::from(alpha)).min(255) as u8;
    [full(r), full(g), full(b), alpha]
}

fn upright(pixels: Vec<[u8; 4]>, size: Size, orientation: Orientation) -> Vec<[u8; 4]> {
    let (width, right, bottom) = (usize::from(size.width), size.width - 1, size.height - 1);
    let stored_at = |x, y| match orientation {
        Orientation::NoTransforms => (x, y),
        Orientation::FlipHorizontal => (right - x, y),
        Orientation::Rotate180 => (right - x, bottom - y),
        Orientation::FlipVertical => (x, bottom - y),
        Orientation::Rotate90FlipH => (y, x),
        Orientation::Rotate90 => (y, bottom - x),
        Orientation::Rotate270FlipH => (right - y, bottom - x),
        Orientation::Rotate270 => (right - y, x),
    };
    if orientation == Orientation::NoTransforms {
        return pixels;
    }
    let size = turned(size, orientation);
    (0..size.height)
        .flat_map(|y| (0..size.width).map(move |x| stored_at(x, y)))
        .map(|(x, y)| pixels[usize::from(y) * width + usize::from(x)])
        .collect()
}

/// Enlarges with sharp pixels, or by blending the four nearest.
pub fn enlarge<const N: usize>(pixels: Vec<[u8; N]>, from: Size, to: Size, smooth: bool) -> Vec<[u8; N]> {
    if from == to {
        return pixels;
    }
    // For each output position: the two source positions, and the second one's share of 256.
    let taps = |from: u16, to: u16| -> Vec<(usize, usize, u16)> {
        let tap = |index: u16| {
            let middle = ((2 * u64::from(index) + 1) * u64::from(from) * 128 / u64::from(to)) as usize;
            let at = if smooth { middle.saturating_sub(128) } else { middle & !255 };
            (at / 256, (at / 256 + 1).min(usize::from(from) - 1), (at % 256) as u16)
        };
        (0..to).map(tap).collect()
    };
    let blend = |a: [u8; N], b: [u8; N], share: u16| match share {
        0 => a,
        _ => std::array::from_fn(|i| {
            ((u16::from(a[i]) * (256 - share) + u16::from(b[i]) * share + 128) >> 8) as u8
        }),
    };
    let columns = taps(from.width, to.width);
    let widened: Vec<Vec<[u8; N]>> = pixels
        .chunks(from.width.into())
        .map(|row| columns.iter().map(|&(left, right, share)| blend(row[left], row[right], share)).collect())
        .collect();
    let mut enlarged = Vec::with_capacity(to.area());
    for (above, below, share) in taps(from.height, to.height) {
        match share {
            0 => enlarged.extend_from_slice(&widened[above]),
            _ => {
                enlarged.extend(widened[above].iter().zip(&widened[below]).map(|(&a, &b)| blend(a, b, share)))
            }
        }
    }
    enlarged
}
