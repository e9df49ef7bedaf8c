//! Uploads, slots and the program list.

use std::{collections::BTreeMap, time::Duration};

use super::screen::Mode;
use super::text::Text;
use super::{Panel, files};
use crate::render::{Frame, Picture};
use crate::sim::Reaction;

const REFUSED: u8 = 0;
const NEXT: u8 = 1;
const NO_SPACE: u8 = 2;
const COMPLETE: u8 = 3;
const FRAME_COMPLETE: u8 = 2;
const SHOW_SLOT: u8 = 0x65;
const FLASH_BYTES: u32 = 4 << 20;
/// A guess: no source has measured how long a still item of a program stays.
const SHORTEST_TURN: Duration = Duration::from_secs(5);

pub enum Item {
    Picture(Picture),
    Text(Text),
}

impl Item {
    fn duration(&self) -> Duration {
        SHORTEST_TURN.max(match self {
            Self::Picture(picture) => picture.duration(),
            Self::Text(text) => text.duration(),
        })
    }

    pub fn frame(&self, elapsed: Duration) -> Frame {
        match self {
            Self::Picture(picture) => picture.frame(picture.position(elapsed).0),
            Self::Text(text) => text.frame(elapsed),
        }
    }
}

#[derive(Default)]
pub struct Storage {
    pub slots: BTreeMap<u8, Item>,
    /// What slot 0 holds.
    pub live: Option<Item>,
    list: Vec<u8>,
    /// The slots of the list that have not been uploaded since it came.
    awaited: Vec<u8>,
    /// Whether any of them has been, on this connection.
    begun: bool,
    /// The file so far, and its header without the first-window flag.
    transfer: Option<(Vec<u8>, [u8; 10])>,
    last_header: Option<[u8; 10]>,
}

impl Storage {
    pub fn is_loading(&self) -> bool {
        self.begun && !self.awaited.is_empty()
    }

    pub fn interrupt(&mut self) {
        (self.transfer, self.begun) = (None, false);
    }

    pub fn power_cycle(&mut self) {
        *self = Self { slots: std::mem::take(&mut self.slots), list: self.list.clone(), ..Self::default() };
    }

    pub fn play(&mut self, slots: &[u8]) {
        (self.list, self.awaited, self.begun) = (slots.to_vec(), slots.to_vec(), false);
    }

    pub fn delete(&mut self, slots: &[u8], out: &mut Reaction) {
        if !self.awaited.is_empty() || self.transfer.is_some() {
            out.hazard("slots were deleted while an upload was unfinished");
        }
        self.slots.retain(|slot, _| !slots.contains(slot));
        out.flash_writes += 1;
    }

    /// Where no listed slot is filled, the others play; `None` where none is.
    pub fn frame(&self, elapsed: Duration) -> Option<Frame> {
        let mut items: Vec<&Item> = self.list.iter().filter_map(|slot| self.slots.get(slot)).collect();
        if items.is_empty() {
            items.extend(self.slots.values());
        }
        let round: Duration = items.iter().map(|item| item.duration()).sum();
        let mut into = Duration::from_millis(elapsed.as_millis().checked_rem(round.as_millis())? as u64);
        for item in items {
            match into.checked_sub(item.duration()) {
                Some(rest) => into = rest,
                None => return Some(item.frame(into)),
            }
        }
        None
    }
}

impl Panel {
    /// Takes one window, and returns its status.
    pub(super) fn upload(&mut self, id: [u8; 2], arguments: &[u8], out: &mut Reaction) -> u8 {
        let Some((&[flag, header @ ..], data)) = arguments.split_first_chunk::<11>() else { return REFUSED };
        let [a, b, c, d, checksum @ .., _, slot] = header;
        let length = u32::from_le_bytes([a, b, c, d]);
        if length > FLASH_BYTES || self.quirks.memory_full {
            return NO_SPACE;
        }
        let mut file = match (flag, self.storage.transfer.take()) {
            (0, _) => Vec::new(),
            (2, Some((file, begun))) if begun == header => file,
            _ => return REFUSED,
        };
        file.extend(data);
        if file.len() < length as usize {
            self.storage.transfer = Some((file, header));
            return if self.storage.last_header == Some(header) { COMPLETE } else { NEXT };
        }
        if self.quirks.corrupt_uploads > 0 || crc32fast::hash(&file).to_le_bytes() != checksum {
            self.quirks.corrupt_uploads = self.quirks.corrupt_uploads.saturating_sub(1);
            return REFUSED;
        }
        self.storage.last_header = Some(header);
        let item = match id {
            [0x02, 0x00] if !file.starts_with(b"\x89PNG") => Frame::from_bytes(self.model.size, &file)
                .map(|frame| Item::Picture(Picture::still(frame)))
                .ok_or_else(|| "raw pixels that are not the panel's size".to_owned()),
            [0x02, 0x00] if self.quirks.shows_no_png => {
                Ok(Item::Picture(Picture::still(Frame::black(self.model.size))))
            }
            [0x02, 0x00] => files::png(&file, self.model.size).map(Item::Picture),
            [0x03, 0x00] => files::gif(&file, self.model.size).map(Item::Picture),
            _ => Text::parse(&file, self.model).map(Item::Text),
        };
        match item {
            Ok(_) if slot == 0 && self.quirks.ignores_slot_0 => {}
            Ok(_) if slot == SHOW_SLOT && self.model.mcu == [15, 22] => {
                out.hazard("an upload to slot 0x65, where this firmware piles them up");
            }
            Ok(item) => self.keep(item, id == [0x03, 0x00], slot, out),
            Err(hazard) => out.hazard(hazard),
        }
        self.quirks.final_status.unwrap_or(COMPLETE)
    }

    /// Takes one window of a live frame. Outside the drawing mode it asks for more, and shows nothing.
    pub(super) fn take_live_frame(&mut self, arguments: &[u8]) -> u8 {
        let Some((&[flag, length @ ..], data)) = arguments.split_first_chunk::<5>() else { return REFUSED };
        if flag == 0 {
            self.live_frame.clear();
        }
        self.live_frame.extend(data);
        if self.live_frame.len() < u32::from_le_bytes(length) as usize {
            return NEXT;
        }
        match Frame::from_bytes(self.model.size, &std::mem::take(&mut self.live_frame)) {
            None => REFUSED,
            Some(_) if !matches!(self.mode, Mode::Drawing(_)) => NEXT,
            Some(frame) => {
                self.enter(Mode::Drawing(frame));
                self.quirks.final_status.unwrap_or(FRAME_COMPLETE)
            }
        }
    }

    fn keep(&mut self, item: Item, is_gif: bool, slot: u8, out: &mut Reaction) {
        let storage = &mut self.storage;
        let stored = (1..=100).contains(&slot);
        // A GIF can be far larger than the panel's RAM, so it must reach flash whatever its slot.
        out.flash_writes += u32::from(stored || is_gif || slot == SHOW_SLOT);
        let replaced = if stored { storage.slots.insert(slot, item) } else { storage.live.replace(item) };
        if is_gif && matches!(replaced, Some(Item::Text(_))) {
            out.hazard("a GIF was written over a text slot");
        }
        storage.awaited.retain(|&awaited| stored && awaited != slot);
        storage.begun = true;
        self.month = 0;
        self.enter(if stored { Mode::Stored } else { Mode::Live });
    }
}
