//! Seeded storms of commands and faults, in virtual time.
//!
//! `PIXELBRIDGE_SEEDS=0..10000` runs other seeds than the usual ones.

use std::collections::HashMap;
use std::sync::Arc;

use tokio::sync::mpsc;

use super::*;
use crate::command::Ack;
use crate::scenarios::bench::Acks;
use crate::sim::Faults;

const FAULTY_FAMILIES: [(&str, &str); 4] =
    [("idotmatrix", "16x16"), ("ipixel", "16x16"), ("badge", "44x11"), ("matrix-v4", "128x32")];

/// A frame that spells out `number` in black and white, so that any panel shows it as it is.
fn numbered(size: Size, number: u32) -> Frame {
    Frame::from_fn(size, |x, y| if x == 0 || number >> (y % 11) & 1 == 1 { Rgb::WHITE } else { Rgb::BLACK })
}

/// Only a device with `checksums` is sent damaged uploads: any other would show them.
fn storm(random: &mut fastrand::Rng, checksums: bool) -> Faults {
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

/// Collects a command's acks. A picture that is confirmed must have been on the screen by then.
fn audit(
    number: u32,
    mut acks: Acks,
    bench: &Bench,
    picture: Option<Frame>,
    results: mpsc::UnboundedSender<Result<(), String>>,
) {
    let sim = bench.sim.clone();
    tokio::spawn(async move {
        let mut finals: Vec<Ack> = Vec::new();
        let mut lie = false;
        while let Some(ack) = acks.0.recv().await {
            lie |= ack.status == AckStatus::Confirmed
                && picture.as_ref().is_some_and(|frame| !sim.has_shown(frame));
            finals.extend(Some(ack).filter(|ack| ack.status != AckStatus::Queued));
        }
        let verdict = if lie || finals.len() != 1 {
            Err(format!("step {number}: false confirmation: {lie}; {finals:?}"))
        } else {
            Ok(())
        };
        let _ = results.send(verdict);
    });
}

async fn weather(seed: u64, files: &mut HashMap<(Size, u32, bool), Arc<[u8]>>) {
    let mut random = fastrand::Rng::with_seed(seed);
    let (family, size) = FAULTY_FAMILIES[seed as usize % FAULTY_FAMILIES.len()];
    let data = tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir()).unwrap();
    let mut bench = Bench::unstarted(json!({"data_dir": data.path()}), json!({"type": family, "size": size}));
    let size: Size = size.parse().unwrap();
    bench.sim.seed(seed);
    bench.sim.watch_screen();
    bench.display.settled().await;
    let (results, mut verdicts) = mpsc::unbounded_channel();
    let (mut wanted, mut on, mut commands) = (None, true, 0);
    let mut story = format!("seed {seed}, {family}\n");

    for number in 1..=24 {
        let mut command = None;
        let (choice, began) = (random.u8(..20), tokio::time::Instant::now());
        match choice {
            0..10 => {
                let (frame, animated) = (numbered(size, number), random.u8(..4) == 0);
                let file = files.entry((size, number, animated)).or_insert_with(|| {
                    let frames = vec![
                        (frame.clone(), Duration::from_secs(600)),
                        (numbered(size, 0), Duration::from_millis(20)),
                    ];
                    if animated {
                        media::gif(&Picture::animation(frames).unwrap())
                    } else {
                        media::quick_png(&frame)
                    }
                    .into()
                });
                command = Some((bench.publish("image", &file), Some(frame.clone())));
                wanted = Some(frame);
            }
            10 => {
                command = Some((
                    bench.publish("notify", plain("white", json!({"duration": 2, "wake": true}))),
                    None,
                ))
            }
            11 => {
                command =
                    Some((bench.publish("set", json!({"brightness": random.u8(1..=100)}).to_string()), None))
            }
            12 => {
                on = random.u8(..3) > 0;
                command = Some((bench.publish("set", if on { "ON" } else { "OFF" }), None));
            }
            13 => bench.sim.drop_link(),
            14 => {
                bench.sim.unplug();
                bench.wait(random.f64() * 20.0).await;
                bench.sim.plug_in();
            }
            15 => {
                // What the intake has not yet taken in is answered `stopped`, and rightly forgotten.
                bench.wait(0.01).await;
                bench.bridge.restart_displays().await;
                bench.display = bench.bridge.display("panel").unwrap();
            }
            _ => bench.sim.faults(|faults| *faults = storm(&mut random, family == "ipixel")),
        }
        if let Some((acks, picture)) = command {
            audit(number, acks, &bench, picture, results.clone());
            commands += 1;
        }
        bench.wait(random.f64().powi(3) * 12.0).await;
        let wire: Vec<String> =
            bench.wire().iter().map(|message| message.chars().take(18).collect()).collect();
        story += &format!("{number}: event {choice}, {:.1?}, {wire:?}\n", began.elapsed());
    }

    bench.sim.faults(|faults| *faults = Faults::default());
    bench.wait(200.0).await;
    for _ in 0..commands {
        assert_eq!(verdicts.try_recv(), Ok(Ok(())), "{story}");
    }
    if let Some(wanted) = wanted {
        assert_eq!(bench.sim.screen(), if on { wanted } else { Frame::black(size) }, "{story}");
    }
    assert_eq!(bench.sim.record().hazards, [""; 0], "{story}");
    bench.bridge.stop().await;
}

#[tokio::test(start_paused = true)]
async fn nothing_is_lost_or_falsely_confirmed() {
    let seeds = std::env::var("PIXELBRIDGE_SEEDS").unwrap_or("0..300".into());
    let (first, end) = seeds.split_once("..").unwrap();
    let mut files = HashMap::new();
    for seed in first.parse().unwrap()..end.parse().unwrap() {
        weather(seed, &mut files).await;
    }
}
