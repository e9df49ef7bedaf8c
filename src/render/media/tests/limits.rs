use super::*;
use crate::render::RenderError;

#[track_caller]
fn assert_over(file: &[u8], limit: &str) {
    match render(file, Fit::Contain, led(32, 32)) {
        Err(RenderError::OverLimit(message)) => assert!(message.contains(limit), "{message}"),
        other => panic!("{other:?}"),
    }
}

/// Our own small JPEG, claiming to be a square of `side` with the given frame marker.
fn jpeg_claiming(side: u16, marker: u8) -> Vec<u8> {
    let mut file = crate::render::media::jpeg(&Frame::black(Size::new(8, 8)), 80);
    let at = file.array_windows().position(|&pair| pair == [0xff, 0xc0]).unwrap();
    file[at + 1] = marker;
    file[at + 5..at + 9].copy_from_slice([side.to_be_bytes(); 2].as_flattened());
    file
}

#[test]
fn huge_stills_are_refused_from_their_headers() {
    assert_over(&grey_png(20_000, 20_000, false, &[]), "128 megapixels");
    assert_over(&grey_png(100_000, 1, false, &[]), "65535 pixels a side");
    assert_over(&grey_png(6_000, 6_000, true, &[]), "25 megapixels for an interlaced PNG");
    assert_over(&jpeg_claiming(20_000, 0xc0), "128 megapixels");
    assert_over(&jpeg_claiming(8_000, 0xc2), "25 megapixels for a progressive JPEG");

    let mut bmp = saved(&Frame::black(Size::new(1, 1)), ImageFormat::Bmp);
    bmp[18..26].copy_from_slice([6_000_u32.to_le_bytes(); 2].as_flattened());
    assert_over(&bmp, "25 megapixels for a BMP");

    let mut webp = saved(&Frame::black(Size::new(1, 1)), ImageFormat::WebP);
    webp[21..25].copy_from_slice(&(9_999_u32 << 14 | 9_999).to_le_bytes());
    assert_over(&webp, "25 megapixels for a WebP");
}

#[test]
fn a_jpeg_of_endless_scans_is_refused() {
    let file = jpeg_claiming(8, 0xc0);
    let scan = file.array_windows().position(|&pair| pair == [0xff, 0xda]).unwrap();
    let (body, end) = file.split_at(file.len() - 2);
    assert_over(&[body, &body[scan..].repeat(64), end].concat(), "64 scans");
    let with_appendix = [&file[..], &body[scan..].repeat(64)].concat();
    assert_eq!(shown(&with_appendix, 8, 8).frame(0), Frame::black(Size::new(8, 8)));
}

#[test]
fn huge_animations_are_refused_before_any_frame_is_decoded() {
    let dots = |count| std::iter::repeat_n(strip(0, &[1]), count);
    assert_over(&gif_of(65_535, 65_535, dots(1)), "9 megapixels");
    assert_over(&gif_of(1, 1, dots(5_001)), "5000 frames");
    assert_over(&gif_of(3_000, 3_000, dots(300)), "2000 megapixels");

    let mut encoder = gif::Encoder::new(Vec::new(), 1, 1, &PALETTE).unwrap();
    encoder.write_frame(&strip(0, &[1])).unwrap();
    let overhanging = gif::Frame { width: 60_000, height: 60_000, ..strip(0, &[2, 0]) };
    encoder.write_lzw_pre_encoded_frame(&overhanging).unwrap();
    assert_over(&encoder.into_inner().unwrap(), "9 megapixels");
}
