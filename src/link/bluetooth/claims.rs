//! Keeps a new connection to a device from overtaking the end of the one before.

use std::collections::HashMap;
use std::sync::{Arc, PoisonError, Weak};
use std::time::Duration;

use tokio::sync::{Mutex, OwnedMutexGuard};
use tokio::time::timeout;

use crate::link::{Address, LinkError};

/// No connection takes this long to end.
const RELEASE_TIMEOUT: Duration = Duration::from_secs(30);

/// Held from before a connection is made until the radio has let go of it.
pub type Claim = OwnedMutexGuard<()>;

#[derive(Default)]
pub struct Claims(std::sync::Mutex<HashMap<Address, Weak<Mutex<()>>>>);

impl Claims {
    pub async fn claim(&self, address: Address) -> Result<Claim, LinkError> {
        let lock = {
            let mut locks = self.0.lock().unwrap_or_else(PoisonError::into_inner);
            locks.retain(|_, lock| lock.strong_count() > 0);
            let lock = locks.get(&address).and_then(Weak::upgrade).unwrap_or_default();
            locks.insert(address, Arc::downgrade(&lock));
            lock
        };
        timeout(RELEASE_TIMEOUT, lock.lock_owned()).await.map_err(|_| {
            LinkError::down(format!("another display of this bridge has the address {address}; remove one"))
        })
    }
}
