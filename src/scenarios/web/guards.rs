//! Who gets in, and how much they may send.

use std::time::Duration;

use base64::{Engine, engine::general_purpose::STANDARD};
use serde_json::json;
use tokio::io::{AsyncReadExt, AsyncWriteExt};

use super::{LOOPBACK, Web};

const SET_TEXT: &str = "POST /api/displays/panel/set/text";
const ROUTES: [&str; 17] = [
    "GET /",
    "GET /assets/app.js",
    "GET /metrics",
    "GET /api/state",
    "GET /api/events",
    "GET /api/displays/panel/preview",
    "PUT /api/broker",
    "GET /api/entities",
    "GET /api/topics",
    "GET /api/backup?secrets=true",
    "POST /api/restore",
    "PATCH /api/settings",
    "PUT /api/media?name=a.png",
    "DELETE /api/media?name=a.png",
    "GET /api/report",
    "GET /no/such/route",
    SET_TEXT,
];
const PHONE: &str = "192.0.2.20";
const PASSWORD: &str = "grün: 7";

fn login(password: &str) -> String {
    format!("Authorization: Basic {}", STANDARD.encode(format!("anyone:{password}")))
}

async fn on_the_network() -> Web {
    Web::new(json!({"web": {"listen": "0.0.0.0:8470", "password": PASSWORD}})).await
}

#[tokio::test(start_paused = true)]
async fn only_our_own_host_names_are_served() {
    let web = Web::new(json!({"web": {"hosts": ["Pixel.example", "https://proxy.example:8443/"]}})).await;
    for host in ["localhost", "LOCALHOST:9000", "[::1]:8470", "pixel.example", "proxy.example:8443"] {
        assert_eq!(web.ask(LOOPBACK, "GET /", &[&format!("Host: {host}")], "").await.status, 200, "{host}");
    }
    for host in ["other.example", "localhost.other.example", "127.0.0.1.other.example:8470", "192.0.2.1", ""]
    {
        for route in ROUTES {
            web.ask(LOOPBACK, route, &[&format!("Host: {host}")], "Hi")
                .await
                .assert_refused(403, "web.hosts");
        }
    }
    assert_eq!(web.bench.state()["showing"], "nothing");
}

#[tokio::test(start_paused = true)]
async fn other_sites_can_link_to_the_page_and_do_nothing_else() {
    let web = Web::new(json!({"web": {"hosts": ["proxy.example"]}})).await;
    for header in [
        "Origin: https://other.example",
        "Origin: http://127.0.0.1:8471",
        "Origin: null",
        "Origin: http://ö.example",
        "Sec-Fetch-Site: cross-site",
        "Sec-Fetch-Site: same-site",
    ] {
        for route in &ROUTES[1..] {
            let headers = [header, "X-Forwarded-Host: other.example"];
            web.ask(LOOPBACK, route, &headers, "Hi").await.assert_refused(403, "other sites");
        }
    }
    assert_eq!(web.bench.state()["showing"], "nothing");

    assert_eq!(web.ask(LOOPBACK, "GET /", &["Sec-Fetch-Site: cross-site"], "").await.status, 200);
    for origin in ["Origin: http://127.0.0.1:8470", "Origin: https://proxy.example"] {
        assert_eq!(web.ask(LOOPBACK, SET_TEXT, &[origin], "Hi").await.status, 200, "{origin}");
    }
}

#[tokio::test(start_paused = true)]
async fn off_loopback_every_route_but_health_needs_the_password() {
    let web = on_the_network().await;
    for (peer, route) in [PHONE, LOOPBACK].into_iter().flat_map(|peer| ROUTES.map(|route| (peer, route))) {
        let answer = web.ask(peer, route, &[], "Hi").await;
        answer.assert_refused(401, "web.password");
        assert!(answer.head.contains("www-authenticate: Basic"));
    }
    assert_eq!(web.bench.state()["showing"], "nothing");
    assert_eq!(web.ask(PHONE, "GET /healthz", &[], "").await.text(), "ok\n");

    let login = login(PASSWORD);
    assert_eq!(web.ask(PHONE, SET_TEXT, &[&login, "Host: 192.0.2.1:8470"], "Hi").await.status, 200);
    web.ask(PHONE, SET_TEXT, &[&login, "Host: other.example"], "Hi").await.assert_refused(403, "web.hosts");
    web.ask(PHONE, SET_TEXT, &[&login, "Origin: http://other.example"], "Hi")
        .await
        .assert_refused(403, "other sites");
}

