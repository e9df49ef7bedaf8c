//! Finds the arrangement and the type in which readings look best in a room, and draws them so.
//!
//! Every combination that fits gets a score. The scores say what gives way first: the size of the
//! icon and of the value, then the note, the unit, the icon and the label. The value is never left out.

use std::time::Duration;

use super::pen::Pen;
use super::reading::{Reading, UnitPlace, small_cap};
use super::writing::{NARROWEST_WINDOW, SMALLEST};
use crate::input::quoted;
use crate::render::page::shapes::Rect;
use crate::render::text::Align;

const LABEL_TURN: Duration = Duration::from_millis(1500);
const UNIT_PLACES: [UnitPlace; 4] =
    [UnitPlace::Beside, UnitPlace::Degree, UnitPlace::Below, UnitPlace::Nowhere];

#[derive(Clone, Copy, PartialEq)]
enum Shape {
    /// The icon, the value and the label, one above the other. Without an icon the label is on top.
    Stack,
    /// The icon beside the label, which is over the value.
    Beside,
    /// The icon and the label over the value.
    Header,
    /// The label over the icon and the value.
    Under,
    /// All on one line, with the value at the right.
    Line,
}

/// The most that any of the readings takes of one line.
#[derive(Clone, Copy, Default)]
struct Extent {
    width: i32,
    ascent: i32,
    descent: i32,
}

impl Extent {
    fn of(lines: impl Iterator<Item = (i32, i32, i32)>) -> Self {
        lines.fold(Self::default(), |most, (width, ascent, descent)| Self {
            width: most.width.max(width),
            ascent: most.ascent.max(ascent),
            descent: most.descent.max(descent),
        })
    }

    fn of_texts<'t>(pen: &Pen, texts: impl Iterator<Item = &'t String>, cap: i32) -> Self {
        let runs = texts.filter(|text| !text.is_empty()).map(|text| pen.run(text, cap));
        Self::of(runs.map(|run| (run.width, run.ascent, run.descent)))
    }

    fn height(self) -> i32 {
        self.ascent + self.descent
    }
}

/// Sizes are 0 for what is left out.
#[derive(Clone, Copy)]
pub struct Plan {
    shape: Shape,
    icon: i32,
    label_cap: i32,
    label: Extent,
    cap: i32,
    value: Extent,
    unit: UnitPlace,
    has_note: bool,
    /// The height of the small line under the value.
    footer: i32,
    /// How good it looks, to compare it with plans for other rooms.
    pub score: f32,
}

impl Plan {
    fn gap(&self) -> i32 {
        (self.cap / 7).max(1)
    }

    /// The icon and the gap after it.
    fn icon_width(&self) -> i32 {
        if self.icon == 0 { 0 } else { self.icon + self.icon / 8 }
    }

    /// The heights of its rows from the top, without gaps. A label's descenders hang into the gap.
    fn rows(&self) -> [i32; 4] {
        let (label, value) = (self.label.ascent, self.value.height());
        match self.shape {
            Shape::Stack if self.icon > 0 => [self.icon, value, self.footer, self.label.height()],
            Shape::Stack | Shape::Beside => [label, value, self.footer, 0],
            Shape::Header => [self.icon.max(self.label.height()), value, self.footer, 0],
            Shape::Under => [label, value.max(self.icon), self.footer, 0],
            Shape::Line => [0, value.max(self.icon).max(self.label.height()), 0, 0],
        }
    }

    fn row_gaps(&self) -> i32 {
        self.rows().iter().filter(|&&height| height > 0).count() as i32 - 1
    }

    fn least_gap(&self) -> i32 {
        self.gap().max(self.label.descent)
    }

    fn height(&self, gap: i32) -> i32 {
        self.rows().iter().sum::<i32>() + gap * self.row_gaps()
    }

    fn value_width(&self) -> i32 {
        self.value.width
            + if matches!(self.shape, Shape::Stack | Shape::Header) { 0 } else { self.icon_width() }
    }

    fn label_room(&self, width: i32) -> i32 {
        match self.shape {
            Shape::Stack | Shape::Under => width,
            Shape::Beside | Shape::Header => width - self.icon_width() - 1,
            Shape::Line => width - self.value_width() - 2,
        }
    }

