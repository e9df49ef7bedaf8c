//! Sending a message, and telling its answer from any other.
//!
//! An ACK carries only the id of its kind of message. So whatever arrived earlier is thrown away
//! before each one. Where an ACK is overdue, the versions are asked for first: answers come in order,
//! so theirs proves that the late one is not still on its way.

use std::time::Duration;

use crate::command::{Code, Problem};
use crate::driver::replies::{self, FIRST_REPLY_TIMEOUT, Replies};
use crate::driver::writes::Writer;
use crate::driver::{Delivery, DriverError, Outcome, Session};
use crate::link::{Endpoint, Incoming};
use crate::protocol::ipixel::{self as protocol, Command, Id, LIVE_FRAME, Reply, Status};

/// ACKs take seconds where flash is written.
const FLASH_TIMEOUT: Duration = Duration::from_secs(10);
/// Other ACKs take under 50 ms as a rule.
pub const TIMEOUT: Duration = Duration::from_secs(2);
/// For the drawing mode, whose ACK not every panel is known to send.
const SHORT_TIMEOUT: Duration = Duration::from_millis(500);
/// How long a repeat of an answer is given to arrive.
const ECHO_TIME: Duration = Duration::from_millis(300);
const UNANSWERED_WINDOW: &str = "a part of the upload";

#[derive(Clone)]
pub struct Exchange {
    pub writer: Writer,
    pub replies: Replies,
    /// Whether the panel has told its versions, which makes asking for them a check for life.
    pub answers_versions: bool,
    /// What the last answer was to.
    answered: Option<Id>,
    /// Whether an answer has come twice on this connection.
    echoes: bool,
}

impl Exchange {
    pub fn new(writer: Writer) -> Self {
        Self { writer, replies: Replies::default(), answers_versions: false, answered: None, echoes: false }
    }

    pub fn reconnected(&mut self) {
        self.replies.reconnected();
        self.answered = None;
        self.echoes = false;
    }

    /// Takes note of something that nobody was waiting for.
    pub fn overhear(&mut self, incoming: &Incoming) {
        self.replies.note_life();
        if let Some(reply) = Reply::decode(&incoming.bytes) {
            self.echoes |= Some(reply.id()) == self.answered;
            self.replies.note_reply(reply.id().0);
        }
    }

    /// `None` when `timeout` runs out.
    pub async fn ask(
        &mut self,
        session: &mut Session,
        command: &Command,
        timeout: Duration,
    ) -> Result<Option<Reply>, DriverError> {
        self.send(session, &command.encode().map_err(Problem::from)?).await?;
        self.answer(session, command.id(), timeout, |_| true).await
    }

    /// Sends a command, and waits for its ACK where it gets one.
    pub async fn command(&mut self, session: &mut Session, command: &Command) -> Outcome {
        let (name, usual_timeout) = match command {
            Command::Power(_) => ("the power command", TIMEOUT),
            Command::Brightness(_) => ("the brightness", TIMEOUT),
            Command::Orientation(_) => ("the orientation", TIMEOUT),
            Command::Clock { .. } => ("the clock style", TIMEOUT),
            Command::List(_) => ("the list of slots", FLASH_TIMEOUT),
            Command::Delete(_) | Command::EraseAll => ("the erasing of slots", FLASH_TIMEOUT),
            Command::Diy(_) => ("the drawing mode", SHORT_TIMEOUT),
            Command::SetPassword(_) | Command::RemovePassword(_) | Command::VerifyPassword(_) => {
                ("the password", TIMEOUT)
            }
            _ => {
                self.send(session, &command.encode().map_err(Problem::from)?).await?;
                return Ok(Delivery::Sent);
            }
        };
        let delivery = self.settle(session, command.id()).await?;
        match self.ask(session, command, self.replies.timeout(command.id().0, usual_timeout)).await? {
            Some(Reply::Ack(_, Status::Accepted | Status::Complete)) => Ok(delivery),
            Some(Reply::Ack(_, Status::Refused | Status::NoSpace)) => {
                Err(DriverError::refused(format!("the panel refused {name}")))
            }
            _ if usual_timeout == SHORT_TIMEOUT => Ok(Delivery::Sent),
            _ => Ok(replies::unanswered(session, name)),
        }
    }

    /// Returns what the next answer with `id` will be worth: `Confirmed` if it is sure to be the next message's.
    async fn settle(&mut self, session: &mut Session, id: Id) -> Outcome {
        let can_check = self.answers_versions && !self.replies.is_overdue(Command::GetVersions.id().0);
        if self.replies.is_overdue(id.0)
            && !self.replies.is_silent(id.0)
            && can_check
            && self.ask(session, &Command::GetVersions, TIMEOUT).await?.is_some()
        {
            self.replies.note_nothing_overdue();
        }
        Ok(self.worth(id))
    }

    fn worth(&self, id: Id) -> Delivery {
        if self.replies.is_overdue(id.0) { Delivery::Sent } else { Delivery::Confirmed }
    }

