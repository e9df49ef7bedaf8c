//! The short messages.

use std::fmt;

use aes::Aes128;
use aes::cipher::{Array, BlockCipherEncrypt, KeyInit};

use super::{EncodeError, Hazard, Opcode, message, within};

/// In one [`Command::Pixels`].
pub const MOST_PIXELS: usize = 255;

/// The key of a sibling product's app. Nobody has confirmed it on an iDotMatrix panel.
pub const LOCATE_KEY: [u8; 16] = 0x3452_2a5b_7a6e_492c_0809_0a9d_8d2a_23f8_u128.to_be_bytes();

/// Asks the panel to make itself known. This message alone is encrypted, and has no length or opcode.
pub fn locate(key: &[u8; 16]) -> [u8; 16] {
    let mut block = Array::from(*b"\x06LOCATE\0\0\0\0\0\0\0\0\0");
    Aes128::new(&Array::from(*key)).encrypt_block(&mut block);
    block.into()
}

/// A message that fits one write at the usual MTU, long pixel lists aside. Colours are red, green, blue.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Command {
    /// Most panels answer with their device info.
    SetTime(DateTime),
    /// Some panels ignore it; setting the time is the surer way to ask.
    GetInfo,
    /// A brightness that is out of range: it changes nothing and is always refused, which shows life.
    Probe,
    /// Switches the screen.
    Power(bool),
    /// Percent, from 5 to 100.
    Brightness(u8),
    /// Turns the picture by 180 degrees.
    Flip(bool),
    /// The mode of a [`Layout`](super::Layout).
    JointMode(u8),
    /// Dims the panel every day between two times.
    Eco {
        /// False ends it.
        enabled: bool,
        /// The start.
        from: TimeOfDay,
        /// The end.
        to: TimeOfDay,
        /// Percent.
        brightness: u8,
    },
    /// Up to 254, in a unit that is not known.
    SetScreenTimeout(u8),
    /// The reply's status is the value.
    GetScreenTimeout,
    /// Shows the panel's own clock.
    Clock {
        /// 0 to 7.
        style: u8,
        /// Otherwise twelve hours.
        hour24: bool,
        /// Shows the date too.
        date: bool,
        /// Of the digits.
        color: [u8; 3],
    },
    /// With the seconds to count down from, below an hour.
    Countdown(TimerAction, u16),
    /// Counts up.
    Stopwatch(TimerAction),
    /// Left and right, each up to 999.
    Scoreboard(u16, u16),
    /// One colour all over, which the panel saves.
    Fill([u8; 3]),
    /// Percent. Tested panels ignore it.
    Speed(u8),
    /// One of the panel's animated patterns.
    Effect {
        /// 0 to 6.
        style: u8,
        /// Percent.
        speed: u8,
        /// Two to seven.
        colors: Vec<[u8; 3]>,
    },
    /// Enters or leaves the mode in which frames and pixels are shown without being saved.
    Drawing(DrawingMode),
    /// Sets pixels in the drawing mode.
    Pixels {
        /// Of all of them.
        color: [u8; 3],
        /// Whether each is drawn twice.
        mirror: Mirror,
        /// At most [`MOST_PIXELS`] of `[x, y]`, from the top left.
        points: Vec<[u8; 2]>,
    },
    /// A visualiser that listens through the panel's microphone.
    Microphone {
        /// 1 to 5.
        style: u8,
        /// Percent.
        sensitivity: u8,
    },
    /// One pose of a visualiser's figure.
    RhythmPose {
        /// 1 to 5.
        style: u8,
        /// 0 to 12.
        level: u8,
    },
    /// Tells the visualiser to stop.
    RhythmStop,
    /// One picture of a bar visualiser.
    Spectrum {
        /// 0 to 4.
        style: u8,
        /// Captures hold values from 0 to 12.
        levels: [u8; 16],
    },
    /// Plays the carousel slots in turn.
    PlayCarousel,
    /// Plays these preset slots in turn.
    PlayPresets(Vec<u8>),
    /// Empties these slots.
    Erase(Vec<u8>),
    /// Switches off the alarm in this slot.
    CloseAlarm(u8),
    /// The master switch of all schedule entries.
    Schedule {
        /// Whether the entries are shown.
        enabled: bool,
        /// Whether each starts with a beep.
        sound: bool,
    },
    /// Protects the panel.
    SetPassword(Password),
    /// Ends the protection.
    RemovePassword(Password),
    /// Unlocks a protected panel for this connection.
    VerifyPassword(Password),
    /// Erases stored content, settings and the password.
    Reset,
}

/// Whether a [`Command`] draws a reply.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Answer {
    /// On every panel that has been tried.
    Always,
    /// On some panels, or nobody has looked.
    Sometimes,
    /// Not worth waiting for.
    Never,
}

