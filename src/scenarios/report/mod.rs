//! Reports: what they leave out, and replaying them against the drivers.
//!
//! To make a user's display a regression test, put their report into `fixtures/`.

use std::path::Path;
use std::sync::{Arc, Mutex};

use serde_json::{Value, json};

use super::Bench;
use super::reference::hex;
use crate::catalogue::FAMILIES;
use crate::config::DisplayConfig;
use crate::driver::{Delivery, DriverError, Session};
use crate::probe::picture;
use crate::render::media::quick_png;
use crate::render::{Canvas, Picture};
use crate::report;
use crate::sim::{badge::Badge, idotmatrix::Panel};
use crate::wire::History;
use crate::wire::replay::Replay;

/// Connects a new driver to the device of each connection that got a picture, and shows a still on it.
async fn replay(display: &Value) -> Vec<Result<Delivery, DriverError>> {
    let mut settings = display["settings"].clone();
    settings.as_object_mut().unwrap().retain(|_, value| value != "<hidden>");
    let config = DisplayConfig::from_value("panel", &settings).unwrap();
    let history: History = serde_json::from_value(display["wire"].clone()).unwrap();
    let painter = Bench::unstarted(json!({}), json!({"type": "matrix-v4"})).bridge.painter();
    let mut outcomes = Vec::new();
    for connection in &history.connections {
        let mut driver = (config.family.build)(&config.setup).unwrap().driver;
        let link = Box::new(Replay::new(connection, config.family.wire));
        let mut session = Session::new(link, painter.clone(), Box::new(|_, _| ()));
        let show = async {
            driver.handshake(&mut session).await?;
            let profile = driver.profile().clone();
            assert_eq!(json!(profile.firmware), display["info"]["firmware"]);
            let frame = picture::draw(Canvas { size: profile.size.unwrap(), panel: profile.panel }, 1);
            match profile.frame_gap {
                Some(_) => driver.show(&mut session, &frame, true).await,
                None => driver.store(&mut session, &Picture::still(frame)).await,
            }
        };
        outcomes.push(show.await);
    }
    outcomes
}

/// Shows the probe's first picture, and returns how that went and the display's part of a report.
async fn record(bench: &Bench) -> (Value, Value) {
    bench.wait(20.0).await;
    let still = quick_png(&picture::draw(bench.display.canvas().unwrap(), 1));
    let notification =
        json!({"image": {"base64": base64::Engine::encode(&base64::prelude::BASE64_STANDARD, still)}});
    let ack = bench.send("notify", notification.to_string()).await;
    (json!(ack.status), report::of_bridge(&bench.bridge).await["displays"][0].take())
}

fn status(outcome: &Result<Delivery, DriverError>) -> &'static str {
    match outcome {
        Ok(Delivery::Confirmed) => "confirmed",
        Ok(_) => "sent",
        Err(_) => "failed",
    }
}

#[tokio::test(start_paused = true)]
async fn a_replay_goes_as_the_recording_did_on_every_family() {
    for family in FAMILIES {
        let (acked, display) = record(&Bench::unstarted(json!({}), json!({"type": family.name}))).await;
        assert_eq!(status(&replay(&display).await[0]), acked, "{family:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_replay_has_the_oddities_of_the_recorded_device() {
    let silent = Bench::unstarted(json!({}), json!({"type": "badge"}));
    silent.sim.device(|badge: &mut Badge| badge.quirks.silent = true);
    let locked = Bench::unstarted(json!({}), json!({"type": "badge", "firmware": "stock"}));
    locked.sim.device(|badge: &mut Badge| badge.quirks.refuses_uploads = true);
    let mute = Bench::unstarted(json!({}), json!({"type": "idotmatrix"}));
    mute.sim.device(|panel: &mut Panel| panel.model.silent = true);
    let fussy = Bench::unstarted(json!({}), json!({"type": "idotmatrix"}));
    fussy.sim.device(|panel: &mut Panel| panel.model.refused_writes.with_response = true);
    for (bench, expected) in [(silent, "sent"), (locked, "failed"), (mute, "sent"), (fussy, "confirmed")] {
        let (acked, display) = record(&bench).await;
        assert_eq!((acked, status(&replay(&display).await[0])), (json!(expected), expected));
    }
}

#[tokio::test(start_paused = true)]
async fn every_reported_display_gets_a_picture() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("src/scenarios/report/fixtures");
    let mut replayed = 0;
    for file in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let report: Value = serde_json::from_slice(&std::fs::read(&file).unwrap()).unwrap();
        for display in report["displays"].as_array().unwrap() {
            let outcomes = replay(display).await;
            assert!(
                outcomes.iter().any(Result::is_ok),
                "{}, {}: {outcomes:?}",
                file.display(),
                display["id"]
            );
            replayed += 1;
        }
    }
    assert!(replayed > 0);
}

