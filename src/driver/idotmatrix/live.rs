//! The drawing mode, whose frames and pixels never reach flash.

use std::collections::BTreeMap;
use std::time::Duration;

use tokio::time::Instant;

use super::channel::{BRIEF_TIMEOUT, Channel, Ending};
use crate::driver::{Delivery, DriverError, Outcome, Session, replies};
use crate::protocol::idotmatrix::{Command, DrawingMode, MOST_PIXELS, Mirror, Upload};
use crate::render::{Frame, Rgb, Size, media};
use crate::task::blocking;

/// Pixel commands have no reply, so they replace a frame that would be confirmed only when they
/// are this many times smaller.
const CLEAR_WIN: usize = 3;
/// Each takes 25 ms, so more would be slower than a frame, and visibly drawn one by one.
const MAX_PATCH_COMMANDS: usize = 6;
/// A whole frame at least this often mends whatever the panel has lost unnoticed.
const MAX_PATCHING: Duration = Duration::from_secs(600);

#[derive(Clone, Copy, Default, PartialEq)]
enum Mode {
    #[default]
    Off,
    Unknown,
    On,
}

#[derive(Clone, Default)]
pub struct Live {
    /// Whether frames go as raw RGB, for a panel that shows no PNG.
    raw: bool,
    /// Whether the panel has been in the drawing mode since it was last reset.
    pub has_drawn: bool,
    /// The user has left the mode in order to unplug the panel, so the next connection finds it fresh.
    pub awaits_unplugging: bool,
    mode: Mode,
    /// What the drawing mode shows.
    frame: Option<Frame>,
    /// When the panel acknowledged the whole frame that `frame` was made from.
    whole_at: Option<Instant>,
    /// Whether pixel commands have been sent since then.
    patched: bool,
    /// The picture as the user's last `pixels` left it.
    sketch: Option<Frame>,
}

impl Live {
    pub fn new(raw: bool) -> Self {
        Self { raw, ..Self::default() }
    }

    /// An earlier connection, even another run's, may have left the panel in the drawing mode.
    pub fn reconnected(&mut self) {
        self.has_drawn &= !self.awaits_unplugging;
        self.forget(Mode::Unknown);
    }

    pub fn reset(&mut self) {
        self.forget(Mode::Off);
        self.has_drawn = false;
    }

    /// The next frame is sent whole.
    pub fn distrust(&mut self) {
        self.whole_at = None;
    }

    fn forget(&mut self, mode: Mode) {
        *self = Self {
            mode,
            raw: self.raw,
            has_drawn: self.has_drawn,
            sketch: self.sketch.take(),
            ..Self::default()
        };
    }

    pub async fn switch(
        &mut self,
        channel: &mut Channel,
        session: &mut Session,
        to: DrawingMode,
        size: Size,
    ) -> Outcome {
        self.forget(Mode::Unknown);
        self.has_drawn |= matches!(to, DrawingMode::Enter | DrawingMode::EnterKeeping);
        let command = Command::Drawing(to);
        let mut answer = channel.try_command(session, &command, "the drawing mode").await?;
        if answer != Some(Delivery::Confirmed) && !channel.replies.is_silent(command.opcode().0) {
            // Were the message lost, what follows would be confirmed and yet stay hidden.
            answer = channel.try_command(session, &command, "the drawing mode").await?;
        }
        match to {
            DrawingMode::Enter => (self.mode, self.frame) = (Mode::On, Some(Frame::black(size))),
            DrawingMode::EnterKeeping => {}
            DrawingMode::Leave | DrawingMode::LeaveKeeping => self.mode = Mode::Off,
        }
        Ok(answer.unwrap_or(Delivery::Sent))
    }

    /// Other content does not show while the panel is in the drawing mode.
    pub async fn leave(
        &mut self,
        channel: &mut Channel,
        session: &mut Session,
        size: Size,
        how: DrawingMode,
    ) -> Result<(), DriverError> {
        if self.mode != Mode::Off {
            self.switch(channel, session, how, size).await?;
        }
        Ok(())
    }

    /// Entering blanks the panel for a moment, so it is done only once.
    async fn enter(
        &mut self,
        channel: &mut Channel,
        session: &mut Session,
        size: Size,
    ) -> Result<(), DriverError> {
        if self.mode != Mode::On {
            self.switch(channel, session, DrawingMode::Enter, size).await?;
        }
        Ok(())
    }

