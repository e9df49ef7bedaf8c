//! A user's command into what the panel is sent, and what that costs. Nothing here touches the link.

use super::content::Composer;
use super::live::pixel_commands;
use crate::command::device::{self, Eco, NativeEffect, PasswordAction, Pixels, Rhythm, TimerAction};
use crate::command::{Code, DeviceCommand, Percent, Problem};
use crate::driver::Cost;
use crate::protocol::idotmatrix::{
    self as protocol, CAROUSEL_SLOTS, Command, DrawingMode, Mirror, PRESET_SLOTS, Password, Upload,
};
use crate::render::{Painter, Rgb, Size};

const RAINBOW: [[u8; 3]; 7] =
    [[127, 0, 0], [127, 81, 0], [127, 127, 0], [0, 127, 0], [0, 0, 127], [127, 0, 127], [127, 127, 127]];
/// The highest level of a visualiser's band in captures.
const FULL_BAND: u16 = 12;

pub enum Step {
    Command(Command),
    Upload(Upload, Vec<u8>),
}

pub enum Action {
    /// In order, after leaving the drawing mode if the cost says that it takes the screen.
    Steps(Vec<Step>),
    /// Plays the stored slots that were played last.
    Replay,
    Pixels(Vec<Command>),
    Drawing(DrawingMode),
    Password(PasswordAction, Password),
    ReadScreenTimeout,
    SyncTime,
    Locate,
    Ping,
    Reset,
}

pub struct Plan {
    pub action: Action,
    pub cost: Cost,
}

impl Plan {
    fn free(action: Action) -> Self {
        Self { action, cost: Cost::default() }
    }

    pub fn steps(steps: Vec<Step>) -> Result<Self, Problem> {
        for step in &steps {
            match step {
                Step::Command(command) => command.encode().map(drop)?,
                Step::Upload(upload, payload) => upload.blocks(payload).map(drop)?,
            }
        }
        Ok(Self::free(Action::Steps(steps)))
    }

    pub fn command(command: Command) -> Result<Self, Problem> {
        Self::steps(vec![Step::Command(command)])
    }

    pub fn on_screen(mut self) -> Self {
        self.cost.takes_screen = true;
        self
    }

    pub fn writing_flash(mut self, times: usize) -> Self {
        self.cost.flash_writes = times as u32;
        self
    }
}

/// `password` is the one that the bridge knows.
pub fn plan(
    command: &DeviceCommand,
    size: Size,
    painter: &Painter,
    password: Option<Password>,
) -> Result<Plan, Problem> {
    let composer = Composer::new(size, painter);
    Ok(match command {
        DeviceCommand::Clock(face) => Plan::command(Command::Clock {
            style: face.style.unwrap_or(0),
            hour24: face.hour24.unwrap_or(true),
            date: face.date,
            color: face.color.unwrap_or(Rgb::WHITE).0,
        })?
        .on_screen(),
        DeviceCommand::Countdown(countdown) => Plan::command(countdown_command(countdown)?)?.on_screen(),
        DeviceCommand::Stopwatch(watch) => {
            Plan::command(Command::Stopwatch(timer_action(watch.action)))?.on_screen()
        }
        DeviceCommand::Scoreboard(scores) => {
            Plan::command(Command::Scoreboard(scores.left.unwrap_or(0), scores.right.unwrap_or(0)))?
                .on_screen()
        }
        DeviceCommand::Effect(effect) => Plan::command(effect_command(effect))?.on_screen().writing_flash(1),
        DeviceCommand::Pixels(pixels) => {
            Plan::free(Action::Pixels(pixels_commands(pixels, size)?)).on_screen()
        }
        DeviceCommand::Rhythm(rhythm) => Plan::command(rhythm_command(rhythm)?)?.on_screen(),
        DeviceCommand::Speed(speed) => Plan::command(Command::Speed(speed.speed.0))?,
        DeviceCommand::Diy(diy) => Plan::free(Action::Drawing(match (diy.on, diy.keep) {
            (true, false) => DrawingMode::Enter,
            (true, true) => DrawingMode::EnterKeeping,
            (false, false) => DrawingMode::Leave,
            (false, true) => DrawingMode::LeaveKeeping,
        }))
        .on_screen(),
        DeviceCommand::Marquee(marquee) => composer.marquee(marquee)?,
        DeviceCommand::Program(program) => composer.program(&program.items)?,
        DeviceCommand::Slot(slot) => play_plan(&slot.slots)?.on_screen(),
        DeviceCommand::Erase(erase) => Plan::command(erase_command(&erase.slots)?)?.writing_flash(1),
        DeviceCommand::Alarm(alarm) => composer.alarm(alarm)?,
        DeviceCommand::Schedule(schedule) => composer.schedule(schedule)?,
        DeviceCommand::Eco(eco) => Plan::command(eco_command(eco)?)?.writing_flash(1),
        DeviceCommand::ScreenTimeout(timeout) => match timeout.value {
            Some(value) => Plan::command(Command::SetScreenTimeout(value))?.writing_flash(1),
            None => Plan::free(Action::ReadScreenTimeout),
        },
        DeviceCommand::Password(request) => password_plan(request, password)?,
        DeviceCommand::SyncTime(_) => Plan::free(Action::SyncTime),
        DeviceCommand::Ping(_) => Plan::free(Action::Ping),
        DeviceCommand::Locate(_) => {
            let mut plan = Plan::free(Action::Locate);
            plan.cost
                .warnings
                .push("locate is unverified: its key is a guess, which `locate_key` replaces".into());
            plan
        }
        DeviceCommand::Reset(_) => {
            Plan { action: Action::Reset, cost: Cost { flash_writes: 1, wipes: true, ..Cost::default() } }
        }
        other => {
            let message = format!("an iDotMatrix panel does not have `{}`", other.kind().name());
            return Err(Problem::new(Code::Unsupported, message));
        }
    })
}

