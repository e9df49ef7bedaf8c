//! Transfers in blocks, each of which the panel must answer before the next is sent.

use std::ops::RangeInclusive;

use super::{EncodeError, Opcode, Reply, TimeOfDay, message, within};

/// The most payload bytes in one block.
pub const BLOCK: usize = 4096;

/// The slots that [`Command::PlayCarousel`](super::Command::PlayCarousel) plays.
pub const CAROUSEL_SLOTS: RangeInclusive<u8> = 0..=11;

/// The slots that [`Command::PlayPresets`](super::Command::PlayPresets) plays.
pub const PRESET_SLOTS: RangeInclusive<u8> = 14..=19;

/// What a payload holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Media {
    /// A GIF file.
    Gif = 1,
    /// A truecolour PNG file. Raw RGB works outside alarms and schedules, but can leave a stray pixel.
    Image = 2,
    /// An encoded [`Text`](super::Text).
    Text = 3,
}

/// Where a payload goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Upload {
    /// A PNG or raw RGB frame for the drawing mode. The only upload that is known not to write flash.
    Frame,
    /// Shown at once.
    Show(Media),
    /// Kept for later.
    Slot {
        /// What it is.
        media: Media,
        /// One of [`CAROUSEL_SLOTS`] or [`PRESET_SLOTS`].
        slot: u8,
        /// How long its turn lasts.
        seconds: u16,
    },
    /// Shown when the alarm rings.
    Alarm(Media, Alarm),
    /// Shown during the entry's hours.
    Schedule(Media, ScheduleEntry),
}

/// Days of the week: bit 0 is Monday and bit 6 Sunday.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Week(pub u8);

impl Week {
    /// On the wire the days move up to make room for an "enabled" bit.
    fn encode(self) -> u8 {
        self.0 << 1 | 1
    }
}

/// When an alarm rings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Alarm {
    /// 0 to 9.
    pub slot: u8,
    /// Without any, it rings once.
    pub days: Week,
    /// When it starts.
    pub time: TimeOfDay,
    /// How long it lasts.
    pub seconds: u16,
    /// Whether it sounds.
    pub buzzer: bool,
}

/// When an entry of the schedule shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ScheduleEntry {
    /// From 0.
    pub index: u8,
    /// On which days.
    pub days: Week,
    /// The first minute.
    pub from: TimeOfDay,
    /// The last minute, which is included.
    pub to: TimeOfDay,
}

/// What the answer to a block means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Progress {
    /// Send the next block.
    Next,
    /// The panel has all of it. After the first of several blocks: it had this payload already.
    Complete,
    /// The panel is out of storage.
    NoSpace,
    /// Usually a block came too early; the whole upload may be tried again.
    Refused,
}

impl Upload {
    /// What the replies will carry.
    pub fn opcode(self) -> Opcode {
        Opcode(match self {
            Self::Frame => [0x00, 0x00],
            Self::Show(media) | Self::Slot { media, .. } => [media as u8, 0x00],
            Self::Alarm(..) => [0x00, 0x80],
            Self::Schedule(..) => [0x05, 0x80],
        })
    }

    /// What the payload holds; `None` for a frame.
    pub fn media(self) -> Option<Media> {
        match self {
            Self::Frame => None,
            Self::Show(media)
            | Self::Slot { media, .. }
            | Self::Alarm(media, _)
            | Self::Schedule(media, _) => Some(media),
        }
    }

    /// One message for each [`BLOCK`] of `payload`.
    pub fn blocks(self, payload: &[u8]) -> Result<Vec<Vec<u8>>, EncodeError> {
        let length = within("the payload's length", payload.len(), 1..=u32::MAX as usize)? as u32;
        let (head, tail) = self.head_and_tail()?;
        let checksum = crc32fast::hash(payload).to_le_bytes();
        let trailer = tail.map(|tail| [&checksum[..], &tail].concat()).unwrap_or_default();
        let block = |(index, data): (usize, &[u8])| {
            let continued = if index == 0 { 0 } else { 2 };
            message(self.opcode(), &[&head, &[continued], &length.to_le_bytes(), &trailer, data])
        };
        Ok(payload.chunks(BLOCK).enumerate().map(block).collect())
    }

