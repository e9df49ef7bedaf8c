//! Connecting to Home Assistant, losing it, and who may read what.

use serde_json::json;

use super::{StandIn, TOKEN, Wall};
use crate::bridge::HomeAssistantState as State;
use crate::command::{AckStatus, Code, Owner};

async fn outside() -> Wall {
    let wall = Wall::with_page(json!({ "entity": "sensor.out" })).await;
    wall.set("sensor.out", "15", json!({ "friendly_name": "Outside" })).await;
    wall.assert_shows(json!({ "label": "Outside", "value": 15 })).await;
    wall
}

#[tokio::test(start_paused = true)]
async fn no_value_shows_while_home_assistant_is_away_and_all_resumes() {
    let wall = outside().await;
    assert_eq!(wall.bridge.home_assistant().location.as_deref(), Some("Home"));
    wall.home.stop();
    wall.wait(1).await;
    wall.assert_page(json!({ "label": "Outside", "value": "unavailable" }));
    assert_eq!(wall.bridge.home_assistant().state, State::Away);

    wall.set("sensor.out", "16", json!({ "friendly_name": "Outside" })).await;
    wall.wait(3600).await;
    wall.home.state().stopped = false;
    wall.wait(16).await;
    wall.assert_shows(json!({ "label": "Outside", "value": 16 })).await;
    assert_eq!(wall.bridge.home_assistant().state, State::Connected);
}

#[tokio::test(start_paused = true)]
async fn silence_is_no_loss_but_an_unanswered_ping_is() {
    let wall = outside().await;
    wall.wait(3600).await;
    assert_eq!(wall.home.state().logins, 1);
    wall.assert_page(json!({ "label": "Outside", "value": "15" }));
    wall.home.state().frozen = true;
    wall.wait(26).await;
    wall.assert_page(json!({ "label": "Outside", "value": "unavailable" }));
}

#[tokio::test(start_paused = true)]
async fn a_refused_token_is_reported_and_not_tried_again() {
    let mut wall = outside().await;
    wall.reload(|settings| settings["homeassistant"]["token"] = "revoked-token".into()).await;
    wall.wait(86_400).await;
    wall.reload(|settings| settings["displays"]["panel"]["name"] = "Hall".into()).await;
    assert!(crate::live::entities(&wall.bridge).await.is_err());
    assert_eq!(wall.home.state().logins, 2);
    let status = json!(wall.bridge.home_assistant());
    assert_eq!(status["state"], "refused");
    assert!(status["error"].as_str().unwrap().contains("create a long-lived access token"));
    assert!(!format!("{status} {:?}", wall.bridge.config()).contains("revoked-token"));
    wall.assert_page(json!({ "label": "Outside", "value": "unavailable" }));

    wall.reload(|settings| settings["homeassistant"]["token"] = TOKEN.into()).await;
    wall.assert_page(json!({ "label": "Outside", "value": "15" }));
}

#[tokio::test(start_paused = true)]
async fn only_what_pages_use_is_subscribed_to() {
    let wall = Wall::start(StandIn::start(), json!({})).await;
    let subscribed = || {
        json!(Vec::from_iter(
            wall.home.subscriptions("subscribe_entities").iter().map(|command| &command["entity_ids"])
        ))
    };
    assert_eq!(subscribed(), json!([]));
    wall.home.answer("render_template", json!({ "result": "|x" }));
    wall.send(Owner::Web, "page/a", json!({ "entities": ["sensor.a", "sensor.b"] })).await;
    wall.send(Owner::Web, "page/b", json!({ "template": "x", "when": { "entity": "sensor.b" } })).await;
    assert_eq!(subscribed(), json!([["sensor.a", "sensor.b"]]));
    wall.send(Owner::Web, "page/a", "").await;
    assert_eq!(subscribed(), json!([["sensor.b"]]));
    assert_eq!(wall.home.subscriptions("render_template").len(), 1);
    wall.send(Owner::Web, "page/b", json!("plain")).await;
    assert_eq!(subscribed(), json!([]));
    assert!(wall.home.subscriptions("render_template").is_empty());
}

#[tokio::test(start_paused = true)]
async fn many_pages_are_all_filled() {
    let home = StandIn::start();
    let ids: Vec<_> = (0..60).map(|number| format!("sensor.s{number}")).collect();
    ids.iter().for_each(|id| home.set(id, "1", json!({})));
    let wall = Wall::start(home, ids.iter().map(|id| (id.clone(), json!({ "entity": id }))).collect()).await;
    assert_eq!(wall.playlist(), ids);
}

#[tokio::test(start_paused = true)]
async fn mqtt_reads_only_the_allowed_entities_even_after_a_restart() {
    let mut wall = Wall::start(StandIn::start(), json!({})).await;
    wall.set("sensor.out", "15", json!({})).await;
    wall.set("lock.door", "unlocked", json!({})).await;
    let lock = json!({ "rows": [{ "entity": "lock.door" }] });
    let refusal = wall.send(Owner::Mqtt, "page/lock", &lock).await;
    assert_eq!((refusal.status, refusal.error.unwrap().code), (AckStatus::Rejected, Code::Forbidden));
    assert!(!json!(wall.home.state().commands).to_string().contains("lock.door"));

    wall.send(Owner::Mqtt, "page/live", json!({ "entity": "sensor.out" })).await;
    wall.send(Owner::Web, "page/lock", &lock).await;
    wall.restart(5).await;
    assert_eq!(wall.playlist(), ["live", "lock"]);
    wall.reload(|settings| settings["homeassistant"]["allow_entities"] = json!([])).await;
    assert_eq!(wall.playlist(), ["lock"]);
}

#[tokio::test(start_paused = true)]
async fn an_entity_outside_the_playlist_is_refused_and_blanks_nothing() {
    let wall = outside().await;
    for command in ["show", "notify"] {
        let ack = wall.send(Owner::Web, command, json!({ "entity": "sensor.out" })).await;
        assert!(ack.error.unwrap().message.contains("set/page/NAME"));
    }
    wall.assert_shows(json!({ "label": "Outside", "value": 15 })).await;
}
