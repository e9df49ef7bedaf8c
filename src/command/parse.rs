//! A command's name and payload into a typed request.

use bytes::Bytes;
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Map, Value};
use unicode_normalization::UnicodeNormalization;

use super::sourced::AllowedEntities;
use super::{
    AckContext, Code, Command, DeviceCommandKind, Features, Image, Problem, Reply, SourcedPage, TimedPage,
};
use crate::input::{self, quoted};
use crate::render::media::{Fit, ImageOptions, ImageSource, ImageWithOptions};
use crate::render::page::Indicator;

/// What every display takes, besides its device's own commands.
pub const BRIDGE_COMMANDS: &[&str] = &[
    "set",
    "text",
    "image",
    "show",
    "clear",
    "frame",
    "play",
    "notify",
    "dismiss",
    "page",
    "next",
    "previous",
    "goto",
    "settings",
    "indicator",
    "reconnect",
];

/// Seconds on, and as long off, for an indicator's `"blink": true`.
pub const USUAL_BLINK: f32 = 0.5;
/// Seconds for one swell and fade, for an indicator's `"fade": true`.
pub const USUAL_FADE: f32 = 2.0;

/// Characters.
const MAX_TEXT_LEN: usize = 4096;
const MAX_PAGE_NAME_LEN: usize = 128;
const MAX_ID_LEN: usize = 256;
/// Brackets and commas in one payload. Each stands for a value of some 100 bytes once parsed.
const MAX_JSON_VALUES: usize = 100_000;

#[derive(Debug)]
pub struct Request {
    pub ticket: AckContext,
    pub command: Result<Command, Problem>,
    /// The JSON of a device's own command, which is how it is saved while it is the shown content.
    pub payload: Option<Value>,
}

impl Request {
    /// `name` is what follows `set/` in the topic, or `set` for that topic itself.
    pub fn parse(name: &str, payload: Bytes, reply: Reply) -> Self {
        let (verb, argument) = name.split_once('/').map_or((name, None), |(verb, rest)| (verb, Some(rest)));
        let verb: String = verb.chars().take(MAX_PAGE_NAME_LEN).flat_map(char::to_lowercase).collect();
        let mut parser = Parser { bytes: payload, id: Value::Null, payload: None };
        let (command, warnings) = input::warnings_in(|| parser.command(&verb, argument));
        Self {
            ticket: AckContext { id: parser.id, command: verb, warnings, reply },
            command,
            payload: parser.payload,
        }
    }

    /// A command that a front end has built itself. `name` goes into the ack.
    pub fn new(name: &str, command: Result<Command, Problem>, reply: Reply) -> Self {
        Self {
            ticket: AckContext { command: name.to_owned(), reply, ..AckContext::default() },
            command,
            payload: None,
        }
    }

    /// Reads a clock's `style` again if it is a name, which only the display's `features` can explain.
    pub fn resolve_clock_style(&mut self, features: &Features) {
        let unread = matches!(&self.command, Err(problem) if problem.code == Code::Invalid);
        let names = &features.clock_style_names;
        let Some(payload) = self.payload.as_mut().filter(|_| unread && self.ticket.command == "clock") else {
            return;
        };
        let Some(written) = payload["style"].as_str().filter(|style| style.trim().parse::<f64>().is_err())
        else {
            return;
        };
        let name = input::keys::find(written, names);
        self.command = match names.iter().zip(&features.clock_styles).find(|(known, _)| Some(**known) == name)
        {
            Some((_, number)) => {
                payload["style"] = (*number).into();
                DeviceCommandKind::Clock.read(payload).map(Command::Device).map_err(Problem::from)
            }
            None if names.is_empty() => return,
            None => {
                Err(Problem::invalid(format!("style: expected a number, or one of {}", names.join(", "))))
            }
        };
    }

    /// Makes it a refusal if it would read an entity that is not `allowed`.
    pub fn limited_to(mut self, allowed: &AllowedEntities) -> Self {
        if let Ok(Command::SourcedPage(_, page)) = &self.command
            && let Err(problem) = page.check_access(allowed)
        {
            self.command = Err(problem);
        }
        self
    }
}

struct Parser {
    bytes: Bytes,
    id: Value,
    payload: Option<Value>,
}

