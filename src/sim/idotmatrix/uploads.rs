//! What the panel does with the blocks of an upload or a firmware update.

use std::time::Duration;

use tokio::time::Instant;

use super::scene::{Appointment, Scene};
use super::{Panel, REPLY_DELAY, UPDATE_NOTIFY, glyphs, media};
use crate::protocol::idotmatrix::Hazard;
use crate::render::{Frame, Picture, Size};
use crate::sim::Reaction;

const FRAME: [u8; 2] = [0x00, 0x00];
const GIF: [u8; 2] = [0x01, 0x00];
const ALARM: [u8; 2] = [0x00, 0x80];
const SCHEDULE: [u8; 2] = [0x05, 0x80];
const NOT_READY: u8 = 0;
const NEXT: u8 = 1;
const NO_SPACE: u8 = 2;
const COMPLETE: u8 = 3;
const MAX_FRAMES_A_SECOND: usize = 20;
const MAX_GIFS_A_MINUTE: usize = 5;

/// What every block of one upload repeats.
#[derive(Clone, PartialEq)]
struct Header {
    opcode: [u8; 2],
    /// An alarm's or a schedule entry's times.
    times: Vec<u8>,
    length: usize,
    checksum: u32,
    seconds: u16,
    slot: u8,
}

pub struct Transfer {
    header: Header,
    payload: Vec<u8>,
    /// When the last block's reply goes out.
    ready_at: Instant,
}

#[derive(Clone)]
pub struct Stored {
    pub scene: Scene,
    pub seconds: u16,
    checksum: u32,
}

pub struct Update {
    blocks: u8,
    checksum: u32,
    length: usize,
    image: Vec<u8>,
}

fn take_u32(bytes: &mut &[u8]) -> Option<u32> {
    bytes.split_off(..4)?.try_into().ok().map(u32::from_le_bytes)
}

/// The header, whether this is the first block, and its data.
fn parse(opcode: [u8; 2], mut body: &[u8]) -> Option<(Header, bool, &[u8])> {
    let times = match opcode {
        ALARM => 8,
        SCHEDULE => 7,
        _ => 0,
    };
    let times = body.split_off(..times)?.to_vec();
    let first = *body.split_off_first()? == 0;
    let length = take_u32(&mut body)? as usize;
    let mut header = Header { opcode, times, length, checksum: 0, seconds: 0, slot: 0 };
    if opcode != FRAME {
        header.checksum = take_u32(&mut body)?;
        let &[low, high, slot] = body.split_off(..3)? else { return None };
        (header.seconds, header.slot) = (u16::from_le_bytes([low, high]), slot);
    }
    Some((header, first, body))
}

impl Panel {
    pub(super) fn block(&mut self, opcode: [u8; 2], body: &[u8], out: &mut Reaction) {
        let Some((header, first, data)) = parse(opcode, body) else { return };
        let status = match (opcode, self.take_block(header, first, data, out)) {
            (_, COMPLETE) if self.model.final_status.is_some() => self.model.final_status.unwrap_or(COMPLETE),
            (FRAME, NEXT) => 2,
            (FRAME, COMPLETE) => 1,
            // A frame has no status that means failure.
            (FRAME, _) => return,
            (ALARM | SCHEDULE, NO_SPACE) => NOT_READY,
            (_, status) => status,
        };
        self.answer(opcode, status, out);
    }

    pub(super) fn interrupt_transfer(&mut self, out: &mut Reaction) {
        if self.connection.transfer.take().is_some_and(|transfer| transfer.header.opcode == GIF) {
            self.suffer(Hazard::AbandonedGif, out);
        }
    }

    fn take_block(&mut self, header: Header, first: bool, data: &[u8], out: &mut Reaction) -> u8 {
        let mut payload = Vec::new();
        if first {
            self.interrupt_transfer(out);
            if self.locked() || (self.model.refuses_uploads && header.opcode != FRAME) {
                return NOT_READY;
            }
            if header.opcode == GIF && self.memory.has_drawn && self.size == Size::new(64, 64) {
                self.suffer(Hazard::GifAfterDrawing, out);
                return NOT_READY;
            }
            if header.length > self.model.storage {
                return NO_SPACE;
            }
            if let Some(held) = self.already_held(&header) {
                self.keep(&header, held.scene, &mut Reaction::default());
                return COMPLETE;
            }
        } else {
            match self.connection.transfer.take() {
                Some(transfer) if transfer.header == header && transfer.ready_at <= Instant::now() => {
                    payload = transfer.payload
                }
                _ => return NOT_READY,
            }
        }
        payload.extend(data);
        if payload.len() < header.length {
            self.connection.transfer =
                Some(Transfer { header, payload, ready_at: Instant::now() + REPLY_DELAY });
            return NEXT;
        }
        if payload.len() > header.length
            || (header.opcode != FRAME && crc32fast::hash(&payload) != header.checksum)
        {
            return NOT_READY;
        }
        match self.decode(&header, &payload) {
            Ok(_) if self.model.ignored_uploads.contains(&header.opcode) => {}
            Ok(scene) => self.keep(&header, scene, out),
            Err(hazard) => self.suffer(hazard, out),
        }
        let shown_gif = header.opcode == GIF && matches!(header.slot, 12 | 13);
        if shown_gif && self.memory.gifs.count(Duration::from_secs(60)) > MAX_GIFS_A_MINUTE {
            self.suffer(Hazard::GifFlood, out);
        }
        COMPLETE
    }

