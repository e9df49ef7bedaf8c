//! Displays that were added at run time. They are saved in the data folder, never in the configuration.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{Bridge, Fault, not_saved};
use crate::command::{Code, DisplayEvent, Event, Problem};
use crate::config::{DisplayConfig, check_tiles, id_claim};
use crate::input::{self, InputError, keys, quoted};
use crate::link::Route;
use crate::store::Store;
use crate::task::blocking;

pub(super) const DOCUMENT: &str = "adopted";
const MAX_ADOPTED: usize = 256;
const MAX_NAME_LEN: usize = 128;

#[derive(Default, Serialize, Deserialize)]
struct Adopted {
    displays: BTreeMap<String, Value>,
}

/// The saved displays. Of a damaged file, those whose entries are whole are saved anew.
pub(super) fn load(store: &Store) -> (BTreeMap<String, Value>, Vec<Fault>) {
    let mut messages = Vec::new();
    let adopted = store.try_load::<Adopted>(DOCUMENT).unwrap_or_else(|damaged| {
        let adopted = Adopted { displays: salvage(&String::from_utf8_lossy(&damaged.bytes)) };
        if !adopted.displays.is_empty()
            && let Err(error) = store.save(DOCUMENT, &adopted)
        {
            tracing::error!("{error}");
        }
        messages.push(damaged.to_string());
        Some(adopted)
    });
    if messages.is_empty() {
        messages.extend(
            store
                .damaged_files(DOCUMENT)
                .iter()
                .map(|file| format!("{} is a damaged list of displays", file.display())),
        );
    }
    let fault = |cause| Fault {
        display: None,
        message: format!(
            "{cause}; add any display that is missing again under its old id, then delete that file"
        ),
    };
    (adopted.unwrap_or_default().displays, messages.into_iter().map(fault).collect())
}

/// The ids of the saved displays. Unlike `load`, it changes nothing on disk.
pub fn adopted_ids(data_dir: &std::path::Path) -> Vec<String> {
    let bytes = std::fs::read(data_dir.join(DOCUMENT).with_extension("json")).unwrap_or_default();
    crate::store::parse::<Adopted>(&bytes).unwrap_or_default().displays.into_keys().collect()
}

/// Finds each `"id": {…}` in broken JSON that is whole and is a valid display.
fn salvage(mut text: &str) -> BTreeMap<String, Value> {
    let mut displays = BTreeMap::new();
    while let Some(start) = text.find('{') {
        let (before, object) = text.split_at(start);
        let key = before.trim_end().strip_suffix(':').and_then(|key| key.trim_end().strip_suffix('"'));
        let id = key.and_then(|key| key.rsplit_once('"')).map(|(_, id)| id);
        text = &object[1..];
        if let (Some(id), Ok(entry)) = (id, input::parse_sloppy(object))
            && read(id, &entry.value).is_ok()
        {
            displays.insert(id.to_owned(), entry.value);
            text = entry.rest;
        }
    }
    displays
}

impl Bridge {
    /// Starts a display and saves it. `settings` is what an entry of `displays` holds.
    pub async fn adopt(&self, id: &str, mut settings: Value) -> Result<(), Problem> {
        let _changing = self.0.changing.lock().await;
        let mut config = read(id, &settings)?;
        if config.id != id {
            settings["name"] = config.options.name.clone().into();
        }
        let id = &config.id.clone();
        if config.setup.address.is_some_and(|address| self.lock().pretended.contains_key(&address)) {
            settings["simulated"] = true.into();
            config = read(id, &settings)?;
        }
        self.check_fit(&config, &self.wanted())?;
        let mut adopted = self.lock().adopted.clone();
        adopted.insert(id.to_owned(), settings);
        if adopted.len() > MAX_ADOPTED {
            return Err(Problem::new(
                Code::Limit,
                format!("at most {MAX_ADOPTED} displays can be adopted; remove one"),
            ));
        }
        self.replace_adopted(adopted).await
    }

    /// Changes an adopted display's name; its id stays.
    pub async fn rename(&self, id: &str, name: &str) -> Result<(), Problem> {
        if !(1..=MAX_NAME_LEN).contains(&name.trim().chars().count()) {
            return Err(Problem::invalid(format!("a name needs 1 to {MAX_NAME_LEN} characters")));
        }
        self.change_display(id, json!({ "name": name.trim() })).await
    }

    /// Sets some keys of an adopted display. Null or empty text removes a key, except that an empty
    /// secret is kept. `pages` is merged by name.
    pub async fn change_display(&self, id: &str, changes: Value) -> Result<(), Problem> {
        let _changing = self.0.changing.lock().await;
        let mut adopted = self.adopted_with(id)?;
        let settings = adopted.entry(id.to_owned()).or_default();
        for (key, value) in keys::entries(&changes)? {
            let value = match value {
                Value::Object(pages) if keys::same(&key, "pages") => {
                    let mut all =
                        keys::get(settings, "pages").and_then(Value::as_object).cloned().unwrap_or_default();
                    all.extend(pages);
                    all.retain(|_, page| !page.is_null());
                    all.into()
                }
                blank if blank == "" && input::is_secret_key(&key) => continue,
                blank if blank == "" => Value::Null,
                value => value,
            };
            keys::set(settings, &key, value);
        }
        let mut others = self.wanted();
        others.retain(|other| other.id != id);
        self.check_fit(&read(id, settings)?, &others)?;
        self.replace_adopted(adopted).await
    }

