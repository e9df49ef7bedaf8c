use std::time::Duration;

use gif::DisposalMethod;
use image::{ImageBuffer, LumaA, Rgba};

use super::*;
use crate::render::RenderError;

fn film(file: &[u8], width: u16) -> Vec<String> {
    shown(file, width, 1).frames().map(|(frame, _)| letters(&frame)).collect()
}

/// Red, green over blue, white.
fn quarters(size: Size) -> Frame {
    let half = |position: i32, length: u16| (position * 2 / i32::from(length)) as usize;
    Frame::from_fn(size, |x, y| [[RED, GREEN], [BLUE, Rgb::WHITE]][half(y, size.height)][half(x, size.width)])
}

#[test]
fn a_picture_of_the_panels_size_arrives_pixel_for_pixel() {
    let frame = photo(Size::new(33, 17), 0);
    for format in [ImageFormat::Png, ImageFormat::Bmp, ImageFormat::WebP] {
        assert_eq!(shown(&saved(&frame, format), 33, 17), Picture::still(frame.clone()), "{format:?}");
    }
}

#[test]
fn png_alpha_lies_over_black_at_any_depth() {
    let deep = ImageBuffer::from_pixel(1, 1, Rgba([0xffff_u16, 0x8080, 0, 0x8080]));
    assert_eq!(shown(&written(deep.into(), ImageFormat::Png), 1, 1).frame(0).pixels(), [[128, 64, 0]]);
    let grey = ImageBuffer::from_pixel(1, 1, LumaA([200_u8, 51]));
    assert_eq!(shown(&written(grey.into(), ImageFormat::Png), 1, 1).frame(0).pixels(), [[40; 3]]);
}

#[test]
fn png_may_be_indexed_or_interlaced() {
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, 4, 1);
    encoder.set_color(png::ColorType::Indexed);
    encoder.set_depth(png::BitDepth::Two);
    encoder.set_palette(&PALETTE[..]);
    encoder.set_trns(&[255, 255, 0][..]);
    encoder.write_header().unwrap().write_image_data(&[0b11_10_01_00]).unwrap();
    assert_eq!(film(&file, 4), ["B.R."]);

    let passes = [0, 10, 0, 20, 0, 30, 40];
    assert_eq!(
        shown(&grey_png(2, 2, true, &passes), 2, 2).frame(0).pixels(),
        [10, 20, 30, 40].map(|v| [v; 3])
    );
}

#[test]
fn png_may_be_animated() {
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, 1, 1);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_animated(2, 0).unwrap();
    encoder.set_frame_delay(1, 4).unwrap();
    let mut writer = encoder.write_header().unwrap();
    [RED, BLUE].iter().for_each(|color| writer.write_image_data(&color.0).unwrap());
    writer.finish().unwrap();
    assert_eq!(film(&file, 1), ["R", "B"]);
    assert_eq!(shown(&file, 1, 1).duration(), Duration::from_millis(500));
}

#[test]
fn jpeg_is_turned_as_its_exif_says() {
    let frame = quarters(Size::new(128, 64));
    let upright = ["RG B#", "GR #B", "#B GR", "B# RG", "RB G#", "BR #G", "#G BR", "G# RB"];
    for (orientation, expected) in (1..).zip(upright) {
        let exif = [b"MM\0*\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0", &[orientation][..], &[0; 6]].concat();
        let file = jpeg_of(frame.bytes(), frame.size(), ColorType::Rgb, |jpeg| {
            jpeg.add_exif_metadata(&exif).unwrap()
        });
        assert_eq!(letters(&render(&file, Fit::Stretch, led(2, 2)).unwrap().picture.frame(0)), expected);
        let has_bars_at_the_sides = shown(&file, 8, 8).frame(0).get(0, 4) == Rgb::BLACK;
        assert_eq!(has_bars_at_the_sides, orientation > 4);
    }
}

#[test]
fn jpeg_may_be_progressive_cmyk_or_grey() {
    let (size, frame) = (Size::new(64, 64), quarters(Size::new(64, 64)));
    let inks: Vec<u8> = frame.pixels().iter().flat_map(|&[r, g, b]| [!r, !g, !b, 0]).collect();
    for file in [
        jpeg_of(frame.bytes(), size, ColorType::Rgb, |jpeg| jpeg.set_progressive(true)),
        jpeg_of(&inks, size, ColorType::Cmyk, |_| ()),
        jpeg_of(&inks, size, ColorType::CmykAsYcck, |_| ()),
    ] {
        assert_eq!(letters(&shown(&file, 2, 2).frame(0)), "RG B#");
        assert!(psnr(&shown(&file, 64, 64).frame(0), &frame) > 35.0);
    }
    let grey = jpeg_of(&[90; 64 * 64], size, ColorType::Luma, |_| ());
    assert_eq!(shown(&grey, 1, 1).frame(0).pixels(), [[90; 3]]);
}

