//! What is wrong with the bridge's saved files, for `info` and the web page.

use serde::Serialize;

use super::{Bridge, Event, adoption};
use crate::command::{Code, Problem};
use crate::task::blocking;

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Fault {
    /// The added display that cannot start. `None` for a fault of the bridge as a whole.
    pub display: Option<String>,
    pub message: String,
}

impl Bridge {
    pub fn faults(&self) -> Vec<Fault> {
        let config = self.config();
        let of_settings = config.saved_settings_faults().iter().chain(&config.mqtt.missing_broker);
        let of_settings = of_settings.map(|message| Fault { display: None, message: message.clone() });
        self.lock().faults.iter().cloned().chain(of_settings).collect()
    }

    /// The fault that may be the reason why this display is not running. While there is one, its
    /// retained topics and its entities in Home Assistant must stay.
    pub fn fault_of(&self, id: &str) -> Option<Fault> {
        if self.display(id).is_some() {
            return None;
        }
        // Among these, one without a display is a damaged list, which may have lost any.
        let faults = self.lock().faults.clone();
        let own = faults.iter().find(|fault| fault.display.as_deref() == Some(id));
        own.or_else(|| faults.iter().find(|fault| fault.display.is_none())).cloned()
    }

    /// Stops reporting damaged files. They are kept, under a name that ends in `.dismissed`.
    pub async fn dismiss_faults(&self) -> Result<(), Problem> {
        let store = self.store();
        let rename = |file: std::path::PathBuf| {
            let stamp = jiff::Timestamp::now().as_second();
            std::fs::rename(&file, file.with_added_extension(format!("{stamp}.dismissed"))).map_err(|error| {
                Problem::new(Code::Internal, format!("cannot rename {}: {error}", file.display()))
            })
        };
        blocking(move || store.damaged_files(adoption::DOCUMENT).into_iter().try_for_each(rename)).await??;
        self.lock().faults.retain(|fault| fault.display.is_some());
        self.emit(Event::Faults);
        Ok(())
    }

    /// Replaces the faults of single displays.
    pub(super) fn set_display_faults(&self, new: Vec<Fault>) {
        let old = self.lock().faults.clone();
        for fault in new.iter().filter(|fault| !old.contains(fault)) {
            tracing::warn!("{}", fault.message);
        }
        let faults: Vec<_> = old.iter().filter(|fault| fault.display.is_none()).cloned().chain(new).collect();
        if faults != old {
            self.lock().faults = faults;
            self.emit(Event::Faults);
        }
    }
}
