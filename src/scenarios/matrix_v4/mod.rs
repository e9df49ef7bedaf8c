//! Protocol v4 matrices.

mod settings;
mod strip;

use serde_json::{Value, json};

use super::Bench;
use crate::catalogue::{Setup, family};
use crate::command::{AckStatus, Code, DisplayEvent, Event};
use crate::driver::matrix_v4::SIZE;
use crate::render::media::quick_png;
use crate::render::{Frame, Rgb};
use crate::sim::matrix_v4::{Matrix, packet};

async fn bench(mut options: Value) -> Bench {
    options["type"] = "matrix-v4".into();
    Bench::new(options).await
}

fn noise() -> Frame {
    let mut random = fastrand::Rng::with_seed(4);
    Frame::from_fn(SIZE, |_, _| Rgb([random.u8(..), random.u8(..), random.u8(..)]))
}

/// Each packet's type and payload, in hex.
fn packets(bench: &Bench) -> Vec<String> {
    bench.wire().iter().map(|packet| format!("{} {}", &packet[6..8], &packet[18..])).collect()
}

fn level(bench: &Bench) -> u8 {
    bench.sim.device(|matrix: &mut Matrix| matrix.brightness)
}

#[tokio::test(start_paused = true)]
async fn brightness_is_one_packet() {
    let bench = bench(json!({})).await;
    for (percent, expected) in [(1, "01 0103"), (50, "01 0180"), (100, "01 01ff")] {
        assert_eq!(
            bench.send("set", json!({"brightness": percent}).to_string()).await.status,
            AckStatus::Sent
        );
        assert_eq!(packets(&bench), [expected]);
    }
}

#[tokio::test(start_paused = true)]
async fn a_picture_arrives_pixel_for_pixel_on_every_board() {
    for options in [json!({}), json!({"udp": "192.0.2.7"}), json!({"udp": "192.0.2.7", "datagram_size": 0})] {
        let bench = bench(options).await;
        assert_eq!(bench.send("image", quick_png(&noise())).await.status, AckStatus::Sent);
        assert_eq!(bench.sim.screen(), noise());
    }
}

