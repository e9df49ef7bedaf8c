use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::upload::Header;
use super::*;
use crate::scenarios::reference::{self, hex};

/// Vectors for messages that we never send, and why.
const NOT_SENT: [(&str, &str); 1] = [(
    "live_header_64x16",
    "sources disagree on a live frame's size field, and one panel accepts it and shows nothing; \
     a PNG to slot 0 does the same in fewer bytes",
)];

fn command(name: &str) -> Option<Command> {
    Some(match name {
        "info_request" => Command::SetTime { hour: 16, minute: 36, second: 24 },
        "version_request" => Command::GetVersions,
        "brightness_50" => Command::Brightness(50),
        "power_off" => Command::Power(false),
        "power_on" => Command::Power(true),
        "orientation_1" => Command::Orientation(1),
        "clock_style1" => {
            Command::Clock { style: 1, hour24: true, show_date: false, date: [26, 11, 19], weekday: 4 }
        }
        "diy_enter_clear" => Command::Diy(DiyMode::Enter),
        "pixel_red_0_0" => Command::Pixels { color: [255, 0, 0], points: vec![[0, 0]] },
        "pixel_white_63_0" => Command::Pixels { color: [255; 3], points: vec![[63, 0]] },
        "erase_all" => Command::EraseAll,
        "playlist_3_1" => Command::List(vec![3, 1]),
        "countdown_start_30s" => Command::Countdown { action: TimerAction::Start, seconds: 30 },
        "scoreboard_12_34" => Command::Scoreboard(12, 34),
        "spectrum" => Command::Spectrum { style: 2, levels: [15, 3, 0, 0, 0, 0, 0, 0, 0, 0, 0] },
        "password_set" => Command::SetPassword("123456".parse().unwrap()),
        "password_verify_4digit" => Command::VerifyPassword("1234".parse().unwrap()),
        _ => return None,
    })
}

fn reply(name: &str) -> Option<Reply> {
    let info = |code| Reply::Info { panel: PanelType(code), locked: false };
    let accepted = |name| Reply::Ack(command(name).unwrap().id(), Status::Accepted);
    Some(match name {
        "info_reply_64x16" => info(0x83),
        "info_reply_32x32" | "info_reply_32x32_month" => info(0x81),
        "info_reply_96x16" => info(0x84),
        "version_reply_32x32" => Reply::Versions { mcu: Version(11, 3), radio: Version(7, 2) },
        "version_reply_64x16" => Reply::Versions { mcu: Version(14, 2), radio: Version(7, 4) },
        "ack_brightness" => accepted("brightness_50"),
        "ack_clock" => accepted("clock_style1"),
        "ack_diy" => accepted("diy_enter_clear"),
        "ack_erase_all" => accepted("erase_all"),
        "ack_playlist" => accepted("playlist_3_1"),
        "ack_delete_slot" => Reply::Ack(Command::Delete(vec![1]).id(), Status::Accepted),
        "ack_png_done" => Reply::Ack(Content::Png.id(), Status::Complete),
        "ack_gif_next" => Reply::Ack(Content::Gif.id(), Status::Accepted),
        "ack_gif_done" => Reply::Ack(Content::Gif.id(), Status::Complete),
        "ack_text_done" => Reply::Ack(Content::Text.id(), Status::Complete),
        "nak_live_size" => Reply::Ack(Id([0, 0]), Status::Refused),
        _ => return None,
    })
}

fn announcement(name: &str) -> Option<Announcement> {
    let (pid, (width, height)) = match name {
        "adv_64x16" => (4, (64, 16)),
        "adv_32x32" => (2, (32, 32)),
        _ => return None,
    };
    Some(Announcement { cid: 7, pid, panel: PanelType::of_size(width, height).unwrap() })
}

/// The files behind these headers were not published.
fn header(name: &str) -> Option<Vec<u8>> {
    let (content, slot, length, checksum, carried) = match name {
        "png_header" => (Content::Png, 0, 506, 0xb358_4205, 506),
        "gif_header_slot0" => (Content::Gif, 0, 4088, 0x424c_ceab, 4088),
        "gif_header_slot101" => (Content::Gif, 101, 2353, 0x3faf_7e39, 2353),
        "gif_restart" => (Content::Gif, 101, 2353, 0x3faf_7e39, 0),
        _ => return None,
    };
    Some(Header { content, slot, length, checksum }.window(true, &vec![0; carried])[..15].to_vec())
}

/// The letters' shapes are from other people's fonts, so only they are taken from the vector.
fn text(name: &str, vector: &[u8]) -> Option<Vec<u8>> {
    let (count, size, variable, effect, slot) = match name {
        "text_a_8x16" => (1, (8, 16), false, Effect::Static, 8),
        "text_sentence_8x16" => (14, (8, 16), false, Effect::Static, 9),
        "text_l_16x32" => (1, (16, 32), false, Effect::Static, 12),
        "text_kaas_8x16" => (7, (8, 16), false, Effect::Static, 41),
        "text_a_var_14x24" => (1, (14, 24), true, Effect::Static, 8),
        "text_AB_var_scroll" => (2, (9, 16), true, Effect::Left, 0),
        "text_Wim_var_20x32" => (3, (20u8, 32u8), true, Effect::Static, 101),
        _ => return None,
    };
    let (stride, preamble) = (usize::from(size.0.div_ceil(8)), if variable { 6 } else { 4 });
    let glyphs = vector[29..].chunks(preamble + stride * usize::from(size.1)).take(count).map(|record| {
        let rows = record[preamble..].chunks(stride);
        let lit = rows.flat_map(|row| (0..usize::from(size.0)).map(|x| row[x / 8] >> (x % 8) & 1 == 1));
        let (color, lit) = ([255; 3], lit.collect());
        if variable { Glyph::Variable { color, size, lit } } else { Glyph::Fixed { color, size, lit } }
    });
    let file = Text { effect, ..Text::new(glyphs.collect()) }.encode().unwrap();
    Some(upload(Content::Text, slot, &file, 4096).unwrap().flatten().collect())
}

