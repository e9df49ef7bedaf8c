//! An iPixel Color panel.

mod files;
mod screen;
mod storage;
#[cfg(test)]
mod tests;
mod text;

use std::time::Duration;

use tokio::time::Instant;

use self::screen::{Mode, Timer};
use self::storage::Storage;
use super::{Device, Reaction, RefusedWrites};
use crate::link::{Advertisement, Characteristic, Endpoint, LinkError, Peer};
use crate::protocol::ipixel::PanelType;
use crate::render::{Frame, Rgb, Rotation, Size};

const SERVICE: Endpoint = Endpoint::short(0x00fa);
const WRITE: Endpoint = Endpoint::short(0xfa02);
const NOTIFY: Endpoint = Endpoint::short(0xfa03);
const SQUARE_32: u8 = 0x81;
const WIDE_64X16: u8 = 0x83;
const WIDE_64X20: u8 = 0x85;
const ERASE_ALL: [u8; 2] = [0x03, 0x80];
const MAX_MESSAGE_LEN: usize = 15 + 12_288;
/// A write without response that follows another sooner than this can be lost.
const SAFE_GAP: Duration = Duration::from_millis(20);

/// What decides which content a panel survives.
#[derive(Clone, Copy)]
pub struct Model {
    pub code: u8,
    pub size: Size,
    pub mcu: [u8; 2],
}

/// Ways in which real panels have let their owners down.
#[derive(Default)]
pub struct Quirks {
    /// So many of the next requests for its size get no answer.
    pub missed_info_requests: u32,
    /// So many of the next uploads arrive with a bad checksum.
    pub corrupt_uploads: u32,
    pub memory_full: bool,
    /// It acts on commands, and answers none.
    pub silent: bool,
    /// It restarts at any message but the one that erases all slots, and at so many of those too.
    pub boot_loop: Option<u32>,
    /// How long each answer takes.
    pub delay: Duration,
    /// The ids of the messages that it carries out without an answer.
    pub unanswered: Vec<[u8; 2]>,
    /// It advertises no manufacturer data.
    pub anonymous: bool,
    pub refused_writes: RefusedWrites,
    /// The status that ends an upload which has worked, in place of the usual one.
    pub final_status: Option<u8>,
    /// It acknowledges a PNG, and shows black.
    pub shows_no_png: bool,
    /// It acknowledges an upload to slot 0, and does not show it.
    pub ignores_slot_0: bool,
}

pub struct Panel {
    pub model: Model,
    pub quirks: Quirks,
    pub brightness: u8,
    pub password: Option<[u8; 3]>,
    unlocked: bool,
    inbox: Vec<u8>,
    last_write: Option<Instant>,
    /// The windows of a live frame so far.
    live_frame: Vec<u8>,
    last_answer: Vec<u8>,
    storage: Storage,
    mode: Mode,
    /// When `mode` began.
    since: Instant,
    lit: bool,
    orientation: u8,
    /// The time of day.
    clock: Timer,
    month: u8,
}

impl Panel {
    /// A size that no panel has gets a type that no driver knows.
    pub fn new(size: Size) -> Self {
        let code = PanelType::of_size(size.width, size.height).map_or(0xff, |kind| kind.0);
        let mcu = match code {
            SQUARE_32 => [11, 3],
            WIDE_64X20 => [15, 22],
            // Not the 14.02 of the captures, which lacks the timers and the scoreboard.
            _ => [14, 3],
        };
        Self {
            model: Model { code, size, mcu },
            quirks: Quirks::default(),
            brightness: 100,
            password: None,
            unlocked: false,
            inbox: Vec::new(),
            last_write: None,
            live_frame: Vec::new(),
            last_answer: Vec::new(),
            storage: Storage::default(),
            mode: Mode::Stored,
            since: Instant::now(),
            lit: true,
            orientation: 0,
            clock: Timer::running_from(8 * 3600),
            month: 0,
        }
    }

    #[cfg(test)]
    pub fn filled_slots(&self) -> Vec<u8> {
        self.storage.slots.keys().copied().collect()
    }

    fn enter(&mut self, mode: Mode) {
        (self.mode, self.since, self.lit) = (mode, Instant::now(), true);
    }

