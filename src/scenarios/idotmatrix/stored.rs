//! What the panel keeps and plays by itself: marquees, programs, alarms and schedules.

use base64::prelude::*;

use super::*;
use crate::render::text;
use crate::scenarios::reference::bytes;

/// A page of 18 frames, which takes three blocks.
fn animated_page(seed: u64) -> Value {
    json!({"image": {"base64": BASE64_STANDARD.encode(gif(18, seed))}})
}

fn slots(bench: &Bench) -> Vec<u8> {
    bench.sim.device(|panel: &mut Panel| panel.slots())
}

#[tokio::test(start_paused = true)]
async fn every_text_path_draws_every_glyph_size() {
    for (size, glyph_height, character, tag, cell) in [
        ("32x8", 8, 'F', 4, (8, 8)),
        ("32x8", 8, 'Ж', 0, (8, 8)),
        ("32x8", 12, '中', 1, (12, 12)),
        ("16x16", 16, 'F', 2, (8, 16)),
        ("48x24", 16, 'あ', 3, (16, 16)),
        ("64x16", 16, '中', 3, (16, 16)),
        ("32x32", 32, 'F', 5, (16, 32)),
        ("32x32", 32, '中', 6, (32, 32)),
        ("64x64", 64, 'F', 7, (32, 64)),
        ("64x64", 64, '中', 8, (64, 64)),
    ] {
        let bench = panel_of(size).await;
        let marquee = json!({"text": character, "mode": "static", "glyph_height": glyph_height, "color": "red", "background": "blue"});
        assert_confirmed(bench.send("marquee", marquee.to_string()).await);
        assert_eq!(bytes(&bench.wire()[0])[30], tag);

        let (size, bits): (Size, _) = (size.parse().unwrap(), text::cell(character, cell.0, cell.1).bits);
        let (width, height, top) =
            (i32::from(cell.0), i32::from(cell.1), i32::from(size.height.saturating_sub(cell.1) / 2));
        let lit = |x, y| x < width && (0..height).contains(&y) && bits[(y * width + x) as usize];
        assert_eq!(
            bench.sim.screen(),
            Frame::from_fn(size, |x, y| if lit(x, y - top) { RED } else { BLUE }),
            "{size} {character}"
        );
        assert!(count(&bench.sim.screen(), RED) > 5);
    }
}

#[tokio::test(start_paused = true)]
async fn every_mode_has_its_number_and_moves_in_its_own_way() {
    let mut films = Vec::new();
    for (mode, number) in
        ["static", "left", "right", "up", "down", "blink", "fade", "snow", "laser"].into_iter().zip(0..)
    {
        let bench = panel().await;
        assert_confirmed(
            bench.send("marquee", json!({"text": "Hi!", "mode": mode, "speed": 80}).to_string()).await,
        );
        assert_eq!(bytes(&bench.wire()[0])[13..23], [0, 0, 12, 3, 0, 1, 1, number, 80, 1]);
        let mut film = Vec::new();
        for _ in 0..10 {
            film.push(bench.sim.screen());
            bench.wait(0.7).await;
        }
        assert_eq!(film.iter().all(|frame| *frame == film[0]), mode == "static", "{mode}");
        assert!(!films.contains(&film), "{mode}");
        films.push(film);
    }
}

#[tokio::test(start_paused = true)]
async fn text_that_scrolls_right_still_reads_from_the_left() {
    let mut screens = Vec::new();
    for mode in ["left", "right"] {
        let bench = panel().await;
        bench.send("marquee", json!({"text": "Word", "mode": mode, "speed": 5}).to_string()).await;
        screens.push(bench.sim.screen());
    }
    assert_eq!(screens[0], screens[1]);
}

#[tokio::test(start_paused = true)]
async fn long_text_takes_several_blocks_and_what_is_lost_of_a_page_is_said() {
    let bench = panel().await;
    assert_confirmed(bench.send("marquee", "a".repeat(500)).await);
    assert_eq!(opcodes(&bench.wire()), ["0300"; 3]);
    let page = json!({"text": [{"text": "a", "color": "red"}, {"text": "b", "color": "blue"}], "progress": 5, "border": true});
    let ack = bench.send("marquee", page.to_string()).await;
    assert_eq!((ack.status, ack.warnings.len()), (AckStatus::Confirmed, 3), "{ack:?}");
}

#[tokio::test(start_paused = true)]
async fn a_program_fills_the_carousel_and_plays_without_the_bridge() {
    let bench = panel().await;
    bench.send("program", json!({"items": vec!["old"; 5]}).to_string()).await;
    bench.wire();
    let text = json!({"text": "Hi", "mode": "static", "color": "blue", "duration": 300});
    let program = json!({"items": [{"background": "red", "duration": 10}, animated_page(1), text]});
    assert_confirmed(bench.send("program", program.to_string()).await);

    let wire = bench.wire();
    assert_eq!(opcodes(&wire), ["0201", "0200", "0100", "0100", "0100", "0300", "0a01"]);
    assert_eq!([1, 2, 5].map(|index| &wire[index][26..32]), ["0a0000", "050001", "2c0102"]);
    assert_eq!(slots(&bench), [0, 1, 2]);

    bench.sim.unplug();
    assert_eq!(bench.sim.screen(), Frame::filled(SIZE, RED));
    bench.wait(11.0).await;
    assert_eq!(bench.sim.screen(), noise(SIZE, 1));
    bench.wait(5.0).await;
    assert!(count(&bench.sim.screen(), BLUE) > 10);
}

