//! GIF as the panels' firmware needs it: whole frames, one full-size palette, no transparency.

use std::borrow::Cow;
use std::time::Duration;

use super::frame_coder::FrameCoder;
use super::lzw;
use super::palette::{Sample, brightness};
use crate::render::media::texture::Texture;
use crate::render::media::{Encoding, Quality};
use crate::render::{Frame, Picture, Size};

/// The peak signal-to-noise ratios, in dB, down to which a picture gives up detail.
const AUTO_DECIBELS: f64 = 31.2;
const SMALL_DECIBELS: f64 = 27.0;
/// A picture darker than this mean level has its shading in smaller steps, and so tolerates less error.
const BRIGHT_LEVEL: f64 = 100.0;
const DARKEST_LEVEL: f64 = 40.0;
/// The share of the error that goes to the palette. Fewer colours make longer strings.
const PALETTE_SHARE: f64 = 0.6;
/// Players slow down any frame with a shorter delay.
const SHORTEST_CENTISECONDS: u64 = 2;
const STILL_CENTISECONDS: u64 = 100;

/// A looping GIF of whole frames with one 256-entry global palette, at the picture's [`Quality`].
pub fn gif(picture: &Picture) -> Vec<u8> {
    gif_within(picture, usize::MAX).0
}

/// As [`gif`], but gives up detail rather than exceed `max_bytes`. It may still be larger than that.
///
/// The warning says why the file has less quality than was asked for.
pub fn gif_within(picture: &Picture, max_bytes: usize) -> (Vec<u8>, Option<String>) {
    let Encoding { quality, is_averaged, .. } = picture.encoding();
    let survey = Survey::of(picture);
    let (is_photographic, fits) = (survey.texture.is_photographic(), survey.texture.palette().is_some());
    let mut file = match quality.unwrap_or_default() {
        Quality::Auto if picture.is_animated() && is_photographic && (is_averaged || !fits) => {
            survey.lossy(AUTO_DECIBELS)
        }
        Quality::Small if !survey.texture.has_few_colors() => survey.lossy(SMALL_DECIBELS),
        _ => survey.closest(),
    };
    let mut warning = (quality == Some(Quality::Exact) && !fits).then(|| {
        "the animation has over 256 colours, which is all that the panel takes, so it is not exact".into()
    });
    for decibels in [AUTO_DECIBELS, SMALL_DECIBELS] {
        if file.len() > max_bytes && !survey.texture.has_few_colors() {
            file = std::cmp::min_by_key(file, survey.lossy(decibels), Vec::len);
            warning = Some(format!(
                "the panel is known to hold {} KiB, so the animation lost some detail; shorten it",
                max_bytes >> 10
            ));
        }
    }
    (file, warning)
}

/// What a first pass over the frames found.
struct Survey<'a> {
    picture: &'a Picture,
    timeline: Vec<(usize, u64)>,
    texture: Texture,
    /// Of the colours as they are seen.
    sample: Sample,
    gamma: Gamma,
}

impl<'a> Survey<'a> {
    fn of(picture: &'a Picture) -> Self {
        let gamma = Gamma::new(picture.encoding().gamma.unwrap_or(1.0));
        let (mut texture, mut sample) = (Texture::default(), Sample::new());
        let timeline = timeline(picture, |frame| {
            texture.add(frame.pixels(), usize::from(frame.size().width).max(1));
            sample.add(&gamma.seen(frame));
        });
        Self { picture, timeline, texture, sample, gamma }
    }

    /// Exact if one palette holds every colour; otherwise each pixel has the nearest of 256.
    fn closest(&self) -> Vec<u8> {
        match self.texture.palette() {
            Some(palette) => self.write(palette, &Gamma::new(1.0), 0.0).0,
            None => self.write(self.sample.palette(0.0), &self.gamma, 0.0).0,
        }
    }

    fn lossy(&self, decibels: f64) -> Vec<u8> {
        let peak = 255.0 * self.sample.level().clamp(DARKEST_LEVEL, BRIGHT_LEVEL) / BRIGHT_LEVEL;
        let tolerated = 3.0 * peak * peak / 10_f64.powf(decibels / 10.0);
        match self.write(self.sample.palette(tolerated * PALETTE_SHARE), &self.gamma, tolerated) {
            (file, true) => file,
            // The sample missed something.
            _ => self.write(self.sample.palette(0.0), &self.gamma, tolerated).0,
        }
    }

    /// Also returns whether the error stayed within bounds. `palette` is as it is seen.
    fn write(&self, palette: Vec<[u8; 3]>, gamma: &Gamma, tolerated: f64) -> (Vec<u8>, bool) {
        // Only some dark colours can be sent, and the coder must know which it really has.
        let mut palette: Vec<_> =
            palette.iter().map(|&color| gamma.color_seen(gamma.color_sent(color))).collect();
        palette.sort_by_key(|&color| (brightness(color), color));
        palette.dedup();
        let sent: Vec<_> = palette.iter().map(|&color| gamma.color_sent(color)).collect();
        let size = self.picture.size();
        let (mut file, mut coder) = (header(size, &sent), FrameCoder::new(&palette, tolerated));
        for &(index, centiseconds) in &self.timeline {
            append(&mut file, size, &coder.encode(&gamma.seen(&self.picture.frame(index))), centiseconds);
        }
        file.push(b';');
        (file, coder.is_within_bounds())
    }
}

/// Between the levels that are sent and the levels that the eye sees.
///
/// Gamma correction packs all dark shades into a few levels, so there an error of one level is large.
struct Gamma {
    seen: [u8; 256],
    sent: [u8; 256],
}

impl Gamma {
    fn new(gamma: f32) -> Self {
        let curve = |power: f32| {
            std::array::from_fn(|level| ((level as f32 / 255.0).powf(power) * 255.0).round() as u8)
        };
        Self { seen: curve(gamma.recip()), sent: curve(gamma) }
    }

    fn color_seen(&self, [r, g, b]: [u8; 3]) -> [u8; 3] {
        [self.seen[r as usize], self.seen[g as usize], self.seen[b as usize]]
    }

    fn color_sent(&self, color: [u8; 3]) -> [u8; 3] {
        color.map(|level| self.sent[usize::from(level)])
    }

    fn seen<'a>(&self, frame: &'a Frame) -> Cow<'a, [[u8; 3]]> {
        if self.seen == self.sent {
            return frame.pixels().into();
        }
        frame.pixels().iter().map(|&color| self.color_seen(color)).collect()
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
