use std::time::Duration;

use super::*;
use crate::render::media::{Encoding, Quality, gif, gif_within, jpeg, quick_png, tight_png};

fn animation(frames: impl IntoIterator<Item = (Frame, u64)>) -> Picture {
    Picture::animation(frames.into_iter().map(|(frame, ms)| (frame, Duration::from_millis(ms))).collect())
        .unwrap()
}

/// Decodes with the `gif` crate, and insists on the form that the panels need.
fn played(file: &[u8]) -> Picture {
    let mut decoder = gif::Decoder::new(file).unwrap();
    let size = Size::new(decoder.width(), decoder.height());
    let palette: Vec<[u8; 3]> = decoder.global_palette().unwrap().as_chunks().0.to_vec();
    assert_eq!((palette.len(), decoder.repeat()), (256, gif::Repeat::Infinite));
    let mut frames = Vec::new();
    while let Some(frame) = decoder.read_next_frame().unwrap() {
        assert_eq!((frame.left, frame.top, Size::new(frame.width, frame.height)), (0, 0, size));
        assert_eq!((frame.dispose, frame.transparent), (gif::DisposalMethod::Background, None));
        assert!(frame.palette.is_none() && !frame.interlaced);
        let bytes: Vec<u8> = frame.buffer.iter().flat_map(|&index| palette[usize::from(index)]).collect();
        frames.push((Frame::from_bytes(size, &bytes).unwrap(), u64::from(frame.delay) * 10));
    }
    animation(frames)
}

fn delays(picture: &Picture) -> Vec<u128> {
    played(&gif(picture)).frames().map(|(_, delay)| delay.as_millis()).collect()
}

#[test]
fn pngs_are_truecolor_and_lossless() {
    let size = Size::new(37, 21);
    for frame in [photo(size, 0), art(size, 0).enlarged(2), Frame::black(Size::new(1, 1))] {
        for file in [tight_png(&frame), quick_png(&frame)] {
            let decoded = image::load_from_memory(&file).unwrap();
            assert_eq!((file[25], decoded.as_bytes()), (2, frame.bytes()));
        }
        assert!(
            tight_png(&frame).len() <= saved(&frame, ImageFormat::Png).len().min(quick_png(&frame).len())
        );
    }
}

#[test]
fn an_enlarged_png_has_square_pixels() {
    for frame in [photo(Size::new(37, 21), 0), art(Size::new(5, 3), 0).enlarged(2)] {
        for factor in [2, 3, 8] {
            let file = crate::render::media::enlarged_png(&frame, factor);
            assert_eq!(image::load_from_memory(&file).unwrap().as_bytes(), frame.enlarged(factor).bytes());
        }
    }
}

#[test]
fn jpeg_is_baseline_in_one_scan() {
    let frame = photo(Size::new(48, 48), 0);
    let file = jpeg(&frame, 80);
    let markers = |marker: u8| file.array_windows().filter(|&&pair| pair == [0xff, marker]).count();
    assert_eq!([0xc0, 0xc2, 0xda].map(markers), [1, 0, 1]);
    assert!(psnr(&shown(&file, 48, 48).frame(0), &frame) > 32.0);
    assert!(jpeg(&frame, 30).len() < file.len());
}

#[test]
fn drawn_animations_are_lossless() {
    let size = Size::new(32, 32);
    let mut random = fastrand::Rng::with_seed(4);
    let colors: Vec<_> = (0..256).map(|_| Rgb([random.u8(..), random.u8(..), random.u8(..)])).collect();
    // Large enough to fill the dictionary several times.
    let confetti = Frame::from_fn(Size::new(128, 96), |_, _| colors[random.usize(..256)]);
    let gradient = Frame::from_fn(size, |x, y| Rgb([(x * 4 + y * 3) as u8, 40, 0]));
    for picture in [
        animation((0..4).map(|seed| (art(size, seed), 80))),
        animation([(confetti, 100)]),
        animation([(gradient, 50), (Frame::filled(size, RED), 50)]),
    ] {
        assert_eq!(played(&gif(&picture)), picture);
    }
}

