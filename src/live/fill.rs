//! Makes an ordinary page out of one with sources.

use std::{collections::BTreeMap, time::Duration};

use serde_json::{Map, Value, json};

use super::entity;
use super::home::{Answer, Query};
use super::reader::{Need, Reader};
use super::topics::Found;
use crate::command::SourcedPage;
use crate::command::sourced::{Condition, EntitySource, Part, SOLE_VALUE, Source, TopicSource};
use crate::input::{self, quoted};
use crate::template::{self, Filler, Reading};

/// A retained message arrives well within this time of subscribing.
const RETAINED_TIMEOUT: Duration = Duration::from_secs(1);
/// Ages that go by the wall clock are judged this often, since that clock may step.
const AGE_INTERVAL: Duration = Duration::from_secs(60);
/// For a shorter chart, the recorder's five-minute statistics are too coarse.
const MIN_STATISTICS_SPAN: Duration = Duration::from_secs(6 * 3600);

type Keys = Map<String, Value>;
type Readings = BTreeMap<String, Reading>;

#[derive(Default)]
pub struct Filled {
    /// With `--` in place of what is missing.
    pub page: Value,
    /// Whether it belongs in the playlist now.
    pub shown: bool,
}

pub fn page(page: &SourcedPage, reader: &mut Reader) -> Filled {
    // A part that is not reached now must not miss its topics' messages.
    let topics = page.parts().into_iter().flat_map(|part| part.topics.values());
    reader.notes.needs.extend(topics.map(|source| Need::Topic(source.topic.clone())));
    let mut filling = Filling { page, reader, youngest: None };
    let Outcome { mut keys, has_values, wanted } = filling.part(&page.root, &Readings::new());
    // The display would count the lifetime from now, and not from the values' arrival.
    let lifetime =
        keys.shift_remove("lifetime").and_then(|lifetime| input::from_value::<f64>(&lifetime).ok());
    let templated = lifetime.filter(|_| page.lifetime.is_none());
    let templated = templated.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    let alive = match (templated.filter(|lifetime| !lifetime.is_zero()), filling.youngest) {
        (Some(lifetime), Some(age)) => filling.is_within(lifetime, age, "the newest value"),
        _ => true,
    };
    Filled { page: keys.into(), shown: has_values && wanted && alive }
}

struct Filling<'a, 'data> {
    page: &'a SourcedPage,
    reader: &'a mut Reader<'data>,
    /// The age of the newest value.
    youngest: Option<Duration>,
}

struct Outcome {
    keys: Keys,
    /// False where a topic's value is missing, or any value has outlived the lifetime. A whole page then
    /// leaves the playlist, while a part keeps its place.
    has_values: bool,
    /// False where `when` hides it.
    wanted: bool,
}

impl Filling<'_, '_> {
    fn part(&mut self, part: &Part, outer: &Readings) -> Outcome {
        let mut wanted = part.condition.as_ref().is_none_or(|condition| self.holds(condition));
        let mut readings = outer.clone();
        let mut has_values = true;
        let mut chart = None;
        for (name, source) in &part.topics {
            let value = self.topic(source);
            if let Some(span) = part.history.filter(|_| name == SOLE_VALUE) {
                let of = format!("topic {} {}", source.topic, source.field.as_deref().unwrap_or_default());
                let number = value.as_ref().and_then(entity::number);
                chart = Some(self.chart(of.trim_end().to_owned(), span, number, None));
            }
            has_values &= value.is_some();
            readings.extend(value.map(|value| (name.clone(), source.reading(&value))));
        }

        let mut keys = match &part.source {
            Some(Source::Entity(source)) => {
                let mut shown = entity::page(self.reader, source, &part.keys);
                if shown.age.is_some_and(|age| !self.is_fresh(age, &source.id)) {
                    shown = entity::unavailable(self.reader, &source.id);
                    has_values = false;
                }
                if let Some(span) = part.history {
                    let number = shown.reading.as_ref().and_then(|reading| entity::number(&reading.value));
                    chart = Some(self.entity_chart(source, span, number));
                }
                readings.extend(shown.reading.map(|reading| (SOLE_VALUE.to_owned(), reading)));
                shown.keys
            }
            Some(Source::Energy) => entity::energy(self.reader),
            Some(Source::Template(template, view)) => {
                entity::template(self.reader, template, *view, &part.keys)
            }
            None => Keys::new(),
        };

        let lacks_entity =
            matches!(part.source, Some(Source::Entity(_))) && !readings.contains_key(SOLE_VALUE);
        let own = match part.templated {
            _ if !has_values || lacks_entity => None,
            true => {
                let filled = Filler::new(&readings, self.page.dialect).object(&part.keys);
                has_values = filled.is_ok();
                filled.map_err(|error| self.reader.notes.faults.push(error.to_string())).ok()
            }
            false => Some(part.keys.clone()),
        };
        match own {
            Some(own) => {
                override_with(&mut keys, own);
                if let Some(values) = chart {
                    keys.insert("chart".into(), json!({ "type": "line", "values": values }));
                }
            }
            None => make_unavailable(&mut keys, part),
        }

        if let Some((key, children)) = part.children.as_ref().filter(|_| has_values) {
            let children = children.iter().map(|child| self.part(child, &readings));
            let children: Vec<_> = children.filter(|child| child.wanted).map(|child| child.keys).collect();
            wanted &= !children.is_empty();
            keys.insert((*key).into(), children.into());
        }
        Outcome { keys, has_values, wanted }
    }

