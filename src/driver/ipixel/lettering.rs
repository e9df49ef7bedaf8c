//! Text for the panel to animate, in the glyph format that suits it.

use std::time::Duration;

use super::Model;
use super::hazards::{self, Style};
use super::plan::File;
use crate::command::device::{Marquee, Mode};
use crate::command::{Code, Problem};
use crate::protocol::ipixel::{Align, Content, Effect, Glyph, PanelType, Text};
use crate::render::page::{Page, VerticalAlign};
use crate::render::text::{self, Bitmap};
use crate::render::{Canvas, Frame, Painter, Panel, Picture, Rgb, Size, media};

pub const DEFAULT_SPEED: u8 = 80;
const SHORTEST_GLYPH: u8 = 6;
const JPEG_QUALITY: u8 = 95;
/// How long each screenful of rolling text stands still.
const REST: Duration = Duration::from_millis(1500);

pub fn file(
    marquee: &Marquee,
    model: Model,
    painter: &Painter,
    warnings: &mut Vec<String>,
) -> Result<File, Problem> {
    let Marquee { page, motion } = marquee;
    let usual_mode = if page.is_right_to_left() { Mode::Right } else { Mode::Left };
    let effect = effect(motion.mode.unwrap_or(usual_mode))?;
    let speed = motion.speed.map_or(DEFAULT_SPEED, |speed| speed.0);
    let characters = page.characters();
    if characters.len() > Text::MOST_GLYPHS {
        let message = format!("the text has {} characters, and the panel takes 500", characters.len());
        return Err(Problem::new(Code::Limit, message));
    }
    if matches!(effect, Effect::Up | Effect::Down) && !model.quirks().rolls_text {
        let rendered = painter.page(page, Canvas { size: model.size, panel: Panel::Led })?;
        warnings.extend(rendered.warnings);
        return File::of(&rolled(&rendered.picture, effect, speed), model, warnings);
    }
    let style = style(effect, motion.glyph_height, !characters.is_empty(), model)?;
    let picture_height = model.quirks().picture_glyph.filter(|&side| u16::from(side) <= hazards::rows(model));
    let mut glyphs = pictures(page, picture_height.unwrap_or(style.height), painter, warnings)?;
    // Square cells double the letters' width, so that a short word fills the panel.
    let square_length = (glyphs.len() + characters.len()) * usize::from(style.height);
    let stretch =
        effect == Effect::Static && square_length <= usize::from(model.size.width) && style.height == 16;
    glyphs.extend(characters.iter().map(|&(character, color)| glyph(character, color, style, stretch)));
    if glyphs.is_empty() {
        return Err(Problem::invalid("there is nothing to animate; give some text"));
    }
    if effect == Effect::Right {
        glyphs.reverse();
    }
    let mut text = Text::new(glyphs);
    (text.effect, text.speed, text.color_mode) = (effect, speed, motion.color_mode.unwrap_or(0));
    text.align = alignment(page);
    text.color = characters.first().map_or(Rgb::WHITE, |&(_, color)| color).0;
    text.background = page.background.map(|color| color.0);
    text.border = model.kind().is_some_and(PanelType::has_text_border).then_some([0; 3]);
    Ok(File { content: Content::Text, bytes: text.encode()? })
}

fn effect(mode: Mode) -> Result<Effect, Problem> {
    Ok(match mode {
        Mode::Static => Effect::Static,
        Mode::Left => Effect::Left,
        Mode::Right => Effect::Right,
        Mode::Up => Effect::Up,
        Mode::Down => Effect::Down,
        Mode::Blink => Effect::Blink,
        Mode::Fade => Effect::Breathe,
        Mode::Snow => Effect::Snow,
        Mode::Laser => Effect::Laser,
        Mode::Animation | Mode::Picture => {
            let message = "the panel's modes are static, left, right, up, down, blink, fade, snow and laser";
            return Err(Problem::new(Code::Unsupported, message));
        }
    })
}

fn style(effect: Effect, height: Option<u8>, has_letters: bool, model: Model) -> Result<Style, Problem> {
    let prefers_variable = hazards::prefers_variable_glyphs(model);
    let height = height.unwrap_or(match hazards::rows(model) {
        rows @ ..32 if prefers_variable => rows as u8,
        32.. if model.size.width >= 64 => 32,
        _ => 16,
    });
    if height < SHORTEST_GLYPH {
        return Err(Problem::invalid(format!(
            "glyph_height must be at least {SHORTEST_GLYPH}, not {height}"
        )));
    }
    let variable = has_letters && (prefers_variable || !matches!(height, 16 | 32 | 48 | 64));
    let style = Style { effect, height, variable };
    hazards::check(style, model)?;
    Ok(style)
}