pub fn read_password(digits: &str) -> Result<Password, &'static str> {
    Password::new(digits.trim()).ok_or("must be six digits; put it in quotes if it starts with 0")
}

pub fn time_of_day(time: device::TimeOfDay) -> protocol::TimeOfDay {
    protocol::TimeOfDay { hour: time.hour, minute: time.minute }
}

/// The panel refuses a brightness below 5.
pub fn panel_brightness(percent: u8) -> u8 {
    percent.clamp(5, 100)
}

fn timer_action(action: TimerAction) -> protocol::TimerAction {
    match action {
        TimerAction::Start => protocol::TimerAction::Start,
        TimerAction::Pause => protocol::TimerAction::Pause,
        TimerAction::Resume => protocol::TimerAction::Resume,
        TimerAction::Reset => protocol::TimerAction::Reset,
    }
}

fn countdown_command(countdown: &device::Countdown) -> Result<Command, Problem> {
    let seconds = match (countdown.action, countdown.seconds) {
        (TimerAction::Start, 0) => return Err(Problem::invalid("to start a countdown, give `seconds`")),
        (TimerAction::Start, seconds @ ..3600) => seconds as u16,
        (TimerAction::Start, _) => {
            let message = "the panel aborts a countdown of an hour or more; the limit is 3599 seconds";
            return Err(Problem::new(Code::Limit, message));
        }
        _ => 0,
    };
    Ok(Command::Countdown(timer_action(countdown.action), seconds))
}

fn effect_command(effect: &NativeEffect) -> Command {
    let given = effect.colors.iter().map(|color| color.0);
    let colors = if effect.colors.is_empty() { RAINBOW.to_vec() } else { given.collect() };
    Command::Effect { style: effect.style, speed: effect.speed.map_or(90, u8::from), colors }
}

fn pixels_commands(pixels: &Pixels, size: Size) -> Result<Vec<Command>, Problem> {
    let on_panel = |&[x, y]: &[u16; 2]| match (u8::try_from(x), u8::try_from(y)) {
        (Ok(column), Ok(row)) if x < size.width && y < size.height => Ok([column, row]),
        _ => Err(Problem::invalid(format!("the point [{x},{y}] is outside the {size} panel; count from 0"))),
    };
    let mut points = pixels.points.iter().map(on_panel).collect::<Result<Vec<_>, _>>()?;
    if points.is_empty() {
        return Err(Problem::invalid("`points` is empty; give at least one [x,y]"));
    }
    let mut seen = std::collections::HashSet::new();
    points.retain(|&point| seen.insert(point));
    let mirror = match pixels.mirror {
        None => Mirror::None,
        Some(device::Mirror::Horizontal) => Mirror::Horizontal,
        Some(device::Mirror::Vertical) => Mirror::Vertical,
    };
    Ok(pixel_commands(pixels.color.0, mirror, &points).collect())
}

