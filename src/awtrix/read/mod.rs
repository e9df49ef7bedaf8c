//! A topic and a payload into an AWTRIX command. Keeps no state, and touches nothing outside.

mod draw;
mod effects;
mod fields;
mod page;
mod settings;
#[cfg(test)]
mod tests;

use serde_json::{Map, Value};
use unicode_normalization::UnicodeNormalization;

pub use self::settings::{Change, Mood};
pub use self::{effects::EFFECTS, fields::Warnings, page::Design};
use crate::command::{Code, Problem, Seconds, USUAL_BLINK, USUAL_FADE};
use crate::input::{self, Sloppy, quoted};
use crate::render::{Rgb, page::Indicator};
use fields::{Fields, color, flag, is_true, list, number, positive, seconds, text};

/// Under the prefix, besides `custom/NAME`.
pub const TOPICS: [&str; 19] = [
    "notify",
    "notify/dismiss",
    "switch",
    "nextapp",
    "previousapp",
    "apps",
    "power",
    "sleep",
    "indicator1",
    "indicator2",
    "indicator3",
    "moodlight",
    "settings",
    "sendscreen",
    "sound",
    "rtttl",
    "r2d2",
    "reboot",
    "doupdate",
];
/// As many as a rotation holds.
pub const MAX_APPS: usize = 64;
/// Eight times what the firmware takes.
const MAX_PAYLOAD_LEN: usize = 64 << 10;
/// Characters, with room for an index within the limit for a page's name.
const MAX_NAME_LEN: usize = 120;
const MAX_ID_LEN: usize = 256;

#[derive(Debug, PartialEq)]
pub enum AwtrixCommand {
    /// With the prefixes of further displays.
    Notify(Box<Design>, Vec<String>),
    Dismiss,
    Put(Vec<(String, Design)>),
    /// Every app whose name starts like this.
    Delete(String),
    Switch(String),
    Next,
    Previous,
    Arrange(Vec<Placement>),
    Power(bool),
    Sleep(Seconds),
    Indicator(usize, Option<Indicator>),
    Moodlight(Option<Mood>),
    Settings(Change),
    SendScreen,
    Nothing,
}

#[derive(Debug, PartialEq)]
pub struct Placement {
    pub name: String,
    pub show: bool,
    pub position: Option<usize>,
}

#[derive(Debug)]
pub struct Parsed {
    /// The payload's `id`, for the ack.
    pub id: Value,
    pub order: Result<AwtrixCommand, Problem>,
    pub warnings: Warnings,
}

/// `topic` is what follows the prefix.
pub fn parse(topic: &str, payload: &[u8]) -> Parsed {
    let mut parser = Parser { payload, id: Value::Null, warnings: Warnings::default() };
    let order = parser.order(topic);
    Parsed { id: parser.id, order, warnings: parser.warnings }
}

struct Parser<'a> {
    payload: &'a [u8],
    id: Value,
    warnings: Warnings,
}

