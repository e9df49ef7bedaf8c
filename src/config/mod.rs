//! Settings: `pixelbridge.yaml`, read and checked.

mod add_on;
mod awtrix;
mod bluetooth;
mod display;
mod environment;
mod file;
mod form;
mod group;
mod homeassistant;
mod machine;
mod mqtt;
mod page;
mod saved;
#[cfg(test)]
mod tests;
mod yaml;

use std::collections::{BTreeMap, HashMap};
use std::{net::SocketAddr, path::PathBuf};

pub use awtrix::{AwtrixOptions, TopicFilter};
pub use bluetooth::BluetoothConfig;
pub use display::id_claim;
pub use display::{ButtonAction, DisplayConfig, QuietHours};
pub use file::ConfigError;
pub use form::display_types;
pub use group::{GroupConfig, check_tiles};
pub use homeassistant::{HomeAssistantApi, HomeAssistantConfig};
use jiff::tz::TimeZone;
use machine::Machine;
pub use mqtt::{MqttConfig, save_broker};
pub use page::ConfiguredPage;
pub use saved::{ChangeError, SavedSettings};
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};

use crate::catalogue::FAMILIES;
use crate::input::{self, InputError, Secret, keys};
use crate::render::language::Language;

/// Checked settings, with every default filled in.
#[derive(Clone, Debug, PartialEq)]
pub struct Config {
    /// In topics and ids.
    pub name: String,
    /// The name as the user wrote it, for people.
    pub title: String,
    pub time_zone: TimeZone,
    pub language: Option<Language>,
    /// Counts only where neither the settings nor Home Assistant give a language.
    pub system_language: Option<Language>,
    pub mqtt: MqttConfig,
    /// `None` switches discovery off.
    pub homeassistant: Option<HomeAssistantConfig>,
    pub home_assistant_api: HomeAssistantApi,
    pub web: Option<WebConfig>,
    /// `None` saves nothing.
    pub data_dir: Option<PathBuf>,
    pub media: MediaConfig,
    pub bluetooth: BluetoothConfig,
    pub displays: Vec<DisplayConfig>,
    pub groups: Vec<GroupConfig>,
    pub origin: saved::Origin,
}

#[derive(Clone, Debug, PartialEq)]
pub struct WebConfig {
    pub listen: SocketAddr,
    pub password: Option<Secret>,
    /// Lets in only Home Assistant's Supervisor, which has done the login.
    pub ingress: bool,
    /// Further names under which the page may be opened.
    pub hosts: Vec<String>,
}

impl WebConfig {
    pub const DEFAULT_PORT: u16 = 8470;
}

#[derive(Clone, Debug, PartialEq)]
pub struct MediaConfig {
    pub dir: Option<PathBuf>,
    pub allow_hosts: Vec<String>,
    pub max_bytes: usize,
}

/// The settings of one pixelbridge. Every key is optional.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(title = "pixelbridge.yaml", deny_unknown_fields)]
struct File {
    /// This bridge's name in its topics; the host name by default.
    name: Option<String>,
    /// Such as `Europe/Berlin`; the system's by default.
    time_zone: Option<String>,
    /// Of days, months and decimal marks, such as `de`. By default Home Assistant's, or else the system's.
    language: Option<Language>,
    #[schemars(with = "Option<mqtt::Mqtt>")]
    mqtt: Value,
    #[schemars(schema_with = "switchable::<homeassistant::HomeAssistant>")]
    homeassistant: Value,
    #[schemars(schema_with = "switchable::<Web>")]
    web: Value,
    /// Where pages, adopted displays and counters are saved.
    data_dir: Option<String>,
    #[schemars(with = "Option<Media>")]
    media: Value,
    #[schemars(with = "Option<bluetooth::Bluetooth>")]
    bluetooth: Value,
    /// By id, which names the display in its topics.
    #[schemars(with = "Option<BTreeMap<String, DisplayConfig>>")]
    displays: Value,
}

