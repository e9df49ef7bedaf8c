use super::*;

async fn with_three_pages(display: Value) -> Bench {
    let bench = Bench::new(display).await;
    bench.delivers("page/a", plain("red", json!({}))).await;
    assert_eq!(bench.status("page/B", plain("lime", json!({"duration": 3}))).await, AckStatus::Applied);
    bench.send("page/myčka", plain("blue", json!({}))).await;
    bench
}

async fn three_pages() -> Bench {
    with_three_pages(json!({"type": "matrix-v4"})).await
}

#[tokio::test(start_paused = true)]
async fn pages_take_turns_for_their_durations() {
    let bench = three_pages().await;
    assert_eq!(bench.colors_after([9.5, 1.0, 3.0, 10.0]).await, [RED, GREEN, BLUE, RED]);
}

#[tokio::test(start_paused = true)]
async fn an_update_shows_at_once_without_holding_up_the_rotation() {
    let bench = three_pages().await;
    bench.wait(9.0).await;
    bench.delivers("page/A", plain("white", json!({}))).await;
    assert_eq!(bench.colors_after([0.0, 1.5]).await, [Rgb::WHITE, GREEN]);
}

#[tokio::test(start_paused = true)]
async fn the_rotation_is_steered_paused_ordered_and_emptied() {
    let bench = three_pages().await;
    for (command, payload, color) in [("previous", "", BLUE), ("next", "PRESS", RED), ("goto", "b", GREEN)] {
        bench.delivers(command, payload).await;
        assert_eq!(bench.corner(), color);
    }
    bench.send("settings", r#"{"paused":true,"order":["MYČKA","b"]}"#).await;
    bench.wait(100.0).await;
    assert_eq!((bench.corner(), &bench.state()["pages"]), (GREEN, &json!(["myčka", "B", "a"])));
    for (name, next) in [("page/b", RED), ("page/a", BLUE), ("page/myčka", Rgb::BLACK)] {
        bench.delivers(name, "").await;
        assert_eq!(bench.corner(), next);
    }
}

#[tokio::test(start_paused = true)]
async fn a_page_that_is_not_renewed_goes() {
    let bench = matrix().await;
    let page = plain("red", json!({"lifetime": 60}));
    bench.send("page/sensor", &page).await;
    bench.wait(50.0).await;
    bench.send("page/sensor", &page).await;
    assert_eq!(bench.colors_after([59.0, 2.0]).await, [RED, Rgb::BLACK]);
    assert_eq!(bench.state()["pages"], json!([]));
}

#[tokio::test(start_paused = true)]
async fn a_notification_covers_shown_content_which_covers_the_rotation() {
    let bench = three_pages().await;
    bench.delivers("show", plain("white", json!({}))).await;
    bench.delivers("notify", plain("blue", json!({"duration": 20}))).await;
    assert_eq!(bench.status("show", plain("lime", json!({"duration": 30}))).await, AckStatus::Applied);
    assert_eq!(bench.colors_after([19.0, 2.0, 28.0, 2.0]).await, [BLUE, GREEN, GREEN, RED]);
}

#[tokio::test(start_paused = true)]
async fn notifications_go_by_priority_and_hold_until_dismissed() {
    let bench = matrix().await;
    bench.delivers("notify", plain("red", json!({"hold": true}))).await;
    let mut behind = bench.publish("notify", plain("lime", json!({"duration": 2, "repeat": 2})));
    assert_eq!(behind.next().await.status, AckStatus::Queued);
    bench.delivers("notify", plain("blue", json!({"priority": 1}))).await;
    assert_eq!(bench.colors_after([4.0, 2.0, 1000.0]).await, [BLUE, RED, RED]);
    bench.delivers("dismiss", "").await;
    assert_eq!(behind.last().await.status, AckStatus::Sent);
    assert_eq!(bench.colors_after([3.0, 2.0]).await, [GREEN, Rgb::BLACK]);
}

#[tokio::test(start_paused = true)]
async fn the_notification_queue_is_bounded_but_makes_room_for_the_urgent() {
    let bench = matrix().await;
    let mut queue: Vec<_> =
        (0..32).map(|_| bench.publish("notify", plain("red", json!({"hold": true})))).collect();
    assert!(bench.rejects("notify", "one more", Code::Limit).await.contains("32"));
    bench.delivers("notify", plain("blue", json!({"priority": 9}))).await;
    assert_eq!(queue.pop().unwrap().last().await.status, AckStatus::Superseded);
    assert_eq!(bench.state()["notifications"], 32);
}

#[tokio::test(start_paused = true)]
async fn only_a_waking_notification_lights_a_dark_display() {
    for display in every_family() {
        let bench = Bench::new(display).await;
        bench.send("set", "OFF").await;
        assert_eq!(bench.status("notify", plain("white", json!({}))).await, AckStatus::Applied);
        assert_eq!(bench.corner(), Rgb::BLACK);
        bench.delivers("notify", plain("white", json!({"wake": true}))).await;
        assert_eq!(
            bench.colors_after([0.0, 7.0]).await,
            [Rgb::WHITE, Rgb::BLACK],
            "{}",
            bench.info()["type"]
        );
        assert_eq!(bench.state()["state"], "OFF");
    }
}

#[tokio::test(start_paused = true)]
async fn scrolling_text_stays_until_it_has_been_read() {
    let bench = matrix().await;
    bench.delivers("notify", "The washing machine has finished its long cycle. ".repeat(6)).await;
    bench.wait(6.0).await;
    assert_eq!(bench.state()["showing"], "notification");
    bench.wait(120.0).await;
    assert_eq!(bench.state()["showing"], "nothing");
}

#[tokio::test(start_paused = true)]
async fn quiet_hours_dim_or_darken_until_someone_objects() {
    // The bench starts at 21:22.
    let dimmed = Bench::new(
        json!({"type": "matrix-v4", "quiet_hours": {"from": "22:00", "to": "06:30", "brightness": 20}}),
    )
    .await;
    let dark = Bench::new(json!({"type": "ipixel", "quiet_hours": {"from": "22:00", "to": "06:30"}})).await;
    dark.delivers("show", plain("red", json!({}))).await;
    dimmed.wait(40.0 * 60.0).await;
    assert_eq!((&dimmed.state()["brightness"], dark.corner()), (&json!(20), Rgb::BLACK));
    assert!(dimmed.wire().iter().any(|packet| packet.starts_with("55aa0401") && packet.ends_with("0133")));
    dark.delivers("set", "ON").await;
    assert_eq!(dark.colors_after([3600.0, 23.5 * 3600.0]).await, [RED, Rgb::BLACK]);
    dark.send("settings", r#"{"quiet_hours":false}"#).await;
    assert_eq!(dark.colors_after([1.0]).await, [RED]);
    dimmed.wait(8.0 * 3600.0).await;
    assert_eq!(dimmed.state()["brightness"], 100);
}

#[tokio::test(start_paused = true)]
async fn a_button_can_turn_the_page() {
    let bench = with_three_pages(json!({"type": "matrix-v4", "buttons": {"0": "next"}})).await;
    bench.sim.press(0);
    assert_eq!(bench.colors_after([0.1]).await, [GREEN]);
}

#[tokio::test(start_paused = true)]
async fn a_configured_clock_changes_on_the_minute() {
    let bench = Bench::new(json!({"type": "idotmatrix", "pages": {"time": {"clock": true}}})).await;
    // It is 21:23:01.
    let before = bench.sim.screen();
    bench.wait(58.0).await;
    assert_eq!((bench.sim.screen(), bench.wire().len()), (before.clone(), 0));
    bench.wait(2.0).await;
    assert_ne!(bench.sim.screen(), before);
}

#[tokio::test(start_paused = true)]
async fn a_folder_plays_in_natural_order_past_a_broken_file() {
    let folder = tempfile::tempdir().unwrap();
    let activity = folder.path().join("course/day/activity-1");
    std::fs::create_dir_all(&activity).unwrap();
    for (name, color) in [("2.png", RED), ("10.png", GREEN)] {
        std::fs::write(activity.join(name), media::quick_png(&Frame::filled(Size::new(128, 32), color)))
            .unwrap();
    }
    std::fs::write(activity.join("3.png"), "broken").unwrap();
    let bench = Bench::unstarted(json!({"media": {"dir": folder.path()}}), json!({"type": "matrix-v4"}));
    assert_eq!(bench.info()["folders"], json!(["course", "course/day", "course/day/activity-1"]));
    bench.delivers("play", r#"{"folder":"course/day/activity-1","duration":4}"#).await;
    assert_eq!(bench.colors_after([1.0, 4.0, 4.0]).await, [RED, GREEN, RED]);
    for color in [GREEN, RED] {
        bench.delivers("previous", "").await;
        assert_eq!(bench.corner(), color);
    }
    bench.delivers("previous", "").await;
    bench.delivers("previous", "").await;
    assert_eq!(bench.corner(), RED);
}

#[tokio::test(start_paused = true)]
async fn a_countdown_goes_on_beneath_a_notification() {
    let bench = Bench::new(json!({"type": "idotmatrix"})).await;
    bench.delivers("countdown", r#"{"seconds":50}"#).await;
    bench.delivers("notify", plain("red", json!({"duration": 20}))).await;
    bench.wait(25.0).await;
    assert_eq!(bench.wire().last().unwrap(), "0700088001001e");
}

#[tokio::test(start_paused = true)]
async fn an_indicator_stays_over_everything() {
    let bench = three_pages().await;
    bench.delivers("indicator", r#"{"number":1,"color":"white"}"#).await;
    bench.delivers("notify", plain("blue", json!({}))).await;
    assert_eq!(bench.sim.screen().get(127, 0), Rgb::WHITE);
    bench.delivers("indicator", r#"{"number":1}"#).await;
    assert_eq!(bench.sim.screen().get(127, 0), BLUE);
}
