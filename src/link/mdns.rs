//! Finding devices on the local network by mDNS.

use std::collections::BTreeMap;
use std::net::SocketAddrV4;
use std::time::Duration;

use futures_util::future::join_all;
use mdns_sd::{ServiceDaemon, ServiceEvent};
use tokio::time::{Instant, timeout_at};

use super::LinkError;

/// Anyone on the network can announce any number of devices.
const MAX_FOUND: usize = 64;

#[derive(Clone, Debug, PartialEq)]
pub struct Announcement {
    /// Such as `_wled._tcp.local.`.
    pub service: &'static str,
    /// What the device calls itself.
    pub name: String,
    /// Such as `lamp.local`.
    pub host_name: String,
    pub address: SocketAddrV4,
}

/// The devices that answer for one of `services` within `duration`. Nothing listens in between.
pub async fn browse(services: &[&'static str], duration: Duration) -> Result<Vec<Announcement>, LinkError> {
    // Unit tests run on the developer's own network.
    if cfg!(test) {
        return Ok(Vec::new());
    }
    let failed = |error| LinkError::Down(format!("cannot use mDNS: {error}"));
    let daemon = Daemon(ServiceDaemon::new().map_err(failed)?);
    let deadline = Instant::now() + duration;
    let listen = async |&service: &&'static str| {
        let (events, mut found) = (daemon.0.browse(service).map_err(failed)?, BTreeMap::new());
        while found.len() < MAX_FOUND
            && let Ok(Ok(event)) = timeout_at(deadline, events.recv_async()).await
        {
            if let ServiceEvent::ServiceResolved(resolved) = event
                && let Some(ip) = resolved.get_addresses_v4().into_iter().min()
            {
                let name = resolved.fullname.trim_end_matches(service).trim_end_matches('.').to_owned();
                let host_name = resolved.host.trim_end_matches('.').to_lowercase();
                let address = SocketAddrV4::new(ip, resolved.port);
                found.insert(address, Announcement { service, name, host_name, address });
            }
        }
        Ok(found.into_values())
    };
    let found: Result<Vec<_>, LinkError> = join_all(services.iter().map(listen)).await.into_iter().collect();
    Ok(found?.into_iter().flatten().collect())
}

/// Ends the daemon's thread when dropped.
struct Daemon(ServiceDaemon);

impl Drop for Daemon {
    fn drop(&mut self) {
        let _ = self.0.shutdown();
    }
}
