//! JSON as templates and scripts produce it: also Python's notation, raw line breaks in strings,
//! keys without quotes and a comma at the end. Of two equal keys, the later one counts.

use serde_json::{Map, Number, Value};

use crate::input::quoted;

/// The deepest thing in the API, a bitmap in a list of apps, has six levels.
const DEEPEST: usize = 16;

pub fn parse(text: &str) -> Result<Value, String> {
    let mut reader = Reader { rest: text };
    let value = reader.value(0).and_then(|value| match reader.peek() {
        None => Ok(value),
        Some(_) => Err("expected nothing more"),
    });
    value.map_err(|fault| match reader.rest {
        "" => format!("not valid JSON: {fault} at the end"),
        rest => format!("not valid JSON: {fault} at {}", quoted(rest)),
    })
}

type Outcome<T> = Result<T, &'static str>;

struct Reader<'a> {
    rest: &'a str,
}

impl<'a> Reader<'a> {
    /// The next character that is not white space.
    fn peek(&mut self) -> Option<char> {
        self.rest = self.rest.trim_start();
        self.rest.chars().next()
    }

    fn next(&mut self) -> Option<char> {
        let mut characters = self.rest.chars();
        let next = characters.next();
        self.rest = characters.as_str();
        next
    }

    fn skip(&mut self, wanted: char) -> bool {
        self.peek() == Some(wanted) && self.next().is_some()
    }

    fn value(&mut self, depth: usize) -> Outcome<Value> {
        match self.peek() {
            Some('{' | '[' | '(') if depth == DEEPEST => Err("it is nested too deeply"),
            Some('{') => {
                let mut object = Map::new();
                self.sequence('}', |reader| {
                    let key = reader.key()?;
                    object.insert(key, reader.value(depth + 1)?);
                    Ok(())
                })?;
                Ok(object.into())
            }
            Some(open @ ('[' | '(')) => {
                let mut list = Vec::new();
                let close = if open == '[' { ']' } else { ')' };
                self.sequence(close, |reader| reader.value(depth + 1).map(|value| list.push(value)))?;
                Ok(list.into())
            }
            Some('"' | '\'') => self.string().map(Value::String),
            _ => self.scalar(),
        }
    }

    /// Reads from an opening bracket to `close`.
    fn sequence(&mut self, close: char, mut item: impl FnMut(&mut Self) -> Outcome<()>) -> Outcome<()> {
        self.next();
        while !self.skip(close) {
            item(self)?;
            if !self.skip(',') && self.peek() != Some(close) {
                return Err("expected a comma or a closing bracket");
            }
        }
        Ok(())
    }

    fn key(&mut self) -> Outcome<String> {
        let key = match self.peek() {
            Some('"' | '\'') => self.string()?,
            _ => Some(self.word()).filter(|word| !word.is_empty()).ok_or("expected a key")?.to_owned(),
        };
        if self.skip(':') { Ok(key) } else { Err("expected a colon") }
    }

    fn word(&mut self) -> &'a str {
        let end = self.rest.find(|c: char| !c.is_ascii_alphanumeric() && !"_+-.".contains(c));
        let (word, rest) = self.rest.split_at(end.unwrap_or(self.rest.len()));
        self.rest = rest;
        word
    }

    fn scalar(&mut self) -> Outcome<Value> {
        let start = self.rest;
        Ok(match self.word() {
            "true" | "True" => true.into(),
            "false" | "False" => false.into(),
            "null" | "None" => Value::Null,
            word => match (word.parse::<i64>(), word.parse::<f64>()) {
                (Ok(whole), _) => whole.into(),
                // Python's `nan` and `inf` count as not given.
                (_, Ok(number)) => Number::from_f64(number).map_or(Value::Null, Value::Number),
                _ => {
                    self.rest = start;
                    return Err("expected a value, with text in quotes,");
                }
            },
        })
    }

    fn string(&mut self) -> Outcome<String> {
        let (quote, mut text) = (self.next(), String::new());
        loop {
            match self.next() {
                None => return Err("expected a closing quote"),
                end if end == quote => return Ok(text),
                Some('\\') => text.push(self.escape().unwrap_or('\\')),
                Some(character) => text.push(character),
            }
        }
    }

    /// What follows a backslash. Reads nothing where that is no escape, as in `C:\Users`.
    fn escape(&mut self) -> Option<char> {
        let start = self.rest;
        let character = match self.next()? {
            'n' => Some('\n'),
            'r' => Some('\r'),
            't' => Some('\t'),
            'b' => Some('\u{8}'),
            'f' => Some('\u{c}'),
            same @ ('"' | '\'' | '\\' | '/') => Some(same),
            'x' => self.hex(2).and_then(char::from_u32),
            'U' => self.hex(8).and_then(char::from_u32),
            'u' => self.hex(4).map(|unit| self.utf16(unit).unwrap_or(char::REPLACEMENT_CHARACTER)),
            _ => None,
        };
        if character.is_none() {
            self.rest = start;
        }
        character
    }

    fn utf16(&mut self, first: u32) -> Option<char> {
        if !(0xd800..0xdc00).contains(&first) {
            return char::from_u32(first);
        }
        let mut ahead = Reader { rest: self.rest.strip_prefix("\\u")? };
        let second = ahead.hex(4).filter(|unit| (0xdc00..0xe000).contains(unit))?;
        self.rest = ahead.rest;
        char::from_u32(0x10000 + ((first - 0xd800) << 10) + (second - 0xdc00))
    }

    fn hex(&mut self, count: usize) -> Option<u32> {
        let (digits, rest) = self.rest.split_at_checked(count)?;
        let number = digits.chars().try_fold(0, |sum, digit| Some(sum << 4 | digit.to_digit(16)?))?;
        self.rest = rest;
        Some(number)
    }
}
