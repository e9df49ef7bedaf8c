//! The way in to drawing: what to draw on, with what, and when.

use std::{sync::Arc, time::Duration};

use super::language::Languages;
use super::media::{Encoding, Fit, Folder, ImageOptions, ImageSource, Quality};
use super::page::{NumberMemory, Page, Sources};
use super::{Picture, RenderError, Size};
use crate::clock::Clock;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Panel {
    /// Coarse colour pixels: bitmap fonts.
    Led,
    /// Each pixel is on or off; frames for it hold only black and white.
    Mono,
    /// Fine pixels: smooth fonts.
    Lcd,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Canvas {
    pub size: Size,
    pub panel: Panel,
}

/// The user's own files.
#[derive(Default)]
pub struct Assets {
    /// Pictures; icons are in its `icons/` and fonts in its `fonts/`.
    pub folder: Folder,
}

#[derive(Clone, Debug)]
pub struct Rendered {
    /// Exactly the canvas's size.
    pub picture: Picture,
    pub warnings: Vec<String>,
    /// For a page that shows the time: when to draw it again.
    pub stale_after: Option<Duration>,
}

/// Draws for any canvas. Its methods read files and can take long: call them on a blocking thread.
#[derive(Clone)]
pub struct Painter {
    pub assets: Arc<Assets>,
    pub clock: Clock,
    pub languages: Languages,
    /// For pictures that name none.
    quality: Option<Quality>,
    memory: Arc<NumberMemory>,
}

impl Painter {
    pub fn new(assets: Arc<Assets>, clock: Clock) -> Self {
        Self { assets, clock, languages: Languages::default(), quality: None, memory: Arc::default() }
    }

    /// A copy for one display, which remembers the room that its own numbers need.
    pub fn for_display(&self) -> Self {
        Self { memory: Arc::default(), ..self.clone() }
    }

    pub fn with_quality(self, quality: Option<Quality>) -> Self {
        Self { quality, ..self }
    }

    /// Notes the quality at which a picture is to be sent: `asked`, or else this painter's.
    pub fn at_quality(&self, rendered: Rendered, asked: Option<Quality>) -> Rendered {
        let encoding = Encoding { quality: asked.or(self.quality), ..rendered.picture.encoding() };
        Rendered { picture: rendered.picture.with_encoding(encoding), ..rendered }
    }

    pub fn page(&self, page: &Page, canvas: Canvas) -> Result<Rendered, RenderError> {
        let mut page = page.clone();
        page.language = page.language.or_else(|| self.languages.preferred());
        let sources = Sources { assets: &self.assets, now: &self.clock.now(), memory: &self.memory };
        let rendered = super::page::render_from(&page, canvas, sources)?;
        let rendered = self.at_quality(rendered, page.quality());
        Ok(Rendered { picture: rendered.picture.of_page(page), ..rendered })
    }

    pub fn image(
        &self,
        source: &ImageSource,
        fit: Fit,
        options: ImageOptions,
        canvas: Canvas,
    ) -> Result<Rendered, RenderError> {
        let rendered = super::media::render_with(&source.read(&self.assets.folder)?, fit, options, canvas)?;
        Ok(self.at_quality(rendered, options.quality))
    }
}
