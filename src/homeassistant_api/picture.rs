//! Fetches a picture, such as a camera's, over HTTP.

use std::{io::Read, sync::Arc, time::Duration};

use ureq::tls::{Certificate, RootCerts, TlsConfig};
use ureq::{Agent, http::header};
use url::Url;

use super::{Server, dial};

const TIMEOUT: Duration = Duration::from_secs(10);
/// Bytes.
const MAX_LEN: u64 = 8 << 20;

/// No message quotes the path, which may hold a token.
#[derive(Debug, PartialEq, thiserror::Error)]
pub enum FetchError {
    #[error("its picture is not on Home Assistant")]
    Elsewhere,
    #[error("Home Assistant answered the request for its picture with status {0}")]
    Status(u16),
    #[error("its picture is over the limit of {} MiB", MAX_LEN >> 20)]
    TooLarge,
    #[error("its picture did not arrive")]
    Failed,
}

impl Server {
    /// Blocks. `path` comes from an entity's attributes, so it may be anything.
    #[expect(deprecated, reason = "ring has no post-quantum algorithms, but needs only a C compiler")]
    pub fn fetch(&self, path: &str) -> Result<Vec<u8>, FetchError> {
        let url = self.resolve(path).ok_or(FetchError::Elsewhere)?;
        let roots = match url.scheme() {
            "https" => dial::trusted(self.ca_file.as_deref()).map_err(|_| FetchError::Failed)?,
            _ => Vec::new(),
        };
        let roots: Vec<_> = roots.iter().map(|root| Certificate::from_der(root).to_owned()).collect();
        let tls = TlsConfig::builder()
            .unversioned_rustls_crypto_provider(Arc::new(rustls::crypto::ring::default_provider()))
            .root_certs(RootCerts::new_with_certs(&roots));
        let agent = Agent::config_builder()
            .tls_config(tls.build())
            .proxy(None)
            .max_redirects(0)
            .http_status_as_error(false)
            .timeout_global(Some(TIMEOUT))
            .build()
            .new_agent();
        let request =
            agent.get(url.as_str()).header(header::AUTHORIZATION, format!("Bearer {}", self.token.reveal()));
        let response = request.call().map_err(|_| FetchError::Failed)?;
        if !response.status().is_success() {
            return Err(FetchError::Status(response.status().as_u16()));
        }
        let mut bytes = Vec::new();
        let mut body = response.into_body().into_reader().take(MAX_LEN + 1);
        match body.read_to_end(&mut bytes) {
            Ok(length) if length as u64 > MAX_LEN => Err(FetchError::TooLarge),
            Ok(_) => Ok(bytes),
            Err(_) => Err(FetchError::Failed),
        }
    }

    /// `None` for a path that leads to another host, or to another part of the Supervisor.
    pub(super) fn resolve(&self, path: &str) -> Option<Url> {
        let url = Url::parse(&format!("{}/{}", self.url(), path.strip_prefix('/')?)).ok()?;
        url.as_str().starts_with(&format!("{}/", self.url())).then_some(url)
    }
}