    fn already_held(&self, header: &Header) -> Option<Stored> {
        let same = |held: &&Stored| (held.checksum, held.seconds) == (header.checksum, header.seconds);
        match (header.opcode, header.slot) {
            (GIF, 12 | 13) => self.flash.latest_gif.iter().find(same).cloned(),
            (GIF, _) => self.flash.slots.values().find(same).cloned(),
            _ => None,
        }
    }

    fn decode(&self, header: &Header, payload: &[u8]) -> Result<Scene, Hazard> {
        let kind = match (header.opcode, header.times.as_slice()) {
            (_, &[_, _, _, _, _, _, kind, ..]) => kind,
            (FRAME, _) => 2,
            ([kind, _], _) => kind,
        };
        match kind {
            1 => media::gif(payload, self.size).map(Scene::Picture),
            2 if self.model.shows_no_png && payload.starts_with(b"\x89PNG") => {
                Ok(Scene::Picture(Picture::still(Frame::black(self.size))))
            }
            2 => media::still(payload, self.size).map(|frame| Scene::Picture(Picture::still(frame))),
            _ => glyphs::Text::parse(payload, self.size.height < 16 && header.opcode != SCHEDULE)
                .map(Scene::Text),
        }
    }

    fn keep(&mut self, header: &Header, scene: Scene, out: &mut Reaction) {
        let stored = Stored { scene: scene.clone(), seconds: header.seconds, checksum: header.checksum };
        let second = |hour: u8, minute: u8| (u32::from(hour) * 60 + u32::from(minute)) * 60;
        match (header.opcode, header.times.as_slice(), header.slot) {
            (FRAME, ..) => return self.draw_frame(&scene, out),
            (ALARM, &[slot, week, hour, minute, low, high, ..], _) => {
                let start = second(hour, minute);
                let seconds = start..start + u32::from(u16::from_le_bytes([low, high]));
                self.flash.alarms.insert(slot, Appointment::new(week, seconds, scene));
            }
            (SCHEDULE, &[index, week, from_hour, from_minute, to_hour, to_minute, _], _) => {
                let seconds = second(from_hour, from_minute)..second(to_hour, to_minute) + 60;
                self.flash.schedule.insert(index, Appointment::new(week, seconds, scene));
            }
            (opcode, _, 12 | 13) => {
                if opcode == GIF {
                    self.flash.latest_gif = Some(stored);
                }
                return self.play_and_save(scene, out);
            }
            (_, _, slot) => drop(self.flash.slots.insert(slot, stored)),
        }
        out.flash_writes += 1;
    }

    /// Outside the drawing mode a frame is acknowledged, and not shown.
    fn draw_frame(&mut self, scene: &Scene, out: &mut Reaction) {
        if self.memory.frames.count(Duration::from_secs(1)) > MAX_FRAMES_A_SECOND {
            self.suffer(Hazard::FrameFlood, out);
        } else if let (Some(drawing), Scene::Picture(picture)) = (&mut self.memory.drawing, scene) {
            *drawing = picture.frame(0);
        }
    }

    pub(super) fn update(&mut self, opcode: [u8; 2], mut body: &[u8], out: &mut Reaction) {
        let Some(&number) = body.split_off_first() else { return };
        let Some((checksum, length)) = take_u32(&mut body).zip(take_u32(&mut body)) else { return };
        let length = length as usize;
        if body.is_empty() {
            let fits = length <= self.model.storage;
            self.connection.update =
                fits.then(|| Update { blocks: number, checksum, length, image: Vec::new() });
            return out.reply(UPDATE_NOTIFY, [5, 0, 0x00, 0x80, u8::from(fits)]);
        }
        let sound = opcode == [0x01, 0xc0] && body.len() == length && crc32fast::hash(body) == checksum;
        let in_turn = |update: &Update| sound && update.image.len() == usize::from(number) * 4096;
        let status = self.connection.update.take().filter(in_turn).map_or(NOT_READY, |mut update| {
            update.image.extend(body);
            if u16::from(number) + 1 < u16::from(update.blocks) {
                self.connection.update = Some(update);
                NEXT
            } else if (update.image.len(), crc32fast::hash(&update.image)) == (update.length, update.checksum)
            {
                self.build = format!("{:08x}", update.checksum);
                out.flash_writes += 1;
                COMPLETE
            } else {
                NOT_READY
            }
        });
        out.reply(UPDATE_NOTIFY, [5, 0, 0x01, 0xc0, status]);
    }
}
