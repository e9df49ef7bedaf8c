//! WLED matrices.

use serde_json::{Value, json};

use super::Bench;
use crate::catalogue::{Backend, Setup, family};
use crate::command::AckStatus;
use crate::render::media::quick_png;
use crate::render::{Frame, Rgb, Size};
use crate::sim::Device;
use crate::sim::wled::{Lamp, OWN_EFFECT};

const SIZE: Size = Size::new(32, 16);
const BLUE: Rgb = Rgb([0, 0, 255]);

/// `prepare` sets the lamp up before the bridge connects.
async fn bench(mut options: Value, prepare: impl FnOnce(&mut Lamp)) -> Bench {
    options["type"] = "wled".into();
    let bench = Bench::unstarted(json!({}), options);
    bench.sim.device(prepare);
    bench.wait(5.0).await;
    bench
}

fn speckles(size: Size) -> Frame {
    let mut random = fastrand::Rng::with_seed(1);
    Frame::from_fn(size, |_, _| Rgb([(); 3].map(|()| 255 * u8::from(random.bool()))))
}

async fn stays(bench: &Bench, frame: &Frame, seconds: u32) {
    for tenth in 0..10 * seconds {
        assert!(bench.sim.screen() == *frame, "not after {tenth} tenths of a second");
        bench.wait(0.1).await;
    }
}

#[tokio::test(start_paused = true)]
async fn connecting_reads_the_size_and_version_and_leaves_the_lamp_alone() {
    for on in [true, false] {
        let bench = bench(json!({}), |lamp| {
            *lamp = Lamp::new(Size::new(24, 20));
            lamp.on = on;
        })
        .await;
        let info = bench.info();
        assert_eq!(json!([info["width"], info["height"], info["firmware"]]), json!([24, 20, "0.15.1"]));
        stays(&bench, &Frame::filled(Size::new(24, 20), if on { OWN_EFFECT } else { Rgb::BLACK }), 30).await;
        assert!(bench.sim.record_messages().iter().all(|message| message.starts_with(b"GET ")));
        assert_eq!(bench.state()["reported_brightness"], 50);
    }
}

#[tokio::test(start_paused = true)]
async fn a_still_is_kept_alive_and_clearing_it_gives_the_effect_back_at_once() {
    let bench = bench(json!({}), |_| ()).await;
    assert_eq!(bench.send("image", quick_png(&speckles(SIZE))).await.status, AckStatus::Sent);
    bench.wire();
    stays(&bench, &speckles(SIZE), 60).await;
    assert!((58..=62).contains(&bench.wire().iter().filter(|message| message.starts_with("40")).count()));
    bench.send("clear", "").await;
    stays(&bench, &Frame::filled(SIZE, OWN_EFFECT), 30).await;
}

#[tokio::test(start_paused = true)]
async fn black_content_is_content() {
    let bench = bench(json!({}), |_| ()).await;
    bench.send("image", quick_png(&Frame::black(SIZE))).await;
    stays(&bench, &Frame::black(SIZE), 10).await;
}

#[tokio::test(start_paused = true)]
async fn a_notification_borrows_the_lamp_and_leaves_it_as_it_was() {
    for on in [true, false] {
        let bench = bench(json!({}), |lamp| lamp.on = on).await;
        bench.send("notify", r#"{"background":"blue","duration":8}"#).await;
        stays(&bench, &Frame::filled(SIZE, BLUE), 7).await;
        bench.wait(1.3).await;
        stays(&bench, &Frame::filled(SIZE, if on { OWN_EFFECT } else { Rgb::BLACK }), 10).await;
    }
}

#[tokio::test(start_paused = true)]
async fn off_stops_the_stream_and_on_brings_the_picture_back() {
    let bench = bench(json!({}), |_| ()).await;
    bench.send("set", r#"{"color":"blue"}"#).await;
    assert_eq!(bench.send("set", "OFF").await.status, AckStatus::Sent);
    bench.send("set", r#"{"brightness":20,"state":"OFF"}"#).await;
    stays(&bench, &Frame::black(SIZE), 30).await;
    bench.send("set", "ON").await;
    bench.wait(0.2).await;
    stays(&bench, &Frame::filled(SIZE, BLUE), 10).await;
    assert_eq!(bench.sim.device(|lamp: &mut Lamp| (lamp.on, lamp.brightness)), (true, 51));
}

#[tokio::test(start_paused = true)]
async fn gamma_is_applied_once_unless_it_is_set() {
    for (options, level) in [(json!({}), 56), (json!({"gamma": 1}), 128)] {
        let bench = bench(options, |_| ()).await;
        bench.send("set", r#"{"color":[128,255,0]}"#).await;
        assert_eq!(bench.sim.device(|lamp: &mut Lamp| lamp.leds[..3].to_vec()), [level, 255, 0]);
    }
}

#[tokio::test(start_paused = true)]
async fn a_lamp_that_restarts_gets_its_picture_and_brightness_again() {
    let bench = bench(json!({}), |_| ()).await;
    bench.send("set", r#"{"color":"blue","brightness":20}"#).await;
    bench.wait(60.0).await;
    bench.sim.device(|lamp: &mut Lamp| lamp.power_cycle());
    bench.wait(12.0).await;
    assert_eq!(bench.sim.device(|lamp: &mut Lamp| lamp.brightness), 51);
    stays(&bench, &Frame::filled(SIZE, BLUE), 10).await;
}

#[tokio::test(start_paused = true)]
async fn a_live_override_is_reported() {
    let bench = bench(json!({}), |lamp| lamp.quirks.live_override = true).await;
    assert!(bench.send("text", "Hi").await.warnings.concat().contains("live override"));
    assert_eq!(bench.state()["live_override"], true);
}

#[tokio::test(start_paused = true)]
async fn a_lamp_without_2d_says_so_and_works_with_a_size() {
    let bare = bench(json!({}), |lamp| lamp.quirks.no_2d = true).await;
    assert!(bare.state()["error"].as_str().unwrap().contains("2D"));
    for api in [true, false] {
        let bench = bench(json!({"size": "32x16", "serpentine": true, "api": api}), |lamp| {
            (lamp.quirks.no_2d, lamp.quirks.serpentine) = (true, true);
        })
        .await;
        bench.send("image", quick_png(&speckles(SIZE))).await;
        stays(&bench, &speckles(SIZE), 15).await;
        assert_eq!(bench.sim.record_messages().iter().any(|message| message.starts_with(b"GET ")), api);
    }
}

#[test]
fn the_host_is_read_as_people_write_it_and_a_mistake_names_its_key() {
    for (options, expected) in [
        (json!({"host": "192.0.2.20"}), Ok("192.0.2.20")),
        (json!({"host": "http://Lamp.local:8080/"}), Ok("lamp.local:8080")),
        (json!({"host": "2001:db8::7"}), Ok("[2001:db8::7]")),
        (json!({}), Err("")),
        (json!({"host": "lamp/json"}), Err("host")),
        (json!({"host": "lamp", "ddp_port": 0}), Err("ddp_port")),
        (json!({"host": "lamp", "max_fps": 0}), Err("max_fps")),
        (json!({"host": "lamp", "api": false}), Err("api")),
    ] {
        let setup = Setup { size: None, address: None, simulated: false, options };
        let route = (family("wled").unwrap().build)(&setup).map(|parts| match parts.backend {
            Backend::Real(route) => route.to_string(),
            _ => panic!("a real display has no route"),
        });
        assert_eq!(
            route.map_err(|error| error.path.join(".")),
            expected.map(str::to_owned).map_err(str::to_owned)
        );
    }
}
