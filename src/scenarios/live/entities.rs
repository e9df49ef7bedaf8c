//! The page that each kind of entity makes.

use std::io::{BufRead, BufReader, Write};
use std::sync::{Arc, Mutex};

use serde_json::{Value, json};

use super::{StandIn, TOKEN, Wall};
use crate::command::Owner;
use crate::render::{Frame, Size, media::quick_png};

async fn showing(home: StandIn, page: Value, state: &str, attributes: Value) -> Wall {
    home.set(page["entity"].as_str().unwrap(), state, attributes);
    Wall::start(home, json!({ "live": page })).await
}

#[tokio::test(start_paused = true)]
async fn a_sensor_has_its_name_unit_precision_and_icon() {
    let home = StandIn::start();
    let entry = |options| json!({ "sensor.out": { "platform": "demo", "options": { "sensor": options } } });
    home.answer("config/entity_registry/get_entries", entry(json!({ "suggested_display_precision": 1 })));
    let icons = json!({ "sensor": { "temperature": { "default": "mdi:thermometer" } } });
    home.answer("frontend/get_icons", json!({ "resources": icons }));
    let attributes =
        json!({ "friendly_name": "Outside", "unit_of_measurement": "°C", "device_class": "temperature" });
    let wall = showing(home, json!({ "entity": "sensor.out" }), "15.649", attributes.clone()).await;
    wall.assert_shows(json!({ "label": "Outside", "value": 15.6, "unit": "°C", "icon": "mdi:thermometer" }))
        .await;

    let chosen = json!({ "suggested_display_precision": 1, "display_precision": 0 });
    wall.home.answer("config/entity_registry/get_entries", entry(chosen));
    wall.home.fire("entity_registry_updated", json!({ "entity_id": "sensor.out" }));
    wall.wait(1).await;
    assert_eq!(wall.page()["decimals"], 0);
    for missing in ["unavailable", "unknown"] {
        wall.set("sensor.out", missing, attributes.clone()).await;
        wall.assert_page(json!({ "label": "Outside", "value": "unavailable", "icon": "mdi:thermometer" }));
    }
}

#[tokio::test(start_paused = true)]
async fn a_state_is_a_word_of_home_assistants_language() {
    let home = StandIn::start();
    let words =
        |open| json!({ "resources": { "component.binary_sensor.entity_component.door.state.on": open } });
    home.answer("frontend/get_translations", words("Open"));
    let icons = json!({ "door": { "default": "mdi:door-closed", "state": { "on": "mdi:door-open" } } });
    home.answer("frontend/get_icons", json!({ "resources": { "binary_sensor": icons } }));
    let wall = showing(
        home,
        json!({ "entity": "binary_sensor.front_door" }),
        "on",
        json!({ "device_class": "door" }),
    )
    .await;
    wall.assert_page(json!({ "label": "Front door", "value": "Open", "icon": "mdi:door-open" }));

    wall.home.answer("frontend/get_translations", words("Offen"));
    wall.home.answer("get_config", json!({ "language": "de", "time_zone": "Europe/Berlin" }));
    wall.home.fire("core_config_updated", json!({}));
    wall.wait(1).await;
    assert_eq!(
        (&wall.page()["value"], &wall.page()["time_zone"]),
        (&json!("Offen"), &json!("Europe/Berlin"))
    );
}

#[tokio::test(start_paused = true)]
async fn other_keys_override() {
    let attributes = json!({ "unit_of_measurement": "W", "icon": "mdi:flash", "volts": 231 });
    for (own, expected) in [
        (
            json!({ "label": "", "icon": "bell", "round": 0 }),
            json!({ "value": "7.25", "unit": "W", "icon": "bell", "decimals": 0 }),
        ),
        (
            json!({ "attribute": "volts", "unit": "V" }),
            json!({ "label": "Pv", "value": 231, "unit": "V", "icon": "mdi:flash" }),
        ),
        (
            json!({ "text": "PV {{ value }}", "color": "{{ 'red' if value > 7 else 'lime' }}" }),
            json!({ "text": "PV 7.25 W", "color": "red", "icon": "mdi:flash" }),
        ),
    ] {
        let mut page = own;
        page["entity"] = "sensor.pv".into();
        showing(StandIn::start(), page, "7.25", attributes.clone()).await.assert_page(expected);
    }
}

