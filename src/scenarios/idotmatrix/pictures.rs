//! Stills, streams and GIFs.

use super::*;

fn weight(wire: &[String]) -> usize {
    wire.iter().map(|message| message.len() / 2).sum()
}

#[tokio::test(start_paused = true)]
async fn stills_arrive_exactly_at_every_size_without_touching_flash() {
    for size in ["16x16", "32x8", "32x32", "64x64", "48x24", "32x16", "64x16", "64x8", "96x16"] {
        let bench = Bench::new(json!({"type": "idotmatrix", "size": size, "stills": "png"})).await;
        let flash_writes = bench.sim.record().flash_writes;
        for seed in 0..2 {
            let frame = noise(size.parse().unwrap(), seed);
            assert_confirmed(bench.send("image", media::quick_png(&frame)).await);
            assert_eq!(bench.sim.screen(), frame);
        }
        assert_eq!(opcodes(&bench.wire()), ["0401", "0000", "0000"], "{size}");
        assert_eq!(bench.sim.record().flash_writes, flash_writes);
    }
}

#[tokio::test(start_paused = true)]
async fn a_still_of_several_blocks_arrives_in_either_write_mode() {
    let mut random = fastrand::Rng::with_seed(1);
    let frame = Frame::from_fn(Size::new(64, 64), |_, _| Rgb(std::array::from_fn(|_| random.u8(..))));
    for mode in ["with_response", "without_response"] {
        let bench = Bench::new(json!({"type": "idotmatrix", "size": "64x64", "write_mode": mode})).await;
        assert_confirmed(bench.send("image", media::quick_png(&frame)).await);
        assert_eq!((bench.wire().len(), bench.sim.screen()), (4, frame.clone()));
    }
}

#[tokio::test(start_paused = true)]
async fn the_same_picture_is_not_sent_twice() {
    let bench = panel().await;
    for file in [media::quick_png(&noise(SIZE, 1)), gif(2, 2)] {
        assert_confirmed(bench.send("image", &file).await);
        bench.wire();
        assert_eq!(bench.send("image", &file).await.status, AckStatus::Applied);
        assert_eq!(bench.wire(), Vec::<String>::new());
    }
}

#[tokio::test(start_paused = true)]
async fn a_few_changed_pixels_go_alone_and_are_not_called_confirmed() {
    let bench = panel().await;
    let mut frame = noise(SIZE, 1);
    bench.send("image", media::quick_png(&frame)).await;
    bench.wire();
    frame.set(3, 4, Rgb([1, 2, 3]));
    frame.set(31, 4, Rgb([1, 2, 3]));
    assert_eq!(bench.send("image", media::quick_png(&frame)).await.status, AckStatus::Sent);
    assert_eq!((bench.wire(), bench.sim.screen()), (vec!["0c0005010001020303041f04".into()], frame.clone()));

    bench.wait(600.0).await;
    frame.set(0, 0, Rgb([4, 5, 6]));
    assert_confirmed(bench.send("image", media::quick_png(&frame)).await);
}

#[tokio::test(start_paused = true)]
async fn one_changed_digit_costs_under_a_third_of_the_page_and_new_text_is_confirmed() {
    let bench = panel().await;
    let page =
        |text| json!({"text": text, "icon": "thermometer", "color": "orange", "progress": 40}).to_string();
    assert_confirmed(bench.send("show", page("21.5°")).await);
    let whole = weight(&bench.wire());
    bench.send("show", page("21.6°")).await;
    let patch = weight(&bench.wire());
    assert!(patch * 3 < whole, "{patch} of {whole} bytes");

    for text in ["Hi", "Ho", "A", "B"] {
        assert_confirmed(bench.send("text", text).await);
    }
}

