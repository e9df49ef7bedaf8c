//! One display's settings.

use std::net::{Ipv4Addr, SocketAddr};
use std::{borrow::Cow, collections::BTreeMap};

use bytes::Bytes;
use jiff::civil::Time;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::Deserialize;
use serde_json::{Map, Value, json};

use super::ConfiguredPage;
use crate::catalogue::wall::{Tiles, WALL};
use crate::catalogue::{self, Backend, FAMILIES, Family, Setup};
use crate::command::{Command, Percent, Reply, Request, Seconds};
use crate::input::keys;
use crate::input::{self, InputError};
use crate::link::{Address, Route};
use crate::render::media::Quality;
use crate::render::{Rotation, Size, Transition};

#[derive(Clone, Debug, PartialEq)]
pub struct DisplayConfig {
    pub id: String,
    pub family: &'static Family,
    pub setup: Setup,
    pub options: DisplayOptions,
}

/// What any display can be given, whatever its family.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct DisplayOptions {
    pub name: Option<String>,
    /// Until a command changes it.
    pub brightness: Option<Percent>,
    /// Until a command changes it.
    pub rotation: Option<Rotation>,
    pub gamma: Option<f32>,
    pub quality: Option<Quality>,
    /// For each channel sent, which of red (0), green (1) and blue (2) goes there. Written as `rbg`.
    pub channel_order: Option<[usize; 3]>,
    pub page_duration: Option<Seconds>,
    pub pages: Vec<(String, ConfiguredPage)>,
    /// For each of `pages`, a checksum of how it is written, to tell later whether it has changed.
    pub page_checksums: Vec<u32>,
    pub quiet_hours: Option<QuietHours>,
    pub buttons: BTreeMap<u8, ButtonAction>,
    /// Flash writes a day.
    pub flash_budget: Option<u32>,
    /// Lets the rotation's animations be stored on the device, within the flash budget.
    pub animate_pages: bool,
    pub ddp_in: Option<SocketAddr>,
    /// For pages that name none.
    pub transition: Option<Transition>,
    pub awtrix: Option<super::AwtrixOptions>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct QuietHours {
    pub from: Time,
    pub to: Time,
    /// Dims to this; `None` or 0 switches off.
    pub brightness: Option<Percent>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum ButtonAction {
    Next,
    Previous,
    Dismiss,
}

/// One display.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
pub(super) struct Common {
    /// The family that it belongs to.
    r#type: String,
    /// What Home Assistant and the web page call it; its id by default.
    name: Option<String>,
    /// Its Bluetooth address, as `pixelbridge scan` lists it.
    address: Option<Address>,
    /// Width x height, where the display cannot tell or tells wrong.
    size: Option<Size>,
    /// Drives a simulator in place of a device.
    simulated: bool,
    /// From 0 to 100, until a command changes it.
    brightness: Option<Percent>,
    /// Degrees clockwise, until a command changes it.
    rotation: Option<Rotation>,
    /// From 0.2 to 5; above 1 darkens the middle tones.
    gamma: Option<f32>,
    /// How much detail an animation may give up, unless its message says.
    quality: Option<Quality>,
    /// Such as `rbg`, for a panel that mixes up its colours.
    channel_order: Option<String>,
    /// Seconds for each page that has no `duration` of its own.
    page_duration: Option<Seconds>,
    /// The rotation's pages, by name.
    #[schemars(with = "Option<BTreeMap<String, ConfiguredPage>>")]
    pages: Value,
    quiet_hours: Option<Quiet>,
    /// What each button does, by its number.
    buttons: BTreeMap<String, ButtonAction>,
    /// Writes to the device's flash memory in a day.
    flash_budget: Option<u32>,
    /// Lets the rotation's animations be stored on the device, within the flash budget.
    animate_pages: bool,
    /// Where to listen for a DDP stream, such as `127.0.0.1:4048`. It has no login. Off by default.
    ddp_in: Option<String>,
    /// How pages come in, unless they say otherwise. Bluetooth displays are too slow for it.
    transition: Option<Transition>,
    awtrix: Option<super::AwtrixOptions>,
}

/// The part of each day in which the display is dimmed or off.
#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "QuietHours", deny_unknown_fields)]
struct Quiet {
    /// Such as `22:30`.
    from: String,
    /// Such as `7:00`.
    to: String,
    /// Dims to this; without it the display is off.
    brightness: Option<Percent>,
}

impl DisplayConfig {
    /// Reads and checks one entry of `displays`. An `id` such as `Living room` becomes its name, and
    /// gives it a safe id.
    pub fn from_value(id: &str, value: &Value) -> Result<Self, InputError> {
        let (written, id) = (id.trim(), read_id(id)?);
        let mut config =
            keys::strictly(|| Self::read(&id, &keys::entries(value)?)).map_err(keys::without_secret)?;
        if written != id {
            config.options.name.get_or_insert_with(|| written.to_owned());
        }
        Ok(config)
    }

    /// How the device is reached; `None` for a simulated one.
    pub fn route(&self) -> Option<Route> {
        if self.setup.simulated {
            return None;
        }
        match (self.family.build)(&self.setup).ok()?.backend {
            Backend::Real(route) => Some(route),
            Backend::Simulated(_) => None,
        }
    }

    /// `None` unless it is a wall.
    pub fn tiles(&self) -> Option<Tiles> {
        (*self.family == WALL).then(|| Tiles::read(&self.setup).ok())?
    }

    /// What no other display may have too, in words, each with the key that gives it.
    pub fn claims(&self) -> Vec<(Option<&'static str>, String)> {
        let mut claims = vec![(None, id_claim(&self.id))];
        claims.extend(self.route().map(|route| match route {
            Route::Bluetooth(address) => (Some("address"), format!("the address {address}")),
            route => (None, format!("the device {route}")),
        }));
        claims.extend(
            self.options.ddp_in.map(|address| (Some("ddp_in"), format!("the UDP port {}", address.port()))),
        );
        claims.extend(
            self.tiles().iter().flat_map(Tiles::ids).map(|id| (Some("tiles"), format!("the tile {id}"))),
        );
        let awtrix = self.options.awtrix.as_ref();
        claims.extend(awtrix.map(|awtrix| (Some("awtrix"), format!("the prefix {}", awtrix.prefix))));
        claims
    }

    fn read(id: &str, entries: &Map<String, Value>) -> Result<Self, InputError> {
        let family = family_of(entries)?;
        let (mut common, mut options) = (Map::new(), Map::new());
        for (written, value) in entries {
            if keys::find(written, input::field_names::<Common>()).is_some() {
                common.insert(written.clone(), value.clone());
            } else if let Some(key) = keys::find(written, (family.option_keys)()) {
                options.insert(key.to_owned(), value.clone());
            } else {
                keys::refuse_password_fragment(written, entries)?;
                return Err(unknown_key(written, family));
            }
        }
        let common: Common = input::from_value(&common.into())?;
        let Common { size, address, simulated, .. } = common;
        let setup = Setup { size, address, simulated, options: options.into() };
        if *family == WALL {
            Tiles::read(&setup)?;
        } else if let Backend::Real(route) = (family.build)(&setup)?.backend
            && address.is_some()
            && !matches!(route, Route::Bluetooth(_))
        {
            return Err(InputError::at("address", format!("{} has no Bluetooth; remove this", family.name)));
        }
        Ok(Self { id: id.to_owned(), family, setup, options: common.into_options()? })
    }
}

/// The id for a key of `displays`.
pub(super) fn read_id(written: &str) -> Result<String, InputError> {
    let id = keys::id_for(written)?;
    if id.eq_ignore_ascii_case("bridge") {
        return Err(InputError::new("the id \"bridge\" is kept for the bridge's own topics; choose another"));
    }
    Ok(id)
}

/// Home Assistant makes one entity id of `Hall-1` and `hall_1`, so they count as the same.
pub fn id_claim(id: &str) -> String {
    format!("the id {}", id.to_lowercase().replace('-', "_"))
}

fn family_of(entries: &Map<String, Value>) -> Result<&'static Family, InputError> {
    let Some((_, name)) = entries.iter().find(|(key, _)| keys::find(key, &["type"]).is_some()) else {
        let misspelt = entries.keys().find(|key| strsim::damerau_levenshtein(key, "type") == 1);
        if let Some(key) = misspelt {
            return Err(InputError::at(key, "unknown key; did you mean \"type\"?"));
        }
        let names = FAMILIES.map(|family| family.name).join(", ");
        return Err(InputError::new(format!("`type` is missing; use one of {names}")));
    };
    if name.as_str().is_some_and(|name| keys::same(name, WALL.name)) {
        return Ok(&WALL);
    }
    input::from_value(name)
        .and_then(|name: String| catalogue::family(&name))
        .map_err(|error| error.under("type"))
}

