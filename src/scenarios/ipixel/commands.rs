//! The short commands.

use super::*;

#[tokio::test(start_paused = true)]
async fn each_short_command_has_its_bytes_and_its_truthful_ack() {
    use AckStatus::{Confirmed, Sent};
    let bench = bench("64x16").await;
    for (command, payload, wire, status, shown) in [
        ("set", r#"{"brightness":50}"#, "0500048032", Confirmed, None),
        ("clock", r#"{"style":2,"hour24":false}"#, "0b0006010200001a061601", Confirmed, Some("09:23")),
        ("countdown", r#"{"seconds":90}"#, "07000d8001011e", Sent, Some("01:30")),
        ("stopwatch", r#"{"action":"start"}"#, "0500098001", Sent, Some("00:00")),
        ("scoreboard", r#"{"left":258,"right":7}"#, "08000a8002010700", Sent, Some("258:7")),
        ("rhythm", r#"{"style":2,"levels":[100,20]}"#, "10000102020f03000000000000000000", Sent, None),
        ("rhythm", r#"{"style":1,"frame":7}"#, "060000020701", Sent, None),
        ("ping", "{}", "04000580", Confirmed, None),
        ("diy", r#"{"on":true,"keep":true}"#, "0500040103", Confirmed, None),
    ] {
        assert_eq!(bench.send(command, payload).await.status, status, "{command}");
        assert_eq!(bench.wire(), [wire]);
        assert_eq!(caption(&bench).as_deref(), shown);
    }
}

#[tokio::test(start_paused = true)]
async fn what_the_panel_cannot_take_is_rejected_unsent() {
    let bench = bench("320x32").await;
    for (command, payload, hint) in [
        ("clock", r#"{"style":0}"#, "1 to 8"),
        ("countdown", r#"{"seconds":70000}"#, "5999"),
        ("pixels", r#"{"color":"red","points":[[256,0]]}"#, "outside the 256x32"),
        ("pixels", r#"{"color":"red","points":[]}"#, "empty"),
        ("rhythm", "{}", "no microphone"),
        ("rhythm", r#"{"style":5,"levels":[1]}"#, "0 to 4"),
        ("erase", r#"{"slots":[0]}"#, "1 to 100"),
        ("program", r#"{"items":[]}"#, "1 to 100 items"),
        ("program", r#"{"items":[{"text":"a","slot":2},{"text":"b","slot":2}]}"#, "same slot"),
        ("program", r#"{"items":["a",{"text":"b","mode":"picture"}]}"#, "items.1: "),
        ("marquee", r#"{"text":"a","color_mode":10}"#, "0 to 9"),
        ("password", r#"{"action":"set","password":"12345"}"#, "four or six"),
        ("reset", "{}", "confirm"),
    ] {
        let ack = bench.send(command, payload).await;
        assert_eq!(ack.status, AckStatus::Rejected, "{payload}");
        assert!(ack.error.as_ref().unwrap().message.contains(hint), "{ack:?}");
    }
    assert_eq!(ids(&bench), [""; 0]);
}

#[tokio::test(start_paused = true)]
async fn the_clock_has_the_local_time_after_every_reconnect_and_each_hour() {
    let bench = bench("64x16").await;
    confirmed(bench.send("clock", "{}").await);
    assert_eq!(caption(&bench).unwrap(), "21:23");
    bench.sim.unplug();
    bench.wait(60.0).await;
    bench.wire();
    bench.sim.plug_in();
    bench.wait(10.0).await;
    let sent = ids(&bench);
    assert!(sent[0] == "0180" && sent.contains(&"0601".into()), "{sent:?}");
    assert_eq!(caption(&bench).unwrap(), "21:24");
    bench.wait(3600.0).await;
    assert_eq!(ids(&bench), ["0180"]);
    assert_eq!(caption(&bench).unwrap(), "22:24");
}

#[tokio::test(start_paused = true)]
async fn a_countdown_pauses_and_resumes() {
    let bench = bench("64x20").await;
    for (action, shown) in [("start", "00:50"), ("pause", "00:50"), ("resume", "00:40")] {
        bench.send("countdown", json!({"action": action, "seconds": 60}).to_string()).await;
        bench.wait(10.0).await;
        assert_eq!(caption(&bench).unwrap(), shown);
    }
}

#[tokio::test(start_paused = true)]
async fn firmware_that_ignores_the_scoreboard_earns_a_warning() {
    let bench = prepared(json!({}), |panel| panel.model.mcu = [14, 2]).await;
    let ack = bench.send("scoreboard", r#"{"left":1}"#).await;
    assert!(ack.status == AckStatus::Sent && ack.warnings[0].contains("14.02"), "{ack:?}");
}

#[tokio::test(start_paused = true)]
async fn pixels_do_not_wait_for_a_silent_panel() {
    let bench = bench("64x16").await;
    bench.sim.device(|panel: &mut Panel| panel.quirks.silent = true);
    let start = tokio::time::Instant::now();
    for y in 0..3 {
        let payload = json!({"color": "red", "points": [[1, y]], "mirror": "horizontal"});
        assert_eq!(bench.send("pixels", payload.to_string()).await.status, AckStatus::Sent);
    }
    assert!(start.elapsed() < Duration::from_secs(1));
    let red = |x, y| if (x == 1 || x == 62) && y < 3 { Rgb([255, 0, 0]) } else { Rgb::BLACK };
    assert_eq!(bench.sim.screen(), Frame::from_fn(WIDE, red));
    assert_eq!(ids(&bench), ["0401", "0501", "0501", "0501"]);
}

#[tokio::test(start_paused = true)]
async fn a_late_ack_that_was_given_up_on_confirms_nothing() {
    let bench = bench("64x16").await;
    bench.sim.device(|panel: &mut Panel| panel.quirks.delay = Duration::from_millis(700));
    assert_eq!(bench.send("diy", r#"{"on":true}"#).await.status, AckStatus::Sent);
    bench.sim.faults(|faults| faults.lose_writes = 1);
    assert_eq!(bench.send("diy", r#"{"on":false}"#).await.status, AckStatus::Sent);
}

#[tokio::test(start_paused = true)]
async fn a_password_is_verified_on_each_connection_and_never_shown() {
    let bench = bench("64x16").await;
    let ack = bench.send("password", r#"{"action":"set","password":"123456"}"#).await;
    assert_eq!(bench.wire(), ["08000402010c2238"]);
    bench.sim.drop_link();
    bench.wait(10.0).await;
    assert_eq!(bench.wire()[1], "070005020c2238");
    confirmed(bench.send("text", "in").await);
    assert!(!json!([ack, bench.state(), bench.info()]).to_string().contains("123456"));
    confirmed(bench.send("password", r#"{"action":"remove"}"#).await);
    bench.sim.drop_link();
    bench.wait(10.0).await;
    assert!(!ids(&bench).contains(&"0502".into()));
}

#[tokio::test(start_paused = true)]
async fn a_locked_panel_says_so_until_it_gets_the_right_password() {
    let lock = |panel: &mut Panel| panel.password = Some([12, 34, 0]);
    confirmed(prepared(json!({"password": "1234"}), lock).await.send("text", "in").await);

    let bench = prepared(json!({"password": "9999"}), lock).await;
    assert_eq!(bench.state()["locked"], true);
    assert_eq!(problem(&bench.send("text", "out").await), (AckStatus::Failed, Some(Code::Locked)));
    confirmed(bench.send("password", r#"{"action":"verify","password":"1234"}"#).await);
    confirmed(bench.send("text", "in").await);
    assert_eq!((bench.state()["locked"].clone(), bench.sim.record().connects), (json!(false), 1));
}

#[tokio::test(start_paused = true)]
async fn a_rescue_keeps_trying_until_it_lands() {
    let bench = prepared(json!({}), |panel| panel.quirks.boot_loop = Some(5)).await;
    assert_eq!(bench.info()["width"], Value::Null);
    bench.wire();
    assert_eq!(bench.send("rescue", r#"{"confirm":true}"#).await.status, AckStatus::Confirmed);
    assert_eq!(bench.wire()[..6], ["04000380"; 6]);
    confirmed(bench.send("text", "back").await);
}
