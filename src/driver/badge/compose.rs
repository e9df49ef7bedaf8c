//! Pages and pictures into a badge's messages, laid out as each firmware plays them.

use std::{ops::Range, time::Duration};

use super::{Firmware, hazards};
use crate::command::device::{self, Marquee};
use crate::command::{Code, DeviceCommand, Problem};
use crate::protocol::badge::{Brightness, EncodeError, Message, Mode, Upload};
use crate::render::page::{self, Page};
use crate::render::{Canvas, Frame, Painter, Panel, Picture, Rendered, Size};

const DEFAULT_SPEED: u8 = 4;
/// Milliseconds for each frame of an animation, by speed.
const STOCK_PERIODS: [u64; 8] = [833, 769, 500, 417, 357, 222, 133, 67];
const OPEN_PERIODS: [u64; 8] = [1000, 875, 750, 625, 500, 375, 250, 125];

/// An upload that is safe to send.
pub struct Composed {
    pub upload: Upload,
    /// Where the payload names one.
    pub brightness: Option<Brightness>,
    pub warnings: Vec<String>,
}

pub struct Composer {
    size: Size,
    firmware: Firmware,
    painter: Painter,
    warnings: Vec<String>,
}

/// From the left, with bit 0 on top.
pub fn columns(frame: &Frame) -> Vec<u16> {
    let lit = |x, y| u16::from(frame.get(x, y).0.iter().any(|&channel| channel >= 128));
    let rows = i32::from(frame.size().height.min(16));
    (0..frame.size().width.into()).map(|x| (0..rows).map(|y| lit(x, y) << y).sum()).collect()
}

impl Composer {
    pub fn new(size: Size, firmware: Firmware, painter: Painter) -> Self {
        Self { size, firmware, painter, warnings: Vec::new() }
    }

    /// Whatever the display wants shown.
    pub fn picture(mut self, picture: &Picture) -> Result<Composed, Problem> {
        let message = self.as_shown(picture, picture.page())?;
        self.finish(vec![message], None)
    }

    pub fn command(mut self, command: &DeviceCommand) -> Result<Composed, Problem> {
        let (items, default_mode) = match command {
            DeviceCommand::Marquee(marquee) => {
                let has_text = !marquee.page.characters().is_empty();
                let usual =
                    if marquee.page.is_right_to_left() { device::Mode::Right } else { device::Mode::Left };
                (std::slice::from_ref(&**marquee), has_text.then_some(usual))
            }
            DeviceCommand::Program(program) => (&program.items[..], None),
            other => {
                return Err(Problem::new(
                    Code::Unsupported,
                    format!("a badge has no {}", other.kind().name()),
                ));
            }
        };
        if items.len() > 8 {
            return Err(hazards::problem(EncodeError::MessageCount(items.len())));
        }
        let messages = items.iter().map(|item| self.item(item, default_mode)).collect::<Result<_, _>>()?;
        let brightness = items.iter().find_map(|item| item.motion.brightness);
        self.finish(messages, brightness.map(|percent| Brightness::nearest(percent.0)))
    }

    fn finish(self, messages: Vec<Message>, brightness: Option<Brightness>) -> Result<Composed, Problem> {
        let upload = Upload::new(self.size.height as u8, messages);
        hazards::check_upload(&upload, self.firmware)?;
        Ok(Composed { upload, brightness, warnings: self.warnings })
    }