impl Parser<'_> {
    fn order(&mut self, topic: &str) -> Result<AwtrixCommand, Problem> {
        Ok(match topic {
            "notify" => self.object(|keys| {
                let clients = keys.get("clients", |clients| list(clients, text)).unwrap_or_default();
                Ok(AwtrixCommand::Notify(Box::new(page::read(keys)?), clients))
            })?,
            "notify/dismiss" => self.bare(AwtrixCommand::Dismiss),
            "nextapp" => self.bare(AwtrixCommand::Next),
            "previousapp" => self.bare(AwtrixCommand::Previous),
            "sendscreen" => self.bare(AwtrixCommand::SendScreen),
            "switch" => self.object(|keys| {
                keys.take("fast");
                Ok(AwtrixCommand::Switch(app_name(&keys.require("name", text)?)?))
            })?,
            "apps" => AwtrixCommand::Arrange(self.placements()?),
            "power" => AwtrixCommand::Power(self.single("power", flag)?),
            "sleep" => {
                AwtrixCommand::Sleep(self.single("sleep", |value| seconds(value)?.ok_or("seconds above 0"))?)
            }
            "indicator1" => AwtrixCommand::Indicator(0, self.indicator()?),
            "indicator2" => AwtrixCommand::Indicator(1, self.indicator()?),
            "indicator3" => AwtrixCommand::Indicator(2, self.indicator()?),
            "moodlight" => AwtrixCommand::Moodlight(self.optional(settings::mood)?),
            "settings" => AwtrixCommand::Settings(self.object(|keys| Ok(settings::change(keys)))?),
            "sound" | "rtttl" | "r2d2" | "reboot" | "doupdate" => {
                self.warnings.add(format!("{topic} is without effect here"));
                self.bare(AwtrixCommand::Nothing)
            }
            _ => match topic.strip_prefix("custom/") {
                Some(name) => self.custom(app_name(name)?)?,
                None => {
                    return Err(Problem::invalid(format!(
                        "{} is no command; apps go to custom/NAME",
                        quoted(topic)
                    )));
                }
            },
        })
    }

    fn custom(&mut self, name: String) -> Result<AwtrixCommand, Problem> {
        let pages = match self.json()? {
            None => return Ok(AwtrixCommand::Delete(name)),
            Some(Value::Array(pages)) => {
                few(pages)?.enumerate().map(|(index, page)| (format!("{name}{index}"), page)).collect()
            }
            Some(page) => vec![(name, page)],
        };
        let design = |(name, page)| Ok((name, Fields::read(page, &mut self.warnings, page::read)?));
        pages.into_iter().map(design).collect::<Result<_, _>>().map(AwtrixCommand::Put)
    }

    fn placements(&mut self) -> Result<Vec<Placement>, Problem> {
        let Some(Value::Array(entries)) = self.json()? else {
            return Err(Problem::invalid(
                "expected a list such as [{\"name\":\"Time\",\"show\":true,\"pos\":0}]",
            ));
        };
        let placement = |keys: &mut Fields| {
            Ok(Placement {
                name: app_name(&keys.require("name", text)?)?,
                show: keys.get("show", flag).unwrap_or(true),
                position: keys.get("pos", number).filter(|&place| place >= 0.0).map(|place| place as usize),
            })
        };
        few(entries)?.map(|entry| Fields::read(entry, &mut self.warnings, placement)).collect()
    }

    fn indicator(&mut self) -> Result<Option<Indicator>, Problem> {
        let indicator = self.optional(|keys| {
            let mut pace = |key, usual| {
                let seconds = |value: &Value| match is_true(value) {
                    true => Ok(Some(usual)),
                    false => Ok(positive(value)?.map(|ms| (ms / 1000.0).min(60.0) as f32)),
                };
                keys.get(key, seconds).flatten()
            };
            let (blink, fade) = (pace("blink", USUAL_BLINK), pace("fade", USUAL_FADE));
            Ok(Indicator { color: keys.require("color", color)?, blink, fade })
        })?;
        Ok(indicator.filter(|indicator| indicator.color != Rgb::BLACK))
    }

    /// An AWTRIX command that takes nothing from its payload but an `id`.
    fn bare(&mut self, order: AwtrixCommand) -> AwtrixCommand {
        let _ = self.json();
        order
    }

    /// An object with one key, or just that key's value.
    fn single<T>(&mut self, key: &str, read: fn(&Value) -> fields::Reading<T>) -> Result<T, Problem> {
        let value = match self.json()?.unwrap_or_default() {
            object @ Value::Object(_) => object,
            value => serde_json::json!({ key: value }),
        };
        Fields::read(value, &mut self.warnings, |keys| keys.require(key, read))
    }

    fn object<T>(&mut self, read: impl FnOnce(&mut Fields) -> Result<T, Problem>) -> Result<T, Problem> {
        let value = self
            .json()?
            .ok_or_else(|| Problem::invalid("the payload is empty; send a JSON object with keys"))?;
        Fields::read(value, &mut self.warnings, read)
    }

    fn optional<T>(
        &mut self,
        read: impl FnOnce(&mut Fields) -> Result<T, Problem>,
    ) -> Result<Option<T>, Problem> {
        let value = self.json()?.filter(|value| value != "0" && *value != 0);
        value.map(|value| Fields::read(value, &mut self.warnings, read)).transpose()
    }

    /// Takes the `id` out. `None` for any way of sending nothing.
    fn json(&mut self) -> Result<Option<Value>, Problem> {
        if self.payload.len() > MAX_PAYLOAD_LEN {
            let message =
                format!("the payload is over the limit of {} KiB; send less", MAX_PAYLOAD_LEN >> 10);
            return Err(Problem::new(Code::Limit, message));
        }
        let mut value = match input::decode_text(self.payload)?.trim() {
            "" => return Ok(None),
            text => first_value(text)?,
        };
        if let Some(id) = value.as_object_mut().and_then(|object| object.shift_remove("id")) {
            if id.to_string().len() > MAX_ID_LEN {
                return Err(Problem::new(
                    Code::Limit,
                    format!("the id is over the limit of {MAX_ID_LEN} bytes"),
                ));
            }
            self.id = id;
        }
        let empty = value == ""
            || value.as_object().is_some_and(Map::is_empty)
            || value.as_array().is_some_and(Vec::is_empty);
        Ok((!empty).then_some(value))
    }
}

/// As the firmware does, this ignores whatever follows a closing bracket.
fn first_value(text: &str) -> Result<Value, Problem> {
    let Sloppy { value, rest, .. } = input::parse_sloppy(text)?;
    if rest.is_empty() || value.is_object() || value.is_array() {
        return Ok(value);
    }
    Err(Problem::invalid("not valid JSON: expected an object, such as {\"text\":\"Hello\"}"))
}

fn few(apps: Vec<Value>) -> Result<impl Iterator<Item = Value>, Problem> {
    if apps.len() > MAX_APPS {
        return Err(Problem::new(
            Code::Limit,
            format!("the list is over the limit of {MAX_APPS} apps; send fewer"),
        ));
    }
    Ok(apps.into_iter())
}

fn app_name(name: &str) -> Result<String, Problem> {
    match name.trim().chars().count() {
        1..=MAX_NAME_LEN => Ok(name.trim().nfc().collect()),
        _ => Err(Problem::invalid(format!("an app's name needs 1 to {MAX_NAME_LEN} characters"))),
    }
}
