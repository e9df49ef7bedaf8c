//! Finding the numbers in a text, and writing them more briefly.

use std::ops::Range;

use super::unicode::Letter;

/// A number as it was written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Number {
    pub value: f64,
    pub decimals: usize,
    pub mark: char,
}

/// One way of writing a number.
#[derive(Clone, Debug, PartialEq)]
pub struct Spelling {
    pub digits: String,
    /// Empty, or `k`, `M`, `G` or `T`.
    pub multiplier: &'static str,
}

const MULTIPLIERS: [(&str, f64); 4] = [("k", 1e3), ("M", 1e6), ("G", 1e9), ("T", 1e12)];

impl Spelling {
    /// What it reads as.
    pub fn value(&self) -> f64 {
        let power = MULTIPLIERS.iter().find(|known| known.0 == self.multiplier).map_or(1.0, |known| known.1);
        self.digits.replace(',', ".").parse().unwrap_or(0.0) * power
    }
}

impl Number {
    /// Takes a sign, digits and one decimal mark. `1,234` could be either of two numbers, so it is neither.
    pub fn parse(text: &str) -> Option<Self> {
        let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
        let (whole, decimals) = unsigned.split_once(['.', ',']).unwrap_or((unsigned, ""));
        let mark = if text.contains(',') { ',' } else { '.' };
        let are_digits = whole.bytes().chain(decimals.bytes()).all(|byte| byte.is_ascii_digit());
        let is_ambiguous = mark == ',' && decimals.len() == 3 && whole != "0";
        let value = text.replace(',', ".").parse().ok().filter(|value: &f64| value.abs() < 1e15)?;
        (are_digits && !is_ambiguous).then_some(Self { value, decimals: decimals.len(), mark })
    }

    /// How many digits stand before the mark.
    pub fn whole_digits(self) -> usize {
        self.value.abs().max(1.0).log10() as usize + 1
    }

    /// Halves go away from zero, as people round.
    pub fn rounded(self, decimals: usize) -> String {
        let decimals = decimals.min(15);
        let scale = 10f64.powi(decimals as i32);
        // Adding 0 turns -0 into 0.
        let value = (self.value * scale).round() / scale + 0.0;
        format!("{value:.decimals$}").replace('.', self.mark.encode_utf8(&mut [0; 4]))
    }

    /// As written, then with ever fewer decimals, then in thousands, millions and so on.
    pub fn spellings(self) -> Vec<Spelling> {
        let plain = |decimals| Spelling { digits: self.rounded(decimals), multiplier: "" };
        let mut spellings: Vec<Spelling> = (0..=self.decimals.min(15)).rev().map(plain).collect();
        for (multiplier, power) in MULTIPLIERS {
            let scaled = Self { value: self.value / power, ..self };
            if (0.9995..999.5).contains(&scaled.value.abs()) {
                spellings
                    .extend([1, 0].map(|decimals| Spelling { digits: scaled.rounded(decimals), multiplier }));
            }
        }
        spellings
    }
}

/// Each run of digits, with its sign and the marks that stand between its digits, as in `-3.5` or `9:41`.
pub fn numbers_in(letters: &[Letter]) -> Vec<Range<usize>> {
    let at = |index: usize| letters.get(index).map_or(' ', |letter| letter.character);
    let (mut found, mut end) = (Vec::new(), 0);
    while let Some(first) = (end..letters.len()).find(|&index| at(index).is_ascii_digit()) {
        end = first;
        while at(end).is_ascii_digit() || matches!(at(end), '.' | ',' | ':') && at(end + 1).is_ascii_digit() {
            end += 1;
        }
        let is_signed = first > 0 && at(first - 1) == '-' && (first == 1 || !at(first - 2).is_alphanumeric());
        found.push(first - usize::from(is_signed)..end);
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::render::text::letters;

    fn spellings(text: &str) -> Vec<String> {
        let spellings = Number::parse(text).into_iter().flat_map(Number::spellings);
        spellings.map(|spelling| spelling.digits + spelling.multiplier).collect()
    }

    #[test]
    fn numbers_shorten_by_decimals_and_then_by_thousands() {
        assert_eq!(spellings("102345.67"), ["102345.67", "102345.7", "102346", "102.3k", "102k"]);
        assert_eq!(spellings("-0,25"), ["-0,25", "-0,3", "0"]);
        assert_eq!(spellings("999999"), ["999999", "1.0M", "1M"]);
        assert!(["1,234", "9:41", "1.2.3", "NaN", "1e3", "-"].iter().all(|text| spellings(text).is_empty()));
    }

    #[test]
    fn a_hyphen_after_a_letter_or_digit_is_no_sign() {
        assert_eq!(
            numbers_in(&letters([("-3.5° A-1 9:41, 2-1.", None)])),
            [0..4, 8..9, 10..14, 16..17, 18..19]
        );
    }
}
