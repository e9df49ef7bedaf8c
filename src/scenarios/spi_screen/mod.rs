//! DiceMaster SPI screens.

use std::time::Duration;

use serde_json::{Value, json};

use super::Bench;
use crate::catalogue::{Setup, family};
use crate::command::{AckStatus, Code};
use crate::driver::spi_screen::{FULL_SIZE, HALF_SIZE};
use crate::protocol::spi_screen::{Format, Image, Numbering, Screens, Turn};
use crate::render::media::{gif, jpeg, quick_png};
use crate::render::{Frame, Picture, Rgb, Size};
use crate::sim::Reaction;
use crate::sim::spi_screen::{Firmware, Screen};

const RED: Rgb = Rgb([255, 0, 0]);
const BLUE: Rgb = Rgb([0, 0, 255]);
const HI: &str = r#"{"background":"blue","items":[{"x":40,"y":180,"text":"Hi","color":"white"}]}"#;

async fn bench(mut options: Value) -> Bench {
    options["type"] = "spi-screen".into();
    Bench::new(options).await
}

/// Blue, with the top left quarter red.
fn marked(size: Size) -> Frame {
    Frame::from_fn(size, |x, y| if x.max(y) < i32::from(size.width / 2) { RED } else { BLUE })
}

/// Clockwise from the top left.
fn red_quarters(bench: &Bench) -> [bool; 4] {
    let screen = bench.sim.screen();
    [(120, 120), (360, 120), (360, 360), (120, 360)].map(|(x, y)| screen.get(x, y).0[0] > 200)
}

/// Left, top, right and bottom of what is white.
fn ink(bench: &Bench) -> [usize; 4] {
    let screen = bench.sim.screen();
    let white = screen.pixels().iter().enumerate().filter(|(_, pixel)| **pixel == [255; 3]);
    white.fold([480, 480, 0, 0], |[left, top, right, bottom], (index, _)| {
        let (x, y) = (index % 480, index / 480);
        [left.min(x), top.min(y), right.max(x), bottom.max(y)]
    })
}

#[tokio::test(start_paused = true)]
async fn a_still_is_a_jpeg_of_the_configured_size_in_chunks_that_fit() {
    for (size, format) in [(FULL_SIZE, "11"), (HALF_SIZE, "12")] {
        let bench = bench(json!({"size": size, "screen": 6, "image_end": true})).await;
        assert_eq!(bench.send("image", quick_png(&marked(size))).await.status, AckStatus::Sent);
        let wire = bench.wire();
        assert_eq!((&wire[0][..6], &wire[0][10..18]), ("7e0240", format!("00{format}0000").as_str()));
        assert!(wire.iter().all(|transfer| transfer.len() <= 2 * 4096));
        assert_eq!(wire.last().unwrap(), "7e0440000100000000000000");
        assert_eq!(red_quarters(&bench), [true, false, false, false]);
    }
}

#[tokio::test(start_paused = true)]
async fn rgb565_loses_only_the_low_bits() {
    let bench = bench(json!({"format": "rgb565"})).await;
    bench.send("image", quick_png(&marked(FULL_SIZE))).await;
    assert_eq!((bench.wire().len(), bench.sim.screen()), (113, marked(FULL_SIZE)));
}

