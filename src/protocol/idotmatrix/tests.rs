//! Byte layouts that no capture covers, and properties of the codecs.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::*;
use crate::scenarios::reference::{bytes, hex};

const HALF_PAST_SEVEN: TimeOfDay = TimeOfDay { hour: 7, minute: 30 };

fn text(mode: TextMode, glyphs: Vec<Glyph>) -> Text {
    Text { glyphs, mode, speed: 50, color_mode: 1, color: [0; 3], background: Some([1, 2, 3]) }
}

#[test]
fn identity_is_read_from_payloads_of_any_length() {
    let full =
        Identity::from_advertising_data(&bytes("020106 00 0fff 54520071 0b 0503 01 0708 0001 0002")).unwrap();
    assert_eq!((full.omniled, full.reversed, full.firmware), (true, true, Some([5, 3])));
    assert_eq!(
        (full.shape, full.model, full.lamps),
        (Some(Shape::Fixed(PanelType::W64H16)), Some((7, 8)), Some((256, 512)))
    );

    let short = Identity::from_manufacturer_data(&bytes("007083")).unwrap();
    assert_eq!((short.shape, short.model), (Some(Shape::Ambiguous(Joint::Large)), None));

    assert_eq!(Identity::from_manufacturer_data(&bytes("007203040a000104")), None);
    assert_eq!(
        Identity::from_advertising_data(&bytes("0cff5452007003040a000104")),
        None,
        "the record is cut short"
    );
    let overlong = [&[32, 9][..], &[0; 31], &bytes("0bff5452007003040a000104")].concat();
    assert_eq!(Identity::from_advertising_data(&overlong), None);
}

#[test]
fn the_model_stands_in_for_an_unknown_shape_and_no_other() {
    let shape = |code, vendor, product| {
        Identity::from_manufacturer_data(&[0, 0x70, code, 4, 10, 0, vendor, product]).unwrap().shape
    };
    assert_eq!(shape(0, 1, 22), Some(Shape::Fixed(PanelType::W48H24)));
    assert_eq!(shape(0, 4, 5), Some(Shape::Ambiguous(Joint::Small)));
    assert_eq!(shape(4, 1, 22), Some(Shape::Fixed(PanelType::W64H64)));
    assert_eq!(shape(0, 9, 9), None);
}

#[test]
fn models_are_excluded_by_their_code() {
    let identity = Identity::from_manufacturer_data(&bytes("007003040a000114")).unwrap();
    assert!(identity.is_excluded_by(&["000104".into(), "0001020".into()]));
    assert!(!identity.is_excluded_by(&["000102".into()]));
}

#[test]
fn uncaptured_commands_follow_the_published_layouts() {
    let password = Password::new("009907").unwrap();
    let eco = Command::Eco {
        enabled: true,
        from: TimeOfDay { hour: 22, minute: 5 },
        to: HALF_PAST_SEVEN,
        brightness: 10,
    };
    for (command, expected) in [
        (eco, "0a0002800116 05071e0a"),
        (Command::GetInfo, "04000180"),
        (Command::Reset, "04000380"),
        (Command::JointMode(6), "05000c8006"),
        (Command::GetScreenTimeout, "05000f80ff"),
        (Command::Stopwatch(TimerAction::Resume), "0500098003"),
        (Command::Countdown(TimerAction::Start, 3599), "07000880013b3b"),
        (Command::Speed(70), "0500030146"),
        (Command::RhythmPose { style: 1, level: 4 }, "060000020401"),
        (Command::RhythmStop, "060000020000"),
        (Command::CloseAlarm(3), "0c000080 03000000 0a000100"),
        (Command::RemovePassword(password), "0800040200006307"),
    ] {
        assert_eq!(command.encode().unwrap(), bytes(expected), "{command:?}");
    }
    assert_eq!(format!("{:?}", Command::SetPassword(password)), "SetPassword(<hidden>)");
}

