use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::*;
use crate::scenarios::reference::{self, hex};

const SURPLUS: &str = "blocks beyond the announced data crash the open firmware";
const USB: &str = "over USB it is padded to 64 bytes, and keeps stale bytes in unused modes and padding";

/// Uploads that we do not send byte for byte: how long ours is, and why.
const DIFFERENT: [(&str, usize, &str); 4] = [
    ("ble_two_messages", 208, SURPLUS),
    ("usb_hoy_flash", 112, USB),
    ("usb_two_dots", 96, USB),
    ("usb_percent", 80, USB),
];

/// Vectors that the driver's scenarios check, since they are no message of this module.
const ELSEWHERE: [&str; 3] = ["open_adv", "open_result_ok", "open_result_not_streaming"];

fn columns(chunks: &[u8], rows: usize) -> Vec<u16> {
    let column = |chunk: &[u8], x: u8| {
        chunk.iter().rev().fold(0, |bits, row| bits << 1 | u16::from(row >> (7 - x) & 1))
    };
    chunks.chunks(rows).flat_map(|chunk| (0..8).map(move |x| column(chunk, x))).collect()
}

/// The letters' shapes are from other people's fonts, so only they are taken from the vector.
fn upload(name: &str, vector: &[u8]) -> Option<Upload> {
    let year = (2017 % 256) as u8;
    let (sizes, mode, speed, flash, timestamp): (&[usize], _, _, _, _) = match name {
        "ble_hello" => (&[5], Mode::Left, 0, false, [year, 12, 6, 23, 45, 35]),
        "ble_hello_world" => (&[14], Mode::Left, 0, false, [year, 12, 6, 23, 54, 51]),
        "ble_two_messages" => (&[5, 8], Mode::Left, 0, false, [year, 12, 7, 0, 28, 3]),
        "usb_hoy_flash" => (&[4], Mode::Fixed, 0, true, [20, 3, 14, 0, 39, 9]),
        "usb_two_dots" => (&[2], Mode::Left, 4, false, [0; 6]),
        "usb_percent" => (&[1], Mode::Left, 4, false, [0; 6]),
        _ => return None,
    };
    let mut data = &vector[64..];
    let messages = sizes.iter().map(|size| {
        let chunks = data.split_off(..size * 11).unwrap();
        Message { speed, flash, ..Message::new(columns(chunks, 11), mode) }
    });
    Some(Upload { timestamp, ..Upload::new(11, messages.collect()) })
}

#[test]
#[ignore = "needs PIXELBRIDGE_REFERENCE"]
fn every_vector_passes_or_is_explained() {
    for (name, mut bytes) in reference::vectors("badge") {
        let ours = match name.as_str() {
            "open_pin_6512" => "6512".parse::<Pin>().unwrap().encode().to_vec(),
            "open_stream_enter" => Control::Streaming(true).encode().unwrap(),
            "open_stream_leave" => Control::Streaming(false).encode().unwrap(),
            "open_stream_two_columns" => Control::Frame(vec![0xffff; 2]).encode().unwrap(),
            name if ELSEWHERE.contains(&name) => continue,
            name => {
                let upload =
                    upload(name, &bytes).unwrap_or_else(|| panic!("{name} is neither tested nor listed"));
                if let Some(&(_, length, reason)) = DIFFERENT.iter().find(|(listed, ..)| *listed == name) {
                    bytes.truncate(length);
                    if reason == USB {
                        bytes[9..16].fill(0);
                        bytes[64 + upload.messages[0].columns.len() / 8 * 11..].fill(0);
                    }
                }
                upload.encode().unwrap()
            }
        };
        assert_eq!(hex(&ours), hex(&bytes), "{name}");
    }
}

fn encoded_length(rows: u8, chunks: &[usize]) -> Result<usize, EncodeError> {
    let messages = chunks.iter().map(|chunks| Message::new(vec![1; chunks * 8], Mode::Left));
    Upload::new(rows, messages.collect()).encode().map(|bytes| bytes.len())
}

#[test]
fn nothing_over_8192_bytes_is_encoded() {
    assert_eq!(encoded_length(11, &[738]), Ok(8192));
    assert_eq!(encoded_length(11, &[739]), Err(EncodeError::TooLarge(8208)));
    assert_eq!(encoded_length(11, &[100; 8]), Err(EncodeError::TooLarge(8864)));
    assert_eq!(encoded_length(12, &[677]), Ok(8192));
    assert_eq!(encoded_length(12, &[678]), Err(EncodeError::TooLarge(8208)));
    assert_eq!(encoded_length(11, &[1; 9]), Err(EncodeError::MessageCount(9)));
    assert_eq!([11, 12].map(Upload::most_columns), [738 * 8, 677 * 8]);
}

#[test]
fn pixels_that_spell_the_magic_word_are_refused() {
    let message = Message::new(columns(b"wang\0\0\0\0\0\0\0", 11), Mode::Left);
    assert_eq!(Upload::new(11, vec![message]).encode(), Err(EncodeError::FalseStart));
}

#[test]
fn controls_have_the_firmwares_numbers() {
    for (control, expected) in [
        (Control::PowerOff, "0100"),
        (Control::RebootAfterUpload(true), "010101"),
        (Control::Reboot, "0102"),
        (Control::Frame(vec![0x0401]), "030104"),
        (Control::AlwaysOn(true), "040001"),
        (Control::Rename("A".into()), "040141"),
        (Control::SaveSettings, "06"),
        (Control::LoadDefaults, "07"),
        (Control::Brightness(Brightness::nearest(50)), "080101"),
    ] {
        assert_eq!(hex(&control.encode().unwrap()), expected);
    }
    assert_eq!(Control::Rename("x".repeat(21)).encode(), Err(EncodeError::Name));
    assert_eq!("12a4".parse::<Pin>(), Err(EncodeError::Pin));
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::with_cases(64) })]

    #[test]
    fn an_upload_holds_its_messages_and_no_surplus_block(
        rows in 11..=12u8,
        parts in prop::collection::vec((prop::collection::vec(0..0x800u16, 1..60), 0..8u8, any::<[bool; 2]>()), 1..=8),
    ) {
        let messages = parts.into_iter().map(|(columns, speed, [flash, border])| {
            Message { columns, mode: Mode::Laser, speed, flash, border }
        });
        let upload = Upload::new(rows, messages.collect());
        let bytes = upload.encode().unwrap();
        let mut data = &bytes[64..];
        for (index, message) in upload.messages.iter().enumerate() {
            let chunks = usize::from(u16::from_be_bytes([bytes[16 + 2 * index], bytes[17 + 2 * index]]));
            let mut padded = message.columns.clone();
            padded.resize(padded.len().next_multiple_of(8), 0);
            prop_assert_eq!(columns(data.split_off(..chunks * usize::from(rows)).unwrap(), rows.into()), padded);
            prop_assert_eq!([bytes[6] >> index & 1 == 1, bytes[7] >> index & 1 == 1], [message.flash, message.border]);
            prop_assert_eq!(bytes[8 + index], message.speed * 16 + 8);
        }
        prop_assert!(data.len() < BLOCK && bytes.len().is_multiple_of(BLOCK));
    }
}
