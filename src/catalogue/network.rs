//! Displays that announce themselves by mDNS.

use std::time::Duration;

use super::{FAMILIES, Family};
use crate::link::mdns;

#[derive(Clone, Debug, PartialEq)]
pub struct NetworkSighting {
    pub family: &'static Family,
    pub name: String,
    /// The value for its `host` key. It is an IP address, since many machines cannot resolve mDNS names.
    pub host: String,
    /// The same with its mDNS name.
    named_host: String,
}

impl NetworkSighting {
    /// Whether a route that reads as `route` leads to this display.
    pub fn is_at(&self, route: &str) -> bool {
        route == self.host || route == self.named_host
    }
}

/// A network that cannot be browsed has no displays; the log says why.
pub async fn browse_network(duration: Duration) -> Vec<NetworkSighting> {
    let services: Vec<_> = FAMILIES.iter().filter_map(|family| family.mdns_service).collect();
    let found = mdns::browse(&services, duration).await.inspect_err(|error| tracing::debug!("{error}"));
    let recognise = |found: mdns::Announcement| {
        let family = FAMILIES.into_iter().find(|family| family.mdns_service == Some(found.service))?;
        let port =
            if found.address.port() == 80 { String::new() } else { format!(":{}", found.address.port()) };
        let (host, named_host) = (format!("{}{port}", found.address.ip()), found.host_name + &port);
        Some(NetworkSighting { family, name: found.name, host, named_host })
    };
    found.unwrap_or_default().into_iter().filter_map(recognise).collect()
}
