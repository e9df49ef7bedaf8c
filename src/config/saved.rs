//! The settings that were made on the web page. They fill the gaps that the configuration file leaves.

use std::path::Path;
use std::sync::Arc;
use std::{fmt, io};

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::{Config, file::read_bounded, machine::Machine};
use crate::input::{self, InputError, keys};
use crate::store;

const URL: &str = "homeassistant.url";
const TOKEN: &str = "homeassistant.token";

/// The keys that the web page can set, as paths in the configuration file.
const KEYS: [&str; 9] = [
    "language",
    "time_zone",
    "media.allow_hosts",
    "web.hosts",
    "web.password",
    URL,
    TOKEN,
    "homeassistant.allow_entities",
    "bluetooth.home_assistant",
];

/// The document `settings` in the data folder.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct SavedSettings {
    /// By the paths in `KEYS`.
    settings: Map<String, Value>,
}

#[derive(Debug, thiserror::Error)]
pub enum ChangeError {
    #[error("{0}: this is set in the configuration file; change it there")]
    SetInFile(String),
    #[error(transparent)]
    Invalid(#[from] InputError),
}

/// What a [`Config`] was made from, so that it can be made again with other saved settings.
#[derive(Clone)]
pub struct Origin(Arc<Layers>);

struct Layers {
    file: Value,
    machine: Machine,
    saved: SavedSettings,
    /// Why saved settings are not in effect.
    faults: Vec<String>,
}

impl Default for Origin {
    fn default() -> Self {
        Self(Arc::new(Layers {
            file: Value::Null,
            machine: Machine::neutral(),
            saved: SavedSettings::default(),
            faults: Vec::new(),
        }))
    }
}

/// Equal settings are equal however they were written.
impl PartialEq for Origin {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

/// It holds passwords.
impl fmt::Debug for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Origin")
    }
}

impl SavedSettings {
    pub const DOCUMENT: &str = "settings";

    /// Changes nothing on disk, since `check` reads it too. The error is a whole sentence.
    fn read(data_dir: &Path) -> Result<Self, InputError> {
        let path = data_dir.join(Self::DOCUMENT).with_extension("json");
        let ignored = |reason: &dyn fmt::Display| {
            InputError::new(format!(
                "{} is ignored ({reason}); make the settings again on the web page",
                path.display()
            ))
        };
        match read_bounded(&path) {
            Ok(bytes) => store::parse(&bytes).map_err(|error| ignored(&error)),
            Err(error) if matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory) => {
                Ok(Self::default())
            }
            Err(error) => Err(ignored(&error)),
        }
    }
}

impl Config {
    /// Reads the file's tree together with the settings that are saved in its data folder.
    pub(super) fn with_saved_settings(file: &Value, machine: &Machine) -> Result<Self, InputError> {
        let written = keys::get(file, "data_dir").and_then(|path| input::from_value::<String>(path).ok());
        let data_dir = written.map(|path| machine.path(&path)).or_else(|| machine.data_dir.clone());
        let (saved, faults) = match data_dir.as_deref().map(SavedSettings::read) {
            Some(Err(error)) => (SavedSettings::default(), vec![error.message]),
            saved => (saved.and_then(Result::ok).unwrap_or_default(), Vec::new()),
        };
        Layers { file: file.clone(), machine: machine.clone(), saved, faults }.resolve(&[])
    }

    /// The settings after these changes, by path. Null or empty text goes back to the default, except
    /// that an empty secret is kept. It may read a `password_file`, and saves nothing.
    pub fn with_changes(&self, changes: &Map<String, Value>) -> Result<Self, ChangeError> {
        let layers = &self.origin.0;
        let (mut settings, mut changed) = (layers.saved.settings.clone(), Vec::new());
        for (written, value) in changes {
            let unknown =
                || InputError::at(written, format!("unknown key{}", input::did_you_mean(written, KEYS)));
            let key = keys::find(written, &KEYS).ok_or_else(unknown)?;
            let is_blank = value.as_str().is_some_and(|text| text.trim().is_empty());
            if is_blank && input::is_secret_key(key) {
                continue;
            } else if layers.is_set_in_file(key) {
                return Err(ChangeError::SetInFile(key.into()));
            } else if is_blank || value.is_null() {
                settings.shift_remove(key);
            } else {
                settings.insert(key.into(), value.clone());
            }
            changed.push(key);
        }
        let url =
            |settings: &Map<String, Value>| settings.get(URL).and_then(Value::as_str).map(str::to_owned);
        let stays = url(&layers.saved.settings)
            .zip(url(&settings))
            .is_some_and(|(old, new)| input::may_move_secret(&old, &new));
        if changed.contains(&URL) && !changed.contains(&TOKEN) && !stays {
            // The token goes only to the host that it was given for.
            settings.shift_remove(TOKEN);
        }
        let (file, machine) = (layers.file.clone(), layers.machine.clone());
        let new = Layers { file, machine, saved: SavedSettings { settings }, faults: Vec::new() }
            .resolve(&changed)?;
        // These two also depend on the saved broker, the Supervisor and `--demo`.
        Ok(Self { mqtt: self.mqtt.clone(), displays: self.displays.clone(), ..new })
    }

