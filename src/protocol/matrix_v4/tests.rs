use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::*;
use crate::link::Endpoint;
use crate::scenarios::reference::{self, hex};
use crate::sim::matrix_v4::{Board, Matrix, packet};
use crate::sim::{Device, Reaction};

const RED: [u8; 3] = [255, 0, 0];
const GREEN: [u8; 3] = [0, 255, 0];
const BLUE: [u8; 3] = [0, 0, 255];
const BLACK: [u8; 3] = [0; 3];

fn runs(runs: &[(usize, [u8; 3])]) -> Vec<[u8; 3]> {
    runs.iter().flat_map(|&(count, color)| vec![color; count]).collect()
}

fn then_black(mut pixels: Vec<[u8; 3]>) -> Vec<[u8; 3]> {
    pixels.resize(PIXELS, BLACK);
    pixels
}

/// Returns the hazards.
fn feed(device: &mut Matrix, bytes: &[u8], piece: usize) -> Vec<String> {
    let mut reaction = Reaction::default();
    bytes
        .chunks(piece)
        .for_each(|piece| device.write(Endpoint::STREAM, piece, false, &mut reaction).unwrap());
    reaction.hazards
}

#[test]
#[ignore = "needs PIXELBRIDGE_REFERENCE"]
fn every_vector_passes() {
    for (name, bytes) in reference::vectors("matrix-v4") {
        let mut device = Matrix::new(Board::Rp2040, 300);
        let hazards = feed(&mut device, &bytes, 1400);
        let encodes = |request: Request, sequence| {
            assert_eq!(hex(&request.encode(sequence).unwrap()), hex(&bytes), "{name}");
            assert_eq!(hazards, [""; 0], "{name}");
        };
        let brightness = |level, sequence| {
            encodes(Request::Command { id: BRIGHTNESS_COMMAND, data: &[level] }, sequence);
            assert_eq!(device.brightness, level, "{name}");
        };
        let frame = |pixels, id, sequence| {
            let pixels = &then_black(pixels);
            encodes(Request::Frame { id, pixels }, sequence);
            assert!(device.screen().pixels() == pixels, "{name}");
        };
        let strip = |pixels: &[[u8; 3]], id| {
            encodes(Request::Strip { id, pixels }, id);
            assert_eq!(&device.strip[..pixels.len()], pixels, "{name}");
        };
        let reports = |report| assert_eq!(Decoder::default().push(&bytes), [report], "{name}");
        match name.as_str() {
            "brightness_150" => brightness(150, 0),
            "brightness_0" => brightness(0, 1),
            "brightness_255" => brightness(255, 4660),
            "frame_black" => frame(vec![], 0, 0),
            "frame_solid_seq_ffff" => frame(vec![[0x12, 0x34, 0x56]; PIXELS], 65535, 65535),
            "frame_spec_example" => frame(vec![RED, RED, RED, GREEN, BLUE], 1, 1),
            "frame_runs_64_65_129" => frame(runs(&[(64, RED), (65, GREEN), (129, BLUE)]), 2, 2),
            "frame_corners" => {
                let mut pixels = then_black(vec![RED]);
                (pixels[127], pixels[31 * 128], pixels[PIXELS - 1]) = (GREEN, BLUE, [255; 3]);
                frame(pixels, 258, 772);
            }
            "frame_literal_130" => frame((1..=130).map(|red| [red, 0, 0]).collect(), 3, 3),
            "frame_raw_fallback" => frame((0..PIXELS).map(|i| [i as u8, (i / 256) as u8, 0]).collect(), 4, 4),
            "strip_3_raw" => strip(&[RED, GREEN, BLUE], 0),
            "strip_16_solid" => strip(&[[255, 128, 0]; 16], 1),
            "strip_mixed" => strip(&runs(&[(2, RED), (1, GREEN), (5, BLUE)]), 3),
            "strip_300_solid" => strip(&[BLUE; 300], 4),
            "button_press_1" | "button_press_2" => reports(Report::Button(0)),
            "info_brightness_150" => reports(Report::Info { brightness: 150, version: None }),
            "strip_4_uncompressed" => {
                let ours = Request::Strip { id: 2, pixels: &[[1, 2, 3]; 4] }.encode_uncompressed(2);
                assert_eq!(hex(&ours.unwrap()), hex(&bytes));
                assert_eq!(device.strip, runs(&[(4, [1, 2, 3]), (296, BLACK)]));
            }
            // We differ: the firmware shows only 256 of these LEDs, so we refuse.
            "strip_301_solid_over_limit" => {
                let refusal = Request::Strip { id: 5, pixels: &[BLUE; 301] }.encode(5);
                assert_eq!(refusal, Err(EncodeError::StripLength(301)));
                assert_eq!((&device.strip, hazards.len()), (&runs(&[(256, BLUE), (44, BLACK)]), 1));
            }
            _ => panic!("{name} is neither checked nor listed"),
        }
    }
}