#[tokio::test(start_paused = true)]
async fn an_entitys_text_stays_text() {
    let wall = Wall::with_page(json!({ "entity": "sensor.a", "color": "{{ 'red' }}" })).await;
    for text in ["{{ 7 * 7 }}", "\", \"image\": \"x", "[1, 2]", "{% for"] {
        wall.set("sensor.a", text, json!({ "friendly_name": text, "icon": "http://192.0.2.9/a.png" })).await;
        wall.assert_page(json!({ "label": text, "value": text, "color": "red" }));
    }
}

#[tokio::test(start_paused = true)]
async fn weather_has_the_forecast_that_its_view_asks_for() {
    let row = json!({ "datetime": "2026-06-23T12:00:00Z", "condition": "rainy", "temperature": 12, "precipitation": 2 });
    let now = json!({ "icon": "sunny", "value": 21.5, "unit": "°C" });
    let daily = json!({ "icon": "sunny", "value": 21.5, "unit": "°C", "forecast": [row] });
    let rain = json!({ "rain": [{ "datetime": row["datetime"], "precipitation": 2 }] });
    for (view, kind, expected) in [
        (None, "daily".into(), daily),
        (Some("rain"), "hourly".into(), rain),
        (Some("now"), Value::Null, now),
    ] {
        let home = StandIn::start();
        home.answer("weather/subscribe_forecast", json!({ "forecast": [row] }));
        let attributes = json!({ "temperature": 21.5, "temperature_unit": "°C", "supported_features": 3 });
        let wall =
            showing(home, json!({ "entity": "weather.home", "view": view }), "sunny", attributes).await;
        wall.assert_page(expected);
        assert_eq!(json!(wall.home.subscriptions("weather/subscribe_forecast"))[0]["forecast_type"], kind);
    }
}

#[tokio::test(start_paused = true)]
async fn a_calendar_is_polled_where_it_cannot_be_subscribed_to() {
    let events = json!([{ "start": "2026-06-23", "end": "2026-06-24", "summary": "Paper" }]);
    for (command, answer) in [
        ("calendar/event/subscribe", json!({ "events": events })),
        ("call_service", json!({ "response": { "calendar.bins": { "events": events } } })),
    ] {
        let home = StandIn::start();
        home.answer(command, answer);
        let wall = showing(home, json!({ "entity": "calendar.bins" }), "off", json!({})).await;
        wall.assert_page(json!({ "label": "Bins", "agenda": events }));
    }
}

#[tokio::test(start_paused = true)]
async fn a_todo_list_has_what_is_left_to_do() {
    let home = StandIn::start();
    let items = |milk| json!({ "items": [{ "summary": "Milk", "status": milk }, { "summary": "Eggs", "status": "needs_action" }] });
    home.answer("todo/item/subscribe", items("needs_action"));
    let wall = showing(home, json!({ "entity": "todo.shop" }), "2", json!({})).await;
    wall.assert_page(json!({ "label": "Shop", "list": ["Milk", "Eggs"] }));
    wall.home.answer("todo/item/subscribe", items("completed"));
    wall.wait(1).await;
    wall.assert_page(json!({ "label": "Shop", "list": ["Eggs"] }));
}