#[tokio::test(start_paused = true)]
async fn a_program_comes_back_after_a_notification_without_another_upload() {
    for (slot, play) in [(3, "04000a01"), (15, "06000602010f")] {
        let bench = panel().await;
        assert_confirmed(
            bench.send("program", json!({"items": [{"background": "red", "slot": slot}]}).to_string()).await,
        );
        let flash_writes = bench.sim.record().flash_writes;
        bench.send("notify", r#"{"text":"Hi","duration":5}"#).await;
        bench.wire();
        bench.wait(20.0).await;
        assert_eq!(bench.wire(), [LEAVE_DRAWING, play]);
        assert_eq!(
            (bench.sim.screen(), bench.sim.record().flash_writes),
            (Frame::filled(SIZE, RED), flash_writes)
        );
    }
}

#[tokio::test(start_paused = true)]
async fn single_slots_are_filled_and_erased() {
    let bench = panel().await;
    for slot in [4, 7, 14] {
        assert_confirmed(bench.send("marquee", json!({"text": "Hi", "slot": slot}).to_string()).await);
    }
    assert_confirmed(bench.send("erase", r#"{"slots":[7,7,1]}"#).await);
    assert_eq!((slots(&bench), bench.wire().pop().unwrap()), (vec![4, 14], "07000201020107".into()));
}

#[tokio::test(start_paused = true)]
async fn an_alarm_rings_on_its_days_with_an_image_a_gif_or_text() {
    for (page, kind) in [
        (json!({"background": "red"}), "02"),
        (animated_page(1), "01"),
        (json!({"text": "Up", "mode": "static"}), "03"),
    ] {
        let bench = panel().await;
        let alarm =
            json!({"slot": 2, "time": "21:30", "days": ["Monday", "sun"], "duration": 300, "page": page});
        assert_confirmed(bench.send("alarm", alarm.to_string()).await);
        let block = &bench.wire()[0];
        assert_eq!((&block[4..24], &block[42..48]), (&*format!("00800283151e2c01{kind}01"), "000016"));

        for (minutes, rings) in [(0.0, false), (8.0, true), (5.0, false), (1435.0, false)] {
            bench.wait(minutes * 60.0).await;
            assert_eq!(
                bench.sim.screen() != Frame::black(SIZE),
                rings,
                "kind {kind}, after {minutes} minutes"
            );
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_closed_alarm_stays_quiet() {
    let bench = panel().await;
    for alarm in [r#"{"time":"21:30"}"#, r#"{"time":"21:40","slot":1}"#, r#"{"enabled":false}"#] {
        assert_confirmed(bench.send("alarm", alarm).await);
    }
    for (minutes, rings) in [(7.5, false), (10.0, true)] {
        bench.wait(minutes * 60.0).await;
        assert_eq!(bench.sim.screen() != Frame::black(SIZE), rings);
    }
}

#[tokio::test(start_paused = true)]
async fn a_schedule_shows_its_entries_while_its_switch_is_on() {
    let bench = panel().await;
    let items = json!([
        {"from": "21:30", "to": "21:39", "page": {"background": "red"}},
        {"from": "21:40", "to": "21:40", "days": ["mon"], "page": animated_page(1)},
        {"from": "21:41", "to": "23:00", "page": {"text": "Hi", "mode": "static", "color": "blue"}},
    ]);
    assert_confirmed(bench.send("schedule", json!({"items": items}).to_string()).await);
    assert_eq!(opcodes(&bench.wire()), ["0780", "0580", "0580", "0580", "0580", "0580"]);

    bench.wait(16.5 * 60.0).await;
    assert_eq!(bench.sim.screen(), Frame::filled(SIZE, RED));
    bench.wait(60.0).await;
    assert_eq!(bench.sim.screen(), noise(SIZE, 1));
    bench.wait(60.0).await;
    assert!(count(&bench.sim.screen(), BLUE) > 10);
    assert_confirmed(bench.send("schedule", r#"{"enabled":false}"#).await);
    assert_eq!((bench.wire(), bench.sim.screen()), (vec!["0500078000".into()], Frame::black(SIZE)));
}

#[tokio::test(start_paused = true)]
async fn schedule_text_on_the_long_panel_has_the_small_glyphs() {
    let bench = panel_of("64x16").await;
    let schedule =
        json!({"items": [{"from": "8:00", "to": "9:00", "page": {"text": "A中", "mode": "left"}}]});
    assert_confirmed(bench.send("schedule", schedule.to_string()).await);
    let payload = bytes(&bench.wire()[1]).split_off(23);
    assert_eq!((payload[14], payload[26], payload.len()), (4, 1, 14 + 12 + 28));
}
