//! The other tests trust the simulator to notice hazards, so these send it each one.

use super::*;
use crate::protocol::ipixel::{Command, Content, Effect, Glyph, Text, upload};
use crate::render::{Picture, media};
use crate::scenarios::reference::{self, bytes, hex};

const WIDE: Size = Size::new(64, 16);

fn feed(panel: &mut Panel, messages: &[Vec<u8>]) -> Reaction {
    let mut out = Reaction::default();
    for write in messages.iter().flat_map(|message| message.chunks(244)) {
        panel.write(WRITE, write, true, &mut out).unwrap();
    }
    out
}

fn file(content: Content, slot: u8, file: &[u8]) -> Vec<u8> {
    upload(content, slot, file, 4096).unwrap().flatten().collect()
}

fn text(glyph: Glyph, effect: Effect) -> Vec<u8> {
    let mut text = Text::new(vec![glyph]);
    text.effect = effect;
    file(Content::Text, 1, &text.encode().unwrap())
}

fn fixed(height: u8) -> Glyph {
    Glyph::Fixed { color: [255; 3], size: (16, height), lit: vec![true; 16 * usize::from(height)] }
}

#[test]
fn each_hazard_is_noticed() {
    let plain = text(fixed(16), Effect::Left);
    let variable = Glyph::Variable { color: [255; 3], size: (1, 1), lit: vec![true] };
    let gif = file(Content::Gif, 1, &media::gif(&Picture::filled(WIDE, Rgb::WHITE)));
    let [list, delete, dim] = [Command::List(vec![1, 2]), Command::Delete(vec![3]), Command::Brightness(5)]
        .map(|c| c.encode().unwrap());
    for (size, messages, expected) in [
        (WIDE, vec![text(fixed(16), Effect::Up)], "rolls up or down"),
        (WIDE, vec![text(fixed(32), Effect::Left)], "16x32 glyph on a 64x16"),
        (Size::new(64, 20), vec![text(variable, Effect::Left)], "variable-size"),
        (Size::new(256, 32), vec![plain.clone()], "unknown flag"),
        (WIDE, vec![plain.clone(), gif], "over a text slot"),
        (WIDE, vec![list.clone(), delete], "deleted"),
        (WIDE, vec![list, plain, dim], "while a program was loading"),
        (WIDE, vec![bytes("050001c000")], "firmware update"),
        (WIDE, vec![file(Content::Rgb, 0, &[0; 30])], "not the panel's size"),
        (Size::new(64, 20), vec![file(Content::Rgb, 0x65, &[0; 64 * 20 * 3])], "piles them up"),
    ] {
        let hazards = feed(&mut Panel::new(size), &messages).hazards;
        assert!(hazards.len() == 1 && hazards[0].contains(expected), "{expected}: {hazards:?}");
    }
}

#[test]
fn a_png_of_the_wrong_size_is_acknowledged_and_shows_black() {
    let mut panel = Panel::new(WIDE);
    let png = media::tight_png(&Frame::filled(Size::new(32, 16), Rgb::WHITE));
    let out = feed(&mut panel, &[file(Content::Png, 0, &png)]);
    assert_eq!(hex(&out.replies[0].bytes), "0500020003");
    assert_eq!(panel.screen(), Frame::black(WIDE));
}

#[test]
#[ignore = "needs PIXELBRIDGE_REFERENCE"]
fn it_answers_as_the_captured_panel_did_and_draws_captured_text() {
    let vectors: std::collections::HashMap<_, _> = reference::vectors("ipixel").into_iter().collect();
    let mut panel = Panel::new(WIDE);
    panel.model.mcu = [14, 2];
    for (request, answer) in [
        ("info_request", Some("info_reply_64x16")),
        ("version_request", Some("version_reply_64x16")),
        ("brightness_50", Some("ack_brightness")),
        ("clock_style1", Some("ack_clock")),
        ("diy_enter_clear", Some("ack_diy")),
        ("pixel_red_0_0", None),
        ("scoreboard_12_34", None),
        ("playlist_3_1", Some("ack_playlist")),
        ("erase_all", Some("ack_erase_all")),
        ("text_a_8x16", Some("ack_text_done")),
    ] {
        let out = feed(&mut panel, &[vectors[request].clone()]);
        assert_eq!(
            out.replies.first().map(|reply| &reply.bytes),
            answer.map(|name| &vectors[name]),
            "{request}"
        );
        assert_eq!(out.hazards, [""; 0]);
    }
    // The top of the "a", which a mirrored glyph would have further right.
    let row: String =
        (28..36).map(|x| if panel.screen().get(x, 6) == Rgb::WHITE { '#' } else { '.' }).collect();
    assert_eq!(row, ".####...");
}
