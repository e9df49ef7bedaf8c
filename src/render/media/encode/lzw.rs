//! GIF's LZW, with a choice of strings that trades error for length.
//!
//! Every code costs about the same, so the fewer the better. At each position the encoder takes,
//! of all strings in the dictionary, the one that earns most: a fixed allowance for each pixel
//! that it covers, less its squared error. Any decoder reads the result.

use std::hint::select_unpredictable;

use super::palette::{brightness, distance};

/// Always the full eight bits, as in the files that the panels are known to play.
pub const CODE_SIZE: u8 = 8;
const CLEAR: u16 = 1 << CODE_SIZE;
const END: u16 = 257;
const MAX_CODES: usize = 4096;
/// Code 0 is a single colour, so it is never a child or a sibling.
const NO_CODE: u16 = 0;
/// How far, in allowances, a string may fall behind the best before the search gives it up.
const SLACK: i32 = 1;
/// No pixel is off by more than this many allowances, so small details survive.
const WORST_PIXEL: i32 = 6;
/// How many pixels short of the longest string a look ahead may stop. More gains next to nothing.
const MAX_STEPS_BACK: usize = 2;
/// A string that stops short adds nothing new to the dictionary, so it must gain this many pixels.
const MIN_GAIN: u16 = 2;
/// With more colours, strings are too short for a look ahead to pay.
const MAX_COLORS_TO_LOOK_AHEAD: usize = 16;

/// What one pixel should look like.
#[derive(Clone, Copy)]
pub struct Wanted {
    pub color: [u8; 3],
    /// Whether no other colour will do. It is then in the palette.
    pub is_fixed: bool,
}

/// One frame's codes, and the pixels that they stand for.
pub struct Coded {
    pub bytes: Vec<u8>,
    pub pixels: Vec<[u8; 3]>,
}

#[derive(Clone, Copy)]
struct Node {
    color: [u8; 3],
    /// The palette index with which the string starts.
    first: u8,
    parent: u16,
    child: u16,
    sibling: u16,
}

#[derive(Clone, Copy, Default)]
struct Match {
    code: u16,
    length: u16,
    error: i32,
}

/// `allowance` is the squared error that covering one more pixel is worth.
///
/// `palette` is in order of [`brightness`].
pub fn encode(pixels: &[Wanted], palette: &[[u8; 3]], allowance: i32) -> Coded {
    encode_with(pixels, palette, |dictionary, rest| dictionary.best_match(rest, palette, allowance))
}

/// Gives each pixel its nearest colour. Flat drawings get about 5% smaller by looking one string ahead.
pub fn encode_exactly(pixels: &[Wanted], palette: &[[u8; 3]]) -> Vec<u8> {
    let plain = encode(pixels, palette, 0).bytes;
    if palette.len() > MAX_COLORS_TO_LOOK_AHEAD {
        return plain;
    }
    let coded =
        encode_with(pixels, palette, |dictionary, rest| dictionary.match_looking_ahead(rest, palette));
    std::cmp::min_by_key(plain, coded.bytes, Vec::len)
}

/// `choose` picks the string for the start of the pixels that are left.
fn encode_with(
    pixels: &[Wanted],
    palette: &[[u8; 3]],
    choose: impl Fn(&mut Dictionary, &[Wanted]) -> Match,
) -> Coded {
    let mut dictionary = Dictionary::new(palette);
    let mut output = Bits { bytes: Vec::new(), pending: 0, count: 0 };
    output.push(CLEAR, 9);
    let (mut rest, mut previous) = (pixels, None);
    let mut shown = Vec::with_capacity(pixels.len());
    while !rest.is_empty() {
        let width = dictionary.code_width();
        if let Some(previous) = previous {
            dictionary.begin_entry(previous);
        }
        let found = choose(&mut dictionary, rest);
        if previous.is_some() {
            dictionary.complete_entry(found.code);
        }
        output.push(found.code, width);
        previous = Some(found.code);
        dictionary.spell(found, &mut shown);
        rest = &rest[found.length.into()..];
        if dictionary.nodes.len() == MAX_CODES - 1 {
            output.push(CLEAR, dictionary.code_width());
            (dictionary, previous) = (Dictionary::new(palette), None);
        }
    }
    output.push(END, dictionary.code_width());
    output.push(0, 7);
    Coded { bytes: output.bytes, pixels: shown }
}

struct Dictionary {
    nodes: Vec<Node>,
    /// Room for one search, in which no string comes up twice.
    candidates: Box<[Match; MAX_CODES]>,
}

impl Dictionary {
    fn new(palette: &[[u8; 3]]) -> Self {
        let root = |index: u16| {
            let color = palette.get(usize::from(index)).copied().unwrap_or_default();
            Node { color, first: index as u8, parent: NO_CODE, child: NO_CODE, sibling: NO_CODE }
        };
        Self { nodes: (0..=END).map(root).collect(), candidates: Box::new([Match::default(); MAX_CODES]) }
    }

