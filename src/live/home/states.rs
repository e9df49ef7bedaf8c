//! The states of the entities that pages use, kept up to date by one subscription.

use std::{collections::BTreeMap, sync::Arc};

use serde_json::{Map, Value, json};
use tokio::time::Instant;

use super::ANSWER_TIMEOUT;
use crate::live::reader::Need;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Entity {
    pub id: String,
    pub state: String,
    pub attributes: Map<String, Value>,
    /// Unix seconds.
    pub updated: f64,
}

impl Entity {
    pub fn domain(&self) -> &str {
        self.id.split('.').next().unwrap_or_default()
    }

    /// Null where it has no such attribute.
    pub fn attribute(&self, name: &str) -> &Value {
        self.attributes.get(name).unwrap_or(&Value::Null)
    }

    /// An attribute that is text, and not empty.
    pub fn text(&self, name: &str) -> Option<&str> {
        self.attribute(name).as_str().filter(|text| !text.is_empty())
    }

    /// Takes in a compressed state, or the additions of a change.
    fn merge(&mut self, mut news: Value) {
        let Value::Object(news) = &mut news else { return };
        if let Some(Value::String(state)) = news.remove("s") {
            self.state = state;
        }
        if let Some(Value::Object(attributes)) = news.remove("a") {
            self.attributes.extend(attributes);
        }
        self.updated = news.get("lu").or(news.get("lc")).and_then(Value::as_f64).unwrap_or(self.updated);
    }
}

#[derive(Default)]
pub struct States {
    entities: BTreeMap<String, Tracked>,
    subscription: Option<u64>,
    /// The subscription names other entities than are wanted.
    outdated: bool,
    /// When to stop waiting for the subscription's first event, which lists all entities that exist.
    first_event_by: Option<Instant>,
}

#[derive(Default)]
struct Tracked {
    last_known: Option<Arc<Entity>>,
    /// Whether the subscription names it.
    subscribed: bool,
    /// `None` until this connection has told.
    exists: Option<bool>,
}

impl States {
    /// `None` until it is known whether the entity exists.
    pub fn current(&self, id: &str) -> Option<Option<Arc<Entity>>> {
        let tracked = self.entities.get(id)?;
        Some(if tracked.exists? { tracked.last_known.clone() } else { None })
    }

    pub fn last_known(&self, id: &str) -> Option<Arc<Entity>> {
        self.entities.get(id)?.last_known.clone()
    }

    pub fn add(&mut self, id: &str) {
        self.entities.entry(id.to_owned()).or_default();
        self.outdated = true;
    }

    pub fn remove(&mut self, id: &str) {
        self.entities.remove(id);
        self.outdated = true;
    }

    pub fn disconnected(&mut self) {
        self.entities.values_mut().for_each(|tracked| tracked.exists = None);
        self.subscription = None;
        self.first_event_by = None;
        self.outdated = true;
    }

    pub fn is_subscription(&self, id: u64) -> bool {
        self.subscription == Some(id)
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.first_event_by
    }

    /// Subscribes anew if other entities are wanted, and returns the subscription that this replaces.
    pub fn subscribe(&mut self, send: impl FnOnce(Value) -> u64) -> Option<u64> {
        if !std::mem::take(&mut self.outdated) {
            return None;
        }
        self.entities.values_mut().for_each(|tracked| tracked.subscribed = true);
        // An empty list would mean every entity.
        let command =
            json!({ "type": "subscribe_entities", "entity_ids": Vec::from_iter(self.entities.keys()) });
        let new = (!self.entities.is_empty()).then(|| send(command));
        self.first_event_by = new.map(|_| Instant::now() + ANSWER_TIMEOUT);
        std::mem::replace(&mut self.subscription, new)
    }

    pub fn time_out(&mut self) -> Vec<Need> {
        if self.first_event_by.is_some_and(|time| time <= Instant::now()) {
            self.handle(json!({}))
        } else {
            Vec::new()
        }
    }

    /// Takes in an event of the subscription: `a` adds entities, `c` changes them and `r` removes them.
    pub fn handle(&mut self, event: Value) -> Vec<Need> {
        let Value::Object(mut event) = event else { return Vec::new() };
        let mut entries = |key| match event.remove(key) {
            Some(Value::Object(entries)) => entries,
            Some(Value::Array(ids)) => {
                ids.iter().filter_map(|id| Some((id.as_str()?.into(), Value::Null))).collect()
            }
            _ => Map::new(),
        };
        let (added, changes, mut removed) = (entries("a"), entries("c"), entries("r"));
        if self.first_event_by.take().is_some() {
            let absent =
                self.entities.iter().filter(|(id, tracked)| tracked.subscribed && !added.contains_key(*id));
            removed.extend(absent.map(|(id, _)| (id.clone(), Value::Null)));
        }

        let mut changed = Vec::new();
        for (id, state) in added {
            let Some(tracked) = self.entities.get_mut(&id) else { continue };
            let mut entity = Entity { id: id.clone(), ..Entity::default() };
            entity.merge(state);
            if tracked.exists.replace(true) != Some(true) || tracked.last_known.as_deref() != Some(&entity) {
                tracked.last_known = Some(Arc::new(entity));
                changed.push(Need::State(id));
            }
        }
        for (id, mut change) in changes {
            let known = self.entities.get_mut(&id).and_then(|tracked| tracked.last_known.as_mut());
            let Some(entity) = known.map(Arc::make_mut) else { continue };
            for name in change["-"]["a"].as_array().into_iter().flatten().filter_map(Value::as_str) {
                entity.attributes.remove(name);
            }
            entity.merge(change.get_mut("+").map(Value::take).unwrap_or_default());
            changed.push(Need::State(id));
        }
        for (id, _) in removed {
            if self.entities.get_mut(&id).is_some_and(|tracked| tracked.exists.replace(false) != Some(false))
            {
                changed.push(Need::State(id));
            }
        }
        changed
    }
}
