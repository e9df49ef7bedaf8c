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
    let mut oversize = fixed(8);
    oversize[16..18].copy_from_slice(&739u16.to_be_bytes());
    for (endpoint, bytes, expected) in [
        (UPLOAD, oversize, "an upload of 8193 bytes"),
        (UPLOAD, [fixed(8), vec![0; 16]].concat(), "a block after the end of an upload"),
        (CONTROL, vec![1, 0], "the power-off command, which only the button undoes"),
    ] {
        assert_eq!(feed(&mut Badge::new(SIZE, true), endpoint, &bytes).hazards, [expected]);
    }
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
