//! What is published, and what the configuration switches on.

use serde_json::{Value, json};

use super::{Rig, matrix};
use crate::bridge::BrokerStatus;
use crate::config::Config;

#[tokio::test(start_paused = true)]
async fn stats_come_every_ten_seconds_while_there_is_a_broker() {
    let mut rig = Rig::new().await;
    assert_eq!(rig.last_json("clock/stats/effects").as_array().unwrap().len(), 19);
    assert_eq!(rig.published("clock/stats/device").last().unwrap(), "online");
    rig.send("custom/a", json!({ "text": 1 })).await;
    rig.send("settings", json!({ "BRI": 102 })).await;
    rig.send("indicator2", json!({ "color": "ff0000" })).await;
    rig.wait(10.0).await;
    assert_eq!(rig.published("clock/stats/currentApp"), ["a"]);
    let stats = rig.last_json("clock/stats");
    let expected =
        json!({ "app": "a", "bri": 102, "indicator2": true, "matrix": true, "messages": 3, "uptime": 10 });
    expected.as_object().unwrap().iter().for_each(|(key, value)| assert_eq!(&stats[key], value, "{key}"));
    rig.wait(30.0).await;
    assert_eq!(rig.published("clock/stats").len(), 3);

    rig.bench.bridge.set_broker(BrokerStatus::default());
    rig.bench.sim.press(0);
    rig.wait(60.0).await;
    assert_eq!((rig.published("clock/stats").len(), rig.published("clock/stats/buttonLeft").len()), (0, 0));
    assert_eq!(rig.door.wake_at(), None);
}

#[tokio::test(start_paused = true)]
async fn buttons_are_pressed_and_released() {
    let mut display = matrix();
    display["buttons"] = json!({ "7": "next" });
    let mut rig = Rig::with(json!({}), display).await;
    for (button, name) in [(0, "Left"), (1, "Select"), (2, "Right"), (7, "Right")] {
        rig.bench.sim.press(button);
        rig.wait(1.0).await;
        assert_eq!(rig.published(&format!("clock/stats/button{name}")), ["1", "0"]);
    }
}

#[tokio::test(start_paused = true)]
async fn the_screen_is_256_packed_colours_on_any_panel() {
    let square = json!({ "type": "ipixel", "size": "32x32", "awtrix": { "prefix": "clock" } });
    for display in [matrix(), square] {
        let mut rig = Rig::with(json!({}), display).await;
        rig.deliver("clock/custom/a", json!({ "draw": [{ "dp": [1, 7, "#123456"] }] }), false);
        rig.wait(20.0).await;
        rig.acks.clear();
        rig.send("sendscreen", "").await;
        let mut expected = vec![0; 256];
        expected[7 * 32 + 1] = 0x123456;
        assert_eq!(rig.last_json("clock/screen"), json!(expected));
    }
}

#[tokio::test(start_paused = true)]
async fn a_reload_brings_and_takes_the_prefix_and_the_identity() {
    let plain = json!({ "type": "matrix-v4", "simulated": true });
    let mut rig = Rig::with(json!({}), plain.clone()).await;
    assert!(rig.out.0.is_empty() && rig.door.wake_at().is_none());
    rig.reload(matrix()).await;
    rig.send("custom/a", json!([{ "text": 0 }, { "text": 1 }])).await;
    assert!(rig.out.0.iter().all(|message| !message.retain));

    let mut discovered = matrix();
    discovered["awtrix"]["discovery"] = true.into();
    rig.reload(discovered).await;
    assert_eq!(rig.bench.bridge.display("panel").unwrap().status().state.pages, ["a0", "a1"]);
    let topic = rig.out.0.iter().find(|message| message.topic.ends_with("/config")).unwrap().topic.clone();
    let config = rig.last_json(&topic);
    let (device, sensor) = (&config["device"], &config["components"]["device_topic"]);
    assert_eq!([&device["manufacturer"], &device["model"]], ["Blueforcer", "AWTRIX 3"]);
    assert_eq!(sensor["default_entity_id"], "sensor.panel_device_topic");
    assert_eq!(rig.published(sensor["state_topic"].as_str().unwrap()), ["clock"]);
    rig.deliver(&topic, &config, true);
    assert!(rig.published(&topic).is_empty());

    rig.reload(plain).await;
    assert_eq!(rig.published(&topic), [""]);
    assert!(rig.door.subscriptions().iter().all(|filter| !filter.starts_with("clock")));

    // One that an earlier run left is swept, and another bridge's is not.
    let mut foreign = config.clone();
    foreign["device"]["via_device"] = "pixelbridge/bridge/elsewhere".into();
    rig.deliver(&topic, foreign, true);
    assert!(rig.published(&topic).is_empty());
    rig.deliver(&topic, config, true);
    assert_eq!(rig.published(&topic), [""]);
}

#[test]
fn unusable_options_are_refused() {
    let read = |awtrix: Value| {
        let display = json!({ "type": "matrix-v4", "simulated": true, "awtrix": awtrix });
        Config::from_value(&json!({ "displays": { "panel": display } })).map(drop)
    };
    assert_eq!(read(json!({ "prefix": "pixelbridge2", "topics": ["a/+/b", "c/#"] })), Ok(()));
    for prefix in ["a/+", "a/#", "", "pixelbridge", "pixelbridge/panel/set"] {
        assert_eq!(read(json!({ "prefix": prefix })).unwrap_err().path.last().unwrap(), "prefix");
    }
    for filter in ["#", "a/#/b", "a+", ""] {
        assert!(
            read(json!({ "prefix": "a", "topics": [filter] })).unwrap_err().to_string().contains("topics")
        );
    }
}
