//! Random GIFs, against the `image` crate's reading of them.

use gif::DisposalMethod::{Background, Keep, Previous};
use image::AnimationDecoder;

use super::*;

const WIDTH: u16 = 150;
const HEIGHT: u16 = 90;

/// Half of the frames fill the screen. Noise gives short LZW strings and full dictionaries, and runs long ones.
fn random_frame(random: &mut fastrand::Rng) -> gif::Frame<'static> {
    let [left, top, right, bottom] = if random.bool() { [0; 4] } else { [0; 4].map(|_| random.u16(..40)) };
    let (width, height) = (WIDTH - left - right, HEIGHT - top - bottom);
    let (last_index, longest_run) = ([1, 15, 255][random.usize(..3)], [1, 4, 300][random.usize(..3)]);
    let palette = Some((0..3 * (usize::from(last_index) + 1)).map(|_| random.u8(..)).collect());
    let transparent = (random.u8(..3) == 0).then_some(1);
    let dispose = [Keep, Keep, Background, Previous][random.usize(..4)];
    let interlaced = random.bool();
    let run = || std::iter::repeat_n(random.u8(..=last_index), random.usize(1..=longest_run));
    let buffer = std::iter::repeat_with(run).flatten().take(usize::from(width * height)).collect();
    gif::Frame {
        left,
        top,
        width,
        height,
        palette,
        transparent,
        dispose,
        interlaced,
        buffer,
        ..Default::default()
    }
}

/// The same frames, each whole.
fn as_apng(file: &[u8]) -> Vec<u8> {
    let decoder = image::codecs::gif::GifDecoder::new(Cursor::new(file)).unwrap();
    let (frames, mut apng) = (decoder.into_frames().collect_frames().unwrap(), Vec::new());
    let mut encoder = png::Encoder::new(&mut apng, WIDTH.into(), HEIGHT.into());
    encoder.set_color(png::ColorType::Rgba);
    encoder.set_compression(png::Compression::NoCompression);
    encoder.set_animated(frames.len() as u32, 0).unwrap();
    let mut writer = encoder.write_header().unwrap();
    frames.iter().for_each(|frame| writer.write_image_data(frame.buffer()).unwrap());
    writer.finish().unwrap();
    apng
}

#[test]
fn any_mix_of_whole_and_partial_frames_looks_as_in_another_decoder() {
    let options = ImageOptions { background: Some(Rgb::BLACK), ..ImageOptions::default() };
    for seed in 0..12 {
        let mut random = fastrand::Rng::with_seed(seed);
        let file = gif_of(WIDTH, HEIGHT, (0..8).map(|_| random_frame(&mut random)));
        let apng = as_apng(&file);
        // As it is; with rows that divide evenly; and cropped, with rows that lie across two of the panel's.
        for (canvas, fit) in
            [(led(WIDTH, HEIGHT), Fit::Contain), (led(15, 9), Fit::Contain), (led(32, 7), Fit::Cover)]
        {
            let [ours, theirs] =
                [&file, &apng].map(|file| render_with(file, fit, options, canvas).unwrap().picture);
            assert_eq!(ours.frame_count(), 8);
            for index in 0..8 {
                assert_eq!(
                    ours.frame(index),
                    theirs.frame(index),
                    "seed {seed}, frame {index}, {}",
                    canvas.size
                );
            }
        }
    }
}

/// The format lets an encoder go on with a full dictionary, which the `gif` crate's never does.
#[test]
fn a_full_dictionary_need_not_be_cleared() {
    let (mut bits, mut expected) = (Vec::new(), Vec::new());
    let mut put = |code: usize, width: u32| bits.extend((0..width).map(|bit| (code >> bit & 1) as u8));
    put(4, 3);
    for count in 0..6000_usize {
        // Code 6 is the first entry, and code 4095 the last: the colours at 0 and 1, and at 4089 and 4090.
        let (code, colors) = match count {
            ..4100 => (count % 4, vec![count % 4]),
            _ if count % 2 == 0 => (6, vec![0, 1]),
            _ => (4095, vec![1, 2]),
        };
        put(code, ((count + 5).ilog2() + 1).min(12));
        expected.extend(colors.into_iter().map(|index| PALETTE.as_chunks::<3>().0[index]));
    }
    let codes: Vec<u8> =
        bits.chunks(8).map(|bits| bits.iter().rev().fold(0, |byte, bit| byte << 1 | bit)).collect();
    let frame = gif::Frame {
        width: 100,
        height: 79,
        buffer: [&[2], &codes[..]].concat().into(),
        ..Default::default()
    };
    let mut encoder = gif::Encoder::new(Vec::new(), 100, 79, &PALETTE).unwrap();
    encoder.write_lzw_pre_encoded_frame(&frame).unwrap();
    assert_eq!(shown(&encoder.into_inner().unwrap(), 100, 79).frame(0).pixels(), expected);
}
