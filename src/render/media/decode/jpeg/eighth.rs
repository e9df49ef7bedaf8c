//! A JPEG at an eighth of its size: one pixel for each block of 8x8, without any inverse transform.
//!
//! A block's first coefficient (DC) is its mean level, and the squares of the others (AC) add up to
//! its variance. The two together give its mean light, so thin bright lines keep their brightness.
//! General decoders keep all 64 coefficients of a progressive file: 150 MB for a phone's photograph.

use super::huffman::{Bits, Table};
use super::segments::{HUFFMAN_TABLES, START_OF_SCAN, Segment};

const QUANTIZATION_TABLES: u8 = 0xdb;
const RESTART_INTERVAL: u8 = 0xdd;
const ADOBE: u8 = 0xee;

/// The blocks of a picture, as far as they could be read.
#[derive(Default)]
pub struct Blocks {
    /// Across and down, at full resolution.
    counts: [usize; 2],
    /// The highest sampling factors, which are the blocks across and down in one coding unit.
    unit: [usize; 2],
    planes: Vec<Plane>,
    is_rgb: bool,
    is_progressive: bool,
    /// Where the last scan broke off, if it did.
    pub gap: Option<Gap>,
}

#[derive(Clone, Copy)]
pub struct Gap {
    /// The rows of pixels above it. All of them, if only detail is missing.
    pub whole_rows: usize,
    /// The numbers of the restart markers that would have followed.
    pub restarts: [usize; 2],
}

struct Plane {
    id: u8,
    sampling: [usize; 2],
    step_table: usize,
    /// The quantiser's step for the means, known from the first scan on.
    step: Option<f32>,
    stride: usize,
    means: Vec<i16>,
    /// Only for the first plane, which is brightness.
    variances: Vec<u16>,
}

/// What the segments so far have defined for the next scan.
struct Tables<'a> {
    steps: [[f32; 64]; 4],
    /// For the means, and for the other coefficients.
    codes: [[Table<'a>; 4]; 2],
    restart_interval: usize,
}

/// One plane's part in a scan.
struct Member<'a> {
    plane: usize,
    mean_codes: &'a Table<'a>,
    detail_codes: &'a Table<'a>,
    steps: &'a [f32; 64],
    previous_mean: i16,
}

impl Blocks {
    /// `None` if the headers are damaged, or the picture has neither one plane nor three.
    pub fn read(segments: &[Segment], width: usize, height: usize) -> Option<Self> {
        let mut blocks = Self { counts: [width.div_ceil(8), height.div_ceil(8)], ..Self::default() };
        let mut tables = Tables { steps: [[0.0; 64]; 4], codes: Default::default(), restart_interval: 0 };
        for &Segment { marker, body, following } in segments {
            match marker {
                0xc0..=0xc2 if blocks.planes.is_empty() => blocks.read_frame(marker, body)?,
                HUFFMAN_TABLES => tables.read_codes(body)?,
                QUANTIZATION_TABLES => tables.read_steps(body)?,
                RESTART_INTERVAL => tables.restart_interval = u16::from_be_bytes(*body.first_chunk()?).into(),
                ADOBE => blocks.is_rgb = body.starts_with(b"Adobe") && body.get(11) == Some(&0),
                START_OF_SCAN if blocks.gap.is_none() => blocks.read_scan(&tables, body, following)?,
                _ => {}
            }
        }
        let has_every_plane = blocks.planes.iter().all(|plane| plane.step.is_some());
        (has_every_plane && !blocks.planes.is_empty()).then_some(blocks)
    }

    fn read_frame(&mut self, marker: u8, body: &[u8]) -> Option<()> {
        let [8, _, _, _, _, 1 | 3, components @ ..] = body else { return None };
        let components = components.as_chunks().0.get(..body[5].into())?;
        let sampling =
            |[_, factors, _]: [u8; 3]| [factors >> 4, factors & 15].map(|f| usize::from(f.clamp(1, 4)));
        self.is_progressive = marker == 0xc2;
        self.unit = [0, 1].map(|axis| components.iter().map(|&c| sampling(c)[axis]).max().unwrap_or(1));
        for &component @ [id, _, step_table] in components {
            let sampling = sampling(component);
            let [stride, rows] =
                [0, 1].map(|axis| self.counts[axis].div_ceil(self.unit[axis]) * sampling[axis]);
            self.planes.push(Plane {
                id,
                sampling,
                step_table: step_table.into(),
                step: None,
                stride,
                means: vec![0; stride * rows],
                variances: vec![0; if self.planes.is_empty() { stride * rows } else { 0 }],
            });
        }
        Some(())
    }

