//! Commands, drafts and adoption.

use base64::{Engine, engine::general_purpose::STANDARD};
use serde_json::{Value, json};

use super::Web;
use crate::render::media::quick_png;
use crate::render::{Frame, Rgb, Size};

fn decode(drawing: &Value) -> image::RgbImage {
    let encoded = drawing["sheet"].as_str().unwrap().strip_prefix("data:image/png;base64,").unwrap();
    image::load_from_memory(&STANDARD.decode(encoded).unwrap()).unwrap().to_rgb8()
}

#[tokio::test(start_paused = true)]
async fn a_command_gets_the_ack_and_the_wire_bytes_that_it_would_over_mqtt() {
    let (web, twin) = (Web::new(json!({})).await, Web::new(json!({})).await);
    let picture = quick_png(&Frame::filled(Size::new(128, 32), Rgb([255, 0, 0])));
    for (path, command, payload, status) in [
        ("set", "set", &br#"{"brightness":40,"id":7}"#[..], 200),
        ("set/text", "text", br#"{"text":"<b>"}"#, 200),
        ("set/image", "image", &picture, 200),
        ("set/show", "show", br#"{"text":"Hi","colr":"red"}"#, 200),
        ("set/page/K%C3%BCche/1", "page/Küche/1", br#"{"text":1}"#, 200),
        ("set/show", "show", b"{", 400),
        ("set/dance", "dance", b"", 400),
    ] {
        let answer = web.call(&format!("POST /api/displays/panel/{path}"), payload).await;
        assert_eq!((answer.status, answer.json()), (status, json!(twin.bench.send(command, payload).await)));
        assert_eq!(web.bench.wire(), twin.bench.wire(), "{command}");
    }
    assert_eq!(web.bench.state()["pages"], json!(["Küche/1"]));
    assert_eq!(
        web.call("GET /api/displays/panel/page?name=K%C3%BCche/1", "").await.json(),
        json!({"text": "1"})
    );
    web.call("GET /api/displays/panel/page?name=hall", "").await.assert_refused(404, "no page \"hall\"");
    web.call("POST /api/displays/hall/set/text", "Hi").await.assert_refused(404, "no display \"hall\"");
}

#[tokio::test(start_paused = true)]
async fn a_frame_is_answered_only_when_rejected() {
    let web = Web::new(json!({})).await;
    assert_eq!(web.call("POST /api/displays/panel/set/frame", [255; 128 * 32 * 3]).await.status, 204);
    web.bench.wait(1.0).await;
    assert_eq!(web.bench.sim.screen().get(5, 5), Rgb::WHITE);
    assert_eq!(web.call("POST /api/displays/panel/set/frame", [255; 7]).await.json()["status"], "rejected");
}

#[tokio::test(start_paused = true)]
async fn a_command_for_an_absent_display_is_queued_and_its_end_is_in_the_activity() {
    let web = Web::with(json!({}), json!({"type": "idotmatrix"})).await;
    web.bench.sim.unplug();
    web.bench.wait(1.0).await;
    let answer = web.call("POST /api/displays/panel/set/show", r#"{"text":"Hi","id":"late"}"#).await;
    assert_eq!((answer.status, &answer.json()["status"]), (202, &json!("queued")));

    web.bench.sim.plug_in();
    web.bench.wait(20.0).await;
    let ack = &web.state().await["activity"][0]["ack"];
    assert_eq!((&ack["id"], &ack["status"]), (&json!("late"), &json!("confirmed")));
}

#[tokio::test(start_paused = true)]
async fn a_draft_is_what_the_display_would_show_and_is_not_sent() {
    let web = Web::new(json!({})).await;
    web.bench.wire();
    let page = r#"{"text":"Hi","color":"red","colr":1}"#;
    let drawing = web.call("POST /api/displays/panel/render", page).await.json();
    assert!(drawing["warnings"][0].as_str().unwrap().contains("colr"), "{drawing}");
    assert_eq!((web.bench.wire(), &web.bench.state()["showing"]), (vec![], &json!("nothing")));

    web.bench.send("show", page).await;
    assert!(decode(&drawing).as_raw() == web.bench.sim.screen().bytes());
    web.call("POST /api/displays/panel/render", r#"{"color":"reddish"}"#)
        .await
        .assert_refused(400, "reddish");
}

#[tokio::test(start_paused = true)]
async fn a_moving_draft_has_a_delay_for_each_frame_and_a_bounded_size() {
    let web = Web::with(json!({}), json!({"type": "ipixel", "size": "32x16"})).await;
    for text in ["Moving".to_owned(), "long ".repeat(200)] {
        let page = json!({"text": text, "scroll": true}).to_string();
        let drawing = web.call("POST /api/displays/panel/render", page).await.json();
        let (sheet, frames) = (decode(&drawing), drawing["delays"].as_array().unwrap().len() as u32);
        assert_eq!(sheet.dimensions(), (32, 16 * frames));
        assert!((2..=1024).contains(&frames), "{frames}");
    }
}

#[tokio::test(start_paused = true)]
async fn icons_are_found_with_their_pictures() {
    let web = Web::new(json!({})).await;
    let found = web.call("GET /api/icons?search=Washing%20Machine", "").await.json();
    assert_eq!(found["names"][0], "washing-machine");
    let sheet = decode(&found);
    assert_eq!(sheet.height() as usize, 16 * found["names"].as_array().unwrap().len());
    assert!(sheet.chunks(16 * 16 * 3).all(|icon| icon.iter().any(|&channel| channel > 0)));
    assert_eq!(web.call("GET /api/icons?search=qqq", "").await.json()["names"], json!([]));
}

#[tokio::test(start_paused = true)]
async fn an_adopted_display_says_hello_until_its_pages_should_have_their_turn() {
    let web = Web::new(json!({})).await;
    let answer = web.call("POST /api/displays", r#"{"type":"ipixel","simulated":true,"name":"Küche"}"#).await;
    assert_eq!((answer.status, answer.json()), (201, json!({"id": "kuche"})));
    web.bench.wait(10.0).await;
    let display = web.bench.bridge.display("kuche").unwrap();
    assert_eq!(display.status().state.text, "Hello");
    assert!(display.simulator().unwrap().screen().pixels().contains(&[255; 3]));

    web.call("POST /api/displays/kuche/set/page/a", r#"{"text":"A"}"#).await;
    web.bench.wait(600.0).await;
    assert_eq!(json!(display.status().state.showing), "page");
}

#[tokio::test(start_paused = true)]
async fn ids_are_made_to_be_free_and_valid() {
    let web = Web::new(json!({})).await;
    for (mut settings, id) in [
        (json!({"name": "Panel"}), "panel-2"),
        (json!({"name": "panel"}), "panel-3"),
        (json!({"name": "Bridge"}), "bridge-2"),
        (json!({"name": "<b>Hall & stairs</b>"}), "b-hall-stairs-b"),
        (json!({"name": "厨房"}), "badge"),
        (json!({"name": null, "address": "AA:BB:CC:00:1F:0A"}), "badge-1f0a"),
        (json!({"name": "x".repeat(100)}), &"x".repeat(48)),
        (json!({"name": "Tag", "id": "Mine_1"}), "Mine_1"),
    ] {
        (settings["type"], settings["simulated"]) = ("badge".into(), true.into());
        assert_eq!(web.call("POST /api/displays", settings.to_string()).await.json(), json!({"id": id}));
    }
}

#[tokio::test(start_paused = true)]
async fn bad_changes_are_refused_with_the_reason_and_change_nothing() {
    let web = Web::new(json!({})).await;
    let folder = tempfile::tempdir().unwrap();
    let any_file = json!({"type": "spi-screen", "device": folder.path().join("file")}).to_string();
    for (request, body, status, words) in [
        ("POST /api/displays", "[]", 400, "JSON object"),
        ("POST /api/displays", r#"{"type":"neon"}"#, 400, "not a type of display"),
        ("POST /api/displays", r#"{"type":"ipixel"}"#, 400, "`address` is missing"),
        ("POST /api/displays", r#"{"type":"badge","simulated":true,"id":"a/b"}"#, 400, "topics"),
        ("POST /api/displays", r#"{"type":"badge","simulated":true,"id":"panel"}"#, 400, "id panel"),
        ("POST /api/displays", &any_file, 403, "/dev/spidev0.0"),
        ("PATCH /api/displays/panel", r#"{"name":"Hall"}"#, 403, "configuration file"),
        ("PATCH /api/displays/panel", r#"{"nmae":"Hall"}"#, 400, "nmae"),
        ("DELETE /api/displays/panel", "", 403, "configuration file"),
        ("DELETE /api/displays/hall", "", 404, "no display"),
        ("PUT /api/broker", r#"{"url":"broker.example"}"#, 403, "data_dir"),
    ] {
        web.call(request, body).await.assert_refused(status, words);
    }
    assert_eq!(web.bench.bridge.displays().len(), 1);
}

#[tokio::test(start_paused = true)]
async fn only_a_simulated_display_with_buttons_can_be_pressed() {
    let web = Web::new(json!({})).await;
    assert_eq!(web.call("POST /api/displays/panel/press", r#"{"button":1}"#).await.status, 204);
    web.bench.wait(1.0).await;
    assert_eq!(web.state().await["activity"][0]["event"], json!({"event_type": "press", "button": 1}));

    let web = Web::with(json!({}), json!({"type": "ipixel"})).await;
    web.call("POST /api/displays/panel/press", "{}").await.assert_refused(400, "with buttons");
}
