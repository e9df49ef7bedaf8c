//! One established connection: its characteristics, writes and notifications, and its end.

use std::time::Duration;

use async_trait::async_trait;
use bluer::gatt::WriteOp;
use bluer::gatt::remote::{self, CharacteristicWriteRequest};
use bluer::{Device, DeviceEvent, DeviceProperty, ErrorKind};
use futures_util::stream::{BoxStream, StreamExt};
use tokio::sync::{mpsc, watch};
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};

use super::daemon::AdapterHandle;
use super::dial::DeviceGuard;
use super::errors::{UNLIKELY_ERROR, att_code, explain};
use crate::link::bluetooth::{
    DROP_NOTICE, DROPPED, MAX_UNREAD, MAX_WRITE_LEN, NO_SERVICES, SILENT, TRANSFER_TIMEOUT,
};
use crate::link::{Advertisement, Characteristic, Endpoint, Incoming, Link, LinkError, Peer};

const SERVICES_TIMEOUT: Duration = Duration::from_secs(30);
/// What the smallest ATT MTU carries; BlueZ before 5.62 does not tell the real one.
const SAFE_WRITE: usize = 20;

pub struct Parts {
    peer: Peer,
    /// In the order of `peer.characteristics`.
    handles: Vec<remote::Characteristic>,
    events: BoxStream<'static, DeviceEvent>,
}

pub struct Connection {
    peer: Peer,
    handles: Vec<remote::Characteristic>,
    subscribed: Vec<Endpoint>,
    notifications: (mpsc::Sender<Incoming>, mpsc::Receiver<Incoming>),
    end: watch::Receiver<Option<LinkError>>,
    tasks: JoinSet<()>,
    guard: DeviceGuard,
}

impl Connection {
    /// Looks the characteristics up by UUID, each time anew: BlueZ's cached handles can be stale.
    pub async fn explore(
        bluez: &AdapterHandle,
        device: &Device,
        rssi: Option<i16>,
    ) -> Result<Parts, LinkError> {
        let events = bluez.call(device.events()).await?.boxed();
        // BlueZ can call the services resolved before it has exported them.
        for _ in 0..4 {
            let listed = bluez.call_within(SERVICES_TIMEOUT, async {
                match characteristics(device).await {
                    Err(error) if error.kind == ErrorKind::ServicesUnresolved => Ok(None),
                    listed => listed.map(Some),
                }
            });
            let (characteristics, handles) = listed.await?.ok_or_else(|| LinkError::down(DROPPED))?;
            if let Some(first) = handles.first() {
                // bluer has taken the headers off the MTU already.
                let max_write = bluez.call(first.mtu()).await.unwrap_or(SAFE_WRITE).clamp(1, MAX_WRITE_LEN);
                let mut advertisement = bluez.call(advertisement(device)).await?;
                advertisement.rssi = advertisement.rssi.or(rssi);
                let radio = Some(bluez.adapter.name().to_owned());
                tracing::debug!("{} takes {max_write} bytes a write", device.address());
                return Ok(Parts {
                    peer: Peer { advertisement, characteristics, max_write, radio, proxied: false },
                    handles,
                    events,
                });
            }
            sleep(Duration::from_millis(500)).await;
        }
        bluez.call(bluez.adapter.remove_device(device.address())).await?;
        Err(LinkError::down(NO_SERVICES))
    }

    pub fn new(guard: DeviceGuard, Parts { peer, handles, events }: Parts) -> Self {
        let (ended, end) = watch::channel(None);
        let bluez = guard.handle.clone();
        let mut tasks = JoinSet::new();
        tasks.spawn(async move {
            // Notification streams stay open after a drop, so only this tells of one.
            let dropped = events.any(|DeviceEvent::PropertyChanged(property)| {
                std::future::ready(matches!(property, DeviceProperty::Connected(false)))
            });
            ended.send_replace(Some(tokio::select! {
                biased;
                error = bluez.lost() => error,
                _ = dropped => LinkError::down(DROPPED),
            }));
        });
        Self {
            peer,
            handles,
            subscribed: Vec::new(),
            notifications: mpsc::channel(MAX_UNREAD),
            end,
            tasks,
            guard,
        }
    }

    fn handle(&self, endpoint: Endpoint) -> Option<&remote::Characteristic> {
        self.handles.get(self.peer.characteristics.iter().position(|found| found.endpoint == endpoint)?)
    }

    fn required(&self, endpoint: Endpoint) -> Result<remote::Characteristic, LinkError> {
        self.handle(endpoint).cloned().ok_or_else(|| LinkError::no_characteristic(endpoint))
    }

