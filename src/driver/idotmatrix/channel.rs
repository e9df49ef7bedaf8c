//! Sending a message and telling its reply from all others.
//!
//! Replies carry no sequence number, and panels repeat them or leave them out. They do come in order.
//! So before a message whose reply counts, the channel waits out repeats of the last reply with that
//! opcode. Where one is overdue, it first sends something harmless and reads up to the answer to that.

use std::collections::HashMap;
use std::time::Duration;

use tokio::time::{Instant, sleep, sleep_until};

use super::handshake::panel_time;
use crate::command::{Code, Problem};
use crate::driver::replies::{self, FIRST_REPLY_TIMEOUT, Replies};
use crate::driver::writes::Writer;
use crate::driver::{Delivery, DriverError, Outcome, Session};
use crate::link::{Endpoint, Incoming};
use crate::protocol::idotmatrix::{Answer, Command, EncodeError, Opcode, Progress, Reply, Upload};

/// For the reply to a block of an upload.
pub const TIMEOUT: Duration = Duration::from_secs(5);
/// For the reply to a short command. The slowest seen took 0.9 s.
pub const BRIEF_TIMEOUT: Duration = Duration::from_millis(1500);
/// How long after a reply a repeat of it is reckoned with.
pub const ECHO: Duration = Duration::from_millis(300);
/// Between commands that have no reply to pace them: panels sustain 40 a second.
const UNANSWERED_GAP: Duration = Duration::from_millis(25);
const BEFORE_RETRY: Duration = Duration::from_secs(1);
const UNANSWERED_BLOCK: &str = "a block of the upload; if it stays silent, unplug it for a moment";

/// How an upload ended.
#[derive(Clone, Copy, PartialEq)]
pub enum Ending {
    Complete,
    NoSpace,
    Refused,
    /// With a status that is neither yes nor no.
    Unexpected(u8),
    Silent,
}

/// The state of the conversation with one panel.
#[derive(Clone)]
pub struct Channel {
    endpoint: Endpoint,
    pub writer: Writer,
    pub replies: Replies,
    /// Whether the panel answers when its time is set.
    pub answers_time: bool,
    answered: HashMap<Opcode, Instant>,
    unanswered_sent: Option<Instant>,
}

impl Channel {
    pub fn new(endpoint: Endpoint, writer: Writer) -> Self {
        Self {
            endpoint,
            writer,
            replies: Replies::default(),
            answers_time: false,
            answered: HashMap::new(),
            unanswered_sent: None,
        }
    }

    pub fn reconnected(&mut self, endpoint: Endpoint) {
        self.replies.reconnected();
        *self = Self { replies: self.replies.clone(), ..Self::new(endpoint, self.writer) };
    }

    /// Takes note of something that nobody was waiting for.
    pub fn overhear(&mut self, incoming: &Incoming) {
        match Reply::decode(&incoming.bytes) {
            Some(Reply::Status(opcode, _)) => self.replies.note_reply(opcode.0),
            _ => self.replies.note_life(),
        }
    }

    /// Sends a message that has no reply.
    pub async fn tell(&mut self, session: &mut Session, message: &[u8]) -> Outcome {
        if let Some(sent) = self.unanswered_sent {
            sleep_until(sent + UNANSWERED_GAP).await;
        }
        self.unanswered_sent = Some(Instant::now());
        self.writer.send(session, self.endpoint, message).await?;
        Ok(Delivery::Sent)
    }

    /// `what` names the command in errors and warnings.
    pub async fn command(&mut self, session: &mut Session, command: &Command, what: &str) -> Outcome {
        match self.try_command(session, command, what).await? {
            Some(delivery) => Ok(delivery),
            None if command.answer() == Answer::Always => Ok(replies::unanswered(session, what)),
            None => Ok(Delivery::Sent),
        }
    }

