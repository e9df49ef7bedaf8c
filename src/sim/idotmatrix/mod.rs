//! An iDotMatrix panel. It reads the wire by its own rules, not with the encoder's.

mod commands;
mod glyphs;
mod media;
mod scene;
mod uploads;

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use aes::Aes128;
use aes::cipher::{Array, BlockCipherDecrypt, KeyInit};
use tokio::time::Instant;

use self::scene::{Appointment, Scene, Stopwatch, WallClock};
use self::uploads::{Stored, Transfer, Update};
use super::{Device, Reaction, RefusedWrites};
use crate::link::{Advertisement, Characteristic, Endpoint, LinkError, Peer};
use crate::protocol::idotmatrix::{Hazard, LOCATE_KEY};
use crate::render::{Frame, Rgb, Rotation, Size};

const FEE9_WRITE: u128 = 0xd44b_c439_abfd_45a2_b575_9254_1612_9600;
const UPDATE_WRITE: Endpoint = Endpoint::short(0xae01);
const UPDATE_NOTIFY: Endpoint = Endpoint::short(0xae02);
const REPLY_DELAY: Duration = Duration::from_millis(30);
/// A block, and the longest header.
const MAX_MESSAGE_LEN: usize = 4096 + 24;
/// An unacknowledged write that follows another sooner than this is lost.
const SAFE_GAP: Duration = Duration::from_millis(20);
const LOCATE_FLASH: Duration = Duration::from_secs(2);

/// How one panel differs from the next.
#[derive(Clone, Debug)]
pub struct Model {
    /// What follows the company id; `None` as when the link was up before the host looked.
    pub manufacturer_data: Option<Vec<u8>>,
    pub screen_type: u8,
    /// It has the FEE9 service in place of FA, and no update service.
    pub fee9: bool,
    pub max_write: usize,
    pub info_on_time: bool,
    pub info_on_request: bool,
    /// Opcodes that it carries out without a reply.
    pub unanswered: Vec<[u8; 2]>,
    /// Bytes, for one upload.
    pub storage: usize,
    /// Until it is reset.
    pub refuses_uploads: bool,
    /// It answers nothing until it is unplugged.
    pub stalled: bool,
    /// It carries out everything, and answers nothing.
    pub silent: bool,
    pub refused_writes: RefusedWrites,
    /// The status that ends an upload which has worked, in place of the usual one.
    pub final_status: Option<u8>,
    /// The opcodes of the uploads that it acknowledges and does not show.
    pub ignored_uploads: Vec<[u8; 2]>,
    /// It acknowledges a PNG, and shows black.
    pub shows_no_png: bool,
    /// It is the emulator for WLED: it answers the time with a plain ACK, takes an impossible
    /// brightness for 100%, and enters the drawing mode when told to leave it and keep the picture.
    pub emulator: bool,
}

/// What survives a power cut.
#[derive(Default)]
struct Flash {
    /// What the panel starts with.
    scene: Scene,
    /// Percent below full brightness.
    dimming: u8,
    flipped: bool,
    joint_mode: Option<u8>,
    /// The first minute, the minute after the last, and the brightness.
    eco: Option<(u16, u16, u8)>,
    screen_timeout: u8,
    password: Option<[u8; 3]>,
    slots: BTreeMap<u8, Stored>,
    /// The last GIF that was shown at once.
    latest_gif: Option<Stored>,
    alarms: BTreeMap<u8, Appointment>,
    schedule: BTreeMap<u8, Appointment>,
    schedule_on: bool,
}

/// When things happened lately.
#[derive(Default)]
struct Rate(VecDeque<Instant>);

impl Rate {
    /// Notes one more, and returns how many there were within `window`.
    fn count(&mut self, window: Duration) -> usize {
        self.0.retain(|then| then.elapsed() < window);
        self.0.push_back(Instant::now());
        self.0.len()
    }
}

/// What a power cut loses.
#[derive(Default)]
struct Memory {
    off: bool,
    scene: Scene,
    scene_since: Option<Instant>,
    /// The picture of the drawing mode, which hides the scene.
    drawing: Option<Frame>,
    /// Whether it has been in the drawing mode since it started.
    has_drawn: bool,
    clock: Option<WallClock>,
    countdown: (Duration, Stopwatch),
    stopwatch: Stopwatch,
    located: Option<Instant>,
    gifs: Rate,
    frames: Rate,
    pixel_commands: Rate,
}

