//! Sending a message and telling its reply from all others.
//!
//! Replies carry no sequence number, and panels repeat them. They do come in order, so before a
//! message whose reply counts, the channel waits out repeats of the last reply with that opcode,
//! and where one is still owed, it sends a probe and reads up to the probe's answer.

use std::collections::{HashMap, HashSet};
use std::time::Duration;

use tokio::time::{Instant, sleep, sleep_until};

use crate::command::{Code, Problem};
use crate::driver::{Delivery, DriverError, Outcome, Session};
use crate::link::{Endpoint, Pacing};
use crate::protocol::idotmatrix::{Answer, Command, EncodeError, Opcode, Progress, Reply, Upload};

/// For a reply that always comes.
pub const TIMEOUT: Duration = Duration::from_secs(5);
/// For a reply that may never come. The slowest seen took 0.9 s.
pub const BRIEF_TIMEOUT: Duration = Duration::from_millis(1500);
/// How long after a reply a repeat of it is reckoned with.
const ECHO: Duration = Duration::from_millis(300);
/// Between commands that have no reply to pace them: panels sustain 40 a second.
const UNANSWERED_GAP: Duration = Duration::from_millis(25);
const BEFORE_RETRY: Duration = Duration::from_secs(1);

/// The state of one connection's conversation.
#[derive(Clone)]
pub struct Channel {
    endpoint: Endpoint,
    pacing: Pacing,
    answered: HashMap<Opcode, Instant>,
    /// Opcodes for which a reply may still be on its way.
    owed: HashSet<Opcode>,
    unanswered_sent: Option<Instant>,
}

impl Channel {
    pub fn new(endpoint: Endpoint, pacing: Pacing) -> Self {
        Self { endpoint, pacing, answered: HashMap::new(), owed: HashSet::new(), unanswered_sent: None }
    }

    /// Sends a message that has no reply.
    pub async fn tell(&mut self, session: &mut Session, message: &[u8]) -> Outcome {
        if let Some(sent) = self.unanswered_sent {
            sleep_until(sent + UNANSWERED_GAP).await;
        }
        self.unanswered_sent = Some(Instant::now());
        session.link.send(self.endpoint, message, self.pacing).await?;
        Ok(Delivery::Sent)
    }

    /// `what` names the command in errors.
    pub async fn command(&mut self, session: &mut Session, command: &Command, what: &str) -> Outcome {
        let patience = match command.answer() {
            Answer::Never => return self.tell(session, &command.encode()?).await,
            Answer::Sometimes => BRIEF_TIMEOUT,
            Answer::Always => TIMEOUT,
        };
        let opcode = command.opcode();
        let verdict = |reply: Reply| reply.status_of(opcode).filter(|&status| status <= 1);
        self.settle(session, opcode).await?;
        match self.ask(session, opcode, &command.encode()?, patience, verdict).await? {
            Some(0) => Err(DriverError::refused(format!("the panel refused {what}"))),
            Some(_) => Ok(Delivery::Confirmed),
            None if command.answer() == Answer::Sometimes => Ok(Delivery::Sent),
            None => Err(DriverError::Timeout(what.to_owned())),
        }
    }

    /// Returns once no earlier message can draw a reply with `opcode` any more.
    pub async fn settle(&mut self, session: &mut Session, opcode: Opcode) -> Result<(), DriverError> {
        if self.owed.contains(&opcode) {
            self.probe(session).await?;
        }
        self.outwait_echo(opcode).await;
        Ok(())
    }

    /// Proves that the panel is alive, and that it has answered all that it is going to.
    pub async fn probe(&mut self, session: &mut Session) -> Result<(), DriverError> {
        let opcode = Command::Probe.opcode();
        self.outwait_echo(opcode).await;
        let refusal = |reply: Reply| (reply.status_of(opcode) == Some(0)).then_some(());
        let answer = self.ask(session, opcode, &Command::Probe.encode()?, TIMEOUT, refusal).await?;
        answer.ok_or_else(|| silence("a check for life"))?;
        self.owed.clear();
        Ok(())
    }

    /// Sends a message, and waits for the first reply that `pick` accepts.
    pub async fn ask<T>(
        &mut self,
        session: &mut Session,
        opcode: Opcode,
        message: &[u8],
        patience: Duration,
        pick: impl Fn(Reply) -> Option<T> + Send + Sync,
    ) -> Result<Option<T>, DriverError> {
        let in_doubt = !self.owed.insert(opcode);
        session.drain()?;
        session.link.send(self.endpoint, message, self.pacing).await?;
        let answer = session.reply(patience, |incoming| pick(Reply::decode(&incoming.bytes)?)).await?;
        if answer.is_some() {
            self.answered.insert(opcode, Instant::now());
            if !in_doubt {
                self.owed.remove(&opcode);
            }
        }
        Ok(answer)
    }

    /// Sends all blocks, and once more from the start if the panel was not ready.
    pub async fn upload(&mut self, session: &mut Session, upload: Upload, payload: &[u8]) -> Outcome {
        let blocks = upload.blocks(payload)?;
        for attempt in 0..2 {
            if attempt > 0 {
                sleep(BEFORE_RETRY).await;
            }
            self.settle(session, upload.opcode()).await?;
            match self.transfer(session, upload, &blocks, TIMEOUT).await? {
                Some(Progress::Complete) => return Ok(Delivery::Confirmed),
                Some(Progress::NoSpace) => return Err(no_space()),
                Some(_) => {}
                None => return Err(silence("a block of the upload")),
            }
        }
        Err(DriverError::refused(
            "the panel refused the upload twice; if it keeps doing so, `reset` with {\"confirm\":true} \
             cures it, but erases all that it has stored",
        ))
    }

    /// Sends blocks until one is not answered with "next", and returns that answer.
    ///
    /// Without [`Self::settle`] before it, the answer may be an earlier message's.
    pub async fn transfer(
        &mut self,
        session: &mut Session,
        upload: Upload,
        blocks: &[Vec<u8>],
        patience: Duration,
    ) -> Result<Option<Progress>, DriverError> {
        let opcode = upload.opcode();
        if self.answered.get(&opcode).is_some_and(|answered| answered.elapsed() < ECHO) {
            self.owed.insert(opcode);
        }
        let (mut sent, total) = (0, blocks.iter().map(Vec::len).sum());
        for (index, block) in blocks.iter().enumerate() {
            let last = index + 1 == blocks.len();
            if last && matches!(upload, Upload::Alarm(..)) {
                // An alarm's "next" and "complete" are the same bytes.
                self.outwait_echo(opcode).await;
            }
            let progress =
                self.ask(session, opcode, block, patience, |reply| upload.progress(reply, last)).await?;
            if progress != Some(Progress::Next) {
                return Ok(progress);
            }
            sent += block.len();
            session.report_progress(sent, total);
        }
        Ok(None)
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

fn no_space() -> DriverError {
    DriverError::refused("the panel has no space left; `erase` some slots, or send something smaller")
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
