//! One screenful of pixels.

use std::{fmt, sync::Arc};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Rgb, Size};

/// RGB pixels, row by row from the top left. Clones share their pixels until one is changed.
#[derive(Clone, PartialEq, Eq)]
pub struct Frame {
    size: Size,
    pixels: Arc<Vec<[u8; 3]>>,
}

impl Frame {
    pub fn filled(size: Size, color: Rgb) -> Self {
        Self { size, pixels: Arc::new(vec![color.0; size.area()]) }
    }

    pub fn black(size: Size) -> Self {
        Self::filled(size, Rgb::BLACK)
    }

    pub fn from_fn(size: Size, mut color_at: impl FnMut(i32, i32) -> Rgb) -> Self {
        let mut pixels = Vec::with_capacity(size.area());
        for y in 0..i32::from(size.height) {
            pixels.extend((0..i32::from(size.width)).map(|x| color_at(x, y).0));
        }
        Self { size, pixels: Arc::new(pixels) }
    }

    /// `None` unless there are exactly three bytes for each pixel.
    pub fn from_bytes(size: Size, bytes: &[u8]) -> Option<Self> {
        (bytes.len() == size.area() * 3)
            .then(|| Self { size, pixels: Arc::new(bytes.as_chunks().0.to_vec()) })
    }

    pub fn size(&self) -> Size {
        self.size
    }

    pub fn bytes(&self) -> &[u8] {
        self.pixels.as_flattened()
    }

    pub fn pixels(&self) -> &[[u8; 3]] {
        &self.pixels
    }

    pub fn pixels_mut(&mut self) -> &mut [[u8; 3]] {
        Arc::make_mut(&mut self.pixels).as_mut_slice()
    }

    /// Black outside the frame.
    pub fn get(&self, x: i32, y: i32) -> Rgb {
        index(self.size, x, y).map_or(Rgb::BLACK, |index| Rgb(self.pixels[index]))
    }

    /// Does nothing outside the frame.
    pub fn set(&mut self, x: i32, y: i32, color: Rgb) {
        if let Some(index) = index(self.size, x, y) {
            self.pixels_mut()[index] = color.0;
        }
    }

    /// Lays `color` over the pixel; `opacity` 255 covers it.
    pub fn blend(&mut self, x: i32, y: i32, color: Rgb, opacity: u8) {
        self.blender()(x, y, color, opacity);
    }

    /// Does as [`Self::blend`] for many pixels, and checks only once that no clone shares them.
    pub fn blender(&mut self) -> impl FnMut(i32, i32, Rgb, u8) {
        let (size, pixels) = (self.size, self.pixels_mut());
        move |x, y, color, opacity| {
            if let Some(pixel) = index(size, x, y).map(|index| &mut pixels[index]) {
                *pixel = if opacity == u8::MAX { color.0 } else { Rgb(*pixel).mix(color, opacity).0 };
            }
        }
    }

    pub fn rotated(&self, rotation: Rotation) -> Self {
        let (right, bottom) = (i32::from(self.size.width) - 1, i32::from(self.size.height) - 1);
        let size = rotation.turn(self.size);
        match rotation {
            Rotation::None => self.clone(),
            Rotation::Quarter => Self::from_fn(size, |x, y| self.get(y, bottom - x)),
            Rotation::Half => Self::from_fn(size, |x, y| self.get(right - x, bottom - y)),
            Rotation::ThreeQuarters => Self::from_fn(size, |x, y| self.get(right - y, x)),
        }
    }

    /// Each pixel becomes a square of `factor` pixels a side.
    pub fn enlarged(&self, factor: u16) -> Self {
        let size = Size::new(self.size.width * factor, self.size.height * factor);
        let factor = usize::from(factor);
        let mut pixels = Vec::with_capacity(size.area());
        for row in self.pixels.chunks(usize::from(self.size.width).max(1)) {
            let start = pixels.len();
            pixels.extend(row.iter().flat_map(|&pixel| std::iter::repeat_n(pixel, factor)));
            for _ in 1..factor {
                pixels.extend_from_within(start..start + usize::from(size.width));
            }
        }
        Self { size, pixels: Arc::new(pixels) }
    }
}

fn index(size: Size, x: i32, y: i32) -> Option<usize> {
    let (x, y) = (usize::try_from(x).ok()?, usize::try_from(y).ok()?);
    let (width, height) = (usize::from(size.width), usize::from(size.height));
    (x < width && y < height).then(|| y * width + x)
}

impl fmt::Debug for Frame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lit = self.pixels.iter().filter(|&&pixel| pixel != [0; 3]).count();
        write!(f, "Frame({}, {lit} lit, crc {:08x})", self.size, crc32fast::hash(self.bytes()))
    }
}

/// Clockwise, in degrees: 0, 90, 180 or 270.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(try_from = "i32", into = "i32")]
pub enum Rotation {
    #[default]
    None = 0,
    Quarter = 90,
    Half = 180,
    ThreeQuarters = 270,
}

impl Rotation {
    pub fn turn(self, size: Size) -> Size {
        match self {
            Self::None | Self::Half => size,
            Self::Quarter | Self::ThreeQuarters => Size::new(size.height, size.width),
        }
    }
}

impl TryFrom<i32> for Rotation {
    type Error = String;

    fn try_from(degrees: i32) -> Result<Self, String> {
        match degrees.rem_euclid(360) {
            0 => Ok(Self::None),
            90 => Ok(Self::Quarter),
            180 => Ok(Self::Half),
            270 => Ok(Self::ThreeQuarters),
            _ => Err(format!("{degrees} is not a quarter turn; use 0, 90, 180 or 270")),
        }
    }
}

impl From<Rotation> for i32 {
    fn from(rotation: Rotation) -> Self {
        rotation as i32
    }
}
