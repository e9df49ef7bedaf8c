//! JSON as templates and scripts produce it: also Python's notation, a decimal comma, a comma at
//! the end, raw line breaks in strings and keys without quotes. Of two equal keys, the later counts.

use serde_json::{Map, Number, Value};

use super::{InputError, TOO_DEEP, parse_json, warn};

const MAX_DEPTH: usize = 64;

const PYTHON: &str = "the payload is in Python's notation, and was read as JSON; in a Home Assistant \
                      template, end with | to_json";
const LAST_COMMA: &str = "a comma before a closing bracket was ignored; JSON has none there";
const BARE_KEY: &str = "a key without quotes was accepted; JSON has keys in double quotes";
const BAD_STRING: &str = "a line break, tab or backslash in a string was taken as it is; JSON writes \
                          them as \\n, \\t and \\\\";
const BAD_NUMBER: &str = "a number is not written as JSON has it, such as 0.5 or 7";
const NOT_FINITE: &str = "nan and inf are not numbers in JSON, and count as not given";
pub(super) const DECIMAL_COMMA: &str = "a decimal comma was read as a point; write 21.5 for 21,5";

/// The first value in a text.
pub struct Sloppy<'a> {
    pub value: Value,
    /// What follows it, without white space at its start.
    pub rest: &'a str,
    /// A warning for each way in which it is not proper JSON.
    pub flaws: Vec<&'static str>,
}

/// Reads a command's payload. What is not proper JSON but has a certain meaning gets a warning.
pub fn parse_payload(text: &str) -> Result<Value, InputError> {
    match parse_json(text) {
        Err(error) if error.message != TOO_DEEP && text.trim_start().starts_with(['{', '[']) => {}
        result => return result,
    }
    let Sloppy { value, rest, flaws } = parse_sloppy(text)?;
    if !rest.is_empty() {
        return Err(syntax_error("something follows the closing bracket; remove it", text, rest));
    }
    flaws.into_iter().for_each(warn);
    Ok(value)
}

/// Reads one value, and leaves the caller to judge its flaws and what follows it.
pub fn parse_sloppy(text: &str) -> Result<Sloppy<'_>, InputError> {
    let mut reader = Reader { rest: text, flaws: Vec::new() };
    match reader.value(0) {
        Ok(value) => Ok(Sloppy { value, rest: reader.rest.trim_start(), flaws: reader.flaws }),
        Err(_) if reader.rest.starts_with(['“', '”', '„', '‘', '’']) => {
            Err(syntax_error("use straight double quotes, not curly ones", text, reader.rest))
        }
        Err(cause) => Err(syntax_error(cause, text, reader.rest)),
    }
}

/// Gives the position but quotes nothing, since a payload may hold a password or a token.
fn syntax_error(cause: &str, text: &str, rest: &str) -> InputError {
    let position = text[..text.len() - rest.len()].chars().count() + 1;
    InputError::new(match rest {
        "" => format!("not valid JSON at its end: {cause}"),
        _ => format!("not valid JSON at character {position}: {cause}"),
    })
}

/// What `whole,fraction` can mean.
pub(super) enum Comma {
    Decimal(f64),
    /// As in `1,234`, where the comma may also group thousands.
    Ambiguous,
}

pub(super) const AMBIGUOUS_COMMA: &str =
    "a comma before three digits can mark decimals or thousands; write 1.234 or 1234";

/// `None` unless `text` is digits, one comma and more digits, with an optional minus sign.
pub(super) fn number_with_comma(text: &str) -> Option<Comma> {
    let (whole, fraction) = text.strip_prefix('-').unwrap_or(text).split_once(',')?;
    let is_digits = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
    if !is_digits(whole) || !is_digits(fraction) {
        return None;
    }
    if fraction.len() == 3 && whole.len() <= 3 && !whole.starts_with('0') {
        return Some(Comma::Ambiguous);
    }
    text.replace(',', ".").parse().ok().map(Comma::Decimal)
}

/// The error is the cause; the reader stands where it was found.
type Outcome<T> = Result<T, &'static str>;

struct Reader<'a> {
    rest: &'a str,
    flaws: Vec<&'static str>,
}