    /// A display's entry as it was written, secrets included. Also that of one that cannot start.
    pub fn display_settings(&self, id: &str) -> Option<Value> {
        if self.is_adopted(id) {
            return self.lock().adopted.get(id).cloned();
        }
        let config = self.config();
        // The demo's displays stand in no file.
        let demo = || Some(json!({ "type": self.display(id)?.config().family.name, "simulated": true }));
        config.written_display(id).cloned().or_else(demo)
    }

    /// Checks a display against the other displays and the bridge's own topics.
    fn check_fit(&self, config: &DisplayConfig, others: &[DisplayConfig]) -> Result<(), Problem> {
        // Whoever may open the web page may not thereby open any file.
        if let Some(Route::Spi(target)) = config.route()
            && !is_spidev(&target.device)
        {
            let message =
                "device: expected a path such as /dev/spidev0.0; others belong in the configuration file";
            return Err(Problem::new(Code::Forbidden, message));
        }
        if let Some(awtrix) = &config.options.awtrix {
            awtrix.check_apart_from(&self.config().mqtt.base_topic).map_err(|error| error.under("awtrix"))?;
        }
        let groups = &self.config().groups;
        if let Some(group) = groups.iter().find(|group| id_claim(&group.id) == id_claim(&config.id)) {
            return Err(Problem::invalid(format!("its id already belongs to the group {}", group.id)));
        }
        check_tiles(config, others, groups)?;
        clash(config, others).map_or(Ok(()), |clash| Err(Problem::invalid(clash)))
    }

    /// Stops and forgets an adopted display.
    pub async fn remove(&self, id: &str) -> Result<(), Problem> {
        let _changing = self.0.changing.lock().await;
        let mut adopted = self.adopted_with(id)?;
        adopted.remove(id);
        let was_running = self.display(id).is_some();
        self.replace_adopted(adopted).await?;
        if !was_running {
            self.emit(Event::Display(id.into(), DisplayEvent::Removed));
        }
        let (store, document) = (self.lock().context.store.clone(), crate::display::document(id));
        blocking(move || store.remove(&document)).await
    }

    pub fn is_adopted(&self, id: &str) -> bool {
        self.lock().adopted.contains_key(id) && self.config().displays.iter().all(|display| display.id != id)
    }

    /// The configured displays, and the adopted ones that the configuration has not taken over.
    pub(super) fn wanted(&self) -> Vec<DisplayConfig> {
        let mut wanted = self.config().displays.clone();
        let (adopted, mut faults) = (self.lock().adopted.clone(), Vec::new());
        for (id, settings) in adopted {
            if wanted.iter().any(|display| display.id == id) {
                continue;
            }
            // The file may have come from a backup, so it is checked like a new entry.
            let config = read(&id, &settings)
                .map_err(Problem::from)
                .and_then(|config| self.check_fit(&config, &[]).map(|()| config));
            match config.map(|config| (clash(&config, &wanted), config)) {
                Ok((None, config)) => wanted.push(config),
                Ok((Some(clash), _)) => tracing::info!("the adopted display {id} is left out: {clash}"),
                Err(error) => faults.push(Fault {
                    message: format!(
                        "the display {} cannot start: {error}; correct its settings on the web page, or remove it",
                        quoted(&id)
                    ),
                    display: Some(keys::safe_id(&id)),
                }),
            }
        }
        self.set_display_faults(faults);
        wanted
    }

    fn adopted_with(&self, id: &str) -> Result<BTreeMap<String, Value>, Problem> {
        if self.is_adopted(id) {
            Ok(self.lock().adopted.clone())
        } else if self.display(id).is_some() {
            Err(Problem::new(
                Code::Forbidden,
                format!("{} stands in the configuration file; change it there", quoted(id)),
            ))
        } else {
            Err(Problem::new(Code::NotFound, format!("there is no display {}", quoted(id))))
        }
    }

    async fn replace_adopted(&self, displays: BTreeMap<String, Value>) -> Result<(), Problem> {
        let (store, document) = (self.lock().context.store.clone(), Adopted { displays: displays.clone() });
        blocking(move || store.save(DOCUMENT, &document)).await?.map_err(not_saved)?;
        self.lock().adopted = displays;
        self.reconcile(false).await;
        Ok(())
    }
}

fn read(id: &str, settings: &Value) -> Result<DisplayConfig, InputError> {
    keys::strictly(|| DisplayConfig::from_value(id, settings))
}

fn is_spidev(path: &std::path::Path) -> bool {
    let numbers = path.to_str().and_then(|path| path.strip_prefix("/dev/spidev")?.split_once('.'));
    numbers.is_some_and(|(bus, chip)| bus.parse::<u16>().is_ok() && chip.parse::<u16>().is_ok())
}

fn clash(new: &DisplayConfig, others: &[DisplayConfig]) -> Option<String> {
    let claims = new.claims();
    others.iter().find_map(|other| {
        let (_, claim) = other.claims().into_iter().find(|claim| claims.contains(claim))?;
        Some(format!("{claim} already belongs to the display {}", other.id))
    })
}