    fn item(&mut self, item: &Marquee, default_mode: Option<device::Mode>) -> Result<Message, Problem> {
        use device::Mode as Wanted;
        let Marquee { page, motion } = item;
        let ignored = [
            ("glyph_height", motion.glyph_height.is_some()),
            ("color_mode", motion.color_mode.is_some()),
            ("duration", motion.duration.is_some()),
            ("slot", motion.slot.is_some()),
        ];
        self.warn(
            ignored
                .iter()
                .filter(|(_, given)| *given)
                .map(|(key, _)| format!("{key} has no effect on a badge")),
        );
        let wanted = motion.mode.or(default_mode);
        let mut message = match wanted {
            None => self.draw(page).and_then(|picture| self.as_shown(&picture, Some(page)))?,
            Some(Wanted::Left) => self.scrolling(page, Mode::Left)?,
            Some(Wanted::Right) => self.scrolling(page, Mode::Right)?,
            Some(Wanted::Up) => self.paged(page, Mode::Up)?,
            Some(Wanted::Down) => self.paged(page, Mode::Down)?,
            Some(Wanted::Static | Wanted::Blink) => self.paged(page, Mode::Fixed)?,
            Some(Wanted::Snow) => self.paged(page, Mode::Snow)?,
            Some(Wanted::Picture) => self.paged(page, Mode::Picture)?,
            Some(Wanted::Laser) => self.paged(page, Mode::Laser)?,
            Some(Wanted::Animation) => {
                let picture = self.draw(page)?;
                self.animation(&picture.stills().filter(|_| picture.scrolls()).unwrap_or(picture))?
            }
            Some(Wanted::Fade) => {
                let modes = "left, right, up, down, static, blink, animation, snow, picture and laser";
                return Err(Problem::new(
                    Code::Unsupported,
                    format!("a badge cannot fade; its modes are {modes}"),
                ));
            }
        };
        if let Some(percent) = motion.speed {
            message.speed = (u16::from(percent.0) * 8 / 101) as u8;
        }
        (message.flash, message.border) = (motion.flash || wanted == Some(Wanted::Blink), motion.border);
        Ok(message)
    }

    fn warn(&mut self, warnings: impl IntoIterator<Item = String>) {
        for warning in warnings {
            if !self.warnings.contains(&warning) {
                self.warnings.push(warning);
            }
        }
    }

    fn keep_warnings(&mut self, rendered: Rendered) -> Picture {
        self.warn(rendered.warnings);
        rendered.picture
    }

    fn draw(&mut self, page: &Page) -> Result<Picture, Problem> {
        let rendered = self.painter.page(page, Canvas { size: self.size, panel: Panel::Mono })?;
        Ok(self.keep_warnings(rendered))
    }

    /// The mode that looks most like `picture`, which `page` was drawn as.
    fn as_shown(&mut self, picture: &Picture, page: Option<&Page>) -> Result<Message, Problem> {
        match page {
            _ if !picture.is_animated() => self.side_by_side(vec![columns(&picture.frame(0))], Mode::Fixed),
            Some(page) if picture.scrolls() && page.fits_on_one_line() => {
                self.scrolling(page, if page.is_right_to_left() { Mode::Right } else { Mode::Left })
            }
            // Parts move one by one, which the badge's own scrolling cannot do.
            Some(_) if picture.scrolls() => {
                self.animation(&picture.stills().unwrap_or_else(|| picture.clone()))
            }
            _ => self.animation(picture).or_else(|problem| self.animation(&picture.stills().ok_or(problem)?)),
        }
    }

    fn scrolling(&mut self, page: &Page, mode: Mode) -> Result<Message, Problem> {
        let Painter { assets, clock, .. } = &self.painter;
        let rendered = page::strip(page, self.size.height, Panel::Mono, assets, &clock.now())?;
        let columns = columns(&self.keep_warnings(rendered).frame(0));
        Ok(Message { speed: DEFAULT_SPEED, ..Message::new(columns, mode) })
    }

    fn paged(&mut self, page: &Page, mode: Mode) -> Result<Message, Problem> {
        let picture = self.draw(page)?;
        let screens = picture.stills().unwrap_or_else(|| Picture::still(picture.frame(0)));
        self.side_by_side(screens.frames().map(|(frame, _)| columns(&frame)).collect(), mode)
    }

