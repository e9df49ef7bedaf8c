//! What a rename, a reload, a restart and a stop must not lose, or leave behind.

use super::*;
use crate::command::{DisplayEvent, Event, Reply, Request};

#[tokio::test(start_paused = true)]
async fn a_reload_keeps_notifications_scores_the_paused_page_and_the_connection() {
    let mut bench = Bench::new(json!({"type": "idotmatrix"})).await;
    for (command, payload) in [
        ("page/a", plain("red", json!({}))),
        ("page/b", plain("lime", json!({}))),
        ("goto", "b".into()),
        ("settings", r#"{"paused":true}"#.into()),
        ("scoreboard", r#"{"left":3,"right":2}"#.into()),
        ("notify", plain("blue", json!({"hold": true}))),
    ] {
        bench.send(command, payload).await;
    }
    let behind = bench.publish("notify", plain("white", json!({})));
    bench.wait(1.0).await;
    let before = bench.state();
    bench.wire();
    bench.reload(json!({"type": "idotmatrix", "name": "Hall"})).await;
    assert_eq!(
        (bench.state(), bench.wire().len(), &bench.info()["name"]),
        (before.clone(), 0, &json!("Hall"))
    );
    bench.reload(json!({"type": "idotmatrix", "gamma": 2.0})).await;
    assert_eq!((bench.state(), bench.corner(), bench.sim.record().connects), (before.clone(), BLUE, 1));
    bench.reload(json!({"type": "idotmatrix", "size": "16x16"})).await;
    bench.wait(5.0).await;
    assert_eq!((bench.state(), bench.sim.screen()), (before, Frame::filled(Size::new(16, 16), BLUE)));
    bench.delivers("dismiss", "").await;
    assert_eq!(behind.last().await.status, AckStatus::Confirmed);
}

#[tokio::test(start_paused = true)]
async fn a_release_and_the_commands_that_wait_for_it_outlive_a_reload() {
    for changed in [json!({"type": "ipixel", "name": "Hall"}), json!({"type": "ipixel", "size": "32x32"})] {
        let mut bench = Bench::new(json!({"type": "ipixel"})).await;
        bench.send("release", r#"{"seconds":100}"#).await;
        let waiting = [bench.publish("sync_time", ""), bench.publish("show", plain("red", json!({})))];
        bench.reload(changed).await;
        bench.wait(90.0).await;
        assert_eq!((&bench.state()["connected"], bench.display.status().available), (&json!(false), true));
        for acks in waiting {
            assert_eq!(acks.last().await.error, None);
        }
        assert_eq!(bench.corner(), RED);
    }
}

#[tokio::test(start_paused = true)]
async fn a_restart_keeps_the_scores() {
    let data = tempfile::tempdir().unwrap();
    let mut bench = Bench::stored(data.path(), json!({"type": "idotmatrix"})).await;
    bench.delivers("scoreboard", r#"{"left":3,"right":2}"#).await;
    bench.delivers("text", "Half time").await;
    bench.restart().await;
    bench.delivers("scoreboard", r#"{"left":4}"#).await;
    assert_eq!(bench.state()["scores"], json!([4, 2]));
}

#[tokio::test(start_paused = true)]
async fn a_restart_takes_a_notification_down_but_leaves_an_untouched_screen_alone() {
    for display in every_family() {
        let data = tempfile::tempdir().unwrap();
        // With nothing to show, a lamp gets its own effect back.
        let idle = if display["type"] == "wled" { crate::sim::wled::OWN_EFFECT } else { Rgb::BLACK };
        let mut bench = Bench::stored(data.path(), display).await;
        bench.delivers("notify", plain("white", json!({"hold": true}))).await;
        bench.restart().await;
        assert_eq!((bench.corner(), &bench.state()["showing"]), (idle, &json!("nothing")));
    }
    let data = tempfile::tempdir().unwrap();
    let mut bench = Bench::stored(data.path(), json!({"type": "badge", "firmware": "stock"})).await;
    bench.restart().await;
    assert_eq!(bench.wire(), [""; 0]);
}

#[tokio::test(start_paused = true)]
async fn a_stop_answers_a_thousand_commands_on_each_of_six_displays() {
    let others: serde_json::Map<_, _> =
        (1..6).map(|n| (format!("d{n}"), json!({"type": "matrix-v4", "simulated": true}))).collect();
    let bench = Bench::unstarted(json!({ "displays": others }), json!({"type": "matrix-v4"}));
    let mut events = bench.bridge.events();
    let counter = tokio::spawn(async move {
        let mut finals = 0;
        while finals < 6000 {
            if let Event::Display(_, DisplayEvent::Ack(ack, _)) =
                &*events.recv().await.expect("events were lost")
            {
                finals += usize::from(ack.status != AckStatus::Queued);
            }
        }
    });
    for display in bench.bridge.displays() {
        (0..1000).for_each(|_| display.submit(Request::parse("text", "Hi".into(), Reply::None)));
    }
    bench.bridge.stop().await;
    tokio::time::timeout(Duration::from_secs(60), counter).await.unwrap().unwrap();
}

#[tokio::test(start_paused = true)]
async fn device_commands_that_wait_are_bounded_in_bytes() {
    let bench = Bench::new(json!({"type": "idotmatrix"})).await;
    bench.sim.unplug();
    bench.wait(1.0).await;
    let payload = json!({"padding": "x".repeat(1 << 20)}).to_string();
    let mut statuses = Vec::new();
    for _ in 0..20 {
        statuses.push(bench.publish("sync_time", &payload).next().await.status);
    }
    // Each is held twice, so 32 MiB are fifteen of them.
    assert_eq!(statuses, [&[AckStatus::Queued; 15][..], &[AckStatus::Rejected; 5]].concat());

    let mut burst: Vec<_> = (0..40).map(|_| bench.publish("sync_time", &payload)).collect();
    assert!(burst[0].next().await.error.unwrap().message.contains("pushed it out"));
}

#[tokio::test(start_paused = true)]
async fn awtrix_apps_go_when_a_reload_takes_awtrix_away() {
    let mut bench = Bench::new(json!({"type": "matrix-v4", "awtrix": {"prefix": "clock"}})).await;
    bench.display.submit(Request::parse("page/Time", r#"{"clock":true}"#.into(), Reply::Silent));
    bench.send("page/mine", plain("red", json!({}))).await;
    bench.reload(json!({"type": "matrix-v4"})).await;
    assert_eq!((bench.corner(), &bench.state()["pages"]), (RED, &json!(["mine"])));
}
