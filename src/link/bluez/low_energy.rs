//! A Low Energy link to a device that BlueZ insists on calling over classic Bluetooth.
//!
//! BlueZ does so on a dual-mode adapter when a public address advertises without the flag "BR/EDR not
//! supported". Asking the kernel for an LE channel brings the link up, and BlueZ adopts any such link.

use std::future::ready;

use bluer::l2cap::{PSM_LE_MAX, Socket, SocketAddr, Stream};
use bluer::{AddressType, Device, DeviceEvent, DeviceProperty};
use futures_util::StreamExt;

use super::daemon::AdapterHandle;
use super::host::DialError;
use crate::link::LinkError;
use crate::link::bluetooth::DROPPED;

/// Has no time limit of its own.
pub async fn link(handle: &AdapterHandle, device: &Device) -> Result<(), DialError> {
    let adapter = handle.call(handle.adapter.address()).await?;
    let socket = Socket::<Stream>::new_stream().map_err(DialError::NoSocket)?;
    socket.bind(SocketAddr::new(adapter, AddressType::LePublic, 0)).map_err(DialError::NoSocket)?;

    let connected = handle.call(device.events()).await?.any(|DeviceEvent::PropertyChanged(property)| {
        ready(matches!(property, DeviceProperty::Connected(true)))
    });
    if handle.call(device.is_connected()).await? {
        return Ok(());
    }
    let ask = async {
        // The device will refuse the channel: only the link under it is wanted. This returns at once,
        // and closing the socket would call the attempt off.
        let _open =
            socket.connect(SocketAddr::new(device.address(), AddressType::LePublic, PSM_LE_MAX)).await;
        handle.lost().await
    };
    tokio::select! {
        connected = connected => connected.then_some(()).ok_or_else(|| LinkError::down(DROPPED).into()),
        error = ask => Err(error.into()),
    }
}
