//! Commands that wait to be drawn and checked.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use serde_json::Value;
use tokio::sync::Notify;
use tokio::time::Instant;

use super::outlet::Debt;
use crate::command::{Code, Command, Problem};
use crate::render::media::ImageSource;

const MAX_COMMANDS: usize = 1024;
const MAX_BYTES: usize = 64 << 20;

pub struct Letter {
    pub debt: Debt,
    pub command: Command,
    pub payload: Option<Value>,
    pub arrived: Instant,
    bytes: usize,
}

#[derive(Default)]
struct Queue {
    letters: VecDeque<Letter>,
    bytes: usize,
    closed: bool,
}

impl Queue {
    fn pop(&mut self) -> Option<Letter> {
        self.letters.pop_front().inspect(|letter| self.bytes -= letter.bytes)
    }
}

#[derive(Clone, Default)]
pub struct Inbox(Arc<(Mutex<Queue>, Notify)>);

impl Inbox {
    /// When full, the oldest command makes room: the newest is the one that should end up on screen.
    pub fn push(&self, debt: Debt, mut command: Command, payload: Option<Value>) {
        let mut queue = self.lock();
        if queue.closed {
            return;
        }
        if let (Command::Frame(new), Some(Letter { command: Command::Frame(old), .. })) =
            (&command, queue.letters.back_mut())
            && old.len() == new.len()
        {
            *old = new.clone();
            return;
        }
        let bytes = match &command {
            Command::Frame(frame) => frame.len(),
            _ => held_bytes(command.images_mut()),
        };
        while queue.letters.len() >= MAX_COMMANDS || queue.bytes + bytes > MAX_BYTES {
            let Some(oldest) = queue.pop() else { break };
            let message = format!(
                "newer commands pushed it out: at most {MAX_COMMANDS} commands and {} MiB wait for a display",
                MAX_BYTES >> 20
            );
            oldest.debt.reject(Problem::new(Code::Limit, message));
        }
        queue.bytes += bytes;
        queue.letters.push_back(Letter { debt, command, payload, arrived: Instant::now(), bytes });
        self.0.1.notify_one();
    }

    pub async fn next(&self) -> Letter {
        loop {
            if let Some(letter) = self.lock().pop() {
                return letter;
            }
            self.0.1.notified().await;
        }
    }

    /// Fails what waits, and whatever comes later.
    pub fn close(&self) {
        *self.lock() = Queue { closed: true, ..Queue::default() };
    }

    fn lock(&self) -> MutexGuard<'_, Queue> {
        self.0.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub fn held_bytes(images: Vec<&mut ImageSource>) -> usize {
    images.into_iter().map(|image| if let ImageSource::Bytes(bytes) = image { bytes.len() } else { 0 }).sum()
}
