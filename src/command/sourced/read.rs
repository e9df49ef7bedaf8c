//! Separates a page's sources from its ordinary keys, and checks both before any value has arrived.

use std::time::Duration;

use serde::de::DeserializeOwned;
use serde_json::{Map, Value, json};

use super::entity::read_id;
use super::{Condition, EntitySource, Part, SOLE_VALUE, Source, SourcedPage, TopicSource, View};
use crate::command::{Seconds, TimedPage, Timing};
use crate::input::{self, InputError};
use crate::render::page::Page;
use crate::template::{self, Dialect};

pub const CONTAINERS: [&str; 3] = ["parts", "rows", "columns"];
const SOURCE_KEYS: [&str; 10] =
    ["topic", "field", "round", "values", "entity", "attribute", "view", "entities", "history", "template"];
/// With one of these, a topic fills `value` and not `text`.
const VALUE_KEYS: [&str; 5] = ["label", "gauge", "thresholds", "decimals", "history"];

const MAX_PARTS: usize = 256;
const MAX_DEPTH: usize = 8;
const MAX_TOPICS: usize = 256;
/// Bytes of JSON in a command. The page is kept, and read again at each change of a value.
const MAX_LEN: usize = 64 << 10;
/// Seconds.
const HISTORY: std::ops::RangeInclusive<f64> = 60.0..=31.0 * 86_400.0;

pub fn page(value: &Value, dialect: Dialect) -> Result<Option<SourcedPage>, InputError> {
    if !has_source(value, dialect) {
        if dialect == Dialect::Full {
            value.as_object().into_iter().flat_map(Map::keys).try_for_each(|key| refuse_misspelt(key))?;
        }
        return Ok(None);
    }
    if dialect == Dialect::Simple && value.to_string().len() > MAX_LEN {
        return Err(over_limit(format!("{} KiB for a page with a source; use files", MAX_LEN >> 10)));
    }
    let root = Reader { dialect, parts: 0, topics: 0 }.part(value, &[], 0)?;
    let lifetime =
        root.keys.get("lifetime").and_then(|value| input::from_value::<Seconds>(value).ok()?.given());
    Ok(Some(SourcedPage { written: value.clone(), root, dialect, lifetime }))
}

fn has_source(value: &Value, dialect: Dialect) -> bool {
    let Value::Object(keys) = value else { return false };
    let has = |name: &str| keys.iter().any(|(key, value)| is_spelling_of(key, name) && !value.is_null());
    let is_source = |(key, entry): (&String, &Value)| match usual_spelling(key) {
        _ if entry.is_null() => false,
        "entity" | "entities" | "template" => true,
        "energy" => is_switched_on(entry),
        "when" => entry.as_object().is_some_and(|when| when.keys().any(|key| is_spelling_of(key, "entity"))),
        key if CONTAINERS.contains(&key) => {
            entry.as_array().is_some_and(|parts| parts.iter().any(|part| has_source(part, dialect)))
        }
        key if dialect == Dialect::Full => SOURCE_KEYS.contains(&key),
        "values" => entry.is_object(),
        // Node-RED passes a `topic` along with every message, and a finished page ignores it.
        "topic" => {
            template::mentions(value, SOLE_VALUE)
                || ["field", "round", "history"].into_iter().any(has)
                || !["text", "value", "image", "draw", "chart", "clock"].into_iter().any(has)
        }
        _ => false,
    };
    keys.iter().any(is_source)
}

struct Reader {
    dialect: Dialect,
    parts: usize,
    topics: usize,
}

