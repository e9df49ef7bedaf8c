//! The one scan that all listeners share. It runs only while someone listens and nobody connects.

use std::collections::{BTreeMap, HashSet};
use std::{sync::Arc, time::Duration};

use bluer::{AdapterEvent, Device, DiscoveryFilter, DiscoveryTransport, ErrorKind};
use futures_util::stream::{BoxStream, StreamExt};
use tokio::sync::{Mutex, OwnedMutexGuard, watch};
use tokio::time::{Instant, sleep, timeout, timeout_at};

use super::Shared;
use super::daemon::{DeviceChange, Radio};
use super::errors::{down, explain};
use crate::link::{Address, Advertisement, Endpoint, LinkError};

/// A scan is started afresh this often, since some controllers stop scanning without saying so.
const ROUND: Duration = Duration::from_secs(60);
/// A bluetoothd that was killed mid-scan leaves the kernel scanning for up to 13 s.
const BUSY_TIMEOUT: Duration = Duration::from_secs(20);
const RETRY_GAP: Duration = Duration::from_secs(1);
/// How much longer than asked a scan may take, when connections interrupt it.
const MAX_DELAY: Duration = Duration::from_secs(40);

#[derive(Default)]
pub struct Scanner {
    demand: watch::Sender<Demand>,
    air: watch::Sender<Air>,
    /// Held for a round of scanning, or for making one connection.
    turn: Arc<Mutex<()>>,
}

#[derive(Default)]
struct Demand {
    listeners: usize,
    connecting: usize,
    task_runs: bool,
}

impl Demand {
    fn wants_scan(&self) -> bool {
        self.listeners > 0 && self.connecting == 0
    }
}

#[derive(Default)]
struct Air {
    scanning: bool,
    /// What this round has found.
    devices: BTreeMap<Address, Found>,
    failures: u64,
    last_failure: Option<LinkError>,
}

#[derive(Clone)]
struct Found {
    /// Without an `rssi`, BlueZ only remembers the device.
    advertisement: Advertisement,
    /// The `rssi` is from another program's scan, and of unknown age.
    hearsay: bool,
    connected: bool,
}

/// Keeps the scan going until it is dropped.
pub struct Listener {
    shared: Arc<Shared>,
    air: watch::Receiver<Air>,
    earlier_failures: u64,
}

impl Listener {
    pub fn join(shared: &Arc<Shared>) -> Self {
        let air = shared.scanner.air.subscribe();
        let earlier_failures = air.borrow().failures;
        let mut task_ran = false;
        shared.scanner.demand.send_modify(|demand| {
            demand.listeners += 1;
            task_ran = std::mem::replace(&mut demand.task_runs, true);
        });
        if !task_ran {
            tokio::spawn(run(shared.clone()));
        }
        Self { shared: shared.clone(), air, earlier_failures }
    }

    fn look<T>(&mut self, look: impl FnOnce(&Air) -> T) -> Result<T, LinkError> {
        let air = self.air.borrow_and_update();
        match &air.last_failure {
            Some(error) if air.failures > self.earlier_failures => Err(error.clone()),
            _ => Ok(look(&air)),
        }
    }

    async fn change(&mut self) {
        // `self.shared` keeps the sender alive.
        let _ = self.air.changed().await;
    }

    /// Waits until the device advertises, or BlueZ has connected it. Another program's sighting
    /// counts from `believe_from` on.
    pub async fn hear(mut self, address: Address, believe_from: Instant) -> Result<(), LinkError> {
        let present = |found: &Found| {
            let believed = !found.hearsay || Instant::now() >= believe_from;
            found.connected || (found.advertisement.rssi.is_some() && believed)
        };
        while !self.look(|air| air.devices.get(&address).is_some_and(present))? {
            self.change().await;
        }
        Ok(())
    }

