//! iDotMatrix panels.

mod connecting;
mod features;
mod oddities;
mod pictures;
mod replies;
mod simulator;
mod stored;
mod vectors;

use std::time::Duration;

use serde_json::{Value, json};

use super::Bench;
use crate::command::{Ack, AckStatus, Code};
use crate::render::{Frame, Picture, Rgb, Size, media};
use crate::sim::RefusedWrites;
use crate::sim::idotmatrix::{Model, Panel};

const SIZE: Size = Size::new(32, 32);
const RED: Rgb = Rgb([255, 0, 0]);
const BLUE: Rgb = Rgb([0, 0, 255]);
const ENTER_DRAWING: &str = "0500040101";
const LEAVE_DRAWING: &str = "0500040100";

/// A connected panel of 32 by 32.
async fn panel() -> Bench {
    Bench::new(json!({"type": "idotmatrix"})).await
}

async fn panel_of(size: &str) -> Bench {
    Bench::new(json!({"type": "idotmatrix", "size": size})).await
}

/// A panel that differs from the usual one. The wire still holds its handshake.
async fn unusual_panel(mut options: Value, change: impl FnOnce(&mut Panel)) -> Bench {
    options["type"] = "idotmatrix".into();
    let bench = Bench::unstarted(json!({}), options);
    bench.sim.device(change);
    bench.wait(10.0).await;
    bench
}

fn change_model(bench: &Bench, change: impl FnOnce(&mut Model)) {
    bench.sim.device(|panel: &mut Panel| change(&mut panel.model));
}

/// Eight colours at random, which compress badly but survive a GIF's palette.
fn noise(size: Size, seed: u64) -> Frame {
    let mut random = fastrand::Rng::with_seed(seed);
    Frame::from_fn(size, |_, _| Rgb(std::array::from_fn(|_| if random.bool() { 255 } else { 0 })))
}

/// About 550 bytes a frame, each of which stays for a minute.
fn gif(frames: u64, seed: u64) -> Vec<u8> {
    let frames = (0..frames).map(|index| (noise(SIZE, seed + 1000 * index), Duration::from_secs(60)));
    media::gif(&Picture::animation(frames.collect()).unwrap())
}

fn count(frame: &Frame, color: Rgb) -> usize {
    frame.pixels().iter().filter(|&&pixel| pixel == color.0).count()
}

/// Bytes 2 and 3 of each message.
fn opcodes(wire: &[String]) -> Vec<&str> {
    wire.iter().map(|message| &message[4..8]).collect()
}

#[track_caller]
fn assert_confirmed(ack: Ack) {
    assert_eq!((ack.status, ack.error, ack.warnings), (AckStatus::Confirmed, None, Vec::new()));
}

#[track_caller]
fn assert_problem(ack: &Ack, status: AckStatus, code: Code, words: &str) {
    let problem = ack.error.as_ref().unwrap_or_else(|| panic!("{ack:?}"));
    assert!((ack.status, problem.code) == (status, code) && problem.message.contains(words), "{ack:?}");
}
