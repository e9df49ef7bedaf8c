//! BlueZ as the rig in `tests/bluez` shows it, for scenarios in paused time.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use async_trait::async_trait;
use futures_util::stream::{self, BoxStream, StreamExt};
use tokio::time::{Instant, sleep};

use super::errors::dial_error;
use super::host::{AdapterInfo, DeviceChange, DeviceInfo, Dial, DialError, Host, Scan, ScanError};
use super::scanner::Turn;
use super::{Bluez, Installation};
use crate::link::bluetooth::{IGNORED, Peripheral, Radio, Settings};
use crate::link::{Address, Advertisement, Link, LinkError};

/// Slower than any panel that has been captured.
const ADVERTISING_INTERVAL: Duration = Duration::from_secs(1);

#[derive(Default)]
pub struct World {
    pub adapters: Vec<AdapterInfo>,
    /// The names of the adapters that rfkill keeps off.
    pub blocked: Vec<String>,
    pub devices: BTreeMap<Address, Arc<dyn Peripheral>>,
    pub another_program_scans: bool,
    pub another_program_is_connected: bool,
    pub scan_is_stuck: bool,
    pub reset_frees_scan: bool,
    /// The name and the message of the D-Bus error with which BlueZ refuses to connect.
    pub connect_error: Option<(&'static str, &'static str)>,
    pub has_no_socket: bool,
    /// The adapter of each attempt to connect.
    pub dials: Vec<String>,
    /// When an adapter was switched off.
    pub resets: Vec<Instant>,
    /// Of the scans that have ended.
    pub scan_time: Duration,
    /// The adapter that we are scanning on.
    scanning: Option<String>,
    /// BlueZ keeps these, with their signals, for as long as any program scans.
    remembered: BTreeMap<Address, Advertisement>,
}

#[derive(Clone)]
pub struct SimulatedHost(Arc<Mutex<World>>);

impl SimulatedHost {
    /// Whether each of hci0, hci1 and so on is on.
    pub fn new(powered: &[bool]) -> Self {
        let adapters = (0..).zip(powered).map(|(number, &powered)| AdapterInfo {
            name: format!("hci{number}"),
            address: Address([0, 0xaa, 0xbb, 0, 0, number]),
            powered,
        });
        Self(Arc::new(Mutex::new(World { adapters: adapters.collect(), ..World::default() })))
    }

    pub fn world(&self) -> MutexGuard<'_, World> {
        self.0.lock().unwrap()
    }

    pub fn radio(&self, settings: &Settings, installation: Installation) -> Arc<dyn Radio> {
        Arc::new(Bluez::new(Arc::new(self.clone()), settings, installation).unwrap())
    }

    fn advertisements(&self) -> Vec<Result<DeviceChange, LinkError>> {
        let world = &mut *self.world();
        let other = world.another_program_scans.then(|| "hci0".to_owned());
        let Some(adapter) = world.scanning.clone().or(other) else { return Vec::new() };
        let heard = world.devices.iter().filter_map(|(&address, device)| {
            let advertisement = device.advertising()?;
            let rssi = advertisement.rssi.or(Some(-60));
            let more = world.remembered.insert(address, Advertisement { rssi, ..advertisement }).is_none();
            Some(Ok(DeviceChange { adapter: adapter.clone(), address, rssi, connected: false, more }))
        });
        heard.collect()
    }
}

#[async_trait]
impl Host for SimulatedHost {
    async fn adapters(&self) -> Result<Vec<AdapterInfo>, LinkError> {
        Ok(self.world().adapters.clone())
    }

    async fn set_powered(&self, name: &str, on: bool) -> Result<(), LinkError> {
        let world = &mut *self.world();
        if world.blocked.iter().any(|blocked| blocked == name) {
            return Err(LinkError::down("blocked through rfkill"));
        }
        world.adapters.iter_mut().find(|adapter| adapter.name == name).unwrap().powered = on;
        if !on {
            world.resets.push(Instant::now());
            world.scan_is_stuck &= !world.reset_frees_scan;
        }
        Ok(())
    }

    async fn has_connections(&self, _adapter: &str) -> Result<bool, LinkError> {
        Ok(self.world().another_program_is_connected)
    }

    async fn is_connected(&self, _adapter: &str, _address: Address) -> Result<bool, LinkError> {
        Ok(false)
    }

    async fn device(&self, _adapter: &str, address: Address) -> Result<DeviceInfo, LinkError> {
        Ok(DeviceInfo { advertisement: self.world().remembered[&address].clone(), public: true })
    }

    async fn changes(&self) -> Result<BoxStream<'static, Result<DeviceChange, LinkError>>, LinkError> {
        let rounds = stream::unfold(self.clone(), |host| async move {
            sleep(ADVERTISING_INTERVAL).await;
            Some((stream::iter(host.advertisements()), host))
        });
        Ok(rounds.flatten().boxed())
    }

    async fn start_scan(&self, adapter: &str) -> Result<Box<dyn Scan>, ScanError> {
        let mut world = self.world();
        if world.scan_is_stuck {
            return Err(ScanError::Busy);
        }
        assert_eq!(world.scanning.replace(adapter.into()), None, "two scans at once");
        Ok(Box::new(SimulatedScan { host: self.clone(), started: Instant::now() }))
    }

    async fn connect(&self, dial: Dial, _turn: Turn) -> Result<Box<dyn Link>, DialError> {
        let device = {
            let mut world = self.world();
            assert_eq!(world.scanning, None, "a connection during a scan");
            world.dials.push(dial.adapter);
            match world.connect_error {
                _ if dial.through_socket && world.has_no_socket => {
                    return Err(DialError::NoSocket(std::io::ErrorKind::Unsupported.into()));
                }
                Some((name, message)) if !dial.through_socket => {
                    return Err(dial_error(&dbus::Error::new_custom(name, message).into()));
                }
                _ => world.devices[&dial.address].clone(),
            }
        };
        if device.advertising().is_none() {
            sleep(Duration::from_secs(10)).await;
            return Err(LinkError::down(IGNORED).into());
        }
        Ok(device.accept().await?)
    }
}

struct SimulatedScan {
    host: SimulatedHost,
    started: Instant,
}

#[async_trait]
impl Scan for SimulatedScan {
    fn is_shared(&self) -> bool {
        self.host.world().another_program_scans
    }

    async fn ended(&mut self) -> Result<(), LinkError> {
        std::future::pending().await
    }

    async fn stop(self: Box<Self>) {
        let mut world = self.host.world();
        world.scanning = None;
        world.scan_time += self.started.elapsed();
    }
}
