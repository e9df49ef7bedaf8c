//! Running a display with other settings for a while, and what passed over its link.

use super::{Bridge, Display};
use crate::command::{Code, DisplayEvent, Event, Problem};
use crate::config::DisplayConfig;
use crate::input::quoted;
use crate::link::bluetooth::Bluetooth;
use crate::wire::Histories;

impl Bridge {
    /// Runs a display with `config` in place of its own, which stays as it is saved. That lasts until
    /// [`Self::end_trial`], or until the set of displays next changes.
    pub async fn start_trial(&self, config: DisplayConfig) -> Result<Display, Problem> {
        let _changing = self.0.changing.lock().await;
        self.run_with(config).await
    }

    pub async fn end_trial(&self, id: &str) {
        let _changing = self.0.changing.lock().await;
        if let Some(config) = self.wanted().into_iter().find(|config| config.id == id)
            && let Err(problem) = self.run_with(config).await
        {
            tracing::error!("{id}: cannot start: {problem}");
        }
    }

    pub fn wire(&self) -> Histories {
        self.lock().context.wire.clone()
    }

    pub fn bluetooth(&self) -> Bluetooth {
        self.lock().context.links.bluetooth.clone()
    }

    async fn run_with(&self, config: DisplayConfig) -> Result<Display, Problem> {
        let missing = || Problem::new(Code::NotFound, format!("there is no display {}", quoted(&config.id)));
        let old = self.display(&config.id).ok_or_else(missing)?;
        if *old.config() == config {
            return Ok(old);
        }
        let context = self.lock().context.clone();
        let new = old.reconfigure_for_trial(config, &context).await?;
        for display in self.lock().displays.iter_mut().filter(|display| display.id() == new.id()) {
            *display = new.clone();
        }
        self.emit(Event::Display(new.id().into(), DisplayEvent::Added));
        Ok(new)
    }
}
