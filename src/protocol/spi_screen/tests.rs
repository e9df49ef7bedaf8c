use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::*;
use crate::scenarios::reference::{self, bytes, hex};
use crate::sim::spi_screen::{Firmware, Screen};
use crate::sim::{Device, Reaction};

const HI: Text = Text { x: 40, y: 180, font: Font::Latin, color: 0xffff, text: "Hi" };
const STILL: Image = Image { id: 0, format: Format::Jpeg480, delay_ms: 0, turn: Turn::None };

fn batch<'a>(background: u16, items: &'a [Text]) -> Request<'a> {
    Request::TextBatch { background, turn: Turn::None, items }
}

fn only(id: u8) -> Screens {
    Screens::only(id).unwrap()
}

fn screen(id: u8) -> Screen {
    Screen::new(Firmware { id, ..Firmware::default() })
}

#[test]
#[ignore = "needs PIXELBRIDGE_REFERENCE"]
fn every_vector_passes() {
    let vectors = reference::vectors("spi-screen");
    let vector = |wanted: &str| &vectors.iter().find(|(name, _)| name == wanted).unwrap().1;
    let gradient =
        [&vector("image_jpeg480_part0")[14..][..8172], &vector("image_jpeg480_part1")[12..][..245]];
    let gradient = gradient.concat();
    let parts = STILL.requests(&gradient, 8192).unwrap();
    let long = "A".repeat(65);
    for (name, bytes) in &vectors {
        let encodes_as = |numbering, screens, request: Request| {
            assert_eq!(hex(&request.encode(screens, numbering).unwrap()), hex(bytes), "{name}");
        };
        let encodes = |id, request: Request| encodes_as(Numbering::Firmware, only(id), request);
        let firmware_refuses = |code| assert_eq!(screen(1).take(bytes, &mut Reaction::default()), Err(code));
        let spec_only = |request| {
            encodes_as(Numbering::Spec, only(1), request);
            firmware_refuses(0x0a);
        };
        let we_refuse = |items: &[Text], error| {
            assert_eq!(batch(0, items).encode(only(1), Numbering::Firmware), Err(error));
        };
        let decodes = |reply| assert_eq!(Reply::decode(bytes, Numbering::Firmware), Some(reply), "{name}");
        match name.as_str() {
            "text_spec_msgid_ff" => encodes_as(Numbering::Firmware, Screens::ALL, batch(0x001f, &[HI])),
            "text_screen1" => encodes(1, batch(0x001f, &[HI])),
            "text_clear" => encodes(6, batch(0xf800, &[])),
            "text_utf8_rot90" => {
                let cat = Text { x: 160, y: 240, font: Font::Chinese, color: 0x07e0, text: "猫" };
                let yes = Text { x: 300, y: 420, font: Font::Cyrillic, color: 0xfd20, text: "Да" };
                encodes(2, Request::TextBatch { background: 0, turn: Turn::Quarter, items: &[cat, yes] });
            }
            "text_64_bytes" => encodes(1, batch(0, &[Text { x: 0, y: 32, text: &long[1..], ..HI }])),
            "image_start_framing" => {
                let image = Image { id: 5, format: Format::Jpeg240, delay_ms: 83, turn: Turn::ThreeQuarters };
                encodes(1, Request::ImageStart { image, size: 10, chunks: 2, data: &[1, 2, 3, 4, 5, 6] });
            }
            "image_chunk_framing" => {
                encodes(1, Request::ImageChunk { id: 5, index: 1, offset: 6, data: &[7, 8, 9, 10] });
            }
            "image_start_rgb565_framing" => {
                let image = Image { id: 255, format: Format::Rgb565, delay_ms: 1000, ..STILL };
                let data = [[255, 0, 0], [0, 255, 0]].map(|color| rgb565(color).to_le_bytes());
                encodes(
                    3,
                    Request::ImageStart { image, size: 460_800, chunks: 57, data: data.as_flattened() },
                );
                assert_eq!(image.requests(&vec![0; 460_800], 8192).unwrap().len(), 57);
            }
            "image_jpeg240_single" => {
                let image = Image { format: Format::Jpeg240, ..STILL };
                encodes(1, image.requests(&bytes[14..][..655], 8192).unwrap()[0]);
                let mut device = screen(1);
                device.take(bytes, &mut Reaction::default()).unwrap();
                let shown = device.screen();
                let strong = |at| shown.get(at, at).0.map(|channel| channel > 127);
                assert_eq!([strong(200), strong(400)], [[true, false, false], [false, false, true]]);
            }
            "image_jpeg480_part0" => encodes(1, parts[0]),
            "image_jpeg480_part1" => encodes(1, parts[1]),
            "image_end" => encodes(1, Request::ImageEnd(5)),
            "backlight_on_spec_id" => spec_only(Request::Backlight(true)),
            "backlight_off_spec_id" => spec_only(Request::Backlight(false)),
            "ping_spec_id" => spec_only(Request::Ping),
            "reply_0x7f" => decodes(Reply::Response(Verdict::Error(Some(ErrorCode(0x22))))),
            "ping_response_fw" => decodes(Reply::Pong(Verdict::Ok, "OK".into())),
            "ack_fw" => decodes(Reply::Ack(Verdict::Ok)),
            "error_fw" => decodes(Reply::Error(ErrorCode(0x22), "bad".into())),
            // We differ on the rest: the firmware discards them, so we cannot encode them.
            "text_spec_msgid_0" => firmware_refuses(0x15),
            "image_start_bad_resolution" => firmware_refuses(0x33),
            "text_65_bytes_rejected" => {
                firmware_refuses(0x25);
                we_refuse(&[Text { text: &long, ..HI }], EncodeError::TextTooLong(65));
            }
            "text_11_items_rejected" => {
                firmware_refuses(0x21);
                we_refuse(&[HI; 11], EncodeError::TooManyTexts(11));
            }
            _ => panic!("{name} is neither checked nor listed"),
        }
    }
}

