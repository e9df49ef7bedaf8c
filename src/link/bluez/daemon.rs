//! The session with bluetoothd, and the choice of adapter.

use std::{sync::Arc, time::Duration};

use bluer::{Adapter, Session};
use dbus::arg::{PropMap, prop_cast};
use dbus::{Message, channel::MatchingReceiver, message::MatchRule};
use tokio::sync::{Mutex, broadcast, watch};
use tokio::task::JoinSet;
use tokio::time::timeout;

use super::errors::{down, explain, no_bus};
use crate::link::{Address, LinkError};

/// For a call that bluetoothd answers without using the radio. bluer's own limit is two minutes.
const CALL_TIMEOUT: Duration = Duration::from_secs(10);
const MAX_UNREAD_CHANGES: usize = 256;

#[derive(Default)]
pub struct Daemon {
    wanted_adapter: Option<String>,
    bus: Mutex<Option<Bus>>,
}

#[derive(Clone)]
struct Bus {
    session: Session,
    /// Changes when bluetoothd exits, and closes when the bus does.
    exits: watch::Receiver<()>,
    changes: broadcast::Sender<DeviceChange>,
    _watcher: Arc<JoinSet<()>>,
}

/// Some property of a device has changed.
#[derive(Clone, Copy)]
pub struct DeviceChange {
    pub address: Address,
    pub rssi: Option<i16>,
    /// Whether anything but the signal strength changed.
    pub more: bool,
}

impl DeviceChange {
    fn read(signal: &Message) -> Option<Self> {
        let address = signal.path()?.rsplit_once("/dev_")?.1.replace('_', ":").parse().ok()?;
        let (_, changed): (&str, PropMap) = signal.read2().ok()?;
        let rssi = prop_cast::<i16>(&changed, "RSSI").copied();
        Some(Self { address, rssi, more: changed.keys().any(|name| name != "RSSI") })
    }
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
        let sender = changes.clone();
        let rule = MatchRule::new_signal("org.freedesktop.DBus.Properties", "PropertiesChanged");
        let only_devices = format!("{},sender='org.bluez',arg0='org.bluez.Device1'", rule.match_str());
        connection.start_receive(
            rule,
            Box::new(move |signal, _| {
                if let Some(change) = DeviceChange::read(&signal) {
                    // Nobody receives unless a scan runs.
                    let _ = sender.send(change);
                }
                true
            }),
        );
        connection.add_match_no_cb(&only_devices).await.map_err(no_bus)?;
        Ok(Self {
            session: Session::new().await.map_err(no_bus)?,
            exits,
            changes,
            _watcher: Arc::new(watcher),
        })
    }
}

impl Daemon {
    pub fn new(wanted_adapter: Option<String>) -> Self {
        Self { wanted_adapter, bus: Mutex::default() }
    }

    /// Looks the adapter up afresh, since one that is plugged in again may have another name.
    pub async fn radio(&self) -> Result<Radio, LinkError> {
        let Bus { session, exits, changes, .. } = self.bus().await?;
        let mut names = within(CALL_TIMEOUT, session.adapter_names()).await?;
        names.sort_by_key(|name| (name.len(), name.clone()));
        for name in &names {
            let adapter = session.adapter(name).map_err(|error| explain(&error))?;
            let chosen = match &self.wanted_adapter {
                Some(wanted) if wanted != name => {
                    within(CALL_TIMEOUT, adapter.address()).await?.to_string().eq_ignore_ascii_case(wanted)
                }
                _ => true,
            };
            if chosen {
                return Ok(Radio { adapter, changes, exits });
            }
        }
        Err(down(match &self.wanted_adapter {
            Some(wanted) if !names.is_empty() => {
                format!(
                    "there is no Bluetooth adapter {wanted}; set `bluetooth.adapter` to {}",
                    names.join(" or ")
                )
            }
            _ => "there is no Bluetooth adapter; plug one in, or look in `dmesg` for missing firmware".into(),
        }))
    }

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
}

/// An adapter, for as long as one run of bluetoothd lasts.
#[derive(Clone)]
pub struct Radio {
    pub adapter: Adapter,
    /// Of the devices of every adapter.
    pub changes: broadcast::Sender<DeviceChange>,
    exits: watch::Receiver<()>,
}

impl Radio {
    /// Waits until this run of bluetoothd is over.
    pub async fn lost(&self) -> LinkError {
        match self.exits.clone().changed().await {
            Ok(()) => {
                down("bluetoothd stopped; if it does not come back, run `sudo systemctl start bluetooth`")
            }
            Err(_) => no_bus("it closed the connection"),
        }
    }

    pub async fn call<T>(&self, call: impl Future<Output = bluer::Result<T>>) -> Result<T, LinkError> {
        self.call_within(CALL_TIMEOUT, call).await
    }

    pub async fn call_within<T>(
        &self,
        patience: Duration,
        call: impl Future<Output = bluer::Result<T>>,
    ) -> Result<T, LinkError> {
        tokio::select! {
            biased;
            error = self.lost() => Err(error),
            result = within(patience, call) => result,
        }
    }

    pub async fn require_power(&self) -> Result<(), LinkError> {
        if self.call(self.adapter.is_powered()).await? {
            return Ok(());
        }
        let name = self.adapter.name();
        Err(down(format!("{name} is off; run `sudo rfkill unblock bluetooth` and `bluetoothctl power on`")))
    }

    /// Switches the adapter on, which rfkill can forbid.
    pub async fn power_on(&self) -> Result<(), LinkError> {
        if self.call(self.adapter.is_powered()).await? {
            return Ok(());
        }
        match self.call(self.adapter.set_powered(true)).await {
            Ok(()) => tracing::info!("switched the Bluetooth adapter {} on", self.adapter.name()),
            // bluetoothd, or another display, may be doing the same.
            Err(_) => tokio::time::sleep(Duration::from_secs(1)).await,
        }
        self.require_power().await
    }
}

async fn within<T>(patience: Duration, call: impl Future<Output = bluer::Result<T>>) -> Result<T, LinkError> {
    let seconds = patience.as_secs();
    let silent = |_| {
        down(format!("no answer over Bluetooth within {seconds} s; try `sudo systemctl restart bluetooth`"))
    };
    timeout(patience, call).await.map_err(silent)?.map_err(|error| explain(&error))
}
