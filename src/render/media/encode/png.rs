//! Truecolour PNG with only the three chunks that every decoder needs.

use miniz_oxide::deflate::compress_to_vec_zlib;
use miniz_oxide::deflate::core::{
    CompressionStrategy, CompressorOxide, TDEFLFlush, compress_to_output, create_comp_flags_from_zip_params,
};

use crate::render::Frame;

const NONE: u8 = 0;
const SUB: u8 = 1;
const UP: u8 = 2;
const AVERAGE: u8 = 3;
const PAETH: u8 = 4;

/// The smallest truecolour PNG, for a slow link.
pub fn tight_png(frame: &Frame) -> Vec<u8> {
    let choices: [&[u8]; 6] =
        [&[NONE], &[SUB], &[UP], &[PAETH], &[NONE, UP, SUB, PAETH], &[NONE, UP, SUB, AVERAGE, PAETH]];
    let mut trials = choices.map(|filters| {
        let rows = filtered(frame, filters);
        (compress_to_vec_zlib(&rows, 6), rows)
    });
    trials.sort_by_key(|(deflated, _)| deflated.len());
    let [(mut smallest, rows), ..] = trials;
    for strategy in [CompressionStrategy::Default, CompressionStrategy::Filtered, CompressionStrategy::Fixed]
    {
        smallest = std::cmp::min_by_key(smallest, deflate(&rows, strategy), Vec::len);
    }
    file(frame, &smallest)
}

/// A PNG that is quick to make, for previews.
pub fn quick_png(frame: &Frame) -> Vec<u8> {
    file(frame, &compress_to_vec_zlib(&filtered(frame, &[UP]), 2))
}

fn deflate(rows: &[u8], strategy: CompressionStrategy) -> Vec<u8> {
    let mut compressor = CompressorOxide::new(create_comp_flags_from_zip_params(9, 15, strategy as i32));
    let mut deflated = Vec::new();
    compress_to_output(&mut compressor, rows, TDEFLFlush::Finish, |bytes| {
        deflated.extend_from_slice(bytes);
        true
    });
    deflated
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
        // Most rows of an enlarged preview.
        UP if row == above => vec![0; row.len()],
        _ => (0..row.len()).map(|index| row[index].wrapping_sub(predicted(index))).collect(),
    }
}

fn paeth(left: u8, above: u8, corner: u8) -> u8 {
    let estimate = i16::from(left) + i16::from(above) - i16::from(corner);
    let miss = |value: &u8| estimate.abs_diff(i16::from(*value));
    std::cmp::min_by_key(std::cmp::min_by_key(left, above, miss), corner, miss)
}

fn file(frame: &Frame, deflated: &[u8]) -> Vec<u8> {
    const EIGHT_BIT_TRUECOLOR: [u8; 5] = [8, 2, 0, 0, 0];
    let [width, height] = [frame.size().width, frame.size().height].map(|side| u32::from(side).to_be_bytes());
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
