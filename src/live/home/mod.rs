//! What we know of Home Assistant, and what to ask it next. This does no I/O; `session` does that.

mod query;
mod states;

use std::collections::HashMap;
use std::{sync::Arc, time::Duration};

use jiff::Timestamp;
pub use query::{Query, Transport};
use serde_json::{Value, json};
pub use states::Entity;
use states::States;
use tokio::time::Instant;

use super::reader::Need;

/// A question that is open for this long counts as failed, until its answer comes after all.
const ANSWER_TIMEOUT: Duration = Duration::from_secs(10);
/// A question that has failed is asked again after this long.
const RETRY: Duration = Duration::from_secs(60);
/// Home Assistant drops a client whose answers pile up.
const MAX_OPEN: usize = 32;
const NOT_SET_UP: &str = "Home Assistant is not connected; connect it on the web page, or set homeassistant.url \
                          and homeassistant.token";

pub enum Answer<T> {
    Ready(Arc<T>),
    /// It has been asked for, or is about to be.
    Pending,
    Failed(String),
    /// There is no connection, for this reason.
    Away(String),
}

impl<T> Answer<T> {
    /// Puts `subject` in front of the reason for a failure.
    pub fn about(self, subject: &str) -> Self {
        match self {
            Self::Failed(reason) => Self::Failed(format!("{subject}: {reason}")),
            other => other,
        }
    }
}

#[derive(PartialEq)]
enum Link {
    /// The first attempt to connect is under way.
    Starting,
    Up,
    Down(String),
    NotSetUp,
}

pub struct Home {
    link: Link,
    states: States,
    slots: HashMap<Query, Slot>,
    /// The query of each command that may still bring a message, by the command's id.
    commands: HashMap<u64, Query>,
    /// Subscriptions to end.
    cancelled: Vec<u64>,
    /// No slot is due before this.
    deadline: Option<Instant>,
}

#[derive(Default)]
struct Slot {
    answer: Option<Result<Arc<Value>, String>>,
    /// The id of its command or subscription.
    command: Option<u64>,
    /// Whether it has been asked, and not answered. `due` is then the time to give up.
    open: bool,
    /// When to ask next.
    due: Option<Instant>,
}

/// Something for the session to do.
pub enum Action {
    Send(Value),
    /// Fetch the picture at this path, and pass it to [`Home::settle`].
    Fetch(Query, String),
}

impl Home {
    pub fn new(set_up: bool) -> Self {
        Self {
            link: if set_up { Link::Starting } else { Link::NotSetUp },
            states: States::default(),
            slots: HashMap::new(),
            commands: HashMap::new(),
            cancelled: Vec::new(),
            deadline: None,
        }
    }

    pub fn entity(&self, id: &str) -> Answer<Entity> {
        match self.states.current(id) {
            Some(Some(entity)) => Answer::Ready(entity),
            Some(None) => Answer::Failed(format!("Home Assistant has no entity {id}; check the id")),
            None => self.unanswered(),
        }
    }

    /// The entity as it last was, for its name and icon.
    pub fn last_known(&self, id: &str) -> Option<Arc<Entity>> {
        self.states.last_known(id)
    }

    pub fn answer(&self, query: &Query) -> Answer<Value> {
        match self.slots.get(query).and_then(|slot| slot.answer.clone()) {
            Some(Ok(value)) => Answer::Ready(value),
            Some(Err(reason)) => Answer::Failed(reason),
            None => self.unanswered(),
        }
    }

    /// Hands over a large answer that is used only once, and leaves null in its place.
    pub fn take(&mut self, query: &Query) -> Option<Arc<Value>> {
        Some(std::mem::take(self.slots.get_mut(query)?.answer.as_mut()?.as_mut().ok()?))
    }

    fn unanswered<T>(&self) -> Answer<T> {
        match &self.link {
            Link::Starting | Link::Up => Answer::Pending,
            Link::Down(reason) => Answer::Away(reason.clone()),
            Link::NotSetUp => Answer::Failed(NOT_SET_UP.into()),
        }
    }

    pub fn add_entity(&mut self, id: &str) {
        self.states.add(id);
    }

    pub fn remove_entity(&mut self, id: &str) {
        self.states.remove(id);
    }

    pub fn add_query(&mut self, query: &Query) {
        self.slots.insert(query.clone(), Slot::default());
        self.schedule(query, Some(Duration::ZERO));
    }

    pub fn remove_query(&mut self, query: &Query) {
        self.cancel(query);
        self.slots.remove(query);
    }

    /// Returns the commands that start the connection off. Their events go to [`Self::handle`].
    pub fn connected(&mut self) -> [Value; 2] {
        self.link = Link::Up;
        self.slots.values_mut().for_each(|slot| slot.due = Some(Instant::now()));
        self.deadline = Some(Instant::now());
        ["core_config_updated", "entity_registry_updated"]
            .map(|event| json!({ "type": "subscribe_events", "event_type": event }))
    }

    /// Keeps names, words and icons, and forgets every value. `None` means that no server is set up.
    pub fn disconnected(&mut self, reason: Option<String>) {
        self.link = reason.map_or(Link::NotSetUp, Link::Down);
        self.states.disconnected();
        self.commands.clear();
        self.cancelled.clear();
        for (query, slot) in &mut self.slots {
            let answer = slot.answer.take().filter(|answer| answer.is_ok() && query.is_lasting());
            *slot = Slot { answer, ..Slot::default() };
        }
    }

