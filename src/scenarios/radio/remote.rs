//! One ESPHome proxy, or Home Assistant, as the only radio.

use super::*;
use crate::command::AckStatus;
use crate::render::{Frame, Rgb, Size, media};

fn noise(size: Size, seed: u64) -> Frame {
    let bit = |x: i32, y: i32| fastrand::Rng::with_seed(seed << 32 | (x << 16 | y) as u64).bool();
    Frame::from_fn(size, |x, y| if bit(x, y) { Rgb::WHITE } else { Rgb::BLACK })
}

async fn shows_noise(bench: &Bench, seed: u64) {
    let frame = noise(bench.sim.screen().size(), seed);
    let ack = bench.send("image", media::quick_png(&frame)).await;
    assert_eq!(ack.status, AckStatus::Confirmed, "{ack:?}");
    bench.wait(3.0).await;
    assert_eq!(bench.sim.screen(), frame);
}

fn proxy_bench(
    set_up: impl FnOnce(&mut crate::link::esphome::simulated::Firmware),
) -> (SimulatedProxy, Bench) {
    let proxy = SimulatedProxy::new(-60);
    set_up(&mut proxy.firmware());
    (proxy.clone(), Remote::Proxy(proxy).bench(json!({}), json!({"type": "ipixel"})))
}

#[tokio::test(start_paused = true)]
async fn every_bluetooth_family_is_found_and_shows_a_picture() {
    for family in ["idotmatrix", "ipixel", "badge"] {
        for remote in [Remote::proxy(), Remote::home()] {
            let bench = remote.bench(json!({}), json!({ "type": family }));
            connects_within(10, &bench).await;
            shows_noise(&bench, 1).await;
            assert_eq!(bench.state()["signal"], -60);
            assert_ne!(bench.info()["firmware"], Value::Null);

            bench.bridge.reload(Config::from_value(&json!({})).unwrap()).await;
            bench.bridge.scan().await.unwrap();
            assert_eq!(bench.bridge.nearby()[&ADDRESS].family.name, family);
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_restart_in_mid_upload_and_a_dropped_panel_are_got_over() {
    for remote in [Remote::proxy(), Remote::home()] {
        let bench = remote.bench(json!({}), json!({"type": "ipixel"}));
        connects_within(10, &bench).await;
        bench.wait(10.0).await;
        bench.sim.faults(|faults| faults.speed = Some(50));
        // In many colours, so that it takes several writes.
        let color = |x, y| {
            Rgb(fastrand::Rng::with_seed((x << 16 | y) as u64).u32(..).to_le_bytes()[..3].try_into().unwrap())
        };
        let frame = Frame::from_fn(Size::new(64, 16), color);
        let acks = bench.publish("image", media::quick_png(&frame));
        bench.wait(1.0).await;
        remote.switch(false);
        bench.sim.faults(|faults| faults.speed = None);
        bench.wait(10.0).await;
        assert_eq!(bench.state()["connected"], false);
        assert_ne!(bench.sim.screen(), frame);
        remote.switch(true);
        connects_within(20, &bench).await;
        acks.last().await;
        bench.wait(5.0).await;
        assert_eq!(bench.sim.screen(), frame);

        bench.sim.unplug();
        says_within(1, &bench, "closed the connection").await;
        bench.wait(600.0).await;
        bench.sim.plug_in();
        connects_within(4, &bench).await;
        bench.wait(5.0).await;
        assert_eq!(bench.sim.screen(), frame);
    }
}

#[tokio::test(start_paused = true)]
async fn a_congested_proxy_neither_loses_nor_doubles_a_write() {
    let (_, bench) = proxy_bench(|firmware| firmware.congested = true);
    connects_within(10, &bench).await;
    for seed in 0..4 {
        shows_noise(&bench, seed).await;
    }
    assert_eq!(bench.sim.record().connects, 1);
}

#[tokio::test(start_paused = true)]
async fn an_idle_proxy_keeps_its_one_connection() {
    let (proxy, bench) = proxy_bench(|_| ());
    bench.wait(3600.0).await;
    shows_noise(&bench, 1).await;
    assert_eq!((proxy.firmware().subscriptions, bench.sim.record().connects), (1, 1));
    bench.bridge.stop().await;
    assert_eq!(proxy.firmware().link_count(), 0);
}

#[tokio::test(start_paused = true)]
async fn a_proxy_that_another_client_takes_is_reported_and_not_taken_back() {
    let (proxy, bench) = proxy_bench(|_| ());
    connects_within(10, &bench).await;
    bench.wait(20.0).await;
    proxy.firmware().let_stranger_in(0);
    says_within(25, &bench, "the proxy garage has been taken by another client").await;
    bench.wait(3600.0).await;
    says_within(1, &bench, "disable the proxy's Bluetooth entry").await;
    assert!(proxy.firmware().serves_stranger());
    assert_eq!(proxy.firmware().link_count(), 0, "the display is free for another radio");

    proxy.firmware().restart();
    connects_within(40, &bench).await;
}

#[tokio::test(start_paused = true)]
async fn a_proxy_that_is_in_use_is_left_to_its_user() {
    for (first_subscriber_wins, links) in [(false, 1), (true, 0)] {
        let (proxy, bench) = proxy_bench(|firmware| {
            firmware.first_subscriber_wins = first_subscriber_wins;
            firmware.let_stranger_in(links);
        });
        bench.wait(600.0).await;
        says_within(1, &bench, "is in use by another client").await;
        assert!(proxy.firmware().serves_stranger());
        proxy.firmware().restart();
        connects_within(70, &bench).await;
    }
}

#[tokio::test(start_paused = true)]
async fn links_that_a_proxy_kept_over_a_network_fault_are_made_anew() {
    let (proxy, bench) = proxy_bench(|_| ());
    connects_within(10, &bench).await;
    proxy.firmware().break_network();
    bench.wait(10.0).await;
    assert_eq!(bench.sim.record().connects, 2);
    shows_noise(&bench, 1).await;
}

#[tokio::test(start_paused = true)]
async fn what_a_proxy_lacks_is_named_with_its_fix() {
    for (features, slots, fix) in [
        (0, 3, "add `bluetooth_proxy:`"),
        (0x21, 0, "set `active: true`"),
        (0x03, 3, "update its ESPHome"),
        (0xff, 0, "raise `bluetooth_proxy: connection_slots`"),
    ] {
        let (_, bench) = proxy_bench(|firmware| (firmware.features, firmware.slots) = (features, slots));
        says_within(5, &bench, fix).await;
    }
}

#[tokio::test(start_paused = true)]
async fn what_home_assistant_lacks_is_named_with_its_fix_and_noticed_once_it_is_there() {
    for (refusal, fix) in [
        (Some("unknown_command"), "install it through HACS"),
        (Some("not_set_up"), "add or enable it"),
        (Some("unauthorized"), "only to administrators"),
        (None, "no free connection slot"),
    ] {
        let home = SimulatedHome::new(-60);
        home.home().refusal = refusal;
        home.home().slots_are_full = true;
        let bench = Remote::Home(home.clone()).bench(json!({}), json!({"type": "ipixel"}));
        says_within(5, &bench, fix).await;
        home.home().refusal = None;
        home.home().slots_are_full = false;
        connects_within(10, &bench).await;
    }
}
