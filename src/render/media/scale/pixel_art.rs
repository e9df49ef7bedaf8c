//! Recognising pixel art that was enlarged, so that it can be sampled rather than averaged.
//!
//! Such a picture changes colour only at a few columns and rows. The stretch between two of those
//! is a band. A band is one cell of the art, several equal cells, or a grid line.

use std::ops::Range;

use super::light::{Light, TABLES};
use crate::render::Size;

/// Along each side: 128 cells, their grid lines, and margins. A photograph passes this in its first rows.
const MAX_BANDS: usize = 2 * 128 + 3;
/// Along each side, where cells are smaller than the panel's pixels. Finer patterns are texture.
const MAX_REDUCED_CELLS: usize = 100;
/// Along each side. Fewer are no evidence of a regular grid.
const MIN_CELLS: usize = 4;

/// Watches the rows of each frame go by.
pub struct Detector {
    /// Whether any row so far changes colour at this column.
    is_edge: Vec<bool>,
    edge_count: usize,
    /// The first row of each band, and where each colour in it starts.
    bands: Vec<(usize, Vec<(usize, Light)>)>,
    last_row: Vec<Light>,
    height: usize,
    is_too_detailed: bool,
    verdict: Verdict,
}

/// The first frame with anything in it decides for a whole animation, so that the look never changes.
enum Verdict {
    Open,
    NotArt,
    /// The source's column and row for each of the output's, and the narrowest band to expect.
    Art([Vec<usize>; 2], usize),
}

impl Detector {
    pub fn new(width: usize) -> Self {
        Self {
            is_edge: vec![false; width],
            edge_count: 0,
            bands: Vec::new(),
            last_row: Vec::new(),
            height: 0,
            is_too_detailed: false,
            verdict: Verdict::Open,
        }
    }

    pub fn rule_out(&mut self) {
        self.verdict = Verdict::NotArt;
    }

    pub fn is_ruled_out(&self) -> bool {
        matches!(self.verdict, Verdict::NotArt)
    }

    pub fn push(&mut self, row: &[Light]) {
        self.height += 1;
        if self.is_too_detailed || self.is_ruled_out() || row == self.last_row {
            return;
        }
        let (mut runs, mut x) = (Vec::new(), 0);
        for run in row.chunk_by(|a, b| a == b).take(MAX_BANDS + 1) {
            self.edge_count += usize::from(!std::mem::replace(&mut self.is_edge[x], true));
            runs.push((x, run[0]));
            x += run.len();
        }
        self.bands.push((self.height - 1, runs));
        self.is_too_detailed = self.edge_count.max(self.bands.len()) > MAX_BANDS;
        row.clone_into(&mut self.last_row);
    }

    /// Ends a frame. Returns it at `size` if it is pixel art; `averaged` is what it would be otherwise.
    pub fn finish(&mut self, size: Size, averaged: &[[u8; 4]]) -> Option<Vec<[u8; 4]>> {
        let pixels = self.judge(size, averaged);
        let verdict = std::mem::replace(&mut self.verdict, Verdict::NotArt);
        *self = Self { verdict, ..Self::new(self.is_edge.len()) };
        pixels
    }

    fn judge(&mut self, size: Size, averaged: &[[u8; 4]]) -> Option<Vec<[u8; 4]>> {
        if self.bands.is_empty() {
            return None;
        }
        let width = self.is_edge.len();
        let axes = [
            Axis::new((0..width).filter(|&x| self.is_edge[x]), width, size.width),
            Axis::new(self.bands.iter().map(|&(y, _)| y), self.height, size.height),
        ];
        let narrowest = axes.iter().filter_map(|axis| axis.inner_widths().min()).min();
        match &self.verdict {
            Verdict::Open if self.edge_count == 1 && self.bands.len() == 1 => None,
            Verdict::Open => {
                let places = if self.is_too_detailed { None } else { self.places(&axes, averaged) };
                let pixels = places.as_ref().map(|places| self.sample(places));
                let least = narrowest.unwrap_or(2).min(2);
                self.verdict = places.map_or(Verdict::NotArt, |places| Verdict::Art(places, least));
                pixels
            }
            Verdict::Art(places, least) => {
                let is_still_art = !self.is_too_detailed && narrowest.is_none_or(|width| width >= *least);
                is_still_art.then(|| self.sample(places))
            }
            Verdict::NotArt => None,
        }
    }

