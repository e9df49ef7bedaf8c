//! The `bluetooth` group: which radios to use.

use std::collections::BTreeMap;
use std::net::Ipv6Addr;

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::Value;

use crate::homeassistant_api::Server;
use crate::input::{InputError, Secret, keys};
use crate::link::bluetooth::{Adapter, Remote, Settings};
use crate::link::{Address, esphome, relay};

/// Any longer word where a setting's name belongs is probably the encryption key.
const MAX_NAME_LEN: usize = 24;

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
    /// Borrows Home Assistant's adapters and proxies, through the pixelbridge integration there.
    home_assistant: bool,
    /// ESPHome proxies that nothing else uses, by a name of your choice.
    #[schemars(with = "Option<BTreeMap<String, Proxy>>")]
    proxies: Value,
}

/// An ESPHome Bluetooth proxy.
#[derive(Deserialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
struct Proxy {
    /// Its name or IP address, with the port unless that is 6053.
    host: String,
    /// The `api: encryption: key` of its ESPHome configuration, if it has one.
    key: Option<Secret>,
}

impl BluetoothConfig {
    pub(super) fn read(value: &Value, home_assistant: Option<&Server>) -> Result<Self, InputError> {
        let written: Bluetooth = keys::group(value)?;
        let proxies = read_proxies(&written.proxies).map_err(|error| error.under("proxies"))?;
        let mut remote: Vec<_> = proxies.into_iter().map(Remote::Proxy).collect();
        if written.home_assistant {
            remote.push(Remote::HomeAssistant(relay::Target { server: home_assistant.cloned() }));
        }
        let radios = Settings {
            adapter: written.adapter.as_deref().map_or(Ok(Adapter::Any), read_adapter)?,
            reset_adapter: written.reset_adapter.unwrap_or(true),
            remote,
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

/// No error here repeats what was written, since a key can be put in any wrong place.
fn read_proxies(value: &Value) -> Result<Vec<esphome::Target>, InputError> {
    let mut proxies = Vec::<esphome::Target>::new();
    for (name, settings) in keys::entries(value)? {
        let entries = settings.as_object().filter(|_| name == keys::safe_id(&name));
        let Some(entries) = entries.filter(|entries| entries.keys().all(|key| key.len() <= MAX_NAME_LEN))
        else {
            return Err(InputError::new(
                "give each proxy a name of letters and digits, and beneath that `host: ` and `key: `, each \
                 with a colon and a space",
            ));
        };
        let under = |key: &str, message: &str| InputError::at(key, message).under(&name);
        if entries.values().any(|value| value.is_array() || value.is_object()) {
            return Err(InputError::at(&name, "`host` and `key` are each one line of text"));
        }
        let written: Proxy = keys::group(&settings).map_err(|error| error.under(&name))?;
        let host = read_host(&written.host).ok_or_else(|| {
            under("host", "expected a name or an IP address, such as 192.0.2.9 or 192.0.2.9:6053")
        })?;
        if let Some(other) = proxies.iter().find(|other| other.host == host) {
            return Err(under("host", &format!("\"{}\" is the same proxy; remove one", other.name)));
        }
        let key = written.key.as_ref().map(|key| key.reveal().trim()).filter(|key| !key.is_empty());
        let key = key.map(|key| {
            let bytes = BASE64.decode(key).ok().and_then(|bytes| bytes.try_into().ok());
            bytes.map(esphome::Key).ok_or_else(|| {
                under(
                    "key",
                    "expected the 44 characters of `api: encryption: key` in its ESPHome configuration",
                )
            })
        });
        let key = key.transpose()?;
        proxies.push(esphome::Target { name, host, key });
    }
    Ok(proxies)
}

/// Gives the host with its port. The address of the proxy's web page is taken too.
fn read_host(written: &str) -> Option<String> {
    let written = written.trim().to_ascii_lowercase();
    if let Ok(address) = written.parse::<Ipv6Addr>() {
        return Some(format!("[{address}]:{}", esphome::DEFAULT_PORT));
    }
    let bare = written.strip_prefix("http://").unwrap_or(&written).trim_end_matches('/');
    if !bare.bytes().all(|byte| byte.is_ascii_alphanumeric() || b".-_:[]".contains(&byte)) {
        return None;
    }
    let url = url::Url::parse(&format!("tcp://{bare}")).ok()?;
    Some(format!("{}:{}", url.host_str()?, url.port().unwrap_or(esphome::DEFAULT_PORT)))
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    const KEY: &str = "AAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwdHh8=";

    #[test]
    fn a_host_is_read_as_people_write_it() {
        for (written, host) in [
            ("192.0.2.9", "192.0.2.9:6053"),
            (" Garage.local:6054 ", "garage.local:6054"),
            ("http://garage.local/", "garage.local:6053"),
            ("2001:db8::9", "[2001:db8::9]:6053"),
            ("[2001:db8::9]:7", "[2001:db8::9]:7"),
        ] {
            assert_eq!(read_host(written).as_deref(), Some(host));
        }
        for written in ["", "a:b", "a:70000", "a b", "user@host", KEY] {
            assert_eq!(read_host(written), None, "{written}");
        }
    }

    #[test]
    fn a_key_is_never_repeated_wherever_it_was_put() {
        let (run_in, cut) = (format!("key:{KEY}"), &KEY[..40]);
        for proxies in [
            json!({"garage": KEY}),
            json!({"key": KEY, "host": "a"}),
            json!({KEY: {"host": "a"}}),
            json!({"garage": {"host": KEY}}),
            json!({"garage": {"host": "a", KEY: null}}),
            json!({"garage": {"host": "a", run_in: null}}),
            json!({"garage": {"host": "a", "key": [KEY]}}),
            json!({"garage": {"host": "a", "key": cut}}),
            json!({"garage": {"host": "a", "encryption_key": KEY}}),
            json!({"garage": {"host": "a", "key": KEY}, "shed": {"host": "A:6053"}}),
        ] {
            let error = read_proxies(&proxies).unwrap_err().to_string();
            assert!(!error.contains(&KEY[..12]), "{error}");
        }
        let proxies = read_proxies(&json!({"garage": {"host": "a", "key": KEY}})).unwrap();
        assert_eq!(proxies[0].key, Some(esphome::Key(std::array::from_fn(|index| index as u8))));
        assert!(format!("{proxies:?}").contains("key: Some(<hidden>)"));
    }
}
