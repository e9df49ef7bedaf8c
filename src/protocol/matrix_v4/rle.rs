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
    let (bytes, mut index) = (pixels.as_flattened(), 1);
    while index < most {
        // The next two pixels, behind the two bytes before them.
        let Some(&word) = bytes.get(3 * index + 1..).and_then(<[u8]>::first_chunk) else { break };
        let word = u64::from_le_bytes(word);
        if (word ^ word << 24) >> 40 != 0 {
            // A run from either of the next two pixels would hold this pair.
            index += 2;
        } else if pixels[index] == pixels[index + 1] {
            return index;
        } else {
            index += 1;
        }
    }
    most
}
