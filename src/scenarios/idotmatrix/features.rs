//! The short commands.

use super::*;

#[tokio::test(start_paused = true)]
async fn each_command_is_one_message_and_the_simulator_draws_it() {
    let bench = panel().await;
    let mut screens = vec![Frame::black(SIZE)];
    for (command, payload, expected, status) in [
        ("clock", r#"{"style":7,"date":true,"color":"red"}"#, "08000601c7ff0000", AckStatus::Confirmed),
        ("clock", r#"{"style":"Alarm clock"}"#, "0800060145ffffff", AckStatus::Confirmed),
        ("clock", r#"{"hour24":false}"#, "0800060100ffffff", AckStatus::Confirmed),
        ("countdown", r#"{"seconds":125}"#, "07000880010205", AckStatus::Confirmed),
        ("stopwatch", "{}", "0500098001", AckStatus::Confirmed),
        ("scoreboard", r#"{"left":999,"right":3}"#, "08000a80e7030300", AckStatus::Confirmed),
        (
            "effect",
            r#"{"style":3,"colors":["red","blue"]}"#,
            "0d000302035a02ff00000000ff",
            AckStatus::Confirmed,
        ),
        ("rhythm", "{}", "06000b800132", AckStatus::Confirmed),
        ("rhythm", r#"{"frame":7,"style":2}"#, "060000020702", AckStatus::Sent),
        ("rhythm", r#"{"levels":[100,50]}"#, "21000102000c0c0c0c0c0c0c0c0606060606060606", AckStatus::Sent),
    ] {
        let ack = bench.send(command, payload).await;
        assert_eq!((ack.status, bench.wire()), (status, vec![expected.to_owned()]), "{ack:?}");
        assert!(!screens.contains(&bench.sim.screen()), "{command} {payload}");
        screens.push(bench.sim.screen());
    }
}

#[tokio::test(start_paused = true)]
async fn what_the_panel_would_refuse_or_ignore_is_rejected_unsent() {
    let bench = panel().await;
    let thirteen = json!({"items": vec!["a"; 13]}).to_string();
    let long = json!({"text": "a".repeat(501)}).to_string();
    for (command, payload, code, words) in [
        ("clock", r#"{"style":"cuckoo"}"#, Code::Invalid, "one of rainbow_border, tree"),
        ("clock", r#"{"style":8}"#, Code::Invalid, "from 0 to 7"),
        ("countdown", r#"{"seconds":3600}"#, Code::Limit, "3599"),
        ("countdown", "{}", Code::Invalid, "`seconds`"),
        ("scoreboard", r#"{"left":1000}"#, Code::Invalid, "from 0 to 999"),
        ("effect", r#"{"colors":["red"]}"#, Code::Invalid, "from 2 to 7"),
        ("pixels", r#"{"color":"red","points":[[0,0],[32,0]]}"#, Code::Invalid, "[32,0] is outside"),
        ("pixels", r#"{"color":"red","points":[]}"#, Code::Invalid, "empty"),
        ("rhythm", r#"{"style":6}"#, Code::Invalid, "from 1 to 5"),
        ("screen_timeout", r#"{"value":255}"#, Code::Invalid, "254"),
        ("eco", r#"{"from":"22:00"}"#, Code::Invalid, "`to`"),
        ("eco", r#"{"from":"24:00","to":"7:00"}"#, Code::Invalid, "not a time of day"),
        ("password", r#"{"action":"set","password":"12345"}"#, Code::Invalid, "six digits"),
        ("password", r#"{"action":"remove"}"#, Code::Invalid, "six digits"),
        ("marquee", r#"{"text":" "}"#, Code::Invalid, "empty"),
        ("marquee", &long, Code::Limit, "500"),
        ("marquee", r#"{"text":"a","glyph_height":64}"#, Code::Invalid, "16 or 32"),
        ("marquee", r#"{"text":"a","color_mode":6}"#, Code::Invalid, "from 0 to 5"),
        ("marquee", r#"{"text":"a","mode":"animation"}"#, Code::Unsupported, "laser"),
        ("program", r#"{"items":[]}"#, Code::Invalid, "`erase`"),
        ("program", &thirteen, Code::Limit, "12 items"),
        ("program", r#"{"items":[{"text":"a","slot":1},{"text":"b","slot":1}]}"#, Code::Invalid, "slot 1"),
        ("program", r#"{"items":[{"text":"a","slot":1},{"text":"b","slot":14}]}"#, Code::Invalid, "not both"),
        ("program", r#"{"items":["a",{"text":"b","duration":70000}]}"#, Code::Limit, "items.1"),
        ("erase", r#"{"slots":[12]}"#, Code::Invalid, "no slot 12"),
        ("erase", r#"{"slots":[]}"#, Code::Invalid, "number of slots"),
        ("slot", r#"{"slots":[1,14]}"#, Code::Invalid, "either"),
        ("alarm", "{}", Code::Invalid, "`time`"),
        ("alarm", r#"{"time":"7:00","slot":250}"#, Code::Invalid, "from 0 to 9"),
        ("schedule", r#"{"items":[{"from":"23:00","to":"01:00","page":"a"}]}"#, Code::Invalid, "midnight"),
    ] {
        assert_problem(&bench.send(command, payload).await, AckStatus::Rejected, code, words);
    }
    assert_eq!(bench.wire(), Vec::<String>::new());
}

#[tokio::test(start_paused = true)]
async fn any_number_of_pixels_goes_in_safe_portions() {
    let bench = panel_of("64x64").await;
    let points: Vec<_> = (0..4096).map(|index| [index % 64, index / 64]).collect();
    for color in [RED, BLUE, RED, BLUE] {
        assert_eq!(
            bench.send("pixels", json!({"color": color, "points": points}).to_string()).await.status,
            AckStatus::Sent
        );
        assert_eq!(count(&bench.sim.screen(), color), 4096);
    }
    assert_eq!(bench.wire().len(), 1 + 4 * 17);
}

#[tokio::test(start_paused = true)]
async fn pixels_add_to_the_picture_which_comes_back_whole_after_a_notification() {
    let bench = panel().await;
    let mut expected = noise(SIZE, 1);
    bench.send("image", media::quick_png(&expected)).await;
    bench.send("pixels", r##"{"color":"#010203","points":[[1,2]],"mirror":"horizontal"}"##).await;
    bench.send("pixels", r##"{"color":"#010203","points":[[5,6]],"mirror":"vertical"}"##).await;
    for (x, y) in [(1, 2), (30, 2), (5, 6), (5, 25)] {
        expected.set(x, y, Rgb([1, 2, 3]));
    }
    assert_eq!(bench.sim.screen(), expected);
    bench.send("notify", r#"{"text":"Hi","duration":5}"#).await;
    bench.wait(10.0).await;
    assert_eq!(bench.sim.screen(), expected);
}

#[tokio::test(start_paused = true)]
async fn timers_run_on_behind_a_notification() {
    for (command, payload, expected) in [
        ("countdown", r#"{"seconds":100}"#, "07000880010105"),
        ("countdown", r#"{"seconds":20}"#, "07000880000000"),
        ("stopwatch", "{}", "0500098003"),
    ] {
        let bench = panel().await;
        assert_confirmed(bench.send(command, payload).await);
        bench.wait(30.0).await;
        bench.send("notify", r#"{"text":"Hi","duration":5}"#).await;
        bench.wire();
        bench.wait(20.0).await;
        assert_eq!(bench.wire(), [LEAVE_DRAWING, expected], "{payload}");
        assert_eq!(bench.sim.record().connects, 1);
    }
}

#[tokio::test(start_paused = true)]
async fn the_drawing_mode_is_entered_and_left_on_request() {
    let bench = panel().await;
    for (payload, mode) in [
        (r#"{"on":true}"#, 1),
        (r#"{"on":false,"keep":true}"#, 2),
        (r#"{"on":true,"keep":true}"#, 3),
        (r#"{"on":false}"#, 0),
    ] {
        assert_confirmed(bench.send("diy", payload).await);
        assert_eq!(bench.wire(), [format!("05000401{mode:02}")]);
    }
}

#[tokio::test(start_paused = true)]
async fn the_screen_timeout_is_read_back_where_the_panel_has_one() {
    let bench = panel().await;
    assert_confirmed(bench.send("screen_timeout", r#"{"value":30}"#).await);
    assert_confirmed(bench.send("screen_timeout", "").await);
    assert_eq!(bench.state()["screen_timeout"], 30);

    change_model(&bench, |model| model.unanswered = vec![[0x0f, 0x80]]);
    assert_eq!(bench.send("screen_timeout", r#"{"value":5}"#).await.status, AckStatus::Sent);
    assert_problem(
        &bench.send("screen_timeout", "").await,
        AckStatus::Failed,
        Code::Unsupported,
        "does not report",
    );
    assert_eq!((&bench.state()["screen_timeout"], bench.sim.record().connects), (&Value::Null, 1));
}

#[tokio::test(start_paused = true)]
async fn eco_dims_the_panel_across_midnight() {
    let bench = panel().await;
    bench.send("set", r#"{"color":"red"}"#).await;
    bench.wire();
    assert_confirmed(bench.send("eco", r#"{"from":"22:00","to":"07:00:00","brightness":20}"#).await);
    assert_eq!(bench.wire(), ["0a000280011600070014"]);
    for (hours, red) in [(0.0, 255), (1.0, 51), (8.0, 51), (1.0, 255)] {
        bench.wait(hours * 3600.0).await;
        assert_eq!(bench.sim.screen().get(0, 0), Rgb([red, 0, 0]));
    }
}

#[tokio::test(start_paused = true)]
async fn locate_is_marked_unverified_and_takes_another_key() {
    for (options, flashes) in
        [(json!({}), true), (json!({"locate_key": "000102030405060708090a0b0c0d0e0f"}), false)]
    {
        let bench = unusual_panel(options, |_| {}).await;
        let ack = bench.send("locate", "").await;
        assert!(ack.status == AckStatus::Sent && ack.warnings[0].contains("unverified"), "{ack:?}");
        assert_eq!(bench.sim.screen() == Frame::filled(SIZE, Rgb::WHITE), flashes);
    }
}
