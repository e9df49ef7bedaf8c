//! What the panel draws by itself. The looks are our own: recognisable, not copies of the firmware's.

use std::ops::Range;
use std::time::Duration;

use tokio::time::Instant;

use super::Panel;
use super::glyphs::Text;
use crate::render::{Frame, Picture, Rgb, Size};

const DAY: u64 = 86_400;
/// Three by five pixels, row by row from the highest bit.
const DIGITS: [u16; 10] =
    [0o75557, 0o26227, 0o71747, 0o71717, 0o55711, 0o74717, 0o74757, 0o71111, 0o75757, 0o75717];
const COLON: u16 = 0o02020;
const SLASH: u16 = 0o11244;

#[derive(Clone, Default)]
pub enum Scene {
    #[default]
    Blank,
    Picture(Picture),
    Text(Text),
    Clock {
        flags: u8,
        color: Rgb,
    },
    Countdown,
    Stopwatch,
    Scoreboard([u16; 2]),
    Effect {
        style: u8,
        speed: u8,
        colors: Vec<Rgb>,
    },
    /// Without a level it follows the microphone.
    Figure {
        style: u8,
        level: Option<u8>,
    },
    Bars(Vec<u8>),
    Slots(Vec<u8>),
}

#[derive(Clone, Copy, Default)]
pub struct Stopwatch {
    banked: Duration,
    running_since: Option<Instant>,
}

impl Stopwatch {
    /// 0 resets, 1 starts, 2 pauses and 3 resumes.
    pub fn act(&mut self, action: u8) {
        let banked = if action <= 1 { Duration::ZERO } else { self.elapsed() };
        *self = Self { banked, running_since: (action % 2 == 1).then(Instant::now) };
    }

    pub fn elapsed(self) -> Duration {
        self.banked + self.running_since.map_or(Duration::ZERO, |since| since.elapsed())
    }
}

#[derive(Clone, Copy)]
pub struct WallClock {
    /// Day and month as they were set; the host sets them again every day.
    date: [u8; 2],
    /// From the start of Monday.
    seconds: u64,
    set_at: Instant,
}

impl WallClock {
    pub fn set(month: u8, day: u8, weekday: u8, time: [u8; 3]) -> Self {
        let of_day = time.into_iter().fold(0, |sum, part| sum * 60 + u64::from(part));
        Self { date: [day, month], seconds: u64::from(weekday - 1) * DAY + of_day, set_at: Instant::now() }
    }

    /// The weekday, from Monday as 0, and the second of that day.
    fn now(self) -> (u8, u32) {
        let seconds = self.seconds + self.set_at.elapsed().as_secs();
        ((seconds / DAY % 7) as u8, (seconds % DAY) as u32)
    }
}

/// An alarm, or an entry of the schedule.
pub struct Appointment {
    week: u8,
    seconds: Range<u32>,
    scene: Scene,
    made: Instant,
}

impl Appointment {
    pub fn new(week: u8, seconds: Range<u32>, scene: Scene) -> Self {
        Self { week, seconds, scene, made: Instant::now() }
    }

    fn is_due(&self, (weekday, second): (u8, u32)) -> bool {
        let today = match self.week >> 1 {
            0 => self.made.elapsed().as_secs() < DAY,
            days => days >> weekday & 1 == 1,
        };
        self.week & 1 == 1 && today && self.seconds.contains(&second)
    }
}

impl Panel {
    /// An alarm covers the schedule, that the drawing mode, and that the scene.
    pub(super) fn picture(&self) -> Frame {
        let schedule = self.flash.schedule.values().filter(|_| self.flash.schedule_on);
        if let Some(now) = self.memory.clock.map(WallClock::now)
            && let Some(due) = self.flash.alarms.values().chain(schedule).find(|entry| entry.is_due(now))
        {
            return self.draw(&due.scene, Duration::from_secs((now.1 - due.seconds.start).into()));
        }
        let elapsed = self.memory.scene_since.map_or(Duration::ZERO, |since| since.elapsed());
        self.memory.drawing.clone().unwrap_or_else(|| self.draw(&self.memory.scene, elapsed))
    }

    pub(super) fn dimmed_by_eco(&self, frame: Frame) -> Frame {
        let Some(((from, to, percent), clock)) = self.flash.eco.zip(self.memory.clock) else { return frame };
        let since_start = |minute: u32| (minute + 65 * 1440 - u32::from(from)) % 1440;
        if since_start(clock.now().1 / 60) >= since_start(to.into()) {
            return frame;
        }
        let level = (u32::from(percent.min(100)) * 255 / 100) as u8;
        Frame::from_fn(self.size, |x, y| Rgb::BLACK.mix(frame.get(x, y), level))
    }

    fn draw(&self, scene: &Scene, elapsed: Duration) -> Frame {
        let size = self.size;
        let minutes = |time: Duration| {
            let seconds = time.as_secs_f64().round() as u64;
            format!("{:02}:{:02}", seconds / 60 % 100, seconds % 60)
        };
        match scene {
            Scene::Blank => Frame::black(size),
            Scene::Picture(picture) => picture.frame(picture.position(elapsed).0),
            Scene::Text(text) => text.frame(size, elapsed),
            Scene::Clock { flags, color } => self.clock(*flags, *color),
            Scene::Countdown => {
                let (length, watch) = self.memory.countdown;
                figures(size, &[(minutes(length.saturating_sub(watch.elapsed())), Rgb([255, 160, 0]))])
            }
            Scene::Stopwatch => {
                figures(size, &[(minutes(self.memory.stopwatch.elapsed()), Rgb([0, 255, 128]))])
            }
            Scene::Scoreboard([left, right]) => figures(
                size,
                &[(format!("{left:03}"), Rgb([255, 40, 40])), (format!("{right:03}"), Rgb([40, 120, 255]))],
            ),
            Scene::Effect { style, speed, colors } => {
                effect(size, *style, colors, elapsed * u32::from(*speed) / 100)
            }
            Scene::Figure { style, level } => {
                let heard = (elapsed.as_millis() / 150 % 8 + 4) as u8;
                figure(size, *style, level.unwrap_or(heard))
            }
            Scene::Bars(levels) => Frame::from_fn(size, |x, y| {
                let level =
                    levels.get(x as usize * levels.len() / usize::from(size.width)).copied().unwrap_or(0);
                let lit = (i32::from(size.height) - y) * 12 <= i32::from(level) * i32::from(size.height);
                if lit { Rgb::from_hue(x as f32 * 300.0 / f32::from(size.width)) } else { Rgb::BLACK }
            }),
            Scene::Slots(slots) => self.carousel(slots, elapsed),
        }
    }