    /// Sends the windows of one upload. `in_program` rules out any other message before them.
    pub async fn upload(
        &mut self,
        session: &mut Session,
        id: Id,
        windows: &[Vec<u8>],
        in_program: bool,
    ) -> Outcome {
        let mut delivery = if in_program { self.worth(id) } else { self.settle(session, id).await? };
        // A refusal is a bad checksum as a rule, and a second try then succeeds.
        let mut status = self.send_windows(session, id, windows).await?;
        if status == Some(Status::Refused) {
            status = self.send_windows(session, id, windows).await?;
        }
        let may_have_lost = status.is_none() && self.writer.suspect_loss(windows.first().map_or(0, Vec::len));
        if may_have_lost && self.answers_versions && !in_program && !self.replies.confirms(id.0) {
            // A panel that still waits for the lost part swallows this, and needs a new connection.
            if self.ask(session, &Command::GetVersions, TIMEOUT).await?.is_none() {
                return Err(DriverError::Timeout(UNANSWERED_WINDOW.into()));
            }
            delivery = self.settle(session, id).await?;
            session.repeats += 1;
            status = self.send_windows(session, id, windows).await?;
        }
        match status {
            Some(Status::Complete) => {
                self.replies.note_confirmed(id.0);
                Ok(delivery)
            }
            Some(Status::NoSpace) => {
                let advice = if in_program { "erase some slots, or send" } else { "send" };
                let message = format!("the panel says that its memory is full; {advice} something smaller");
                Err(DriverError::Failed(Problem::new(Code::Limit, message)))
            }
            Some(Status::Refused) => Err(DriverError::refused(
                "the panel refused the upload twice; move the bridge closer to it, or run `pixelbridge probe`",
            )),
            Some(Status::Accepted) => Ok(replies::unexpected_status(session, 1)),
            Some(Status::Other(code)) => Ok(replies::unexpected_status(session, code)),
            None => self.replies.unanswered_upload(session, id.0, UNANSWERED_WINDOW),
        }
    }

    /// Returns the last window's status, or the first that says no; `None` where the panel gave none.
    async fn send_windows(
        &mut self,
        session: &mut Session,
        id: Id,
        windows: &[Vec<u8>],
    ) -> Result<Option<Status>, DriverError> {
        let (mut sent, total) = (0, windows.iter().map(Vec::len).sum());
        for (index, window) in windows.iter().enumerate() {
            let last = index + 1 == windows.len();
            self.send(session, window).await?;
            let timeout = self.replies.timeout(id.0, FLASH_TIMEOUT);
            let timeout = if last { timeout } else { timeout.max(FIRST_REPLY_TIMEOUT) };
            // "Send the next" is no answer to the last window, unless nothing better follows it.
            let mut asked_for_more = false;
            let fits = |reply: &Reply| {
                let premature = last && matches!(reply, Reply::Ack(_, Status::Accepted));
                asked_for_more |= premature;
                !premature
            };
            let status = match self.answer(session, id, timeout, fits).await? {
                // To a live frame, that status means that the picture is whole.
                Some(Reply::Ack(LIVE_FRAME, Status::NoSpace)) => Some(Status::Complete),
                Some(Reply::Ack(_, status)) => Some(status),
                _ if self.replies.confirms(id.0) => return Ok(None),
                _ => asked_for_more.then_some(Status::Accepted),
            };
            sent += window.len();
            let says_no = matches!(status, Some(Status::Refused | Status::NoSpace));
            if windows.len() > 1 && !says_no {
                session.report_progress(sent, total);
            }
            if last || says_no {
                return Ok(status);
            }
        }
        Ok(None)
    }

    async fn send(&mut self, session: &mut Session, message: &[u8]) -> Result<(), DriverError> {
        session.drain()?.iter().for_each(|incoming| self.overhear(incoming));
        if self.echoes {
            tokio::time::sleep(ECHO_TIME).await;
            session.drain()?;
        }
        Ok(self.writer.send(session, Endpoint::short(protocol::WRITE), message).await?)
    }

    async fn answer(
        &mut self,
        session: &mut Session,
        id: Id,
        timeout: Duration,
        mut fits: impl FnMut(&Reply) -> bool + Send,
    ) -> Result<Option<Reply>, DriverError> {
        let in_doubt = self.replies.is_overdue(id.0);
        let pick = |incoming: &Incoming| {
            self.replies.note_life();
            let reply = Reply::decode(&incoming.bytes)?;
            let wanted = reply.id() == id && fits(&reply);
            self.echoes |= !wanted && Some(reply.id()) == self.answered;
            wanted.then_some(reply)
        };
        let reply = session.reply(timeout, pick).await?;
        self.answered = reply.map(Reply::id);
        if reply.is_some() {
            self.replies.note_reply(id.0);
        } else {
            self.replies.note_miss(id.0);
        }
        if in_doubt {
            // If that was the earlier message's answer, this one's is still to come.
            self.replies.note_overdue(id.0);
        }
        Ok(reply)
    }
}