    /// Where to sample, if this is pixel art.
    fn places(&self, axes: &[Axis; 2], averaged: &[[u8; 4]]) -> Option<[Vec<usize>; 2]> {
        if let [Some(across), Some(down)] = axes.each_ref().map(Axis::grid_line_width) {
            let places = [axes[0].places(across), axes[1].places(down)];
            let pixels = self.sample(&places);
            // With nothing in the cells, the lines are the picture.
            if pixels.iter().any(|&pixel| pixel != pixels[0]) {
                return Some(places);
            }
        }
        let places = axes.each_ref().map(|axis| axis.places(0));
        if axes.iter().all(Axis::loses_no_band) {
            return Some(places);
        }
        if !axes.iter().all(Axis::has_equal_cells) {
            return None;
        }
        // Sampling can miss all the light or all the dark squares of a fine pattern.
        let (sampled, true_light) = (total_light(&self.sample(&places)), total_light(averaged));
        (sampled.max(true_light) * 2 <= sampled.min(true_light) * 3).then_some(places)
    }

    fn sample(&self, [columns, rows]: &[Vec<usize>; 2]) -> Vec<[u8; 4]> {
        fn at<T>(starts: &[(usize, T)], place: usize) -> &T {
            &starts[starts.partition_point(|(start, _)| *start <= place) - 1].1
        }
        let row = |&y: &usize| {
            let runs = at(&self.bands, y);
            columns.iter().map(move |&x| TABLES.rgba(*at(runs, x)))
        };
        rows.iter().flat_map(row).collect()
    }
}

fn total_light(pixels: &[[u8; 4]]) -> u64 {
    pixels.iter().flat_map(|&pixel| TABLES.light(pixel).into_iter().take(3)).map(u64::from).sum()
}

/// The bands along one side.
struct Axis {
    bands: Vec<Range<usize>>,
    length: usize,
    output_length: usize,
}

impl Axis {
    fn new(starts: impl Iterator<Item = usize>, length: usize, output_length: u16) -> Self {
        let bounds: Vec<usize> = starts.chain([length]).collect();
        let bands = bounds.array_windows().map(|&[start, end]| start..end).collect();
        Self { bands, length, output_length: output_length.into() }
    }

    /// Without the outermost two, which may be margins or cut off.
    fn inner_widths(&self) -> impl Iterator<Item = usize> + Clone {
        self.bands.iter().skip(1).take(self.bands.len().saturating_sub(2)).map(Range::len)
    }

    /// Whether each band is about as wide as an output pixel, or wider.
    fn loses_no_band(&self) -> bool {
        let least = (self.length / self.output_length).max(2);
        self.bands.iter().all(|band| band.len() >= least)
    }

    fn has_equal_cells(&self) -> bool {
        cell_width(self.inner_widths()).is_some_and(|cell| self.length / cell <= MAX_REDUCED_CELLS)
    }

    /// The widest line, if thin lines alternate with equal cells.
    fn grid_line_width(&self) -> Option<usize> {
        let thinnest = self.inner_widths().min()?;
        let cell = self.inner_widths().filter(|&width| width > thinnest + 1).min()?;
        // Every fifth or tenth line is often bolder.
        let line = self.inner_widths().filter(|&width| width < cell).max()?;
        let is_line: Vec<bool> = self.inner_widths().map(|width| width <= line).collect();
        let alternates = is_line.array_windows().all(|[a, b]| a != b);
        let has_cells = cell_width(self.inner_widths().filter(|&width| width > line)).is_some();
        (alternates && has_cells && cell >= 3 * thinnest).then_some(line)
    }

    /// The source position under the middle of each output pixel, moved off lines up to `line` wide.
    fn places(&self, line: usize) -> Vec<usize> {
        let place = |index: usize| {
            let middle =
                ((2 * index as u64 + 1) * self.length as u64 / (2 * self.output_length as u64)) as usize;
            let cells = self.bands.iter().filter(|band| band.len() > line);
            let nearest = cells.map(|cell| middle.clamp(cell.start, cell.end - 1));
            nearest.min_by_key(|place| place.abs_diff(middle)).unwrap_or(middle)
        };
        (0..self.output_length).map(place).collect()
    }
}

/// The narrowest width, if at least half of all have it. An uneven enlargement makes some one wider.
fn cell_width(widths: impl Iterator<Item = usize> + Clone) -> Option<usize> {
    let cell = widths.clone().min().filter(|&cell| cell >= 2)?;
    let single = widths.clone().filter(|&width| width <= cell + 1).count();
    (single >= MIN_CELLS && single * 2 >= widths.count()).then_some(cell)
}
