//! Pages of the configuration, of MQTT and of the web page side by side, fixed and live.

use super::*;
use crate::command::{AckContext, Owner, TimedPage};

fn configured(color: &str) -> Value {
    json!({"type": "matrix-v4", "pages": {"a": {"background": color}}})
}

/// Its one configured page takes a value from a topic.
fn with_live_page() -> Value {
    json!({"type": "matrix-v4", "pages": {"a": "A", "b": "B", "live": {"topic": "home/power"}}})
}

impl Bench {
    async fn fill(&self, name: &str, page: Value, owner: Owner) {
        self.display.fill_page(name, (!page.is_null()).then(|| TimedPage::read(&page).unwrap()), owner);
        self.wait(0.1).await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_change_to_a_configured_page_holds_until_the_file_changes() {
    for (payload, color) in [(plain("lime", json!({})), GREEN), (String::new(), Rgb::BLACK)] {
        for changes_while_running in [true, false] {
            let data = tempfile::tempdir().unwrap();
            let mut bench = Bench::stored(data.path(), configured("red")).await;
            assert_eq!(bench.state()["page_owners"], json!({"a": "config"}));
            let ack = bench.send("page/A", &payload).await;
            assert!(ack.warnings[0].contains("until the page changes there"), "{ack:?}");
            bench.restart().await;
            bench
                .reload(json!({"type": "matrix-v4", "name": "Hall", "pages": {"a": {"background": "red"}}}))
                .await;
            assert_eq!(bench.corner(), color);

            if changes_while_running {
                bench.reload(configured("blue")).await;
            } else {
                bench.bridge.stop().await;
                bench = Bench::stored(data.path(), configured("blue")).await;
            }
            assert_eq!((bench.corner(), &bench.state()["page_owners"]), (BLUE, &json!({"a": "config"})));
        }
    }
}

#[tokio::test(start_paused = true)]
async fn restore_brings_the_files_version_back() {
    let bench = Bench::new(configured("red")).await;
    bench.delivers("page/a", plain("lime", json!({}))).await;
    assert_eq!(bench.state()["page_owners"], json!({"a": "mqtt"}));
    bench.rejects("settings", r#"{"restore":["b"]}"#, Code::NotFound).await;
    bench.delivers("settings", r#"{"restore":["a"]}"#).await;
    assert_eq!((bench.corner(), &bench.state()["page_owners"]), (RED, &json!({"a": "config"})));
}

#[tokio::test(start_paused = true)]
async fn a_page_that_leaves_the_file_leaves_the_playlist() {
    let mut bench = Bench::new(configured("red")).await;
    bench.send("page/mine", plain("blue", json!({}))).await;
    bench.reload(json!({"type": "matrix-v4"})).await;
    assert_eq!((bench.corner(), &bench.state()["pages"]), (BLUE, &json!(["mine"])));
}

#[tokio::test(start_paused = true)]
async fn position_places_live_and_mqtt_pages_among_configured_ones() {
    let data = tempfile::tempdir().unwrap();
    let mut bench = Bench::stored(data.path(), with_live_page()).await;
    bench.send("page/first", r#"{"text":"1","position":0}"#).await;
    bench.send("page/last", r#"{"text":"2"}"#).await;
    bench.fill("live", json!({"text": "3", "position": 2}), Owner::Config).await;
    assert_eq!(bench.state()["pages"], json!(["first", "a", "live", "b", "last"]));
    bench.send("page/first", r#"{"text":"new"}"#).await;
    bench.restart().await;
    assert_eq!(bench.state()["pages"], json!(["first", "a", "b", "last"]));
}

#[tokio::test(start_paused = true)]
async fn a_paused_playlist_returns_to_a_page_that_comes_back() {
    let data = tempfile::tempdir().unwrap();
    let mut bench = Bench::stored(data.path(), with_live_page()).await;
    let red = json!({"background": "red"});
    bench.fill("live", red.clone(), Owner::Config).await;
    bench.send("goto", "live").await;
    bench.send("settings", r#"{"paused":true}"#).await;
    bench.fill("live", Value::Null, Owner::Config).await;
    assert_eq!(bench.state()["page"], "a");
    bench.fill("live", red.clone(), Owner::Config).await;
    assert_eq!(bench.corner(), RED);
    bench.restart().await;
    bench.fill("live", red, Owner::Config).await;
    assert_eq!(bench.corner(), RED);
}

#[tokio::test(start_paused = true)]
async fn the_next_value_does_not_overwrite_an_edit_to_a_live_page() {
    let bench = Bench::new(with_live_page()).await;
    bench.send("page/live", plain("blue", json!({}))).await;
    bench.send("goto", "live").await;
    for value in [json!({"background": "red"}), Value::Null] {
        bench.fill("live", value, Owner::Config).await;
        assert_eq!(bench.corner(), BLUE);
    }
}

#[tokio::test(start_paused = true)]
async fn a_live_page_that_cannot_be_drawn_does_not_keep_its_old_value() {
    let bench = Bench::new(json!({"type": "matrix-v4", "pages": {"live": {"topic": "home/power"}}})).await;
    bench.fill("live", json!({"background": "red"}), Owner::Config).await;
    assert_eq!(bench.corner(), RED);
    bench.fill("live", json!({"image": "gone.png"}), Owner::Config).await;
    assert_eq!((bench.corner(), &bench.state()["showing"]), (Rgb::BLACK, &json!("nothing")));
    bench.fill("live", json!({"background": "blue"}), Owner::Config).await;
    assert_eq!(bench.corner(), BLUE);
}

#[tokio::test(start_paused = true)]
async fn a_page_with_a_source_is_saved_as_written_and_keeps_its_place() {
    let data = tempfile::tempdir().unwrap();
    let mut bench = Bench::stored(data.path(), json!({"type": "matrix-v4"})).await;
    let written = json!({"entity": "sensor.power", "label": "{{ not a template }}"});
    bench.display.define_page(AckContext::default(), "power", written.clone(), Owner::Web);
    bench.send("page/later", plain("blue", json!({}))).await;
    bench.restart().await;
    assert_eq!(bench.display.live_pages()[0].definition, written);
    bench.fill("power", json!("1 W"), Owner::Web).await;
    assert_eq!(bench.state()["pages"], json!(["power", "later"]));
    assert_eq!(bench.state()["page_owners"], json!({"power": "web", "later": "mqtt"}));

    bench.send("page/power", "").await;
    bench.fill("power", json!("2 W"), Owner::Web).await;
    assert_eq!((bench.display.live_pages(), &bench.state()["pages"]), (vec![], &json!(["later"])));
}

#[tokio::test(start_paused = true)]
async fn a_page_gets_turns_only_within_its_when_unless_it_is_asked_for() {
    // It is 21:23:01.
    let bench = matrix().await;
    let ack = bench.send("page/a", plain("red", json!({"when": {"from": "21:30", "to": "21:40"}}))).await;
    assert!(ack.warnings[0].contains("outside its `when`"), "{ack:?}");
    assert_eq!(bench.colors_after([6.0 * 60.0, 60.0, 600.0]).await, [Rgb::BLACK, RED, Rgb::BLACK]);
    bench.delivers("goto", "a").await;
    assert_eq!(bench.colors_after([9.0, 2.0]).await, [RED, Rgb::BLACK]);
}
