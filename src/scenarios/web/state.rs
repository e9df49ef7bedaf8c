//! The state, its stream of changes, and the metrics.

use std::time::Duration;

use serde_json::{Value, json};
use tokio::io::{AsyncBufReadExt, BufReader, DuplexStream};

use super::{LOOPBACK, Web};

/// The events of the next minute.
async fn events(stream: &mut BufReader<DuplexStream>) -> Vec<Value> {
    let (mut events, mut lines) = (Vec::new(), stream.lines());
    let reading = async {
        while let Some(line) = lines.next_line().await.unwrap() {
            events
                .extend(line.strip_prefix("data: ").map(|data| serde_json::from_str::<Value>(data).unwrap()));
        }
    };
    tokio::time::timeout(Duration::from_secs(60), reading).await.expect_err("the stream stays open");
    events
}

#[tokio::test(start_paused = true)]
async fn the_stream_starts_with_everything_and_then_tells_only_changes() {
    let web = Web::new(json!({})).await;
    let mut stream = BufReader::new(web.open(LOOPBACK, "GET /api/events", &[], b"").await);
    let mut known = web.state().await;
    assert_eq!(events(&mut stream).await, [known.clone()]);

    let before = known["displays"][0]["preview"].clone();
    web.bench.send("text", "two\nlines").await;
    for (key, value) in events(&mut stream).await.iter().flat_map(|event| event.as_object().unwrap()) {
        assert!(["displays", "activity"].contains(&key.as_str()), "{key}");
        known[key] = value.clone();
    }
    assert_eq!(known, web.state().await);
    assert_ne!(known["displays"][0]["preview"], before);
    assert_eq!(
        web.call("GET /api/displays/panel/preview", "").await.body,
        web.bench.display.preview().unwrap()
    );
}

#[tokio::test(start_paused = true)]
async fn streams_are_limited_and_a_closed_one_frees_its_place() {
    let web = Web::new(json!({})).await;
    let mut streams = Vec::new();
    for _ in 0..64 {
        streams.push(web.open(LOOPBACK, "GET /api/events", &[], b"").await);
    }
    web.bench.wait(1.0).await;
    web.call("GET /api/events", "").await.assert_refused(503, "open pages");
    streams.pop();
    web.bench.wait(30.0).await;
    let stream = web.open(LOOPBACK, "GET /api/events", &[], b"").await;
    assert_eq!(events(&mut BufReader::new(stream)).await.len(), 1);
}

#[tokio::test(start_paused = true)]
async fn the_activity_counts_repeats_and_keeps_the_latest_fifty() {
    let web = Web::new(json!({})).await;
    for _ in 0..3 {
        web.bench.send("show", "{").await;
    }
    let activity = &web.state().await["activity"];
    assert_eq!((&activity[0]["count"], &activity[0]["ack"]["status"]), (&json!(3), &json!("rejected")));
    assert_eq!(activity[1]["link"], json!({"connected": true, "error": null}));

    for id in 0..60 {
        web.bench.send("dismiss", json!({"id": id}).to_string()).await;
    }
    let state = web.state().await;
    let ids: Vec<_> =
        state["activity"].as_array().unwrap().iter().map(|entry| entry["ack"]["id"].clone()).collect();
    assert_eq!(ids, (10..60).rev().collect::<Vec<_>>());
}

#[tokio::test(start_paused = true)]
async fn an_upload_shows_its_progress_while_it_lasts() {
    for family in ["ipixel", "idotmatrix"] {
        let web = Web::with(json!({}), json!({"type": family, "size": "64x64"})).await;
        web.bench.sim.faults(|faults| faults.speed = Some(5000));
        let mut noise = fastrand::Rng::with_seed(1);
        let pixels: Vec<u8> = (0..64 * 64 * 3).map(|_| noise.u8(..)).collect();
        let mut stream = BufReader::new(web.open(LOOPBACK, "GET /api/events", &[], b"").await);
        web.bench.publish("frame", pixels);
        let events = events(&mut stream).await;
        let uploads: Vec<_> = events.iter().filter_map(|event| event["displays"][0].get("upload")).collect();
        assert!(
            uploads.iter().any(|upload| upload["sent"].as_u64() < upload["total"].as_u64()),
            "{uploads:?}"
        );
        assert_eq!(uploads.last(), Some(&&Value::Null));
    }
}

#[tokio::test(start_paused = true)]
async fn metrics_count_acks_and_connections_and_escape_names() {
    let web = Web::with(json!({}), json!({"type": "matrix-v4", "name": "a\"b\\c\nd"})).await;
    web.bench.send("set", r#"{"brightness":40}"#).await;
    web.bench.send("show", "{").await;
    web.bench.send("show", "[").await;
    web.bench.sim.drop_link();
    web.bench.wait(30.0).await;
    let report = web.call("GET /metrics", "").await.text();
    for line in [
        "# TYPE pixelbridge_acks_total counter",
        "pixelbridge_broker_connected 0",
        r#"pixelbridge_display_info{display="panel",name="a\"b\\c\nd",type="matrix-v4",firmware=""} 1"#,
        r#"pixelbridge_display_connected{display="panel"} 1"#,
        r#"pixelbridge_display_brightness_percent{display="panel"} 40"#,
        r#"pixelbridge_display_connects_total{display="panel"} 2"#,
        r#"pixelbridge_acks_total{display="panel",status="sent"} 1"#,
        r#"pixelbridge_acks_total{display="panel",status="rejected"} 2"#,
        r#"pixelbridge_acks_total{display="panel",status="failed"} 0"#,
    ] {
        assert!(report.lines().any(|found| found == line), "{line} is not in\n{report}");
    }
}

#[tokio::test(start_paused = true)]
async fn no_password_can_be_read_back() {
    let folder = tempfile::tempdir().unwrap();
    let web =
        Web::with(json!({"data_dir": folder.path()}), json!({"type": "idotmatrix", "password": "918273"}))
            .await;
    let login = r#"{"url":"mqtt://me:hunter2@broker.example"}"#;
    assert_eq!(web.call("PUT /api/broker", login).await.status, 204);
    assert_eq!(web.state().await["broker"]["username"], "me");
    for route in ["GET /api/state", "GET /metrics"] {
        let text = web.call(route, "").await.text();
        assert!(!text.contains("hunter2") && !text.contains("918273"), "{text}");
    }
}