    /// Listens for `duration`, not counting the time in which the scan is stopped.
    pub async fn collect(
        mut self,
        duration: Duration,
    ) -> Result<BTreeMap<Address, Advertisement>, LinkError> {
        let give_up = Instant::now() + duration + MAX_DELAY;
        let (mut left, mut heard) = (duration, BTreeMap::new());
        loop {
            let scanning = self.look(|air| {
                for (address, Found { advertisement, .. }) in &air.devices {
                    if advertisement.rssi.is_some() && heard.get(address) != Some(advertisement) {
                        heard.insert(*address, advertisement.clone());
                    }
                }
                air.scanning
            })?;
            let now = Instant::now();
            if now >= give_up && left == duration {
                return Err(down("the Bluetooth adapter is too busy to scan; try again"));
            } else if now >= give_up || (scanning && left.is_zero()) {
                return Ok(heard);
            }
            let _ = timeout_at(if scanning { now + left } else { give_up }, self.change()).await;
            if scanning {
                left = left.saturating_sub(now.elapsed());
            }
        }
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        self.shared.scanner.demand.send_modify(|demand| demand.listeners -= 1);
    }
}

/// The right to make a connection: no scan runs meanwhile, and nobody else connects.
pub struct Turn {
    shared: Arc<Shared>,
    held: Option<OwnedMutexGuard<()>>,
}

impl Turn {
    /// Turns go in the order of asking.
    pub async fn take(shared: &Arc<Shared>) -> Self {
        shared.scanner.demand.send_modify(|demand| demand.connecting += 1);
        let mut turn = Self { shared: shared.clone(), held: None };
        turn.held = Some(shared.scanner.turn.clone().lock_owned().await);
        turn
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        self.held = None;
        self.shared.scanner.demand.send_modify(|demand| demand.connecting -= 1);
    }
}

async fn run(shared: Arc<Shared>) {
    let scanner = &shared.scanner;
    let mut demand = scanner.demand.subscribe();
    let mut busy_since = None;
    loop {
        let _ = demand.wait_for(|demand| demand.connecting == 0 || demand.listeners == 0).await;
        let mut wanted = false;
        scanner.demand.send_modify(|demand| {
            wanted = demand.listeners > 0;
            demand.task_runs = wanted;
        });
        if !wanted {
            return;
        }
        let turn = scanner.turn.lock().await;
        let started = Instant::now();
        let result = round(&shared, &mut busy_since).await;
        drop(turn);
        if let Err(error) = result {
            scanner.air.send_modify(|air| {
                air.failures += 1;
                air.last_failure = Some(error);
            });
        }
        // However a round comes to end at once, this must not spin.
        let _ = timeout_at(started + RETRY_GAP, demand.wait_for(|demand| !demand.wants_scan())).await;
        tokio::task::yield_now().await;
    }
}

async fn round(shared: &Shared, busy_since: &mut Option<Instant>) -> Result<(), LinkError> {
    let scanner = &shared.scanner;
    let radio = shared.daemon.radio().await?;
    let adapter = &radio.adapter;
    radio.require_power().await?;
    let mut remembered = HashSet::new();
    if radio.call(adapter.is_discovering()).await? {
        remembered.extend(radio.call(adapter.device_addresses()).await?.iter().map(|known| Address(known.0)));
    }
    let filter = || DiscoveryFilter { transport: DiscoveryTransport::Le, ..DiscoveryFilter::default() };
    radio.call(adapter.set_discovery_filter(filter())).await?;
    let events = match radio.call(async { Ok(adapter.discover_devices().await) }).await? {
        Ok(events) => events.boxed(),
        Err(error) if error.kind == ErrorKind::InProgress => {
            if busy_since.get_or_insert_with(Instant::now).elapsed() < BUSY_TIMEOUT {
                return Ok(());
            }
            *busy_since = None;
            return if reset_if_unused(&radio).await? { Ok(()) } else { Err(explain(&error)) };
        }
        Err(error) => return Err(explain(&error)),
    };
    *busy_since = None;

    scanner.air.send_modify(|air| air.scanning = true);
    let mut demand = scanner.demand.subscribe();
    let result = tokio::select! {
        () = record(&radio, events, remembered, &scanner.air) => Ok(()),
        _ = demand.wait_for(|demand| !demand.wants_scan()) => Ok(()),
        () = sleep(ROUND) => Ok(()),
        error = radio.lost() => Err(error),
    };
    scanner.air.send_modify(|air| {
        air.scanning = false;
        air.devices.clear();
    });
    // bluer stops the scan in the background, and this is the one call that waits for that.
    let _ = timeout(Duration::from_secs(5), adapter.set_discovery_filter(filter())).await;
    result
}

