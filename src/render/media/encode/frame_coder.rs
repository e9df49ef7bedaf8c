//! Coding an animation's frames in turn, within a tolerated error and without flicker.

use super::dictionary::{Dictionary, Wanted};
use super::distance::total_distance;
use super::lzw;
use crate::render::media::texture::contrast;

const BLACK: [u8; 3] = [0; 3];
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
    dictionary: Dictionary<'a>,
    /// Mean squared error of a lit pixel. With none, each pixel gets the nearest colour.
    tolerated: f64,
    allowance: f64,
    /// By how much the frames so far stayed within the most error allowed.
    spare: f64,
    /// One for each pixel, from the first frame on.
    pasts: Vec<Past>,
}

#[derive(Clone, Copy)]
struct Past {
    /// Its colour in the last frame of the source.
    source: [u8; 3],
    last: Choice,
    /// The loop returns to the first frame, so a pixel must agree with that as well as with the last.
    first: Choice,
}

/// The colour that a pixel was given, and its colour in the source at that time.
#[derive(Clone, Copy)]
struct Choice {
    source: [u8; 3],
    shown: [u8; 3],
}

impl Past {
    /// The earlier choice that still holds, where the source is `now` and may be off by `noise`.
    fn kept_choice(&self, now: [u8; 3], noise: u8) -> Option<Choice> {
        let holds =
            |choice: &Choice| now == choice.source || (noise > 0 && contrast(now, choice.source) <= noise);
        if now == self.source {
            Some(self.last)
        } else if now == self.first.source {
            Some(self.first)
        } else if now == BLACK {
            None
        } else {
            [&self.last, &self.first].into_iter().find(|choice| holds(choice)).copied()
        }
    }
}

impl<'a> FrameCoder<'a> {
    /// `palette` is in order of brightness.
    pub fn new(palette: &'a [[u8; 3]], tolerated: f64) -> Self {
        Self {
            dictionary: Dictionary::new(palette),
            tolerated,
            allowance: tolerated * ALLOWANCES[1],
            spare: 0.0,
            pasts: Vec::new(),
        }
    }

    pub fn is_within_bounds(&self) -> bool {
        self.spare >= 0.0
    }

    /// Returns the frame's LZW codes.
    pub fn encode(&mut self, source: &[[u8; 3]]) -> Vec<u8> {
        // Black is an LED that is off, and stays so.
        let free = |&color: &[u8; 3]| Wanted { color, is_fixed: color == BLACK };
        let mut wanted: Vec<Wanted> = source.iter().map(free).collect();
        if self.tolerated == 0.0 {
            return lzw::encode_exactly(&wanted, &mut self.dictionary);
        }
        let lit = wanted.iter().filter(|pixel| !pixel.is_fixed).count();
        let noise = if self.is_mostly_still(source, lit) { NOISE } else { 0 };
        for ((wanted, past), &now) in wanted.iter_mut().zip(&mut self.pasts).zip(source) {
            match past.kept_choice(now, noise) {
                Some(choice) => {
                    (past.last, *wanted) = (choice, Wanted { color: choice.shown, is_fixed: true })
                }
                None => past.last.source = now,
            }
            past.source = now;
        }
        let coded = self.search(source, &wanted, lit as f64);
        if self.pasts.is_empty() {
            let choices = source.iter().zip(&coded.pixels).map(|(&source, &shown)| Choice { source, shown });
            self.pasts.extend(choices.map(|first| Past { source: first.source, last: first, first }));
        }
        self.pasts.iter_mut().zip(coded.pixels).for_each(|(past, shown)| past.last.shown = shown);
        coded.bytes
    }

    /// Whether over half of the `lit` pixels have moved by one level at most.
    fn is_mostly_still(&self, source: &[[u8; 3]], lit: usize) -> bool {
        let is_calm = |now, before| (now != BLACK) & (contrast(now, before) <= 1);
        source.iter().zip(&self.pasts).filter(|&(&now, past)| is_calm(now, past.source)).count() * 2 > lit
    }

    fn search(&mut self, source: &[[u8; 3]], wanted: &[Wanted], lit: f64) -> lzw::Coded {
        let share = self.tolerated * lit;
        let budget = share * OVERSHOOT;
        let mut retreat = 0.95;
        loop {
            let allowance = self.allowance as i32;
            let coded = lzw::encode(wanted, &mut self.dictionary, allowance);
            let error = total_distance(&coded.pixels, source) as f64;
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