impl Command {
    /// What the reply will carry.
    pub fn opcode(&self) -> Opcode {
        Opcode(match self {
            Self::SetTime(_) | Self::GetInfo => Opcode::TIME.0,
            Self::CloseAlarm(_) => [0x00, 0x80],
            Self::Eco { .. } => [0x02, 0x80],
            Self::Reset => [0x03, 0x80],
            Self::Brightness(_) | Self::Probe => [0x04, 0x80],
            Self::Flip(_) => [0x06, 0x80],
            Self::Schedule { .. } => [0x07, 0x80],
            Self::Countdown(..) => [0x08, 0x80],
            Self::Stopwatch(_) => [0x09, 0x80],
            Self::Scoreboard(..) => [0x0a, 0x80],
            Self::Microphone { .. } => [0x0b, 0x80],
            Self::JointMode(_) => [0x0c, 0x80],
            Self::SetScreenTimeout(_) | Self::GetScreenTimeout => [0x0f, 0x80],
            Self::Erase(_) => [0x02, 0x01],
            Self::Speed(_) => [0x03, 0x01],
            Self::Drawing(_) => [0x04, 0x01],
            Self::Pixels { .. } => [0x05, 0x01],
            Self::Clock { .. } => [0x06, 0x01],
            Self::Power(_) => [0x07, 0x01],
            Self::PlayCarousel => [0x0a, 0x01],
            Self::RhythmPose { .. } | Self::RhythmStop => [0x00, 0x02],
            Self::Spectrum { .. } => [0x01, 0x02],
            Self::Fill(_) => [0x02, 0x02],
            Self::Effect { .. } => [0x03, 0x02],
            Self::SetPassword(_) | Self::RemovePassword(_) => [0x04, 0x02],
            Self::VerifyPassword(_) => [0x05, 0x02],
            Self::PlayPresets(_) => [0x06, 0x02],
        })
    }

    /// Whether to wait for a reply.
    pub fn answer(&self) -> Answer {
        match self {
            Self::JointMode(_)
            | Self::Speed(_)
            | Self::Pixels { .. }
            | Self::RhythmPose { .. }
            | Self::RhythmStop
            | Self::Spectrum { .. } => Answer::Never,
            Self::SetTime(_)
            | Self::GetInfo
            | Self::Eco { .. }
            | Self::SetScreenTimeout(_)
            | Self::GetScreenTimeout
            // Once a countdown has run out, its reset is answered as if it were a brightness.
            | Self::Countdown(TimerAction::Reset, _)
            | Self::Drawing(DrawingMode::Leave | DrawingMode::LeaveKeeping)
            | Self::PlayCarousel
            | Self::PlayPresets(_)
            | Self::CloseAlarm(_)
            | Self::SetPassword(_)
            | Self::RemovePassword(_)
            | Self::Reset => Answer::Sometimes,
            _ => Answer::Always,
        }
    }

    /// The whole message.
    pub fn encode(&self) -> Result<Vec<u8>, EncodeError> {
        let mut bytes = message(self.opcode(), &[&self.arguments()?]);
        if let Self::Spectrum { .. } = self {
            // The vendor's app sends its length of 21 as 0x21.
            bytes[0] = 0x21;
        }
        Ok(bytes)
    }