    /// `None` if it does not fit or is out of proportion.
    fn rate(&self, width: i32, height: i32, is_one_of_several: bool) -> Option<f32> {
        let (has_icon, has_label) = (self.icon > 0, self.label_cap > 0);
        let suits = match self.shape {
            Shape::Stack => true,
            Shape::Beside => has_icon,
            Shape::Header => has_icon && has_label && self.icon <= self.label_cap * 5 / 2,
            Shape::Under => has_icon && has_label && self.icon <= self.cap * 8 / 5,
            Shape::Line => has_label && self.footer == 0 && self.icon <= (self.cap * 8 / 5).max(8),
        };
        let fits = self.value_width().max(self.icon) <= width
            && self.height(self.least_gap()).max(self.icon) <= height;
        let is_label_whole = self.label.width <= self.label_room(width);
        let is_label_modest = self.shape == Shape::Line || self.label_cap <= (self.cap / 2).max(SMALLEST);
        if !suits
            || !is_label_modest
            || !fits
            || has_label && !is_label_whole && self.label_room(width) < NARROWEST_WINDOW + 4
        {
            return None;
        }
        let growth = |size: i32, least: i32| (size as f32 / least as f32).ln();
        let label = match (has_label, is_label_whole) {
            (false, _) => 0.0,
            (true, true) => 11.0 + 4.0 * growth(self.label_cap, SMALLEST),
            (true, false) => 4.0,
        };
        // An icon that is much lower than the digits looks lost.
        let shortfall = growth(self.cap * 9 / 10, self.icon).clamp(0.0, 1.0);
        let icon = if has_icon { 9.0 + 4.0 * growth(self.icon, 8) - 5.0 * shortfall } else { 0.0 };
        let shape = match self.shape {
            Shape::Beside if width >= height * 3 / 2 => 0.4,
            Shape::Line if is_one_of_several => 0.5,
            Shape::Header => 0.3,
            Shape::Stack => 0.2,
            _ => 0.0,
        };
        Some(10.0 * growth(self.cap, SMALLEST) + f32::from(self.cap >= 10) * 2.0 + label + icon + shape)
    }

    /// The best for all of `readings`, which then look alike. `None` if not even a bare value fits.
    pub fn choose(pen: &Pen, readings: &[&Reading], width: i32, height: i32) -> Option<Self> {
        let any = |has: fn(&Reading) -> bool| readings.iter().any(|reading| has(reading));
        let labels: Vec<(i32, Extent)> =
            (pen.caps(height.min(15)).filter(|_| any(|reading| !reading.label.is_empty())))
                .map(|cap| (cap, Extent::of_texts(pen, readings.iter().map(|reading| &reading.label), cap)))
                .chain([(0, Extent::default())])
                .collect();
        let icons = if any(|reading| reading.icon.is_some()) { pen.icon_sides() } else { &[] };
        let mut best: Option<Self> = None;
        for (plan, bonus) in Self::values(pen, readings, width, height) {
            let icons = icons.iter().filter(|&&side| side <= (plan.cap * 7 / 3).max(8)).chain(&[0]);
            let labels = labels.iter().filter(|(cap, _)| *cap <= (plan.cap * 7 / 10).max(SMALLEST));
            for (&icon, &(label_cap, label)) in
                icons.flat_map(|icon| labels.clone().map(move |label| (icon, label)))
            {
                for shape in [Shape::Stack, Shape::Beside, Shape::Header, Shape::Under, Shape::Line] {
                    let plan = Self { shape, icon, label_cap, label, ..plan };
                    let Some(score) = plan.rate(width, height, readings.len() > 1) else { continue };
                    if best.is_none_or(|known| score + bonus > known.score) {
                        best = Some(Self { score: score + bonus, ..plan });
                    }
                }
            }
        }
        best
    }

