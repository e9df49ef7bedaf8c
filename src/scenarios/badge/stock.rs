//! The stock firmware: one upload for each press of the button.

use super::*;
use crate::command::{DisplayEvent, Event};

#[tokio::test(start_paused = true)]
async fn a_still_arrives_pixel_for_pixel_with_11_or_12_rows() {
    for size in ["44x11", "48x12", "55x11"] {
        let bench = Bench::new(json!({"type": "badge", "firmware": "stock", "size": size})).await;
        let frame = speckles(size.parse().unwrap(), 1);
        assert_eq!(bench.send("image", media::quick_png(&frame)).await.status, AckStatus::Sent);
        bench.wait(4.0).await;
        assert_eq!(bench.sim.screen(), frame, "{size}");
    }
}

#[tokio::test(start_paused = true)]
async fn long_text_is_one_message_that_the_badge_scrolls() {
    let bench = bench("stock").await;
    bench.send("text", "Hello, my name is Ada Lovelace and I write programs").await;
    let bytes = upload(&bench);
    assert!(bytes[8] & 15 == 0 && (20..60).contains(&chunks(&bytes)), "{:02x?}", &bytes[..18]);
}

#[tokio::test(start_paused = true)]
async fn a_long_upload_reports_its_progress() {
    let bench = bench("stock").await;
    let mut events = bench.bridge.events();
    bench.send("text", "All work and no play. ".repeat(6)).await;
    let length = upload(&bench).len();
    let reports: Vec<_> = std::iter::from_fn(|| events.try_recv().ok())
        .filter_map(|event| match *event {
            Event::Display(_, DisplayEvent::Progress { sent, total }) => Some((sent, total)),
            _ => None,
        })
        .collect();
    assert_eq!(reports[..3], [(256, length), (512, length), (768, length)]);
}

#[tokio::test(start_paused = true)]
async fn only_the_newest_content_is_sent_when_the_badge_shows_up() {
    for answers_last_write in [false, true] {
        let bench = Bench::unstarted(json!({}), json!({"type": "badge", "firmware": "stock"}));
        bench.sim.device(|badge: &mut Badge| {
            (badge.advertising, badge.quirks.answers_last_write) = (false, answers_last_write);
        });
        let mut acks = Vec::new();
        for seed in 0..3 {
            let mut ack = bench.publish("image", media::quick_png(&speckles(SIZE, seed)));
            assert_eq!(ack.next().await.status, AckStatus::Queued);
            acks.push(ack);
        }
        bench.wait(86_400.0).await;
        assert!(bench.display.status().available);
        bench.sim.press(0);
        for (ack, status) in
            acks.into_iter().zip([AckStatus::Superseded, AckStatus::Superseded, AckStatus::Sent])
        {
            assert_eq!(ack.last().await.status, status);
        }
        bench.wait(60.0).await;
        assert_eq!((bench.sim.screen(), bench.state()["error"].clone()), (speckles(SIZE, 2), Value::Null));
        assert!(bench.display.status().available);

        bench.sim.press(0);
        bench.wait(60.0).await;
        assert_eq!(bench.sim.record().flash_writes, 1);
    }
}

#[tokio::test(start_paused = true)]
async fn an_upload_that_breaks_off_before_its_last_block_is_sent_again() {
    let bench = bench("stock").await;
    bench.sim.faults(|faults| faults.drop_after_bytes = Some(112));
    assert_eq!(bench.send("image", media::quick_png(&speckles(SIZE, 1))).await.status, AckStatus::Sent);
    assert_eq!((bench.wire().len(), bench.sim.screen()), (2, speckles(SIZE, 1)));
}

#[tokio::test(start_paused = true)]
async fn brightness_travels_with_an_upload() {
    let bench = bench("stock").await;
    bench.send("text", "Hi").await;
    bench.wire();
    bench.publish("set", r#"{"brightness":75}"#);
    bench.wait(5.0).await;
    bench.sim.press(0);
    bench.wait(10.0).await;
    assert_eq!(upload(&bench)[5], 0x10);

    bench.publish("set", r#"{"brightness":50}"#);
    bench.publish("text", "Bye");
    bench.wait(5.0).await;
    bench.sim.press(0);
    bench.wait(10.0).await;
    assert_eq!((upload(&bench)[5], bench.state()["text"].clone()), (0x20, json!("Bye")));
}

#[tokio::test(start_paused = true)]
async fn a_turned_badge_gets_long_text_as_frames_since_it_would_scroll_upside_down() {
    let bench = Bench::new(json!({"type": "badge", "firmware": "stock", "rotation": 180})).await;
    let ack = bench.send("text", "Hello, my name is Ada Lovelace and I write programs").await;
    assert_eq!((ack.status, upload(&bench)[8] & 15), (AckStatus::Sent, 5));
}

#[tokio::test(start_paused = true)]
async fn the_lowest_brightness_is_the_one_that_keeps_the_picture_whole() {
    let bench = bench("stock").await;
    bench.send("marquee", r#"{"text":"Hi","brightness":25}"#).await;
    assert_eq!(upload(&bench)[5], 0x30);
}

#[tokio::test(start_paused = true)]
async fn the_bridge_hangs_up_for_a_badge_that_shows_an_upload_only_then() {
    let bench = bench("stock").await;
    bench.sim.device(|badge: &mut Badge| badge.quirks.waits_for_hang_up = true);
    assert_eq!(bench.send("image", media::quick_png(&speckles(SIZE, 1))).await.status, AckStatus::Sent);
    bench.wait(60.0).await;
    assert_eq!((bench.sim.screen(), bench.sim.record().flash_writes), (speckles(SIZE, 1), 1));
    assert!(bench.display.status().available && bench.state()["error"].is_null());
}

#[tokio::test(start_paused = true)]
async fn right_to_left_text_scrolls_to_the_right() {
    let text = "שלום לכולם ובוקר טוב לכם";
    for (command, payload) in [("text", text.to_owned()), ("marquee", json!({"text": text}).to_string())] {
        let bench = bench("stock").await;
        bench.send(command, payload).await;
        assert_eq!(upload(&bench)[8] & 15, 1, "{command}");
    }
}