/// Firmware has only ever been tried with the usual encoders' codes, down to the width of the last.
#[test]
fn lossless_codes_are_those_of_a_plain_encoder() {
    let mut random = fastrand::Rng::with_seed(5);
    // Each colour is its own index in the palette.
    let indices: Vec<u8> = (0..200).chain((0..200).map(|_| random.u8(..3))).collect();
    for width in 200..400 {
        let frame = Frame::from_fn(Size::new(width, 1), |x, _| Rgb([indices[x as usize], 0, 0]));
        let file = gif(&Picture::still(frame));
        let mut options = gif::DecodeOptions::new();
        options.skip_frame_decoding(true);
        let mut plain = strip(0, &indices[..width.into()]);
        plain.make_lzw_pre_encoded();
        let mut decoder = options.read_info(&file[..]).unwrap();
        assert_eq!(decoder.read_next_frame().unwrap().unwrap().buffer, plain.buffer, "{width} pixels");
    }
}

#[test]
fn a_flat_drawing_is_exact_in_fewer_bytes_than_from_a_plain_encoder() {
    let size = Size::new(64, 64);
    let is_in_ball =
        |x: i32, y: i32, step: i32| ((x + step) % 21 - 10).pow(2) + (y - 9 - 3 * step).pow(2) < 64;
    let ball = |step| Frame::from_fn(size, |x, y| Rgb([u8::from(is_in_ball(x, y, step)), 0, 0]));
    let picture = animation((0..12).map(|step| (ball(step), 80)));
    let file = gif(&picture);
    assert_eq!(played(&file), picture);

    let mut options = gif::DecodeOptions::new();
    options.skip_frame_decoding(true);
    let (mut decoder, mut ours, mut plain) = (options.read_info(&file[..]).unwrap(), 0, 0);
    for (frame, _) in picture.frames() {
        ours += decoder.read_next_frame().unwrap().unwrap().buffer.len();
        // The high indices make that encoder use eight bits, as ours does.
        let indices: Vec<_> = frame.pixels().iter().map(|pixel| 254 + pixel[0]).collect();
        let mut other = strip(0, &indices);
        other.make_lzw_pre_encoded();
        plain += other.buffer.len();
    }
    assert!(ours * 100 < plain * 99, "{ours} bytes against {plain}");
}

#[test]
fn photographic_animations_shrink_and_keep_30_db() {
    let size = Size::new(64, 64);
    let grey = |frame: Frame| Frame::from_fn(size, |x, y| Rgb([frame.get(x, y).0[0]; 3]));
    for tint in [&(|frame| frame) as &dyn Fn(Frame) -> Frame, &grey] {
        let picture = animation((0..6).map(|step| (tint(photo(size, step * 5)), 80)));
        let picture = picture.with_encoding(Encoding { is_averaged: true, ..Encoding::default() });
        let file = gif(&picture);
        assert!(file.len() < 6 * size.area() / 2, "{} bytes", file.len());
        assert_eq!(file, gif(&picture), "the same picture gives the same file");
        let decoded = played(&file);
        assert_eq!(decoded.duration(), picture.duration());
        assert!(decoded.frames().zip(picture.frames()).all(|(a, b)| psnr(&a.0, &b.0) >= 30.0));
    }
}

#[test]
fn bars_beside_a_photograph_stay_dark() {
    let source = photo(Size::new(32, 32), 0);
    let boxed = Frame::from_fn(Size::new(96, 32), |x, y| source.get(x - 32, y));
    let decoded = played(&gif(&animation([(boxed, 80), (photo(Size::new(96, 32), 9), 80)]))).frame(0);
    assert!((0..32).all(|y| (0..32).chain(64..96).all(|x| decoded.get(x, y) == Rgb::BLACK)));
    assert!(psnr(&Frame::from_fn(source.size(), |x, y| decoded.get(x + 32, y)), &source) >= 30.0);
}

#[test]
fn gif_timing_adds_up() {
    let frame = |seed| art(Size::new(8, 8), seed);
    assert_eq!(delays(&animation([(frame(1), 100), (frame(1), 50), (frame(2), 30)])), [150, 30]);
    assert_eq!(delays(&animation((0..6).map(|seed| (frame(seed), 35)))), [40, 30, 40, 30, 40, 30]);
    assert_eq!(delays(&animation((0..7).map(|seed| (frame(seed), 10)))), [20, 20, 30]);
    assert_eq!(delays(&animation([(frame(1), 1_000_010), (frame(2), 20)])), [500_000, 500_010, 20]);
    assert_eq!(delays(&Picture::still(frame(1))), [1000]);
}

