//! LSLED displays.

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::json;

use super::{Backend, Family, Parts, ProbePlan, Setup, Sighting, Trial};
use crate::command::{DeviceCommandKind, Info};
use crate::driver::badge::{Badge, Firmware, Settings};
use crate::input::{self, InputError, Secret};
use crate::link::{Advertisement, Endpoint};
use crate::protocol::badge::{Pin, SERVICE, UPLOAD};
use crate::render::Size;
use crate::sim;
use crate::wire::{self, Class, Privacy, Rules};

pub const FAMILY: Family = Family {
    name: "badge",
    manufacturer: "LSLED",
    option_keys: input::field_names::<Options>,
    option_schema: Options::json_schema,
    build,
    recognise,
    mdns_service: None,
    wire: Rules { classify, public_reply: wire::start_of_reply },
    probe,
};

const USUAL_SIZE: Size = Size::new(44, 11);
const NAMES: [&str; 3] = ["LSLED", "LED Badge Magic", "VBLAB"];

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
struct Options {
    /// Found out on connecting by default, and taken to be `stock` until then.
    firmware: Option<Firmware>,
    /// Open firmware: the four digits that the badge shows in pairing mode.
    pin: Option<Secret>,
    /// Open firmware: makes the badge keep Bluetooth on from now on, without a button press.
    always_on: bool,
}

fn build(setup: &Setup) -> Result<Parts, InputError> {
    let Options { firmware, pin, always_on } = input::from_value(&setup.options)?;
    let size = setup.size.unwrap_or(USUAL_SIZE);
    if !matches!(size, Size { width: 16..=64, height: 11 | 12 }) {
        let message = format!("no badge is {size}; they are 44x11, 48x12 or 55x11, with the width first");
        return Err(InputError::at("size", message));
    }
    let pin = pin.map(|digits| digits.reveal().parse::<Pin>()).transpose();
    let pin = pin.map_err(|error| InputError::at("pin", error.to_string()))?;
    let backend = if setup.simulated {
        Backend::Simulated(Box::new(sim::badge::Badge::new(size, firmware != Some(Firmware::Stock))))
    } else {
        Backend::Real(setup.bluetooth()?)
    };
    Ok(Parts { driver: Box::new(Badge::new(Settings { size, firmware, pin, always_on })), backend })
}

fn recognise(advertisement: &Advertisement) -> Option<Sighting> {
    let named = advertisement.name.as_deref().is_some_and(|name| NAMES.contains(&name.trim()));
    // The open firmware can be renamed. Fitness bands share its service, but add manufacturer data.
    let likely = advertisement.services.contains(&Endpoint::short(SERVICE))
        && advertisement.manufacturer_data.is_empty();
    let note = if named {
        "a badge cannot be asked its size; set `size` unless it is 44x11"
    } else {
        "a renamed badge, or another device with the same service; set `size` unless it is 44x11"
    };
    (named || likely).then(|| Sighting { size: None, note: Some(note.into()) })
}

fn classify(endpoint: Endpoint, message: &[u8]) -> Class {
    let is_upload = endpoint == Endpoint::short(UPLOAD);
    let first = message.first().copied().unwrap_or_default();
    let (kind, privacy) = match first {
        // The header up to the messages' sizes.
        b'w' if is_upload => (first, Privacy::ContentAfter(32)),
        // All else that goes there is a PIN.
        _ if is_upload => (0, Privacy::SecretAfter(0)),
        0x03 => (first, Privacy::ContentAfter(1)),
        _ => (first, Privacy::ContentAfter(3)),
    };
    Class { kind: kind.into(), privacy }
}

fn probe(_: &Setup, info: &Info) -> ProbePlan {
    // Only a badge that is driven as the open firmware takes a PIN.
    let streams = info.commands.contains(&DeviceCommandKind::Password.name());
    let caution =
        "This badge can only store pictures, so the test picture will replace the messages that it holds.";
    ProbePlan {
        routes: vec![Trial::new(if streams { "as a live frame" } else { "as an upload" }, json!({}))],
        fallbacks: Vec::new(),
        sizes: vec![USUAL_SIZE, Size::new(48, 12), Size::new(55, 11)],
        caution: (!streams).then_some(caution),
    }
}
