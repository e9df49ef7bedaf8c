//! GIF's LZW. It is most of the time that a large GIF takes, and the `gif` crate's decoder needs
//! several times as long.
//!
//! Each string in the dictionary is already in the output, so an entry is just a place and a length.

const MAX_CODES: usize = 4096;
const WIDEST_CODE: usize = 12;
/// All palette indices come first in the buffer, which makes single colours entries like any other.
const PALETTE: usize = 256;
/// Nearly all strings are shorter, and copying a fixed length is quicker than copying theirs.
const SHORT: usize = 16;
/// The place and the length of a code that stands for no string; it fits nowhere.
const UNDEFINED: (u32, u32) = (u32::MAX, u32::MAX);

/// Decodes `count` palette indices into `buffer`, or as many as there are before any damage.
pub fn decode<'a>(code_size: u8, data: &[u8], count: usize, buffer: &'a mut Vec<u8>) -> &'a [u8] {
    let end = PALETTE + count;
    buffer.resize(end + SHORT, 0);
    buffer.iter_mut().zip(0..=u8::MAX).for_each(|(pixel, index)| *pixel = index);
    let reached = match code_size {
        1..=11 => fill(buffer, 1 << code_size, data),
        _ => PALETTE,
    };
    &buffer[PALETTE..reached.min(end)]
}

/// Returns how far it came. `clear` is the code that empties the dictionary.
fn fill(pixels: &mut [u8], clear: usize, data: &[u8]) -> usize {
    let end = pixels.len() - SHORT;
    let mut entries: [_; MAX_CODES + 1] =
        std::array::from_fn(|code| if code < clear.min(PALETTE) { (code as u32, 1) } else { UNDEFINED });
    let (mut known, mut bit, mut position) = (clear + 2, 0, PALETTE);
    loop {
        let width = ((known - 1).ilog2() as usize + 1).min(WIDEST_CODE);
        let mask = ((1 << width) - 1) & (MAX_CODES - 1);
        // A full dictionary puts further entries in its spare last place.
        known = known.min(MAX_CODES);
        let last = (1 << width).min(MAX_CODES);
        while known <= last {
            if position >= end {
                return position;
            }
            let Some(bits) = bits_at(data, bit, width) else { return position };
            let code = bits & mask;
            bit += width;
            let (start, length) = (entries[code].0 as usize, entries[code].1 as usize);
            if length <= SHORT && start + length <= position {
                pixels.copy_within(start..start + SHORT, position);
            } else if code == clear {
                entries[clear..known].fill(UNDEFINED);
                known = clear + 2;
                break;
            } else {
                // The newest entry ends with the very pixel that it is about to start with.
                let Some(&first) = pixels.get(start) else { return position };
                pixels[position] = first;
                pixels.copy_within(start..start + length.min(end - position), position);
            }
            entries[known] = (position as u32, length as u32 + 1);
            known += 1;
            position += length;
        }
    }
}

/// At least `width` bits.
fn bits_at(data: &[u8], bit: usize, width: usize) -> Option<usize> {
    let word = match data.get(bit / 8..bit / 8 + 4).and_then(<[u8]>::first_chunk) {
        Some(&bytes) => u32::from_le_bytes(bytes),
        None if bit + width > data.len() * 8 => return None,
        None => data[bit / 8..].iter().rev().fold(0, |word, &byte| word << 8 | u32::from(byte)),
    };
    Some(word as usize >> (bit % 8))
}
