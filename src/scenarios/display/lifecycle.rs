use super::*;

#[tokio::test(start_paused = true)]
async fn only_the_newest_content_waits_for_a_display_that_is_away() {
    for display in every_family() {
        let bench = Bench::new(display).await;
        bench.sim.unplug();
        bench.wait(1.0).await;
        assert!(!bench.display.status().available);
        let older = bench.publish("text", "old");
        let mut newer = bench.publish("show", plain("white", json!({})));
        assert_eq!(newer.next().await.status, AckStatus::Queued);
        assert_eq!(older.last().await.status, AckStatus::Superseded);
        bench.sim.plug_in();
        assert!(matches!(newer.last().await.status, AckStatus::Confirmed | AckStatus::Sent));
        assert_eq!((bench.corner(), bench.display.status().available), (Rgb::WHITE, true));
    }
}

#[tokio::test(start_paused = true)]
async fn expired_content_is_still_wanted_but_an_expired_notification_is_not() {
    let bench = Bench::new(json!({"type": "ipixel"})).await;
    bench.sim.unplug();
    let ack = bench.send("show", plain("red", json!({}))).await;
    assert_eq!((ack.status, ack.error.unwrap().code), (AckStatus::Failed, Code::Expired));
    for stale in [0, 1].map(|_| bench.publish("notify", plain("blue", json!({"hold": true})))) {
        assert_eq!(stale.last().await.error.unwrap().code, Code::Expired);
    }
    bench.sim.plug_in();
    bench.wait(60.0).await;
    assert_eq!(bench.corner(), RED);
}

#[tokio::test(start_paused = true)]
async fn silence_is_a_failure_and_never_a_confirmation() {
    for family in ["idotmatrix", "ipixel", "badge"] {
        let bench = Bench::new(json!({"type": family})).await;
        bench.delivers("text", "A").await;
        bench.sim.faults(|faults| faults.lose_reply = 1.0);
        let ack = bench.send("text", "Hi").await;
        assert_eq!((ack.status, ack.error.unwrap().code), (AckStatus::Failed, Code::Timeout), "{family}");
    }
}

#[tokio::test(start_paused = true)]
async fn release_lets_go_for_a_while() {
    let bench = Bench::new(json!({"type": "ipixel"})).await;
    assert_eq!(bench.status("release", r#"{"seconds":100}"#).await, AckStatus::Applied);
    let meanwhile = bench.publish("text", "Hi");
    bench.wait(99.0).await;
    assert_eq!((&bench.state()["connected"], bench.sim.record().connects), (&json!(false), 1));
    assert!(bench.display.status().available);
    assert_eq!(meanwhile.last().await.status, AckStatus::Confirmed);

    bench.send("release", "").await;
    bench.send("reconnect", "").await;
    bench.wait(5.0).await;
    assert_eq!(bench.state()["connected"], true);
}

#[tokio::test(start_paused = true)]
async fn a_stop_finishes_the_upload_and_answers_the_rest() {
    let bench = Bench::new(json!({"type": "ipixel"})).await;
    bench.sim.faults(|faults| faults.speed = Some(100));
    let under_way = bench.publish("show", plain("red", json!({})));
    bench.wait(0.5).await;
    let behind = bench.publish("clock", "{}");
    bench.wait(0.1).await;
    bench.bridge.stop().await;
    assert_eq!(under_way.last().await.status, AckStatus::Confirmed);
    assert_eq!(behind.last().await.error.unwrap().code, Code::Stopped);
    assert_eq!(bench.send("text", "late").await.error.unwrap().code, Code::Stopped);
}

#[tokio::test(start_paused = true)]
async fn a_reload_leaves_unchanged_displays_connected() {
    let bench = Bench::unstarted(
        json!({"displays": {"old": {"type": "badge", "simulated": true}}}),
        json!({"type": "ipixel"}),
    );
    bench.delivers("text", "Hi").await;
    let displays =
        json!({"panel": {"type": "ipixel", "simulated": true}, "new": {"type": "badge", "simulated": true}});
    bench.bridge.reload(Config::from_value(&json!({ "displays": displays })).unwrap()).await;
    let ids: Vec<_> = bench.bridge.displays().iter().map(|display| display.id().to_owned()).collect();
    assert_eq!(ids, ["panel", "new"]);
    assert_eq!((bench.status("text", "Hi").await, bench.sim.record().connects), (AckStatus::Applied, 1));
}

#[tokio::test(start_paused = true)]
async fn adopted_displays_are_checked_renamed_kept_and_removed() {
    let data = tempfile::tempdir().unwrap();
    let start = || Bench::unstarted(json!({"data_dir": data.path()}), json!({"type": "idotmatrix"}));
    let bench = start();
    bench.bridge.pretend_nearby();
    let (address, nearby) = bench.bridge.nearby().pop_first().unwrap();
    let settings = json!({"type": nearby.family.name, "address": address});
    for (id, settings) in [
        ("panel", settings.clone()),
        ("../up", settings.clone()),
        ("a", json!({"type": "badge", "adress": 1})),
    ] {
        assert_eq!(bench.bridge.adopt(id, settings).await.unwrap_err().code, Code::Invalid);
    }
    bench.bridge.adopt("hall", settings.clone()).await.unwrap();
    assert!(bench.bridge.nearby().is_empty());
    assert!(
        bench
            .bridge
            .adopt("HALL", settings)
            .await
            .unwrap_err()
            .message
            .contains("belongs to the display hall")
    );
    bench.bridge.rename("hall", "<b>Hall</b>").await.unwrap();
    assert_eq!(bench.bridge.remove("panel").await.unwrap_err().code, Code::Forbidden);
    bench.bridge.stop().await;

    let bench = start();
    assert_eq!(bench.bridge.display("hall").unwrap().status().info.name, "<b>Hall</b>");
    bench.bridge.remove("hall").await.unwrap();
    assert!(start().bridge.display("hall").is_none());
}

#[tokio::test(start_paused = true)]
async fn content_that_came_before_the_first_connection_suits_what_the_device_turns_out_to_be() {
    let bench = Bench::unstarted(json!({}), json!({"type": "badge"}));
    bench.sim.unplug();
    let early = bench.publish("text", "Hi");
    bench.wait(1.0).await;
    bench.sim.plug_in();
    assert_eq!(early.last().await.status, AckStatus::Confirmed);
    assert_eq!(bench.sim.record().flash_writes, 0);
}

#[tokio::test(start_paused = true)]
async fn switching_off_does_not_confirm_a_picture_that_was_still_waiting() {
    let bench = Bench::new(json!({"type": "badge"})).await;
    bench.sim.unplug();
    bench.wait(1.0).await;
    let (picture, off) = (bench.publish("text", "Hi"), bench.publish("set", "OFF"));
    bench.wait(1.0).await;
    bench.sim.plug_in();
    assert_eq!(picture.last().await.status, AckStatus::Applied);
    assert_eq!(off.last().await.status, AckStatus::Confirmed);
}
