//! Running as a Home Assistant add-on, where the Supervisor knows the broker.

use std::path::PathBuf;
use std::time::Duration;

use serde::Deserialize;

use crate::input::{self, InputError, Secret};

const TIMEOUT: Duration = Duration::from_secs(5);
const MAX_ANSWER_SIZE: u64 = 64 << 10;

/// The bridge's name, since an add-on's host name is a hash.
pub const NAME: &str = "homeassistant";
/// Where Home Assistant's ingress looks for the web page.
pub const WEB_LISTEN: &str = "0.0.0.0:8099";

#[derive(Debug, thiserror::Error)]
pub enum SupervisorError {
    #[error("the Supervisor knows no broker")]
    NoBroker,
    #[error("the Supervisor cannot be asked for the broker ({0})")]
    Unreachable(ureq::Error),
    /// Nothing is quoted, since the answer holds a password.
    #[error("the Supervisor's answer about the broker cannot be understood")]
    Garbled,
}

#[derive(Clone, Deserialize)]
pub struct Broker {
    host: String,
    port: u16,
    #[serde(default)]
    ssl: bool,
    pub username: Option<String>,
    pub password: Option<Secret>,
}

fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

/// The Supervisor gives every add-on a token.
pub fn is_add_on() -> bool {
    variable("SUPERVISOR_TOKEN").is_some()
}

/// The folder that the user can edit, for an optional `pixelbridge.yaml`.
pub fn config_folder() -> Option<PathBuf> {
    is_add_on().then(|| variable("ADDON_CONFIG_DIR").unwrap_or_else(|| "/config".into()).into())
}

impl Broker {
    /// Asks the Supervisor, which blocks. `None` outside an add-on.
    pub fn ask() -> Option<Result<Self, SupervisorError>> {
        let token = variable("SUPERVISOR_TOKEN")?;
        let url = variable("SUPERVISOR_URL").unwrap_or_else(|| "http://supervisor".into());
        // The token must reach neither a proxy nor the target of a redirect.
        let agent = ureq::Agent::config_builder().timeout_global(Some(TIMEOUT)).proxy(None).max_redirects(0);
        let request = agent.build().new_agent().get(format!("{}/services/mqtt", url.trim_end_matches('/')));
        let answer = request
            .header("Authorization", format!("Bearer {token}"))
            .call()
            .and_then(|mut response| response.body_mut().with_config().limit(MAX_ANSWER_SIZE).read_to_vec());
        Some(match answer {
            Ok(bytes) => Self::read(&bytes).map_err(|_| SupervisorError::Garbled),
            Err(ureq::Error::StatusCode(400 | 404)) => Err(SupervisorError::NoBroker),
            Err(error) => Err(SupervisorError::Unreachable(error)),
        })
    }

    fn read(answer: &[u8]) -> Result<Self, InputError> {
        input::from_value(&input::parse_json(&input::decode_text(answer)?)?["data"])
    }

    pub fn url(&self) -> String {
        format!("{}://{}:{}", if self.ssl { "mqtts" } else { "mqtt" }, self.host, self.port)
    }

    /// The add-on of version 0.1 wrote a configuration that names these. Without a broker they are empty.
    pub fn variable(broker: Option<&Self>, name: &str) -> Option<String> {
        let value = match name {
            "MQTT_URL" => broker.map(Self::url),
            "MQTT_USERNAME" => broker.and_then(|broker| broker.username.clone()),
            "MQTT_PASSWORD" => broker.and_then(|broker| Some(broker.password.as_ref()?.reveal().to_owned())),
            _ => return None,
        };
        Some(value.unwrap_or_default())
    }
}
