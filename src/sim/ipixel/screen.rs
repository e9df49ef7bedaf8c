//! What the panel draws by itself. The real faces are fancier; these show the same values.

use std::time::Duration;

use tokio::time::Instant;

use super::Panel;
use crate::render::text::{self, Bitmap};
use crate::render::{Frame, Rgb, Size};

pub enum Mode {
    /// The program, or the built-in animation where no slot is filled.
    Stored,
    /// Slot 0.
    Live,
    Still(Frame),
    Drawing(Frame),
    /// The date is the month and the day.
    Clock {
        style: u8,
        hour24: bool,
        date: Option<[u8; 2]>,
    },
    /// From so many seconds.
    Countdown(u64, Timer),
    Stopwatch(Timer),
    Scores(u16, u16),
}

#[derive(Clone, Copy)]
pub struct Timer {
    before: Duration,
    running_since: Option<Instant>,
}

impl Timer {
    pub const ZERO: Self = Self { before: Duration::ZERO, running_since: None };

    pub fn running_from(seconds: u64) -> Self {
        Self { before: Duration::from_secs(seconds), running_since: Some(Instant::now()) }
    }

    pub fn after(self, action: u8) -> Self {
        match action {
            1 => Self::running_from(0),
            2 | 3 => Self { before: self.elapsed(), running_since: (action == 3).then(Instant::now) },
            _ => Self::ZERO,
        }
    }

    fn elapsed(self) -> Duration {
        self.before + self.running_since.map_or(Duration::ZERO, |since| since.elapsed())
    }
}

impl Panel {
    /// What a built-in face says.
    pub fn caption(&self) -> Option<String> {
        let minutes = |seconds: u64| format!("{:02}:{:02}", seconds / 60, seconds % 60);
        Some(match self.mode {
            Mode::Clock { date: Some([month, day]), .. } if self.since.elapsed().as_secs() % 15 >= 10 => {
                format!("{month:02}.{day:02}")
            }
            Mode::Clock { hour24, .. } => {
                let minute = self.clock.elapsed().as_secs() / 60;
                let hour = if hour24 { minute / 60 % 24 } else { (minute / 60 + 11) % 12 + 1 };
                format!("{hour:02}:{:02}", minute % 60)
            }
            Mode::Countdown(total, timer) => minutes(total.saturating_sub(timer.elapsed().as_secs())),
            Mode::Stopwatch(timer) => minutes(timer.elapsed().as_secs()),
            Mode::Scores(left, right) => format!("{left}:{right}"),
            _ => return None,
        })
    }

    /// The screen before it is turned or switched off.
    pub(super) fn upright(&self) -> Frame {
        let (size, elapsed) = (self.model.size, self.since.elapsed());
        let face = |color| self.caption().map(|caption| label(size, &caption, color));
        let frame = match &self.mode {
            Mode::Stored => self.storage.frame(elapsed),
            Mode::Live => self.storage.live.as_ref().map(|item| item.frame(elapsed)),
            Mode::Still(frame) | Mode::Drawing(frame) => Some(frame.clone()),
            Mode::Clock { style, .. } => face(Rgb::from_hue(f32::from(*style) * 40.0)),
            Mode::Countdown(..) | Mode::Stopwatch(_) | Mode::Scores(..) => face(Rgb::WHITE),
        };
        frame.unwrap_or_else(|| Frame::from_fn(size, |x, y| Rgb::from_hue((x + y) as f32 * 6.0)))
    }
}

/// Centred, in the tallest letters that fit.
fn label(size: Size, caption: &str, color: Rgb) -> Frame {
    let set =
        |height| caption.chars().map(|letter| text::proportional(letter, height)).collect::<Vec<Bitmap>>();
    let length = |letters: &[Bitmap]| letters.iter().map(|letter| i32::from(letter.width)).sum::<i32>();
    let fitting = [32, 16, 12, 8].into_iter().filter(|&height| height <= size.height).map(set);
    let letters =
        fitting.into_iter().find(|letters| length(letters) <= size.width.into()).unwrap_or_else(|| set(5));
    let mut frame = Frame::black(size);
    let mut left = (i32::from(size.width) - length(&letters)) / 2;
    for letter in letters {
        let (width, top) = (i32::from(letter.width), (i32::from(size.height) - i32::from(letter.height)) / 2);
        for (index, _) in (0..).zip(&letter.bits).filter(|&(_, &lit)| lit) {
            frame.set(left + index % width, top + index / width, color);
        }
        left += width;
    }
    frame
}

pub fn spectrum(size: Size, style: u8, levels: &[u8]) -> Frame {
    let (width, height) = (i32::from(size.width), i32::from(size.height));
    Frame::from_fn(size, |x, y| {
        let band = x as usize * levels.len() / width as usize;
        let lit = (height - y) * 15 <= i32::from(levels[band]) * height;
        if lit { Rgb::from_hue(band as f32 * 30.0 + f32::from(style) * 70.0) } else { Rgb::BLACK }
    })
}

/// A diamond or a square that swells with the pose.
pub fn rhythm(size: Size, pose: u8, style: u8) -> Frame {
    let reach = (i32::from(pose) + 1) * i32::from(size.height) / 16;
    Frame::from_fn(size, |x, y| {
        let (across, down) = ((x - i32::from(size.width) / 2).abs(), (y - i32::from(size.height) / 2).abs());
        let distance = if style == 0 { across + down } else { across.max(down) };
        if distance <= reach { Rgb::from_hue(distance as f32 * 25.0) } else { Rgb::BLACK }
    })
}
