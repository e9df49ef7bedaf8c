//! Everything that fits in one message.

use std::{fmt, str::FromStr};

use super::{EncodeError, Id, SLOTS, message, within};

/// A message to the panel, other than an upload. Firmware updates are left out on purpose.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Command {
    /// Sets the time and lights the screen. The answer is [`Reply::Info`](super::Reply::Info).
    SetTime {
        /// 0 to 23.
        hour: u8,
        /// 0 to 59.
        minute: u8,
        /// 0 to 59.
        second: u8,
    },
    /// The answer is [`Reply::Versions`](super::Reply::Versions).
    GetVersions,
    /// Switches the screen. Nearly any other command switches it back on.
    Power(bool),
    /// 0 to 100; 0 still glows.
    Brightness(u8),
    /// 0 to 3: counter-clockwise quarter turns on a 32x32. On a 64x16, 1 is upside down.
    Orientation(u8),
    /// Shows a clock face and sets the date, but not the time.
    Clock {
        /// 1 to 9.
        style: u8,
        /// Otherwise 12 hours.
        hour24: bool,
        /// Alternates the time with the date.
        show_date: bool,
        /// The year's last two digits, the month and the day.
        date: [u8; 3],
        /// Monday is 1.
        weekday: u8,
    },
    /// Enters or leaves the mode in which [`Command::Pixels`] draws.
    Diy(DiyMode),
    /// Gets no reply.
    Pixels {
        /// Red, green and blue.
        color: [u8; 3],
        /// `[x, y]` from the top left; at most [`Command::MOST_POINTS`].
        points: Vec<[u8; 2]>,
    },
    /// Erases every slot, and reportedly the settings.
    EraseAll,
    /// Plays these slots in turn. Until each has been uploaded, nothing but uploads may follow.
    List(Vec<u8>),
    /// Empties these slots. It can crash a panel whose list is still being uploaded.
    Delete(Vec<u8>),
    /// Some panels ignore it, and send no reply.
    Countdown {
        /// What to do.
        action: TimerAction,
        /// Up to 99 minutes and 59 seconds.
        seconds: u16,
    },
    /// Some panels ignore it, and send no reply.
    Stopwatch(TimerAction),
    /// Left and right. Some panels ignore it, and send no reply.
    Scoreboard(u16, u16),
    /// Shows a bar for each band. Gets no reply.
    Spectrum {
        /// 0 to 4.
        style: u8,
        /// 0 to 15 each.
        levels: [u8; 11],
    },
    /// Shows one pose of a music animation. Gets no reply.
    Rhythm {
        /// 0 to 7.
        frame: u8,
        /// 0 or 1.
        style: u8,
    },
    /// Makes the panel ask for this password on each connection.
    SetPassword(Password),
    /// Takes the password that is in force.
    RemovePassword(Password),
    /// Unlocks the panel for this connection.
    VerifyPassword(Password),
}

/// What [`Command::Diy`] does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DiyMode {
    /// Goes back to what was shown before.
    Leave = 0,
    /// Starts from black.
    Enter = 1,
    /// The drawing stays.
    LeaveKeeping = 2,
    /// Starts from what is shown.
    EnterKeeping = 3,
}

/// For the countdown and the stopwatch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TimerAction {
    /// Stops at the starting value.
    Reset = 0,
    /// Runs from the starting value.
    Start = 1,
    /// Stops where it is.
    Pause = 2,
    /// Runs on after a pause.
    Resume = 3,
}

/// Four or six digits, parsed from text. `Debug` hides them.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Password([u8; 3]);

impl FromStr for Password {
    type Err = EncodeError;

    fn from_str(digits: &str) -> Result<Self, EncodeError> {
        if !matches!(digits.len(), 4 | 6) || !digits.bytes().all(|digit| digit.is_ascii_digit()) {
            return Err(EncodeError::Password);
        }
        let mut pairs = [0; 3];
        for (pair, [tens, ones]) in pairs.iter_mut().zip(digits.as_bytes().as_chunks().0) {
            *pair = (tens - b'0') * 10 + (ones - b'0');
        }
        Ok(Self(pairs))
    }
}

