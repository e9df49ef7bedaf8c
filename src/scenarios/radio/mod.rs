//! Displays behind simulated radios.

mod adapter;
mod choice;
mod remote;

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
use crate::link::esphome::simulated::SimulatedProxy;
use crate::link::relay::simulated::SimulatedHome;
use crate::link::{Address, Links};
use crate::sim::Simulator;

const ADDRESS: Address = Address([0xc0, 0, 0, 0, 0, 1]);

/// A radio on the network, which the fault simulation can restart.
pub enum Remote {
    Proxy(SimulatedProxy),
    Home(SimulatedHome),
}

impl Remote {
    pub fn proxy() -> Self {
        Self::Proxy(SimulatedProxy::new(-60))
    }

    pub fn home() -> Self {
        Self::Home(SimulatedHome::new(-60))
    }

    /// A bench whose display only this radio reaches.
    pub fn bench(&self, config: Value, display: Value) -> Bench {
        let sim = device(&display);
        bench_on(vec![self.reaching(&sim, "garage")], config, display, sim)
    }

    /// `name` is for a proxy.
    fn reaching(&self, sim: &Simulator, name: &str) -> Arc<dyn Radio> {
        match self {
            Self::Proxy(proxy) => {
                proxy.firmware().devices.insert(ADDRESS, Arc::new(sim.clone()));
                proxy.radio(name)
            }
            Self::Home(home) => {
                home.home().devices.insert(ADDRESS, Arc::new(sim.clone()));
                home.radio()
            }
        }
    }

    /// Switching it off ends all of its connections.
    pub fn switch(&self, on: bool) {
        match self {
            Self::Proxy(proxy) => {
                proxy.firmware().restart();
                proxy.firmware().off = !on;
            }
            Self::Home(home) => {
                home.home().restart();
                home.home().off = !on;
            }
        }
    }
}

/// The device that `display`, an entry of `displays`, describes.
fn device(display: &Value) -> Simulator {
    let mut display = display.clone();
    display["simulated"] = true.into();
    let config = DisplayConfig::from_value("device", &display).unwrap();
    let Backend::Simulated(device) = (config.family.build)(&config.setup).unwrap().backend else {
        unreachable!("it is simulated");
    };
    Simulator::new(device)
}

/// As `Bench::unstarted`, but the bridge has only `radios` to reach `sim` at `ADDRESS`.
fn bench_on(radios: Vec<Arc<dyn Radio>>, mut config: Value, mut display: Value, sim: Simulator) -> Bench {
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
