//! From a command's payload to what must be sent. Checking a command and running it share this.

use jiff::ZonedDateTime;

use super::slots::Slots;
use super::{Model, Stills, lettering};
use crate::command::device::{self, Marquee, Mirror, PasswordAction};
use crate::command::{Code, DeviceCommand, Problem};
use crate::driver::Cost;
use crate::protocol::ipixel::{Command, Content, DiyMode, Password, SLOTS, TimerAction};
use crate::render::{Canvas, Frame, Painter, Panel, Picture, Size, media};

/// Bytes. The most that a panel has been seen to play, of its 4 MiB of flash.
const MAX_BYTES: usize = 1_900_000;

pub struct File {
    pub content: Content,
    pub bytes: Vec<u8>,
}

impl File {
    /// In the format that the panel is known to show.
    pub fn still(frame: &Frame, model: Model) -> Self {
        match model.route() {
            Stills::Gif => Self { content: Content::Gif, bytes: media::gif(&Picture::still(frame.clone())) },
            _ => Self::plain_still(frame, model),
        }
    }

    /// Never a GIF, so it can replace text and writes no flash.
    pub fn plain_still(frame: &Frame, model: Model) -> Self {
        match model.route() {
            Stills::Rgb => Self { content: Content::Rgb, bytes: frame.bytes().to_vec() },
            _ => Self { content: Content::Png, bytes: media::tight_png(frame) },
        }
    }

    /// Adds to `warnings` if the file has less detail than was asked for.
    pub fn of(picture: &Picture, model: Model, warnings: &mut Vec<String>) -> Result<Self, Problem> {
        if !picture.is_animated() {
            return Ok(Self::still(&picture.frame(0), model));
        }
        let (bytes, warning) = media::gif_within(picture, MAX_BYTES);
        warnings.extend(warning);
        check_length(bytes.len())?;
        Ok(Self { content: Content::Gif, bytes })
    }

    /// A GIF spends at most 12 bits on a pixel, and a little on framing.
    pub fn may_be_too_large(picture: &Picture) -> bool {
        picture.frame_count() * (picture.size().area() * 2 + 32) > MAX_BYTES
    }
}

fn check_length(bytes: usize) -> Result<(), Problem> {
    let message = || format!("{bytes} bytes is over the panel's limit of {MAX_BYTES}; use fewer frames");
    if bytes > MAX_BYTES { Err(Problem::new(Code::Limit, message())) } else { Ok(()) }
}

pub struct Program {
    pub items: Vec<(u8, File)>,
}

impl Program {
    pub fn slots(&self, wanted: impl Fn(&File) -> bool) -> Vec<u8> {
        self.items.iter().filter(|(_, file)| wanted(file)).map(|&(slot, _)| slot).collect()
    }

    pub fn fingerprint(&self) -> u32 {
        let mut hasher = crc32fast::Hasher::new();
        for (slot, file) in &self.items {
            hasher.update(&[*slot]);
            hasher.update(&file.bytes);
        }
        hasher.finalize()
    }
}

pub enum Plan {
    /// Something that the panel draws by itself.
    Face(Command),
    Diy(DiyMode),
    Pixels(Vec<Command>),
    Show(File),
    Program(Program),
    Play(Vec<u8>),
    /// The last program.
    Replay,
    Erase(Vec<u8>),
    Unlock(Password),
    SetPassword(Password),
    RemovePassword(Password),
    SyncTime,
    Ping,
    Reset,
}

impl Plan {
    /// The plan, and warnings for the ack. `known` is the password in force, if the bridge has it.
    pub fn of(
        command: &DeviceCommand,
        model: Model,
        known: Option<Password>,
        painter: &Painter,
    ) -> Result<(Self, Vec<String>), Problem> {
        let mut planner = Planner { model, painter, warnings: Vec::new() };
        let plan = match command {
            DeviceCommand::Clock(face) => planner.clock(face)?,
            DeviceCommand::Countdown(countdown) => planner.counter(self::countdown(countdown)?),
            DeviceCommand::Stopwatch(watch) => planner.counter(Command::Stopwatch(action(watch.action))),
            DeviceCommand::Scoreboard(scores) => {
                planner.counter(Command::Scoreboard(scores.left.unwrap_or(0), scores.right.unwrap_or(0)))
            }
            DeviceCommand::Pixels(pixels) => self::pixels(pixels, model.size)?,
            DeviceCommand::Marquee(marquee) if marquee.motion.slot.is_some_and(|slot| slot > 0) => {
                Self::Program(planner.program(std::slice::from_ref(marquee), true)?)
            }
            DeviceCommand::Marquee(marquee) => Self::Show(planner.item(marquee, true)?),
            DeviceCommand::Program(program) => Self::Program(planner.program(&program.items, false)?),
            DeviceCommand::Slot(slot) if slot.slots.is_empty() => Self::Replay,
            DeviceCommand::Slot(slot) => Self::Play(checked_slots(&slot.slots)?),
            DeviceCommand::Erase(erase) => Self::Erase(checked_slots(&erase.slots)?),
            DeviceCommand::Rhythm(rhythm) => planner.rhythm(rhythm)?,
            DeviceCommand::Diy(diy) => Self::Diy(match (diy.on, diy.keep) {
                (true, false) => DiyMode::Enter,
                (true, true) => DiyMode::EnterKeeping,
                (false, false) => DiyMode::Leave,
                (false, true) => DiyMode::LeaveKeeping,
            }),
            DeviceCommand::Password(payload) => password(payload, known)?,
            DeviceCommand::SyncTime(_) => Self::SyncTime,
            DeviceCommand::Ping(_) => Self::Ping,
            DeviceCommand::Reset(_) => Self::Reset,
            other => {
                return Err(Problem::new(
                    Code::Unsupported,
                    format!("the panel has no {}", other.kind().name()),
                ));
            }
        };
        if let Self::Face(command) = &plan {
            command.encode()?;
        }
        Ok((plan, planner.warnings))
    }

