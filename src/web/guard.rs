//! Who gets in, and what browsers may do with the answers.

use std::net::{IpAddr, Ipv4Addr};
use std::sync::{Arc, Mutex, PoisonError};

use axum::Extension;
use axum::extract::{Request, State};
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use base64::{Engine, engine::general_purpose::STANDARD};
use ring::hmac;
use url::{Host, Url};

use super::{attempts::Attempts, http::Refusal};
use crate::command::{Code, Problem};
use crate::config::WebConfig;
use crate::input::quoted;

/// The one route that needs no password, for watchdogs.
pub const HEALTH: &str = "/healthz";
/// Where Home Assistant's ingress connects from.
const SUPERVISOR: IpAddr = IpAddr::V4(Ipv4Addr::new(172, 30, 32, 2));
const CHALLENGE: &str = r#"Basic realm="pixelbridge", charset="UTF-8""#;
const RESPONSE_HEADERS: [(&str, &str); 5] = [
    (
        "content-security-policy",
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; connect-src 'self'; \
         base-uri 'none'; form-action 'none'; frame-ancestors 'self'; require-trusted-types-for 'script'",
    ),
    ("x-content-type-options", "nosniff"),
    ("cross-origin-resource-policy", "same-origin"),
    ("referrer-policy", "same-origin"),
    ("cache-control", "no-store"),
];

pub struct Guard {
    ingress: bool,
    on_loopback: bool,
    /// From `web.hosts`.
    hosts: Vec<Host>,
    /// This machine's name, up to its first dot.
    machine: Option<String>,
    /// The password is compared as a MAC, which takes the same time whatever was guessed.
    password: Option<(hmac::Key, hmac::Tag)>,
    attempts: Mutex<Attempts>,
}

/// Stands before every route.
pub async fn screen(
    State(guard): State<Arc<Guard>>,
    Extension(peer): Extension<IpAddr>,
    request: Request,
    next: Next,
) -> Response {
    let mut response = match guard.admit(peer, &request) {
        Ok(()) => next.run(request).await,
        Err(refusal) => refusal.into_response(),
    };
    if response.status() == StatusCode::UNAUTHORIZED {
        response.headers_mut().insert(header::WWW_AUTHENTICATE, HeaderValue::from_static(CHALLENGE));
    }
    for (name, value) in RESPONSE_HEADERS {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    response
}

impl Guard {
    pub fn new(config: &WebConfig) -> Self {
        let machine = std::fs::read_to_string("/proc/sys/kernel/hostname").unwrap_or_default();
        let password = config.password.as_ref().map(|password| {
            let key = hmac::Key::new(hmac::HMAC_SHA256, b"pixelbridge");
            let tag = hmac::sign(&key, password.reveal().as_bytes());
            (key, tag)
        });
        Self {
            ingress: config.ingress,
            on_loopback: config.listen.ip().is_loopback(),
            hosts: config.hosts.iter().filter_map(|host| host_of(host)).collect(),
            machine: machine.trim().split('.').next().filter(|name| !name.is_empty()).map(str::to_lowercase),
            password,
            attempts: Mutex::default(),
        }
    }

    fn admit(&self, peer: IpAddr, request: &Request) -> Result<(), Refusal> {
        let headers = request.headers();
        let host = text(headers, "host").unwrap_or_default();
        if self.ingress && peer != SUPERVISOR {
            return Err(forbidden("open this page from Home Assistant's sidebar".into()));
        }
        if !self.ingress && !host_of(host).is_some_and(|host| self.is_ours(&host)) {
            return Err(forbidden(format!(
                "the host {} is not known here; add it to `web.hosts`",
                quoted(host)
            )));
        }
        // A link on another site may lead to the page, and no further.
        let opens_page = request.method() == Method::GET && request.uri().path() == "/";
        let foreign = match (headers.get(header::ORIGIN), text(headers, "sec-fetch-site")) {
            (Some(origin), _) => !origin.to_str().is_ok_and(|origin| self.is_own_origin(origin, headers)),
            (None, site) => matches!(site, Some("cross-site" | "same-site")) && !opens_page,
        };
        if foreign {
            let message =
                "requests from other sites are refused; behind a proxy, add its name to `web.hosts`";
            return Err(forbidden(message.into()));
        }
        if self.ingress || request.uri().path() == HEALTH {
            Ok(())
        } else {
            self.check_password(peer, headers)
        }
    }

    /// A name that someone else can point at this machine would let their pages in.
    fn is_ours(&self, host: &Host) -> bool {
        self.hosts.contains(host)
            || match host {
                Host::Ipv4(address) => !self.on_loopback || address.is_loopback(),
                Host::Ipv6(address) => !self.on_loopback || address.is_loopback(),
                Host::Domain(name) if name == "localhost" => true,
                // Anyone nearby can answer for these, so they only count where a password is needed.
                Host::Domain(name) => {
                    let rest = self.machine.as_deref().and_then(|machine| name.strip_prefix(machine));
                    !self.on_loopback && matches!(rest, Some("" | ".local" | ".lan" | ".home.arpa"))
                }
            }
    }

    fn is_own_origin(&self, origin: &str, headers: &HeaderMap) -> bool {
        let Ok(url) = Url::parse(origin) else { return false };
        let names_it = |name| {
            let own =
                text(headers, name).and_then(|host| Url::parse(&format!("{}://{host}", url.scheme())).ok());
            own.is_some_and(|own| own.origin() == url.origin())
        };
        // Only Home Assistant and the browser know the name that ingress was opened under.
        let by_ingress =
            names_it("x-forwarded-host") || text(headers, "sec-fetch-site") == Some("same-origin");
        names_it("host")
            || (self.ingress && by_ingress)
            || url.host().is_some_and(|host| self.hosts.contains(&host.to_owned()))
    }

    fn check_password(&self, peer: IpAddr, headers: &HeaderMap) -> Result<(), Refusal> {
        let Some((key, tag)) = &self.password else { return Ok(()) };
        let locked =
            |message: &str| Refusal(StatusCode::UNAUTHORIZED, Problem::new(Code::Forbidden, message));
        let mut attempts = self.attempts.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(wait) = attempts.wait(peer) {
            let problem = Problem::new(Code::Limit, "too many wrong passwords; try again in a minute");
            return Err(Refusal(StatusCode::TOO_MANY_REQUESTS, problem.retry_after(wait)));
        }
        let given =
            basic_password(headers).ok_or_else(|| locked("log in with `web.password` and any user name"))?;
        hmac::verify(key, &given, tag.as_ref()).map_err(|_| {
            attempts.fail(peer);
            locked("the password is wrong; it is `web.password` in the configuration")
        })
    }
}

fn basic_password(headers: &HeaderMap) -> Option<Vec<u8>> {
    let (_, encoded) = text(headers, "authorization")?
        .split_once(' ')
        .filter(|(kind, _)| kind.eq_ignore_ascii_case("basic"))?;
    let login = STANDARD.decode(encoded.trim()).ok()?;
    login.splitn(2, |&byte| byte == b':').nth(1).map(<[u8]>::to_vec)
}

/// From `name`, `name:port` or, as people write it in `web.hosts`, a whole URL.
fn host_of(written: &str) -> Option<Host> {
    let place = written.split_once("://").map_or(written, |(_, place)| place);
    Some(Url::parse(&format!("http://{place}")).ok()?.host()?.to_owned())
}

fn text<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    headers.get(name)?.to_str().ok()
}

fn forbidden(message: String) -> Refusal {
    Problem::new(Code::Forbidden, message).into()
}
