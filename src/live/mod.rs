//! Fills in the pages that take their values from MQTT topics or from Home Assistant.
//!
//! Filling a page reads its values through a `Reader`, which notes each thing that was asked for.
//! Those needs decide what is subscribed to, and which pages are filled again when something changes.
//! A display gets only finished pages, and draws one only while it is on screen.

mod entity;
mod fill;
mod history;
mod home;
mod pages;
mod picker;
mod reader;
mod saving;
mod session;
mod topics;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

pub use picker::{entities, starter};
use tokio::sync::broadcast::{self, error::RecvError};
use tokio::sync::watch;
use tokio::task::JoinSet;
use tokio::time::{Instant, timeout_at};

use self::pages::Pages;
use crate::bridge::Bridge;
use crate::clock::sleep_until;
use crate::command::{DisplayEvent, Event, Problem, SourcedPage, TimedPage};
use crate::mqtt::{Message, MqttHandler, Outbox};
use crate::render::Size;

/// How long a draft waits for its values.
const DRAFT_TIMEOUT: Duration = Duration::from_secs(3);
/// Answers come in bursts, and a draft is read once for each burst.
const DRAFT_PAUSE: Duration = Duration::from_millis(10);

/// A handle on the live pages of all displays.
#[derive(Clone)]
pub struct Live {
    shared: Arc<Shared>,
    /// The tasks end when the last handle is dropped.
    tasks: Arc<tokio::sync::Mutex<JoinSet<()>>>,
}

struct Shared {
    bridge: Bridge,
    pages: Mutex<Pages>,
    /// Tells the tasks that a deadline has moved forward, or that there is something to ask for.
    changed: watch::Receiver<()>,
    /// Held while files are written.
    saving: tokio::sync::Mutex<()>,
}

impl Shared {
    fn pages(&self) -> MutexGuard<'_, Pages> {
        self.pages.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Live {
    /// Needs a tokio runtime.
    pub fn start(bridge: &Bridge) -> Self {
        let events = bridge.events();
        let (signal, changed) = watch::channel(());
        let mut pages = Pages::new(bridge.clone(), saving::load(bridge), signal);
        pages.follow_all();
        let shared = Shared { bridge: bridge.clone(), pages: pages.into(), changed, saving: ().into() };
        let shared = Arc::new(shared);
        let mut tasks = JoinSet::new();
        tasks.spawn(follow_displays(shared.clone(), events));
        tasks.spawn(session::run(shared.clone()));
        tasks.spawn(saving::run(shared.clone()));
        Self { shared, tasks: Arc::new(tasks.into()) }
    }

    /// Brings in the messages of the topics that pages read.
    pub fn handler(&self) -> Box<dyn MqttHandler> {
        Box::new(self.clone())
    }

    /// The page as it would look now, with a warning for each value that it lacks.
    pub async fn draft(&self, page: SourcedPage, size: Size) -> Result<(TimedPage, Vec<String>), Problem> {
        let (page, deadline) = (Arc::new(page), Instant::now() + DRAFT_TIMEOUT);
        let mut changed = self.shared.changed.clone();
        loop {
            let draft = self.shared.pages().draft(&page, size);
            changed.mark_unchanged();
            if draft.complete || timeout_at(deadline, changed.changed()).await.is_err() {
                return Ok((TimedPage::read(&draft.page)?, draft.warnings));
            }
            tokio::time::sleep(DRAFT_PAUSE).await;
        }
    }

    /// Saves the histories, and closes the connection to Home Assistant.
    pub async fn stop(&self) {
        saving::save(&self.shared, true).await;
        self.tasks.lock().await.shutdown().await;
    }
}

async fn follow_displays(shared: Arc<Shared>, mut events: broadcast::Receiver<Arc<Event>>) {
    let mut changed = shared.changed.clone();
    let mut configs = shared.bridge.config_changes();
    loop {
        let deadline = shared.pages().deadline();
        tokio::select! {
            event = events.recv() => match event.as_deref() {
                Ok(Event::Display(id, DisplayEvent::Added | DisplayEvent::Removed | DisplayEvent::Pages)) => {
                    shared.pages().follow(id);
                }
                Ok(Event::Display(id, DisplayEvent::Status(status))) => shared.pages().watch(id, &status.state),
                Ok(_) => {}
                Err(RecvError::Lagged(_)) => shared.pages().follow_all(),
                Err(RecvError::Closed) => return,
            },
            Ok(()) = configs.changed() => shared.pages().follow_all(),
            Ok(()) = changed.changed() => {}
            () = sleep_until(deadline) => shared.pages().handle_timeout(),
        }
    }
}

impl MqttHandler for Live {
    fn subscriptions(&self) -> Vec<String> {
        self.shared.pages().data.topics.names()
    }

    fn connected(&mut self, _out: &mut Outbox) {}

    fn message(&mut self, message: &Message, _out: &mut Outbox) {
        self.shared.pages().handle_message(message);
    }

    fn event(&mut self, _event: &Event, _out: &mut Outbox) {}
}