    pub fn cost(&self, slots: &Slots) -> Cost {
        let shown = Cost { takes_screen: true, ..Cost::default() };
        let written = Cost { flash_writes: 1, ..Cost::default() };
        match self {
            Self::Face(_) | Self::Diy(_) | Self::Pixels(_) | Self::Play(_) | Self::Replay => shown,
            Self::Show(file) => Cost { flash_writes: (file.content == Content::Gif).into(), ..shown },
            Self::Program(program) if slots.holds(program) => Cost { persists: true, ..shown },
            Self::Program(program) => {
                Cost { flash_writes: program.items.len() as u32, persists: true, ..shown }
            }
            Self::Erase(_) => Cost { wipes: slots.deleting_blanks(), ..written },
            Self::SetPassword(_) | Self::RemovePassword(_) => written,
            Self::Reset => Cost { wipes: true, ..written },
            Self::Unlock(_) | Self::SyncTime | Self::Ping => Cost::default(),
        }
    }
}

struct Planner<'a> {
    model: Model,
    painter: &'a Painter,
    warnings: Vec<String>,
}

impl Planner<'_> {
    fn ignore(&mut self, given: bool, key: &str) {
        let warning = format!("{key} has no effect on an iPixel panel");
        if given && !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    fn clock(&mut self, face: &device::ClockFace) -> Result<Plan, Problem> {
        let (style, last) = (face.style.unwrap_or(1), self.model.quirks().last_clock_style);
        if !(1..=last).contains(&style) {
            return Err(Problem::invalid(format!("style must be from 1 to {last}, not {style}")));
        }
        self.ignore(face.color.is_some(), "color");
        let hour24 = face.hour24.unwrap_or(true);
        let command = Command::Clock { style, hour24, show_date: face.date, date: [0; 3], weekday: 0 };
        Ok(Plan::Face(dated(command, &self.painter.clock.now())))
    }

    fn counter(&mut self, command: Command) -> Plan {
        if !self.model.quirks().has_counters {
            self.warnings.push("a 64x16 with firmware 14.02 is known to ignore this; use set/text".into());
        }
        Plan::Face(command)
    }

    fn rhythm(&mut self, rhythm: &device::Rhythm) -> Result<Plan, Problem> {
        self.ignore(rhythm.sensitivity.is_some(), "sensitivity");
        let style = rhythm.style.unwrap_or(0);
        match (&rhythm.levels, rhythm.frame) {
            _ if rhythm.stop => Ok(Plan::Show(File::still(&Frame::black(self.model.size), self.model))),
            (Some(given), None) if (1..=11).contains(&given.len()) => {
                let level = |band| given.get(band).map_or(0, |level: &device::Percent| u16::from(level.0));
                let levels = std::array::from_fn(|band| ((level(band) * 15 + 50) / 100) as u8);
                Ok(Plan::Face(Command::Spectrum { style, levels }))
            }
            (None, Some(frame)) => Ok(Plan::Face(Command::Rhythm { frame, style })),
            _ => Err(Problem::invalid("the panel has no microphone; give either 1 to 11 levels, or a frame")),
        }
    }

    /// `as_text` has the panel animate even an item that names no mode.
    fn item(&mut self, item: &Marquee, as_text: bool) -> Result<File, Problem> {
        if !self.model.quirks().takes_files {
            return Err(Problem::new(
                Code::Unsupported,
                "this firmware takes only live frames; use set/show",
            ));
        }
        let motion = &item.motion;
        self.ignore(motion.border, "border");
        self.ignore(motion.flash, "flash");
        self.ignore(motion.brightness.is_some(), "brightness");
        self.ignore(motion.duration.is_some(), "duration");
        if as_text || motion.mode.is_some() {
            return lettering::file(item, self.model, self.painter, &mut self.warnings);
        }
        let rendered = self.painter.page(&item.page, Canvas { size: self.model.size, panel: Panel::Led })?;
        self.warnings.extend(rendered.warnings);
        File::of(&rendered.picture, self.model, &mut self.warnings)
    }

    fn program(&mut self, items: &[Marquee], as_text: bool) -> Result<Program, Problem> {
        if !(1..=SLOTS.len()).contains(&items.len()) {
            return Err(Problem::new(
                Code::Limit,
                format!("a program has 1 to 100 items, not {}", items.len()),
            ));
        }
        let named: Vec<u8> = items.iter().filter_map(|item| item.motion.slot).collect();
        let mut free = SLOTS.filter(|slot| !named.contains(slot));
        let slots: Vec<u8> =
            items.iter().filter_map(|item| item.motion.slot.or_else(|| free.next())).collect();
        if checked_slots(&slots)?.len() < items.len() {
            return Err(Problem::invalid("two items have the same slot"));
        }
        let mut program = Program { items: Vec::new() };
        for (index, (slot, item)) in slots.into_iter().zip(items).enumerate() {
            let place = if as_text { String::new() } else { format!("items.{index}: ") };
            let file = self
                .item(item, as_text)
                .map_err(|problem| Problem { message: place + problem.message.as_str(), ..problem })?;
            program.items.push((slot, file));
            check_length(program.items.iter().map(|(_, file)| file.bytes.len()).sum())?;
        }
        Ok(program)
    }
}

