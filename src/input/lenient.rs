//! Deserialises JSON values forgivingly: numbers as strings and the reverse, `yes` and `on`, any
//! letter case in keys and names, and null for "not given". Unknown keys are collected.
//!
//! `#[serde(flatten)]` and `#[serde(untagged)]` buffer their input and so lose all of this. In their
//! place use [`split`], or deserialise a [`Value`] and call [`from_value`] on it.

use std::cell::RefCell;
use std::fmt;

use serde::de::value::{BorrowedStrDeserializer, MapAccessDeserializer};
use serde::de::{self, DeserializeOwned, DeserializeSeed, Deserializer, Visitor};
use serde_json::{Map, Value};

use super::sloppy::{AMBIGUOUS_COMMA, Comma, DECIMAL_COMMA, number_with_comma};
use super::{InputError, did_you_mean, quoted};

const MAX_UNKNOWN_KEYS: usize = 16;

// Hand-written `Deserialize` impls call `from_value` anew, and serde gives them no way to pass
// context along, so it lives beside the call stack.
thread_local! {
    static UNKNOWN: RefCell<Option<Vec<InputError>>> = const { RefCell::new(None) };
    static WARNINGS: RefCell<Option<Vec<&'static str>>> = const { RefCell::new(None) };
}

pub fn from_value<T: DeserializeOwned>(value: &Value) -> Result<T, InputError> {
    T::deserialize(Lenient(value))
}

/// Runs `read`, and also returns the keys that it ignored, each with a valid one that is close.
pub fn unknown_keys_in<T>(read: impl FnOnce() -> T) -> (T, Vec<InputError>) {
    let outer = UNKNOWN.replace(Some(Vec::new()));
    let result = read();
    (result, UNKNOWN.replace(outer).unwrap_or_default())
}

/// Reads a value that the rest can do without. If it is bad, it is reported as an unknown key is.
pub fn or_left_out<T: DeserializeOwned>(value: &Value, position: Option<usize>) -> Option<T> {
    let read = || {
        let result = from_value(value).map_err(|error| {
            UNKNOWN.with_borrow_mut(|unknown| {
                if let Some(unknown) = unknown.as_mut().filter(|unknown| unknown.len() < MAX_UNKNOWN_KEYS) {
                    unknown.push(InputError { message: error.message + super::LEFT_OUT, ..error });
                }
            })
        });
        Ok(result.ok())
    };
    position.map_or_else(read, |position| within(&position, read)).ok().flatten()
}

/// Runs `read`, and also returns a warning for each unknown key and for each flaw that was forgiven.
pub fn warnings_in<T>(read: impl FnOnce() -> T) -> (T, Vec<String>) {
    let outer = WARNINGS.replace(Some(Vec::new()));
    let (result, unknown) = unknown_keys_in(read);
    let flaws = WARNINGS.replace(outer).into_iter().flatten().map(str::to_owned);
    (result, flaws.chain(unknown.iter().map(InputError::to_string)).collect())
}

/// Adds a warning to those that the enclosing [`warnings_in`] returns.
pub(super) fn warn(warning: &'static str) {
    WARNINGS.with_borrow_mut(|warnings| {
        if let Some(warnings) = warnings.as_mut().filter(|warnings| !warnings.contains(&warning)) {
            warnings.push(warning);
        }
    });
}

/// Reads two structs from the keys of one object.
pub fn split<A: DeserializeOwned, B: DeserializeOwned>(value: &Value) -> Result<(A, B), InputError> {
    let Value::Object(object) = value else { return Err(mismatch(value, "an object")) };
    let (first_fields, second_fields) = (field_names::<A>(), field_names::<B>());
    let (mut first, mut second) = (Map::new(), Map::new());
    for (key, value) in object {
        if matching(key, first_fields).is_some() {
            first.insert(key.clone(), value.clone());
        } else if matching(key, second_fields).is_some() {
            second.insert(key.clone(), value.clone());
        } else {
            note_unknown(key, first_fields.iter().chain(second_fields).copied());
        }
    }
    Ok((from_value(&first.into())?, from_value(&second.into())?))
}