#[tokio::test(start_paused = true)]
async fn a_frame_that_goes_unanswered_after_pixels_is_sent_again_on_the_same_link() {
    let bench = panel().await;
    bench.send("pixels", r#"{"color":"red","points":[[0,1]]}"#).await;
    change_model(&bench, |model| model.unanswered = vec![[0, 0]]);
    let acks = bench.publish("image", media::quick_png(&noise(SIZE, 1)));
    bench.wait(1.0).await;
    change_model(&bench, |model| model.unanswered.clear());
    assert_confirmed(acks.last().await);
    assert_eq!(opcodes(&bench.wire())[2..], ["0000", "0180", "0000"]);
    assert_eq!(bench.sim.record().connects, 1);
}

#[tokio::test(start_paused = true)]
async fn short_text_is_wrapped_and_stands_still() {
    let bench = panel().await;
    assert_confirmed(bench.send("text", "Hello world").await);
    let screen = bench.sim.screen();
    let lit = |rows: std::ops::Range<i32>| {
        rows.flat_map(|y| (0..32).map(move |x| (x, y))).any(|(x, y)| screen.get(x, y) != Rgb::BLACK)
    };
    assert!(lit(0..15) && lit(17..32));
    bench.wait(30.0).await;
    assert_eq!(opcodes(&bench.wire()), ["0401", "0000"]);
}

#[tokio::test(start_paused = true)]
async fn a_clock_drawn_by_the_bridge_follows_the_minutes_without_flash() {
    let bench = panel().await;
    assert_confirmed(bench.send("show", r#"{"clock":"%H:%M"}"#).await);
    let flash_writes = bench.sim.record().flash_writes;
    for _ in 0..15 {
        let before = bench.sim.screen();
        bench.wait(60.0).await;
        assert_ne!(bench.sim.screen(), before);
    }
    assert_eq!(bench.sim.record().flash_writes, flash_writes);
}

#[tokio::test(start_paused = true)]
async fn of_twenty_frames_a_second_the_newest_wins() {
    let bench = panel().await;
    bench.sim.faults(|faults| faults.speed = Some(2500));
    for seed in 0..60 {
        bench.publish("frame", noise(SIZE, seed).bytes());
        bench.wait(0.05).await;
    }
    bench.wait(1.0).await;
    assert_eq!(bench.sim.screen(), noise(SIZE, 59));
    assert!(bench.wire().len() < 16);
}

#[tokio::test(start_paused = true)]
async fn gifs_of_one_block_and_of_several_share_one_connection() {
    let bench = panel().await;
    bench.send("text", "Hi").await;
    bench.wire();
    for (frames, seed, expected) in
        [(2, 1, &["0401", "0100"][..]), (8, 2, &["0100"; 2]), (18, 3, &["0100"; 3])]
    {
        assert_confirmed(bench.send("image", gif(frames, seed)).await);
        assert_eq!((opcodes(&bench.wire()), bench.sim.screen()), (expected.to_vec(), noise(SIZE, seed)));
        bench.wait(60.0).await;
        assert_eq!(bench.sim.screen(), noise(SIZE, seed + 1000));
    }
    assert_eq!(bench.sim.record().connects, 1);
}

#[tokio::test(start_paused = true)]
async fn a_gif_with_unequal_colour_tables_is_rewritten() {
    let mut file = Vec::new();
    let mut encoder = gif::Encoder::new(&mut file, 32, 32, &[]).unwrap();
    for frame in [Frame::filled(SIZE, RED), noise(SIZE, 1)] {
        encoder
            .write_frame(&gif::Frame {
                delay: 500,
                ..gif::Frame::from_palette_pixels(32, 32, indices(&frame), palette(&frame), None)
            })
            .unwrap();
    }
    drop(encoder);
    let bench = panel().await;
    assert_confirmed(bench.send("image", file).await);
    bench.wait(6.0).await;
    assert_eq!(bench.sim.screen(), noise(SIZE, 1));
}

fn colors(frame: &Frame) -> Vec<[u8; 3]> {
    Vec::from_iter(frame.pixels().iter().copied().collect::<std::collections::BTreeSet<_>>())
}

fn palette(frame: &Frame) -> Vec<u8> {
    colors(frame).concat()
}

fn indices(frame: &Frame) -> Vec<u8> {
    let colors = colors(frame);
    frame.pixels().iter().map(|pixel| colors.binary_search(pixel).unwrap() as u8).collect()
}

#[tokio::test(start_paused = true)]
async fn a_gif_that_the_panel_still_holds_costs_one_block() {
    let bench = panel().await;
    bench.send("image", gif(18, 1)).await;
    bench.wire();
    bench.sim.drop_link();
    bench.wait(10.0).await;
    assert_eq!(opcodes(&bench.wire()).iter().filter(|&&opcode| opcode == "0100").count(), 1);
    assert_eq!(bench.sim.screen(), noise(SIZE, 1));
}

#[tokio::test(start_paused = true)]
async fn a_gif_every_ten_seconds_is_held_back_and_a_silent_panel_is_reported() {
    let bench = panel().await;
    for seed in 0..18 {
        let ack = bench.send("image", gif(2, seed)).await;
        let held_back = ack.error.is_some() || !ack.warnings.is_empty();
        assert_eq!(held_back, !opcodes(&bench.wire()).contains(&"0100"), "{ack:?}");
        assert!(held_back || seed != 4, "the fifth within a minute");
        bench.wait(10.0).await;
    }
    bench.wait(60.0).await;
    change_model(&bench, |model| model.stalled = true);
    assert_eq!(bench.send("image", gif(2, 99)).await.status, AckStatus::Failed);
    assert!(bench.state()["error"].as_str().unwrap().contains("unplug it"), "{}", bench.state());
}

#[tokio::test(start_paused = true)]
async fn a_panel_that_refuses_uploads_is_cured_by_a_reset_that_the_user_confirms() {
    let bench = panel().await;
    change_model(&bench, |model| model.refuses_uploads = true);
    assert_problem(
        &bench.send("image", gif(2, 1)).await,
        AckStatus::Failed,
        Code::Refused,
        "`pixelbridge probe`",
    );
    assert_eq!(bench.send("reset", "{}").await.status, AckStatus::Rejected);
    assert_eq!(opcodes(&bench.wire()), ["0100", "0100"]);

    assert_confirmed(bench.send("reset", r#"{"confirm":true}"#).await);
    assert_confirmed(bench.send("image", gif(2, 2)).await);
    assert_eq!(bench.sim.screen(), noise(SIZE, 2));
}

#[tokio::test(start_paused = true)]
async fn a_full_panel_says_so() {
    let bench = panel().await;
    change_model(&bench, |model| model.storage = 1000);
    assert_problem(&bench.send("image", gif(8, 1)).await, AckStatus::Failed, Code::Refused, "no space");
}

#[tokio::test(start_paused = true)]
async fn a_release_waits_for_the_upload_under_way() {
    let bench = panel().await;
    bench.sim.faults(|faults| faults.speed = Some(2500));
    let upload = bench.publish("image", gif(18, 1));
    bench.wait(2.0).await;
    bench.send("release", r#"{"seconds":60}"#).await;
    assert_confirmed(upload.last().await);
    assert_eq!((&bench.state()["connected"], bench.sim.screen()), (&json!(false), noise(SIZE, 1)));
    bench.wait(70.0).await;
    assert_eq!((&bench.state()["connected"], bench.sim.record().connects), (&json!(true), 2));
}

#[tokio::test(start_paused = true)]
async fn power_brightness_colour_and_rotation_are_the_panels_own() {
    let bench = panel().await;
    for (payload, expected) in [
        (r#"{"brightness":1}"#, "0500048005"),
        (r#"{"brightness":60}"#, "050004803c"),
        (r#"{"rotation":180}"#, "0500068001"),
        (r#"{"color":"blue"}"#, "070002020000ff"),
        ("OFF", "0500070100"),
    ] {
        assert_confirmed(bench.send("set", payload).await);
        assert_eq!(bench.wire(), [expected]);
    }
    assert_eq!(bench.sim.screen(), Frame::black(SIZE));
    assert_confirmed(bench.send("set", "ON").await);
    assert_eq!(bench.sim.screen(), Frame::filled(SIZE, BLUE));
}
