//! Files that are incomplete, and that browsers show all the same.

use super::*;

fn drawn(file: &[u8], side: u16) -> (Picture, bool) {
    let rendered = render(file, Fit::Stretch, led(side, side)).unwrap();
    (rendered.picture, rendered.warnings.iter().any(|warning| warning.contains("cut short")))
}

fn top_half(picture: &Picture) -> Frame {
    let (frame, size) = (picture.frame(0), picture.size());
    Frame::from_fn(Size::new(size.width, size.height / 2), |x, y| frame.get(x, y))
}

#[test]
fn a_jpeg_that_is_cut_short_shows_the_rows_that_it_has() {
    let frame = photo(Size::new(128, 128), 0);
    for restart_interval in [0, 1, 5] {
        let file = jpeg_of(frame.bytes(), frame.size(), ColorType::Rgb, |jpeg| {
            jpeg.set_restart_interval(restart_interval)
        });
        // The smaller size is read at an eighth, and the larger by the general decoder.
        for side in [8, 64] {
            let whole = shown(&file, side, side);
            assert_eq!(drawn(&file[..file.len() - 2], side), (whole.clone(), false));
            for length in (file.len() * 3 / 4..).take(if side == 8 { 60 } else { 12 }) {
                let (cut, warns) = drawn(&file[..length], side);
                assert_eq!((top_half(&cut), warns), (top_half(&whole), true));
                assert_eq!(cut.frame(0).get(0, i32::from(side) - 1), Rgb::BLACK);
            }
            assert!(render(&file[..file.len() / 3], Fit::Contain, led(side, side)).is_err());
        }
    }
}

#[test]
fn a_progressive_jpeg_that_is_cut_short_only_loses_detail() {
    let frame = photo(Size::new(128, 128), 0);
    let file = jpeg_of(frame.bytes(), frame.size(), ColorType::Rgb, |jpeg| jpeg.set_progressive(true));
    for side in [8, 64] {
        let likeness = psnr(
            &shown(&file[..file.len() * 3 / 4], side, side).frame(0),
            &shown(&file, side, side).frame(0),
        );
        assert!(likeness > 30.0, "{likeness} dB");
    }
}

#[test]
fn a_gif_that_is_cut_short_shows_what_it_has() {
    let file = gif_of(40, 1, [strip(0, &[1; 40]), strip(0, &[2; 40]), strip(0, &[1, 2, 3, 0].repeat(10))]);
    let (picture, warns) = drawn(&file[..file.len() - 6], 1);
    assert_eq!((picture.frame_count(), warns), (2, true));

    let still = saved(&art(Size::new(32, 32), 1), ImageFormat::Gif);
    let (cut, warns) = drawn(&still[..still.len() - 40], 32);
    assert_eq!((top_half(&cut), warns), (top_half(&shown(&still, 32, 32)), true));
}
