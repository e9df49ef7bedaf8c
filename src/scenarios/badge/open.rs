//! The open firmware: streaming, readings and the PIN.

use super::*;

#[tokio::test(start_paused = true)]
async fn it_is_detected_and_read() {
    let bench = Bench::new(json!({"type": "badge"})).await;
    assert_eq!([&bench.info()["firmware"], &bench.info()["model"]], ["v0.1", "BM1144"]);
    assert_eq!(bench.state()["battery"], 87);
    bench.sim.device(|badge: &mut Badge| badge.battery = 40);
    bench.wait(600.0).await;
    assert_eq!(bench.state()["battery"], 40);
}

#[tokio::test(start_paused = true)]
async fn content_that_was_queued_before_detection_is_streamed() {
    let bench = Bench::unstarted(json!({}), json!({"type": "badge"}));
    bench.sim.device(|badge: &mut Badge| badge.advertising = false);
    let acks = bench.publish("text", "Hi");
    bench.wait(10.0).await;
    bench.sim.press(0);
    assert_eq!((acks.last().await.status, bench.sim.record().flash_writes), (AckStatus::Confirmed, 0));
}

#[tokio::test(start_paused = true)]
async fn pictures_and_pages_are_streamed_without_writing_flash() {
    let bench = bench("open").await;
    assert_eq!(bench.send("image", gif(&[500, 500])).await.status, AckStatus::Confirmed);
    assert_eq!(bench.sim.screen(), speckles(SIZE, 0));
    bench.wait(0.7).await;
    assert_eq!(bench.sim.screen(), speckles(SIZE, 1));
    assert_eq!(bench.wire().last().unwrap().len(), 2 * 89);
    bench.send("page/news", r#"{"text":"A headline that has to scroll"}"#).await;
    bench.send("clear", "").await;
    bench.wait(3.0).await;
    assert!(bench.wire().len() > 10);
    assert_eq!(bench.sim.record().flash_writes, 0);
}

#[tokio::test(start_paused = true)]
async fn streaming_is_entered_again_where_the_badge_has_left_it() {
    let bench = bench("open").await;
    bench.send("text", "Hi").await;
    bench.sim.device(|badge: &mut Badge| badge.stream = None);
    assert_eq!(bench.send("image", media::quick_png(&speckles(SIZE, 1))).await.status, AckStatus::Confirmed);
    assert_eq!(bench.sim.screen(), speckles(SIZE, 1));
}

#[tokio::test(start_paused = true)]
async fn a_repeated_result_does_not_confirm_the_next_frame() {
    let bench = bench("open").await;
    bench.sim.faults(|faults| faults.duplicate_reply = 1.0);
    assert_eq!(bench.send("text", "one").await.status, AckStatus::Confirmed);
    bench.sim.faults(|faults| faults.lose_writes = u32::MAX);
    assert_eq!(bench.send("text", "two").await.status, AckStatus::Failed);
}

#[tokio::test(start_paused = true)]
async fn brightness_has_four_levels_and_off_is_a_black_picture() {
    let bench = bench("open").await;
    bench.send("text", "Hi").await;
    for (percent, level) in [(1, 0), (50, 1), (75, 2), (100, 3)] {
        assert_eq!(
            bench.send("set", json!({"brightness": percent}).to_string()).await.status,
            AckStatus::Confirmed
        );
        assert_eq!(bench.sim.device(|badge: &mut Badge| badge.brightness), level);
    }
    bench.send("set", r#"{"state":"OFF"}"#).await;
    assert_eq!(bench.sim.screen(), Frame::black(SIZE));
}

#[tokio::test(start_paused = true)]
async fn a_fixed_message_never_alternates_with_a_blank_screen() {
    for (width, mode_and_chunks) in [(40, (4, 5)), (41, (5, 11)), (44, (5, 11))] {
        let bench = bench("open").await;
        let frame = Frame::from_fn(SIZE, |x, y| if x < width && y == 5 { Rgb::WHITE } else { Rgb::BLACK });
        let payload = json!({"image": image(&media::quick_png(&frame)), "mode": "static"});
        assert_eq!(bench.send("marquee", payload.to_string()).await.status, AckStatus::Sent);
        let bytes = upload(&bench);
        assert_eq!((bytes[8] & 15, chunks(&bytes)), mode_and_chunks);
        for _ in 0..50 {
            bench.wait(0.4).await;
            assert_eq!(bench.sim.screen(), frame);
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_refused_upload_names_the_pin_and_the_firmware_and_is_not_repeated() {
    let bench = bench("open").await;
    bench.sim.device(|badge: &mut Badge| badge.quirks.refuses_uploads = true);
    let ack = bench.send("marquee", r#"{"text":"Hi"}"#).await;
    assert_eq!(problem(&ack), (AckStatus::Failed, Some(Code::Locked)));
    assert!(["PIN", "firmware"].iter().all(|word| ack.error.as_ref().unwrap().message.contains(word)));
    bench.wait(600.0).await;
    upload(&bench);
    assert_eq!(bench.sim.record().connects, 1);
}

#[tokio::test(start_paused = true)]
async fn the_pin_goes_ahead_of_the_first_upload_of_each_connection() {
    const PIN: &str = "36353132000000000000000000000000";
    let bench = Bench::new(json!({"type": "badge", "pin": 6512})).await;
    bench.sim.device(|badge: &mut Badge| badge.quirks.pin = Some(*b"6512"));
    for (text, reconnect, wants_pin) in [("a", false, true), ("b", false, false), ("c", true, true)] {
        if reconnect {
            bench.send("text", "live").await;
            bench.sim.drop_link();
            bench.wait(10.0).await;
            bench.wire();
        }
        assert_eq!(bench.send("marquee", json!({"text": text}).to_string()).await.status, AckStatus::Sent);
        assert_eq!(bench.wire()[0] == PIN, wants_pin);
    }
}

#[tokio::test(start_paused = true)]
async fn a_new_pin_can_be_sent_while_running() {
    let bench = bench("open").await;
    bench.sim.device(|badge: &mut Badge| badge.quirks.pin = Some(*b"0042"));
    let verify = |pin| bench.send("password", json!({"action": "verify", "password": pin}).to_string());
    assert_eq!(problem(&verify("1111").await), (AckStatus::Failed, Some(Code::Locked)));
    assert_eq!(verify("0042").await.status, AckStatus::Confirmed);
    assert_eq!(bench.send("marquee", r#"{"text":"Hi"}"#).await.status, AckStatus::Sent);
    assert_eq!(verify("0042").await.status, AckStatus::Applied);
}

#[tokio::test(start_paused = true)]
async fn an_upload_that_switches_bluetooth_off_is_not_repeated() {
    let bench = bench("open").await;
    bench.sim.device(|badge: &mut Badge| badge.quirks.sleeps_after_upload = true);
    assert_eq!(bench.send("program", r#"{"items":["Hi"]}"#).await.status, AckStatus::Sent);
    bench.wait(60.0).await;
    bench.sim.press(0);
    bench.wait(60.0).await;
    assert_eq!((bench.sim.record().connects, bench.sim.record().flash_writes), (2, 1));
}

#[tokio::test(start_paused = true)]
async fn stored_messages_return_after_a_notification() {
    for (always_on, uploads) in [(false, 1), (true, 0)] {
        let bench = Bench::new(json!({"type": "badge", "always_on": always_on})).await;
        bench.send("program", r#"{"items":["Hi"]}"#).await;
        let (screen, writes) = (bench.sim.screen(), bench.sim.record().flash_writes);
        bench.send("notify", "Door").await;
        assert_ne!(bench.sim.screen(), screen);
        bench.wait(60.0).await;
        assert_eq!((bench.sim.screen(), bench.sim.record().flash_writes), (screen, writes + uploads));
    }
}

#[tokio::test(start_paused = true)]
async fn always_on_is_saved_once() {
    let bench = Bench::new(json!({"type": "badge", "always_on": true})).await;
    bench.sim.drop_link();
    bench.wait(10.0).await;
    assert!(bench.sim.device(|badge: &mut Badge| badge.always_on));
    assert_eq!((bench.sim.record().connects, bench.sim.record().flash_writes), (2, 1));
}
