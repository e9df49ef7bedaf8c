//! Bluetooth LE through BlueZ, on an adapter that other programs use too.
//!
//! A display is first heard, and only then connected, so that an absent one never occupies the radio.
//! Connections are made one at a time, with the scan stopped. These rules see BlueZ only as a
//! [`host::Host`]; `daemon`, `dial`, `connection` and `low_energy` are what uses bluer.

mod adapters;
mod connection;
mod daemon;
mod dial;
mod errors;
mod host;
mod low_energy;
mod scanner;
#[cfg(test)]
pub mod simulated;
mod stuck;

use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use async_trait::async_trait;
pub use errors::Installation;
use futures_util::StreamExt;
use tokio::time::{Instant, sleep_until};

use self::host::{DeviceChange, Dial, DialError, Host};
use self::scanner::{Listener, Scanner, Turn};
use super::bluetooth::{Adapter, Heard, IGNORED, Radio, Settings};
use super::{Address, Advertisement, Link, LinkError};

/// How much longer than asked a scan may take, when connections interrupt it.
const MAX_SCAN_DELAY: Duration = Duration::from_secs(40);
/// A controller may report each device only once in a scan, which Linux restarts every 10.24 s. To
/// join another program's scan and hear everything therefore takes this long.
const SHARED_SCAN_TIME: Duration = Duration::from_secs(11);

pub struct Bluez {
    scanner: Arc<Scanner>,
    installation: Installation,
    attempts: Mutex<HashMap<Address, Attempts>>,
}

/// What earlier attempts to connect one device have shown.
#[derive(Clone, Copy, Default)]
struct Attempts {
    through_socket: bool,
    classic_was_tried: bool,
}

impl Bluez {
    /// `None` if the settings want no adapter.
    pub fn of_this_machine(settings: &Settings) -> Option<Self> {
        Self::new(Arc::new(daemon::Daemon::default()), settings, Installation::detect())
    }

    fn new(host: Arc<dyn Host>, settings: &Settings, installation: Installation) -> Option<Self> {
        let wanted = match &settings.adapter {
            Adapter::Any => None,
            Adapter::Named(name) => Some(name.clone()),
            Adapter::None => return None,
        };
        let scanner = Arc::new(Scanner::new(host, wanted, settings.reset_adapter));
        Some(Self { scanner, installation, attempts: Mutex::default() })
    }

    fn attempts<T>(&self, address: Address, visit: impl FnOnce(&mut Attempts) -> T) -> T {
        visit(self.attempts.lock().unwrap_or_else(PoisonError::into_inner).entry(address).or_default())
    }

    /// Advice to change BlueZ's settings is given only once BlueZ was seen to try classic Bluetooth.
    fn explain(&self, error: DialError, attempts: &mut Attempts) -> LinkError {
        match error {
            DialError::Failed(error) => error,
            DialError::Classic => {
                attempts.classic_was_tried = true;
                LinkError::down(
                    "BlueZ tried classic Bluetooth, which this display claims but lacks; the next attempt \
                     asks for Bluetooth LE",
                )
            }
            DialError::NoSocket(error) if attempts.classic_was_tried => LinkError::down(format!(
                "BlueZ tried classic Bluetooth, which this display claims but lacks, and there is no \
                 Bluetooth socket to get round that ({error}); {}",
                self.installation.advice_against_classic()
            )),
            DialError::NoSocket(_) => LinkError::down(IGNORED),
        }
    }
}

#[async_trait]
impl Radio for Bluez {
    fn name(&self) -> String {
        self.scanner.adapters.name().unwrap_or_else(|| "BlueZ".into())
    }

    fn key(&self) -> String {
        "bluetooth".into()
    }

