//! The session with bluetoothd, which is the real [`Host`].

use std::{collections::HashMap, sync::Arc, time::Duration};

use async_trait::async_trait;
use bluer::{AdapterEvent, AddressType, DiscoveryFilter, DiscoveryTransport, ErrorKind, Session};
use dbus::arg::{PropMap, prop_cast};
use dbus::{Message, channel::MatchingReceiver, message::MatchRule};
use futures_util::stream::{self, BoxStream, StreamExt};
use tokio::sync::{Mutex, broadcast, watch};
use tokio::task::JoinSet;
use tokio::time::timeout;

use super::connection::advertisement;
use super::dial;
use super::errors::{explain, no_bus};
use super::host::{AdapterInfo, DeviceChange, DeviceInfo, Dial, DialError, Host, Scan, ScanError};
use super::scanner::Turn;
use crate::link::bluetooth::claims::Claims;
use crate::link::{Address, Link, LinkError};

/// For a call that bluetoothd answers without using the radio. bluer's own limit is two minutes.
const CALL_TIMEOUT: Duration = Duration::from_secs(10);
const STOP_TIMEOUT: Duration = Duration::from_secs(5);
const MAX_UNREAD_CHANGES: usize = 256;
const DEVICE_INTERFACE: &str = "org.bluez.Device1";

#[derive(Default)]
pub struct Daemon {
    bus: Mutex<Option<Bus>>,
    claims: Claims,
}

#[derive(Clone)]
struct Bus {
    session: Session,
    /// Changes when bluetoothd exits, and closes when the bus does.
    exits: watch::Receiver<()>,
    changes: broadcast::Sender<DeviceChange>,
    _watcher: Arc<JoinSet<()>>,
}

/// `path` is such as `/org/bluez/hci0/dev_AA_BB_CC_00_00_01`.
fn device_change(path: &str, properties: &PropMap) -> Option<DeviceChange> {
    let (adapter, address) = path.strip_prefix("/org/bluez/")?.split_once("/dev_")?;
    Some(DeviceChange {
        adapter: adapter.into(),
        address: address.replace('_', ":").parse().ok()?,
        rssi: prop_cast::<i16>(properties, "RSSI").copied(),
        connected: prop_cast::<bool>(properties, "Connected") == Some(&true),
        more: properties.keys().any(|name| name != "RSSI"),
    })
}

fn read_changed(signal: &Message) -> Option<DeviceChange> {
    let (_, changed): (&str, PropMap) = signal.read2().ok()?;
    device_change(&signal.path()?, &changed)
}

