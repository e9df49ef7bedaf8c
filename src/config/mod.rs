//! Settings: `pixelbridge.yaml`, read and checked.

mod display;
mod live;

use std::{net::SocketAddr, path::PathBuf};

pub use display::{ButtonAction, DisplayConfig, DisplayOptions, QuietHours};
pub use live::ConfiguredPage;

use crate::input::{InputError, Secret};

/// Checked settings, with every default filled in.
#[derive(Clone, Debug, PartialEq)]
pub struct Config {
    pub name: String,
    pub time_zone: jiff::tz::TimeZone,
    pub mqtt: MqttConfig,
    /// `None` switches discovery off.
    pub homeassistant: Option<HomeAssistantConfig>,
    pub web: Option<WebConfig>,
    /// `None` saves nothing.
    pub data_dir: Option<PathBuf>,
    pub media: MediaConfig,
    pub bluetooth: BluetoothConfig,
    pub displays: Vec<DisplayConfig>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct MqttConfig {
    /// `None` uses the broker on 127.0.0.1:1883, or else starts the embedded one.
    pub url: Option<url::Url>,
    pub username: Option<String>,
    pub password: Option<Secret>,
    pub base_topic: String,
    /// `pixelbridge-NAME` by default.
    pub client_id: Option<String>,
    pub ca_file: Option<PathBuf>,
    pub cert_file: Option<PathBuf>,
    pub key_file: Option<PathBuf>,
    /// Where the embedded broker listens; beyond loopback it needs `username` and `password`.
    pub listen: SocketAddr,
}

#[derive(Clone, Debug, PartialEq)]
pub struct HomeAssistantConfig {
    pub discovery_prefix: String,
}

#[derive(Clone, Debug, PartialEq)]
pub struct WebConfig {
    pub listen: SocketAddr,
    pub password: Option<Secret>,
    /// Lets in only Home Assistant's Supervisor, which has done the login.
    pub ingress: bool,
    /// Further names under which the page may be opened.
    pub hosts: Vec<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct MediaConfig {
    pub dir: Option<PathBuf>,
    pub allow_hosts: Vec<String>,
    pub max_bytes: usize,
}

#[derive(Clone, Debug, PartialEq)]
pub struct BluetoothConfig {
    pub adapter: Option<String>,
    /// Whether to look for nearby displays.
    pub discover: bool,
}

impl Config {
    /// Reads settings that are already a tree, with no defaults taken from the machine: no `data_dir`.
    pub fn from_value(_value: &serde_json::Value) -> Result<Self, InputError> {
        todo!()
    }
}