    /// Each way of writing the value, its unit and its note that fits, and what it adds to the score.
    fn values(pen: &Pen, readings: &[&Reading], width: i32, height: i32) -> Vec<(Self, f32)> {
        let any = |has: fn(&Reading) -> bool| readings.iter().any(|reading| has(reading));
        let unit_score = |place| match place {
            UnitPlace::Nowhere => Some(0.0),
            _ if !any(|reading| !reading.unit.is_empty()) => None,
            UnitPlace::Beside => Some(9.5),
            UnitPlace::Degree => {
                any(|reading| reading.unit.starts_with('°') && reading.unit != "°").then_some(7.5)
            }
            UnitPlace::Below => {
                (!any(|reading| reading.unit.starts_with('°') || reading.unit == "%")).then_some(6.0)
            }
        };
        let mut plans = Vec::new();
        for is_brief in
            [false, true].into_iter().filter(|&brief| !brief || any(|reading| reading.brief_sample.is_some()))
        {
            let scrolls = is_brief && any(Reading::is_word);
            for cap in pen.caps(if scrolls { height.min(10) } else { height.min(width) }) {
                for (unit, score) in
                    UNIT_PLACES.into_iter().filter_map(|place| Some((place, unit_score(place)?)))
                {
                    let value = Extent::of(readings.iter().map(|reading| {
                        let whole = reading.row(pen, &reading.sample, "", cap, unit);
                        let brief = reading.brief_sample.as_ref().filter(|_| is_brief);
                        let brief = brief.map(|sample| reading.row(pen, sample, "", cap, unit).width());
                        (brief.unwrap_or(whole.width()), whole.ascent(), whole.descent())
                    }));
                    let units =
                        readings.iter().map(|reading| &reading.unit).filter(|_| unit == UnitPlace::Below);
                    let below = Extent::of_texts(pen, units, small_cap(cap));
                    if value.width > width || below.width > value.width {
                        continue;
                    }
                    let (shape, label) = (Shape::Stack, Extent::default());
                    let plan = Self {
                        shape,
                        icon: 0,
                        label_cap: 0,
                        label,
                        cap,
                        value,
                        unit,
                        has_note: false,
                        footer: below.height(),
                        score: 0.0,
                    };
                    let score = score - if scrolls { 14.0 } else { f32::from(is_brief) * 9.0 };
                    plans.push((plan, score));
                    let note = Extent::of_texts(
                        pen,
                        readings.iter().flat_map(|reading| &reading.notes),
                        note_cap(cap),
                    );
                    if note.width > 0 {
                        // A note changes, so it has room for a descender whether it has one now or not.
                        let footer = plan.footer.max(note.height()).max(note.ascent + (cap >= 15) as i32 * 2);
                        plans.push((Self { has_note: true, footer, ..plan }, score + 9.0));
                    }
                }
            }
        }
        plans
    }
}

fn note_cap(cap: i32) -> i32 {
    small_cap(cap * 3 / 4).max(small_cap(cap).min(7))
}

/// Draws a reading in the arrangement that suits it alone.
pub fn draw(pen: &mut Pen, reading: &Reading, area: Rect) {
    draw_as(pen, reading, Plan::choose(pen, &[reading], area.width, area.height), area);
}

pub fn draw_as(pen: &mut Pen, reading: &Reading, plan: Option<Plan>, area: Rect) {
    let side = plan.map_or(0, |plan| plan.icon);
    let figure = reading.icon.as_ref().filter(|_| side > 0).map(|icon| pen.figure(icon, side));
    if let Some(None) = figure {
        return draw(pen, &Reading { icon: None, ..reading.clone() }, area);
    }
    let has_label = plan.is_some_and(|plan| plan.label_cap > 0);
    // Bare numbers that follow each other say nothing, so each is announced.
    let is_announced = pen.in_turns && !has_label && figure.is_none() && !reading.label.is_empty();
    warn_of_losses(pen, reading, plan, is_announced);
    pen.take_turns([true, false].into_iter().filter(|&label| is_announced || !label), |pen, is_label| {
        match plan {
            _ if is_label => {
                pen.line(&reading.label, SMALLEST, area, Align::Center, pen.label_color);
                pen.hold(LABEL_TURN);
            }
            Some(plan) => {
                if let (Some(place), Some(Some(figure))) =
                    (draw_planned(pen, reading, plan, area), figure.clone())
                {
                    pen.place(figure, place, reading.color);
                }
            }
            None => {
                let baseline = area.y + (area.height + SMALLEST) / 2;
                reading.write(pen, area, baseline, SMALLEST, UnitPlace::Nowhere, pen.page.align);
            }
        }
    });
}

fn warn_of_losses(pen: &Pen, reading: &Reading, plan: Option<Plan>, is_announced: bool) {
    let lacks = |has: fn(&Plan) -> bool| !plan.as_ref().is_some_and(has);
    if !reading.label.is_empty() && lacks(|plan| plan.label_cap > 0) && !is_announced {
        pen.leave_out(format!("the label {}", quoted(&reading.label)));
    }
    if reading.icon.is_some() && lacks(|plan| plan.icon > 0) {
        pen.leave_out("an icon".into());
    }
    let is_degree_alone =
        reading.unit.starts_with('°') && reading.unit != "°" && lacks(|plan| plan.unit != UnitPlace::Degree);
    if !reading.unit.is_empty() && lacks(|plan| plan.unit != UnitPlace::Nowhere) || is_degree_alone {
        pen.leave_out(format!(
            "the unit {}",
            quoted(reading.unit.strip_prefix('°').filter(|_| is_degree_alone).unwrap_or(&reading.unit))
        ));
    }
    if let Some(note) = reading.notes.first().filter(|_| lacks(|plan| plan.has_note)) {
        pen.leave_out(quoted(&note.replace('\u{a0}', " ")));
    }
}