#[test]
#[ignore = "needs PIXELBRIDGE_REFERENCE"]
fn every_vector_passes_or_is_explained() {
    for (name, bytes) in reference::vectors("ipixel") {
        let encoded = command(&name).map(|command| command.encode().unwrap());
        if let Some(ours) = encoded.or_else(|| header(&name)).or_else(|| text(&name, &bytes)) {
            assert_eq!(hex(&ours), hex(&bytes), "{name}");
        } else if let Some(expected) = reply(&name) {
            assert_eq!(Reply::decode(&bytes), Some(expected), "{name}");
        } else if let Some(expected) = announcement(&name) {
            assert_eq!(Announcement::decode(&bytes), Some(expected), "{name}");
        } else {
            assert!(
                NOT_SENT.iter().any(|(listed, _)| *listed == name),
                "{name} is neither tested nor listed"
            );
        }
    }
}

#[test]
fn types_give_their_sizes() {
    let sizes =
        [0x00, 0x85, 0x89, 0x8d, 0x8f, 0x93, 0x94, 0x95, 0xa0].map(|code| PanelType(code).size().unwrap());
    assert_eq!(
        sizes,
        [(64, 64), (64, 20), (48, 24), (96, 32), (192, 32), (448, 32), (16, 16), (64, 64), (640, 64)]
    );
    assert_eq!([0x01, 0x7f, 0xa1].map(|code| PanelType(code).size()), [None; 3]);
}

#[test]
fn fixed_glyphs_are_flagged_by_size_with_the_lowest_bit_leftmost() {
    let sizes = [(8, 16), (16, 16), (16, 32), (32, 32), (24, 48), (48, 48), (32, 64), (64, 64)];
    for (flag, size) in (0..).zip(sizes) {
        let area = usize::from(size.0) * usize::from(size.1);
        let glyph = Glyph::Fixed { color: [1, 2, 3], size, lit: (0..area).map(|index| index == 1).collect() };
        let file = Text::new(vec![glyph]).encode().unwrap();
        assert_eq!(file[14..19], [flag, 1, 2, 3, 0b10]);
        assert_eq!(file.len(), 18 + area / 8);
    }
    let swapped = Glyph::Fixed { color: [0; 3], size: (48, 24), lit: vec![false; 48 * 24] };
    assert_eq!(Text::new(vec![swapped]).encode(), Err(EncodeError::GlyphSize { width: 48, height: 24 }));
}

#[test]
fn a_border_comes_between_the_header_and_the_glyphs() {
    let mut text = Text::new(vec![Glyph::Jpeg { side: 24, file: vec![0xff; 258] }]);
    text.border = Some([1, 2, 3]);
    assert_eq!(hex(&text.encode().unwrap()[14..22]), "0102030b020100ff");
}

#[test]
fn values_that_a_panel_refuses_are_not_encoded() {
    for command in [
        Command::Brightness(101),
        Command::Orientation(4),
        Command::List(vec![0]),
        Command::Delete(vec![101]),
        Command::Delete(Vec::new()),
        Command::Countdown { action: TimerAction::Start, seconds: 6000 },
        Command::Spectrum { style: 0, levels: [16; 11] },
        Command::Pixels { color: [0; 3], points: vec![[0, 0]; 119] },
    ] {
        assert!(matches!(command.encode(), Err(EncodeError::OutOfRange { .. })), "{command:?}");
    }
    for digits in ["", "12345", "12345a", "١٢٣"] {
        assert_eq!(digits.parse::<Password>(), Err(EncodeError::Password));
    }
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::with_cases(64) })]

    #[test]
    fn windows_add_up_to_the_file(file in prop::collection::vec(any::<u8>(), 1..600), window in 1..300u16) {
        let mut joined = Vec::new();
        for (index, message) in upload(Content::Gif, 7, &file, window).unwrap().enumerate() {
            prop_assert_eq!(usize::from(u16::from_le_bytes([message[0], message[1]])), message.len());
            prop_assert_eq!(message[4], if index == 0 { 0 } else { 2 });
            prop_assert_eq!(&message[5..9], (file.len() as u32).to_le_bytes());
            prop_assert_eq!(&message[9..13], crc32fast::hash(&file).to_le_bytes());
            prop_assert!((1..=usize::from(window)).contains(&(message.len() - 15)));
            joined.extend_from_slice(&message[15..]);
        }
        prop_assert_eq!(joined, file);
    }

    #[test]
    fn a_reply_is_read_only_when_whole(
        id in prop::sample::select(vec![[1, 0x80], [5, 0x80], [2, 0]]),
        arguments in prop::collection::vec(any::<u8>(), 0..10),
    ) {
        let bytes = message(Id(id), &arguments);
        prop_assert!(Reply::decode(&bytes).is_none_or(|reply| reply.id() == Id(id)));
        for cut in 0..bytes.len() {
            prop_assert_eq!(Reply::decode(&bytes[..cut]), None);
        }
    }
}
