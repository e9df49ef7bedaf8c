//! An entity's name, state and icon as Home Assistant's own pages show them.

use std::sync::Arc;

use serde_json::Value;

use super::number;
use crate::live::home::{Entity, Query};
use crate::render::language::Translator;

/// Where the tables of words and icons come from.
pub trait Lookup {
    /// `None` where the table has not arrived, or Home Assistant has none.
    fn look_up(&mut self, query: Query) -> Option<Arc<Value>>;

    /// The language that the user has set here, which comes before Home Assistant's.
    fn chosen_language(&self) -> Option<&str>;
}

pub fn name(entity: &Entity) -> String {
    let from_id = || sentence(entity.id.split_once('.').map_or(&entity.id, |(_, name)| name));
    entity.text("friendly_name").map_or_else(from_id, str::to_owned)
}

/// Turns `front_door` into `Front door`.
fn sentence(id: &str) -> String {
    let mut letters = id.chars().map(|letter| if letter == '_' { ' ' } else { letter });
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

/// The decimals that the user, or else the integration, has chosen.
pub fn precision(lookup: &mut impl Lookup, entity: &Entity) -> Option<u64> {
    lookup.look_up(Query::Registry(entity.id.clone()))?["precision"].as_u64().map(|decimals| decimals.min(6))
}

/// The state in words, such as "Open" for a door that is `on`. A number or other text stays as it is.
pub fn state_word(lookup: &mut impl Lookup, entity: &Entity) -> String {
    let Entity { state, .. } = entity;
    let is_key = state.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'_' | b'-'));
    if !is_key || (entity.text("unit_of_measurement").is_some() && state.parse::<f64>().is_ok()) {
        return state.clone();
    }
    let (domain, language) = (entity.domain(), language(lookup));
    let own = translation_key(lookup, entity).map(|(platform, key)| {
        ("entity", platform.clone(), format!("component.{platform}.entity.{domain}.{key}.state.{state}"))
    });
    let of_class = [entity.text("device_class"), Some("_")].into_iter().flatten().map(|class| {
        let key = format!("component.{domain}.entity_component.{class}.state.{state}");
        ("entity_component", domain.to_owned(), key)
    });
    // Every table is asked for, so that a change of state never has to wait for one.
    let words: Vec<_> = (own.into_iter().chain(of_class))
        .filter_map(|(category, integration, key)| {
            let table = lookup.look_up(Query::Words { language: language.clone(), category, integration })?;
            table[key].as_str().map(str::to_owned)
        })
        .collect();
    words.into_iter().next().unwrap_or_else(|| state.clone())
}

/// The name of a Material Design icon, with its `mdi:`.
pub fn icon(lookup: &mut impl Lookup, entity: &Entity) -> Option<String> {
    // Other sets of icons come with custom cards, and we do not have them.
    let usable = |icon: &str| icon.starts_with("mdi:") && !icon.contains('/');
    if let Some(icon) = entity.text("icon").filter(|icon| usable(icon)) {
        return Some(icon.to_owned());
    }
    let domain = entity.domain();
    let own = translation_key(lookup, entity).and_then(|(integration, key)| {
        choose(&lookup.look_up(Query::Icons { category: "entity", integration })?[domain][key], entity)
    });
    let table = lookup.look_up(Query::Icons { category: "entity_component", integration: domain.to_owned() });
    let of_class = || {
        let mut classes = [entity.text("device_class"), Some("_")].into_iter().flatten();
        classes.find_map(|class| choose(&table.as_ref()?[class], entity))
    };
    own.or_else(of_class).filter(|icon| usable(icon))
}

/// Picks from an entry with a `default`, icons by `state`, and icons by the start of a `range`.
fn choose(entry: &Value, entity: &Entity) -> Option<String> {
    let by_range = || {
        let level = number(&entity.state.as_str().into())?;
        let steps = entry["range"].as_object()?.iter();
        let steps = steps.filter_map(|(from, icon)| Some((from.parse::<f64>().ok()?, icon.as_str()?)));
        steps.filter(|(from, _)| *from <= level).max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, icon)| icon)
    };
    entry["state"][&entity.state].as_str().or_else(by_range).or(entry["default"].as_str()).map(str::to_owned)
}

/// The integration, and its key for this kind of entity, where it has words or icons of its own.
fn translation_key(lookup: &mut impl Lookup, entity: &Entity) -> Option<(String, String)> {
    let entry = lookup.look_up(Query::Registry(entity.id.clone()))?;
    Some((entry["platform"].as_str()?.to_owned(), entry["translation_key"].as_str()?.to_owned()))
}

/// Gives the numbers in `text` the language's decimal mark. A page does that only for its `value`.
pub fn with_decimal_mark(lookup: &mut impl Lookup, text: &str) -> String {
    text.replace('.', &Translator(language(lookup).try_into().ok()).decimal_mark().to_string())
}

/// A language's code as Home Assistant names its translations.
fn language(lookup: &mut impl Lookup) -> String {
    let Some(chosen) = lookup.chosen_language() else {
        let config = lookup.look_up(Query::Config);
        return config.as_ref().and_then(|config| config["language"].as_str()).unwrap_or("en").to_owned();
    };
    let chosen = chosen.split('.').next().unwrap_or_default().replace('_', "-").to_ascii_lowercase();
    let code = match chosen.as_str() {
        "pt-br" => "pt-BR",
        "en-gb" => "en-GB",
        "es-419" => "es-419",
        "sr-latn" => "sr-Latn",
        "zh-tw" | "zh-hk" | "zh-hant" => "zh-Hant",
        other => match other.split('-').next().unwrap_or_default() {
            "zh" => "zh-Hans",
            "no" => "nb",
            language => language,
        },
    };
    code.to_owned()
}
