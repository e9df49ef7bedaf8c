//! A Low Energy link to a device that BlueZ insists on calling over classic Bluetooth.
//!
//! BlueZ does so on a dual-mode adapter when a public address advertises without the flag "BR/EDR not
//! supported". Asking the kernel for an LE channel brings the link up, and BlueZ adopts any such link.

use std::future::ready;

use bluer::l2cap::{PSM_LE_MAX, Socket, SocketAddr, Stream};
use bluer::{AddressType, Device, DeviceEvent, DeviceProperty};
use futures_util::StreamExt;

use super::daemon::Radio;
use super::errors::{DROPPED, LE_ONLY, down};
use crate::link::LinkError;

/// Has no time limit of its own.
pub async fn link(radio: &Radio, device: &Device) -> Result<(), LinkError> {
    let adapter = radio.call(radio.adapter.address()).await?;
    let no_socket = |error| {
        down(format!(
            "the display did not take the connection; if it is near and free, BlueZ tried classic Bluetooth, \
             and there is no Bluetooth socket to get round that ({error}); {LE_ONLY}"
        ))
    };
    let socket = Socket::<Stream>::new_stream().map_err(no_socket)?;
    socket.bind(SocketAddr::new(adapter, AddressType::LePublic, 0)).map_err(no_socket)?;

    let connected = radio.call(device.events()).await?.any(|DeviceEvent::PropertyChanged(property)| {
        ready(matches!(property, DeviceProperty::Connected(true)))
    });
    if radio.call(device.is_connected()).await? {
        return Ok(());
    }
    let ask = async {
        // The device will refuse the channel: only the link under it is wanted. This returns at once,
        // and closing the socket would call the attempt off.
        let _open =
            socket.connect(SocketAddr::new(device.address(), AddressType::LePublic, PSM_LE_MAX)).await;
        radio.lost().await
    };
    tokio::select! {
        connected = connected => connected.then_some(()).ok_or_else(|| down(DROPPED)),
        error = ask => Err(error),
    }
}
