//! One character's shape, and drawing it at any scale.

use std::ops::Range;

use ab_glyph::{OutlineCurve, Point, point};
use ab_glyph_rasterizer::Rasterizer;

use crate::render::Rgb;

/// Lengths are in the face's units: pixels for a bitmap face, ems for a smooth one. Up is positive.
pub struct Glyph {
    pub advance: f32,
    bounds: Bounds,
    art: Art,
}

#[derive(Clone, Copy, Default)]
pub struct Bounds {
    pub left: f32,
    pub bottom: f32,
    pub right: f32,
    pub top: f32,
}

enum Art {
    Dots { columns: usize, lit: Vec<bool> },
    Curves(Vec<OutlineCurve>),
    Emoji { side: usize, palette: Vec<[u8; 4]>, nibbles: Vec<u8> },
}

/// The pixels that a glyph covers, from the pen on the baseline. Down is positive.
pub struct Extent {
    pub x: Range<i32>,
    pub y: Range<i32>,
}

/// A pixel of a glyph.
#[derive(Clone, Copy)]
pub struct Dot {
    pub x: i32,
    pub y: i32,
    pub opacity: u8,
    /// Only emoji have colours of their own.
    pub color: Option<Rgb>,
}

impl Dot {
    /// Whether it shows where pixels are only on or off. An emoji's dark details stay off.
    pub fn is_lit(self) -> bool {
        self.opacity >= 128
            && self.color.is_none_or(|Rgb(channels)| channels.iter().any(|&level| level >= 150))
    }
}

impl Glyph {
    pub fn blank(advance: f32) -> Self {
        Self::dots(advance, (0, 0), 0, Vec::new())
    }

    /// `lit` runs row by row from the top; `corner` is the bottom left.
    pub fn dots(advance: f32, corner: (i16, i16), columns: usize, lit: Vec<bool>) -> Self {
        let (left, bottom) = (f32::from(corner.0), f32::from(corner.1));
        let rows = lit.len().checked_div(columns).unwrap_or(0);
        let bounds = Bounds { left, bottom, right: left + columns as f32, top: bottom + rows as f32 };
        Self { advance, bounds, art: Art::Dots { columns, lit } }
    }

    /// The box that stands for a missing glyph.
    pub fn hollow(rows: usize) -> Self {
        let columns = rows * 2 / 3;
        let edge = |at: usize, count: usize| at == 0 || at + 1 == count;
        let lit = (0..rows * columns).map(|at| edge(at % columns, columns) || edge(at / columns, rows));
        Self::dots(columns as f32 + 1.0, (0, 0), columns, lit.collect())
    }

    pub fn curves(advance: f32, curves: Vec<OutlineCurve>) -> Self {
        let corner = |Point { x, y }| Bounds { left: x, bottom: y, right: x, top: y };
        let bounds = curves.iter().flat_map(points).map(corner).reduce(|a, b| Bounds {
            left: a.left.min(b.left),
            bottom: a.bottom.min(b.bottom),
            right: a.right.max(b.right),
            top: a.top.max(b.top),
        });
        Self { advance, bounds: bounds.unwrap_or_default(), art: Art::Curves(curves) }
    }

    pub fn from_dots_record(record: &[u8]) -> Option<Self> {
        let (&[advance, left, bottom, columns, rows], bits) = record.split_first_chunk()?;
        let lit = bits_of(bits).take(usize::from(columns) * usize::from(rows)).collect();
        let corner = (left.cast_signed().into(), bottom.cast_signed().into());
        Some(Self::dots(advance.into(), corner, columns.into(), lit))
    }

