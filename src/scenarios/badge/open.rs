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
    assert_eq!(bench.send("image", gif(&[700, 700])).await.status, AckStatus::Confirmed);
    assert_eq!(bench.sim.screen(), speckles(SIZE, 0));
    bench.wait(1.0).await;
    assert_eq!(bench.sim.screen(), speckles(SIZE, 1));
    assert_eq!(bench.wire().last().unwrap().len(), 2 * 89);
    bench.send("page/news", r#"{"text":"A headline that has to scroll"}"#).await;
    bench.send("clear", "").await;
    bench.wait(10.0).await;
    assert!(bench.wire().len() > 2);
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
async fn a_fixed_message_stays_where_it_was_drawn_and_never_alternates_with_a_blank_screen() {
    for (lit, mode_and_chunks) in
        [(2..42, (4, 5)), (17..27, (4, 2)), (0..10, (5, 11)), (0..41, (5, 11)), (0..44, (5, 11))]
    {
        let bench = bench("open").await;
        let frame =
            Frame::from_fn(SIZE, |x, y| if lit.contains(&x) && y == 5 { Rgb::WHITE } else { Rgb::BLACK });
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

#[tokio::test(start_paused = true)]
async fn short_text_is_centred_once_in_every_mode() {
    for (mode, seconds) in [("static", 1.0), ("animation", 1.0), ("up", 1.6), ("laser", 5.0)] {
        let bench = bench("open").await;
        bench.send("marquee", json!({"text": "Hi", "mode": mode}).to_string()).await;
        bench.wait(seconds).await;
        let screen = bench.sim.screen();
        let is_blank = |x: &i32| (0..11).all(|y| screen.get(*x, y) == Rgb::BLACK);
        let (left, right) =
            ((0..44).take_while(is_blank).count(), (0..44).rev().take_while(is_blank).count());
        assert!(left < 22 && left.abs_diff(right) <= 2, "{mode}: margins of {left} and {right}");
    }
}

#[tokio::test(start_paused = true)]
async fn an_upload_that_would_hang_it_is_refused_with_the_reason() {
    let bench = bench("open").await;
    let animation = |frames| json!({"items": [{"image": image(&gif(&vec![500; frames]))}]});
    for (command, payload) in [
        ("program", animation(120)),
        ("program", animation(29)),
        ("marquee", json!({"text": "W".repeat(300)})),
        ("program", json!({"items": vec![json!({"text": "W".repeat(40), "mode": "left"}); 8]})),
    ] {
        let ack = bench.send(command, payload.to_string()).await;
        assert_eq!(problem(&ack), (AckStatus::Rejected, Some(Code::Unsafe)));
        assert!(ack.error.unwrap().message.contains("1800 bytes"));
    }
    assert_eq!(bench.wire(), [""; 0]);
    assert_eq!(bench.send("program", animation(28).to_string()).await.status, AckStatus::Sent);
    assert_eq!(upload(&bench).len(), 1760);
    assert_eq!(bench.send("image", gif(&[500; 120])).await.status, AckStatus::Confirmed);
}

#[tokio::test(start_paused = true)]
async fn the_limit_holds_for_what_was_accepted_before_the_firmware_was_known() {
    let program = json!({"items": [{"image": image(&gif(&[500; 120]))}]}).to_string().into_bytes();
    for (display, command, payload) in [
        (json!({"type": "badge"}), "program", program.clone()),
        (json!({"type": "badge", "firmware": "stock"}), "program", program),
        (json!({"type": "badge", "firmware": "stock"}), "image", gif(&[500; 120])),
    ] {
        let bench = Bench::unstarted(json!({}), display);
        bench.sim.device(|badge: &mut Badge| {
            *badge = Badge::new(SIZE, true);
            badge.advertising = false;
        });
        let acks = bench.publish(command, payload);
        bench.wait(10.0).await;
        bench.sim.press(0);
        assert_eq!(problem(&acks.last().await), (AckStatus::Rejected, Some(Code::Unsafe)));
        assert!(bench.wire().iter().all(|message| message.len() <= 2 * 1800));
    }
}

#[tokio::test(start_paused = true)]
async fn endless_motion_keeps_the_link_and_is_smooth_where_a_frame_fits_one_write() {
    for (large_mtu, frames) in [(false, 5..=95), (true, 400..=1300)] {
        let bench = Bench::unstarted(json!({}), json!({"type": "badge"}));
        bench.sim.device(|badge: &mut Badge| badge.quirks.large_mtu = large_mtu);
        bench.wait(10.0).await;
        for (command, payload) in
            [("text", b"A headline that has to scroll".to_vec()), ("image", gif(&[50; 7]))]
        {
            bench.send(command, payload).await;
            bench.wire();
            bench.wait(60.0).await;
            let sent = bench.wire().len();
            assert!(frames.contains(&sent), "{command}: {sent} frames in a minute");
        }
        for seed in 0..300 {
            bench.publish("image", media::quick_png(&speckles(SIZE, seed)));
            bench.wait(0.1).await;
        }
        bench.wait(2.0).await;
        assert_eq!((bench.sim.screen(), bench.sim.record().connects), (speckles(SIZE, 299), 1));
    }
}

#[tokio::test(start_paused = true)]
async fn a_frame_ends_at_its_last_changed_column() {
    let bench = bench("open").await;
    let mut frame = speckles(SIZE, 1);
    bench.send("image", media::quick_png(&frame)).await;
    frame.set(9, 0, if frame.get(9, 0) == Rgb::BLACK { Rgb::WHITE } else { Rgb::BLACK });
    bench.wire();
    bench.send("image", media::quick_png(&frame)).await;
    assert_eq!((bench.wire()[0].len() / 2, bench.sim.screen()), (1 + 2 * 10, frame));
}

#[tokio::test(start_paused = true)]
async fn a_badge_that_never_answers_gets_its_pictures_on_one_connection() {
    let bench = Bench::unstarted(json!({}), json!({"type": "badge"}));
    bench.sim.device(|badge: &mut Badge| badge.quirks.silent = true);
    bench.wait(10.0).await;
    for seed in 0..2 {
        let ack = bench.send("image", media::quick_png(&speckles(SIZE, seed))).await;
        assert_eq!((ack.status, ack.warnings.len()), (AckStatus::Sent, 1));
        assert_eq!((bench.sim.screen(), bench.sim.record().connects), (speckles(SIZE, seed), 1));
    }
}
