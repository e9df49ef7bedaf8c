//! Coding an animation's frames in turn, within a tolerated error and without flicker.

use super::lzw::{self, Wanted};
use super::palette::distance;
use crate::render::media::texture::contrast;

/// How far over its share of the error a frame may go: by 1 dB.
const OVERSHOOT: f64 = 1.25;
/// For a lit pixel. A picture that needs no more than this keeps extra quality: it is smooth, and
/// would show bands.
const CHEAP_BITS: f64 = 3.0;
/// The least, the first and the most allowance, in multiples of the tolerated error.
const ALLOWANCES: [f64; 3] = [1.0, 2.5, 5.0];
/// Levels. In a scene that mostly stands still, a change up to this is a camera's noise or dither.
const NOISE: u8 = 3;

/// Steers the allowance so that frames become cheap, or else come close to the tolerated error.
///
/// A pixel that stands still in the source keeps the colour that it was first given.
pub struct FrameCoder<'a> {
    palette: &'a [[u8; 3]],
    /// Mean squared error of a lit pixel. With none, each pixel gets the nearest colour.
    tolerated: f64,
    allowance: f64,
    /// By how much the frames so far stayed within the most error allowed.
    spare: f64,
    /// The loop returns to the first frame, so a pixel must agree with that as well as with the last.
    first: Vec<Choice>,
    last: Vec<Choice>,
    last_source: Vec<[u8; 3]>,
}

/// The colour that a pixel was given, and its colour in the source at that time.
#[derive(Clone, Copy)]
struct Choice {
    source: [u8; 3],
    shown: [u8; 3],
}

impl<'a> FrameCoder<'a> {
    pub fn new(palette: &'a [[u8; 3]], tolerated: f64) -> Self {
        Self {
            palette,
            tolerated,
            allowance: tolerated * ALLOWANCES[1],
            spare: 0.0,
            first: Vec::new(),
            last: Vec::new(),
            last_source: Vec::new(),
        }
    }

    pub fn is_within_bounds(&self) -> bool {
        self.spare >= 0.0
    }

    /// Returns the frame's LZW codes.
    pub fn encode(&mut self, source: Vec<[u8; 3]>) -> Vec<u8> {
        // Black is an LED that is off, and stays so.
        let free = |&color: &[u8; 3]| Wanted { color, is_fixed: color == [0; 3] };
        let mut wanted: Vec<Wanted> = source.iter().map(free).collect();
        if self.tolerated == 0.0 {
            return lzw::encode_exactly(&wanted, self.palette);
        }
        let kept = self.kept_choices(&source);
        for (wanted, kept) in wanted.iter_mut().zip(&kept) {
            if let Some(choice) = kept {
                *wanted = Wanted { color: choice.shown, is_fixed: true };
            }
        }
        let coded = self.search(&source, &wanted);
        let choice = |index: usize| {
            let own = Choice { source: source[index], shown: coded.pixels[index] };
            kept.get(index).copied().flatten().unwrap_or(own)
        };
        self.last = (0..source.len()).map(choice).collect();
        if self.first.is_empty() {
            self.first.clone_from(&self.last);
        }
        self.last_source = source;
        coded.bytes
    }

    /// For each pixel, the earlier choice that still holds. Empty for the first frame.
    fn kept_choices(&self, source: &[[u8; 3]]) -> Vec<Option<Choice>> {
        let pairs = source.iter().zip(&self.last_source);
        let calm = pairs.filter(|&(&now, &before)| now != [0; 3] && contrast(now, before) <= 1).count();
        let lit = source.iter().filter(|&&pixel| pixel != [0; 3]).count();
        let noise = if calm * 2 > lit { NOISE } else { 0 };
        let keep = |index: usize| {
            let (now, before) = (source[index], self.last_source[index]);
            let (first, last) = (self.first[index], self.last[index]);
            let holds = |choice: &Choice| now != [0; 3] && contrast(now, choice.source) <= noise;
            if now == before {
                Some(last)
            } else if now == first.source {
                Some(first)
            } else {
                [last, first].into_iter().find(holds)
            }
        };
        (0..self.last.len()).map(keep).collect()
    }

    fn search(&mut self, source: &[[u8; 3]], wanted: &[Wanted]) -> lzw::Coded {
        let lit = source.iter().filter(|&&pixel| pixel != [0; 3]).count() as f64;
        let share = self.tolerated * lit;
        let budget = share * OVERSHOOT;
        let mut retreat = 0.95;
        loop {
            let allowance = self.allowance as i32;
            let coded = lzw::encode(wanted, self.palette, allowance);
            let errors =
                coded.pixels.iter().zip(source).map(|(&shown, &source)| distance(shown, source) as u64);
            let error = errors.sum::<u64>() as f64;
            let room = (share + 1.0) / (error + 1.0);
            if error <= budget || allowance == 0 {
                self.spare += budget - error;
                let [least, _, most] = ALLOWANCES.map(|times| times * self.tolerated);
                let expense = coded.bytes.len() as f64 * 8.0 / (lit * CHEAP_BITS + 1.0);
                let for_size = (self.allowance * expense * expense).clamp(least, most);
                self.allowance = for_size.min((self.allowance * room).max(least / 2.0));
                return coded;
            }
            self.allowance *= room * retreat;
            retreat *= retreat;
        }
    }
}