    pub fn saved_settings(&self) -> SavedSettings {
        self.origin.0.saved.clone()
    }

    /// A sentence for each saved setting that is not in effect.
    pub fn saved_settings_faults(&self) -> &[String] {
        &self.origin.0.faults
    }

    /// Each key that the web page can set, with its owner and its value. A secret only says whether it is set.
    pub fn describe_settings(&self) -> Map<String, Value> {
        let layers = &self.origin.0;
        let describe = |key: &str| {
            let (owner, mut value) = match layers.saved.settings.get(key) {
                _ if layers.is_set_in_file(key) => {
                    ("file", lookup(&layers.file, key).cloned().unwrap_or_default())
                }
                Some(value) => ("web", value.clone()),
                None => ("default", Value::Null),
            };
            input::remove_secrets(&mut value);
            let is_set = !value.is_null() || lookup(&layers.file, &format!("{key}_file")).is_some();
            match input::is_secret_key(key) {
                true => json!({ "set": is_set, "owner": owner }),
                false => json!({ "value": value, "owner": owner }),
            }
        };
        KEYS.into_iter().map(|key| (key.to_owned(), describe(key))).collect()
    }

    /// A configured display's entry, as it stands in the file.
    pub fn written_display(&self, id: &str) -> Option<&Value> {
        let mut entries = keys::get(&self.origin.0.file, "displays")?.as_object()?.iter();
        entries
            .find(|(written, _)| keys::id_for(written).is_ok_and(|known| known == id))
            .map(|(_, entry)| entry)
    }
}

impl Layers {
    /// A saved setting that is no longer valid is left out, unless it is among those `required`.
    fn resolve(mut self, required: &[&str]) -> Result<Config, InputError> {
        let mut usable: Vec<_> = KEYS
            .into_iter()
            .filter(|key| self.saved.settings.contains_key(*key) && !self.is_set_in_file(key))
            .collect();
        loop {
            let mut tree = self.file.clone();
            usable.iter().for_each(|key| insert(&mut tree, key, self.saved.settings[*key].clone()));
            let error = match Config::read(&tree, &self.machine) {
                Ok(config) => return Ok(Config { origin: Origin(Arc::new(self)), ..config }),
                Err(error) => error,
            };
            let path = error.path.join(".") + ".";
            let culprit = usable.iter().copied().find(|key| path.starts_with(&format!("{key}.")));
            match culprit.filter(|key| !required.iter().any(|required| together(key, required))) {
                Some(culprit) => usable.retain(|key| !together(key, culprit)),
                None => return Err(error),
            }
            self.faults.push(format!("a setting from the web page is ignored: {error}"));
        }
    }

    /// Also true where the file switches the key's whole group off.
    fn is_set_in_file(&self, key: &str) -> bool {
        let is_given =
            |key: &str| [key, &format!("{key}_file")].iter().any(|key| lookup(&self.file, key).is_some());
        let group = key.split_once('.').and_then(|(group, _)| keys::get(&self.file, group));
        group.is_some_and(|group| input::from_value(group) == Ok(false))
            || KEYS.iter().any(|other| together(key, other) && is_given(other))
    }
}

/// The URL and its token always come from the same place, so that no token reaches another host.
fn together(a: &str, b: &str) -> bool {
    a == b || [a, b].iter().all(|key| [URL, TOKEN].contains(key))
}

fn lookup<'a>(tree: &'a Value, path: &str) -> Option<&'a Value> {
    path.split('.').try_fold(tree, keys::get).filter(|value| *value != "")
}

/// A group that is written wrongly is left as it is, so that its error is reported.
fn insert(tree: &mut Value, path: &str, value: Value) {
    if !tree.is_object() && !tree.is_null() && input::from_value(tree) != Ok(true) {
        return;
    }
    let Some((group, rest)) = path.split_once('.') else { return keys::set(tree, path, value) };
    let mut inner = keys::get(tree, group).cloned().unwrap_or_default();
    insert(&mut inner, rest, value);
    keys::set(tree, group, inner);
}