#[tokio::test(start_paused = true)]
async fn a_kernel_buffer_too_small_for_the_picture_is_explained() {
    let bench = bench(json!({"format": "rgb565"})).await;
    bench.sim.device(|screen: &mut Screen| screen.bufsiz = 1024);
    bench.sim.drop_link();
    bench.wait(60.0).await;
    assert!(bench.send("set", r#"{"color":"red"}"#).await.error.unwrap().message.contains("bufsiz"));
}

#[tokio::test(start_paused = true)]
async fn a_fast_animation_is_paced_by_the_bridge_and_carries_no_delay() {
    let frames =
        (0..7).map(|shade| (Frame::filled(Size::new(8, 8), Rgb([shade * 40; 3])), Duration::from_millis(20)));
    let file = gif(&Picture::animation(frames.collect()).unwrap());
    for (options, counts) in [(json!({}), 20..=25), (json!({"frame_delay_ms": 500}), 3..=5)] {
        let bench = bench(options).await;
        bench.send("image", &file).await;
        bench.wire();
        bench.wait(2.0).await;
        let starts: Vec<_> =
            bench.wire().into_iter().filter(|transfer| transfer.starts_with("7e02")).collect();
        assert!(counts.contains(&starts.len()), "{} frames", starts.len());
        assert!(starts.iter().all(|start| &start[12..18] == "120000"));
    }
}

#[tokio::test(start_paused = true)]
async fn paced_frames_overflow_the_simulated_queue_only_when_they_carry_a_delay() {
    let file = jpeg(&Frame::black(HALF_SIZE), 60);
    for (delay_ms, crashes) in [(83, true), (0, false)] {
        let (mut screen, mut out) = (Screen::new(Firmware::default()), Reaction::default());
        let image = Image { id: 0, format: Format::Jpeg240, delay_ms, turn: Turn::None };
        for _ in 0..400 {
            for request in image.requests(&file, 4096).unwrap() {
                screen.take(&request.encode(Screens::ALL, Numbering::Firmware).unwrap(), &mut out).unwrap();
            }
            tokio::time::sleep(Duration::from_millis(86)).await;
        }
        assert_eq!(!out.hazards.is_empty(), crashes);
    }
}

#[tokio::test(start_paused = true)]
async fn pictures_and_labels_turn_clockwise_on_both_firmwares() {
    for old_firmware in [false, true] {
        let bench = bench(json!({"old_firmware": old_firmware})).await;
        bench.send("image", quick_png(&marked(FULL_SIZE))).await;
        assert_eq!(bench.send("set", r#"{"rotation":90}"#).await.status, AckStatus::Sent);
        assert_eq!(red_quarters(&bench), [false, true, false, false]);
        bench.send("labels", r#"{"items":[{"text":"Hi"}]}"#).await;
        assert!(matches!(ink(&bench), [440..480, ..32, _, _]), "{:?}", ink(&bench));
        bench.send("labels", r#"{"rotation":90,"items":[{"text":"Hi"}]}"#).await;
        assert!(matches!(ink(&bench), [440..480, 440..480, _, _]), "{:?}", ink(&bench));
    }
}

#[tokio::test(start_paused = true)]
async fn labels_are_one_batch_and_return_after_a_power_cut() {
    let bench = bench(json!({})).await;
    let ack = bench.send("labels", HI).await;
    assert_eq!((ack.status, ack.warnings.len()), (AckStatus::Sent, 0));
    assert_eq!(bench.wire(), ["7e01020010001f00000100002800b401ffff02486900000000000000"]);
    bench.sim.unplug();
    bench.sim.plug_in();
    bench.wait(60.0).await;
    assert!(matches!(ink(&bench), [40..48, 152..166, 60..72, 174..184]), "{:?}", ink(&bench));
    assert_eq!(bench.sim.screen().get(0, 0), BLUE);
}

#[tokio::test(start_paused = true)]
async fn a_label_gets_the_font_of_its_script_and_a_warning_for_what_that_lacks() {
    let bench = bench(json!({})).await;
    for (item, font, warning) in [
        (json!({"text": "21 °C"}), "01", ""),
        (json!({"text": "Да"}), "04", ""),
        (json!({"text": "猫 cat"}), "03", ""),
        (json!({"text": "नमस्ते"}), "05", ""),
        (json!({"text": "قط"}), "02", "left to right"),
        (json!({"text": "5 €"}), "01", "€"),
        (json!({"text": "café", "font": 4}), "04", "é"),
    ] {
        let warnings = bench.send("labels", json!({"items": [item]}).to_string()).await.warnings.join("");
        assert_eq!(&bench.wire()[0][30..32], font, "{item}");
        assert!(warnings.contains(warning) && warnings.is_empty() == warning.is_empty(), "{warnings}");
    }
}

#[tokio::test(start_paused = true)]
async fn labels_that_the_firmware_would_discard_are_rejected() {
    let bench = bench(json!({})).await;
    let (full, over) = (json!({"text": "é".repeat(32)}), json!({"text": "é".repeat(32) + "!"}));
    for (items, code) in [
        (vec![full.clone(); 11], Code::Limit),
        (vec![over], Code::Limit),
        (vec![json!({"text": "x", "y": 480})], Code::Invalid),
    ] {
        assert_eq!(bench.send("labels", json!({"items": items}).to_string()).await.error.unwrap().code, code);
    }
    assert_eq!(bench.wire(), [""; 0]);
    let most = json!({"items": vec![full; 10]});
    assert_eq!(bench.send("labels", most.to_string()).await.status, AckStatus::Sent);
}

#[tokio::test(start_paused = true)]
async fn controls_follow_the_numbering_and_are_confirmed_only_by_a_reply() {
    let controls = [("backlight", r#"{"state":"ON"}"#), ("backlight", r#"{"state":"OFF"}"#), ("ping", "")];
    for (numbering, first) in [("firmware", 0x0a), ("spec", 0x05)] {
        for (replies, status, transfers) in [(false, AckStatus::Sent, 1), (true, AckStatus::Confirmed, 2)] {
            let bench = bench(json!({"numbering": numbering, "replies": replies, "size": "240x240"})).await;
            for (kind, (command, payload)) in (first..).zip(controls) {
                let (ack, wire) = (bench.send(command, payload).await, bench.wire());
                assert_eq!((ack.status, ack.warnings.is_empty(), wire.len()), (status, replies, transfers));
                assert_eq!(wire[0], format!("7e{kind:02x}02000000000000000000"));
            }
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_screen_that_turns_out_to_reply_is_asked_and_its_errors_are_named() {
    let bench = bench(json!({})).await;
    bench.sim.device(|screen: &mut Screen| screen.firmware.replies = true);
    assert_eq!(bench.send("ping", "").await.status, AckStatus::Sent);
    assert_eq!(bench.send("labels", HI).await.status, AckStatus::Confirmed);
    bench.sim.device(|screen: &mut Screen| screen.fault = Some(0x07));
    for (command, payload) in [("ping", ""), ("set", r#"{"color":"red"}"#)] {
        let ack = bench.send(command, payload).await;
        assert_eq!(ack.status, AckStatus::Failed);
        assert!(ack.error.unwrap().message.contains("OUT_OF_MEMORY (0x07)"));
    }
}

#[tokio::test(start_paused = true)]
async fn the_reply_to_one_command_never_confirms_the_next() {
    let bench = bench(json!({})).await;
    bench.sim.device(|screen: &mut Screen| screen.firmware.replies = true);
    bench.send("ping", "").await;
    bench.sim.device(|screen: &mut Screen| screen.firmware.replies = false);
    assert_eq!(bench.send("labels", HI).await.status, AckStatus::Sent);
}

#[test]
fn a_mistake_in_the_settings_names_its_key() {
    for (size, options, key) in [
        (None, json!({"screen": 8}), "screen"),
        (None, json!({"frame_delay_ms": 82}), "frame_delay_ms"),
        (None, json!({"speed_hz": 9600}), "speed_hz"),
        (None, json!({"format": "rgb565", "old_firmware": true}), "format"),
        (Some(HALF_SIZE), json!({"format": "rgb565"}), "format"),
        (Some(Size::new(320, 240)), json!({}), "size"),
    ] {
        let setup = Setup { size, address: None, simulated: true, options };
        assert_eq!((family("spi-screen").unwrap().build)(&setup).err().unwrap().path, [key]);
    }
}
