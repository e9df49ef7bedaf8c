//! What the radios that are reached over the network have in common.

use std::{collections::BTreeMap, pin::pin, sync::Arc, time::Duration};

use futures_util::{Stream, StreamExt};
use tokio::sync::{Mutex, watch};
use tokio::time::{Instant, timeout_at};

use super::Heard;
use crate::link::{Address, Advertisement, LinkError};

/// How long to wait for a scan response, which is where a panel says what model it is.
const SCAN_RESPONSE_TIME: Duration = Duration::from_secs(1);
/// All displays that ask within this time share one failed attempt to reach their radio.
const RETRY_GAP: Duration = Duration::from_secs(1);

/// Why something has ended, once it has. The first reason given is kept.
#[derive(Clone, Default)]
pub struct End(watch::Sender<Option<LinkError>>);

impl End {
    pub fn set(&self, reason: LinkError) {
        self.0.send_modify(|known| {
            known.get_or_insert(reason);
        });
    }

    pub fn reason(&self) -> Option<LinkError> {
        self.0.borrow().clone()
    }

    pub async fn wait(&self) -> LinkError {
        let mut changes = self.0.subscribe();
        loop {
            if let Some(reason) = self.reason() {
                return reason;
            }
            // `self` keeps the sender alive.
            let _ = changes.changed().await;
        }
    }
}

/// A connection to a radio.
pub trait Client {
    fn end(&self) -> &End;
}

/// A failure to reach a radio, and how long to leave it alone.
pub struct Failure {
    pub error: LinkError,
    pub pause: Duration,
}

impl From<LinkError> for Failure {
    fn from(error: LinkError) -> Self {
        Self { error, pause: RETRY_GAP }
    }
}

/// The one connection to a radio that all displays share. It is made when first needed, and again
/// when it is needed after its end.
pub struct SharedClient<C> {
    state: Mutex<State<C>>,
    /// Set when the radio has been taken out of the configuration.
    removed: End,
}

enum State<C> {
    Unused,
    Open(Arc<C>),
    Failed { error: LinkError, until: Instant },
}

impl<C: Client> SharedClient<C> {
    pub fn new() -> Self {
        Self { state: Mutex::new(State::Unused), removed: End::default() }
    }

    /// Waits for `open` only if there is no connection. Safe to cancel.
    pub async fn get(&self, open: impl Future<Output = Result<C, Failure>>) -> Result<Arc<C>, LinkError> {
        let mut state = self.state.lock().await;
        match &*state {
            State::Open(client) if client.end().reason().is_none() => return Ok(client.clone()),
            State::Failed { error, until } if Instant::now() < *until => return Err(error.clone()),
            _ => {}
        }
        let opened = tokio::select! {
            biased;
            error = self.removed.wait() => return Err(error),
            opened = open => opened,
        };
        match opened {
            Ok(client) => {
                let client = Arc::new(client);
                *state = State::Open(client.clone());
                Ok(client)
            }
            Err(Failure { error, pause }) => {
                *state = State::Failed { error: error.clone(), until: Instant::now() + pause };
                Err(error)
            }
        }
    }

    /// Ends the connection and its links, for good.
    pub fn shut_down(&self) {
        let reason = LinkError::down("the settings of its radio have changed");
        self.removed.set(reason.clone());
        // The lock is held for longer only while a connection is being made, which ends now too.
        if let Ok(State::Open(client)) = self.state.try_lock().as_deref() {
            client.end().set(reason);
        }
    }
}

/// Waits for the first advertisement of one device, and briefly for its scan response.
pub async fn hear(
    advertisements: impl Stream<Item = Result<(Address, Heard), LinkError>>,
    address: Address,
) -> Result<Heard, LinkError> {
    let mut advertisements = pin!(advertisements);
    let mut next = async || loop {
        match advertisements.next().await {
            Some(Ok((sender, _))) if sender != address => {}
            Some(result) => break result.map(|(_, heard)| heard),
            None => break Err(LinkError::down("the radio stopped listening")),
        }
    };
    let mut heard = next().await?;
    let deadline = Instant::now() + SCAN_RESPONSE_TIME;
    while heard.advertisement.manufacturer_data.is_empty()
        && let Ok(later) = timeout_at(deadline, next()).await
    {
        heard.advertisement.update(later?.advertisement);
    }
    Ok(heard)
}

/// Everything that advertises within `duration`.
pub async fn collect(
    advertisements: impl Stream<Item = Result<(Address, Heard), LinkError>>,
    duration: Duration,
) -> Result<BTreeMap<Address, Advertisement>, LinkError> {
    let mut advertisements = pin!(advertisements.take_until(tokio::time::sleep(duration)));
    let mut found = BTreeMap::<Address, Advertisement>::new();
    while let Some(result) = advertisements.next().await {
        let (address, heard) = result?;
        found.entry(address).or_default().update(heard.advertisement);
    }
    Ok(found)
}