    fn read_scan(&mut self, tables: &Tables, header: &[u8], data: &[u8]) -> Option<()> {
        let &[_, ref selectors @ .., first, last, precision] = header else { return None };
        let mut scan = Scan { bits: Bits::new(data), first: 0, last: 63, shift: 0, refines: false, idle: 0 };
        if self.is_progressive {
            (scan.first, scan.last) = (first.into(), usize::from(last).min(63));
            (scan.refines, scan.shift) = (precision >> 4 != 0, precision & 15);
        }
        let mut members = Vec::new();
        for &[id, codes] in selectors.as_chunks().0.iter().take(3) {
            let plane = self.planes.iter().position(|plane| plane.id == id)?;
            let steps = tables.steps.get(self.planes[plane].step_table)?;
            if scan.first == 0 {
                self.planes[plane].step.get_or_insert(steps[0]);
            }
            let mean_codes = tables.codes[0].get(usize::from(codes >> 4))?;
            let detail_codes = tables.codes[1].get(usize::from(codes & 15))?;
            members.push(Member { plane, mean_codes, detail_codes, steps, previous_mean: 0 });
        }
        // Detail in colour, and the last bits of detail in brightness, hardly change a block's light.
        if scan.first > 0 && (scan.refines || members.first()?.plane > 0) {
            return Some(());
        }
        // A plane on its own is coded block by block, and not padded to whole units.
        let alone = if let [member] = &members[..] { Some(self.planes[member.plane].sampling) } else { None };
        let [across, down] = [0, 1].map(|axis| {
            (self.counts[axis] * alone.map_or(1, |sampling| sampling[axis])).div_ceil(self.unit[axis].max(1))
        });
        let interval = if tables.restart_interval == 0 { usize::MAX } else { tables.restart_interval };
        for (unit, place) in (0..down).flat_map(|y| (0..across).map(move |x| [x, y])).enumerate() {
            let restarts = unit > 0 && tables.restart_interval > 0 && unit.is_multiple_of(interval);
            let is_lost = restarts && scan.restart(&mut members).is_none();
            if is_lost || self.read_unit(&mut scan, &mut members, place).is_none() {
                let unit_height = 8 * self.unit[1] / alone.map_or(1, |sampling| sampling[1]);
                let has_means = scan.first > 0 || scan.refines;
                self.gap = Some(Gap {
                    whole_rows: if has_means { self.counts[1] * 8 } else { place[1] * unit_height },
                    restarts: [unit / interval - usize::from(is_lost), (across * down - 1) / interval],
                });
                break;
            }
        }
        Some(())
    }

    fn read_unit(&mut self, scan: &mut Scan, members: &mut [Member], [x, y]: [usize; 2]) -> Option<()> {
        let is_alone = members.len() == 1;
        for member in members {
            let plane = &mut self.planes[member.plane];
            let [wide, high] = if is_alone { [1, 1] } else { plane.sampling };
            for row in y * high..(y + 1) * high {
                let start = row * plane.stride + x * wide;
                for block in start..start + wide {
                    if scan.first == 0 {
                        scan.read_mean(member, plane.means.get_mut(block)?)?;
                    }
                    let added = scan.read_variance(member)?;
                    if let Some(variance) = plane.variances.get_mut(block) {
                        *variance = variance.saturating_add(added as u16);
                    }
                }
            }
        }
        (!scan.bits.is_overrun()).then_some(())
    }