/// What ends with a connection.
#[derive(Default)]
struct Connection {
    unlocked: bool,
    inbox: Vec<u8>,
    last_write: Option<Instant>,
    transfer: Option<Transfer>,
    update: Option<Update>,
}

pub struct Panel {
    pub model: Model,
    size: Size,
    flash: Flash,
    memory: Memory,
    connection: Connection,
    /// Changes with an update.
    build: String,
}

impl Panel {
    pub fn new(size: Size) -> Self {
        // The shape byte, then the product id.
        let (screen_type, product) = match (size.width, size.height) {
            (16, 16) => (1, 3),
            (32, 8) => (2, 6),
            (32, 32) => (3, 4),
            (64, 64) => (4, 5),
            (48, 24) => (6, 22),
            (32, 16) => (7, 21),
            (64, 16) => (11, 0),
            (64, 8) => (0x82, 0),
            _ => (0, 0),
        };
        let model = Model {
            manufacturer_data: Some(vec![0x00, 0x70, screen_type, 4, 10, 0, 1, product]),
            screen_type,
            fee9: false,
            max_write: 512,
            info_on_time: true,
            info_on_request: true,
            unanswered: Vec::new(),
            storage: 1 << 20,
            refuses_uploads: false,
            stalled: false,
            silent: false,
            refused_writes: RefusedWrites::default(),
            final_status: None,
            ignored_uploads: Vec::new(),
            shows_no_png: false,
            emulator: false,
        };
        let (flash, memory, connection) = Default::default();
        Self { model, size, flash, memory, connection, build: "TR2306R007-10".into() }
    }

    /// Where it takes commands, and where it answers.
    fn endpoints(&self) -> [Endpoint; 2] {
        if self.model.fee9 {
            [FEE9_WRITE, FEE9_WRITE + 1].map(Endpoint)
        } else {
            [0xfa02, 0xfa03].map(Endpoint::short)
        }
    }

    fn answer(&self, opcode: [u8; 2], status: u8, out: &mut Reaction) {
        if !self.model.silent && !self.model.unanswered.contains(&opcode) {
            out.reply(self.endpoints()[1], [5, 0, opcode[0], opcode[1], status]);
        }
    }

    fn locked(&self) -> bool {
        self.flash.password.is_some() && !self.connection.unlocked
    }

    fn play(&mut self, scene: Scene) {
        (self.memory.scene, self.memory.scene_since) = (scene, Some(Instant::now()));
    }

    fn play_and_save(&mut self, scene: Scene, out: &mut Reaction) {
        out.flash_writes += 1;
        self.flash.scene = scene.clone();
        self.play(scene);
    }

    fn suffer(&mut self, hazard: Hazard, out: &mut Reaction) {
        out.hazard(hazard.to_string());
        match hazard {
            Hazard::TooManyPixels | Hazard::GifFlood => self.model.stalled = true,
            Hazard::WrongGlyphCount | Hazard::GifAfterDrawing => {
                self.power_cycle();
                out.disconnect = true;
            }
            Hazard::FrameFlood => out.disconnect = true,
            Hazard::AbandonedGif => self.play(Scene::Blank),
            Hazard::IrregularGif | Hazard::IrregularPng => {}
        }
    }

    /// Takes the first whole message out of the inbox.
    fn next_message(&mut self) -> Option<Vec<u8>> {
        let inbox = &mut self.connection.inbox;
        let length = match **inbox {
            [0x21, 0x00, 0x01, 0x02, ..] => 21,
            [low, high, _, 0x00..=0x02 | 0x80 | 0xc0, ..] => usize::from(u16::from_le_bytes([low, high])),
            [_, _, _, _, ..] => 0,
            _ => return None,
        };
        if !(4..=MAX_MESSAGE_LEN).contains(&length) {
            inbox.clear();
            return None;
        }
        (inbox.len() >= length).then(|| inbox.drain(..length).collect())
    }
}

fn is_locate(bytes: &[u8]) -> bool {
    <[u8; 16]>::try_from(bytes).is_ok_and(|bytes| {
        let mut block = Array::from(bytes);
        Aes128::new(&Array::from(LOCATE_KEY)).decrypt_block(&mut block);
        block.starts_with(b"\x06LOCATE")
    })
}

