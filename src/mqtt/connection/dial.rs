//! Where a connection goes, and as whom.

use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};

use url::Host;

use crate::config::MqttConfig;

#[derive(Clone, Debug)]
pub struct Dial {
    pub host: String,
    pub port: u16,
    pub tls: bool,
    pub client_id: String,
    /// The topic that gets a retained `offline`.
    pub will: Option<String>,
    /// Whether the broker keeps the subscriptions, and their messages, while we are away.
    pub persistent: bool,
    /// Bytes. Under MQTT 5 the broker does not send us larger messages.
    pub max_packet_size: u32,
    pub config: MqttConfig,
}

impl Dial {
    /// A client that leaves nothing behind on the broker.
    pub fn visitor(config: &MqttConfig) -> Self {
        let (host, port, tls) = match &config.url {
            Some(url) => {
                let tls = url.scheme() == "mqtts";
                let host = match url.host() {
                    Some(Host::Ipv6(address)) => address.to_string(),
                    _ => url.host_str().unwrap_or_default().to_owned(),
                };
                (host, url.port().unwrap_or(if tls { 8883 } else { 1883 }), tls)
            }
            None => (reachable(config.listen).ip().to_string(), config.listen.port(), false),
        };
        // Every broker takes up to 23 characters.
        let client_id = format!("pixelbridge-{:010x}", fastrand::u64(..1 << 40));
        Self {
            host,
            port,
            tls,
            client_id,
            will: None,
            persistent: false,
            max_packet_size: super::MAX_PACKET_SIZE,
            config: config.clone(),
        }
    }

    /// Without credentials.
    pub fn url(&self) -> String {
        let scheme = if self.tls { "mqtts" } else { "mqtt" };
        match self.host.contains(':') {
            true => format!("{scheme}://[{}]:{}", self.host, self.port),
            false => format!("{scheme}://{}:{}", self.host, self.port),
        }
    }

    pub(super) fn login(&self) -> Option<(&str, &str)> {
        let password = self.config.password.as_ref().map_or("", |password| password.reveal());
        Some((self.config.username.as_deref()?, password))
    }
}

/// Where this machine reaches a server that listens on `address`.
fn reachable(mut address: SocketAddr) -> SocketAddr {
    if address.ip().is_unspecified() {
        address.set_ip(if address.is_ipv4() {
            Ipv4Addr::LOCALHOST.into()
        } else {
            Ipv6Addr::LOCALHOST.into()
        });
    }
    address
}
