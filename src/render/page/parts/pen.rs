//! What a kind draws with: its page's colours, language and time, and the screens that it fills.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use jiff::ZonedDateTime;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::screen::{Item, Mark, Screen};
use super::writing::Run;
use crate::render::icons::Large;
use crate::render::language::Translator;
use crate::render::page::brush::Brush;
use crate::render::page::figure::Figure;
use crate::render::page::paint::Palette;
use crate::render::page::shapes::{self, Rect};
use crate::render::page::{IconSource, Page, Sources, clock};
use crate::render::{Frame, Panel, RenderError, Rgb, Size};

const LABEL_ON_BLACK: Rgb = Rgb([160, 170, 186]);
/// How many of the things that found no room are named in the warning.
const MAX_NAMED: usize = 6;

/// Where something sits between top and bottom.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum VerticalAlign {
    Top,
    #[default]
    #[serde(alias = "center", alias = "centre")]
    Middle,
    Bottom,
}

impl VerticalAlign {
    /// How much of the `spare` pixels go above.
    pub fn indent(self, spare: i32) -> i32 {
        spare.max(0) * self as i32 / 2
    }
}

/// What all pens of a page have in common.
pub struct Shared<'a> {
    pub sources: Sources<'a>,
    /// The panel's pixels in one layout pixel.
    pub zoom: i32,
    pub runs: RefCell<HashMap<(String, i32), Run>>,
    warnings: RefCell<Vec<String>>,
    left_out: RefCell<Vec<String>>,
    stale_after: Cell<Option<Duration>>,
}

impl<'a> Shared<'a> {
    pub fn new(sources: Sources<'a>, zoom: i32) -> Self {
        let (runs, warnings, left_out, stale_after) = Default::default();
        Self { sources, zoom, runs, warnings, left_out, stale_after }
    }

    /// The warnings, and when to draw the page again.
    pub fn finish(self, size: Size) -> (Vec<String>, Option<Duration>) {
        let (mut warnings, mut left_out) = (self.warnings.into_inner(), self.left_out.into_inner());
        if left_out.len() > MAX_NAMED {
            let more = left_out.split_off(MAX_NAMED).len();
            left_out.push(format!("{more} more"));
        }
        if !left_out.is_empty() {
            let list = left_out.join(", ");
            warnings.insert(0, format!("{size} has no room for {list}; show less at once, or shorten it"));
        }
        (warnings, self.stale_after.get())
    }
}

#[derive(Clone)]
pub struct Pen<'a> {
    pub shared: &'a Shared<'a>,
    pub page: &'a Page,
    pub palette: Palette,
    pub label_color: Rgb,
    pub brush: Brush,
    pub translator: Translator,
    /// In the page's time zone.
    pub now: ZonedDateTime,
    /// Nothing is drawn outside it.
    pub bounds: Rect,
    /// Whether the part takes turns with others, so that it must say what it is.
    pub in_turns: bool,
    /// Never empty.
    screens: Vec<Screen>,
}

impl<'a> Pen<'a> {
    pub fn root(
        shared: &'a Shared<'a>,
        page: &'a Page,
        palette: Palette,
        bounds: Rect,
    ) -> Result<Self, RenderError> {
        Ok(Self {
            shared,
            page,
            palette,
            label_color: page.label_color.unwrap_or(label_color_on(palette.paper)),
            brush: Brush::of(page, palette),
            translator: Translator(page.language.clone()),
            now: clock::in_page_zone(page, shared.sources.now)?,
            bounds,
            in_turns: false,
            screens: vec![Screen::default()],
        })
    }

