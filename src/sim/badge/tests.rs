//! The other tests trust the simulator to notice hazards, so these send it each one.

use std::time::Duration;

use super::*;
use crate::protocol::badge::{Message, Mode, Upload};
use crate::scenarios::reference;

const SIZE: Size = Size::new(44, 11);

fn feed(badge: &mut Badge, endpoint: Endpoint, bytes: &[u8]) -> Reaction {
    let mut out = Reaction::default();
    let _ = bytes.chunks(16).try_for_each(|block| badge.write(endpoint, block, true, &mut out));
    out
}

fn fixed(columns: usize) -> Vec<u8> {
    Upload::new(11, vec![Message::new(vec![1; columns], Mode::Fixed)]).encode().unwrap()
}

#[test]
fn each_hazard_is_noticed() {
    let announcing = |chunks: u16| {
        let mut upload = fixed(8);
        upload[16..18].copy_from_slice(&chunks.to_be_bytes());
        upload
    };
    let mut too_dim = fixed(8);
    too_dim[5] = 0x40;
    for (open, endpoint, bytes, expected) in [
        (false, UPLOAD, announcing(739), "an upload of 8193 bytes"),
        (false, UPLOAD, too_dim, "the brightness 0x40, which corrupts the picture"),
        (true, UPLOAD, announcing(158), "an upload of 1802 bytes"),
        (true, UPLOAD, [fixed(8), vec![0; 16]].concat(), "a block after the end of an upload"),
        (true, CONTROL, vec![1, 0], "the power-off command, which only the button undoes"),
    ] {
        assert_eq!(feed(&mut Badge::new(SIZE, open), endpoint, &bytes).hazards, [expected]);
    }
}

#[tokio::test(start_paused = true)]
async fn long_writes_drop_the_link_at_the_rate_that_did_on_hardware() {
    for (gap_ms, drops) in [(213, true), (645, false)] {
        let (mut badge, mut out) = (Badge::new(SIZE, true), Reaction::default());
        for _ in 0..200 {
            badge.write(CONTROL, &[3; 89], true, &mut out).unwrap();
            tokio::time::sleep(Duration::from_millis(gap_ms)).await;
        }
        assert_eq!((out.disconnect, out.hazards.is_empty()), (drops, !drops));
    }
}

#[test]
fn the_open_firmware_centres_a_left_margin_too() {
    let mut badge = Badge::new(SIZE, true);
    let columns = (0..40).map(|x| u16::from((17..=26).contains(&x))).collect();
    feed(&mut badge, UPLOAD, &Upload::new(11, vec![Message::new(columns, Mode::Fixed)]).encode().unwrap());
    let lit: Vec<_> = (0..44).filter(|&x| badge.screen().get(x, 0) == Rgb::WHITE).collect();
    assert_eq!(lit, Vec::from_iter(25..=34));
}

#[tokio::test(start_paused = true)]
async fn six_fixed_chunks_alternate_with_a_blank_page_on_the_open_firmware() {
    let mut badge = Badge::new(SIZE, true);
    feed(&mut badge, UPLOAD, &fixed(41));
    assert_ne!(badge.screen(), Frame::black(SIZE));
    tokio::time::sleep(Duration::from_secs(9)).await;
    assert_eq!(badge.screen(), Frame::black(SIZE));
}

#[tokio::test(start_paused = true)]
#[ignore = "needs PIXELBRIDGE_REFERENCE"]
async fn it_answers_as_the_firmware_does_and_draws_a_captured_upload() {
    let vectors: std::collections::HashMap<_, _> = reference::vectors("badge").into_iter().collect();
    let mut badge = Badge::new(SIZE, true);
    for (request, answer) in [
        ("open_stream_two_columns", "open_result_not_streaming"),
        ("open_stream_enter", "open_result_ok"),
        ("open_stream_two_columns", "open_result_ok"),
    ] {
        assert_eq!(feed(&mut badge, CONTROL, &vectors[request]).replies[0].bytes, vectors[answer]);
    }
    assert_eq!(badge.screen(), Frame::from_fn(SIZE, |x, _| if x < 2 { Rgb::WHITE } else { Rgb::BLACK }));

    let mut badge = Badge::new(SIZE, false);
    assert!(feed(&mut badge, UPLOAD, &vectors["usb_hoy_flash"]).disconnect);
    let row: String =
        (0..16).map(|x| if badge.screen().get(x, 5) == Rgb::WHITE { '#' } else { '.' }).collect();
    assert_eq!(row, "#######.##...##.");
}