fn alignment(page: &Page) -> (Align, Align) {
    let across = match page.align {
        text::Align::Left => Align::Start,
        text::Align::Right => Align::End,
        text::Align::Center => Align::Center,
    };
    let down = match page.valign {
        VerticalAlign::Top => Align::Start,
        VerticalAlign::Middle => Align::Center,
        VerticalAlign::Bottom => Align::End,
    };
    (across, down)
}

/// A character of scrolling text, as `file` sends it at this height.
pub fn scrolling_bitmap(character: char, height: u8, model: Model) -> Bitmap {
    let style = Style { effect: Effect::Left, height, variable: hazards::prefers_variable_glyphs(model) };
    bitmap(character, style, false)
}

fn bitmap(character: char, style: Style, stretch: bool) -> Bitmap {
    let height = u16::from(style.height);
    match character {
        _ if style.variable => text::proportional(character, height),
        _ if text::is_wide(character) => text::cell(character, height, height),
        _ if stretch => {
            let bits = text::cell(character, height / 2, height).bits.into_iter().flat_map(|lit| [lit; 2]);
            Bitmap { width: height, height, bits: bits.collect() }
        }
        _ => text::cell(character, height / 2, height),
    }
}

fn glyph(character: char, Rgb(color): Rgb, style: Style, stretch: bool) -> Glyph {
    let bitmap = bitmap(character, style, stretch);
    let (size, lit) = ((bitmap.width as u8, style.height), bitmap.bits);
    if style.variable { Glyph::Variable { color, size, lit } } else { Glyph::Fixed { color, size, lit } }
}

/// The page's icon and image, as glyphs to go ahead of its text.
fn pictures(
    page: &Page,
    height: u8,
    painter: &Painter,
    warnings: &mut Vec<String>,
) -> Result<Vec<Glyph>, Problem> {
    let rest = Page {
        icon: None,
        image: None,
        align: text::Align::Center,
        valign: VerticalAlign::Middle,
        ..page.clone()
    };
    if !(Page { text: Some("".into()), ..rest }).is_text_only() {
        warnings.push(
            "the panel's own text has only colours, align, valign, icon and image; the rest is left out"
                .into(),
        );
    }
    let plain = Page { color: page.color, background: page.background, ..Page::default() };
    let parts = [
        Page { icon: page.icon.clone(), ..plain.clone() },
        Page { image: page.image.clone(), ..plain.clone() },
    ];
    let glyphs = parts.iter().filter(|&part| *part != plain).map(|part| {
        let side = [64, 32, 24, 20, 16].into_iter().find(|&side| side <= height);
        let side =
            side.ok_or_else(|| Problem::invalid("an icon or image needs a glyph_height of 16 or more"))?;
        let rendered =
            painter.page(part, Canvas { size: Size::new(side.into(), side.into()), panel: Panel::Led })?;
        warnings.extend(rendered.warnings);
        Ok(Glyph::Jpeg { side, file: media::jpeg(&rendered.picture.frame(0), JPEG_QUALITY) })
    });
    glyphs.collect()
}

/// What the panel's own rolling looks like, one screenful after another.
fn rolled(picture: &Picture, effect: Effect, speed: u8) -> Picture {
    let stills = picture.stills().unwrap_or_else(|| Picture::still(picture.frame(0)));
    let screens: Vec<Frame> = stills.frames().map(|(frame, _)| frame).collect();
    let (size, step) = (picture.size(), Duration::from_millis(180 - u64::from(speed)));
    let height = i32::from(size.height);
    let mut frames = Vec::new();
    for (screen, next) in screens.iter().zip(screens.iter().cycle().skip(1)) {
        for rows in (0..height).step_by(usize::from(size.height / 16).max(1)) {
            let (shift, beyond) = if effect == Effect::Up { (rows, -height) } else { (-rows, height) };
            let frame = Frame::from_fn(size, |x, y| match y + shift {
                y if (0..height).contains(&y) => screen.get(x, y),
                y => next.get(x, y + beyond),
            });
            frames.push((frame, if rows == 0 { REST } else { step }));
        }
    }
    Picture::animation(frames).unwrap_or(stills)
}