impl Device for Panel {
    fn peer(&self) -> Option<Peer> {
        let [write, notify] = self.endpoints();
        let control = Endpoint::short(if self.model.fee9 { 0xfee9 } else { 0x00fa });
        let update = Endpoint::short(0xae00);
        let table = [
            (update, UPDATE_WRITE, false),
            (update, UPDATE_NOTIFY, true),
            (control, write, false),
            (control, notify, true),
        ];
        let offered = table.into_iter().filter(|&(service, ..)| service == control || !self.model.fee9);
        let advertisement = self.model.manufacturer_data.clone().map(|data| Advertisement {
            name: Some("IDM-000001".into()),
            manufacturer_data: [(0x5254, data)].into(),
            ..Advertisement::default()
        });
        Some(Peer {
            advertisement: advertisement.unwrap_or_default(),
            characteristics: offered
                .map(|(service, endpoint, notifies)| Characteristic { service, endpoint, notifies })
                .collect(),
            max_write: self.model.max_write,
            ..Peer::default()
        })
    }

    fn connected(&mut self) {
        self.connection = Connection::default();
        if let Some(drawing) = &mut self.memory.drawing {
            // The picture is lost, but not always the mode.
            *drawing = Frame::black(self.size);
        }
    }

    fn write(
        &mut self,
        endpoint: Endpoint,
        bytes: &[u8],
        with_response: bool,
        out: &mut Reaction,
    ) -> Result<(), LinkError> {
        const WRITE_NOT_PERMITTED: u8 = 0x03;
        let updating = endpoint == UPDATE_WRITE && !self.model.fee9 && !with_response;
        if endpoint != self.endpoints()[0] && !updating {
            return Err(LinkError::Refused(WRITE_NOT_PERMITTED));
        }
        if !self.model.refused_writes.takes(bytes, with_response)? {
            return Ok(());
        }
        let hasty =
            self.connection.last_write.replace(Instant::now()).is_some_and(|last| last.elapsed() < SAFE_GAP);
        if self.model.stalled || (hasty && !with_response && !self.connection.inbox.is_empty()) {
            return Ok(());
        }
        if self.connection.inbox.is_empty() && is_locate(bytes) {
            self.memory.located = Some(Instant::now());
            return Ok(());
        }
        out.delay = REPLY_DELAY;
        self.connection.inbox.extend(bytes);
        while let Some(message) = self.next_message() {
            let [_, _, command, group, body @ ..] = message.as_slice() else { continue };
            match [*command, *group] {
                opcode if updating => self.update(opcode, body, out),
                opcode @ ([0..=3, 0x00] | [0x05, 0x80]) => self.block(opcode, body, out),
                opcode @ [0x00, 0x80] if body.len() > 8 => self.block(opcode, body, out),
                opcode => self.command(opcode, body, out),
            }
        }
        Ok(())
    }

    fn read(&mut self, endpoint: Endpoint, descriptor: Option<Endpoint>) -> Option<Vec<u8>> {
        let described = endpoint == Endpoint::short(0xfa02) && descriptor == Some(Endpoint::short(0x2901));
        described.then(|| format!("{}\0", self.build).into_bytes())
    }

    fn power_cycle(&mut self) {
        (self.memory, self.connection) = Default::default();
        self.model.stalled = false;
        self.play(self.flash.scene.clone());
    }

    fn screen(&self) -> Frame {
        let frame = if self.memory.off {
            Frame::black(self.size)
        } else if self.memory.located.is_some_and(|located| located.elapsed() < LOCATE_FLASH) {
            Frame::filled(self.size, Rgb::WHITE)
        } else {
            self.dimmed_by_eco(self.picture())
        };
        frame.rotated(if self.flash.flipped { Rotation::Half } else { Rotation::None })
    }
}

#[cfg(test)]
impl Panel {
    pub fn joint_mode(&self) -> Option<u8> {
        self.flash.joint_mode
    }

    /// Percent.
    pub fn brightness(&self) -> u8 {
        100 - self.flash.dimming
    }

    pub fn slots(&self) -> Vec<u8> {
        self.flash.slots.keys().copied().collect()
    }

    pub fn protect(&mut self, pairs: [u8; 3]) {
        self.flash.password = Some(pairs);
    }
}
