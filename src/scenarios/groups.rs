//! Several displays as one: groups and walls.

use serde_json::{Value, json};
use tokio::sync::mpsc;

use super::Bench;
use super::bench::Acks;
use crate::command::{Ack, AckStatus, Code, Owner, Reply, Request};
use crate::config::Config;
use crate::render::{Frame, Rgb, Size};
use crate::sim::Simulator;

fn simulated(family: &str) -> Value {
    json!({"type": family, "simulated": true})
}

fn panel(family: &str, size: &str) -> Value {
    json!({"type": family, "size": size, "simulated": true})
}

/// `panel` is an iDotMatrix of 32x32.
async fn start(displays: Value) -> Bench {
    let bench = Bench::unstarted(json!({ "displays": displays }), panel("idotmatrix", "32x32"));
    bench.wait(15.0).await;
    bench
}

/// 160x32: `panel`, and a network matrix to its right.
async fn wall() -> Bench {
    start(json!({"right": simulated("matrix-v4"), "wide": {"type": "wall", "tiles": [["panel", "right"]]}}))
        .await
}

fn publish(bench: &Bench, id: &str, command: &str, payload: impl AsRef<[u8]>) -> Acks {
    let (sender, acks) = mpsc::unbounded_channel();
    let request = Request::parse(command, payload.as_ref().to_vec().into(), Reply::Channel(sender));
    match bench.bridge.group(id) {
        Some(group) => bench.bridge.submit_to_group(&group, request, Owner::Mqtt),
        None => bench.bridge.display(id).unwrap().submit(request),
    }
    Acks(acks)
}

async fn send(bench: &Bench, id: &str, command: &str, payload: impl AsRef<[u8]>) -> Ack {
    publish(bench, id, command, payload).last().await
}

fn sim(bench: &Bench, id: &str) -> Simulator {
    bench.bridge.display(id).unwrap().simulator().unwrap().clone()
}

/// A page of one colour, with one white pixel.
fn dot(background: &str, x: i32) -> String {
    json!({"background": background, "draw": [{"type": "pixel", "x": x, "y": 5, "color": "white"}]})
        .to_string()
}

fn expected(size: Size, background: [u8; 3], dot_x: i32) -> Frame {
    Frame::from_fn(size, |x, y| if (x, y) == (dot_x, 5) { Rgb::WHITE } else { Rgb(background) })
}

const LEFT: Size = Size::new(32, 32);
const RIGHT: Size = Size::new(128, 32);
const RED: [u8; 3] = [255, 0, 0];
const BLUE: [u8; 3] = [0, 0, 255];

#[tokio::test(start_paused = true)]
async fn a_wall_is_one_canvas_and_sends_only_the_tile_that_changed() {
    let bench = wall().await;
    let info = bench.bridge.display("wide").unwrap().status().info.clone();
    assert_eq!((info.width, info.height, info.link), (Some(160), Some(32), "wall"));
    let ack = send(&bench, "wide", "show", dot("red", 40)).await;
    assert_eq!((ack.status, ack.warnings), (AckStatus::Sent, vec![]));
    assert!(
        bench.sim.screen() == expected(LEFT, RED, -1)
            && sim(&bench, "right").screen() == expected(RIGHT, RED, 8)
    );

    bench.wire();
    send(&bench, "wide", "show", dot("red", 159)).await;
    bench.wait(5.0).await;
    assert!(sim(&bench, "right").screen() == expected(RIGHT, RED, 127));
    assert_eq!(bench.wire(), [""; 0]);
    assert!(bench.bridge.display("wide").unwrap().screen() == Some(expected(Size::new(160, 32), RED, 159)));
}

#[tokio::test(start_paused = true)]
async fn a_tile_that_is_away_is_named_holds_nothing_up_and_catches_up() {
    let bench = wall().await;
    bench.sim.unplug();
    bench.wait(2.0).await;
    let started = tokio::time::Instant::now();
    let ack = send(&bench, "wide", "show", dot("blue", 3)).await;
    let problem = ack.error.unwrap();
    assert!(
        ack.status == AckStatus::Failed && problem.message.contains("the tile panel is away"),
        "{problem}"
    );
    assert!(started.elapsed().as_secs() < 1 && sim(&bench, "right").screen() == expected(RIGHT, BLUE, -1));
    let again = send(&bench, "wide", "show", dot("blue", 3)).await;
    assert!(again.warnings.concat().contains("the tile panel is away"), "{again:?}");

    bench.sim.plug_in();
    bench.wait(60.0).await;
    assert!(bench.sim.screen() == expected(LEFT, BLUE, 3));
    assert_eq!(send(&bench, "wide", "show", dot("red", 3)).await.status, AckStatus::Sent);
}

