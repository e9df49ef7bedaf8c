//! The bridge that runs on this machine, reached through its web API.

use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::Value;

use crate::input::Secret;

/// Longer than any step of a probe.
const TIMEOUT: Duration = Duration::from_secs(120);

#[derive(Debug, thiserror::Error)]
pub enum RemoteError {
    #[error("no bridge answers at http://{0}")]
    NotRunning(SocketAddr),
    #[error(
        "the bridge at http://{0} does not let this command in; run it with sudo or --config, so that it \
         can read `web.password`, or use the web page"
    )]
    Locked(SocketAddr),
    /// The request was wrong, and may be made again differently.
    #[error("{0}")]
    Invalid(String),
    #[error("{0}")]
    Failed(String),
}

#[derive(Clone)]
pub struct Remote {
    address: SocketAddr,
    password: Option<Secret>,
}

impl Remote {
    /// `address` is where the bridge listens.
    pub fn new(mut address: SocketAddr, password: Option<Secret>) -> Self {
        if address.ip().is_unspecified() {
            address.set_ip(if address.is_ipv4() {
                Ipv4Addr::LOCALHOST.into()
            } else {
                Ipv6Addr::LOCALHOST.into()
            });
        }
        Self { address, password }
    }

    /// `path` is what follows `/api/`. An answer without a body is null.
    pub async fn call(&self, method: &'static str, path: &str, body: &Value) -> Result<Value, RemoteError> {
        let (remote, path) = (self.clone(), path.to_owned());
        let body = if body.is_null() { String::new() } else { body.to_string() };
        let answer = tokio::task::spawn_blocking(move || remote.call_blocking(method, &path, body)).await;
        answer.map_err(|error| RemoteError::Failed(error.to_string()))?
    }

    fn call_blocking(&self, method: &str, path: &str, body: String) -> Result<Value, RemoteError> {
        let address = self.address;
        let failed = |error: ureq::Error| match error {
            ureq::Error::Io(error) if error.kind() == std::io::ErrorKind::ConnectionRefused => {
                RemoteError::NotRunning(address)
            }
            error => RemoteError::Failed(format!("the bridge at http://{address} did not answer: {error}")),
        };
        let mut request =
            ureq::http::Request::builder().method(method).uri(format!("http://{address}/api/{path}"));
        if let Some(password) = &self.password {
            let login = BASE64_STANDARD.encode(format!("pixelbridge:{}", password.reveal()));
            request = request.header("authorization", format!("Basic {login}"));
        }
        let agent = ureq::Agent::config_builder()
            .proxy(None)
            .max_redirects(0)
            .http_status_as_error(false)
            .timeout_global(Some(TIMEOUT))
            .build()
            .new_agent();
        let mut response =
            agent.run(request.body(body).map_err(|error| failed(error.into()))?).map_err(failed)?;
        let bytes = response.body_mut().read_to_vec().map_err(failed)?;
        let answer: Value = serde_json::from_slice(&bytes).unwrap_or_default();
        match (response.status().as_u16(), answer["error"]["message"].as_str()) {
            (200, _) if answer.is_object() => Ok(answer),
            (204, _) => Ok(Value::Null),
            (401, _) => Err(RemoteError::Locked(address)),
            (400, Some(message)) => Err(RemoteError::Invalid(message.to_owned())),
            (_, Some(message)) => Err(RemoteError::Failed(message.to_owned())),
            (status, None) => Err(RemoteError::Failed(format!(
                "http://{address} answered with HTTP {status}, and is no pixelbridge"
            ))),
        }
    }
}
