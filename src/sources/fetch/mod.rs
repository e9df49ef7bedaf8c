//! Pictures from web servers. Messages name a URL's origin only, as the rest may hold a token.

mod home_assistant;
mod stream;
#[cfg(test)]
mod tests;

use std::io::{self, Read};
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use ureq::tls::{Certificate, RootCerts, TlsConfig};
use ureq::{Agent, http::header};
use url::{Host, Url};

use crate::command::{Code, Problem};
use crate::homeassistant_api::Server;
use crate::render::media::{DEFAULT_MAX_BYTES, ImageSource, check_bytes, url_origin};

/// For the whole download, with its redirects.
const TIME_LIMIT: Duration = Duration::from_secs(15);
const MAX_REDIRECTS: usize = 5;

/// Fetches pictures from the allowed hosts.
#[derive(Clone)]
pub struct Fetcher {
    allowed: Arc<[Allowed]>,
    max_bytes: usize,
    time_limit: Duration,
    /// Where a picture's path alone is looked for.
    home_origins: Arc<[String]>,
    /// Whether the user has named that Home Assistant, so that its pictures need no `allow_hosts`.
    knows_home: bool,
}

/// An entry of `media.allow_hosts`.
struct Allowed {
    host: Host,
    /// Written as `*.example.com`.
    subdomains: bool,
    /// `None` allows any.
    port: Option<u16>,
}

impl Allowed {
    /// Takes `host`, `host:port`, `*.domain`, or a URL's beginning.
    fn parse(entry: &str) -> Option<Self> {
        let entry = entry.trim();
        let entry = entry.split_once("://").map_or(entry, |(_, rest)| rest).trim_end_matches('/');
        let (subdomains, entry) = entry.strip_prefix("*.").map_or((false, entry), |domain| (true, domain));
        if let Ok(address) = entry.parse() {
            return Some(Self { host: Host::Ipv6(address), subdomains, port: None });
        }
        let (host, port) = match entry.rsplit_once(':').filter(|_| !entry.ends_with(']')) {
            Some((host, port)) => (host, Some(port.parse().ok()?)),
            None => (entry, None),
        };
        let host = Host::parse(host).ok().filter(|_| !host.contains('*'))?;
        Some(Self { host, subdomains, port })
    }

    fn admits(&self, url: &Url) -> bool {
        let is_host = match (&self.host, url.host()) {
            (Host::Domain(domain), Some(Host::Domain(name))) if self.subdomains => {
                name.strip_suffix(domain).is_some_and(|start| start.ends_with('.'))
            }
            (host, named) => named.is_some_and(|named| named.to_owned() == *host),
        };
        is_host && (self.port.is_none() || self.port == url.port_or_known_default())
    }
}

impl Default for Fetcher {
    fn default() -> Self {
        Self::new(&[], DEFAULT_MAX_BYTES)
    }
}

impl Fetcher {
    pub fn new(allow_hosts: &[String], max_bytes: usize) -> Self {
        let allowed = allow_hosts.iter().zip(1..).filter_map(|(entry, number)| {
            let allowed = Allowed::parse(entry);
            if allowed.is_none() {
                tracing::warn!(
                    "entry {number} of media.allow_hosts allows nothing; write host, host:port or *.domain"
                );
            }
            allowed
        });
        let home_origins = home_assistant::origins(None).into();
        Self {
            allowed: allowed.collect(),
            max_bytes,
            time_limit: TIME_LIMIT,
            home_origins,
            knows_home: false,
        }
    }

    /// Has pictures that are named by a path alone fetched from this Home Assistant, without its token.
    pub fn with_home_assistant(self, server: Option<&Server>) -> Self {
        Self { home_origins: home_assistant::origins(server).into(), knows_home: server.is_some(), ..self }
    }

    /// Replaces a URL by its bytes, and refuses bytes over the limit.
    ///
    /// Dropping the future ends the download when the server next sends something.
    pub async fn resolve(&self, source: &mut ImageSource) -> Result<(), Problem> {
        match source {
            ImageSource::File(_) => {}
            ImageSource::Bytes(bytes) => check_bytes(bytes.len() as u64, self.max_bytes)?,
            ImageSource::Url(url) => {
                let (first, others) = self.candidates(url)?;
                let fetcher = self.clone();
                let wanted = Arc::new(());
                let is_wanted = Arc::downgrade(&wanted);
                let download = move || {
                    fetcher.download(first, &is_wanted).or_else(|problem| {
                        others
                            .into_iter()
                            .find_map(|url| fetcher.download(url, &is_wanted).ok())
                            .ok_or(problem)
                    })
                };
                let download = tokio::task::spawn_blocking(download).await;
                let bytes =
                    download.map_err(|_| Problem::new(Code::Internal, "the download was cut off"))??;
                *source = ImageSource::Bytes(bytes.into());
            }
        }
        Ok(())
    }

