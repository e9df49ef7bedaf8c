//! What a maintainer needs to know about one installation, as JSON.
//!
//! A report goes into a public issue. So it is built from lists of what may be in it, and holds no
//! password, token or content.

use std::time::Duration;

use jiff::Timestamp;
use serde_json::{Map, Value, json};

use crate::bridge::{Bridge, Display};
use crate::catalogue;
use crate::config::{Config, DisplayConfig};
use crate::input::keys;
use crate::link::{Address, Advertisement, bluetooth::Bluetooth, bluetooth::RadioCheck};
use crate::task::blocking;
use crate::wire::Advertised;

pub const FILE_NAME: &str = "pixelbridge-report.json";
const FORMAT_VERSION: u32 = 1;
const SCAN: Duration = Duration::from_secs(6);
const INFO_KEYS: [&str; 6] = ["model", "link", "width", "height", "firmware", "commands"];
const STATE_KEYS: [&str; 10] = [
    "connected",
    "radio",
    "error",
    "signal",
    "state",
    "brightness",
    "rotation",
    "showing",
    "last_result",
    "flash_writes_today",
];

/// The report of a running bridge, with each display's recent traffic.
pub async fn of_bridge(bridge: &Bridge) -> Value {
    let mut report = start(&bridge.bluetooth()).await;
    let broker = bridge.broker();
    report["broker"] = json!({ "connected": broker.connected, "embedded": broker.embedded });
    report["nearby"] =
        bridge.nearby().iter().map(|(address, nearby)| heard(*address, &nearby.advertisement)).collect();
    report["displays"] = bridge.displays().iter().map(|display| describe(bridge, display)).collect();
    report
}

/// What can be said while no bridge runs. It listens for displays, but connects to none.
pub async fn of_config(config: &Config, bluetooth: &Bluetooth) -> Value {
    let mut report = start(bluetooth).await;
    let in_range = bluetooth.scan(SCAN).await.unwrap_or_default();
    let is_display = |(address, advertisement): &(&Address, &Advertisement)| {
        catalogue::recognise(advertisement).is_some()
            || config.displays.iter().any(|display| display.setup.address == Some(**address))
    };
    report["note"] = "no bridge was running, so there is no traffic".into();
    report["nearby"] =
        in_range.iter().filter(is_display).map(|(address, found)| heard(*address, found)).collect();
    report["displays"] = config
        .displays
        .iter()
        .map(|display| json!({ "id": display.id, "settings": settings(display) }))
        .collect();
    report
}

async fn start(bluetooth: &Bluetooth) -> Value {
    // Unit tests leave the developer's own Bluetooth alone.
    let checks = if cfg!(test) { Vec::new() } else { bluetooth.check().await };
    let describe = |check: RadioCheck| match check.result {
        Ok(state) => json!({ "name": check.key, "state": state }),
        Err(error) => json!({ "name": check.key, "error": error.to_string() }),
    };
    let adapters: Value = checks.into_iter().map(describe).collect();
    json!({
        "version": FORMAT_VERSION,
        "created": Timestamp::now(),
        "versions": blocking(versions).await.ok(),
        "adapters": adapters,
    })
}

fn versions() -> Value {
    let read = |path| std::fs::read_to_string(path).unwrap_or_default();
    let release = read("/etc/os-release");
    let system = release.lines().find_map(|line| line.strip_prefix("PRETTY_NAME="));
    json!({
        "pixelbridge": env!("CARGO_PKG_VERSION"),
        "system": system.map(|name| name.trim_matches('"')),
        "kernel": read("/proc/sys/kernel/osrelease").trim(),
        "bluez": bluez_version(&read("/var/lib/dpkg/status")),
        "architecture": std::env::consts::ARCH,
    })
}

/// BlueZ does not tell its version over D-Bus, but Debian's list of packages has it.
fn bluez_version(packages: &str) -> Option<&str> {
    let package = packages.split("\n\n").find(|package| package.starts_with("Package: bluez\n"))?;
    package.lines().find_map(|line| line.strip_prefix("Version: "))
}

fn heard(address: Address, advertisement: &Advertisement) -> Value {
    json!({ "address": address, "advertisement": Advertised::from(advertisement) })
}

fn describe(bridge: &Bridge, display: &Display) -> Value {
    let status = display.status();
    json!({
        "id": display.id(),
        "settings": settings(display.config()),
        "info": pick(&json!(status.info), &INFO_KEYS, &status.info.details),
        "state": pick(&json!(status.state), &STATE_KEYS, &status.state.readings),
        "wire": bridge.wire().get(display.id()),
    })
}

/// `from_driver` is what the device has said about itself.
fn pick(all: &Value, keys: &[&str], from_driver: &Map<String, Value>) -> Value {
    let picked = keys.iter().map(|&key| (key.to_owned(), all[key].clone()));
    // The colours of a strip are content.
    picked.chain(from_driver.clone().into_iter().filter(|(key, _)| key != "strip")).collect()
}

/// The settings that change what is sent, as an entry of `displays`.
fn settings(config: &DisplayConfig) -> Value {
    let DisplayConfig { family, setup, options, .. } = config;
    let channel_order =
        options.channel_order.map(|order| String::from_iter(order.map(|index| ['r', 'g', 'b'][index])));
    let mut settings = json!({
        "type": family.name,
        "address": setup.address,
        "size": setup.size,
        "simulated": setup.simulated.then_some(true),
        "rotation": options.rotation,
        "gamma": options.gamma,
        "channel_order": channel_order,
        "flash_budget": options.flash_budget,
        "animate_pages": options.animate_pages.then_some(true),
    });
    for (key, value) in setup.options.as_object().into_iter().flatten() {
        let is_secret = keys::is_secret(key) || key.ends_with("key");
        settings[key] = if is_secret { "<hidden>".into() } else { value.clone() };
    }
    if let Value::Object(entries) = &mut settings {
        entries.retain(|_, value| !value.is_null());
    }
    settings
}