#[test]
fn a_large_progressive_jpeg_looks_like_its_baseline_twin() {
    use jpeg_encoder::SamplingFactor::{F_1_1, F_2_1, F_2_2};
    let frame = photo(Size::new(50, 38), 0).enlarged(5);
    for (sampling, restart_interval) in [(F_1_1, 0), (F_2_2, 0), (F_2_1, 7)] {
        let [baseline, progressive] = [false, true].map(|progressive| {
            jpeg_of(frame.bytes(), frame.size(), ColorType::Rgb, |jpeg| {
                jpeg.set_progressive(progressive);
                jpeg.set_sampling_factor(sampling);
                jpeg.set_restart_interval(restart_interval);
            })
        });
        let likeness = psnr(&shown(&baseline, 12, 9).frame(0), &shown(&progressive, 12, 9).frame(0));
        assert!(likeness > 36.0, "{sampling:?}: {likeness} dB");
        let likeness =
            psnr(&shown(&baseline, 12, 9).frame(0), &shown(&saved(&frame, ImageFormat::Bmp), 12, 9).frame(0));
        assert!(likeness > 33.0, "{sampling:?}: {likeness} dB beside the source");
    }
}

#[test]
fn gif_frames_are_disposed_of_as_they_ask() {
    let after = |dispose| {
        let patch = gif::Frame { dispose, ..strip(1, &[2, 2]) };
        film(&gif_of(4, 1, [strip(0, &[1; 4]), patch, strip(3, &[3])]), 4)
    };
    assert_eq!(after(DisposalMethod::Any), ["RRRR", "RGGR", "RGGB"]);
    assert_eq!(after(DisposalMethod::Keep), ["RRRR", "RGGR", "RGGB"]);
    assert_eq!(after(DisposalMethod::Background), ["RRRR", "RGGR", "R..B"]);
    assert_eq!(after(DisposalMethod::Previous), ["RRRR", "RGGR", "RRRB"]);
}

#[test]
fn gif_frames_may_be_transparent_overhang_or_bring_a_palette() {
    let see_through = gif::Frame { transparent: Some(2), ..strip(0, &[0, 2, 3]) };
    let own_palette = gif::Frame { palette: Some(vec![255; 6]), ..strip(2, &[1; 5]) };
    let file = gif_of(4, 1, [strip(0, &[1; 4]), see_through, own_palette, strip(9, &[2])]);
    assert_eq!(film(&file, 4), ["RRRR", ".RBR", ".R##", ".R##"]);
    assert_eq!(film(&file[..file.len() - 1], 4).len(), 4, "the trailer is optional");
}

#[test]
fn gif_rows_may_be_interlaced() {
    for rows in 1..=20_u8 {
        let passes = [(0, 8), (4, 8), (2, 4), (1, 2)];
        let stored: Vec<u8> = passes.iter().flat_map(|&(first, step)| (first..rows).step_by(step)).collect();
        let greys: Vec<_> = (0..rows).map(|y| [y; 3]).collect();
        let (height, palette) = (rows.into(), Some(greys.concat()));
        let column = gif::Frame { width: 1, height, interlaced: true, palette, ..strip(0, &stored) };
        assert_eq!(shown(&gif_of(1, height, [column]), 1, height).frame(0).pixels(), greys);
    }
}

#[test]
fn gif_delays_of_zero_play_as_in_a_browser() {
    let file = gif_of(1, 1, [0, 1, 2, 300].map(|delay| gif::Frame { delay, ..strip(0, &[1]) }));
    let delays: Vec<_> = shown(&file, 1, 1).frames().map(|(_, delay)| delay.as_millis()).collect();
    assert_eq!(delays, [100, 100, 20, 3000]);
}