impl Reader {
    /// `outer` names the values of the parts around this one.
    fn part(&mut self, value: &Value, outer: &[&str], depth: usize) -> Result<Part, InputError> {
        self.parts += 1;
        if self.parts > MAX_PARTS + 1 || depth > MAX_DEPTH {
            return Err(over_limit(format!("{MAX_PARTS} parts, {MAX_DEPTH} deep; split it into pages")));
        }
        let mut keys = Map::new();
        match value {
            Value::Object(written) => {
                for (key, value) in written.iter().filter(|(_, value)| !value.is_null()) {
                    if self.dialect == Dialect::Full {
                        refuse_misspelt(key)?;
                    }
                    keys.insert(usual_spelling(key).to_owned(), value.clone());
                }
            }
            text => drop(keys.insert("text".into(), text.clone())),
        }
        let source = take_source(&mut keys)?;
        let condition = take_condition(&mut keys).map_err(|error| error.under("when"))?;
        let mut part = Part { source, condition, ..Part::default() };
        self.take_topics(&mut keys, &mut part)?;
        if let Some(history) = keys.shift_remove("history") {
            if !part.topics.contains_key(SOLE_VALUE) && !matches!(part.source, Some(Source::Entity(_))) {
                if !keys.contains_key("entities") {
                    return Err(InputError::at("history", "give the `entity` or the `topic` to chart"));
                }
                keys.insert("history".into(), history);
            } else {
                part.history = Some(read_history(&history).map_err(|error| error.under("history"))?);
            }
        }

        let mut own: Vec<String> = part.topics.keys().cloned().collect();
        if let Some(Source::Entity(_)) = part.source {
            own.push(SOLE_VALUE.into());
        }
        let names: Vec<&str> = outer.iter().copied().chain(own.iter().map(String::as_str)).collect();
        if let Some((key, children)) = take_children(&mut keys)? {
            if part.source.is_some() {
                return Err(InputError::at(key, "move the source beside this into a part of its own"));
            }
            let child = |(index, child): (usize, &Value)| {
                self.part(child, &names, depth + 1)
                    .map_err(|error| error.under(&index.to_string()).under(key))
            };
            let children = children.iter().enumerate().map(child).collect::<Result<_, _>>()?;
            part.children = Some((if key == "entities" { "parts" } else { key }, children));
        }
        for (key, value) in &keys {
            let templated = !names.is_empty()
                && template::check(value, &names, self.dialect).map_err(|error| error.under(key))?;
            part.templated |= templated;
            // What a template gives is known only later, but reading still finds the unknown keys.
            let check = || match TimedPage::read(&json!({ key: value })) {
                Err(error) if !templated => Err(error),
                _ => Ok(()),
            };
            let (checked, flaws) = if self.dialect == Dialect::Full {
                input::unknown_keys_in(check)
            } else {
                (check(), Vec::new())
            };
            flaws.into_iter().find(|flaw| !(templated && flaw.is_left_out())).map_or(checked, Err)?;
        }
        part.keys = keys;
        Ok(part)
    }

    fn take_topics(&mut self, keys: &mut Map<String, Value>, part: &mut Part) -> Result<(), InputError> {
        if let Some(named) = keys.shift_remove("values") {
            let expected = || InputError::at("values", "expected names, each with a topic");
            for (name, source) in named.as_object().ok_or_else(expected)? {
                let source = template::check_name(name)
                    .and_then(|()| input::keys::strictly(|| TopicSource::read(source)));
                part.topics.insert(name.clone(), source.map_err(|error| error.under(name).under("values"))?);
            }
        }
        if ["topic", "field", "round"].iter().any(|key| keys.contains_key(*key)) {
            if part.source.is_some() {
                return Err(InputError::at("topic", "give one source here, and put the others in `parts`"));
            }
            let sole: Map<_, _> = ["topic", "field", "round", "unit"]
                .into_iter()
                .filter_map(|key| keys.shift_remove_entry(key))
                .collect();
            let sole = TopicSource::read(&sole.into())?;
            place_sole_value(keys, &sole)?;
            if part.topics.insert(SOLE_VALUE.into(), sole).is_some() {
                let message = "`topic` is already called \"value\"; choose another name";
                return Err(InputError::at("values", message));
            }
        }
        self.topics += part.topics.len();
        if self.topics > MAX_TOPICS {
            return Err(over_limit(format!("{MAX_TOPICS} topics; split it into pages")));
        }
        Ok(())
    }
}

