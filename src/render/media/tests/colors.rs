//! Linear light, colour spaces and transparency.

use image::{ImageBuffer, Rgba};
use moxcms::ColorProfile;

use super::*;
use crate::render::media::sprite;

#[track_caller]
fn assert_near(frame: &Frame, wanted: [u8; 3], tolerance: u8) {
    for pixel in frame.pixels() {
        assert!((0..3).all(|at| pixel[at].abs_diff(wanted[at]) <= tolerance), "{pixel:?} is not {wanted:?}");
    }
}

#[test]
fn every_level_survives_averaging() {
    let ramp = Frame::from_fn(Size::new(256, 7), |x, _| Rgb([x as u8; 3]));
    let rendered = render(&saved(&ramp, ImageFormat::Png), Fit::Stretch, led(256, 3)).unwrap();
    assert_eq!(rendered.picture.frame(0).pixels(), &ramp.pixels()[..3 * 256]);
}

#[test]
fn thin_lines_keep_their_light_in_every_format() {
    let size = Size::new(256, 256);
    let lines = Frame::from_fn(size, |_, y| if y % 8 == 0 { Rgb::WHITE } else { Rgb::BLACK });
    let jpeg =
        |progressive| jpeg_of(lines.bytes(), size, ColorType::Rgb, |jpeg| jpeg.set_progressive(progressive));
    let lossless =
        [ImageFormat::Png, ImageFormat::Gif, ImageFormat::WebP].map(|format| saved(&lines, format));
    for file in lossless.into_iter().chain([jpeg(false), jpeg(true)]) {
        // At the smaller size, a JPEG is read at an eighth.
        for side in [32, 8] {
            assert_near(&shown(&file, side, side).frame(0), [99; 3], 3);
        }
    }
}

#[test]
fn wide_color_spaces_become_srgb() {
    use image::ImageEncoder;
    let size = Size::new(16, 16);
    // The stored levels are pure sRGB red and green, as each space writes them.
    for (profile, stored, wanted) in [
        (ColorProfile::new_display_p3(), [234, 51, 35], [255, 0, 0]),
        (ColorProfile::new_display_p3(), [117, 251, 76], [0, 255, 0]),
        (ColorProfile::new_adobe_rgb(), [144, 255, 60], [0, 255, 0]),
        (ColorProfile::new_adobe_rgb(), [219, 0, 0], [255, 0, 0]),
        (ColorProfile::new_srgb(), [234, 51, 35], [234, 51, 35]),
    ] {
        let (frame, profile) = (Frame::filled(size, Rgb(stored)), profile.encode().unwrap());
        let (mut png, mut webp) = (Vec::new(), Vec::new());
        let mut encoder = image::codecs::png::PngEncoder::new(&mut png);
        encoder.set_icc_profile(profile.clone()).unwrap();
        encoder.write_image(frame.bytes(), 16, 16, image::ExtendedColorType::Rgb8).unwrap();
        let mut encoder = image::codecs::webp::WebPEncoder::new_lossless(&mut webp);
        encoder.set_icc_profile(profile.clone()).unwrap();
        encoder.write_image(frame.bytes(), 16, 16, image::ExtendedColorType::Rgb8).unwrap();
        assert_near(&shown(&png, 16, 16).frame(0), wanted, 1);
        assert_near(&shown(&webp, 16, 16).frame(0), wanted, 1);
        let jpeg =
            jpeg_of(frame.bytes(), size, ColorType::Rgb, |jpeg| jpeg.add_icc_profile(&profile).unwrap());
        assert_near(&shown(&jpeg, 1, 1).frame(0), wanted, 16);
    }
}

/// A transparent square of `side`, with a square of `ink` in its middle that has a `mark` in one corner.
fn logo(side: u32, ink: Rgb, mark: Rgb) -> Vec<u8> {
    let image = ImageBuffer::from_fn(side, side, |x, y| {
        let [r, g, b] = if x.max(y) * 2 < side { mark.0 } else { ink.0 };
        Rgba([r, g, b, if [x, y].iter().all(|at| (side / 4..side * 3 / 4).contains(at)) { 255 } else { 0 }])
    });
    written(image.into(), ImageFormat::Png)
}

#[test]
fn a_dark_logo_is_made_visible_unless_a_background_is_chosen() {
    let draw = |file: &[u8], background| {
        let options = ImageOptions { background, ..ImageOptions::default() };
        let rendered = render_with(file, Fit::Contain, options, led(6, 4)).unwrap();
        (letters(&rendered.picture.frame(0)), rendered.warnings.len())
    };
    let black = logo(4, Rgb::BLACK, Rgb::BLACK);
    assert_eq!(draw(&black, None), ("...... ..##.. ..##.. ......".into(), 1));
    assert_eq!(draw(&black, Some(RED)), ("RRRRRR RR..RR RR..RR RRRRRR".into(), 0));
    assert_eq!(draw(&black, Some(Rgb::BLACK)), ("...... ...... ...... ......".into(), 0));
    // Pixel art with anything lit is shown as it was drawn.
    assert_eq!(draw(&logo(4, Rgb::BLACK, RED), None), ("...... ..R... ...... ......".into(), 0));
    assert!(sprite(&black, None).unwrap().is_dark_shape);
    assert!(!sprite(&logo(4, Rgb::BLACK, RED), None).unwrap().is_dark_shape);

    let opaque = saved(&Frame::black(Size::new(4, 4)), ImageFormat::Png);
    assert_eq!(draw(&opaque, None), ("...... ...... ...... ......".into(), 0));
    let nothing = written(ImageBuffer::from_pixel(4, 4, Rgba([0_u8; 4])).into(), ImageFormat::Png);
    assert_eq!(draw(&nothing, None).1, 1);
}

#[test]
fn a_dark_logo_keeps_its_colored_mark() {
    let svg = br#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 4 4">
        <path d="M1 1h2v2H1z"/><path d="M1 1h1v1H1z" fill="red"/></svg>"#;
    assert_eq!(letters(&shown(svg, 4, 4).frame(0)), ".... .R#. .##. ....");
}

#[test]
fn charcoal_shapes_are_dark_and_dim_animations_are_not() {
    let ring = br##"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 8 8">
        <rect width="8" height="8" rx="3" fill="none" stroke="#2e3436" stroke-width="1.3"/></svg>"##;
    assert!(sprite(ring, Some(Size::new(16, 16))).unwrap().is_dark_shape);

    let ember = |left| gif::Frame { palette: Some(vec![40, 0, 0]), ..strip(left, &[0]) };
    assert_eq!(shown(&gif_of(4, 1, [ember(0), ember(1)]), 4, 1).frame(0).get(0, 0), Rgb([40, 0, 0]));
}
