//! Warnings for commands that succeed but cannot be seen. Each says what is in the way, and how to
//! take it away.

use super::Reconciler;
use crate::command::{Light, Showing};
use crate::display::flash;
use crate::display::item::Item;
use crate::display::source::Source;
use crate::display::target::Target;
use crate::input::quoted;
use crate::render::Rotation;

impl Reconciler {
    /// For the content with this serial, whichever layer it is in.
    pub(super) fn content_warnings(&self, serial: u64, target: &Target) -> Vec<String> {
        let layers = &self.desired.layers;
        let Some(item) = layers.item(serial) else { return Vec::new() };
        if layers.shown.as_ref().is_some_and(|shown| shown.serial == serial) {
            return self.shown_warnings(item, target);
        }
        let page = layers.playlist.entries().iter().find(|entry| entry.item.serial == serial);
        let cover = match page {
            None => {
                self.darkness(target).map(|warning| format!("{warning}, or give the notification `wake`"))
            }
            Some(page) if page.skipped && item.timing.when.is_some() => {
                Some("it is outside its `when` now, and joins the playlist then".into())
            }
            Some(page) => self.darkness(target).or_else(|| self.playlist_warning()).or_else(|| {
                let other = layers.playlist.current().filter(|current| current.name != page.name)?;
                let name = quoted(&other.name);
                layers
                    .playlist
                    .is_paused()
                    .then(|| format!("the playlist is paused on {name}; set/goto shows this page"))
            }),
        };
        let gap = self.device.unattended_gap();
        let turns_slowly = page.is_some() && !gap.is_zero() && layers.playlist.entries().len() > 1;
        let pace = turns_slowly.then(|| flash::unattended_warning(gap));
        cover.into_iter().chain(frozen_warning(item, target)).chain(pace).collect()
    }

    /// For an item that is, or is about to be, the shown content.
    pub(super) fn shown_warnings(&self, item: &Item, target: &Target) -> Vec<String> {
        let cover = self.darkness(target).or_else(|| self.notification_warning(false));
        let mut warnings: Vec<_> = cover.into_iter().chain(frozen_warning(item, target)).collect();
        if target.output.indicators != [None; 3] {
            warnings.extend(native_warning(item, "the indicators do not show"));
        }
        if target.output.rotation != Rotation::None {
            warnings.extend(native_warning(item, "the rotation does not apply"));
        }
        warnings
    }

    /// What keeps the playlist off the screen for more than a few seconds.
    pub(super) fn playlist_warning(&self) -> Option<String> {
        let shown = self.desired.layers.shown.as_ref();
        let shown = shown.map(|_| "shown content covers the playlist; set/clear brings it back".to_owned());
        shown.or_else(|| self.notification_warning(true))
    }

    /// For `next` and `previous`.
    pub(super) fn step_warning(&self, target: &Target) -> Option<String> {
        let plays_folder = matches!(self.desired.layers.shown_source(), Some(Source::Play(..)));
        let cover = if plays_folder { None } else { self.playlist_warning() };
        self.darkness(target).or(cover).or_else(|| self.notification_warning(false))
    }

    pub(super) fn indicator_warning(&self, target: &Target) -> Option<String> {
        self.darkness(target).or_else(|| native_warning(self.native_on_top()?, "the indicator does not show"))
    }

    pub(super) fn light_warnings(&self, light: &Light, target: &Target) -> Vec<String> {
        let Some(item) = self.native_on_top() else { return Vec::new() };
        let turns = light.rotation.is_some() && target.output.rotation != Rotation::None;
        let dims =
            light.brightness.is_some() && target.output.brightness.is_some_and(|percent| percent < 100);
        let losses = [(turns, "the rotation does not apply"), (dims, "the brightness does not apply")];
        losses
            .into_iter()
            .filter(|(lost, _)| *lost)
            .filter_map(|(_, loss)| native_warning(item, loss))
            .collect()
    }

    pub(super) fn override_warning(&self, name: &str) -> Option<String> {
        self.desired.is_overridden(name).then(|| {
            let undo = serde_json::json!({ "restore": [name] });
            format!("the configuration has this page; your change holds until the page changes there, or until you send {undo} to set/settings")
        })
    }

    fn native_on_top(&self) -> Option<&Item> {
        let (layer, item) = self.desired.layers.top()?;
        (layer == Showing::Content && item.is_native()).then_some(item)
    }

    fn darkness(&self, target: &Target) -> Option<String> {
        let cause = if self.desired.settings.off { "off" } else { "off for its quiet hours" };
        (!target.lit).then(|| format!("the display is {cause}, so this is not visible; switch it on"))
    }

    fn notification_warning(&self, only_if_held: bool) -> Option<String> {
        let notifications = &self.desired.layers.notifications;
        if notifications.iter().any(|item| item.timing.hold) {
            Some("a held notification covers this; set/dismiss takes it away".into())
        } else if notifications.is_empty() || only_if_held {
            None
        } else {
            Some("a notification covers this until it ends; set/dismiss ends it now".into())
        }
    }
}

fn native_warning(item: &Item, loss: &str) -> Option<String> {
    let Source::Native(command, _) = &item.source else { return None };
    let name = command.kind().name();
    Some(format!("{loss} while the device draws its own `{name}`; set/clear ends that"))
}

fn frozen_warning(item: &Item, target: &Target) -> Option<String> {
    (item.redraws_itself() && target.format.is_some_and(|format| !format.live)).then(|| {
        "this display writes its flash for every picture, so this one is not kept up to date; send it again for that".into()
    })
}
