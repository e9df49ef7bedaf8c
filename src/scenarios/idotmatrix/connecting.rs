//! Identity, the handshake, passwords and links that come and go.

use super::*;
use crate::catalogue::{self, Setup};
use crate::command::{Reply, Request};
use crate::link::Advertisement;

/// Monday 2026-06-22 21:22:51.
const SET_TIME: &str = "0b0001801a061601151633";

fn advertise(panel: &mut Panel, shape: u8, [vendor, product]: [u8; 2]) {
    panel.model.manufacturer_data = Some(vec![0, 0x70, shape, 5, 3, 0, vendor, product]);
}

fn size(bench: &Bench) -> String {
    format!("{}x{}", bench.info()["width"], bench.info()["height"])
}

fn error(bench: &Bench) -> String {
    bench.state()["error"].as_str().unwrap_or_default().to_owned()
}

#[tokio::test(start_paused = true)]
async fn the_handshake_sets_the_time_and_learns_the_panel() {
    let bench = unusual_panel(json!({}), |_| {}).await;
    assert_eq!(bench.wire()[..2], [SET_TIME, "0500040102"], "an earlier run may have left it drawing");
    let info = bench.info();
    assert_eq!(
        json!([size(&bench), info["firmware"], info["firmware_build"], info["model_code"]]),
        json!(["32x32", "4.10", "TR2306R007-10", "000104"])
    );
}

#[tokio::test(start_paused = true)]
async fn the_size_comes_from_the_reply_then_the_advertisement_then_the_model() {
    for (screen_type, shape, model, expected) in
        [(4, 3, [1, 4], "64x64"), (0, 11, [1, 4], "64x16"), (0, 0, [1, 6], "32x8")]
    {
        let bench = unusual_panel(json!({}), |panel| {
            panel.model.screen_type = screen_type;
            advertise(panel, shape, model);
        });
        assert_eq!(size(&bench.await), expected);
    }
}

#[tokio::test(start_paused = true)]
async fn a_size_is_never_guessed() {
    let bench = unusual_panel(json!({}), |panel| {
        (panel.model.screen_type, panel.model.manufacturer_data) = (0, None)
    })
    .await;
    assert_eq!((size(&bench), &bench.state()["connected"]), ("nullxnull".into(), &json!(false)));
    assert!(error(&bench).contains("set `size`"), "{}", error(&bench));
}

