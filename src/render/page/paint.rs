//! Paints one view of a page at one moment.

use std::time::Duration;

use super::Page;
use super::brush::Brush;
use super::chart::{ChartOptions, Progress};
use super::figure::Figure;
use super::layout::border_thickness;
use super::page_text::PlacedText;
use super::parts::Screen;
use super::shapes::{self, Rect};
use super::sketch::Sketch;
use super::timeline::{Cycle, Moment};
use crate::render::effects::{Effect, Overlay};
use crate::render::text::{Align, Dot};
use crate::render::{Frame, Panel, Picture, Rgb, Size, media};

/// Between frames of smooth motion.
pub const SMOOTH_STEP: Duration = Duration::from_millis(100);
/// How much of a picture or effect is left behind text, of 255.
const BEHIND_TEXT: u8 = 110;

/// The page's two main colours, as this panel can show them.
#[derive(Clone, Copy)]
pub struct Palette {
    pub panel: Panel,
    pub ink: Rgb,
    pub paper: Rgb,
}

impl Palette {
    pub fn new(page: &Page, panel: Panel, has_text: bool) -> Self {
        let (ink, paper) = (page.ink(), page.background.unwrap_or(Rgb::BLACK));
        if panel != Panel::Mono {
            return Self { panel, ink, paper };
        }
        // The lighter of the two is lit, so that they never merge.
        let inverted =
            match has_text || page.icon.is_some() || page.progress.is_some() || page.chart.is_some() {
                true => shapes::luma(paper) > shapes::luma(ink),
                false => shapes::on_or_off(paper) == Rgb::WHITE,
            };
        let (ink, paper) = if inverted { (Rgb::BLACK, Rgb::WHITE) } else { (Rgb::WHITE, Rgb::BLACK) };
        Self { panel, ink, paper }
    }

    /// For something that must stand out from the paper.
    pub fn ink_or(self, color: Option<Rgb>) -> Rgb {
        color.filter(|_| self.panel != Panel::Mono).unwrap_or(self.ink)
    }

    /// For a colour that the user placed.
    pub fn shown(self, color: Rgb) -> Rgb {
        if self.panel == Panel::Mono { shapes::on_or_off(color) } else { color }
    }

    /// The colour and opacity of a pixel of text.
    pub fn for_dot(self, dot: Dot, color: Rgb) -> (Rgb, u8) {
        match self.panel {
            Panel::Mono => (color, if dot.is_lit() { 255 } else { 0 }),
            _ => (dot.color.unwrap_or(color), dot.opacity),
        }
    }
}

/// What is where on one screen.
#[derive(Clone, Default)]
pub struct View {
    pub icon: Option<(i32, i32)>,
    pub text: Vec<PlacedText>,
    pub chart: Option<Rect>,
    pub progress: Option<Rect>,
    pub scroller: Option<Scroller>,
    /// Takes the place of all the above on a page that has parts or one of their kinds.
    pub screen: Option<Screen>,
}

/// Scrolling text: an endless loop of `length` pixels that passes behind a window.
#[derive(Clone)]
pub struct Scroller {
    pub window: Rect,
    pub length: i32,
    /// Where in the loop each copy of the text starts.
    pub texts: Vec<i32>,
    pub carries_icon: bool,
    pub moves_right: bool,
}

/// All that a page's views share, ready to paint.
pub struct PagePainter {
    pub size: Size,
    pub palette: Palette,
    pub effect: Option<Effect>,
    pub backdrop: Option<(Picture, Option<Cycle>)>,
    pub icon: Option<Figure>,
    pub sketch: Sketch,
    pub sketch_on_top: bool,
    pub chart: Option<ChartOptions>,
    pub progress: Option<Progress>,
    pub align: Align,
    pub brush: Brush,
    pub overlay: Option<Overlay>,
    pub border: Option<Rgb>,
}

impl PagePainter {
    /// With the page's text style and nothing else.
    pub fn bare(page: &Page, size: Size, palette: Palette) -> Self {
        Self {
            size,
            palette,
            effect: None,
            backdrop: None,
            icon: None,
            sketch: Sketch::default(),
            sketch_on_top: page.draw_on_top,
            chart: None,
            progress: None,
            align: page.align,
            brush: Brush::of(page, palette),
            overlay: None,
            border: None,
        }
    }

