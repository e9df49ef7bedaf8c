//! What the targets in `fuzz/` call: each of our own parsers, on arbitrary bytes. None may panic.

use std::sync::Arc;

use bytes::Bytes;
use jiff::{Timestamp, tz::TimeZone};

use crate::clock::Clock;
use crate::command::{BRIDGE_COMMANDS, DeviceCommandKind, Reply, Request};
use crate::display::Source;
use crate::link::{Advertisement, Endpoint};
use crate::protocol::{idotmatrix, ipixel, matrix_v4, spi_screen, wled};
use crate::render::{Canvas, Painter, Panel, Size};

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
