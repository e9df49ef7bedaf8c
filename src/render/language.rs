//! Names of days and months, date order, the decimal mark and a few words, from CLDR.
//!
//! The data is part of the binary, so only what is used becomes resident.

use std::sync::{Arc, PoisonError, RwLock};

use icu_datetime::input::Date as IcuDate;
use icu_datetime::{FixedCalendarDateTimeFormatter, fieldsets};
use icu_decimal::DecimalFormatter;
use icu_decimal::input::Decimal;
use icu_locale_core::Locale;
use jiff::civil::{Date, Weekday};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

const WORDS: &str = include_str!("../../assets/words.txt");
const MAX_TAG_LEN: usize = 35;

/// A language tag such as `de` or `pt-BR`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(try_from = "String", into = "String")]
pub struct Language(String);

#[derive(Debug, thiserror::Error)]
#[error("{0} is not a language; use a tag such as \"de\" or \"pt-BR\"")]
pub struct UnknownLanguage(String);

impl TryFrom<String> for Language {
    type Error = UnknownLanguage;

    /// Also takes the system's spelling, such as `de_DE.UTF-8`.
    fn try_from(written: String) -> Result<Self, UnknownLanguage> {
        let tag = written.trim().split(['.', '@']).next().unwrap_or_default().replace('_', "-");
        match tag.parse::<Locale>() {
            Ok(locale) if tag.len() <= MAX_TAG_LEN => Ok(Self(locale.id.to_string())),
            _ => Err(UnknownLanguage(crate::input::quoted(&written))),
        }
    }
}

impl From<Language> for String {
    fn from(language: Language) -> Self {
        language.0
    }
}

/// The language of pages that name none. Clones share it.
#[derive(Clone, Default)]
pub struct Languages(Arc<RwLock<Preferences>>);

#[derive(Default)]
struct Preferences {
    configured: Option<Language>,
    home_assistant: Option<Language>,
    system: Option<Language>,
}

impl Languages {
    pub fn configure(&self, configured: Option<Language>, system: Option<Language>) {
        let mut preferences = self.0.write().unwrap_or_else(PoisonError::into_inner);
        preferences.configured = configured;
        preferences.system = system;
    }

    pub fn set_home_assistant(&self, tag: &str) {
        self.0.write().unwrap_or_else(PoisonError::into_inner).home_assistant =
            tag.to_owned().try_into().ok();
    }

    pub fn preferred(&self) -> Option<Language> {
        let preferences = self.0.read().unwrap_or_else(PoisonError::into_inner);
        let Preferences { configured, home_assistant, system } = &*preferences;
        configured.as_ref().or(home_assistant.as_ref()).or(system.as_ref()).cloned()
    }
}

/// The columns of `assets/words.txt`.
#[derive(Clone, Copy)]
pub enum Word {
    Today = 1,
    Tomorrow,
    Now,
    Days,
    Hours,
    FirstWeekday,
}

/// What to write of a date.
#[derive(Clone, Copy)]
pub enum DateStyle {
    Weekday,
    LongWeekday,
    Month,
    LongMonth,
    DayAndMonth,
    WeekdayDayAndMonth,
}

/// Writes in one language. Without one it writes English, with the day before the month.
#[derive(Clone, Default)]
pub struct Translator(pub Option<Language>);