    fn holds(&mut self, condition: &Condition) -> bool {
        let entity = self.reader.entity(&condition.entity);
        let state = entity.as_ref().map_or("unavailable", |entity| &entity.state);
        let holds = condition.holds(state);
        if !holds {
            let remark = format!("`when` hides this now, because {} is {}", condition.entity, quoted(state));
            self.reader.notes.remarks.push(remark);
        }
        holds
    }

    fn topic(&mut self, source: &TopicSource) -> Option<Value> {
        let Reader { data, notes, now, .. } = self.reader;
        let topic = &source.topic;
        match data.topics.find(source, self.page.root.keys.contains_key("lifetime"), *now) {
            Found::Value(value, age) => return Some(value.clone()).filter(|_| self.is_fresh(age, topic)),
            Found::Unavailable => notes.remarks.push(format!("{topic} has no value at present")),
            Found::Unusable(error) => {
                notes.faults.push(format!("cannot use the message on {topic}: {error}"))
            }
            Found::Silent(time) => {
                notes.remarks.push(format!("no message has arrived on {topic} yet"));
                if time < RETAINED_TIMEOUT {
                    notes.incomplete = true;
                    self.reader.refill_in(RETAINED_TIMEOUT - time);
                }
            }
        }
        None
    }

    fn is_fresh(&mut self, age: Duration, subject: &str) -> bool {
        self.youngest = Some(self.youngest.map_or(age, |other| other.min(age)));
        self.page.lifetime.is_none_or(|lifetime| self.is_within(lifetime, age, subject))
    }

    fn is_within(&mut self, lifetime: Duration, age: Duration, subject: &str) -> bool {
        if age < lifetime {
            self.reader.refill_in((lifetime - age).min(AGE_INTERVAL));
        } else {
            self.reader.notes.remarks.push(format!("{subject} is older than the page's `lifetime`"));
        }
        age < lifetime
    }

    /// The past comes from the recorder where it has any, and the rest from the changes that we see.
    fn entity_chart(&mut self, source: &EntitySource, span: Duration, value: Option<f64>) -> Value {
        let (id, seconds) = (&source.id, span.as_secs());
        let attribute = entity::charted_attribute(source);
        let mut queries = Vec::new();
        if attribute.is_none() && span >= MIN_STATISTICS_SPAN {
            queries.push(Query::Statistics { id: id.clone(), seconds });
        }
        queries.push(Query::History { id: id.clone(), attribute: attribute.map(str::to_owned), seconds });
        let mut past = None;
        // Asking only while there is a value means that each gap is filled in afresh when it ends.
        if value.is_some() {
            for query in queries {
                match self.reader.ask(query.clone()) {
                    Answer::Pending => self.reader.notes.incomplete = true,
                    Answer::Ready(samples) if *samples != json!([]) => {
                        past = self.reader.data.home.take(&query)
                    }
                    _ => continue,
                }
                break;
            }
        }
        let of = format!("entity {id} {}", attribute.unwrap_or_default());
        self.chart(of.trim_end().to_owned(), span, value, past.as_deref().and_then(Value::as_array))
    }

    fn chart(&mut self, of: String, span: Duration, value: Option<f64>, past: Option<&Vec<Value>>) -> Value {
        let series = self.reader.data.histories.record(of, span, self.reader.now, value);
        if let Some(past) = past {
            series.replace(past, span);
        }
        let (values, wait) = (series.values(), series.time_to_next_point(self.reader.now));
        self.reader.refill_in(wait);
        values
    }
}

/// An empty `label`, `icon` or `unit` removes what the source gave.
fn override_with(keys: &mut Keys, own: Keys) {
    for (key, value) in own {
        if value == "" && keys.contains_key(&key) {
            keys.shift_remove(&key);
        } else if !value.is_null() {
            keys.insert(key, value);
        }
    }
}

/// Leaves the part's label, icon and timing, and puts `--` in place of all that depends on a value.
fn make_unavailable(keys: &mut Keys, part: &Part) {
    keys.retain(|key, _| ["label", "icon"].contains(&key.as_str()));
    let is_fixed = |(_, value): &(&String, &Value)| !part.templated || !template::is_in(value);
    let fixed = part.keys.iter().filter(is_fixed).map(|(key, value)| (key.clone(), value.clone()));
    override_with(keys, fixed.collect());
    keys.insert("value".into(), "unavailable".into());
}