    fn arguments(&self) -> Result<Vec<u8>, EncodeError> {
        Ok(match self {
            Self::GetInfo | Self::PlayCarousel | Self::Reset => Vec::new(),
            Self::SetTime(time) => time.encode().to_vec(),
            Self::Probe | Self::GetScreenTimeout => vec![0xff],
            Self::Power(on) | Self::Flip(on) => vec![u8::from(*on)],
            Self::Brightness(percent) => vec![within("brightness", *percent, 5..=100)?],
            Self::JointMode(mode) => vec![*mode],
            Self::Eco { enabled, from, to, brightness } => {
                let brightness = within("brightness", *brightness, 0..=100)?;
                [&[u8::from(*enabled)][..], &from.encode()?, &to.encode()?, &[brightness]].concat()
            }
            Self::SetScreenTimeout(value) => vec![within("value", *value, 0..=254)?],
            Self::Clock { style, hour24, date, color: [red, green, blue] } => {
                let flags = within("style", *style, 0..=7)? | u8::from(*hour24) << 6 | u8::from(*date) << 7;
                vec![flags, *red, *green, *blue]
            }
            Self::Countdown(action, seconds) => {
                let seconds = within("seconds", *seconds, 0..=3599)?;
                vec![*action as u8, (seconds / 60) as u8, (seconds % 60) as u8]
            }
            Self::Stopwatch(action) => vec![*action as u8],
            Self::Scoreboard(left, right) => {
                let scores = [within("left", *left, 0..=999)?, within("right", *right, 0..=999)?];
                scores.map(u16::to_le_bytes).concat()
            }
            Self::Fill(color) => color.to_vec(),
            Self::Speed(speed) => vec![within("speed", *speed, 0..=100)?],
            Self::Effect { style, speed, colors } => {
                let count = within("the number of colors", colors.len(), 2..=7)? as u8;
                let head = [within("style", *style, 0..=6)?, within("speed", *speed, 0..=100)?, count];
                [&head, colors.as_flattened()].concat()
            }
            Self::Drawing(mode) => vec![*mode as u8],
            Self::Pixels { points, .. } if points.len() > MOST_PIXELS => {
                return Err(EncodeError::Unsafe(Hazard::TooManyPixels));
            }
            Self::Pixels { color, mirror, points } => {
                [&[*mirror as u8][..], color, points.as_flattened()].concat()
            }
            Self::Microphone { style, sensitivity } => {
                vec![within("style", *style, 1..=5)?, within("sensitivity", *sensitivity, 0..=100)?]
            }
            Self::RhythmPose { style, level } => {
                vec![within("frame", *level, 0..=12)?, within("style", *style, 1..=5)?]
            }
            Self::RhythmStop => vec![0, 0],
            Self::Spectrum { style, levels } => [&[within("style", *style, 0..=4)?][..], levels].concat(),
            Self::PlayPresets(slots) | Self::Erase(slots) => {
                [&[within("the number of slots", slots.len(), 1..=18)? as u8], &slots[..]].concat()
            }
            // A closed alarm has been heard to ring, so its days and its buzzer are cleared as well.
            Self::CloseAlarm(slot) => vec![within("slot", *slot, 0..=9)?, 0, 0, 0, 10, 0, 1, 0],
            Self::Schedule { enabled, sound } => vec![u8::from(*enabled) | u8::from(*sound) << 1],
            Self::SetPassword(password) => [&[1][..], &password.0].concat(),
            Self::RemovePassword(password) => [&[0][..], &password.0].concat(),
            Self::VerifyPassword(password) => password.0.to_vec(),
        })
    }
}

/// Local time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DateTime {
    /// The panel counts from 2000; an earlier year is sent as that.
    pub year: u16,
    /// From 1.
    pub month: u8,
    /// From 1.
    pub day: u8,
    /// Monday is 1 and Sunday 7.
    pub weekday: u8,
    /// Hour and minute.
    pub time: TimeOfDay,
    /// 0 to 59.
    pub second: u8,
}

impl DateTime {
    fn encode(self) -> [u8; 7] {
        let year = u8::try_from(self.year.saturating_sub(2000)).unwrap_or(u8::MAX);
        [year, self.month, self.day, self.weekday, self.time.hour, self.time.minute, self.second]
    }
}

/// By the panel's clock.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct TimeOfDay {
    /// 0 to 23.
    pub hour: u8,
    /// 0 to 59.
    pub minute: u8,
}

impl TimeOfDay {
    pub(super) fn encode(self) -> Result<[u8; 2], EncodeError> {
        Ok([within("the hour", self.hour, 0..=23)?, within("the minute", self.minute, 0..=59)?])
    }
}

/// For the countdown and the stopwatch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TimerAction {
    /// Stops at zero.
    Reset = 0,
    /// Runs from the beginning.
    Start = 1,
    /// Holds.
    Pause = 2,
    /// Runs on.
    Resume = 3,
}

/// The vendor calls the drawing mode DIY.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DrawingMode {
    /// Needed before other content shows.
    Leave = 0,
    /// Blanks the panel.
    Enter = 1,
    /// Leaves the picture on screen.
    LeaveKeeping = 2,
    /// Acknowledged, but does not always take over from what is playing.
    EnterKeeping = 3,
}

/// Where the panel repeats each pixel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mirror {
    /// Nowhere.
    None = 0,
    /// Left to right.
    Horizontal = 1,
    /// Top to bottom.
    Vertical = 2,
}

/// Six digits, which `Debug` does not show.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Password([u8; 3]);

impl Password {
    /// `None` unless `digits` is exactly six of them.
    pub fn new(digits: &str) -> Option<Self> {
        let digits: &[u8; 6] = digits.as_bytes().try_into().ok()?;
        let pair = |index: usize| (digits[2 * index] - b'0') * 10 + (digits[2 * index + 1] - b'0');
        digits.iter().all(u8::is_ascii_digit).then(|| Self(std::array::from_fn(pair)))
    }
}

impl fmt::Debug for Password {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("<hidden>")
    }
}
