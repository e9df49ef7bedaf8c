//! The broker: as the file names it, or as it was entered on the web page.

use std::fs;
use std::io;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};
use url::Url;

use super::add_on::{self, SupervisorError};
use super::machine::{Machine, listen_address};
use crate::input::keys;
use crate::input::{self, InputError, Secret};

const SAVED_BROKER: &str = "broker.json";

#[derive(Clone, Debug, PartialEq)]
pub struct MqttConfig {
    /// `mqtt` or `mqtts`, with a host and a port, and without credentials. `None` uses the broker
    /// on 127.0.0.1:1883, or else starts the embedded one.
    pub url: Option<Url>,
    /// Whether the configuration file gives `url`, so that the web page cannot change it.
    pub named_in_file: bool,
    /// In the add-on: why there is no `url`. The Supervisor is then asked again from time to time.
    pub missing_broker: Option<String>,
    pub username: Option<String>,
    pub password: Option<Secret>,
    /// Whether the login stood in the URL and had percent escapes, which the user may not have meant.
    pub login_was_decoded: bool,
    /// For the demo: the broker keeps no session, and all retained messages are removed on stopping.
    pub temporary: bool,
    pub base_topic: String,
    /// `pixelbridge-NAME` by default.
    pub client_id: Option<String>,
    pub ca_file: Option<PathBuf>,
    pub cert_file: Option<PathBuf>,
    pub key_file: Option<PathBuf>,
    /// Where the embedded broker listens; beyond loopback it needs `username` and `password`.
    pub listen: SocketAddr,
}

/// The MQTT broker.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
pub struct Mqtt {
    /// `mqtt://host:1883` or `mqtts://host:8883`. Naming a broker turns the embedded one off.
    url: Option<String>,
    username: Option<String>,
    password: Option<Secret>,
    /// A file that holds the password.
    password_file: Option<String>,
    /// What every topic starts with; `pixelbridge` by default.
    base_topic: Option<String>,
    /// `pixelbridge-NAME` by default.
    client_id: Option<String>,
    /// A private certificate authority, as PEM.
    ca_file: Option<String>,
    /// A client certificate, as PEM.
    cert_file: Option<String>,
    /// The client certificate's key, as PEM.
    key_file: Option<String>,
    /// Where the embedded broker listens; `127.0.0.1:1883` by default.
    listen: Option<String>,
}

impl MqttConfig {
    pub(super) fn read(value: &Value, machine: &Machine) -> Result<Self, InputError> {
        let written: Mqtt = keys::group(value)?;
        let given = |text: Option<String>| text.filter(|text| !text.trim().is_empty());
        let path = |text| given(text).map(|text| machine.path(&text));
        let mut config = Self {
            url: None,
            named_in_file: given(written.url.clone()).is_some(),
            missing_broker: None,
            login_was_decoded: false,
            temporary: false,
            username: given(written.username),
            password: machine.password(written.password, written.password_file.as_deref())?,
            base_topic: keys::topic_prefix(
                "base_topic",
                written.base_topic.as_deref().unwrap_or("pixelbridge"),
            )?,
            client_id: given(written.client_id),
            ca_file: path(written.ca_file),
            cert_file: path(written.cert_file),
            key_file: path(written.key_file),
            listen: listen_address(written.listen.as_deref(), 1883)?,
        };
        if let Some(url) = given(written.url) {
            config.take_url(&url).map_err(|message| InputError::at("url", message))?;
        }
        config.check()?;
        Ok(config)
    }

    fn has_certificates(&self) -> bool {
        self.ca_file.is_some() || self.cert_file.is_some()
    }

    /// Its errors quote nothing, since any part of a mistyped URL may be the password.
    fn take_url(&mut self, written: &str) -> Result<(), &'static str> {
        let written = written.trim();
        let (scheme, rest) = written.split_once("://").unwrap_or(("", written));
        let (login, place) = rest.rsplit_once('@').unwrap_or(("", rest));
        let place = place.trim_end_matches('/');
        let tls = match scheme.to_ascii_lowercase().as_str() {
            "" => place.ends_with(":8883") || self.has_certificates(),
            "mqtt" | "tcp" => false,
            "mqtts" | "ssl" | "tls" => true,
            _ => return Err("start it with mqtt:// or, for TLS, mqtts://"),
        };
        let (scheme, port) = if tls { ("mqtts", 8883) } else { ("mqtt", 1883) };
        let malformed = "expected a host and an optional port, such as mqtt://192.168.1.10:1883";
        let mut url = Url::parse(&format!("{scheme}://{place}")).map_err(|_| malformed)?;
        if url.host().is_none() || url.port() == Some(0) || place.contains(['/', '?', '#']) {
            return Err(malformed);
        }
        url.set_port(url.port().or(Some(port))).map_err(|()| malformed)?;
        self.url = Some(url);