impl Parser {
    fn command(&mut self, verb: &str, argument: Option<&str>) -> Result<Command, Problem> {
        Ok(match (verb, argument) {
            ("page", Some(name)) => self.page(name)?,
            ("page", None) => return Err(Problem::invalid("a page needs a name: publish to set/page/NAME")),
            ("set", None) => Command::Light(match self.word()?.filter(|word| !word.is_empty()) {
                Some(word) => input::from_value(&serde_json::json!({ "state": word }))?,
                None => input::from_value(&self.object()?)?,
            }),
            ("text", None) => match self.text()? {
                text if text.is_empty() => Command::Clear,
                text => Command::Text(text),
            },
            ("image", None) => Command::Image(self.image()?),
            ("show", None) => Command::Show(Box::new(finished_page(&self.json()?)?)),
            ("frame", None) => Command::Frame(self.bytes.clone()),
            ("play", None) => Command::Play(input::from_value(&self.object_or("folder")?)?),
            ("notify", None) => Command::Notify(Box::new(self.notification()?)),
            ("goto", None) => {
                Command::Goto(page_name(&input::from_value::<Goto>(&self.object_or("page")?)?.page)?)
            }
            ("settings", None) => Command::Settings(input::from_value(&self.object()?)?),
            ("indicator", None) => indicator(self.object()?)?,
            ("release", None) => Command::Release(input::from_value(&self.options()?)?),
            ("clear", None) => self.bare(Command::Clear),
            ("dismiss", None) => self.bare(Command::Dismiss),
            ("next", None) => self.bare(Command::Next),
            ("previous", None) => self.bare(Command::Previous),
            ("reconnect", None) => self.bare(Command::Reconnect),
            _ => match DeviceCommandKind::named(verb).filter(|_| argument.is_none()) {
                Some(kind) => self.device(kind)?,
                None => {
                    let _ = self.options();
                    let name = argument.map_or(verb.to_owned(), |argument| format!("{verb}/{argument}"));
                    return Err(Problem::new(
                        Code::Unsupported,
                        format!("there is no command {}", quoted(&name)),
                    ));
                }
            },
        })
    }

    /// A command that takes nothing from its payload but an `id`.
    fn bare(&mut self, command: Command) -> Command {
        let _ = self.options();
        command
    }

    fn device(&mut self, kind: DeviceCommandKind) -> Result<Command, Problem> {
        let payload = match kind {
            DeviceCommandKind::Marquee => self.object_or("text")?,
            _ => self.options()?,
        };
        Ok(Command::Device(kind.read(self.payload.insert(payload))?))
    }

    fn page(&mut self, name: &str) -> Result<Command, Problem> {
        if self.word()?.is_some_and(|word| word.is_empty()) {
            return Ok(Command::Page(page_name(name)?, None));
        }
        let page = self.json()?;
        Ok(match SourcedPage::of_command(&page)? {
            Some(page) => Command::SourcedPage(page_name(name)?, Box::new(page)),
            None => Command::Page(page_name(name)?, Some(Box::new(TimedPage::read(&page)?))),
        })
    }

    fn notification(&mut self) -> Result<TimedPage, Problem> {
        // "{braces} in prose" is text, but something that starts as a page must be one.
        let inside = input::decode_text(&self.bytes)?
            .trim()
            .strip_prefix('{')
            .map(|rest| rest.trim_start().chars().next());
        if let Some(Some('"' | '\'' | '}')) = inside {
            return finished_page(&self.json()?);
        }
        match self.text()? {
            text if text.trim().is_empty() => Err(Problem::invalid("a notification needs text or a page")),
            text => Ok(TimedPage::of_text(&text)),
        }
    }

    fn image(&mut self) -> Result<Image, Problem> {
        let first = self.bytes.iter().take(64).find(|byte| !b" \t\r\n\0\xef\xbb\xbf\xff\xfe".contains(byte));
        let plain = |source| Image { source, fit: Fit::default(), options: ImageOptions::default() };
        if first != Some(&b'{') {
            return Ok(plain(ImageSource::from_payload(&self.bytes)?));
        }
        if let Some(source) = ImageSource::from_buffer(&self.bytes) {
            return Ok(plain(source));
        }
        let mut payload = self.object()?;
        let fit = take(&mut payload, "fit").map(|fit| input::from_value::<Option<Fit>>(&fit));
        let fit = fit.transpose().map_err(|error| error.under("fit"))?.flatten().unwrap_or_default();
        let ImageWithOptions { source, options } = ImageWithOptions::from_json(payload)?;
        Ok(Image { source, fit, options })
    }