impl Translator {
    pub fn word(&self, word: Word) -> &'static str {
        let row = |tag: &str| WORDS.lines().find(|row| row.split('|').next() == Some(tag));
        let tag = self.0.as_ref().map_or("en-GB", |language| &language.0);
        let mut tags = std::iter::successors(Some(tag), |tag| Some(tag.rsplit_once('-')?.0));
        let row = tags.find_map(row).or_else(|| row("en-GB")).unwrap_or_default();
        row.split('|').nth(word as usize).unwrap_or_default()
    }

    pub fn first_weekday(&self) -> Weekday {
        let number = self.word(Word::FirstWeekday).parse().unwrap_or(1);
        Weekday::from_monday_one_offset(number).unwrap_or(Weekday::Monday)
    }

    pub fn decimal_mark(&self) -> char {
        let mark = self.locale().and_then(|locale| {
            let formatter = DecimalFormatter::try_new((&locale).into(), Default::default()).ok()?;
            formatter.format(&"1.5".parse::<Decimal>().ok()?).to_string().chars().nth(1)
        });
        if mark == Some(',') { ',' } else { '.' }
    }

    pub fn date(&self, date: Date, style: DateStyle) -> String {
        self.translated(date, style).unwrap_or_else(|| {
            let format = match style {
                DateStyle::Weekday => "%a",
                DateStyle::LongWeekday => "%A",
                DateStyle::Month => "%b",
                DateStyle::LongMonth => "%B",
                DateStyle::DayAndMonth => "%-d %b",
                DateStyle::WeekdayDayAndMonth => "%a %-d\u{a0}%b",
            };
            date.strftime(format).to_string()
        })
    }

    /// A strftime format, with the names of `date` written into it.
    pub fn with_names(&self, format: &str, date: Date) -> String {
        if self.0.is_none() {
            return format.to_owned();
        }
        let (mut named, mut rest) = (String::new(), format);
        while let Some((before, after)) = rest.split_once('%') {
            let flags = &after[..after.len() - after.trim_start_matches(['^', '#', '-', '_']).len()];
            let Some(letter) = after[flags.len()..].chars().next() else { break };
            let style = match letter {
                'a' => Some(DateStyle::Weekday),
                'A' => Some(DateStyle::LongWeekday),
                'b' | 'h' => Some(DateStyle::Month),
                'B' => Some(DateStyle::LongMonth),
                _ => None,
            };
            named += before;
            named += &match style.map(|style| self.date(date, style)) {
                Some(name) if flags.contains('^') => name.to_uppercase(),
                Some(name) => name,
                None => format!("%{flags}{letter}"),
            };
            rest = &after[flags.len() + letter.len_utf8()..];
        }
        named + rest
    }

    /// The fonts have only Latin digits at all sizes.
    fn locale(&self) -> Option<Locale> {
        format!("{}-u-nu-latn", self.0.as_ref()?.0).parse().ok()
    }

    fn translated(&self, date: Date, style: DateStyle) -> Option<String> {
        let locale = self.locale()?;
        let (month, day) = (date.month().unsigned_abs(), date.day().unsigned_abs());
        let date = IcuDate::try_new_gregorian(date.year().into(), month, day).ok()?;
        macro_rules! written {
            ($fields:expr) => {
                FixedCalendarDateTimeFormatter::try_new((&locale).into(), $fields)
                    .ok()?
                    .format(&date)
                    .to_string()
            };
        }
        Some(match style {
            DateStyle::Weekday => written!(fieldsets::E::medium()),
            DateStyle::LongWeekday => written!(fieldsets::E::long()),
            DateStyle::Month => written!(fieldsets::M::medium()),
            DateStyle::LongMonth => written!(fieldsets::M::long()),
            DateStyle::DayAndMonth => written!(fieldsets::MD::medium()),
            DateStyle::WeekdayDayAndMonth => written!(fieldsets::MDE::medium()),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn translator(tag: &str) -> Translator {
        Translator(Some(tag.to_owned().try_into().unwrap()))
    }

    #[test]
    fn names_order_marks_and_words_follow_the_language() {
        let date = jiff::civil::date(2026, 12, 23);
        let written = |tag| translator(tag).date(date, DateStyle::WeekdayDayAndMonth);
        assert_eq!(
            ["de_DE.UTF-8", "en-US", "ja"].map(written),
            ["Mi., 23. Dez.", "Wed, Dec 23", "12月23日(水)"]
        );
        assert_eq!(
            translator("fr").with_names("%A %-d %^B 100%% %%a", date),
            "mercredi %-d DÉCEMBRE 100%% %%a"
        );
        assert_eq!(
            ["de", "de-CH", "en", "ar-EG"].map(|tag| translator(tag).decimal_mark()),
            [',', '.', '.', '.']
        );
        assert_eq!(["nl-BE", "tlh"].map(|tag| translator(tag).word(Word::Tomorrow)), ["Morgen", "Tomorrow"]);
        assert_eq!(
            ["en-US", "de"].map(|tag| translator(tag).first_weekday()),
            [Weekday::Sunday, Weekday::Monday]
        );
        assert!(["German", "C.UTF-8", ""].iter().all(|&tag| Language::try_from(tag.to_owned()).is_err()));
    }

    #[test]
    fn the_configured_language_comes_before_home_assistants_and_that_before_the_systems() {
        let (languages, language) = (Languages::default(), |tag| translator(tag).0);
        languages.configure(None, language("fr"));
        assert_eq!(languages.preferred(), language("fr"));
        languages.set_home_assistant("nl");
        assert_eq!(languages.preferred(), language("nl"));
        languages.configure(language("de"), language("fr"));
        assert_eq!(languages.preferred(), language("de"));
    }
}
