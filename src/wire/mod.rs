//! What passes between a driver and its device: logged in full, and remembered without secrets or content.
//!
//! `RUST_LOG=pixelbridge::wire=debug` switches the log on. The [`History`] is always kept, for reports.

mod history;
#[cfg(test)]
pub mod replay;
mod tap;

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

pub use history::{Advertised, History};

use crate::link::{Connector, Endpoint};

/// How one family's messages are told apart, and how much of them may be seen.
#[derive(Clone, Copy)]
pub struct Rules {
    /// Is given each whole message that the driver sends.
    pub classify: fn(Endpoint, &[u8]) -> Class,
    /// The part of a reply that a report may hold.
    pub public_reply: fn(&[u8]) -> Vec<u8>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Class {
    /// The protocol's number for this kind of message.
    pub kind: u16,
    pub privacy: Privacy,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Privacy {
    Public,
    /// The user's content follows this many bytes. It is logged, but stays out of reports.
    ContentAfter(usize),
    /// A password follows this many bytes. It is shown nowhere.
    SecretAfter(usize),
}

/// For protocols whose replies hold only status codes and versions.
pub fn start_of_reply(reply: &[u8]) -> Vec<u8> {
    reply[..reply.len().min(64)].to_vec()
}

/// Each display's history by its id. It outlives a restart of the display, as during a probe.
#[derive(Clone, Default)]
pub struct Histories(Arc<Mutex<HashMap<String, Shared>>>);

type Shared = Arc<Mutex<History>>;

impl Histories {
    /// Returns a connector whose links are logged and remembered.
    pub fn tap(&self, id: &str, rules: Rules, connector: Box<dyn Connector>) -> Box<dyn Connector> {
        let history = lock(&self.0).entry(id.to_owned()).or_default().clone();
        tap::connector(id, rules, history, connector)
    }

    pub fn get(&self, id: &str) -> History {
        lock(&self.0).get(id).map(|history| lock(history).clone()).unwrap_or_default()
    }

    pub fn remove(&self, id: &str) {
        lock(&self.0).remove(id);
    }
}

fn lock<T>(mutex: &Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