    /// Returns what follows the id in the answer.
    fn take(&mut self, id: [u8; 2], arguments: &[u8], out: &mut Reaction) -> Option<Vec<u8>> {
        let is_upload = matches!(id, [0x02 | 0x03, 0x00] | [0x00, 0x01]);
        if !is_upload && id != ERASE_ALL && self.storage.is_loading() {
            out.hazard("a command without a slot while a program was loading");
        }
        let status = match (id, arguments) {
            ([_, 0xc0] | [0xaa, 0x55], _) => {
                out.hazard("the start of a firmware update");
                return None;
            }
            ([0x01, 0x80], &[hour, minute, second, _]) => return self.set_time(hour, minute, second),
            ([0x05, 0x80], []) => {
                let radio = if self.model.code == SQUARE_32 { [7, 2] } else { [7, 4] };
                return Some([self.model.mcu, radio].concat());
            }
            ([0x05, 0x02], &[a, b, c]) => {
                self.unlocked = self.password.is_none_or(|password| password == [a, b, c]);
                self.unlocked.into()
            }
            _ if self.password.is_some() && !self.unlocked && self.quirks.boot_loop.is_none() => 0,
            // The open firmware lists none of these uploads.
            _ if is_upload && self.model.mcu[0] >= 99 => return None,
            _ if is_upload => self.upload(id, arguments, out),
            ([0x00, 0x00], _) => self.take_live_frame(arguments),
            _ if self.draw(id, arguments, out) => return None,
            _ => self.set(id, arguments, out).into(),
        };
        Some(vec![status])
    }

    fn set_time(&mut self, hour: u8, minute: u8, second: u8) -> Option<Vec<u8>> {
        if let Some(left) = self.quirks.missed_info_requests.checked_sub(1) {
            self.quirks.missed_info_requests = left;
            return None;
        }
        self.clock = Timer::running_from((u64::from(hour) * 60 + u64::from(minute)) * 60 + u64::from(second));
        self.lit = true;
        let mut info =
            vec![self.model.code, minute, second, 0, self.month, 1, self.password.is_some().into()];
        info.extend((self.model.code == SQUARE_32).then_some(1));
        Some(info)
    }

    /// The commands that are acknowledged. False refuses.
    fn set(&mut self, id: [u8; 2], arguments: &[u8], out: &mut Reaction) -> bool {
        match (id, arguments) {
            ([0x07, 0x01], &[on @ 0..=1]) => self.lit = on == 1,
            ([0x04, 0x80], &[percent @ 0..=100]) => (self.brightness, self.lit) = (percent, true),
            ([0x06, 0x80], &[turns @ 0..=3]) => (self.orientation, self.lit) = (turns, true),
            ([0x06, 0x01], [0, _, _, _, _, _, _]) => {}
            ([0x06, 0x01], &[style @ 1..=9, hour24, date, _, month, day, _]) => {
                self.month = month;
                self.enter(Mode::Clock {
                    style,
                    hour24: hour24 == 1,
                    date: (date == 1).then_some([month, day]),
                });
            }
            ([0x04, 0x01], [0]) => self.enter(Mode::Stored),
            ([0x04, 0x01], [1]) => self.enter(Mode::Drawing(Frame::black(self.model.size))),
            ([0x04, 0x01], [2]) => self.enter(Mode::Still(self.upright())),
            ([0x04, 0x01], [3]) => self.enter(Mode::Drawing(self.upright())),
            ([0x04, 0x02], &[enable @ 0..=1, a, b, c]) => {
                if enable == 0 && self.password.is_some_and(|password| password != [a, b, c]) {
                    return false;
                }
                (self.password, self.unlocked) = ((enable == 1).then_some([a, b, c]), true);
                out.flash_writes += 1;
            }
            (ERASE_ALL, []) => {
                (self.storage, self.quirks.boot_loop) = (Storage::default(), None);
                (self.brightness, self.orientation) = (100, 0);
                self.enter(Mode::Stored);
                out.flash_writes += 1;
            }
            ([0x08, 0x80] | [0x02, 0x01], [low, high, slots @ ..])
                if usize::from(u16::from_le_bytes([*low, *high])) == slots.len() =>
            {
                if id == [0x08, 0x80] {
                    self.storage.play(slots);
                    self.enter(Mode::Stored);
                } else {
                    self.storage.delete(slots, out);
                }
            }
            _ => return false,
        }
        true
    }

