//! Paints one view of a page at one moment.

use std::time::Duration;

use super::Page;
use super::chart::{ChartOptions, Progress};
use super::figure::Figure;
use super::layout::border_thickness;
use super::shapes::{self, Rect};
use super::sketch::Sketch;
use super::timeline::{Cycle, Moment};
use super::wording::Setting;
use crate::render::effects::{Effect, Overlay};
use crate::render::text::{Align, Dot, Origin};
use crate::render::{Frame, Panel, Picture, Rgb, Size, media};

/// Between frames of smooth motion.
const STEP: Duration = Duration::from_millis(100);
const RAINBOW_PERIOD: Duration = Duration::from_secs(2);
/// Round the colour wheel, from one letter to the next.
const RAINBOW_DEGREES: f32 = 36.0;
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

/// Blinking and fading.
#[derive(Clone, Copy, Default)]
pub struct Pulse {
    /// On for this long, then as long off.
    pub blink: Option<Duration>,
    pub fade: Option<Duration>,
}

impl Pulse {
    pub fn cycles(self) -> impl Iterator<Item = Cycle> {
        let fade = self.fade.map(|period| Cycle::smooth(period, STEP.min(period / 8)));
        self.blink.and_then(|half| Cycle::of([half; 2])).into_iter().chain(fade)
    }

    pub fn strength(self, moment: Moment) -> u8 {
        match self.blink {
            Some(half) if moment.within(half * 2) >= half => 0,
            _ => self.fade.map_or(255, |period| moment.swell(period)),
        }
    }
}

/// What is where on one screen.
#[derive(Clone, Default)]
pub struct View {
    pub icon: Option<(i32, i32)>,
    pub text: Vec<Setting>,
    pub chart: Option<Rect>,
    pub progress: Option<Rect>,
    pub belt: Option<Belt>,
}

/// Scrolling text, as a belt that runs round behind a window.
#[derive(Clone)]
pub struct Belt {
    pub window: Rect,
    pub length: i32,
    /// Where on the belt each copy of the text starts.
    pub texts: Vec<i32>,
    pub carries_icon: bool,
}

/// A page's parts, ready to paint.
pub struct Stage {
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
    pub pulse: Pulse,
    pub rainbow: bool,
    pub gradient: Vec<Rgb>,
    pub overlay: Option<Overlay>,
    pub border: Option<Rgb>,
}

impl Stage {
    /// With the page's text style and nothing else.
    pub fn bare(page: &Page, size: Size, palette: Palette) -> Self {
        let colored = palette.panel != Panel::Mono;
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
            pulse: Pulse { blink: page.blink.or(0.5), fade: page.fade.or(2.0) },
            rainbow: page.rainbow && colored,
            gradient: if colored { page.gradient.clone() } else { Vec::new() },
            overlay: None,
            border: None,
        }
    }

    /// Every motion but scrolling.
    pub fn cycles(&self, has_text: bool) -> Vec<Cycle> {
        let smooth = [
            self.effect.as_ref().map(Effect::period),
            self.overlay.map(Overlay::period),
            (self.rainbow && has_text).then_some(RAINBOW_PERIOD),
        ];
        let pictures =
            self.backdrop.iter().map(|(_, cycle)| cycle).chain(self.icon.iter().map(|icon| &icon.cycle));
        (smooth.into_iter().flatten().map(|period| Cycle::smooth(period, STEP)))
            .chain(pictures.flatten().chain(self.sketch.cycles()).cloned())
            .chain(self.pulse.cycles().filter(|_| has_text))
            .collect()
    }

    pub fn paint(&self, view: &View, travel: i32, moment: Moment) -> Frame {
        let mut frame = self.ground(view, moment);
        if let Some((icon, (x, y))) = self.icon.as_ref().zip(view.icon) {
            let shifts = match &view.belt {
                Some(belt) if belt.carries_icon => vec![-travel, belt.length - travel],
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
        for setting in &view.text {
            match &view.belt {
                None => self.write(&mut frame, setting, 0, Rect::of(self.size), moment),
                Some(belt) => {
                    for start in belt.texts.iter().chain([&belt.length]) {
                        self.write(&mut frame, setting, start - travel, belt.window, moment);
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
            for setting in &view.text {
                let (left, baseline) = self.origin(setting);
                let block = &setting.block;
                let ink =
                    Rect::new(left, baseline - block.ascent(), block.width(), block.height()).inset(-1, -1);
                let area = view.belt.as_ref().map_or(ink, |belt| Rect {
                    y: ink.y,
                    height: ink.height,
                    ..belt.window
                });
                shapes::fill(&mut frame, area, paper);
            }
        } else if !view.text.is_empty() {
            shapes::shade(&mut frame, Rect::of(self.size), |_, _, color| paper.mix(color, BEHIND_TEXT));
        }
        frame
    }

    /// The left edge and the first baseline.
    fn origin(&self, Setting { block, area }: &Setting) -> (i32, i32) {
        (area.x + self.align.indent(area.width - block.width()), area.y + block.baseline_in(area.height))
    }

    fn write(&self, frame: &mut Frame, setting: &Setting, shift: i32, window: Rect, moment: Moment) {
        let strength = match self.pulse.strength(moment) {
            strength if self.palette.panel == Panel::Mono => 255 * u16::from(strength >= 64),
            strength => strength.into(),
        };
        let (left, baseline) = self.origin(setting);
        let (left, width) = (left + shift, setting.block.width());
        let turn = moment.phase(RAINBOW_PERIOD) * 360.0;
        let color_of = |x: i32, Origin { index, color }| match color {
            None if self.rainbow => Rgb::from_hue(index as f32 * RAINBOW_DEGREES - turn),
            None if !self.gradient.is_empty() => along(&self.gradient, x, width),
            color => self.palette.ink_or(color),
        };
        setting.block.paint(self.align, window.x - left..window.right() - left, |dot, origin| {
            let (x, y) = (left + dot.x, baseline + dot.y);
            if window.contains(x, y) {
                let (color, opacity) = self.palette.for_dot(dot, color_of(dot.x, origin));
                frame.blend(x, y, color, (u16::from(opacity) * strength / 255) as u8);
            }
        });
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

/// The colour at column `x` of `width`.
fn along(gradient: &[Rgb], x: i32, width: i32) -> Rgb {
    let last = gradient.len() - 1;
    let position = (x as f32 / (width - 1).max(1) as f32).clamp(0.0, 1.0) * last as f32;
    let at = position as usize;
    gradient[at].mix(gradient[(at + 1).min(last)], (position.fract() * 255.0) as u8)
}
