//! What is known about the device: its link, its settings and its screen.

use std::sync::Arc;
use std::time::Duration;

use tokio::time::Instant;

use super::desired::OneShotCommand;
use super::flash::Budget;
use super::source::Source;
use super::target::{Aspects, ScreenKey};
use crate::command::DeviceCommand;
use crate::driver::{Driver, Profile};
use crate::link::Route;
use crate::render::page::Page;
use crate::render::{Canvas, Frame, Picture, Rotation};

/// What the device has refused is offered again after this long.
pub const REFUSAL_PAUSE: Duration = Duration::from_secs(60);

/// Where every picture writes flash, the least time between two that nobody has asked for. That
/// makes 72 a day, which leaves most of the usual budget for commands.
const UNATTENDED_WRITE_GAP: Duration = Duration::from_secs(20 * 60);

/// What the device is, and how it is reached.
pub struct Hardware {
    /// A copy of the worker's driver, for the questions that need no link.
    pub driver: Arc<dyn Driver>,
    /// `None` for a simulated device.
    pub route: Option<Route>,
    pub bluetooth: bool,
}

pub struct DeviceState {
    pub hardware: Hardware,
    pub link: LinkState,
    pub power: Setting<bool>,
    pub brightness: Setting<u8>,
    pub rotation: Setting<Rotation>,
    /// What was last sent to the screen, unless the device may have lost it since.
    pub screen: Option<OnScreen>,
    /// What the device last accepted, which the preview shows.
    pub delivered: Option<Subject>,
    /// Whether the screen may hold something of ours that is not black. It is saved, so that a
    /// notification does not stay up after a restart.
    pub screen_in_use: bool,
    /// When a stream that keeps to the device's rate would bring its next frame.
    pub frame_due: Option<Instant>,
    pub in_flight: Option<InFlightJob>,
    pub budget: Budget,
}

#[derive(Default)]
pub struct LinkState {
    pub connected: bool,
    pub released_until: Option<Instant>,
    pub error: Option<String>,
    /// dBm.
    pub signal: Option<i16>,
    pub radio: Option<String>,
}

/// One of the device's settings. None of them can be read back.
#[derive(Default)]
pub struct Setting<T> {
    /// What the device last accepted during this connection.
    pub accepted: Option<T>,
    /// What it has refused since, and when to offer that again.
    pub refused: Option<(T, Instant)>,
}

impl<T: Copy + PartialEq> Setting<T> {
    /// Whether `wanted` has to be sent now.
    pub fn lacks(&self, wanted: Option<T>, now: Instant) -> bool {
        let resting = self.refused.is_some_and(|(value, retry_at)| Some(value) == wanted && retry_at > now);
        wanted.is_some() && self.accepted != wanted && !resting
    }

    pub fn has_refused(&self, wanted: Option<T>) -> bool {
        self.refused.is_some_and(|(value, _)| Some(value) == wanted)
    }

    pub fn retry_at(&self) -> Option<Instant> {
        self.refused.map(|(_, retry_at)| retry_at)
    }

    pub fn record(&mut self, value: T, accepted: bool, now: Instant) {
        if accepted {
            *self = Self { accepted: Some(value), refused: None };
        } else {
            self.refused = Some((value, now + REFUSAL_PAUSE));
        }
    }
}

/// What a screen shows, as a person sees it.
#[derive(Clone)]
pub enum Subject {
    Frame(Picture, usize),
    /// The device plays it by itself.
    Stored(Picture),
    /// The device draws something itself, for which this page stands.
    Native(Box<Page>, Canvas),
}

impl Subject {
    pub fn black(canvas: Canvas) -> Self {
        Self::Frame(Picture::still(Frame::black(canvas.size)), 0)
    }

    /// The bridge cannot see what a real device draws by itself, so the preview names it.
    pub fn of_native(source: &Source, canvas: Canvas) -> Self {
        let page = match source {
            Source::Native(DeviceCommand::Marquee(marquee), _) => marquee.page.clone(),
            Source::Native(DeviceCommand::Scoreboard(board), _) => Page::of_text(&format!(
                "{}:{}",
                board.left.unwrap_or_default(),
                board.right.unwrap_or_default()
            )),
            Source::Native(command, _) => Page::of_text(command.kind().name()),
            _ => Page::default(),
        };
        Self::Native(Box::new(page), canvas)
    }
}

pub struct OnScreen {
    pub key: ScreenKey,
    /// `None` for black.
    pub item: Option<ItemRef>,
    pub subject: Subject,
    /// How long its text takes to run through once.
    pub pass: Option<Duration>,
    pub playback: Option<Playback>,
    pub fidelity: Fidelity,
}

