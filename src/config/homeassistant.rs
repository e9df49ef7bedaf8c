//! The `homeassistant` group: MQTT discovery, and the API that pages take values from.

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::Value;

use super::machine::Machine;
use crate::command::sourced::AllowedEntities;
use crate::homeassistant_api::Server;
use crate::input::{InputError, Secret, keys};

/// MQTT discovery.
#[derive(Clone, Debug, PartialEq)]
pub struct HomeAssistantConfig {
    pub discovery_prefix: String,
    /// Whether the preview entity gets every preview, and not only a few an hour.
    pub live_preview: bool,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct HomeAssistantApi {
    pub server: Option<Server>,
    /// What a page that arrives over MQTT may read.
    pub allow_entities: AllowedEntities,
}

/// Home Assistant: MQTT discovery, and entities on pages.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
pub(super) struct HomeAssistant {
    /// Whether the displays appear in Home Assistant; on by default.
    discovery: Option<bool>,
    /// `homeassistant` by default.
    discovery_prefix: Option<String>,
    /// Updates the preview entity up to once a second. Each update is a row in the recorder's database.
    live_preview: bool,
    /// Such as `http://192.0.2.5:8123`. The add-on needs neither this nor a token.
    url: Option<String>,
    /// A long-lived access token.
    token: Option<Secret>,
    /// A file that holds the token.
    token_file: Option<String>,
    /// The certificate of your own CA, for `https://`.
    ca_file: Option<String>,
    /// What a page sent over MQTT may read, such as `sensor.*`; nothing by default.
    allow_entities: Vec<String>,
}

pub fn read(
    value: &Value,
    machine: &Machine,
) -> Result<(Option<HomeAssistantConfig>, HomeAssistantApi), InputError> {
    let Some(written) = keys::optional_group::<HomeAssistant>(value)? else { return Ok(Default::default()) };
    let prefix = written.discovery_prefix.as_deref().unwrap_or("homeassistant");
    let discovery = HomeAssistantConfig {
        discovery_prefix: keys::topic_prefix("discovery_prefix", prefix)?,
        live_preview: written.live_preview,
    };
    let api = HomeAssistantApi {
        server: read_server(&written, machine)?,
        allow_entities: AllowedEntities::new(&written.allow_entities)
            .map_err(|error| error.under("allow_entities"))?,
    };
    Ok((written.discovery.unwrap_or(true).then_some(discovery), api))
}

fn read_server(written: &HomeAssistant, machine: &Machine) -> Result<Option<Server>, InputError> {
    let token = machine.secret("token", written.token.clone(), written.token_file.as_deref())?;
    if token.as_ref().is_some_and(|token| !token.reveal().trim().bytes().all(|byte| byte.is_ascii_graphic()))
    {
        return Err(InputError::at("token", "it has a space or a line break in it; copy it again, whole"));
    }
    match (written.url.as_deref().filter(|url| !url.trim().is_empty()), token) {
        (Some(url), Some(token)) => {
            let mut server = Server::new(url, token).map_err(|error| error.under("url"))?;
            server.ca_file = written.ca_file.as_deref().map(|path| machine.path(path));
            Ok(Some(server))
        }
        (Some(_), None) => Err(InputError::at(
            "url",
            "give `token` too; create a long-lived access token in your Home Assistant profile, under Security",
        )),
        (None, Some(_)) => Err(InputError::at("token", "give `url` too, such as http://192.0.2.5:8123")),
        (None, None) => Ok(machine.home_assistant.clone()),
    }
}