fn unknown_key(key: &str, family: &Family) -> InputError {
    let valid = input::field_names::<Common>().iter().chain((family.option_keys)()).copied();
    let hint = input::did_you_mean(key, valid);
    let owner = FAMILIES.into_iter().find(|other| keys::find(key, (other.option_keys)()).is_some());
    let aside = owner.map(|owner| format!(" for {} (it is one of {})", family.name, owner.name));
    InputError::at(key, format!("unknown key{}{hint}", aside.unwrap_or_default()))
}

impl Common {
    fn into_options(mut self) -> Result<DisplayOptions, InputError> {
        let under = |key| move |error: InputError| error.under(key);
        if self.gamma.is_some_and(|gamma| !(0.2..=5.0).contains(&gamma)) {
            return Err(InputError::at("gamma", "expected a number from 0.2 to 5, such as 2.2"));
        }
        if let Some(awtrix) = &mut self.awtrix {
            awtrix.prefix = keys::topic_prefix("prefix", &awtrix.prefix).map_err(under("awtrix"))?;
        }
        let button = |(number, action): (String, ButtonAction)| match number.trim().parse() {
            Ok(number) => Ok((number, action)),
            Err(_) => Err(InputError::at(&number, "expected a button's number, such as 0").under("buttons")),
        };
        Ok(DisplayOptions {
            name: self.name.map(|name| name.trim().to_owned()).filter(|name| !name.is_empty()),
            brightness: self.brightness,
            rotation: self.rotation,
            gamma: self.gamma,
            quality: self.quality,
            channel_order: self.channel_order.as_deref().map(read_channel_order).transpose()?,
            page_duration: self.page_duration,
            pages: read_pages(&self.pages).map_err(under("pages"))?,
            page_checksums: (keys::entries(&self.pages)?.values())
                .map(|page| crc32fast::hash(page.to_string().as_bytes()))
                .collect(),
            quiet_hours: self.quiet_hours.map(Quiet::check).transpose().map_err(under("quiet_hours"))?,
            buttons: self.buttons.into_iter().map(button).collect::<Result<_, _>>()?,
            flash_budget: self.flash_budget,
            animate_pages: self.animate_pages,
            ddp_in: self.ddp_in.as_deref().map(read_ddp_in).transpose()?,
            transition: self.transition,
            awtrix: self.awtrix,
        })
    }
}

