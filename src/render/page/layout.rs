//! Divides the panel among the icon, the text, the chart and the progress bar.

use std::cell::Cell;

use super::Page;
use super::page_text::{COMFORTABLE_CAP, PageText, PlacedText};
use super::shapes::Rect;
use crate::render::text::Align;
use crate::render::{Canvas, Panel, Size};

/// The least height for text over a chart.
const TEXT_OVER_CHART: i32 = 14;

/// Where each part goes.
#[derive(Clone, Copy, Default)]
pub struct Places {
    pub icon: Option<Rect>,
    /// Whether the icon is left of the text, not above it.
    pub beside: bool,
    pub text: Rect,
    pub chart: Option<Rect>,
    /// The chart found no room next to the text, and takes its place in turn.
    pub chart_in_turn: bool,
    pub progress: Option<Rect>,
}

pub struct Layout<'a> {
    pub page: &'a Page,
    pub canvas: Canvas,
    pub text: &'a PageText,
    /// Set once a view's text is found to leave the panel at the page's `text_offset`.
    pub offset_too_large: Cell<bool>,
}

pub fn border_thickness(size: Size) -> i32 {
    (i32::from(size.width.min(size.height)) / 60).max(1)
}

fn is_wide(area: Rect) -> bool {
    area.width * 2 >= area.height * 3
}

