//! Passes messages and events to the doors, and gathers what they publish.

use std::collections::BTreeSet;

use tokio::time::Instant;

use super::connection::Connection;
use super::layout::Owner;
use super::queue::Queue;
use super::{Door, Layout, Message, Outbox, filter};
use crate::bridge::{DisplayEvent, Event};
use crate::input::quoted;

pub struct Switchboard {
    /// Each with the filters that it last asked for.
    doors: Vec<(Box<dyn Door>, Vec<String>)>,
    layout: Layout,
    /// What the broker was last asked for; no two overlap.
    subscribed: BTreeSet<String>,
    /// Filters whose retained messages a door has yet to get.
    fresh: BTreeSet<String>,
    changed: bool,
    pub queue: Queue,
}

impl Switchboard {
    pub fn new(doors: Vec<Box<dyn Door>>, layout: Layout) -> Self {
        Self {
            doors: doors.into_iter().map(|door| (door, Vec::new())).collect(),
            layout,
            subscribed: BTreeSet::new(),
            fresh: BTreeSet::new(),
            changed: false,
            queue: Queue::default(),
        }
    }

    pub fn connected(&mut self) {
        self.doors.iter_mut().for_each(|(_, filters)| filters.clear());
        self.refresh();
    }

    /// Has every door publish all that it retains.
    pub fn refresh(&mut self) {
        self.each(|door, _, out| door.connected(out));
        self.ask_for_filters();
    }

    pub fn message(&mut self, mut message: Message) {
        if let Some(topic) = message.response_topic.take_if(|topic| !self.may_answer_on(topic)) {
            tracing::warn!(
                "not answering on the response topic {}: it is invalid, or a topic that a bridge itself uses",
                quoted(&topic)
            );
        }
        self.drop_leftover_subscription(&message.topic);
        self.each(|door, filters, out| {
            if filters.iter().any(|filter| filter::matches(filter, &message.topic)) {
                door.message(&message, out);
            }
        });
    }

    pub fn event(&mut self, event: &Event) {
        self.each(|door, _, out| door.event(event, out));
        if let Event::Display(_, DisplayEvent::Added | DisplayEvent::Removed) = event {
            self.ask_for_filters();
        }
    }

    pub fn wake_at(&self) -> Option<Instant> {
        self.doors.iter().filter_map(|(door, _)| door.wake_at()).min()
    }

    pub fn wake(&mut self) {
        let now = Instant::now();
        self.each(|door, _, out| {
            if door.wake_at().is_some_and(|time| time <= now) {
                door.wake(out);
            }
        });
    }

    pub fn closing(&mut self) {
        self.each(|door, _, out| door.closing(out));
    }

    /// Subscriptions go first, so that a display takes commands by the time it shows as online.
    pub fn send(&mut self, connection: &mut Connection) {
        if std::mem::take(&mut self.changed) {
            self.subscribe(connection);
        }
        while connection.has_room()
            && let Some(message) = self.queue.pop()
        {
            if let Err(error) = connection.publish(message) {
                tracing::warn!("not published: {error}");
            }
        }
    }

    fn subscribe(&mut self, connection: &mut Connection) {
        let cover = filter::cover(&self.doors.iter().flat_map(|(_, filters)| filters).cloned().collect());
        let fresh = std::mem::take(&mut self.fresh);
        let due = |filter: &&String| {
            !self.subscribed.contains(*filter) || fresh.iter().any(|fresh| filter::overlap(fresh, filter))
        };
        connection.subscribe(cover.iter().filter(due).cloned().collect());
        self.subscribed.difference(&cover).for_each(|filter| connection.unsubscribe(filter));
        self.subscribed = cover;
    }

    /// Our session outlives a restart, and with it the subscription of a display that we no longer have.
    fn drop_leftover_subscription(&mut self, topic: &str) {
        if let Some((Owner::Display(id), _)) = self.layout.read(topic)
            && !self.subscribed.iter().any(|filter| filter::matches(filter, topic))
        {
            self.changed |= self.subscribed.insert(self.layout.display(id, "set/#"));
        }
    }

    fn ask_for_filters(&mut self) {
        for (door, filters) in &mut self.doors {
            let (valid, invalid): (Vec<_>, Vec<_>) =
                door.subscriptions().into_iter().partition(|filter| filter::is_valid_filter(filter));
            for filter in invalid {
                tracing::warn!("not subscribing to {}: it is not a valid topic filter", quoted(&filter));
            }
            self.fresh.extend(valid.iter().filter(|filter| !filters.contains(filter)).cloned());
            *filters = valid;
        }
        self.changed = true;
    }

    /// An ack must not end the connection, come back as a command, or pose as a display's state.
    fn may_answer_on(&self, topic: &str) -> bool {
        filter::is_valid_topic(topic)
            && !self.layout.is_taken(topic)
            && !self
                .doors
                .iter()
                .flat_map(|(_, filters)| filters)
                .any(|filter| filter::matches(filter, topic))
    }

    fn each(&mut self, mut call: impl FnMut(&mut dyn Door, &[String], &mut Outbox)) {
        let mut out = Outbox::default();
        for (door, filters) in &mut self.doors {
            call(door.as_mut(), filters, &mut out);
        }
        out.0.into_iter().for_each(|message| self.queue.push(message));
    }
}