    fn text(&self) -> Result<String, Problem> {
        let text = input::decode_text(&self.bytes)?;
        if text.chars().nth(MAX_TEXT_LEN).is_some() {
            let message = format!("the text is over the limit of {MAX_TEXT_LEN} characters; shorten it");
            return Err(Problem::new(Code::Limit, message));
        }
        Ok(text.into_owned())
    }

    /// The trimmed payload, unless it starts as a JSON object or list.
    fn word(&self) -> Result<Option<String>, Problem> {
        let text = input::decode_text(&self.bytes)?;
        let text = text.trim();
        Ok((!text.starts_with(['{', '['])).then(|| text.chars().take(MAX_TEXT_LEN + 1).collect()))
    }

    /// Parses the payload, and takes its `id` out.
    fn json(&mut self) -> Result<Value, Problem> {
        let text = input::decode_text(&self.bytes)?;
        if text.bytes().filter(|&byte| byte == b',').nth(MAX_JSON_VALUES).is_some() {
            let message =
                format!("the JSON is over the limit of {MAX_JSON_VALUES} values; send less at once");
            return Err(Problem::new(Code::Limit, message));
        }
        let mut value = input::parse_payload(&text).map_err(|error| {
            Problem::new(
                if error.message == input::TOO_DEEP { Code::Limit } else { Code::Invalid },
                error.message,
            )
        })?;
        match take(&mut value, "id") {
            Some(id) if id.to_string().len() > MAX_ID_LEN => {
                return Err(Problem::new(
                    Code::Limit,
                    format!("the id is over the limit of {MAX_ID_LEN} bytes"),
                ));
            }
            id => self.id = id.unwrap_or_default(),
        }
        Ok(value)
    }

    fn object(&mut self) -> Result<Value, Problem> {
        Some(self.json()?)
            .filter(Value::is_object)
            .ok_or_else(|| Problem::invalid("expected a JSON object: {...}"))
    }

    /// An object; nothing, or Home Assistant's `PRESS`, stands for an empty one.
    fn options(&mut self) -> Result<Value, Problem> {
        match self.word()?.as_deref() {
            Some("" | "PRESS") => Ok(Map::new().into()),
            _ => self.object(),
        }
    }

    /// An object; plain text stands for one with that as its `key`.
    fn object_or(&mut self, key: &str) -> Result<Value, Problem> {
        match self.word()? {
            Some(word) => Ok(serde_json::json!({ key: word })),
            None => self.object(),
        }
    }
}

#[derive(Deserialize, JsonSchema)]
pub struct WhichIndicator {
    /// 1 is the top, and the default; 2 the middle; 3 the bottom.
    number: Option<usize>,
}

#[derive(Deserialize, JsonSchema)]
pub struct Goto {
    #[serde(alias = "name")]
    page: String,
}

fn take(object: &mut Value, key: &str) -> Option<Value> {
    let object = object.as_object_mut()?;
    let written = object.keys().find(|written| written.eq_ignore_ascii_case(key))?.clone();
    object.shift_remove(&written)
}

/// Only the playlist keeps a page up to date, so elsewhere an entity alone would leave the panel blank.
fn finished_page(page: &Value) -> Result<TimedPage, Problem> {
    let has_any = |keys: &[&str]| keys.iter().any(|key| !page[key].is_null());
    if has_any(&["entity", "entities", "template"]) && !has_any(&["text", "value", "image", "draw"]) {
        return Err(Problem::invalid(
            "only a page of the playlist can read an entity; send it to set/page/NAME",
        ));
    }
    Ok(TimedPage::read(page)?)
}

fn page_name(name: &str) -> Result<String, Problem> {
    match name.trim().chars().count() {
        1..=MAX_PAGE_NAME_LEN => Ok(name.trim().nfc().collect()),
        _ => Err(Problem::invalid(format!("a page's name needs 1 to {MAX_PAGE_NAME_LEN} characters"))),
    }
}

fn indicator(mut payload: Value) -> Result<Command, Problem> {
    for (key, usual) in [("blink", USUAL_BLINK), ("fade", USUAL_FADE)] {
        if let Some(Value::Bool(on)) = payload.get(key) {
            payload[key] = on.then_some(usual).into();
        }
    }
    let (WhichIndicator { number }, indicator): (_, Indicator) = input::split(&payload)?;
    match number.unwrap_or(1) {
        number @ 1..=3 => {
            Ok(Command::Indicator(number - 1, Some(indicator).filter(|mark| mark.color.0 != [0; 3])))
        }
        _ => Err(Problem::invalid("number: expected 1 (top), 2 (middle) or 3 (bottom)")),
    }
}