/// Which content a screen was made from.
#[derive(Clone, Copy)]
pub struct ItemRef {
    pub serial: u64,
    pub lineage: u64,
    pub is_notification: bool,
    /// A picture of it was still on its way.
    pub lacks_picture: bool,
}

/// How far a screen is what its key stands for.
#[derive(Clone, PartialEq)]
pub enum Fidelity {
    Full,
    /// The frames that lead over to it from the content before, played once.
    Transition,
    /// A still, which the moving form is to follow at once.
    FirstStill,
    /// Black, until the flash budget allows the real thing.
    StandIn {
        until: Instant,
        reason: String,
    },
    Refused {
        retry_at: Option<Instant>,
        reason: String,
    },
}

/// An animation that the bridge plays.
pub struct Playback {
    /// As the device is sent it.
    pub picture: Picture,
    /// The least time between two frames.
    pub gap: Duration,
    /// When its first frame was due. `None` until that has been delivered.
    pub started: Option<Instant>,
    pub next_at: Instant,
}

impl OnScreen {
    pub fn new(key: ScreenKey, item: Option<ItemRef>, subject: Subject) -> Self {
        Self { key, item, subject, pass: None, playback: None, fidelity: Fidelity::Full }
    }

    pub fn has_refused(&self, key: ScreenKey) -> bool {
        self.key == key && matches!(self.fidelity, Fidelity::Refused { .. })
    }

    /// Whether the content itself has yet to follow.
    pub fn is_preliminary(&self) -> bool {
        matches!(self.fidelity, Fidelity::Transition | Fidelity::FirstStill)
    }

    /// When something better is to be sent for the same key.
    pub fn retry_at(&self) -> Option<Instant> {
        match self.fidelity {
            Fidelity::Full | Fidelity::Transition | Fidelity::FirstStill => None,
            Fidelity::StandIn { until, .. } => Some(until),
            Fidelity::Refused { retry_at, .. } => retry_at,
        }
    }

    /// Whether nothing more has to be sent for `key` now.
    pub fn satisfies(&self, key: ScreenKey, now: Instant) -> bool {
        self.key == key && !self.is_preliminary() && self.retry_at().is_none_or(|at| at > now)
    }
}

/// The job under way, as what the device holds once it is done.
pub enum InFlightJob {
    Power(bool),
    Brightness(u8),
    Rotation(Rotation),
    Screen(Box<OnScreen>),
    /// A later frame of an animation, by its index. No command waits for it.
    Playback(usize),
    OneShot(Box<OneShotCommand>),
}

impl InFlightJob {
    pub fn aspect(&self) -> Aspects {
        match self {
            Self::Power(_) => Aspects::POWER,
            Self::Brightness(_) => Aspects::BRIGHTNESS,
            Self::Rotation(_) => Aspects::ROTATION,
            Self::Screen(_) => Aspects::SCREEN,
            Self::Playback(_) | Self::OneShot(_) => Aspects::NONE,
        }
    }
}

impl DeviceState {
    pub fn new(hardware: Hardware, budget: Budget, screen_in_use: bool) -> Self {
        Self {
            hardware,
            link: LinkState::default(),
            power: Setting::default(),
            brightness: Setting::default(),
            rotation: Setting::default(),
            screen: None,
            delivered: None,
            screen_in_use,
            frame_due: None,
            in_flight: None,
            budget,
        }
    }

    pub fn profile(&self) -> &Profile {
        self.hardware.driver.profile()
    }

    /// How long the playlist has to keep one picture. An intermittent device needs no such limit,
    /// since it is sent something only when its button is pressed.
    pub fn unattended_gap(&self) -> Duration {
        let profile = self.profile();
        if profile.frame_gap.is_none() && !profile.intermittent {
            UNATTENDED_WRITE_GAP
        } else {
            Duration::ZERO
        }
    }

    /// The device may have lost its settings and its picture, so all is sent again.
    pub fn forget(&mut self) {
        self.power = Setting::default();
        self.brightness = Setting::default();
        self.rotation = Setting::default();
        self.screen = None;
    }

    /// What the preview should show; `None` while the size is not known.
    pub fn subject(&self, canvas: Option<Canvas>) -> Option<Subject> {
        match &self.delivered {
            Some(subject) if self.power.accepted != Some(false) => Some(subject.clone()),
            _ => canvas.map(Subject::black),
        }
    }

    /// Why commands have to wait while it is not connected.
    pub fn absence(&self) -> String {
        match (&self.link.error, self.link.released_until) {
            (_, Some(_)) => "the display is released; set/reconnect takes it back".into(),
            (Some(error), _) => format!("the display is not connected: {error}"),
            _ if self.profile().intermittent => "waiting for the display; press its button".into(),
            _ => "the display is not connected".into(),
        }
    }
}