#[test]
fn gif_data_decodes_at_every_code_size() {
    let mut random = fastrand::Rng::with_seed(1);
    for bits in 1..=8 {
        let palette: Vec<u8> = (0..=255 >> (8 - bits)).flat_map(|level: u8| [level; 3]).collect();
        let mut indices = Vec::new();
        while indices.len() < 200 * 150 {
            let run = if random.u8(..) == 0 { 300 } else { 1 };
            indices.extend(std::iter::repeat_n(random.u8(..) >> (8 - bits), run));
        }
        indices.truncate(200 * 150);
        let frame = gif::Frame { width: 200, height: 150, palette: Some(palette), ..strip(0, &indices) };
        let decoded = shown(&gif_of(200, 150, [frame]), 200, 150).frame(0);
        assert!(decoded.pixels().iter().map(|pixel| pixel[0]).eq(indices), "{bits} bits");
    }
}

fn riff_chunk(name: &[u8], data: &[u8]) -> Vec<u8> {
    [name, &(data.len() as u32).to_le_bytes(), data, &[0][..data.len() % 2]].concat()
}

/// An animation of one pixel, from each frame's chunks.
fn webp_of(frames: &[Vec<u8>]) -> Vec<u8> {
    let mut body = [&b"WEBP"[..], &riff_chunk(b"VP8X", &[2, 0, 0, 0, 0, 0, 0, 0, 0, 0])].concat();
    body.extend(riff_chunk(b"ANIM", &[0; 6]));
    let for_70_ms_unblended = [70, 0, 0, 2];
    for frame in frames {
        body.extend(riff_chunk(b"ANMF", &[&[0; 12][..], &for_70_ms_unblended, frame].concat()));
    }
    riff_chunk(b"RIFF", &body)
}

#[test]
fn webp_may_be_animated() {
    let frame = |color| saved(&Frame::filled(Size::new(1, 1), color), ImageFormat::WebP)[12..].to_vec();
    let file = webp_of(&[frame(RED), frame(GREEN)]);
    assert_eq!(film(&file, 1), ["R", "G"]);
    assert_eq!(shown(&file, 1, 1).duration(), Duration::from_millis(140));
}

#[test]
fn a_webp_frame_that_trips_its_decoder_is_refused() {
    let lossy_without_rows = [&[0x10, 0x04, 0, 0x9d, 0x01, 0x2a, 1, 0, 0, 0][..], &[0; 64]].concat();
    let frame = [riff_chunk(b"ALPH", &[0, 255]), riff_chunk(b"VP8 ", &lossy_without_rows)].concat();
    assert!(matches!(render(&webp_of(&[frame]), Fit::Contain, led(1, 1)), Err(RenderError::Invalid(_))));
}

#[test]
fn other_files_are_refused_with_a_hint() {
    for (file, hint) in [
        (&b""[..], "empty"),
        (b"cat.png", "mosquitto_pub -f"),
        (b"<!DOCTYPE html>", "web page"),
        (b"\0\0\0\x18ftypheic", "a HEIC picture"),
        (b"\0\0\0\x1cftypavif", "an AVIF picture"),
        (b"\0\0\0\x18ftypmp42", "video"),
        (b"II*\0\x08\0\0\0", "a TIFF"),
        (b"%PDF-1.7", "a PDF"),
        (b"<!DOCTYPE html><html><svg></svg>", "web page"),
        (b"\xff\xd8\xff\xc9\0\x03\x08", "arithmetic coding"),
        (b"\xff\xd8\xff\xc1\0\x03\x0c", "12-bit JPEG"),
        (b"\xef\xbf\xbdPNG\r\n", "turned into text"),
    ] {
        let error = render(file, Fit::Contain, led(8, 8)).unwrap_err();
        assert!(matches!(&error, RenderError::Invalid(message) if message.contains(hint)), "{error}");
    }
}

#[test]
fn damaged_files_are_refused_or_fill_the_panel() {
    let mut random = fastrand::Rng::with_seed(2);
    let frame = art(Size::new(24, 20), 0);
    for format in [ImageFormat::Png, ImageFormat::Jpeg, ImageFormat::Gif, ImageFormat::WebP, ImageFormat::Bmp]
    {
        let file = saved(&frame, format);
        let cut = render(&file[..file.len() / 4], Fit::Contain, led(8, 8));
        assert!(cut.is_err_and(|error| error.to_string().contains("cut short")), "{format:?}");
        for _ in 0..150 {
            let mut damaged = file.clone();
            damaged[random.usize(..file.len())] ^= 1 << random.u8(..4);
            if let Ok(rendered) = render(&damaged, Fit::Cover, led(8, 5)) {
                assert_eq!(rendered.picture.frame(0).size(), Size::new(8, 5));
            }
        }
    }
}