#[tokio::test(start_paused = true)]
async fn timers_players_thermostats_and_prices() {
    let end = "2026-06-22T12:09:00+00:00";
    let prices = json!([{ "start": "2026-06-22T12:00:00Z", "value": 0.2 }, { "start": "2026-06-22T13:00:00Z", "value": 0.3 }]);
    for (page, state, attributes, expected) in [
        (
            json!({ "entity": "timer.egg" }),
            "active",
            json!({ "finishes_at": end }),
            json!({ "label": "Egg", "until": end }),
        ),
        (
            json!({ "entity": "timer.egg" }),
            "paused",
            json!({ "remaining": "0:04:30" }),
            json!({ "label": "Egg", "value": "4:30" }),
        ),
        (
            json!({ "entity": "media_player.den" }),
            "paused",
            json!({ "media_title": "1.50", "media_artist": "B", "media_position": 42, "media_position_updated_at": end }),
            json!({ "playing": { "title": "1.50", "artist": "B", "position": 42, "position_at": end, "paused": true } }),
        ),
        (
            json!({ "entity": "media_player.den" }),
            "off",
            json!({ "media_title": "Old" }),
            json!({ "label": "Den", "value": "off" }),
        ),
        (
            json!({ "entity": "climate.hall" }),
            "heat",
            json!({ "current_temperature": 19.5, "temperature": 21 }),
            json!({ "label": "Hall", "value": 19.5, "unit": "°C", "text": "→ 21°" }),
        ),
        (
            json!({ "entity": "sensor.price", "view": "prices" }),
            "0.2",
            json!({ "raw_today": prices, "unit_of_measurement": "€" }),
            json!({ "label": "Price", "unit": "€", "prices": prices }),
        ),
    ] {
        showing(StandIn::start(), page, state, attributes).await.assert_page(expected);
    }
}

#[tokio::test(start_paused = true)]
async fn energy_shows_power_or_else_todays_totals() {
    let wall = Wall::start(StandIn::start(), json!({})).await;
    wall.set("sensor.pv", "3.2", json!({ "unit_of_measurement": "kW" })).await;
    wall.set("sensor.roof", "100", json!({ "unit_of_measurement": "W" })).await;
    wall.set("sensor.grid", "unavailable", json!({})).await;
    let source = |kind, id| json!({ "type": kind, "stat_rate": id });
    let sources =
        [source("solar", "sensor.pv"), source("solar", "sensor.roof"), source("grid", "sensor.grid")];
    wall.home.answer("energy/get_prefs", json!({ "energy_sources": sources }));
    wall.send(Owner::Web, "page/live", json!({ "energy": true })).await;
    wall.assert_page(json!({ "energy": { "solar": 3300, "grid": "unavailable" } }));

    let grid = json!({ "type": "grid", "flow_from": [{ "stat_energy_from": "sensor.meter" }] });
    wall.home.answer("energy/get_prefs", json!({ "energy_sources": [grid] }));
    wall.home.answer("recorder/statistic_during_period", json!({ "change": 4.25 }));
    wall.wait(300).await;
    let total =
        json!({ "icon": "mdi:transmission-tower-import", "value": 4.25, "unit": "kWh", "decimals": 1 });
    wall.assert_page(json!({ "parts": [total] }));
}

#[tokio::test(start_paused = true)]
async fn a_template_gives_text_a_list_or_a_page_and_never_an_old_result() {
    for (view, result, expected) in [
        (None, json!("|[1.50]"), json!({ "text": "[1.50]" })),
        (Some("list"), json!(["a", "b"]), json!({ "list": ["a", "b"] })),
        (
            Some("page"),
            json!({ "text": "a", "color": "red", "entity": "lock.a" }),
            json!({ "text": "a", "color": "red" }),
        ),
    ] {
        let home = StandIn::start();
        home.answer("render_template", json!({ "result": result }));
        let wall = Wall::start(home, json!({ "live": { "template": "{{ x }}", "view": view } })).await;
        wall.assert_page(expected);
        wall.home.answer("render_template", json!({ "error": "ZeroDivisionError", "level": "ERROR" }));
        wall.wait(1).await;
        wall.assert_page(json!({ "value": "unavailable" }));
    }
}

