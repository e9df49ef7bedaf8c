//! Protocol v4 displays.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::time::Duration;

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::json;

use super::{Backend, Family, Parts, ProbePlan, Setup, Trial};
use crate::command::Info;
use crate::driver::matrix_v4::{Matrix, SIZE, Settings, hazards};
use crate::input::{self, InputError, quoted};
use crate::link::{Endpoint, Pacing, Route, udp, websocket};
use crate::protocol::matrix_v4::HEADER_LENGTH;
use crate::sim::matrix_v4::{self as sim, Board};
use crate::wire::{self, Class, Privacy, Rules};

pub const FAMILY: Family = Family {
    name: "matrix-v4",
    manufacturer: "Protocol v4",
    option_keys: input::field_names::<Options>,
    option_schema: Options::json_schema,
    build,
    recognise: |_| None,
    mdns_service: None,
    wire: Rules { classify, public_reply: wire::start_of_reply },
    probe,
};

const UDP_PORT: u16 = 5555;
const WEBSOCKET_PORT: u16 = 8000;
const SIMULATED_STRIP_LEDS: u16 = 16;

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
struct Options {
    /// The device's address or host name, with a port unless that is 5555.
    udp: Option<String>,
    /// For a device that dials the bridge.
    websocket: Option<WebSocket>,
    /// How many LEDs the strip has, up to 300. No strip by default.
    strip_leds: Option<u16>,
    /// Frames a second, from 1 to 120; 60 by default.
    max_fps: Option<u8>,
    /// `false` sends every frame uncompressed, for firmware that cannot unpack them.
    compress: Option<bool>,
    /// UDP: packets are cut into datagrams of this many bytes, from 64 to 2048; 1400 by default.
    /// 0 sends them whole, which only the emulator and later firmware take.
    datagram_size: Option<u16>,
    /// UDP: the pause after each datagram, up to 100. None by default.
    datagram_gap_ms: Option<u8>,
    /// UDP: seconds between repeats of the picture, brightness and strip; 5 by default, 0 for never.
    resend: Option<u16>,
}

#[derive(Deserialize, JsonSchema)]
struct WebSocket {
    /// The address and port that the device dials; `0.0.0.0:8000` by default. Displays can share one.
    listen: Option<String>,
    /// The device's IP address. Nobody else is let in.
    peer: String,
}

fn build(setup: &Setup) -> Result<Parts, InputError> {
    let options: Options = input::from_value(&setup.options)?;
    if setup.size.is_some_and(|size| size != SIZE) {
        return Err(InputError::at("size", format!("protocol v4 only has {SIZE}; remove `size`")));
    }
    if setup.address.is_some() {
        return Err(InputError::at("address", "`address` is for Bluetooth; use `udp` or `websocket`"));
    }
    let (route, settings) = (options.route()?, options.settings(setup.simulated)?);
    let backend = if setup.simulated {
        let board = match (&options.udp, options.datagram_size) {
            (None, _) => Board::Esp32,
            (Some(_), Some(0)) => Board::Emulator,
            (Some(_), _) => Board::Rp2040,
        };
        Backend::Simulated(Box::new(sim::Matrix::new(board, settings.strip_leds.into())))
    } else {
        let missing = "a matrix needs `udp: 192.0.2.7:5555` or `websocket: { peer: 192.0.2.8 }`";
        Backend::Real(route.ok_or_else(|| InputError::new(missing))?)
    };
    Ok(Parts { driver: Box::new(Matrix::new(settings)), backend })
}

fn classify(_: Endpoint, packet: &[u8]) -> Class {
    let kind = packet.get(3).copied().unwrap_or_default();
    // A command's id and first argument, or a frame's id and flags.
    let public = HEADER_LENGTH + if kind == 1 { 2 } else { 3 };
    Class { kind: kind.into(), privacy: Privacy::ContentAfter(public) }
}

/// Whole packets are not tried, since one makes the RP2040 firmware lose those that follow.
fn probe(_: &Setup, _: &Info) -> ProbePlan {
    ProbePlan {
        routes: vec![
            Trial::new("compressed", json!({"compress": true})),
            Trial::new("uncompressed", json!({"compress": false})),
        ],
        fallbacks: vec![Trial::new("with a pause after each datagram", json!({"datagram_gap_ms": 2}))],
        ..ProbePlan::default()
    }
}

