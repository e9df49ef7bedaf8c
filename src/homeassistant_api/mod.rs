//! Reaching Home Assistant's WebSocket API: its address, the login, and numbered commands.
//!
//! The token goes only to the server that it belongs to. Nothing here follows a redirect or uses a proxy.

mod connection;
mod dial;
mod picture;
#[cfg(test)]
mod tests;

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

pub use connection::{Connection, connect};
use url::Url;

use crate::input::{InputError, Secret};

/// A Home Assistant, and the token that it knows us by.
#[derive(Clone, Debug)]
pub struct Server {
    /// Has no user name, query or fragment.
    base: Url,
    token: Secret,
    /// The certificates to trust in place of the system's.
    pub ca_file: Option<PathBuf>,
    /// Whether it is reached through the Supervisor, as from the add-on.
    pub addon: bool,
    /// Shared by all clones, because Home Assistant may ban an address that keeps failing to log in.
    refused: Arc<AtomicBool>,
    /// Takes the other end of each connection, in place of the network.
    #[cfg(test)]
    pub stand_in: Option<tokio::sync::mpsc::UnboundedSender<tokio::io::DuplexStream>>,
}

/// Why there is no connection. Each message names the cause and the fix.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum ConnectError {
    /// The same token must not be tried again.
    #[error(
        "Home Assistant refused the token; create a long-lived access token in your profile there, under \
         Security, and enter that"
    )]
    Refused,
    #[error("cannot reach Home Assistant at {url}: {reason}")]
    Unreachable { url: String, reason: String },
    #[error("the connection to Home Assistant ended: {0}")]
    Lost(String),
}

impl Server {
    /// Takes what a browser's address bar holds, a bare host, or the API's own `ws://` URL.
    pub fn new(url: &str, token: Secret) -> Result<Self, InputError> {
        Ok(Self {
            base: Self::read_url(url)?,
            token: Secret::new(token.reveal().trim()),
            ca_file: None,
            addon: false,
            refused: Arc::default(),
            #[cfg(test)]
            stand_in: None,
        })
    }

    /// Home Assistant as an add-on reaches it.
    pub fn through_supervisor(supervisor: &str, token: Secret) -> Result<Self, InputError> {
        let mut server = Self::new(supervisor, token)?;
        server.base.set_path("/core");
        server.addon = true;
        Ok(server)
    }

    /// The scheme, host and port of `written`. The error never quotes it, since it may hold a password.
    fn read_url(written: &str) -> Result<Url, InputError> {
        let wrong = || InputError::new("expected Home Assistant's address, such as http://192.0.2.5:8123");
        let written = written.trim();
        let (scheme, rest) = written.split_once("://").unwrap_or(("http", written));
        let scheme = match scheme.to_ascii_lowercase().as_str() {
            "http" | "ws" => "http",
            "https" | "wss" => "https",
            _ => return Err(wrong()),
        };
        let url = Url::parse(&format!("{scheme}://{rest}")).map_err(|_| wrong())?;
        if !url.username().is_empty() || url.password().is_some() {
            return Err(InputError::new("leave the user name and password out; the token is the login"));
        }
        // Home Assistant cannot run beneath a path, so one here is that of a dashboard.
        Url::parse(&url.origin().ascii_serialization()).map_err(|_| wrong())
    }

    /// The address, which holds no secret.
    pub fn url(&self) -> &str {
        self.base.as_str().trim_end_matches('/')
    }
}

impl PartialEq for Server {
    fn eq(&self, other: &Self) -> bool {
        (&self.base, &self.token, &self.ca_file) == (&other.base, &other.token, &other.ca_file)
    }
}