    /// Every motion but scrolling.
    pub fn cycles(&self, has_text: bool) -> Vec<Cycle> {
        let smooth = [self.effect.as_ref().map(Effect::period), self.overlay.map(Overlay::period)];
        let pictures =
            self.backdrop.iter().map(|(_, cycle)| cycle).chain(self.icon.iter().map(|icon| &icon.cycle));
        (smooth.into_iter().flatten().map(|period| Cycle::smooth(period, SMOOTH_STEP)))
            .chain(pictures.flatten().chain(self.sketch.cycles()).cloned())
            .chain(self.brush.cycles().filter(|_| has_text))
            .collect()
    }

    pub fn paint(&self, view: &View, travel: i32, moment: Moment) -> Frame {
        let mut frame = self.ground(view, moment);
        if let Some((icon, (x, y))) = self.icon.as_ref().zip(view.icon) {
            let shifts = match &view.scroller {
                Some(scroller) if scroller.carries_icon => vec![-travel, scroller.length - travel],
                _ => vec![0],
            };
            shifts
                .into_iter()
                .for_each(|shift| icon.paint(&mut frame, (x + shift, y), self.palette.ink, moment));
        }
        if let Some((chart, area)) = self.chart.as_ref().zip(view.chart) {
            chart.paint(&mut frame, area, self.palette);
        }
        if let Some((progress, area)) = self.progress.as_ref().zip(view.progress) {
            progress.paint(&mut frame, area, self.palette);
        }
        if !self.sketch_on_top {
            self.sketch.paint(&mut frame, self.palette, moment);
        }
        if let Some(screen) = &view.screen {
            screen.paint(&mut frame, travel, moment);
        }
        for placed in &view.text {
            match &view.scroller {
                None => self.write(&mut frame, placed, 0, Rect::of(self.size), moment),
                Some(scroller) => {
                    for start in scroller.texts.iter().chain([&scroller.length]) {
                        let shift = if scroller.moves_right { travel - start } else { start - travel };
                        self.write(&mut frame, placed, shift, scroller.window, moment);
                    }
                }
            }
        }
        if self.sketch_on_top {
            self.sketch.paint(&mut frame, self.palette, moment);
        }
        self.finish(frame, moment)
    }

    /// The background, held back where text must be read over it.
    fn ground(&self, view: &View, moment: Moment) -> Frame {
        let mut frame = match &self.backdrop {
            Some((picture, cycle)) => picture.frame(cycle.as_ref().map_or(0, |cycle| cycle.index(moment))),
            None => Frame::filled(self.size, self.palette.paper),
        };
        let mono = self.palette.panel == Panel::Mono;
        match &self.effect {
            None if self.backdrop.is_none() => return frame,
            None => {}
            Some(effect) => {
                effect.draw(&mut frame, under_way(effect.period(), moment));
                frame = if mono { media::monochrome(&frame) } else { frame };
            }
        }
        let paper = self.palette.paper;
        if mono {
            for area in view.screen.iter().flat_map(Screen::areas) {
                shapes::fill(&mut frame, area.inset(-1, -1), paper);
            }
            for placed in &view.text {
                let (left, baseline) = self.origin(placed);
                let block = &placed.block;
                let ink =
                    Rect::new(left, baseline - block.ascent(), block.width(), block.height()).inset(-1, -1);
                let area = view.scroller.as_ref().map_or(ink, |scroller| Rect {
                    y: ink.y,
                    height: ink.height,
                    ..scroller.window
                });
                shapes::fill(&mut frame, area, paper);
            }
        } else if !view.text.is_empty() || view.screen.is_some() {
            shapes::shade(&mut frame, Rect::of(self.size), |_, _, color| paper.mix(color, BEHIND_TEXT));
        }
        frame
    }

    /// The left edge and the first baseline.
    fn origin(&self, PlacedText { block, area }: &PlacedText) -> (i32, i32) {
        (area.x + self.align.indent(area.width - block.width()), area.y + block.baseline_in(area.height))
    }

    fn write(&self, frame: &mut Frame, placed: &PlacedText, shift: i32, window: Rect, moment: Moment) {
        let (left, baseline) = self.origin(placed);
        self.brush.write(frame, &placed.block, (left + shift, baseline), window, moment);
    }

    fn finish(&self, mut frame: Frame, moment: Moment) -> Frame {
        let whole = Rect::of(self.size);
        if let Some(overlay) = self.overlay {
            overlay.draw(&mut frame, under_way(overlay.period(), moment));
            shapes::shade(&mut frame, whole, |_, _, color| self.palette.shown(color));
        }
        if self.border.is_some() {
            shapes::outline(&mut frame, whole, border_thickness(self.size), self.palette.ink_or(self.border));
        }
        frame
    }
}

/// Starts an effect part way through, so that the first frame, which is also its still, is not empty.
fn under_way(period: Duration, moment: Moment) -> Duration {
    moment.within(period) + period / 3
}
