//! The routes behind the entity picker and its preview.

use serde_json::{Value, json};

use super::Web;
use crate::config::Config;
use crate::scenarios::live::stand_in::{StandIn, TOKEN};

async fn connected() -> (Web, StandIn) {
    let (web, home) = (Web::new(json!({})).await, StandIn::start());
    let sensor =
        |name, class| json!({ "friendly_name": name, "device_class": class, "unit_of_measurement": "°C" });
    home.set("sensor.out", "15.64", sensor("Outside", "temperature"));
    home.set("sensor.chip", "60", sensor("Chip", "temperature"));
    home.set("sensor.dead", "unavailable", sensor("Dead", "temperature"));
    home.set("weather.home", "sunny", json!({ "supported_features": 1 }));
    let entries = json!([{ "ei": "sensor.out", "di": "probe", "dp": 1 }, { "ei": "sensor.chip", "ec": 1 }]);
    home.answer("config/entity_registry/list_for_display", json!({ "entities": entries }));
    home.answer("config/device_registry/list", json!([{ "id": "probe", "area_id": "garden" }]));
    home.answer("config/area_registry/list", json!([{ "area_id": "garden", "name": "Garden" }]));

    let settings = json!({ "homeassistant": { "url": "http://192.0.2.5", "token": TOKEN } });
    let mut config = Config::clone(&web.bench.bridge.config());
    config.home_assistant_api = Config::from_value(&settings).unwrap().home_assistant_api;
    home.take_over(&mut config);
    web.bench.bridge.reload(config).await;
    web.bench.wait(1.0).await;
    (web, home)
}

#[tokio::test(start_paused = true)]
async fn without_home_assistant_there_is_only_a_clock() {
    let web = Web::new(json!({})).await;
    assert_eq!(web.state().await["homeassistant"]["state"], "off");
    web.call("GET /api/entities", "").await.assert_refused(503, "enter its address and a token");
    assert_eq!(web.call("GET /api/starter", "").await.json()["pages"].as_array().unwrap().len(), 1);
}

#[tokio::test(start_paused = true)]
async fn the_picker_lists_entities_and_the_starter_takes_good_ones() {
    let (web, _home) = connected().await;
    let status = web.call("GET /api/homeassistant", "").await.json();
    assert_eq!((&status["state"], &status["url"]), (&json!("connected"), &json!("http://192.0.2.5")));
    assert!(!web.state().await.to_string().contains(TOKEN));

    let list = web.call("GET /api/entities", "").await.json()["entities"].take();
    let column = |key: &str| list.as_array().unwrap().iter().map(|row| row[key].clone()).collect::<Value>();
    assert_eq!(column("name"), json!(["Dead", "Home", "Outside", "Chip"]));
    assert_eq!(column("state"), json!(["unavailable", "sunny", "15.6 °C", "60 °C"]));
    assert_eq!(column("area"), json!([null, null, "Garden", null]));
    assert_eq!(column("suits"), json!([true, true, true, false]));
    assert_eq!(list[1]["views"], json!(["daily", "now"]));

    let starter = web.call("GET /api/starter", "").await.json()["pages"].take();
    let pages: Value = starter.as_array().unwrap().iter().map(|page| page["page"].clone()).collect();
    assert_eq!(
        pages,
        json!([{ "face": "digital" }, { "entity": "weather.home" }, { "entity": "sensor.out" }])
    );
}

#[tokio::test(start_paused = true)]
async fn a_draft_is_filled_in_and_says_what_it_lacks() {
    let (web, home) = connected().await;
    let draw = async |page: Value| web.call("POST /api/displays/panel/render", page.to_string()).await.json();
    let fixed = draw(json!({ "label": "Outside", "value": "15.64", "unit": "°C" })).await;
    assert_eq!(draw(json!({ "entity": "sensor.out" })).await, fixed);
    for (page, words) in [
        (json!({ "entity": "sensor.typo" }), "no entity sensor.typo"),
        (json!({ "entity": "sensor.dead" }), "is \\\"unavailable\\\""),
        (json!({ "topic": "quiet" }), "no message has arrived on quiet"),
        (json!({ "text": "x", "when": { "entity": "sensor.out", "above": 20 } }), "`when` hides this now"),
    ] {
        let warnings = draw(page).await["warnings"].to_string();
        assert!(warnings.contains(words), "{warnings}");
    }
    web.bench.wait(61.0).await;
    assert!(home.subscriptions("subscribe_entities").is_empty());
}

#[tokio::test(start_paused = true)]
async fn the_web_page_may_read_any_entity() {
    let (web, _home) = connected().await;
    let answer = web.call("POST /api/displays/panel/set/page/out", r#"{"entity":"sensor.out"}"#).await;
    assert_eq!(answer.status, 200, "{}", answer.text());
    web.bench.wait(1.0).await;
    assert_eq!(web.bench.state()["pages"], json!(["out"]));
    let stored = web.call("GET /api/displays/panel/page?name=out", "").await;
    assert_eq!(stored.json(), json!({ "entity": "sensor.out" }));
}

#[tokio::test(start_paused = true)]
async fn a_configured_page_without_a_value_is_listed_until_it_is_deleted() {
    let display = json!({"type": "matrix-v4", "pages": {"garden": {"topic": "garden/temperature"}}});
    let web = Web::with(json!({}), display).await;
    let listed = json!([{"name": "garden", "owner": "config", "waiting": true}]);
    assert_eq!(web.state().await["displays"][0]["playlist"], listed);
    web.bench.send("page/garden", "").await;
    assert_eq!(web.state().await["displays"][0]["playlist"], json!([]));
}