/// A port alone listens on loopback, since DDP has no login.
fn read_ddp_in(written: &str) -> Result<SocketAddr, InputError> {
    let on_loopback = |port| SocketAddr::from((Ipv4Addr::LOCALHOST, port));
    let address = written.trim().parse().ok().or_else(|| written.trim().parse().ok().map(on_loopback));
    let wrong =
        || InputError::at("ddp_in", "expected a port, or an IP address and port such as 0.0.0.0:4048");
    address.filter(|address| address.port() != 0).ok_or_else(wrong)
}

fn read_channel_order(written: &str) -> Result<[usize; 3], InputError> {
    let letters = written.trim().to_ascii_lowercase();
    let order: Vec<usize> = letters.chars().map(|letter| "rgb".find(letter).unwrap_or(3)).collect();
    let order =
        <[usize; 3]>::try_from(order).ok().filter(|order| (0..3).all(|channel| order.contains(&channel)));
    order.ok_or_else(|| InputError::at("channel_order", "expected r, g and b in any order, such as rbg"))
}

fn read_pages(value: &Value) -> Result<Vec<(String, ConfiguredPage)>, InputError> {
    let page = |(name, page): (String, Value)| {
        let page =
            keys::strictly(|| ConfiguredPage::from_value(&page)).map_err(|error| error.under(&name))?;
        // Spelt as the same name in a topic would be.
        match Request::parse(&format!("page/{name}"), Bytes::new(), Reply::Silent).command {
            Ok(Command::Page(name, _)) => Ok((name, page)),
            Ok(_) => Err(InputError::at(&name, "a page cannot have this name; choose another")),
            Err(problem) => Err(InputError::at(&name, problem.message)),
        }
    };
    keys::entries(value)?.into_iter().map(page).collect()
}

impl Quiet {
    fn check(self) -> Result<QuietHours, InputError> {
        let time = |key, text| {
            read_time(text).ok_or_else(|| InputError::at(key, "expected a time of day, such as 22:30"))
        };
        let (from, to) = (time("from", &self.from)?, time("to", &self.to)?);
        if from == to {
            return Err(InputError::at("to", "quiet hours cannot end when they start; give two times"));
        }
        Ok(QuietHours { from, to, brightness: self.brightness })
    }
}

/// Reads `22`, `22:30`, `22.30`, `22:30:00` and `10:30 pm`.
fn read_time(written: &str) -> Option<Time> {
    let text = written.trim().to_ascii_lowercase();
    let clock = text.strip_suffix("am").or(text.strip_suffix("pm"));
    let mut parts = clock.unwrap_or(&text).trim().split([':', '.']);
    let hour: u8 = parts.next()?.parse().ok()?;
    // Two digits, since 7.5 could be half past or five past.
    let mut sixtieths = || parts.next().map_or(Some(0), |part| part.parse().ok().filter(|_| part.len() == 2));
    let (minute, second) = (sixtieths()?, sixtieths()?);
    let hour = match (clock, hour) {
        (Some(_), 1..=12) => hour % 12 + if text.ends_with("pm") { 12 } else { 0 },
        (None, 0..=23) => hour,
        (None, 24) if (minute, second) == (0, 0) => 0,
        _ => return None,
    };
    Time::new(hour.try_into().ok()?, minute, second, 0).ok().filter(|_| parts.next().is_none())
}

impl JsonSchema for DisplayConfig {
    fn schema_name() -> Cow<'static, str> {
        "Display".into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        let common = Common::json_schema(generator).to_value();
        let variants = FAMILIES.into_iter().chain([&WALL]).map(|family| {
            let own = (family.option_schema)(generator).to_value();
            let mut properties = common["properties"].as_object().cloned().unwrap_or_default();
            properties.extend(own["properties"].as_object().cloned().unwrap_or_default());
            properties.insert("type".into(), json!({ "const": family.name }));
            json!({ "type": "object", "properties": properties, "required": ["type"], "additionalProperties": false })
        });
        let mut variants: Vec<_> = variants.collect();
        variants.push(super::group::Written::json_schema(generator).to_value());
        json_schema!({ "oneOf": variants })
    }
}
