//! Pages that hold pages: in rows, in columns, or in whatever rows and turns suit the room.

use std::ops::Range;

use super::{Extent, Kind, is_plain_value, value};
use crate::render::media::Fit;
use crate::render::page::Page;
use crate::render::page::parts::arrangement::{self, Plan};
use crate::render::page::parts::flex::{self, Direction, Share};
use crate::render::page::parts::pen::Pen;
use crate::render::page::parts::reading::Reading;
use crate::render::page::parts::writing::SMALLEST;
use crate::render::page::shapes::{self, Rect};
use crate::render::text::Align;

const MOST_IN_A_ROW: usize = 8;
/// By how much parts are enlarged from their smallest sizes, in quarters, the largest first.
const ENLARGEMENTS: [i32; 10] = [24, 16, 12, 10, 9, 8, 7, 6, 5, 4];
/// A fixed column or row is never smaller; parts take turns instead.
const SMALLEST_CELL: Extent = (12, 6);

pub const PARTS: Kind = Kind {
    key: "parts",
    is_asked_for: |page| !page.parts.is_empty(),
    sizes: |pen| sizes_of_parts(pen, &pen.page.parts),
    draw: |pen, area| draw_parts(pen, &pen.page.parts, area),
};

pub const ROWS: Kind = Kind {
    key: "rows",
    is_asked_for: |page| !page.rows.is_empty(),
    sizes: |pen| lined_up(&sizes_of_each(pen, &pen.page.rows), Direction::Down).into(),
    draw: |pen, area| draw_fixed(pen, &pen.page.rows, Direction::Down, area),
};

pub const COLUMNS: Kind = Kind {
    key: "columns",
    is_asked_for: |page| !page.columns.is_empty(),
    sizes: |pen| lined_up(&sizes_of_each(pen, &pen.page.columns), Direction::Across).into(),
    draw: |pen, area| draw_fixed(pen, &pen.page.columns, Direction::Across, area),
};

/// A part's index and its place.
type Cell = (usize, Rect);

fn weight(page: &Page) -> f32 {
    page.weight.unwrap_or(1.0).clamp(0.01, 100.0)
}

/// Plain values all get the sizes of the most demanding one, so that they come out alike.
fn sizes_of_each(pen: &Pen, pages: &[Page]) -> Vec<Vec<Extent>> {
    let mut sizes: Vec<Vec<Extent>> = pages.iter().map(|page| super::sizes(&pen.for_part(page))).collect();
    let values = || (0..pages.len()).filter(|&index| is_plain_value(&pages[index]));
    let larger =
        |a: Vec<Extent>, b: Vec<Extent>| a.iter().zip(b).map(|(a, b)| (a.0.max(b.0), a.1.max(b.1))).collect();
    if let Some(common) = values().map(|index| sizes[index].clone()).reduce(larger) {
        values().for_each(|index| sizes[index] = common.clone());
    }
    sizes
}

/// The room for all parts in one direction: each at its lowest, and each at its narrowest.
fn lined_up(sizes: &[Vec<Extent>], direction: Direction) -> [Extent; 2] {
    let orders: [fn(&Extent) -> Extent; 2] = [|size| (size.1, size.0), |size| *size];
    orders.map(|order| {
        let chosen = sizes.iter().filter_map(|sizes| sizes.iter().copied().min_by_key(order));
        let both = |a: Extent, b: Extent| match direction {
            Direction::Across => (a.0 + 2 + b.0, a.1.max(b.1)),
            Direction::Down => (a.0.max(b.0), a.1 + 1 + b.1),
        };
        chosen.reduce(both).unwrap_or(SMALLEST_CELL)
    })
}

pub fn sizes_of_parts(pen: &Pen, pages: &[Page]) -> Vec<Extent> {
    let sizes = sizes_of_each(pen, pages);
    let pairs: Vec<Vec<Extent>> =
        sizes.chunks(2).map(|pair| lined_up(pair, Direction::Across).into()).collect();
    [
        lined_up(&sizes, Direction::Down),
        lined_up(&sizes, Direction::Across),
        lined_up(&pairs, Direction::Down),
    ]
    .concat()
}

