//! From a page to its picture.

use std::cell::Cell;
use std::collections::HashSet;
use std::sync::Arc;
use std::time::Duration;

use jiff::{Timestamp, ZonedDateTime};

use super::chart::Progress;
use super::figure::Figure;
use super::layout::Layout;
use super::overflow::Sequences;
use super::page_text::{PageText, PlacedText};
use super::paint::{PagePainter, Palette, View};
use super::scene::PageScene;
use super::shapes::{self, Rect};
use super::sketch::Sketcher;
use super::steady::NumberMemory;
use super::time::{Time, time_name};
use super::timeline::{Cycle, Moment};
use super::{Page, clock, limits, parts};
use crate::render::icons::Large;
use crate::render::language::Translator;
use crate::render::media::{self, Fit, ImageWithOptions};
use crate::render::text::{Face, missing_glyph_warning};
use crate::render::{Assets, Canvas, Frame, Panel, Picture, RenderError, Rendered, Rgb, Size};

const MAX_WARNINGS: usize = 8;

/// What drawing a page reads besides the page.
#[derive(Clone, Copy)]
pub struct Sources<'a> {
    pub assets: &'a Assets,
    pub now: &'a ZonedDateTime,
    pub memory: &'a NumberMemory,
}

/// Draws a page as it looks when it is new to the display.
#[cfg(test)]
pub fn render(
    page: &Page,
    canvas: Canvas,
    assets: &Assets,
    now: &ZonedDateTime,
) -> Result<Rendered, RenderError> {
    render_from(page, canvas, Sources { assets, now, memory: &NumberMemory::default() })
}

pub fn render_from(page: &Page, canvas: Canvas, sources: Sources) -> Result<Rendered, RenderError> {
    limits::check(page)?;
    let Some(size) = page.canvas.filter(|&size| size != canvas.size) else {
        return draw(page, canvas, sources);
    };
    let factor = (canvas.size.width / size.width.max(1)).min(canvas.size.height / size.height.max(1));
    if factor == 0 {
        let mut rendered = draw(page, canvas, sources)?;
        let panel = canvas.size;
        rendered
            .warnings
            .push(format!("the {size} canvas does not fit, so the page is laid out for {panel}"));
        return Ok(rendered);
    }
    let panel = if canvas.panel == Panel::Mono { Panel::Mono } else { Panel::Led };
    let rendered = draw(page, Canvas { size, panel }, sources)?;
    let has_text = page.tells_time() || !page.plain_text().trim().is_empty() || parts::is_needed(page);
    let paper = Palette::new(page, panel, has_text).paper;
    let picture =
        rendered.picture.map(canvas.size, move |frame| centred(&frame.enlarged(factor), canvas.size, paper));
    Ok(Rendered { picture, ..rendered })
}

fn draw(page: &Page, canvas: Canvas, sources: Sources) -> Result<Rendered, RenderError> {
    if parts::is_needed(page) {
        return Composer::new(&page.backdrop(), canvas, sources)?.parts(page);
    }
    let timestamp = page.plain_text().trim().parse::<Timestamp>().ok().filter(|_| !page.has_fixed_layout());
    let Some(timestamp) = timestamp else { return Composer::new(page, canvas, sources)?.page() };
    // Sensors send their times in UTC, which nobody wants to read.
    let now = clock::in_page_zone(page, sources.now)?;
    let time = Time::Exact(timestamp).resolve(&now);
    let text = Some(time_name(&time, now.date(), &Translator(page.language.clone())).into());
    let rendered = Composer::new(&Page { text, ..page.clone() }, canvas, sources)?.page()?;
    Ok(Rendered { stale_after: rendered.stale_after.or(Some(clock::until_next(3600, &now))), ..rendered })
}

/// The icon, the image and the text on one line: a still that is as wide as they need.
pub fn strip(
    page: &Page,
    height: u16,
    panel: Panel,
    assets: &Assets,
    now: &ZonedDateTime,
) -> Result<Rendered, RenderError> {
    limits::check(page)?;
    let (size, sources) =
        (Size::new(limits::STRIP_WIDTH, height), Sources { assets, now, memory: &NumberMemory::default() });
    if !parts::is_needed(page) {
        return Composer::new(page, Canvas { size, panel }, sources)?.strip();
    }
    let mut rendered = Composer::new(&page.as_one_line(), Canvas { size, panel }, sources)?.strip()?;
    if !parts::is_plain_value(page) {
        rendered.warnings.push("only labels, values and text go into a line that the device scrolls".into());
    }
    Ok(rendered)
}