#[tokio::test(start_paused = true)]
async fn a_wall_moves_in_step_and_dims_and_switches_its_tiles() {
    let matrix = simulated("matrix-v4");
    let bench =
        start(json!({"a": matrix, "b": matrix, "tall": {"type": "wall", "tiles": [["a"], ["b"]]}})).await;
    let screens = || ["a", "b"].map(|id| sim(&bench, id).screen());
    send(&bench, "tall", "set", r#"{"effect":"plasma","brightness":40}"#).await;
    let before = screens();
    bench.wait(0.5).await;
    assert!(screens()[0] != before[0] && screens()[1] != before[1]);
    assert_eq!(bench.bridge.display("b").unwrap().status().state.brightness, 40);
    send(&bench, "tall", "set", "OFF").await;
    bench.wait(1.0).await;
    assert!(screens() == [Frame::black(RIGHT), Frame::black(RIGHT)]);
}

#[tokio::test(start_paused = true)]
async fn a_wall_writes_no_flash_takes_back_a_cleared_tile_and_frees_it_when_removed() {
    let bench = wall().await;
    bench.send("page/own", dot("blue", 0)).await;
    send(&bench, "wide", "set", r#"{"effect":"plasma"}"#).await;
    bench.wait(30.0).await;
    assert_eq!(bench.state()["flash_writes_today"], 0);

    send(&bench, "wide", "show", dot("red", 0)).await;
    bench.send("clear", "").await;
    bench.wait(5.0).await;
    assert!(bench.sim.screen() == expected(LEFT, RED, 0));

    let mut config = Config::clone(&bench.bridge.config());
    config.displays.retain(|display| display.id != "wide");
    bench.bridge.reload(config).await;
    bench.wait(5.0).await;
    assert!(bench.sim.screen() == expected(LEFT, BLUE, 0));
}

#[tokio::test(start_paused = true)]
async fn a_wall_that_cannot_work_says_why() {
    let stock = json!({"type": "badge", "simulated": true, "firmware": "stock"});
    let wall = |tiles: Value| json!({"type": "wall", "tiles": tiles});
    let displays = json!({
        "tag": stock, "flash": wall(json!([["tag"]])), "typo": wall(json!([["nobody"]])),
        "shop": simulated("ipixel"), "uneven": wall(json!([["panel", "shop"]])),
    });
    let bench = start(displays).await;
    for (id, words) in [("flash", "flash memory"), ("typo", "not a display"), ("uneven", "do not line up")] {
        let error = bench.bridge.display(id).unwrap().status().state.error.clone().unwrap_or_default();
        assert!(error.contains(words), "{id}: {error}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_group_lays_a_command_out_for_each_member_and_gives_one_ack() {
    let groups = json!({
        "hall": simulated("matrix-v4"),
        "inner": {"type": "group", "members": ["panel", "hall"]},
        "outer": {"type": "group", "members": ["inner", "panel"]},
    });
    let bench = start(groups).await;
    let mut acks = publish(&bench, "outer", "notify", r#"{"id":7,"background":"red","hold":true,"colr":1}"#);
    let mut finals = Vec::new();
    while let Some(ack) = acks.0.recv().await {
        finals.extend((ack.status != AckStatus::Queued).then_some((ack.id, ack.status, ack.warnings.len())));
    }
    assert_eq!(finals, [(json!(7), AckStatus::Sent, 1)]);
    assert!(
        bench.sim.screen() == expected(LEFT, RED, -1)
            && sim(&bench, "hall").screen() == expected(RIGHT, RED, -1)
    );
    assert_eq!(bench.state()["notifications"], 1);

    let ack = send(&bench, "inner", "scoreboard", r#"{"left":1}"#).await;
    let problem = ack.error.unwrap();
    assert!(problem.code == Code::Unsupported && problem.message.starts_with("hall: "), "{problem}");
}

#[tokio::test(start_paused = true)]
async fn all_has_a_wall_in_place_of_its_tiles_and_an_absent_member_delays_only_the_ack() {
    let displays = json!({
        "a": simulated("matrix-v4"),
        "wide": {"type": "wall", "tiles": [["a"]]},
        "everywhere": {"type": "group", "members": "all"},
    });
    let bench = start(displays).await;
    assert_eq!(
        json!(bench.bridge.members(&bench.bridge.group("everywhere").unwrap())),
        json!(["panel", "wide"])
    );
    bench.sim.unplug();
    bench.wait(2.0).await;
    let mut acks = publish(&bench, "everywhere", "show", dot("red", 0));
    assert_eq!(acks.next().await.status, AckStatus::Queued);
    bench.wait(1.0).await;
    assert!(sim(&bench, "a").screen() == expected(RIGHT, RED, 0));
    bench.bridge.stop().await;
    let problem = acks.0.try_recv().unwrap().error.unwrap();
    assert!(problem.code == Code::Stopped && problem.message.starts_with("panel: "), "{problem}");
}

#[test]
fn what_cannot_work_is_refused_with_the_reason() {
    let group = |members: Value| json!({"type": "group", "members": members});
    let wall = |tiles: Value| json!({"type": "wall", "tiles": tiles});
    for (mut displays, words) in [
        (
            json!({"x": group(json!(["y"])), "y": group(json!(["a", "z"])), "z": group(json!(["x"]))}),
            "a ring: x has y has z has x",
        ),
        (json!({"x": group(json!(["y"])), "y": group(json!(["y"]))}), "a ring: y has y"),
        (json!({"x": group(json!([]))}), "a list of display ids, or all"),
        (json!({"A": group(json!("all"))}), "the id a is used twice"),
        (json!({"x": wall(json!([["a"]])), "y": wall(json!([["a"]]))}), "the tile a is used twice"),
        (json!({"x": wall(json!([["a", "b"]]))}), "a is 32x32 and b is 64x16"),
        (json!({"x": wall(json!([["a"], ["b"]]))}), "row 1 is 32 pixels wide, but row 2 is 64"),
        (json!({"x": wall(json!([["a", "a"]]))}), "stands twice"),
        (json!({"x": wall(json!(["a", "b"]))}), "such as [[left, right]]"),
        (json!({"x": wall(json!([["x"]]))}), "a tile is a single display"),
    ] {
        displays["a"] = panel("idotmatrix", "32x32");
        displays["b"] = panel("ipixel", "64x16");
        let error = Config::from_value(&json!({ "displays": displays })).unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
}
