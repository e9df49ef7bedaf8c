//! Keeps type steady: a number is given the room of the values that it is likely to take.

use std::collections::VecDeque;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::{Mutex, PoisonError};

use jiff::Timestamp;

use crate::render::text::{self, Letter, Number, Slot};

/// Longer texts are sentences, which are laid out as they come.
const MAX_READING_LETTERS: usize = 48;
const MAX_REMEMBERED: usize = 256;
/// The room of a long number is kept for this many seconds after it was last needed.
const REMEMBERED_FOR: i64 = 3600;

/// The room that a number takes.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Room {
    pub digits: usize,
    pub has_mark: bool,
    /// Without room of its own, a minus takes that of a digit.
    pub has_sign: bool,
}

impl Room {
    /// What readings in `unit` usually need.
    pub fn likely(unit: &str) -> Option<Self> {
        let room = |digits, has_mark, has_sign| Some(Self { digits, has_mark, has_sign });
        match unit.to_lowercase().as_str() {
            "°" | "°c" | "°f" | "℃" | "℉" => room(3, true, true),
            "%" => room(3, false, false),
            "w" => room(4, false, true),
            "wh" | "va" | "ppm" | "ppb" | "hpa" | "mbar" | "lx" => room(4, false, false),
            "kw" | "kwh" | "mm" | "km/h" | "m/s" | "mph" | "a" | "v" => room(3, true, false),
            _ => None,
        }
    }

    /// Enlarged until `written` fits.
    fn holding(self, written: &str) -> Self {
        let digits = written.bytes().filter(u8::is_ascii_digit).count();
        let sign = usize::from(written.starts_with('-'));
        Self {
            digits: self.digits.max((digits + sign).saturating_sub(self.has_sign.into())),
            has_mark: self.has_mark || written.contains(['.', ',']),
            ..self
        }
    }

    /// A number that takes all of the room.
    pub fn sample(self, mark: char) -> String {
        let mut sample = "8".repeat(self.digits);
        if self.has_mark {
            sample.insert(self.digits.saturating_sub(1), mark);
        }
        if self.has_sign { format!("-{sample}") } else { sample }
    }
}

/// The room that one display's numbers have lately needed, so that type does not flip back and forth.
#[derive(Default)]
pub struct NumberMemory(Mutex<VecDeque<(u64, Room, Timestamp)>>);

impl NumberMemory {
    /// `needed`, or more if the number that `identity` stands for has lately needed more.
    pub fn room(&self, identity: impl Hash, needed: Room, now: Timestamp) -> Room {
        let mut hasher = DefaultHasher::new();
        identity.hash(&mut hasher);
        let key = hasher.finish();
        let mut entries = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let known = entries.iter().position(|entry| entry.0 == key).and_then(|at| entries.remove(at));
        let recent = known.filter(|entry| (now.as_second() - entry.2.as_second()).abs() < REMEMBERED_FOR);
        let (_, kept, since) = recent.unwrap_or((key, needed, now));
        let (digits, has_mark) = (needed.digits.max(kept.digits), needed.has_mark || kept.has_mark);
        let room = Room { digits, has_mark, ..needed };
        entries.truncate(MAX_REMEMBERED - 1);
        entries.push_front((key, room, if room == needed { now } else { since }));
        room
    }
}

/// A text with samples in the place of what changes, and what to write there.
#[derive(Default)]
pub struct Template {
    pub letters: Vec<Letter>,
    pub slots: Vec<Slot>,
    /// A number was rounded to fit its slot.
    pub rounded: bool,
}

impl Template {
    fn add_slot(&mut self, sample: &str, written: &[Letter]) {
        let start = self.letters.len();
        self.letters.extend(sample.chars().map(|character| Letter { character, ..written[0] }));
        self.slots.push(Slot { range: start..self.letters.len(), letters: written.to_vec() });
    }

