//! From a page to its picture.

use std::sync::Arc;
use std::time::Duration;

use jiff::ZonedDateTime;

use super::chart::Progress;
use super::figure::Figure;
use super::layout::Layout;
use super::overflow::Script;
use super::shapes::{self, Rect};
use super::sketch::Sketcher;
use super::stage::{Palette, Stage, View};
use super::timeline::{Cycle, Moment, Timeline};
use super::wording::{Setting, Wording};
use super::{IconSource, Page, clock, limits};
use crate::render::media::{self, Fit};
use crate::render::text::Face;
use crate::render::{Assets, Canvas, Frame, Panel, Picture, RenderError, Rendered, Rgb, Scene, Size};

const MAX_WARNINGS: usize = 8;

pub fn render(
    page: &Page,
    canvas: Canvas,
    assets: &Assets,
    now: &ZonedDateTime,
) -> Result<Rendered, RenderError> {
    limits::check(page)?;
    let Some(size) = page.canvas.filter(|&size| size != canvas.size) else {
        return Composer::new(page, canvas, assets, now)?.page();
    };
    let factor = (canvas.size.width / size.width.max(1)).min(canvas.size.height / size.height.max(1));
    if factor == 0 {
        let mut rendered = Composer::new(page, canvas, assets, now)?.page()?;
        let panel = canvas.size;
        rendered
            .warnings
            .push(format!("the {size} canvas does not fit, so the page is laid out for {panel}"));
        return Ok(rendered);
    }
    let panel = if canvas.panel == Panel::Mono { Panel::Mono } else { Panel::Led };
    let composer = Composer::new(page, Canvas { size, panel }, assets, now)?;
    let paper = composer.palette.paper;
    let rendered = composer.page()?;
    let picture =
        rendered.picture.map(canvas.size, move |frame| centred(&frame.enlarged(factor), canvas.size, paper));
    Ok(Rendered { picture, ..rendered })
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
    Composer::new(page, Canvas { size: Size::new(limits::STRIP_WIDTH, height), panel }, assets, now)?.strip()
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
    assets: &'a Assets,
    wording: Wording,
    palette: Palette,
    warnings: Vec<String>,
    stale_after: Option<Duration>,
}

impl<'a> Composer<'a> {
    fn new(
        page: &'a Page,
        canvas: Canvas,
        assets: &'a Assets,
        now: &ZonedDateTime,
    ) -> Result<Self, RenderError> {
        let mut warnings = Vec::new();
        let font = page.font.as_ref().filter(|name| !name.trim().is_empty());
        let face =
            font.and_then(|name| Face::named(name, assets).map_err(|warning| warnings.push(warning)).ok());
        let readings = clock::read(page, now)?;
        let wording = Wording::new(page, &readings.texts, face.as_ref(), canvas);
        let palette = Palette::new(page, canvas.panel, !wording.is_empty());
        Ok(Self { page, canvas, assets, wording, palette, warnings, stale_after: readings.stale_after })
    }