/// The keys of a struct that derives `Deserialize`.
pub fn field_names<T: DeserializeOwned>() -> &'static [&'static str] {
    struct Probe<'a>(&'a mut &'static [&'static str]);
    impl<'de> Deserializer<'de> for Probe<'_> {
        type Error = InputError;

        fn deserialize_any<V: Visitor<'de>>(self, _: V) -> Result<V::Value, InputError> {
            Err(InputError::new("only probing"))
        }

        fn deserialize_struct<V: Visitor<'de>>(
            self,
            _: &'static str,
            fields: &'static [&'static str],
            visitor: V,
        ) -> Result<V::Value, InputError> {
            *self.0 = fields;
            self.deserialize_any(visitor)
        }

        serde::forward_to_deserialize_any! {
            bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string bytes byte_buf option unit
            unit_struct newtype_struct seq tuple tuple_struct map enum identifier ignored_any
        }
    }
    let mut fields: &[&str] = &[];
    let _ = T::deserialize(Probe(&mut fields));
    fields
}

fn matching(name: &str, names: &[&'static str]) -> Option<&'static str> {
    fn letters(name: &str) -> impl Iterator<Item = u8> {
        name.bytes().filter(|byte| !b"_- ".contains(byte)).map(|byte| byte.to_ascii_lowercase())
    }
    let exact = names.iter().find(|&&known| known == name);
    exact.or_else(|| names.iter().find(|known| letters(known).eq(letters(name)))).copied()
}

fn note_unknown<'a>(key: &str, valid: impl IntoIterator<Item = &'a str>) {
    UNKNOWN.with_borrow_mut(|unknown| {
        if let Some(unknown) = unknown.as_mut().filter(|unknown| unknown.len() < MAX_UNKNOWN_KEYS) {
            let hint = did_you_mean(key, valid);
            let key: String = key.chars().take(64).collect();
            unknown.push(InputError::at(&key, format!("unknown key{hint}")));
        }
    });
}

/// Reads a child, and puts `key` in front of the path of whatever it reports.
fn within<T>(key: &dyn fmt::Display, read: impl FnOnce() -> Result<T, InputError>) -> Result<T, InputError> {
    let before = UNKNOWN.with_borrow(|unknown| unknown.as_ref().map_or(0, Vec::len));
    let result = read();
    UNKNOWN.with_borrow_mut(|unknown| {
        for error in unknown.iter_mut().flatten().skip(before) {
            error.path.insert(0, key.to_string());
        }
    });
    result.map_err(|error| error.under(&key.to_string()))
}

fn mismatch(value: &Value, expected: &str) -> InputError {
    let found = match value {
        Value::Null => "nothing".into(),
        Value::String(text) => quoted(text),
        Value::Array(_) => "a list".into(),
        Value::Object(_) => "an object".into(),
        other => other.to_string(),
    };
    InputError::new(format!("expected {expected}, but found {found}"))
}

impl de::Error for InputError {
    fn custom<T: fmt::Display>(message: T) -> Self {
        Self::new(message.to_string())
    }

    fn missing_field(field: &'static str) -> Self {
        Self::new(format!("\"{field}\" is missing"))
    }
}

#[derive(Clone, Copy)]
struct Lenient<'a>(&'a Value);

impl Lenient<'_> {
    fn number(self) -> Result<f64, InputError> {
        let number = match self.0 {
            Value::Number(number) => number.as_f64(),
            Value::String(text) => match number_with_comma(text.trim()) {
                Some(Comma::Decimal(number)) => {
                    warn(DECIMAL_COMMA);
                    Some(number)
                }
                Some(Comma::Ambiguous) => return Err(InputError::new(AMBIGUOUS_COMMA)),
                None => text.trim().parse().ok(),
            },
            _ => None,
        };
        number.filter(|number: &f64| number.is_finite()).ok_or_else(|| mismatch(self.0, "a number"))
    }

    fn integer(self, least: f64, most: f64) -> Result<i64, InputError> {
        match self.number()?.round() {
            whole if (least..=most).contains(&whole) => Ok(whole as i64),
            _ => Err(mismatch(self.0, &format!("a number from {least} to {most}"))),
        }
    }
}

macro_rules! integers {
    ($($method:ident $type:ty),*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, InputError> {
            visitor.visit_i64(self.integer(<$type>::MIN as f64, <$type>::MAX as f64)?)
        }
    )*};
}

