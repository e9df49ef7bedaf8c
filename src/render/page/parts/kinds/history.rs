//! A value with a chart of how it came about, and the chart's range.

use super::{Extent, Kind, value};
use crate::render::Rgb;
use crate::render::page::parts::arrangement;
use crate::render::page::parts::pen::Pen;
use crate::render::page::parts::reading::Reading;
use crate::render::page::parts::writing::SMALLEST;
use crate::render::page::shapes::Rect;
use crate::render::text::Number;

const USUAL_COLOR: Rgb = Rgb([40, 170, 255]);

pub const KIND: Kind = Kind {
    key: "chart",
    is_asked_for: |page| page.chart.is_some() && (value::KIND.is_asked_for)(page),
    sizes: |_| SIZES.into(),
    draw: |pen, area| {
        let reading = value::reading(pen);
        draw_with_graphic(pen, &reading, area, &|pen, area| draw_chart(pen, &reading, area));
    },
};

/// For a value beside a graphic, and over it.
pub const SIZES: [Extent; 2] = [(56, 14), (30, 26)];

/// The graphic goes beside the reading or under it, or else takes turns with it.
pub fn draw_with_graphic(pen: &mut Pen, reading: &Reading, area: Rect, graphic: &dyn Fn(&mut Pen, Rect)) {
    let (own, rest) = if area.height >= 22 && area.width < area.height * 5 / 2 {
        let own = area
            .above(area.y + (area.height * 4 / 9).max(area.height / 2 + 1).min(17.max(area.height * 4 / 9)));
        (own, area.below(own.bottom() + 1 + area.height / 24))
    } else if area.width >= 42 {
        let own = area.left_of(
            area.x + (area.width * 15 / 32).max(area.width * 5 / 9).min(34.max(area.width * 15 / 32)),
        );
        (own, area.right_of(own.right() + 1 + area.width / 48))
    } else {
        return pen.take_turns([true, false], |pen, is_first| match is_first {
            true => arrangement::draw(pen, reading, area),
            false => graphic(pen, area),
        });
    };
    arrangement::draw(pen, reading, own);
    graphic(pen, rest);
}

fn draw_chart(pen: &mut Pen, reading: &Reading, mut area: Rect) {
    let Some(mut chart) = pen.page.chart.clone().map(|chart| chart.0) else { return };
    let is_colored = pen.page.color.is_some() || pen.page.thresholds.is_some() && reading.value().is_some();
    chart.color = chart.color.or(Some(if is_colored { reading.color } else { USUAL_COLOR }));
    let known = || chart.values.iter().flatten().copied();
    if let Some(range) = known().reduce(f32::max).zip(known().reduce(f32::min))
        && range.0 > range.1
    {
        area = write_range(pen, range.into(), area);
    }
    let palette = pen.palette;
    pen.graphic(area, move |frame, area| chart.paint(frame, area, palette));
}

/// Writes the highest and the lowest value at the right where they fit, and returns the room that is left.
fn write_range(pen: &mut Pen, ends: [f32; 2], area: Rect) -> Rect {
    let (mark, spread) = (pen.translator.decimal_mark(), ends[0] - ends[1]);
    let decimals =
        pen.page.decimals.map_or(usize::from(spread < 10.0) + usize::from(spread < 0.5), usize::from);
    let runs = ends.map(|end| {
        let spellings = Number { value: end.into(), decimals: decimals.min(2), mark }.spellings().into_iter();
        spellings
            .map(|spelling| pen.run(&(spelling.digits + spelling.multiplier), SMALLEST))
            .find(|run| run.width <= area.width * 2 / 5)
    });
    let [Some(highest), Some(lowest)] = runs else { return area };
    if area.height < highest.height() + lowest.height() + 1 || ends.iter().any(|end| end.abs() >= 1e15) {
        return area;
    }
    pen.put(&highest, area.right() - highest.width, area.y + highest.ascent, pen.label_color);
    pen.put(&lowest, area.right() - lowest.width, area.bottom() - lowest.descent, pen.label_color);
    area.left_of(area.right() - highest.width.max(lowest.width) - 1 - area.width / 40)
}
