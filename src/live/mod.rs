//! Keeps the configured pages up to date with the MQTT topics that they take values from.

#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::time::Duration;

use bytes::Bytes;
use tokio::time::Instant;

use crate::bridge::Bridge;
use crate::command::{Command, DisplayEvent, Event, Reply, Request, Seconds};
use crate::config::ConfiguredPage;
use crate::input::InputError;
use crate::mqtt::{Message, MqttHandler, Outbox};
use crate::template::{Filler, Reading};

/// Bytes. Messages are read where they arrive, so a large one would delay everything else.
const MAX_MESSAGE_LEN: usize = 256 << 10;

pub fn handler(bridge: &Bridge) -> Box<dyn MqttHandler> {
    let mut live = Live { bridge: bridge.clone(), pages: Vec::new(), latest: HashMap::new() };
    for display in bridge.displays() {
        live.follow(display.id());
    }
    Box::new(live)
}

struct Live {
    bridge: Bridge,
    pages: Vec<Followed>,
    /// By topic, for a display that starts anew after a reload.
    latest: HashMap<String, (Bytes, Instant)>,
}

struct Followed {
    display: String,
    name: String,
    page: std::sync::Arc<crate::command::SourcedPage>,
    readings: BTreeMap<String, Reading>,
    /// When each value last arrived.
    heard: BTreeMap<String, Instant>,
    /// Whether it has been put into the rotation, and not taken out.
    listed: bool,
    /// Whether the log has a complaint about it since it last worked.
    complained: bool,
}

impl Live {
    /// Takes up a display's pages as they are configured now.
    fn follow(&mut self, id: &str) {
        self.pages.retain(|followed| followed.display != id);
        let display = self.bridge.display(id);
        for (name, page) in display.iter().flat_map(|display| &display.config().options.pages) {
            let ConfiguredPage::Live(page) = page else { continue };
            let mut followed = Followed {
                display: id.to_owned(),
                name: name.clone(),
                page: page.clone(),
                readings: BTreeMap::new(),
                heard: BTreeMap::new(),
                listed: false,
                complained: false,
            };
            for (topic, (payload, at)) in &self.latest {
                followed.take(&self.bridge, topic, payload, *at);
            }
            self.pages.push(followed);
        }
    }
}

impl Followed {
    fn take(&mut self, bridge: &Bridge, topic: &str, payload: &[u8], at: Instant) {
        let (mut news, mut fault) = (false, None);
        for (name, source) in self.page.root.topics.iter().filter(|(_, source)| source.topic == topic) {
            let reading = match payload.len() {
                ..=MAX_MESSAGE_LEN => source.extract(payload).map(|value| Some(source.reading(&value?))),
                _ => Err(InputError::new(format!("it is over the limit of {} KiB", MAX_MESSAGE_LEN >> 10))),
            };
            news |= reading.is_ok();
            self.heard.extend(reading.is_ok().then(|| (name.clone(), at)));
            match reading {
                Ok(Some(reading)) => drop(self.readings.insert(name.clone(), reading)),
                Ok(None) => drop(self.readings.remove(name)),
                // Many devices send only the fields that changed.
                Err(error) if self.readings.contains_key(name) => tracing::debug!("{topic}: {error}"),
                Err(error) => fault = Some(format!("cannot use the message on {topic}: {error}")),
            }
        }
        if news {
            fault = self.update(bridge).err().or(fault);
        } else if fault.is_none() {
            return;
        }
        if let Some(fault) = fault.as_ref().filter(|_| !self.complained) {
            tracing::warn!("{}: page {:?}: {fault}", self.display, self.name);
        }
        self.complained = fault.is_some() || (self.complained && !self.listed);
    }

    /// A page that lacks a value, or cannot be made, leaves the rotation: the old one would mislead.
    fn update(&mut self, bridge: &Bridge) -> Result<(), String> {
        let request = |json: Bytes| Request::parse(&format!("page/{}", self.name), json, Reply::Silent);
        // Counted from the oldest value, or one live sensor would keep a dead one's value up.
        let oldest = self.heard.values().map(|at| at.elapsed().as_secs()).max().unwrap_or_default();
        let left = self.page.lifetime.map(|lifetime| lifetime.saturating_sub(Duration::from_secs(oldest)));
        let complete = self.readings.len() == self.page.root.topics.len() && left != Some(Duration::ZERO);
        let made = complete.then(|| {
            let json = Filler::new(&self.readings, self.page.dialect)
                .object(&self.page.root.keys)
                .map(serde_json::Value::Object)
                .map_err(|error| error.to_string())?;
            let mut request = request(json.to_string().into());
            if let Command::Page(_, Some(card)) =
                request.command.as_mut().map_err(|error| error.to_string())?
            {
                card.timing.lifetime = left.map(Seconds).or(card.timing.lifetime);
            }
            Ok(request)
        });
        let (page, result) = match made.transpose() {
            Ok(page) => (page, Ok(())),
            Err(fault) => (None, Err(fault)),
        };
        let was_listed = std::mem::replace(&mut self.listed, page.is_some());
        if let Some(request) = page.or_else(|| was_listed.then(|| request(Bytes::new())))
            && let Some(display) = bridge.display(&self.display)
        {
            display.submit(request);
        }
        result
    }
}

impl MqttHandler for Live {
    fn subscriptions(&self) -> Vec<String> {
        // From the bridge, since this may be asked before the event that announces a change.
        let mut topics = BTreeSet::new();
        for display in self.bridge.displays() {
            for (_, page) in &display.config().options.pages {
                if let ConfiguredPage::Live(page) = page {
                    topics.extend(page.root.topics.values().map(|source| source.topic.clone()));
                }
            }
        }
        topics.into_iter().collect()
    }

    fn connected(&mut self, _out: &mut Outbox) {}

    fn message(&mut self, message: &Message, _out: &mut Outbox) {
        let Message { topic, payload, retain, .. } = message;
        // A replay after a reconnect is no sign of life from the sensor.
        if *retain && self.latest.get(topic).is_some_and(|(known, _)| known == payload) {
            return;
        }
        if payload.len() <= MAX_MESSAGE_LEN {
            // A copy, because the payload is a slice of the connection's whole buffer.
            self.latest.insert(topic.clone(), (Bytes::copy_from_slice(payload), Instant::now()));
        }
        for followed in &mut self.pages {
            followed.take(&self.bridge, topic, payload, Instant::now());
        }
    }

    fn event(&mut self, event: &Event, _out: &mut Outbox) {
        if let Event::Display(id, DisplayEvent::Added | DisplayEvent::Removed) = event {
            self.follow(id);
        }
    }
}
