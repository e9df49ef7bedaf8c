//! The web front end, spoken to in HTTP over in-memory connections. `tests/web` has the browser.

mod api;
mod guards;
mod library;
mod settings;
mod sources;
mod state;

use serde_json::{Value, json};
use tokio::io::{AsyncReadExt, AsyncWriteExt, DuplexStream};

use super::Bench;
use crate::live::Live;
use crate::web::{Journal, Site};

const LOOPBACK: &str = "127.0.0.1";

struct Web {
    bench: Bench,
    site: Site,
}

struct Answer {
    status: u16,
    head: String,
    body: Vec<u8>,
}

impl Web {
    /// With a simulated matrix called `panel`.
    async fn new(config: Value) -> Self {
        Self::with(config, json!({"type": "matrix-v4"})).await
    }

    async fn with(config: Value, display: Value) -> Self {
        let (bench, journal) = (Bench::unstarted(config, display), Journal::default());
        let site = Site::new(
            &bench.bridge,
            &Live::start(&bench.bridge),
            &journal,
            bench.bridge.config().web.as_ref().unwrap(),
        );
        let bridge = bench.bridge.clone();
        tokio::spawn(async move { journal.follow(&bridge).await });
        bench.wait(10.0).await;
        Self { bench, site }
    }

    /// `peer` is only what the server is told; nothing leaves the process.
    fn connect(&self, peer: &str) -> DuplexStream {
        let (ours, theirs) = tokio::io::duplex(4 << 20);
        tokio::spawn(self.site.converse(theirs, peer.parse().unwrap()));
        ours
    }

    async fn open(&self, peer: &str, request: &str, headers: &[&str], body: &[u8]) -> DuplexStream {
        let mut head = format!("{request} HTTP/1.1\r\nConnection: close\r\n");
        let given = |name| headers.iter().any(|header| header.starts_with(name));
        if !given("Host:") {
            head += "Host: 127.0.0.1:8470\r\n";
        }
        if !given("Content-Length:") && !given("Transfer-Encoding:") {
            head += &format!("Content-Length: {}\r\n", body.len());
        }
        head.extend(headers.iter().flat_map(|header| [header, "\r\n"]));
        let mut stream = self.connect(peer);
        stream.write_all(&[head.as_bytes(), b"\r\n", body].concat()).await.unwrap();
        stream
    }

    async fn ask(&self, peer: &str, request: &str, headers: &[&str], body: impl AsRef<[u8]>) -> Answer {
        let mut bytes = Vec::new();
        self.open(peer, request, headers, body.as_ref()).await.read_to_end(&mut bytes).await.unwrap();
        let end = bytes.windows(4).position(|window| window == b"\r\n\r\n").expect("an answer");
        let head = String::from_utf8(bytes[..end].to_vec()).unwrap();
        Answer { status: head[9..12].parse().unwrap(), head, body: bytes.split_off(end + 4) }
    }

    async fn call(&self, request: &str, body: impl AsRef<[u8]>) -> Answer {
        self.ask(LOOPBACK, request, &[], body).await
    }

    async fn state(&self) -> Value {
        self.call("GET /api/state", "").await.json()
    }
}

impl Answer {
    fn json(&self) -> Value {
        serde_json::from_slice(&self.body)
            .unwrap_or_else(|_| panic!("no JSON: {}\n{}", self.head, self.text()))
    }

    fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).into_owned()
    }

    #[track_caller]
    fn assert_refused(&self, status: u16, words: &str) {
        let answer = self.json();
        assert_eq!(self.status, status, "{answer}");
        assert!(answer["error"]["message"].as_str().unwrap().contains(words), "{answer}");
    }
}
