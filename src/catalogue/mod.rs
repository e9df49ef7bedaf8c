//! The families, one row each: its options, its driver, its link and its simulator.

mod badge;
mod idotmatrix;
mod ipixel;
mod matrix_v4;
mod network;
mod panel_messages;
mod panel_probes;
mod probe_plan;
mod spi_screen;
pub mod wall;
mod wled;

pub use idotmatrix::{is_excluded, takes_firmware, update_firmware};
pub use network::{NetworkSighting, browse_network};
pub use probe_plan::{ProbePlan, Trial};
use schemars::{Schema, SchemaGenerator};
use serde_json::Value;

use crate::command::Info;
use crate::driver::{Driver, WRITE_SIZES, WriteMode, Writes};
use crate::input::{self, InputError};
use crate::link::{Address, Advertisement, Route};
use crate::render::Size;
use crate::sim::Device;
use crate::wire;

pub const FAMILIES: [&Family; 6] = [
    &idotmatrix::FAMILY,
    &ipixel::FAMILY,
    &badge::FAMILY,
    &matrix_v4::FAMILY,
    &spi_screen::FAMILY,
    &wled::FAMILY,
];

pub struct Family {
    /// The `type` in the configuration.
    pub name: &'static str,
    pub manufacturer: &'static str,
    /// The configuration keys that only this family has.
    pub option_keys: fn() -> &'static [&'static str],
    pub option_schema: fn(&mut SchemaGenerator) -> Schema,
    /// Checks one display's settings and builds its parts. An error's path is the key at fault.
    pub build: fn(&Setup) -> Result<Parts, InputError>,
    /// Whether an advertisement is from one of this family.
    pub recognise: fn(&Advertisement) -> Option<Sighting>,
    /// The mDNS service that such displays announce. They are then reached through their `host` key.
    pub mdns_service: Option<&'static str>,
    /// What the wire log and a report may show of its messages.
    pub wire: wire::Rules,
    /// What a probe may try. The setup has the size wherever that is known.
    pub probe: fn(&Setup, &Info) -> ProbePlan,
}

/// One display's settings, as far as they concern its family.
#[derive(Clone, Debug, PartialEq)]
pub struct Setup {
    pub size: Option<Size>,
    pub address: Option<Address>,
    pub simulated: bool,
    /// An object with the family's `option_keys`.
    pub options: Value,
}

impl Setup {
    /// The route of a family that is reached over Bluetooth.
    fn bluetooth(&self) -> Result<Route, InputError> {
        let missing = || InputError::new("`address` is missing; `pixelbridge scan` lists nearby displays");
        self.address.map(Route::Bluetooth).ok_or_else(missing)
    }
}

/// Checks the settings `write_mode` and `write_size`.
fn writes(mode: Option<WriteMode>, size: Option<usize>) -> Result<Writes, InputError> {
    if size.is_some_and(|size| !WRITE_SIZES.contains(&size)) {
        let (least, most) = WRITE_SIZES.into_inner();
        return Err(InputError::at("write_size", format!("must be from {least} to {most} bytes")));
    }
    Ok(Writes { mode, size })
}

pub struct Parts {
    pub driver: Box<dyn Driver>,
    pub backend: Backend,
}

pub enum Backend {
    Real(Route),
    Simulated(Box<dyn Device>),
}

/// What an advertisement gives away.
#[derive(Clone, Debug, PartialEq)]
pub struct Sighting {
    pub size: Option<Size>,
    /// What the user must know or decide before it works.
    pub note: Option<String>,
}

/// Takes any letter case.
pub fn family(name: &str) -> Result<&'static Family, InputError> {
    let spelling = name.trim().to_ascii_lowercase().replace(['_', ' '], "-");
    FAMILIES.into_iter().find(|family| family.name == spelling).ok_or_else(|| {
        let names = FAMILIES.map(|family| family.name).join(", ");
        InputError::new(format!("{} is not a type of display; use one of {names}", input::quoted(name)))
    })
}

/// The settings of the display that `pixelbridge encode` talks to.
pub fn dry_run_settings(family: &Family) -> Value {
    let mut settings = serde_json::json!({"type": family.name, "simulated": true});
    // The demo's badge has the open firmware, but the one that people buy does not.
    if *family == badge::FAMILY {
        settings["firmware"] = "stock".into();
    }
    settings
}

pub fn recognise(advertisement: &Advertisement) -> Option<(&'static Family, Sighting)> {
    FAMILIES.into_iter().find_map(|family| Some((family, (family.recognise)(advertisement)?)))
}

impl std::fmt::Debug for Family {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.name)
    }
}

impl PartialEq for Family {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}