impl Layout<'_> {
    pub fn is_fine(&self) -> bool {
        self.canvas.panel == Panel::Lcd
    }

    /// The panel inside its border. A low panel has no rows to spare, so there the border overlaps.
    pub fn inner(&self) -> Rect {
        let whole = Rect::of(self.canvas.size);
        let inset = self.page.border_color.is_some() && whole.height >= 16;
        let thickness = if inset { border_thickness(self.canvas.size) } else { 0 };
        whole.inset(thickness, thickness)
    }

    /// The panel inside its margins.
    pub fn content(&self) -> Rect {
        let (whole, inner) = (Rect::of(self.canvas.size), self.inner());
        let shorter = whole.width.min(whole.height);
        if self.is_fine() {
            return inner.inset(shorter / 16, shorter / 16);
        }
        // Black runs on into the panel's frame, but text must stand clear of a coloured edge.
        let edged = inner != whole || self.page.background.is_some_and(|color| color.0 != [0; 3]);
        let across = if whole.width >= 48 { shorter / 16 } else { 0 }.min(2 + shorter / 64);
        inner.inset(
            across.max((edged && whole.width > 16).into()),
            (shorter / 24).max((inner != whole).into()),
        )
    }

    fn gap(&self) -> i32 {
        let shorter = i32::from(self.canvas.size.width.min(self.canvas.size.height));
        (shorter / if self.is_fine() { 20 } else { 24 }).max(1)
    }

    /// The box to fit the icon in: the largest that leaves the text comfortable, or at least whole.
    pub fn icon_box(&self) -> Size {
        let (area, beside) = self.icon_area();
        let alone = self.text.is_empty() && (self.page.chart.is_none() || !is_wide(self.inner()));
        let largest = match (alone, beside) {
            (true, _) => area.width.min(area.height),
            (false, true) => area.height.min(area.width * 3 / 8),
            (false, false) if self.is_fine() => area.width.min(area.height * 9 / 20),
            (false, false) => area.width.min(self.inner().height / 2 + 1),
        };
        // Pixel icons are drawn for 8 and 16, and stay sharp at whole multiples.
        let sharp = |side: i32| match side {
            _ if self.is_fine() => side,
            16.. => side / 16 * 16,
            8.. if side < area.height => 8,
            _ => side,
        };
        let largest = sharp(largest).max(1);
        let smaller = if self.is_fine() { largest * 3 / 5 } else { sharp(largest / 2) };
        let cap_with = |side: i32| {
            let blocks = self.text.fit(self.places(Some(Size::new(side as u16, side as u16))).text)?;
            Some(blocks.first().map_or(COMFORTABLE_CAP, |placed| placed.block.cap.min(COMFORTABLE_CAP)))
        };
        let side = if smaller >= 16 && cap_with(smaller) > cap_with(largest) { smaller } else { largest };
        let width = if beside && !alone { area.width / 2 } else { area.width };
        Size::new(width.max(side) as u16, side as u16)
    }

    /// The space that the icon shares with the text, and whether they stand side by side in it.
    fn icon_area(&self) -> (Rect, bool) {
        let (inner, content) = (self.inner(), self.content());
        if is_wide(inner) {
            // A pixel icon has its margin drawn in.
            let whole = inner == Rect::of(self.canvas.size) && !self.is_fine();
            return (if whole { inner } else { content }, true);
        }
        let rest = self.places(None).text;
        let bare = self.text.is_empty() && rest == content && !self.is_fine();
        (if bare { inner } else { rest }, self.page.chart.is_some() && is_wide(rest) && rest != content)
    }

    pub fn places(&self, icon: Option<Size>) -> Places {
        let mut places = Places { text: self.content(), ..Places::default() };
        let wide = is_wide(self.inner());
        if wide {
            self.place_icon(&mut places, icon);
        }
        self.place_progress(&mut places);
        self.place_chart(&mut places, wide);
        if !wide {
            self.place_icon(&mut places, icon);
        }
        places
    }

    fn place_icon(&self, places: &mut Places, icon: Option<Size>) {
        let Some(icon) = icon.map(Rect::of) else { return };
        let (area, beside) = self.icon_area();
        let page = self.page;
        let centred = Rect {
            x: area.x + page.align.indent(area.width - icon.width),
            y: area.y + (area.height - icon.height) / 2,
            ..icon
        };
        let crowded = page.chart.is_some() || page.progress.is_some() || !page.draw.is_empty();
        // An icon as wide as the panel is a backdrop.
        let covers = beside && icon.width > area.width * 2 / 3;
        places.icon = Some(if covers || self.text.is_empty() && !(crowded && is_wide(self.inner())) {
            centred
        } else if beside {
            let gap = if icon.height >= 16 { self.gap().max(icon.height / 8) } else { 1 };
            (places.text, places.beside) = (places.text.right_of(area.x + icon.width + gap), true);
            Rect { x: area.x, ..centred }
        } else {
            places.text = places.text.below(area.y + icon.height + self.gap());
            Rect { y: area.y, ..centred }
        });
    }

    fn place_progress(&self, places: &mut Places) {
        let page = self.page;
        if page.progress.is_none() {
            return;
        }
        let area = places.text;
        let bare = page.text.is_none() && page.icon.is_none() && page.image.is_none() && page.draw.is_empty();
        if bare && page.chart.is_none() && self.text.is_empty() {
            let thickness = (area.height / 2).min(area.width / 6).max(1);
            places.progress =
                Some(Rect { y: area.y + (area.height - thickness) / 2, height: thickness, ..area });
            return;
        }
        let thickness = match area.height {
            _ if self.is_fine() => area.height / 14,
            16 if is_wide(self.inner()) => 2,
            ..20 => 1,
            height => (height / 15).max(2),
        };
        let bar = area.below(area.bottom() - thickness.max(1));
        (places.progress, places.text) = (Some(bar), area.above(bar.y - self.gap()));
    }

    fn place_chart(&self, places: &mut Places, wide: bool) {
        if self.page.chart.is_none() {
            return;
        }
        let area = places.text;
        let left = Rect { width: area.width / 2, ..area };
        let beside = || self.text.fit(left).map(|blocks| widest(&blocks));
        let room_for_icon = wide || self.page.icon.is_none() || area.height >= 24;
        let stacks = area.height >= TEXT_OVER_CHART && room_for_icon;
        if self.text.is_empty() && (wide || self.page.icon.is_none()) {
            places.chart = Some(area);
        } else if let Some(width) =
            beside().filter(|_| wide && (!stacks || area.width * 2 >= area.height * 7))
        {
            places.text = Rect { width: width + 2, ..area };
            places.chart = Some(area.right_of(places.text.right() + (area.height / 8).max(1)));
        } else if stacks {
            let share = if self.is_fine() { area.height * 2 / 5 } else { (area.height - self.gap()) / 2 };
            places.text = area.above(area.y + share);
            places.chart = Some(area.below(places.text.bottom() + self.gap().max(area.height / 14)));
        } else {
            places.chart_in_turn = true;
        }
    }

    /// Moves an icon and text that leave space towards each other, so that they read as one.
    pub fn gather(&self, places: &mut Places, blocks: &mut [PlacedText]) {
        let (page, area) = (self.page, places.text);
        let (Some(icon), false) = (&mut places.icon, blocks.is_empty()) else { return };
        if !page.draw.is_empty() || page.text_offset != 0 || page.icon_offset != 0 || places.chart_in_turn {
            return;
        }
        if !places.beside && icon.bottom() <= area.y {
            let top = blocks[0].area.y + (blocks[0].area.height - blocks[0].block.height()) / 2;
            let shift = (top - area.y) * 2 / 3;
            icon.y += shift;
            blocks.iter_mut().for_each(|placed| placed.area.y += shift / 2);
        } else if places.beside && page.align == Align::Center && icon.height > 8 {
            let shares_row = places.chart.is_some_and(|chart| chart.x > icon.x);
            if shares_row || places.progress.is_some_and(|bar| bar.x > icon.x) {
                return;
            }
            let width = widest(blocks);
            let air = (area.width - width).min(icon.height / 8);
            let shift = (area.width - width - air) / 2;
            icon.x += shift;
            for placed in blocks {
                placed.area = Rect { x: area.x + shift + air, width, ..placed.area };
            }
        }
    }
}

fn widest(blocks: &[PlacedText]) -> i32 {
    blocks.iter().map(|placed| placed.block.width()).max().unwrap_or(0)
}
