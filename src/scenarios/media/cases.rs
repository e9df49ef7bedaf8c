//! One picture for each kind of file that people send, judged on the simulated panel's screen.
//!
//! The files were drawn by a script and saved with Pillow.

use std::collections::BTreeSet;

use base64::{Engine, engine::general_purpose::STANDARD};
use image::{AnimationDecoder, ImageFormat, codecs};
use serde_json::{Value, json};

use super::{Bench, SIZE};
use crate::command::{Ack, AckStatus};
use crate::render::media::tests::{BLUE, RED, psnr, saved};
use crate::render::{Frame, Rgb};

const FAMILIES: [&str; 2] = ["idotmatrix", "ipixel"];
const SHADED: &[u8] = include_bytes!("files/shaded-32px.gif");
const NIGHT: &[u8] = include_bytes!("files/night.png");
const BLACK_LOGO: &[u8] = include_bytes!("files/black-logo.png");
const NO_END_MARKER: &[u8] = include_bytes!("files/no-end-marker.jpg");
const GOLD_DISC: &str = r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 24 24"><circle cx="12" cy="12" r="8" fill="gold"/></svg>"#;
const GOLD: Rgb = Rgb([255, 215, 0]);

async fn panel(family: &str, mut options: Value) -> Bench {
    (options["type"], options["size"]) = (family.into(), json!(SIZE));
    Bench::new(options).await
}

async fn show(bench: &Bench, command: &str, payload: impl AsRef<[u8]>) -> Ack {
    let ack = bench.send(command, payload).await;
    assert!(matches!(ack.status, AckStatus::Confirmed | AckStatus::Sent), "{ack:?}");
    ack
}

async fn screen_of(payload: impl AsRef<[u8]>) -> Frame {
    let bench = panel("ipixel", json!({})).await;
    show(&bench, "image", payload).await;
    bench.sim.screen()
}

/// The different frames that the panel shows in two seconds.
async fn film(bench: &Bench) -> Vec<Frame> {
    let mut frames = Vec::new();
    for _ in 0..40 {
        bench.wait(0.05).await;
        frames.extend(Some(bench.sim.screen()).filter(|frame| !frames.contains(frame)));
    }
    frames
}

fn frames_of<'a>(decoder: impl AnimationDecoder<'a>) -> Vec<Frame> {
    let rgb = |frame: image::Frame| image::DynamicImage::from(frame.into_buffer()).into_rgb8();
    decoder.into_frames().map(|frame| Frame::from_bytes(SIZE, &rgb(frame.unwrap())).unwrap()).collect()
}

fn shaded_frames() -> Vec<Frame> {
    frames_of(codecs::gif::GifDecoder::new(std::io::Cursor::new(SHADED)).unwrap())
}

fn has_the_same(a: &[Frame], b: &[Frame]) -> bool {
    a.len() == b.len() && a.iter().all(|frame| b.contains(frame))
}

fn colors(frame: &Frame) -> BTreeSet<[u8; 3]> {
    frame.pixels().iter().copied().collect()
}

