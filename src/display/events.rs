//! All that a display tells the outside: events, its latest status, and acks.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use bytes::Bytes;
use tokio::sync::broadcast;

use super::desired::{ListedPage, LivePage};
use super::wall::Wall;
use crate::command::{Ack, AckContext, AckStatus, Code, DisplayEvent, Event, Problem, Reply, Status};
use crate::render::Frame;

/// With more unread events than this, a burst of acks pauses so that no receiver misses any.
const MAX_UNREAD_EVENTS: usize = 256;
/// How often it gives way to the receivers. One that never reads must not hold up a stop.
const MAX_PAUSES: usize = 16;

#[derive(Clone)]
pub struct EventSink {
    pub id: Arc<str>,
    events: broadcast::Sender<Arc<Event>>,
    latest: Arc<Mutex<Latest>>,
}

#[derive(Default)]
struct Latest {
    status: Arc<Status>,
    /// The PNG is missing where nobody was listening.
    preview: Option<(Frame, Option<Bytes>)>,
    pages: Vec<ListedPage>,
    live_pages: Vec<LivePage>,
    configured_live_pages: Vec<String>,
    /// The last ack's error, so that a stream of bad frames is logged once.
    problem: Option<Problem>,
    wall: Option<Wall>,
}

impl EventSink {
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

    pub fn has_listeners(&self) -> bool {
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

    pub fn page(&self, name: &str) -> Option<ListedPage> {
        self.lock().pages.iter().find(|page| page.name == name).cloned()
    }

    pub fn set_pages(&self, pages: Vec<ListedPage>, configured_live_pages: Vec<String>) {
        let mut latest = self.lock();
        (latest.pages, latest.configured_live_pages) = (pages, configured_live_pages);
    }

    pub fn configured_live_pages(&self) -> Vec<String> {
        self.lock().configured_live_pages.clone()
    }

    pub fn live_pages(&self) -> Vec<LivePage> {
        self.lock().live_pages.clone()
    }

    pub fn set_live_pages(&self, pages: Vec<LivePage>) {
        self.lock().live_pages = pages;
    }

    pub fn begin_ack(&self, context: AckContext) -> PendingAck {
        PendingAck { context, sink: self.clone(), open: true, queued: false }
    }

    /// Fails each of `acks` as `stopped`, no faster than the receivers read.
    pub async fn fail_as_stopped(&self, acks: impl IntoIterator<Item = PendingAck>) {
        for ack in acks {
            for _ in 0..MAX_PAUSES {
                if self.events.len() < MAX_UNREAD_EVENTS {
                    break;
                }
                tokio::task::yield_now().await;
            }
            drop(ack);
        }
    }

    /// Set while the display is a wall, whose acks depend on its tiles.
    pub fn set_wall(&self, wall: Option<Wall>) {
        self.lock().wall = wall;
    }

    fn acknowledge(&self, mut ack: Ack, reply: &Reply) {
        if let Reply::Private(channel) = reply {
            return drop(channel.send(ack));
        }
        let wall = self.lock().wall.clone();
        if let Some(wall) = wall {
            wall.weaken(&mut ack);
        }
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

/// The final ack that a command has yet to get. `finish` consumes it, and dropping it reports the
/// command as `stopped`, so there is always exactly one.
pub struct PendingAck {
    pub context: AckContext,
    sink: EventSink,
    open: bool,
    queued: bool,
}

impl PendingAck {
    /// For a frame, which is answered only when it is rejected.
    pub fn only_if_rejected(mut self) -> Self {
        self.open = false;
        self
    }

    /// Whether the bridge gave the command to itself.
    pub fn is_silent(&self) -> bool {
        matches!(self.context.reply, Reply::Silent)
    }

    pub fn warn(&mut self, warnings: &[String]) {
        for warning in warnings {
            if !self.context.warnings.contains(warning) {
                self.context.warnings.push(warning.clone());
            }
        }
    }

    /// Says `queued`, once, with the reason as a warning.
    pub fn queue(&mut self, reason: &str) {
        if self.open && !std::mem::replace(&mut self.queued, true) {
            let mut ack = self.context.ack(AckStatus::Queued, None);
            ack.warnings.push(reason.to_owned());
            self.sink.acknowledge(ack, &self.context.reply);
        }
    }

    pub fn finish(mut self, status: AckStatus, problem: Option<Problem>) {
        if std::mem::take(&mut self.open) || status == AckStatus::Rejected {
            self.sink.acknowledge(self.context.ack(status, problem), &self.context.reply);
        }
    }

    pub fn reject(self, problem: Problem) {
        self.finish(AckStatus::Rejected, Some(problem));
    }
}

impl Drop for PendingAck {
    fn drop(&mut self) {
        if self.open {
            let problem =
                Problem::new(Code::Stopped, "the bridge stopped this display before the command was through");
            self.sink.acknowledge(self.context.ack(AckStatus::Failed, Some(problem)), &self.context.reply);
        }
    }
}