/// Between columns, and between rows.
fn gaps(pen: &Pen, area: Rect) -> Extent {
    let down = (area.width.min(area.height) / 20).clamp(1, 4);
    pen.page.gap.map_or((down.max(2), down), |gap| {
        let gap = (i32::from(gap) + pen.shared.zoom - 1) / pen.shared.zoom;
        // Smooth type needs a gap for its overshoot.
        (gap, gap.max(pen.is_fine().into()))
    })
}

/// Writes the group's label over it where there is room, and returns the rest.
pub fn below_heading(pen: &mut Pen, area: Rect, least_rest: i32) -> Rect {
    let Some(label) = pen.page.label.as_deref().map(str::trim).filter(|label| !label.is_empty()) else {
        return area;
    };
    let cap = pen
        .caps((area.height / 8).min(10))
        .find(|&cap| pen.run(label, cap).width <= area.width)
        .unwrap_or(SMALLEST);
    let run = pen.run(label, cap);
    let rest = area.below(area.y + (run.ascent + 1 + area.height / 24).max(run.height()));
    if rest.height < least_rest {
        pen.leave_out(format!("the label {}", crate::input::quoted(label)));
        return area;
    }
    let align =
        if pen.page.list.is_some() && pen.page.align == Align::Center { Align::Left } else { pen.page.align };
    pen.line(label, cap, Rect { height: run.height(), ..area }, align, pen.label_color);
    rest
}

fn draw_fixed(pen: &mut Pen, pages: &[Page], direction: Direction, area: Rect) {
    let area = below_heading(pen, area, 16);
    let (across, down) = gaps(pen, area);
    let (length, mut gap, least) = match direction {
        Direction::Across => (area.width, across, SMALLEST_CELL.0),
        Direction::Down => (area.height, down, SMALLEST_CELL.1),
    };
    // Icons of 8 pixels are worth more than the gap between them.
    if pen.page.gap.is_none() && !pen.is_fine() && length / pages.len() as i32 == 8 {
        gap = 0;
    }
    let most = ((length + gap) / (least + gap)).max(1) as usize;
    let each = pages.len().div_ceil(pages.len().div_ceil(most));
    let turn = |(turn, pages): (usize, &[Page])| {
        let shares: Vec<Share> =
            pages.iter().map(|page| Share { weight: weight(page), least: least.min(length) }).collect();
        (turn * each..).zip(flex::divide(area, direction, gap, &shares)).collect()
    };
    draw_turns(pen, pages, pages.chunks(each).enumerate().map(turn).collect());
}

/// Breaks parts into rows so that together they are as low as can be.
struct Packer<'a> {
    pages: &'a [Page],
    sizes: Vec<Vec<Extent>>,
    area: Rect,
    gaps: Extent,
}

/// Some parts side by side, and the height that they need.
type Row = (Range<usize>, i32);