    pub fn from_curves_record(record: &[u8]) -> Option<Self> {
        let (head, rest) = record.split_first_chunk::<6>()?;
        let [em, advance, count] = [0, 2, 4].map(|at| u16::from_le_bytes([head[at], head[at + 1]]));
        let (steps, deltas) = rest.split_at_checked(count.into())?;
        let mut deltas = deltas.iter().copied();
        let mut delta = || match deltas.next()? {
            0x80 => Some(f32::from(i16::from_le_bytes([deltas.next()?, deltas.next()?]))),
            short => Some(f32::from(short.cast_signed())),
        };
        let mut at = Point::default();
        let mut next = || {
            at += point(delta()?, delta()?);
            Some(at)
        };
        let (mut curves, mut start, mut pen) = (Vec::new(), Point::default(), Point::default());
        for &step in steps {
            let first = next()?;
            let curve = match step {
                0 => {
                    curves.extend((pen != start).then_some(OutlineCurve::Line(pen, start)));
                    (start, pen) = (first, first);
                    continue;
                }
                1 => OutlineCurve::Line(pen, first),
                2 => OutlineCurve::Quad(pen, first, next()?),
                _ => OutlineCurve::Cubic(pen, first, next()?, next()?),
            };
            pen = points(&curve)[3];
            curves.push(curve);
        }
        curves.extend((pen != start).then_some(OutlineCurve::Line(pen, start)));
        Some(Self::curves(advance.into(), curves).scaled(1.0 / f32::from(em)))
    }

    pub fn from_emoji_record(record: &[u8], bounds: Bounds, advance: f32) -> Option<Self> {
        let (&side, rest) = record.split_first()?;
        let (palette, nibbles) = rest.split_at_checked(64)?;
        let (palette, nibbles) = (palette.as_chunks().0.to_vec(), nibbles.to_vec());
        Some(Self { advance, bounds, art: Art::Emoji { side: side.into(), palette, nibbles } })
    }

    /// The same shape in other units.
    pub fn scaled(mut self, factor: f32) -> Self {
        let Bounds { left, bottom, right, top } = &mut self.bounds;
        for length in [left, bottom, right, top, &mut self.advance] {
            *length *= factor;
        }
        if let Art::Curves(curves) = &mut self.art {
            for curve in curves {
                *curve = moved(curve, |Point { x, y }| point(x * factor, y * factor));
            }
        }
        self
    }

    /// How far the shape or the advance reaches from the pen, in any direction.
    pub fn reach(&self) -> f32 {
        let Bounds { left, bottom, right, top } = self.bounds;
        [left, bottom, right, top, self.advance].into_iter().map(f32::abs).fold(0.0, f32::max)
    }

    pub fn advance_at(&self, scale: f32) -> i32 {
        (self.advance * scale).round() as i32
    }

    pub fn extent(&self, scale: f32) -> Extent {
        // The slack keeps a rounding error from adding an empty row.
        let pixels =
            |from: f32, to: f32| (from * scale + 0.01).floor() as i32..(to * scale - 0.01).ceil() as i32;
        let Bounds { left, bottom, right, top } = self.bounds;
        Extent { x: pixels(left, right), y: pixels(-top, -bottom) }
    }

