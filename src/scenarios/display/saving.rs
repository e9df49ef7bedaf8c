use std::os::unix::fs::MetadataExt;
use std::path::Path;

use super::*;

async fn start(data: &Path, family: &str) -> Bench {
    let bench = Bench::unstarted(json!({ "data_dir": data }), json!({ "type": family }));
    bench.wait(1.0).await;
    bench
}

#[tokio::test(start_paused = true)]
async fn everything_is_on_disk_within_five_seconds() {
    let data = tempfile::tempdir().unwrap();
    let before = start(data.path(), "idotmatrix").await;
    before.send("page/a", plain("blue", json!({}))).await;
    before.send("page/brief", plain("blue", json!({"lifetime": 3}))).await;
    before.send("set", r#"{"brightness":40}"#).await;
    before.delivers("image", blinking_gif(before.size(), [RED, GREEN])).await;
    before.wait(5.0).await;

    // The first bridge is never stopped, as after a crash.
    let after = start(data.path(), "idotmatrix").await;
    after.display.settled().await;
    let state = after.state();
    assert_eq!(
        [&state["brightness"], &state["pages"], &state["flash_writes_today"]],
        [&json!(40), &json!(["a"]), &json!(2)]
    );
    assert!([RED, GREEN].contains(&after.corner()));
    after.delivers("clear", "").await;
    assert_eq!(after.corner(), BLUE);
}

#[tokio::test(start_paused = true)]
async fn frames_repeats_and_the_rotation_write_nothing() {
    let data = tempfile::tempdir().unwrap();
    let bench = start(data.path(), "matrix-v4").await;
    let commands = async || {
        bench.send("page/a", plain("red", json!({}))).await;
        bench.send("page/b", plain("blue", json!({}))).await;
        bench.send("set", r#"{"brightness":40}"#).await;
        bench.wait(30.0).await;
        let file = std::fs::metadata(data.path().join("displays/panel.json")).unwrap();
        (file.ino(), file.mtime_nsec())
    };
    let first = commands().await;
    for level in 0..20 {
        bench.publish("frame", Frame::filled(bench.size(), Rgb([level; 3])).bytes());
        bench.wait(1.0).await;
    }
    assert_eq!(commands().await, first);
}

#[tokio::test(start_paused = true)]
async fn a_strip_is_lit_again_after_a_restart() {
    let data = tempfile::tempdir().unwrap();
    let before = start(data.path(), "matrix-v4").await;
    before.delivers("strip", r#"{"pixels":["red","blue"],"brightness":100}"#).await;
    before.bridge.stop().await;
    let after = start(data.path(), "matrix-v4").await;
    assert_eq!(after.state()["strip"], before.state()["strip"]);
    assert!(
        after.wire().iter().any(|packet| packet.starts_with("55aa0405") && packet.contains("ff00000000ff"))
    );
}

#[tokio::test(start_paused = true)]
async fn a_disk_that_takes_nothing_is_reported_and_tried_again() {
    let data = tempfile::tempdir().unwrap();
    let obstacle = data.path().join("displays");
    std::fs::write(&obstacle, "").unwrap();
    let bench = start(data.path(), "matrix-v4").await;
    bench.delivers("text", "one").await;
    bench.wait(5.0).await;
    assert!(bench.state()["save_error"].as_str().unwrap().contains("cannot save"));
    bench.delivers("text", "two").await;
    bench.wait(5.0).await;
    std::fs::remove_file(obstacle).unwrap();
    bench.wait(61.0).await;
    assert_eq!(bench.state()["save_error"], Value::Null);
    assert_eq!(start(data.path(), "matrix-v4").await.state()["text"], "two");
}

#[tokio::test(start_paused = true)]
async fn format_version_1_opens_whole() {
    let data = tempfile::tempdir().unwrap();
    std::fs::create_dir(data.path().join("displays")).unwrap();
    std::fs::write(data.path().join("displays/panel.json"), include_str!("fixtures/display-1.json")).unwrap();
    std::fs::write(data.path().join("adopted.json"), include_str!("fixtures/adopted-1.json")).unwrap();
    let bench = start(data.path(), "idotmatrix").await;
    let state = bench.state();
    let expected = json!({
        "state": "ON", "brightness": 40, "rotation": 180, "paused": true, "page_duration": 7.0,
        "pages": ["bins", "living room"], "indicators": [false, true, false], "flash_writes_today": 12,
        "color": {"r": 255, "g": 0, "b": 0}, "clock_style": 2,
    });
    for (key, value) in expected.as_object().unwrap() {
        assert_eq!(&state[key], value, "{key}");
    }
    let page = json!(bench.display.page("living room").unwrap());
    assert_eq!(
        [&page["icon"], &page["progress"], &page["duration"]],
        [&json!("mdi:thermometer"), &json!(60.0), &json!(4.0)]
    );
    assert_eq!(bench.bridge.display("hall").unwrap().status().info.name, "Hall");
}

#[tokio::test(start_paused = true)]
async fn restarts_do_not_get_round_the_uploads_a_minute() {
    let data = tempfile::tempdir().unwrap();
    let mut bench = start(data.path(), "idotmatrix").await;
    for level in 0..8 {
        bench.delivers("image", blinking_gif(bench.size(), [RED, Rgb([level; 3])])).await;
        bench.delivers("clear", "").await;
        bench.bridge.restart_displays().await;
        bench.display = bench.bridge.display("panel").unwrap();
        bench.wait(3.0).await;
    }
    assert_eq!(bench.sim.record().flash_writes, 4);
}
