//! The LZW encoder's strings, and the search for the one that best fits the next pixels.
//!
//! The search is most of the time that encoding takes. Whether a string fits cannot be predicted, so
//! its loops have no branches: a candidate is always written, and kept by moving the end of the list.

use std::hint::select_unpredictable;

use super::distance::{PackedColor, Probe};
use super::palette::brightness;

pub const END: u16 = 257;
const MAX_CODES: usize = 4096;
/// Code 0 is a single colour, so it is never a child or a sibling.
const NO_CODE: u16 = 0;
/// How far, in allowances, a string may fall behind the best before the search gives it up. So no pixel
/// is off by more than one allowance beyond this, and small details survive.
const SLACK: Score = 1;
/// The most error, in allowances, of a string's first pixel. Trying further colours saves no bytes.
const FIRST_PIXEL_REACH: f32 = 1.25;
const MAX_BRIGHTNESS: usize = 3 * 255;

/// A string's gain times [`MAX_CODES`], plus a code. As one number, both are compared and moved at once.
type Score = i64;
const ONE: Score = MAX_CODES as Score;
/// What an error of one costs where the pixel is fixed. It is more than any slack.
const FIXED_WEIGHT: Score = ONE << 24;

/// What one pixel should look like.
#[derive(Clone, Copy)]
pub struct Wanted {
    pub color: [u8; 3],
    /// Whether no other colour will do. It is then in the palette.
    pub is_fixed: bool,
}

#[derive(Clone, Copy)]
pub struct Match {
    pub code: u16,
    pub length: u16,
}

/// What the search needs to know of a string.
#[derive(Clone, Copy, Default)]
struct Node {
    last_color: PackedColor,
    child: u16,
    sibling: u16,
}

/// What it takes to spell a string. `first` and `last` are palette indices.
#[derive(Clone, Copy, Default)]
struct Spelling {
    prefix: u16,
    first: u8,
    last: u8,
}

pub struct Dictionary<'a> {
    palette: &'a [[u8; 3]],
    nodes: Box<[Node; MAX_CODES]>,
    spellings: Vec<Spelling>,
    /// For each brightness, how many of the palette's colours are darker.
    darker: [u16; MAX_BRIGHTNESS + 2],
    allowance: Score,
    /// The most error of a first pixel, as a score.
    reach: Score,
    /// The most by which a colour that is worth trying can differ from its pixel in brightness.
    spread: usize,
    /// Room for one search: the prefixes of the length at hand, and those one longer. Each is its gain
    /// and its first child.
    prefixes: Box<[[Score; MAX_CODES]; 2]>,
}

impl<'a> Dictionary<'a> {
    /// `palette` is in order of [`brightness`].
    pub fn new(palette: &'a [[u8; 3]]) -> Self {
        let mut nodes = Box::new([Node::default(); MAX_CODES]);
        let mut darker = [0; MAX_BRIGHTNESS + 2];
        for (node, &color) in nodes.iter_mut().zip(palette) {
            node.last_color = PackedColor::new(color);
            darker[brightness(color) + 1] += 1;
        }
        (1..darker.len()).for_each(|level| darker[level] += darker[level - 1]);
        let single = |code: u16| Spelling { prefix: NO_CODE, first: code as u8, last: code as u8 };
        let (spellings, prefixes) = ((0..=END).map(single).collect(), Box::new([[0; MAX_CODES]; 2]));
        Self { palette, nodes, spellings, darker, allowance: 0, reach: 0, spread: 0, prefixes }
    }

    pub fn color_count(&self) -> usize {
        self.palette.len()
    }

    /// `allowance` is the squared error that covering one more pixel is worth.
    pub fn set_allowance(&mut self, allowance: i32) {
        self.allowance = Score::from(allowance) * ONE;
        let reach = (allowance as f32 * FIRST_PIXEL_REACH) as i32;
        (self.reach, self.spread) = (Score::from(reach) * ONE, (3 * reach).isqrt() as usize);
    }

    pub fn clear(&mut self) {
        self.spellings.truncate(usize::from(END) + 1);
        self.nodes[..self.palette.len()].iter_mut().for_each(|node| node.child = NO_CODE);
    }

    pub fn is_full(&self) -> bool {
        self.spellings.len() == MAX_CODES - 1
    }

    pub fn code_width(&self) -> u32 {
        self.spellings.len().ilog2() + 1
    }

    /// The next entry is `prefix` plus the first colour of the string that follows. That string may
    /// be the entry itself, and then starts as `prefix` does.
    pub fn begin_entry(&mut self, prefix: u16) {
        let (first, code) = (self.spellings[usize::from(prefix)].first, self.spellings.len());
        let sibling = std::mem::replace(&mut self.nodes[usize::from(prefix)].child, code as u16);
        self.nodes[code] = Node { child: NO_CODE, sibling, ..self.nodes[usize::from(first)] };
        self.spellings.push(Spelling { prefix, first, last: first });
    }

