//! Content that moves while it is updated, and what that does to flash.

use super::*;

const SENTENCE: &str = "One two three four five six seven eight nine ten eleven END";

impl Bench {
    /// The frames that a page has on this display: as stills, or as it scrolls.
    fn frames_of(&self, page: Value, as_stills: bool) -> Vec<Frame> {
        let page = crate::input::from_value(&page).unwrap();
        let picture = self.bridge.painter().page(&page, self.display.canvas().unwrap()).unwrap().picture;
        let picture = if as_stills { picture.stills().unwrap() } else { picture };
        assert!(picture.frame_count() > 2, "the text must not fit");
        picture.frames().map(|(frame, _)| frame).collect()
    }
}

#[tokio::test(start_paused = true)]
async fn the_number_at_the_end_of_the_stills_shows_although_it_keeps_changing() {
    for command in ["page/solar", "show"] {
        let bench = Bench::new(json!({"type": "idotmatrix"})).await;
        let mut seen = 0;
        for watts in 1800..1830 {
            let page = json!({"icon": "solar", "text": format!("Solar power on the roof now {watts} W")});
            assert_eq!(bench.send(command, page.to_string()).await.error, None);
            bench.wait(1.0).await;
            seen += usize::from(bench.frames_of(page, true).last() == Some(&bench.sim.screen()));
            bench.wait(0.5).await;
        }
        assert!(seen >= 2, "{command}: the last still was seen {seen} times");
        assert!(bench.sim.record().flash_writes <= 1, "{command}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_scroll_carries_on_when_only_the_bar_changes() {
    let bench = matrix().await;
    let mut places = Vec::new();
    for progress in 0..4 {
        let page = json!({"text": SENTENCE, "scroll": true, "progress": progress * 3});
        bench.delivers("page/a", page.to_string()).await;
        bench.wait(2.0).await;
        places.push(
            bench.frames_of(page, false).iter().position(|frame| *frame == bench.sim.screen()).unwrap(),
        );
    }
    assert!(places.is_sorted_by(|a, b| a < b), "{places:?}");
}

#[tokio::test(start_paused = true)]
async fn another_message_starts_at_its_beginning() {
    let bench = matrix().await;
    for text in [SENTENCE.to_owned(), SENTENCE.to_uppercase()] {
        let page = json!({"text": text, "scroll": true});
        bench.delivers("show", page.to_string()).await;
        assert_eq!(bench.sim.screen(), bench.drawn(page));
        bench.wait(4.0).await;
    }
}

#[tokio::test(start_paused = true)]
async fn stills_share_the_pages_duration() {
    let bench = Bench::new(json!({"type": "idotmatrix", "size": "16x16"})).await;
    let page = json!({"text": "The bed room door is now open"});
    let stills = bench.frames_of(page.clone(), true);
    let duration = stills.len() as f64 * 1.2;
    bench.delivers("page/a", json!({"text": page["text"], "duration": duration}).to_string()).await;
    bench.send("page/b", plain("red", json!({}))).await;
    bench.wait(duration - 0.3).await;
    assert_eq!(Some(&bench.sim.screen()), stills.last());
}

#[tokio::test(start_paused = true)]
async fn what_redraws_by_itself_writes_no_flash() {
    let clock = json!({"clock": "%M:%S", "overlay": "rain"});
    for family in ["idotmatrix", "ipixel"] {
        for command in ["show", "page/time"] {
            let bench = Bench::new(json!({"type": family, "animate_pages": true})).await;
            bench.delivers(command, clock.to_string()).await;
            bench.wait(10.0).await;
            let before = bench.sim.screen();
            bench.wait(10.0).await;
            assert_ne!(bench.sim.screen(), before);
            assert_eq!(bench.sim.record().flash_writes, 0, "{family} {command}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_device_that_can_only_store_gets_a_clock_once_and_a_warning() {
    let bench = Bench::new(json!({"type": "badge", "firmware": "stock"})).await;
    let ack = bench.send("show", r#"{"clock":true}"#).await;
    assert!(ack.warnings.iter().any(|warning| warning.contains("not kept up to date")), "{ack:?}");
    for _ in 0..5 {
        bench.wait(60.0).await;
        bench.sim.press(0);
    }
    assert_eq!(bench.sim.record().flash_writes, 1);
}

#[tokio::test(start_paused = true)]
async fn a_clock_that_returns_never_shows_the_old_time() {
    let bench = Bench::new(json!({"type": "ipixel", "pages": {"time": {"clock": true}}})).await;
    bench.delivers("show", plain("red", json!({}))).await;
    bench.wait(600.0).await;
    bench.wire();
    bench.delivers("clear", "").await;
    assert_eq!(bench.sim.screen(), bench.drawn(json!({"clock": true})));
    bench.wait(5.0).await;
    assert_eq!(bench.wire().len(), 1);
}

#[tokio::test(start_paused = true)]
async fn only_a_fast_display_gets_transitions() {
    for (family, slides) in [("matrix-v4", true), ("idotmatrix", false)] {
        let bench = Bench::new(json!({ "type": family })).await;
        bench.delivers("show", plain("red", json!({}))).await;
        bench.wait(1.0).await;
        let ack =
            bench.publish("show", plain("blue", json!({"transition": "slide", "transition_duration": 2})));
        bench.wait(1.0).await;
        let right_edge = bench.sim.screen().get(i32::from(bench.size().width) - 1, 0);
        assert_eq!((bench.corner(), right_edge), (if slides { RED } else { BLUE }, BLUE), "{family}");
        assert_eq!(ack.last().await.warnings, [""; 0]);
        assert_eq!(bench.sim.screen(), Frame::filled(bench.size(), BLUE));
    }
}

#[tokio::test(start_paused = true)]
async fn where_every_picture_writes_flash_the_playlist_and_live_values_stay_within_the_budget() {
    let live = json!({"topic": "home/power"});
    for pages in [json!({"live": live}), json!({"live": live, "a": "A"})] {
        let bench =
            Bench::new(json!({"type": "ipixel", "size": "16x16", "stills": "gif", "pages": pages})).await;
        for minute in 0..61 {
            let page = crate::command::TimedPage::of_text(&minute.to_string());
            bench.display.fill_page("live", Some(page), crate::command::Owner::Config);
            bench.wait(60.0).await;
        }
        assert_eq!(bench.state()["flash_writes_today"], 4, "{pages}");
    }
}
