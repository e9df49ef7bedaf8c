//! The settings of displays and of the bridge, as the page's forms change them.

use std::fs;

use serde_json::{Value, json};

use super::Web;
use crate::catalogue::FAMILIES;

async fn patch(web: &Web, path: &str, changes: Value) -> super::Answer {
    web.call(&format!("PATCH {path}"), changes.to_string()).await
}

#[tokio::test(start_paused = true)]
async fn every_family_has_a_field_for_each_of_its_keys() {
    let types = Web::new(json!({})).await.call("GET /api/types", "").await.json();
    let field = |family: &str, key: &str| {
        let fields = &types.as_array().unwrap().iter().find(|it| it["type"] == family).unwrap()["fields"];
        fields.as_array().unwrap().iter().find(|field| field["key"] == key).cloned().unwrap_or_default()
    };
    for family in FAMILIES {
        for key in (family.option_keys)() {
            let field = field(family.name, key);
            assert!(field["own"] == true && field["description"] != "", "{} {key}: {field}", family.name);
        }
    }
    let keys =
        ["gamma", "size", "simulated", "flash_budget", "password", "rotation", "buttons", "quiet_hours"];
    let kinds = ["number", "text", "boolean", "integer", "secret", "choice", "map", "group"];
    assert_eq!(keys.map(|key| field("ipixel", key)["kind"].clone()), kinds);
    assert_eq!(field("ipixel", "rotation")["choices"], json!([0, 90, 180, 270]));
    assert_eq!(field("ipixel", "awtrix")["fields"][1]["kind"], "list");
}

