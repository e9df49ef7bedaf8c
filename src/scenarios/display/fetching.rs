//! Pictures from URLs: slow, failing, cached and refreshed.

use bytes::Bytes;

use super::*;
use crate::display::simulated_web::{requests, serve};

const HANGS: f64 = 1000.0;

fn picture(color: Rgb) -> Option<Bytes> {
    Some(media::quick_png(&Frame::filled(Size::new(128, 32), color)).into())
}

/// A page with the picture behind its text, so the corner tells which picture it has.
fn song(title: &str, url: &str) -> Value {
    json!({"text": title, "image": url, "fit": "cover"})
}

impl Bench {
    /// The strongest colour in the corner, where a picture behind text may be dimmed.
    fn hue(&self) -> Rgb {
        Rgb(self.corner().0.map(|level| if level > 0 { 255 } else { 0 }))
    }
}

#[tokio::test(start_paused = true)]
async fn a_hanging_url_delays_neither_its_page_nor_later_commands() {
    let bench = matrix().await;
    let mut page = bench.publish("page/song", song("One", &serve("hangs", HANGS, None)).to_string());
    let images: Vec<_> = (0..7)
        .map(|n| bench.publish("image", json!({"url": serve(&n.to_string(), HANGS, None)}).to_string()))
        .collect();
    bench.wait(0.6).await;
    assert_eq!(bench.sim.screen(), bench.drawn(json!({"text": "One"})));
    bench.publish("notify", plain("blue", json!({"duration": 1})));
    bench.wait(0.1).await;
    assert_eq!(bench.corner(), BLUE);

    assert_eq!(page.next().await.status, AckStatus::Queued);
    let ack = page.last().await;
    assert!(ack.status == AckStatus::Sent && ack.warnings[0].contains("picture is left out"), "{ack:?}");
    let mut statuses = Vec::new();
    for image in images {
        statuses.push(image.last().await.status);
    }
    assert_eq!(statuses, [&[AckStatus::Superseded; 6][..], &[AckStatus::Rejected]].concat());
}

#[tokio::test(start_paused = true)]
async fn a_page_gets_its_picture_when_it_arrives() {
    let bench = matrix().await;
    let page = bench.publish("page/song", song("One", &serve("slow", 4.0, picture(RED))).to_string());
    bench.wait(3.0).await;
    assert_eq!(bench.sim.screen(), bench.drawn(json!({"text": "One"})));
    let ack = page.last().await;
    assert_eq!((ack.status, ack.warnings.len(), bench.hue()), (AckStatus::Sent, 0, RED));
}

#[tokio::test(start_paused = true)]
async fn a_page_that_is_covered_before_its_picture_arrives_says_so() {
    let bench = matrix().await;
    let page = bench.publish("page/song", song("One", &serve("late", 4.0, picture(RED))).to_string());
    bench.wait(3.0).await;
    bench.publish("notify", plain("blue", json!({"duration": 2})));
    let ack = page.last().await;
    assert_eq!(bench.corner(), BLUE);
    assert!(ack.warnings.iter().any(|warning| warning.contains("before its picture")), "{ack:?}");
}

#[tokio::test(start_paused = true)]
async fn a_quick_picture_comes_with_its_page_in_one_go() {
    let bench = Bench::new(json!({"type": "ipixel"})).await;
    bench.delivers("show", song("One", &serve("quick", 0.2, picture(RED))).to_string()).await;
    assert_eq!((bench.hue(), bench.wire().len()), (RED, 1));
}