/// The expected block is from `openssl enc -aes-128-ecb -nopad`.
#[test]
fn locate_is_one_aes_block() {
    assert_eq!(hex(&locate(&LOCATE_KEY)), "47df0f4ac3a2816ae584e3142f30b12c");
}

#[test]
fn too_many_pixels_cannot_be_encoded() {
    let pixels =
        |count| Command::Pixels { color: [1; 3], mirror: Mirror::None, points: vec![[0, 0]; count] }.encode();
    assert_eq!(pixels(255).unwrap()[..2], 518_u16.to_le_bytes());
    assert_eq!(pixels(256), Err(EncodeError::Unsafe(Hazard::TooManyPixels)));
}

#[test]
fn a_schedule_entry_has_its_own_header() {
    let entry = ScheduleEntry {
        index: 2,
        days: Week(0b110_0000),
        from: HALF_PAST_SEVEN,
        to: TimeOfDay { hour: 9, minute: 0 },
    };
    let blocks = Upload::Schedule(Media::Image, entry).blocks(b"123456789").unwrap();
    assert_eq!(
        blocks,
        [bytes("2000 0580 02 c1 071e 0900 02 00 09000000 2639f4cb 000020 313233343536373839")]
    );
}

#[test]
fn each_upload_has_its_own_table_of_replies() {
    use Progress::{Complete, Next, NoSpace, Refused};
    let alarm = Alarm { slot: 0, days: Week(0), time: HALF_PAST_SEVEN, seconds: 10, buzzer: false };
    let entry = ScheduleEntry { index: 0, days: Week(1), from: HALF_PAST_SEVEN, to: HALF_PAST_SEVEN };
    let table = |upload: Upload, last| {
        [0, 1, 2, 3].map(|status| upload.progress(Reply::Status(upload.opcode(), status), last))
    };
    assert_eq!(table(Upload::Frame, false), [None, None, Some(Next), Some(Refused)]);
    assert_eq!(table(Upload::Frame, true), [Some(Complete), Some(Complete), None, Some(Refused)]);
    for media in [Media::Gif, Media::Image, Media::Text] {
        assert_eq!(table(Upload::Show(media), false), [Refused, Next, NoSpace, Complete].map(Some));
        assert_eq!(table(Upload::Show(media), true)[1], None);
    }
    assert_eq!(
        table(Upload::Alarm(Media::Gif, alarm), true),
        [Refused, Complete, Refused, Complete].map(Some)
    );
    assert_eq!(
        table(Upload::Schedule(Media::Gif, entry), false),
        [Refused, Next, Refused, Complete].map(Some)
    );
    assert_eq!(Upload::Show(Media::Gif).progress(Reply::Status(Opcode([3, 0]), 3), true), None);
}

#[test]
fn text_metadata_depends_on_the_path_and_the_use() {
    let head = |path, purpose| {
        let glyph = Glyph::from_fn(GlyphFormat::Narrow16, |_, _| false);
        hex(&text(TextMode::Left, vec![glyph]).encode(path, purpose).unwrap()[..14])
    };
    for (path, purpose, flags_and_mode) in [
        (TextPath::Rows8, TextUse::Show, "000102"),
        (TextPath::Rows8, TextUse::Alarm, "000102"),
        (TextPath::Rows8, TextUse::Schedule, "000101"),
        (TextPath::Rows16, TextUse::Show, "010101"),
        (TextPath::Rows16Long, TextUse::Show, "000101"),
        (TextPath::Rows32, TextUse::Show, "010101"),
        (TextPath::Rows64, TextUse::Show, "010101"),
        (TextPath::Rows64, TextUse::Alarm, "000101"),
        (TextPath::Rows64, TextUse::Schedule, "000101"),
    ] {
        assert_eq!(
            head(path, purpose),
            format!("0100{flags_and_mode}320100000101010203"),
            "{path:?} {purpose:?}"
        );
    }
}