fn read_added(signal: &Message) -> Option<DeviceChange> {
    let (path, interfaces): (dbus::Path<'_>, HashMap<String, PropMap>) = signal.read2().ok()?;
    device_change(&path, interfaces.get(DEVICE_INTERFACE)?)
}

impl Bus {
    /// A second connection watches what bluer cannot. Its streams stay open and silent when
    /// bluetoothd is killed, and it never frees a subscription to a device that stays silent.
    async fn open() -> Result<Self, LinkError> {
        let opened = tokio::task::spawn_blocking(dbus_tokio::connection::new_system_sync).await;
        let (traffic, connection) = opened.map_err(no_bus)?.map_err(no_bus)?;
        let (exited, exits) = watch::channel(());
        let exited = Arc::new(exited);
        let notifier = Arc::downgrade(&exited);
        let mut watcher = JoinSet::new();
        watcher.spawn(async move {
            let error = traffic.await;
            tracing::debug!("lost the system D-Bus: {error}");
            drop(exited);
        });

        let rule = MatchRule::new_signal("org.freedesktop.DBus", "NameOwnerChanged");
        let only_bluez = format!("{},sender='org.freedesktop.DBus',arg0='org.bluez'", rule.match_str());
        connection.start_receive(
            rule,
            Box::new(move |signal, _| {
                if let (Ok(("org.bluez", old_owner)), Some(exited)) =
                    (signal.read2::<&str, &str>(), notifier.upgrade())
                    && !old_owner.is_empty()
                {
                    exited.send_replace(());
                }
                true
            }),
        );
        connection.add_match_no_cb(&only_bluez).await.map_err(no_bus)?;

        let changes = broadcast::Sender::new(MAX_UNREAD_CHANGES);
        let changed = MatchRule::new_signal("org.freedesktop.DBus.Properties", "PropertiesChanged");
        let added = MatchRule::new_signal("org.freedesktop.DBus.ObjectManager", "InterfacesAdded");
        for (rule, condition, read) in [
            (changed, format!(",arg0='{DEVICE_INTERFACE}'"), read_changed as fn(&Message) -> _),
            (added, String::new(), read_added),
        ] {
            let only_devices = format!("{},sender='org.bluez'{condition}", rule.match_str());
            let sender = changes.clone();
            connection.start_receive(
                rule,
                Box::new(move |signal, _| {
                    if sender.receiver_count() > 0
                        && let Some(change) = read(&signal)
                    {
                        let _ = sender.send(change);
                    }
                    true
                }),
            );
            connection.add_match_no_cb(&only_devices).await.map_err(no_bus)?;
        }
        Ok(Self {
            session: Session::new().await.map_err(no_bus)?,
            exits,
            changes,
            _watcher: Arc::new(watcher),
        })
    }
}

impl Daemon {
    async fn bus(&self) -> Result<Bus, LinkError> {
        let mut slot = self.bus.lock().await;
        let bus = match slot.take().filter(|bus| bus.exits.has_changed().is_ok()) {
            Some(bus) => bus,
            None => timeout(CALL_TIMEOUT, Bus::open()).await.map_err(|_| no_bus("it does not answer"))??,
        };
        let bus = slot.insert(bus);
        bus.exits.mark_unchanged();
        Ok(bus.clone())
    }

    async fn adapter(&self, name: &str) -> Result<AdapterHandle, LinkError> {
        let Bus { session, exits, .. } = self.bus().await?;
        Ok(AdapterHandle { adapter: session.adapter(name).map_err(|error| explain(&error))?, exits })
    }
}

#[async_trait]
impl Host for Daemon {
    async fn adapters(&self) -> Result<Vec<AdapterInfo>, LinkError> {
        let session = self.bus().await?.session;
        let mut names = within(CALL_TIMEOUT, session.adapter_names()).await?;
        names.sort_by_key(|name| (name.len(), name.clone()));
        let mut adapters = Vec::new();
        for name in names {
            let properties = within(CALL_TIMEOUT, async {
                let adapter = session.adapter(&name)?;
                tokio::try_join!(adapter.address(), adapter.is_powered())
            });
            let (address, powered) = properties.await?;
            adapters.push(AdapterInfo { name, address: Address(address.0), powered });
        }
        Ok(adapters)
    }

    async fn set_powered(&self, adapter: &str, on: bool) -> Result<(), LinkError> {
        let handle = self.adapter(adapter).await?;
        handle.call(handle.adapter.set_powered(on)).await
    }

    async fn has_connections(&self, adapter: &str) -> Result<bool, LinkError> {
        let handle = self.adapter(adapter).await?;
        for address in handle.call(handle.adapter.device_addresses()).await? {
            if handle.is_connected(Address(address.0)).await {
                return Ok(true);
            }
        }
        Ok(false)
    }

    async fn is_connected(&self, adapter: &str, address: Address) -> Result<bool, LinkError> {
        let _claim = self.claims.claim(address).await?;
        Ok(self.adapter(adapter).await?.is_connected(address).await)
    }

    async fn device(&self, adapter: &str, address: Address) -> Result<DeviceInfo, LinkError> {
        let handle = self.adapter(adapter).await?;
        let device = handle.device(address)?;
        let properties = async { tokio::try_join!(advertisement(&device), device.address_type()) };
        let (advertisement, address_type) = handle.call(properties).await?;
        Ok(DeviceInfo { advertisement, public: address_type != AddressType::LeRandom })
    }

    async fn changes(&self) -> Result<BoxStream<'static, Result<DeviceChange, LinkError>>, LinkError> {
        let Bus { exits, changes, .. } = self.bus().await?;
        let next = |(exits, mut changes): (watch::Receiver<()>, broadcast::Receiver<DeviceChange>)| async move {
            let item = loop {
                tokio::select! {
                    biased;
                    error = lost(&exits) => break Err(error),
                    change = changes.recv() => match change {
                        Ok(change) => break Ok(change),
                        // A device whose advertisement was missed sends another.
                        Err(broadcast::error::RecvError::Lagged(_)) => {}
                        Err(broadcast::error::RecvError::Closed) => break Err(lost(&exits).await),
                    },
                }
            };
            Some((item, (exits, changes)))
        };
        Ok(stream::unfold((exits, changes.subscribe()), next).boxed())
    }

    async fn start_scan(&self, adapter: &str) -> Result<Box<dyn Scan>, ScanError> {
        let handle = self.adapter(adapter).await?;
        let adapter = &handle.adapter;
        let shared = handle.call(adapter.is_discovering()).await?;
        handle.call(adapter.set_discovery_filter(low_energy_only())).await?;
        let events = match handle.call(async { Ok(adapter.discover_devices().await) }).await? {
            Ok(events) => events.boxed(),
            Err(error) if error.kind == ErrorKind::InProgress => return Err(ScanError::Busy),
            Err(error) => return Err(explain(&error).into()),
        };
        Ok(Box::new(Discovery { handle, events, shared }))
    }

    async fn connect(&self, dial: Dial, turn: Turn) -> Result<Box<dyn Link>, DialError> {
        let claim = self.claims.claim(dial.address).await?;
        dial::connect(self.adapter(&dial.adapter).await?, &dial, claim, turn).await
    }
}

