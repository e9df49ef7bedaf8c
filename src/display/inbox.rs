//! Commands that wait to be drawn and checked.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use serde_json::Value;
use tokio::sync::Notify;
use tokio::time::Instant;

use super::events::PendingAck;
use super::weight;
use crate::command::{AckStatus, Code, Command, Owner, Problem, TimedPage};

const MAX_COMMANDS: usize = 1024;
const MAX_BYTES: usize = 64 << 20;

/// What a display can be asked to do.
pub enum Instruction {
    Command(Command),
    /// Shows that a new display works, until anything else is sent.
    Greet,
    /// Clears the shown content if it is a frame.
    EndStream,
    /// Saves a page with live values, as it was written.
    DefinePage(String, Value),
    /// Gives a page with live values its present content, or takes that out of the playlist.
    FillPage(String, Option<Box<TimedPage>>),
}

pub struct QueuedCommand {
    pub ack: PendingAck,
    pub owner: Owner,
    pub instruction: Instruction,
    /// The JSON of a device's own command.
    pub payload: Option<Value>,
    pub arrived: Instant,
    /// The memory that it holds.
    pub bytes: usize,
}

#[derive(Default)]
struct Queue {
    commands: VecDeque<QueuedCommand>,
    bytes: usize,
    closed: bool,
}

impl Queue {
    fn pop(&mut self) -> Option<QueuedCommand> {
        self.commands.pop_front().inspect(|command| self.bytes -= command.bytes)
    }

    /// Only the newest values of a live page matter.
    fn drop_fills(&mut self, page: &str, owner: Owner) {
        let is_older = |command: &QueuedCommand| {
            matches!(&command.instruction, Instruction::FillPage(name, _) if name == page)
                && command.owner == owner
        };
        let index = self.commands.iter().position(is_older);
        if let Some(older) = index.and_then(|index| self.commands.remove(index)) {
            self.bytes -= older.bytes;
            older.ack.finish(AckStatus::Superseded, None);
        }
    }
}

#[derive(Clone, Default)]
pub struct Inbox(Arc<(Mutex<Queue>, Notify)>);

impl Inbox {
    /// When full, the oldest command makes room: the newest is the one that should end up on screen.
    pub fn push(&self, ack: PendingAck, owner: Owner, mut instruction: Instruction, payload: Option<Value>) {
        let mut queue = self.lock();
        if queue.closed {
            return;
        }
        if let Instruction::Command(Command::Frame(new)) = &instruction
            && let Some(last) = queue.commands.back_mut()
            && matches!(&last.instruction, Instruction::Command(Command::Frame(old)) if old.len() == new.len())
        {
            last.instruction = instruction;
            // A wall waits for the acks of the frames that it gives to its tiles.
            return std::mem::replace(&mut last.ack, ack).finish(AckStatus::Superseded, None);
        }
        if let Instruction::FillPage(name, _) = &instruction {
            queue.drop_fills(name, owner);
        }
        let bytes = weight::of_instruction(&mut instruction) + payload.as_ref().map_or(0, weight::of_payload);
        while queue.commands.len() >= MAX_COMMANDS || queue.bytes + bytes > MAX_BYTES {
            let Some(oldest) = queue.pop() else { break };
            let message = format!(
                "newer commands pushed it out: at most {MAX_COMMANDS} commands and {} MiB wait for a display",
                MAX_BYTES >> 20
            );
            oldest.ack.reject(Problem::new(Code::Limit, message));
        }
        queue.bytes += bytes;
        let arrived = Instant::now();
        queue.commands.push_back(QueuedCommand { ack, owner, instruction, payload, arrived, bytes });
        self.0.1.notify_one();
    }

    pub async fn next(&self) -> QueuedCommand {
        loop {
            if let Some(command) = self.lock().pop() {
                return command;
            }
            self.0.1.notified().await;
        }
    }

    /// Returns the acks of what waited. Whatever comes later fails as `stopped`.
    pub fn close(&self) -> Vec<PendingAck> {
        let queue = std::mem::replace(&mut *self.lock(), Queue { closed: true, ..Queue::default() });
        queue.commands.into_iter().map(|command| command.ack).collect()
    }

    fn lock(&self) -> MutexGuard<'_, Queue> {
        self.0.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
