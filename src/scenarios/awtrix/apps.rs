//! Apps and notifications.

use base64::{Engine, engine::general_purpose::STANDARD};
use serde_json::json;

use super::{Rig, matrix, picture_of};
use crate::command::Code;
use crate::render::media::quick_png;
use crate::render::page::TimeFormat;
use crate::render::{Frame, Rgb, Size};

const RED: Rgb = Rgb([255, 0, 0]);

fn red_icon() -> Vec<u8> {
    quick_png(&Frame::filled(Size::new(8, 8), RED))
}

#[tokio::test(start_paused = true)]
async fn plain_pages_take_the_displays_own_layout() {
    let mut rig = Rig::new().await;
    let ack = rig.send("custom/a", "{'text': '4 µg', 'icon': 'w-rainy', 'id': 7}").await;
    assert_eq!((ack.id, ack.command.as_str(), ack.warnings.len()), (json!(7), "custom/a", 0));
    assert!(rig.screen() == picture_of(json!({ "text": "4 µG", "icon": "rainy" })).await);

    let ack = rig.send("custom/a", json!({ "text": "Hi", "textCase": 2, "icon": 2355 })).await;
    assert!(ack.warnings[0].contains("2355"));
    assert!(rig.screen() == picture_of(json!({ "text": "Hi" })).await);
}

#[tokio::test(start_paused = true)]
async fn icons_come_from_the_media_folder_or_from_base64() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::create_dir(folder.path().join("icons")).unwrap();
    for name in ["2355", "w-rainy"] {
        std::fs::write(folder.path().join(format!("icons/{name}.png")), red_icon()).unwrap();
    }
    let mut rig = Rig::with(json!({ "media": { "dir": folder.path() } }), matrix()).await;
    for icon in [json!(2355), json!("w-rainy"), json!(STANDARD.encode(red_icon()))] {
        assert!(rig.send("custom/a", json!({ "icon": icon })).await.warnings.is_empty());
        assert_eq!(rig.screen().get(64, 16), RED, "{icon}");
    }
    let ack = rig.send("custom/a", json!({ "text": "A", "icon": "A".repeat(80) })).await;
    assert_eq!(ack.warnings.len(), 1);
    assert!(rig.screen() == picture_of(json!({ "text": "A" })).await);
}

#[tokio::test(start_paused = true)]
async fn drawings_scale_by_whole_numbers() {
    let mut rig = Rig::new().await;
    rig.send("custom/a", json!({ "draw": [{ "dp": [31, 7, "ff0000"] }, { "dt": "err" }] })).await;
    let corner = |x, y| if x >= 124 && y >= 28 { RED } else { Rgb::BLACK };
    assert!(rig.screen() == Frame::from_fn(Size::new(128, 32), corner));
}

#[tokio::test(start_paused = true)]
async fn a_list_makes_numbered_apps_and_a_delete_takes_all_that_start_alike() {
    let mut rig = Rig::new().await;
    rig.bench.send("page/room_own", "\"ours\"").await;
    rig.wait(0.1).await;
    rig.acks.clear();
    for nothing in ["", "{}", "\"\"", "[]"] {
        rig.send("custom/room", json!([{ "text": 1 }, { "text": 2 }])).await;
        rig.send("custom/myčka", json!({ "text": 3 })).await;
        assert_eq!(rig.text_of("room1"), "2");
        rig.send("custom/room", nothing).await;
        assert_eq!(rig.state("pages"), json!(["room_own", "myčka"]));
    }
    let ack = rig.answer("custom/many", json!(vec![json!({ "text": 1 }); 63]), false).await;
    assert_eq!(ack.error.unwrap().code, Code::Limit);
    assert_eq!(rig.state("pages"), json!(["room_own", "myčka"]));
}

