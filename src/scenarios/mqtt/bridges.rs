//! Adoption, restarts, and sharing a broker.

use serde_json::json;

use super::rig::{Broker, matrix};

const INFO: &str = "pixelbridge/bridge/attic/info";

fn retained_topics(id: &str) -> Vec<String> {
    let own = ["availability", "state", "info", "preview"].map(|leaf| format!("pixelbridge/{id}/{leaf}"));
    own.into_iter().chain([format!("homeassistant/device/pixelbridge_{id}/config")]).collect()
}

#[tokio::test]
async fn a_display_is_adopted_renamed_and_removed() {
    let broker = Broker::start().await;
    let _attic = broker.bridge("attic", json!({})).await;
    let mut client = broker.client().await;
    let adopt = r#"{"id": 1, "display": "new", "type": "matrix-v4", "simulated": true}"#;
    let ack = client.command("bridge/attic", "adopt", adopt).await;
    assert_eq!(ack, json!({ "id": 1, "command": "adopt", "status": "applied", "warnings": [] }));
    client.json(INFO, |info| info["adopted"] == json!(["new"])).await;
    assert_eq!(client.command("new", "text", "Hello").await["status"], "sent");

    let ack = client.command("bridge/attic", "rename", r#"{"display": "new", "name": "Küche"}"#).await;
    assert_eq!(ack["status"], "applied");
    client.json("pixelbridge/new/info", |info| info["name"] == "Küche").await;
    client
        .json("homeassistant/device/pixelbridge_new/config", |config| config["device"]["name"] == "Küche")
        .await;

    assert_eq!(client.command("bridge/attic", "remove", r#"{"display": "new"}"#).await["status"], "applied");
    for topic in retained_topics("new") {
        client.hear(&topic, "").await;
    }
}

#[tokio::test]
async fn a_bad_order_to_the_bridge_is_rejected_with_the_reason() {
    let broker = Broker::start().await;
    let attic = broker.bridge("attic", json!({ "hall": matrix() })).await;
    let mut client = broker.client().await;
    for (command, payload, reason) in [
        ("adopt", r#"{"display": "new", "address": "AA:BB:CC:00:00:01"}"#, "discovered"),
        ("adopt", r#"{"display": "new", "type": "matrix-v4", "simulated": true, "udp": "x"}"#, "udp"),
        ("adopt", r#"{"display": "a/#", "type": "matrix-v4", "simulated": true}"#, "a/#"),
        ("adopt", r#"{"display": "hall", "type": "matrix-v4", "simulated": true}"#, "hall"),
        ("remove", r#"{"display": "hall"}"#, "hall"),
        ("rename", "hall", "JSON"),
        ("restart", "", "adopt, rename, remove or scan"),
    ] {
        let ack = client.command("bridge/attic", command, payload).await;
        assert_eq!(ack["status"], "rejected", "{ack}");
        assert!(ack["error"]["message"].as_str().unwrap().contains(reason), "{ack}");
    }
    assert_eq!(attic.bridge.displays().len(), 1);
}

#[tokio::test]
async fn a_broker_that_restarts_empty_gets_everything_again() {
    let broker = Broker::start().await;
    let _attic = broker.bridge("attic", json!({ "hall": matrix() })).await;
    let mut client = broker.client().await;
    client.command("hall", "text", "before").await;
    client.wait("pixelbridge/hall/preview", |_| true).await;

    let broker = broker.restart_empty().await;
    broker.client().await.hear("pixelbridge/bridge/attic/availability", "online").await;
    let mut client = broker.client().await;
    for topic in retained_topics("hall").iter().map(String::as_str).chain([INFO]) {
        client.wait(topic, |message| message.retain).await;
    }
    assert_eq!(client.command("hall", "text", "after").await["status"], "sent");
}

#[tokio::test]
async fn a_display_removed_while_down_is_swept_and_another_bridges_is_not() {
    let broker = Broker::start().await;
    let displays = json!({ "kept": matrix(), "gone": matrix(), "moved": matrix() });
    broker.bridge("attic", displays).await.stop().await;
    broker.bridge("cellar", json!({ "moved": matrix(), "theirs": matrix() })).await.stop().await;

    let mut client = broker.client().await;
    let attic = broker.bridge("attic", json!({ "kept": matrix() })).await;
    for topic in retained_topics("gone") {
        client.hear(&topic, "").await;
    }
    client.command("kept", "text", "every replay has been dealt with").await;
    attic.stop().await;
    client
        .wait("pixelbridge/bridge/attic/availability", |word| !word.retain && word.payload == "offline")
        .await;
    for topic in ["kept", "moved", "theirs"].into_iter().flat_map(retained_topics) {
        assert_eq!(client.count(&topic, |payload| payload.is_empty()), 0, "{topic}");
    }
}

#[tokio::test]
async fn an_id_claimed_twice_is_reported_and_goes_back_to_the_bridge_that_stays() {
    let broker = Broker::start().await;
    let _attic = broker.bridge("attic", json!({ "hall": matrix() })).await;
    let cellar = broker.bridge("cellar", json!({ "hall": matrix() })).await;
    let mut client = broker.client().await;
    for (bridge, rival) in [("attic", "cellar"), ("cellar", "attic")] {
        let conflicts = json!([{ "display": "hall", "bridge": rival }]);
        client
            .json(&format!("pixelbridge/bridge/{bridge}/info"), |info| info["conflicts"] == conflicts)
            .await;
    }

    client.heard.clear();
    cellar.stop().await;
    client.hear("pixelbridge/bridge/cellar/availability", "offline").await;
    client.json(INFO, |info| info["conflicts"] == json!([])).await;
    let mut client = broker.client().await;
    client.hear("pixelbridge/hall/availability", "online").await;
    client.json("pixelbridge/hall/info", |info| info["bridge"] == "attic").await;
    let via_attic = |config: &serde_json::Value| config["device"]["via_device"] == "pixelbridge/bridge/attic";
    client.json("homeassistant/device/pixelbridge_hall/config", via_attic).await;
}
