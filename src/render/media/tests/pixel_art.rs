//! Pixel art that was enlarged before it was sent.

use std::collections::BTreeSet;

use super::*;

const GRID: Rgb = Rgb([200; 3]);

/// `small` at `side` pixels, with grid lines of `line` pixels.
fn enlarged(small: &Frame, side: i32, line: i32) -> Vec<u8> {
    let cell = |at: i32| at * i32::from(small.size().width) / side;
    let is_line = |at: i32| at < line || cell(at - line) != cell(at);
    let color = |x, y| if is_line(x) || is_line(y) { GRID } else { small.get(cell(x), cell(y)) };
    saved(&Frame::from_fn(Size::new(side as u16, side as u16), color), ImageFormat::Png)
}

fn colors(frame: &Frame) -> BTreeSet<[u8; 3]> {
    frame.pixels().iter().copied().collect()
}

#[test]
fn it_keeps_its_own_colors_at_any_factor_on_any_panel() {
    let small = art(Size::new(24, 24), 1);
    for (side, line) in [(72, 0), (100, 0), (240, 0), (120, 1), (203, 1), (250, 2)] {
        let file = enlarged(&small, side, line);
        assert_eq!(shown(&file, 24, 24).frame(0), small, "{side} pixels, lines of {line}");
        for (width, height, fit) in [(32, 32, Fit::Contain), (64, 16, Fit::Contain), (32, 8, Fit::Cover)] {
            let frame = render(&file, fit, led(width, height)).unwrap().picture.frame(0);
            assert_eq!(colors(&frame), colors(&small), "{side} pixels, lines of {line}, on {width}x{height}");
        }
    }
}

#[test]
fn lines_and_fine_patterns_are_not_taken_for_it() {
    let size = Size::new(256, 256);
    let patterns: [fn(i32, i32) -> bool; 3] = [
        |x, y| x % 8 == 0 || y % 8 == 0,
        |x, y| (x / 4 + y / 4) % 2 == 0,
        |x, y| (96..99).contains(&x) || (96..99).contains(&y),
    ];
    for is_lit in patterns {
        let frame = Frame::from_fn(size, |x, y| if is_lit(x, y) { Rgb::WHITE } else { Rgb::BLACK });
        let level = shown(&saved(&frame, ImageFormat::Png), 32, 32).frame(0).get(12, 5).0[0];
        assert!((120..200).contains(&level), "{level}");
    }
}

#[test]
fn an_animation_is_sampled_in_all_its_frames() {
    let mut random = fastrand::Rng::with_seed(1);
    let cells: Vec<u8> = (0..144).map(|_| random.u8(..4)).collect();
    let busy: Vec<u8> = (0..60 * 60).map(|at| cells[at / 300 * 12 + at % 60 / 5]).collect();
    let sparse: Vec<u8> = (0..60 * 60).map(|at| u8::from(at / 300 == 3 && at % 60 / 5 == 7)).collect();
    let frames =
        [&[0; 3600][..], &busy, &sparse].map(|cells| gif::Frame { width: 60, height: 60, ..strip(0, cells) });
    for (frame, _) in shown(&gif_of(60, 60, frames), 16, 16).frames() {
        assert!(colors(&frame).iter().all(|color| PALETTE.as_chunks().0.contains(color)));
    }
}
