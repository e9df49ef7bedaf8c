//! The parts of a GIF file. Unlike the `gif` crate, this also hands over a frame that is cut short.

pub struct File<'a> {
    pub width: u16,
    pub height: u16,
    palette: &'a [u8],
    blocks: &'a [u8],
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Disposal {
    #[default]
    Keep,
    Clear,
    Restore,
}

/// What a graphic control extension says about the next frame.
#[derive(Clone, Copy, Default)]
pub struct Control {
    pub disposal: Disposal,
    pub centiseconds: u16,
    pub transparent: Option<u8>,
}

pub struct Frame<'a> {
    pub control: Control,
    pub left: u16,
    pub top: u16,
    pub width: u16,
    pub height: u16,
    pub is_interlaced: bool,
    pub palette: &'a [u8],
    pub code_size: u8,
    /// The file from the frame's first sub-block on.
    data: &'a [u8],
}

impl<'a> File<'a> {
    pub fn open(file: &'a [u8]) -> Option<Self> {
        let (&[.., w0, w1, h0, h1, flags, _, _], rest) = file.split_first_chunk::<13>()?;
        let (palette, blocks) = split_palette(flags, rest)?;
        Some(Self {
            width: u16::from_le_bytes([w0, w1]),
            height: u16::from_le_bytes([h0, h1]),
            palette,
            blocks,
        })
    }

    /// Ends at the trailer, which many files lack, or at anything that is no block.
    pub fn frames(&self) -> impl Iterator<Item = Frame<'a>> {
        let (mut rest, global_palette) = (self.blocks, self.palette);
        std::iter::from_fn(move || {
            let mut control = Control::default();
            loop {
                match *rest {
                    [0, ref after @ ..] => rest = after,
                    [b'!', label, ref after @ ..] => {
                        if let (0xf9, &[4..=255, flags, low, high, index, ..]) = (label, after) {
                            control = Control::new(flags, [low, high], index);
                        }
                        rest = sub_blocks(after, |_| ());
                    }
                    [b',', ref after @ ..] => {
                        let (&[ref place @ .., flags], after) = after.split_first_chunk::<9>()?;
                        let [left, top, width, height] =
                            [0, 2, 4, 6].map(|at| u16::from_le_bytes([place[at], place[at + 1]]));
                        let (own_palette, after) = split_palette(flags, after)?;
                        let palette = if own_palette.is_empty() { global_palette } else { own_palette };
                        let (&code_size, data) = after.split_first()?;
                        let is_interlaced = flags & 0x40 != 0;
                        rest = sub_blocks(data, |_| ());
                        return Some(Frame {
                            control,
                            left,
                            top,
                            width,
                            height,
                            is_interlaced,
                            palette,
                            code_size,
                            data,
                        });
                    }
                    _ => return None,
                }
            }
        })
    }
}

impl Control {
    fn new(flags: u8, delay: [u8; 2], index: u8) -> Self {
        let disposal = match flags >> 2 & 7 {
            2 => Disposal::Clear,
            // Some encoders write 4 for 3, and browsers accept that.
            3 | 4 => Disposal::Restore,
            _ => Disposal::Keep,
        };
        Self {
            disposal,
            centiseconds: u16::from_le_bytes(delay),
            transparent: (flags & 1 != 0).then_some(index),
        }
    }
}

impl Frame<'_> {
    pub fn area(&self) -> usize {
        usize::from(self.width) * usize::from(self.height)
    }

    /// Puts the frame's LZW codes into `codes`. Returns whether the file ends with them.
    pub fn read_codes(&self, codes: &mut Vec<u8>) -> bool {
        codes.clear();
        sub_blocks(self.data, |block| codes.extend_from_slice(block)).is_empty()
    }
}

fn split_palette(flags: u8, bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    bytes.split_at_checked(if flags & 0x80 == 0 { 0 } else { 6 << (flags & 7) })
}

/// Visits each sub-block, and returns what follows the last.
fn sub_blocks(mut rest: &[u8], mut visit: impl FnMut(&[u8])) -> &[u8] {
    // Nearly all are full. Assuming so lets the processor fetch the next before it has read this one.
    while let Some(([u8::MAX, block @ ..], after)) = rest.split_first_chunk::<256>() {
        visit(block);
        rest = after;
    }
    while let Some((&length, after)) = rest.split_first() {
        let block;
        (block, rest) = after.split_at(after.len().min(length.into()));
        if length == 0 {
            break;
        }
        visit(block);
    }
    rest
}