    /// Calls `plot` for each pixel with ink, counted from the pen on the baseline.
    pub fn paint(&self, scale: f32, mut plot: impl FnMut(Dot)) {
        let Extent { x: across, y: down } = self.extent(scale);
        let (width, height) = (across.len(), down.len());
        let mut put = |x: usize, y: usize, opacity: u8, color: Option<Rgb>| {
            if opacity > 0 && x < width && y < height {
                plot(Dot { x: across.start + x as i32, y: down.start + y as i32, opacity, color });
            }
        };
        match &self.art {
            Art::Dots { columns, lit } => {
                let rows = lit.len() / columns.max(&1);
                for y in (0..height).filter(|_| rows > 0) {
                    // The dot under `x` is `x * columns / width`, here without a division for each pixel.
                    let (mut at, mut remainder) = (y * rows / height * columns, 0);
                    for x in 0..width {
                        if lit[at] {
                            put(x, y, 255, None);
                        }
                        remainder += columns;
                        while remainder >= width {
                            (at, remainder) = (at + 1, remainder - width);
                        }
                    }
                }
            }
            Art::Curves(curves) => {
                let (right, bottom) = (width as f32, height as f32);
                let place = |Point { x, y }| {
                    let (x, y) = (x * scale - across.start as f32, -y * scale - down.start as f32);
                    point(x.clamp(0.0, right), y.clamp(0.0, bottom))
                };
                let mut rasterizer = Rasterizer::new(width + 1, height + 1);
                for curve in curves {
                    match moved(curve, place) {
                        OutlineCurve::Line(a, b) => rasterizer.draw_line(a, b),
                        OutlineCurve::Quad(a, b, c) => rasterizer.draw_quad(a, b, c),
                        OutlineCurve::Cubic(a, b, c, d) => rasterizer.draw_cubic(a, b, c, d),
                    }
                }
                rasterizer.for_each_pixel_2d(|x, y, cover| {
                    put(x as usize, y as usize, (cover * 255.0 + 0.5) as u8, None);
                });
            }
            Art::Emoji { side, palette, nibbles } => {
                let source = |x: usize, y: usize| {
                    let at = y * side + x;
                    palette[usize::from((nibbles[at / 2] >> (4 - at % 2 * 4)) & 15)]
                };
                for (x, y) in (0..height).flat_map(|y| (0..width).map(move |x| (x, y))) {
                    let (color, opacity) =
                        average(weights(x, width, *side), weights(y, height, *side), source);
                    put(x, y, opacity, Some(color));
                }
            }
        }
    }
}

/// The bits of `bytes`, the highest first.
pub fn bits_of(bytes: &[u8]) -> impl Iterator<Item = bool> {
    bytes.iter().flat_map(|byte| (0..8).rev().map(move |bit| (byte >> bit) & 1 == 1))
}

/// The last point is repeated to make four.
fn points(curve: &OutlineCurve) -> [Point; 4] {
    match *curve {
        OutlineCurve::Line(a, b) => [a, b, b, b],
        OutlineCurve::Quad(a, b, c) => [a, b, c, c],
        OutlineCurve::Cubic(a, b, c, d) => [a, b, c, d],
    }
}

fn moved(curve: &OutlineCurve, to: impl Fn(Point) -> Point) -> OutlineCurve {
    match *curve {
        OutlineCurve::Line(a, b) => OutlineCurve::Line(to(a), to(b)),
        OutlineCurve::Quad(a, b, c) => OutlineCurve::Quad(to(a), to(b), to(c)),
        OutlineCurve::Cubic(a, b, c, d) => OutlineCurve::Cubic(to(a), to(b), to(c), to(d)),
    }
}

/// How much of each of `side` source pixels falls in pixel `at` of `count`. The window is at least one
/// source pixel wide, so enlarging interpolates.
fn weights(at: usize, count: usize, side: usize) -> impl Iterator<Item = (usize, f32)> + Clone {
    let step = side as f32 / count as f32;
    let (middle, half) = ((at as f32 + 0.5) * step, step.max(1.0) / 2.0);
    let (from, to) = (middle - half, middle + half);
    (from as usize..(to.ceil() as usize).min(side))
        .map(move |source| (source, to.min(source as f32 + 1.0) - from.max(source as f32)))
}

fn average(
    across: impl Iterator<Item = (usize, f32)> + Clone,
    down: impl Iterator<Item = (usize, f32)>,
    source: impl Fn(usize, usize) -> [u8; 4],
) -> (Rgb, u8) {
    let (mut sums, mut ink, mut area) = ([0.0; 3], 0.0, 0.0);
    for (y, height) in down {
        for (x, width) in across.clone() {
            let pixel = source(x, y).map(f32::from);
            let weight = width * height * pixel[3];
            sums = std::array::from_fn(|channel| sums[channel] + pixel[channel] * weight);
            ink += weight;
            area += width * height;
        }
    }
    (Rgb(sums.map(|sum| (sum / ink + 0.5) as u8)), (ink / area + 0.5) as u8)
}
