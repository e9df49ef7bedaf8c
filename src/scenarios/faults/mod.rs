//! Seeded storms of commands and faults, in virtual time, from the broker to the device and back.
//!
//! This one is about delivery. The one in `content` is about what the screen shows.
//! `PIXELBRIDGE_SEEDS=0..10000` runs other seeds than the usual ones.

mod content;
mod house;
mod ledger;
mod model;
mod watched;

use std::collections::HashMap;
use std::future::ready;
use std::time::Duration;

use bytes::Bytes;
use fastrand::Rng;
use serde_json::json;

use self::ledger::{Ledger, Wish};
use super::Bench;
use super::radio::Remote;
use crate::mqtt::{Service, SimulatedBroker};
use crate::render::{Frame, Picture, Rgb, Size, media};
use crate::sim::Faults;

const STEPS: u32 = 24;
const ACK_TIMEOUT: Duration = Duration::from_secs(7200);

type Files = HashMap<(Size, u32, bool), Bytes>;

fn seeds(usual: u64) -> std::ops::Range<u64> {
    let Ok(seeds) = std::env::var("PIXELBRIDGE_SEEDS") else { return 0..usual };
    let (first, end) = seeds.split_once("..").unwrap();
    first.parse().unwrap()..end.parse().unwrap()
}

fn family(seed: u64) -> (&'static str, Size) {
    match seed % 4 {
        // Its pictures take as long as all the others together.
        _ if seed % 25 == 24 => ("spi-screen", Size::new(240, 240)),
        0 => ("idotmatrix", Size::new(16, 16)),
        1 => ("ipixel", Size::new(16, 16)),
        2 => ("badge", Size::new(44, 11)),
        _ => ("matrix-v4", Size::new(128, 32)),
    }
}

/// Every second Bluetooth display is behind a proxy or Home Assistant.
fn radio(seed: u64, family: &str) -> Option<Remote> {
    match (family, seed / 4 % 4) {
        ("idotmatrix" | "ipixel" | "badge", 1) => Some(Remote::proxy()),
        ("idotmatrix" | "ipixel" | "badge", 3) => Some(Remote::home()),
        _ => None,
    }
}

/// A frame that spells out `number` in eleven black and white bands, so that any panel shows it.
fn numbered(size: Size, number: u32) -> Frame {
    let bit = |y| y * 11 / i32::from(size.height);
    Frame::from_fn(size, |x, y| if x == 0 || number >> bit(y) & 1 == 1 { Rgb::WHITE } else { Rgb::BLACK })
}

/// Takes back what an LCD's JPEG and its doubling of small pictures do to such a frame.
fn sharpened(screen: Frame, size: Size) -> Frame {
    if screen.size() == size {
        return screen;
    }
    Frame::from_fn(size, |x, y| if screen.get(2 * x, 2 * y).0[1] > 127 { Rgb::WHITE } else { Rgb::BLACK })
}

fn picture_file(size: Size, number: u32, animated: bool) -> Bytes {
    let frame = numbered(size, number);
    if !animated {
        return media::quick_png(&frame).into();
    }
    let frames = vec![(frame, Duration::from_secs(600)), (numbered(size, 0), Duration::from_millis(20))];
    media::gif(&Picture::animation(frames).unwrap()).into()
}

/// Only a device with `checksums` is sent damaged uploads, which it refuses: any other would show them.
fn link_faults(random: &mut Rng, checksums: bool) -> Faults {
    let mut chance = |most: f32| if random.bool() { random.f32() * most } else { 0.0 };
    Faults {
        lose_reply: chance(0.3),
        duplicate_reply: chance(0.5),
        delay_reply: chance(0.5),
        drop_link: chance(0.15),
        corrupt_write: chance(if checksums { 0.7 } else { 0.0 }),
        longest_delay: Duration::from_secs(random.u64(1..20)),
        speed: Some(random.u32(500..16_000)),
        ..Faults::default()
    }
}

async fn connect(bench: &Bench, broker: &SimulatedBroker) -> Service {
    let broker = broker.clone();
    let open = move |dial| ready(broker.connect(&dial));
    Service::start_with(bench.bridge.clone(), vec![crate::topics::handler(&bench.bridge)], open)
        .await
        .unwrap()
}

