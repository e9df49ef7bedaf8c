//! A day on the wall.

use super::*;

/// Five pages with a clock, a sensor update each minute, and twenty notifications.
async fn live_a_day(mut display: Value) -> Bench {
    display["pages"] = json!({
        "time": {"clock": true},
        "date": {"date": true},
        "bins": {"icon": "mdi:trash-can", "text": "Paper and cardboard go out on Tuesday morning"},
        "weather": {"icon": "rainy", "text": "12°"},
    });
    display["page_duration"] = 60.into();
    let bench = Bench::new(display).await;
    for minute in 0..24 * 60 {
        bench.publish(
            "page/power",
            json!({"text": format!("{} W", minute * 7 % 900), "progress": minute % 100}).to_string(),
        );
        if minute % 72 == 0 {
            bench.delivers("notify", "The washing machine has finished and wants emptying").await;
        }
        bench.wait(60.0).await;
        let wire = bench.wire();
        assert!(
            wire.windows(2).all(|pair| pair[0] != pair[1] || pair[0].len() < 20),
            "a picture was sent twice"
        );
    }
    assert_eq!(bench.sim.record().connects, 1);
    bench
}

#[tokio::test(start_paused = true)]
async fn only_notifications_write_an_idotmatrix_panels_flash() {
    let writes = live_a_day(json!({"type": "idotmatrix"})).await.sim.record().flash_writes;
    // One more is the brightness, on connecting.
    assert!(writes <= 21, "{writes}");
}

#[tokio::test(start_paused = true)]
async fn only_notifications_write_an_ipixel_panels_flash() {
    let writes = live_a_day(json!({"type": "ipixel"})).await.sim.record().flash_writes;
    assert!(writes <= 21, "{writes}");
}

#[tokio::test(start_paused = true)]
async fn an_open_badge_writes_no_flash() {
    assert_eq!(live_a_day(json!({"type": "badge"})).await.sim.record().flash_writes, 0);
}