fn rhythm_command(rhythm: &Rhythm) -> Result<Command, Problem> {
    let style = rhythm.style.unwrap_or(1);
    Ok(match (rhythm.levels.as_deref(), rhythm.frame) {
        _ if rhythm.stop => Command::RhythmStop,
        (Some(_), Some(_)) => return Err(Problem::invalid("give `levels` or `frame`, not both")),
        (Some([]), None) => {
            return Err(Problem::invalid("`levels` is empty; give a percentage for each band"));
        }
        (Some(levels), None) => Command::Spectrum { style: rhythm.style.unwrap_or(0), levels: bands(levels) },
        (None, Some(level)) => Command::RhythmPose { style, level },
        (None, None) => Command::Microphone { style, sensitivity: rhythm.sensitivity.map_or(50, u8::from) },
    })
}

/// Spreads any number of levels over the panel's sixteen, keeping the peaks.
fn bands(levels: &[Percent]) -> [u8; 16] {
    std::array::from_fn(|band| {
        let start = band * levels.len() / 16;
        let count = ((band + 1) * levels.len() / 16 - start).max(1);
        let peak = levels.iter().skip(start).take(count).map(|level| u16::from(level.0)).max().unwrap_or(0);
        ((peak * FULL_BAND + 50) / 100) as u8
    })
}

fn play_plan(slots: &[u8]) -> Result<Plan, Problem> {
    if slots.is_empty() {
        Ok(Plan::free(Action::Replay))
    } else if slots.iter().all(|slot| PRESET_SLOTS.contains(slot)) {
        Plan::command(Command::PlayPresets(slots.to_vec()))
    } else if slots.iter().all(|slot| CAROUSEL_SLOTS.contains(slot)) {
        let mut plan = Plan::command(Command::PlayCarousel)?;
        plan.cost.warnings.push("the panel plays slots 0 to 11 only all together".into());
        Ok(plan)
    } else {
        Err(Problem::invalid("choose slots either from 0 to 11 or from 14 to 19"))
    }
}

fn erase_command(slots: &[u8]) -> Result<Command, Problem> {
    let mut slots = slots.to_vec();
    slots.sort_unstable();
    slots.dedup();
    slots.iter().try_for_each(|&slot| check_slot(slot))?;
    Ok(Command::Erase(slots))
}

pub fn check_slot(slot: u8) -> Result<(), Problem> {
    if CAROUSEL_SLOTS.contains(&slot) || PRESET_SLOTS.contains(&slot) {
        return Ok(());
    }
    Err(Problem::invalid(format!(
        "there is no slot {slot}; the carousel has 0 to 11, and the presets 14 to 19"
    )))
}

fn eco_command(eco: &Eco) -> Result<Command, Problem> {
    let enabled = eco.enabled.unwrap_or(true);
    if enabled && (eco.from.is_none() || eco.to.is_none()) {
        return Err(Problem::invalid(
            "give `from` and `to`, such as \"22:00\" and \"07:00\", or \"enabled\":false",
        ));
    }
    let [from, to] = [eco.from, eco.to].map(|time| time_of_day(time.unwrap_or_default()));
    Ok(Command::Eco { enabled, from, to, brightness: panel_brightness(eco.brightness.map_or(10, u8::from)) })
}

fn password_plan(request: &device::Password, known: Option<Password>) -> Result<Plan, Problem> {
    let password = match (&request.password, known) {
        (Some(digits), _) => {
            read_password(digits.reveal()).map_err(|rule| Problem::invalid(format!("`password` {rule}")))?
        }
        (None, Some(known)) if request.action != PasswordAction::Set => known,
        (None, _) => return Err(Problem::invalid("give `password`, six digits in quotes")),
    };
    let writes = usize::from(request.action != PasswordAction::Verify);
    Ok(Plan::free(Action::Password(request.action, password)).writing_flash(writes))
}
