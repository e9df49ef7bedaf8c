//! What users of other tools have reported about text size, wrapping and clocks.

use serde_json::json;

use crate::command::AckStatus;
use crate::render::Rgb;
use crate::render::page::testing::{bounds, lines_of_text, still};
use crate::scenarios::Bench;

#[tokio::test(start_paused = true)]
async fn hello_world_stands_whole_on_a_32x32_idotmatrix() {
    let bench = Bench::new(json!({"type": "idotmatrix", "size": "32x32"})).await;
    let flash_writes = bench.sim.record().flash_writes;
    assert_eq!(bench.send("text", "Hello world").await.status, AckStatus::Confirmed);
    assert_eq!(bench.sim.screen(), still("32x32", json!({"text": "Hello\nworld"})));
    assert_eq!(lines_of_text(&bench.sim.screen()), 2);
    assert_eq!(bench.sim.record().flash_writes, flash_writes);
}

#[tokio::test(start_paused = true)]
async fn a_short_word_fills_a_64x16_ipixel() {
    let bench = Bench::new(json!({"type": "ipixel", "size": "64x16"})).await;
    let ack = bench.send("show", r#"{"text": "BUSY", "color": "ffbf00"}"#).await;
    assert_eq!(ack.status, AckStatus::Confirmed);
    let (columns, rows) = bounds(&bench.sim.screen(), Rgb([0xff, 0xbf, 0]));
    assert!(rows.len() >= 14 && columns.len() > 32, "{columns:?} {rows:?}");
}

#[tokio::test(start_paused = true)]
async fn a_drawn_clock_keeps_time_on_an_idotmatrix_without_writing_flash() {
    let bench = Bench::new(json!({"type": "idotmatrix", "size": "32x32"})).await;
    let flash_writes = bench.sim.record().flash_writes;
    bench.send("show", r#"{"clock": true}"#).await;
    bench.wait(30.0).await;
    for time in ["21:23", "21:24", "21:25"] {
        assert_eq!(bench.sim.screen(), still("32x32", json!({"text": time})), "{time}");
        bench.wire();
        bench.wait(20.0).await;
        assert_eq!(bench.wire(), Vec::<String>::new(), "nothing is sent within a minute");
        bench.wait(40.0).await;
    }
    assert_eq!(bench.sim.record().flash_writes, flash_writes);
}
