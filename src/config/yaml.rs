//! YAML into a JSON tree that remembers its lines.
//!
//! The parser's events are read directly, because a deserialiser would decide what `001122334455`
//! or `1e5` is before we know whether it is an address, a password or a number.

use std::collections::HashMap;

use serde_json::{Map, Number, Value};
use serde_saphyr::granit_parser::{Event, Parser, ScalarStyle, ScanError};

/// The end of the error about a `${NAME}` without a value.
pub const UNSET_VARIABLE: &str = "is not set; set it, or write the value";
const MAX_DEPTH: usize = 32;
/// Aliases of aliases multiply, so their copies count too.
const MAX_VALUES: usize = 200_000;

#[derive(Debug, Default)]
pub struct Document {
    pub root: Value,
    lines: HashMap<Vec<String>, usize>,
}

#[derive(Debug, PartialEq)]
pub struct SyntaxError {
    pub line: usize,
    pub message: String,
}

/// Looks up an environment variable.
pub type Variables<'a> = &'a dyn Fn(&str) -> Option<String>;

impl Document {
    pub fn parse(text: &str, variables: Variables) -> Result<Self, SyntaxError> {
        let text = &String::from_iter(text.split_inclusive('\n').map(with_plain_spaces));
        let mut events = Vec::new();
        for event in Parser::new_from_str(text) {
            let (event, span) = event.map_err(|error| explain(&error, text))?;
            let line = span.start.line();
            if event.is_node() || matches!(event, Event::SequenceEnd { .. } | Event::MappingEnd { .. }) {
                events.push((event, line));
            }
        }
        let mut reader = Reader {
            source: text.lines().collect(),
            events: events.into_iter().peekable(),
            variables,
            anchors: HashMap::new(),
            values: 0,
            path: Vec::new(),
            lines: HashMap::new(),
        };
        let mut root = Value::Null;
        while let Some(&(_, line)) = reader.events.peek() {
            match reader.value()? {
                Value::Null => {}
                value if root.is_null() => root = value,
                _ => return Err(at(line, "a second document starts here; remove the `---` above it")),
            }
        }
        Ok(Self { root, lines: reader.lines })
    }

    /// The line of the key at `path`, or else of the nearest key above it.
    pub fn line(&self, path: &[String]) -> Option<usize> {
        let path: Vec<String> = path.iter().map(|key| key.to_lowercase()).collect();
        (1..=path.len()).rev().find_map(|length| self.lines.get(&path[..length]).copied())
    }
}

/// Text that was copied from a web page has no-break spaces in its indentation and after its colons.
fn with_plain_spaces(line: &str) -> String {
    const NO_BREAK: char = '\u{a0}';
    let (indent, rest) = line.split_at(line.len() - line.trim_start_matches([' ', NO_BREAK]).len());
    let rest = match rest.split_once(':') {
        Some((key, value)) if value.starts_with(NO_BREAK) => {
            format!("{key}: {}", value.trim_start_matches(NO_BREAK))
        }
        _ => rest.to_owned(),
    };
    indent.replace(NO_BREAK, " ") + &rest
}

fn at(line: usize, message: impl Into<String>) -> SyntaxError {
    SyntaxError { line, message: message.into() }
}

/// Never quotes the line, which may hold a password.
fn explain(error: &ScanError, text: &str) -> SyntaxError {
    let line = error.marker().line().clamp(1, text.lines().count().max(1));
    let source = text.lines().nth(line - 1).unwrap_or_default();
    let indent = &source[..source.len() - source.trim_start().len()];
    let reason = error.info();
    if indent.contains('\t') || reason.split(' ').any(|word| word == "tab" || word == "tabs") {
        return at(line, "YAML does not allow tabs here; indent with spaces");
    }
    let fix = if reason.contains("anchor") || reason.contains("alias") {
        return at(line, "a value that starts with * or & is a YAML reference; put it in quotes");
    } else if source.contains("${") {
        "between { } or [ ], put \"${NAME}\" in quotes"
    } else if source.contains("{{") || source.contains("{%") {
        "put a template in quotes"
    } else if source.contains('\\') {
        "a backslash is special in double quotes, so use single ones"
    } else {
        "check the indentation and the space after each colon, and put a value with punctuation in quotes"
    };
    at(line, format!("not valid YAML: {reason}; {fix}"))
}

struct Reader<'a> {
    source: Vec<&'a str>,
    events: std::iter::Peekable<std::vec::IntoIter<(Event<'a>, usize)>>,
    variables: Variables<'a>,
    /// Each with the number of values in it.
    anchors: HashMap<usize, (Value, usize)>,
    values: usize,
    /// In lower case.
    path: Vec<String>,
    lines: HashMap<Vec<String>, usize>,
}

