//! The file `environment` beside the configuration, which holds the values of `${NAME}`.
//!
//! systemd reads it too, but only when the service starts. Reading it here makes a reload, and a
//! subcommand in a shell, see what it says now. The rules are those of systemd's `EnvironmentFile`.

use std::collections::HashMap;
use std::iter::Peekable;
use std::path::{Path, PathBuf};
use std::str::Chars;

use super::file::read_bounded;
use crate::input;

#[derive(Default)]
pub struct EnvironmentFile {
    values: HashMap<String, String>,
    /// Set if the file is there but cannot be read.
    unreadable: Option<(PathBuf, String)>,
}

impl EnvironmentFile {
    pub fn beside(config: &Path) -> Self {
        let path = config.with_file_name("environment");
        if !path.is_file() {
            return Self::default();
        }
        let values = match read_bounded(&path) {
            Ok(bytes) => {
                input::decode_text(&bytes).map(|text| parse(&text)).map_err(|_| "save it as UTF-8".to_owned())
            }
            Err(error) => Err(format!("{error}; use sudo, or join the group that owns it")),
        };
        match values {
            Ok(values) => Self { values, unreadable: None },
            Err(reason) => Self { values: HashMap::new(), unreadable: Some((path, reason)) },
        }
    }

    pub fn get(&self, name: &str) -> Option<String> {
        self.values.get(name).cloned()
    }

    /// What to add to the error about a variable that is not set.
    pub fn hint(&self) -> String {
        let hint = |(path, reason): &(PathBuf, String)| {
            format!(" (it may be in {}, which cannot be read: {reason})", path.display())
        };
        self.unreadable.as_ref().map(hint).unwrap_or_default()
    }
}

fn parse(text: &str) -> HashMap<String, String> {
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    let (mut values, mut rest) = (HashMap::new(), text.chars().peekable());
    while let Some(first) = rest.find(|letter| !letter.is_whitespace()) {
        let is_comment = matches!(first, '#' | ';');
        let mut name = String::from(first);
        name.extend(std::iter::from_fn(|| {
            rest.next_if(|&letter| letter != '\n' && (is_comment || letter != '='))
        }));
        if rest.next() == Some('=') {
            // systemd skips such a line, but the file is often also read by a shell.
            let name = name.strip_prefix("export ").unwrap_or(&name);
            values.insert(name.trim().to_owned(), read_value(&mut rest));
        }
    }
    values
}

/// Quoted parts, then an unquoted one up to the end of the line, in which quotes are plain text.
fn read_value(rest: &mut Peekable<Chars>) -> String {
    let mut value = String::new();
    while let Some(opening) = rest.next_if(|letter| matches!(letter, ' ' | '\t' | '"' | '\'')) {
        while !opening.is_whitespace()
            && let Some(letter) = rest.next().filter(|&letter| letter != opening)
        {
            let is_escape = letter == '\\' && opening == '"';
            match rest.next_if(|next| is_escape && "\"\\`$\n".contains(*next)) {
                Some('\n') => {}
                escaped => value.push(escaped.unwrap_or(letter)),
            }
        }
    }
    let mut length = value.len();
    while let Some(letter) = rest.next().filter(|&letter| letter != '\n') {
        value.extend(if letter == '\\' { rest.next().filter(|&next| next != '\n') } else { Some(letter) });
        if !matches!(letter, ' ' | '\t') {
            length = value.len();
        }
    }
    value.truncate(length);
    value
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_are_read_as_systemd_reads_them() {
        for (line, expected) in [
            ("A=b", "b"),
            ("  A = two words  \r", "two words"),
            ("A=it's #1=\"x\"", "it's #1=\"x\""),
            (r#"A=" \"a\" \$b \n ""#, r#" "a" $b \n "#),
            (r"A='a\b' 'c'", r"a\bc"),
            ("A=one\\\ntwo\\ ", "onetwo "),
            ("export A=b", "b"),
            ("A=", ""),
        ] {
            let values = parse(&format!("# A=no\nnonsense\n{line}\n; A=no\nZ=last"));
            assert_eq!(
                (values["A"].as_str(), values["Z"].as_str(), values.len()),
                (expected, "last", 2),
                "{line}"
            );
        }
    }
}
