//! Several radios that hear one display.

use super::*;
use crate::link::bluetooth::Settings;
use crate::link::bluez::Installation;
use crate::link::bluez::simulated::SimulatedHost;

struct House {
    bench: Bench,
    far: SimulatedProxy,
    near: SimulatedProxy,
    home: SimulatedHome,
}

/// BlueZ has no adapter, as in a virtual machine.
fn house() -> House {
    let display = json!({"type": "ipixel"});
    let sim = device(&display);
    let (far, near, home) = (SimulatedProxy::new(-85), SimulatedProxy::new(-50), SimulatedHome::new(-70));
    let radios = vec![
        SimulatedHost::new(&[]).radio(&Settings::default(), Installation::Host),
        Remote::Proxy(far.clone()).reaching(&sim, "far"),
        Remote::Home(home.clone()).reaching(&sim, ""),
        Remote::Proxy(near.clone()).reaching(&sim, "near"),
    ];
    House { bench: bench_on(radios, json!({}), display, sim), far, near, home }
}

async fn is_on_within(seconds: u64, bench: &Bench, radio: &str) {
    within(seconds, bench, |state| state["radio"] == radio).await;
}

#[tokio::test(start_paused = true)]
async fn the_display_takes_the_strongest_radio_and_moves_when_that_fails() {
    let House { bench, near, home, .. } = house();
    is_on_within(5, &bench, "proxy near").await;
    bench.wait(100.0).await;
    Remote::Proxy(near).switch(false);
    is_on_within(5, &bench, "Home Assistant").await;
    Remote::Home(home).switch(false);
    is_on_within(5, &bench, "proxy far").await;
    assert_eq!(bench.state()["signal"], -85);
    bench.sim.unplug();
    within(1, &bench, |state| state["radio"].is_null()).await;
}

#[tokio::test(start_paused = true)]
async fn a_radio_without_a_free_slot_is_passed_over() {
    let House { bench, near, home, .. } = house();
    near.firmware().slots = 0;
    home.home().slots_are_full = true;
    is_on_within(5, &bench, "proxy far").await;
}

#[tokio::test(start_paused = true)]
async fn a_radio_that_hears_well_but_cannot_connect_is_passed_over_until_later() {
    let House { bench, near, .. } = house();
    near.firmware().fails_connections = true;
    says_within(5, &bench, "through proxy near: ").await;
    is_on_within(5, &bench, "Home Assistant").await;
    near.firmware().fails_connections = false;
    bench.wait(100.0).await;
    bench.sim.drop_link();
    is_on_within(5, &bench, "proxy near").await;
}

#[tokio::test(start_paused = true)]
async fn a_radio_whose_links_keep_dropping_is_passed_over() {
    let House { bench, .. } = house();
    for _ in 0..2 {
        is_on_within(10, &bench, "proxy near").await;
        bench.sim.drop_link();
        bench.wait(0.1).await;
    }
    is_on_within(10, &bench, "Home Assistant").await;
}

#[tokio::test(start_paused = true)]
async fn a_radios_problem_is_told_while_it_lasts_but_not_that_of_an_adapter_that_nobody_wants() {
    let House { bench, far, .. } = house();
    bench.sim.unplug();
    bench.wait(100.0).await;
    assert_eq!(bench.state()["error"], Value::Null);
    Remote::Proxy(far.clone()).switch(false);
    says_within(20, &bench, "the proxy far cannot be reached").await;
    assert!(!bench.state()["error"].to_string().contains("adapter"));
    Remote::Proxy(far).switch(true);
    says_within(60, &bench, "not heard").await;
    bench.sim.plug_in();
    is_on_within(10, &bench, "proxy near").await;
}

#[tokio::test(start_paused = true)]
async fn an_adapter_whose_scan_is_resting_still_gets_its_chance() {
    let display = json!({"type": "ipixel"});
    let (sim, host) = (device(&display), SimulatedHost::new(&[true]));
    host.world().devices.insert(ADDRESS, Arc::new(sim.clone()));
    let proxy = Remote::Proxy(SimulatedProxy::new(-90));
    let radios = vec![host.radio(&Settings::default(), Installation::Host), proxy.reaching(&sim, "far")];
    let bench = bench_on(radios, json!({}), display, sim);
    bench.sim.unplug();
    bench.wait(300.0).await;
    bench.sim.plug_in();
    connects_within(5, &bench).await;
    assert_eq!(host.world().dials, ["hci0"]);
}