#[tokio::test(start_paused = true)]
async fn an_ambiguous_shape_asks_for_its_size_and_then_gets_its_joint_mode() {
    for options in [json!({}), json!({"size": "16x64"})] {
        let bench = unusual_panel(options, |panel| advertise(panel, 0x83, [1, 2])).await;
        assert!(error(&bench).contains("set `size: 32x32` or `size: 64x16`"), "{}", error(&bench));
    }
    for (shape, size, mode) in [
        (0x81, "16x16", 1),
        (0x81, "32x8", 2),
        (0x82, "32x16", 1),
        (0x82, "64x8", 2),
        (0x83, "32x32", 5),
        (0x83, "64x16", 6),
    ] {
        let bench = unusual_panel(json!({"size": size}), |panel| advertise(panel, shape, [1, 1])).await;
        assert_eq!(bench.sim.device(|panel: &mut Panel| panel.joint_mode()), Some(mode), "{size}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_panel_that_keeps_its_info_to_itself_still_works() {
    for (on_request, firmware) in [(true, "4.10"), (false, "5.03")] {
        let bench = unusual_panel(json!({}), |panel| {
            (panel.model.info_on_time, panel.model.info_on_request) = (false, on_request);
            advertise(panel, 3, [1, 4]);
        })
        .await;
        assert_eq!(bench.info()["firmware"], firmware);
        assert_confirmed(bench.send("text", "Hi").await);
        assert_eq!(bench.send("sync_time", "").await.status, AckStatus::Sent);
    }
}

#[tokio::test(start_paused = true)]
async fn the_older_profile_and_the_smallest_mtu_carry_a_gif() {
    let bench =
        unusual_panel(json!({}), |panel| (panel.model.fee9, panel.model.max_write) = (true, 18)).await;
    assert_confirmed(bench.send("image", gif(8, 1)).await);
    assert_eq!(bench.sim.screen(), noise(SIZE, 1));
}

#[tokio::test(start_paused = true)]
async fn two_models_have_quirks() {
    let bench = unusual_panel(json!({}), |panel| advertise(panel, 3, [1, 10])).await;
    assert_eq!((&bench.wire()[1], &bench.state()["screen_timeout"]), (&"05000f80ff".into(), &json!(0)));

    let bench = unusual_panel(json!({}), |panel| advertise(panel, 3, [7, 1])).await;
    assert_eq!(bench.send("clock", r#"{"date":true}"#).await.warnings.len(), 1);
}

#[tokio::test(start_paused = true)]
async fn a_link_left_up_by_an_earlier_run_is_used_even_if_its_first_write_vanishes() {
    let bench = Bench::unstarted(json!({}), json!({"type": "idotmatrix"}));
    change_model(&bench, |model| model.manufacturer_data = None);
    bench.sim.faults(|faults| faults.lose_writes = 1);
    bench.wait(10.0).await;
    assert_eq!(opcodes(&bench.wire())[..2], ["0180", "0180"]);

    assert_confirmed(bench.send("image", gif(2, 1)).await);
    assert_eq!(bench.sim.screen(), noise(SIZE, 1));
    assert_eq!(bench.sim.record().connects, 1);
}

#[tokio::test(start_paused = true)]
async fn a_command_outlasts_two_failed_connections() {
    let bench = Bench::unstarted(json!({}), json!({"type": "idotmatrix"}));
    bench.sim.faults(|faults| faults.fail_connects = 2);
    let acks = bench.publish("image", media::quick_png(&noise(SIZE, 1)));
    bench.wait(0.1).await;
    assert!(!bench.display.status().available);
    assert_eq!(acks.last().await.status, AckStatus::Confirmed);
    assert_eq!(bench.sim.screen(), noise(SIZE, 1));
}

#[tokio::test(start_paused = true)]
async fn a_power_cut_is_followed_by_the_time_and_the_picture() {
    let bench = panel().await;
    bench.send("image", media::quick_png(&noise(SIZE, 1))).await;
    bench.sim.unplug();
    assert_eq!(bench.sim.screen(), Frame::black(SIZE));
    bench.wire();
    bench.sim.plug_in();
    bench.wait(10.0).await;
    assert_eq!((opcodes(&bench.wire())[0], bench.sim.screen()), ("0180", noise(SIZE, 1)));
}

#[tokio::test(start_paused = true)]
async fn the_time_is_set_again_daily_and_when_the_clocks_change() {
    let bench = panel().await;
    bench.wait(86_400.0).await;
    assert_eq!(bench.wire(), ["0b0001801a061702151633"]);

    let (mut driver, mut session, sim) = replies::connected("2026-10-25T02:59:30+02:00[+02:00]").await;
    let zone = jiff::tz::TimeZone::posix("CET-1CEST,M3.5.0,M10.5.0/3").unwrap();
    session.painter.clock = session.painter.clock.in_zone(zone);
    sim.record_messages();
    for _ in 0..5 {
        crate::clock::sleep_until(driver.upkeep_at()).await;
        driver.upkeep(&mut session).await.unwrap();
    }
    assert_eq!(sim.record_messages(), [[11, 0, 0x01, 0x80, 26, 10, 25, 7, 2, 0, 10]]);
}

#[tokio::test(start_paused = true)]
async fn a_protected_panel_is_unlocked_on_every_connection() {
    let bench = unusual_panel(json!({"password": 123456}), |panel| panel.protect([12, 34, 56])).await;
    for text in ["first", "SECOND"] {
        assert_eq!(bench.wire()[1], "070005020c2238");
        assert_confirmed(bench.send("text", text).await);
        bench.wire();
        bench.sim.drop_link();
        bench.wait(10.0).await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_locked_panel_says_so_until_it_is_given_the_password() {
    let bench =
        unusual_panel(json!({"password": "111111", "brightness": 100}), |panel| panel.protect([12, 34, 56]))
            .await;
    assert_problem(&bench.send("text", "Hi").await, AckStatus::Failed, Code::Locked, "`password`");
    let wrong = bench.send("password", r#"{"action":"verify","password":"222222"}"#).await;
    assert_problem(&wrong, AckStatus::Failed, Code::Locked, "refused the password");
    assert_eq!(bench.state()["locked"], true);

    assert_confirmed(bench.send("password", r#"{"action":"verify","password":"123456"}"#).await);
    bench.wait(5.0).await;
    assert_eq!(bench.state()["locked"], false);
    assert!(bench.wire().contains(&"0500048064".into()), "the settings follow");
    assert_confirmed(bench.send("text", "Hello").await);
    let said = json!([wrong, bench.state(), bench.info()]).to_string();
    assert!(["111111", "222222", "123456"].iter().all(|digits| !said.contains(digits)), "{said}");
}

#[tokio::test(start_paused = true)]
async fn a_password_that_was_set_is_remembered_and_can_be_removed() {
    let bench = panel().await;
    assert_confirmed(bench.send("password", r#"{"action":"set","password":"001122"}"#).await);
    bench.sim.drop_link();
    bench.wait(10.0).await;
    assert!(bench.wire().contains(&"07000502000b16".into()));
    assert_confirmed(bench.send("password", r#"{"action":"remove"}"#).await);
    assert_eq!(bench.wire(), ["0800040200000b16"]);
}

#[test]
fn bad_options_are_named_without_repeating_a_password() {
    for (options, key) in [
        (json!({"password": "98765"}), "password"),
        (json!({"locate_key": "+4522a5b7a6e492c08090a9d8d2a23f8"}), "locate_key"),
        (json!({"write_mode": "fast"}), "write_mode"),
        (json!({"write_size": 5}), "write_size"),
        (json!({"stills": "bmp"}), "stills"),
    ] {
        let setup = Setup { size: None, address: None, simulated: true, options };
        let error = (catalogue::family("idotmatrix").unwrap().build)(&setup).err().unwrap();
        assert!(error.path == [key] && !error.message.contains("98765"), "{error}");
    }
}

#[test]
fn a_scan_tells_panels_apart_from_each_other_and_from_their_relatives() {
    let heard = |data: &[u8]| {
        let advertisement =
            Advertisement { manufacturer_data: [(0x5254, data.to_vec())].into(), ..Advertisement::default() };
        (catalogue::family("idotmatrix").unwrap().recognise)(&advertisement)
    };
    assert_eq!(heard(&[0, 0x70, 3, 4, 10, 0, 1, 4]).unwrap().size, Some(SIZE));
    assert_eq!(heard(&[0, 0x71, 4]).unwrap().size, Some(Size::new(64, 64)));
    assert!(heard(&[0, 0x70, 0x81]).unwrap().note.unwrap().contains("`size: 32x8`"));
    assert_eq!(heard(&[0, 0x72, 0x81]), None);
}

#[test]
fn a_scan_can_leave_out_a_model() {
    let manufacturer_data = [(0x5254, vec![0, 0x70, 3, 4, 10, 0, 1, 4])].into();
    let panel = Advertisement { manufacturer_data, ..Advertisement::default() };
    assert!(catalogue::is_excluded(&panel, &["000104".into()]));
    assert!(!catalogue::is_excluded(&panel, &["000105".into()]));
    assert!(!catalogue::is_excluded(&Advertisement::default(), &["000104".into()]));
}

#[tokio::test(start_paused = true)]
async fn two_panels_each_show_their_half_of_a_picture() {
    let other = json!({"displays": {"right": {"type": "idotmatrix", "simulated": true}}});
    let bench = Bench::unstarted(other, json!({"type": "idotmatrix"}));
    let wide = noise(Size::new(64, 32), 1);
    let halves = [("panel", 0), ("right", 32)].map(|(id, left)| {
        (bench.bridge.display(id).unwrap(), Frame::from_fn(SIZE, |x, y| wide.get(left + x, y)))
    });
    for (display, half) in &halves {
        display.submit(Request::parse("image", media::quick_png(half).into(), Reply::None));
    }
    bench.wait(10.0).await;
    for (display, half) in halves {
        assert_eq!(display.simulator().unwrap().screen(), half);
    }
}
