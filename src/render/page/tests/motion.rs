use std::time::Duration;

use serde_json::{Value, json};

use super::{BLUE, LONG, RED, WHITE, inline, square};
use crate::render::page::testing::{attempt, bounds, canvas, count, drawn, rows, still};
use crate::render::page::{Indicator, with_indicators};
use crate::render::{Frame, Picture, Rgb, media};

fn millis(picture: &Picture) -> Vec<u128> {
    (0..picture.frame_count()).map(|index| picture.delay(index).as_millis()).collect()
}

fn red_then_blue() -> Value {
    let frames =
        [RED, BLUE].map(|color| (Frame::filled(canvas("8x8").size, color), Duration::from_millis(300)));
    inline(&media::gif(&Picture::animation(frames.into()).unwrap()))
}

#[test]
fn scrolling_moves_one_column_a_frame_all_the_way_round() {
    let picture = drawn("32x8", json!({"text": LONG})).picture;
    assert!(picture.scrolls());
    assert_eq!(millis(&picture)[..3], [1200, 40, 40]);
    for index in 0..picture.frame_count() {
        let (this, next) = (picture.frame(index), picture.frame((index + 1) % picture.frame_count()));
        for (this, next) in rows(&this).iter().zip(rows(&next)) {
            assert_eq!(this[1..], next[..31], "frame {index}");
        }
    }
}

#[test]
fn scrolling_can_be_hurried_forced_and_forbidden() {
    let moving = |payload| drawn("32x8", payload).picture.duration().as_secs_f32() - 1.2;
    let ratio = moving(json!({"text": LONG})) / moving(json!({"text": LONG, "scroll_speed": 200}));
    assert!((1.9..2.1).contains(&ratio), "{ratio}");
    assert!(drawn("32x8", json!({"text": "Hi", "scroll": true})).picture.scrolls());
    let cut = drawn("32x8", json!({"text": LONG, "scroll": false}));
    assert!(!cut.picture.is_animated() && cut.warnings[0].contains("cut"));
}

#[test]
fn an_icon_stays_or_leaves_with_the_text() {
    let visits = |icon_scroll: &str| {
        let picture =
            drawn("32x8", json!({"text": LONG, "icon": square(RED), "icon_scroll": icon_scroll})).picture;
        let whole = picture.frames().filter(|(frame, _)| count(frame, RED) == 64).count();
        (whole, picture.frame_count())
    };
    let (never, each_pass, once) = (visits("never"), visits("each_pass"), visits("once"));
    assert_eq!(never.0, never.1);
    assert_eq!((each_pass.0, once.0), (25, 25));
    assert_eq!(once.1, 2 * each_pass.1 - 9);
}

#[test]
fn stills_show_every_word_whole() {
    let ink = |picture: &Picture| picture.frames().map(|(frame, _)| count(&frame, WHITE)).sum::<usize>();
    let payload = json!({"text": LONG, "font": "tiny", "size": 6});
    let stills = drawn("32x8", payload.clone()).picture.stills().unwrap();
    assert_eq!(ink(&stills), count(&still("256x8", payload), WHITE));
    assert_eq!(stills.frame(0), still("32x8", json!({"text": "Paper", "font": "tiny"})));
    assert!(millis(&stills).iter().all(|&delay| delay >= 2500));
}

#[test]
fn a_large_panel_shows_long_text_screen_by_screen() {
    for size in ["64x64", "480x480"] {
        let picture = drawn(size, json!({"text": format!("{LONG}. ").repeat(8)})).picture;
        assert!(picture.scrolls() && (2..10).contains(&picture.frame_count()), "{size}: {picture:?}");
    }
}

#[test]
fn blink_fade_and_rainbow_each_have_a_still() {
    let plain = still("32x8", json!({"text": "Hi"}));
    let blink = drawn("32x8", json!({"text": "Hi", "blink": 0.25})).picture;
    assert_eq!(millis(&blink), [250, 250]);
    assert_eq!([blink.frame(0), blink.frame(1)], [plain.clone(), Frame::black(plain.size())]);
    let fade = drawn("32x8", json!({"text": "Hi", "fade": true})).picture;
    assert_eq!(fade.duration(), Duration::from_secs(2));
    assert!(fade.frame(fade.frame_count() / 2).bytes().iter().all(|&level| level < 8));
    for picture in [blink, fade] {
        assert!(!picture.scrolls());
        assert_eq!(picture.stills(), Some(Picture::still(plain.clone())));
    }
    let rainbow = drawn("32x8", json!({"text": "Hi", "rainbow": true})).picture;
    assert_ne!(rainbow.frame(0), rainbow.frame(5));
    assert_eq!(rows(&rainbow.stills().unwrap().frame(0)), rows(&plain));
}