    async fn transfer<T>(&self, call: impl Future<Output = bluer::Result<T>>) -> Result<T, LinkError> {
        let (mut end, DeviceGuard { handle: bluez, device, .. }) = (self.end.clone(), &self.guard);
        let silent = |_| LinkError::down(SILENT);
        let error = tokio::select! {
            biased;
            result = timeout(TRANSFER_TIMEOUT, call) => match result.map_err(silent)? {
                Ok(value) => return Ok(value),
                Err(error) => error,
            },
            error = ended(&mut end) => return Err(error),
        };
        let code = att_code(&error);
        if code.is_none_or(|code| code == UNLIKELY_ERROR) {
            if let Ok(error) = timeout(DROP_NOTICE, ended(&mut end)).await {
                return Err(error);
            } else if !bluez.call(device.is_connected()).await? {
                return Err(LinkError::down(DROPPED));
            }
        }
        Err(code.map_or_else(|| explain(&error), LinkError::Refused))
    }
}

async fn ended(end: &mut watch::Receiver<Option<LinkError>>) -> LinkError {
    let reason = end.wait_for(Option::is_some).await.ok().and_then(|reason| reason.clone());
    reason.unwrap_or_else(LinkError::closed)
}

/// What BlueZ last heard from the device.
pub async fn advertisement(device: &Device) -> bluer::Result<Advertisement> {
    let (name, data, uuids, rssi) =
        tokio::try_join!(device.name(), device.manufacturer_data(), device.uuids(), device.rssi())?;
    let mut services: Vec<_> = uuids.into_iter().flatten().map(|uuid| Endpoint(uuid.as_u128())).collect();
    services.sort_by_key(|service| service.0);
    Ok(Advertisement { name, manufacturer_data: data.into_iter().flatten().collect(), services, rssi })
}

async fn characteristics(
    device: &Device,
) -> bluer::Result<(Vec<Characteristic>, Vec<remote::Characteristic>)> {
    let (mut found, mut handles) = (Vec::new(), Vec::new());
    for service in device.services().await? {
        let (uuid, members) = tokio::try_join!(service.uuid(), service.characteristics())?;
        for handle in members {
            let (endpoint, flags) = tokio::try_join!(handle.uuid(), handle.flags())?;
            found.push(Characteristic {
                service: Endpoint(uuid.as_u128()),
                endpoint: Endpoint(endpoint.as_u128()),
                notifies: flags.notify || flags.indicate,
            });
            handles.push(handle);
        }
    }
    Ok((found, handles))
}

#[async_trait]
impl Link for Connection {
    fn peer(&self) -> &Peer {
        &self.peer
    }

    async fn write(
        &mut self,
        endpoint: Endpoint,
        bytes: &[u8],
        with_response: bool,
    ) -> Result<(), LinkError> {
        // BlueZ makes a long write only of a request, and may lose an oversize command silently.
        let request = with_response || bytes.len() > self.peer.max_write;
        let op_type = if request { WriteOp::Request } else { WriteOp::Command };
        let options = CharacteristicWriteRequest { op_type, ..CharacteristicWriteRequest::default() };
        let handle = self.required(endpoint)?;
        self.transfer(handle.write_ext(bytes, &options)).await
    }

    async fn receive(&mut self) -> Result<Incoming, LinkError> {
        tokio::select! {
            biased;
            Some(incoming) = self.notifications.1.recv() => Ok(incoming),
            error = ended(&mut self.end) => Err(error),
        }
    }

    async fn subscribe(&mut self, endpoint: Endpoint) -> Result<(), LinkError> {
        if self.subscribed.contains(&endpoint) {
            return Ok(());
        }
        let handle = self.required(endpoint)?;
        let mut values = self.transfer(handle.notify()).await?.boxed();
        let queue = self.notifications.0.clone();
        self.subscribed.push(endpoint);
        self.tasks.spawn(async move {
            while let Some(bytes) = values.next().await {
                if queue.try_send(Incoming { endpoint, bytes }).is_err() {
                    tracing::debug!("dropped a notification from {endpoint:?}: {MAX_UNREAD} are unread");
                }
            }
        });
        Ok(())
    }

    async fn read(
        &mut self,
        endpoint: Endpoint,
        descriptor: Option<Endpoint>,
    ) -> Result<Option<Vec<u8>>, LinkError> {
        let Some(handle) = self.handle(endpoint).cloned() else { return Ok(None) };
        self.transfer(async {
            let Some(wanted) = descriptor else { return handle.read().await.map(Some) };
            for descriptor in handle.descriptors().await? {
                if descriptor.uuid().await?.as_u128() == wanted.0 {
                    return descriptor.read().await.map(Some);
                }
            }
            Ok(None)
        })
        .await
    }

    async fn close(&mut self) {
        self.tasks.abort_all();
        if let Some(disconnecting) = self.guard.release() {
            // BlueZ takes two seconds more, but needs only to have been asked.
            let _ = timeout(DROP_NOTICE, disconnecting).await;
        }
    }
}