/// Switching the adapter off and on frees a stuck scan, but would cut every connection.
async fn reset_if_unused(radio: &Radio) -> Result<bool, LinkError> {
    let adapter = &radio.adapter;
    for address in radio.call(adapter.device_addresses()).await? {
        if radio.call(async { adapter.device(address)?.is_connected().await }).await == Ok(true) {
            return Ok(false);
        }
    }
    tracing::warn!("the scan on {} is stuck; switching the adapter off and on", adapter.name());
    radio.call(adapter.set_powered(false)).await?;
    radio.power_on().await.map(|()| true)
}

/// Keeps `air` up to date until the scan ends.
async fn record(
    radio: &Radio,
    mut events: BoxStream<'_, AdapterEvent>,
    mut remembered: HashSet<Address>,
    air: &watch::Sender<Air>,
) {
    let mut changes = radio.changes.subscribe();
    loop {
        let DeviceChange { address, rssi, more } = tokio::select! {
            event = events.next() => match event {
                // bluer also calls a device removed when only its battery service goes.
                Some(AdapterEvent::DeviceAdded(address) | AdapterEvent::DeviceRemoved(address)) => {
                    DeviceChange { address: Address(address.0), rssi: None, more: true }
                }
                Some(AdapterEvent::PropertyChanged(_)) => continue,
                None => return,
            },
            change = changes.recv() => match change {
                Ok(change) => change,
                // What was missed is heard again, at the latest in the next round.
                Err(_) => continue,
            },
        };
        if rssi.is_some() {
            remembered.remove(&address);
        }
        let hearsay = remembered.contains(&address);
        let known =
            air.borrow().devices.get(&address).filter(|found| found.advertisement.rssi.is_some()).cloned();
        let found = match known {
            // Most changes are of this kind, and need no call.
            Some(Found { advertisement, connected, .. }) if rssi.is_some() && !more => {
                Ok(Found { advertisement: Advertisement { rssi, ..advertisement }, hearsay, connected })
            }
            _ => radio.call(look_up(radio, address, hearsay)).await,
        };
        air.send_modify(|air| match found {
            Ok(found) => drop(air.devices.insert(address, found)),
            Err(_) => drop(air.devices.remove(&address)),
        });
    }
}

async fn look_up(radio: &Radio, address: Address, hearsay: bool) -> bluer::Result<Found> {
    let device = radio.adapter.device(bluer::Address(address.0))?;
    let connected = device.is_connected().await?;
    Ok(Found { advertisement: advertisement(&device).await?, hearsay, connected })
}

fn endpoints(uuids: HashSet<bluer::Uuid>) -> Vec<Endpoint> {
    let mut endpoints: Vec<_> = uuids.into_iter().map(|uuid| Endpoint(uuid.as_u128())).collect();
    endpoints.sort_by_key(|endpoint| endpoint.0);
    endpoints
}

/// What BlueZ last heard from the device.
pub async fn advertisement(device: &Device) -> bluer::Result<Advertisement> {
    let (name, data, uuids, rssi) =
        tokio::try_join!(device.name(), device.manufacturer_data(), device.uuids(), device.rssi())?;
    Ok(Advertisement {
        name,
        manufacturer_data: data.into_iter().flatten().collect(),
        services: uuids.map(endpoints).unwrap_or_default(),
        rssi,
    })
}