    pub async fn show(
        &mut self,
        channel: &mut Channel,
        session: &mut Session,
        frame: &Frame,
        exact: bool,
    ) -> Outcome {
        let fresh = self.whole_at.is_some_and(|whole_at| whole_at.elapsed() < MAX_PATCHING);
        let held = self.frame.take().filter(|held| fresh && held.size() == frame.size());
        if held.as_ref() == Some(frame) {
            self.frame = held;
            return Ok(Delivery::Unneeded);
        }
        let (wanted, raw) = (frame.clone(), self.raw);
        let (file, patch) = blocking(move || {
            let file = if raw { wanted.bytes().to_vec() } else { media::tight_png(&wanted) };
            (file, held.and_then(|held| patch(&held, &wanted)))
        })
        .await?;
        let blocks = Upload::Frame.blocks(&file)?;
        let weight = |messages: &[Vec<u8>]| messages.iter().map(Vec::len).sum::<usize>();
        let advantage = if exact { CLEAR_WIN } else { 1 };

        let delivery = match patch.filter(|patch| weight(patch) * advantage <= weight(&blocks)) {
            Some(patch) => {
                self.patched = true;
                for message in &patch {
                    channel.tell(session, message).await?;
                }
                Delivery::Sent
            }
            None => {
                self.enter(channel, session, frame.size()).await?;
                (self.frame, self.whole_at) = (None, None);
                let delivery = match self.try_quickly(channel, session, &blocks, exact).await? {
                    Some(delivery) => delivery,
                    None => channel.upload(session, Upload::Frame, &file).await?,
                };
                (self.whole_at, self.patched) = (Some(Instant::now()), false);
                delivery
            }
        };
        self.frame = Some(frame.clone());
        Ok(delivery)
    }

    /// A first attempt, for two cases: a stream has no time to rule out stale replies, and a quarter
    /// of the frames that follow pixel commands go unanswered on a healthy link.
    async fn try_quickly(
        &self,
        channel: &mut Channel,
        session: &mut Session,
        blocks: &[Vec<u8>],
        exact: bool,
    ) -> Result<Option<Delivery>, DriverError> {
        if exact && !self.patched {
            return Ok(None);
        }
        let opcode = Upload::Frame.opcode();
        let delivery = if exact { channel.settle(session, opcode).await? } else { Delivery::Sent };
        Ok(match channel.transfer(session, Upload::Frame, blocks, BRIEF_TIMEOUT).await? {
            Ending::Complete => Some(delivery),
            Ending::Unexpected(status) => Some(replies::unexpected_status(session, status)),
            Ending::Silent if channel.replies.is_silent(opcode.0) => {
                Some(replies::unanswered(session, "the upload"))
            }
            _ => None,
        })
    }

    /// Draws the user's [`Command::Pixels`] over the picture on screen, or over black.
    pub async fn draw(
        &mut self,
        channel: &mut Channel,
        session: &mut Session,
        commands: &[Command],
        size: Size,
    ) -> Outcome {
        if let Some(sketch) = self.sketch.clone().filter(|sketch| session.restoring && sketch.size() == size)
        {
            return self.show(channel, session, &sketch, true).await;
        }
        self.enter(channel, session, size).await?;
        let mut frame = self.frame.take().unwrap_or_else(|| Frame::black(size));
        self.patched = true;
        self.distrust();
        for command in commands {
            channel.command(session, command, "the pixels").await?;
            apply(command, &mut frame);
        }
        (self.frame, self.sketch) = (Some(frame.clone()), Some(frame));
        Ok(Delivery::Sent)
    }
}

/// As many commands as it takes to stay within what one may safely hold.
pub fn pixel_commands(color: [u8; 3], mirror: Mirror, points: &[[u8; 2]]) -> impl Iterator<Item = Command> {
    points.chunks(MOST_PIXELS).map(move |points| Command::Pixels { color, mirror, points: points.to_vec() })
}

/// The messages that turn `held` into `wanted`, if they are few.
fn patch(held: &Frame, wanted: &Frame) -> Option<Vec<Vec<u8>>> {
    let width = usize::from(wanted.size().width);
    let mut changes: BTreeMap<[u8; 3], Vec<[u8; 2]>> = BTreeMap::new();
    for (index, (old, new)) in held.pixels().iter().zip(wanted.pixels()).enumerate() {
        if old != new {
            let point = [u8::try_from(index % width).ok()?, u8::try_from(index / width).ok()?];
            changes.entry(*new).or_default().push(point);
        }
    }
    let commands = changes.iter().flat_map(|(&color, points)| pixel_commands(color, Mirror::None, points));
    let messages: Vec<_> =
        commands.take(MAX_PATCH_COMMANDS + 1).map(|command| command.encode().ok()).collect::<Option<_>>()?;
    (messages.len() <= MAX_PATCH_COMMANDS).then_some(messages)
}

fn apply(command: &Command, frame: &mut Frame) {
    let Command::Pixels { color, mirror, points } = command else { return };
    let (right, bottom) = (i32::from(frame.size().width) - 1, i32::from(frame.size().height) - 1);
    for [x, y] in points.iter().map(|point| point.map(i32::from)) {
        frame.set(x, y, Rgb(*color));
        match mirror {
            Mirror::Horizontal => frame.set(right - x, y, Rgb(*color)),
            Mirror::Vertical => frame.set(x, bottom - y, Rgb(*color)),
            Mirror::None => {}
        }
    }
}
