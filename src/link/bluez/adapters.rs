//! The choice of adapter.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::host::{AdapterInfo, Host};
use crate::link::LinkError;

/// How long bluetoothd, or another display, may take to switch on the adapter that we could not.
const POWER_DELAY: Duration = Duration::from_secs(1);

pub struct Adapters {
    host: Arc<dyn Host>,
    /// A name or an address.
    wanted: Option<String>,
    /// The name of the one chosen last.
    current: Mutex<Option<String>>,
}

impl Adapters {
    pub fn new(host: Arc<dyn Host>, wanted: Option<String>) -> Self {
        Self { host, wanted, current: Mutex::default() }
    }

    /// The name of the adapter in use, or else what the user asked for.
    pub fn name(&self) -> Option<String> {
        self.lock().clone().or_else(|| self.wanted.clone())
    }

    pub fn is_current(&self, name: &str) -> bool {
        self.lock().as_deref() == Some(name)
    }

    /// An adapter that is on. Changes nothing.
    pub async fn powered(&self) -> Result<AdapterInfo, LinkError> {
        let best = self.candidates().await?.swap_remove(0);
        if best.powered {
            return Ok(best);
        }
        Err(LinkError::down(format!(
            "{} is off; run `sudo rfkill unblock bluetooth` and `bluetoothctl power on`",
            best.name
        )))
    }

    /// An adapter that is on, or else the first that can be switched on, which rfkill can forbid.
    pub async fn power_on(&self) -> Result<AdapterInfo, LinkError> {
        for adapter in self.candidates().await? {
            if adapter.powered {
                return Ok(adapter);
            }
            if self.host.set_powered(&adapter.name, true).await.is_ok() {
                tracing::info!("switched the Bluetooth adapter {} on", adapter.name);
                return self.powered().await;
            }
        }
        tokio::time::sleep(POWER_DELAY).await;
        self.powered().await
    }

    /// At least one, the best first. They are looked up afresh, since one that is plugged in again
    /// may have another name.
    async fn candidates(&self) -> Result<Vec<AdapterInfo>, LinkError> {
        let mut adapters = self.host.adapters().await?;
        let names: Vec<_> = adapters.iter().map(|adapter| adapter.name.clone()).collect();
        if names.is_empty() {
            return Err(LinkError::down(
                "there is no Bluetooth adapter; plug one in, or look in `dmesg` for missing firmware",
            ));
        }
        if let Some(wanted) = &self.wanted {
            adapters.retain(|adapter| adapter.name == *wanted || adapter.address.to_string() == *wanted);
            if adapters.is_empty() {
                return Err(LinkError::down(format!(
                    "there is no Bluetooth adapter {wanted}; set `bluetooth.adapter` to {}",
                    names.join(" or ")
                )));
            }
        }
        // The one in use stays in use while it is on, since it holds our connections.
        adapters.sort_by_key(|adapter| (!adapter.powered, !self.is_current(&adapter.name)));
        *self.lock() = Some(adapters[0].name.clone());
        Ok(adapters)
    }

    fn lock(&self) -> MutexGuard<'_, Option<String>> {
        self.current.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