#[tokio::test(start_paused = true)]
async fn after_five_wrong_passwords_an_address_gets_one_try_a_minute() {
    let web = on_the_network().await;
    let status = async |peer, password| web.ask(peer, "GET /", &[&login(password)], "").await.status;
    for wrong in ["", "grün", "grün: 77", "GRÜN: 7", "x"] {
        assert_eq!(status(PHONE, wrong).await, 401);
    }
    let answer = web.ask(PHONE, "GET /", &[&login(PASSWORD)], "").await;
    answer.assert_refused(429, "too many");
    assert!(answer.head.contains("retry-after: 60"), "{}", answer.head);
    assert_eq!(status("::ffff:192.0.2.20", PASSWORD).await, 429);
    assert_eq!(status("192.0.2.21", PASSWORD).await, 200);

    web.bench.wait(61.0).await;
    assert_eq!([status(PHONE, "x").await, status(PHONE, "y").await], [401, 429]);
    web.bench.wait(61.0).await;
    assert_eq!(status(PHONE, PASSWORD).await, 200);
}

#[tokio::test(start_paused = true)]
async fn under_ingress_only_the_supervisor_gets_in() {
    let web = Web::new(json!({"web": {"listen": "0.0.0.0:8099", "ingress": true}})).await;
    for peer in [LOOPBACK, PHONE, "172.30.32.3"] {
        for route in ROUTES.into_iter().chain(["GET /healthz"]) {
            web.ask(peer, route, &["X-Forwarded-For: 172.30.32.2"], "Hi")
                .await
                .assert_refused(403, "sidebar");
        }
    }
    for (peer, origin, status) in [
        ("172.30.32.2", "Origin: https://home.example", 200),
        ("::ffff:172.30.32.2", "Origin: https://home.example", 200),
        ("172.30.32.2", "Origin: https://other.example", 403),
    ] {
        let headers = ["Host: add-on:8099", "X-Forwarded-Host: home.example", origin];
        assert_eq!(web.ask(peer, SET_TEXT, &headers, "Hi").await.status, status, "{peer} {origin}");
    }
}

#[tokio::test(start_paused = true)]
async fn every_answer_forbids_foreign_scripts_and_frames() {
    let web = Web::new(json!({})).await;
    for route in ["GET /", "GET /assets/logo.svg", "GET /api/state", "GET /missing", "DELETE /"] {
        let head = web.call(route, "").await.head;
        for wanted in ["default-src 'none'; script-src 'self';", "frame-ancestors 'self'", "nosniff"] {
            assert!(head.contains(wanted), "{route}: {head}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn bodies_are_limited_whether_or_not_they_tell_their_length() {
    let web = Web::new(json!({"media": {"max_bytes": 1024}})).await;
    let (image, large) = ("POST /api/displays/panel/set/image", "x".repeat(0x20000));
    web.ask(LOOPBACK, image, &["Content-Length: 99999999999"], "")
        .await
        .assert_refused(413, "media.max_bytes");
    let chunked = format!("20000\r\n{large}\r\n0\r\n\r\n");
    web.ask(LOOPBACK, image, &["Transfer-Encoding: chunked"], chunked)
        .await
        .assert_refused(413, "media.max_bytes");
    web.call("POST /api/displays", large).await.assert_refused(413, "65536 bytes");
}

#[tokio::test(start_paused = true)]
async fn a_request_that_stalls_is_ended() {
    let web = Web::new(json!({})).await;
    web.ask(LOOPBACK, SET_TEXT, &["Content-Length: 5"], "Hi").await.assert_refused(408, "too long");
    assert_eq!(web.bench.state()["showing"], "nothing");

    let mut stream = web.connect(LOOPBACK);
    stream.write_all(b"GET / HTT").await.unwrap();
    let closed = tokio::time::timeout(Duration::from_secs(60), stream.read_to_end(&mut Vec::new())).await;
    assert!(closed.is_ok());
}