/// The web page.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
struct Web {
    /// `127.0.0.1:8470` by default. Any other address needs a password, or `ingress`.
    listen: Option<String>,
    password: Option<Secret>,
    /// A file that holds the password.
    password_file: Option<String>,
    /// Lets in only Home Assistant's Supervisor, which has done the login.
    ingress: bool,
    /// Further host names under which the page may be opened.
    hosts: Vec<String>,
}

/// Where pictures may come from.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
struct Media {
    /// The folder of your own pictures, icons and fonts; `media` in the data folder by default.
    dir: Option<String>,
    /// The hosts from which a `url` may be fetched.
    allow_hosts: Vec<String>,
    /// The size of the largest picture; 32 MiB by default.
    max_bytes: Option<usize>,
}

fn switchable<T: JsonSchema>(generator: &mut schemars::SchemaGenerator) -> schemars::Schema {
    schemars::json_schema!({ "anyOf": [{ "type": ["boolean", "null"] }, generator.subschema_for::<T>()] })
}

/// The JSON Schema of the configuration file, for editors.
pub fn schema() -> Value {
    schemars::schema_for!(File).to_value()
}

impl Config {
    /// Reads settings that are already a tree, with no defaults taken from the machine: no `data_dir`.
    #[cfg(test)]
    pub fn from_value(value: &Value) -> Result<Self, InputError> {
        Self::with_saved_settings(value, &Machine::neutral())
    }

    /// For a demo without a configuration file: it saves nothing and looks for no real display.
    pub fn for_demo(name: &str, web_port: u16) -> Result<Self, InputError> {
        let settings =
            json!({ "name": name, "web": { "listen": web_port }, "bluetooth": { "discover": false } });
        let Machine { time_zone, language, .. } = Machine::this(None);
        let machine = Machine { time_zone, language, ..Machine::neutral() };
        let mut config = Self::with_saved_settings(&settings, &machine)?;
        config.mqtt.temporary = true;
        Ok(config)
    }

    /// The default of `name`.
    pub fn host_name() -> String {
        Machine::this(None).name
    }

    /// Adds one simulated display of each family. `id_for` gets the type; a display whose id is
    /// configured already is left out.
    pub fn add_demo_displays(&mut self, id_for: impl Fn(&str) -> String) {
        for family in FAMILIES {
            let id = id_for(family.name);
            if self.displays.iter().all(|display| display.id != id) {
                match DisplayConfig::from_value(&id, &json!({ "type": family.name, "simulated": true })) {
                    Ok(display) => self.displays.push(display),
                    Err(error) => tracing::warn!("the demo has no {} display: {error}", family.name),
                }
            }
        }
    }

    /// The folder for uploads where `media.dir` names none.
    pub fn default_media_dir(&self) -> Option<PathBuf> {
        self.data_dir.as_ref().map(|data_dir| data_dir.join("media"))
    }

    fn read(value: &Value, machine: &Machine) -> Result<Self, InputError> {
        let file: File = keys::group(value)?;
        let under = |key| move |error: InputError| keys::without_secret(error.under(key));
        let title = file.name.map_or_else(|| machine.name.clone(), |name| name.trim().to_owned());
        let name = keys::id_for(&title).map_err(under("name"))?;
        let time_zone =
            file.time_zone.as_deref().map(read_time_zone).transpose().map_err(under("time_zone"))?;
        let (homeassistant, home_assistant_api) =
            homeassistant::read(&file.homeassistant, machine).map_err(under("homeassistant"))?;
        let bluetooth = BluetoothConfig::read(&file.bluetooth, home_assistant_api.server.as_ref())
            .map_err(under("bluetooth"))?;
        let (displays, groups) = read_displays(&file.displays).map_err(under("displays"))?;
        let mut config = Self {
            name,
            title,
            time_zone: time_zone.unwrap_or_else(|| machine.time_zone.clone()),
            language: file.language,
            system_language: machine.language.clone(),
            mqtt: MqttConfig::read(&file.mqtt, machine).map_err(under("mqtt"))?,
            homeassistant,
            home_assistant_api,
            web: read_web(&file.web, machine).map_err(under("web"))?,
            data_dir: file.data_dir.map(|path| machine.path(&path)).or_else(|| machine.data_dir.clone()),
            media: read_media(&file.media, machine).map_err(under("media"))?,
            bluetooth,
            displays,
            groups,
            origin: saved::Origin::default(),
        };
        config.media.dir = config.media.dir.take().or(config.default_media_dir());
        for display in &config.displays {
            let clash = display
                .options
                .awtrix
                .iter()
                .try_for_each(|awtrix| awtrix.check_apart_from(&config.mqtt.base_topic));
            clash.map_err(|error| error.under("awtrix").under(&display.id).under("displays"))?;
        }
        Ok(config)
    }
}

