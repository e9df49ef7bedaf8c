//! Telling photographs from drawn pictures.

use std::collections::BTreeSet;

/// The largest step between neighbours that is shading rather than an edge.
const SHADING: u8 = 40;
/// Pictures with no more colours than this were drawn, or reduced on purpose.
const FEW_COLORS: usize = 64;
const PALETTE_COLORS: usize = 256;

/// What the frames of a picture are made of.
///
/// In a drawing, a pixel repeats a neighbour or stands out from it. In a photograph it is nearly,
/// but not quite, the same.
#[derive(Default)]
pub struct Texture {
    /// Stops growing at two more than a palette holds.
    colors: BTreeSet<[u8; 3]>,
    lit: usize,
    /// Slightly unlike the pixels to the left and above.
    shaded: usize,
    /// Shaded, and not as part of an even gradient.
    grainy: usize,
}

impl Texture {
    pub fn add(&mut self, pixels: &[[u8; 3]], width: usize) {
        for run in pixels.chunk_by(|a, b| a == b) {
            if self.colors.len() > PALETTE_COLORS + 1 {
                break;
            }
            self.colors.insert(run[0]);
        }
        for (upper, row) in pixels.chunks(width).zip(pixels.chunks(width).skip(1)) {
            for (&[corner, above], &[left, pixel]) in upper.array_windows().zip(row.array_windows()) {
                if pixel == [0; 3] {
                    continue;
                }
                self.lit += 1;
                if (1..=SHADING).contains(&contrast(pixel, left).min(contrast(pixel, above))) {
                    let bend = |i: usize| {
                        (u16::from(pixel[i]) + u16::from(corner[i]))
                            .abs_diff(u16::from(left[i]) + u16::from(above[i]))
                    };
                    self.shaded += 1;
                    self.grainy += usize::from((0..3).any(|channel| bend(channel) > 1));
                }
            }
        }
    }

    /// Every colour, if one palette holds them.
    ///
    /// Black bars can add one to a full palette. Of the two closest colours, one is then left out.
    pub fn palette(&self) -> Option<Vec<[u8; 3]>> {
        let mut colors: Vec<_> = self.colors.iter().copied().collect();
        if colors.len() == PALETTE_COLORS + 1 && colors[0] == [0; 3] {
            let gap =
                |&index: &usize| colors[..index].iter().map(|&other| contrast(other, colors[index])).min();
            colors.remove((1..colors.len()).min_by_key(gap)?);
        }
        (colors.len() <= PALETTE_COLORS).then_some(colors)
    }

    pub fn has_few_colors(&self) -> bool {
        self.colors.len() <= FEW_COLORS
    }

    pub fn is_photographic(&self) -> bool {
        match self.colors.len() {
            ..=FEW_COLORS => false,
            colors if colors <= PALETTE_COLORS => self.grainy * 5 > self.lit,
            _ => self.shaded * 5 > self.lit,
        }
    }
}

/// The largest difference in any channel.
pub fn contrast(a: [u8; 3], b: [u8; 3]) -> u8 {
    a[0].abs_diff(b[0]).max(a[1].abs_diff(b[1])).max(a[2].abs_diff(b[2]))
}
