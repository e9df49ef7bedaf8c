//! Changes to the bridge's own settings and to its broker. They are saved in the data folder.

use std::sync::Arc;

use serde::Deserialize;
use serde_json::{Map, Value};

use super::{Bridge, Event, not_saved};
use crate::command::{Code, Problem};
use crate::config::{self, ChangeError, Config, MqttConfig, SavedSettings};
use crate::input::{self, Secret};
use crate::task::blocking;

#[derive(Deserialize)]
pub struct BrokerChange {
    url: String,
    username: Option<String>,
    /// Left blank, the stored one is kept.
    password: Option<Secret>,
    #[serde(default)]
    forget_password: bool,
}

impl Bridge {
    /// Checks, saves and applies changes to the keys that the configuration file leaves open.
    pub async fn change_settings(&self, changes: Map<String, Value>) -> Result<(), Problem> {
        let _changing = self.0.changing.lock().await;
        let (old, store) = (self.config(), self.store());
        let config = blocking(move || {
            let config = old.with_changes(&changes).map_err(|error| match error {
                ChangeError::SetInFile(_) => Problem::new(Code::Forbidden, error.to_string()),
                ChangeError::Invalid(error) => error.into(),
            })?;
            // This sets a damaged file aside, so that it is not overwritten.
            store.load::<SavedSettings>(SavedSettings::DOCUMENT);
            store.save(SavedSettings::DOCUMENT, &config.saved_settings()).map_err(not_saved)?;
            Ok::<_, Problem>(config)
        });
        self.apply(config.await??).await;
        self.emit(Event::Faults);
        Ok(())
    }

    /// Saves a broker and moves over to it, unless the configuration file names one.
    pub async fn change_broker(&self, change: BrokerChange) -> Result<(), Problem> {
        let _changing = self.0.changing.lock().await;
        let mut config = Config::clone(&self.config());
        let forbidden = |reason| Problem::new(Code::Forbidden, reason);
        if config.mqtt.named_in_file {
            return Err(forbidden("the configuration file names the broker; change `mqtt.url` there"));
        }
        let nowhere = || forbidden("there is nowhere to save it; set `data_dir` in the configuration");
        let data_dir = config.data_dir.clone().ok_or_else(nowhere)?;
        let password = change.password_after(&config.mqtt)?;
        let save = move || {
            let password = password.as_ref().map(Secret::reveal);
            config::save_broker(&data_dir, &change.url, change.username.as_deref(), password)
        };
        config.mqtt.move_to(blocking(save).await??);
        self.0.config.send_replace(Arc::new(config));
        Ok(())
    }
}

impl BrokerChange {
    /// The stored password goes only to the host that it was given for; otherwise whoever can open
    /// the page could read it with a broker of their own.
    fn password_after(&self, old: &MqttConfig) -> Result<Option<Secret>, Problem> {
        let typed = self.password.clone().filter(|password| !password.reveal().is_empty());
        let has_user = self.username.as_ref().is_some_and(|name| !name.trim().is_empty());
        if typed.is_some() || self.forget_password || !has_user || old.password.is_none() {
            return Ok(typed);
        }
        let old_url = old.url.as_ref().map_or_else(|| old.listen.to_string(), ToString::to_string);
        // Without a scheme, the usual TLS port means TLS.
        let scheme =
            if !self.url.contains("://") && self.url.trim().ends_with(":8883") { "mqtts://" } else { "" };
        if input::may_move_secret(&old_url, &format!("{scheme}{}", self.url.trim())) {
            return Ok(old.password.clone());
        }
        Err(Problem::invalid("password: the stored one is for another address; type the password again"))
    }
}
