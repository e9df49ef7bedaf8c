//! Badges: finding them, and what goes into an upload.

mod open;
mod stock;

use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};

use super::{Bench, reference};
use crate::catalogue::{self, Setup};
use crate::command::{Ack, AckStatus, Code};
use crate::link::{Advertisement, Endpoint};
use crate::render::{Frame, Picture, Rgb, Size, media};
use crate::sim::badge::Badge;

const SIZE: Size = Size::new(44, 11);

async fn bench(firmware: &str) -> Bench {
    Bench::new(json!({"type": "badge", "firmware": firmware})).await
}

/// The only upload since the last look.
#[track_caller]
fn upload(bench: &Bench) -> Vec<u8> {
    let mut uploads = bench.wire();
    uploads.retain(|hex| hex.starts_with("77616e67"));
    assert_eq!(uploads.len(), 1);
    reference::bytes(&uploads[0])
}

fn chunks(upload: &[u8]) -> usize {
    usize::from(u16::from_be_bytes([upload[16], upload[17]]))
}

fn problem(ack: &Ack) -> (AckStatus, Option<Code>) {
    (ack.status, ack.error.as_ref().map(|problem| problem.code))
}

fn speckles(size: Size, seed: u64) -> Frame {
    let mut random = fastrand::Rng::with_seed(seed);
    Frame::from_fn(size, |_, _| if random.bool() { Rgb::WHITE } else { Rgb::BLACK })
}

fn gif(delays: &[u64]) -> Vec<u8> {
    let frames = (0..).zip(delays).map(|(seed, &delay)| (speckles(SIZE, seed), Duration::from_millis(delay)));
    media::gif(&Picture::animation(frames.collect()).unwrap())
}

fn image(file: &[u8]) -> Value {
    json!({"base64": BASE64_STANDARD.encode(file)})
}

#[tokio::test(start_paused = true)]
async fn a_program_has_a_mode_speed_flash_and_border_for_each_message() {
    let bench = bench("stock").await;
    let modes = ["left", "right", "up", "down", "static", "animation", "snow", "picture"];
    let items: Vec<Value> = (0..)
        .zip(modes)
        .map(|(n, mode)| json!({"text": "Hi", "mode": mode, "speed": n * 14, "flash": n == 0, "border": n == 7}))
        .collect();
    assert_eq!(bench.send("program", json!({"items": items}).to_string()).await.status, AckStatus::Sent);
    let bytes = upload(&bench);
    assert_eq!(reference::hex(&bytes[..16]), "77616e67000001800011223344556677");
    assert_eq!(bytes[38..42], [(2026 % 256) as u8, 6, 22, 21]);
}

#[tokio::test(start_paused = true)]
async fn a_marquee_takes_brightness_and_an_icon() {
    let bench = bench("stock").await;
    bench.send("marquee", r#"{"text":"Hi","mode":"laser","speed":100,"brightness":50}"#).await;
    assert_eq!(upload(&bench)[5..9], [0x20, 0, 0, 0x78]);
    let mut widths = Vec::new();
    for payload in [r#"{"text":"Hi"}"#, r#"{"text":"Hi","icon":"mdi:heart"}"#] {
        bench.sim.press(0);
        bench.send("marquee", payload).await;
        widths.push(chunks(&upload(&bench)));
    }
    assert!(widths[0] < widths[1], "{widths:?}");
}

#[tokio::test(start_paused = true)]
async fn a_gif_plays_frame_for_frame_on_either_firmware() {
    for (firmware, speed_and_mode, expected_chunks) in [("stock", 0x25, 4 * 6), ("open", 0x45, 4 * 44 / 8)] {
        let bench = bench(firmware).await;
        bench
            .send("program", json!({"items": [{"image": image(&gif(&[500, 1000, 500]))}]}).to_string())
            .await;
        let bytes = upload(&bench);
        assert_eq!((bytes[8], chunks(&bytes)), (speed_and_mode, expected_chunks));
        bench.wait(0.25).await;
        for seed in [0, 1, 1, 2, 0] {
            assert_eq!(bench.sim.screen(), speckles(SIZE, seed), "{firmware}");
            bench.wait(0.5).await;
        }
    }
}

#[tokio::test(start_paused = true)]
async fn what_could_destroy_the_badge_is_refused_before_any_write() {
    let bench = bench("stock").await;
    let long = json!({"text": "W".repeat(150), "mode": "left"});
    for (command, payload, code) in [
        ("program", json!({"items": vec![long; 8]}).to_string().into_bytes(), Code::Unsafe),
        ("program", json!({"items": vec!["a"; 9]}).to_string().into_bytes(), Code::Limit),
        ("image", gif(&[100; 124]), Code::Unsafe),
        ("marquee", br#"{"text":"a","mode":"fade"}"#.into(), Code::Unsupported),
    ] {
        assert_eq!(problem(&bench.send(command, payload).await), (AckStatus::Rejected, Some(code)));
    }
    assert_eq!(bench.wire(), [""; 0]);
    assert_eq!(bench.send("image", gif(&[100; 123])).await.status, AckStatus::Sent);
    assert_eq!(upload(&bench).len(), 8192);
}

fn family(name: Option<&str>, service: u16, company: Option<u16>) -> Option<&'static str> {
    let advertisement = Advertisement {
        name: name.map(str::to_owned),
        services: vec![Endpoint::short(service)],
        manufacturer_data: company.into_iter().map(|company| (company, vec![0])).collect(),
        rssi: None,
    };
    catalogue::recognise(&advertisement).map(|(family, _)| family.name)
}

#[test]
fn a_badge_is_found_under_any_name() {
    for name in ["LSLED", "LED Badge Magic", "Ada's tag"] {
        assert_eq!(family(Some(name), 0xfee0, None), Some("badge"));
    }
    assert_eq!(family(Some("Fitness band"), 0xfee0, Some(0x0157)), None);
    assert_eq!(family(Some("Lamp"), 0x180f, None), None);
}

#[test]
#[ignore = "needs PIXELBRIDGE_REFERENCE"]
fn the_open_firmwares_advertisement_is_recognised() {
    let (_, bytes) = reference::vectors("badge").into_iter().find(|(name, _)| name == "open_adv").unwrap();
    let [2, 1, _, 3, 2, low, high] = bytes[..] else { panic!("not flags and one service") };
    assert_eq!(family(None, u16::from_le_bytes([low, high]), None), Some("badge"));
}

#[test]
fn a_bad_size_or_pin_is_an_error_at_its_key() {
    let error = |size: &str, options| {
        let setup = Setup { size: size.parse().ok(), address: None, simulated: true, options };
        (catalogue::family("badge").unwrap().build)(&setup).err().unwrap().to_string()
    };
    assert!(error("11x44", json!({})).starts_with("size: no badge is 11x44"));
    assert_eq!(
        error("44x11", json!({"pin": 123})),
        "pin: a PIN is four digits; put it in quotes if it starts with 0"
    );
}