    /// The signal that BlueZ remembers proves nothing, since it stays for as long as any program
    /// scans. Only a change counts, and that can come from another program's scan while ours rests.
    async fn hear(&self, address: Address, eager_until: Instant) -> Result<Heard, LinkError> {
        let Scanner { host, adapters, .. } = &*self.scanner;
        let adapter = adapters.power_on().await?;
        // A link that outlived an earlier bridge is taken over: its device does not advertise.
        if host.is_connected(&adapter.name, address).await? {
            return Ok(Heard { connected: true, ..Heard::default() });
        }
        let mut changes = host.changes().await?;
        let mut listener = Listener::join(&self.scanner, eager_until);
        loop {
            tokio::select! {
                biased;
                status = listener.next_status() => drop(status?),
                Some(change) = changes.next() => {
                    let change = change?;
                    let DeviceChange { rssi, connected, .. } = change;
                    let present = rssi.is_some() || connected;
                    if present && change.address == address && adapters.is_current(&change.adapter) {
                        let advertisement = Advertisement { rssi, ..Advertisement::default() };
                        return Ok(Heard { advertisement, connected, ..Heard::default() });
                    }
                }
            }
        }
    }

    async fn connect(&self, address: Address, heard: Heard) -> Result<Box<dyn Link>, LinkError> {
        let Scanner { host, adapters, .. } = &*self.scanner;
        let turn = Turn::take(&self.scanner).await;
        // The wait may have outlasted the adapter, or bluetoothd.
        let adapter = adapters.power_on().await?.name;
        let public = host.device(&adapter, address).await?.public;
        let through_socket = self.attempts(address, |attempts| attempts.through_socket);
        let dial = Dial { adapter, address, rssi: heard.advertisement.rssi, through_socket };
        host.connect(dial, turn).await.map_err(|error| {
            self.attempts(address, |attempts| {
                // BlueZ does not always say that it tried classic Bluetooth. So for a public
                // address the two ways take turns, and the one that works is kept.
                attempts.through_socket ^= public;
                self.explain(error, attempts)
            })
        })
    }

    /// The time in which the scan is stopped for a connection does not count.
    async fn scan(&self, duration: Duration) -> Result<BTreeMap<Address, Advertisement>, LinkError> {
        let Scanner { host, adapters, .. } = &*self.scanner;
        adapters.powered().await?;
        let give_up = Instant::now() + duration + MAX_SCAN_DELAY;
        let mut changes = host.changes().await?;
        let mut listener = Listener::join(&self.scanner, give_up);
        let mut heard = BTreeMap::<Address, Advertisement>::new();
        let (mut wanted, mut scanned) = (duration, Duration::ZERO);
        let mut scanning_since: Option<Instant> = None;
        loop {
            let end = scanning_since.map_or(give_up, |since| since + wanted.saturating_sub(scanned));
            tokio::select! {
                biased;
                () = sleep_until(end.min(give_up)) => break,
                status = listener.next_status() => {
                    let status = status?;
                    scanned += scanning_since.map_or(Duration::ZERO, |since| since.elapsed());
                    scanning_since = status.scanning.then(Instant::now);
                    if status.scanning && status.shared {
                        wanted = wanted.max(SHARED_SCAN_TIME);
                    }
                }
                Some(change) = changes.next() => {
                    let DeviceChange { adapter, address, rssi, more, .. } = change?;
                    let known = heard.get(&address);
                    let rssi = rssi.or(known.and_then(|known| known.rssi));
                    if rssi.is_none() || !adapters.is_current(&adapter) {
                        continue;
                    }
                    let advertisement = match known {
                        // Most changes are of this kind, and need no call.
                        Some(known) if !more => Some(known.clone()),
                        _ => host.device(&adapter, address).await.ok().map(|device| device.advertisement),
                    };
                    heard.extend(advertisement.map(|found| (address, Advertisement { rssi, ..found })));
                }
            }
        }
        if scanning_since.is_none() && scanned.is_zero() {
            return Err(LinkError::down("the Bluetooth adapter is too busy to scan; try again"));
        }
        Ok(heard)
    }

    async fn check(&self) -> Result<String, LinkError> {
        let adapter = self.scanner.adapters.powered().await?;
        Ok(format!("BlueZ answers, and {} ({}) is on", adapter.name, adapter.address))
    }

    fn is_expected(&self) -> bool {
        self.scanner.adapters.name().is_some()
    }
}