fn centred(picture: &Frame, size: Size, paper: Rgb) -> Frame {
    let (whole, own) = (Rect::of(size), Rect::of(picture.size()));
    let area = Rect { x: (whole.width - own.width) / 2, y: (whole.height - own.height) / 2, ..own };
    let mut frame = Frame::filled(size, paper);
    shapes::shade(&mut frame, area, |x, y, _| picture.get(x - area.x, y - area.y));
    frame
}

struct Composer<'a> {
    page: &'a Page,
    canvas: Canvas,
    sources: Sources<'a>,
    text: PageText,
    palette: Palette,
    warnings: Vec<String>,
    stale_after: Option<Duration>,
}

impl<'a> Composer<'a> {
    fn new(page: &'a Page, canvas: Canvas, sources: Sources<'a>) -> Result<Self, RenderError> {
        let mut warnings = Vec::new();
        let font = page.font.as_ref().filter(|name| !name.trim().is_empty());
        let face = font.and_then(|name| {
            Face::named(name, sources.assets).map_err(|error| warnings.push(error.to_string())).ok()
        });
        let readings = clock::read(page, sources.now)?;
        let text = PageText::new(page, &readings.texts, face.as_ref(), canvas, sources);
        let palette = Palette::new(page, canvas.panel, !text.is_empty());
        Ok(Self { page, canvas, sources, text, palette, warnings, stale_after: readings.stale_after })
    }

    fn icon(&mut self, within: Size) -> Option<Figure> {
        let large = if self.page.has_fixed_layout() { Large::Outline } else { Large::InColor };
        let figure =
            Figure::icon(self.page.icon_source()?, within, self.canvas.panel, large, self.sources.assets);
        figure.map_err(|error| self.warnings.push(error.to_string())).ok()
    }

