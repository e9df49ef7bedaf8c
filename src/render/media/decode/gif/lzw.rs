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
/// So many codes always fit one 64-bit read.
const BATCH: usize = 4;
/// A code that stands for no string; it fits nowhere.
const UNDEFINED: Entry = Entry { start: u32::MAX, length: u32::MAX };

/// One frame's palette indices, in the order in which the file stores them.
#[derive(Default)]
pub struct Indices {
    buffer: Vec<u8>,
    count: usize,
}

impl Indices {
    /// Decodes `count` of them, or as many as there are before any damage.
    pub fn decode(&mut self, code_size: u8, data: &[u8], count: usize) {
        self.buffer.resize(PALETTE + count + SHORT, 0);
        self.buffer.iter_mut().zip(0..=u8::MAX).for_each(|(pixel, index)| *pixel = index);
        self.count = match code_size {
            1..=11 => count.min(Decoder::new(1 << code_size).fill(&mut self.buffer, data) - PALETTE),
            _ => 0,
        };
    }

    pub fn as_slice(&self) -> &[u8] {
        &self.buffer[PALETTE..][..self.count]
    }
}

#[derive(Clone, Copy)]
struct Entry {
    start: u32,
    length: u32,
}

struct Decoder {
    /// A full dictionary puts further entries in the spare places at the end.
    entries: [Entry; MAX_CODES + BATCH],
    /// The code that empties the dictionary.
    clear: usize,
    /// The entry that the next code completes, and its number.
    pending: Entry,
    next: usize,
    /// How far the input has been read.
    bit: usize,
    /// How far the output has been written.
    position: usize,
}

impl Decoder {
    fn new(clear: usize) -> Self {
        let mut entries = [UNDEFINED; MAX_CODES + BATCH];
        for (entry, start) in entries[..clear.min(PALETTE)].iter_mut().zip(0..) {
            *entry = Entry { start, length: 1 };
        }
        // The first code completes nothing. It writes to the end code's place, which stays undefined.
        Self { entries, clear, pending: UNDEFINED, next: clear + 1, bit: 0, position: PALETTE }
    }

    /// Returns how far it came.
    fn fill(&mut self, pixels: &mut [u8], data: &[u8]) -> usize {
        while self.position < pixels.len() - SHORT && self.copy_string(pixels, data).is_some() {
            // A constant width makes these loops a third quicker. Narrower codes last only briefly.
            match self.width() {
                9 => self.copy_short_strings::<9>(pixels, data),
                10 => self.copy_short_strings::<10>(pixels, data),
                11 => self.copy_short_strings::<11>(pixels, data),
                12 => self.copy_short_strings::<12>(pixels, data),
                _ => {}
            }
        }
        self.position
    }

    fn width(&self) -> usize {
        (self.next.ilog2() as usize + 1).min(WIDEST_CODE)
    }

    /// Takes one code of any kind. `None` at the end code, at the end of the data, and at damage.
    fn copy_string(&mut self, pixels: &mut [u8], data: &[u8]) -> Option<()> {
        let code = code_at(data, self.bit, self.width())?;
        self.bit += self.width();
        self.next = self.next.min(MAX_CODES);
        if code == self.clear {
            self.entries[code..self.next].fill(UNDEFINED);
            (self.pending, self.next) = (UNDEFINED, code + 1);
            return Some(());
        }
        self.entries[self.next] = self.pending;
        let Entry { start, length } = self.entries[code];
        let (start, position) = (start as usize, self.position);
        // The newest entry ends with the very pixel that it is about to start with.
        pixels[position] = *pixels.get(start)?;
        pixels.copy_within(start..start + (length as usize).min(pixels.len() - position), position);
        self.pending = Entry { start: position as u32, length: length + 1 };
        self.next += 1;
        self.position += length as usize;
        Some(())
    }

    /// Takes codes for as long as they are `WIDTH` bits wide and stand for short, complete strings.
    fn copy_short_strings<const WIDTH: usize>(&mut self, pixels: &mut [u8], data: &[u8]) {
        let Self { mut pending, mut next, mut bit, mut position, .. } = *self;
        'batches: while let Some(&bytes) = data.get(bit / 8..).and_then(<[u8]>::first_chunk)
            && position + BATCH * SHORT <= pixels.len()
            && (WIDTH == WIDEST_CODE || next + BATCH <= 1 << WIDTH)
        {
            next = next.min(MAX_CODES);
            let word = u64::from_le_bytes(bytes) >> (bit % 8);
            for index in 0..BATCH {
                let Entry { start, length } = self.entries[(word >> (index * WIDTH)) as usize % (1 << WIDTH)];
                if length as usize > SHORT {
                    break 'batches;
                }
                pixels.copy_within(start as usize..start as usize + SHORT, position);
                self.entries[next] = pending;
                pending = Entry { start: position as u32, length: length + 1 };
                next += 1;
                bit += WIDTH;
                position += length as usize;
            }
        }
        (self.pending, self.next, self.bit, self.position) = (pending, next, bit, position);
    }
}

fn code_at(data: &[u8], bit: usize, width: usize) -> Option<usize> {
    let word = match data.get(bit / 8..).and_then(<[u8]>::first_chunk) {
        Some(&bytes) => u32::from_le_bytes(bytes) as usize,
        None if bit + width > data.len() * 8 => return None,
        None => data[bit / 8..].iter().rev().fold(0, |word, &byte| word << 8 | usize::from(byte)),
    };
    Some((word >> (bit % 8)) % (1 << width))
}