#[test]
fn packets_have_the_known_layout() {
    let dim = Request::Command { id: BRIGHTNESS_COMMAND, data: &[7] };
    assert_eq!(dim.encode(0x0102).unwrap(), packet(1, 0x0102, &[1, 7]));
    let strip = Request::Strip { id: 0x0304, pixels: &runs(&[(130, RED), (3, BLUE)]) };
    let payload = reference::bytes("0403 01 ff ff0000 01 ff0000 ff0000 82 0000ff");
    assert_eq!(strip.encode(9).unwrap(), packet(5, 9, &payload));
}

#[test]
fn what_has_no_packet_is_an_error() {
    assert_eq!(Request::Frame { id: 0, pixels: &[RED; 5] }.encode(0), Err(EncodeError::FrameSize(5)));
    assert_eq!(Request::Strip { id: 0, pixels: &[] }.encode(0), Err(EncodeError::StripLength(0)));
    let long = Request::Command { id: 2, data: &vec![0; 65535] };
    assert_eq!(long.encode(0), Err(EncodeError::PayloadLength(65536)));
}

#[test]
fn a_header_that_claims_too_much_swallows_no_press() {
    let mut stream = packet(3, 0, &[0; 5000])[..HEADER_LENGTH].to_vec();
    stream.extend(packet(6, 1, &[4]));
    assert_eq!(Decoder::default().push(&stream), [Report::Button(4)]);
}

#[test]
fn the_simulator_minds_each_boards_limit() {
    let filler = |length: u16| Request::Filler(length - 9).encode(0).unwrap();
    for (board, most) in [(Board::Rp2040, 2048), (Board::Esp32, 15360)] {
        assert_eq!(feed(&mut Matrix::new(board, 0), &filler(most), usize::MAX).len(), 0);
        assert_eq!(feed(&mut Matrix::new(board, 0), &filler(most + 1), usize::MAX).len(), 1);
    }
    let strip = Request::Strip { id: 0, pixels: &[RED; 16] };
    for (packet, hazards) in [(strip.encode(0), 1), (strip.encode_uncompressed(0), 0)] {
        assert_eq!(feed(&mut Matrix::new(Board::Esp32, 16), &packet.unwrap(), usize::MAX).len(), hazards);
    }
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::with_cases(64) })]

    #[test]
    fn any_frame_arrives_whole_and_never_longer_than_raw(
        stretches in vec((prop_oneof![1..4usize, 126..131usize, 1..600usize], any::<bool>()), 1..60),
        seed: u64,
        piece in 64..2048usize,
    ) {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut color = || [random.u8(..3), random.u8(..2), 9];
        let mut pixels = Vec::new();
        for (count, flat) in stretches {
            let first = color();
            pixels.extend((0..count).map(|_| if flat { first } else { color() }));
        }
        let pixels = then_black(pixels);
        let packet = Request::Frame { id: 1, pixels: &pixels }.encode(1).unwrap();
        let mut device = Matrix::new(Board::Rp2040, 0);
        prop_assert!(packet.len() <= 12300);
        prop_assert!(feed(&mut device, &packet, piece).is_empty());
        prop_assert!(device.screen().pixels() == pixels);
    }

    #[test]
    fn reports_are_found_between_garbage_however_the_stream_is_cut(
        parts in vec((vec(prop_oneof![Just(0x55), Just(0xaa), any::<u8>()], 0..20), any::<[u8; 3]>(), 0..4), 1..12),
        piece in 1..40usize,
    ) {
        let (mut stream, mut expected) = (Vec::new(), Vec::new());
        for (garbage, bytes @ [low, high, brightness], sort) in parts {
            let version = Some(u16::from(high) * 256 + u16::from(low));
            let (kind, payload, report) = match sort {
                0 => (6, &bytes[..1], Some(Report::Button(low))),
                1 => (3, &bytes[2..], Some(Report::Info { brightness, version: None })),
                2 => (3, &bytes[..], Some(Report::Info { brightness, version })),
                _ => (4, &bytes[..], None),
            };
            stream.extend([garbage, packet(kind, 7, payload)].concat());
            expected.extend(report);
        }
        let mut decoder = Decoder::default();
        let found: Vec<Report> = stream.chunks(piece).flat_map(|piece| decoder.push(piece)).collect();
        prop_assert_eq!(found, expected);
    }
}
