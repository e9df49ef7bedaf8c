use super::*;
use crate::command::{DisplayEvent, Event};

#[tokio::test(start_paused = true)]
async fn every_family_shows_switches_off_turns_and_clears() {
    for display in every_family() {
        let bench = Bench::new(display).await;
        let (size, black) = (bench.size(), Frame::black(bench.size()));
        bench.delivers("text", "Hi").await;
        assert_ne!(bench.sim.screen(), black);
        assert_eq!(bench.status("text", "Hi").await, AckStatus::Applied);

        let left_half =
            Frame::from_fn(size, |x, _| if x < i32::from(size.width / 2) { Rgb::WHITE } else { Rgb::BLACK });
        bench.delivers("image", media::quick_png(&left_half)).await;
        assert_eq!(bench.corner(), Rgb::WHITE);
        bench.delivers("set", r#"{"rotation":180}"#).await;
        assert_eq!(bench.corner(), Rgb::BLACK);
        bench.delivers("set", r#"{"rotation":0}"#).await;

        bench.delivers("set", r#"{"state":"OFF"}"#).await;
        assert_eq!((bench.corner(), &bench.state()["state"]), (Rgb::BLACK, &json!("OFF")));
        let ack = bench.send("show", plain("white", json!({}))).await;
        assert_eq!((ack.status, bench.corner()), (AckStatus::Applied, Rgb::BLACK));
        assert!(ack.warnings[0].contains("off"));
        bench.delivers("set", "on").await;
        assert_eq!(bench.corner(), Rgb::WHITE);

        bench.delivers("clear", "").await;
        let idle = if bench.info()["type"] == "wled" { crate::sim::wled::OWN_EFFECT } else { Rgb::BLACK };
        assert_eq!(bench.sim.screen(), Frame::filled(size, idle));
    }
}

#[tokio::test(start_paused = true)]
async fn every_family_plays_an_animation() {
    for display in every_family() {
        let bench = Bench::new(display).await;
        bench.delivers("image", blinking_gif(bench.size(), [Rgb::WHITE, Rgb::BLACK])).await;
        bench.wait(0.6).await;
        let first = bench.corner();
        bench.wait(1.0).await;
        assert_eq!([first, bench.corner()], [Rgb::WHITE, Rgb::BLACK], "{}", bench.info()["type"]);
    }
}

#[tokio::test(start_paused = true)]
async fn a_bad_command_is_rejected_and_changes_nothing() {
    let bench = matrix().await;
    bench.delivers("set", r#"{"color":"red"}"#).await;
    for (command, payload, code, hint) in [
        ("set", r#"{"state":"OFF","brightness":101}"#.to_owned(), Code::Invalid, "0 to 100"),
        ("set", r#"{"state":"OFF","effect":"nope"}"#.into(), Code::Invalid, "plasma"),
        ("set", r#"{"rotation":45}"#.into(), Code::Invalid, "0, 90, 180 or 270"),
        ("show", r#"{"color":"rde"}"#.into(), Code::Invalid, "not a colour"),
        ("show", "{'text':a}".into(), Code::Invalid, "double quotes"),
        ("show", "[".repeat(100_000), Code::Limit, "128 levels"),
        ("text", "x".repeat(1 << 20), Code::Limit, "4096"),
        ("image", "\x01not a picture".into(), Code::Invalid, "PNG"),
        ("image", "cat.png".into(), Code::NotFound, "media"),
        ("frame", "short".into(), Code::Invalid, "12288"),
        ("goto", "nowhere".into(), Code::NotFound, "set/page/NAME"),
        ("page", "{}".into(), Code::Invalid, "name"),
        ("dance", String::new(), Code::Unsupported, "takes set, text"),
        ("scoreboard", "nonsense".into(), Code::Unsupported, "strip"),
    ] {
        let message = bench.rejects(command, payload, code).await;
        assert!(message.contains(hint), "{command}: {message}");
    }
    assert_eq!((bench.corner(), &bench.state()["state"]), (RED, &json!("ON")));
}

#[tokio::test(start_paused = true)]
async fn an_ack_echoes_the_id_and_warns_of_unknown_keys() {
    let bench = matrix().await;
    let ack = json!(bench.send("show", r#"{"id":7,"Text":21.5,"colour":"RED","duration":"3"}"#).await);
    let warning = "colour: unknown key; did you mean \"color\"?";
    assert_eq!(ack, json!({"id": 7, "command": "show", "status": "sent", "warnings": [warning]}));
    assert_eq!(bench.send("show", r#"{"id":"a","color":1}"#).await.id, "a");
    assert_eq!(bench.send("next", r#"{"id":"b"}"#).await.id, "b");
}

#[tokio::test(start_paused = true)]
async fn text_is_always_literal() {
    let bench = matrix().await;
    bench.delivers("text", r#"{"text":"{{ 1+1 }}"}"#).await;
    assert_eq!(bench.state()["text"], r#"{"text":"{{ 1+1 }}"}"#);
    bench.delivers("notify", "{not json}").await;
}

#[tokio::test(start_paused = true)]
async fn a_burst_gets_one_final_ack_each_and_the_last_is_shown() {
    let bench = Bench::new(json!({"type": "idotmatrix", "size": "16x16"})).await;
    bench.sim.faults(|faults| faults.speed = Some(2500));
    let burst: Vec<_> = (0..500)
        .map(|n| bench.publish("show", json!({"background": [n % 250, n / 250, 9]}).to_string()))
        .collect();
    let mut finals = Vec::new();
    for mut acks in burst {
        finals.push(acks.next().await.status);
        assert!(acks.0.recv().await.is_none());
    }
    assert_eq!(finals.pop(), Some(AckStatus::Confirmed));
    assert!(finals.iter().filter(|status| **status == AckStatus::Superseded).count() > 490);
    assert_eq!(bench.sim.screen().get(0, 0), Rgb([249, 1, 9]));
}

#[tokio::test(start_paused = true)]
async fn frames_are_not_acked_and_the_newest_wins() {
    let bench = Bench::new(json!({"type": "idotmatrix"})).await;
    let mut events = bench.bridge.events();
    for level in 0..100 {
        bench.publish("frame", Frame::filled(bench.size(), Rgb([level, 0, 0])).bytes());
        bench.wait(0.02).await;
    }
    bench.wait(2.0).await;
    assert_eq!(bench.sim.screen().get(0, 0), Rgb([99, 0, 0]));
    assert!(bench.wire().len() < 30);
    let mut previews = 0;
    while let Ok(event) = events.try_recv() {
        assert!(!matches!(*event, Event::Display(_, DisplayEvent::Ack(..))));
        previews += usize::from(matches!(*event, Event::Display(_, DisplayEvent::Preview(_))));
    }
    assert!((2..=4).contains(&previews), "{previews} previews in four seconds");
    assert_eq!(bench.display.screen(), Some(bench.sim.screen()));
}

#[tokio::test(start_paused = true)]
async fn a_quarter_turn_swaps_the_size_that_pictures_should_have() {
    let bench = matrix().await;
    bench.send("set", r#"{"rotation":90}"#).await;
    assert_eq!((&bench.info()["width"], &bench.info()["height"]), (&json!(32), &json!(128)));
    let mut upright = Frame::black(Size::new(32, 128));
    upright.set(0, 0, RED);
    bench.delivers("image", media::quick_png(&upright)).await;
    assert_eq!(bench.sim.screen().get(127, 0), RED);
}

#[tokio::test(start_paused = true)]
async fn gamma_and_channel_order_apply_only_when_asked_for() {
    let page = json!({"background": [128, 255, 0]}).to_string();
    for (options, expected) in [
        (json!({"type": "matrix-v4"}), [128, 255, 0]),
        (json!({"type": "matrix-v4", "gamma": 2, "channel_order": "rbg"}), [64, 0, 255]),
    ] {
        let bench = Bench::new(options).await;
        bench.delivers("show", &page).await;
        assert_eq!(bench.corner(), Rgb(expected));
    }
}

#[tokio::test(start_paused = true)]
async fn flash_writes_keep_their_gap_and_their_budget() {
    let bench = Bench::new(json!({"type": "idotmatrix", "flash_budget": 2})).await;
    let effect = |style: u8| json!({"style": style, "colors": ["red", "blue"]}).to_string();
    bench.delivers("effect", effect(0)).await;
    let mut second = bench.publish("effect", effect(1));
    assert!(second.next().await.warnings[0].contains("minimum gap"));
    assert_eq!(second.last().await.status, AckStatus::Confirmed);
    let error = bench.send("effect", effect(2)).await.error.unwrap();
    assert_eq!(error.code, Code::FlashBudget);
    assert_eq!(bench.state()["flash_writes_today"], 2);

    let ack = bench.send("image", blinking_gif(bench.size(), [RED, BLUE])).await;
    assert!(ack.status == AckStatus::Confirmed && ack.warnings[0].contains("try again in"), "{ack:?}");
    assert_eq!((bench.corner(), &bench.state()["flash_writes_today"]), (RED, &json!(2)));

    bench.send("clear", "").await;
    bench.wait(error.retry_after.unwrap() as f64).await;
    assert_eq!(bench.state()["flash_writes_today"], 0);
    bench.delivers("effect", effect(2)).await;
}

#[tokio::test(start_paused = true)]
async fn reset_needs_confirming() {
    let bench = Bench::new(json!({"type": "ipixel"})).await;
    assert!(bench.rejects("reset", "PRESS", Code::Invalid).await.contains(r#"{"confirm":true}"#));
    assert_eq!(bench.wire(), [""; 0]);
}