impl Options {
    fn route(&self) -> Result<Option<Route>, InputError> {
        Ok(match (&self.udp, &self.websocket) {
            (Some(_), Some(_)) => {
                return Err(InputError::at(
                    "websocket",
                    "a matrix has one link; remove `udp` or `websocket`",
                ));
            }
            (Some(address), None) => {
                Some(Route::Udp(udp::Target::parse(address, UDP_PORT).map_err(|error| error.under("udp"))?))
            }
            (None, Some(websocket)) => {
                Some(Route::WebSocket(websocket.target().map_err(|error| error.under("websocket"))?))
            }
            (None, None) => None,
        })
    }

    fn settings(&self, simulated: bool) -> Result<Settings, InputError> {
        let strip_leds = self.strip_leds.unwrap_or(if simulated { SIMULATED_STRIP_LEDS } else { 0 });
        hazards::STRIP
            .check(strip_leds.into())
            .map_err(|reason| InputError::at("strip_leds", reason.to_string()))?;
        let frame_gap = match self.max_fps.unwrap_or(60) {
            // A tenth short, or timer rounding and jitter would thin out a stream at just this rate.
            rate @ 1..=120 => Duration::from_millis(900) / rate.into(),
            _ => return Err(InputError::at("max_fps", "expected a number from 1 to 120")),
        };
        let compress = self.compress.unwrap_or(true);
        let settings = Settings {
            strip_leds,
            frame_gap,
            compress,
            pacing: Pacing::WHOLE,
            over_udp: false,
            resend: None,
        };
        if self.udp.is_some() {
            let resend = Duration::from_secs(self.resend.unwrap_or(5).into());
            let resend = Some(resend).filter(|period| !period.is_zero());
            return Ok(Settings { pacing: self.datagrams()?, over_udp: true, resend, ..settings });
        }
        let udp_keys = [
            ("datagram_size", self.datagram_size.is_some()),
            ("datagram_gap_ms", self.datagram_gap_ms.is_some()),
            ("resend", self.resend.is_some()),
        ];
        match udp_keys.into_iter().find(|(_, given)| *given) {
            Some((key, _)) => Err(InputError::at(key, "this only applies with `udp`; remove it")),
            None => Ok(settings),
        }
    }

    fn datagrams(&self) -> Result<Pacing, InputError> {
        let wrong_size = |reason: String| {
            InputError::at("datagram_size", format!("{reason}; use 1400, or 0 for whole packets"))
        };
        let max_write = match usize::from(self.datagram_size.unwrap_or(1400)) {
            0 => usize::MAX,
            1..64 => return Err(wrong_size("the least is 64 bytes".into())),
            size => hazards::DATAGRAM
                .check(size)
                .map(|()| size)
                .map_err(|reason| wrong_size(reason.to_string()))?,
        };
        match self.datagram_gap_ms.unwrap_or(0) {
            gap @ 0..=100 => {
                Ok(Pacing { max_write, gap: Duration::from_millis(gap.into()), ..Pacing::WHOLE })
            }
            _ => Err(InputError::at("datagram_gap_ms", "expected a number from 0 to 100")),
        }
    }
}

impl WebSocket {
    fn target(&self) -> Result<websocket::Target, InputError> {
        let peer = self.peer.trim().parse::<IpAddr>().ok().map(|peer| peer.to_canonical());
        let peer = peer.filter(|peer| !peer.is_unspecified()).ok_or_else(|| {
            let written = quoted(&self.peer);
            InputError::at("peer", format!("{written} is not a device's IP address, such as 192.0.2.8"))
        })?;
        let everywhere = |port| SocketAddr::from((Ipv4Addr::UNSPECIFIED, port));
        let Some(written) = self.listen.as_deref().map(str::trim) else {
            return Ok(websocket::Target { listen: everywhere(WEBSOCKET_PORT), peer });
        };
        let listen = (written.parse().ok())
            .or_else(|| written.trim_start_matches(':').parse().ok().map(everywhere))
            .or_else(|| written.parse().ok().map(|address| SocketAddr::new(address, WEBSOCKET_PORT)));
        let listen = listen.filter(|listen| listen.port() != 0).ok_or_else(|| {
            let written = quoted(written);
            InputError::at("listen", format!("{written} is not an IP address and port, such as 0.0.0.0:8000"))
        })?;
        Ok(websocket::Target { listen, peer })
    }
}