/// Gives the topic's value a place on the page, unless the page's templates already do.
fn place_sole_value(keys: &mut Map<String, Value>, source: &TopicSource) -> Result<(), InputError> {
    let in_text = keys.get("text").is_some_and(|text| template::mentions(text, SOLE_VALUE));
    if CONTAINERS.iter().any(|key| keys.contains_key(*key)) {
        return Ok(());
    }
    if keys.contains_key("value") || (!in_text && VALUE_KEYS.iter().any(|key| keys.contains_key(*key))) {
        keys.entry("value").or_insert("{{ value }}".into());
        keys.extend(source.unit.as_ref().map(|unit| ("unit".into(), unit.trim().into())));
        if let Some(decimals) = source.round {
            keys.entry("decimals").or_insert(decimals.min(6).into());
        }
    } else if !keys.contains_key("text") {
        keys.insert("text".into(), "{{ value }}".into());
    } else if !keys.values().any(|value| template::mentions(value, SOLE_VALUE)) {
        return Err(InputError::at("text", "write {{ value }} where the topic's value should go"));
    }
    Ok(())
}

fn take_source(keys: &mut Map<String, Value>) -> Result<Option<Source>, InputError> {
    let energy = keys.get("energy").is_some_and(is_switched_on);
    let given = ["entity", "entities", "template"].into_iter().filter(|key| keys.contains_key(*key));
    if given.count() + usize::from(energy) > 1 {
        return Err(InputError::new("give one source here, and put the others in `parts`"));
    }
    let view: Option<View> = take(keys, "view")?;
    let of_template = matches!(view, Some(View::List | View::Page));
    if let Some(id) = keys.shift_remove("entity") {
        let id = read_id(&id).map_err(|error| error.under("entity"))?;
        let of_weather = matches!(view, Some(View::Now | View::Daily | View::Hourly | View::Rain));
        if of_template || (of_weather && !id.starts_with("weather.")) {
            return Err(InputError::at("view", format!("{id} has no such view; leave the key out")));
        }
        if let Some(decimals) = keys.shift_remove("round") {
            keys.insert("decimals".into(), decimals);
        }
        return Ok(Some(Source::Entity(EntitySource { id, attribute: take(keys, "attribute")?, view })));
    }
    if keys.contains_key("attribute") {
        return Err(InputError::at("attribute", "give the `entity` that has it"));
    }
    if let Some(template) = take(keys, "template")? {
        if view.is_some_and(|view| view != View::Value) && !of_template {
            return Err(InputError::at("view", "a template's view is value, list or page"));
        }
        return Ok(Some(Source::Template(template, view)));
    }
    if view.is_some() {
        return Err(InputError::at("view", "give the `entity` or the `template` to show"));
    }
    if energy {
        keys.shift_remove("energy");
    }
    Ok(energy.then_some(Source::Energy))
}

/// Leaves the times and days in `when`, for the playlist.
fn take_condition(keys: &mut Map<String, Value>) -> Result<Option<Condition>, InputError> {
    let Some(Value::Object(when)) = keys.get_mut("when") else { return Ok(None) };
    let mut own = Map::new();
    when.retain(|key, value| {
        let name = ["entity", "state", "above", "below"].into_iter().find(|name| is_spelling_of(key, name));
        own.extend(name.filter(|_| !value.is_null()).map(|name| (name.to_owned(), value.clone())));
        name.is_none()
    });
    if when.is_empty() {
        keys.shift_remove("when");
    }
    if own.is_empty() {
        return Ok(None);
    }
    let entity = own.get("entity").ok_or_else(|| InputError::new("give the `entity` to look at"))?;
    let entity = read_id(entity).map_err(|error| error.under("entity"))?;
    let states = match own.get("state") {
        Some(Value::Array(_)) => take(&mut own, "state")?.unwrap_or_default(),
        _ => Vec::from_iter(take(&mut own, "state")?),
    };
    Ok(Some(Condition { entity, states, above: take(&mut own, "above")?, below: take(&mut own, "below")? }))
}

