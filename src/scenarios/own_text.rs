//! Scrolling text through the text engines of iDotMatrix and iPixel panels.

use std::time::Duration;

use serde_json::json;

use super::Bench;
use crate::catalogue::{self, Backend, Setup};
use crate::clock::Clock;
use crate::command::AckStatus;
use crate::driver::{Delivery, Session};
use crate::link::Connector;
use crate::render::page::Page;
use crate::render::{Canvas, Frame, Painter, Panel, Rgb};
use crate::sim::Simulator;

const SENTENCE: &str = "The washing machine has finished, please empty it.";
/// What pypixelcolor sends for it.
const PEER_BYTES: usize = 1029;
const PANELS: [(&str, &str); 3] = [("ipixel", "64x16"), ("ipixel", "32x32"), ("idotmatrix", "32x32")];

#[tokio::test(start_paused = true)]
async fn what_the_bridge_expects_of_the_engine_is_what_the_panel_shows_at_every_step() {
    for ((family, size), text) in PANELS.into_iter().flat_map(|panel| {
        [SENTENCE, "מכונת הכביסה סיימה לעבוד, נא לרוקן אותה עכשיו בבקשה"].map(|text| (panel, text))
    }) {
        let size = size.parse().unwrap();
        let setup = Setup { size: Some(size), address: None, simulated: true, options: json!({}) };
        let mut parts = (catalogue::family(family).unwrap().build)(&setup).unwrap();
        let Backend::Simulated(device) = parts.backend else { panic!("not simulated") };
        let mut sim = Simulator::new(device);
        let clock = Clock::starting_at(&"2026-06-22T12:00:00[UTC]".parse().unwrap());
        let painter = Painter::new(Default::default(), clock);
        let page: Page =
            crate::input::from_value(&json!({"text": text, "color": "red", "background": "navy"})).unwrap();
        let drawn = painter.page(&page, Canvas { size, panel: Panel::Led }).unwrap().picture;
        let mut session = Session::new(sim.connect().await.unwrap(), painter, Box::new(|_, _| {}));
        parts.driver.handshake(&mut session).await.unwrap();

        let own = parts.driver.own_text(&drawn).unwrap();
        let (look, cost) = (&own.look, &own.cost);
        let outcome = parts.driver.run(&mut session, &own.command(|color| color)).await;
        assert_eq!((outcome, sim.record().flash_writes), (Ok(Delivery::Confirmed), cost.flash_writes));
        for index in 0..look.frame_count() + 2 {
            assert_eq!(
                sim.screen(),
                look.frame(index % look.frame_count()),
                "{family} {size} {text} {index}"
            );
            tokio::time::sleep(Duration::from_millis(40)).await;
        }
    }
}

/// What each message since the last look carried, and their bytes in all.
fn sent(bench: &Bench) -> (Vec<&'static str>, usize) {
    let (wire, is_ipixel) = (bench.wire(), bench.info()["type"] == "ipixel");
    let kind = |message: &String| match (is_ipixel, &message[4..8]) {
        (true, "0001") | (false, "0300") => Some("text"),
        (true, "0300") | (false, "0100") => Some("gif"),
        (_, "0200" | "0000") => Some("still"),
        _ => None,
    };
    let mut kinds: Vec<_> = wire.iter().filter_map(kind).collect();
    kinds.dedup();
    (kinds, wire.iter().map(|message| message.len() / 2).sum())
}

