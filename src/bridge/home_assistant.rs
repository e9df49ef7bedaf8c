//! How the connection to Home Assistant stands, for the front ends to report.

use serde::Serialize;

use super::Bridge;
use crate::command::Event;

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct HomeAssistantStatus {
    pub state: HomeAssistantState,
    pub url: Option<String>,
    /// Whether it is reached through the Supervisor, with no address or token from the user.
    pub addon: bool,
    /// Why it is not connected.
    pub error: Option<String>,
    pub version: Option<String>,
    /// What its owner calls it, such as "Home".
    pub location: Option<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum HomeAssistantState {
    /// No address and token are set.
    #[default]
    Off,
    Connecting,
    Connected,
    /// It cannot be reached, and is tried again.
    Away,
    /// It has refused the token, which is not tried again.
    Refused,
}

impl Bridge {
    pub fn home_assistant(&self) -> HomeAssistantStatus {
        self.lock().home_assistant.clone()
    }

    pub fn set_home_assistant(&self, status: HomeAssistantStatus) {
        if std::mem::replace(&mut self.lock().home_assistant, status.clone()) != status {
            self.sources_changed();
        }
    }

    /// Has the front ends look again at the topics that pages read, and at Home Assistant's status.
    pub fn sources_changed(&self) {
        self.emit(Event::Sources);
    }
}
