//! What the targets in `fuzz/` call: each of our own parsers, on arbitrary bytes. None may panic.

use std::sync::Arc;

use bytes::Bytes;
use jiff::{Timestamp, tz::TimeZone};

use crate::clock::Clock;
use crate::command::{BRIDGE_COMMANDS, DeviceCommandKind, Reply, Request};
use crate::config::Config;
use crate::display::Source;
use crate::input;
use crate::link::{Advertisement, Endpoint};
use crate::protocol::{idotmatrix, ipixel, matrix_v4, spi_screen, wled};
use crate::render::media::{self, Fit, Folder};
use crate::render::{Assets, Canvas, Painter, Panel, Size};

/// What devices answer.
pub fn replies(bytes: &[u8]) {
    idotmatrix::Reply::decode(bytes);
    ipixel::Reply::decode(bytes);
    for numbering in [spi_screen::Numbering::Firmware, spi_screen::Numbering::Spec] {
        spi_screen::Reply::decode(bytes, numbering);
    }
}

/// What devices advertise.
pub fn advertisements(bytes: &[u8]) {
    idotmatrix::Identity::from_advertising_data(bytes);
    let Some((&shape, data)) = bytes.split_first() else { return };
    crate::catalogue::recognise(&Advertisement {
        name: (shape & 1 > 0).then(|| String::from_utf8_lossy(data).into()),
        manufacturer_data: (shape & 2 > 0)
            .then(|| (idotmatrix::COMPANY_ID, data.to_vec()))
            .into_iter()
            .collect(),
        services: (shape & 4 > 0).then(|| Endpoint::short(0xfee0)).into_iter().collect(),
        rssi: None,
    });
}

/// A matrix's byte stream, which must read the same however it is cut up.
pub fn matrix_stream(bytes: &[u8]) {
    let Some((&piece, stream)) = bytes.split_first() else { return };
    let mut decoder = matrix_v4::Decoder::default();
    let in_pieces: Vec<_> =
        stream.chunks(usize::from(piece) + 1).flat_map(|piece| decoder.push(piece)).collect();
    assert_eq!(in_pieces, matrix_v4::Decoder::default().push(stream));
}

/// What an ESPHome proxy sends, with the advertisements in it.
pub fn proxy_stream(bytes: &[u8]) {
    crate::link::esphome::fuzz(bytes);
}

/// DDP datagrams, one after another; the first byte of each is its length.
pub fn ddp(mut bytes: &[u8]) {
    let mut decoder = wled::ddp::Decoder::new(40);
    while let Some((&length, rest)) = bytes.split_first() {
        let (datagram, rest) = rest.split_at(rest.len().min(length.into()));
        if let Ok(Some(frame)) = decoder.push(datagram) {
            assert_eq!(frame.len(), 120);
        }
        bytes = rest;
    }
}

/// A command, chosen by the first byte, from its payload to its first and last frame.
pub fn commands(bytes: &[u8]) {
    let Some((&choice, payload)) = bytes.split_first() else { return };
    let device_commands = DeviceCommandKind::ALL.iter().map(|kind| kind.name());
    let names: Vec<_> = BRIDGE_COMMANDS.iter().copied().chain(["page/a"]).chain(device_commands).collect();
    let request = Request::parse(
        names[usize::from(choice) % names.len()],
        Bytes::copy_from_slice(payload),
        Reply::None,
    );
    let canvas =
        Canvas { size: Size::new(32, 16), panel: if choice < 128 { Panel::Led } else { Panel::Mono } };
    let clock = Clock::starting_at(&Timestamp::UNIX_EPOCH.to_zoned_datetime(TimeZone::UTC));
    let painter = Painter::new(Arc::default(), clock);
    if let Ok(Some((mut source, _))) =
        request.command.and_then(|command| Source::of(&command, Some(canvas.size)))
        && let Ok(rendered) = source.render(&painter, canvas)
    {
        for index in [0, rendered.picture.frame_count() - 1] {
            assert_eq!(rendered.picture.frame(index).size(), canvas.size);
        }
    }
}

/// An AWTRIX payload, on a topic chosen by the first byte.
pub fn awtrix(bytes: &[u8]) {
    use crate::awtrix::read::{TOPICS, parse};
    let Some((&choice, payload)) = bytes.split_first() else { return };
    parse(TOPICS.get(usize::from(choice) % (TOPICS.len() + 1)).unwrap_or(&"custom/a"), payload);
}

