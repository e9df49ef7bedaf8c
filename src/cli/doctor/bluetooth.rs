//! The checks of each Bluetooth radio, and which one each display is on.

use std::{fs, path::Path};

use serde_json::Value;

use super::{Check, Status};
use crate::config::Config;
use crate::link::bluetooth::{Bluetooth, RadioCheck, Settings};
use crate::mqtt::{Layout, RoundTrip, Visitor};

/// `has_displays` says whether any Bluetooth display is configured.
pub async fn check(settings: &Settings, has_displays: bool) -> Vec<Check> {
    let mut checks = Vec::new();
    for RadioCheck { key, needed, result, .. } in Bluetooth::new(settings).check().await {
        let is_adapter = key == "bluetooth";
        let if_bad = if needed && (has_displays || !is_adapter) { Status::Failed } else { Status::Warning };
        // Another adapter may be blocked on purpose, so this matters only when none works.
        let blocked =
            if is_adapter && result.is_err() { rfkill(Path::new("/sys/class/rfkill")) } else { None };
        checks.push(Check::new(key, if_bad, result.map_err(|error| error.to_string())));
        checks.extend(blocked.map(|fix| Check::new("rfkill", if_bad, Err(fix))));
    }
    if checks.is_empty() && has_displays {
        checks.push(Check::new("bluetooth", Status::Failed, Err(crate::link::bluetooth::NO_RADIO.into())));
    }
    checks
}

/// What the running bridge has published about its Bluetooth displays; `None` if it is not running.
pub async fn displays(config: &Config) -> Option<Vec<Check>> {
    let layout = Layout::of(config);
    let availability = layout.bridge("availability");
    let mut visitor = Visitor::open(&config.mqtt).await.ok()?;
    visitor.subscribe(vec![availability.clone(), layout.display("+", "info"), layout.display("+", "state")]);
    let echo = layout.command(visitor.client_id(), "echo");
    let trip = visitor.round_trip(&echo).await;
    visitor.close().await;
    let Ok(RoundTrip::Returned(retained)) = trip else { return None };
    let payload = |topic: &str| Some(&retained.iter().find(|message| message.topic == topic)?.payload);
    if payload(&availability)? != "online" {
        return None;
    }
    let json =
        |id: &str, leaf: &str| serde_json::from_slice::<Value>(payload(&layout.display(id, leaf))?).ok();
    let ids = retained.iter().filter_map(|message| message.topic.strip_suffix("/info")?.rsplit('/').next());
    let check = |id: &str| {
        json(id, "info").filter(|info| info["bridge"] == layout.name() && info["link"] == "bluetooth")?;
        let state = json(id, "state")?;
        let result = match (state["radio"].as_str(), state["error"].as_str()) {
            (Some(radio), _) => Ok(format!("connected through {radio}")),
            (None, Some(error)) => Err(format!("not connected: {error}")),
            (None, None) => Err("not connected; the bridge is waiting to hear it".into()),
        };
        Some(Check::new(format!("displays.{id}"), Status::Warning, result))
    };
    Some(ids.filter_map(check).collect())
}

/// The fix, if a Bluetooth adapter is blocked.
fn rfkill(switches: &Path) -> Option<String> {
    fs::read_dir(switches).ok()?.flatten().find_map(|switch| {
        let read = |name| fs::read_to_string(switch.path().join(name)).unwrap_or_default().trim().to_owned();
        match [read("type"), read("hard"), read("soft")].each_ref().map(String::as_str) {
            ["bluetooth", "1", _] => Some(format!(
                "{} is blocked by a switch or the firmware; turn Bluetooth on there",
                read("name")
            )),
            ["bluetooth", _, "1"] => {
                Some(format!("{} is blocked; run `sudo rfkill unblock bluetooth`", read("name")))
            }
            _ => None,
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_blocked_bluetooth_switch_is_reported() {
        for (values, fix) in [
            (["wlan", "1", "1"], None),
            (["bluetooth", "0", "0"], None),
            (["bluetooth", "0", "1"], Some("hci0 is blocked; run `sudo rfkill unblock bluetooth`")),
            (
                ["bluetooth", "1", "1"],
                Some("hci0 is blocked by a switch or the firmware; turn Bluetooth on there"),
            ),
        ] {
            let switches = tempfile::tempdir().unwrap();
            let switch = switches.path().join("rfkill0");
            fs::create_dir(&switch).unwrap();
            for (name, value) in ["type", "hard", "soft"].into_iter().zip(values).chain([("name", "hci0")]) {
                fs::write(switch.join(name), format!("{value}\n")).unwrap();
            }
            assert_eq!(rfkill(switches.path()).as_deref(), fix);
        }
    }
}
