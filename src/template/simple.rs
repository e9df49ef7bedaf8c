//! The part of the template language that a command may use.
//!
//! The engine limits a template's steps and output, but not its memory: a loop, a repeated string or a
//! padding filter can ask for gigabytes. So only the configuration file gets the whole language.

use minijinja::{Environment, filters, tests};

use crate::input::InputError;

/// Characters.
const MAX_LEN: usize = 512;
const MAX_FACTOR: f64 = 1000.0;

/// Has only filters whose result is about as small as their input.
pub fn environment() -> Environment<'static> {
    let mut environment = Environment::empty();
    macro_rules! add {
        ($method:ident, $module:ident: $($name:ident),*) => {
            $(environment.$method(stringify!($name).trim_start_matches("is_"), $module::$name);)*
        };
    }
    add!(add_filter, filters: abs, capitalize, default, first, float, int, last, length, lower, max, min);
    add!(add_filter, filters: round, string, sum, title, trim, upper);
    add!(add_test, tests: is_defined, is_none, is_number, is_string, is_undefined);
    environment
}

/// Looks at all of the text, quoted or not, so that no quoting can hide anything from it.
pub fn check(template: &str) -> Result<(), InputError> {
    let refuse = |what: &str| {
        Err(InputError::new(format!("{what}; simplify it, or put the page into the configuration file")))
    };
    if template.chars().nth(MAX_LEN).is_some() {
        return refuse(&format!("the template is over the limit of {MAX_LEN} characters"));
    }
    for statement in template.split("{%").skip(1) {
        let mut words = statement.split(|letter: char| !letter.is_ascii_alphabetic());
        if !matches!(words.find(|word| !word.is_empty()), Some("if" | "elif" | "else" | "endif")) {
            return refuse("a template that is sent as a command may have no statement but `if`");
        }
    }
    // A filter straight after the number could turn it into another.
    let is_small_number = |after: &str| {
        let factor = after.split(['}', ')', '/', '+', '-', '<', '>', '=', '%']).next().unwrap_or_default();
        factor.trim().parse().is_ok_and(|factor: f64| factor <= MAX_FACTOR)
    };
    match template.split_once('*') {
        Some((_, after)) if after.contains('*') || !is_small_number(after) => refuse(&format!(
            "a template that is sent as a command may multiply only once, by a number up to {MAX_FACTOR}"
        )),
        _ => Ok(()),
    }
}
