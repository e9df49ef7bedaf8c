//! Passes each message and event to the panel that it concerns.

use std::collections::{BTreeMap, BTreeSet};

use tokio::time::Instant;

use super::identity::Identities;
use super::panel::Panel;
use super::read::{self, AwtrixCommand, Design, Parsed, TOPICS, Warnings};
use super::stats::{self, Reporter};
use crate::bridge::Bridge;
use crate::command::{AckContext, DeviceEvent, DisplayEvent, Event};
use crate::config::AwtrixOptions;
use crate::input::quoted;
use crate::mqtt::{Arrival, Message, MqttHandler, Outbox, Replays, age_notification};

/// Characters of a topic that name the command in its ack.
const MAX_COMMAND_LEN: usize = 128;

pub struct Awtrix {
    bridge: Bridge,
    identities: Option<Identities>,
    /// By display id.
    served: BTreeMap<String, Adapter>,
}

struct Adapter {
    panel: Panel,
    reporter: Reporter,
    replays: Replays,
}

impl Awtrix {
    pub fn new(bridge: &Bridge) -> Self {
        let identities = Identities::new(&bridge.config());
        let mut handler = Self { bridge: bridge.clone(), identities, served: BTreeMap::new() };
        bridge.displays().iter().for_each(|display| handler.follow(display.id(), &mut Outbox::default()));
        handler
    }

    /// Takes up a display as it is configured now.
    fn follow(&mut self, id: &str, out: &mut Outbox) {
        let wanted = self
            .bridge
            .display(id)
            .and_then(|display| Some((display.config().options.awtrix.clone()?, display)));
        let old = self.served.remove(id);
        if let Some(identities) = &self.identities
            && old.as_ref().is_some_and(|old| old.panel.options.discovery)
            && !wanted.as_ref().is_some_and(|(options, _)| options.discovery)
        {
            identities.withdraw(id, out);
        }
        let served = match (old, wanted) {
            (Some(mut served), Some((options, display))) => {
                served.panel.attach(display, options);
                served
            }
            (None, Some((options, display))) => {
                let panel = Panel::new(&self.bridge, display, options);
                Adapter { panel, reporter: Reporter::new(), replays: Replays::default() }
            }
            (Some(served), None) => return stats::presence(&served.panel, false, out),
            (None, None) => return,
        };
        self.served.insert(id.to_owned(), served);
    }

    fn publish_all(&mut self, id: &str, out: &mut Outbox) {
        let Some(Adapter { panel, reporter, .. }) = self.served.get_mut(id) else { return };
        reporter.publish_all(panel, out);
        if let Some(identities) = self.identities.as_ref().filter(|_| panel.options.discovery) {
            identities.announce(panel, out);
        }
    }

    /// `topic` is what follows the prefix.
    fn command(&mut self, id: &str, topic: &str, message: &Message, out: &mut Outbox) {
        let Some(served) = self.served.get_mut(id) else { return };
        served.reporter.messages += 1;
        let Parsed { id: tag, mut order, mut warnings } = read::parse(topic, &message.payload);
        // An app is meant to be retained.
        match if TOPICS.contains(&topic) { served.replays.classify(message) } else { Arrival::Fresh } {
            Arrival::Fresh => {}
            Arrival::Replayed(problem) => order = Err(problem),
            Arrival::Removal(warning) => {
                warnings.add(warning);
                order = Ok(AwtrixCommand::Nothing);
            }
        }
        if let Ok(AwtrixCommand::Notify(design, _)) = &mut order
            && let Err(problem) = age_notification(&mut design.card.timing, message.delay)
        {
            order = Err(problem);
        }
        let ticket = AckContext {
            id: tag,
            command: topic.chars().take(MAX_COMMAND_LEN).collect(),
            ..AckContext::default()
        };
        match &order {
            Ok(AwtrixCommand::SendScreen) => stats::screen(&served.panel, out),
            Ok(AwtrixCommand::Notify(design, clients)) => {
                self.forward(id, design, clients, &ticket, &mut warnings)
            }
            _ => {}
        }
        if let Some(served) = self.served.get_mut(id) {
            served.panel.handle_command(order, warnings, AckContext { reply: message.reply(), ..ticket });
        }
    }

