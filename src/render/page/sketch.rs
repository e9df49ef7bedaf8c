//! A page's `draw` list, with its fonts, pictures and codes made ready.

use std::collections::HashMap;

use qrcodegen::QrCodeEcc;

use super::drawing::{
    Bitmap, Circle, Drawing, Label, Line, Pixel, PlacedIcon, PlacedImage, QrCode, Rectangle,
};
use super::figure::Figure;
use super::limits;
use super::paint::Palette;
use super::shapes::{self, Rect};
use super::timeline::{Cycle, Moment};
use crate::render::icons::Large;
use crate::render::text::{self, Align, Block, Face, Typesetter};
use crate::render::{Assets, Canvas, Frame, Panel, RenderError, Rgb, Size};

#[derive(Default)]
pub struct Sketch(Vec<(Mark, Rgb)>);

enum Mark {
    Fill(Rect),
    Outline(Rect),
    Line((i32, i32), (i32, i32)),
    Circle {
        centre: (i32, i32),
        radius: i32,
        filled: bool,
    },
    Text {
        block: Block,
        left: i32,
        baseline: i32,
    },
    Figure(Figure, (i32, i32)),
    /// Cells of `scale` pixels a side, row by row.
    Grid {
        area: Rect,
        scale: i32,
        cells: Vec<Option<Rgb>>,
    },
}

pub struct Sketcher<'a> {
    pub canvas: Canvas,
    pub palette: Palette,
    pub assets: &'a Assets,
    pub warnings: &'a mut Vec<String>,
}

impl Sketcher<'_> {
    pub fn prepare(mut self, drawings: &[Drawing]) -> Result<Sketch, RenderError> {
        let (mut marks, mut painted, mut faces) = (Vec::new(), 0, HashMap::new());
        for drawing in drawings {
            let (mark, color) = match *drawing {
                Drawing::Pixel(Pixel { x, y, color }) => (Mark::Fill(Rect::new(x, y, 1, 1)), color),
                Drawing::Line(Line { x1, y1, x2, y2, color }) => (Mark::Line((x1, y1), (x2, y2)), color),
                Drawing::Rectangle(Rectangle { x, y, width, height, color, fill }) => {
                    let area = Rect::new(x, y, width, height);
                    (if fill { Mark::Fill(area) } else { Mark::Outline(area) }, color)
                }
                Drawing::Circle(Circle { x, y, radius, color, fill }) => {
                    (Mark::Circle { centre: (x, y), radius: radius.into(), filled: fill }, color)
                }
                Drawing::Text(ref label) => (self.label(label, &mut faces), label.color),
                Drawing::Icon(ref placed) => match self.icon(placed) {
                    Some(mark) => (mark, placed.color),
                    None => continue,
                },
                Drawing::Image(ref placed) => match self.image(placed) {
                    Ok(mark) => (mark, None),
                    Err(error) if drawings.len() == 1 => return Err(error),
                    Err(error) => {
                        self.warnings.push(format!("an image in draw is left out: {error}"));
                        continue;
                    }
                },
                Drawing::Bitmap(ref bitmap) => (self.bitmap(bitmap), None),
                Drawing::Qr(ref code) => (self.qr_code(code)?, None),
            };
            painted += mark.cost(Rect::of(self.canvas.size));
            limits::at_most(limits::PAINTED_PIXELS, painted, "pixels painted by draw")?;
            marks.push((mark, color.map_or(self.palette.ink, |color| self.palette.shown(color))));
        }
        Ok(Sketch(marks))
    }

    fn label(&mut self, label: &Label, faces: &mut HashMap<String, Option<Face>>) -> Mark {
        let named = label.font.as_ref().and_then(|name| {
            let load =
                || Face::named(name, self.assets).map_err(|error| self.warnings.push(error.to_string())).ok();
            faces.entry(name.clone()).or_insert_with(load).clone()
        });
        let fine = self.canvas.panel == Panel::Lcd;
        let face = named.or_else(|| label.size.is_none().then(|| Face::for_labels(fine)));
        let size = label.size.or(fine.then_some(self.canvas.size.height / 12));
        let letters = text::letters([(label.text.as_str(), None)]);
        let block = Typesetter::new(letters, face.as_ref(), size, self.canvas).line(0, i32::MAX);
        self.warnings.extend(block.missing.map(text::missing_glyph_warning));
        let left = label.x - label.align.unwrap_or(Align::Left).indent(block.width());
        Mark::Text { left, baseline: label.y + block.cap, block }
    }

    fn icon(&mut self, placed: &PlacedIcon) -> Option<Mark> {
        let Canvas { size, panel } = self.canvas;
        let usual = if panel == Panel::Lcd { size.height / 6 } else { 8 };
        let side = placed.size.unwrap_or(usual).clamp(1, size.width.max(size.height));
        let figure = Figure::icon(&placed.icon, Size::new(side, side), panel, Large::Outline, self.assets);
        Some(Mark::Figure(
            figure.map_err(|error| self.warnings.push(error.to_string())).ok()?,
            (placed.x, placed.y),
        ))
    }

    fn image(&self, placed: &PlacedImage) -> Result<Mark, RenderError> {
        let Canvas { size, panel } = self.canvas;
        let longest = size.width.max(size.height).saturating_mul(2);
        let side = |given: Option<u16>| given.unwrap_or(longest).clamp(1, longest);
        let within =
            placed.width.or(placed.height).map(|_| Size::new(side(placed.width), side(placed.height)));
        Ok(Mark::Figure(Figure::picture(&placed.image, within, panel, self.assets)?, (placed.x, placed.y)))
    }

    fn bitmap(&self, Bitmap { x, y, width, pixels }: &Bitmap) -> Mark {
        let rows = pixels.len().div_ceil(usize::from(*width).max(1)).min(limits::COORDINATE);
        let cells = pixels.iter().map(|pixel| pixel.map(|color| self.palette.shown(color))).collect();
        Mark::Grid { area: Rect::new(*x, *y, (*width).into(), rows as i32), scale: 1, cells }
    }

    fn qr_code(&self, wanted: &QrCode) -> Result<Mark, RenderError> {
        let whole = Rect::of(self.canvas.size);
        let code = qrcodegen::QrCode::encode_text(&wanted.text, QrCodeEcc::Low).map_err(|_| {
            RenderError::OverLimit("the QR code's text is over the limit of 2953 bytes; shorten it".into())
        })?;
        let room =
            (whole.width - wanted.x.unwrap_or(0).max(0)).min(whole.height - wanted.y.unwrap_or(0).max(0));
        let room = wanted.size.map_or(room, |size| room.min(size.into())).max(0);
        // Readers want a light margin: one module where pixels are scarce, up to the standard's four.
        let least = code.size() + if self.canvas.panel == Panel::Lcd { 4 } else { 2 };
        let scale = room / least;
        if scale == 0 {
            return Err(RenderError::OverLimit(format!(
                "the QR code needs {least} pixels a side, and the limit here is {room}; shorten its text or \
                 use a larger panel"
            )));
        }
        let margin = ((room / scale - code.size()) / 2).min(4);
        let modules = code.size() + 2 * margin;
        let colors = [wanted.background.unwrap_or(Rgb::WHITE), wanted.color.unwrap_or(Rgb::BLACK)];
        let cell = |at: i32| {
            let dark = code.get_module(at % modules - margin, at / modules - margin);
            Some(self.palette.shown(colors[usize::from(dark)]))
        };
        let side = modules * scale;
        let (x, y) =
            (wanted.x.unwrap_or((whole.width - side) / 2), wanted.y.unwrap_or((whole.height - side) / 2));
        Ok(Mark::Grid {
            area: Rect::new(x, y, side, side),
            scale,
            cells: (0..modules * modules).map(cell).collect(),
        })
    }
}