    pub fn complete_entry(&mut self, following: u16) {
        let (last, code) = (self.spellings[usize::from(following)].first, self.spellings.len() - 1);
        self.nodes[code].last_color = self.nodes[usize::from(last)].last_color;
        self.spellings[code].last = last;
    }

    /// Writes the colours of a string that is as long as `pixels`.
    pub fn spell(&self, mut code: u16, pixels: &mut [[u8; 3]]) {
        for pixel in pixels.iter_mut().rev() {
            let Spelling { prefix, last, .. } = self.spellings[usize::from(code)];
            (*pixel, code) = (self.palette.get(usize::from(last)).copied().unwrap_or_default(), prefix);
        }
    }

    /// The same string without its last pixel.
    pub fn shortened(&self, found: Match) -> Match {
        Match { code: self.spellings[usize::from(found.code)].prefix, length: found.length - 1 }
    }

    /// The string that gains most: an allowance for each pixel that it covers, less its squared error.
    pub fn best_match(&mut self, pixels: &[Wanted]) -> Match {
        let ((mut best, mut count), mut best_length) = (self.start_search(pixels[0]), 1);
        let [prefixes, longer] = &mut *self.prefixes;
        let (mut prefixes, mut longer) = (prefixes, longer);
        for (length, &pixel) in (2..).zip(&pixels[1..]) {
            if count == 0 {
                break;
            }
            // The scores of the strings that grow now are all short of this pixel's allowance.
            best -= self.allowance;
            let least = gain(best) - SLACK * self.allowance;
            let top;
            (top, count) = extend(&self.nodes, prefixes, count, pixel, least, longer);
            (best, best_length) = select_unpredictable(top >= gain(best), (top, length), (best, best_length));
            (prefixes, longer) = (longer, prefixes);
        }
        Match { code: code(best) as u16, length: best_length }
    }

    /// Finds the best single colour, and lists those that are near enough to go on from.
    #[inline(never)]
    fn start_search(&mut self, pixel: Wanted) -> (Score, usize) {
        let (least, spread) = if pixel.is_fixed { (0, 0) } else { (-self.reach, self.spread) };
        let (level, probe) = (brightness(pixel.color), Probe::new(pixel.color));
        let [first, end] = [level.saturating_sub(spread), (level + spread).min(MAX_BRIGHTNESS) + 1]
            .map(|level| usize::from(self.darker[level]));
        let score = |node: &Node| -probe.distance(node.last_color) * ONE;
        let (prefixes, mut count, mut best) = (&mut self.prefixes[0], 0, Score::MIN);
        for (node, code) in self.nodes[first..end].iter().zip(first as Score..) {
            let (score, child) = (score(node), node.child);
            best = best.max(score + code);
            prefixes[count % MAX_CODES] = score + Score::from(child);
            count += usize::from((score >= least) & (child != NO_CODE));
        }
        if best >= least {
            return (best, count);
        }
        let all = self.nodes[..self.palette.len()].iter().zip(0..);
        let best = all.map(|(node, code)| score(node) + code).max().unwrap_or_default();
        let child = self.nodes[code(best)].child;
        prefixes[0] = gain(best) + Score::from(child);
        (best, usize::from(child != NO_CODE))
    }
}

/// Tries every child of the first `count` prefixes on `pixel`. Returns the best, and how many of them
/// it has put into `longer` because they score at least `least` and have children.
#[inline(never)]
fn extend(
    nodes: &[Node; MAX_CODES],
    prefixes: &[Score; MAX_CODES],
    count: usize,
    pixel: Wanted,
    least: Score,
    longer: &mut [Score; MAX_CODES],
) -> (Score, usize) {
    let (probe, weight) = (Probe::new(pixel.color), if pixel.is_fixed { FIXED_WEIGHT } else { ONE });
    let (mut index, mut kept, mut best, mut current) = (0, 0, Score::MIN, prefixes[0]);
    while index < count {
        let Node { last_color, child, sibling } = nodes[code(current)];
        let score = current - probe.distance(last_color) * weight;
        best = best.max(score);
        longer[kept % MAX_CODES] = gain(score) + Score::from(child);
        kept += usize::from((score >= least) & (child != NO_CODE));
        let following = prefixes[(index + 1) % MAX_CODES];
        current = select_unpredictable(sibling == NO_CODE, following, gain(current) + Score::from(sibling));
        index += usize::from(sibling == NO_CODE);
    }
    (best, kept)
}

/// The score without its code.
fn gain(score: Score) -> Score {
    score & -ONE
}

fn code(score: Score) -> usize {
    score as usize % MAX_CODES
}
