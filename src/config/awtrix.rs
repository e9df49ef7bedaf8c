//! A display's `awtrix` settings.

use schemars::JsonSchema;
use serde::Deserialize;

use crate::input::{InputError, quoted};

/// Takes AWTRIX 3 commands.
#[derive(Clone, Debug, PartialEq, Deserialize, JsonSchema)]
#[schemars(rename = "Awtrix", deny_unknown_fields)]
pub struct AwtrixOptions {
    /// The start of its AWTRIX topics.
    pub prefix: String,
    /// The topics that `{{topic}}` in an app's text may read, with `+` and `#` as wildcards.
    #[serde(default)]
    pub topics: Vec<TopicFilter>,
    /// Also shows up in Home Assistant as an AWTRIX 3, so that its blueprints offer this display.
    #[serde(default)]
    pub discovery: bool,
}

impl AwtrixOptions {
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
pub struct TopicFilter(pub String);

impl TryFrom<String> for TopicFilter {
    type Error = InputError;

    fn try_from(filter: String) -> Result<Self, InputError> {
        let mut levels = filter.strip_suffix("/#").unwrap_or(&filter).split('/');
        let sound = levels.all(|level| level == "+" || !level.contains(['+', '#']));
        if sound && (1..=256).contains(&filter.len()) && !filter.contains(char::is_control) {
            return Ok(Self(filter));
        }
        Err(InputError::new(format!(
            "{} cannot be used; write a topic such as home/+/temperature or home/#",
            quoted(&filter)
        )))
    }
}
