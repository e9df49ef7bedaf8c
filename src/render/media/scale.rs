//! Fitting a picture to a panel: reduced by area while it is decoded, enlarged when it is drawn.

use std::ops::Range;

use image::metadata::Orientation;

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
    /// Whether these are the file's own pixels rather than averages.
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

/// Takes a picture's rows from the top and averages the area under each output pixel.
///
/// The weights are whole numbers, so pixel art that was enlarged comes back exactly.
pub struct Reducer<const CHANNELS: usize> {
    columns: Range<usize>,
    rows: Range<usize>,
    size: Size,
    shown: Size,
    orientation: Orientation,
    next_row: usize,
    /// The output row under way, still at the source's width.
    sums: Vec<u32>,
    /// Rows that lie wholly within it are first added up here, which is quicker.
    whole_rows: Vec<u16>,
    whole_row_count: u8,
    pixels: Vec<[u8; 4]>,
}

impl<const CHANNELS: usize> Reducer<CHANNELS> {
    /// The sides are from 1 to 65,535.
    pub fn new(width: u32, height: u32, orientation: Orientation, target: Target) -> Self {
        let ([kept_width, kept_height], shown) = target.before(orientation).place(width, height);
        let middle = |kept: u32, all: u32| ((all - kept) / 2) as usize..((all - kept) / 2 + kept) as usize;
        Self {
            columns: middle(kept_width, width),
            rows: middle(kept_height, height),
            size: Size::new(shown.width.min(kept_width as u16), shown.height.min(kept_height as u16)),
            shown,
            orientation,
            next_row: 0,
            sums: vec![0; kept_width as usize * CHANNELS],
            whole_rows: vec![0; kept_width as usize * CHANNELS],
            whole_row_count: 0,
            pixels: Vec::new(),
        }
    }

    /// `row` is grey, RGB, or RGBA with the colours multiplied by alpha.
    pub fn push(&mut self, row: &[u8]) {
        let y = self.next_row;
        self.next_row += 1;
        let kept = row.get(self.columns.start * CHANNELS..self.columns.end * CHANNELS);
        let Some(row) = kept.filter(|_| self.rows.contains(&y)) else { return };
        if self.is_exact() {
            self.pixels.extend(row.as_chunks::<CHANNELS>().0.iter().map(|pixel| rgba(pixel)));
            return;
        }
        // A source row is `size.height` units high, and an output row `rows.len()` units.
        let room = self.rows.len() - (y - self.rows.start) * usize::from(self.size.height) % self.rows.len();
        let share = self.size.height.min(room as u16);
        self.add(row, share);
        if usize::from(share) == room {
            self.finish_row();
            self.add(row, self.size.height - share);
        }
    }

    /// Ends a frame; the next row pushed is the top of another.
    pub fn finish(&mut self) -> Tile {
        self.next_row = 0;
        let mut pixels = std::mem::take(&mut self.pixels);
        pixels.resize(self.size.area(), [0; 4]);
        Tile {
            size: turned(self.size, self.orientation),
            pixels: upright(pixels, self.size, self.orientation),
            shown: turned(self.shown, self.orientation),
            exact: self.is_exact(),
        }
    }

    /// Reduces a frame that is in memory whole.
    pub fn whole(&mut self, bytes: &[u8], width: u32) -> Tile {
        bytes.chunks_exact(width as usize * CHANNELS).for_each(|row| self.push(row));
        self.finish()
    }

    fn is_exact(&self) -> bool {
        self.columns.len() * self.rows.len() == self.size.area()
    }

    fn add(&mut self, row: &[u8], weight: u16) {
        if weight == self.size.height {
            for (sum, &value) in self.whole_rows.iter_mut().zip(row) {
                *sum += u16::from(value);
            }
            self.whole_row_count += 1;
            if self.whole_row_count == u8::MAX {
                self.carry_whole_rows();
            }
        } else if weight > 0 {
            for (sum, &value) in self.sums.iter_mut().zip(row) {
                *sum += u32::from(value) * u32::from(weight);
            }
        }
    }

    fn carry_whole_rows(&mut self) {
        let weight = u32::from(self.size.height);
        for (sum, rows) in self.sums.iter_mut().zip(&mut self.whole_rows) {
            *sum += u32::from(std::mem::take(rows)) * weight;
        }
        self.whole_row_count = 0;
    }

    fn finish_row(&mut self) {
        self.carry_whole_rows();
        let columns = self.sums.as_chunks::<CHANNELS>().0;
        let (step, span) = (usize::from(self.size.width), columns.len());
        let scale = 1.0 / (span as f32 * self.rows.len() as f32);
        let mut total = [0.0; CHANNELS];
        let mut room = span;
        for column in columns {
            // The sums stay below 2^24, which a float holds exactly.
            let column = column.map(|sum| sum as i32 as f32);
            if room > step {
                total = std::array::from_fn(|channel| total[channel] + column[channel] * step as f32);
                room -= step;
                continue;
            }
            let mean =
                |channel: usize| ((total[channel] + column[channel] * room as f32) * scale + 0.5) as u8;
            self.pixels.push(rgba(&std::array::from_fn::<_, CHANNELS, _>(mean)));
            total = column.map(|sum| sum * (step - room) as f32);
            room += span - step;
        }
        self.sums.fill(0);
    }
}

fn rgba(pixel: &[u8]) -> [u8; 4] {
    match *pixel {
        [r, g, b, alpha] => [r, g, b, alpha],
        [r, g, b] => [r, g, b, 255],
        _ => [pixel[0], pixel[0], pixel[0], 255],
    }
}

/// Multiplies the colours of RGBA bytes by their alpha.
pub fn premultiply(bytes: &mut [u8]) {
    for [colors @ .., alpha] in bytes.as_chunks_mut::<4>().0.iter_mut().filter(|pixel| pixel[3] != 255) {
        *colors = colors.map(|color| ((u16::from(color) * u16::from(*alpha) + 127) / 255) as u8);
    }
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
