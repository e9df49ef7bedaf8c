//! Sharing BlueZ's adapter with other programs.

use super::*;
use crate::command::AckStatus;
use crate::link::bluez::Installation;
use crate::link::bluez::simulated::SimulatedHost;

const HOUR: f64 = 3600.0;
const OLD_CLASSIC_ERROR: (&str, &str) = ("org.bluez.Error.NotAvailable", "br-connection-profile-unavailable");
const NEW_CLASSIC_ERROR: (&str, &str) =
    ("org.bluez.Error.BREDR.ProfileUnavailable", "No more profiles to connect to");

fn start(host: &SimulatedHost, bluetooth: Value, display: Value, installation: Installation) -> Bench {
    let sim = device(&display);
    host.world().devices.insert(ADDRESS, Arc::new(sim.clone()));
    let config = json!({ "bluetooth": bluetooth });
    let radio = host.radio(&Config::from_value(&config).unwrap().bluetooth.radios, installation);
    bench_on(vec![radio], config, display, sim)
}

fn panel(host: &SimulatedHost, bluetooth: Value) -> Bench {
    start(host, bluetooth, json!({"type": "ipixel"}), Installation::Host)
}

#[tokio::test(start_paused = true)]
async fn an_absent_display_and_discovery_together_scan_under_a_tenth_of_the_time() {
    let host = SimulatedHost::new(&[true]);
    let bench = panel(&host, json!({}));
    bench.sim.unplug();
    tokio::select! {
        () = bench.bridge.discover() => {}
        () = bench.wait(6.0 * HOUR) => {}
    }
    let share = host.world().scan_time.as_secs_f64() / (6.0 * HOUR);
    assert!((0.05..0.095).contains(&share), "{share}");
    assert_eq!(bench.state()["error"], Value::Null);
}

#[tokio::test(start_paused = true)]
async fn a_bridge_without_displays_looks_often_at_first_and_rarely_later() {
    let host = SimulatedHost::new(&[true]);
    let bench = panel(&host, json!({}));
    bench.bridge.reload(Config::from_value(&json!({})).unwrap()).await;
    let watch = async {
        bench.wait(8.0).await;
        assert_eq!(bench.bridge.nearby()[&ADDRESS].family.name, "ipixel");
        bench.sim.unplug();
        bench.wait(30.0).await;
        assert!(bench.bridge.nearby().is_empty());
        bench.wait(6.0 * HOUR).await;
    };
    tokio::select! {
        () = bench.bridge.discover() => {}
        () = watch => {}
    }
    let share = host.world().scan_time.as_secs_f64() / (6.0 * HOUR);
    assert!((0.02..0.095).contains(&share), "{share}");
}

#[tokio::test(start_paused = true)]
async fn a_panel_is_found_at_once_after_a_short_absence_and_within_half_a_minute_after_any() {
    let bench = panel(&SimulatedHost::new(&[true]), json!({}));
    connects_within(3, &bench).await;
    for (absence, limit) in [(5, 3), (20, 3)].into_iter().chain((600..630).map(|absence| (absence, 30))) {
        bench.wait(60.0).await;
        bench.sim.unplug();
        bench.wait(f64::from(absence)).await;
        assert_eq!(bench.state()["connected"], false);
        bench.sim.plug_in();
        connects_within(limit, &bench).await;
    }
}

/// A stock badge stays in Bluetooth mode for a few minutes after its button is pressed.
#[tokio::test(start_paused = true)]
async fn a_stock_badge_gets_its_text_within_a_minute_of_the_press() {
    let host = SimulatedHost::new(&[true]);
    let bench = start(&host, json!({}), json!({"type": "badge", "firmware": "stock"}), Installation::Host);
    bench.sim.unplug();
    let acks = bench.publish("text", "Ada");
    bench.wait(120.0).await;
    bench.sim.device(|badge: &mut crate::sim::badge::Badge| badge.advertising = true);
    bench.sim.plug_in();
    let pressed = Instant::now();
    assert_eq!(acks.last().await.status, AckStatus::Sent);
    assert!(pressed.elapsed() < Duration::from_secs(60));
}

#[tokio::test(start_paused = true)]
async fn a_signal_that_bluez_only_remembers_leads_to_no_attempt() {
    let host = SimulatedHost::new(&[true]);
    host.world().another_program_scans = true;
    let bench = panel(&host, json!({}));
    connects_within(3, &bench).await;
    bench.sim.unplug();
    bench.wait(HOUR).await;
    assert_eq!(host.world().dials.len(), 1);
    assert!(!bench.state()["error"].to_string().contains("closer"), "{}", bench.state());

    // The other program's scan finds the panel while ours rests.
    for _ in 0..5 {
        bench.sim.plug_in();
        connects_within(3, &bench).await;
        bench.wait(60.0).await;
        bench.sim.unplug();
        bench.wait(100.0).await;
    }
}

