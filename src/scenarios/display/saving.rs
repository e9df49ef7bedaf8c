use std::os::unix::fs::MetadataExt;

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
        "clock_style": 2,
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

/// The files of a folder, each with its inode, its time and its length.
fn files_in(folder: &Path) -> Vec<(u64, i64, u64)> {
    let files = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().metadata().unwrap());
    files.map(|file| (file.ino(), file.mtime_nsec(), file.len())).collect()
}

#[tokio::test(start_paused = true)]
async fn a_busy_page_beside_a_photo_writes_little_and_is_at_most_a_minute_behind() {
    let data = tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir()).unwrap();
    let bench = start(data.path(), "idotmatrix").await;
    let mut random = fastrand::Rng::with_seed(1);
    let photo =
        media::quick_png(&Frame::from_fn(Size::new(273, 273), |_, _| Rgb([0; 3].map(|_| random.u8(..)))));
    assert!(photo.len() > 223_000);
    let page = json!({"image": media::ImageSource::Bytes(photo.into())}).to_string();
    bench.delivers("page/photo", page).await;
    bench.send("settings", r#"{"paused":true}"#).await;
    bench.wait(5.0).await;

    let folder = data.path().join("displays");
    let (mut files, mut written) = (files_in(&folder), 0);
    for watts in 0..600 {
        bench.send("page/power", json!({"text": watts, "lifetime": 600}).to_string()).await;
        bench.wait(2.0).await;
        let before = std::mem::replace(&mut files, files_in(&folder));
        // The first ten minutes are left out, since a burst of saves is allowed.
        let new = files.iter().filter(|file| watts >= 300 && !before.contains(file));
        written += new.map(|(.., length)| length.next_multiple_of(4096) + 4096).sum::<u64>();
    }
    assert!((1..20_000_000).contains(&(written * 144)), "{} bytes a day", written * 144);

    // The first bridge is never stopped, as after a power cut.
    let after = start(data.path(), "idotmatrix").await;
    let watts: u32 = after.display.page("power").unwrap().page.plain_text().parse().unwrap();
    assert!(watts >= 599 - 30, "{watts}");
    after.display.settled().await;
    assert_eq!(after.sim.screen(), bench.sim.screen());

    bench.send("set", r#"{"brightness":40}"#).await;
    bench.wait(2.1).await;
    assert_eq!(start(data.path(), "idotmatrix").await.state()["brightness"], 40);
}

#[tokio::test(start_paused = true)]
async fn a_damaged_part_of_the_saved_state_costs_only_itself() {
    let data = tempfile::tempdir().unwrap();
    let folder = data.path().join("displays");
    std::fs::create_dir(&folder).unwrap();
    let damaged = include_str!("fixtures/display-1.json")
        .replace(r##""color": "#0000ff""##, r#""color": "no colour""#)
        .replace(r#""rotation": 180"#, r#""rotation": 45"#);
    std::fs::write(folder.join("panel.json"), damaged).unwrap();
    let bench = start(data.path(), "idotmatrix").await;
    let state = bench.state();
    assert_eq!(
        [&state["pages"], &state["brightness"], &state["rotation"], &state["clock_style"]],
        [&json!(["living room"]), &json!(40), &json!(0), &json!(2)]
    );
    let error = state["load_error"].as_str().unwrap();
    assert!(error.contains("the page \"bins\"") && error.contains("the setting \"rotation\""), "{error}");
    let copy = error.split(' ').find(|word| word.ends_with(".json")).unwrap();
    assert!(std::fs::read_to_string(data.path().join(copy)).unwrap().contains("Paper"));
}

#[tokio::test(start_paused = true)]
async fn a_file_that_cannot_be_read_at_all_is_named_in_the_state() {
    let data = tempfile::tempdir().unwrap();
    std::fs::create_dir(data.path().join("displays")).unwrap();
    std::fs::write(data.path().join("displays/panel.json"), "{\"version\":1,\"choi").unwrap();
    let bench = start(data.path(), "matrix-v4").await;
    bench.delivers("text", "Hi").await;
    assert!(bench.state()["load_error"].as_str().unwrap().contains("panel.json.damaged-1"));
}

/// The files were written by that release's own binary.
#[tokio::test(start_paused = true)]
async fn what_release_0_1_0_saved_opens_whole_and_survives_being_saved_again() {
    let data = tempfile::tempdir().unwrap();
    let folder = data.path().join("displays");
    std::fs::create_dir(&folder).unwrap();
    std::fs::write(folder.join("panel.json"), include_bytes!("fixtures/0.1.0/panel.json")).unwrap();
    let picture = include_bytes!("fixtures/0.1.0/panel.27fdf477.picture");
    std::fs::write(folder.join("panel.27fdf477.picture"), picture).unwrap();
    let display = json!({
        "type": "matrix-v4",
        "quiet_hours": {"from": "01:00", "to": "02:00"},
        "pages": {"edited": {"background": "red"}, "kept": {"text": "Kept"}},
    });
    let mut bench = Bench::stored(data.path(), display).await;
    let expected = json!({
        "brightness": 40, "rotation": 180, "paused": true, "page_duration": 7.0, "quiet_hours": false,
        "pages": ["photo", "edited", "kept", "Küche"], "indicators": [false, true, false],
        "showing": "content", "load_error": null,
    });
    for _ in 0..2 {
        let state = bench.state();
        for (key, value) in expected.as_object().unwrap() {
            assert_eq!(&state[key], value, "{key}");
        }
        assert_eq!((bench.corner(), &state["strip"]["brightness"]), (BLUE, &json!(50)));
        let page = json!(bench.display.page("Küche").unwrap());
        assert_eq!([&page["text"][0]["text"], &page["repeat"]], [&json!("21.5°"), &json!(2)]);
        bench.restart().await;
    }
    for (name, color) in [("photo", Rgb::WHITE), ("edited", GREEN)] {
        bench.delivers("goto", name).await;
        assert_eq!(bench.corner(), color);
    }
}