fn take_children(keys: &mut Map<String, Value>) -> Result<Option<(&'static str, Vec<Value>)>, InputError> {
    let mut given = CONTAINERS.into_iter().chain(["entities"]).filter(|key| keys.contains_key(*key));
    let Some(key) = given.next() else { return Ok(None) };
    if let Some(other) = given.next() {
        return Err(InputError::at(other, format!("give this or `{key}`, or put one inside the other")));
    }
    let mut children = match keys.shift_remove(key).unwrap_or_default() {
        Value::Array(children) => children,
        Value::String(list) if key == "entities" => list.split(',').map(Value::from).collect(),
        _ => return Err(InputError::at(key, "expected a list")),
    };
    if key == "entities" {
        if children.is_empty() {
            return Err(InputError::at(key, "list at least one entity"));
        }
        let history = keys.shift_remove("history");
        for child in &mut children {
            if !child.is_object() {
                *child = json!({ "entity": child });
            }
            if let (Value::Object(child), Some(history)) = (child, &history) {
                child.entry("history").or_insert(history.clone());
            }
        }
    }
    Ok(Some((key, children)))
}

/// Reads `24h`, `90 min`, `7 days`, or seconds.
fn read_history(value: &Value) -> Result<Duration, InputError> {
    let text = input::from_value::<String>(value)?.trim().to_ascii_lowercase();
    let (number, unit) =
        text.split_at(text.find(|letter: char| letter.is_alphabetic()).unwrap_or(text.len()));
    let units =
        [("seconds", 1.0), ("minutes", 60.0), ("hours", 3600.0), ("days", 86_400.0), ("weeks", 604_800.0)];
    let factor = units.into_iter().find(|(name, _)| name.starts_with(unit)).map(|(_, factor)| factor);
    let seconds = number.trim().parse().ok().zip(factor).map(|(number, factor): (f64, _)| number * factor);
    match seconds {
        Some(seconds) if HISTORY.contains(&seconds) => Ok(Duration::from_secs(seconds as u64)),
        _ => Err(InputError::new("expected a time from 1 minute to 31 days, such as 90m, 24h or 7d")),
    }
}

fn take<T: DeserializeOwned>(keys: &mut Map<String, Value>, key: &str) -> Result<Option<T>, InputError> {
    keys.shift_remove(key)
        .map(|value| input::from_value(&value).map_err(|error| error.under(key)))
        .transpose()
}

fn is_switched_on(value: &Value) -> bool {
    input::from_value(value) == Ok(true)
}

fn over_limit(limit: String) -> InputError {
    InputError::new(format!("the page is over the limit of {limit}"))
}

fn known_keys() -> impl Iterator<Item = &'static str> {
    let of_page = input::field_names::<Page>().iter().chain(input::field_names::<Timing>());
    SOURCE_KEYS.into_iter().chain(of_page.copied())
}

/// Keys may be written in any letter case, and with any word separator.
fn is_spelling_of(written: &str, key: &str) -> bool {
    fn letters(key: &str) -> impl Iterator<Item = u8> {
        key.bytes().filter(|byte| !b"_- ".contains(byte)).map(|byte| byte.to_ascii_lowercase())
    }
    letters(written).eq(letters(key))
}

fn usual_spelling(written: &str) -> &str {
    known_keys().find(|key| is_spelling_of(written, key)).unwrap_or(written)
}

/// A page's own hint for an unknown key knows nothing of the keys that are taken out here.
fn refuse_misspelt(key: &str) -> Result<(), InputError> {
    if known_keys().any(|known| is_spelling_of(key, known)) {
        return Ok(());
    }
    match input::nearest(key, known_keys()) {
        Some(near) if SOURCE_KEYS.contains(&near) => {
            Err(InputError::at(key, format!("unknown key; did you mean \"{near}\"?")))
        }
        _ => Ok(()),
    }
}
