//! The desired state in one device's terms, and what the device still lacks of it.

use std::time::Duration;

use tokio::time::Instant;

use super::desired::{DEFAULT_BRIGHTNESS, DesiredState};
use super::device::DeviceState;
use super::item::Format;
use super::output::Output;
use crate::driver::{FlashPolicy, Profile};
use crate::render::{Canvas, Rotation};

/// A drawing whose time has been wrong for longer than this is not sent.
const MAX_STALENESS: Duration = Duration::from_secs(1);

/// A set of the things about a device that are sent separately.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Aspects(u8);

impl Aspects {
    pub const NONE: Self = Self(0);
    pub const POWER: Self = Self(1);
    pub const BRIGHTNESS: Self = Self(2);
    pub const ROTATION: Self = Self(4);
    pub const SCREEN: Self = Self(8);

    pub fn when(self, condition: bool) -> Self {
        if condition { self } else { Self::NONE }
    }

    pub fn contains(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }

    pub fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    pub fn intersection(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl std::ops::BitOr for Aspects {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

/// Two equal keys look the same on the device. The default is black.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ScreenKey {
    /// The drawing's id, or 0 for none.
    pub drawing: u64,
    pub output: Output,
}

/// How the device should be set now. A setting that is `None` is left alone.
pub struct Target {
    pub lit: bool,
    /// It may be sent things: it is lit, or has no power switch that they would undo.
    pub awake: bool,
    pub power: Option<bool>,
    pub brightness: Option<u8>,
    pub rotation: Option<Rotation>,
    /// What the bridge does to pictures in place of the device.
    pub output: Output,
    pub format: Option<Format>,
    /// `None` while the topmost content is not ready to be shown.
    pub screen: Option<ScreenKey>,
    pub flash: FlashPolicy,
}

impl Target {
    pub fn new(desired: &DesiredState, profile: &Profile, now: Instant) -> Self {
        let (options, settings) = (&desired.config.options, &desired.settings);
        let (on, brightness) = desired.light();
        let wakes = desired.layers.notifications.first().is_some_and(|item| item.timing.wake);
        let lit = on || wakes;
        let brightness = brightness.or(settings.has_dimmed.then_some(DEFAULT_BRIGHTNESS));

        let rotation = desired.rotation();
        let host_rotation =
            rotation.filter(|rotation| !profile.rotations.contains(rotation)).unwrap_or_default();
        let device_rotation = rotation.and_then(|wanted| {
            [wanted, Rotation::None].into_iter().find(|rotation| profile.rotations.contains(rotation))
        });
        let format = profile.size.map(|size| Format {
            canvas: Canvas { size: host_rotation.turn(size), panel: profile.panel },
            live: profile.frame_gap.is_some(),
            generation: desired.generation,
        });
        let output = Output {
            rotation: host_rotation,
            brightness: if profile.brightness { None } else { brightness },
            indicators: settings.indicators,
            gamma: options.gamma.or(profile.gamma),
            channel_order: options.channel_order,
        };
        // Such a device is lit by the picture itself, and switching it on would outlast the notification.
        let must_be_woken = wakes && !(on && profile.has_own_content);
        Self {
            lit,
            awake: lit || !profile.power,
            power: (profile.power && (settings.has_switched || must_be_woken || !lit)).then_some(lit),
            brightness: if profile.brightness { brightness } else { None },
            rotation: device_rotation,
            output,
            format,
            screen: if lit { screen_key(desired, format, output, now) } else { Some(ScreenKey::default()) },
            flash: FlashPolicy {
                per_day: options.flash_budget.unwrap_or(profile.flash.per_day),
                ..profile.flash
            },
        }
    }

    pub fn canvas(&self) -> Option<Canvas> {
        self.format.map(|format| format.canvas)
    }

    /// What has yet to be sent to the device.
    pub fn missing(&self, desired: &DesiredState, device: &DeviceState, now: Instant) -> Aspects {
        let screen_is_current = match (self.screen, &device.screen) {
            (None, _) => false,
            (Some(key), Some(screen)) => screen.satisfies(key, now),
            (Some(key), None) => {
                key == ScreenKey::default() && !desired.owns_screen && desired.layers.top().is_none()
            }
        };
        let while_awake = Aspects::BRIGHTNESS.when(device.brightness.lacks(self.brightness, now))
            | Aspects::ROTATION.when(device.rotation.lacks(self.rotation, now))
            | Aspects::SCREEN.when(!screen_is_current);
        Aspects::POWER.when(device.power.lacks(self.power, now)) | while_awake.when(self.awake)
    }
}

fn screen_key(
    desired: &DesiredState,
    format: Option<Format>,
    output: Output,
    now: Instant,
) -> Option<ScreenKey> {
    let Some((_, item)) = desired.layers.top() else {
        let is_black = output.indicators == [None; 3];
        return Some(if is_black { ScreenKey::default() } else { ScreenKey { drawing: 0, output } });
    };
    let drawing = item.drawing_for(format)?;
    // A page that returns after a while must not show the old time first.
    let is_outdated = format?.live && drawing.stale_at.is_some_and(|at| at + MAX_STALENESS < now);
    if is_outdated || !item.is_drawn_with_downloads() || item.waits_until().is_some_and(|until| until > now) {
        return None;
    }
    // The bridge cannot change what a device draws by itself.
    let output = if drawing.picture.is_some() { output } else { Output::default() };
    Some(ScreenKey { drawing: drawing.id, output })
}
