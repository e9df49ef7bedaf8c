//! Slots and the program list, in the one order that the firmware survives.

use super::plan::{File, Program};
use super::{Ipixel, Screen, Stills};
use crate::command::Problem;
use crate::driver::{Delivery, DriverError, Outcome, Session};
use crate::protocol::ipixel::{
    self as protocol, Command, Content, LIVE_FRAME, LIVE_SLOT, PanelType, SHOW_SLOT, SLOTS,
};
use crate::render::Frame;
use crate::task::blocking;

#[derive(Clone, Default, PartialEq)]
enum List {
    /// The panel expects no upload.
    #[default]
    Closed,
    /// Listed in order to play what they hold. The panel cannot tell that no uploads will follow.
    Open,
    /// A program broke off.
    Unfinished,
}

/// What the bridge knows of the panel's memory, which cannot be read.
#[derive(Clone, Default)]
pub struct Slots {
    list: List,
    last_program: Vec<u8>,
    live_text: bool,
    /// Of the program that was loaded on this connection.
    fingerprint: Option<u32>,
}

impl Slots {
    pub fn holds(&self, program: &Program) -> bool {
        self.fingerprint == Some(program.fingerprint())
    }

    /// Every slot, where no program is known.
    pub fn last_program(&self) -> Vec<u8> {
        if self.last_program.is_empty() { SLOTS.collect() } else { self.last_program.clone() }
    }

    /// Whether deleting a slot blanks a screen that only the display can restore.
    pub fn deleting_blanks(&self) -> bool {
        self.list != List::Closed
    }

    /// A phone may have changed the slots in between.
    pub fn note_new_connection(&mut self) {
        self.fingerprint = None;
    }

    pub fn note_all_erased(&mut self) {
        *self = Self { live_text: self.live_text, ..Self::default() };
    }
}

impl Ipixel {
    pub(super) async fn show_file(&mut self, session: &mut Session, file: &File) -> Outcome {
        self.change_screen(session, Screen::Other).await?;
        if file.content == Content::Gif && self.slots.live_text {
            // Slot 0 cannot be deleted, so its text gives way to a PNG first.
            self.blank(session).await?;
        }
        let in_show_slot = file.content == Content::Png && self.model()?.route() == Stills::Slot;
        self.upload(session, file, if in_show_slot { SHOW_SLOT } else { LIVE_SLOT }).await
    }

    /// Outside the drawing mode a live frame is acknowledged, and not shown.
    pub(super) async fn show_live(&mut self, session: &mut Session, frame: &Frame) -> Outcome {
        self.enter_drawing(session).await?;
        let windows: Vec<_> = protocol::live_frame(frame.bytes()).map_err(Problem::from)?.collect();
        self.exchange.upload(session, LIVE_FRAME, &windows, false).await
    }

    pub(super) async fn load_program(&mut self, session: &mut Session, program: &Program) -> Outcome {
        if self.slots.holds(program) {
            return self.play(session, program.slots(|_| true)).await;
        }
        self.change_screen(session, Screen::Other).await?;
        self.slots.fingerprint = None;
        // Any of them may hold text.
        let for_gifs = program.slots(|file| file.content == Content::Gif);
        if !for_gifs.is_empty() {
            self.delete(session, for_gifs).await?;
        }
        self.ensure_unlocked()?;
        self.halt_unfinished_program(session).await?;
        self.slots.list = List::Unfinished;
        self.exchange.command(session, &Command::List(program.slots(|_| true))).await?;
        let mut weakest = Delivery::Confirmed;
        for (slot, file) in &program.items {
            weakest = weakest.max(self.upload(session, file, *slot).await?);
        }
        self.slots.list = List::Closed;
        self.slots.last_program = program.slots(|_| true);
        self.slots.fingerprint = Some(program.fingerprint());
        Ok(weakest)
    }

    pub(super) async fn play(&mut self, session: &mut Session, slots: Vec<u8>) -> Outcome {
        self.change_screen(session, Screen::Other).await?;
        self.halt_unfinished_program(session).await?;
        self.slots.list = List::Open;
        self.command(session, &Command::List(slots)).await
    }

    pub(super) async fn erase(&mut self, session: &mut Session, slots: Vec<u8>) -> Outcome {
        self.slots.last_program.retain(|slot| !slots.contains(slot));
        self.slots.fingerprint = None;
        self.delete(session, slots).await
    }

    /// While a program is loading, the panel takes nothing but uploads.
    pub(super) async fn halt_unfinished_program(&mut self, session: &mut Session) -> Result<(), DriverError> {
        if self.slots.list == List::Unfinished {
            self.blank(session).await?;
        }
        Ok(())
    }

    async fn delete(&mut self, session: &mut Session, slots: Vec<u8>) -> Outcome {
        if self.slots.list != List::Closed {
            self.blank(session).await?;
        }
        self.command(session, &Command::Delete(slots)).await
    }

    /// Any upload to slot 0 also halts the list.
    async fn blank(&mut self, session: &mut Session) -> Outcome {
        let model = self.model()?;
        let black = blocking(move || File::plain_still(&Frame::black(model.size), model)).await?;
        self.upload(session, &black, LIVE_SLOT).await
    }

    async fn upload(&mut self, session: &mut Session, file: &File, slot: u8) -> Outcome {
        self.ensure_unlocked()?;
        let is_text = file.content == Content::Text;
        // The text may arrive even where its ACK does not.
        self.slots.live_text |= is_text && slot == LIVE_SLOT;
        let panel = self.model()?.kind().unwrap_or(PanelType(u8::MAX));
        let windows =
            protocol::upload(file.content, slot, &file.bytes, panel.window()).map_err(Problem::from)?;
        let windows: Vec<_> = windows.collect();
        // While a program loads, the panel takes nothing but uploads.
        let in_program = self.slots.list == List::Unfinished;
        let delivery = self.exchange.upload(session, file.content.id(), &windows, in_program).await?;
        if !SLOTS.contains(&slot) {
            self.slots.list = List::Closed;
        }
        if slot == LIVE_SLOT {
            self.slots.live_text = is_text;
        }
        Ok(delivery)
    }
}
