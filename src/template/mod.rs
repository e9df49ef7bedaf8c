//! Templates in a page's strings. Only the page's own text is ever compiled, never a value, and each
//! result stays one JSON value.

mod simple;

use std::collections::BTreeMap;
use std::{io, sync::LazyLock};

use minijinja::{Environment, ErrorKind, value::Serde};
use serde_json::{Map, Value};

use crate::input::{self, InputError};

/// Steps of one template.
const FUEL: u64 = 10_000;
/// Bytes from one template.
const MAX_OUTPUT_LEN: usize = 4096;
/// The variable that holds each value as it is shown.
const SHOWN: &str = "_shown";

/// How much of the language a template may use.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Dialect {
    /// For the configuration file.
    Full,
    /// For commands: expressions and `if`.
    Simple,
}

impl Dialect {
    fn environment(self) -> &'static Environment<'static> {
        fn with_fuel(mut environment: Environment<'static>) -> Environment<'static> {
            environment.set_fuel(Some(FUEL));
            environment
        }
        static FULL: LazyLock<Environment> = LazyLock::new(|| with_fuel(Environment::new()));
        static SIMPLE: LazyLock<Environment> = LazyLock::new(|| with_fuel(simple::environment()));
        match self {
            Self::Full => &FULL,
            Self::Simple => &SIMPLE,
        }
    }
}

/// A value that templates can name.
#[derive(Clone, Debug, PartialEq)]
pub struct Reading {
    /// What templates calculate with.
    pub value: Value,
    /// What a page's text shows, with the unit.
    pub shown: String,
}

fn is_template(text: &str) -> bool {
    text.contains("{{") || text.contains("{%")
}

/// Whether there is a template anywhere within `value`.
pub fn is_in(value: &Value) -> bool {
    match value {
        Value::String(text) => is_template(text),
        Value::Array(items) => items.iter().any(is_in),
        Value::Object(entries) => entries.values().any(is_in),
        _ => false,
    }
}

pub fn check_name(name: &str) -> Result<(), InputError> {
    let plain = name.starts_with(|letter: char| letter.is_ascii_alphabetic())
        && name.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_');
    if plain && variables(&format!("{{{{ {name} }}}}")).is_ok_and(|found| found == [name]) {
        return Ok(());
    }
    Err(InputError::new(
        "a template cannot use this name; choose a word of a-z, 0-9 and _, such as `outside`",
    ))
}

fn variables(template: &str) -> Result<Vec<String>, minijinja::Error> {
    let mut names = Vec::from_iter(
        Dialect::Simple.environment().template_from_str(template)?.undeclared_variables(false),
    );
    names.sort();
    Ok(names)
}

/// Whether any template within `value` uses `name`. A broken one may, and is reported by [`check`].
pub fn mentions(value: &Value, name: &str) -> bool {
    match value {
        Value::String(text) if is_template(text) => {
            variables(text).map_or(true, |used| used.iter().any(|used| used == name))
        }
        Value::Array(items) => items.iter().any(|item| mentions(item, name)),
        Value::Object(entries) => entries.values().any(|entry| mentions(entry, name)),
        _ => false,
    }
}

/// Checks the templates within `value`, and tells whether there are any.
pub fn check(value: &Value, names: &[&str], dialect: Dialect) -> Result<bool, InputError> {
    let children: Vec<(String, &Value)> = match value {
        Value::String(text) if is_template(text) => return check_one(text, names, dialect).map(|()| true),
        Value::Array(items) => {
            items.iter().enumerate().map(|(index, item)| (index.to_string(), item)).collect()
        }
        Value::Object(entries) => entries.iter().map(|(key, entry)| (key.clone(), entry)).collect(),
        _ => Vec::new(),
    };
    children.into_iter().try_fold(false, |any, (key, child)| {
        Ok(check(child, names, dialect).map_err(|error| error.under(&key))? || any)
    })
}

fn check_one(template: &str, names: &[&str], dialect: Dialect) -> Result<(), InputError> {
    if dialect == Dialect::Simple {
        simple::check(template)?;
    }
    let is_known = |name: &str| {
        names.contains(&name) || dialect.environment().globals().any(|(global, _)| global == name)
    };
    if let Some(unknown) = variables(template).map_err(explain)?.into_iter().find(|name| !is_known(name)) {
        let (hint, known) = (input::did_you_mean(&unknown, names.iter().copied()), names.join(", "));
        return Err(InputError::new(format!("the page has no value \"{unknown}\", only {known}{hint}")));
    }
    // Filters are looked up only when they run. Other faults of this trial may lie with its made-up values.
    let sample: BTreeMap<_, _> = names.iter().map(|name| (name, 1)).collect();
    match render(template, Serde(sample).into(), dialect) {
        Err(error)
            if matches!(
                error.kind(),
                ErrorKind::UnknownFilter | ErrorKind::UnknownTest | ErrorKind::OutOfFuel
            ) =>
        {
            Err(explain(error))
        }
        _ => Ok(()),
    }
}

fn render(template: &str, context: minijinja::Value, dialect: Dialect) -> Result<String, minijinja::Error> {
    let mut output = io::Cursor::new([0; MAX_OUTPUT_LEN]);
    dialect.environment().template_from_str(template)?.render_captured_to(context, &mut output)?;
    Ok(String::from_utf8_lossy(&output.get_ref()[..output.position() as usize]).into_owned())
}

fn explain(error: minijinja::Error) -> InputError {
    InputError::new(match error.kind() {
        ErrorKind::OutOfFuel => {
            format!("the template takes more than the limit of {FUEL} steps; simplify it")
        }
        ErrorKind::WriteFailure => {
            format!("the template gives more than the limit of {MAX_OUTPUT_LEN} bytes")
        }
        kind => format!("the template has a fault: {kind}: {}", error.detail().unwrap_or("check it")),
    })
}

/// Runs the templates of a page.
pub struct Filler<'a> {
    readings: &'a BTreeMap<String, Reading>,
    context: minijinja::Value,
    dialect: Dialect,
}

