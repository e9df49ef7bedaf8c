//! The typed vocabulary: commands, acks, events and capabilities. Knows no transport.

mod ack;
pub mod device;
mod event;
mod parse;
mod schema;
pub mod sourced;
mod status;
mod timed_page;
mod when;

pub use ack::{Ack, AckContext, AckStatus, Code, Problem, Reply};
use bytes::Bytes;
pub use device::{DeviceCommand, DeviceCommandKind, Percent};
pub use event::{DisplayEvent, Event};
pub use parse::{BRIDGE_COMMANDS, Request, USUAL_BLINK, USUAL_FADE};
pub use schema::schema;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
pub use sourced::SourcedPage;
pub use status::{DeviceEvent, Features, Info, Owner, Showing, State, Status};
pub use timed_page::{Refresh, Seconds, TimedPage, Timing};
pub use when::When;

use crate::render::media::{Fit, ImageOptions, ImageSource};
use crate::render::page::Indicator;
use crate::render::{Rgb, Rotation};

#[derive(Clone, Debug, PartialEq)]
pub enum Command {
    Light(Light),
    /// Not empty: empty text is `Clear`.
    Text(String),
    Image(Image),
    Show(Box<TimedPage>),
    Clear,
    /// Raw RGB.
    Frame(Bytes),
    Play(Play),
    Notify(Box<TimedPage>),
    Dismiss,
    /// `None` removes the page.
    Page(String, Option<Box<TimedPage>>),
    /// A page of the playlist that is filled in from topics or entities.
    SourcedPage(String, Box<SourcedPage>),
    Next,
    Previous,
    Goto(String),
    Settings(Settings),
    /// The slot is 0 to 2; `None` hides it.
    Indicator(usize, Option<Indicator>),
    Release(Release),
    Reconnect,
    Device(DeviceCommand),
}

/// Home Assistant's JSON light.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Light {
    pub state: Option<Power>,
    pub brightness: Option<Percent>,
    /// Fills the panel.
    pub color: Option<Rgb>,
    /// One of `info.effects`.
    pub effect: Option<String>,
    pub rotation: Option<Rotation>,
    /// Accepted, and has no effect.
    pub transition: Option<f64>,
    /// Accepted, and has no effect.
    pub flash: Option<serde_json::Value>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "UPPERCASE")]
pub enum Power {
    #[default]
    #[serde(alias = "true")]
    On,
    #[serde(alias = "false")]
    Off,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Image {
    pub source: ImageSource,
    pub fit: Fit,
    pub options: ImageOptions,
}

/// Plays a media folder's files in turn.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Play {
    pub folder: String,
    /// For each file; the display's page duration by default.
    pub duration: Option<Seconds>,
}

/// How the rotation runs. Keys that are left out keep their value.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Settings {
    /// Holds the rotation on its current page.
    pub paused: Option<bool>,
    /// For pages without a `duration` of their own.
    pub page_duration: Option<Seconds>,
    /// These pages come first, in this order.
    pub order: Option<Vec<String>>,
    /// Whether the configured quiet hours apply.
    pub quiet_hours: Option<bool>,
    /// Brings these configured pages back as the file has them.
    pub restore: Option<Vec<String>>,
}

/// Lets go of the link, so that a phone can connect.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Release {
    /// 300 by default.
    pub seconds: Option<Seconds>,
}