impl Packer<'_> {
    /// `quarters` is the enlargement.
    fn height(&self, row: Range<usize>, quarters: i32) -> Option<i32> {
        let total: f32 = self.pages[row.clone()].iter().map(weight).sum();
        let room = (self.area.width - self.gaps.0 * (row.len() as i32 - 1)) as f32;
        let height = |index: usize| {
            let width = (room * weight(&self.pages[index]) / total) as i32;
            let fitting = self.sizes[index].iter().filter(|size| size.0 * quarters / 4 <= width);
            fitting.map(|size| size.1 * quarters / 4).min()
        };
        row.map(height).try_fold(0, |tallest, height| Some(height?.max(tallest)))
    }

    /// The rows for as many of `parts` as fit, from their start.
    fn rows(&self, parts: Range<usize>, quarters: i32) -> Vec<Row> {
        // For each count of parts: their least height, and the last row in it.
        let mut best: Vec<Option<(i32, Row)>> = vec![Some((-self.gaps.1, (0..0, 0)))];
        for end in parts.start + 1..=parts.end {
            let starts = end.saturating_sub(MOST_IN_A_ROW).max(parts.start)..end;
            let options = starts.rev().filter_map(|start| {
                let (above, height) =
                    (best[start - parts.start].as_ref()?.0, self.height(start..end, quarters)?);
                Some((above + self.gaps.1 + height, (start..end, height)))
            });
            match options.filter(|option| option.0 <= self.area.height).min_by_key(|option| option.0) {
                Some(option) => best.push(Some(option)),
                None => break,
            }
        }
        let (mut rows, mut end) = (Vec::new(), parts.start + best.len() - 1);
        while let Some((_, row)) = best[end - parts.start].clone().filter(|_| end > parts.start) {
            end = row.0.start;
            rows.insert(0, row);
        }
        rows
    }

    /// Divides the parts into turns of at most `most`. A part that fits nowhere has a turn to itself.
    fn turns(&self, most: usize) -> Vec<Range<usize>> {
        let (mut turns, mut start) = (Vec::new(), 0);
        while start < self.pages.len() {
            let rows = self.rows(start..(start + most).min(self.pages.len()), 4);
            let end = rows.last().map_or(start + 1, |row| row.0.end);
            turns.push(start..end);
            start = end;
        }
        turns
    }

    /// Values of one weight stand in the grid in which they look best.
    fn grid(&self, pen: &Pen, parts: Range<usize>) -> Option<Vec<Cell>> {
        let pages = &self.pages[parts.clone()];
        if !pages.iter().all(|page| is_plain_value(page) && page.weight.is_none()) {
            return None;
        }
        let readings: Vec<Reading> = pages.iter().map(|page| value::reading(&pen.for_part(page))).collect();
        let (readings, count) = (readings.iter().collect::<Vec<_>>(), pages.len());
        let share = |length: i32, gap: i32, count: usize| (length + gap) / count as i32 - gap;
        let rated = |columns: usize| {
            let rows = count.div_ceil(columns);
            let (width, height) =
                (share(self.area.width, self.gaps.0, columns), share(self.area.height, self.gaps.1, rows));
            let empty = rows * columns - count;
            Some((Plan::choose(pen, &readings, width, height)?.score - 2.0 * empty as f32, columns))
        };
        let narrowest = (1..=count.min(2 * MOST_IN_A_ROW))
            .filter(|&columns| count.div_ceil(count.div_ceil(columns)) == columns);
        let (_, columns) = narrowest.filter_map(rated).max_by(|a, b| a.0.total_cmp(&b.0))?;
        let strips = flex::evenly(self.area, Direction::Down, self.gaps.1, count.div_ceil(columns));
        let cells =
            strips.into_iter().flat_map(|strip| flex::evenly(strip, Direction::Across, self.gaps.0, columns));
        Some(parts.zip(cells).collect())
    }

    fn cells(&self, parts: Range<usize>) -> Vec<Cell> {
        let is_whole = |rows: &Vec<Row>| rows.last().is_some_and(|row| row.0.end == parts.end);
        let rows = ENLARGEMENTS.into_iter().map(|quarters| self.rows(parts.clone(), quarters)).find(is_whole);
        let Some(rows) = rows else { return vec![(parts.start, self.area)] };
        let share = |(row, height): &Row| {
            let heaviest = self.pages[row.clone()].iter().map(weight).fold(0.0, f32::max);
            Share { weight: *height as f32 * heaviest, least: self.height(row.clone(), 4).unwrap_or(0) }
        };
        let strips = flex::divide(
            self.area,
            Direction::Down,
            self.gaps.1,
            &rows.iter().map(share).collect::<Vec<_>>(),
        );
        let cells = |((row, _), strip): (Row, Rect)| {
            let shares: Vec<Share> =
                self.pages[row.clone()].iter().map(|page| Share { weight: weight(page), least: 0 }).collect();
            row.zip(flex::divide(strip, Direction::Across, self.gaps.0, &shares))
        };
        rows.into_iter().zip(strips).flat_map(cells).collect()
    }
}

