//! The squared error between two colours.
//!
//! Searches measure one colour against many, and take a quicker way: |a - b|² is |a|² + |b|² - 2a·b.
//! With a's channels spaced out in one number, and b's in reverse, one multiplication gives a·b.

/// Bits from one channel to the next. A sum of three products takes 18.
const SPACING: u32 = 22;

pub fn distance(a: [u8; 3], b: [u8; 3]) -> i32 {
    let (red, green, blue) =
        (a[0] as i32 - b[0] as i32, a[1] as i32 - b[1] as i32, a[2] as i32 - b[2] as i32);
    red * red + green * green + blue * blue
}

/// The sum over all pixels.
pub fn total_distance(a: &[[u8; 3]], b: &[[u8; 3]]) -> u64 {
    // So many squares fit 32 bits, which processors add several at a time.
    const CHUNK: usize = 1 << 16;
    let chunks = a.as_flattened().chunks(CHUNK).zip(b.as_flattened().chunks(CHUNK));
    let square = |(&a, &b): (&u8, &u8)| u32::from(u16::from(a.abs_diff(b)).pow(2));
    chunks.map(|(a, b)| u64::from(a.iter().zip(b).map(square).sum::<u32>())).sum()
}

/// One of the many colours.
#[derive(Clone, Copy, Default)]
#[repr(Rust, packed(4))]
pub struct PackedColor {
    channels: u64,
    square: u32,
}

impl PackedColor {
    pub fn new(color @ [r, g, b]: [u8; 3]) -> Self {
        Self { channels: spaced([r, g, b]), square: distance(color, [0; 3]) as u32 }
    }
}

/// The colour that they are measured against.
#[derive(Clone, Copy)]
pub struct Probe {
    doubled_channels: u64,
    square: u32,
}

impl Probe {
    pub fn new(color @ [r, g, b]: [u8; 3]) -> Self {
        Self { doubled_channels: 2 * spaced([b, g, r]), square: distance(color, [0; 3]) as u32 }
    }

    #[inline(always)]
    pub fn distance(self, other: PackedColor) -> i64 {
        let doubled_product = self.doubled_channels.wrapping_mul(other.channels) >> (2 * SPACING);
        i64::from(self.square) + i64::from(other.square) - doubled_product as i64
    }
}

fn spaced([low, middle, high]: [u8; 3]) -> u64 {
    u64::from(low) | u64::from(middle) << SPACING | u64::from(high) << (2 * SPACING)
}

#[test]
fn the_quick_way_gives_the_same_distance() {
    let levels = [0, 1, 127, 254, 255];
    let colors = levels.map(|r| levels.map(|g| levels.map(|b| [r, g, b])));
    let colors = colors.as_flattened().as_flattened();
    for (&a, &b) in colors.iter().flat_map(|a| colors.iter().map(move |b| (a, b))) {
        assert_eq!(Probe::new(a).distance(PackedColor::new(b)), i64::from(distance(a, b)));
    }
}
