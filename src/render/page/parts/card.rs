//! Two texts, one small and one large, with an icon or a coloured stripe.

use super::pen::Pen;
use super::writing::SMALLEST;
use crate::render::Rgb;
use crate::render::page::IconSource;
use crate::render::page::shapes::Rect;
use crate::render::text::Align;

pub struct Card<'a> {
    pub icon: Option<IconSource>,
    /// Of the small text and the stripe.
    pub color: Rgb,
    pub small: &'a str,
    pub large: &'a str,
    pub small_is_first: bool,
    /// A card among others keeps the type that they all have.
    pub is_alone: bool,
}

impl Card<'_> {
    pub fn draw(&self, pen: &mut Pen, area: Rect) {
        let is_tall = self.is_alone && area.width * 2 < area.height * 3 && area.height >= 24;
        let most = if is_tall {
            (area.height - 14).min(area.height * 5 / 9)
        } else {
            area.height.min((area.width / 4).max(8))
        };
        let side =
            pen.icon_sides().iter().copied().find(|&side| side <= most && (is_tall || area.width >= 28));
        if self.icon.is_some() && side.is_none() {
            pen.leave_out("an icon".into());
        }
        let figure =
            self.icon.as_ref().zip(side).and_then(|(icon, side)| Some((pen.figure(icon, side)?, side)));
        match figure {
            Some((figure, side)) if is_tall => {
                pen.place(figure, Rect { height: side, ..area }, self.color);
                self.draw_texts(pen, area.below(area.y + side + 1 + side / 24), true);
            }
            Some((figure, side)) => {
                pen.place(figure, Rect { width: side, ..area }, self.color);
                self.draw_texts(pen, area.right_of(area.x + side + 1 + side / 12), false);
            }
            None if !self.is_alone && area.width >= 40 => {
                let thickness = 1 + i32::from(area.width >= 96);
                pen.fill(Rect { width: thickness, ..area }.inset(0, area.height / 16), self.color);
                self.draw_texts(pen, area.right_of(area.x + thickness * 2 + 1), false);
            }
            None => self.draw_texts(pen, area, self.is_alone),
        }
    }

    /// On two lines or more, and else on one.
    pub fn draw_texts(&self, pen: &mut Pen, area: Rect, is_centred: bool) {
        let (align, ink) = (if is_centred { Align::Center } else { Align::Left }, pen.palette.ink);
        let is_roomy = area.height >= 24
            && if self.is_alone { pen.run(self.small, 7).width <= area.width } else { area.width >= 72 };
        let small_cap = if is_roomy { 7 } else { SMALLEST };
        let small = pen.run(self.small, small_cap);
        let least = pen.run(self.large, SMALLEST).height();
        let small_height = if self.small.is_empty() { 0 } else { (small.ascent + 1).max(small.height()) };
        if small_height + least > area.height {
            let both = if self.small_is_first {
                format!("{} {}", self.small, self.large)
            } else {
                format!("{} - {}", self.large, self.small)
            };
            return pen.line(both.trim_matches([' ', '-']), 7, area, align, ink);
        }
        let gap = if self.small.is_empty() {
            0
        } else {
            ((area.height - small_height - least) / 4).min(1 + area.height / 24)
        };
        let room = area.height - small_height - gap;
        // Among other cards, all have the size at which a usual summary fits.
        let largest = if self.is_alone { 15 } else { (area.width / 5).min(room - 2).min(10) };
        let wrapped = pen.wrapped(self.large, largest, area.width, room);
        let scroll_cap =
            pen.caps(largest.min(room - 1).min(area.width / 6).min(10)).next().unwrap_or(SMALLEST);
        let large_height =
            wrapped.as_ref().map_or(pen.run(self.large, scroll_cap).height().min(room), |run| run.height());

        let top = area.y + (room - large_height + 1) / 2;
        let (small_y, large_y) = if self.small_is_first {
            (top, top + small_height + gap)
        } else {
            (top + large_height + gap + small_height - small.height(), top)
        };
        if !self.small.is_empty() {
            pen.line(
                self.small,
                small_cap,
                Rect { y: small_y, height: small.height(), ..area },
                align,
                self.color,
            );
        }
        let place = Rect { y: large_y, height: large_height, ..area };
        match wrapped {
            Some(run) => pen.put_wrapped(&run, place, align, ink),
            None => pen.line(self.large, scroll_cap, place, align, ink),
        }
    }
}