/// With any filter, BlueZ also announces the signal of every advertisement, and not only large changes.
fn low_energy_only() -> DiscoveryFilter {
    DiscoveryFilter { transport: DiscoveryTransport::Le, ..DiscoveryFilter::default() }
}

struct Discovery {
    handle: AdapterHandle,
    /// The scan runs for as long as this exists.
    events: BoxStream<'static, AdapterEvent>,
    shared: bool,
}

#[async_trait]
impl Scan for Discovery {
    fn is_shared(&self) -> bool {
        self.shared
    }

    async fn ended(&mut self) -> Result<(), LinkError> {
        tokio::select! {
            _ = self.events.by_ref().count() => Ok(()),
            error = self.handle.lost() => Err(error),
        }
    }

    async fn stop(self: Box<Self>) {
        let Self { handle, events, .. } = *self;
        drop(events);
        // bluer stops the scan in the background, and this is the one call that waits for that.
        let _ = timeout(STOP_TIMEOUT, handle.adapter.set_discovery_filter(low_energy_only())).await;
    }
}

/// An adapter, for as long as one run of bluetoothd lasts.
#[derive(Clone)]
pub struct AdapterHandle {
    pub adapter: bluer::Adapter,
    exits: watch::Receiver<()>,
}

impl AdapterHandle {
    pub fn device(&self, address: Address) -> Result<bluer::Device, LinkError> {
        self.adapter.device(bluer::Address(address.0)).map_err(|error| explain(&error))
    }

    async fn is_connected(&self, address: Address) -> bool {
        let Ok(device) = self.device(address) else { return false };
        self.call(device.is_connected()).await == Ok(true)
    }

    /// Waits until this run of bluetoothd is over.
    pub async fn lost(&self) -> LinkError {
        lost(&self.exits).await
    }

    pub async fn call<T>(&self, call: impl Future<Output = bluer::Result<T>>) -> Result<T, LinkError> {
        self.call_within(CALL_TIMEOUT, call).await
    }

    pub async fn call_within<T>(
        &self,
        limit: Duration,
        call: impl Future<Output = bluer::Result<T>>,
    ) -> Result<T, LinkError> {
        tokio::select! {
            biased;
            error = self.lost() => Err(error),
            result = within(limit, call) => result,
        }
    }
}

async fn lost(exits: &watch::Receiver<()>) -> LinkError {
    match exits.clone().changed().await {
        Ok(()) => LinkError::down(
            "bluetoothd stopped; if it does not come back, run `sudo systemctl start bluetooth`",
        ),
        Err(_) => no_bus("it closed the connection"),
    }
}

async fn within<T>(limit: Duration, call: impl Future<Output = bluer::Result<T>>) -> Result<T, LinkError> {
    let seconds = limit.as_secs();
    let silent = |_| {
        LinkError::down(format!(
            "no answer over Bluetooth within {seconds} s; try `sudo systemctl restart bluetooth`"
        ))
    };
    timeout(limit, call).await.map_err(silent)?.map_err(|error| explain(&error))
}
