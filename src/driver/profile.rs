//! What one display can do, as far as its driver knows so far.

use std::time::Duration;

use serde_json::{Map, Value};

use crate::command::{DeviceCommandKind, Features};
use crate::render::{Panel, Rotation, Size};

#[derive(Clone, Debug, PartialEq)]
pub struct Profile {
    pub model: String,
    /// `None` until the device or the configuration has said.
    pub size: Option<Size>,
    pub panel: Panel,
    pub firmware: Option<String>,
    /// Further entries for `info`, such as a second firmware version.
    pub details: Map<String, Value>,
    /// Further entries for `state`, such as `battery`.
    pub readings: Map<String, Value>,
    pub commands: Vec<DeviceCommandKind>,
    pub features: Features,
    /// Whether the device has a power switch. Without one, off is a black picture.
    pub power: bool,
    /// Whether the device can dim. Without that, the bridge darkens the picture.
    pub brightness: bool,
    /// What the device can turn by itself, `Rotation::None` included. The bridge does the others.
    pub rotations: &'static [Rotation],
    /// The least time from the start of one live frame to the next; `None` where every picture
    /// has to be stored.
    pub frame_gap: Option<Duration>,
    /// The device comes and goes as a matter of course: it counts as available while away, commands
    /// wait for it without expiring, and it keeps what it was given.
    pub intermittent: bool,
    /// The device plays something of its own while the bridge has nothing to show.
    pub has_own_content: bool,
    /// What applies where the display has no `gamma` setting.
    pub gamma: Option<f32>,
    pub flash: FlashPolicy,
    /// Live frames are a last resort: a still is stored wherever it may be, even if it must wait for that.
    pub stores_stills: bool,
    /// Why the device can be given nothing but live frames at present, and what would change that.
    pub live_only: Option<&'static str>,
}

impl Profile {
    /// A device that can do nothing by itself.
    pub fn new(model: impl Into<String>, size: Option<Size>, panel: Panel) -> Self {
        Self {
            model: model.into(),
            size,
            panel,
            firmware: None,
            details: Map::new(),
            readings: Map::new(),
            commands: Vec::new(),
            features: Features::default(),
            power: false,
            brightness: false,
            rotations: &[],
            frame_gap: None,
            intermittent: false,
            has_own_content: false,
            gamma: None,
            flash: FlashPolicy::default(),
            stores_stills: false,
            live_only: None,
        }
    }
}

/// How much writing a device's flash memory is given.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FlashPolicy {
    pub per_day: u32,
    /// Commands whose cost is `bulky`, within any minute.
    pub bulky_per_minute: u32,
    /// Between two commands that write flash.
    pub gap: Duration,
}

impl Default for FlashPolicy {
    fn default() -> Self {
        Self { per_day: 200, bulky_per_minute: 10, gap: Duration::from_secs(1) }
    }
}

/// What carrying something out does to the device.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Cost {
    pub flash_writes: u32,
    /// An upload of the kind that stalls the device when repeated quickly.
    pub bulky: bool,
    /// It becomes the shown content, and is sent again after a notification or a reconnect.
    pub takes_screen: bool,
    /// The device keeps it through a power cut.
    pub persists: bool,
    /// It wipes what the device showed, and its settings; the display sends them again.
    pub wipes: bool,
    /// The upload takes long, so a still of the animation is shown live before it.
    pub still_first: bool,
    pub warnings: Vec<String>,
}