        let (username, password) = login.split_once(':').unwrap_or((login, ""));
        if (!username.is_empty() && self.username.is_some())
            || (!password.is_empty() && self.password.is_some())
        {
            return Err("the login is given twice; keep it in the URL, or in `username` and `password`");
        }
        self.login_was_decoded = percent_encoding::percent_decode_str(login).ne(login.bytes());
        let decoded = |text: &str| {
            let text = percent_encoding::percent_decode_str(text).decode_utf8();
            let text = text.map_err(|_| "write % as %25 in a URL, or use `username` and `password`")?;
            Ok::<_, &'static str>(Some(text.into_owned()).filter(|text| !text.is_empty()))
        };
        self.username = self.username.take().or(decoded(username)?);
        self.password = self.password.take().or(decoded(password)?.map(Secret::new));
        Ok(())
    }

    fn check(&self) -> Result<(), InputError> {
        let (key, message) = if self.password.is_some() && self.username.is_none() {
            ("password", "a password needs a `username` too")
        } else if self.cert_file.is_some() && self.key_file.is_none() {
            ("cert_file", "a client certificate needs its `key_file` too")
        } else if self.key_file.is_some() && self.cert_file.is_none() {
            ("key_file", "a key needs its `cert_file` too")
        } else if self.has_certificates() && self.url.as_ref().is_none_or(|url| url.scheme() != "mqtts") {
            ("url", "certificates are only used with TLS; give a `url` that starts with mqtts://")
        } else if self.url.is_none() && !self.listen.ip().is_loopback() && self.password.is_none() {
            ("listen", "anyone on the network could use this broker; set `username` and `password`")
        } else {
            return Ok(());
        };
        Err(InputError::at(key, message))
    }

    /// Takes over the address and the login of another.
    pub fn move_to(&mut self, other: Self) {
        let Self { url, username, password, login_was_decoded, .. } = other;
        *self = Self { url, username, password, login_was_decoded, missing_broker: None, ..self.clone() };
    }

    /// Takes the broker that the Supervisor knows, unless there is one already.
    pub(super) fn use_supervisors_broker(&mut self, answer: Result<add_on::Broker, SupervisorError>) {
        if self.url.is_some() {
            return;
        }
        let read = |broker: add_on::Broker| {
            let password = broker.password.as_ref().map(Secret::reveal);
            entered(&broker.url().into(), &json!(broker.username), &json!(password))
                .map_err(|_| SupervisorError::Garbled)
        };
        match answer.and_then(read) {
            Ok(broker) => self.move_to(broker),
            Err(error) => {
                self.missing_broker = Some(format!(
                    "{error}; start the Mosquitto add-on, or enter your broker on the web page"
                ));
            }
        }
    }

    /// Takes the broker that was entered on the web page, unless the file names one.
    pub(super) fn use_saved_broker(&mut self, data_dir: &Path) {
        if self.url.is_some() {
            return;
        }
        let path = data_dir.join(SAVED_BROKER);
        match read_saved(&path) {
            Ok(Some(saved)) => self.move_to(saved),
            Ok(None) => {}
            Err(error) => tracing::warn!("ignoring {}: {error}; enter the broker again", path.display()),
        }
    }
}

fn entered(url: &Value, username: &Value, password: &Value) -> Result<MqttConfig, InputError> {
    let value = json!({ "url": url, "username": username, "password": password });
    let config = MqttConfig::read(&value, &Machine::neutral()).map_err(keys::without_secret)?;
    if config.url.is_none() {
        return Err(InputError::at("url", "give the broker's address, such as mqtt://192.168.1.10:1883"));
    }
    Ok(config)
}

fn read_saved(path: &Path) -> Result<Option<MqttConfig>, InputError> {
    let bytes = match super::file::read_bounded(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
        bytes => bytes.map_err(|error| InputError::new(error.to_string()))?,
    };
    let saved = input::parse_json(&input::decode_text(&bytes)?)?;
    if saved["version"] != 1 {
        return Err(InputError::new("this version of pixelbridge does not know its format"));
    }
    entered(&saved["url"], &saved["username"], &saved["password"]).map(Some)
}

/// Checks and saves a broker that was entered on the web page. Blocks on the disk.
///
/// Only the result's URL and login are the user's; [`super::Config::load`] gives them together
/// with the file's other `mqtt` keys.
pub fn save_broker(
    data_dir: &Path,
    url: &str,
    username: Option<&str>,
    password: Option<&str>,
) -> Result<MqttConfig, InputError> {
    let config = entered(&url.into(), &username.into(), &password.into())?;
    let saved = json!({
        "version": 1,
        "url": config.url.as_ref().map(Url::as_str),
        "username": config.username,
        "password": config.password.as_ref().map(Secret::reveal),
    });
    let path = data_dir.join(SAVED_BROKER);
    let write = || {
        if path.exists() && read_saved(&path).is_err() {
            let stamp = jiff::Timestamp::now().as_second();
            fs::rename(&path, path.with_extension(format!("json.damaged-{stamp}")))?;
        }
        crate::store::write_atomically(&path, format!("{saved:#}\n").as_bytes())
    };
    write().map_err(|error| InputError::new(format!("cannot save {}: {error}", path.display())))?;
    Ok(config)
}