#[tokio::test(start_paused = true)]
async fn channel_order_undoes_swapped_wiring() {
    let bench = bench(json!({"channel_order": "rbg"})).await;
    bench.send("set", r#"{"color":[1,2,3]}"#).await;
    assert_eq!(bench.sim.screen(), Frame::filled(SIZE, Rgb([1, 3, 2])));
}

#[tokio::test(start_paused = true)]
async fn sixty_frames_a_second_all_arrive() {
    let bench = bench(json!({})).await;
    for shade in 1..=60 {
        bench.publish("frame", Frame::filled(SIZE, Rgb([shade; 3])).bytes());
        bench.wait(0.016).await;
    }
    assert_eq!(bench.wire().len(), 60);
}

#[tokio::test(start_paused = true)]
async fn an_idle_websocket_display_is_sent_nothing() {
    let bench = bench(json!({})).await;
    bench.send("strip", r#"{"color":"red"}"#).await;
    bench.wire();
    bench.wait(600.0).await;
    assert_eq!(bench.wire(), [""; 0]);
}

#[tokio::test(start_paused = true)]
async fn a_reboot_that_udp_cannot_tell_is_made_good() {
    let bench = bench(json!({"udp": "192.0.2.7"})).await;
    bench.send("set", r#"{"brightness":20,"color":"blue"}"#).await;
    bench.send("strip", r#"{"color":"red"}"#).await;
    bench.sim.device(|matrix: &mut Matrix| crate::sim::Device::power_cycle(matrix));
    bench.wire();
    bench.wait(5.5).await;
    assert_eq!(bench.sim.screen(), Frame::filled(SIZE, Rgb([0, 0, 255])));
    assert_eq!((level(&bench), strip::leds(&bench)), (51, vec![[255, 0, 0]; 16]));
    assert!((3..=6).contains(&bench.wire().len()));
}

#[tokio::test(start_paused = true)]
async fn small_packets_get_through_again_after_a_large_one_was_cut_off() {
    let bench = bench(json!({"udp": "192.0.2.7"})).await;
    bench.send("image", quick_png(&noise())).await;
    // All but the first datagram of such a frame were lost.
    bench.sim.device(|matrix: &mut Matrix| {
        let first = &packet(2, 0, &[0; 12291])[..1400];
        crate::sim::Device::write(
            matrix,
            crate::link::Endpoint::STREAM,
            first,
            false,
            &mut Default::default(),
        )
        .unwrap();
    });
    bench.send("set", r#"{"color":"white"}"#).await;
    assert_eq!(bench.sim.screen(), noise());
    bench.wait(5.5).await;
    assert_eq!(bench.sim.screen(), Frame::filled(SIZE, Rgb::WHITE));
}

#[tokio::test(start_paused = true)]
async fn raw_commands_go_out_as_given_unless_they_would_drop_the_link() {
    let bench = bench(json!({})).await;
    assert_eq!(bench.send("raw", r#"{"command":9,"data":[1,255]}"#).await.status, AckStatus::Sent);
    assert_eq!(packets(&bench), ["01 0901ff"]);
    let ack = bench.send("raw", r#"{"command":1,"data":[7]}"#).await;
    assert_eq!((level(&bench), ack.warnings.len()), (7, 1));
    let of_length = |length| json!({"command": 9, "data": vec![0; length]}).to_string();
    assert_eq!(bench.send("raw", of_length(15350)).await.status, AckStatus::Sent);
    assert_eq!(bench.send("raw", of_length(15351)).await.error.unwrap().code, Code::Unsafe);
}

#[test]
fn every_button_and_both_info_layouts_are_understood() {
    let setup = Setup { size: None, address: None, simulated: true, options: json!({}) };
    let mut driver = (family("matrix-v4").unwrap().build)(&setup).unwrap().driver;
    let mut hear = |kind, payload: &[u8]| {
        let bytes = packet(kind, 0, payload);
        let events = driver.receive(crate::link::Incoming { endpoint: crate::link::Endpoint::STREAM, bytes });
        json!([events, driver.profile().readings.get("reported_brightness"), driver.profile().firmware])
    };
    for button in 0..=255 {
        assert_eq!(hear(6, &[button]), json!([[{"event_type": "press", "button": button}], null, null]));
    }
    assert_eq!(hear(3, &[150]), json!([[], 59, null]));
    assert_eq!(hear(3, &[2, 1, 255]), json!([[], 100, "258"]));
}

#[tokio::test(start_paused = true)]
async fn frames_are_compressed_unless_that_is_switched_off_and_strips_never() {
    for (options, flag, length) in [(json!({}), "01", 140), (json!({"compress": false}), "00", 12300)] {
        let bench = bench(options).await;
        bench.send("set", r#"{"color":"blue"}"#).await;
        let frame = bench.wire().pop().unwrap();
        assert_eq!((&frame[22..24], frame.len() / 2), (flag, length));
        assert_eq!(bench.sim.screen(), Frame::filled(SIZE, Rgb([0, 0, 255])));
        bench.send("strip", r#"{"color":"red"}"#).await;
        assert_eq!(packets(&bench), [format!("05 000000{}", "ff0000".repeat(16))]);
    }
}

#[tokio::test(start_paused = true)]
async fn a_udp_matrix_that_is_shown_nothing_still_learns_where_to_send_presses() {
    let bench = bench(json!({"udp": "192.0.2.7"})).await;
    let mut events = bench.bridge.events();
    for _ in 0..2 {
        bench.sim.press(3);
        bench.wait(1.0).await;
        let presses = std::iter::from_fn(|| events.try_recv().ok())
            .filter(|event| matches!(**event, Event::Display(_, DisplayEvent::Device(_))));
        assert_eq!(presses.count(), 1);
        bench.sim.device(|matrix: &mut Matrix| crate::sim::Device::power_cycle(matrix));
        bench.wait(5.5).await;
    }
}
