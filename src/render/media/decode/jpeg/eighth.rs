//! A progressive JPEG at an eighth of its size, from the scans that hold each block's mean (DC).
//!
//! General decoders keep all 64 coefficients of each block: 150 MB for a phone's photograph.

use super::segments::{START_OF_SCAN, Segment, segments};

const PROGRESSIVE_FRAME: u8 = 0xc2;
const HUFFMAN_TABLES: u8 = 0xc4;
const QUANTIZATION_TABLES: u8 = 0xdb;
const RESTART_INTERVAL: u8 = 0xdd;
const ADOBE: u8 = 0xee;

/// RGB for each block of 8x8 pixels. `None` if the file is damaged, or neither YCbCr nor grey.
pub fn decode(file: &[u8], width: usize, height: usize) -> Option<Vec<u8>> {
    let mut decoder = Decoder { blocks: [width.div_ceil(8), height.div_ceil(8)], ..Decoder::default() };
    for Segment { marker, body, following } in segments(file) {
        match marker {
            PROGRESSIVE_FRAME if decoder.planes.is_empty() => decoder.read_frame(body)?,
            HUFFMAN_TABLES => decoder.read_huffman_tables(body)?,
            QUANTIZATION_TABLES => decoder.read_steps(body)?,
            RESTART_INTERVAL => decoder.restart_interval = u16::from_be_bytes(*body.first_chunk()?).into(),
            ADOBE => decoder.is_rgb = body.starts_with(b"Adobe") && body.get(11) == Some(&0),
            START_OF_SCAN => decoder.read_scan(body, following)?,
            _ => {}
        }
    }
    decoder.colors()
}

#[derive(Default)]
struct Decoder<'a> {
    /// Across and down, at full resolution.
    blocks: [usize; 2],
    /// The highest sampling factors, which are the blocks across and down in one coding unit.
    unit: [usize; 2],
    planes: Vec<Plane>,
    is_rgb: bool,
    steps: [u16; 4],
    /// The number of codes of each length, and their symbols.
    tables: [(&'a [u8], &'a [u8]); 4],
    restart_interval: usize,
}

struct Plane {
    id: u8,
    sampling: [usize; 2],
    step_table: usize,
    /// The quantiser's step, known from the first scan on.
    step: Option<f32>,
    stride: usize,
    means: Vec<i16>,
}

impl<'a> Decoder<'a> {
    fn read_frame(&mut self, body: &[u8]) -> Option<()> {
        let [8, _, _, _, _, 1 | 3, components @ ..] = body else { return None };
        let components = components.as_chunks().0.get(..body[5].into())?;
        let sampling =
            |[_, factors, _]: [u8; 3]| [factors >> 4, factors & 15].map(|f| usize::from(f.clamp(1, 4)));
        self.unit = [0, 1].map(|axis| components.iter().map(|&c| sampling(c)[axis]).max().unwrap_or(1));
        for &component @ [id, _, step_table] in components {
            let sampling = sampling(component);
            let [stride, rows] =
                [0, 1].map(|axis| self.blocks[axis].div_ceil(self.unit[axis]) * sampling[axis]);
            let means = vec![0; stride * rows];
            self.planes.push(Plane {
                id,
                sampling,
                step_table: step_table.into(),
                step: None,
                stride,
                means,
            });
        }
        Some(())
    }

    fn read_huffman_tables(&mut self, mut body: &'a [u8]) -> Option<()> {
        while let Some((&slot, rest)) = body.split_first() {
            let (counts, rest) = rest.split_at_checked(16)?;
            let (symbols, rest) =
                rest.split_at_checked(counts.iter().map(|&count| usize::from(count)).sum())?;
            // The tables for the other coefficients are numbered from 16.
            if let Some(table) = self.tables.get_mut(usize::from(slot)) {
                *table = (counts, symbols);
            }
            body = rest;
        }
        Some(())
    }

    fn read_steps(&mut self, mut body: &[u8]) -> Option<()> {
        while let &[slot, first, second, ..] = body {
            let (step, length) =
                if slot < 16 { (first.into(), 65) } else { (u16::from_be_bytes([first, second]), 129) };
            *self.steps.get_mut(usize::from(slot & 15))? = step;
            body = body.get(length..)?;
        }
        Some(())
    }

