//! Panels that answer otherwise than most, and the routes for those that show no PNG.

use super::*;

/// A text, a still, a brightness and a GIF all reach the screen on one connection. Returns their acks.
async fn works(bench: &Bench) -> [Ack; 3] {
    bench.send("text", "Hi").await;
    assert!(count(&bench.sim.screen(), Rgb::WHITE) > 20);
    let still = bench.send("image", media::quick_png(&noise(SIZE, 1))).await;
    assert_eq!(bench.sim.screen(), noise(SIZE, 1));
    let brightness = bench.send("set", r#"{"brightness":30}"#).await;
    let animation = bench.send("image", gif(18, 2)).await;
    assert_eq!(bench.sim.screen(), noise(SIZE, 2));
    bench.wire();
    bench.wait(600.0).await;
    assert_eq!((bench.wire(), bench.sim.record().connects), (Vec::new(), 1));
    assert_eq!(bench.sim.device(|panel: &mut Panel| panel.brightness()), 30);
    [still, brightness, animation]
}

#[track_caller]
fn assert_sent(ack: &Ack, words: &str) {
    assert_eq!((ack.status, ack.warnings.len()), (AckStatus::Sent, 1), "{ack:?}");
    assert!(ack.warnings[0].contains(words), "{ack:?}");
}

#[tokio::test(start_paused = true)]
async fn a_short_command_without_an_ack_is_sent_with_a_warning() {
    let short = vec![[0x01, 0x80], [0x04, 0x80], [0x07, 0x01], [0x04, 0x01]];
    let bench = unusual_panel(json!({}), |panel| panel.model.unanswered = short).await;
    let [still, brightness, animation] = works(&bench).await;
    assert_sent(&brightness, "did not acknowledge the brightness");
    assert_confirmed(still);
    assert_confirmed(animation);
}

#[tokio::test(start_paused = true)]
async fn a_panel_that_never_replies_works_once_its_size_is_known() {
    for (options, advertises) in [(json!({"size": "32x32"}), false), (json!({}), true)] {
        let bench = unusual_panel(options, |panel| {
            panel.model.silent = true;
            panel.model.manufacturer_data.take_if(|_| !advertises);
        })
        .await;
        works(&bench).await.iter().for_each(|ack| assert_sent(ack, "did not acknowledge"));
        assert_sent(&bench.send("ping", "").await, "the ping");
    }
}

#[tokio::test(start_paused = true)]
async fn a_panel_that_answers_only_short_commands_gets_its_pictures() {
    let bench = unusual_panel(json!({}), |panel| panel.model.unanswered = vec![[0, 0], [1, 0]]).await;
    let [still, brightness, animation] = works(&bench).await;
    assert_confirmed(brightness);
    assert_sent(&still, "the upload");
    assert_sent(&animation, "the upload");
}

#[tokio::test(start_paused = true)]
async fn an_unexpected_final_status_is_no_confirmation_and_no_reason_to_try_again() {
    for status in [1, 7] {
        let bench = unusual_panel(json!({}), |panel| panel.model.final_status = Some(status)).await;
        let [still, _, animation] = works(&bench).await;
        // 1 is the word that ends a frame.
        assert_eq!(still.status == AckStatus::Confirmed, status == 1);
        assert_sent(&animation, &format!("unexpected status {status}"));
        assert_eq!(bench.state()["flash_writes_today"], 1);
    }
}

#[tokio::test(start_paused = true)]
async fn the_emulator_for_wled_works_and_keeps_its_brightness() {
    let bench = unusual_panel(json!({}), |panel| {
        panel.model.emulator = true;
        panel.model.final_status = Some(3);
    })
    .await;
    assert_confirmed(bench.send("image", gif(2, 5)).await);
    assert_eq!(bench.sim.screen(), noise(SIZE, 5));
    works(&bench).await.into_iter().for_each(assert_confirmed);
    assert_confirmed(bench.send("ping", "").await);
    assert_eq!(bench.sim.device(|panel: &mut Panel| panel.brightness()), 30);
}

#[tokio::test(start_paused = true)]
async fn a_refused_kind_or_size_of_write_is_given_up_for_good() {
    for (with_response, longer_than) in [(true, None), (false, Some(244)), (false, Some(20))] {
        let bench = unusual_panel(json!({}), |panel| {
            panel.model.refused_writes =
                RefusedWrites { with_response, longer_than, ..RefusedWrites::default() };
        })
        .await;
        works(&bench).await.into_iter().for_each(assert_confirmed);
        let refusals = bench.sim.device(|panel: &mut Panel| panel.model.refused_writes.count);
        assert!((1..=3).contains(&refusals), "{refusals}");
        bench.sim.drop_link();
        bench.wait(10.0).await;
        assert_confirmed(bench.send("image", gif(8, 3)).await);
        assert_eq!(bench.sim.device(|panel: &mut Panel| panel.model.refused_writes.count), refusals);
    }
}

#[tokio::test(start_paused = true)]
async fn what_was_learnt_of_a_panel_survives_a_restart() {
    let (mut driver, mut session, sim) = replies::connected("2026-06-22T12:00:00[UTC]").await;
    sim.device(|panel: &mut Panel| panel.model.refused_writes.with_response = true);
    driver.show(&mut session, &noise(SIZE, 1), true).await.unwrap();
    let saved = driver.save_state().unwrap();
    assert_eq!(saved["writes"]["mode"], "without_response");

    let (mut restarted, ..) = replies::connected("2026-06-22T12:00:00[UTC]").await;
    restarted.restore_state(&saved);
    restarted.handshake(&mut session).await.unwrap();
    assert_eq!(sim.device(|panel: &mut Panel| panel.model.refused_writes.count), 1);
}

#[tokio::test(start_paused = true)]
async fn write_mode_and_write_size_override_the_search() {
    let refuses = RefusedWrites { with_response: true, longer_than: Some(100), ..RefusedWrites::default() };
    let options = json!({"write_mode": "without_response", "write_size": 100});
    let bench = unusual_panel(options, |panel| panel.model.refused_writes = refuses).await;
    works(&bench).await.into_iter().for_each(assert_confirmed);
    assert_eq!(bench.sim.device(|panel: &mut Panel| panel.model.refused_writes.count), 0);

    let options = json!({"write_mode": "with_response"});
    let bench = unusual_panel(options, |panel| panel.model.refused_writes = refuses).await;
    assert!(bench.state()["error"].as_str().unwrap().contains("refused"), "{}", bench.state());
}

#[tokio::test(start_paused = true)]
async fn each_route_shows_a_still_and_counts_what_it_writes() {
    for (stills, expected, flash_writes) in [
        ("png", &["0401", "0000"][..], 0),
        ("rgb", &["0401", "0000"], 0),
        ("upload", &["0200"], 1),
        ("gif", &["0100"], 1),
    ] {
        let shows_no_png = matches!(stills, "rgb" | "gif");
        let bench =
            unusual_panel(json!({"stills": stills}), |panel| panel.model.shows_no_png = shows_no_png).await;
        bench.wire();
        assert_confirmed(bench.send("image", media::quick_png(&noise(SIZE, 1))).await);
        assert_eq!(
            (opcodes(&bench.wire()), bench.sim.screen()),
            (expected.to_vec(), noise(SIZE, 1)),
            "{stills}"
        );
        assert_eq!(bench.sim.record().flash_writes, flash_writes, "{stills}");
        assert_eq!(bench.state()["flash_writes_today"], flash_writes, "{stills}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_route_that_writes_flash_stays_within_the_budget() {
    for stills in ["upload", "gif"] {
        let bench = Bench::new(json!({"type": "idotmatrix", "stills": stills, "flash_budget": 8})).await;
        for seed in 0..60 {
            bench.publish("image", media::quick_png(&noise(SIZE, seed)));
            bench.wait(5.0).await;
        }
        assert_eq!(bench.sim.record().flash_writes, 8, "{stills}");
    }
}

#[test]
fn a_64x64_is_never_offered_the_drawing_mode_before_a_gif() {
    use crate::driver::idotmatrix::safe_stills;
    assert_eq!(safe_stills(Some(SIZE)), ["png", "rgb", "upload", "gif"]);
    for size in [Some(Size::new(64, 64)), None] {
        assert_eq!(safe_stills(size), ["auto", "gif"]);
    }
}

const LARGE: Size = Size::new(64, 64);

fn large_gif(seed: u64) -> Vec<u8> {
    let frames = [seed, seed + 1].map(|seed| (noise(LARGE, seed), Duration::from_secs(60)));
    media::gif(&Picture::animation(frames.into()).unwrap())
}

#[tokio::test(start_paused = true)]
async fn a_64x64_mixes_stills_and_gifs_without_the_drawing_mode_or_a_reset() {
    let bench = panel_of("64x64").await;
    for seed in 0..6 {
        assert_confirmed(bench.send("text", format!("Hi {seed}")).await);
        assert_confirmed(bench.send("image", large_gif(seed)).await);
        assert_eq!(bench.sim.screen(), noise(LARGE, seed));
    }
    bench.send("clear", "").await;
    assert_eq!(bench.sim.screen(), Frame::black(LARGE));
    assert!(opcodes(&bench.wire()).iter().all(|opcode| ["0200", "0100"].contains(opcode)));
    assert_eq!(bench.state()["flash_writes_today"], 13);
}

#[tokio::test(start_paused = true)]
async fn a_clock_on_a_64x64_writes_no_flash_and_no_gif_follows_it_until_the_user_says_so() {
    let bench = panel_of("64x64").await;
    bench.send("show", r#"{"clock":true}"#).await;
    let first = bench.sim.screen();
    bench.wait(300.0).await;
    assert!(bench.sim.screen() != first && bench.sim.record().flash_writes == 0);

    bench.sim.drop_link();
    let ack = bench.send("image", large_gif(1)).await;
    assert!(ack.warnings[0].contains("set/diy"), "{ack:?}");
    assert_eq!(bench.sim.screen(), noise(LARGE, 1));
    let program = json!({"items": [{"text": "Hi", "blink": true}]}).to_string();
    assert_problem(&bench.send("program", program).await, AckStatus::Rejected, Code::Unsafe, "set/diy");

    bench.send("diy", r#"{"on":false}"#).await;
    bench.sim.unplug();
    bench.sim.plug_in();
    bench.wait(10.0).await;
    assert!(!opcodes(&bench.wire()).contains(&"0100"));
    assert_confirmed(bench.send("image", large_gif(3)).await);
    assert_eq!((opcodes(&bench.wire())[0], bench.sim.screen()), ("0100", noise(LARGE, 3)));
}

#[tokio::test(start_paused = true)]
async fn connecting_leaves_the_power_and_the_brightness_alone() {
    for silent in [false, true] {
        let bench = unusual_panel(json!({}), |panel| panel.model.silent = silent).await;
        bench.send("text", "Hi").await;
        assert!(opcodes(&bench.wire()).iter().all(|opcode| !["0480", "0701", "0380"].contains(opcode)));
    }
}

#[tokio::test(start_paused = true)]
async fn the_panel_has_the_right_time_within_a_minute_of_a_step_of_the_clock() {
    let bench = panel().await;
    bench.bridge.painter().clock.step(jiff::SignedDuration::from_hours(5));
    bench.wait(60.0).await;
    // Tuesday 2026-06-23 02:23:11.
    assert_eq!(bench.wire(), ["0b0001801a06170202170b"]);
}

#[tokio::test(start_paused = true)]
async fn a_panel_that_loses_large_writes_without_a_word_gets_its_picture_in_small_ones() {
    let loses = RefusedWrites { longer_than: Some(256), silently: true, ..RefusedWrites::default() };
    let bench = unusual_panel(json!({}), |panel| panel.model.refused_writes = loses).await;
    bench.send("image", media::quick_png(&noise(SIZE, 1))).await;
    bench.wait(30.0).await;
    assert_eq!(bench.sim.screen(), noise(SIZE, 1));
    assert_confirmed(bench.send("image", media::quick_png(&noise(SIZE, 2))).await);
    assert!(bench.sim.record().connects <= 2);
}
