//! Pages that read MQTT topics.

use serde_json::json;

use super::{StandIn, Wall};
use crate::command::{AckStatus, Code, DisplayEvent, Event, Owner};

#[tokio::test(start_paused = true)]
async fn a_page_follows_its_topic_without_acks() {
    let wall = Wall::with_page(json!({ "topic": "out", "field": "t", "unit": "°", "round": 1 })).await;
    let mut events = wall.bridge.events();
    assert_eq!(wall.live.handler().subscriptions(), ["out"]);
    assert!(!wall.is_listed());

    wall.hear("out", r#"{"t": 21.46}"#, true).await;
    wall.assert_shows(json!("21.5°")).await;
    wall.hear("out", r#"{"t": 13}"#, false).await;
    wall.hear("out", r#"{"battery": 80}"#, false).await;
    wall.assert_shows(json!("13.0°")).await;
    while let Ok(event) = events.try_recv() {
        assert!(!matches!(*event, Event::Display(_, DisplayEvent::Ack(..))));
    }
}

#[tokio::test(start_paused = true)]
async fn with_a_label_the_topic_fills_the_value() {
    let wall = Wall::with_page(json!({ "topic": "out", "label": "Out", "unit": " W", "round": 1 })).await;
    wall.hear("out", "21", false).await;
    wall.assert_shows(json!({ "label": "Out", "value": 21, "unit": "W", "decimals": 1 })).await;
}

#[tokio::test(start_paused = true)]
async fn a_page_shows_only_while_it_has_every_value() {
    let wall = Wall::with_page(json!({ "values": { "a": "in", "b": "out" }, "text": "{{ a - b }}" })).await;
    wall.hear("in", "21", false).await;
    assert!(!wall.is_listed());
    wall.hear("out", "4", false).await;
    wall.assert_shows(json!("17")).await;
    for useless in ["unavailable", "not a number"] {
        wall.hear("out", useless, false).await;
        assert!(!wall.is_listed(), "{useless}");
        wall.hear("out", "5", false).await;
        assert!(wall.is_listed());
    }
}

#[tokio::test(start_paused = true)]
async fn a_part_without_its_value_keeps_its_place() {
    let part = |name: &str| json!({ "topic": name, "label": name });
    let wall = Wall::with_page(json!({ "rows": [part("in"), { "columns": [part("out"), "!"] }] })).await;
    wall.hear("in", "21", false).await;
    let out = json!({ "label": "out", "value": "unavailable" });
    wall.assert_page(json!({ "rows": [{ "label": "in", "value": "21" }, { "columns": [out, "!"] }] }));
}

#[tokio::test(start_paused = true)]
async fn an_update_renews_the_lifetime_and_a_replay_does_not() {
    for lifetime in [json!(60), json!("{{ value * 12 }}")] {
        let wall = Wall::with_page(json!({ "topic": "out", "lifetime": lifetime })).await;
        for _ in 0..3 {
            wall.hear("out", "5", false).await;
            wall.wait(40).await;
            assert!(wall.is_listed());
        }
        wall.hear("out", "5", true).await;
        wall.wait(30).await;
        assert!(!wall.is_listed());
    }
}

#[tokio::test(start_paused = true)]
async fn a_live_sensor_does_not_keep_a_dead_ones_value_up() {
    let page = json!({ "values": { "a": "in", "b": "out" }, "text": "{{ a }} {{ b }}", "lifetime": 60 });
    let wall = Wall::with_page(page).await;
    wall.hear("out", "4", false).await;
    for listed in [true, true, false, false] {
        wall.hear("in", "21", false).await;
        wall.wait(20).await;
        assert_eq!(wall.is_listed(), listed);
    }
    wall.hear("out", "4", false).await;
    assert!(wall.is_listed());
}

#[tokio::test(start_paused = true)]
async fn a_restart_gives_a_dead_sensor_no_new_lifetime() {
    let mut wall = Wall::with_page(json!({ "topic": "out", "lifetime": 600 })).await;
    wall.hear("out", "5", false).await;
    for listed in [true, true, false, false] {
        wall.restart(250).await;
        wall.hear("out", "5", true).await;
        assert_eq!(wall.is_listed(), listed);
    }
    // It has published while the bridge was away.
    wall.restart(250).await;
    wall.hear("out", "6", true).await;
    wall.assert_shows(json!("6")).await;
}

#[tokio::test(start_paused = true)]
async fn a_reloaded_page_needs_no_new_message_and_still_leaves() {
    let mut wall = Wall::with_page(json!({ "topic": "out" })).await;
    wall.hear("out", "5", false).await;
    let pages = json!({ "live": { "topic": "out", "unit": " W" }, "other": { "topic": "in" } });
    wall.reload(|settings| settings["displays"]["panel"]["pages"] = pages).await;
    assert_eq!(wall.live.handler().subscriptions(), ["in", "out"]);
    wall.assert_shows(json!("5 W")).await;

    wall.reload(|settings| settings["displays"]["panel"]["name"] = "Hall".into()).await;
    wall.hear("out", "unavailable", false).await;
    assert!(!wall.is_listed());
    assert!(wall.screen().bytes().iter().all(|&byte| byte == 0));
}

#[tokio::test(start_paused = true)]
async fn a_page_has_its_position_whenever_its_value_arrives() {
    let pages =
        json!({ "a": "A", "b": "B", "live": { "topic": "out", "position": 0 }, "last": { "topic": "in" } });
    let wall = Wall::start(StandIn::start(), pages).await;
    wall.hear("in", "1", false).await;
    wall.hear("out", "5", false).await;
    assert_eq!(wall.playlist(), ["live", "a", "b", "last"]);

    wall.send(Owner::Mqtt, "page/sent", json!({ "topic": "more", "position": 2 })).await;
    wall.hear("more", "7", false).await;
    assert_eq!(wall.playlist(), ["live", "a", "sent", "b", "last"]);
}

#[tokio::test(start_paused = true)]
async fn a_paused_playlist_returns_to_a_page_that_comes_back() {
    let wall = Wall::start(StandIn::start(), json!({ "other": "A", "live": { "topic": "out" } })).await;
    wall.hear("out", "5", false).await;
    wall.send(Owner::Mqtt, "settings", json!({ "paused": true })).await;
    wall.send(Owner::Mqtt, "goto", "live").await;
    wall.hear("out", "unavailable", false).await;
    wall.assert_shows(json!("A")).await;
    wall.hear("out", "6", false).await;
    wall.assert_shows(json!("6")).await;
}

#[tokio::test(start_paused = true)]
async fn goto_says_that_a_page_waits_for_its_value() {
    let wall = Wall::start(StandIn::start(), json!({ "other": "A", "outside": { "topic": "out" } })).await;
    wall.send(Owner::Mqtt, "page/inside", json!({ "topic": "in" })).await;
    for (name, words) in [
        ("Outside", "the page \"Outside\" has no current value"),
        ("inside", "the page \"inside\" has no current value"),
        ("outsde", "did you mean \"outside\"?"),
        ("garage", "add one with set/page/NAME"),
    ] {
        let problem = wall.send(Owner::Mqtt, "goto", name).await.error.unwrap();
        assert_eq!(problem.code, Code::NotFound);
        assert!(problem.message.contains(words), "{problem}");
        wall.assert_shows(json!("A")).await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_page_that_cannot_be_drawn_does_not_keep_its_old_value() {
    let wall =
        Wall::with_page(json!({ "values": { "a": "out" }, "text": "{{ a }}", "size": "{{ a }}" })).await;
    for bad in ["9999", "large"] {
        wall.hear("out", "12", false).await;
        let old = wall.screen();
        assert!(old.bytes().iter().any(|&byte| byte > 0));
        wall.hear("out", bad, false).await;
        assert!(wall.screen() != old, "{bad}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_page_that_is_sent_is_saved_as_written_until_it_is_removed() {
    for owner in [Owner::Mqtt, Owner::Web] {
        let mut wall = Wall::start(StandIn::start(), json!({})).await;
        let page = json!({ "Topic": "out", "text": "Out {{ value }}" });
        assert_eq!(wall.send(owner, "page/live", &page).await.status, AckStatus::Applied);
        wall.restart(5).await;
        let saved = &wall.display().live_pages()[0];
        assert_eq!((&saved.definition, saved.owner), (&page, owner));
        wall.hear("out", "5", true).await;
        wall.assert_shows(json!("Out 5")).await;

        wall.send(owner, "page/live", "").await;
        wall.hear("out", "6", false).await;
        assert!(!wall.is_listed());
        assert!(wall.live.handler().subscriptions().is_empty());
    }
}
