//! iPixel panels: connecting, pictures, and what an ack may claim.

mod commands;
mod marquee;
mod oddities;
mod programs;

use std::time::Duration;

use serde_json::{Value, json};

use super::Bench;
use super::reference::bytes;
use crate::command::{Ack, AckStatus, Code};
use crate::link::Advertisement;
use crate::protocol::ipixel::PanelType;
use crate::render::{Frame, Picture, Rgb, Size, media};
use crate::sim::ipixel::Panel;

const WIDE: Size = Size::new(64, 16);
const PNG: &str = "0200";
const GIF: &str = "0300";
const TEXT: &str = "0001";

async fn bench(size: &str) -> Bench {
    Bench::new(json!({"type": "ipixel", "size": size})).await
}

/// Connects to a panel that `prepare` has changed, and keeps the handshake's messages.
async fn prepared(mut options: Value, prepare: impl FnOnce(&mut Panel)) -> Bench {
    options["type"] = "ipixel".into();
    let bench = Bench::unstarted(json!({}), options);
    bench.sim.device(prepare);
    bench.wait(15.0).await;
    bench
}

fn caption(bench: &Bench) -> Option<String> {
    bench.sim.device(|panel: &mut Panel| panel.caption())
}

/// The ids of the messages since the last look.
fn ids(bench: &Bench) -> Vec<String> {
    bench.wire().iter().map(|message| message[4..8].to_owned()).collect()
}

fn problem(ack: &Ack) -> (AckStatus, Option<Code>) {
    (ack.status, ack.error.as_ref().map(|problem| problem.code))
}

#[track_caller]
fn confirmed(ack: Ack) {
    assert_eq!((ack.status, ack.error, ack.warnings), (AckStatus::Confirmed, None, Vec::new()));
}

/// In few enough colours for a GIF to keep them all.
fn noise(size: Size, seed: u64) -> Frame {
    let mut random = fastrand::Rng::with_seed(seed);
    Frame::from_fn(size, |_, _| Rgb([(); 3].map(|()| random.u8(0..6) * 51)))
}

fn noisy_gif(size: Size, frames: u64) -> Vec<u8> {
    let frames = (0..frames).map(|seed| (noise(size, seed), Duration::from_millis(100)));
    media::gif(&Picture::animation(frames.collect()).unwrap())
}

#[tokio::test(start_paused = true)]
async fn the_handshake_sets_the_time_and_learns_size_and_versions() {
    let bench = prepared(json!({}), |panel| *panel = Panel::new(Size::new(32, 32))).await;
    assert_eq!(bench.wire()[..2], ["0800018015163300", "04000580"]);
    let info = bench.info();
    assert_eq!(
        [&info["width"], &info["height"], &info["firmware"], &info["radio_firmware"]],
        [&json!(32), &json!(32), &json!("11.03"), &json!("7.02")]
    );
}

