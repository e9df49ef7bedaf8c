//! Displays that advertise and are not ours yet.

use std::collections::BTreeMap;
use std::time::Duration;

use super::{Bridge, Event};
use crate::catalogue::{self, Family, Sighting};
use crate::command::{Code, Problem};
use crate::link::{Address, Advertisement};
use crate::sim::Simulator;

pub(super) const SCAN: Duration = Duration::from_secs(6);
/// Right after a start with no displays, someone is probably waiting for one to show up.
const SETUP_TIME: Duration = Duration::from_secs(600);
const INTERVAL_DURING_SETUP: Duration = Duration::from_secs(20);
const INTERVAL_WITHOUT_DISPLAYS: Duration = Duration::from_secs(120);
/// Scanning takes airtime from connected displays and other programs, so it is otherwise rare.
const INTERVAL: Duration = Duration::from_secs(600);
const PRETENDED_ADDRESS: Address = Address([0x02, 0, 0, 0, 0, 0x01]);

#[derive(Clone, Debug, PartialEq)]
pub struct Nearby {
    pub family: &'static Family,
    pub sighting: Sighting,
    pub advertisement: Advertisement,
}

impl Nearby {
    fn recognise(advertisement: Advertisement) -> Option<Self> {
        let (family, sighting) = catalogue::recognise(&advertisement)?;
        Some(Self { family, sighting, advertisement })
    }
}

impl Bridge {
    /// Keeps `nearby` up to date until the future is dropped.
    pub async fn discover(&self) {
        let started = tokio::time::Instant::now();
        let mut warned = None;
        loop {
            let problem = if self.config().bluetooth.discover { self.scan_both().await.err() } else { None };
            if let Some(problem) = problem.as_ref().filter(|&problem| Some(problem) != warned.as_ref()) {
                tracing::warn!("cannot look for Bluetooth displays: {problem}");
            }
            let interval = if problem.is_some() || !self.displays().is_empty() {
                INTERVAL
            } else if started.elapsed() < SETUP_TIME {
                INTERVAL_DURING_SETUP
            } else {
                INTERVAL_WITHOUT_DISPLAYS
            };
            warned = problem;
            tokio::time::sleep(interval).await;
        }
    }

    /// Scans now.
    pub async fn scan(&self) -> Result<(), Problem> {
        let result = self.scan_both().await;
        if self.lock().pretended.is_empty() && self.nearby_hosts().is_empty() { result } else { Ok(()) }
    }

    pub fn nearby(&self) -> BTreeMap<Address, Nearby> {
        let state = self.lock();
        let ours = |address: &Address| {
            state.displays.iter().any(|display| display.config().setup.address == Some(*address))
        };
        let all = state.nearby.iter().chain(&state.pretended);
        all.filter(|(address, _)| !ours(address))
            .map(|(address, nearby)| (*address, nearby.clone()))
            .collect()
    }

    /// For the demo: lists a double of a simulated display as nearby, so that adoption can be tried.
    pub fn pretend_nearby(&self) {
        let displays = self.displays();
        let advertisements =
            displays.iter().filter_map(|display| display.simulator().and_then(Simulator::advertisement));
        if let Some(mut nearby) = advertisements.filter_map(Nearby::recognise).next() {
            nearby.sighting.note = Some("simulated, for the demo".into());
            self.lock().pretended.insert(PRETENDED_ADDRESS, nearby);
        }
    }

    /// The error is Bluetooth's.
    async fn scan_both(&self) -> Result<(), Problem> {
        tokio::join!(self.scan_air(), self.scan_network()).0
    }

    async fn scan_air(&self) -> Result<(), Problem> {
        let bluetooth = self.lock().context.links.bluetooth.clone();
        let heard = bluetooth
            .scan(SCAN)
            .await
            .map_err(|error| Problem::new(Code::Disconnected, error.to_string()))?;
        let found = heard
            .into_iter()
            .filter_map(|(address, advertisement)| Some((address, Nearby::recognise(advertisement)?)));
        let before = self.nearby();
        self.lock().nearby = found.collect();
        let after = self.nearby();
        for (address, nearby) in after.iter().filter(|(address, _)| !before.contains_key(address)) {
            tracing::info!(
                "nearby: {} at {address}; adopt it on the web page, or see `pixelbridge scan`",
                nearby.family.name
            );
        }
        if after != before {
            self.emit(Event::Nearby);
        }
        Ok(())
    }
}
