//! Commands that have nothing to show until their picture has been fetched.
//!
//! They wait aside, so later commands pass them, and one whose picture fails changes nothing.

use super::Reconciler;
use crate::clock::Now;
use crate::command::{AckStatus, Code, Command, Problem};
use crate::display::acks::FETCHING;
use crate::display::desired::same_name;
use crate::display::inbox::Instruction;
use crate::display::intake::PreparedCommand;
use crate::display::item::Item;

const MAX_DEFERRED: usize = 64;
const MAX_DEFERRED_BYTES: usize = 32 << 20;

/// What a command replaces.
enum Slot<'a> {
    Shown,
    Page(&'a str),
}

fn slot(command: &PreparedCommand) -> Option<Slot<'_>> {
    match &command.instruction {
        Instruction::Command(Command::Page(name, _)) | Instruction::DefinePage(name, _) => {
            Some(Slot::Page(name))
        }
        Instruction::Command(Command::Clear | Command::Goto(_)) => Some(Slot::Shown),
        Instruction::Command(Command::Device(device)) => device.is_replaceable().then_some(Slot::Shown),
        Instruction::Command(Command::Notify(_)) | Instruction::FillPage(..) => None,
        _ => command.item.is_some().then_some(Slot::Shown),
    }
}

impl Reconciler {
    /// Ends the deferred commands that `newer` makes pointless, and their downloads with them.
    pub(super) fn cancel_deferred(&mut self, newer: &PreparedCommand) {
        // A dismissal that finds no notification is meant for one that has yet to show.
        let mut dismisses = matches!(newer.instruction, Instruction::Command(Command::Dismiss))
            && self.desired.layers.notifications.is_empty();
        let is_replaced = |older: &mut PreparedCommand| match (slot(older), slot(newer)) {
            (Some(Slot::Shown), Some(Slot::Shown)) => true,
            (Some(Slot::Page(older)), Some(Slot::Page(newer))) => same_name(older, newer),
            _ => {
                matches!(older.instruction, Instruction::Command(Command::Notify(_)))
                    && std::mem::take(&mut dismisses)
            }
        };
        for older in self.desired.deferred.extract_if(.., is_replaced) {
            self.acks.answer(older.ack, AckStatus::Superseded, None);
        }
    }

    /// Keeps the command if it has to wait, rejects it if its picture has failed, or else gives it back.
    pub(super) fn defer(&mut self, command: PreparedCommand) -> Option<PreparedCommand> {
        if let Some(problem) = command.item.as_ref().and_then(Item::problem).cloned() {
            self.acks.reject(command.ack, problem);
            return None;
        }
        if !self.has_to_wait(&command) {
            return Some(command);
        }
        let waiting = &mut self.desired.deferred;
        let bytes: usize =
            waiting.iter().chain([&command]).filter_map(|command| Some(command.item.as_ref()?.weight)).sum();
        if waiting.len() < MAX_DEFERRED && bytes <= MAX_DEFERRED_BYTES {
            waiting.push(command);
        } else {
            let message = format!(
                "at most {MAX_DEFERRED} commands and {} MiB of them wait for their pictures; send it again later",
                MAX_DEFERRED_BYTES >> 20
            );
            self.acks.reject(command.ack, Problem::new(Code::Limit, message));
        }
        None
    }

    /// Carries out those whose pictures have arrived.
    pub(super) fn resume_deferred(&mut self, now: &Now) {
        for mut command in std::mem::take(&mut self.desired.deferred) {
            if command.item.as_ref().and_then(Item::waits_until).is_some_and(|until| until <= now.instant) {
                command.ack.queue(FETCHING);
            }
            if let Some(command) = self.defer(command) {
                self.apply(command, now);
            }
        }
    }

    fn has_to_wait(&self, command: &PreparedCommand) -> bool {
        match (&command.instruction, &command.item) {
            // A page can be gone to as soon as it has been sent.
            (Instruction::Command(Command::Goto(name)), _) => {
                let is_that_page =
                    |older| matches!(slot(older), Some(Slot::Page(page)) if same_name(page, name));
                self.desired.layers.playlist.get(name).is_none()
                    && self.desired.deferred.iter().any(is_that_page)
            }
            (_, item) => item.as_ref().is_some_and(Item::is_blank),
        }
    }
}