    /// The commands that get no answer. False for any other.
    fn draw(&mut self, id: [u8; 2], arguments: &[u8], out: &mut Reaction) -> bool {
        let mode = match (id, arguments) {
            ([0x09 | 0x0a | 0x0d, 0x80], _) if (self.model.code, self.model.mcu) == (WIDE_64X16, [14, 2]) => {
                return true;
            }
            ([0x05, 0x01], &[_, r, g, b, ref points @ ..]) => {
                let mut frame = match &self.mode {
                    Mode::Drawing(frame) => frame.clone(),
                    _ => Frame::black(self.model.size),
                };
                for &[x, y] in points.as_chunks().0 {
                    if u16::from(x) >= self.model.size.width || u16::from(y) >= self.model.size.height {
                        out.hazard("a pixel outside the panel");
                    }
                    frame.set(x.into(), y.into(), Rgb([r, g, b]));
                }
                Mode::Drawing(frame)
            }
            ([0x0d, 0x80], &[action, minutes, seconds]) => match (&self.mode, action) {
                (&Mode::Countdown(total, timer), 2 | 3) => Mode::Countdown(total, timer.after(action)),
                _ => Mode::Countdown(u64::from(minutes) * 60 + u64::from(seconds), Timer::ZERO.after(action)),
            },
            ([0x09, 0x80], &[action]) => match self.mode {
                Mode::Stopwatch(timer) => Mode::Stopwatch(timer.after(action)),
                _ => Mode::Stopwatch(Timer::ZERO.after(action)),
            },
            ([0x0a, 0x80], &[a, b, c, d]) => {
                Mode::Scores(u16::from_le_bytes([a, b]), u16::from_le_bytes([c, d]))
            }
            ([0x01, 0x02], [style, levels @ ..]) if levels.len() == 11 => {
                Mode::Still(screen::spectrum(self.model.size, *style, levels))
            }
            ([0x00, 0x02], &[pose, style]) => Mode::Still(screen::rhythm(self.model.size, pose, style)),
            _ => return false,
        };
        self.enter(mode);
        true
    }
}

impl Device for Panel {
    fn peer(&self) -> Option<Peer> {
        let characteristic =
            |endpoint| Characteristic { service: SERVICE, endpoint, notifies: endpoint == NOTIFY };
        Some(Peer {
            advertisement: Advertisement {
                name: Some("LED_BLE_00000002".into()),
                manufacturer_data: (!self.quirks.anonymous)
                    .then(|| (0x5254, vec![0, 0x72, 0, 7, 4, 0, self.model.code]))
                    .into_iter()
                    .collect(),
                services: Vec::new(),
                rssi: Some(-58),
            },
            characteristics: [WRITE, NOTIFY].map(characteristic).into(),
            max_write: 512,
            ..Peer::default()
        })
    }

    fn connected(&mut self) {
        self.inbox.clear();
        self.storage.interrupt();
        self.unlocked = false;
        self.enter(Mode::Stored);
    }

    fn write(
        &mut self,
        endpoint: Endpoint,
        bytes: &[u8],
        with_response: bool,
        out: &mut Reaction,
    ) -> Result<(), LinkError> {
        if endpoint != WRITE {
            return Err(LinkError::Refused(0x03));
        }
        if bytes.len() > 512 {
            return Err(LinkError::Refused(0x0d));
        }
        if !self.quirks.refused_writes.takes(bytes, with_response)? {
            return Ok(());
        }
        let hasty = self.last_write.replace(Instant::now()).is_some_and(|last| last.elapsed() < SAFE_GAP);
        if hasty && !with_response && !self.inbox.is_empty() {
            out.hazard("writes without response and without a pause, which lose data");
        }
        self.inbox.extend(bytes);
        while let [low, high, first, second, ..] = self.inbox[..] {
            let (length, id) = (usize::from(u16::from_le_bytes([low, high])), [first, second]);
            if !(4..=MAX_MESSAGE_LEN).contains(&length) {
                self.inbox.clear();
                break;
            }
            if self.inbox.len() < length {
                break;
            }
            let message: Vec<u8> = self.inbox.drain(..length).collect();
            if let Some(misses) =
                self.quirks.boot_loop.as_mut().filter(|misses| **misses > 0 || id != ERASE_ALL)
            {
                *misses = misses.saturating_sub((id == ERASE_ALL).into());
                out.disconnect = true;
                break;
            }
            let answers = !self.quirks.silent && !self.quirks.unanswered.contains(&id);
            if let Some(answer) = self.take(id, &message[4..], out).filter(|_| answers) {
                self.last_answer = [&[answer.len() as u8 + 4, 0], &id, &answer[..]].concat();
                out.reply(NOTIFY, self.last_answer.clone());
                out.delay = self.quirks.delay;
            }
        }
        Ok(())
    }

    /// A panel tells the host of no button, so this stands for a stray repeat of its last answer.
    fn press(&mut self, _button: u8, out: &mut Reaction) {
        out.reply(NOTIFY, self.last_answer.clone());
    }

    fn power_cycle(&mut self) {
        self.storage.power_cycle();
        (self.clock, self.month) = (Timer::running_from(8 * 3600), 0);
        self.enter(Mode::Stored);
    }

    fn screen(&self) -> Frame {
        if !self.lit {
            return Frame::black(self.model.size);
        }
        let square = self.model.size.width == self.model.size.height;
        self.upright().rotated(match self.orientation {
            0 => Rotation::None,
            1 if square => Rotation::ThreeQuarters,
            3 if square => Rotation::Quarter,
            _ => Rotation::Half,
        })
    }
}