#[tokio::test(start_paused = true)]
async fn an_added_display_takes_every_setting_and_keeps_its_secret() {
    const PATH: &str = "/api/displays/shop/settings";
    let folder = tempfile::tempdir().unwrap();
    let web = Web::new(json!({"data_dir": folder.path()})).await;
    web.call("POST /api/displays", r#"{"id":"shop","type":"ipixel","simulated":true,"gamma":2}"#).await;
    let pages = json!({"red": {"background": "red"}, "live": {"topic": "home/pv"}});
    let changes = json!({"channel_order": "gbr", "gamma": "", "awtrix": {"prefix": "clock"}, "pages": pages});
    assert_eq!(patch(&web, PATH, changes).await.status, 200);
    web.call("POST /api/displays/shop/set/clear", "").await;
    web.bench.wait(5.0).await;
    let screen = web.bench.bridge.display("shop").unwrap().simulator().unwrap().screen();
    assert_eq!(screen.pixels()[0], [0, 0, 255]);

    patch(&web, PATH, json!({"password": "135790", "pages": {"live": null}})).await;
    let answer = patch(&web, PATH, json!({"password": ""})).await.json();
    let settings = json!({"type": "ipixel", "simulated": true, "channel_order": "gbr", "awtrix": {"prefix": "clock"}, "pages": {"red": {"background": "red"}}});
    assert_eq!(answer, json!({"id": "shop", "owner": "web", "settings": settings, "secrets": ["password"]}));

    let saved = fs::read_to_string(folder.path().join("adopted.json")).unwrap();
    assert!(saved.contains("135790"));
    patch(&web, PATH, json!({"gamma": 22})).await.assert_refused(400, "gamma: expected");
    patch(&web, PATH, json!({"awtrix": {"prefix": "pixelbridge/x"}}))
        .await
        .assert_refused(400, "bridge's own");
    let spi = json!({"type": "spi-screen", "simulated": null, "password": null, "device": folder.path().join("file")});
    patch(&web, PATH, spi).await.assert_refused(403, "/dev/spidev0.0");
    assert_eq!(fs::read_to_string(folder.path().join("adopted.json")).unwrap(), saved);
}

#[tokio::test(start_paused = true)]
async fn a_configured_display_is_shown_but_not_changed() {
    let web =
        Web::with(json!({}), json!({"type": "ipixel", "Channel-Order": "rbg", "Password": "135790"})).await;
    let answer = web.call("GET /api/displays/panel/settings", "").await;
    assert!(!answer.text().contains("135790"));
    assert_eq!(
        (&answer.json()["owner"], &answer.json()["settings"]["channel_order"]),
        (&json!("file"), &json!("rbg"))
    );
    patch(&web, "/api/displays/panel/settings", json!({"gamma": 2}))
        .await
        .assert_refused(403, "configuration file");
}

#[tokio::test(start_paused = true)]
async fn the_bridges_settings_apply_at_once_and_outlast_a_restart_but_the_file_wins() {
    let folder = tempfile::tempdir().unwrap();
    let config = json!({"data_dir": folder.path(), "web": {"hosts": ["file.example"]}});
    let web = Web::new(config.clone()).await;
    let changes =
        json!({"time_zone": "Asia/Tokyo", "web.password": "hunter2", "media.allow_hosts": ["cam.example"]});
    let answer = patch(&web, "/api/settings", changes).await;
    assert!(!answer.text().contains("hunter2"));
    assert_eq!(web.bench.bridge.painter().clock.now().hour(), 6);
    patch(&web, "/api/settings", json!({"web.hosts": []})).await.assert_refused(403, "configuration file");
    patch(&web, "/api/settings", json!({"time_zone": "Mars"})).await.assert_refused(400, "time_zone");
    patch(&web, "/api/settings", json!({"data_dir": "x"})).await.assert_refused(400, "unknown key");
    let settings = &patch(&web, "/api/settings", json!({"web.password": "", "media.allow_hosts": null}))
        .await
        .json()["settings"];
    assert_eq!(settings["web.password"], json!({"set": true, "owner": "web"}));
    assert_eq!(settings["web.hosts"], json!({"value": ["file.example"], "owner": "file"}));
    assert_eq!(settings["media.allow_hosts"], json!({"value": null, "owner": "default"}));

    let again = Web::new(config).await;
    assert_eq!(again.bench.bridge.config().time_zone.iana_name(), Some("Asia/Tokyo"));
    again.call("GET /api/settings", "").await.assert_refused(401, "log in");
}

#[tokio::test(start_paused = true)]
async fn a_blank_broker_password_keeps_the_stored_one_for_its_own_host_only() {
    let folder = tempfile::tempdir().unwrap();
    let web = Web::new(json!({"data_dir": folder.path()})).await;
    let put = async |broker: Value| web.call("PUT /api/broker", broker.to_string()).await;
    let is_stored = || fs::read_to_string(folder.path().join("broker.json")).unwrap().contains("hunter2");
    put(json!({"url": "broker.example", "username": "me", "password": "hunter2"})).await;
    assert_eq!(
        put(json!({"url": "mqtt://broker.example:1884", "username": "me", "password": ""})).await.status,
        204
    );
    assert!(is_stored());
    put(json!({"url": "other.example", "username": "me"}))
        .await
        .assert_refused(400, "type the password again");
    assert!(is_stored());
    put(json!({"url": "other.example", "username": "me", "forget_password": true})).await;
    assert!(!is_stored());
}

#[tokio::test(start_paused = true)]
async fn a_display_that_cannot_start_is_listed_and_can_be_mended() {
    let folder = tempfile::tempdir().unwrap();
    let displays = json!({"bad": {"type": "badge", "simulated": true, "gamma": 99}, "good": {"type": "badge", "simulated": true}});
    fs::write(folder.path().join("adopted.json"), json!({"version": 1, "displays": displays}).to_string())
        .unwrap();
    let web = Web::new(json!({"data_dir": folder.path()})).await;
    let fault = &web.state().await["bridge"]["faults"][0];
    assert!(fault["display"] == "bad" && fault["message"].as_str().unwrap().contains("gamma"), "{fault}");
    assert!(web.bench.bridge.display("good").is_some());
    patch(&web, "/api/displays/bad/settings", json!({"gamma": null})).await;
    assert_eq!(web.state().await["bridge"]["faults"], json!([]));
    assert!(web.bench.bridge.display("bad").is_some());
}

#[tokio::test(start_paused = true)]
async fn a_damaged_list_of_displays_is_reported_until_it_is_dismissed() {
    let folder = tempfile::tempdir().unwrap();
    let text = r#"{"version":1,"displays":{"a":{"type":"ba#@,"x":1}, "b":{"type":"badge","simulated":true},"c":{"ty"#;
    fs::write(folder.path().join("adopted.json"), text).unwrap();
    let start = async || Web::new(json!({"data_dir": folder.path()})).await;
    start().await.bench.bridge.stop().await;
    let web = start().await;
    assert!(web.bench.bridge.display("b").is_some());
    assert!(
        web.state().await["bridge"]["faults"][0]["message"]
            .as_str()
            .unwrap()
            .contains("adopted.json.damaged-1")
    );
    assert_eq!(web.call("DELETE /api/faults", "").await.status, 204);
    assert_eq!(start().await.state().await["bridge"]["faults"], json!([]));
}