    /// When [`Self::poll`] has something to do without any news.
    pub fn deadline(&self) -> Option<Instant> {
        self.deadline.into_iter().chain(self.states.deadline()).min()
    }

    /// What to do now, and what has changed by timing out. Commands get their ids from `next_id` on.
    pub fn poll(&mut self, mut next_id: u64, now: Timestamp) -> (Vec<Action>, Vec<Need>) {
        let mut actions = Vec::new();
        let mut changed = self.states.time_out();
        let mut send = |actions: &mut Vec<Action>, command| {
            actions.push(Action::Send(command));
            next_id += 1;
            next_id - 1
        };
        let replaced = self.states.subscribe(|command| send(&mut actions, command));
        self.cancelled.extend(replaced);

        if self.deadline.is_some_and(|deadline| deadline <= Instant::now()) {
            let is_due = |slot: &Slot| slot.due.is_some_and(|due| due <= Instant::now());
            let due = self.slots.iter().filter(|(_, slot)| is_due(slot));
            let (late, new): (Vec<_>, Vec<_>) =
                due.map(|(query, slot)| (query.clone(), slot.open)).partition(|due| due.1);
            for (query, _) in late {
                changed.extend(self.settle(&query, Err("Home Assistant did not answer in time".into())));
            }
            let room = MAX_OPEN.saturating_sub(self.slots.values().filter(|slot| slot.open).count());
            for (query, _) in new.into_iter().take(room) {
                self.cancel(&query);
                let command = match query.transport(now) {
                    Transport::Command(command) => Some(send(&mut actions, command)),
                    Transport::Picture(path) => {
                        actions.push(Action::Fetch(query.clone(), path));
                        None
                    }
                };
                self.commands.extend(command.map(|id| (id, query.clone())));
                if let Some(slot) = self.slots.get_mut(&query) {
                    slot.command = command;
                    slot.open = true;
                    slot.due = Some(Instant::now() + ANSWER_TIMEOUT);
                }
            }
            // Those that found no room are looked at again when an answer arrives.
            self.deadline =
                self.slots.values().filter(|slot| !is_due(slot)).filter_map(|slot| slot.due).min();
        }
        for id in std::mem::take(&mut self.cancelled) {
            send(&mut actions, json!({ "type": "unsubscribe_events", "subscription": id }));
        }
        (actions, changed)
    }

    /// Takes in a result or an event, and tells what has changed.
    pub fn handle(&mut self, mut message: Value) -> Vec<Need> {
        let Some(id) = message["id"].as_u64() else { return Vec::new() };
        if self.states.is_subscription(id) {
            return self.states.handle(message["event"].take());
        }
        let Some(query) = self.commands.get(&id).cloned() else {
            match message["event"]["event_type"].as_str() {
                Some("core_config_updated") => self.schedule(&Query::Config, Some(Duration::ZERO)),
                Some("entity_registry_updated") => {
                    let id = message["event"]["data"]["entity_id"].as_str().unwrap_or_default();
                    self.schedule(&Query::Registry(id.to_owned()), Some(Duration::ZERO));
                }
                _ => {}
            }
            return Vec::new();
        };
        let answer = match message["success"].as_bool() {
            Some(true) if query.is_subscription() => None,
            Some(true) => query.digest(message["result"].take()),
            Some(false) => Some(Err(message["error"]["message"].as_str().unwrap_or("it failed").to_owned())),
            None => query.digest(message["event"].take()),
        };
        if message["success"] == false {
            self.commands.remove(&id);
        }
        answer.and_then(|answer| self.settle(&query, answer)).into_iter().collect()
    }

    /// Stores a query's answer. Returns its need, if that is news.
    pub fn settle(&mut self, query: &Query, answer: Result<Value, String>) -> Option<Need> {
        let slot = self.slots.get_mut(query)?;
        let again = if answer.is_ok() {
            query.interval()
        } else {
            Some(query.interval().unwrap_or(RETRY).min(RETRY))
        };
        let answer = Some(answer.map(Arc::new));
        let is_news = slot.answer != answer;
        slot.answer = answer;
        if std::mem::take(&mut slot.open) {
            // Now there is room for another question.
            self.deadline = Some(Instant::now());
        }
        slot.due = None;
        self.schedule(query, again);
        is_news.then(|| Need::Query(query.clone()))
    }

    fn schedule(&mut self, query: &Query, wait: Option<Duration>) {
        if let Some((slot, wait)) = self.slots.get_mut(query).zip(wait) {
            let due = Instant::now() + wait;
            slot.open = false;
            slot.due = Some(due);
            self.deadline = Some(self.deadline.map_or(due, |deadline| deadline.min(due)));
        }
    }

    fn cancel(&mut self, query: &Query) {
        if let Some(id) = self.slots.get_mut(query).and_then(|slot| slot.command.take())
            && self.commands.remove(&id).is_some()
            && query.is_subscription()
        {
            self.cancelled.push(id);
        }
    }
}
