//! Pictures from payloads, files and URLs, as they reach each family.

mod cases;

use std::fs;

use base64::{Engine, engine::general_purpose::STANDARD};
use image::ImageFormat;
use serde_json::json;

use super::Bench;
use crate::command::{AckStatus, Code};
use crate::render::media::tests::{BLUE, GREEN, RED, art, grey_png, saved};
use crate::render::{Frame, Size};

const SIZE: Size = Size::new(32, 32);

async fn panel(media: serde_json::Value) -> Bench {
    let bench = Bench::unstarted(json!({"media": media}), json!({"type": "idotmatrix", "size": SIZE}));
    bench.wait(10.0).await;
    bench
}

#[tokio::test(start_paused = true)]
async fn a_picture_arrives_as_bytes_base64_or_file() {
    let folder = tempfile::tempdir().unwrap();
    let frames = [1, 2, 3].map(|seed| art(SIZE, seed));
    let files = frames.each_ref().map(|frame| saved(frame, ImageFormat::Png));
    fs::write(folder.path().join("猫.png"), &files[2]).unwrap();
    let bench = panel(json!({"dir": folder.path()})).await;
    let payloads = [
        files[0].clone(),
        json!({"base64": STANDARD.encode(&files[1])}).to_string().into(),
        json!({"file": "猫.png", "fit": "Cover"}).to_string().into(),
    ];
    for (payload, frame) in payloads.iter().zip(frames) {
        assert_eq!(bench.send("image", payload).await.status, AckStatus::Confirmed);
        assert_eq!(bench.sim.screen(), frame);
    }
}

#[tokio::test(start_paused = true)]
async fn a_refused_picture_leaves_the_display_as_it_was() {
    let folder = tempfile::tempdir().unwrap();
    let bench = panel(json!({"dir": folder.path(), "max_bytes": 5000})).await;
    let frame = art(SIZE, 1);
    bench.send("image", saved(&frame, ImageFormat::Png)).await;
    bench.wire();
    for (command, payload, code, hint) in [
        ("image", grey_png(20_000, 20_000, false, &[]), Code::Limit, "128 megapixels"),
        ("image", vec![1; 5001], Code::Limit, "media.max_bytes"),
        ("image", b"GIF89a".into(), Code::Invalid, "damaged"),
        ("image", br#"{"file": "../a.png"}"#.into(), Code::Forbidden, "media.dir"),
        ("image", br#"{"url": "http://127.0.0.1:0/a.png"}"#.into(), Code::Forbidden, "media.allow_hosts"),
        ("show", br#"{"image": "http://127.0.0.1:0/a.png"}"#.into(), Code::Forbidden, "media.allow_hosts"),
        ("play", br#"{"folder": "nothing"}"#.into(), Code::NotFound, "not in the media folder"),
    ] {
        let ack = bench.send(command, payload).await;
        let problem = ack.error.unwrap();
        assert_eq!((ack.status, problem.code), (AckStatus::Rejected, code), "{problem}");
        assert!(problem.message.contains(hint), "{problem}");
    }
    assert_eq!((bench.wire().len(), bench.sim.screen()), (0, frame));
}

#[tokio::test(start_paused = true)]
async fn a_folder_plays_round_and_round() {
    let folder = tempfile::tempdir().unwrap();
    let activity = folder.path().join("course/day/activity-1");
    fs::create_dir_all(&activity).unwrap();
    for (name, color) in [("1.bmp", RED), ("2.bmp", GREEN), ("10.bmp", BLUE)] {
        fs::write(activity.join(name), saved(&Frame::filled(SIZE, color), ImageFormat::Bmp)).unwrap();
    }
    let bench = panel(json!({"dir": folder.path()})).await;
    let ack = bench.send("play", r#"{"folder": "course/day/activity-1", "duration": 20}"#).await;
    assert_eq!(ack.status, AckStatus::Confirmed);
    bench.wait(10.0).await;
    for color in [RED, GREEN, BLUE, RED] {
        assert_eq!(bench.sim.screen(), Frame::filled(SIZE, color));
        bench.wait(20.0).await;
    }
}
