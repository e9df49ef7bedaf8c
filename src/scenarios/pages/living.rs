//! Pages on a running display: what ticks, what it remembers, and what it takes from the settings.

use serde_json::json;

use crate::command::AckStatus;
use crate::render::Rgb;
use crate::render::page::testing::{bounds, still};
use crate::scenarios::Bench;

#[tokio::test(start_paused = true)]
async fn a_countdown_ticks_without_writing_flash_and_carries_on_after_a_restart() {
    let data = tempfile::tempdir().unwrap();
    let bench =
        Bench::unstarted(json!({"data_dir": data.path()}), json!({"type": "idotmatrix", "size": "32x32"}));
    bench.wait(10.0).await;
    let flash_writes = bench.sim.record().flash_writes;
    let shows =
        |seconds: u16| bench.sim.screen() == still("32x32", json!({"label": "Tea", "until": seconds}));
    let start = tokio::time::Instant::now();
    bench.publish("page/tea", r#"{"label": "Tea", "until": 120}"#);
    bench.wait(10.7).await;
    assert!(shows(110));
    bench.bridge.restart_displays().await;
    bench.wait(30.7 - start.elapsed().as_secs_f64()).await;
    assert!(shows(90));
    bench.wait(100.0).await;
    bench.wire();
    bench.wait(20.0).await;
    assert!(shows(0) && bench.wire().is_empty());
    assert_eq!(bench.sim.record().flash_writes, flash_writes);
}

#[tokio::test(start_paused = true)]
async fn a_countdown_in_the_configuration_runs_too() {
    let bench = Bench::unstarted(json!({}), json!({"type": "matrix-v4", "pages": {"tea": {"until": 120}}}));
    bench.wait(30.5).await;
    assert_eq!(bench.sim.screen(), still("128x32", json!({"until": 90})));
}

#[tokio::test(start_paused = true)]
async fn the_configured_language_is_that_of_pages_that_name_none() {
    let bench = Bench::unstarted(json!({"language": "de"}), json!({"type": "matrix-v4"}));
    bench.send("show", r#"{"value": 21.5}"#).await;
    assert_eq!(bench.sim.screen(), still("128x32", json!({"value": 21.5, "language": "de"})));
    assert_ne!(bench.sim.screen(), still("128x32", json!({"value": 21.5})));
}

#[tokio::test(start_paused = true)]
async fn a_number_that_wavers_round_a_thousand_changes_its_type_once() {
    let bench = Bench::new(json!({"type": "ipixel", "size": "32x32"})).await;
    let mut heights = Vec::new();
    for number in ["99", "1000", "99", "1001"] {
        bench.send("text", number).await;
        heights.push(bounds(&bench.sim.screen(), Rgb::WHITE).1.len());
    }
    assert_eq!(heights, [20, 10, 10, 10]);
}

#[tokio::test(start_paused = true)]
async fn an_unavailable_progress_costs_only_the_bar() {
    let bench = Bench::new(json!({"type": "ipixel", "size": "64x16"})).await;
    let ack = bench.send("show", r#"{"text": "Washer", "progress": "unavailable"}"#).await;
    assert_eq!(ack.status, AckStatus::Confirmed);
    assert_eq!(ack.warnings, ["progress: expected a number, but found \"unavailable\"; it is left out"]);
    assert_eq!(bench.sim.screen(), still("64x16", json!({"text": "Washer"})));
}

#[tokio::test(start_paused = true)]
async fn a_displays_own_transition_is_for_pages_that_name_none() {
    let bench = Bench::new(json!({"type": "matrix-v4", "transition": "wipe"})).await;
    bench.send("show", r#"{"background": "red"}"#).await;
    bench.wait(1.0).await;
    bench.publish("show", r#"{"background": "blue"}"#);
    bench.wait(0.25).await;
    assert_eq!(
        (bench.sim.screen().get(0, 0), bench.sim.screen().get(127, 0)),
        (Rgb([0, 0, 255]), Rgb([255, 0, 0]))
    );
}