#[tokio::test(start_paused = true)]
async fn a_sentence_costs_about_what_the_peer_sends_by_every_command() {
    let page = json!({"text": SENTENCE, "color": "orange"}).to_string();
    for (family, size) in PANELS {
        for (command, payload) in [("text", SENTENCE), ("show", &page), ("notify", SENTENCE)] {
            let bench = Bench::new(json!({"type": family, "size": size})).await;
            bench.send("text", "Hi").await;
            bench.wire();
            let ack = bench.send(command, payload).await;
            assert_eq!((ack.status, ack.warnings), (AckStatus::Confirmed, Vec::new()));
            let start = bench.sim.screen();
            bench.wait(2.0).await;
            assert_ne!(bench.sim.screen(), start);
            let (kinds, bytes) = sent(&bench);
            assert!(
                kinds == ["text"] && bytes * 10 <= PEER_BYTES * 12,
                "{family} {size} {command}: {kinds:?}, {bytes}"
            );
            assert_eq!(bench.state()["flash_writes_today"], bench.sim.record().flash_writes);
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_notification_stays_until_its_text_has_passed_and_then_gives_way() {
    for (family, size) in PANELS {
        let bench = Bench::new(json!({"type": family, "size": size})).await;
        bench.send("text", "Hi").await;
        let beneath = bench.sim.screen();
        bench.send("notify", SENTENCE).await;
        // 400 columns, at 40 ms each.
        bench.wait(16.0).await;
        assert_ne!(bench.sim.screen(), beneath);
        bench.wait(5.0).await;
        assert_eq!(bench.sim.screen(), beneath);
    }
}

#[tokio::test(start_paused = true)]
async fn what_the_engine_cannot_show_is_a_still_at_once_and_then_a_gif() {
    for (family, size) in PANELS {
        for (options, mut page) in [
            (json!({}), json!({"icon": "mdi:bell"})),
            (json!({}), json!({"font": "bold"})),
            (json!({}), json!({"drawn": true})),
            (json!({}), json!({"background": "white"})),
            (json!({"scrolling_text": "drawn"}), json!({})),
        ] {
            let mut options = options;
            options["type"] = family.into();
            options["size"] = size.into();
            let bench = Bench::new(options).await;
            let before = bench.sim.screen();
            bench.sim.faults(|faults| faults.speed = Some(4000));
            page["text"] = SENTENCE.into();
            page["scroll"] = true.into();
            let acks = bench.publish("show", page.to_string());
            bench.wait(0.5).await;
            let screen = bench.sim.screen();
            assert!(screen != before && screen != Frame::black(screen.size()), "{family} {size} {page}");
            assert_eq!(acks.last().await.status, AckStatus::Confirmed);
            bench.wait(20.0).await;
            assert_eq!(sent(&bench).0, ["still", "gif"], "{family} {size} {page}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn the_engine_is_not_used_where_it_would_lose_something() {
    let plain = json!({"text": SENTENCE}).to_string();
    let spans =
        json!({"text": [{"text": SENTENCE, "color": "red"}, {"text": "Now!", "color": "blue"}]}).to_string();
    for (display, before, payload, uses_engine) in [
        (json!({"type": "ipixel"}), None, spans.clone(), true),
        (json!({"type": "idotmatrix"}), None, spans, false),
        (json!({"type": "ipixel"}), Some(("indicator", r#"{"color":"red"}"#)), plain.clone(), false),
        (json!({"type": "idotmatrix", "rotation": 90}), None, plain.clone(), false),
        (json!({"type": "idotmatrix", "rotation": 180}), None, plain.clone(), true),
        (
            json!({"type": "idotmatrix", "size": "32x8", "scrolling_text": "panel"}),
            None,
            plain.clone(),
            false,
        ),
        (json!({"type": "ipixel", "size": "32x16"}), None, plain.clone(), false),
        (json!({"type": "ipixel", "size": "32x16", "scrolling_text": "panel"}), None, plain.clone(), true),
    ] {
        let bench = Bench::new(display.clone()).await;
        if let Some((command, payload)) = before {
            assert_eq!(bench.send(command, payload).await.error, None);
        }
        assert_eq!(bench.send("show", &payload).await.error, None);
        bench.wait(5.0).await;
        assert_eq!(
            sent(&bench).0.last(),
            Some(if uses_engine { &"text" } else { &"gif" }),
            "{display} {payload}"
        );
    }
}

#[tokio::test(start_paused = true)]
async fn the_engine_gets_the_colours_that_the_bridge_has_corrected() {
    for family in ["ipixel", "idotmatrix"] {
        let bench = Bench::new(json!({"type": family, "gamma": 2.0})).await;
        bench.send("show", json!({"text": SENTENCE, "color": "#ff8000"}).to_string()).await;
        assert_eq!(sent(&bench).0, ["text"]);
        assert!(bench.sim.screen().pixels().contains(&Rgb([255, 64, 0]).0));
    }
}

#[tokio::test(start_paused = true)]
async fn text_that_writes_flash_keeps_to_the_budget_and_still_shows_at_once() {
    let bench = Bench::new(json!({"type": "idotmatrix", "flash_budget": 2})).await;
    bench.send("text", SENTENCE).await;
    bench.wire();
    bench.publish("text", SENTENCE.to_uppercase());
    bench.wait(1.0).await;
    assert_eq!(sent(&bench).0, ["still"], "the gap between flash writes is not over");
    bench.wait(5.0).await;
    assert_eq!(sent(&bench).0, ["text"]);

    let ack = bench.send("text", SENTENCE.to_lowercase()).await;
    assert!(ack.warnings[0].contains("flash budget"), "{ack:?}");
    assert_eq!((sent(&bench).0, bench.sim.record().flash_writes), (vec!["still"], 2));
}
