//! Charts of what a value has been.

use serde_json::{Value, json};

use super::{START, StandIn, Wall};

/// A value, and how many points in a row have it.
type Run = (Option<f64>, usize);

fn runs(wall: &Wall) -> Vec<Run> {
    let values: Vec<_> =
        wall.page()["chart"]["values"].as_array().unwrap().iter().map(Value::as_f64).collect();
    let runs = values.chunk_by(|a, b| a == b).map(|run| (run[0], run.len()));
    // A point in which the value changed is the average of both.
    runs.filter(|(_, length)| *length > 1).collect()
}

#[track_caller]
fn assert_runs(wall: &Wall, expected: &[Run]) {
    let runs = runs(wall);
    let is_close = |(run, expected): (&Run, &Run)| run.0 == expected.0 && run.1.abs_diff(expected.1) <= 2;
    assert!(runs.len() == expected.len() && runs.iter().zip(expected).all(is_close), "{runs:?}");
}

#[tokio::test(start_paused = true)]
async fn a_topic_keeps_its_own_samples_over_a_restart() {
    // Each point is a minute.
    let mut wall = Wall::with_page(json!({ "topic": "out", "field": "t", "history": "2h" })).await;
    for (payload, minutes) in [("10", 30), ("null", 10), ("20.5", 20)] {
        wall.hear("out", &format!(r#"{{"t":{payload}}}"#), false).await;
        wall.wait(minutes * 60).await;
    }
    assert_runs(&wall, &[(None, 60), (Some(10.0), 30), (None, 10), (Some(20.5), 20)]);

    wall.restart(15 * 60).await;
    wall.hear("out", r#"{"t":30}"#, true).await;
    wall.wait(5 * 60).await;
    let known = [(None, 40), (Some(10.0), 30), (None, 10), (Some(20.5), 20), (None, 15), (Some(30.0), 5)];
    assert_runs(&wall, &known);
    wall.wait(3 * 3600).await;
    assert_runs(&wall, &[(Some(30.0), 120)]);
}

#[tokio::test(start_paused = true)]
async fn a_busy_topic_is_written_seldom_and_small() {
    let wall = Wall::with_page(json!({ "topic": "out", "history": "24h", "lifetime": 600 })).await;
    let mut versions = std::collections::BTreeSet::new();
    for step in 0..240 {
        wall.hear("out", &step.to_string(), false).await;
        wall.wait(28).await;
        let files = ["live/history.json", "live/topics.json"];
        versions.extend(files.iter().filter_map(|file| std::fs::read(wall.folder.path().join(file)).ok()));
    }
    // In two hours, each file is written every half hour, and one of them at the start as well.
    assert!((6..=9).contains(&versions.len()), "{}", versions.len());
    assert!(versions.iter().all(|file| file.len() < 1000));
}

#[tokio::test(start_paused = true)]
async fn the_first_format_opens() {
    let mut wall = Wall::with_page(json!({ "topic": "out", "history": "2h", "lifetime": 600 })).await;
    let folder = wall.folder.path().join("live");
    std::fs::create_dir_all(&folder).unwrap();
    wall.live.stop().await;
    std::fs::write(folder.join("history.json"), include_str!("fixtures/history-1.json")).unwrap();
    std::fs::write(folder.join("topics.json"), include_str!("fixtures/topics-1.json")).unwrap();
    wall.restart(0).await;
    wall.hear("out", "7", true).await;
    assert_runs(&wall, &[(None, 111), (Some(5.0), 4), (Some(7.0), 5)]);
    // The value arrived five minutes before this run began.
    wall.wait(300).await;
    assert!(!wall.is_listed());
}

#[tokio::test(start_paused = true)]
async fn an_entitys_past_comes_from_the_recorder() {
    let home = StandIn::start();
    let row = |state: &str, minutes: i64| json!({ "s": state, "lu": START - minutes * 60 });
    let rows = [row("10", 500), row("unavailable", 60), row("20", 40)];
    home.answer("history/history_during_period", json!({ "sensor.out": rows }));
    home.set("sensor.out", "20", json!({}));
    let wall = Wall::start(home, json!({ "live": { "entity": "sensor.out", "history": "2h" } })).await;
    assert_runs(&wall, &[(Some(10.0), 60), (None, 20), (Some(20.0), 40)]);
    wall.set("sensor.out", "30", json!({})).await;
    wall.wait(30 * 60).await;
    assert_runs(&wall, &[(Some(10.0), 30), (None, 20), (Some(20.0), 40), (Some(30.0), 30)]);
}

#[tokio::test(start_paused = true)]
async fn a_long_past_comes_from_the_statistics() {
    let home = StandIn::start();
    let row = |mean: f64, hours: i64| json!({ "start": (START - hours * 3600) * 1000, "mean": mean });
    home.answer("recorder/statistics_during_period", json!({ "sensor.out": [row(1.5, 24), row(3.0, 6)] }));
    home.set("sensor.out", "3", json!({}));
    let wall = Wall::start(home, json!({ "live": { "entity": "sensor.out", "history": "24h" } })).await;
    assert_runs(&wall, &[(Some(1.5), 90), (Some(3.0), 30)]);
    assert!(
        wall.home.state().commands.iter().all(|command| command["type"] != "history/history_during_period")
    );
}