    fn layout(&self) -> Layout<'_> {
        Layout { page: self.page, canvas: self.canvas, text: &self.text, offset_too_large: Cell::default() }
    }

    fn finish(mut self, picture: Picture) -> Rendered {
        let mut seen = HashSet::new();
        self.warnings.retain(|warning| seen.insert(warning.clone()));
        self.warnings.truncate(MAX_WARNINGS);
        Rendered { picture, warnings: self.warnings, stale_after: self.stale_after }
    }

    /// A picture that fails is left out, if the page has anything else to show.
    fn unless_alone<T>(
        &mut self,
        picture: Result<T, RenderError>,
        has_more: bool,
    ) -> Result<Option<T>, RenderError> {
        match picture {
            Err(error) if has_more => {
                self.warnings.push(format!("the image is left out: {error}"));
                Ok(None)
            }
            picture => picture.map(Some),
        }
    }

    fn add_image(&mut self, image: &ImageWithOptions, painter: &mut PagePainter) -> Result<(), RenderError> {
        let (page, canvas, assets) = (self.page, self.canvas, self.sources.assets);
        let has_company = !self.text.is_empty() || page.background.is_some() || page.effect.is_some();
        if painter.icon.is_none() && has_company && page.fit == Fit::Contain {
            painter.icon = Some(Figure::image(image, self.layout().icon_box(), canvas.panel, assets)?);
            return Ok(());
        }
        let Rendered { picture, warnings, .. } =
            media::render_with(&image.source.read(&assets.folder)?, page.fit, image.options, canvas)?;
        let cycle = Cycle::of((0..picture.frame_count()).map(|index| picture.delay(index)));
        painter.backdrop = Some((picture, cycle));
        self.warnings.extend(warnings);
        Ok(())
    }

    fn painter(&mut self, has_parts: bool) -> Result<PagePainter, RenderError> {
        let (page, canvas, assets, palette) = (self.page, self.canvas, self.sources.assets, self.palette);
        let mut painter = PagePainter::bare(page, canvas.size, palette);
        if page.icon_source().is_some() {
            painter.icon = self.icon(self.layout().icon_box());
        }
        if let Some(image) = &page.image {
            let has_graphics = page.progress.is_some() || page.chart.is_some() || !page.draw.is_empty();
            let has_more = has_parts || has_graphics || !self.text.is_empty() || painter.icon.is_some();
            let added = self.add_image(image, &mut painter);
            self.unless_alone(added, has_more)?;
        }
        painter.sketch =
            Sketcher { canvas, palette, assets, warnings: &mut self.warnings }.prepare(&page.draw)?;
        painter.effect = page.effect.clone().filter(|_| painter.backdrop.is_none());
        painter.chart = page.chart.clone().map(|chart| chart.0);
        let (color, background) = (page.progress_color, page.progress_background);
        painter.progress = page.progress.map(|percent| Progress { percent, color, background });
        (painter.overlay, painter.border) = (page.overlay, page.border_color);
        Ok(painter)
    }

    /// Lays `page` out in front of this one, which is its backdrop.
    fn parts(mut self, page: &Page) -> Result<Rendered, RenderError> {
        self.palette = Palette::new(page, self.canvas.panel, true);
        let painter = Arc::new(self.painter(true)?);
        let laid_out = parts::lay_out(page, self.canvas, self.palette, self.sources)?;
        let mut cycles = painter.cycles(false);
        cycles.extend(laid_out.screens.iter().flat_map(parts::Screen::cycles));
        let (moving, still) = parts::sequences(&laid_out.screens);
        self.warnings.extend(laid_out.warnings);
        self.stale_after = laid_out.stale_after;
        Ok(self.finish(PageScene::picture(painter, Arc::new(moving), &cycles, Some(Arc::new(still)))))
    }

    fn warn_of_losses(&mut self, sequences: &Sequences, offset_too_large: bool, icon: Option<Size>) {
        let views = || sequences.moving.views.iter().chain(&sequences.still.views);
        let width = i32::from(self.canvas.size.width);
        let icon_is_off = self.page.icon_offset != 0
            && views()
                .filter_map(|view| view.icon.zip(icon))
                .any(|((x, _), icon)| x < 0 || x + i32::from(icon.width) > width);
        let losses = [
            (sequences.cut, "the text does not fit and scroll is off, so its end is cut"),
            (
                sequences.shortened,
                "a number is too wide for the panel, so where it cannot scroll it is shortened, or with a size divided",
            ),
            (self.text.is_rounded(), "a temperature is rounded to keep its type; send it without decimals"),
            (offset_too_large, "text_offset is more than the room beside the text; use a smaller one"),
            (icon_is_off, "icon_offset pushes the icon off the panel; use a smaller one"),
        ];
        self.warnings.extend(losses.into_iter().filter(|loss| loss.0).map(|loss| loss.1.to_owned()));
        let missing = views().flat_map(|view| &view.text).find_map(|placed| placed.block.missing);
        self.warnings.extend(missing.map(missing_glyph_warning));
    }

    fn page(mut self) -> Result<Rendered, RenderError> {
        let painter = Arc::new(self.painter(false)?);
        let (layout, icon) = (self.layout(), painter.icon.as_ref().map(Figure::size));
        let sequences = layout.sequences(icon);
        self.warn_of_losses(&sequences, layout.offset_too_large.get(), icon);
        let cycles = painter.cycles(!self.text.is_empty());
        // An animated picture with nothing to read is there for its motion.
        let is_film = self.text.is_empty() && self.page.image.is_some() && !cycles.is_empty();
        let stills = (!is_film).then(|| Arc::new(sequences.still));
        Ok(self.finish(PageScene::picture(painter, Arc::new(sequences.moving), &cycles, stills)))
    }

    fn strip(mut self) -> Result<Rendered, RenderError> {
        let (page, Canvas { size, panel }) = (self.page, self.canvas);
        let image = page.image.as_ref().map(|image| Figure::image(image, size, panel, self.sources.assets));
        let image = self.unless_alone(image.transpose(), !self.text.is_empty())?.flatten();
        let figures: Vec<Figure> = self.icon(size).into_iter().chain(image).collect();
        if page.progress.is_some() || page.chart.is_some() || !page.draw.is_empty() {
            self.warnings
                .push("progress, chart and draw are left out of a line that the device scrolls".into());
        }

        let (height, mut end) = (i32::from(size.height), 0);
        let mut take = |width: i32, gap: i32| {
            let x = if end == 0 { 0 } else { end + gap };
            end = x + width;
            Rect::new(x, 0, width, height)
        };
        let gap = (height / 5).max(1);
        let places: Vec<Rect> = figures.iter().map(|figure| take(figure.size().width.into(), gap)).collect();
        let mut view = View::default();
        for (index, passage) in (1..).zip(&self.text.passages) {
            let block = passage.preferred().line(height, height);
            self.warnings.extend(block.missing.map(missing_glyph_warning));
            let area = take(block.width(), gap * index * index);
            view.text.push(PlacedText::new(block, area));
        }
        limits::at_most(limits::STRIP_WIDTH.into(), end as usize, "the line's width in pixels")?;

        let painter = PagePainter::bare(page, Size::new(end.max(1) as u16, size.height), self.palette);
        let mut frame = painter.paint(&view, 0, Moment::START);
        for (figure, place) in figures.iter().zip(places) {
            let corner = (place.x, (height - i32::from(figure.size().height)) / 2);
            figure.paint(&mut frame, corner, self.palette.ink, Moment::START);
        }
        Ok(self.finish(Picture::still(frame)))
    }
}
