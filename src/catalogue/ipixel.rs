//! iPixel Color displays.

use schemars::JsonSchema;
use serde::Deserialize;

use super::{Backend, Family, Parts, Setup, Sighting, writes};
use crate::driver::ipixel::{Ipixel, Settings, Stills, announcement};
use crate::driver::{ScrollingText, WriteMode};
use crate::input::{self, InputError, Secret};
use crate::link::Advertisement;
use crate::protocol::ipixel::{NAME_PREFIX, Password};
use crate::render::Size;
use crate::sim::ipixel::Panel;

pub const FAMILY: Family = Family {
    name: "ipixel",
    manufacturer: "iPixel Color",
    option_keys: input::field_names::<Options>,
    option_schema: Options::json_schema,
    build,
    recognise,
    mdns_service: None,
    wire: super::panel_messages::RULES,
    probe: super::panel_probes::ipixel,
};

const SIMULATED_SIZE: Size = Size::new(64, 16);

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
struct Options {
    /// The four or six digits of a panel that has been locked.
    password: Option<Secret>,
    /// How a still picture travels. `pixelbridge probe` finds the route that works on your panel.
    stills: Stills,
    /// Who scrolls a plain text that is too long for the panel.
    scrolling_text: ScrollingText,
    /// The kind of Bluetooth write. By default the bridge finds one that the panel takes.
    write_mode: Option<WriteMode>,
    /// The most bytes in one Bluetooth write, from 20 to 512. By default the bridge finds a size that the panel takes.
    write_size: Option<usize>,
}

fn build(setup: &Setup) -> Result<Parts, InputError> {
    let options: Options = input::from_value(&setup.options)?;
    let password = options.password.map(|digits| digits.reveal().parse::<Password>()).transpose();
    let password = password.map_err(|error| InputError::at("password", error.to_string()))?;
    let settings = Settings {
        size: setup.size,
        password,
        writes: writes(options.write_mode, options.write_size)?,
        stills: options.stills,
        scrolling_text: options.scrolling_text,
    };
    let backend = if setup.simulated {
        Backend::Simulated(Box::new(Panel::new(setup.size.unwrap_or(SIMULATED_SIZE))))
    } else {
        Backend::Real(setup.bluetooth()?)
    };
    Ok(Parts { driver: Box::new(Ipixel::new(settings)), backend })
}

fn recognise(advertisement: &Advertisement) -> Option<Sighting> {
    let announcement = announcement(advertisement);
    let named = advertisement.name.as_ref().is_some_and(|name| name.starts_with(NAME_PREFIX));
    let size = announcement.and_then(|announcement| announcement.panel.size());
    (named || announcement.is_some())
        .then(|| Sighting { size: size.map(|(width, height)| Size::new(width, height)), note: None })
}