    fn read_scan(&mut self, header: &[u8], data: &[u8]) -> Option<()> {
        let &[_, ref selectors @ .., first_coefficient, _, precision] = header else { return None };
        if first_coefficient != 0 {
            return Some(());
        }
        let (is_refinement, shift) = (precision >> 4 != 0, precision & 15);
        let mut members = Vec::new();
        for &[id, tables] in selectors.as_chunks().0.iter().take(3) {
            let index = self.planes.iter().position(|plane| plane.id == id)?;
            let plane = &mut self.planes[index];
            plane.step.get_or_insert((*self.steps.get(plane.step_table)?).into());
            members.push((index, *self.tables.get(usize::from(tables >> 4))?));
        }
        // A plane on its own is coded block by block, and not padded to whole units.
        let alone = if let [(index, _)] = members[..] { Some(self.planes[index].sampling) } else { None };
        let [across, down] = [0, 1].map(|axis| {
            (self.blocks[axis] * alone.map_or(1, |sampling| sampling[axis])).div_ceil(self.unit[axis].max(1))
        });
        let (mut bits, mut previous) = (Bits { data, byte: 0, left: 0 }, [0_i16; 3]);
        for unit in 0..across * down {
            if unit > 0 && unit.is_multiple_of(self.restart_interval) {
                bits.restart()?;
                previous = [0; 3];
            }
            for (&(index, table), previous) in members.iter().zip(&mut previous) {
                let plane = &mut self.planes[index];
                let [wide, high] = if alone.is_some() { [1, 1] } else { plane.sampling };
                for block in 0..wide * high {
                    let (x, y) = (unit % across * wide + block % wide, unit / across * high + block / wide);
                    let mean = plane.means.get_mut(y * plane.stride + x)?;
                    if is_refinement {
                        *mean |= (bits.bit()? as i16) << shift;
                    } else {
                        *previous = previous.wrapping_add(bits.difference(table)?);
                        *mean = *previous << shift;
                    }
                }
            }
        }
        Some(())
    }

    fn colors(&self) -> Option<Vec<u8>> {
        let ids: Vec<u8> = self.planes.iter().map(|plane| plane.id).collect();
        if ids.is_empty() || ids == b"RGB" || (self.is_rgb && ids.len() > 1) {
            return None;
        }
        let mut rgb = Vec::with_capacity(self.blocks[0] * self.blocks[1] * 3);
        for (x, y) in (0..self.blocks[1]).flat_map(|y| (0..self.blocks[0]).map(move |x| (x, y))) {
            let mut levels = [0.0; 3];
            for (level, plane) in levels.iter_mut().zip(&self.planes) {
                let (x, y) = (x * plane.sampling[0] / self.unit[0], y * plane.sampling[1] / self.unit[1]);
                *level = f32::from(plane.means[y * plane.stride + x]) * plane.step? / 8.0;
            }
            let [luma, blue, red] = levels;
            let offsets = [1.402 * red, -0.344 * blue - 0.714 * red, 1.772 * blue];
            rgb.extend(offsets.map(|offset| (128.5 + luma + offset) as u8));
        }
        Some(rgb)
    }
}

struct Bits<'a> {
    data: &'a [u8],
    byte: u8,
    left: u8,
}

impl Bits<'_> {
    fn bit(&mut self) -> Option<i32> {
        if self.left == 0 {
            (self.byte, self.data) = match self.data {
                [0xff, 0, rest @ ..] => (0xff, rest),
                [] | [0xff, ..] => return None,
                [byte, rest @ ..] => (*byte, rest),
            };
            self.left = 8;
        }
        self.left -= 1;
        Some(i32::from(self.byte >> self.left & 1))
    }

    fn restart(&mut self) -> Option<()> {
        let marker = self.data.array_windows().position(|pair| matches!(pair, [0xff, 0xd0..=0xd7]))?;
        (self.data, self.left) = (&self.data[marker + 2..], 0);
        Some(())
    }

    /// A Huffman code for a number of bits, then those bits, of which the lower half is negative.
    fn difference(&mut self, table: (&[u8], &[u8])) -> Option<i16> {
        let length = self.symbol(table).filter(|&length| length < 16)?;
        let value = (0..length).try_fold(0, |value, _| Some(value << 1 | self.bit()?))?;
        Some(if value * 2 < 1 << length { value + 1 - (1 << length) } else { value } as i16)
    }

    fn symbol(&mut self, (counts, mut symbols): (&[u8], &[u8])) -> Option<u8> {
        let mut rank = 0;
        for &count in counts {
            rank = rank << 1 | self.bit()? as usize;
            let (of_this_length, longer) = symbols.split_at_checked(count.into())?;
            if let Some(&symbol) = of_this_length.get(rank) {
                return Some(symbol);
            }
            (rank, symbols) = (rank - of_this_length.len(), longer);
        }
        None
    }
}