#[tokio::test(start_paused = true)]
async fn apps_are_switched_ordered_and_hidden() {
    let mut rig = Rig::new().await;
    rig.send("custom/a", json!([{ "text": 0 }, { "text": 1 }])).await;
    assert_eq!(rig.state("pages"), json!(["a0", "a1"]));
    rig.send("switch", json!({ "name": "Time", "fast": true })).await;
    assert_eq!(rig.bench.display.page("Time").unwrap().page.clock, TimeFormat::Usual(true));
    assert_eq!(rig.state("page"), "Time");
    rig.send("nextapp", "").await;
    assert_eq!(rig.state("page"), "a0");
    rig.send("previousapp", "anything").await;
    assert_eq!(rig.state("page"), "Time");
    let ack = rig.answer("switch", json!({ "name": "Humidity" }), false).await;
    assert_eq!(ack.error.unwrap().code, Code::NotFound);

    let order =
        json!([{ "name": "a0", "show": false }, { "name": "a1", "pos": 2 }, { "name": "date", "pos": 0 }]);
    rig.send("apps", order).await;
    assert_eq!(rig.state("pages"), json!(["Date", "Time", "a1"]));
    rig.wait(30.0).await;
    rig.send("apps", json!([{ "name": "a0", "show": true, "pos": 1 }, { "name": "Time", "show": 0 }])).await;
    assert_eq!(rig.state("pages"), json!(["Date", "a0", "a1"]));
    assert_eq!(rig.last_json("clock/stats/loop"), json!({ "Date": 0, "a0": 1, "a1": 2 }));
}

#[tokio::test(start_paused = true)]
async fn a_lifetime_ends_in_removal_or_in_a_red_frame() {
    let mut rig = Rig::new().await;
    let outstaying = json!({ "text": 1, "lifetime": 20, "lifetimeMode": 1 });
    rig.send("custom/stays", &outstaying).await;
    rig.send("custom/goes", json!({ "text": "{{home/t}}", "lifetime": 20 })).await;
    rig.wait(15.0).await;
    rig.deliver("home/t", 5, false);
    rig.wait(2.0).await;
    assert_eq!((rig.text_of("goes").as_str(), rig.screen().get(0, 0)), ("5", Rgb::BLACK));
    rig.wait(5.0).await;
    assert_eq!((rig.state("pages"), rig.screen().get(0, 0)), (json!(["stays"]), Rgb([170, 0, 0])));
    rig.send("custom/stays", &outstaying).await;
    assert_eq!(rig.screen().get(0, 0), Rgb::BLACK);
}

#[tokio::test(start_paused = true)]
async fn only_allowed_topics_are_read_and_their_values_stay_text() {
    let mut rig = Rig::new().await;
    rig.deliver("home/in", "21", true);
    rig.deliver("clock/sound", "secret", false);
    rig.wait(0.1).await;
    rig.acks.clear();
    let text = "{{home/in}} {{ home/out }} {{clock/sound}}";
    let ack = rig.send("custom/a", json!({ "text": text, "textCase": 2 })).await;
    assert!(ack.warnings[0].contains("awtrix.topics"));
    assert_eq!(rig.text_of("a"), "21 -- {{clock/sound}}");
    rig.deliver("home/out", "\"}, {{home/in}}", false);
    rig.wait(1.5).await;
    assert_eq!(rig.text_of("a"), "21 \"}, {{home/in}} {{clock/sound}}");
    assert!(rig.acks.is_empty());

    rig.send("custom/a", json!({ "text": "{{home/new}}" })).await;
    (0..2000).for_each(|number| rig.deliver(&format!("home/{number}"), number, false));
    rig.deliver("home/new", "on", false);
    rig.wait(15.0).await;
    assert_eq!(rig.text_of("a"), "ON");

    rig.bench.send("page/a", "").await;
    rig.deliver("home/new", "off", false);
    rig.wait(2.0).await;
    assert_eq!(rig.state("pages"), json!([]));
}

