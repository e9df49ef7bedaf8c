//! Text that the panel animates.

use super::*;

const FIRST_GLYPH: usize = 29;

async fn marquee(bench: &Bench, payload: Value) -> Vec<u8> {
    confirmed(bench.send("marquee", payload.to_string()).await);
    bytes(&bench.wire().concat())
}

fn lit_columns(frame: &Frame) -> std::ops::RangeInclusive<i32> {
    let lit = |&x: &i32| (0..64).any(|y| frame.get(x, y) != Rgb::BLACK);
    (0..640).find(lit).unwrap()..=(0..640).rfind(lit).unwrap()
}

#[tokio::test(start_paused = true)]
async fn text_of_over_512_bytes_is_cut_into_writes_and_a_failure_is_reported() {
    let bench = bench("64x16").await;
    assert_eq!(marquee(&bench, json!({"text": "1234567890123456789012345"})).await.len(), 529);
    bench.sim.device(|panel: &mut Panel| panel.quirks.corrupt_uploads = 2);
    assert_eq!(
        bench.send("marquee", r#"{"text":"5432109876543210987654321"}"#).await.status,
        AckStatus::Failed
    );
}

#[tokio::test(start_paused = true)]
async fn a_64x20_gets_fixed_glyphs_in_slot_0() {
    let message = marquee(&bench("64x20").await, json!({"text": "Hi", "mode": "left"})).await;
    let [slot, effect, first, second] = [14, 19, FIRST_GLYPH, FIRST_GLYPH + 20].map(|offset| message[offset]);
    assert_eq!([slot, effect, first, second], [0, 1, 0x00, 0x00]);
}

#[tokio::test(start_paused = true)]
async fn a_short_word_fills_a_64x16() {
    let bench = bench("64x16").await;
    let message = marquee(&bench, json!({"text": "BUSY", "mode": "static", "color": "#ffbf00"})).await;
    assert_eq!(message[FIRST_GLYPH..][..4], [0x01, 0xff, 0xbf, 0x00]);
    assert!(lit_columns(&bench.sim.screen()).count() > 56);
}

#[tokio::test(start_paused = true)]
async fn each_panel_gets_the_glyph_format_that_it_takes() {
    for (size, mcu, text, height, flag) in [
        ("32x32", None, "a", None, 0x00),
        ("32x32", None, "a", Some(32), 0x02),
        ("64x16", None, "中", None, 0x01),
        ("64x16", None, "a", Some(12), 0x80),
        ("96x16", Some([21, 0]), "a", None, 0x80),
        ("48x24", None, "a", None, 0x80),
        ("64x32", None, "中", None, 0x03),
        ("64x64", None, "a", Some(48), 0x04),
        ("64x64", None, "中", Some(48), 0x05),
        ("64x64", None, "a", Some(64), 0x06),
        ("64x64", None, "中", Some(64), 0x07),
    ] {
        let bench =
            prepared(json!({"size": size}), |panel| panel.model.mcu = mcu.unwrap_or(panel.model.mcu)).await;
        bench.wire();
        let message = marquee(&bench, json!({"text": text, "glyph_height": height})).await;
        assert_eq!(message[FIRST_GLYPH], flag, "{size} {text} {height:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn glyphs_that_would_crash_the_panel_are_refused() {
    for (size, height) in [("64x16", 32), ("64x20", 20), ("32x32", 24), ("96x16", 12)] {
        let bench = bench(size).await;
        let ack = bench.send("marquee", json!({"text": "a", "glyph_height": height}).to_string()).await;
        assert_eq!(
            (problem(&ack), bench.wire()),
            ((AckStatus::Rejected, Some(Code::Unsafe)), Vec::new()),
            "{size}"
        );
    }
}

#[tokio::test(start_paused = true)]
async fn a_wrong_size_in_the_configuration_does_not_unlock_a_hazard() {
    let bench = prepared(json!({"size": "32x32"}), |panel| *panel = Panel::new(WIDE)).await;
    let ack = bench.send("marquee", r#"{"text":"a","glyph_height":32}"#).await;
    assert_eq!(problem(&ack), (AckStatus::Rejected, Some(Code::Unsafe)));
    bench.wire();
    bench.send("marquee", r#"{"text":"a","mode":"up"}"#).await;
    assert_eq!(ids(&bench), [GIF]);
}

#[tokio::test(start_paused = true)]
async fn only_a_32x32_rolls_text_by_itself() {
    assert_eq!(marquee(&bench("32x32").await, json!({"text": "Hi", "mode": "down"})).await[19], 4);

    let bench = bench("64x20").await;
    assert_eq!(marquee(&bench, json!({"text": "Hi", "mode": "up", "speed": 80})).await[2..4], bytes(GIF));
    let resting = bench.sim.screen();
    bench.wait(1.55).await;
    assert_eq!(bench.sim.screen(), Frame::from_fn(resting.size(), |x, y| resting.get(x, (y + 1) % 20)));
}

#[tokio::test(start_paused = true)]
async fn colours_alignment_and_an_icon_arrive() {
    let bench = bench("96x16").await;
    let spans = json!([{"text": "a", "color": "red"}, {"text": "b", "color": "blue"}]);
    let message =
        marquee(&bench, json!({"text": spans, "mode": "right", "speed": 30, "background": "#010203"})).await;
    assert_eq!(
        (&message[19..22], &message[25..FIRST_GLYPH + 4]),
        (&[2, 30, 0][..], &[1, 1, 2, 3, 0, 0, 0, 255][..])
    );

    marquee(&bench, json!({"text": "ab", "mode": "blink", "align": "right"})).await;
    assert!(*lit_columns(&bench.sim.screen()).start() >= 80);

    let message = marquee(&bench, json!({"text": "Hi", "icon": "mdi:heart", "mode": "fade"})).await;
    assert_eq!((message[15], message[FIRST_GLYPH]), (3, 0x08));
}

#[tokio::test(start_paused = true)]
async fn a_gif_never_lands_on_text_in_slot_0() {
    let bench = bench("64x20").await;
    marquee(&bench, json!({"text": "Hi"})).await;
    confirmed(bench.send("image", noisy_gif(Size::new(64, 20), 2)).await);
    assert_eq!(ids(&bench), [PNG, GIF]);
}

#[tokio::test(start_paused = true)]
async fn an_icon_on_a_64x20_is_a_glyph_of_20_pixels() {
    let message = marquee(&bench("64x20").await, json!({"text": "Hi", "icon": "mdi:heart"})).await;
    assert_eq!(message[FIRST_GLYPH], 0x0c);
}

#[tokio::test(start_paused = true)]
async fn text_can_sit_at_the_top_or_the_bottom() {
    let bench = bench("32x32").await;
    for (valign, value, rows) in [("top", 0, 0..16), ("middle", 1, 8..24), ("bottom", 2, 16..32)] {
        let message = marquee(&bench, json!({"text": "Hg", "mode": "static", "valign": valign})).await;
        let screen = bench.sim.screen();
        let lit: Vec<i32> = (0..32).filter(|&y| (0..32).any(|x| screen.get(x, y) != Rgb::BLACK)).collect();
        assert!(
            message[18] == value && lit.len() > 8 && lit.iter().all(|y| rows.contains(y)),
            "{valign}: {lit:?}"
        );
    }
}