    /// RGB for each block. `None` if the picture is neither YCbCr nor grey.
    pub fn colors(&self) -> Option<Vec<u8>> {
        let ids: Vec<u8> = self.planes.iter().map(|plane| plane.id).collect();
        if ids == b"RGB" || (self.is_rgb && ids.len() > 1) {
            return None;
        }
        let [across, down] = self.counts;
        let columns: Vec<Vec<usize>> = (self.planes.iter())
            .map(|plane| (0..across).map(|x| x * plane.sampling[0] / self.unit[0]).collect())
            .collect();
        let (mut rgb, mut row) = (Vec::with_capacity(across * down * 3), vec![[0.0; 4]; across]);
        for y in 0..down {
            for (channel, (plane, columns)) in self.planes.iter().zip(&columns).enumerate() {
                let (start, step) = (y * plane.sampling[1] / self.unit[1] * plane.stride, plane.step? / 8.0);
                for (levels, &x) in row.iter_mut().zip(columns) {
                    levels[channel] = f32::from(plane.means[start + x]) * step;
                    if let Some(&variance) = plane.variances.get(start + x) {
                        levels[3] = variance.into();
                    }
                }
            }
            for &[luma, blue, red, variance] in &row {
                let luma = luma + 128.0;
                // Light is about the level to the power of 2.2. This is within 2% for a faint texture,
                // and for bright lines on black.
                let gain = (1.0 + 1.2 * variance / (luma * luma).max(16.0)).sqrt();
                let offsets = [1.402 * red, -0.344 * blue - 0.714 * red, 1.772 * blue];
                rgb.extend(offsets.map(|offset| ((luma + offset) * gain + 0.5) as u8));
            }
        }
        Some(rgb)
    }
}

impl<'a> Tables<'a> {
    fn read_codes(&mut self, mut body: &'a [u8]) -> Option<()> {
        while let Some((&slot, rest)) = body.split_first() {
            let place = self.codes.get_mut(usize::from(slot >> 4))?.get_mut(usize::from(slot & 15))?;
            (*place, body) = Table::read(rest)?;
        }
        Some(())
    }

    fn read_steps(&mut self, mut body: &[u8]) -> Option<()> {
        while let Some((&slot, rest)) = body.split_first() {
            let (width, values) =
                (if slot < 16 { 1 } else { 2 }, self.steps.get_mut(usize::from(slot & 15))?);
            for (step, bytes) in values.iter_mut().zip(rest.chunks(width)) {
                *step = bytes.iter().fold(0.0, |step, &byte| step * 256.0 + f32::from(byte));
            }
            body = rest.get(64 * width..)?;
        }
        Some(())
    }
}

/// One pass over the blocks, which holds their coefficients from `first` to `last`.
struct Scan<'a> {
    bits: Bits<'a>,
    first: usize,
    last: usize,
    /// How many low bits of each coefficient are left for later scans.
    shift: u8,
    /// Whether this is such a later scan.
    refines: bool,
    /// How many further blocks have nothing in this scan.
    idle: u32,
}

impl Scan<'_> {
    fn restart(&mut self, members: &mut [Member]) -> Option<()> {
        members.iter_mut().for_each(|member| member.previous_mean = 0);
        self.idle = 0;
        self.bits.restart()
    }

    fn read_mean(&mut self, member: &mut Member, mean: &mut i16) -> Option<()> {
        if self.refines {
            *mean |= (self.bits.bit() as i16) << self.shift;
        } else {
            let length = self.bits.symbol(member.mean_codes).filter(|&length| length < 16)?;
            member.previous_mean = member.previous_mean.wrapping_add(self.bits.signed(length) as i16);
            *mean = member.previous_mean << self.shift;
        }
        Some(())
    }

    /// What this scan's coefficients add to a block's variance.
    fn read_variance(&mut self, member: &Member) -> Option<f32> {
        if self.idle > 0 {
            self.idle -= 1;
            return Some(0.0);
        }
        let (mut index, mut sum) = (self.first.max(1), 0.0);
        while index <= self.last {
            let symbol = self.bits.symbol(member.detail_codes)?;
            let (zeros, length) = (symbol >> 4, symbol & 15);
            if length == 0 && zeros < 15 {
                self.idle = (1 << zeros) + self.bits.take(zeros) - 1;
                break;
            }
            index += zeros as usize;
            let coefficient = self.bits.signed(length) as f32 * member.steps[index % 64];
            sum += coefficient * coefficient;
            index += 1;
        }
        Some(sum * (1_u32 << (2 * self.shift)) as f32 / 64.0)
    }
}