    /// As `command`, but gives `None` and no warning where the panel does not answer.
    pub async fn try_command(
        &mut self,
        session: &mut Session,
        command: &Command,
        what: &str,
    ) -> Result<Option<Delivery>, DriverError> {
        let (opcode, message) = (command.opcode(), command.encode()?);
        if command.answer() == Answer::Never {
            return self.tell(session, &message).await.map(Some);
        }
        let delivery = self.settle(session, opcode).await?;
        let timeout = self.replies.timeout(opcode.0, BRIEF_TIMEOUT);
        match self.ask(session, opcode, &message, timeout, |reply| reply.status_of(opcode)).await? {
            Some(0) => Err(DriverError::refused(format!("the panel refused {what}"))),
            Some(1) => Ok(Some(delivery)),
            _ => Ok(None),
        }
    }

    /// Tries to make sure that no earlier message can still draw a reply with `opcode`. Returns what the
    /// next such reply will be worth: `Confirmed` if it is sure to be the next message's.
    pub async fn settle(&mut self, session: &mut Session, opcode: Opcode) -> Outcome {
        let check = self.harmless_command(session).opcode().0;
        let worth_checking = !self.replies.is_silent(opcode.0) && !self.replies.is_overdue(check);
        if self.replies.is_overdue(opcode.0) && worth_checking && !self.replies.is_silent(check) {
            self.check_alive(session).await?;
        }
        self.outwait_echo(opcode).await;
        Ok(if self.replies.is_overdue(opcode.0) { Delivery::Sent } else { Delivery::Confirmed })
    }

    /// Returns whether the panel answered a harmless message, in whatever way.
    pub async fn check_alive(&mut self, session: &mut Session) -> Result<bool, DriverError> {
        let opcode = self.harmless_command(session).opcode();
        self.outwait_echo(opcode).await;
        let (message, timeout) =
            (self.harmless_command(session).encode()?, self.replies.timeout(opcode.0, TIMEOUT));
        let answer = self.ask(session, opcode, &message, timeout, |reply| reply.status_of(opcode)).await?;
        if answer.is_some() && !self.replies.is_overdue(opcode.0) {
            self.replies.note_nothing_overdue();
        }
        Ok(answer.is_some())
    }

    /// Real panels refuse the probe's impossible brightness, but one emulator takes it for 100%.
    /// That one answers the time, so the time is preferred.
    fn harmless_command(&self, session: &Session) -> Command {
        if self.answers_time {
            Command::SetTime(panel_time(&session.painter.clock.now()))
        } else {
            Command::Probe
        }
    }

    /// Sends a message, and waits for the first reply that `pick` accepts.
    pub async fn ask<T>(
        &mut self,
        session: &mut Session,
        opcode: Opcode,
        message: &[u8],
        timeout: Duration,
        mut pick: impl FnMut(Reply) -> Option<T> + Send,
    ) -> Result<Option<T>, DriverError> {
        session.drain()?.iter().for_each(|incoming| self.overhear(incoming));
        let in_doubt = self.replies.is_overdue(opcode.0);
        self.writer.send(session, self.endpoint, message).await?;
        let answer = session.reply(timeout, |incoming| {
            self.replies.note_life();
            pick(Reply::decode(&incoming.bytes)?)
        });
        let answer = answer.await?;
        if answer.is_none() {
            self.replies.note_miss(opcode.0);
            return Ok(None);
        }
        self.answered.insert(opcode, Instant::now());
        self.replies.note_reply(opcode.0);
        if in_doubt {
            // If that was the earlier message's reply, this one's is still to come.
            self.replies.note_overdue(opcode.0);
        }
        Ok(answer)
    }

    /// Sends all blocks, and once more from the start if the panel was not ready or may have lost a write.
    pub async fn upload(&mut self, session: &mut Session, upload: Upload, payload: &[u8]) -> Outcome {
        let (blocks, opcode) = (upload.blocks(payload)?, upload.opcode());
        for attempt in 0..2 {
            if attempt > 0 {
                sleep(BEFORE_RETRY).await;
            }
            let delivery = self.settle(session, opcode).await?;
            return match self.transfer(session, upload, &blocks, TIMEOUT).await? {
                Ending::Complete => Ok(delivery),
                Ending::NoSpace => Err(no_space(upload)),
                Ending::Refused => continue,
                Ending::Unexpected(status) => Ok(replies::unexpected_status(session, status)),
                Ending::Silent => {
                    let may_have_lost = self.writer.suspect_loss(payload.len()) && self.answers_time;
                    if may_have_lost && attempt == 0 && !self.replies.confirms(opcode.0) {
                        // A panel that still waits for the lost part swallows this, and needs a new connection.
                        if self.check_alive(session).await? {
                            session.repeats += 1;
                            continue;
                        }
                        return Err(DriverError::Timeout(UNANSWERED_BLOCK.into()));
                    }
                    self.replies.unanswered_upload(session, opcode.0, UNANSWERED_BLOCK)
                }
            };
        }
        Err(DriverError::refused(
            "the panel refused the upload twice; if it is not showing, unplug the panel for a moment, \
             and then run `pixelbridge probe`",
        ))
    }