/// Collects the log of this thread, which is the one that all tasks of a test run on.
#[derive(Clone, Default)]
struct Log(Arc<Mutex<Vec<u8>>>);

impl std::io::Write for Log {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

#[tokio::test(start_paused = true)]
async fn a_password_is_in_neither_the_log_nor_the_report() {
    let log = Log::default();
    let writer = log.clone();
    let subscriber =
        tracing_subscriber::fmt().with_max_level(tracing::Level::DEBUG).with_writer(move || writer.clone());
    // With only one subscriber in the process, `tracing` lets the first thread to reach a log statement
    // decide whether it is on. Another test's thread could then switch it off for this one.
    let _second = tracing::Dispatch::new(tracing::subscriber::NoSubscriber::new());
    let _logging = tracing::subscriber::set_default(subscriber.finish());
    for (display, digits, on_the_wire) in [
        (json!({"type": "idotmatrix", "password": "917364"}), "917364", "5b4940"),
        (json!({"type": "ipixel", "password": "917364"}), "917364", "5b4940"),
        (json!({"type": "badge", "pin": "9173"}), "\"9173\"", "39313733"),
    ] {
        let bench = Bench::unstarted(json!({"web": {"password": "hunter2"}}), display);
        bench.wait(20.0).await;
        bench.send("marquee", r#"{"text":"Hi"}"#).await;
        bench.send("password", r#"{"action":"verify","password":"917364"}"#).await;
        assert!(bench.wire().concat().contains(on_the_wire));
        let logged = String::from_utf8(std::mem::take(&mut *log.0.lock().unwrap())).unwrap();
        assert!(logged.contains("******"), "{logged}");
        for text in [logged, report::of_bridge(&bench.bridge).await.to_string()] {
            assert!([digits, on_the_wire, "hunter2"].iter().all(|secret| !text.contains(secret)), "{text}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_report_holds_no_content_and_stays_small() {
    for family in FAMILIES {
        let bench = Bench::new(json!({"type": family.name, "name": "Dentist"})).await;
        let labels = r#"{"items":[{"text":"Dentist"}]}"#;
        for (command, payload) in
            [("page/dentist", "Dentist"), ("labels", labels), ("marquee", r#"{"text":"Dentist"}"#)]
        {
            bench.send(command, payload).await;
        }
        bench.send("set", r##"{"color":"#c1d2e3"}"##).await;
        bench.send("text", "Dentist").await;
        let report = report::of_bridge(&bench.bridge).await.to_string().to_lowercase();
        assert!(
            ["dentist", "hall lamp", "c1d2e3", &hex(b"Dentist"), &hex(b"Hall lamp")]
                .iter()
                .all(|word| !report.contains(word)),
            "{report}"
        );
        for message in bench.sim.record_messages().iter().filter(|message| message.len() > 64) {
            let mut pieces = message[32..].chunks_exact(8).filter(|piece| !piece.contains(&0)).take(50);
            assert!(pieces.all(|piece| !report.contains(&hex(piece))), "{family:?}");
        }
    }
    let bench = Bench::new(json!({"type": "wled"})).await;
    for _ in 0..20 {
        bench.send("text", "Hi").await;
        bench.wait(120.0).await;
        bench.sim.drop_link();
    }
    let wire = &report::of_bridge(&bench.bridge).await["displays"][0]["wire"];
    assert_eq!(wire["connections"].as_array().unwrap().len(), 8);
    assert!(wire["connections"][0]["left_out"].as_u64().unwrap() > 0 && wire.to_string().len() < 200_000);
}
