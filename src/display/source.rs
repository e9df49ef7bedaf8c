//! What a command asks to be shown, whatever the display.

use std::sync::Arc;

use jiff::ZonedDateTime;
use serde_json::Value;

use crate::command::{Command, DeviceCommand, Image, Light, Play, Problem, TimedPage, Timing};
use crate::input::{self, nearest, quoted};
use crate::render::effects::Effect;
use crate::render::media::{ImageSource, monochrome};
use crate::render::page::Page;
use crate::render::{Canvas, Frame, Painter, Panel, Picture, Rendered, Rgb, Size};
use crate::sources::{self, Fetcher};

pub const NO_EFFECT: &str = "none";

#[derive(Clone, Debug, PartialEq)]
pub enum Source {
    Page(Arc<Page>),
    Image(Image),
    Fill(Rgb),
    Effect(String),
    Frame(Frame),
    /// A folder, the position in it, and the step that led there: 1 or -1.
    Play(Play, isize, isize),
    /// A device's own command, and the JSON that it was read from.
    Native(DeviceCommand, Value),
}

impl Source {
    pub(super) fn images_mut(&mut self) -> Vec<&mut ImageSource> {
        match self {
            Self::Page(page) => Arc::make_mut(page).images_mut(),
            Self::Image(image) => vec![&mut image.source],
            Self::Native(command, _) => command.images_mut(),
            _ => Vec::new(),
        }
    }

    /// The content of a command that the bridge draws. `size` is the display's, where known.
    pub fn of(command: &Command, size: Option<Size>) -> Result<Option<(Self, Timing)>, Problem> {
        let untimed = |source| (source, Timing::default());
        Ok(Some(match command {
            Command::Text(text) => Self::of_page(&TimedPage::of_text(text)),
            Command::Show(page) | Command::Notify(page) | Command::Page(_, Some(page)) => Self::of_page(page),
            Command::Image(image) => untimed(Self::Image(image.clone())),
            Command::Frame(bytes) => untimed(Self::Frame(frame(bytes, size)?)),
            Command::Play(play) => {
                (Self::Play(play.clone(), 0, 1), Timing { duration: play.duration, ..Timing::default() })
            }
            Command::Light(Light { effect: Some(name), .. }) if !is_no_effect(name) => untimed(effect(name)?),
            Command::Light(light) if restores_no_fill(light) => return Ok(None),
            Command::Light(Light { color: Some(color), .. }) => untimed(Self::Fill(*color)),
            _ => return Ok(None),
        }))
    }

    pub(super) fn of_page(timed: &TimedPage) -> (Self, Timing) {
        (Self::Page(Arc::new(timed.page.clone())), timed.timing.clone())
    }

    /// Replaces its URLs by what they hold.
    pub async fn fetch(&mut self, fetcher: &Fetcher) -> Result<(), Problem> {
        for image in self.images_mut() {
            fetcher.resolve(image).await?;
        }
        Ok(())
    }

    /// Fixes what counts from the time of its arrival, such as a countdown in seconds.
    pub fn anchor(&mut self, arrival: impl FnOnce() -> ZonedDateTime) {
        if let Self::Page(page) = self {
            Arc::make_mut(page).anchor(&arrival());
        }
    }

    /// Can take long. A folder's position moves past files that cannot be drawn.
    pub fn render(&mut self, painter: &Painter, canvas: Canvas) -> Result<Rendered, Problem> {
        let mono = canvas.panel == Panel::Mono;
        let picture = match self {
            Self::Page(page) => return Ok(painter.page(page, canvas)?),
            Self::Image(image) => {
                return Ok(painter.image(&image.source, image.fit, image.options, canvas)?);
            }
            Self::Effect(name) => {
                return Ok(painter.page(&input::from_value(&serde_json::json!({ "effect": name }))?, canvas)?);
            }
            Self::Play(play, position, step) => return slide(&play.folder, position, *step, painter, canvas),
            Self::Fill(color) => {
                Picture::filled(canvas.size, if mono && *color != Rgb::BLACK { Rgb::WHITE } else { *color })
            }
            Self::Frame(frame) if frame.size() == canvas.size => {
                Picture::still(if mono { monochrome(frame) } else { frame.clone() })
            }
            Self::Frame(_) | Self::Native(..) => Picture::still(Frame::black(canvas.size)),
        };
        Ok(Rendered { picture, warnings: Vec::new(), stale_after: None })
    }
}

/// `state.color` is black while no fill is shown. Sent back with more of that state, as Home Assistant
/// does to restore a scene, black therefore means "no fill" and must not cover the playlist.
pub fn restores_no_fill(light: &Light) -> bool {
    light.color == Some(Rgb::BLACK) && (light.effect.is_some() || light.brightness.is_some())
}

pub fn is_only_a_picture(page: &Page) -> bool {
    page.image.is_some() && *page == Page { image: page.image.clone(), fit: page.fit, ..Page::default() }
}

/// Takes the pictures that have not been fetched out of a page.
pub fn leave_out_urls(page: &mut Page) {
    page.retain_images(&|image| !matches!(image, ImageSource::Url(_)));
}

pub fn is_no_effect(name: &str) -> bool {
    [NO_EFFECT, "off", ""].contains(&name.trim().to_lowercase().as_str())
}

fn effect(name: &str) -> Result<Source, Problem> {
    match nearest(name, Effect::NAMES.iter().copied()).filter(|_| Effect::named(name).is_some()) {
        Some(known) => Ok(Source::Effect(known.to_owned())),
        None => {
            let known = Effect::NAMES.join(", ");
            Err(Problem::invalid(format!("effect: {} is unknown; use {NO_EFFECT}, {known}", quoted(name))))
        }
    }
}

fn frame(bytes: &[u8], size: Option<Size>) -> Result<Frame, Problem> {
    let unknown = "the display has not connected yet, so its size is not known; wait for it, or set `size`";
    let size = size.ok_or_else(|| Problem::invalid(unknown))?;
    Frame::from_bytes(size, bytes).ok_or_else(|| {
        let (wanted, given) = (size.area() * 3, bytes.len());
        Problem::invalid(format!("a frame for {size} is exactly {wanted} bytes of RGB, but this has {given}"))
    })
}

/// Draws the file at `position`, or else the next one that can be drawn.
fn slide(
    folder: &str,
    position: &mut isize,
    step: isize,
    painter: &Painter,
    canvas: Canvas,
) -> Result<Rendered, Problem> {
    let slides = sources::slides(&painter.assets.folder, folder)?;
    let mut skipped = Vec::new();
    for _ in &slides {
        *position = position.rem_euclid(slides.len() as isize);
        match slides[position.unsigned_abs()].render(painter, canvas) {
            Ok(mut rendered) => {
                rendered.warnings.append(&mut skipped);
                return Ok(rendered);
            }
            Err(error) => skipped.push(format!("a file was skipped: {error}")),
        }
        *position += step;
    }
    Err(Problem::invalid(format!(
        "nothing in the folder can be shown; {}",
        skipped.pop().unwrap_or_default()
    )))
}