impl<'de> Deserializer<'de> for Lenient<'de> {
    type Error = InputError;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, InputError> {
        match self.0 {
            Value::Array(_) => self.deserialize_seq(visitor),
            Value::Object(object) => visitor.visit_map(Entries::of(object, None)),
            scalar => scalar.deserialize_any(visitor).map_err(de::Error::custom),
        }
    }

    integers!(deserialize_i8 i8, deserialize_i16 i16, deserialize_i32 i32, deserialize_i64 i64);
    integers!(deserialize_u8 u8, deserialize_u16 u16, deserialize_u32 u32, deserialize_u64 u64);

    fn deserialize_f32<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, InputError> {
        visitor.visit_f64(self.number()?.clamp(f32::MIN.into(), f32::MAX.into()))
    }

    fn deserialize_f64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, InputError> {
        visitor.visit_f64(self.number()?)
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, InputError> {
        let word = match self.0 {
            Value::String(text) => text.trim().to_ascii_lowercase(),
            Value::Bool(_) | Value::Number(_) => self.0.to_string(),
            _ => String::new(),
        };
        match word.as_str() {
            "true" | "yes" | "on" | "1" => visitor.visit_bool(true),
            "false" | "no" | "off" | "0" => visitor.visit_bool(false),
            _ => Err(mismatch(self.0, "true or false")),
        }
    }

    fn deserialize_str<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, InputError> {
        match self.0 {
            Value::String(text) => visitor.visit_borrowed_str(text),
            Value::Bool(_) | Value::Number(_) => visitor.visit_string(self.0.to_string()),
            other => Err(mismatch(other, "text")),
        }
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, InputError> {
        self.deserialize_str(visitor)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, InputError> {
        if self.0.is_null() { visitor.visit_none() } else { visitor.visit_some(self) }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, InputError> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, InputError> {
        let Value::Array(items) = self.0 else { return Err(mismatch(self.0, "a list")) };
        visitor.visit_seq(Items(items.iter().enumerate()))
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, length: usize, visitor: V) -> Result<V::Value, InputError> {
        match self.0 {
            Value::Array(items) if items.len() == length => self.deserialize_seq(visitor),
            _ => Err(InputError::new(format!("expected a list of {length} values"))),
        }
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, InputError> {
        let Value::Object(object) = self.0 else { return Err(mismatch(self.0, "an object")) };
        visitor.visit_map(Entries::of(object, Some(fields)))
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, InputError> {
        let wrong = || mismatch(self.0, &format!("one of {}", variants.join(", ")));
        let name = match self.0 {
            Value::String(name) => name.trim().to_owned(),
            Value::Object(object) => {
                let entries = Entries::of(object, Some(variants));
                if entries.rest.len() != 1 {
                    return Err(wrong());
                }
                return visitor.visit_enum(MapAccessDeserializer::new(entries));
            }
            other => other.to_string(),
        };
        visitor.visit_enum(BorrowedStrDeserializer::new(matching(&name, variants).ok_or_else(wrong)?))
    }

    serde::forward_to_deserialize_any! {
        char bytes byte_buf unit unit_struct tuple_struct map identifier ignored_any
    }
}

struct Items<'a>(std::iter::Enumerate<std::slice::Iter<'a, Value>>);

impl<'de> de::SeqAccess<'de> for Items<'de> {
    type Error = InputError;

    fn next_element_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, InputError> {
        let next = self.0.next();
        next.map(|(index, item)| within(&index, || seed.deserialize(Lenient(item)))).transpose()
    }
}

struct Entry<'a> {
    field: &'a str,
    written: &'a str,
    value: &'a Value,
}

struct Entries<'a> {
    rest: std::vec::IntoIter<Entry<'a>>,
    current: Option<Entry<'a>>,
}

impl<'a> Entries<'a> {
    fn of(object: &'a Map<String, Value>, fields: Option<&'static [&'static str]>) -> Self {
        let mut entries: Vec<Entry> = Vec::new();
        for (written, value) in object {
            let Some(fields) = fields else {
                entries.push(Entry { field: written, written, value });
                continue;
            };
            match matching(written, fields) {
                None => note_unknown(written, fields.iter().copied()),
                Some(_) if value.is_null() => {}
                Some(field) => {
                    entries.retain(|entry| entry.field != field);
                    entries.push(Entry { field, written, value });
                }
            }
        }
        Self { rest: entries.into_iter(), current: None }
    }
}

impl<'de> de::MapAccess<'de> for Entries<'de> {
    type Error = InputError;

    fn next_key_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>, InputError> {
        self.current = self.rest.next();
        let entry = self.current.as_ref();
        entry.map(|entry| seed.deserialize(BorrowedStrDeserializer::new(entry.field))).transpose()
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, InputError> {
        let entry = self.current.take().ok_or_else(|| InputError::new("a value has no key"))?;
        within(&entry.written, || seed.deserialize(Lenient(entry.value)))
    }
}