#[tokio::test(start_paused = true)]
async fn a_failed_picture_costs_only_itself() {
    let bench = matrix().await;
    let failures = [
        serve("500", 0.1, None),
        serve("empty", 0.1, Some(Bytes::new())),
        serve("html", 0.1, Some("<html>".into())),
        "http://not-allowed.invalid/a.png?token=secret".into(),
        "missing.png".into(),
    ];
    for command in ["page/song", "show", "notify"] {
        for url in &failures {
            bench.delivers(command, song("One", &serve("one", 0.1, picture(RED))).to_string()).await;
            bench.send("dismiss", "").await;
            let ack = bench.send(command, song("Two", url).to_string()).await;
            assert_eq!((ack.status, ack.warnings.len()), (AckStatus::Sent, 1), "{command} {url}: {ack:?}");
            assert!(!format!("{ack:?}{}", bench.state()).contains("secret"));
            assert_eq!(bench.sim.screen(), bench.drawn(json!({"text": "Two"})), "{command} {url}");
            bench.send("dismiss", "").await;
        }
        bench.send("page/song", "").await;
        bench.send("clear", "").await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_lone_picture_that_fails_changes_nothing() {
    let bench = matrix().await;
    bench.delivers("show", plain("blue", json!({}))).await;
    let url = serve("500", 1.0, None);
    bench.rejects("image", json!({ "url": url }).to_string(), Code::NotFound).await;
    for command in ["show", "notify", "page/camera"] {
        bench.rejects(command, json!({ "image": url }).to_string(), Code::NotFound).await;
    }
    assert_eq!((bench.corner(), &bench.state()["pages"]), (BLUE, &json!([])));
}

#[tokio::test(start_paused = true)]
async fn a_newer_page_cancels_the_older_fetch() {
    let bench = matrix().await;
    let (old, new) = (serve("old", 5.0, picture(RED)), serve("new", 1.0, picture(BLUE)));
    bench.publish("page/song", song("One", &old).to_string());
    bench.wait(1.0).await;
    bench.delivers("page/song", song("Two", &new).to_string()).await;
    bench.wait(10.0).await;
    assert_eq!((bench.hue(), requests(&old)), (BLUE, (1, 0)));
}

#[tokio::test(start_paused = true)]
async fn updates_share_one_fetch_of_an_unchanged_url_until_refresh_is_asked_for() {
    let bench = matrix().await;
    let url = serve("art", 8.0, picture(RED));
    let mut page = song("One", &url);
    for progress in 0..10 {
        page["progress"] = progress.into();
        bench.publish("page/song", page.to_string());
        bench.wait(3.0).await;
    }
    assert_eq!((bench.hue(), requests(&url).0), (RED, 1));

    serve("art", 8.0, picture(BLUE));
    page["refresh"] = true.into();
    let fresh = bench.publish("page/song", page.to_string());
    bench.wait(4.0).await;
    assert_eq!(bench.hue(), RED);
    assert_eq!((fresh.last().await.status, bench.hue()), (AckStatus::Sent, BLUE));
}

#[tokio::test(start_paused = true)]
async fn a_camera_is_fetched_afresh_for_an_image_a_notification_and_a_page_of_its_own() {
    let bench = matrix().await;
    let url = serve("camera", 0.0, None);
    let notification = json!({"text": "Door", "image": url, "fit": "cover", "replace": true});
    for (command, payload) in
        [("page/door", json!({"image": url})), ("image", json!({"url": url})), ("notify", notification)]
    {
        for color in [RED, BLUE] {
            serve("camera", 1.0, picture(color));
            bench.delivers(command, payload.to_string()).await;
            assert_eq!(bench.hue(), color, "{command}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn refresh_fetches_again_only_while_the_page_is_on_screen() {
    let url = serve("camera", 0.5, picture(RED));
    let bench =
        Bench::new(json!({"type": "matrix-v4", "pages": {"door": {"image": url, "refresh": 5}}})).await;
    assert_eq!(bench.corner(), RED);
    serve("camera", 0.5, picture(BLUE));
    bench.wait(6.0).await;
    assert_eq!(bench.corner(), BLUE);
    bench.delivers("text", "Hi").await;
    let before = requests(&url).0;
    bench.wait(100.0).await;
    assert_eq!(requests(&url).0, before);
}

#[tokio::test(start_paused = true)]
async fn a_page_whose_picture_is_missing_is_skipped_until_it_is_there() {
    let url = serve("camera", 0.1, None);
    let pages = json!({"file": {"image": "gone.png"}, "url": {"image": url}, "blue": {"background": "blue"}});
    let bench = Bench::new(json!({"type": "matrix-v4", "pages": pages})).await;
    for name in ["file", "url"] {
        let ack = bench.send("goto", name).await;
        assert_eq!(ack.status, AckStatus::Failed, "{ack:?}");
        bench.wait(0.1).await;
        assert_eq!((bench.corner(), &bench.state()["page"]), (BLUE, &json!("blue")));
    }
    assert!(bench.state()["warnings"][0].as_str().unwrap().contains("\"file\" is skipped"));
    serve("camera", 0.1, picture(RED));
    bench.wait(61.0).await;
    bench.send("goto", "url").await;
    assert_eq!(bench.corner(), RED);
}

#[tokio::test(start_paused = true)]
async fn goto_and_dismiss_find_what_is_still_being_fetched() {
    let bench = matrix().await;
    let camera = json!({"image": serve("camera", 2.0, picture(RED)), "hold": true}).to_string();
    bench.delivers("page/a", plain("blue", json!({}))).await;
    let notification = bench.publish("notify", &camera);
    bench.publish("dismiss", "");
    assert_eq!(notification.last().await.status, AckStatus::Superseded);
    bench.publish("page/door", &camera);
    bench.delivers("goto", "door").await;
    assert_eq!((bench.corner(), &bench.state()["showing"]), (RED, &json!("page")));
}