fn at_quality(picture: &Picture, quality: Quality) -> Picture {
    picture.clone().with_encoding(Encoding { quality: Some(quality), ..picture.encoding() })
}

#[test]
fn quality_trades_bytes_for_detail() {
    let picture = animation((0..4).map(|step| (photo(Size::new(32, 32), step * 5), 80)));
    let [exact, auto, small] = [Quality::Exact, Quality::Auto, Quality::Small].map(|quality| {
        let file = gif(&at_quality(&picture, quality));
        (file.len(), psnr(&played(&file).frame(2), &picture.frame(2)))
    });
    assert!(exact.0 > auto.0 && auto.0 > small.0, "{exact:?} {auto:?} {small:?}");
    assert!(exact.1 > auto.1 && auto.1 > small.1 && small.1 > 26.0, "{exact:?} {auto:?} {small:?}");
}

#[test]
fn a_full_palette_beside_black_bars_loses_one_color() {
    let frame = Frame::from_fn(Size::new(32, 16), |x, y| match x {
        16.. => Rgb::BLACK,
        _ => Rgb([x as u8 * 16 + 1, y as u8 * 16, 9]),
    });
    let decoded = played(&gif(&Picture::still(frame.clone()))).frame(0);
    assert_eq!(decoded.pixels().iter().zip(frame.pixels()).filter(|(a, b)| a != b).count(), 1);
}

#[test]
fn what_stands_still_keeps_its_colors_all_round_the_loop() {
    let (size, mut random) = (Size::new(32, 32), fastrand::Rng::with_seed(6));
    let ground = photo(size, 0);
    for noise in [0, 1] {
        let picture = animation((0..8).map(|step| {
            let moving = photo(size, 40 + step * 7);
            let frame = Frame::from_fn(size, |x, y| match x - step * 3 {
                0..6 if y < 12 => moving.get(x, y),
                _ => Rgb(ground.get(x, y).0.map(|level| level + random.u8(..=noise))),
            });
            (frame, 80)
        }));
        let decoded = played(&gif(&picture));
        for index in 0..8 {
            let pair = |picture: &Picture| [index, (index + 1) % 8].map(|index| picture.frame(index));
            let ([a, b], [shown_a, shown_b]) = (pair(&picture), pair(&decoded));
            let still = (0..size.area())
                .filter(|&at| at >= 12 * 32 || (noise == 0 && a.pixels()[at] == b.pixels()[at]));
            assert_eq!(still.filter(|&at| shown_a.pixels()[at] != shown_b.pixels()[at]).count(), 0);
            assert!(psnr(&shown_a, &a) >= 30.0);
        }
    }
}

#[test]
fn the_error_is_judged_after_gamma() {
    let size = Size::new(32, 32);
    let curve = |frame: &Frame, power: f32| {
        let level = |level: u8| ((f32::from(level) / 255.0).powf(power) * 255.0).round() as u8;
        Frame::from_fn(size, |x, y| Rgb(frame.get(x, y).0.map(level)))
    };
    let sent = animation((0..4).map(|step| (curve(&photo(size, step * 5), 2.2), 80)));
    let decoded =
        played(&gif(&sent.clone().with_encoding(Encoding { gamma: Some(2.2), ..Encoding::default() })));
    for ((ours, _), (wanted, _)) in decoded.frames().zip(sent.frames()) {
        let seen = psnr(&curve(&ours, 1.0 / 2.2), &curve(&wanted, 1.0 / 2.2));
        assert!((30.0..45.0).contains(&seen), "{seen} dB");
    }
}

#[test]
fn an_animation_too_large_for_the_panel_gives_up_detail_and_says_so() {
    let size = Size::new(32, 32);
    let grey = |frame: Frame| Frame::from_fn(size, |x, y| Rgb([frame.get(x, y).0[0]; 3]));
    let picture = animation((0..4).map(|step| (grey(photo(size, step * 5)), 80)));
    let (exact, warning) = gif_within(&picture, 100_000);
    assert_eq!((played(&exact), warning), (picture.clone(), None));
    let (lossy, warning) = gif_within(&picture, exact.len() - 1);
    assert!(lossy.len() < exact.len() && warning.is_some_and(|warning| warning.contains("lost some detail")));
    assert_eq!(played(&lossy).frame_count(), 4);
}
