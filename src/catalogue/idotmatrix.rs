//! iDotMatrix displays.

use schemars::JsonSchema;
use serde::Deserialize;

use super::{Backend, Family, Parts, Setup, Sighting, writes};
pub use crate::driver::idotmatrix::update_firmware;
use crate::driver::idotmatrix::{
    IDotMatrix, Settings, Stills, ask_for_size, identify, read_password, size_of,
};
use crate::driver::{ScrollingText, WriteMode};
use crate::input::{self, InputError, Secret};
use crate::link::Advertisement;
use crate::protocol::idotmatrix::{LOCATE_KEY, Shape};
use crate::render::Size;
use crate::sim::idotmatrix::Panel;

pub const FAMILY: Family = Family {
    name: "idotmatrix",
    manufacturer: "iDotMatrix",
    option_keys: input::field_names::<Options>,
    option_schema: Options::json_schema,
    build,
    recognise,
    mdns_service: None,
    wire: super::panel_messages::RULES,
    probe: super::panel_probes::idotmatrix,
};

const SIMULATED_SIZE: Size = Size::new(32, 32);
/// Pixels are addressed with one byte for each axis.
const MAX_SIDE: u16 = 256;

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
struct Options {
    /// The six digits that unlock a protected panel.
    password: Option<Secret>,
    /// How a still picture travels. `pixelbridge probe` finds the route that works on your panel.
    stills: Stills,
    /// Who scrolls a plain text that is too long for the panel.
    scrolling_text: ScrollingText,
    /// The kind of Bluetooth write. By default the bridge finds one that the panel takes.
    write_mode: Option<WriteMode>,
    /// The most bytes in one Bluetooth write, from 20 to 512. By default the bridge finds a size that the panel takes.
    write_size: Option<usize>,
    /// The AES key for `locate`, as 32 hex digits. The default is an unverified guess.
    locate_key: Option<String>,
}

fn build(setup: &Setup) -> Result<Parts, InputError> {
    let options: Options = input::from_value(&setup.options)?;
    if setup.size.is_some_and(|size| size.width.max(size.height) > MAX_SIDE) {
        return Err(InputError::at(
            "size",
            format!("an iDotMatrix panel has at most {MAX_SIDE} pixels a side"),
        ));
    }
    let password = options.password.map(|digits| read_password(digits.reveal())).transpose();
    let settings = Settings {
        size: setup.size,
        password: password.map_err(|rule| InputError::at("password", rule))?,
        writes: writes(options.write_mode, options.write_size)?,
        stills: options.stills,
        scrolling_text: options.scrolling_text,
        locate_key: options.locate_key.as_deref().map_or(Ok(LOCATE_KEY), read_key)?,
    };
    let backend = if setup.simulated {
        Backend::Simulated(Box::new(Panel::new(setup.size.unwrap_or(SIMULATED_SIZE))))
    } else {
        Backend::Real(setup.bluetooth()?)
    };
    Ok(Parts { driver: Box::new(IDotMatrix::new(settings)), backend })
}

fn read_key(digits: &str) -> Result<[u8; 16], InputError> {
    let well_formed = digits.len() == 32 && digits.bytes().all(|digit| digit.is_ascii_hexdigit());
    let key = u128::from_str_radix(digits, 16).ok().filter(|_| well_formed);
    key.map(u128::to_be_bytes).ok_or_else(|| InputError::at("locate_key", "must be 32 hex digits, in quotes"))
}

/// The name alone is enough: the manufacturer data is in the scan response, which may not have been heard.
fn recognise(advertisement: &Advertisement) -> Option<Sighting> {
    let identity = identify(advertisement);
    if identity.is_none() && !advertisement.name.as_ref()?.starts_with("IDM-") {
        return None;
    }
    Some(match identity.and_then(|identity| identity.shape) {
        Some(Shape::Fixed(panel)) => Sighting { size: Some(size_of(panel.size())), note: None },
        Some(Shape::Ambiguous(joint)) => Sighting { size: None, note: Some(ask_for_size(joint)) },
        None => Sighting { size: None, note: None },
    })
}

/// Whether the advertisement is from a panel with one of these model codes, such as `000104`.
pub fn is_excluded(advertisement: &Advertisement, model_codes: &[String]) -> bool {
    identify(advertisement).is_some_and(|identity| identity.is_excluded_by(model_codes))
}

/// Whether [`update_firmware`] is for this family. Others have the same service, and speak something else on it.
pub fn takes_firmware(family: &Family) -> bool {
    *family == FAMILY
}
