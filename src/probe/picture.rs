//! The test picture: a frame along the edges, a block in the top left corner, a digit and three bars.

use crate::render::{Canvas, Frame, Panel, Rgb};

/// The digits 1 to 9, as five rows of three bits from the top.
const DIGITS: [[u8; 5]; 9] = [
    [2, 6, 2, 2, 7],
    [6, 1, 2, 4, 7],
    [6, 1, 2, 1, 6],
    [5, 5, 7, 1, 1],
    [7, 4, 6, 1, 6],
    [3, 4, 7, 5, 7],
    [7, 1, 2, 2, 2],
    [7, 5, 7, 5, 7],
    [7, 5, 7, 1, 6],
];
const BARS: [Rgb; 3] = [Rgb([255, 0, 0]), Rgb([0, 255, 0]), Rgb([0, 0, 255])];

/// Pixels; `right` and `bottom` are just outside it.
#[derive(Clone, Copy)]
struct Area {
    left: i32,
    top: i32,
    right: i32,
    bottom: i32,
}

impl Area {
    fn contains(self, x: i32, y: i32) -> bool {
        (self.left..self.right).contains(&x) && (self.top..self.bottom).contains(&y)
    }
}

/// `number` is from 1 to 9. The red bar is the one nearest to the block. One-colour displays get no bars.
pub fn draw(canvas: Canvas, number: u8) -> Frame {
    let (width, height) = (i32::from(canvas.size.width), i32::from(canvas.size.height));
    let short = width.min(height);
    let (line, block) = ((short / 40).max(1), (short / 4).max(3));
    let inset = |by| Area { left: by, top: by, right: width - by, bottom: height - by };
    let (inside, room) = (inset(line), inset(if short > 10 { 2 * line } else { line }));
    let (digit, bars) = if width >= 2 * height {
        let middle = (width + block) / 2;
        (Area { left: block + line, right: middle, ..room }, Area { left: middle, ..room })
    } else {
        let split = room.bottom - ((room.bottom - room.top) / 4).max(1);
        let digit = if height >= 2 * width {
            Area { top: block + line, bottom: split, ..room }
        } else {
            Area { left: block + line, bottom: split, ..room }
        };
        (digit, Area { top: split, ..room })
    };
    let digit = if canvas.panel == Panel::Mono { room } else { digit };
    Frame::from_fn(canvas.size, |x, y| {
        if !inside.contains(x, y) || x.max(y) < block || is_in_digit(digit, number, x, y) {
            Rgb::WHITE
        } else if canvas.panel != Panel::Mono && bars.contains(x, y) {
            BARS[((x - bars.left) * 3 / (bars.right - bars.left)) as usize]
        } else {
            Rgb::BLACK
        }
    })
}

fn is_in_digit(area: Area, number: u8, x: i32, y: i32) -> bool {
    let (width, height) = (area.right - area.left, area.bottom - area.top);
    let scale = (width / 3).min((height - 1) / 5).max(1);
    let column = (x - area.left - (width - 3 * scale) / 2).div_euclid(scale);
    let row = (y - area.top - (height - 5 * scale) / 2).div_euclid(scale);
    let rows = DIGITS[usize::from(number - 1)];
    (0..3).contains(&column) && (0..5).contains(&row) && rows[row as usize] >> (2 - column) & 1 == 1
}