#[test]
fn motions_of_different_lengths_share_one_loop() {
    let picture = drawn("32x8", json!({"text": "Hi", "icon": red_then_blue(), "blink": 0.6})).picture;
    let states: Vec<_> =
        picture.frames().map(|(frame, _)| (frame.get(0, 0), count(&frame, WHITE) > 0)).collect();
    assert_eq!(states, [(RED, true), (BLUE, true), (RED, false), (BLUE, false)]);
    assert_eq!(millis(&picture), [300; 4]);

    let scrolling = drawn("32x8", json!({"text": LONG, "icon": red_then_blue()})).picture;
    assert_eq!(scrolling.frame(1).get(0, 0), BLUE, "the icon moves during the opening pause");
    assert_eq!(
        scrolling.duration(),
        drawn("32x8", json!({"text": LONG, "icon": square(RED)})).picture.duration()
    );
}

#[test]
fn effects_have_a_still_and_a_film_has_none() {
    let effect = drawn("32x8", json!({"text": "Hi", "effect": "plasma", "overlay": "snow"})).picture;
    assert!((10..=100).contains(&effect.frame_count()), "{effect:?}");
    assert_eq!(effect.stills().unwrap().frame_count(), 1);
    let film = drawn("8x8", json!({"image": red_then_blue()})).picture;
    assert_eq!((millis(&film), film.stills()), (vec![300, 300], None));
}

#[test]
fn the_clock_and_date_follow_their_format_and_zone() {
    let shows = |payload, text| assert_eq!(still("128x32", payload), still("128x32", json!({"text": text})));
    shows(json!({"clock": true}), "21:22");
    shows(json!({"clock": "%-I:%M %p", "time_zone": "Asia/Kolkata"}), "2:52 AM");
    shows(json!({"date": "%d.%m.", "time_zone": "Asia/Tokyo"}), "23.06.");
    assert_eq!(still("16x16", json!({"clock": true})), still("16x16", json!({"text": "21\n22"})));
    assert_eq!(still("32x8", json!({"date": true})), still("32x8", json!({"text": "22 Jun"})));
    assert_eq!(drawn("32x8", json!({"clock": true, "date": true})).picture.frame_count(), 2);

    let error = |payload| attempt("32x8", payload).unwrap_err().to_string();
    assert!(error(json!({"clock": true, "time_zone": "Paris"})).contains("Europe/Paris"));
    assert!(error(json!({"clock": "%H:%"})).contains("strftime"));
}

#[test]
fn a_page_goes_stale_when_its_time_changes() {
    let stale = |payload| drawn("32x8", payload).stale_after.map(|after| after.as_secs());
    assert_eq!(stale(json!({"text": "21:22"})), None);
    assert_eq!(stale(json!({"clock": "%T"})), Some(1));
    assert_eq!(stale(json!({"clock": true})), Some(9));
    assert_eq!(stale(json!({"date": true})), Some(37 * 60 + 9));
    assert_eq!(stale(json!({"date": true, "time_zone": "Asia/Kolkata"})), Some(7 * 60 + 9));
}

#[test]
fn indicators_mark_the_right_edge_at_their_own_pace() {
    let panel = canvas("32x8");
    let steady = Indicator { color: RED, ..Indicator::default() };
    let blinking = Indicator { color: BLUE, blink: Some(0.5), fade: None };
    let black = Picture::filled(panel.size, Rgb::BLACK);
    let marked = with_indicators(&black, panel, &[Some(steady), None, Some(blinking)]);
    assert_eq!(
        (bounds(&marked.frame(0), RED), bounds(&marked.frame(0), BLUE)),
        ((30..32, 0..2), (30..32, 6..8))
    );
    assert_eq!((millis(&marked), count(&marked.frame(1), BLUE)), (vec![500, 500], 0));
    assert_eq!(marked.stills().unwrap().fill(), None);
    assert!(!with_indicators(&black, panel, &[Some(steady), None, None]).is_animated());

    let scrolling = drawn("32x8", json!({"text": LONG})).picture;
    let marked = with_indicators(&scrolling, panel, &[Some(blinking), None, None]);
    assert_eq!((marked.duration(), marked.scrolls()), (scrolling.duration(), true));
    assert!(marked.stills().unwrap().frames().all(|(frame, _)| count(&frame, BLUE) == 4));
}

#[test]
fn stills_hyphenate_a_word_that_is_wider_than_the_panel() {
    let stills = drawn("32x8", json!({"text": "Dishwashers", "icon": square(RED)})).picture.stills().unwrap();
    let pieces = ["Dishwa-", "shers"].map(|text| still("32x8", json!({"text": text, "font": "compact"})));
    assert_eq!(stills.frames().map(|(frame, _)| frame).collect::<Vec<_>>(), pieces);
}

#[test]
fn a_clock_with_no_room_drops_its_icon_rather_than_scroll() {
    assert_eq!(
        still("16x16", json!({"clock": true, "icon": "sunny"})),
        still("16x16", json!({"clock": true}))
    );
}