    /// Templates give an empty name for no icon.
    fn icon_source(&self) -> Option<&'a IconSource> {
        self.page
            .icon
            .as_ref()
            .filter(|icon| !matches!(icon, IconSource::Name(name) if name.trim().is_empty()))
    }

    fn icon(&mut self, within: Size) -> Option<Figure> {
        let figure = Figure::icon(self.icon_source()?, within, self.canvas.panel, self.assets);
        figure.map_err(|warning| self.warnings.push(warning)).ok()
    }

    fn layout(&self) -> Layout<'_> {
        Layout { page: self.page, canvas: self.canvas, wording: &self.wording }
    }

    fn finish(mut self, picture: Picture) -> Rendered {
        self.warnings.dedup();
        self.warnings.truncate(MAX_WARNINGS);
        Rendered { picture, warnings: self.warnings, stale_after: self.stale_after }
    }

    fn stage(&mut self) -> Result<Stage, RenderError> {
        let (page, canvas, assets, palette) = (self.page, self.canvas, self.assets, self.palette);
        let mut stage = Stage::bare(page, canvas.size, palette);
        if self.icon_source().is_some() {
            stage.icon = self.icon(self.layout().icon_box());
        }
        let has_company = !self.wording.is_empty() || page.background.is_some() || page.effect.is_some();
        match &page.image {
            None => {}
            Some(image) if stage.icon.is_none() && has_company && page.fit == Fit::Contain => {
                let within = self.layout().icon_box();
                stage.icon = Some(Figure::picture(image, Some(within), canvas.panel, assets)?);
            }
            Some(image) => {
                let Rendered { picture, warnings, .. } =
                    media::render(&image.read(&assets.folder)?, page.fit, canvas)?;
                let cycle = Cycle::of((0..picture.frame_count()).map(|index| picture.delay(index)));
                stage.backdrop = Some((picture, cycle));
                self.warnings.extend(warnings);
            }
        }
        stage.sketch =
            Sketcher { canvas, palette, assets, warnings: &mut self.warnings }.prepare(&page.draw)?;
        stage.effect = page.effect.clone().filter(|_| stage.backdrop.is_none());
        stage.chart = page.chart.clone().map(|chart| chart.0);
        let (color, background) = (page.progress_color, page.progress_background);
        stage.progress = page.progress.map(|percent| Progress { percent, color, background });
        (stage.overlay, stage.border) = (page.overlay, page.border_color);
        Ok(stage)
    }

    fn page(mut self) -> Result<Rendered, RenderError> {
        let stage = Arc::new(self.stage()?);
        let scripts = self.layout().scripts(stage.icon.as_ref().map(Figure::size));
        if scripts.cut {
            self.warnings.push("the text does not fit and scroll is off, so its end is cut".into());
        }
        let cycles = stage.cycles(!self.wording.is_empty());
        // An animated picture with nothing to read is there for its motion.
        let is_film = self.wording.is_empty() && self.page.image.is_some() && !cycles.is_empty();
        let stills = (!is_film).then(|| Arc::new(scripts.still));
        Ok(self.finish(Performance::picture(stage, Arc::new(scripts.moving), &cycles, stills)))
    }

    fn strip(mut self) -> Result<Rendered, RenderError> {
        let (page, Canvas { size, panel }) = (self.page, self.canvas);
        let image = page.image.as_ref().map(|image| Figure::picture(image, Some(size), panel, self.assets));
        let figures: Vec<Figure> = self.icon(size).into_iter().chain(image.transpose()?).collect();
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
        for (index, passage) in (1..).zip(&self.wording.passages) {
            let block = passage.preferred().line(height, height);
            let area = take(block.width(), gap * index * index);
            view.text.push(Setting::new(block, area));
        }
        limits::at_most(limits::STRIP_WIDTH.into(), end as usize, "the line's width in pixels")?;

        let stage = Stage::bare(page, Size::new(end.max(1) as u16, size.height), self.palette);
        let mut frame = stage.paint(&view, 0, Moment::START);
        for (figure, place) in figures.iter().zip(places) {
            let corner = (place.x, (height - i32::from(figure.size().height)) / 2);
            figure.paint(&mut frame, corner, self.palette.ink, Moment::START);
        }
        Ok(self.finish(Picture::still(frame)))
    }
}

/// A script played on a stage. Frames are painted when they are asked for.
struct Performance {
    stage: Arc<Stage>,
    script: Arc<Script>,
    timeline: Timeline,
    /// Whether anything moves but the text.
    lively: bool,
    stills: Option<Arc<Script>>,
}

impl Performance {
    fn picture(
        stage: Arc<Stage>,
        script: Arc<Script>,
        cycles: &[Cycle],
        stills: Option<Arc<Script>>,
    ) -> Picture {
        let delays: Vec<Duration> = script.steps.iter().map(|step| step.delay).collect();
        let timeline = Timeline::new(&delays, cycles);
        let performance = Self { stage, script, timeline, lively: !cycles.is_empty(), stills };
        if performance.frame_count() > 1 {
            Picture::new(performance)
        } else {
            Picture::still(performance.frame(0))
        }
    }
}

impl Scene for Performance {
    fn size(&self) -> Size {
        self.stage.size
    }

    fn frame_count(&self) -> usize {
        self.timeline.frame_count()
    }

    fn frame(&self, index: usize) -> Frame {
        let (step, moment) = self.timeline.at(index);
        let step = self.script.steps[step];
        self.stage.paint(
            &self.script.views[step.view],
            step.travel,
            if self.lively { moment } else { Moment::START },
        )
    }

    fn delay(&self, index: usize) -> Duration {
        self.timeline.delay(index)
    }

    fn stills(&self) -> Option<Picture> {
        Some(Self::picture(self.stage.clone(), self.stills.clone()?, &[], self.stills.clone()))
    }

    fn scrolls(&self) -> bool {
        self.script.steps.len() > 1
    }
}