impl<'a> Reader<'a> {
    fn note(&mut self, flaw: &'static str) {
        if !self.flaws.contains(&flaw) {
            self.flaws.push(flaw);
        }
    }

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
            Some('{' | '[' | '(') if depth == MAX_DEPTH => Err("it is nested too deeply"),
            Some('{') => {
                let mut object = Map::new();
                self.sequence('}', |reader| {
                    let key = reader.key()?;
                    let value = reader.decimal_comma()?.map_or_else(|| reader.value(depth + 1), Ok)?;
                    object.insert(key, value);
                    Ok(())
                })?;
                Ok(object.into())
            }
            Some(open @ ('[' | '(')) => {
                let mut list = Vec::new();
                if open == '(' {
                    self.note(PYTHON);
                }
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
            match (self.skip(','), self.peek()) {
                (true, next) if next == Some(close) => self.note(LAST_COMMA),
                (false, None) => return Err("a closing bracket is missing"),
                (false, next) if next != Some(close) => {
                    return Err(
                        "expected a comma or a closing bracket; a quote within text needs a \\ before it",
                    );
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn key(&mut self) -> Outcome<String> {
        let key = match self.peek() {
            Some('"' | '\'') => self.string()?,
            _ => {
                self.note(BARE_KEY);
                Some(self.word()).filter(|word| !word.is_empty()).ok_or("expected a key")?.to_owned()
            }
        };
        if self.skip(':') { Ok(key) } else { Err("expected a colon") }
    }

    fn word(&mut self) -> &'a str {
        let end = self.rest.find(|c: char| !c.is_ascii_alphanumeric() && !"_+-.".contains(c));
        let (word, rest) = self.rest.split_at(end.unwrap_or(self.rest.len()));
        self.rest = rest;
        word
    }

    /// Reads `21,5` as an object's value. The digits after the comma cannot be the next key, because
    /// no colon follows them. In a list they would be the next item.
    fn decimal_comma(&mut self) -> Outcome<Option<Value>> {
        self.peek();
        let mut parts = self.rest.splitn(3, [',', '}']);
        let (Some(whole), Some(fraction), Some(_)) = (parts.next(), parts.next(), parts.next()) else {
            return Ok(None);
        };
        let (written, rest) = self.rest.split_at(whole.len() + 1 + fraction.len());
        match number_with_comma(written.trim_end()) {
            Some(Comma::Decimal(number)) => {
                self.note(DECIMAL_COMMA);
                self.rest = rest;
                Ok(Some(number.into()))
            }
            Some(Comma::Ambiguous) => Err(AMBIGUOUS_COMMA),
            None => Ok(None),
        }
    }

    fn scalar(&mut self) -> Outcome<Value> {
        let start = self.rest;
        let word = self.word();
        if let Ok(value) = serde_json::from_str(word) {
            return Ok(value);
        }
        let (value, flaw) = match (word, word.parse::<f64>()) {
            ("True", _) => (true.into(), PYTHON),
            ("False", _) => (false.into(), PYTHON),
            ("None", _) => (Value::Null, PYTHON),
            // The zeros in front of a PIN must stay. Text still reads as a number where one is wanted.
            (_, Ok(_)) if word.bytes().all(|byte| byte.is_ascii_digit()) => (word.into(), BAD_NUMBER),
            (_, Ok(number)) => match Number::from_f64(number) {
                Some(number) => (number.into(), BAD_NUMBER),
                None => (Value::Null, NOT_FINITE),
            },
            _ => {
                self.rest = start;
                return Err(match word {
                    "unavailable" | "unknown" => {
                        "a template gave unavailable or unknown in place of a number; put it in quotes"
                    }
                    "" if start.starts_with([',', '}', ']']) => {
                        "a value is missing; did a template give nothing?"
                    }
                    _ => "expected a value, with text in double quotes",
                });
            }
        };
        self.note(flaw);
        Ok(value)
    }

    fn string(&mut self) -> Outcome<String> {
        let (quote, mut text) = (self.next(), String::new());
        if quote == Some('\'') {
            self.note(PYTHON);
        }
        loop {
            match self.next() {
                None => return Err("a closing quote is missing"),
                end if end == quote => return Ok(text),
                Some('\\') => {
                    let escaped = self.escape();
                    if escaped.is_none() {
                        self.note(BAD_STRING);
                    }
                    text.push(escaped.unwrap_or('\\'));
                }
                Some(character) => {
                    if character < ' ' {
                        self.note(BAD_STRING);
                    }
                    text.push(character);
                }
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
        let mut ahead = Reader { rest: self.rest.strip_prefix("\\u")?, flaws: Vec::new() };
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
