//! GIF's LZW, with a choice of strings that trades error for length.
//!
//! Every code costs about the same, so the fewer the better. At each position the encoder takes,
//! of all strings in the dictionary, the one that earns most: a fixed allowance for each pixel
//! that it covers, less its squared error. Any decoder reads the result.

use super::palette::{brightness, distance};

/// Always the full eight bits, as in the files that the panels are known to play.
pub const CODE_SIZE: u8 = 8;
const CLEAR: u16 = 1 << CODE_SIZE;
const END: u16 = 257;
const MOST_CODES: usize = 4096;
/// Code 0 is a single colour, so it is never a child or a sibling.
const NO_CODE: u16 = 0;
/// How far, in allowances, a string may fall behind the best before the search gives it up.
const PATIENCE: i32 = 1;
/// No pixel is off by more than this many allowances, so small details survive.
const WORST_PIXEL: i32 = 6;

/// One frame's codes, and its sum of squared errors.
pub struct Coded {
    pub bytes: Vec<u8>,
    pub error: u64,
}

#[derive(Clone, Copy)]
struct Node {
    color: [u8; 3],
    /// The palette index with which the string starts.
    first: u8,
    child: u16,
    sibling: u16,
}

#[derive(Clone, Copy)]
struct Match {
    code: u16,
    length: usize,
    error: i32,
}

/// `allowance` is the squared error that covering one more pixel is worth. Black stays black.
///
/// `palette` is in order of [`brightness`].
pub fn encode(pixels: &[[u8; 3]], palette: &[[u8; 3]], allowance: i32) -> Coded {
    let mut dictionary = Dictionary::new(palette);
    let mut output = Bits { bytes: Vec::new(), pending: 0, count: 0 };
    output.push(CLEAR, 9);
    let (mut rest, mut error, mut previous) = (pixels, 0, None);
    while !rest.is_empty() {
        let width = dictionary.code_width();
        if let Some(previous) = previous {
            dictionary.begin_entry(previous);
        }
        let found = dictionary.best_match(rest, palette, allowance);
        if previous.is_some() {
            dictionary.complete_entry(found.code);
        }
        output.push(found.code, width);
        previous = Some(found.code);
        error += found.error as u64;
        rest = &rest[found.length..];
        if dictionary.nodes.len() == MOST_CODES - 1 {
            output.push(CLEAR, dictionary.code_width());
            (dictionary, previous) = (Dictionary::new(palette), None);
        }
    }
    output.push(END, dictionary.code_width());
    output.push(0, 7);
    Coded { bytes: output.bytes, error }
}

struct Dictionary {
    nodes: Vec<Node>,
    unexplored: Vec<Match>,
}

impl Dictionary {
    fn new(palette: &[[u8; 3]]) -> Self {
        let root = |index: u16| {
            let color = palette.get(usize::from(index)).copied().unwrap_or_default();
            Node { color, first: index as u8, child: NO_CODE, sibling: NO_CODE }
        };
        Self { nodes: (0..=END).map(root).collect(), unexplored: Vec::new() }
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
        self.nodes.push(Node { color, first, child: NO_CODE, sibling: child });
    }

    fn complete_entry(&mut self, following: u16) {
        let (first, last) = (self.nodes[usize::from(following)].first, self.nodes.len() - 1);
        self.nodes[last].color = self.nodes[usize::from(first)].color;
    }

    fn best_match(&mut self, pixels: &[[u8; 3]], palette: &[[u8; 3]], allowance: i32) -> Match {
        let tolerance = |pixel: [u8; 3]| if pixel == [0; 3] { 0 } else { WORST_PIXEL * allowance };
        let gain = |found: Match| found.length as i32 * allowance - found.error;
        let single =
            |(index, &color)| Match { code: index as u16, length: 1, error: distance(color, pixels[0]) };
        let reach = tolerance(pixels[0]).min((1 + PATIENCE) * allowance);
        // No colour within reach differs by more in brightness.
        let (level, spread) = (brightness(pixels[0]), (3 * reach).isqrt());
        let darkest = palette.partition_point(|&color| brightness(color) < level - spread);
        let near = palette
            .iter()
            .enumerate()
            .skip(darkest)
            .take_while(|&(_, &color)| brightness(color) <= level + spread);
        self.unexplored.extend(near.map(single).filter(|found| found.error <= reach));
        if self.unexplored.is_empty() {
            self.unexplored.extend(palette.iter().enumerate().map(single).min_by_key(|found| found.error));
        }
        let nearest = self.unexplored.iter().copied().min_by_key(|found| found.error);
        let mut best = nearest.unwrap_or(Match { code: 0, length: 1, error: 0 });

        while let Some(prefix) = self.unexplored.pop() {
            let Some(&pixel) = pixels.get(prefix.length) else { continue };
            let mut code = self.nodes[usize::from(prefix.code)].child;
            while code != NO_CODE {
                let node = self.nodes[usize::from(code)];
                let miss = distance(node.color, pixel);
                let longer = Match { code, length: prefix.length + 1, error: prefix.error + miss };
                if miss <= tolerance(pixel) && gain(longer) >= gain(best) - PATIENCE * allowance {
                    if gain(longer) >= gain(best) {
                        best = longer;
                    }
                    self.unexplored.push(longer);
                }
                code = node.sibling;
            }
        }
        best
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
