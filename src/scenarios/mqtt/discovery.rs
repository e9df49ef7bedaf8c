//! What Home Assistant is told. `tests/homeassistant` checks what it makes of that.

use serde_json::json;

use super::rig::{Broker, Running, matrix};

const CONFIG: &str = "homeassistant/device/pixelbridge_Front-door/config";

#[tokio::test]
async fn ids_are_fixed_and_names_stay_out_of_templates() {
    let broker = Broker::start().await;
    let mut display = matrix();
    display["name"] = "{{ name }}".into();
    let _attic = broker.bridge("attic", json!({ "Front-door": display })).await;
    let mut client = broker.client().await;
    client.command("Front-door", "page/{{ page }}", r#"{"text": "Hi"}"#).await;
    let has_page =
        |config: &serde_json::Value| config["components"]["page"]["options"] == json!(["{{ page }}"]);
    let config = client.json(CONFIG, has_page).await;

    assert_eq!(config["device"]["identifiers"], json!(["pixelbridge/Front-door"]));
    let components = &config["components"];
    assert_eq!(components["light"]["default_entity_id"], "light.front_door");
    assert_eq!(components["light"]["unique_id"], "pixelbridge/Front-door/light");
    assert_eq!(components["notify"]["default_entity_id"], "notify.front_door");
    assert_eq!(components["strip"]["object_id"], "front_door_strip");
    assert_eq!(config.to_string().matches("{{ name }}").count(), 1);
    assert_eq!(config.to_string().matches("{{ page }}").count(), 1);
}

#[tokio::test]
async fn a_component_lost_while_down_is_removed() {
    let broker = Broker::start().await;
    let mut display = matrix();
    broker.bridge("attic", json!({ "Front-door": display })).await.stop().await;
    let mut client = broker.client().await;
    client.json(CONFIG, |config| config["components"]["strip"]["schema"] == "template").await;

    display["strip_leds"] = 0.into();
    let _attic = broker.bridge("attic", json!({ "Front-door": display })).await;
    client.json(CONFIG, |config| config["components"]["strip"] == json!({ "platform": "light" })).await;
    let retained = broker.client().await.json(CONFIG, |_| true).await;
    assert_eq!(retained["components"].get("strip"), None);
}

#[tokio::test]
async fn the_birth_message_brings_discovery_and_state_again() {
    let broker = Broker::start().await;
    let _attic = broker.bridge("attic", json!({ "Front-door": matrix() })).await;
    let mut client = broker.client().await;
    client.command("Front-door", "text", "Hi").await;
    let topics = [
        CONFIG,
        "homeassistant/device/pixelbridge_bridge/attic/config",
        "pixelbridge/Front-door/availability",
    ];
    for topic in topics {
        client.retain(topic, "").await;
        client.hear(topic, "").await;
    }
    client.heard.clear();
    client.publish("homeassistant/status", "online").await;
    for topic in topics {
        client.wait(topic, |message| !message.payload.is_empty()).await;
    }
    client.json("pixelbridge/Front-door/state", |state| state["text"] == "Hi").await;
}

#[tokio::test]
async fn the_prefixes_are_settings_and_discovery_can_be_off() {
    let broker = Broker::start().await;
    let mut client = broker.client().await;
    let mut mqtt = broker.mqtt.clone();
    mqtt["base_topic"] = "home/pixels".into();
    let config = |name: &str, homeassistant| {
        let displays = json!({ name: matrix() });
        json!({ "name": name, "mqtt": mqtt, "homeassistant": homeassistant, "displays": displays })
    };
    let _off = Running::start(config("off", json!(false)), Vec::new()).await;
    client.hear("home/pixels/bridge/off/availability", "online").await;
    assert!(client.heard.iter().all(|message| message.topic.starts_with("home/pixels/")));

    let _on = Running::start(config("on", json!({ "discovery_prefix": "ha" })), Vec::new()).await;
    let config = client.json("ha/device/home-2fpixels_on/config", |_| true).await;
    assert_eq!(config["components"]["light"]["command_topic"], "home/pixels/on/set");
}
