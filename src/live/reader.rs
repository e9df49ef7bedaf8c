//! What a page reads its values through. It notes all that the page needs.

use std::collections::BTreeSet;
use std::{sync::Arc, time::Duration};

use jiff::Timestamp;
use serde_json::Value;
use tokio::time::Instant;

use super::entity::Lookup;
use super::history::Histories;
use super::home::{Answer, Entity, Home, Query};
use super::topics::Topics;
use crate::render::Size;

/// All that is known.
pub struct Data {
    pub topics: Topics,
    pub home: Home,
    pub histories: Histories,
}

impl Data {
    /// Starts to follow what the first page has asked for.
    pub fn add(&mut self, need: &Need) {
        match need {
            Need::Topic(name) => self.topics.add(name),
            Need::State(id) => self.home.add_entity(id),
            Need::Query(query) => self.home.add_query(query),
        }
    }

    /// Forgets what no page needs any more.
    pub fn remove(&mut self, need: &Need) {
        match need {
            Need::Topic(name) => self.topics.remove(name),
            Need::State(id) => self.home.remove_entity(id),
            Need::Query(query) => self.home.remove_query(query),
        }
    }
}

/// Something that a page has asked for.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Need {
    Topic(String),
    /// An entity's state and attributes.
    State(String),
    Query(Query),
}

pub struct Reader<'a> {
    pub data: &'a mut Data,
    pub now: Timestamp,
    /// The page's or the bridge's, where one is set.
    pub language: Option<String>,
    /// Of the display.
    pub size: Size,
    /// Whether the page is on screen, or comes next.
    pub near_screen: bool,
    pub notes: Notes,
}

/// What reading a page's values has brought to light.
#[derive(Default)]
pub struct Notes {
    pub needs: BTreeSet<Need>,
    /// Something is on its way without which the page would look wrong.
    pub blocked: bool,
    /// Something is on its way that the page can do without.
    pub incomplete: bool,
    /// The page would change when it comes near the screen.
    pub has_camera: bool,
    /// When the page changes even without news.
    pub refill_at: Option<Instant>,
    /// What the user should put right.
    pub faults: Vec<String>,
    /// Why a value is missing, where nobody is at fault.
    pub remarks: Vec<String>,
}

impl Reader<'_> {
    pub fn refill_in(&mut self, wait: Duration) {
        let at = Instant::now() + wait;
        self.notes.refill_at = Some(self.notes.refill_at.map_or(at, |other| other.min(at)));
    }

    /// The entity as it is now. `None` where it does not exist, or Home Assistant is away.
    pub fn entity(&mut self, id: &str) -> Option<Arc<Entity>> {
        self.notes.needs.insert(Need::State(id.to_owned()));
        let answer = self.data.home.entity(id);
        self.notes.blocked |= matches!(answer, Answer::Pending);
        self.accept(answer)
    }

    /// An answer that the page waits for. A failure is reported as a fault of `subject`.
    pub fn require(&mut self, query: Query, subject: &str) -> Option<Arc<Value>> {
        let answer = self.ask(query).about(subject);
        self.notes.blocked |= matches!(answer, Answer::Pending);
        self.accept(answer)
    }

    /// An answer that the page shows without, until it arrives.
    pub fn request(&mut self, query: Query, subject: &str) -> Option<Arc<Value>> {
        let answer = self.ask(query).about(subject);
        self.notes.incomplete |= matches!(answer, Answer::Pending);
        self.accept(answer)
    }

    pub fn ask(&mut self, query: Query) -> Answer<Value> {
        let answer = self.data.home.answer(&query);
        self.notes.needs.insert(Need::Query(query));
        answer
    }

    fn accept<T>(&mut self, answer: Answer<T>) -> Option<Arc<T>> {
        match answer {
            Answer::Ready(value) => return Some(value),
            Answer::Pending => {}
            Answer::Failed(reason) => self.notes.faults.push(reason),
            Answer::Away(reason) => self.notes.remarks.push(reason),
        }
        None
    }
}

impl Lookup for Reader<'_> {
    fn look_up(&mut self, query: Query) -> Option<Arc<Value>> {
        let answer = self.ask(query);
        self.notes.blocked |= matches!(answer, Answer::Pending);
        match answer {
            Answer::Ready(value) => Some(value),
            _ => None,
        }
    }

    fn chosen_language(&self) -> Option<&str> {
        self.language.as_deref()
    }
}
