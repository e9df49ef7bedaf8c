//! One display's settings.

use std::collections::BTreeMap;

use jiff::civil::Time;
use serde_json::Value;

use super::ConfiguredPage;
use crate::catalogue::{Family, Setup};
use crate::command::{Percent, Seconds};
use crate::input::InputError;
use crate::render::Rotation;

#[derive(Clone, Debug, PartialEq)]
pub struct DisplayConfig {
    pub id: String,
    pub family: &'static Family,
    pub setup: Setup,
    pub options: DisplayOptions,
}

/// What any display can be given, whatever its family.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct DisplayOptions {
    pub name: Option<String>,
    /// Until a command changes it.
    pub brightness: Option<Percent>,
    /// Until a command changes it.
    pub rotation: Option<Rotation>,
    pub gamma: Option<f32>,
    /// For each channel sent, which of red (0), green (1) and blue (2) goes there. Written as `rbg`.
    pub channel_order: Option<[usize; 3]>,
    pub page_duration: Option<Seconds>,
    pub pages: Vec<(String, ConfiguredPage)>,
    pub quiet_hours: Option<QuietHours>,
    pub buttons: BTreeMap<u8, ButtonAction>,
    /// Flash writes a day.
    pub flash_budget: Option<u32>,
    /// Lets the rotation's animations be stored on the device, within the flash budget.
    pub animate_pages: bool,
    pub awtrix: Option<crate::awtrix::Options>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct QuietHours {
    pub from: Time,
    pub to: Time,
    /// Dims to this; `None` or 0 switches off.
    pub brightness: Option<Percent>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ButtonAction {
    Next,
    Previous,
    Dismiss,
}

impl DisplayConfig {
    /// Reads and checks one entry of `displays`.
    pub fn from_value(id: &str, value: &Value) -> Result<Self, InputError> {
        let mut options = value.clone();
        let mut take =
            |key: &str| options.as_object_mut().and_then(|map| map.remove(key)).unwrap_or_default();
        let family = crate::catalogue::family(take("type").as_str().unwrap_or_default())?;
        let size = crate::input::from_value(&take("size"))?;
        let address = crate::input::from_value(&take("address"))?;
        let simulated = take("simulated") == true;
        let setup = Setup { size, address, simulated, options };
        Ok(Self { id: id.to_owned(), family, setup, options: DisplayOptions::default() })
    }
}
