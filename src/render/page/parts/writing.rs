//! Measuring and writing text with a pen.

use std::sync::Arc;

use super::pen::Pen;
use super::screen::{Item, Mark, Track};
use crate::input::quoted;
use crate::render::Rgb;
use crate::render::page::overflow::{PAUSE, pace};
use crate::render::page::shapes::Rect;
use crate::render::text::{self, Align, Block, Typesetter};

/// The height of the smallest capitals.
pub const SMALLEST: i32 = 5;
/// Asks for type as high as the smallest, but narrower.
pub const CONDENSED: i32 = SMALLEST - 1;
/// Scrolling text cannot be read through a narrower window.
pub const NARROWEST_WINDOW: i32 = 14;

/// One line of text in one size. Lengths are in layout pixels.
#[derive(Clone)]
pub struct Run {
    block: Arc<Block>,
    pub width: i32,
    pub ascent: i32,
    pub descent: i32,
}

impl Run {
    pub fn height(&self) -> i32 {
        self.ascent + self.descent
    }
}

impl Pen<'_> {
    /// The heights of capitals that there is type for, the largest first, up to `most`.
    pub fn caps(&self, most: i32) -> impl Iterator<Item = i32> + use<> {
        let caps: &[i32] = match self.is_fine() {
            true => &[50, 40, 34, 29, 25, 22, 19, 17, 15, 13, 11, 10, 9, 8, 7, 6, 5],
            false => &[50, 40, 30, 25, 20, 15, 10, 9, 7, 5],
        };
        caps.iter().copied().filter(move |&cap| cap <= most.max(SMALLEST))
    }

    fn typesetter(&self, text: &str, cap: i32) -> Typesetter {
        // Smooth type reads well at a smaller size than the layout gives it, and is wider than bitmap type.
        let cap =
            cap * self.shared.zoom - if self.is_fine() && cap < 10 { self.shared.zoom * 2 / 3 } else { 0 };
        Typesetter::at_cap(text::letters([(text, None)]), cap, self.palette.panel)
    }

    pub fn run(&self, text: &str, cap: i32) -> Run {
        let zoom = self.shared.zoom;
        let measure = || {
            let block = self.typesetter(text, cap).line(0, i32::MAX);
            let nearest = |length: i32| (length + zoom / 2) / zoom;
            let (ascent, descent) = (nearest(block.ascent()), nearest(block.height() - block.ascent()));
            let ascent = if self.is_fine() { ascent.max(cap) } else { ascent };
            Run { width: (block.width() + zoom - 1) / zoom, ascent, descent, block: Arc::new(block) }
        };
        self.shared.runs.borrow_mut().entry((text.to_owned(), cap)).or_insert_with(measure).clone()
    }

    fn mark(&self, block: Arc<Block>, origin: (i32, i32), align: Align, color: Rgb) -> Mark {
        if let Some(character) = block.missing {
            self.warn(text::missing_glyph_warning(character));
        }
        Mark::Text(block, origin, self.brush.with(self.shown(color), align))
    }

    /// The panel's pixels that text in `area` may touch. Smooth type is measured to the nearest layout pixel.
    fn window(&self, area: Rect) -> Rect {
        area.within(self.bounds).scaled(self.shared.zoom).inset(0, -self.shared.zoom / 2)
    }

    /// Writes from `x` on, with the letters standing on the row above `baseline`.
    pub fn put(&mut self, run: &Run, x: i32, baseline: i32, color: Rgb) {
        let (zoom, area) = (self.shared.zoom, Rect::new(x, baseline - run.ascent, run.width, run.height()));
        if run.width > 0 && area.within(self.bounds) != area {
            self.leave_out("the edge of a text".into());
        }
        let left = x * zoom + (run.width * zoom - run.block.width()) / 2;
        let mark = self.mark(run.block.clone(), (left, baseline * zoom), Align::Left, color);
        self.add(Item { area: self.window(area), mark, track: None });
    }

    /// Writes one line in `area`, with capitals of up to `cap` pixels. It scrolls if it must.
    pub fn line(&mut self, text: &str, cap: i32, area: Rect, align: Align, color: Rgb) {
        let cap = self.caps(cap).find(|&cap| self.run(text, cap).height() <= area.height).unwrap_or(SMALLEST);
        let fits =
            |cap: i32| self.run(text, cap).width <= area.width && self.run(text, cap).height() <= area.height;
        let cap = if cap == SMALLEST && !fits(cap) && fits(CONDENSED) { CONDENSED } else { cap };
        let run = self.run(text, cap);
        let centred = (area.height - run.ascent.min(cap.max(7))).div_euclid(2) + run.ascent.min(cap.max(7));
        let baseline = area.y + centred.min(area.height - run.descent).max(run.ascent.min(area.height));
        if run.ascent > area.height || run.width > area.width && area.width < SMALLEST {
            return self.leave_out(quoted(text));
        }
        let outer = self.bounds;
        self.bounds = area.within(outer);
        if run.width <= area.width {
            self.put(&run, area.x + align.indent(area.width - run.width), baseline, color);
        } else {
            self.scroll(text, cap, area, baseline, color);
        }
        self.bounds = outer;
    }

    fn scroll(&mut self, text: &str, cap: i32, area: Rect, baseline: i32, color: Rgb) {
        let (typesetter, block) = (self.typesetter(text, cap), self.run(text, cap).block);
        let (window, baseline) = (self.window(area), baseline * self.shared.zoom);
        let length = block.width() + (window.width / 3).max(2 * block.cap);
        let (left, travel, align) = match typesetter.is_right_to_left() {
            true => (window.right() - block.width(), length, Align::Right),
            false => (window.x, -length, Align::Left),
        };
        let (stride, delay) = pace(block.cap, self.page.scroll_speed);
        let steps = std::iter::repeat_n(delay, ((length + stride - 1) / stride - 1) as usize);

        // Smaller stills are better than broken words.
        let pieces = |cap: i32| self.typesetter(text, cap).screens(0, window.width, 0);
        let mut whole = [cap, SMALLEST, CONDENSED].into_iter().filter(|&smaller| smaller <= cap).map(pieces);
        let pieces = whole.find(|pieces| pieces.whole_words).unwrap_or_else(|| pieces(cap.min(SMALLEST)));
        if pieces.shortened {
            self.warn(format!("a number in {} is shortened wherever it cannot scroll", quoted(text)));
        }
        let piece = |block: Block| {
            let left = window.x + align.indent(window.width - block.width());
            self.mark(Arc::new(block), (left, baseline), align, color)
        };
        let track = Track::new(
            [PAUSE].into_iter().chain(steps),
            travel,
            pieces.blocks.into_iter().map(piece).collect(),
        );
        let mark = self.mark(block, (left, baseline), align, color);
        self.add(Item { area: window, mark, track: Some(Arc::new(track)) });
    }

    /// The text in whole words and the largest capitals up to `cap`, if it fits `width` and `height`.
    pub fn wrapped(&self, text: &str, cap: i32, width: i32, height: i32) -> Option<Run> {
        let zoom = self.shared.zoom;
        let block = self
            .caps(cap.min(height))
            .find_map(|cap| self.typesetter(text, cap).fit(width * zoom, height * zoom))?;
        let whole = |length: i32| (length + zoom - 1) / zoom;
        let (width, ascent) = (whole(block.width()), whole(block.ascent()));
        Some(Run { width, ascent, descent: whole(block.height()) - ascent, block: Arc::new(block) })
    }

    /// Writes what `wrapped` gave, from the top of `area`.
    pub fn put_wrapped(&mut self, run: &Run, area: Rect, align: Align, color: Rgb) {
        let room = Rect { height: run.height(), ..area }.scaled(self.shared.zoom);
        let origin = (room.x + align.indent(room.width - run.block.width()), room.y + run.block.ascent());
        let mark = self.mark(run.block.clone(), origin, align, color);
        self.add(Item { area: room.within(self.bounds.scaled(self.shared.zoom)), mark, track: None });
    }
}