/// Puts today's date into a clock command.
pub fn dated(mut command: Command, today: &ZonedDateTime) -> Command {
    if let Command::Clock { date, weekday, .. } = &mut command {
        *date = [today.year().rem_euclid(100) as u8, today.month() as u8, today.day() as u8];
        *weekday = today.weekday().to_monday_one_offset() as u8;
    }
    command
}

/// Without repeats.
fn checked_slots(slots: &[u8]) -> Result<Vec<u8>, Problem> {
    let mut distinct = Vec::new();
    for &slot in slots {
        if !distinct.contains(&slot) {
            distinct.push(slot);
        }
    }
    Command::List(distinct.clone()).encode()?;
    Ok(distinct)
}

fn action(action: device::TimerAction) -> TimerAction {
    match action {
        device::TimerAction::Start => TimerAction::Start,
        device::TimerAction::Pause => TimerAction::Pause,
        device::TimerAction::Resume => TimerAction::Resume,
        device::TimerAction::Reset => TimerAction::Reset,
    }
}

fn countdown(countdown: &device::Countdown) -> Result<Command, Problem> {
    let (action, seconds) = (action(countdown.action), countdown.seconds);
    if seconds > 5999 || (seconds == 0 && action == TimerAction::Start) {
        return Err(Problem::invalid(format!("seconds must be from 1 to 5999, not {seconds}")));
    }
    Ok(Command::Countdown { action, seconds: seconds as u16 })
}

fn pixels(pixels: &device::Pixels, size: Size) -> Result<Plan, Problem> {
    // A coordinate is one byte, however wide the panel.
    let reach = Size::new(size.width.min(256), size.height.min(256));
    let mut points = std::collections::BTreeSet::new();
    for &[x, y] in &pixels.points {
        let mirrored =
            pixels.mirror.filter(|_| x < size.width && y < size.height).map(|mirror| match mirror {
                Mirror::Horizontal => [size.width - 1 - x, y],
                Mirror::Vertical => [x, size.height - 1 - y],
            });
        for [x, y] in std::iter::once([x, y]).chain(mirrored) {
            if x >= reach.width || y >= reach.height {
                return Err(Problem::invalid(format!(
                    "[{x},{y}] is outside the {reach} that pixels can reach"
                )));
            }
            points.insert([x as u8, y as u8]);
        }
    }
    if points.is_empty() {
        return Err(Problem::invalid("points is empty; give at least one [x,y]"));
    }
    let command = |points: &[[u8; 2]]| Command::Pixels { color: pixels.color.0, points: points.to_vec() };
    Ok(Plan::Pixels(Vec::from_iter(points).chunks(Command::MOST_POINTS).map(command).collect()))
}

fn password(payload: &device::Password, known: Option<Password>) -> Result<Plan, Problem> {
    let given = payload.password.as_ref().map(|secret| secret.reveal().parse::<Password>()).transpose()?;
    let plan = match payload.action {
        PasswordAction::Set => given.map(Plan::SetPassword),
        PasswordAction::Remove => given.or(known).map(Plan::RemovePassword),
        PasswordAction::Verify => given.or(known).map(Plan::Unlock),
    };
    plan.ok_or_else(|| Problem::invalid("\"password\" is missing; it is four or six digits"))
}
