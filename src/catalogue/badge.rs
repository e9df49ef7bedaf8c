//! LSLED displays.

use schemars::JsonSchema;
use serde::Deserialize;

use super::{Backend, Family, Parts, Setup, Sighting};
use crate::driver::badge::{Badge, Firmware, Settings};
use crate::input::{self, InputError, Secret};
use crate::link::{Advertisement, Endpoint};
use crate::protocol::badge::{Pin, SERVICE};
use crate::render::Size;
use crate::sim;

pub const FAMILY: Family = Family {
    name: "badge",
    manufacturer: "LSLED",
    option_keys: input::field_names::<Options>,
    option_schema: Options::json_schema,
    build,
    recognise,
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