    /// A badge gives all frames the same time, so those that should stay longer are repeated.
    fn animation(&self, picture: &Picture) -> Result<Message, Problem> {
        let count = picture.frame_count();
        self.check_room(count)?;
        let periods = if self.firmware == Firmware::Open { OPEN_PERIODS } else { STOCK_PERIODS };
        let nearest = |delay: Duration| {
            let speed =
                (0..8u8).min_by_key(|&speed| periods[usize::from(speed)].abs_diff(delay.as_millis() as u64));
            speed.unwrap_or_default()
        };
        let shortest = (0..count).map(|index| picture.delay(index)).min().unwrap_or_default();
        let period = Duration::from_millis(periods[usize::from(nearest(shortest))]);
        let repeats = |index| (picture.delay(index).div_duration_f32(period).round() as usize).clamp(1, 1000);
        let screens: Vec<Vec<u16>> = picture.frames().map(|(frame, _)| columns(&frame)).collect();
        let total: usize = (0..count).map(repeats).sum();
        let (screens, delay) = if count > 1 && self.check_room(total + total % 2).is_ok() {
            let timed = screens.into_iter().enumerate();
            (
                timed.flat_map(|(index, screen)| std::iter::repeat_n(screen, repeats(index))).collect(),
                shortest,
            )
        } else {
            (screens, picture.duration() / count as u32)
        };
        Ok(Message { speed: nearest(delay), ..self.side_by_side(screens, Mode::Animation)? })
    }

    /// The columns from the start of one screenful to the next.
    fn pitch(&self) -> usize {
        let width = usize::from(self.size.width);
        if self.firmware == Firmware::Open { width } else { width.next_multiple_of(8) }
    }

    /// Refuses early, before thousands of frames are drawn.
    fn check_room(&self, screens: usize) -> Result<(), Problem> {
        let most = hazards::max_columns(self.firmware, self.size.height as u8) / self.pitch();
        if screens > most {
            return Err(hazards::too_large(
                self.firmware,
                &format!("it has {screens} frames where {most} fit"),
            ));
        }
        Ok(())
    }

    fn side_by_side(&self, screens: Vec<Vec<u16>>, mut mode: Mode) -> Result<Message, Problem> {
        self.check_room(screens.len())?;
        let (pitch, count) = (self.pitch(), screens.len());
        // The stock firmware shows the middle of each frame of an animation.
        let margin = if mode == Mode::Animation { (pitch - usize::from(self.size.width)) / 2 } else { 0 };
        let mut columns = Vec::new();
        for (index, screen) in screens.into_iter().enumerate() {
            columns.resize(index * pitch + margin, 0);
            columns.extend(screen);
        }
        columns.resize(count * pitch, 0);
        let mut speed = DEFAULT_SPEED;
        match self.whole_chunks(&columns) {
            Some(range) => columns = columns[range].to_vec(),
            // Whole screenfuls in whole chunks are neither padded nor centred.
            None => {
                let least = if count == 1 { 2 } else { 1 };
                let rounds =
                    (least..=8).find(|rounds| (rounds * columns.len()).is_multiple_of(8)).unwrap_or(8);
                columns = columns.repeat(rounds);
                if (mode, count) == (Mode::Fixed, 1) {
                    // At the slowest speed it stays long enough to be read among other messages.
                    mode = Mode::Animation;
                    speed = 0;
                }
            }
        }
        Ok(Message { speed, ..Message::new(columns, mode) })
    }

    /// The part of `columns` that the badge shows just as they are, if there is one.
    ///
    /// The open firmware shows the padding of a last, partial chunk as a blank screenful. It also centres
    /// a message of one screenful, counting a left margin as content.
    fn whole_chunks(&self, columns: &[u16]) -> Option<Range<usize>> {
        let (width, whole) = (usize::from(self.size.width), columns.len() / 8 * 8);
        let is_lit = |column: &u16| *column != 0;
        let (Some(first), Some(last)) = (columns.iter().position(is_lit), columns.iter().rposition(is_lit))
        else {
            return Some(0..whole);
        };
        if self.firmware == Firmware::Stock || columns.len() > width {
            return (last < whole).then_some(0..whole);
        }
        let lit = last + 1 - first;
        (lit <= whole && first == (width - lit) / 2).then_some(first..last + 1)
    }
}