impl Reader<'_> {
    fn value(&mut self) -> Result<Value, SyntaxError> {
        let Some((event, line)) = self.events.next() else { return Ok(Value::Null) };
        if self.path.len() > MAX_DEPTH {
            return Err(at(line, format!("nested deeper than the limit of {MAX_DEPTH} levels")));
        }
        if event.tag().is_some_and(|tag| !tag.is_yaml_core_schema()) {
            let message = "tags such as !secret are not supported; use ${NAME} or `password_file`, \
                           and put a value that starts with ! in quotes";
            return Err(at(line, message));
        }
        let before = self.values;
        self.count(1, line)?;
        let value = match &event {
            Event::Scalar { value, style, tag, .. } => {
                let typed = (matches!(style, ScalarStyle::Plain { .. }) && tag.is_none())
                    .then(|| typed(value))
                    .flatten();
                match typed {
                    Some(Value::Null) if event.anchor_id().is_some() => {
                        return Err(at(line, "a value that starts with & needs quotes"));
                    }
                    Some(typed) => typed,
                    None => substitute(value, self.variables, line)?.into(),
                }
            }
            Event::SequenceStart { .. } => self.list()?,
            Event::MappingStart { .. } => self.mapping()?,
            _ => {
                let anchored = event.alias_id().and_then(|id| self.anchors.get(&id)).cloned();
                let (value, size) = anchored.ok_or_else(|| at(line, "this alias refers to itself"))?;
                self.count(size, line)?;
                return Ok(value);
            }
        };
        if let Some(id) = event.anchor_id() {
            self.anchors.insert(id, (value.clone(), self.values - before));
        }
        Ok(value)
    }

    fn count(&mut self, values: usize, line: usize) -> Result<(), SyntaxError> {
        self.values += values;
        if self.values > MAX_VALUES {
            return Err(at(line, format!("the file has more than the limit of {MAX_VALUES} values")));
        }
        Ok(())
    }

    /// The line of a collection's next entry; steps over its end.
    fn next_entry(&mut self) -> Option<usize> {
        if self.events.next_if(|(event, _)| !event.is_node()).is_some() {
            return None;
        }
        self.events.peek().map(|&(_, line)| line)
    }

    fn child(&mut self, key: &str, line: usize) -> Result<Value, SyntaxError> {
        self.path.push(key.to_lowercase());
        self.lines.insert(self.path.clone(), line);
        let value = self.value();
        self.path.pop();
        value
    }

    fn list(&mut self) -> Result<Value, SyntaxError> {
        let mut items = Vec::new();
        while let Some(line) = self.next_entry() {
            items.push(self.child(&items.len().to_string(), line)?);
        }
        Ok(items.into())
    }

    fn mapping(&mut self) -> Result<Value, SyntaxError> {
        let (mut entries, mut seen) = (Map::new(), HashMap::new());
        while let Some(line) = self.next_entry() {
            let Some((Event::Scalar { value: key, .. }, _)) = self.events.next() else {
                return Err(at(line, "put a value that starts with { in quotes, such as \"{{ value }}\""));
            };
            if let Some(first) = seen.insert(key.to_lowercase(), line) {
                let key = crate::input::keys::shown(&key);
                return Err(at(line, format!("duplicate key \"{key}\", already in line {first}; keep one")));
            }
            let value = self.child(&key, line)?;
            if value.is_null() && self.commented_out(&key, line) {
                return Err(at(line, "# starts a comment; put the value in quotes, such as \"#ff8800\""));
            }
            if key == "<<" {
                merge(&mut entries, value).ok_or_else(|| at(line, "`<<` takes an alias of a mapping"))?;
            } else {
                entries.insert(key.into_owned(), value);
            }
        }
        Ok(entries.into())
    }

    /// Whether the line reads like `color: #ff8800`.
    fn commented_out(&self, key: &str, line: usize) -> bool {
        let source = self.source.get(line.saturating_sub(1)).copied().unwrap_or_default();
        let comment =
            source.split_once(&format!("{key}:")).and_then(|(_, rest)| rest.trim().strip_prefix('#'));
        comment.is_some_and(|comment| comment.starts_with(|letter: char| !letter.is_whitespace()))
    }
}

fn merge(entries: &mut Map<String, Value>, from: Value) -> Option<()> {
    match from {
        Value::Array(several) => several.into_iter().try_for_each(|from| merge(entries, from)),
        Value::Object(defaults) => {
            for (key, value) in defaults {
                entries.entry(key).or_insert(value);
            }
            Some(())
        }
        _ => None,
    }
}

/// Gives a type only to what would be written back the same, so that text fields lose nothing.
fn typed(text: &str) -> Option<Value> {
    match text {
        "" | "~" | "null" => Some(Value::Null),
        "true" => Some(true.into()),
        "false" => Some(false.into()),
        _ => text.parse::<Number>().ok().filter(|number| number.to_string() == text).map(Value::Number),
    }
}

/// Replaces each `${NAME}`; `$${` is a literal `${`.
fn substitute(text: &str, variables: Variables, line: usize) -> Result<String, SyntaxError> {
    let (mut result, mut rest) = (String::new(), text);
    while let Some((before, after)) = rest.split_once("${") {
        result.push_str(before);
        let is_name = |name: &str| {
            !name.is_empty() && name.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_')
        };
        rest = match after.split_once('}') {
            _ if before.ends_with('$') => {
                result.push('{');
                after
            }
            Some((name, after)) if is_name(name) => {
                let unset = || at(line, format!("the environment variable {name} {UNSET_VARIABLE}"));
                result.push_str(&variables(name).ok_or_else(unset)?);
                after
            }
            _ if after.starts_with('{') => {
                // A dollar sign before a template: `${{ price }}`.
                result.push_str("${");
                after
            }
            _ => return Err(at(line, "write a variable as ${NAME}, and a literal ${ as $${")),
        };
    }
    Ok(result + rest)
}
