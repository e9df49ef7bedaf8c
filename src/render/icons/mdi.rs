//! The Material Design Icons, unpacked a block at a time. `tools/pack_icons.py` describes the format.

use ab_glyph_rasterizer::{Point, point};
use miniz_oxide::inflate::decompress_to_vec_zlib;

static PACK: &[u8] = include_bytes!("../../../assets/icons/mdi.bin");
const ICONS_PER_BLOCK: usize = 64;
const STEPS_PER_UNIT: f32 = 50.0;
const LINES_PER_CURVE: u8 = 16;
const MOVE: u8 = 0;
const LINE: u8 = 1;

/// Closed polygons on a grid of 24 by 24 units.
pub type Outline = Vec<Vec<Point>>;

/// Every name, one a line, sorted.
pub fn names() -> String {
    block(0).and_then(|names| String::from_utf8(names).ok()).unwrap_or_default()
}

pub fn outline(name: &str) -> Option<Outline> {
    let index = names().split('\n').position(|known| known == name)?;
    let block = block(1 + index / ICONS_PER_BLOCK)?;
    decode(records(&block).nth(index % ICONS_PER_BLOCK)?)
}

fn block(index: usize) -> Option<Vec<u8>> {
    decompress_to_vec_zlib(records(PACK).nth(index)?).ok()
}

fn records(mut bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let (length, rest) = bytes.split_first_chunk()?;
        let record;
        (record, bytes) = rest.split_at_checked(u32::from_le_bytes(*length) as usize)?;
        Some(record)
    })
}

fn decode(bytes: &[u8]) -> Option<Outline> {
    let mut pen = Pen { bytes, x: 0, y: 0 };
    let mut outline = Outline::new();
    while let Some(&verb) = pen.bytes.split_off_first() {
        match verb {
            MOVE => outline.push(vec![pen.point()?]),
            LINE => outline.last_mut()?.push(pen.point()?),
            _ => {
                let contour = outline.last_mut()?;
                let curve = [*contour.last()?, pen.point()?, pen.point()?, pen.point()?];
                let steps = (1..=LINES_PER_CURVE).map(|step| f32::from(step) / f32::from(LINES_PER_CURVE));
                contour.extend(steps.map(|t| on_curve(curve, t)));
            }
        }
    }
    Some(outline)
}

fn on_curve([p0, p1, p2, p3]: [Point; 4], t: f32) -> Point {
    let u = 1.0 - t;
    let (a, b, c, d) = (u * u * u, 3.0 * u * u * t, 3.0 * u * t * t, t * t * t);
    point(a * p0.x + b * p1.x + c * p2.x + d * p3.x, a * p0.y + b * p1.y + c * p2.y + d * p3.y)
}

struct Pen<'a> {
    bytes: &'a [u8],
    x: i32,
    y: i32,
}

impl Pen<'_> {
    fn point(&mut self) -> Option<Point> {
        self.x += self.distance()?;
        self.y += self.distance()?;
        Some(point(self.x as f32 / STEPS_PER_UNIT, self.y as f32 / STEPS_PER_UNIT))
    }

    fn distance(&mut self) -> Option<i32> {
        let length = 1 + self.bytes.iter().position(|&byte| byte < 0x80)?;
        let varint = self.bytes.split_off(..length)?;
        let zigzag = varint.iter().rev().fold(0, |high, &byte| (high << 7) | i32::from(byte & 0x7f));
        Some((zigzag >> 1) ^ -(zigzag & 1))
    }
}

#[test]
fn every_packed_outline_decodes_and_stays_on_its_grid() {
    let names = names();
    let blocks: Vec<_> = (1..).map_while(block).collect();
    let outlines: Vec<_> = blocks.iter().flat_map(|block| records(block)).collect();
    assert_eq!((names.lines().count(), outlines.len()), (7447, 7447));
    let grid = -1.5..=25.5;
    for (name, packed) in names.lines().zip(outlines) {
        let points = decode(packed).expect(name).concat();
        assert!(points.len() > 2, "{name}");
        assert!(points.iter().all(|at| grid.contains(&at.x) && grid.contains(&at.y)), "{name}");
    }
}