    /// The allowed URL that `written` stands for, and any that are tried after it.
    fn candidates(&self, written: &str) -> Result<(Url, Vec<Url>), Problem> {
        let mut at_home = home_assistant::urls(&self.home_origins, written);
        if at_home.is_empty() {
            let url = Url::parse(written).map_err(|error| {
                Problem::invalid(format!(
                    "the picture's URL is not valid ({error}); write all of it, as in http://HOST/PATH"
                ))
            })?;
            return self.check(&url, "the picture is on").map(|()| (url, Vec::new()));
        }
        at_home.retain(|url| self.knows_home || self.allowed.iter().any(|allowed| allowed.admits(url)));
        if at_home.is_empty() {
            let message = "the picture is on Home Assistant; set homeassistant.url and homeassistant.token, or \
                           add homeassistant.local to media.allow_hosts";
            return Err(Problem::new(Code::Forbidden, message));
        }
        Ok((at_home.remove(0), at_home))
    }

    fn check(&self, url: &Url, how_reached: &str) -> Result<(), Problem> {
        if !matches!(url.scheme(), "http" | "https") {
            return Err(Problem::invalid(
                "pictures are fetched over http and https only; for a file, use \"file\"",
            ));
        }
        if !self.allowed.iter().any(|allowed| allowed.admits(url)) {
            let origin = url_origin(url.as_str());
            let message =
                format!("{how_reached} {origin}, which is not allowed; add its host to media.allow_hosts");
            return Err(Problem::new(Code::Forbidden, message));
        }
        Ok(())
    }

    fn download(&self, mut url: Url, is_wanted: &Weak<()>) -> Result<Vec<u8>, Problem> {
        let deadline = Instant::now() + self.time_limit;
        for _ in 0..=MAX_REDIRECTS {
            let origin = url_origin(url.as_str());
            let failed = |error| self.explain(&origin, error);
            let response = agent(&url, deadline).get(url.as_str()).call().map_err(failed)?;
            let status = response.status();
            let location = response.headers().get(header::LOCATION).filter(|_| status.is_redirection());
            if let Some(next) = location.and_then(|to| url.join(&String::from_utf8_lossy(to.as_bytes())).ok())
            {
                self.check(&next, &format!("{origin} redirects to"))?;
                url = next;
                continue;
            }
            if !status.is_success() {
                let code =
                    if matches!(status.as_u16(), 401 | 403) { Code::Forbidden } else { Code::NotFound };
                return Err(Problem::new(code, format!("{origin} answered {status}; check the URL")));
            }
            let is_stream = response.body().mime_type().is_some_and(stream::is_stream);
            if !is_stream {
                check_bytes(response.body().content_length().unwrap_or(0), self.max_bytes)?;
            }
            let body = self.read_body(response.into_body().into_reader(), is_stream, is_wanted);
            let bytes = body.map_err(|error| failed(error.into()))?;
            check_bytes(bytes.len() as u64, self.max_bytes)?;
            return Ok(bytes);
        }
        let message =
            format!("the URL is over the limit of {MAX_REDIRECTS} redirects; use the final address");
        Err(Problem::new(Code::Limit, message))
    }

    /// All of a file, or the first frame of a camera's stream.
    fn read_body(&self, mut body: impl Read, is_stream: bool, is_wanted: &Weak<()>) -> io::Result<Vec<u8>> {
        let (mut bytes, mut piece) = (Vec::new(), vec![0; 32 << 10]);
        while bytes.len() <= self.max_bytes && is_wanted.strong_count() > 0 {
            let length = match body.read(&mut piece) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                result => result?,
            };
            bytes.extend_from_slice(&piece[..length]);
            if is_stream && let Some(frame) = stream::first_frame(&bytes, length) {
                return Ok(frame.to_vec());
            }
            if length == 0 {
                break;
            }
        }
        Ok(bytes)
    }

    /// The library's other messages can quote the URL, so they are not passed on.
    fn explain(&self, origin: &str, error: ureq::Error) -> Problem {
        let reason = match error {
            ureq::Error::Timeout(_) => {
                let seconds = self.time_limit.as_secs_f32();
                let message = format!("{origin} did not deliver the picture within the limit of {seconds} s");
                return Problem::new(Code::Timeout, message);
            }
            ureq::Error::HostNotFound => "its name is not known".into(),
            ureq::Error::Io(error) => error.to_string(),
            ureq::Error::Rustls(error) => error.to_string(),
            _ => "no valid HTTP answer".into(),
        };
        Problem::new(
            Code::NotFound,
            format!("cannot fetch from {origin}: {reason}; check the URL and the server"),
        )
    }
}

/// Made anew for each request, so that no certificates or connections are held in between.
#[expect(deprecated, reason = "ring has no post-quantum algorithms, but needs only a C compiler")]
fn agent(url: &Url, deadline: Instant) -> Agent {
    let roots =
        if url.scheme() == "https" { rustls_native_certs::load_native_certs().certs } else { Vec::new() };
    let roots: Vec<_> = roots.iter().map(|root| Certificate::from_der(root).to_owned()).collect();
    let tls = TlsConfig::builder()
        .unversioned_rustls_crypto_provider(Arc::new(rustls::crypto::ring::default_provider()))
        .root_certs(RootCerts::new_with_certs(&roots));
    Agent::config_builder()
        .tls_config(tls.build())
        .proxy(None)
        .max_redirects(0)
        .http_status_as_error(false)
        .timeout_global(Some(deadline.saturating_duration_since(Instant::now())))
        .user_agent(concat!("pixelbridge/", env!("CARGO_PKG_VERSION")))
        .build()
        .new_agent()
}