    /// A pen for one of the page's parts, which inherits what it does not set.
    pub fn for_part<'b>(&self, page: &'b Page) -> Pen<'b>
    where
        'a: 'b,
    {
        let mut pen: Pen<'b> = Pen { page, ..self.blank() };
        if page.background.is_some() {
            pen.palette = Palette::new(page, self.palette.panel, true);
            pen.label_color = label_color_on(pen.palette.paper);
        }
        pen.palette.ink = pen.palette.ink_or(page.color);
        pen.label_color = page.label_color.unwrap_or(pen.label_color);
        pen.brush = Brush::of(page, pen.palette).or(&self.brush);
        pen.translator = Translator(page.language.clone().or(pen.translator.0));
        match clock::in_page_zone(page, &self.now) {
            Ok(now) => pen.now = now,
            Err(error) => self.warn(error.to_string()),
        }
        pen
    }

    /// The same pen, with nothing drawn yet.
    fn blank(&self) -> Self {
        let (brush, translator, now) = (self.brush.clone(), self.translator.clone(), self.now.clone());
        Self { brush, translator, now, screens: vec![Screen::default()], ..*self }
    }

    pub fn finish(self) -> Vec<Screen> {
        self.screens
    }

    /// Shows `screens` beside what is drawn already. The shorter series repeats.
    pub fn merge(&mut self, screens: Vec<Screen>) {
        let before = self.screens.len();
        for index in before..screens.len() {
            self.screens.push(self.screens[index % before].clone());
        }
        let takes_turns = screens.len() > 1;
        for (screen, added) in self.screens.iter_mut().zip(screens.iter().cycle()) {
            screen.items.extend(added.items.iter().cloned());
            if takes_turns {
                screen.hold = if before > 1 { screen.hold.and(added.hold) } else { added.hold };
            }
        }
    }

    /// Draws one turn for each of `turns`.
    pub fn take_turns<T>(&mut self, turns: impl IntoIterator<Item = T>, mut draw: impl FnMut(&mut Self, T)) {
        let turn = |turn| {
            let mut pen = self.blank();
            draw(&mut pen, turn);
            pen.screens
        };
        let screens = turns.into_iter().flat_map(turn).collect();
        self.merge(screens);
    }

    /// Gives this turn another length than the usual one.
    pub fn hold(&mut self, duration: Duration) {
        self.screens.iter_mut().for_each(|screen| screen.hold = Some(duration));
    }

    pub fn add(&mut self, item: Item) {
        self.screens.iter_mut().for_each(|screen| screen.items.push(item.clone()));
    }

    /// `paint` gets the area in the panel's own pixels.
    pub fn graphic(&mut self, area: Rect, paint: impl Fn(&mut Frame, Rect) + Send + Sync + 'static) {
        let area = area.within(self.bounds).scaled(self.shared.zoom);
        if area.area() > 0 {
            self.add(Item { area, mark: Mark::Graphic(Arc::new(paint)), track: None });
        }
    }

    pub fn fill(&mut self, area: Rect, color: Rgb) {
        let (color, is_fine) = (self.shown(color), self.is_fine());
        let radius = if is_fine { self.shared.zoom as f32 } else { 0.0 };
        self.graphic(area, move |frame, area| shapes::rounded(frame, area, radius, color));
    }

    /// An icon or a picture for a square of `side` layout pixels. One that fails is a warning.
    pub fn figure(&self, source: &IconSource, side: i32) -> Option<Arc<Figure>> {
        let within = Rect::new(0, 0, side, side).scaled(self.shared.zoom).size();
        let figure =
            Figure::icon(source, within, self.palette.panel, Large::InColor, self.shared.sources.assets);
        figure.map(Arc::new).map_err(|error| self.warn(error.to_string())).ok()
    }

    /// Puts a figure in the middle of `area`.
    pub fn place(&mut self, figure: Arc<Figure>, area: Rect, tint: Rgb) {
        let (room, own) = (area.scaled(self.shared.zoom), Rect::of(figure.size()));
        if own.width > room.width || own.height > room.height {
            return self.leave_out("a wide icon".into());
        }
        let mark = Mark::Figure(figure, self.shown(tint));
        self.add(Item { area: room.centred(own.width, own.height), mark, track: None });
    }

    /// Draws a built-in icon in a square.
    pub fn icon(&mut self, name: &str, area: Rect) {
        if let Some(figure) = self.figure(&IconSource::Name(name.into()), area.width.min(area.height)) {
            self.place(figure, area, self.palette.ink);
        }
    }

    /// The sides at which icons look right, the largest first. Pixel art is drawn for 8 and 16.
    pub fn icon_sides(&self) -> &'static [i32] {
        if self.is_fine() { &[32, 28, 24, 20, 16, 12, 10, 8] } else { &[64, 48, 32, 16, 8] }
    }

    pub fn is_fine(&self) -> bool {
        self.palette.panel == Panel::Lcd
    }

    pub fn is_mono(&self) -> bool {
        self.palette.panel == Panel::Mono
    }

    /// The colour as this panel can show it.
    pub fn shown(&self, color: Rgb) -> Rgb {
        if color == self.palette.paper { color } else { self.palette.ink_or(Some(color)) }
    }

    /// For what is past, done or empty.
    pub fn faint(&self, color: Rgb) -> Rgb {
        self.palette.paper.mix(color, 90)
    }

    pub fn warn(&self, warning: String) {
        self.shared.warnings.borrow_mut().push(warning);
    }

    /// Notes something that found no room, such as `the label "Outside"`.
    pub fn leave_out(&self, what: String) {
        let mut left_out = self.shared.left_out.borrow_mut();
        if !left_out.contains(&what) {
            left_out.push(what);
        }
    }

    pub fn redraw_in(&self, delay: Duration) {
        let stale_after = &self.shared.stale_after;
        stale_after.set(Some(stale_after.get().map_or(delay, |known| known.min(delay))));
    }

    /// `seconds` divides an hour.
    pub fn redraw_every(&self, seconds: u64) {
        self.redraw_in(clock::until_next(seconds, &self.now));
    }
}

fn label_color_on(paper: Rgb) -> Rgb {
    match shapes::luma(paper) {
        ..30 => LABEL_ON_BLACK,
        30..=160 => paper.mix(Rgb::WHITE, 210),
        _ => paper.mix(Rgb::BLACK, 190),
    }
}