#[tokio::test(start_paused = true)]
async fn apps_and_settings_survive_a_restart() {
    let folder = tempfile::tempdir().unwrap();
    let config = json!({ "data_dir": folder.path() });
    let mut rig = Rig::with(config.clone(), matrix()).await;
    rig.send("settings", json!({ "UPPERCASE": false, "TIM": true })).await;
    let rich = json!({ "text": "a", "icon": STANDARD.encode(red_icon()), "bar": [1], "effect": "Radar", "draw": [{ "dp": [1, 1] }] });
    rig.send("custom/list", json!([rich, { "text": "b" }])).await;
    rig.send("custom/live", json!({ "text": "{{home/t}}", "lifetime": 30 })).await;
    let first = rig.bench.display.page("list0").unwrap();
    rig.bench.bridge.stop().await;
    drop(rig);

    let mut rig = Rig::with(config, matrix()).await;
    rig.deliver("home/t", "warm", true);
    rig.wait(2.0).await;
    assert_eq!(rig.bench.display.page("list0"), Some(first));
    assert_eq!(["list1", "live"].map(|app| rig.text_of(app)), ["b", "warm"]);
    rig.send("custom/list", "").await;
    rig.wait(30.0).await;
    assert_eq!(rig.state("pages"), json!(["Time"]));
}

#[tokio::test(start_paused = true)]
async fn notifications_hold_replace_and_end() {
    let mut rig = Rig::new().await;
    rig.send("notify", json!({ "text": "one", "hold": true, "rtttl": "a:d=4:c" })).await;
    rig.wait(60.0).await;
    assert!(rig.screen() == picture_of(json!({ "text": "ONE" })).await);
    rig.send("notify", json!({ "text": "two", "stack": false, "hold": true })).await;
    assert!(rig.screen() == picture_of(json!({ "text": "TWO" })).await);
    rig.send("notify/dismiss", "").await;
    assert_eq!(rig.state("notifications"), 0);

    // Text that fits shows for its duration, whatever `repeat` says.
    rig.send("notify", json!({ "text": "ok", "repeat": 3, "duration": 6 })).await;
    rig.wait(5.0).await;
    assert_eq!(rig.state("notifications"), 1);
    rig.wait(1.5).await;
    assert_eq!(rig.state("notifications"), 0);
}

#[tokio::test(start_paused = true)]
async fn clients_reach_only_our_own_displays() {
    let other = json!({ "type": "matrix-v4", "simulated": true, "awtrix": { "prefix": "hall" } });
    let mut rig = Rig::with(json!({ "displays": { "other": other } }), matrix()).await;
    let ack =
        rig.send("notify", json!({ "text": "Hi", "clients": ["hall", "hall/", "clock", "stranger"] })).await;
    assert!(matches!(&ack.warnings[..], [warning] if warning.contains("stranger")));
    assert!(rig.bench.bridge.display("other").unwrap().simulator().unwrap().screen() == rig.screen());
    assert_eq!(rig.acks.len(), 1);
    assert!(rig.out.0.iter().all(|message| !message.topic.ends_with("notify")));
}

#[tokio::test(start_paused = true)]
async fn format_version_1_opens_whole() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::create_dir(folder.path().join("awtrix")).unwrap();
    std::fs::write(folder.path().join("awtrix/panel.json"), include_str!("fixtures/memory-1.json")).unwrap();
    let mut rig = Rig::with(json!({ "data_dir": folder.path() }), matrix()).await;
    rig.deliver("home/t", "warm", true);
    rig.wait(2.0).await;
    assert_eq!(rig.state("pages"), json!(["Time", "live"]));
    assert_eq!(rig.text_of("live"), "warm");
    let page = json!(rig.bench.display.page("live").unwrap());
    assert_eq!([&page["color"], &page["icon"]], ["#00ff00", "home"]);
}

#[tokio::test(start_paused = true)]
async fn an_app_is_saved_within_five_seconds_and_a_repeat_writes_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let mut rig = Rig::with(json!({ "data_dir": folder.path() }), matrix()).await;
    let mut written = async || {
        rig.send("custom/a", json!({ "text": "same" })).await;
        rig.wait(4.5).await;
        std::fs::metadata(folder.path().join("awtrix/panel.json")).unwrap().modified().unwrap()
    };
    assert_eq!(written().await, written().await);
}
