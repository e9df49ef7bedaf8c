//! Acks and `state` say what is on the panel, and what keeps a thing off it.

use super::*;
use crate::link::LinkError;

impl Bench {
    /// The command succeeds, with a warning that has each of `words`.
    async fn warns(&self, command: &str, payload: impl AsRef<[u8]>, words: [&str; 2]) {
        let ack = self.send(command, payload).await;
        let is_told = ack.warnings.iter().any(|warning| words.iter().all(|word| warning.contains(word)));
        assert!(ack.error.is_none() && is_told, "{command}: {ack:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn what_cannot_apply_to_the_devices_own_screen_gets_a_warning() {
    let bench = Bench::new(json!({"type": "idotmatrix"})).await;
    bench.delivers("scoreboard", r#"{"left":1}"#).await;
    bench.warns("indicator", r#"{"color":"red"}"#, ["`scoreboard`", "set/clear"]).await;
    bench.warns("set", r#"{"rotation":90}"#, ["`scoreboard`", "rotation"]).await;
    assert_eq!(bench.send("set", r#"{"rotation":180}"#).await.warnings, [""; 0]);
    bench.warns("clock", "", ["`clock`", "indicators"]).await;
}

#[tokio::test(start_paused = true)]
async fn what_is_covered_says_by_what_and_how_to_uncover_it() {
    let bench = Bench::new(json!({"type": "idotmatrix"})).await;
    bench.delivers("text", "Hi").await;
    bench.warns("page/a", "\"A\"", ["shown content", "set/clear"]).await;
    bench.warns("next", "", ["shown content", "set/clear"]).await;
    bench.delivers("notify", plain("blue", json!({"hold": true}))).await;
    for (command, payload) in
        [("countdown", r#"{"seconds":50}"#), ("set", r#"{"color":"red"}"#), ("goto", "a")]
    {
        bench.warns(command, payload, ["held notification", "set/dismiss"]).await;
        bench.wait(5.0).await;
        assert_eq!(bench.corner(), BLUE);
    }
    bench.send("dismiss", "").await;
    bench.send("settings", r#"{"paused":true}"#).await;
    bench.warns("page/b", "\"B\"", ["paused", "set/goto"]).await;
    bench.delivers("set", "OFF").await;
    for _ in 0..2 {
        bench.warns("notify", "Door", ["is off", "`wake`"]).await;
    }
    bench.warns("page/b", "\"B\"", ["is off", "switch it on"]).await;
}

#[tokio::test(start_paused = true)]
async fn the_greeting_gives_way_to_the_first_thing_sent() {
    let bench = matrix().await;
    bench.display.greet();
    bench.wait(1.0).await;
    assert_eq!(bench.sim.screen(), bench.drawn(json!({"text": "Hello"})));
    let ack = bench.send("page/a", plain("red", json!({}))).await;
    assert_eq!((ack.status, ack.warnings.len(), bench.corner()), (AckStatus::Sent, 0, RED));
}

#[tokio::test(start_paused = true)]
async fn a_refused_brightness_is_not_held() {
    let bench = Bench::new(json!({"type": "ipixel"})).await;
    bench.delivers("set", r#"{"brightness":60}"#).await;
    bench.sim.faults(|faults| faults.fail_writes = Some(LinkError::Refused(0x0e)));
    for _ in 0..2 {
        assert_eq!(bench.status("set", r#"{"brightness":20}"#).await, AckStatus::Failed);
    }
    assert_eq!(bench.state()["brightness"], 60);
    assert!(bench.state()["warnings"][0].as_str().unwrap().contains("refused the brightness"));
    bench.sim.faults(|faults| faults.fail_writes = None);
    bench.wire();
    bench.wait(61.0).await;
    assert_eq!(bench.wire(), ["0500048014"]);
    assert_eq!((&bench.state()["brightness"], &bench.state()["warnings"]), (&json!(20), &json!([])));
}

#[tokio::test(start_paused = true)]
async fn connecting_leaves_power_and_brightness_alone_until_they_are_set() {
    for family in ["idotmatrix", "ipixel"] {
        let bench = Bench::unstarted(json!({}), json!({ "type": family }));
        let settings = || -> Vec<String> {
            let is_setting =
                |message: &String| message.starts_with("05000701") || message.starts_with("05000480");
            bench.wire().into_iter().filter(is_setting).collect()
        };
        bench.delivers("text", "Hi").await;
        assert_eq!((settings(), &bench.state()["unknown"]), (vec![], &json!(["state", "brightness"])));
        bench.delivers("set", r#"{"state":"ON","brightness":50}"#).await;
        assert_eq!(settings(), ["0500070101", "0500048032"]);
        bench.sim.drop_link();
        bench.wait(10.0).await;
        assert_eq!((settings().len(), &bench.state()["unknown"]), (2, &json!([])));
    }
}

#[tokio::test(start_paused = true)]
async fn restoring_a_state_changes_nothing() {
    let quiet_hours = json!({"from": "21:00", "to": "22:00", "brightness": 20});
    let bench = Bench::new(json!({"type": "idotmatrix", "quiet_hours": quiet_hours})).await;
    let scene = || {
        let state = bench.state();
        Value::from_iter(["state", "brightness", "color", "effect"].map(|key| (key, state[key].clone())))
            .to_string()
    };
    let mut scenes = Vec::new();
    for (command, payload) in [
        ("page/a", plain("blue", json!({}))),
        ("set", r#"{"color":"red"}"#.into()),
        ("text", "Hi".into()),
        ("set", r#"{"color":"black"}"#.into()),
        ("set", r#"{"color":"lime"}"#.into()),
    ] {
        bench.delivers(command, payload).await;
        bench.wait(5.0).await;
        let before = (bench.sim.screen(), bench.sim.record().flash_writes, scene());
        bench.send("set", scene()).await;
        assert_eq!((bench.sim.screen(), bench.sim.record().flash_writes, scene()), before, "{command}");
        scenes.push(scene());
    }
    for (scene, color) in [(&scenes[0], BLUE), (&scenes[1], RED)] {
        bench.delivers("set", scene).await;
        assert_eq!(bench.corner(), color);
    }
    bench.wait(3600.0).await;
    assert_eq!(bench.state()["brightness"], 100);
}

#[tokio::test(start_paused = true)]
async fn a_notification_goes_even_when_the_flash_budget_cannot_bring_back_what_it_covered() {
    let bench = Bench::new(json!({"type": "idotmatrix", "flash_budget": 1})).await;
    bench.delivers("effect", r#"{"colors":["red","blue"]}"#).await;
    bench.delivers("notify", plain("white", json!({"hold": true}))).await;
    bench.warns("dismiss", "", ["dark until `effect`", "flash budget"]).await;
    assert_eq!(bench.sim.screen(), Frame::black(bench.size()));
    assert!(bench.state()["warnings"][0].as_str().unwrap().contains("flash budget"));
    bench.wait(3.0 * 3600.0).await;
    assert_ne!(bench.sim.screen(), Frame::black(bench.size()));
    assert_eq!((bench.sim.record().flash_writes, &bench.state()["warnings"]), (2, &json!([])));
}

#[tokio::test(start_paused = true)]
async fn a_device_that_can_only_store_takes_no_notification_that_it_could_not_take_down() {
    let bench = Bench::new(json!({"type": "badge", "firmware": "stock", "flash_budget": 3})).await;
    bench.delivers("notify", plain("white", json!({}))).await;
    bench.wait(20.0).await;
    bench.sim.press(0);
    bench.wait(20.0).await;
    bench.rejects("notify", plain("white", json!({})), Code::FlashBudget).await;
    assert_eq!((bench.corner(), bench.sim.record().flash_writes), (Rgb::BLACK, 2));
}