    /// For a time or a date: each word has the room of the widest that `samples` have in its place.
    pub fn of_words(written: &str, samples: &[String], width: impl Fn(&str) -> i32) -> Self {
        const SPACES: [char; 3] = [' ', '\n', '\u{a0}'];
        let (mut template, count) = (Self::default(), written.split(SPACES).count());
        let alike = samples.iter().filter(|sample| sample.split(SPACES).count() == count);
        for (index, word) in written.split_inclusive(SPACES).enumerate() {
            let (word, space) = word.split_at(word.trim_end_matches(SPACES).len());
            let mut others: Vec<String> =
                (alike.clone().filter_map(|sample| sample.split(SPACES).nth(index)))
                    .map(|word| word.replace(|character: char| character.is_ascii_digit(), "8"))
                    .collect();
            others.dedup();
            let widest = others.into_iter().max_by_key(|word| width(word)).unwrap_or_else(|| word.into());
            let (letters, widest) = (text::letters([(word, None)]), text::letters([(&*widest, None)]));
            if !letters.is_empty() && !widest.is_empty() {
                template.add_slot(&plain(&widest), &letters);
            }
            template.letters.extend(text::letters([(space, None)]));
        }
        template
    }
}

fn plain(letters: &[Letter]) -> String {
    letters.iter().map(|letter| letter.character).collect()
}

/// A short text with numbers in it.
pub struct Reading<'a> {
    pub letters: &'a [Letter],
    pub has_icon: bool,
    /// Keeps a unit on the line of its number, as type of any size allows.
    pub binds_units: bool,
    pub memory: &'a NumberMemory,
    pub now: Timestamp,
}

impl Reading<'_> {
    pub fn is_one(letters: &[Letter]) -> bool {
        letters.len() <= MAX_READING_LETTERS && letters.iter().any(|letter| letter.character.is_ascii_digit())
    }

    /// With `signed` off, no room is kept for a minus, and a hard frost loses its decimal instead.
    pub fn template(&self, signed: bool) -> Template {
        let words: String =
            plain(self.letters).chars().filter(|c| !c.is_ascii_digit() && !"-.,".contains(*c)).collect();
        let (mut template, mut end) = (Template::default(), 0);
        for (index, range) in text::numbers_in(self.letters).into_iter().enumerate() {
            template.letters.extend(&self.letters[end..range.start]);
            end = range.end;
            let (letters, after) = (&self.letters[range.clone()], plain(&self.letters[end..]));
            let mut written = plain(letters);
            let Some(number) = Number::parse(&written) else {
                let hour = if written.find(':') == Some(1) { "8" } else { "" };
                let sample = written.replace(|character: char| character.is_ascii_digit(), "8");
                template.add_slot(&format!("{hour}{sample}"), letters);
                continue;
            };
            let unit = after.split_whitespace().next().unwrap_or_default();
            let stands_alone = self.has_icon && range.start == 0 && after.trim() == unit;
            let usual = Room { digits: if stands_alone { 3 } else { 0 }, ..Room::default() };
            let likely = Room::likely(unit).unwrap_or(usual);
            let likely = Room { has_sign: likely.has_sign && signed, ..likely };
            if !signed && unit.starts_with('°') && number.value <= -10.0 && number.decimals > 0 {
                written = number.rounded(0);
                template.rounded = true;
            }
            let identity = (&words, index, self.has_icon, signed);
            let room = self.memory.room(identity, likely.holding(&written), self.now);
            let letters: Vec<Letter> =
                written.chars().map(|character| Letter { character, ..letters[0] }).collect();
            let colored = if letters.len() < range.len() { &letters } else { &self.letters[range] };
            template.add_slot(&room.sample(number.mark), colored);
            if self.binds_units && after.starts_with(' ') && Room::likely(unit).is_some() {
                template.letters.push(Letter { character: '\u{a0}', ..self.letters[end] });
                end += 1;
            }
        }
        template.letters.extend(&self.letters[end..]);
        template
    }
}