    fn carousel(&self, slots: &[u8], elapsed: Duration) -> Frame {
        let turns = slots.iter().filter_map(|slot| self.flash.slots.get(slot));
        let turns = turns.map(|stored| (&stored.scene, u128::from(stored.seconds) * 1000));
        let mut into = elapsed.as_millis() % turns.clone().map(|(_, length)| length).sum::<u128>().max(1);
        for (scene, length) in turns {
            if into < length {
                return self.draw(scene, Duration::from_millis(into as u64));
            }
            into -= length;
        }
        Frame::black(self.size)
    }

    fn clock(&self, flags: u8, color: Rgb) -> Frame {
        let (date, second) = self.memory.clock.map_or(([1, 1], 0), |clock| (clock.date, clock.now().1));
        let hour = if flags & 0x40 == 0 { (second / 3600 + 11) % 12 + 1 } else { second / 3600 };
        let mut lines = vec![(format!("{hour:02}:{:02}", second / 60 % 60), color)];
        if flags & 0x80 != 0 {
            lines.push((format!("{:02}/{:02}", date[0], date[1]), color));
        }
        let face = figures(self.size, &lines);
        let (right, bottom) = (i32::from(self.size.width) - 1, i32::from(self.size.height) - 1);
        // Each style has a border of its own colour; the first is a rainbow.
        Frame::from_fn(self.size, |x, y| match flags & 7 {
            _ if bottom < 15 || right < 23 || (x != 0 && y != 0 && x != right && y != bottom) => {
                face.get(x, y)
            }
            0 => Rgb::from_hue((x + y) as f32 * 12.0),
            style => Rgb::from_hue(f32::from(style) * 50.0),
        })
    }
}

/// Numbers, one above the other where there is room and else side by side.
fn figures(size: Size, lines: &[(String, Rgb)]) -> Frame {
    let scale = i32::from(size.width.min(size.height) / 32).max(1);
    let (width, height, count) =
        (i32::from(size.width) / scale, i32::from(size.height) / scale, lines.len() as i32);
    let stacked = height >= 7 * count;
    let room = if stacked { width } else { width / count };
    let mut frame = Frame::black(size);
    for (line, (text, color)) in (0..).zip(lines) {
        // In the narrowest space four digits only fit without their separator.
        let marks: Vec<char> = text.chars().filter(|mark| room >= 19 || mark.is_ascii_digit()).collect();
        let centre_x = if stacked { width / 2 } else { width * (2 * line + 1) / (2 * count) };
        let top = if stacked { (height - 7 * count) / 2 + 7 * line + 1 } else { (height - 5) / 2 };
        let left = centre_x - 2 * marks.len() as i32;
        for (place, mark) in (0..).zip(marks) {
            let bits = mark
                .to_digit(10)
                .map_or(if mark == ':' { COLON } else { SLASH }, |digit| DIGITS[digit as usize]);
            for dot in (0..15).filter(|dot| bits >> (14 - dot) & 1 == 1) {
                let (x, y) = ((left + 4 * place + dot % 3) * scale, (top + dot / 3) * scale);
                (0..scale * scale).for_each(|part| frame.set(x + part % scale, y + part / scale, *color));
            }
        }
    }
    frame
}

fn effect(size: Size, style: u8, colors: &[Rgb], elapsed: Duration) -> Frame {
    let step = (elapsed.as_millis() / 60 % (1 << 24)) as i32;
    let pick = |index: i32| colors[index.rem_euclid(colors.len() as i32) as usize];
    Frame::from_fn(size, |x, y| match style {
        0 => pick((y - step).div_euclid(4))
            .mix(pick((y - step).div_euclid(4) + 1), (y - step).rem_euclid(4) as u8 * 64),
        3 => pick((x - step).div_euclid(4)),
        4 => pick((x + y - step).div_euclid(4)),
        5 => pick((x - y - step).div_euclid(4)),
        _ => {
            let noise = crc32fast::hash(&[x, y, step / 4, style.into()].map(i32::to_le_bytes).concat());
            let noise = (noise.wrapping_mul(0x9e37_79b1) >> 16) as i32;
            if style == 6 || noise % 5 == 0 { pick(noise / 5) } else { Rgb::BLACK }
        }
    })
}

/// A diamond that swells with the sound.
fn figure(size: Size, style: u8, level: u8) -> Frame {
    let (width, height) = (i32::from(size.width), i32::from(size.height));
    let reach = 2 + i32::from(level) * width.min(height) / 12;
    Frame::from_fn(size, |x, y| {
        let inside = (2 * x + 1 - width).abs() + (2 * y + 1 - height).abs() <= reach;
        if inside { Rgb::from_hue(f32::from(style) * 60.0) } else { Rgb::BLACK }
    })
}