async fn storm(seed: u64, files: &mut Files) {
    let mut random = Rng::with_seed(seed);
    // The pauses between attempts to reach the broker draw on this one.
    fastrand::seed(seed);
    let (family, size) = family(seed);
    let data = tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir()).unwrap();
    let config = json!({"name": "home", "data_dir": data.path(), "mqtt": {"url": "mqtt://broker.invalid"}});
    let (radio, display) = (radio(seed, family), json!({"type": family, "size": size}));
    let mut bench = match &radio {
        Some(radio) => radio.bench(config, display),
        None => Bench::unstarted(config, display),
    };
    bench.sim.seed(seed);
    if family != "spi-screen" {
        bench.sim.watch_screen();
    }
    let broker = SimulatedBroker::default();
    broker.records().lag = Duration::from_millis(random.u64(10..400));
    let mut service = connect(&bench, &broker).await;
    let mut ledger = Ledger::open(&bench, &broker, size);
    bench.display.settled().await;
    bench.wait(1.0).await;
    let mut story = format!("seed {seed}, {family}\n");

    for step in 1..=STEPS {
        let (event, began) = (random.u8(..23), tokio::time::Instant::now());
        match event {
            0..10 => {
                let animated = random.u8(..4) == 0;
                let file = files.entry((size, step, animated));
                let file = file.or_insert_with(|| picture_file(size, step, animated));
                ledger.publish(step, "set/image", file.clone(), Wish::Picture);
            }
            10 => {
                let white = r#"{"background": "white", "duration": 2, "wake": true}"#;
                ledger.publish(step, "set/notify", white, Wish::Other);
            }
            11 => {
                let light = json!({"brightness": random.u8(1..=100)}).to_string();
                // An LCD is dimmed by darker pictures.
                ledger.publish(
                    step,
                    "set",
                    if family == "spi-screen" { "{}".into() } else { light },
                    Wish::Other,
                );
            }
            12 => {
                let on = random.u8(..3) > 0;
                ledger.publish(step, "set", if on { "ON" } else { "OFF" }, Wish::Power(on));
            }
            13 => match &radio {
                Some(radio) if random.u8(..3) > 0 => {
                    radio.switch(false);
                    bench.wait(random.f64().powi(2) * 30.0).await;
                    radio.switch(true);
                }
                _ => bench.sim.drop_link(),
            },
            14 => {
                bench.sim.unplug();
                bench.wait(random.f64() * 20.0).await;
                bench.sim.plug_in();
            }
            15 | 16 => {
                ledger.bridge_stops();
                bench.bridge.stop().await;
                service.stop().await;
                bench.bridge.restart_displays().await;
                bench.display = bench.bridge.display("panel").unwrap();
                service = connect(&bench, &broker).await;
            }
            17 | 18 => {
                let persistent = event == 17;
                if !persistent {
                    ledger.broker_forgets();
                }
                broker.stop(persistent);
                let (broker, pause) = (broker.clone(), Duration::from_secs_f64(random.f64().powi(2) * 8.0));
                tokio::spawn(async move {
                    tokio::time::sleep(pause).await;
                    broker.records().down = false;
                });
            }
            _ => bench.sim.faults(|faults| *faults = link_faults(&mut random, family == "ipixel")),
        }
        bench.wait(random.f64().powi(3) * 12.0).await;
        let wire: Vec<String> =
            bench.wire().iter().map(|message| message.chars().take(18).collect()).collect();
        story += &format!("{step}: event {event}, {:.1?}, {wire:?}\n", began.elapsed());
    }

    bench.sim.faults(|faults| *faults = Faults::default());
    bench.wait(200.0).await;
    assert_eq!(ledger.audit(&sharpened(bench.sim.screen(), size)), Ok(()), "{story}");
    assert_eq!(bench.sim.record().hazards, [""; 0], "{story}");
    let retained = broker.records().retained.clone();
    for topic in ["panel/availability", "bridge/home/availability"] {
        assert_eq!(retained[&format!("pixelbridge/{topic}")], "online", "{story}");
    }
    assert_eq!(retained["pixelbridge/panel/state"], bench.state().to_string(), "{story}");
    assert_eq!(retained["pixelbridge/panel/info"], bench.info().to_string(), "{story}");
    bench.bridge.stop().await;
    service.stop().await;
}

#[tokio::test(start_paused = true)]
async fn nothing_is_lost_or_falsely_confirmed() {
    let mut files = Files::new();
    for seed in seeds(300) {
        storm(seed, &mut files).await;
    }
}
