//! A computer that boots with the wrong time, and learns the right one later.

use jiff::SignedDuration;

use super::*;

impl Bench {
    fn step_clock(&self, hours: i64) {
        self.bridge.painter().clock.step(SignedDuration::from_hours(hours));
    }

    /// Restarts with a clock that is wrong by `hours`, and no more time has passed than that takes.
    async fn boot_with_error(&mut self, hours: i64) {
        self.bridge.stop().await;
        self.step_clock(hours);
        self.restart().await;
    }
}

#[tokio::test(start_paused = true)]
async fn the_date_and_the_quiet_hours_are_right_within_a_minute() {
    let quiet_hours = json!({"from": "01:00", "to": "05:00"});
    let dated = Bench::new(json!({"type": "matrix-v4", "pages": {"date": {"date": true}}})).await;
    let quiet = Bench::new(json!({"type": "ipixel", "quiet_hours": quiet_hours})).await;
    quiet.delivers("show", plain("red", json!({}))).await;
    let before = dated.sim.screen();
    for bench in [&dated, &quiet] {
        bench.step_clock(24 * 9 + 5);
    }
    dated.wait(60.0).await;
    assert_ne!(dated.sim.screen(), before);
    assert_eq!((dated.sim.screen(), quiet.corner()), (dated.drawn(json!({"date": true})), Rgb::BLACK));
}

#[tokio::test(start_paused = true)]
async fn lifetimes_are_judged_again_by_the_right_time() {
    let data = tempfile::tempdir().unwrap();
    let mut bench = Bench::stored(data.path(), json!({"type": "matrix-v4"})).await;
    bench.send("page/old", plain("red", json!({"lifetime": 3600}))).await;

    // The clock is ahead, so the page seems to have expired.
    bench.boot_with_error(100).await;
    assert_eq!(bench.corner(), Rgb::BLACK);
    bench.step_clock(-100);
    assert_eq!(bench.colors_after([60.0]).await, [RED]);

    // The computer was off for two hours, and its clock has stood still.
    bench.restart().await;
    bench.send("page/new", plain("blue", json!({"lifetime": 3600}))).await;
    bench.step_clock(2);
    bench.wait(60.0).await;
    assert_eq!((bench.corner(), &bench.state()["pages"]), (BLUE, &json!(["new"])));
    bench.restart().await;
    assert_eq!(bench.colors_after([3400.0, 200.0]).await, [BLUE, Rgb::BLACK]);
}

#[tokio::test(start_paused = true)]
async fn no_step_gives_a_fresh_flash_budget() {
    let data = tempfile::tempdir().unwrap();
    let mut bench = Bench::stored(data.path(), json!({"type": "idotmatrix", "flash_budget": 1})).await;
    let eco = r#"{"enabled":false}"#;
    bench.delivers("eco", eco).await;
    for hours in [48, -96, 24 * 400] {
        bench.step_clock(hours);
        bench.rejects("eco", eco, Code::FlashBudget).await;
    }
    bench.boot_with_error(-24 * 365).await;
    bench.rejects("eco", eco, Code::FlashBudget).await;
    bench.step_clock(24 * 365);
    bench.rejects("eco", eco, Code::FlashBudget).await;
    assert_eq!(bench.state()["flash_writes_today"], 1);
    bench.wait(3.0 * 3600.0).await;
    bench.delivers("eco", eco).await;
}

#[tokio::test(start_paused = true)]
async fn yesterdays_flash_count_ends_once_the_clock_knows_that_it_is_today() {
    let data = tempfile::tempdir().unwrap();
    let mut bench = Bench::stored(data.path(), json!({"type": "idotmatrix"})).await;
    bench.delivers("eco", r#"{"enabled":false}"#).await;
    bench.restart().await;
    assert_eq!(bench.state()["flash_writes_today"], 1);
    bench.step_clock(12);
    bench.wait(60.0).await;
    assert_eq!(bench.state()["flash_writes_today"], 0);
}
