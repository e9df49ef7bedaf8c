//! GIF as the panels' firmware needs it: whole frames, one full-size palette, no transparency.

use std::time::Duration;

use super::lzw::{self, Coded};
use super::palette::{Sample, brightness};
use crate::render::media::texture::Texture;
use crate::render::{Frame, Picture, Size};

/// The peak signal-to-noise ratio, in dB, down to which photographs give up detail.
const QUALITY: f64 = 31.2;
/// How far over its share of the error a frame may go: down to 30.2 dB.
const OVERSHOOT: f64 = 1.25;
/// The share of the error that goes to the palette. Fewer colours make longer strings.
const PALETTE_SHARE: f64 = 0.6;
/// For a lit pixel. A picture that needs no more than this keeps extra quality: it is smooth, and
/// would show bands.
const CHEAP_BITS: f64 = 3.0;
/// The least, the first and the most allowance, in multiples of the tolerated error.
const ALLOWANCES: [f64; 3] = [1.0, 2.5, 5.0];
/// Players slow down any frame with a shorter delay.
const SHORTEST_CENTISECONDS: u64 = 2;
const STILL_CENTISECONDS: u64 = 100;

/// A looping GIF of whole frames with one 256-entry global palette.
///
/// Drawn pictures of up to 256 colours are exact. Photographs give up detail for size.
pub fn gif(picture: &Picture) -> Vec<u8> {
    let (mut texture, mut sample) = (Texture::default(), Sample::new());
    let timeline = timeline(picture, |frame| {
        texture.add(frame.pixels(), usize::from(frame.size().width).max(1));
        sample.add(frame.pixels());
    });
    let write = |mut palette: Vec<[u8; 3]>, tolerated: f64| {
        palette.sort_by_key(|&color| brightness(color));
        let mut file = header(picture.size(), &palette);
        let mut coder =
            Coder { palette: &palette, tolerated, allowance: tolerated * ALLOWANCES[1], spare: 0.0 };
        for &(index, centiseconds) in &timeline {
            append(
                &mut file,
                picture.size(),
                &coder.encode(picture.frame(index).pixels()).bytes,
                centiseconds,
            );
        }
        file.push(b';');
        (file, coder.spare)
    };
    let every_color = || texture.palette().unwrap_or_else(|| sample.palette(0.0));
    if !texture.is_photographic() {
        return write(every_color(), 0.0).0;
    }
    let tolerated = 3.0 * 255.0 * 255.0 / 10_f64.powf(QUALITY / 10.0);
    match write(sample.palette(tolerated * PALETTE_SHARE), tolerated) {
        (file, 0.0..) => file,
        // The sample missed something.
        _ => write(every_color(), tolerated).0,
    }
}

/// Which frames to write, and for how many centiseconds; `visit` sees each of them.
///
/// Rounding is carried forward, so the loop keeps its length.
fn timeline(picture: &Picture, mut visit: impl FnMut(&Frame)) -> Vec<(usize, u64)> {
    let centiseconds = |time: Duration| (time.as_millis() as u64 + 5) / 10;
    let total = centiseconds(picture.duration());
    let mut starts: Vec<(usize, u64)> = Vec::new();
    let (mut elapsed, mut showing) = (Duration::ZERO, None);
    for (index, (frame, delay)) in picture.frames().enumerate() {
        let start = centiseconds(elapsed);
        elapsed += delay;
        let has_room = starts.last().is_none_or(|&(_, previous)| {
            start >= previous + SHORTEST_CENTISECONDS && total >= start + SHORTEST_CENTISECONDS
        });
        if has_room && showing.as_ref() != Some(&frame) {
            visit(&frame);
            starts.push((index, start));
            showing = Some(frame);
        }
    }
    let end = if total < SHORTEST_CENTISECONDS { STILL_CENTISECONDS } else { total };
    let ends = starts.iter().skip(1).map(|&(_, start)| start).chain([end]);
    starts.iter().zip(ends).map(|(&(index, start), end)| (index, end - start)).collect()
}

/// Steers the allowance so that frames become cheap, or else come close to the tolerated error.
struct Coder<'a> {
    palette: &'a [[u8; 3]],
    /// Mean squared error of a lit pixel.
    tolerated: f64,
    allowance: f64,
    /// By how much the frames so far stayed within the most error allowed.
    spare: f64,
}

impl Coder<'_> {
    fn encode(&mut self, pixels: &[[u8; 3]]) -> Coded {
        let lit = pixels.iter().filter(|&&pixel| pixel != [0; 3]).count() as f64;
        let share = self.tolerated * lit;
        let budget = share * OVERSHOOT;
        let mut retreat = 0.95;
        loop {
            let allowance = self.allowance as i32;
            let coded = lzw::encode(pixels, self.palette, allowance);
            let room = (share + 1.0) / (coded.error as f64 + 1.0);
            if coded.error as f64 <= budget || allowance == 0 {
                self.spare += budget - coded.error as f64;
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

fn header(size: Size, palette: &[[u8; 3]]) -> Vec<u8> {
    const GLOBAL_TABLE_OF_256: u8 = 0xf7;
    const LOOP_FOR_EVER: &[u8] = b"\x21\xff\x0bNETSCAPE2.0\x03\x01\0\0\0";
    let mut table = [[0; 3]; 256];
    table[..palette.len()].copy_from_slice(palette);
    // Disposal clears to the background colour, which must not flash: entry 0 is the darkest.
    let screen = [GLOBAL_TABLE_OF_256, 0, 0];
    [b"GIF89a", &sides(size)[..], &screen, table.as_flattened(), LOOP_FOR_EVER].concat()
}

/// A frame is repeated if it stays longer than one delay can say.
fn append(file: &mut Vec<u8>, size: Size, data: &[u8], centiseconds: u64) {
    const DISPOSE_TO_BACKGROUND: u8 = 2 << 2;
    let repeats = centiseconds.div_ceil(u16::MAX.into());
    for repeat in 0..repeats {
        let [low, high] = (((centiseconds + repeat) / repeats) as u16).to_le_bytes();
        file.extend([0x21, 0xf9, 4, DISPOSE_TO_BACKGROUND, low, high, 0, 0]);
        file.extend([b',', 0, 0, 0, 0]);
        file.extend(sides(size));
        file.extend([0, lzw::CODE_SIZE]);
        for block in data.chunks(255) {
            file.push(block.len() as u8);
            file.extend(block);
        }
        file.push(0);
    }
}

fn sides(size: Size) -> Vec<u8> {
    [size.width.to_le_bytes(), size.height.to_le_bytes()].concat()
}