    /// Sends blocks until the panel gives a verdict or they run out.
    ///
    /// Without [`Self::settle`] before it, the verdict may be an earlier message's.
    pub async fn transfer(
        &mut self,
        session: &mut Session,
        upload: Upload,
        blocks: &[Vec<u8>],
        usual_timeout: Duration,
    ) -> Result<Ending, DriverError> {
        let opcode = upload.opcode();
        if self.answered.get(&opcode).is_some_and(|answered| answered.elapsed() < ECHO) {
            self.replies.note_overdue(opcode.0);
        }
        let (mut sent, total) = (0, blocks.iter().map(Vec::len).sum());
        for (index, block) in blocks.iter().enumerate() {
            let last = index + 1 == blocks.len();
            if last && matches!(upload, Upload::Alarm(..)) {
                // An alarm's "next" and "complete" are the same bytes.
                self.outwait_echo(opcode).await;
            }
            let timeout = self.replies.timeout(opcode.0, usual_timeout);
            // A block that comes too early spoils the upload, even on a panel that does not say so.
            let timeout = if last { timeout } else { timeout.max(FIRST_REPLY_TIMEOUT) };
            let mut status = None;
            let read = |reply: Reply| {
                status = reply.status_of(opcode).or(status);
                upload.progress(reply, last)
            };
            let progress = self.ask(session, opcode, block, timeout, read).await?;
            let ending = match (progress, status) {
                (Some(Progress::Next), _) => None,
                // One emulator ends a frame with the status that ends every other upload.
                (Some(Progress::Refused), Some(3)) => last.then_some(Ending::Complete),
                (Some(Progress::Complete), _) => Some(Ending::Complete),
                (Some(Progress::NoSpace), _) => Some(Ending::NoSpace),
                (Some(_), Some(0)) => Some(Ending::Refused),
                (None, _) if self.replies.confirms(opcode.0) => Some(Ending::Silent),
                // An unfinished GIF blanks the panel, so anything short of a "no" is taken for "next".
                (_, status) => last.then(|| status.map_or(Ending::Silent, Ending::Unexpected)),
            };
            if ending == Some(Ending::Complete) {
                self.replies.note_confirmed(opcode.0);
            }
            if let Some(ending) = ending {
                return Ok(ending);
            }
            sent += block.len();
            session.report_progress(sent, total);
        }
        Ok(Ending::Silent)
    }

    pub async fn outwait_echo(&self, opcode: Opcode) {
        if let Some(&answered) = self.answered.get(&opcode).filter(|answered| answered.elapsed() < ECHO) {
            sleep_until(answered + ECHO).await;
        }
    }
}

pub fn silence(step: &str) -> DriverError {
    DriverError::Timeout(format!("{step}; if it stays silent, unplug it for a moment"))
}

fn no_space(upload: Upload) -> DriverError {
    DriverError::refused(match upload {
        Upload::Slot { .. } => "the panel has no space left; `erase` some slots, or send something smaller",
        _ => "the panel says that it has no space for this; send something smaller",
    })
}

impl From<EncodeError> for Problem {
    fn from(error: EncodeError) -> Self {
        let code = if matches!(error, EncodeError::Unsafe(_)) { Code::Unsafe } else { Code::Invalid };
        Self::new(code, error.to_string())
    }
}

impl From<EncodeError> for DriverError {
    fn from(error: EncodeError) -> Self {
        Self::Rejected(error.into())
    }
}