#[tokio::test(start_paused = true)]
async fn when_follows_an_entity_for_a_page_and_for_a_part() {
    let when = json!({ "entity": "sensor.co2", "above": 1000, "below": 5000 });
    let wall = Wall::with_page(json!({ "text": "Air!", "when": when })).await;
    for (state, listed) in
        [("1000", false), ("1001", true), ("unavailable", false), ("1200", true), ("5000", false)]
    {
        wall.set("sensor.co2", state, json!({})).await;
        assert_eq!(wall.is_listed(), listed, "{state}");
    }
    let at_night = json!({ "entity": "sensor.co2", "state": 5000, "from": "22:00", "to": "06:00" });
    wall.send(Owner::Web, "page/live", json!({ "text": "Air!", "when": at_night })).await;
    assert!(wall.screen().bytes().iter().all(|&byte| byte == 0));

    let open = |id: &str| json!({ "text": id, "when": { "entity": id } });
    wall.send(Owner::Web, "page/live", json!({ "parts": [open("cover.a"), open("cover.b")] })).await;
    assert!(!wall.is_listed());
    wall.set("cover.b", "open", json!({})).await;
    wall.assert_page(json!({ "parts": [{ "text": "cover.b" }] }));
    wall.home.stop();
    wall.wait(1).await;
    assert!(!wall.is_listed());
}

#[tokio::test(start_paused = true)]
async fn an_entity_that_outlives_the_lifetime_takes_its_page_away() {
    let wall = Wall::with_page(json!({ "entity": "sensor.a", "lifetime": 100 })).await;
    wall.set("sensor.a", "1", json!({})).await;
    wall.wait(90).await;
    assert!(wall.is_listed());
    wall.wait(20).await;
    assert!(!wall.is_listed());
}

/// Answers each request on a loopback port with a white picture, and keeps the requests' heads.
fn picture_server() -> (String, Arc<Mutex<Vec<String>>>) {
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let (url, requests) =
        (format!("http://{}", listener.local_addr().unwrap()), Arc::<Mutex<Vec<_>>>::default());
    let png = quick_png(&Frame::from_bytes(Size::new(4, 2), &[255; 24]).unwrap());
    let log = requests.clone();
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            let lines =
                BufReader::new(&stream).lines().map_while(Result::ok).take_while(|line| !line.is_empty());
            log.lock().unwrap().push(lines.collect::<Vec<_>>().join("\n"));
            let head = format!("HTTP/1.1 200 OK\r\nContent-Length: {}\r\n\r\n", png.len());
            let _ = stream.write_all(&[head.as_bytes(), &png].concat());
        }
    });
    (url, requests)
}

#[tokio::test(start_paused = true)]
async fn a_camera_is_asked_only_while_its_page_is_near_the_screen() {
    let (url, requests) = picture_server();
    let count = || requests.lock().unwrap().len();
    let mut wall = Wall::start(StandIn::start(), json!({ "other": "A" })).await;
    wall.reload(|settings| settings["homeassistant"]["url"] = url.into()).await;
    wall.send(Owner::Web, "settings", json!({ "paused": true })).await;
    wall.set("camera.door", "idle", json!({})).await;
    wall.send(Owner::Web, "page/live", json!({ "entity": "camera.door" })).await;
    wall.wait(60).await;
    assert_eq!(count(), 0);

    wall.send(Owner::Web, "goto", "live").await;
    assert!(wall.screen().bytes().iter().all(|&byte| byte == 255));
    wall.wait(20).await;
    assert_eq!(count(), 5);
    let request = requests.lock().unwrap()[0].clone();
    assert!(
        request.starts_with("GET /api/camera_proxy/camera.door?width=128&height=32 ")
            && request.contains(TOKEN)
    );

    wall.send(Owner::Web, "goto", "other").await;
    wall.wait(60).await;
    assert_eq!(count(), 5);
    wall.assert_page(json!({ "label": "Door", "value": "unavailable" }));
}
