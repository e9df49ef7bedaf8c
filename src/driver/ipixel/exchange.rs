//! Sending a message, and telling its answer from any other.
//!
//! An ACK carries only the id of its kind of message. So whatever arrived earlier is thrown away
//! before each one, and a missing ACK that was due ends the connection, taking a late one with it.

use std::time::Duration;

use super::plan::File;
use crate::command::{Code, Problem};
use crate::driver::{Delivery, DriverError, Outcome, Session};
use crate::link::{Endpoint, Incoming, Pacing};
use crate::protocol::ipixel::{self as protocol, Command, Id, PanelType, Reply, Status};

/// Without a response to each write, panels lose data and still report success.
const PACING: Pacing = Pacing { max_write: 509, gap: Duration::ZERO, with_response: true };
/// ACKs take under 50 ms as a rule, but seconds where flash is written.
const TIMEOUT: Duration = Duration::from_secs(10);
/// For an ACK that not every panel is known to send.
const SHORT_TIMEOUT: Duration = Duration::from_millis(500);
/// How long a repeat of an answer is given to arrive.
const ECHO_TIME: Duration = Duration::from_millis(300);

#[derive(Clone, Default)]
pub struct Exchange {
    /// What the last answer was to.
    answered: Option<Id>,
    /// Whether an answer has come twice on this connection.
    echoes: bool,
    /// Kinds of message whose ACK was given up on, so that the next may be that one, late.
    unanswered: Vec<Id>,
}

impl Exchange {
    /// Takes note of something that nobody was waiting for.
    pub fn overhear(&mut self, incoming: &Incoming) {
        self.echoes |= Reply::decode(&incoming.bytes).is_some_and(|reply| Some(reply.id()) == self.answered);
    }

    /// `None` when `patience` runs out.
    pub async fn ask(
        &mut self,
        session: &mut Session,
        command: &Command,
        patience: Duration,
    ) -> Result<Option<Reply>, DriverError> {
        self.send(session, &command.encode().map_err(Problem::from)?).await?;
        let reply = self.answer(session, command.id(), patience, |_| true).await?;
        if reply.is_none() && !self.unanswered.contains(&command.id()) {
            self.unanswered.push(command.id());
        }
        Ok(reply)
    }

    /// Sends a command, and waits for its ACK where it gets one.
    pub async fn command(&mut self, session: &mut Session, command: &Command) -> Outcome {
        let (name, patience) = match command {
            Command::Power(_) => ("the power command", TIMEOUT),
            Command::Brightness(_) => ("the brightness", TIMEOUT),
            Command::Orientation(_) => ("the orientation", TIMEOUT),
            Command::Clock { .. } => ("the clock style", TIMEOUT),
            Command::List(_) => ("the list of slots", TIMEOUT),
            Command::Delete(_) | Command::EraseAll => ("the erasing of slots", TIMEOUT),
            Command::Diy(_) => ("the drawing mode", SHORT_TIMEOUT),
            Command::SetPassword(_) | Command::RemovePassword(_) | Command::VerifyPassword(_) => {
                ("the password", 4 * SHORT_TIMEOUT)
            }
            _ => {
                self.send(session, &command.encode().map_err(Problem::from)?).await?;
                return Ok(Delivery::Sent);
            }
        };
        let in_doubt = self.unanswered.contains(&command.id());
        match self.ask(session, command, patience).await? {
            Some(_) if in_doubt => Ok(Delivery::Sent),
            Some(Reply::Ack(_, Status::Accepted | Status::Complete)) => Ok(Delivery::Confirmed),
            Some(_) => Err(DriverError::refused(format!("the panel refused {name}"))),
            None if patience < TIMEOUT => Ok(Delivery::Sent),
            None => Err(DriverError::Timeout(name.into())),
        }
    }

    pub async fn upload(
        &mut self,
        session: &mut Session,
        file: &File,
        slot: u8,
        panel: PanelType,
    ) -> Outcome {
        // A refusal is a bad checksum as a rule, and a second try then succeeds.
        let mut status = self.send_windows(session, file, slot, panel).await?;
        if status == Status::Refused {
            status = self.send_windows(session, file, slot, panel).await?;
        }
        match status {
            Status::Complete => Ok(Delivery::Confirmed),
            Status::NoSpace => Err(DriverError::Failed(Problem::new(
                Code::Limit,
                "the panel's memory is full; erase some slots, or send something smaller",
            ))),
            Status::Other(code) => {
                Err(DriverError::refused(format!("the panel answered with status {code}")))
            }
            _ => {
                Err(DriverError::refused("the panel refused the upload twice; move the bridge closer to it"))
            }
        }
    }

    /// Returns the last window's status, or the first bad one.
    async fn send_windows(
        &mut self,
        session: &mut Session,
        file: &File,
        slot: u8,
        panel: PanelType,
    ) -> Result<Status, DriverError> {
        let windows =
            protocol::upload(file.content, slot, &file.bytes, panel.window()).map_err(Problem::from)?;
        let (count, total) = (windows.len(), file.bytes.len());
        for (number, window) in (1..).zip(windows) {
            self.send(session, &window).await?;
            // "Send the next" is no answer to the last window.
            let fits = |reply: &Reply| number < count || !matches!(reply, Reply::Ack(_, Status::Accepted));
            match self.answer(session, file.content.id(), TIMEOUT, fits).await? {
                Some(Reply::Ack(_, Status::Accepted | Status::Complete)) => {}
                Some(Reply::Ack(_, status)) => return Ok(status),
                _ => return Err(DriverError::Timeout(format!("part {number} of {count} of the upload"))),
            }
            if count > 1 {
                session.report_progress(total.min(number * usize::from(panel.window())), total);
            }
        }
        Ok(Status::Complete)
    }

    async fn send(&mut self, session: &mut Session, message: &[u8]) -> Result<(), DriverError> {
        session.drain()?.iter().for_each(|incoming| self.overhear(incoming));
        if self.echoes {
            tokio::time::sleep(ECHO_TIME).await;
            session.drain()?;
        }
        Ok(session.link.send(Endpoint::short(protocol::WRITE), message, PACING).await?)
    }

    async fn answer(
        &mut self,
        session: &mut Session,
        id: Id,
        patience: Duration,
        fits: impl Fn(&Reply) -> bool + Send + Sync,
    ) -> Result<Option<Reply>, DriverError> {
        let pick = |incoming: &Incoming| {
            let reply = Reply::decode(&incoming.bytes).filter(|reply| reply.id() == id && fits(reply));
            if reply.is_none() {
                self.overhear(incoming);
            }
            reply
        };
        let reply = session.reply(patience, pick).await?;
        self.answered = reply.map(Reply::id);
        Ok(reply)
    }
}