pub fn draw_parts(pen: &mut Pen, pages: &[Page], area: Rect) {
    let area = below_heading(pen, area, 24);
    let mut packer = Packer { pages, sizes: sizes_of_each(pen, pages), area, gaps: gaps(pen, area) };
    let mut turns = packer.turns(pages.len());
    // Narrower gaps are better than another turn.
    for gap in (i32::from(pen.is_fine())..packer.gaps.1).rev().filter(|_| pen.page.gap.is_none()) {
        let before = std::mem::replace(&mut packer.gaps, (2, gap));
        match packer.turns(pages.len()) {
            fewer if fewer.len() < turns.len() => turns = fewer,
            _ => packer.gaps = before,
        }
    }
    let even = packer.turns(pages.len().div_ceil(turns.len().max(1)));
    let turns = if even.len() == turns.len() { even } else { turns };
    let turns = turns
        .into_iter()
        .map(|parts| packer.grid(pen, parts.clone()).unwrap_or_else(|| packer.cells(parts)))
        .collect();
    draw_turns(pen, pages, turns);
}

fn draw_turns(pen: &mut Pen, pages: &[Page], turns: Vec<Vec<Cell>>) {
    let values = plans(pen, pages, turns.iter().flatten());
    let in_turns = pen.in_turns || turns.len() > 1;
    pen.take_turns(turns, |pen, cells| {
        for (index, cell) in cells {
            let (page, mut part) = (&pages[index], pen.for_part(&pages[index]));
            part.bounds = cell;
            part.in_turns = in_turns;
            if cell.area() == 0 {
                part.leave_out("a part".into());
                continue;
            }
            draw_ground(&mut part, cell);
            match &values[index] {
                Some((reading, plan)) => arrangement::draw_as(&mut part, reading, *plan, inside(page, cell)),
                None if super::is_needed(page) => super::draw(&mut part, inside(page, cell)),
                None => super::draw(&mut part, cell),
            }
            pen.merge(part.finish());
        }
    });
}

/// Plain values in cells of about one size share a plan.
fn plans<'c>(
    pen: &Pen,
    pages: &[Page],
    cells: impl Iterator<Item = &'c Cell>,
) -> Vec<Option<(Reading, Option<Plan>)>> {
    let mut classes: Vec<(Rect, Vec<(usize, Reading)>)> = Vec::new();
    for &(index, cell) in
        cells.filter(|(index, _)| is_plain_value(&pages[*index]) && !pages[*index].has_fixed_layout())
    {
        let (room, member) =
            (inside(&pages[index], cell), (index, value::reading(&pen.for_part(&pages[index]))));
        match classes
            .iter_mut()
            .find(|(size, _)| (size.width - room.width).abs() <= 1 && (size.height - room.height).abs() <= 1)
        {
            Some((size, members)) => {
                *size = Rect::new(0, 0, size.width.min(room.width), size.height.min(room.height));
                members.push(member);
            }
            None => classes.push((room, vec![member])),
        }
    }
    let mut plans = vec![None; pages.len()];
    for (size, members) in classes {
        let readings: Vec<&Reading> = members.iter().map(|(_, reading)| reading).collect();
        let plan = Plan::choose(pen, &readings, size.width, size.height);
        members.into_iter().for_each(|(index, reading)| plans[index] = Some((reading, plan)));
    }
    plans
}

/// The cell without the margin that a coloured ground or a border needs.
fn inside(page: &Page, cell: Rect) -> Rect {
    let margin = i32::from(page.border_color.is_some())
        + i32::from(page.background.is_some() || page.border_color.is_some());
    let margin = margin.min(cell.width.min(cell.height) / 10);
    cell.inset(margin, margin)
}

fn draw_ground(pen: &mut Pen, cell: Rect) {
    let page = pen.page;
    if page.background.is_some() {
        pen.fill(cell, pen.palette.paper);
    }
    // A plain part draws its own border.
    if let Some(color) = page.border_color.filter(|_| super::is_needed(page) || page.tells_time()) {
        let (color, thickness) = (pen.shown(color), (pen.shared.zoom + 1) / 2);
        pen.graphic(cell, move |frame, area| shapes::outline(frame, area, thickness, color));
    }
    let has_backdrop = page.image.is_some() && page.fit != Fit::Contain && page.playing.is_none();
    if super::is_needed(page)
        && (has_backdrop || page.effect.is_some() || page.overlay.is_some() || !page.draw.is_empty())
    {
        pen.warn(
            "effect, overlay, draw and a covering image are left out of a value's part; put them on the page"
                .into(),
        );
    }
}
