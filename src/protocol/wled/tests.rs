use ddp_rs::packet::Packet;
use ddp_rs::protocol::{DataType, Header, ID};

use super::ddp::{self, DecodeError, Decoder};
use crate::scenarios::reference::{bytes, hex};

fn noise(pixels: usize) -> Vec<[u8; 3]> {
    let mut random = fastrand::Rng::with_seed(pixels as u64);
    (0..pixels).map(|_| [random.u8(..), random.u8(..), random.u8(..)]).collect()
}

#[test]
fn an_outside_implementation_reads_what_we_send() {
    for (pixels, frame_number) in [(1, 0), (479, 14), (480, 15), (481, 16), (64 * 64, u64::MAX)] {
        let (pixels, mut read) = (noise(pixels), Vec::new());
        for datagram in ddp::encode(&pixels, frame_number).chunks(ddp::MAX_DATAGRAM_LEN) {
            let Packet { header, data, .. } = Packet::from_bytes(datagram);
            assert_eq!((header.offset as usize, usize::from(header.length)), (read.len(), data.len()));
            read.extend(data);
            assert_eq!(header.packet_type.push, read.len() == 3 * pixels.len());
            assert_eq!((header.packet_type.version, header.id), (1, ID::Default));
            assert_eq!(header.pixel_config.data_type, DataType::RGB);
            assert!((1..=15).contains(&header.sequence_number));
        }
        assert_eq!(read, pixels.as_flattened());
    }
}

#[test]
fn we_read_what_an_outside_implementation_sends() {
    let (pixels, mut decoder) = (noise(600), Decoder::new(600));
    for (round, pixels) in [vec![[9; 3]; 600], pixels].iter().enumerate() {
        for (index, data) in pixels.as_flattened().chunks(900).enumerate() {
            let mut header = Header { offset: 900 * index as u32, length: 900, ..Header::default() };
            header.packet_type.push = index == 1;
            let shown = decoder.push(&[&<[u8; 10]>::from(header)[..], data].concat()).unwrap();
            match (round, index) {
                (0, 0) => assert!(shown.is_some(), "each datagram shows until a push has been seen"),
                (_, 0) => assert_eq!(shown, None),
                _ => assert_eq!(shown, Some(pixels.as_flattened())),
            }
        }
    }
}

#[test]
fn our_headers_for_32x32_are_those_of_ledfx() {
    let datagrams = ddp::encode(&noise(1024), 1);
    let headers: Vec<_> =
        datagrams.chunks(ddp::MAX_DATAGRAM_LEN).map(|datagram| hex(&datagram[..10])).collect();
    assert_eq!(headers, ["40020b010000000005a0", "40020b01000005a005a0", "41020b0100000b4000c0"]);
}

#[test]
fn odd_datagrams_are_read_or_named() {
    for (datagram, expected) in [
        ("41 00 00 01 00000003 0003 010203", Ok("000000010203")),
        ("51 00 01 01 00000000 0003 aabbccdd 010203", Ok("010203000000")),
        ("41 00 0b ff 00000004 0006 010203040506", Ok("000000000102")),
        ("41 00 0b 01 ffffffff 0003 010203", Ok("000000000000")),
        ("41 00 0b 01 00000000 0006 010203", Err(DecodeError::Malformed)),
        ("81 00 0b 01 00000000 0003 010203", Err(DecodeError::Malformed)),
        ("41 00 0b", Err(DecodeError::Malformed)),
        ("42 00 00 01 00000000 0000", Err(DecodeError::NotPixels)),
        ("41 00 00 fb 00000000 0002 7b7d", Err(DecodeError::NotPixels)),
        ("41 00 1b 01 00000000 0004 01020304", Err(DecodeError::PixelType(0x1b))),
    ] {
        let shown = Decoder::new(2).push(&bytes(datagram)).map(|frame| hex(frame.unwrap()));
        assert_eq!(shown, expected.map(str::to_owned), "{datagram}");
    }
}