/// A GIF, whatever its first bytes say.
pub fn gif(bytes: &[u8]) {
    picture(&[b"GIF89a", bytes.get(6..).unwrap_or_default()].concat());
}

/// A JPEG, whatever its first bytes say.
pub fn jpeg(bytes: &[u8]) {
    picture(&[b"\xff\xd8\xff", bytes.get(3..).unwrap_or_default()].concat());
}

/// An SVG, for our estimate of what it costs to draw.
pub fn svg(bytes: &[u8]) {
    picture(bytes);
}

/// At the smaller size, a JPEG is read at an eighth. At the larger, nothing is reduced.
fn picture(file: &[u8]) {
    for (size, fit) in [(Size::new(3, 2), Fit::Cover), (Size::new(48, 40), Fit::Contain)] {
        match media::render(file, fit, Canvas { size, panel: Panel::Led }) {
            Ok(rendered) => {
                assert_eq!(rendered.picture.frame(rendered.picture.frame_count() - 1).size(), size)
            }
            // That is the message for a panic that was caught.
            Err(error) => assert!(!error.to_string().contains("its decoder gave up"), "{error}"),
        }
    }
}

/// A user's font, from its file to a drawn text.
pub fn bdf(bytes: &[u8]) {
    let name = format!("pixelbridge-fuzz-{}-{:?}", std::process::id(), std::thread::current().id());
    let root = std::env::temp_dir().join(name);
    std::fs::create_dir_all(root.join("fonts")).expect("a scratch folder");
    std::fs::write(root.join("fonts/own.bdf"), bytes).expect("a scratch file");
    let assets = Assets { folder: Folder::new(Some(root.clone()), bytes.len()) };
    let clock = Clock::starting_at(&Timestamp::UNIX_EPOCH.to_zoned_datetime(TimeZone::UTC));
    let page = input::from_value(&serde_json::json!({"text": "Hg 0", "font": "own"})).expect("a valid page");
    let canvas = Canvas { size: Size::new(32, 16), panel: Panel::Led };
    let rendered = Painter::new(Arc::new(assets), clock).page(&page, canvas);
    std::fs::remove_dir_all(root).expect("the scratch folder is ours");
    if let Ok(rendered) = rendered {
        assert_eq!(rendered.picture.frame(rendered.picture.frame_count() / 2).size(), canvas.size);
    }
}

/// A configuration file. One that names further files to read, as `password_file` does, is skipped.
pub fn config(bytes: &[u8]) {
    if !input::decode_text(bytes).is_ok_and(|text| text.to_lowercase().contains("file")) {
        Config::from_yaml(bytes).ok();
    }
}

/// A short, repeatable run of what the fuzzer does for minutes.
#[test]
fn no_target_panics_on_its_seeds_or_their_mutations() {
    let mut random = fastrand::Rng::with_seed(1);
    let targets = [("gif", gif as fn(&[u8])), ("jpeg", jpeg), ("svg", svg), ("bdf", bdf), ("config", config)];
    for (name, target) in targets {
        let folder = std::fs::read_dir(format!("{}/fuzz/seeds/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap();
        let mut seeds: Vec<_> = folder.map(|entry| std::fs::read(entry.unwrap().path()).unwrap()).collect();
        seeds.sort();
        for seed in &seeds {
            target(seed);
            for _ in 0..100 {
                let (mut bytes, at) = (seed.clone(), random.usize(..seed.len()));
                match random.u8(..5) {
                    0 => bytes.truncate(at),
                    1 => bytes[at] ^= 1 << random.u8(..3),
                    2 => bytes[at] = seed[random.usize(..seed.len())],
                    3 => drop(bytes.drain(at..seed.len().min(at + random.usize(1..8)))),
                    _ => drop(
                        bytes.splice(at..at, seed[random.usize(..seed.len())..].iter().copied().take(12)),
                    ),
                }
                target(&bytes);
            }
        }
    }
}

#[test]
fn the_configuration_seed_is_valid() {
    Config::from_yaml(include_bytes!("../fuzz/seeds/config/house.yaml")).unwrap();
}

#[test]
fn no_target_panics_on_noise() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..300 {
        let noise: Vec<u8> = (0..random.usize(..40)).map(|_| random.u8(..)).collect();
        for target in [replies, advertisements, matrix_stream, proxy_stream, ddp, commands, awtrix] {
            target(&noise);
        }
    }
}
