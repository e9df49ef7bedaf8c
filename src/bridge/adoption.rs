//! Displays that were added at run time. They are saved in the data folder, never in the configuration.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{Bridge, Fault, not_saved};
use crate::command::{Code, DisplayEvent, Event, Problem};
use crate::config::DisplayConfig;
use crate::input::{self, InputError, keys, quoted};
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
        // These would let whoever can publish or reach the page read other topics and open other files.
        if !config.options.pages.is_empty() || config.options.awtrix.is_some() {
            return Err(Problem::new(
                Code::Forbidden,
                "`pages` and `awtrix` can only be set in the configuration file",
            ));
        }
        if let Some(clash) = clash(&config, &self.wanted()) {
            return Err(Problem::invalid(clash));
        }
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
        let _changing = self.0.changing.lock().await;
        if !(1..=MAX_NAME_LEN).contains(&name.trim().chars().count()) {
            return Err(Problem::invalid(format!("a name needs 1 to {MAX_NAME_LEN} characters")));
        }
        let mut adopted = self.adopted_with(id)?;
        if let Some(Value::Object(settings)) = adopted.get_mut(id) {
            settings.retain(|key, _| !key.eq_ignore_ascii_case("name"));
            settings.insert("name".into(), name.trim().into());
        }
        self.replace_adopted(adopted).await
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
            match read(&id, &settings).map(|config| (clash(&config, &wanted), config)) {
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
    let (config, unknown) = input::unknown_keys_in(|| DisplayConfig::from_value(id, settings));
    unknown.into_iter().next().map_or(config, Err)
}

fn clash(new: &DisplayConfig, others: &[DisplayConfig]) -> Option<String> {
    let claims = new.claims();
    others.iter().find_map(|other| {
        let (_, claim) = other.claims().into_iter().find(|claim| claims.contains(claim))?;
        Some(format!("{claim} already belongs to the display {}", other.id))
    })
}
