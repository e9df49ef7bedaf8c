//! Truecolour PNG with only the three chunks that every decoder needs.

use zlib_rs::{DeflateConfig, Strategy, compress_bound, compress_slice};

use crate::render::{Frame, Size};

const NONE: u8 = 0;
const SUB: u8 = 1;
const UP: u8 = 2;
const AVERAGE: u8 = 3;
const PAETH: u8 = 4;

/// Filters to choose from for each row, the deflate level and its strategy.
const RECIPES: [(&[u8], i32, Strategy); 7] = [
    // For drawings and text.
    (&[NONE], 9, Strategy::Default),
    (&[UP], 7, Strategy::Default),
    // For photographs.
    (&[SUB], 7, Strategy::Default),
    (&[PAETH], 7, Strategy::Default),
    (&[NONE, UP, SUB, AVERAGE, PAETH], 1, Strategy::Rle),
    // What Pillow does, with and without `optimize`, so that tools built on it never send less.
    (&[NONE, UP, SUB, AVERAGE, PAETH], 9, Strategy::Filtered),
    (&[NONE, UP, SUB, PAETH], 6, Strategy::Filtered),
];

/// The smallest truecolour PNG, for a slow link.
pub fn tight_png(frame: &Frame) -> Vec<u8> {
    let trials = RECIPES.iter().filter_map(|&(filters, level, strategy)| {
        deflate(
            &filtered(frame, filters),
            DeflateConfig { level, strategy, mem_level: 9, ..Default::default() },
        )
    });
    trials.min_by_key(Vec::len).map_or_else(|| quick_png(frame), |deflated| file(frame.size(), &deflated))
}

/// A PNG that is quick to make, for previews.
pub fn quick_png(frame: &Frame) -> Vec<u8> {
    enlarged_png(frame, 1)
}

/// As [`quick_png`], with each pixel a square of `factor` pixels a side.
pub fn enlarged_png(frame: &Frame, factor: u16) -> Vec<u8> {
    let size = Size::new(frame.size().width * factor, frame.size().height * factor);
    let (stride, factor) = (1 + usize::from(size.width) * 3, usize::from(factor));
    // A pixel that repeats the one above or before it stays zero, which costs next to nothing.
    let mut lines = vec![0; stride * usize::from(size.height)];
    lines.iter_mut().step_by(stride).for_each(|filter| *filter = UP);
    let mut above = None;
    for (row, line) in
        frame.pixels().chunks(frame.size().width.max(1).into()).zip(lines.chunks_mut(stride * factor))
    {
        if above.replace(row) == Some(row) {
            continue;
        }
        line[0] = SUB;
        let mut left = [0; 3];
        for (&pixel, residue) in row.iter().zip(line[1..].as_chunks_mut::<3>().0.iter_mut().step_by(factor)) {
            *residue = std::array::from_fn(|channel| pixel[channel].wrapping_sub(left[channel]));
            left = pixel;
        }
    }
    file(size, &fdeflate::compress_to_vec(&lines))
}

fn deflate(rows: &[u8], config: DeflateConfig) -> Option<Vec<u8>> {
    let mut buffer = vec![0; compress_bound(rows.len())];
    let (deflated, status) = compress_slice(&mut buffer, rows, config);
    status.is_ok().then(|| deflated.to_vec())
}

/// The rows, each behind whichever of `filters` leaves it the smallest residue.
fn filtered(frame: &Frame, filters: &[u8]) -> Vec<u8> {
    let stride = usize::from(frame.size().width).max(1) * 3;
    let blank = vec![0; stride];
    let mut above = blank.as_slice();
    let mut rows = Vec::with_capacity(frame.bytes().len() + usize::from(frame.size().height));
    for row in frame.bytes().chunks(stride) {
        let weight =
            |residue: &[u8]| residue.iter().map(|&byte| u32::from((byte as i8).unsigned_abs())).sum::<u32>();
        let residues = filters.iter().map(|&filter| (filter, residue(filter, row, above)));
        let best = residues.reduce(|a, b| std::cmp::min_by_key(a, b, |(_, residue)| weight(residue)));
        if let Some((filter, residue)) = best {
            rows.push(filter);
            rows.extend_from_slice(&residue);
        }
        above = row;
    }
    rows
}

fn residue(filter: u8, row: &[u8], above: &[u8]) -> Vec<u8> {
    let before = |bytes: &[u8], index: usize| if index < 3 { 0 } else { bytes[index - 3] };
    let predicted = |index: usize| match filter {
        SUB => before(row, index),
        UP => above[index],
        AVERAGE => before(row, index).midpoint(above[index]),
        _ => paeth(before(row, index), above[index], before(above, index)),
    };
    match filter {
        NONE => row.to_vec(),
        _ => (0..row.len()).map(|index| row[index].wrapping_sub(predicted(index))).collect(),
    }
}

fn paeth(left: u8, above: u8, corner: u8) -> u8 {
    let estimate = i16::from(left) + i16::from(above) - i16::from(corner);
    let miss = |value: &u8| estimate.abs_diff(i16::from(*value));
    std::cmp::min_by_key(std::cmp::min_by_key(left, above, miss), corner, miss)
}

fn file(size: Size, deflated: &[u8]) -> Vec<u8> {
    const EIGHT_BIT_TRUECOLOR: [u8; 5] = [8, 2, 0, 0, 0];
    let [width, height] = [size.width, size.height].map(|side| u32::from(side).to_be_bytes());
    let header = [&width[..], &height, &EIGHT_BIT_TRUECOLOR].concat();
    let mut file = b"\x89PNG\r\n\x1a\n".to_vec();
    for (name, data) in [(b"IHDR", &header[..]), (b"IDAT", deflated), (b"IEND", &[])] {
        file.extend((data.len() as u32).to_be_bytes());
        let start = file.len();
        file.extend(name);
        file.extend(data);
        file.extend(crc32fast::hash(&file[start..]).to_be_bytes());
    }
    file
}