    /// Gives a notification to our other displays with these prefixes. Each answers on its own topic.
    fn forward(
        &mut self,
        from: &str,
        design: &Design,
        clients: &[String],
        ticket: &AckContext,
        warnings: &mut Warnings,
    ) {
        for client in
            clients.iter().map(|client| client.trim().trim_end_matches('/')).collect::<BTreeSet<_>>()
        {
            match self.served.iter_mut().find(|(_, served)| served.panel.options.prefix == client) {
                Some((id, _)) if id == from => {}
                Some((_, served)) => {
                    let order = AwtrixCommand::Notify(Box::new(design.clone()), Vec::new());
                    served.panel.handle_command(Ok(order), Warnings::default(), ticket.clone());
                }
                None => warnings
                    .add(format!("clients: no display of this bridge has the prefix {}", quoted(client))),
            }
        }
    }

    fn handle_discovery_message(&self, message: &Message, out: &mut Outbox) {
        let Some(identities) = &self.identities else { return };
        let mut announced =
            self.served.values().map(|served| &served.panel).filter(|panel| panel.options.discovery);
        if message.topic == identities.birth_topic && !message.retain && message.payload == "online" {
            announced.for_each(|panel| identities.announce(panel, out));
        } else if let Some(id) = identities.left_by_us(message)
            && !announced.any(|panel| panel.display.id() == id)
            && self.bridge.fault_of(id).is_none()
        {
            identities.withdraw(id, out);
        }
    }
}

impl MqttHandler for Awtrix {
    fn subscriptions(&self) -> Vec<String> {
        let mut filters = Vec::new();
        for AwtrixOptions { prefix, topics, .. } in self.served.values().map(|served| &served.panel.options) {
            filters.extend(TOPICS.iter().chain(&["custom/#"]).map(|topic| format!("{prefix}/{topic}")));
            filters.extend(topics.iter().map(|filter| filter.0.clone()));
        }
        if let Some(identities) = &self.identities {
            filters.extend([identities.birth_topic.clone(), identities.config_topic("+")]);
        }
        filters
    }

    fn takes_commands_on(&self, filter: &str) -> bool {
        let mut prefixes = self.served.values().map(|served| served.panel.options.prefix.as_str());
        prefixes.any(|prefix| {
            let topic = filter.strip_prefix(prefix).and_then(|rest| rest.strip_prefix('/'));
            topic.is_some_and(|topic| topic == "custom/#" || TOPICS.contains(&topic))
        })
    }

    fn connected(&mut self, out: &mut Outbox) {
        let running = self.bridge.displays().into_iter().map(|display| display.id().to_owned());
        for id in running.chain(self.served.keys().cloned()).collect::<BTreeSet<_>>() {
            self.follow(&id, out);
            self.publish_all(&id, out);
        }
    }

    fn message(&mut self, message: &Message, out: &mut Outbox) {
        self.handle_discovery_message(message, out);
        self.served
            .values_mut()
            .for_each(|served| served.panel.handle_value(&message.topic, &message.payload));
        let addressed = self.served.iter().filter_map(|(id, served)| {
            let topic = message.topic.strip_prefix(&served.panel.options.prefix)?.strip_prefix('/')?;
            (TOPICS.contains(&topic) || topic.split('/').next() == Some("custom"))
                .then(|| (id.clone(), topic))
        });
        // Where one prefix lies under another, the longer one counts.
        if let Some((id, topic)) = addressed.min_by_key(|(_, topic)| topic.len()) {
            self.command(&id, topic, message, out);
        }
    }

    fn event(&mut self, event: &Event, out: &mut Outbox) {
        let Event::Display(id, event) = event else { return };
        if let DisplayEvent::Added | DisplayEvent::Removed = event {
            self.follow(id, out);
            return self.publish_all(id, out);
        }
        // A press must not set off an automation hours later, when the broker is back.
        let served = self.served.get_mut(&**id).filter(|_| self.bridge.broker().connected);
        let Some(Adapter { panel, reporter, .. }) = served else { return };
        match event {
            DisplayEvent::Status(status) => reporter.changes(panel, status.clone(), out),
            DisplayEvent::Device(DeviceEvent::Press { button }) => stats::press(panel, *button, out),
            _ => {}
        }
    }

    fn wake_at(&self) -> Option<Instant> {
        self.served.values().flat_map(|served| [served.panel.wake_at(), served.reporter.due]).flatten().min()
    }

    fn wake(&mut self, out: &mut Outbox) {
        for Adapter { panel, reporter, .. } in self.served.values_mut() {
            panel.advance();
            if reporter.due.take_if(|due| *due <= Instant::now()).is_some() && self.bridge.broker().connected
            {
                reporter.stats(panel, out);
            }
        }
    }

    fn closing(&mut self, out: &mut Outbox) {
        self.served.values().for_each(|served| stats::presence(&served.panel, false, out));
    }
}
