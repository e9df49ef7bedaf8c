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

/// Decodes `count` palette indices into `buffer`. `data` starts with the code size; `None` if it is damaged.
pub fn decode<'a>(data: &[u8], count: usize, buffer: &'a mut Vec<u8>) -> Option<&'a [u8]> {
    let (&code_size @ 1..=8, data) = data.split_first()? else { return None };
    let (clear, end) = (1_usize << code_size, PALETTE + count);
    buffer.resize(end + SHORT, 0);
    let pixels = &mut buffer[..end + SHORT];
    pixels.iter_mut().zip(0..=u8::MAX).for_each(|(pixel, index)| *pixel = index);
    let mut entries: [_; MAX_CODES + 1] =
        std::array::from_fn(|code| if code < clear { (code as u32, 1) } else { UNDEFINED });
    let (mut known, mut bit, mut position) = (clear + 2, 0, PALETTE);
    loop {
        let width = ((known - 1).ilog2() as usize + 1).min(WIDEST_CODE);
        let mask = ((1 << width) - 1) & (MAX_CODES - 1);
        // A full dictionary puts further entries in its spare last place.
        known = known.min(MAX_CODES);
        let last = (1 << width).min(MAX_CODES);
        while known <= last {
            if position >= end {
                return Some(&pixels[PALETTE..end]);
            }
            let code = bits_at(data, bit, width)? & mask;
            bit += width;
            let (start, length) = (entries[code].0 as usize, entries[code].1 as usize);
            if length <= SHORT && start + length <= position {
                let string: [_; SHORT] = *pixels[start..].first_chunk()?;
                *pixels[position..].first_chunk_mut()? = string;
            } else if code == clear {
                entries[clear..known].fill(UNDEFINED);
                known = clear + 2;
                break;
            } else {
                // The newest entry ends with the very pixel that it is about to start with.
                pixels[position] = *pixels.get(start)?;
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