#[test]
fn glyph_rows_are_padded_to_whole_bytes_with_the_left_pixel_lowest() {
    let glyph = Glyph::from_fn(GlyphFormat::Wide12, |x, y| y == 0 || x == 0);
    let payload = text(TextMode::Static, vec![glyph]).encode(TextPath::Rows8, TextUse::Show).unwrap();
    assert_eq!(hex(&payload[14..]), format!("01000000ff0f{}", "0100".repeat(11)));
}

#[test]
fn a_firmware_update_is_announced_and_then_sent_with_a_checksum_for_each_block() {
    let update = FirmwareUpdate::new(b"123456789", 2).unwrap();
    assert_eq!(update.announcement, bytes("0d00 02c0 01 2639f4cb 09000000"));
    assert_eq!(update.blocks, [bytes("1600 01c0 00 2639f4cb 09000000 313233343536373839")]);
    assert_eq!(FirmwareUpdate::new(&vec![0; 255 * BLOCK], 0).unwrap().blocks[254][4], 254);
    assert!(FirmwareUpdate::new(&vec![0; 255 * BLOCK + 1], 0).is_err());
    assert!(FirmwareUpdate::new(&[], 0).is_err());
}

proptest! {
    #![proptest_config(Config { cases: 64, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn blocks_add_up_to_the_payload(length in 1..3 * BLOCK + 2, seed: u64, kind in 0..3_usize) {
        let mut payload = vec![0; length];
        fastrand::Rng::with_seed(seed).fill(&mut payload);
        let alarm = Alarm { slot: 9, days: Week(0x7f), time: HALF_PAST_SEVEN, seconds: 900, buzzer: true };
        let (upload, header, flag) =
            [(Upload::Frame, 9, 4), (Upload::Show(Media::Gif), 16, 4), (Upload::Alarm(Media::Text, alarm), 24, 12)][kind];
        let mut joined = Vec::new();
        for block in upload.blocks(&payload).unwrap() {
            prop_assert_eq!(usize::from(u16::from_le_bytes([block[0], block[1]])), block.len());
            prop_assert_eq!(joined.len() % BLOCK, 0);
            prop_assert_eq!(block[flag], if joined.is_empty() { 0 } else { 2 });
            prop_assert_eq!(&block[flag + 1..flag + 5], (length as u32).to_le_bytes());
            joined.extend_from_slice(&block[header..]);
        }
        prop_assert_eq!(joined, payload);
    }

    #[test]
    fn a_command_states_its_length_or_is_refused(style in 0..9_u8, speed in 0..120_u8, colors in vec(any::<[u8; 3]>(), 0..9)) {
        let valid = style <= 6 && speed <= 100 && (2..=7).contains(&colors.len());
        let lengths = Command::Effect { style, speed, colors }.encode().map(|bytes| (usize::from(bytes[0]), bytes.len()));
        prop_assert_eq!(lengths.map(|(stated, real)| stated == real).ok(), valid.then_some(true));
    }

    #[test]
    fn only_six_digits_make_a_password(text in "[0-9]{5,7}|[0-9a-cé +-]{3,6}") {
        let six_digits = text.len() == 6 && text.bytes().all(|byte| byte.is_ascii_digit());
        prop_assert_eq!(Password::new(&text).is_some(), six_digits);
    }

    #[test]
    fn whatever_follows_a_signature_is_an_identity(tail in vec(any::<u8>(), 0..27)) {
        let record = [&[tail.len() as u8 + 5, 0xff, 0x54, 0x52, 0, 0x70], &tail[..]].concat();
        let identity = Identity::from_advertising_data(&record).unwrap();
        prop_assert_eq!((identity.model.is_some(), identity.lamps.is_some()), (tail.len() >= 6, tail.len() >= 10));
    }

    #[test]
    fn only_nine_bytes_or_more_are_device_info(tail in vec(any::<u8>(), 0..8)) {
        let reply = Reply::decode(&[&[9, 0, 1, 0x80], &tail[..]].concat());
        prop_assert_eq!((reply.is_some(), matches!(reply, Some(Reply::Info(_)))), (!tail.is_empty(), tail.len() >= 5));
    }
}