/// Writes the texts, and returns the icon's place.
fn draw_planned(pen: &mut Pen, reading: &Reading, plan: Plan, area: Rect) -> Option<Rect> {
    let (align, least_gap) = (pen.page.align, plan.least_gap());
    let spare = area.height - plan.height(least_gap);
    let gap = least_gap + (spare / (plan.row_gaps() + 2)).min(plan.cap / 8 + 1);
    let (height, whole_height) = (plan.height(gap), plan.height(gap).max(plan.icon));
    let top = area.y + pen.page.valign.indent(area.height - whole_height);
    let mut y = top + (whole_height - height + 1) / 2;
    let [first, second, footer, last] = plan.rows().map(|height| {
        let row = Rect { y, height, ..area };
        y += if height > 0 { height + gap } else { 0 };
        row
    });
    // The icon, and the room to its right, for something of `width` that is aligned together with it.
    let beside = |row: Rect, width: i32| {
        let air = (area.width - plan.icon_width() - width).clamp(0, (plan.icon / 16 + 1).min(plan.icon));
        let x = area.x + align.indent(area.width - plan.icon_width() - air - width);
        (Rect { x, width: plan.icon, ..row }.centred(plan.icon, plan.icon), x + plan.icon_width() + air)
    };
    let with_descenders = |row: Rect| Rect { height: plan.label.height(), ..row };
    let ((icon, label, value, footer), (label_align, value_align)) = match plan.shape {
        Shape::Stack if plan.icon > 0 => {
            let icon = Rect { x: area.x + align.indent(area.width - plan.icon), width: plan.icon, ..first };
            ((icon, last, second, footer), (align, align))
        }
        Shape::Stack => ((first, with_descenders(first), second, footer), (align, align)),
        Shape::Beside => {
            let (icon, x) =
                beside(Rect { y: top, height: whole_height, ..area }, plan.value.width.max(plan.label.width));
            (
                (icon, with_descenders(first).right_of(x), second.right_of(x), footer.right_of(x)),
                (Align::Left, Align::Left),
            )
        }
        Shape::Header => {
            let (icon, x) = beside(first, plan.label.width);
            ((icon, first.right_of(x), second, footer), (Align::Left, align))
        }
        Shape::Under => {
            let (icon, x) = beside(second, plan.value.width);
            ((icon, with_descenders(first), second.right_of(x), footer.right_of(x)), (align, Align::Left))
        }
        Shape::Line => {
            let width =
                (plan.label.width + plan.value.width + 2 * plan.cap).min(area.width - plan.icon_width());
            let (icon, x) = beside(second, width.min(plan.label.width + plan.value.width + 2).max(width - 1));
            let row = second.right_of(x).left_of((x + width).min(area.right()));
            let label = row.left_of((x + plan.label.width).min(row.right() - plan.value.width - 2));
            ((icon, label, row.right_of(label.right() + 2), footer), (Align::Left, Align::Right))
        }
    };
    if plan.label_cap > 0 && !reading.label.is_empty() {
        // Labels side by side share a baseline, whatever their own letters.
        let lowered = plan.label.ascent - pen.run(&reading.label, plan.label_cap).ascent;
        let label = if label.height == plan.label.height() { label.below(label.y + lowered) } else { label };
        pen.line(&reading.label, plan.label_cap, label, label_align, pen.label_color);
    }
    let baseline = value.y
        + ((value.height - plan.value.ascent) / 2).min(value.height - plan.value.height())
        + plan.value.ascent;
    reading.write(pen, value, baseline, plan.cap, plan.unit, value_align);
    write_footer(pen, reading, plan, footer, value_align);
    (plan.icon > 0).then_some(icon)
}

fn write_footer(pen: &mut Pen, reading: &Reading, plan: Plan, area: Rect, align: Align) {
    let unit = if plan.unit == UnitPlace::Below { reading.unit.as_str() } else { "" };
    let notes =
        reading.notes.iter().filter(|_| plan.has_note).map(|note| format!("{unit} {note}").trim().to_owned());
    let texts: Vec<String> = notes.collect();
    let fits =
        |cap: i32| Some((texts.iter().find(|text| pen.run(text, cap).width <= area.width)?.as_str(), cap));
    let briefest = texts.last().map_or((unit, small_cap(plan.cap)), |text| (text, SMALLEST));
    let (text, cap) = pen.caps(note_cap(plan.cap)).find_map(fits).unwrap_or(briefest);
    if !text.is_empty() {
        pen.line(
            text,
            cap,
            Rect { height: pen.run(text, cap).height().min(area.height), ..area },
            align,
            pen.label_color,
        );
    }
}
