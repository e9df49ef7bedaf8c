//! The AWTRIX 3 MQTT API, as an adapter onto our own commands.
//!
//! `read` turns a topic and a payload into an order, and keeps no state. A `panel` turns orders into
//! one display's commands, and remembers what AWTRIX has and we lack: its `apps` and `preferences`.

mod apps;
mod door;
mod identity;
mod memory;
mod panel;
mod preferences;
pub mod read;
mod stats;
mod values;

use schemars::JsonSchema;
use serde::Deserialize;

use crate::bridge::Bridge;
use crate::input::{InputError, quoted};
use crate::mqtt::Door;
use crate::render::Size;

/// What AWTRIX coordinates refer to.
const MATRIX: Size = Size::new(32, 8);

/// Takes AWTRIX 3 commands.
#[derive(Clone, Debug, PartialEq, Deserialize, JsonSchema)]
#[schemars(rename = "Awtrix", deny_unknown_fields)]
pub struct Options {
    /// The start of its AWTRIX topics.
    pub prefix: String,
    /// The topics that `{{topic}}` in an app's text may read, with `+` and `#` as wildcards.
    #[serde(default)]
    topics: Vec<Filter>,
    /// Also shows up in Home Assistant as an AWTRIX 3, so that its blueprints offer this display.
    #[serde(default)]
    discovery: bool,
}

impl Options {
    /// Under the bridge's base topic, one message could be a command of both kinds.
    pub fn check_apart_from(&self, base_topic: &str) -> Result<(), InputError> {
        if format!("{}/", self.prefix).starts_with(&format!("{base_topic}/")) {
            let base = quoted(base_topic);
            let message =
                format!("the topics under {base} are the bridge's own; use one such as awtrix_hall");
            return Err(InputError::at("prefix", message));
        }
        Ok(())
    }
}

#[derive(Clone, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(try_from = "String")]
#[schemars(inline)]
struct Filter(String);

impl TryFrom<String> for Filter {
    type Error = String;

    fn try_from(filter: String) -> Result<Self, String> {
        let mut levels = filter.strip_suffix("/#").unwrap_or(&filter).split('/');
        let sound = levels.all(|level| level == "+" || !level.contains(['+', '#']));
        if sound && (1..=256).contains(&filter.len()) && !filter.contains(char::is_control) {
            return Ok(Self(filter));
        }
        Err(format!("{} cannot be used; write a topic such as home/+/temperature or home/#", quoted(&filter)))
    }
}

/// There is always one, since a reload may give a display a prefix.
pub fn door(bridge: &Bridge) -> Option<Box<dyn Door>> {
    Some(Box::new(door::Awtrix::new(bridge)))
}
