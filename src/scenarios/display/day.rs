//! A day on the wall.
//!
//! `PIXELBRIDGE_DAYS=30` with `--nocapture` makes it a month, and prints the memory after each day.

use super::*;

/// Five pages with a clock, a sensor update each minute, and twenty notifications.
/// Returns the flash writes of the worst day.
async fn live_a_day(mut display: Value, long_text: &str) -> u32 {
    display["pages"] = json!({
        "time": {"clock": true},
        "date": {"date": true},
        "bins": {"icon": "mdi:trash-can", "text": long_text, "duration": 9},
        "weather": {"icon": "rainy", "text": "12°"},
    });
    display["page_duration"] = 60.into();
    let bench = Bench::new(display).await;
    let mut worst = 0;
    for day in 1..=std::env::var("PIXELBRIDGE_DAYS").map_or(1, |days| days.parse().unwrap()) {
        let before = bench.sim.record().flash_writes;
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
        worst = worst.max(bench.sim.record().flash_writes - before);
        print_memory(day);
    }
    assert_eq!(bench.sim.record().connects, 1);
    worst
}

/// What is resident wanders with the allocator's free space; only what is allocated shows a leak.
/// glibc counts its threads' caches as allocated, and they fill for weeks, unless
/// `GLIBC_TUNABLES=glibc.malloc.tcache_count=0` switches them off.
fn print_memory(day: u32) {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    print!("day {day}: {}", status.lines().find(|line| line.starts_with("RssAnon")).unwrap());
    #[cfg(target_env = "gnu")]
    {
        #[expect(unsafe_code, reason = "there is no safe way to call mallinfo")]
        // SAFETY: it takes no arguments, and returns plain numbers.
        let heap = unsafe { libc::mallinfo() };
        print!(", allocated: {} kB", (heap.uordblks + heap.hblkhd) / 1024);
    }
    println!();
}

const BINS: &str = "Paper goes out on Tuesday";

#[tokio::test(start_paused = true)]
async fn only_notifications_write_an_idotmatrix_panels_flash() {
    assert!(live_a_day(json!({"type": "idotmatrix"}), BINS).await <= 20);
}

#[tokio::test(start_paused = true)]
async fn only_notifications_write_an_ipixel_panels_flash() {
    assert!(live_a_day(json!({"type": "ipixel"}), BINS).await <= 20);
}

#[tokio::test(start_paused = true)]
async fn an_open_badge_writes_no_flash() {
    assert_eq!(live_a_day(json!({"type": "badge"}), "Paper").await, 0);
}
