//! The probe, answered by someone who looks at the simulated display.

use serde_json::{Value, json};

use super::Bench;
use crate::catalogue::{FAMILIES, Setup};
use crate::command::Code;
use crate::probe::{Findings, Probe, picture};
use crate::render::{Canvas, Frame, Panel, Rgb, Rotation, Size};
use crate::sim::{badge::Badge, spi_screen::Screen, wled::Lamp};

/// Ignores the errors of JPEG.
fn looks_like(screen: &Frame, wanted: &Frame) -> bool {
    let is_off = |(a, b): &(&u8, &u8)| (**a > 127) != (**b > 127);
    let wrong = screen.bytes().iter().zip(wanted.bytes()).filter(is_off).count();
    screen.size() == wanted.size() && wrong <= screen.bytes().len() / 5000
}

/// Answers truthfully about what `wall` makes of the screen, and returns the findings.
async fn sit_through(bench: &Bench, wall: impl Fn(Frame) -> Frame) -> (Probe, Findings) {
    let mut probe = Probe::start(&bench.bridge, "panel").await.unwrap();
    for _ in 0..40 {
        let step = probe.step().clone();
        let Some(question) = step.question else { return (probe, step.findings.unwrap()) };
        bench.sim.press(0);
        bench.wait(5.0).await;
        let (screen, first) = (bench.sim.screen(), &question.choices[0]);
        let seen = wall(screen.clone());
        let answer = match first.value.as_str() {
            "continue" => "continue".into(),
            "whole" => {
                let number = first.label.chars().find_map(|letter| letter.to_digit(10)).unwrap();
                let canvas = bench.bridge.display("panel").unwrap().canvas();
                let wanted = canvas.map(|canvas| picture::draw(canvas, number as u8));
                if wanted.is_some_and(|wanted| looks_like(&screen, &wanted)) { "whole" } else { "nothing" }
                    .into()
            }
            "top_left" => {
                let (width, height) = (i32::from(seen.size().width), i32::from(seen.size().height));
                let inset = (width.min(height) / 8).max(1);
                let (right, bottom) = (width - 1 - inset, height - 1 - inset);
                let corners = [(inset, inset), (right, inset), (right, bottom), (inset, bottom)];
                let is_white = |&(x, y): &(i32, i32)| seen.get(x, y).0.iter().all(|&level| level > 200);
                question.choices[corners.iter().position(is_white).unwrap()].value.clone()
            }
            "rgb" => {
                let lit = |channel| {
                    let bar = Rgb(std::array::from_fn(|index| 255 * u8::from(index == channel)));
                    let shown = wall(Frame::filled(Size::new(1, 1), bar)).get(0, 0).0;
                    ['r', 'g', 'b'][shown.iter().position(|&level| level == 255).unwrap()]
                };
                (0..3).map(lit).collect()
            }
            _ => {
                let size = screen.size().to_string();
                if question.choices.iter().any(|choice| choice.label == format!("{size} is right")) {
                    "keep".into()
                } else {
                    size
                }
            }
        };
        probe.answer(&answer).await.unwrap();
    }
    panic!("the probe does not end");
}

