//! Slots. The simulator fails each of these if the order would crash a panel.

use base64::prelude::{BASE64_STANDARD, Engine};

use super::*;

const DELETE: &str = "0201";

fn program() -> String {
    let gif = json!({"base64": BASE64_STANDARD.encode(noisy_gif(WIDE, 2))});
    json!({"items": [{"image": gif}, {"background": "red", "slot": 7}, {"text": "Hi", "mode": "left"}]})
        .to_string()
}

fn filled(bench: &Bench) -> Vec<u8> {
    bench.sim.device(|panel: &mut Panel| panel.filled_slots())
}

#[tokio::test(start_paused = true)]
async fn a_program_is_its_list_and_then_only_uploads() {
    let bench = bench("64x16").await;
    confirmed(bench.send("marquee", r#"{"text":"in the way of a GIF","slot":1}"#).await);
    bench.wait(5.0).await;
    bench.wire();
    bench.sim.faults(|faults| faults.speed = Some(2500));
    let loading = bench.publish("program", program());
    bench.wait(0.5).await;
    let dimming = bench.publish("set", r#"{"brightness":10}"#);
    confirmed(loading.last().await);
    confirmed(dimming.last().await);
    let wire = bench.wire();
    assert_eq!(wire[..2], ["07000201010001", "090008800300010702"]);
    let uploads: Vec<_> = wire[2..5].iter().map(|hex| (&hex[4..8], &hex[28..30])).collect();
    assert_eq!((uploads, &wire[5][..]), (vec![(GIF, "01"), (PNG, "07"), (TEXT, "02")], "050004800a"));
}

#[tokio::test(start_paused = true)]
async fn a_program_plays_without_the_bridge_and_is_written_only_once() {
    let bench = bench("64x16").await;
    confirmed(bench.send("program", program()).await);
    let writes = bench.sim.record().flash_writes;
    bench.send("notify", "Door").await;
    bench.wait(60.0).await;
    assert_eq!(bench.wire().last().unwrap(), "090008800300010702");
    bench.send("program", program()).await;
    bench.sim.unplug();
    bench.wait(6.0).await;
    assert_eq!(bench.sim.screen(), Frame::filled(WIDE, Rgb([255, 0, 0])));
    bench.sim.plug_in();
    bench.wait(60.0).await;
    assert_eq!(bench.sim.record().flash_writes, writes);
}

#[tokio::test(start_paused = true)]
async fn a_program_that_broke_off_is_halted_before_anything_else_is_sent() {
    let bench = bench("64x16").await;
    bench.sim.faults(|faults| faults.drop_after_bytes = Some(1500));
    confirmed(bench.send("program", program()).await);
    assert_eq!((filled(&bench), bench.sim.record().connects), (vec![1, 2, 7], 2));

    bench.wait(5.0).await;
    bench.sim.device(|panel: &mut Panel| panel.quirks.corrupt_uploads = 2);
    assert_eq!(bench.send("program", r#"{"items":["a","b"]}"#).await.status, AckStatus::Failed);
    confirmed(bench.send("erase", r#"{"slots":[2]}"#).await);
    assert_eq!(filled(&bench), [1, 7]);
}

#[tokio::test(start_paused = true)]
async fn erasing_halts_the_list_and_what_is_left_can_be_played() {
    let bench = bench("64x16").await;
    confirmed(bench.send("program", program()).await);
    confirmed(bench.send("slot", r#"{"slots":[7]}"#).await);
    bench.wire();
    confirmed(bench.send("erase", r#"{"slots":[1,2,2]}"#).await);
    assert_eq!(ids(&bench)[..2], [PNG, DELETE]);
    confirmed(bench.send("slot", "{}").await);
    assert_eq!(bench.wire().last().unwrap(), "07000880010007");
    assert_eq!((filled(&bench), bench.sim.screen()), (vec![7], Frame::filled(WIDE, Rgb([255, 0, 0]))));
}

#[tokio::test(start_paused = true)]
async fn reset_erases_every_slot_and_clear_erases_none() {
    let bench = bench("64x16").await;
    bench.send("set", r#"{"brightness":30}"#).await;
    confirmed(bench.send("program", program()).await);
    bench.send("clear", "").await;
    assert_eq!((filled(&bench).len(), bench.sim.screen()), (3, Frame::black(WIDE)));
    confirmed(bench.send("reset", r#"{"confirm":true}"#).await);
    bench.wait(5.0).await;
    assert_eq!((filled(&bench).len(), bench.sim.device(|panel: &mut Panel| panel.brightness)), (0, 30));
}