#[tokio::test(start_paused = true)]
async fn an_animation_that_fits_one_palette_arrives_pixel_for_pixel() {
    for family in FAMILIES {
        let bench = panel(family, json!({})).await;
        show(&bench, "image", SHADED).await;
        assert!(has_the_same(&film(&bench).await, &shaded_frames()), "{family}");

        let ack = show(&bench, "image", &SHADED[..SHADED.len() - 8]).await;
        assert!(has_the_same(&film(&bench).await, &shaded_frames()[..7]), "{family}");
        assert!(ack.warnings.iter().any(|warning| warning.contains("cut short")), "{ack:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_dark_scene_keeps_its_shading_and_does_not_flicker() {
    let source =
        frames_of(codecs::png::PngDecoder::new(std::io::Cursor::new(NIGHT)).unwrap().apng().unwrap());
    for gamma in [1.0, 2.2] {
        let curve = |frame: &Frame, power: f32| {
            let level = |level: u8| ((f32::from(level) / 255.0).powf(power) * 255.0).round() as u8;
            Frame::from_fn(SIZE, |x, y| Rgb(frame.get(x, y).0.map(level)))
        };
        let bench = panel("idotmatrix", json!({"gamma": gamma})).await;
        show(&bench, "image", NIGHT).await;
        let film = film(&bench).await;
        assert_eq!(film.len(), 8);
        // Only a dot in the third and fourth rows moves.
        assert!(film.iter().all(|frame| frame.pixels()[4 * 32..] == film[0].pixels()[4 * 32..]));
        let wanted = curve(&curve(&source[0], gamma), gamma.recip());
        let seen = film.iter().map(|frame| psnr(&curve(frame, gamma.recip()), &wanted)).fold(0.0, f64::max);
        assert!(seen > 36.0, "{seen} dB with gamma {gamma}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_black_logo_is_visible() {
    let bench = panel("ipixel", json!({})).await;
    let ack = show(&bench, "image", BLACK_LOGO).await;
    assert!(ack.warnings[0].contains("background"), "{ack:?}");
    assert_eq!([bench.sim.screen().get(5, 16), bench.sim.screen().get(16, 16)], [Rgb::WHITE, Rgb::BLACK]);
}

#[tokio::test(start_paused = true)]
async fn camera_jpegs_are_shown() {
    let whole = screen_of([NO_END_MARKER, b"\xff\xd9"].concat()).await;
    assert!(
        psnr(&whole, &Frame::from_fn(SIZE, |x, y| Rgb([x * 8, y * 8, 255 - x * 8].map(|v| v as u8)))) > 35.0
    );
    assert_eq!(screen_of(NO_END_MARKER).await, whole);
    assert_eq!(screen_of(include_bytes!("files/mjpeg-no-huffman-tables.jpg")).await, whole);

    let bench = panel("ipixel", json!({})).await;
    let doorbell = json!({"text": "Doorbell", "image": {"base64": STANDARD.encode(NO_END_MARKER)}});
    let ack = show(&bench, "notify", doorbell.to_string()).await;
    assert!(!ack.warnings.iter().any(|warning| warning.contains("JPEG")), "{ack:?}");
    assert!(colors(&bench.sim.screen()).len() > 20);

    let problem = bench.send("image", include_bytes!("files/arithmetic.jpg")).await.error.unwrap();
    assert!(
        problem.message.contains("arithmetic coding") && !problem.message.contains("damaged"),
        "{problem}"
    );
}

#[tokio::test(start_paused = true)]
async fn colors_are_true_to_the_source() {
    let own = BTreeSet::from([Rgb::BLACK, RED, Rgb::WHITE, BLUE].map(|color| color.0));
    assert_eq!(colors(&screen_of(include_bytes!("files/art-24px-x10.png")).await), own);
    let gridded = include_bytes!("files/art-32px-x10-grid.png");
    let source = image::load_from_memory(gridded).unwrap().into_rgb8();
    let cell = |x, y| Rgb(source.get_pixel(x as u32 * 10 + 5, y as u32 * 10 + 5).0);
    assert_eq!(screen_of(gridded).await, Frame::from_fn(SIZE, cell));
    assert_eq!(screen_of(include_bytes!("files/thin-lines.png")).await, Frame::filled(SIZE, Rgb([99; 3])));
    assert_eq!(screen_of(include_bytes!("files/display-p3-red.png")).await, Frame::filled(SIZE, RED));
}

#[tokio::test(start_paused = true)]
async fn rare_forms_are_read_as_browsers_read_them() {
    assert_eq!(screen_of(include_bytes!("files/gif-code-size-11.gif")).await, Frame::filled(SIZE, RED));
    let upright = Frame::from_fn(SIZE, |_, y| if y < 16 { RED } else { BLUE });
    assert_eq!(screen_of(include_bytes!("files/webp-exif-prefix.webp")).await, upright);
}

#[tokio::test(start_paused = true)]
async fn a_picture_may_be_named_or_spelt_without_json() {
    let folder = tempfile::tempdir().unwrap();
    let file = saved(&Frame::filled(SIZE, RED), ImageFormat::Png);
    std::fs::write(folder.path().join("Küche.png"), &file).unwrap();
    let bench = super::panel(json!({"dir": folder.path()})).await;
    // More numbers than other JSON may hold.
    let padded = [&file[..], &[0; 110_000]].concat();
    for payload in [
        "Küche.png".into(),
        STANDARD.encode(&file),
        format!("data:image/png;base64,{}", STANDARD.encode(&file)),
        json!({"type": "Buffer", "data": padded}).to_string(),
        json!({"type": "Buffer", "data": file, "fit": "cover"}).to_string(),
    ] {
        show(&bench, "clear", "").await;
        assert_eq!(show(&bench, "image", &payload).await.warnings, [""; 0], "{payload:.40}");
        assert_eq!(bench.sim.screen(), Frame::filled(SIZE, RED), "{payload:.40}");
    }
    let problem = bench.send("image", "http://127.0.0.1:0/cat.png").await.error.unwrap();
    assert!(problem.message.contains("media.allow_hosts"), "{problem}");
}

#[tokio::test(start_paused = true)]
async fn an_svg_is_a_picture_or_an_icon() {
    for payload in
        [GOLD_DISC.into(), json!({"url": format!("data:image/svg+xml;utf8,{GOLD_DISC}")}).to_string()]
    {
        let screen = screen_of(payload).await;
        assert_eq!([screen.get(16, 16), screen.get(6, 16), screen.get(3, 16)], [GOLD, GOLD, Rgb::BLACK]);
    }
    let folder = tempfile::tempdir().unwrap();
    std::fs::create_dir(folder.path().join("icons")).unwrap();
    std::fs::write(folder.path().join("icons/coin.svg"), GOLD_DISC).unwrap();
    std::fs::write(folder.path().join("icons/plain.svg"), GOLD_DISC.replace("gold", "currentColor")).unwrap();
    let bench = super::panel(json!({"dir": folder.path()})).await;
    for (icon, color) in [("coin", GOLD), ("plain", BLUE)] {
        show(&bench, "show", json!({"icon": icon, "color": "blue"}).to_string()).await;
        assert_eq!(bench.sim.screen().get(16, 16), color);
    }
}

#[tokio::test(start_paused = true)]
async fn a_slide_may_be_in_windows_1252() {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in [
        ("utf8", "Grüße €".as_bytes()),
        ("ansi", b"Gr\xfc\xdfe \x80"),
        ("russian", b"\xcf\xf0\xe8\xe2\xe5\xf2"),
    ] {
        std::fs::create_dir(folder.path().join(name)).unwrap();
        std::fs::write(folder.path().join(name).join("1.txt"), text).unwrap();
    }
    let bench = Bench::unstarted(
        json!({"media": {"dir": folder.path()}}),
        json!({"type": "ipixel", "size": "96x16"}),
    );
    bench.wait(10.0).await;
    show(&bench, "play", "utf8").await;
    let wanted = bench.sim.screen();
    show(&bench, "clear", "").await;
    assert!(show(&bench, "play", "ansi").await.warnings[0].contains("Windows-1252"));
    assert_eq!(bench.sim.screen(), wanted);
    assert!(bench.send("play", "russian").await.error.unwrap().message.contains("as UTF-8"));
}

#[tokio::test(start_paused = true)]
async fn part_of_a_cameras_url_is_never_repeated() {
    let folder = tempfile::tempdir().unwrap();
    let bench = super::panel(json!({"dir": folder.path()})).await;
    for path in [
        "/api/camera_proxy/door?token=SECRET",
        "cam/snap?token=SECRET",
        "me:SECRET@cam/a.jpg",
        "/hook/SECRET",
    ] {
        for (command, payload) in [
            ("image", json!(path)),
            ("image", json!({"url": path})),
            ("image", json!({"file": path})),
            ("notify", json!({"text": "Door", "image": path})),
            ("show", json!({"text": "Door", "icon": {"file": path}})),
            ("show", json!({"text": "Door", "icon": path})),
            ("play", json!({"folder": path})),
        ] {
            let ack = bench.send(command, payload.to_string()).await;
            let told = format!("{ack:?} {}", bench.state());
            assert!(ack.error.is_some() || !ack.warnings.is_empty(), "{payload}");
            assert!(!told.to_uppercase().contains("SECRET"), "{payload}: {told}");
        }
    }
}

/// The bytes that it takes to show `payload` on a fresh panel.
async fn cost(options: Value, command: &str, payload: Value) -> usize {
    let bench = panel("idotmatrix", options).await;
    show(&bench, command, payload.to_string()).await;
    bench.wait(10.0).await;
    bench.wire().iter().map(|hex| hex.len() / 2).sum()
}

#[tokio::test(start_paused = true)]
async fn a_message_chooses_its_quality_and_background() {
    let at = |quality| json!({"base64": STANDARD.encode(SHADED), "quality": quality});
    let exact = cost(json!({}), "image", at("exact")).await;
    assert_eq!(cost(json!({}), "image", at("auto")).await, exact);
    assert!(cost(json!({}), "image", at("small")).await < exact * 3 / 4);

    let bench = panel("ipixel", json!({})).await;
    let problem = bench.send("image", at("best").to_string()).await.error.unwrap();
    assert!(problem.message.contains("quality") && problem.message.contains("exact"), "{problem}");
    let ack = show(
        &bench,
        "image",
        json!({"base64": STANDARD.encode(BLACK_LOGO), "background": "gold"}).to_string(),
    )
    .await;
    assert_eq!(ack.warnings, [""; 0]);
    assert_eq!([bench.sim.screen().get(5, 16), bench.sim.screen().get(16, 16)], [Rgb::BLACK, GOLD]);
}

#[tokio::test(start_paused = true)]
async fn a_display_has_a_default_quality_and_a_page_may_choose() {
    let image = |quality| json!({"base64": STANDARD.encode(SHADED), "quality": quality});
    let (small, exact) = (json!({"quality": "small"}), cost(json!({}), "image", image(None)).await);
    assert!(cost(small.clone(), "image", image(None)).await < exact * 3 / 4);
    assert_eq!(cost(small.clone(), "image", image(Some("exact"))).await, exact);
    assert!(cost(small.clone(), "show", json!({"image": image(None)})).await < exact * 3 / 4);
    assert_eq!(cost(small, "show", json!({"image": image(Some("exact"))})).await, exact);
}

#[tokio::test(start_paused = true)]
async fn a_black_logo_beside_text_takes_its_color_or_a_background() {
    let bench = panel("ipixel", json!({})).await;
    let logo =
        |background: Option<&str>| json!({"base64": STANDARD.encode(BLACK_LOGO), "background": background});
    let count = |color: Rgb| bench.sim.screen().pixels().iter().filter(|&&pixel| pixel == color.0).count();
    show(&bench, "show", json!({"text": ".", "color": "red", "image": logo(None)}).to_string()).await;
    assert!(count(RED) > 30, "{}", count(RED));
    for page in [json!({"text": ".", "image": logo(Some("gold"))}), json!({"image": logo(Some("gold"))})] {
        show(&bench, "show", page.to_string()).await;
        assert!(count(GOLD) > 30 && count(RED) == 0);
    }
}
