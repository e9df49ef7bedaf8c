//! Panels that answer otherwise than most, and the routes for those that show no PNG.

use super::*;
use crate::sim::RefusedWrites;

/// A still, a brightness and a GIF of several windows all arrive on one connection. Returns their acks.
async fn works(bench: &Bench) -> [Ack; 3] {
    let still = bench.send("image", media::quick_png(&noise(WIDE, 99))).await;
    assert_eq!(bench.sim.screen(), noise(WIDE, 99));
    let brightness = bench.send("set", r#"{"brightness":30}"#).await;
    let animation = bench.send("image", noisy_gif(WIDE, 30)).await;
    assert!((0..30).any(|seed| bench.sim.screen() == noise(WIDE, seed)));
    bench.wire();
    bench.wait(600.0).await;
    assert_eq!((bench.wire(), bench.sim.record().connects), (Vec::new(), 1));
    assert_eq!(bench.sim.device(|panel: &mut Panel| panel.brightness), 30);
    [still, brightness, animation]
}

#[track_caller]
fn sent(ack: &Ack, words: &str) {
    assert_eq!((ack.status, ack.warnings.len()), (AckStatus::Sent, 1), "{ack:?}");
    assert!(ack.warnings[0].contains(words), "{ack:?}");
}

#[tokio::test(start_paused = true)]
async fn a_short_command_without_an_ack_is_sent_with_a_warning() {
    let bench = prepared(json!({}), |panel| panel.quirks.unanswered = vec![[0x04, 0x80], [0x07, 0x01]]).await;
    let [still, brightness, animation] = works(&bench).await;
    sent(&brightness, "did not acknowledge the");
    confirmed(still);
    confirmed(animation);
}

#[tokio::test(start_paused = true)]
async fn a_panel_that_never_replies_works_with_a_configured_or_an_advertised_size() {
    for (options, anonymous) in [(json!({"size": "64x16"}), true), (json!({}), false)] {
        let bench = prepared(options, |panel| {
            panel.quirks.silent = true;
            panel.quirks.anonymous = anonymous;
        })
        .await;
        for ack in works(&bench).await {
            assert!(
                ack.status == AckStatus::Sent && ack.warnings[0].contains("did not acknowledge"),
                "{ack:?}"
            );
        }
        sent(&bench.send("ping", "").await, "the ping");
    }
}

#[tokio::test(start_paused = true)]
async fn an_unexpected_final_status_is_no_confirmation_and_no_reason_to_try_again() {
    for status in [1, 7] {
        let bench = prepared(json!({}), |panel| panel.quirks.final_status = Some(status)).await;
        let [still, _, animation] = works(&bench).await;
        sent(&still, &format!("unexpected status {status}"));
        sent(&animation, &format!("unexpected status {status}"));
        assert_eq!(bench.sim.record().flash_writes, 1);
    }
}

#[tokio::test(start_paused = true)]
async fn a_refused_kind_or_size_of_write_is_given_up_for_good() {
    for (with_response, longer_than, refusals) in
        [(true, None, 1), (false, Some(244), 1), (false, Some(20), 3)]
    {
        let refuses = RefusedWrites { with_response, longer_than, ..RefusedWrites::default() };
        let bench = prepared(json!({}), |panel| panel.quirks.refused_writes = refuses).await;
        works(&bench).await.into_iter().for_each(confirmed);
        bench.sim.drop_link();
        confirmed(bench.send("image", media::quick_png(&noise(WIDE, 1))).await);
        assert_eq!(bench.sim.device(|panel: &mut Panel| panel.quirks.refused_writes.count), refusals);
    }
}

#[tokio::test(start_paused = true)]
async fn write_mode_and_write_size_override_the_search() {
    let refuses = RefusedWrites { with_response: true, longer_than: Some(100), ..RefusedWrites::default() };
    let options = json!({"write_mode": "without_response", "write_size": 100});
    let bench = prepared(options, |panel| panel.quirks.refused_writes = refuses).await;
    works(&bench).await.into_iter().for_each(confirmed);
    assert_eq!(bench.sim.device(|panel: &mut Panel| panel.quirks.refused_writes.count), 0);
}

#[tokio::test(start_paused = true)]
async fn each_route_shows_a_still_and_counts_what_it_writes() {
    for (stills, expected, flash_writes) in [
        ("png", &[PNG][..], 0),
        ("rgb", &[PNG], 0),
        ("live", &["0401", "0000"], 0),
        ("slot", &[PNG], 1),
        ("gif", &[GIF], 1),
    ] {
        let bench = prepared(json!({"stills": stills}), |panel| {
            panel.quirks.shows_no_png = matches!(stills, "rgb" | "live" | "gif");
            panel.quirks.ignores_slot_0 = matches!(stills, "live" | "slot");
        })
        .await;
        bench.wire();
        confirmed(bench.send("image", media::quick_png(&noise(WIDE, 1))).await);
        assert_eq!(ids(&bench), expected, "{stills}");
        assert_eq!(
            (bench.sim.screen(), bench.sim.record().flash_writes),
            (noise(WIDE, 1), flash_writes),
            "{stills}"
        );
        assert_eq!(bench.state()["flash_writes_today"], flash_writes, "{stills}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_live_frame_of_several_windows_arrives_and_gives_way_to_a_gif() {
    let size = Size::new(192, 32);
    let bench = Bench::new(json!({"type": "ipixel", "size": size, "stills": "live"})).await;
    confirmed(bench.send("image", media::quick_png(&noise(size, 9))).await);
    let headers: Vec<String> = bench.wire()[1..].iter().map(|window| window[..18].to_owned()).collect();
    assert_eq!(headers, ["093000000000480000", "091800000200480000"]);
    assert_eq!(bench.sim.screen(), noise(size, 9));
    confirmed(bench.send("image", noisy_gif(size, 2)).await);
    assert_eq!(bench.sim.screen(), noise(size, 0));
}

#[tokio::test(start_paused = true)]
async fn a_64x20_never_gets_uploads_that_would_pile_up() {
    let size = Size::new(64, 20);
    let bench = Bench::new(json!({"type": "ipixel", "size": size, "stills": "slot"})).await;
    confirmed(bench.send("image", media::quick_png(&noise(size, 1))).await);
    assert_eq!((bytes(&bench.wire()[0])[14], bench.sim.screen()), (0, noise(size, 1)));
    assert!(!crate::driver::ipixel::safe_stills(Some(size)).contains(&"slot"));
    assert!(crate::driver::ipixel::safe_stills(Some(WIDE)).contains(&"slot"));
}

#[tokio::test(start_paused = true)]
async fn the_open_firmware_gets_only_live_frames() {
    let size = Size::new(32, 32);
    let bench = prepared(json!({"size": size}), |panel| panel.model.mcu = [99, 1]).await;
    bench.wire();
    confirmed(bench.send("image", media::quick_png(&noise(size, 9))).await);
    assert_eq!(bench.sim.screen(), noise(size, 9));
    confirmed(bench.send("image", noisy_gif(size, 2)).await);
    confirmed(bench.send("text", "The washing machine has finished, please empty it.").await);
    assert_eq!(problem(&bench.send("marquee", "Hi").await), (AckStatus::Rejected, Some(Code::Unsupported)));
    assert!(ids(&bench)[1..].iter().all(|id| id == "0000"));
}

#[tokio::test(start_paused = true)]
async fn the_panel_has_the_right_time_and_date_within_a_minute_of_a_step_of_the_clock() {
    let bench = bench("64x16").await;
    bench.send("clock", r#"{"date":true}"#).await;
    bench.bridge.painter().clock.step(jiff::SignedDuration::from_hours(5));
    let mut captions = Vec::new();
    bench.wait(30.0).await;
    for _ in 0..3 {
        captions.push(caption(&bench).unwrap());
        bench.wait(5.0).await;
    }
    captions.sort();
    assert_eq!(captions, ["02:23", "02:23", "06.23"]);
}

#[tokio::test(start_paused = true)]
async fn a_panel_that_loses_large_writes_without_a_word_gets_its_picture_in_small_ones() {
    let loses = RefusedWrites { longer_than: Some(256), silently: true, ..RefusedWrites::default() };
    let bench = prepared(json!({}), |panel| panel.quirks.refused_writes = loses).await;
    bench.send("image", media::quick_png(&noise(WIDE, 1))).await;
    bench.wait(30.0).await;
    assert_eq!(bench.sim.screen(), noise(WIDE, 1));
    confirmed(bench.send("image", media::quick_png(&noise(WIDE, 2))).await);
    assert!(bench.sim.record().connects <= 2);
}