impl Mark {
    /// About how many pixels it visits or keeps.
    fn cost(&self, whole: Rect) -> usize {
        match self {
            Self::Fill(area) => area.within(whole).area(),
            Self::Outline(area) => 2 * (area.width + area.height) as usize,
            Self::Line(from, to) => (to.0 - from.0).abs().max((to.1 - from.1).abs()) as usize,
            Self::Circle { centre, radius, .. } => {
                shapes::circle_bounds(*centre, *radius).within(whole).area()
            }
            Self::Text { block, .. } => {
                Rect::new(0, 0, block.width().min(whole.width), block.height()).area()
            }
            Self::Figure(figure, _) => figure.weight(),
            Self::Grid { area, cells, .. } => area.within(whole).area().max(cells.len()),
        }
    }
}

impl Sketch {
    pub fn cycles(&self) -> impl Iterator<Item = &Cycle> {
        self.0.iter().filter_map(|(mark, _)| match mark {
            Mark::Figure(figure, _) => figure.cycle.as_ref(),
            _ => None,
        })
    }

    pub fn paint(&self, frame: &mut Frame, palette: Palette, moment: Moment) {
        let width = i32::from(frame.size().width);
        for &(ref mark, color) in &self.0 {
            match *mark {
                Mark::Fill(area) => shapes::fill(frame, area, color),
                Mark::Outline(area) => shapes::outline(frame, area, 1, color),
                Mark::Line(from, to) => shapes::line(frame, from, to, color),
                Mark::Circle { centre, radius, filled } => {
                    shapes::circle(frame, centre, radius, filled, color)
                }
                Mark::Text { ref block, left, baseline } => {
                    block.paint(Align::Left, -left..width - left, |dot, _| {
                        let (color, opacity) = palette.for_dot(dot, color);
                        frame.blend(left + dot.x, baseline + dot.y, color, opacity);
                    })
                }
                Mark::Figure(ref figure, corner) => figure.paint(frame, corner, color, moment),
                Mark::Grid { area, scale, ref cells } => shapes::shade(frame, area, |x, y, under| {
                    let at = (y - area.y) / scale * (area.width / scale) + (x - area.x) / scale;
                    cells.get(at as usize).copied().flatten().unwrap_or(under)
                }),
            }
        }
    }
}
