//! Displays behind simulated radios.

mod adapter;

use std::sync::Arc;
use std::time::Duration;

use serde_json::{Value, json};
use tokio::time::Instant;

use super::Bench;
use crate::bridge::Bridge;
use crate::catalogue::Backend;
use crate::clock::Clock;
use crate::config::{Config, DisplayConfig};
use crate::link::bluetooth::{Bluetooth, Radio};
use crate::link::{Address, Links};
use crate::sim::Simulator;

pub const ADDRESS: Address = Address([0xc0, 0, 0, 0, 0, 1]);

/// The device that `display`, an entry of `displays`, describes.
pub fn device(display: &Value) -> Simulator {
    let mut display = display.clone();
    display["simulated"] = true.into();
    let config = DisplayConfig::from_value("device", &display).unwrap();
    let Backend::Simulated(device) = (config.family.build)(&config.setup).unwrap().backend else {
        unreachable!("it is simulated");
    };
    Simulator::new(device)
}

/// As `Bench::unstarted`, but the bridge has only `radios` to reach `sim` at `ADDRESS`.
pub fn bench_on(radios: Vec<Arc<dyn Radio>>, mut config: Value, mut display: Value, sim: Simulator) -> Bench {
    display["address"] = json!(ADDRESS);
    config["displays"]["panel"] = display;
    let clock = Clock::starting_at(&"2026-06-22T21:22:51[UTC]".parse().unwrap());
    let links = Links { bluetooth: Bluetooth::with_radios(radios), ..Links::default() };
    let bridge = Bridge::start_with(Config::from_value(&config).unwrap(), clock, links);
    sim.record_messages();
    Bench { display: bridge.display("panel").unwrap(), bridge, sim }
}

/// Waits until `condition` holds, for at most `seconds`.
async fn within(seconds: u64, bench: &Bench, condition: impl Fn(&Value) -> bool) {
    let deadline = Instant::now() + Duration::from_secs(seconds);
    while !condition(&bench.state()) {
        assert!(Instant::now() < deadline, "not within {seconds} s: {}", bench.state());
        bench.wait(0.1).await;
    }
}

async fn connects_within(seconds: u64, bench: &Bench) {
    within(seconds, bench, |state| state["connected"] == true).await;
}

async fn says_within(seconds: u64, bench: &Bench, words: &str) {
    within(seconds, bench, |state| state["error"].as_str().is_some_and(|error| error.contains(words))).await;
}
