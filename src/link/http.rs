//! A device with an HTTP API, and a UDP port beside it for frames.
//!
//! [`Endpoint::STREAM`] is the UDP port. [`ENDPOINT`] takes a [`Request`], and delivers a [`Response`]
//! later, so that a slow answer holds up no frame. A request that gets no answer ends the link.

use std::{fmt, net::Ipv6Addr, time::Duration};

use async_trait::async_trait;
use tokio::{sync::mpsc, task::JoinSet};

use super::{Connector, Endpoint, Incoming, Link, LinkError, Pacing, Peer, udp};

pub const ENDPOINT: Endpoint = Endpoint(1);
const ATTEMPT_TIMEOUT: Duration = Duration::from_secs(4);
/// Small Wi-Fi devices miss a request now and then.
const ATTEMPTS: u32 = 2;
/// Longer than a request takes to succeed or to end the link.
pub const RESPONSE_TIMEOUT: Duration = Duration::from_secs(10);
const MAX_BODY_LEN: u64 = 64 << 10;
const MAX_WAITING: usize = 8;

#[derive(Clone, Debug, PartialEq)]
pub struct Target {
    /// The host, and its HTTP port.
    pub server: udp::Target,
    pub udp_port: u16,
}

impl Target {
    fn origin(&self) -> String {
        let udp::Target { host, port } = &self.server;
        if host.parse::<Ipv6Addr>().is_ok() { format!("[{host}]:{port}") } else { format!("{host}:{port}") }
    }

    fn fetch(&self, request: &Request) -> Result<Response, ureq::Error> {
        let agent = ureq::Agent::config_builder()
            .proxy(None)
            .max_redirects(0)
            .http_status_as_error(false)
            .timeout_global(Some(ATTEMPT_TIMEOUT))
            .build()
            .new_agent();
        let url = format!("http://{}{}", self.origin(), request.path);
        let mut response = match &request.json {
            Some(json) => agent.post(url).content_type("application/json").send(json),
            None => agent.get(url).call(),
        }?;
        let body = response.body_mut().with_config().limit(MAX_BODY_LEN).read_to_vec()?;
        let (status, body) = (response.status().as_u16(), String::from_utf8_lossy(&body).into_owned());
        Ok(Response { status, posted: request.json.is_some(), path: request.path.clone(), body })
    }

    async fn exchange(&self, request: Request) -> Result<Response, LinkError> {
        let target = self.clone();
        let attempts = move || {
            (1..ATTEMPTS).fold(target.fetch(&request), |result, _| result.or_else(|_| target.fetch(&request)))
        };
        let cause = match tokio::task::spawn_blocking(attempts).await {
            Ok(Ok(response)) => return Ok(response),
            Ok(Err(ureq::Error::Timeout(_))) => "it did not answer".into(),
            Ok(Err(ureq::Error::HostNotFound)) => "its name is not known".into(),
            Ok(Err(ureq::Error::Io(error))) => error.to_string(),
            _ => "it gave no valid HTTP answer".into(),
        };
        Err(LinkError::Down(format!(
            "cannot reach http://{self}: {cause}; check `host`, and that the device is on"
        )))
    }
}

/// Without the port where that is 80.
impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let origin = self.origin();
        f.write_str(origin.strip_suffix(":80").unwrap_or(&origin))
    }
}

/// A GET, or with `json` a POST. On the link it is `GET PATH` or `POST PATH JSON`.
#[derive(Clone, Debug, PartialEq)]
pub struct Request {
    pub path: String,
    pub json: Option<String>,
}

impl Request {
    pub fn encode(&self) -> Vec<u8> {
        match &self.json {
            Some(json) => format!("POST {} {json}", self.path).into(),
            None => format!("GET {}", self.path).into(),
        }
    }

    pub fn decode(bytes: &[u8]) -> Option<Self> {
        let mut words = std::str::from_utf8(bytes).ok()?.splitn(3, ' ').skip(1).map(str::to_owned);
        Some(Self { path: words.next()?, json: words.next() })
    }
}

/// On the link it is `STATUS METHOD PATH BODY`, with the request's method and path.
#[derive(Clone, Debug, PartialEq)]
pub struct Response {
    pub status: u16,
    pub posted: bool,
    pub path: String,
    pub body: String,
}

impl Response {
    pub fn encode(&self) -> Vec<u8> {
        format!("{} {} {} {}", self.status, if self.posted { "POST" } else { "GET" }, self.path, self.body)
            .into()
    }

    pub fn decode(bytes: &[u8]) -> Option<Self> {
        let mut words = std::str::from_utf8(bytes).ok()?.splitn(4, ' ');
        let (status, posted) = (words.next()?.parse().ok()?, words.next()? == "POST");
        Some(Self { status, posted, path: words.next()?.into(), body: words.next()?.into() })
    }
}

pub fn connector(target: &Target) -> Box<dyn Connector> {
    Box::new(target.clone())
}

#[async_trait]
impl Connector for Target {
    async fn connect(&mut self) -> Result<Box<dyn Link>, LinkError> {
        let frames = udp::Target { port: self.udp_port, ..self.server.clone() };
        let datagrams = udp::connector(&frames).connect().await?;
        let ((requests, mut waiting), (answered, responses)) =
            (mpsc::channel(MAX_WAITING), mpsc::channel(MAX_WAITING));
        let (target, mut client) = (self.clone(), JoinSet::new());
        client.spawn(async move {
            while let Some(request) = waiting.recv().await {
                let _ = answered.send(target.exchange(request).await).await;
            }
        });
        Ok(Box::new(Connection { datagrams, requests, responses, _client: client }))
    }
}

struct Connection {
    datagrams: Box<dyn Link>,
    requests: mpsc::Sender<Request>,
    responses: mpsc::Receiver<Result<Response, LinkError>>,
    /// Makes the requests one at a time, until it is dropped.
    _client: JoinSet<()>,
}

#[async_trait]
impl Link for Connection {
    fn peer(&self) -> &Peer {
        self.datagrams.peer()
    }

    async fn write(
        &mut self,
        endpoint: Endpoint,
        bytes: &[u8],
        with_response: bool,
    ) -> Result<(), LinkError> {
        if endpoint != ENDPOINT {
            return self.datagrams.write(endpoint, bytes, with_response).await;
        }
        let request =
            Request::decode(bytes).ok_or_else(|| LinkError::down("the driver wrote no HTTP request"))?;
        self.requests
            .try_send(request)
            .map_err(|_| LinkError::down("the device answers too slowly; check its Wi-Fi"))
    }

    async fn send(&mut self, endpoint: Endpoint, message: &[u8], pacing: Pacing) -> Result<(), LinkError> {
        if endpoint == ENDPOINT {
            self.write(endpoint, message, true).await
        } else {
            self.datagrams.send(endpoint, message, pacing).await
        }
    }

    async fn receive(&mut self) -> Result<Incoming, LinkError> {
        tokio::select! {
            Some(response) = self.responses.recv() => Ok(Incoming { endpoint: ENDPOINT, bytes: response?.encode() }),
            incoming = self.datagrams.receive() => incoming,
        }
    }
}
