//! Passes messages and events to the handlers, and gathers what they publish.

use std::collections::BTreeSet;

use tokio::time::Instant;

use super::connection::{Connection, Qos};
use super::filter::FilterSet;
use super::layout::Owner;
use super::queue::Queue;
use super::{Layout, Message, MqttHandler, Outbox, filter};
use crate::command::{DisplayEvent, Event};
use crate::input::quoted;

/// A handler, and the filters that it last asked for.
struct Subscriber {
    handler: Box<dyn MqttHandler>,
    filters: Vec<String>,
    /// The same filters, for matching.
    set: FilterSet,
}

pub struct Router {
    handlers: Vec<Subscriber>,
    layout: Layout,
    /// What the broker was last asked for; no two overlap.
    pub subscribed: BTreeSet<String>,
    /// Filters of the service itself, which get QoS 1.
    own: Vec<String>,
    /// Every retained topic so far, if they are all to be removed on closing.
    retained: Option<BTreeSet<String>>,
    /// Filters whose retained messages a handler has yet to get.
    fresh: BTreeSet<String>,
    changed: bool,
    pub queue: Queue,
}

impl Router {
    /// A `temporary` one removes all its retained messages on closing.
    pub fn new(
        handlers: Vec<Box<dyn MqttHandler>>,
        layout: Layout,
        own: Vec<String>,
        temporary: bool,
    ) -> Self {
        let subscriber = |handler| Subscriber { handler, filters: Vec::new(), set: FilterSet::default() };
        Self {
            handlers: handlers.into_iter().map(subscriber).collect(),
            layout,
            subscribed: BTreeSet::new(),
            own,
            retained: temporary.then(BTreeSet::new),
            fresh: BTreeSet::new(),
            changed: false,
            queue: Queue::default(),
        }
    }

    pub fn connected(&mut self) {
        self.handlers.iter_mut().for_each(|subscriber| subscriber.set = FilterSet::default());
        self.fresh.extend(self.own.iter().cloned());
        self.refresh();
    }

    /// Has every handler publish all that it retains.
    pub fn refresh(&mut self) {
        self.each(|handler, _, out| handler.connected(out));
        self.ask_for_filters();
    }

    pub fn message(&mut self, mut message: Message) {
        if let Some(topic) = message.response_topic.take_if(|topic| !self.may_answer_on(topic)) {
            tracing::warn!(
                "not answering on the response topic {}: it is invalid, or a topic that a bridge itself uses",
                quoted(&topic)
            );
        }
        let mut is_wanted = false;
        self.each(|handler, filters, out| {
            if filters.matches(&message.topic) {
                is_wanted = true;
                handler.message(&message, out);
            }
        });
        if !is_wanted {
            self.drop_leftover_subscription(&message.topic);
        }
    }

    pub fn event(&mut self, event: &Event) {
        self.each(|handler, _, out| handler.event(event, out));
        if let Event::Display(_, DisplayEvent::Added | DisplayEvent::Removed) | Event::Sources = event {
            self.ask_for_filters();
        }
    }

    pub fn wake_at(&self) -> Option<Instant> {
        self.handlers.iter().filter_map(|subscriber| subscriber.handler.wake_at()).min()
    }

    pub fn wake(&mut self) {
        let now = Instant::now();
        self.each(|handler, _, out| {
            if handler.wake_at().is_some_and(|time| time <= now) {
                handler.wake(out);
            }
        });
    }

    pub fn closing(&mut self) {
        self.each(|handler, _, out| handler.closing(out));
        for topic in self.retained.take().into_iter().flatten() {
            self.queue.push(Message { topic, retain: true, ..Message::default() });
        }
    }

    /// Sends the changes of subscription, if there are any.
    pub fn subscribe(&mut self, connection: &mut Connection) {
        if !std::mem::take(&mut self.changed) {
            return;
        }
        let (mut wanted, mut commands) = (BTreeSet::from_iter(self.own.clone()), self.own.clone());
        for Subscriber { handler, filters, .. } in &self.handlers {
            wanted.extend(filters.iter().cloned());
            commands.extend(filters.iter().filter(|filter| handler.takes_commands_on(filter)).cloned());
        }
        let cover = filter::cover(&wanted);
        let fresh = std::mem::take(&mut self.fresh);
        let overlaps = |a: &String, b: &String| filter::overlap(a, b);
        let (reliable, lossy) = cover
            .iter()
            .filter(|filter| {
                !self.subscribed.contains(*filter) || fresh.iter().any(|it| overlaps(it, filter))
            })
            .cloned()
            .partition(|filter| commands.iter().any(|it| overlaps(it, filter)));
        connection.subscribe(reliable, Qos::AtLeastOnce);
        connection.subscribe(lossy, Qos::AtMostOnce);
        self.subscribed.difference(&cover).for_each(|filter| connection.unsubscribe(filter));
        self.subscribed = cover;
    }

    /// Our session outlives a crash, and with it the subscription of a display that we no longer have.
    fn drop_leftover_subscription(&mut self, topic: &str) {
        if let Some((Owner::Display(id), _)) = self.layout.read(topic)
            && !self.subscribed.iter().any(|filter| filter::matches(filter, topic))
        {
            self.changed |= self.subscribed.insert(self.layout.display(id, "set/#"));
        }
    }

    fn ask_for_filters(&mut self) {
        for Subscriber { handler, filters, set } in &mut self.handlers {
            let (valid, invalid): (Vec<_>, Vec<_>) =
                handler.subscriptions().into_iter().partition(|filter| filter::is_valid_filter(filter));
            for filter in invalid {
                tracing::warn!("not subscribing to {}: it is not a valid topic filter", quoted(&filter));
            }
            self.fresh.extend(valid.iter().filter(|filter| !set.contains(filter)).cloned());
            *set = FilterSet::new(valid.clone());
            *filters = valid;
        }
        self.changed = true;
    }

    /// An ack must not end the connection, come back as a command, or pose as a display's state.
    fn may_answer_on(&self, topic: &str) -> bool {
        filter::is_valid_topic(topic)
            && !self.layout.is_taken(topic)
            && !self.handlers.iter().any(|subscriber| subscriber.set.matches(topic))
    }

    fn each(&mut self, mut call: impl FnMut(&mut dyn MqttHandler, &FilterSet, &mut Outbox)) {
        let mut out = Outbox::default();
        for Subscriber { handler, set, .. } in &mut self.handlers {
            call(handler.as_mut(), set, &mut out);
        }
        for message in out.0 {
            if let Some(retained) = self.retained.as_mut().filter(|_| message.retain) {
                retained.insert(message.topic.clone());
            }
            self.queue.push(message);
        }
    }
}
