//! DiceMaster SPI screens.

use std::path::PathBuf;

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::json;

use super::{Backend, Family, Parts, ProbePlan, Setup, Trial};
use crate::command::Info;
use crate::driver::spi_screen::{FULL_SIZE, HALF_SIZE, PICTURE_GAP, Screen, Settings};
use crate::input::{self, InputError};
use crate::link::{Endpoint, Route, spi};
use crate::protocol::spi_screen::{Format, Numbering, Reply, Screens};
use crate::render::Size;
use crate::sim::spi_screen::{self as sim, Firmware};
use crate::wire::{self, Class, Privacy, Rules};

pub const FAMILY: Family = Family {
    name: "spi-screen",
    manufacturer: "DiceMaster",
    option_keys: input::field_names::<Options>,
    option_schema: Options::json_schema,
    build,
    recognise: |_| None,
    mdns_service: None,
    wire: Rules { classify, public_reply },
    probe,
};

const SIMULATED_SCREEN: u8 = 1;

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
struct Options {
    /// Such as `/dev/spidev0.0`.
    device: Option<PathBuf>,
    /// The id in the screen's firmware, from 0 to 7. Without it, every screen on `device` obeys.
    screen: Option<u8>,
    /// The clock, from 1000000 to 80000000; 9600000 by default.
    speed_hz: Option<u32>,
    /// How stills are sent.
    format: StillFormat,
    /// How long each frame of an animation stays at least, from 83 (the default) to 5000.
    frame_delay_ms: Option<u16>,
    /// For firmware from before mid-August 2025, which needs slower transfers and turns text the other way.
    old_firmware: bool,
    /// Whose type numbers the backlight, ping and reply messages have.
    numbering: TypeNumbers,
    /// Follows each picture with an image end message.
    image_end: bool,
    /// Whether to ask for a reply after each command. By default that starts once one has been seen.
    replies: Option<bool>,
}

#[derive(Clone, Copy, Default, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum StillFormat {
    #[default]
    Jpeg,
    Rgb565,
}

#[derive(Clone, Copy, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum TypeNumbers {
    #[default]
    Firmware,
    Spec,
}

fn build(setup: &Setup) -> Result<Parts, InputError> {
    let mut options: Options = input::from_value(&setup.options)?;
    if setup.address.is_some() {
        return Err(InputError::at("address", "`address` is for Bluetooth; use `device: /dev/spidev0.0`"));
    }
    let speed_hz = match options.speed_hz.unwrap_or(9_600_000) {
        speed @ 1_000_000..=80_000_000 => speed,
        _ => return Err(InputError::at("speed_hz", "expected a number from 1000000 to 80000000")),
    };
    options.screen = options.screen.or(setup.simulated.then_some(SIMULATED_SCREEN));
    let driver = Box::new(Screen::new(options.settings(setup.size)?));
    let backend = match (options.screen, options.device) {
        (Some(id), _) if setup.simulated => Backend::Simulated(Box::new(sim::Screen::new(Firmware {
            id,
            old: options.old_firmware,
            spec_numbers: options.numbering == TypeNumbers::Spec,
            replies: options.replies == Some(true),
        }))),
        (screen, Some(device)) => Backend::Real(Route::Spi(spi::Target { device, screen, speed_hz })),
        (_, None) => return Err(InputError::new("`device` is missing; it is a path such as /dev/spidev0.0")),
    };
    Ok(Parts { driver, backend })
}

fn classify(_: Endpoint, transfer: &[u8]) -> Class {
    let kind = transfer.get(1).copied().unwrap_or_default();
    // The header, and for the start of a picture its format, size and rotation.
    Class { kind: kind.into(), privacy: Privacy::ContentAfter(if kind == 2 { 14 } else { 5 }) }
}

/// Each transfer brings bytes back. Most are zeros, and on a badly wired bus they are our own.
fn public_reply(bytes: &[u8]) -> Vec<u8> {
    let is_reply = [Numbering::Firmware, Numbering::Spec]
        .iter()
        .any(|&numbering| Reply::decode(bytes, numbering).is_some());
    if is_reply { wire::start_of_reply(bytes) } else { Vec::new() }
}

fn probe(_: &Setup, _: &Info) -> ProbePlan {
    ProbePlan {
        routes: vec![
            Trial::new("as a JPEG", json!({"format": "jpeg"})),
            Trial::new("as raw pixels", json!({"format": "rgb565"})),
        ],
        fallbacks: vec![
            Trial::new("at the pace of old firmware", json!({"old_firmware": true})),
            Trial::new("with a slow clock", json!({"speed_hz": 2_000_000})),
        ],
        ..ProbePlan::default()
    }
}

impl Options {
    fn settings(&self, size: Option<Size>) -> Result<Settings, InputError> {
        let screens = self.screen.map_or(Some(Screens::ALL), Screens::only);
        let least_delay = PICTURE_GAP.as_millis() as u16;
        let frame_delay_ms = self.frame_delay_ms.unwrap_or(least_delay);
        if !(least_delay..=5000).contains(&frame_delay_ms) {
            let message =
                format!("expected a number from {least_delay} to 5000; faster frames are not known to work");
            return Err(InputError::at("frame_delay_ms", message));
        }
        Ok(Settings {
            screens: screens.ok_or_else(|| InputError::at("screen", "expected a number from 0 to 7"))?,
            numbering: match self.numbering {
                TypeNumbers::Firmware => Numbering::Firmware,
                TypeNumbers::Spec => Numbering::Spec,
            },
            format: self.format(size.unwrap_or(FULL_SIZE))?,
            frame_delay_ms,
            old_firmware: self.old_firmware,
            image_end: self.image_end,
            replies: self.replies,
        })
    }

    fn format(&self, size: Size) -> Result<Format, InputError> {
        match (self.format, size) {
            (StillFormat::Jpeg, FULL_SIZE) => Ok(Format::Jpeg480),
            (StillFormat::Jpeg, HALF_SIZE) => Ok(Format::Jpeg240),
            (StillFormat::Rgb565, FULL_SIZE) if self.old_firmware => {
                Err(InputError::at("format", "old firmware can time out on so many chunks; use jpeg"))
            }
            (StillFormat::Rgb565, FULL_SIZE) => Ok(Format::Rgb565),
            (StillFormat::Rgb565, HALF_SIZE) => Err(InputError::at(
                "format",
                format!("the firmware draws rgb565 only at {FULL_SIZE}; use jpeg"),
            )),
            _ => Err(InputError::at("size", format!("the screen takes {FULL_SIZE} or {HALF_SIZE}"))),
        }
    }
}
