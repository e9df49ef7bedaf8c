//! GIF's LZW, with a choice of strings that trades error for length.
//!
//! Every code costs about the same, so the fewer the better. At each position the encoder takes,
//! of all strings in the dictionary, the one that earns most: a fixed allowance for each pixel
//! that it covers, less its squared error. Any decoder reads the result.

use super::dictionary::{Dictionary, END, Match, Wanted};

/// Always the full eight bits, as in the files that the panels are known to play.
pub const CODE_SIZE: u8 = 8;
const CLEAR: u16 = 1 << CODE_SIZE;
/// How many pixels short of the longest string a look ahead may stop. More gains next to nothing.
const MAX_STEPS_BACK: usize = 2;
/// A string that stops short adds nothing new to the dictionary, so it must gain this many pixels.
const MIN_GAIN: u16 = 2;
/// With more colours, strings are too short for a look ahead to pay.
const MAX_COLORS_TO_LOOK_AHEAD: usize = 16;

/// One frame's codes, and the pixels that they stand for.
pub struct Coded {
    pub bytes: Vec<u8>,
    pub pixels: Vec<[u8; 3]>,
}

/// `allowance` is the squared error that covering one more pixel is worth.
pub fn encode(pixels: &[Wanted], dictionary: &mut Dictionary, allowance: i32) -> Coded {
    dictionary.set_allowance(allowance);
    encode_with(pixels, dictionary, Dictionary::best_match)
}

/// Gives each pixel its nearest colour. Flat drawings get about 5% smaller by looking one string ahead.
pub fn encode_exactly(pixels: &[Wanted], dictionary: &mut Dictionary) -> Vec<u8> {
    let plain = encode(pixels, dictionary, 0).bytes;
    if dictionary.color_count() > MAX_COLORS_TO_LOOK_AHEAD {
        return plain;
    }
    std::cmp::min_by_key(plain, encode_with(pixels, dictionary, match_looking_ahead).bytes, Vec::len)
}

/// `choose` picks the string for the start of the pixels that are left.
fn encode_with<'a>(
    pixels: &[Wanted],
    dictionary: &mut Dictionary<'a>,
    choose: impl Fn(&mut Dictionary<'a>, &[Wanted]) -> Match,
) -> Coded {
    let mut output = Bits::default();
    output.push(CLEAR, 9);
    dictionary.clear();
    let (mut done, mut previous) = (0, None);
    let mut shown = vec![[0; 3]; pixels.len()];
    while done < pixels.len() {
        let width = dictionary.code_width();
        if let Some(previous) = previous {
            dictionary.begin_entry(previous);
        }
        let found = choose(dictionary, &pixels[done..]);
        if previous.is_some() {
            dictionary.complete_entry(found.code);
        }
        output.push(found.code, width);
        previous = Some(found.code);
        dictionary.spell(found.code, &mut shown[done..][..found.length.into()]);
        done += usize::from(found.length);
        if dictionary.is_full() {
            output.push(CLEAR, dictionary.code_width());
            dictionary.clear();
            previous = None;
        }
    }
    output.push(END, dictionary.code_width());
    Coded { bytes: output.finish(), pixels: shown }
}

/// The longest exact string, or a shorter one after which the next string reaches further.
fn match_looking_ahead(dictionary: &mut Dictionary, pixels: &[Wanted]) -> Match {
    let mut found = dictionary.best_match(pixels);
    let (mut best, mut furthest) = (found, 0);
    for step in 0..=MAX_STEPS_BACK {
        let rest = &pixels[found.length.into()..];
        if rest.is_empty() {
            break;
        }
        let reach = found.length + dictionary.best_match(rest).length;
        if step == 0 {
            furthest = reach + MIN_GAIN - 1;
        } else if reach > furthest {
            (best, furthest) = (found, reach);
        }
        if found.length == 1 {
            break;
        }
        found = dictionary.shortened(found);
    }
    best
}

#[derive(Default)]
struct Bits {
    bytes: Vec<u8>,
    pending: u64,
    count: u32,
}

impl Bits {
    fn push(&mut self, code: u16, width: u32) {
        self.pending |= u64::from(code) << self.count;
        self.count += width;
        if self.count >= 32 {
            self.bytes.extend((self.pending as u32).to_le_bytes());
            self.pending >>= 32;
            self.count -= 32;
        }
    }

    fn finish(mut self) -> Vec<u8> {
        self.bytes.extend(&self.pending.to_le_bytes()[..self.count.div_ceil(8) as usize]);
        self.bytes
    }
}