impl<'a> Filler<'a> {
    pub fn new(readings: &'a BTreeMap<String, Reading>, dialect: Dialect) -> Self {
        let mut context: Map<_, _> =
            readings.iter().map(|(name, reading)| (name.clone(), reading.value.clone())).collect();
        let shown = readings.iter().map(|(name, reading)| (name.as_str(), reading.shown.as_str()));
        context.insert(SHOWN.into(), shown.collect());
        Self { readings, context: Serde(context).into(), dialect }
    }

    pub fn object(&self, entries: &Map<String, Value>) -> Result<Map<String, Value>, InputError> {
        let fill = |(key, value): (&String, &Value)| {
            let in_text = key.eq_ignore_ascii_case("text");
            Ok((key.clone(), self.value(value, in_text).map_err(|error| error.under(key))?))
        };
        entries.iter().map(fill).collect()
    }

    fn value(&self, value: &Value, in_text: bool) -> Result<Value, InputError> {
        match value {
            Value::String(text) if is_template(text) => self.string(text, in_text),
            Value::Array(items) => items.iter().map(|item| self.value(item, in_text)).collect(),
            Value::Object(entries) => self.object(entries).map(Value::Object),
            other => Ok(other.clone()),
        }
    }

    fn string(&self, template: &str, in_text: bool) -> Result<Value, InputError> {
        if in_text {
            return Ok(render(&self.with_units(template), self.context.clone(), self.dialect)
                .map_err(explain)?
                .into());
        }
        let output = render(template, self.context.clone(), self.dialect).map_err(explain)?;
        let output = output.trim();
        // A chart or a colour can be a list of numbers; nothing else that a message holds becomes structure.
        Ok(match serde_json::from_str::<Vec<serde_json::Number>>(output) {
            Ok(numbers) => numbers.into(),
            Err(_) if output.is_empty() => Value::Null,
            Err(_) => output.into(),
        })
    }

    /// Makes each bare `{{ name }}` give the value as it is shown, while expressions keep the number.
    fn with_units(&self, template: &str) -> String {
        let mut pieces = template.split("{{");
        let start = pieces.next().unwrap_or_default().to_owned();
        pieces.fold(start, |done, piece| match piece.split_once("}}") {
            Some((name, rest)) if self.readings.contains_key(name.trim()) => {
                format!("{done}{{{{ {SHOWN}.{} }}}}{rest}", name.trim())
            }
            _ => format!("{done}{{{{{piece}"),
        })
    }
}
