//! GIF's LZW, straight to colours. It is most of the time that a large GIF takes, and the `gif`
//! crate's decoder needs about three times as long.
//!
//! Each string in the dictionary is already in the output, so an entry is just a place and a length.

const MOST_CODES: usize = 4096;
const WIDEST_CODE: usize = 12;
/// The palette comes first in the buffer, which makes single colours entries like any other.
const PALETTE: usize = 256;
/// Nearly all strings are shorter, and copying a fixed length is quicker than copying theirs.
const SHORT: usize = 8;

/// Decodes `count` pixels into `buffer`. `data` starts with the code size; `None` if it is damaged.
pub fn decode<'a>(
    data: &[u8],
    colors: &[[u8; 4]; PALETTE],
    count: usize,
    buffer: &'a mut Vec<[u8; 4]>,
) -> Option<&'a [[u8; 4]]> {
    let (&code_size @ 1..=8, data) = data.split_first()? else { return None };
    let (clear, first_width, end) = (1_usize << code_size, usize::from(code_size) + 1, PALETTE + count);
    buffer.resize(end + SHORT, [0; 4]);
    let pixels = buffer.as_mut_slice();
    pixels[..PALETTE].copy_from_slice(colors);
    let mut entries: [(u32, u32); MOST_CODES] = std::array::from_fn(|code| (code as u32, 1));
    let (mut known, mut width, mut bit, mut position) = (clear + 2, first_width, 0, PALETTE);
    while position < end {
        let code = code_at(data, bit, width)?;
        bit += width;
        if code == clear {
            (known, width) = (clear + 2, first_width);
            continue;
        }
        if code == clear + 1 || code >= known {
            return None;
        }
        let (start, length) = (entries[code].0 as usize, entries[code].1 as usize);
        if length <= SHORT && start + length <= position {
            let string: [_; SHORT] = *pixels[start..].first_chunk()?;
            *pixels[position..].first_chunk_mut()? = string;
        } else {
            // The newest entry ends with the very pixel that it is about to start with.
            pixels[position] = pixels[start];
            pixels.copy_within(start..start + length.min(end - position), position);
        }
        if known < MOST_CODES {
            entries[known] = (position as u32, length as u32 + 1);
            width += usize::from(known == 1 << width && width < WIDEST_CODE);
            known += 1;
        }
        position += length;
    }
    Some(&pixels[PALETTE..end])
}

fn code_at(data: &[u8], bit: usize, width: usize) -> Option<usize> {
    let rest = data.get(bit / 8..)?;
    let word = match rest.first_chunk() {
        Some(&bytes) => u32::from_le_bytes(bytes),
        None if bit + width > data.len() * 8 => return None,
        None => rest.iter().rev().fold(0, |word, &byte| word << 8 | u32::from(byte)),
    };
    Some(word as usize >> (bit % 8) & ((1 << width) - 1))
}
