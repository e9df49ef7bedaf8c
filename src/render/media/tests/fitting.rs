use std::time::Duration;

use image::{ImageBuffer, Rgba};

use super::*;
use crate::render::media::{monochrome, sprite};

fn row_of(colors: &[Rgb]) -> Frame {
    Frame::from_fn(Size::new(colors.len() as u16, 1), |x, _| colors[x as usize])
}

#[test]
fn each_fit_places_a_wide_picture_on_a_square_panel() {
    let file = saved(&row_of(&[RED, GREEN, BLUE]), ImageFormat::Png);
    let fitted = |fit| letters(&render(&file, fit, led(3, 3)).unwrap().picture.frame(0));
    assert_eq!(fitted(Fit::Contain), "... RGB ...");
    assert_eq!(fitted(Fit::Cover), "GGG GGG GGG");
    assert_eq!(fitted(Fit::Stretch), "RGB RGB RGB");
}

#[test]
fn any_shape_fits_any_panel_and_keeps_a_flat_color() {
    let (mut random, color) = (fastrand::Rng::with_seed(3), Rgb([255, 131, 1]));
    let mut side = |longest: u16| if random.u8(..4) == 0 { 1 } else { random.u16(1..longest) };
    let mut sizes: Vec<_> =
        (0..60).map(|_| (Size::new(side(90), side(90)), led(side(50), side(50)))).collect();
    sizes.extend([(Size::new(1, 65_535), led(9, 2)), (Size::new(65_535, 1), led(2, 9))]);
    for (size, canvas) in sizes {
        let file = saved(&Frame::filled(size, color), ImageFormat::Png);
        for fit in [Fit::Contain, Fit::Cover, Fit::Stretch] {
            let frame = render(&file, fit, canvas).unwrap().picture.frame(0);
            let count = |wanted: Rgb| frame.pixels().iter().filter(|&&pixel| pixel == wanted.0).count();
            let bars = if fit == Fit::Contain { count(Rgb::BLACK) } else { 0 };
            assert!(
                count(color) > 0 && count(color) + bars == canvas.size.area(),
                "{size} {fit:?} {canvas:?}"
            );
        }
    }
}

#[test]
fn pixel_art_stays_sharp_up_and_down() {
    let small = art(Size::new(16, 16), 1);
    assert_eq!(shown(&saved(&small, ImageFormat::Png), 64, 64).frame(0), small.enlarged(4));
    let large = saved(&small.enlarged(25), ImageFormat::Png);
    assert_eq!(shown(&large, 16, 16).frame(0), small);
    assert_eq!(shown(&large, 32, 32).frame(0), small.enlarged(2));
    let scene = art(Size::new(50, 50), 2);
    assert_eq!(shown(&saved(&scene, ImageFormat::Png), 100, 100).frame(0), scene.enlarged(2));
}

#[test]
fn photographs_are_scaled_smoothly() {
    let stripes =
        Frame::from_fn(Size::new(100, 100), |x, _| if x % 2 == 0 { Rgb::WHITE } else { Rgb::BLACK });
    let reduced = shown(&saved(&stripes, ImageFormat::Png), 7, 7).frame(0);
    assert!(reduced.bytes().iter().all(|level| (180..196).contains(level)), "{:?}", reduced.bytes());

    let small = photo(Size::new(40, 40), 0);
    let enlarged = shown(&saved(&small, ImageFormat::Png), 120, 120).frame(0);
    assert_eq!(enlarged.get(31, 31), small.get(10, 10));
    let repeats = enlarged.pixels().array_windows().filter(|[a, b]| a == b).count();
    assert!(repeats < enlarged.size().area() / 5, "{repeats} pixels repeat their neighbour");
}

#[test]
fn a_long_animation_survives_being_packed() {
    let size = Size::new(256, 256);
    let mut frames =
        crate::render::media::PackedFrames::new(led(256, 256), Fit::Contain, ImageOptions::default());
    let exact = photo(size, 0);
    let file = saved(&exact, ImageFormat::Bmp);
    (0..6).for_each(|_| frames.add(&file, None).unwrap());
    let larger = saved(&photo(Size::new(260, 260), 0), ImageFormat::Bmp);
    frames.add(&larger, None).unwrap();
    let picture = frames.finish().unwrap().picture;
    assert_eq!(picture.frame(5), exact);
    let fidelity = psnr(&picture.frame(6), &shown(&larger, 256, 256).frame(0));
    assert!((35.0..99.0).contains(&fidelity), "{fidelity} dB");
}

