//! The media library's routes, and what they refuse.

use std::os::unix::fs::symlink;

use tempfile::TempDir;

use super::*;
use crate::render::media::quick_png;
use crate::render::{Frame, Rgb, Size};

const FONT: &str = "STARTFONT 2.1\nENCODING 65\nDWIDTH 3 0\nBBX 2 2 0 0\nBITMAP\nC0\nC0\nENDCHAR\nENDFONT\n";

fn picture(color: Rgb) -> Vec<u8> {
    let mut frame = Frame::black(Size::new(128, 32));
    frame.pixels_mut().fill(color.0);
    quick_png(&frame)
}

/// The media folder is `media` in the returned folder, and does not exist yet.
async fn library() -> (Web, TempDir) {
    let folder = TempDir::new().unwrap();
    (Web::new(json!({"media": {"dir": folder.path().join("media"), "max_bytes": 100_000}})).await, folder)
}

async fn names(web: &Web, folder: &str) -> Vec<String> {
    let listing = web.call(&format!("GET /api/media?name={folder}"), "").await.json();
    listing["entries"]
        .as_array()
        .unwrap()
        .iter()
        .map(|entry| entry["name"].as_str().unwrap().into())
        .collect()
}

#[tokio::test(start_paused = true)]
async fn a_picture_is_added_shown_replaced_and_deleted() {
    let (web, _folder) = library().await;
    assert!(names(&web, "").await.is_empty());
    let (red, blue) = (Rgb([255, 0, 0]), Rgb([0, 0, 255]));
    assert_eq!(web.call("POST /api/media?name=trip/a.png", picture(red)).await.status, 201);
    assert_eq!(names(&web, "").await, ["trip"]);
    assert_eq!(names(&web, "trip").await, ["a.png"]);
    web.bench.wait(1.0).await;
    assert_eq!(web.state().await["displays"][0]["info"]["folders"], json!(["trip"]));

    web.call("POST /api/media?name=trip/a.png", picture(blue)).await.assert_refused(409, "exists");
    web.bench.send("image", r#"{"file":"trip/a.png"}"#).await;
    assert_eq!(web.bench.sim.screen().pixels()[0], red.0);
    assert_eq!(web.call("PUT /api/media?name=trip/a.png", picture(blue)).await.status, 201);
    let thumbnail = web.call("GET /api/media/thumbnail?name=trip/a.png", "").await.body;
    assert_eq!(image::load_from_memory(&thumbnail).unwrap().to_rgb8().get_pixel(48, 32).0, blue.0);

    web.call("DELETE /api/media?name=trip", "").await.assert_refused(400, "not empty");
    assert_eq!(web.call("DELETE /api/media?name=trip/a.png", "").await.status, 204);
    assert_eq!(web.call("DELETE /api/media?name=trip", "").await.status, 204);
    assert!(names(&web, "").await.is_empty());
}

#[tokio::test(start_paused = true)]
async fn a_file_that_no_page_could_use_is_refused() {
    let (web, _folder) = library().await;
    web.call("POST /api/media?name=run.sh", "reboot").await.assert_refused(400, "must end in .png");
    web.call("POST /api/media?name=fonts/a.png", picture(Rgb::WHITE)).await.assert_refused(400, ".bdf");
    web.call("POST /api/media?name=fonts/a.ttf", "a list").await.assert_refused(400, "font cannot be used");
    web.call("POST /api/media?name=a.png", vec![0; 100_001]).await.assert_refused(400, "limit");
    assert_eq!(web.call("POST /api/media?name=a.png", "a list").await.status, 400);
    assert!(names(&web, "").await.is_empty());

    assert_eq!(web.call("POST /api/media?name=fonts/dots.bdf", FONT).await.status, 201);
    assert_eq!(web.bench.send("show", r#"{"text":"A","font":"dots"}"#).await.warnings, [""; 0]);
}

#[tokio::test(start_paused = true)]
async fn no_name_and_no_link_leads_out_of_the_folder() {
    let (web, folder) = library().await;
    let (media, outside) = (folder.path().join("media"), folder.path().join("outside"));
    for path in [&media, &outside] {
        std::fs::create_dir(path).unwrap();
    }
    std::fs::write(outside.join("kept.png"), "kept").unwrap();
    std::fs::write(media.join("notes.yaml"), "kept").unwrap();
    symlink(&outside, media.join("link")).unwrap();
    symlink(outside.join("kept.png"), media.join("b.png.new")).unwrap();

    let absolute = outside.join("kept.png");
    for name in
        ["../outside/kept.png", "link/kept.png", "link/new/a.png", ".a.png", absolute.to_str().unwrap(), ""]
    {
        for method in ["PUT", "DELETE"] {
            let answer = web.call(&format!("{method} /api/media?name={name}"), picture(Rgb::WHITE)).await;
            assert_eq!(answer.status, 403, "{method} {name}");
        }
    }
    web.call("PUT /api/media?name=b.png", picture(Rgb::WHITE)).await;
    assert_eq!(web.call("DELETE /api/media?name=notes.yaml", "").await.status, 400);
    assert_eq!(web.call("GET /api/media?name=link", "").await.status, 403);
    assert_eq!(std::fs::read_dir(&outside).unwrap().count(), 1);
    assert_eq!(std::fs::read(absolute).unwrap(), b"kept");
    assert!(media.join("notes.yaml").exists());
}