    fn code_width(&self) -> u32 {
        self.nodes.len().ilog2() + 1
    }

    /// The next entry is `prefix` plus the first colour of the string that follows. That string may
    /// be the entry itself, and then starts as `prefix` does.
    fn begin_entry(&mut self, prefix: u16) {
        let Node { first, child, .. } = self.nodes[usize::from(prefix)];
        self.nodes[usize::from(prefix)].child = self.nodes.len() as u16;
        let color = self.nodes[usize::from(first)].color;
        self.nodes.push(Node { color, first, parent: prefix, child: NO_CODE, sibling: child });
    }

    fn complete_entry(&mut self, following: u16) {
        let (first, last) = (self.nodes[usize::from(following)].first, self.nodes.len() - 1);
        self.nodes[last].color = self.nodes[usize::from(first)].color;
    }

    /// Appends the colours of a string.
    fn spell(&self, found: Match, pixels: &mut Vec<[u8; 3]>) {
        let (start, mut code) = (pixels.len(), found.code);
        pixels.resize(start + usize::from(found.length), [0; 3]);
        for pixel in pixels[start..].iter_mut().rev() {
            Node { color: *pixel, parent: code, .. } = self.nodes[usize::from(code)];
        }
    }

    /// The longest exact string, or a shorter one after which the next string reaches further.
    fn match_looking_ahead(&mut self, pixels: &[Wanted], palette: &[[u8; 3]]) -> Match {
        let mut found = self.best_match(pixels, palette, 0);
        let (mut best, mut furthest) = (found, 0);
        for step in 0..=MAX_STEPS_BACK {
            let rest = &pixels[found.length.into()..];
            if rest.is_empty() {
                break;
            }
            let reach = found.length + self.best_match(rest, palette, 0).length;
            if step == 0 {
                furthest = reach + MIN_GAIN - 1;
            } else if reach > furthest {
                (best, furthest) = (found, reach);
            }
            if found.length == 1 {
                break;
            }
            found =
                Match { code: self.nodes[usize::from(found.code)].parent, length: found.length - 1, ..found };
        }
        best
    }

    fn best_match(&mut self, pixels: &[Wanted], palette: &[[u8; 3]], allowance: i32) -> Match {
        let tolerance = |pixel: Wanted| if pixel.is_fixed { 0 } else { WORST_PIXEL * allowance };
        let gain = |found: Match| i32::from(found.length) * allowance - found.error;
        let single = |(index, &color)| Match {
            code: index as u16,
            length: 1,
            error: distance(color, pixels[0].color),
        };
        let reach = tolerance(pixels[0]).min((1 + SLACK) * allowance);
        // No colour within reach differs by more in brightness.
        let (level, spread) = (brightness(pixels[0].color), (3 * reach).isqrt());
        let darkest = palette.partition_point(|&color| brightness(color) < level - spread);
        let near = palette
            .iter()
            .enumerate()
            .skip(darkest)
            .take_while(|&(_, &color)| brightness(color) <= level + spread);
        // A candidate is always written, and kept by moving the end: a branch would be unpredictable.
        let (queue, mut end) = (&mut *self.candidates, 0);
        for found in near.map(single) {
            queue[end % MAX_CODES] = found;
            end += usize::from(found.error <= reach);
        }
        if end == 0 {
            queue[0] =
                palette.iter().enumerate().map(single).min_by_key(|found| found.error).unwrap_or_default();
            end = 1;
        }
        let better = |best, found| select_unpredictable(gain(found) >= gain(best), found, best);
        let (mut best, mut next) = (queue[0], 0);
        // Strings are tried by length, shortest first.
        for &pixel in &pixels[1..] {
            let level = next..end;
            best = queue[level.clone()].iter().copied().fold(best, better);
            next = end;
            let (worst, least_gain) = (tolerance(pixel), gain(best) - SLACK * allowance);
            for index in level {
                let prefix = queue[index % MAX_CODES];
                let most_miss = worst.min(gain(prefix) + allowance - least_gain);
                let mut code = self.nodes[usize::from(prefix.code)].child;
                while code != NO_CODE {
                    let node = self.nodes[usize::from(code)];
                    let miss = distance(node.color, pixel.color);
                    queue[end % MAX_CODES] =
                        Match { code, length: prefix.length + 1, error: prefix.error + miss };
                    end += usize::from(miss <= most_miss);
                    code = node.sibling;
                }
            }
            if next == end {
                break;
            }
        }
        queue[next..end].iter().copied().fold(best, better)
    }
}

struct Bits {
    bytes: Vec<u8>,
    pending: u32,
    count: u32,
}

impl Bits {
    fn push(&mut self, code: u16, width: u32) {
        self.pending |= u32::from(code) << self.count;
        self.count += width;
        while self.count >= 8 {
            self.bytes.push(self.pending as u8);
            self.pending >>= 8;
            self.count -= 8;
        }
    }
}
