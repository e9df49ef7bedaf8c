//! WLED matrices, and other receivers of DDP.

use std::time::Duration;

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::json;

use super::{Backend, Family, Parts, ProbePlan, Setup, Trial};
use crate::driver::wled::{Settings, Wled};
use crate::input::{self, InputError};
use crate::link::http::{self, Response};
use crate::link::{Endpoint, Route, udp};
use crate::protocol::wled::api::{self, Info, State};
use crate::protocol::wled::ddp;
use crate::render::Size;
use crate::sim::wled::Lamp;
use crate::wire::{Class, Privacy, Rules};

pub const FAMILY: Family = Family {
    name: "wled",
    manufacturer: "WLED",
    option_keys: input::field_names::<Options>,
    option_schema: Options::json_schema,
    build,
    recognise: |_| None,
    mdns_service: Some(api::MDNS_SERVICE),
    wire: Rules { classify, public_reply },
    probe: |_, _| ProbePlan {
        routes: vec![Trial::new("over DDP", json!({}))],
        fallbacks: vec![Trial::new("with every second row reversed", json!({"serpentine": true}))],
        sizes: [(8, 8), (16, 16), (32, 8), (32, 16), (32, 32), (64, 32), (64, 64)]
            .map(|(w, h)| Size::new(w, h))
            .into(),
        caution: None,
    },
};

const HTTP_PORT: u16 = 80;
const SIMULATED_SIZE: Size = Size::new(32, 16);
/// WLED's own default is 42.
const DEFAULT_FPS: u8 = 40;

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
struct Options {
    /// The lamp's address or host name, with its HTTP port unless that is 80.
    host: Option<String>,
    /// The UDP port for frames; 4048 by default.
    ddp_port: Option<u16>,
    /// Frames a second, from 1 to 120; 40 by default.
    max_fps: Option<u8>,
    /// Reverses every second row, for a receiver that does not know that its LEDs are wired in a zigzag.
    serpentine: bool,
    /// `false` for a DDP receiver that is not WLED. It then needs `size`.
    api: Option<bool>,
}

fn build(setup: &Setup) -> Result<Parts, InputError> {
    let options: Options = input::from_value(&setup.options)?;
    if setup.address.is_some() {
        return Err(InputError::at("address", "`address` is for Bluetooth; use `host: 192.0.2.20`"));
    }
    let has_api = options.api.unwrap_or(true);
    if !has_api && setup.size.is_none() {
        return Err(InputError::at(
            "api",
            "without the API the size cannot be asked; set `size`, such as 32x8",
        ));
    }
    let frame_gap = match options.max_fps.unwrap_or(DEFAULT_FPS) {
        // A tenth short, or timer rounding and jitter would thin out a stream at just this rate.
        rate @ 1..=120 => Duration::from_millis(900) / rate.into(),
        _ => return Err(InputError::at("max_fps", "expected a number from 1 to 120")),
    };
    let udp_port = options.ddp_port.unwrap_or(ddp::PORT);
    if udp_port == 0 {
        return Err(InputError::at("ddp_port", "expected a number from 1 to 65535"));
    }
    let backend = match options.host.as_deref().map(read_host).transpose()? {
        _ if setup.simulated => Backend::Simulated(Box::new(Lamp::new(setup.size.unwrap_or(SIMULATED_SIZE)))),
        Some(server) if has_api => Backend::Real(Route::Http(http::Target { server, udp_port })),
        Some(server) => Backend::Real(Route::Udp(udp::Target { port: udp_port, ..server })),
        None => {
            return Err(InputError::new("`host` is missing; it is the lamp's address, such as 192.0.2.20"));
        }
    };
    let settings = Settings { size: setup.size, frame_gap, serpentine: options.serpentine, has_api };
    Ok(Parts { driver: Box::new(Wled::new(settings)), backend })
}

/// People copy the address from their browser.
fn read_host(written: &str) -> Result<udp::Target, InputError> {
    let host = written.trim().trim_start_matches("http://").trim_end_matches('/');
    udp::Target::parse(host, HTTP_PORT).map_err(|error| error.under("host"))
}

fn classify(endpoint: Endpoint, message: &[u8]) -> Class {
    match http::Request::decode(message).filter(|_| endpoint == http::ENDPOINT) {
        None => Class { kind: 0, privacy: Privacy::ContentAfter(ddp::HEADER_LEN) },
        Some(request) if request.path == api::INFO_PATH => Class { kind: 1, privacy: Privacy::Public },
        Some(request) => Class { kind: 2 + u16::from(request.json.is_some()), privacy: Privacy::Public },
    }
}

/// Only the keys that the driver reads: the others hold the names of the lamp, its presets and its network.
fn public_reply(reply: &[u8]) -> Vec<u8> {
    let Some(response) = Response::decode(reply) else { return Vec::new() };
    let info = serde_json::from_str::<Info>(&response.body).map(|info| json!(info));
    let known = info.or_else(|_| serde_json::from_str::<State>(&response.body).map(|state| json!(state)));
    let body = known.map(|known| known.to_string()).ok().filter(|body| body.len() <= 512).unwrap_or_default();
    Response { body, ..response }.encode()
}
