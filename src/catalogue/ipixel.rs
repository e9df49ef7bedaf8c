//! iPixel Color displays.

use schemars::JsonSchema;
use serde::Deserialize;

use super::{Backend, Family, Parts, Setup, Sighting};
use crate::driver::ipixel::Ipixel;
use crate::input::{self, InputError, Secret};
use crate::link::Advertisement;
use crate::protocol::ipixel::{Announcement, COMPANY, NAME_PREFIX, Password};
use crate::render::Size;
use crate::sim::ipixel::Panel;

pub const FAMILY: Family = Family {
    name: "ipixel",
    manufacturer: "iPixel Color",
    option_keys: input::field_names::<Options>,
    option_schema: Options::json_schema,
    build,
    recognise,
};

const SIMULATED_SIZE: Size = Size::new(64, 16);

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
struct Options {
    /// The four or six digits of a panel that has been locked.
    password: Option<Secret>,
}

fn build(setup: &Setup) -> Result<Parts, InputError> {
    let options: Options = input::from_value(&setup.options)?;
    let password = options.password.map(|digits| digits.reveal().parse::<Password>()).transpose();
    let password = password.map_err(|error| InputError::at("password", error.to_string()))?;
    let backend = if setup.simulated {
        Backend::Simulated(Box::new(Panel::new(setup.size.unwrap_or(SIMULATED_SIZE))))
    } else {
        Backend::Real(setup.bluetooth()?)
    };
    Ok(Parts { driver: Box::new(Ipixel::new(setup.size, password)), backend })
}

fn recognise(advertisement: &Advertisement) -> Option<Sighting> {
    let announcement =
        advertisement.manufacturer_data.get(&COMPANY).and_then(|data| Announcement::decode(data));
    let named = advertisement.name.as_ref().is_some_and(|name| name.starts_with(NAME_PREFIX));
    let size = announcement.and_then(|announcement| announcement.panel.size());
    (named || announcement.is_some())
        .then(|| Sighting { size: size.map(|(width, height)| Size::new(width, height)), note: None })
}
