//! Displays that announce themselves on the network and are not ours yet.

use serde_json::{Value, json};

use super::{Bridge, Event};
use crate::catalogue::{self, NetworkSighting};

impl Bridge {
    pub fn nearby_hosts(&self) -> Vec<NetworkSighting> {
        let routes: Vec<_> =
            self.displays().iter().filter_map(|display| display.status().info.address.clone()).collect();
        let mut hosts = self.lock().nearby_hosts.clone();
        hosts.retain(|found| !routes.iter().any(|route| found.is_at(route)));
        hosts
    }

    /// All that is nearby, as the `discovered` topic and the web page list it.
    pub fn describe_nearby(&self) -> Vec<Value> {
        let in_range = self.nearby().into_iter().map(|(address, nearby)| {
            json!({
                "address": address,
                "type": nearby.family.name,
                "name": nearby.advertisement.name,
                "size": nearby.sighting.size,
                "signal": nearby.advertisement.rssi,
                "note": nearby.sighting.note,
            })
        });
        let on_network = self.nearby_hosts().into_iter().map(|found| {
            json!({
                "address": found.host,
                "host": found.host,
                "type": found.family.name,
                "name": found.name,
                "size": null,
                "signal": null,
                "note": null,
            })
        });
        in_range.chain(on_network).collect()
    }

    pub(super) async fn scan_network(&self) {
        let found = catalogue::browse_network(super::nearby::SCAN).await;
        let before = self.nearby_hosts();
        self.lock().nearby_hosts = found;
        let after = self.nearby_hosts();
        for found in after.iter().filter(|found| !before.contains(found)) {
            tracing::info!("nearby: {} at {}; add it on the web page", found.family.name, found.host);
        }
        if after != before {
            self.emit(Event::Nearby);
        }
    }
}
