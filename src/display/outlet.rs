//! All that a display tells the outside, and the acks that it still owes.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use bytes::Bytes;
use tokio::sync::broadcast;

use crate::command::{
    Ack, AckContext, AckStatus, Code, DisplayEvent, Event, Problem, Reply, Status, TimedPage,
};
use crate::render::Frame;

#[derive(Clone)]
pub struct Outlet {
    pub id: Arc<str>,
    events: broadcast::Sender<Arc<Event>>,
    latest: Arc<Mutex<Latest>>,
}

#[derive(Default)]
struct Latest {
    status: Arc<Status>,
    /// The PNG is missing where nobody was listening.
    preview: Option<(Frame, Option<Bytes>)>,
    pages: Vec<(String, TimedPage)>,
    /// So that a stream of bad frames is logged once.
    problem: Option<Problem>,
}

impl Outlet {
    pub fn new(id: &str, events: broadcast::Sender<Arc<Event>>) -> Self {
        Self { id: id.into(), events, latest: Arc::default() }
    }

    pub fn emit(&self, event: DisplayEvent) {
        // An error only says that nobody is listening.
        let _ = self.events.send(Arc::new(Event::Display(self.id.clone(), event)));
    }

    pub fn status(&self) -> Arc<Status> {
        self.lock().status.clone()
    }

    pub fn update_status(&self, change: impl FnOnce(&mut Status)) {
        let mut latest = self.lock();
        let mut status = Status::clone(&latest.status);
        change(&mut status);
        if status != *latest.status {
            latest.status = Arc::new(status);
            self.emit(DisplayEvent::Status(latest.status.clone()));
        }
    }

    pub fn is_heard(&self) -> bool {
        self.events.receiver_count() > 0
    }

    pub fn preview(&self) -> Option<(Frame, Option<Bytes>)> {
        self.lock().preview.clone()
    }

    pub fn set_preview(&self, frame: Frame, png: Option<Bytes>) {
        self.lock().preview = Some((frame, png.clone()));
        if let Some(png) = png {
            self.emit(DisplayEvent::Preview(png));
        }
    }

    pub fn page(&self, name: &str) -> Option<TimedPage> {
        self.lock().pages.iter().find(|(known, _)| known == name).map(|(_, card)| card.clone())
    }

    pub fn set_pages(&self, pages: Vec<(String, TimedPage)>) {
        self.lock().pages = pages;
    }

    pub fn owe(&self, ticket: AckContext) -> Debt {
        Debt { ticket, outlet: self.clone(), owed: true, queued: false }
    }

    fn acknowledge(&self, ack: Ack, reply: &Reply) {
        let last_problem = std::mem::replace(&mut self.lock().problem, ack.error.clone());
        match &ack.error {
            Some(problem) if ack.error != last_problem => {
                tracing::warn!("{}: {:?} was not carried out: {problem}", self.id, ack.command);
            }
            _ => tracing::debug!("{}: {:?} is {:?}", self.id, ack.command, ack.status),
        }
        let reply = match reply {
            Reply::Silent => return,
            Reply::Channel(channel) => {
                let _ = channel.send(ack.clone());
                Reply::None
            }
            other => other.clone(),
        };
        if ack.status != AckStatus::Queued && self.status().state.last_result != Some(ack.status) {
            self.update_status(|status| status.state.last_result = Some(ack.status));
        }
        self.emit(DisplayEvent::Ack(ack, reply));
    }

    fn lock(&self) -> MutexGuard<'_, Latest> {
        self.latest.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The final ack that a command is owed. Paying consumes it, and dropping it unpaid reports a
/// failure, so there is always exactly one.
pub struct Debt {
    pub ticket: AckContext,
    outlet: Outlet,
    owed: bool,
    queued: bool,
}

impl Debt {
    /// For a frame, which is answered only when rejected.
    pub fn unless_accepted(mut self) -> Self {
        self.owed = false;
        self
    }

    /// Whether the bridge gave the command to itself.
    pub fn is_silent(&self) -> bool {
        matches!(self.ticket.reply, Reply::Silent)
    }

    pub fn warn(&mut self, warnings: &[String]) {
        for warning in warnings {
            if !self.ticket.warnings.contains(warning) {
                self.ticket.warnings.push(warning.clone());
            }
        }
    }

    /// Says `queued`, once, with the reason as a warning.
    pub fn queue(&mut self, reason: &str) {
        if self.owed && !std::mem::replace(&mut self.queued, true) {
            let mut ack = self.ticket.ack(AckStatus::Queued, None);
            ack.warnings.push(reason.to_owned());
            self.outlet.acknowledge(ack, &self.ticket.reply);
        }
    }

    pub fn pay(mut self, status: AckStatus, problem: Option<Problem>) {
        if std::mem::take(&mut self.owed) || status == AckStatus::Rejected {
            self.outlet.acknowledge(self.ticket.ack(status, problem), &self.ticket.reply);
        }
    }

    pub fn reject(self, problem: Problem) {
        self.pay(AckStatus::Rejected, Some(problem));
    }
}

impl Drop for Debt {
    fn drop(&mut self) {
        if self.owed {
            let problem =
                Problem::new(Code::Stopped, "the bridge stopped this display before the command was through");
            self.outlet.acknowledge(self.ticket.ack(AckStatus::Failed, Some(problem)), &self.ticket.reply);
        }
    }
}
