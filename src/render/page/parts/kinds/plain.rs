//! A part that is only an icon, a text, a picture or a drawing. It is drawn as a page of its own.

use std::sync::Arc;

use super::{Extent, Kind};
use crate::render::page::parts::pen::Pen;
use crate::render::page::parts::screen::{Item, Mark, Track};
use crate::render::page::parts::writing::SMALLEST;
use crate::render::page::shapes::Rect;
use crate::render::page::timeline::Cycle;
use crate::render::page::{Page, Sources, render_from};
use crate::render::{Canvas, Picture, Rendered};

pub const KIND: Kind = Kind { key: "text", is_asked_for: |_| true, sizes, draw };

fn sizes(pen: &Pen) -> Vec<Extent> {
    let page = pen.page;
    let text = pen.run(&page.plain_text(), SMALLEST).width.min(40);
    if page.image.is_some() || page.chart.is_some() || !page.draw.is_empty() {
        return vec![(16 + text, 14)];
    }
    let bar = if page.progress.is_some() { 2 } else { 0 };
    if page.icon.is_some() {
        vec![(9 + text, 8 + bar), (text.max(8), 16 + bar)]
    } else {
        vec![(text.max(8), 6 + bar)]
    }
}

fn draw(pen: &mut Pen, area: Rect) {
    let area = area.scaled(pen.shared.zoom);
    let (paper, canvas) = (pen.palette.paper, Canvas { size: area.size(), panel: pen.palette.panel });
    let (color, language) = (Some(pen.palette.ink), pen.translator.0.clone());
    let background = pen.page.background.or(Some(paper).filter(|paper| paper.0 != [0; 3]));
    let page = Page { color, background, language, ..pen.page.clone() };
    let Rendered { picture, warnings, stale_after } =
        match render_from(&page, canvas, Sources { now: &pen.now, ..pen.shared.sources }) {
            Ok(rendered) => rendered,
            Err(error) => return pen.warn(format!("a part is left out: {error}")),
        };
    warnings.into_iter().for_each(|warning| pen.warn(warning));
    stale_after.into_iter().for_each(|delay| pen.redraw_in(delay));

    let delays = (0..picture.frame_count()).map(|index| picture.delay(index));
    let (track, cycle) = if picture.scrolls() {
        let stills = picture.stills().unwrap_or_else(|| Picture::still(picture.frame(0)));
        let stills = stills.frames().map(|(frame, _)| Mark::Picture(Picture::still(frame), None, paper));
        (Some(Arc::new(Track::new(delays, 0, stills.collect()))), None)
    } else {
        (None, Cycle::of(delays))
    };
    pen.add(Item { area, mark: Mark::Picture(picture, cycle, paper), track });
}