    /// What comes before the continuation flag, and what after the checksum; a frame has no checksum.
    fn head_and_tail(self) -> Result<(Vec<u8>, Option<[u8; 3]>), EncodeError> {
        Ok(match self {
            Self::Frame => (Vec::new(), None),
            Self::Show(Media::Text) => (Vec::new(), Some([0, 0, 12])),
            Self::Show(_) => (Vec::new(), Some([5, 0, 13])),
            Self::Slot { slot, seconds, .. } => {
                let [low, high] = seconds.to_le_bytes();
                let slot = if PRESET_SLOTS.contains(&slot) { slot } else { within("slot", slot, 0..=11)? };
                (Vec::new(), Some([low, high, slot]))
            }
            Self::Alarm(media, Alarm { slot, days, time, seconds, buzzer }) => {
                let slot = within("slot", slot, 0..=9)?;
                let kind = [media as u8, u8::from(buzzer)];
                let head = [[slot, days.encode()], time.encode()?, seconds.to_le_bytes(), kind];
                (head.concat(), Some([0, 0, slot + 20]))
            }
            Self::Schedule(media, ScheduleEntry { index, days, from, to }) => {
                let index = within("the entry's index", index, 0..=225)?;
                let head = [&[index, days.encode()][..], &from.encode()?, &to.encode()?, &[media as u8]];
                (head.concat(), Some([0, 0, index + 30]))
            }
        })
    }

    /// Reads a reply to a block, which is the `last` one or not. `None` for a reply that cannot be
    /// this block's, such as a repeat of the one before.
    pub fn progress(self, reply: Reply, last: bool) -> Option<Progress> {
        match (self, reply.status_of(self.opcode())?) {
            (Self::Frame, 2) => (!last).then_some(Progress::Next),
            (Self::Frame, 0 | 1) => last.then_some(Progress::Complete),
            (Self::Frame, _) => Some(Progress::Refused),
            (Self::Alarm(..), 1) if last => Some(Progress::Complete),
            (_, 1) => (!last).then_some(Progress::Next),
            (_, 3) => Some(Progress::Complete),
            (Self::Show(_) | Self::Slot { .. }, 2) => Some(Progress::NoSpace),
            _ => Some(Progress::Refused),
        }
    }
}

/// The messages of a firmware update, as read from the vendor's app. Nobody has tried them on a panel.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FirmwareUpdate {
    /// Goes first.
    pub announcement: Vec<u8>,
    /// Each goes once the message before it has been accepted.
    pub blocks: Vec<Vec<u8>>,
}

impl FirmwareUpdate {
    /// Of the blocks and their replies.
    pub const OPCODE: Opcode = Opcode([0x01, 0xc0]);

    /// The meaning of `ota_type` is not known.
    pub fn new(image: &[u8], ota_type: u8) -> Result<Self, EncodeError> {
        within("the firmware's length in bytes", image.len(), 1..=usize::from(u8::MAX) * BLOCK)?;
        let summary = |data: &[u8]| [crc32fast::hash(data), data.len() as u32].map(u32::to_le_bytes).concat();
        let block = |(data, index): (&[u8], u8)| message(Self::OPCODE, &[&[index], &summary(data), data]);
        let blocks: Vec<_> = image.chunks(BLOCK).zip(0..=u8::MAX).map(block).collect();
        let announcement = message(Opcode([ota_type, 0xc0]), &[&[blocks.len() as u8], &summary(image)]);
        Ok(Self { announcement, blocks })
    }

    /// Whether `reply` accepts the announcement. Any other reply refuses it.
    pub fn accepts(reply: Reply) -> bool {
        matches!(reply, Reply::Status(Opcode([0x00 | 0x02, 0x80]), 1))
    }

    /// Reads a reply to a block; `None` for a reply to something else.
    pub fn progress(reply: Reply) -> Option<Progress> {
        Some(match reply.status_of(Self::OPCODE)? {
            1 => Progress::Next,
            3 => Progress::Complete,
            _ => Progress::Refused,
        })
    }
}