#[test]
fn flat_art_stays_solid_in_monochrome() {
    let mono = |colors: &[Rgb]| letters(&monochrome(&row_of(colors)));
    let (black, white, navy) = (Rgb::BLACK, Rgb::WHITE, Rgb([0, 0, 128]));
    assert_eq!(mono(&[black, navy, white, RED, black]), ".###.");
    assert_eq!(mono(&[white, RED, white, navy, white]), "#.#.#");
    assert_eq!(mono(&[white, RED, white, black, white]), "#.#.#");
    assert_eq!(mono(&[navy, white, navy, navy, black]), ".#...");
    assert_eq!(mono(&[RED, RED, black]), "##.");
    assert_eq!(mono(&[BLUE, BLUE]), "##");
    assert_eq!(mono(&[Rgb([9; 3]); 2]), "..");
    let rainbow: Vec<_> = (0..40).map(|step| Rgb::from_hue(step as f32 * 9.0)).chain([black; 20]).collect();
    assert_eq!(mono(&rainbow), "#".repeat(40) + &".".repeat(20));
}

#[test]
fn shading_is_dithered_in_monochrome() {
    let ramp = Frame::from_fn(Size::new(64, 16), |x, _| Rgb([x as u8 * 4; 3]));
    let canvas = Canvas { size: ramp.size(), panel: Panel::Mono };
    let frame = render(&saved(&ramp, ImageFormat::Png), Fit::Contain, canvas).unwrap().picture.frame(0);
    assert!(frame.bytes().iter().all(|level| [0, 255].contains(level)));
    for quarter in 0..4 {
        let lit = (0..256).filter(|at| frame.get(quarter * 16 + at % 16, at / 16) == Rgb::WHITE).count();
        assert!(lit.abs_diff(quarter as usize * 64 + 30) < 12, "{lit} lit in quarter {quarter}");
    }
}

#[test]
fn sprites_keep_their_transparency_without_dark_fringes() {
    let image =
        ImageBuffer::from_fn(4, 2, |x, _| Rgba(if x < 3 { [255_u8, 0, 0, 255] } else { [0, 255, 0, 0] }));
    let file = written(image.into(), ImageFormat::Png);
    assert_eq!(sprite(&file, None).unwrap().size, Size::new(4, 2));
    assert_eq!(sprite(&file, Some(Size::new(16, 16))).unwrap().size, Size::new(16, 8));
    let halved = sprite(&file, Some(Size::new(2, 2))).unwrap();
    assert_eq!(halved.frames[0].0, [[255, 0, 0, 255], [255, 0, 0, 188]]);
}

#[test]
fn a_sprite_too_long_to_hold_keeps_its_pace() {
    let file = gif_of(1, 1, [1, 2, 3, 1, 2].iter().map(|index| strip(0, std::slice::from_ref(index))));
    let frames = sprite(&file, Some(Size::new(1024, 1024))).unwrap().frames;
    let kept: Vec<_> = frames.iter().map(|(pixels, delay)| (pixels[0], *delay)).collect();
    let tenths = |count: u64| Duration::from_millis(count * 100);
    assert_eq!(
        kept,
        [([255, 0, 0, 255], tenths(2)), ([0, 0, 255, 255], tenths(2)), ([0, 255, 0, 255], tenths(1))]
    );
}

#[test]
fn still_shading_does_not_flicker_in_monochrome() {
    let size = Size::new(44, 11);
    let frame = |dot| {
        Frame::from_fn(size, |x, y| if (x, y) == (dot, 0) { Rgb::WHITE } else { Rgb([x as u8 * 5; 3]) })
    };
    let film = Picture::animation([1, 9].map(|dot| (frame(dot), Duration::from_millis(100))).into()).unwrap();
    let file = crate::render::media::gif(&film);
    let picture = render(&file, Fit::Contain, Canvas { size, panel: Panel::Mono }).unwrap().picture;
    assert_eq!(picture.frame(0).pixels()[44..], picture.frame(1).pixels()[44..]);
    let lit = picture.frame(0).pixels().iter().filter(|&&pixel| pixel == [255; 3]).count();
    assert!((180..230).contains(&lit), "{lit} lit");
}