#[test]
#[ignore = "needs PIXELBRIDGE_REFERENCE"]
fn every_described_error_code_has_its_name() {
    let description = reference::read("devices/spi-screen/spec.md");
    let (_, table) = description.split_once("## Error Code").unwrap();
    let codes: Vec<_> =
        table.lines().filter_map(|line| line.strip_prefix("- 0x")?.split_once(" - ")).collect();
    assert_eq!(codes.len(), 36);
    for (code, name) in codes {
        assert_eq!(ErrorCode(bytes(code)[0]).name(), Some(name.trim()));
    }
}

#[test]
fn replies_are_read_in_either_numbering_and_noise_is_not() {
    let verdict =
        |received, numbering| Reply::decode(&bytes(received), numbering).map(|reply| reply.verdict());
    let error = |code: Option<u8>| Some(Verdict::Error(code.map(ErrorCode)));
    assert_eq!(verdict("ffff 7e09000001 00 ffff", Numbering::Spec), Some(Verdict::Ok));
    assert_eq!(verdict("7e08000002 0100", Numbering::Spec), Some(Verdict::Warning));
    assert_eq!(verdict("7e0a000002 0700", Numbering::Spec), error(Some(7)));
    assert_eq!(verdict("7f01 00000002 0000", Numbering::Spec), error(None));
    assert_eq!(verdict("7f01 00000002 0000", Numbering::Firmware), error(Some(2)));
    for noise in
        ["", "00000000", "ffffffff", "007fffffffffffffff", "7e0e000001", "7e0f0000020709", "7e0900000100"]
    {
        assert_eq!(verdict(noise, Numbering::Firmware), None, "{noise}");
    }
}

#[test]
fn a_picture_needs_from_1_to_255_chunks() {
    assert_eq!(STILL.requests(&[], 4096), Err(EncodeError::ImageSize(0)));
    assert_eq!(STILL.requests(&[1], 0), Err(EncodeError::ImageSize(1)));
    let most = 108 + 254 * 112;
    assert_eq!(STILL.requests(&vec![1; most], 128).unwrap().len(), 255);
    assert_eq!(STILL.requests(&vec![1; most + 1], 128), Err(EncodeError::ImageSize(most + 1)));
}

#[tokio::test(start_paused = true)]
async fn the_simulator_reports_what_breaks_the_firmware() {
    let hazards = |image: Image, progressive, times| {
        let (mut file, mut device, mut reaction) = (Vec::new(), screen(1), Reaction::default());
        let mut encoder = jpeg_encoder::Encoder::new(&mut file, 50);
        encoder.set_progressive(progressive);
        encoder.encode(&vec![9; 240 * 240], 240, 240, jpeg_encoder::ColorType::Luma).unwrap();
        for request in image.requests(&file, 4096).unwrap().repeat(times) {
            let _ = device.take(&request.encode(only(1), Numbering::Firmware).unwrap(), &mut reaction);
        }
        reaction.hazards.join("; ")
    };
    let small = Image { format: Format::Jpeg240, delay_ms: 83, ..STILL };
    assert_eq!(hazards(small, false, 33), "");
    assert!(hazards(small, false, 34).contains("33rd"));
    assert!(hazards(small, true, 1).contains("progressive"));
    assert!(hazards(STILL, false, 1).contains("size"));
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::with_cases(128) })]

    #[test]
    fn chunks_fit_are_padded_and_add_up(size in 1..40_000usize, limit in 256..10_000usize) {
        let data: Vec<u8> = (0..size).map(|index| (index % 251) as u8).collect();
        let mut joined = Vec::new();
        for (index, request) in STILL.requests(&data, limit).unwrap().iter().enumerate() {
            let transfer = request.encode(Screens::ALL, Numbering::Firmware).unwrap();
            let (message, padding) = transfer.split_at(5 + usize::from(transfer[3]) * 256 + usize::from(transfer[4]));
            prop_assert!(transfer.len() <= limit.min(8192) && transfer.len() % 4 == 0);
            prop_assert!((4..8).contains(&padding.len()) && padding.iter().all(|&byte| byte == 0));
            if index > 0 {
                prop_assert_eq!(hex(&message[6..10]), format!("{index:02x}{:06x}", joined.len()));
            }
            joined.extend_from_slice(&message[if index == 0 { 14 } else { 12 }..]);
        }
        prop_assert!(joined == data);
    }

    #[test]
    fn a_reply_is_read_only_once_it_is_whole(code: u8, text in "[ -~]{0,40}", idle in vec(Just(0xff), 0..9)) {
        let length = text.len() as u8;
        let received = [&idle[..], &[0x7e, 0x0f, 3, 0, length + 2, code, length], text.as_bytes()].concat();
        prop_assert!((0..received.len()).all(|end| Reply::decode(&received[..end], Numbering::Firmware).is_none()));
        prop_assert_eq!(Reply::decode(&received, Numbering::Firmware), Some(Reply::Error(ErrorCode(code), text)));
    }
}