#[tokio::test(start_paused = true)]
async fn every_route_of_every_family_shows_and_the_content_comes_back() {
    for family in FAMILIES {
        let bench = Bench::new(json!({"type": family.name})).await;
        bench.send("page/news", r#"{"text":"Hi"}"#).await;
        bench.wait(5.0).await;
        let (screen, config) = (bench.sim.screen(), bench.display.config().clone());
        let setup = Setup { size: bench.display.canvas().map(|canvas| canvas.size), ..config.setup.clone() };
        let routes = (family.probe)(&setup, &bench.display.status().info).routes;
        let (_, findings) = sit_through(&bench, |screen| screen).await;
        assert!(
            routes.iter().all(|route| findings.summary.contains(route.label) || routes.len() == 1),
            "{findings:?}"
        );
        assert!(findings.works && !findings.can_save, "{family:?}: {findings:?}");
        assert!(
            ["size", "rotation", "channel_order"].iter().all(|key| !findings.settings.contains_key(*key))
        );
        bench.wait(30.0).await;
        assert!(bench.sim.screen() == screen, "{family:?}");
        assert_eq!(*bench.bridge.display("panel").unwrap().config(), config);
    }
}

#[tokio::test(start_paused = true)]
async fn the_findings_undo_a_turned_panel_with_mixed_up_colours() {
    let wall = |screen: Frame| {
        let mut seen = screen.rotated(Rotation::Quarter);
        seen.pixels_mut().iter_mut().for_each(|pixel| pixel.rotate_left(1));
        seen
    };
    let bench = Bench::new(json!({"type": "wled", "size": "16x16"})).await;
    let (_, findings) = sit_through(&bench, wall).await;
    let mut settings = Value::from(findings.settings);
    (settings["type"], settings["size"]) = ("wled".into(), "16x16".into());
    let bench = Bench::new(settings).await;
    let wanted = picture::draw(Canvas { size: Size::new(16, 16), panel: Panel::Led }, 7);
    bench.send("image", crate::render::media::quick_png(&wanted)).await;
    assert_eq!(wall(bench.sim.screen()), wanted);
}

#[tokio::test(start_paused = true)]
async fn corrections_add_to_those_that_are_set() {
    let bench = Bench::new(json!({"type": "wled", "rotation": 90, "channel_order": "rbg"})).await;
    let mut probe = Probe::start(&bench.bridge, "panel").await.unwrap();
    for answer in ["whole", "top_right", "rbg"] {
        probe.answer(answer).await.unwrap();
    }
    assert_eq!(probe.step().findings.as_ref().unwrap().yaml, "rotation: 0\nchannel_order: rgb\n");
}

#[tokio::test(start_paused = true)]
async fn a_stock_badge_is_sent_nothing_before_the_user_agrees_and_its_size_is_found() {
    let bench = Bench::new(json!({"type": "badge", "firmware": "stock"})).await;
    bench.sim.device(|badge: &mut Badge| *badge = Badge::new(Size::new(48, 12), false));
    let mut probe = Probe::start(&bench.bridge, "panel").await.unwrap();
    assert!(probe.step().question.as_ref().unwrap().text.contains("replace"));
    probe.stop().await;
    bench.wait(60.0).await;
    assert_eq!(bench.wire(), [""; 0]);
    assert_eq!(sit_through(&bench, |screen| screen).await.1.yaml, "size: 48x12\n");
}

#[tokio::test(start_paused = true)]
async fn a_display_whose_handshake_fails_for_want_of_a_size_is_asked_for_it_and_then_its_wiring_is_found() {
    let bench = Bench::unstarted(json!({}), json!({"type": "wled"}));
    bench.sim.device(|lamp: &mut Lamp| (lamp.quirks.no_2d, lamp.quirks.serpentine) = (true, true));
    assert_eq!(sit_through(&bench, |screen| screen).await.1.yaml, "serpentine: true\nsize: 32x16\n");
}

#[tokio::test(start_paused = true)]
async fn a_display_that_shows_nothing_ends_in_advice() {
    let bench = Bench::new(json!({"type": "spi-screen", "size": "240x240"})).await;
    bench.sim.device(|screen: &mut Screen| screen.fault = Some(0x07));
    let (probe, findings) = sit_through(&bench, |screen| screen).await;
    assert!(!findings.works && findings.summary.contains("report"), "{findings:?}");
    assert!(probe.save().await.is_err());
}

#[tokio::test(start_paused = true)]
async fn an_absent_display_and_a_wrong_answer_are_errors_that_change_nothing() {
    let bench = Bench::new(json!({"type": "matrix-v4"})).await;
    let mut probe = Probe::start(&bench.bridge, "panel").await.unwrap();
    assert!(probe.answer("perhaps").await.unwrap_err().message.contains("whole, part, nothing"));
    assert!(probe.step().question.as_ref().unwrap().choices[0].label.contains('1'));

    let bench = Bench::unstarted(json!({}), json!({"type": "ipixel"}));
    bench.sim.unplug();
    assert_eq!(Probe::start(&bench.bridge, "panel").await.err().unwrap().code, Code::Disconnected);
}

#[test]
fn the_nine_pictures_differ_at_every_size_and_tiny_ones_do_not_panic() {
    for (width, height) in
        [(8, 8), (16, 16), (32, 8), (8, 32), (44, 11), (64, 16), (64, 64), (1, 1), (2, 60), (60, 1)]
    {
        for panel in [Panel::Led, Panel::Mono] {
            let canvas = Canvas { size: Size::new(width, height), panel };
            let pictures: Vec<_> = (1..=9).map(|number| picture::draw(canvas, number)).collect();
            let is_repeated = |index: usize| pictures[..index].contains(&pictures[index]);
            assert!(width.min(height) < 8 || !(0..9).any(is_repeated), "{canvas:?}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_panel_that_shows_no_png_is_given_raw_pixels() {
    let bench = Bench::unstarted(json!({}), json!({"type": "idotmatrix"}));
    bench.sim.device(|panel: &mut crate::sim::idotmatrix::Panel| panel.model.shows_no_png = true);
    assert_eq!(sit_through(&bench, |screen| screen).await.1.yaml, "stills: rgb\n");
}
