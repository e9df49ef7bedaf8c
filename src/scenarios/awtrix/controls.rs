//! Power, indicators, the moodlight, settings, and retained commands.

use serde_json::json;

use super::{Rig, picture_of};
use crate::command::{AckStatus, Code};
use crate::render::Rgb;

#[tokio::test(start_paused = true)]
async fn sleep_ends_by_itself_unless_power_has_spoken() {
    let mut rig = Rig::new().await;
    rig.send("sleep", json!({ "sleep": 20 })).await;
    rig.wait(19.0).await;
    assert_eq!(rig.state("state"), "OFF");
    rig.wait(2.0).await;
    assert_eq!(rig.state("state"), "ON");

    rig.send("sleep", json!({ "sleep": "20" })).await;
    rig.send("power", json!({ "power": "false" })).await;
    rig.wait(30.0).await;
    assert_eq!(rig.state("state"), "OFF");
    rig.send("power", json!({ "power": 1 })).await;
    assert_eq!(rig.state("state"), "ON");
}

#[tokio::test(start_paused = true)]
async fn indicators_light_and_hide() {
    let mut rig = Rig::new().await;
    for (topic, row) in [("indicator1", 0), ("indicator2", 16), ("indicator3", 31)] {
        for hide in ["", "{}", "\"0\"", r#"{"color":"0"}"#, r#"{"color":[0,0,0]}"#] {
            rig.send(topic, json!({ "color": [0, 200, 40], "blink": 0 })).await;
            assert_eq!(rig.screen().get(127, row), Rgb([0, 200, 40]));
            rig.send(topic, hide).await;
            assert_eq!(rig.screen().get(127, row), Rgb::BLACK, "{hide}");
        }
    }
    rig.send("indicator1", json!({ "color": "ff0000", "blink": 1000 })).await;
    assert_eq!(rig.screen().get(127, 0), Rgb([255, 0, 0]));
    rig.wait(1.0).await;
    assert_eq!(rig.screen().get(127, 0), Rgb::BLACK);
}

#[tokio::test(start_paused = true)]
async fn the_moodlight_gives_back_the_screen_and_the_brightness() {
    let mut rig = Rig::new().await;
    rig.send("custom/a", json!({ "text": 1 })).await;
    for (topic, payload) in [("moodlight", ""), ("switch", r#"{"name":"a"}"#)] {
        rig.send("settings", json!({ "BRI": 102 })).await;
        rig.send("moodlight", json!({ "brightness": 255, "kelvin": 3000 })).await;
        assert_eq!((rig.screen().get(5, 5), rig.state("brightness")), (Rgb([255, 180, 107]), json!(100)));
        rig.send("moodlight", json!({ "color": "#0000ff" })).await;
        assert_eq!(rig.screen().get(5, 5), Rgb([0, 0, 255]));
        rig.send(topic, payload).await;
        assert_eq!((rig.state("showing"), rig.state("brightness")), (json!("page"), json!(40)));
    }
}

#[tokio::test(start_paused = true)]
async fn settings_restyle_the_apps_that_are_there() {
    let mut rig = Rig::new().await;
    rig.send("custom/a", json!({ "text": "Hi" })).await;
    let change = json!({ "TCOL": "#ff0000", "uppercase": false, "ATIME": 60, "ATRANS": false, "TIME_COL": 0, "VOL": 3 });
    assert_eq!(rig.send("settings", change).await.warnings, ["without effect here: VOL"]);
    assert!(rig.screen() == picture_of(json!({ "text": "Hi", "color": "red" })).await);
    assert_eq!(
        ["page_duration", "paused", "pages"].map(|key| rig.state(key)),
        [json!(60.0), json!(true), json!(["a"])]
    );

    let change = json!({ "TIM": true, "DAT": true, "TFORMAT": "%l %M", "DFORMAT": "%d.%m.", "DATE_COL": [0, 0, 255],
        "TMODE": 1, "SSPEED": 50, "OVERLAY": "snow", "BRI": 1, "MATP": false });
    rig.send("settings", change).await;
    let page = |app| json!(rig.bench.display.page(app).unwrap().page);
    assert_eq!(
        page("Time"),
        json!({ "clock": "%l:%M", "date": true, "color": "#ff0000", "scroll_speed": 50, "overlay": "snow" })
    );
    assert_eq!(
        page("Date"),
        json!({ "date": "%d.%m.", "color": "#0000ff", "scroll_speed": 50, "overlay": "snow" })
    );
    assert_eq!(["brightness", "state"].map(|key| rig.state(key)), [json!(1), json!("OFF")]);

    let ack = rig.send("settings", json!({ "TIM": false, "OVERLAY": "clear", "DFORMAT": "%" })).await;
    assert!(ack.warnings[0].starts_with("DFORMAT"));
    assert_eq!(rig.state("pages"), json!(["a", "Date"]));
    assert_eq!(rig.bench.display.page("a").unwrap().page.overlay, None);
}

#[tokio::test(start_paused = true)]
async fn sounds_and_maintenance_are_accepted_and_send_nothing() {
    let mut rig = Rig::new().await;
    rig.bench.wire();
    for topic in ["sound", "rtttl", "r2d2", "reboot", "doupdate"] {
        let ack = rig.send(topic, "beep:d=4,o=5:c").await;
        assert_eq!((ack.status, ack.warnings.len()), (AckStatus::Applied, 1));
    }
    assert_eq!(rig.bench.wire(), Vec::<String>::new());
}

#[tokio::test(start_paused = true)]
async fn of_retained_commands_only_apps_apply() {
    let mut rig = Rig::new().await;
    rig.answer("custom/a", json!([{ "text": 0 }, { "text": 1 }]), true).await;
    for (topic, payload) in
        [("notify", r#"{"text":"old"}"#), ("power", r#"{"power":false}"#), ("nextapp", "x")]
    {
        assert_eq!(rig.answer(topic, payload, true).await.error.unwrap().code, Code::Retained);
        // Removing it from the broker is no command either.
        rig.send(topic, "").await;
    }
    assert_eq!(["page", "state", "showing"].map(|key| rig.state(key)), ["a0", "ON", "page"]);
}

#[tokio::test(start_paused = true)]
async fn apps_change_with_the_transition_that_the_settings_name() {
    let mut rig = Rig::new().await;
    rig.send("custom/a", json!({ "background": "#ff0000" })).await;
    rig.send("custom/b", json!({ "background": "#0000ff" })).await;
    assert_eq!(
        rig.send("settings", json!({ "TEFF": 1, "TSPEED": 4000, "ATIME": 60 })).await.warnings,
        [""; 0]
    );
    rig.send("switch", json!({ "name": "a" })).await;
    rig.wait(10.0).await;
    rig.deliver("clock/switch", json!({ "name": "b" }), false);
    rig.wait(2.0).await;
    assert_eq!((rig.screen().get(0, 0), rig.screen().get(127, 0)), (Rgb([255, 0, 0]), Rgb([0, 0, 255])));
    rig.wait(3.0).await;
    assert_eq!(rig.screen().get(0, 0), Rgb([0, 0, 255]));
}