impl fmt::Debug for Password {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("<hidden>")
    }
}

impl Command {
    /// The points that fit in one 244-byte write.
    pub const MOST_POINTS: usize = 118;

    /// What a reply to this command carries.
    pub fn id(&self) -> Id {
        Id(match self {
            Self::SetTime { .. } => [0x01, 0x80],
            Self::EraseAll => [0x03, 0x80],
            Self::Brightness(_) => [0x04, 0x80],
            Self::GetVersions => [0x05, 0x80],
            Self::Orientation(_) => [0x06, 0x80],
            Self::List(_) => [0x08, 0x80],
            Self::Stopwatch(_) => [0x09, 0x80],
            Self::Scoreboard(..) => [0x0a, 0x80],
            Self::Countdown { .. } => [0x0d, 0x80],
            Self::Delete(_) => [0x02, 0x01],
            Self::Diy(_) => [0x04, 0x01],
            Self::Pixels { .. } => [0x05, 0x01],
            Self::Clock { .. } => [0x06, 0x01],
            Self::Power(_) => [0x07, 0x01],
            Self::Rhythm { .. } => [0x00, 0x02],
            Self::Spectrum { .. } => [0x01, 0x02],
            Self::SetPassword(_) | Self::RemovePassword(_) => [0x04, 0x02],
            Self::VerifyPassword(_) => [0x05, 0x02],
        })
    }

    /// The whole message.
    pub fn encode(&self) -> Result<Vec<u8>, EncodeError> {
        let arguments = match *self {
            Self::SetTime { hour, minute, second } => {
                within("the hour", hour, 0, 23)?;
                within("the minute", minute, 0, 59)?;
                within("the second", second, 0, 59)?;
                vec![hour, minute, second, 0]
            }
            Self::GetVersions | Self::EraseAll => Vec::new(),
            Self::Power(on) => vec![on.into()],
            Self::Brightness(percent) => {
                within("brightness", percent, 0, 100)?;
                vec![percent]
            }
            Self::Orientation(turns) => {
                within("orientation", turns, 0, 3)?;
                vec![turns]
            }
            Self::Clock { style, hour24, show_date, date: [year, month, day], weekday } => {
                within("style", style, 1, 9)?;
                vec![style, hour24.into(), show_date.into(), year, month, day, weekday]
            }
            Self::Diy(mode) => vec![mode as u8],
            Self::Pixels { color, ref points } => {
                within("the number of points", points.len(), 1, Self::MOST_POINTS)?;
                [&[0], &color[..], points.as_flattened()].concat()
            }
            Self::List(ref slots) | Self::Delete(ref slots) => {
                let (first, last) = (usize::from(*SLOTS.start()), usize::from(*SLOTS.end()));
                within("the number of slots", slots.len(), 1, SLOTS.len())?;
                slots.iter().try_for_each(|&slot| within("a slot", slot, first, last))?;
                [&(slots.len() as u16).to_le_bytes(), &slots[..]].concat()
            }
            Self::Countdown { action, seconds } => {
                within("seconds", seconds, 0, 5999)?;
                vec![action as u8, (seconds / 60) as u8, (seconds % 60) as u8]
            }
            Self::Stopwatch(action) => vec![action as u8],
            Self::Scoreboard(left, right) => [left.to_le_bytes(), right.to_le_bytes()].concat(),
            Self::Spectrum { style, levels } => {
                within("style", style, 0, 4)?;
                levels.iter().try_for_each(|&level| within("a level", level, 0, 15))?;
                [&[style], &levels[..]].concat()
            }
            Self::Rhythm { frame, style } => {
                within("frame", frame, 0, 7)?;
                within("style", style, 0, 1)?;
                vec![frame, style]
            }
            Self::SetPassword(Password([a, b, c])) => vec![1, a, b, c],
            Self::RemovePassword(Password([a, b, c])) => vec![0, a, b, c],
            Self::VerifyPassword(Password(pairs)) => pairs.to_vec(),
        };
        Ok(message(self.id(), &arguments))
    }
}