#[tokio::test(start_paused = true)]
async fn an_adapter_that_is_on_is_preferred_and_the_other_is_left_alone() {
    for blocked in [vec!["hci0".to_owned()], Vec::new()] {
        let host = SimulatedHost::new(&[false, true]);
        host.world().blocked = blocked;
        connects_within(3, &panel(&host, json!({}))).await;
        assert_eq!(host.world().dials, ["hci1"]);
        assert!(!host.world().adapters[0].powered);
    }
}

#[tokio::test(start_paused = true)]
async fn with_all_adapters_off_the_first_that_is_not_blocked_is_switched_on() {
    let host = SimulatedHost::new(&[false, false]);
    host.world().blocked = vec!["hci0".into()];
    connects_within(3, &panel(&host, json!({}))).await;
    assert_eq!(host.world().dials, ["hci1"]);
}

#[tokio::test(start_paused = true)]
async fn a_named_adapter_is_the_only_one_used() {
    let host = SimulatedHost::new(&[false, true]);
    host.world().blocked = vec!["hci0".into()];
    let bench = panel(&host, json!({"adapter": "00:aa:bb:00:00:00"}));
    says_within(3, &bench, "hci0 is off; run `sudo rfkill unblock").await;
    host.world().blocked.clear();
    connects_within(5, &bench).await;
    assert_eq!(host.world().dials, ["hci0"]);
}

#[tokio::test(start_paused = true)]
async fn a_stuck_scan_is_freed_by_one_reset_which_state_reports() {
    let host = SimulatedHost::new(&[true]);
    host.world().scan_is_stuck = true;
    host.world().reset_frees_scan = true;
    let bench = panel(&host, json!({}));
    bench.sim.unplug();
    bench.wait(15.0).await;
    assert_eq!(host.world().resets, []);
    says_within(10, &bench, "switched the adapter off and on once").await;
    says_within(60, &bench, "not heard").await;
    bench.sim.plug_in();
    connects_within(30, &bench).await;
    assert_eq!(host.world().resets.len(), 1);
}

#[tokio::test(start_paused = true)]
async fn resets_that_do_not_help_become_rare() {
    let host = SimulatedHost::new(&[true]);
    host.world().scan_is_stuck = true;
    let bench = panel(&host, json!({}));
    bench.wait(14.0 * HOUR).await;
    let resets = host.world().resets.clone();
    let minutes: Vec<_> = resets.windows(2).map(|pair| (pair[1] - pair[0]).as_secs() / 60).collect();
    assert_eq!(minutes, [1, 10, 60, 360, 360]);
    says_within(60, &bench, "6 times").await;
    says_within(1, &bench, "`bluetooth.reset_adapter: false`").await;
}

#[tokio::test(start_paused = true)]
async fn no_reset_happens_when_it_is_forbidden_or_would_cut_a_connection() {
    for connected in [false, true] {
        let host = SimulatedHost::new(&[true]);
        host.world().scan_is_stuck = true;
        host.world().another_program_is_connected = connected;
        let bench = panel(&host, json!({"reset_adapter": connected}));
        bench.wait(HOUR).await;
        assert_eq!(host.world().resets, []);
        says_within(1, &bench, "the scan on hci0 is stuck; run `bluetoothctl power off`").await;
    }
}

#[tokio::test(start_paused = true)]
async fn both_names_of_the_classic_bluetooth_error_lead_to_the_way_round() {
    for error in [OLD_CLASSIC_ERROR, NEW_CLASSIC_ERROR] {
        let host = SimulatedHost::new(&[true]);
        host.world().connect_error = Some(error);
        let bench = panel(&host, json!({}));
        says_within(2, &bench, "BlueZ tried classic Bluetooth").await;
        assert!(!bench.state().to_string().contains("ControllerMode"));
        connects_within(3, &bench).await;
    }
}

#[tokio::test(start_paused = true)]
async fn advice_against_classic_bluetooth_needs_evidence_and_fits_the_installation() {
    let interference = ("org.bluez.Error.Failed", "le-connection-abort-by-local");
    for (error, installation, advice, absent) in [
        (NEW_CLASSIC_ERROR, Installation::Host, "`ControllerMode = le` in /etc", "container"),
        (OLD_CLASSIC_ERROR, Installation::Container, "network_mode: host", "add-on"),
        (NEW_CLASSIC_ERROR, Installation::AddOn, "ESPHome proxy", "ControllerMode"),
        (interference, Installation::Host, "closer", "classic"),
    ] {
        let host = SimulatedHost::new(&[true]);
        host.world().connect_error = Some(error);
        host.world().has_no_socket = true;
        let bench = start(&host, json!({}), json!({"type": "ipixel"}), installation);
        let mut said = String::new();
        for _ in 0..40 {
            bench.wait(0.5).await;
            said += &bench.state()["error"].to_string();
        }
        assert!(said.contains(advice) && !said.contains(absent), "{said}");
    }
}
