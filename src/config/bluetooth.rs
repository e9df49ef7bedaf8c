//! The `bluetooth` group: which radios to use.

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::Value;

use crate::input::InputError;
use crate::input::keys;
use crate::link::Address;
use crate::link::bluetooth::{Adapter, Settings};

#[derive(Clone, Debug, PartialEq)]
pub struct BluetoothConfig {
    pub radios: Settings,
    /// Whether to look for nearby displays.
    pub discover: bool,
}

/// The radios that reach Bluetooth displays.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
pub struct Bluetooth {
    /// A name such as `hci1`, the adapter's address, or `none`; by default the first that is on.
    adapter: Option<String>,
    /// Whether to look for nearby displays; on by default.
    discover: Option<bool>,
    /// Whether to switch the adapter off and on when its scan is stuck; on by default.
    reset_adapter: Option<bool>,
}

impl BluetoothConfig {
    pub(super) fn read(value: &Value) -> Result<Self, InputError> {
        let written: Bluetooth = keys::group(value)?;
        let radios = Settings {
            adapter: written.adapter.as_deref().map_or(Ok(Adapter::Any), read_adapter)?,
            reset_adapter: written.reset_adapter.unwrap_or(true),
        };
        Ok(Self { radios, discover: written.discover.unwrap_or(true) })
    }
}

fn read_adapter(written: &str) -> Result<Adapter, InputError> {
    let name = written.trim().to_ascii_lowercase();
    if ["none", "off", "false"].contains(&name.as_str()) {
        return Ok(Adapter::None);
    }
    if name.strip_prefix("hci").is_some_and(|index| index.parse::<u16>().is_ok()) {
        return Ok(Adapter::Named(name));
    }
    match name.parse::<Address>() {
        Ok(address) => Ok(Adapter::Named(address.to_string())),
        Err(_) => {
            Err(InputError::at("adapter", "expected a name such as hci1, the adapter's address, or none"))
        }
    }
}