fn read_time_zone(name: &str) -> Result<TimeZone, InputError> {
    TimeZone::get(name.trim()).map_err(|_| {
        let name = input::quoted(name);
        InputError::new(format!(
            "{name} is not a time zone here; use a name such as Europe/Berlin, and install tzdata"
        ))
    })
}

fn read_web(value: &Value, machine: &Machine) -> Result<Option<WebConfig>, InputError> {
    let Some(mut written) = keys::optional_group::<Web>(value)? else { return Ok(None) };
    if machine.is_add_on && written.listen.is_none() {
        written.listen = Some(add_on::WEB_LISTEN.into());
        written.ingress = true;
    }
    let listen = machine::listen_address(written.listen.as_deref(), WebConfig::DEFAULT_PORT)?;
    let password = machine.password(written.password, written.password_file.as_deref())?;
    if !listen.ip().is_loopback() && password.is_none() && !written.ingress {
        let message = "anyone on the network could open the page; set `password` too, or listen on 127.0.0.1";
        return Err(InputError::at("listen", message));
    }
    Ok(Some(WebConfig { listen, password, ingress: written.ingress, hosts: host_names(&written.hosts) }))
}

fn host_names(written: &[String]) -> Vec<String> {
    written.iter().map(|host| host.trim().to_lowercase()).collect()
}

fn read_media(value: &Value, machine: &Machine) -> Result<MediaConfig, InputError> {
    let written: Media = keys::group(value)?;
    let max_bytes = written.max_bytes.unwrap_or(32 << 20);
    // An MQTT packet ends at 256 MiB, and must have room for a picture that is over the limit.
    if !(1 << 10..=128 << 20).contains(&max_bytes) {
        return Err(InputError::at(
            "max_bytes",
            "expected a number of bytes from 1024 to 134217728 (128 MiB)",
        ));
    }
    let dir = written.dir.map(|path| machine.path(&path));
    Ok(MediaConfig { dir, allow_hosts: host_names(&written.allow_hosts), max_bytes })
}

fn read_displays(value: &Value) -> Result<(Vec<DisplayConfig>, Vec<GroupConfig>), InputError> {
    let (mut displays, mut groups) = (Vec::new(), Vec::new());
    let mut owners = HashMap::new();
    for (id, settings) in keys::entries(value)? {
        let claims = if GroupConfig::is_group(&settings) {
            let group = GroupConfig::read(&id, &settings).map_err(|error| error.under(&id))?;
            let claim = id_claim(&group.id);
            groups.push(group);
            vec![(None, claim)]
        } else {
            let display = DisplayConfig::from_value(&id, &settings).map_err(|error| error.under(&id))?;
            let claims = display.claims();
            displays.push(display);
            claims
        };
        for (key, claim) in claims {
            if let Some(owner) = owners.insert(claim.clone(), id.clone()) {
                let message =
                    format!("{claim} is used twice, here and by \"{owner}\"; give each display its own");
                let path = [Some(id), key.map(str::to_owned)].into_iter().flatten().collect();
                return Err(InputError { path, message });
            }
        }
    }
    group::check(&displays, &groups)?;
    Ok((displays, groups))
}