#[tokio::test(start_paused = true)]
async fn every_type_gets_a_picture_of_its_size_and_text_that_it_can_parse() {
    for kind in PanelType::all().chain([PanelType(0)]) {
        let size = kind.size().map(|(width, height)| Size::new(width, height)).unwrap();
        let bench = prepared(json!({}), |panel| {
            *panel = Panel::new(size);
            panel.model.code = kind.0;
        })
        .await;
        confirmed(bench.send("set", r#"{"color":"red"}"#).await);
        assert_eq!(bench.sim.screen(), Frame::filled(size, Rgb([255, 0, 0])), "{size}");
        confirmed(bench.send("marquee", r#"{"text":"H","mode":"static","color":"blue"}"#).await);
        assert!(bench.sim.screen().pixels().contains(&[0, 0, 255]), "{size}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_missed_size_request_is_repeated_and_the_size_never_guessed() {
    let missing = |requests| {
        move |panel: &mut Panel| {
            *panel = Panel::new(Size::new(96, 16));
            panel.quirks.missed_info_requests = requests;
            panel.quirks.anonymous = true;
        }
    };
    let bench = prepared(json!({}), missing(1)).await;
    assert_eq!((bench.info()["width"].clone(), bench.sim.record().connects), (json!(96), 1));

    let bench = prepared(json!({}), missing(u32::MAX)).await;
    assert_eq!(bench.info()["width"], Value::Null);
    assert!(bench.state()["error"].as_str().unwrap().contains("`size`"));
    assert!(!ids(&bench).contains(&PNG.into()));

    let bench = prepared(json!({"size": "96x16"}), missing(u32::MAX)).await;
    confirmed(bench.send("text", "Hi").await);
}

#[tokio::test(start_paused = true)]
async fn a_still_is_one_png_to_slot_0_and_writes_no_flash() {
    let bench = bench("64x16").await;
    confirmed(bench.send("image", media::quick_png(&noise(WIDE, 1))).await);
    let [message] = &bench.wire()[..] else { panic!("not one message") };
    assert_eq!((&message[4..10], &message[26..38]), ("020000", "000089504e47"));
    assert_eq!((bench.sim.screen(), bench.sim.record().flash_writes), (noise(WIDE, 1), 0));
}

#[tokio::test(start_paused = true)]
async fn each_window_of_a_gif_waits_for_its_ack() {
    let (bench, size) = (bench("96x16").await, Size::new(96, 16));
    bench.sim.device(|panel: &mut Panel| panel.quirks.delay = Duration::from_secs(2));
    let acks = bench.publish("image", noisy_gif(size, 15));
    bench.wait(1.0).await;
    for flag in ["00", "02", "02"] {
        let flags: Vec<String> = bench.wire().iter().map(|window| window[4..10].to_owned()).collect();
        assert_eq!(flags, [format!("{GIF}{flag}")]);
        bench.wait(2.0).await;
    }
    confirmed(acks.last().await);
    assert!((0..15).any(|seed| bench.sim.screen() == noise(size, seed)));
}

#[tokio::test(start_paused = true)]
async fn the_picture_returns_after_a_power_cut() {
    let bench = bench("64x16").await;
    confirmed(bench.send("image", media::quick_png(&noise(WIDE, 1))).await);
    bench.sim.unplug();
    assert_ne!(bench.sim.screen(), noise(WIDE, 1));
    bench.sim.plug_in();
    bench.wait(10.0).await;
    assert_eq!(bench.sim.screen(), noise(WIDE, 1));
}

#[tokio::test(start_paused = true)]
async fn after_a_drop_in_mid_upload_the_newest_content_starts_from_its_first_window() {
    let bench = bench("64x16").await;
    bench.sim.faults(|faults| faults.speed = Some(2500));
    let first = bench.publish("image", noisy_gif(WIDE, 30));
    bench.wait(7.0).await;
    bench.sim.unplug();
    bench.wait(20.0).await;
    assert!(!bench.display.status().available);
    let second = bench.publish("image", noisy_gif(WIDE, 15));
    bench.wait(1.0).await;
    bench.wire();
    bench.sim.plug_in();
    confirmed(second.last().await);
    assert_ne!(first.last().await.status, AckStatus::Confirmed);
    let windows: Vec<u8> =
        bench.wire().iter().filter(|hex| &hex[4..8] == GIF).map(|hex| bytes(hex)[4]).collect();
    assert_eq!(windows, [0, 2]);
    assert!(bench.display.status().available);
}

#[tokio::test(start_paused = true)]
async fn a_refused_upload_is_tried_once_more() {
    let bench = bench("64x16").await;
    bench.sim.device(|panel: &mut Panel| panel.quirks.corrupt_uploads = 1);
    confirmed(bench.send("text", "one").await);
    assert_eq!(ids(&bench), [PNG; 2]);
    bench.sim.device(|panel: &mut Panel| panel.quirks.corrupt_uploads = 2);
    assert_eq!(problem(&bench.send("text", "two").await), (AckStatus::Failed, Some(Code::Refused)));
    bench.sim.device(|panel: &mut Panel| panel.quirks.memory_full = true);
    assert_eq!(problem(&bench.send("text", "three").await), (AckStatus::Failed, Some(Code::Limit)));
}

#[tokio::test(start_paused = true)]
async fn a_repeated_ack_does_not_confirm_the_next_upload() {
    let bench = bench("64x16").await;
    bench.sim.faults(|faults| faults.duplicate_reply = 1.0);
    confirmed(bench.send("text", "one").await);
    bench.wait(1.0).await;
    bench.sim.faults(|faults| faults.lose_writes = u32::MAX);
    let acks = bench.publish("text", "two");
    bench.wait(0.25).await;
    bench.sim.press(0);
    assert_eq!(acks.last().await.status, AckStatus::Failed);
}

#[tokio::test(start_paused = true)]
async fn on_a_bad_link_confirmed_always_means_shown() {
    let bench = bench("32x16").await;
    bench.sim.seed(7);
    bench.sim.faults(|faults| {
        (faults.lose_reply, faults.duplicate_reply, faults.drop_link) = (0.1, 0.3, 0.03);
        (faults.delay_reply, faults.longest_delay) = (0.2, Duration::from_secs(15));
    });
    let mut confirmations = 0;
    for seed in 0..40 {
        bench.sim.faults(|faults| faults.lose_writes = u32::from(seed % 5 == 0));
        let frame = noise(Size::new(32, 16), seed);
        if bench.send("image", media::quick_png(&frame)).await.status == AckStatus::Confirmed {
            assert_eq!(bench.sim.screen(), frame);
            confirmations += 1;
        }
    }
    assert!(confirmations >= 20, "{confirmations}");
}

#[tokio::test(start_paused = true)]
async fn a_dark_panel_stays_dark() {
    let bench = bench("64x16").await;
    bench.send("clock", "{}").await;
    confirmed(bench.send("set", r#"{"state":"OFF"}"#).await);
    confirmed(bench.send("sync_time", "{}").await);
    bench.wait(7200.0).await;
    assert_eq!(bench.sim.screen(), Frame::black(WIDE));
    bench.sim.drop_link();
    bench.wait(10.0).await;
    assert_eq!(bench.wire().last().unwrap(), "0500070100");
    assert_eq!(bench.sim.screen(), Frame::black(WIDE));
}

#[tokio::test(start_paused = true)]
async fn rotation_is_clockwise_whoever_does_it() {
    for (size, degrees, command) in
        [("32x32", 90, Some("0500068003")), ("64x16", 180, Some("0500068001")), ("96x16", 180, None)]
    {
        let (bench, frame) = (bench(size).await, noise(size.parse().unwrap(), 3));
        bench.send("image", media::quick_png(&frame)).await;
        confirmed(bench.send("set", json!({"rotation": degrees}).to_string()).await);
        bench.wait(1.0).await;
        assert_eq!(bench.wire().iter().find(|hex| &hex[4..8] == "0680").map(String::as_str), command);
        assert_eq!(bench.sim.screen(), frame.rotated(degrees.try_into().unwrap()), "{size}");
    }
}

#[test]
fn a_panel_is_recognised_by_name_or_by_its_data() {
    let sighting = |name: &str, data: &str| {
        let advertisement = Advertisement {
            name: Some(name.into()),
            manufacturer_data: [(0x5254, bytes(data))].into(),
            ..Advertisement::default()
        };
        crate::catalogue::recognise(&advertisement).map(|(family, sighting)| (family.name, sighting.size))
    };
    assert_eq!(sighting("", "00720007040083"), Some(("ipixel", Some(WIDE))));
    assert_eq!(sighting("LED_BLE_0A0B0C0D", ""), Some(("ipixel", None)));
    assert_eq!(sighting("Lamp", "0001"), None);
}
