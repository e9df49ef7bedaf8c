//! Run-length coding. A control byte holds a block's pixel count less one, in seven bits; with the
//! top bit set one repeated pixel follows, and without it each of the pixels.

pub const LONGEST_BLOCK: usize = 128;
const RUN: u8 = 0x80;

pub fn compress(mut pixels: &[[u8; 3]], out: &mut Vec<u8>) {
    while let Some(first) = pixels.first() {
        let count = if starts_run(pixels) {
            let count = run_length(&pixels[..pixels.len().min(LONGEST_BLOCK)]);
            out.push(RUN | (count - 1) as u8);
            out.extend_from_slice(first);
            count
        } else {
            let most = pixels.len().min(LONGEST_BLOCK);
            let count = before_run(pixels, most);
            out.push((count - 1) as u8);
            out.extend_from_slice(pixels[..count].as_flattened());
            count
        };
        pixels = &pixels[count..];
    }
}

/// Runs start at three equal pixels, as in the original encoder.
fn starts_run(pixels: &[[u8; 3]]) -> bool {
    matches!(pixels, [first, second, third, ..] if first == second && second == third)
}

/// How many pixels at the start are equal. Within a run each byte equals the one three before it, and
/// that is checked for eight bytes at a time.
fn run_length(pixels: &[[u8; 3]]) -> usize {
    let bytes = pixels.as_flattened();
    let words = bytes.as_chunks::<8>().0.iter().zip(bytes[3..].as_chunks::<8>().0);
    let known = 1 + words.take_while(|(earlier, later)| earlier == later).count() * 8 / 3;
    known + pixels[known..].iter().take_while(|&&pixel| pixel == pixels[0]).count()
}

/// Where the next run starts, up to `most`.
fn before_run(pixels: &[[u8; 3]], most: usize) -> usize {
    let mut index = 1;
    while index < most && index + 2 < pixels.len() {
        // A run from either of two pixels would hold the pair that starts with the second. In a
        // photograph, two channels are enough to tell most pairs apart.
        let differ = |[a, b]: &[[u8; 3]; 2]| a[..2] != b[..2];
        if pixels[index + 1..].first_chunk::<8>().is_some_and(|next| next.as_chunks().0.iter().all(differ)) {
            index += 8;
        } else if pixels[index + 1] != pixels[index + 2] {
            index += 2;
        } else if pixels[index] == pixels[index + 1] {
            return index;
        } else {
            index += 1;
        }
    }
    most
}

#[test]
fn a_run_is_found_wherever_it_lies_among_unlike_pixels() {
    for start in 1..=125 {
        let mut pixels: Vec<[u8; 3]> = (0..128).map(|index| [index, 0, 0]).collect();
        pixels[start..start + 3].fill([255; 3]);
        let mut coded = Vec::new();
        compress(&pixels, &mut coded);
        assert_eq!((usize::from(coded[0]) + 1, coded[1 + 3 * start]), (start, RUN | 2));
    }
}
