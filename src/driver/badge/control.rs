//! The open firmware's commands and live frames, during one connection.

use std::time::Duration;

use tokio::time::{Instant, sleep, sleep_until};

use super::hazards::{self, LONG_WRITE_GAP};
use crate::driver::{Delivery, DriverError, Outcome, Session};
use crate::link::{Endpoint, Incoming, LinkError};
use crate::protocol::badge::{self as protocol, Control};

pub const CONTROL: Endpoint = Endpoint::short(protocol::CONTROL);
const RESULT: Endpoint = Endpoint::short(protocol::RESULT);

const RESULT_TIMEOUT: Duration = Duration::from_secs(3);
/// How long a repeat of a result is given to arrive.
const ECHO_TIME: Duration = Duration::from_millis(200);
const NO_RESULTS: &str = "the badge does not answer commands, so nothing is confirmed; update its firmware";

#[derive(Clone, Default)]
pub struct Channel {
    /// Whether this badge has ever sent a result. It outlives the connection.
    has_answered: bool,
    /// Results are not waited for: the badge sends none, or they can no longer be matched to commands.
    silent: bool,
    /// Whether a result has come that nothing was waiting for.
    echoes: bool,
    /// The columns on the badge, while it streams and they are known.
    streamed: Option<Vec<u16>>,
    last_long_write: Option<Instant>,
}

impl Channel {
    /// Starts a new connection.
    pub async fn open(&mut self, session: &mut Session) -> Result<(), LinkError> {
        let silent = !session.link.peer().has(RESULT);
        *self = Self { has_answered: self.has_answered, silent, ..Self::default() };
        if silent { Ok(()) } else { session.link.subscribe(RESULT).await }
    }

    /// Takes a result that nothing was waiting for.
    pub fn handle_stray(&mut self, incoming: &Incoming) {
        self.echoes = true;
        if incoming.bytes.first() != Some(&0) {
            self.streamed = None;
        }
    }

    /// The badge has left streaming, as it does after an upload.
    pub fn forget_stream(&mut self) {
        self.streamed = None;
    }

    pub async fn send(&mut self, session: &mut Session, control: &Control) -> Outcome {
        match self.exchange(session, control).await? {
            Some(0) => Ok(Delivery::Confirmed),
            Some(code) => Err(DriverError::refused(format!("the badge answered with error {code:#04x}"))),
            None => Ok(Delivery::Sent),
        }
    }

    /// Sends the columns up to the last one that changed, since a short frame leaves the others alone.
    pub async fn show(&mut self, session: &mut Session, columns: Vec<u16>) -> Outcome {
        if let Some(old) = self.streamed.take() {
            let last_changed = columns.iter().zip(&old).rposition(|(new, old)| new != old).unwrap_or(0);
            let result = self.exchange(session, &Control::Frame(columns[..=last_changed].to_vec())).await?;
            // A frame fails where the badge has left streaming by itself.
            if matches!(result, None | Some(0)) {
                self.streamed = Some(columns);
                return Ok(if result.is_some() { Delivery::Confirmed } else { Delivery::Sent });
            }
        }
        self.send(session, &Control::Streaming(true)).await?;
        let delivery = self.send(session, &Control::Frame(columns.clone())).await?;
        self.streamed = Some(columns);
        Ok(delivery)
    }

    /// Returns the command's result, or `None` from a badge that sends none.
    ///
    /// A result does not say what it answers. So earlier ones are thrown away first, and when a badge
    /// that is known to answer fails to, the connection ends and takes the late result with it.
    async fn exchange(
        &mut self,
        session: &mut Session,
        control: &Control,
    ) -> Result<Option<u8>, DriverError> {
        let message = control.encode().map_err(hazards::problem)?;
        let is_long = message.len() > session.link.peer().max_write;
        if is_long && let Some(last) = self.last_long_write {
            sleep_until(last + LONG_WRITE_GAP).await;
        }
        if !self.silent {
            self.echoes |= !session.drain()?.is_empty();
            if self.echoes {
                sleep(ECHO_TIME).await;
                session.drain()?;
            }
        }
        if is_long {
            self.last_long_write = Some(Instant::now());
        }
        match session.link.write(CONTROL, &message, true).await {
            Err(LinkError::Refused(code)) => {
                let message =
                    format!("the badge does not know a command (ATT error {code:#04x}); update its firmware");
                return Err(DriverError::refused(message));
            }
            written => written?,
        }
        if !self.silent {
            let pick =
                |reply: &Incoming| if reply.endpoint == RESULT { reply.bytes.first().copied() } else { None };
            match session.reply(RESULT_TIMEOUT, pick).await? {
                Some(result) => {
                    self.has_answered = true;
                    return Ok(Some(result));
                }
                None if self.has_answered => return Err(DriverError::Timeout("a command".into())),
                None => self.silent = true,
            }
        }
        if !session.warnings.iter().any(|warning| warning == NO_RESULTS) {
            session.warnings.push(NO_RESULTS.into());
        }
        Ok(None)
    }
}
