use serde_json::json;

use super::{Bench, bench, packets};
use crate::command::{AckStatus, Code};
use crate::sim::matrix_v4::Matrix;

pub fn leds(bench: &Bench) -> Vec<[u8; 3]> {
    bench.sim.device(|matrix: &mut Matrix| matrix.strip.clone())
}

#[tokio::test(start_paused = true)]
async fn it_is_a_light_that_remembers_its_colour() {
    let bench = bench(json!({})).await;
    let ack = bench.send("strip", r#"{"state":"ON","brightness":50,"color":{"r":255,"g":128,"b":0}}"#).await;
    assert_eq!((ack.status, leds(&bench)), (AckStatus::Sent, vec![[128, 64, 0]; 16]));
    bench.send("strip", r#"{"state":"OFF"}"#).await;
    assert_eq!(leds(&bench), [[0; 3]; 16]);
    bench.wait(1.0).await;
    let color = json!({"r": 255, "g": 128, "b": 0});
    let state =
        json!({"state": "OFF", "brightness": 50, "color_mode": "rgb", "color": color, "effect": "none"});
    assert_eq!(bench.state()["strip"], state);
    bench.send("strip", r#"{"brightness":100}"#).await;
    assert_eq!(leds(&bench), [[255, 128, 0]; 16]);
}

#[tokio::test(start_paused = true)]
async fn leds_past_the_listed_pixels_keep_their_colour() {
    let bench = bench(json!({"strip_leds": 4})).await;
    bench.send("strip", r#"{"pixels":["red","lime","blue"]}"#).await;
    assert_eq!(packets(&bench), ["05 000000ff000000ff000000ff"]);
    bench.send("strip", r#"{"pixels":["white"]}"#).await;
    assert_eq!(leds(&bench), [[255; 3], [0, 255, 0], [0, 0, 255], [0; 3]]);
    bench.send("strip", r#"{"pixels":["red"],"brightness":20}"#).await;
    assert_eq!(leds(&bench), [[51, 0, 0], [0, 51, 0], [0, 0, 51], [0; 3]]);
}

#[tokio::test(start_paused = true)]
async fn every_effect_moves_and_switching_off_stops_the_traffic() {
    let bench = bench(json!({})).await;
    let effects = bench.info()["strip_effects"].as_array().unwrap().clone();
    assert_eq!(effects.len(), 4);
    for effect in effects {
        bench.send("strip", json!({"effect": effect, "color": "orange"}).to_string()).await;
        let first = leds(&bench);
        bench.wire();
        bench.wait(1.0).await;
        assert_ne!(leds(&bench), first, "{effect}");
        assert_eq!((bench.wire().len(), &bench.state()["strip"]["effect"]), (30, &effect));
    }
    bench.send("strip", r#"{"state":"OFF"}"#).await;
    bench.wire();
    bench.wait(60.0).await;
    assert_eq!((bench.wire().len(), leds(&bench)), (0, vec![[0; 3]; 16]));
}

#[tokio::test(start_paused = true)]
async fn it_comes_back_after_a_power_cut() {
    let bench = bench(json!({"strip_leds": 300})).await;
    bench.send("strip", r#"{"color":"blue"}"#).await;
    bench.sim.unplug();
    bench.wait(5.0).await;
    bench.sim.plug_in();
    bench.wait(60.0).await;
    assert_eq!(leds(&bench), [[0, 0, 255]; 300]);
}

#[tokio::test(start_paused = true)]
async fn a_bad_command_changes_nothing() {
    let bench = bench(json!({"strip_leds": 2})).await;
    let before = bench.state()["strip"].clone();
    for (payload, code, hint) in [
        (r#"{"pixels":["red","red","red"]}"#, Code::Limit, "strip_leds"),
        (r#"{"pixels":[]}"#, Code::Invalid, "empty"),
        (r#"{"color":"red","effect":"disco"}"#, Code::Invalid, "rainbow"),
        ("{}", Code::Invalid, "state"),
    ] {
        let problem = bench.send("strip", payload).await.error.unwrap();
        assert!(problem.code == code && problem.message.contains(hint), "{problem:?}");
    }
    assert_eq!((bench.wire().len(), &bench.state()["strip"]), (0, &before));
}

#[tokio::test(start_paused = true)]
async fn a_matrix_without_one_does_not_offer_it() {
    let bench = bench(json!({"strip_leds": 0})).await;
    assert_eq!(bench.send("strip", r#"{"color":"red"}"#).await.error.unwrap().code, Code::Unsupported);
}
