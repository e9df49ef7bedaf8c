//! Text in the screen's own fonts.

use crate::command::device::{Label, LabelFont, Labels};
use crate::command::{Code, Problem};
use crate::input::quoted;
use crate::protocol::spi_screen::{Font, LONGEST_TEXT, MOST_TEXTS, SIDE, Text, rgb565};
use crate::render::Rgb;

const FONTS: [Font; 5] = [Font::Latin, Font::Cyrillic, Font::Chinese, Font::Arabic, Font::Devanagari];

/// Fills in the defaults, and refuses what would make the firmware discard the whole batch.
pub fn lay_out(labels: &Labels) -> Result<Vec<Text<'_>>, Problem> {
    let over_limit = |message| Err(Problem::new(Code::Limit, message));
    let count = labels.items.len();
    if count > MOST_TEXTS {
        return over_limit(format!(
            "items: the screen takes {MOST_TEXTS}, not {count}; use set/show for more"
        ));
    }
    let mut texts: Vec<Text> = Vec::new();
    for (index, label) in labels.items.iter().enumerate() {
        let bytes = label.text.len();
        if bytes > LONGEST_TEXT {
            return over_limit(format!(
                "items.{index}.text: the screen takes {LONGEST_TEXT} bytes of UTF-8, not {bytes}; split it \
                 into two items"
            ));
        }
        let font = font(label);
        let line_height = if font == Font::Cyrillic { 44 } else { 32 };
        let (x, y) =
            (label.x, label.y.unwrap_or_else(|| texts.last().map_or(0, |above| above.y) + line_height));
        if x.max(y) >= SIDE {
            let last = SIDE - 1;
            return Err(Problem::invalid(format!(
                "items.{index}: ({x}, {y}) is off the screen; x and y go from 0 to {last}"
            )));
        }
        texts.push(Text {
            x,
            y,
            font,
            color: rgb565(label.color.unwrap_or(Rgb::WHITE).0),
            text: &label.text,
        });
    }
    Ok(texts)
}

/// What the screen will silently get wrong.
pub fn warnings(texts: &[Text]) -> Vec<String> {
    let mut warnings = Vec::new();
    for (index, Text { font, text, .. }) in texts.iter().enumerate() {
        let mut warn =
            |what: &str| warnings.push(format!("items.{index}: {what}; set/show draws it in the bridge"));
        let missing: String = text.chars().filter(|&letter| !covers(*font, letter)).collect();
        if !missing.is_empty() {
            warn(&format!("the screen's font lacks {} and leaves it out", quoted(&missing)));
        }
        if *font == Font::Arabic && !text.is_ascii() {
            warn("the screen draws Arabic from left to right");
        }
    }
    warnings
}

fn font(label: &Label) -> Font {
    let missing = |font: &Font| label.text.chars().filter(|&letter| !covers(*font, letter)).count();
    match label.font {
        Some(LabelFont::Latin) => Font::Latin,
        Some(LabelFont::Arabic) => Font::Arabic,
        Some(LabelFont::Chinese) => Font::Chinese,
        Some(LabelFont::Cyrillic) => Font::Cyrillic,
        Some(LabelFont::Devanagari) => Font::Devanagari,
        None => FONTS.into_iter().min_by_key(missing).unwrap_or(Font::Latin),
    }
}

fn covers(font: Font, letter: char) -> bool {
    matches!(
        (font, letter),
        (_, '\n' | ' '..='~')
            | (Font::Latin, '\u{a0}'..='\u{ff}')
            | (Font::Arabic, '\u{600}'..='\u{6ff}' | '\u{fb50}'..='\u{fdff}' | '\u{fe70}'..='\u{fefc}')
            | (Font::Chinese, '\u{4e00}'..='\u{9fff}')
            | (Font::Cyrillic, '\u{400}'..='\u{52f}')
            | (Font::Devanagari, '\u{900}'..='\u{97f}')
    )
}
