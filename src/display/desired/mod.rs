//! What a display should show and how it should be set, whatever the device holds now.

mod layers;
mod pages;
mod playlist;
mod quiet;

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use tokio::time::Instant;

pub use self::layers::{Layers, Placement};
pub use self::pages::{ListedPage, LivePage};
pub use self::playlist::{Entry, same_name};
use self::quiet::Quiet;
use super::events::PendingAck;
use super::intake::PreparedCommand;
use super::item::{Item, next_serial};
use super::source::Source;
use crate::clock::Now;
use crate::command::{DeviceCommand, Percent, Seconds};
use crate::config::DisplayConfig;
use crate::driver::Cost;
use crate::render::Rotation;
use crate::render::page::Indicator;

/// Percent. It is assumed until someone sets another.
pub const DEFAULT_BRIGHTNESS: u8 = 100;
const DEFAULT_PAGE_DURATION: Duration = Duration::from_secs(10);

pub struct DesiredState {
    pub config: Arc<DisplayConfig>,
    /// Counts the changes of configuration after which all has to be drawn again.
    pub generation: u64,
    pub settings: UserSettings,
    pub quiet: Quiet,
    pub layers: Layers,
    /// Pages with live values that were not written in the configuration.
    pub live_pages: Vec<LivePage>,
    /// Configured pages that a user has changed or removed, by their names in lower case, each with
    /// the checksum that the page had in the file then.
    pub overrides: BTreeMap<String, u32>,
    /// Until something is shown or cleared, the device keeps whatever it shows by itself.
    pub owns_screen: bool,
    pub one_shots: VecDeque<OneShotCommand>,
    /// Commands that have nothing to show until their picture has been fetched, oldest first.
    pub deferred: Vec<PreparedCommand>,
}

/// What commands have set. `None` leaves the matter to the configuration.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct UserSettings {
    pub off: bool,
    /// A command or the quiet hours have set the power. Until then it is left as it is.
    pub has_switched: bool,
    pub brightness: Option<Percent>,
    /// The quiet hours have dimmed the display, so it has to be made bright again after them.
    pub has_dimmed: bool,
    pub rotation: Option<Rotation>,
    pub paused: bool,
    pub page_duration: Option<Seconds>,
    pub order: Vec<String>,
    pub quiet_hours_off: bool,
    pub indicators: [Option<Indicator>; 3],
    /// Of the device's own scoreboard: left and right.
    pub scores: [u16; 2],
}

/// A command that is carried out once and in order, rather than describing a state.
pub struct OneShotCommand {
    pub ack: PendingAck,
    pub kind: OneShotKind,
    pub serial: u64,
    pub arrived: Instant,
    pub attempts: u8,
}

pub enum OneShotKind {
    /// A device's own command.
    Run(Box<Item>, Cost),
    /// Closes the link for this long.
    Disconnect(Duration),
}

impl OneShotCommand {
    pub fn new(ack: PendingAck, kind: OneShotKind, now: Instant) -> Self {
        Self { ack, kind, serial: next_serial(), arrived: now, attempts: 0 }
    }

    pub fn weight(&self) -> usize {
        let OneShotKind::Run(item, _) = &self.kind else { return 0 };
        item.weight
    }

    pub fn needs_link(&self) -> bool {
        let OneShotKind::Run(item, _) = &self.kind else { return false };
        !matches!(item.source, Source::Native(DeviceCommand::Rescue(_), _))
    }
}

impl DesiredState {
    pub fn new(config: Arc<DisplayConfig>, settings: UserSettings) -> Self {
        let mut desired = Self {
            config,
            generation: 0,
            settings,
            quiet: Quiet::default(),
            layers: Layers::default(),
            live_pages: Vec::new(),
            overrides: BTreeMap::new(),
            owns_screen: false,
            one_shots: VecDeque::new(),
            deferred: Vec::new(),
        };
        desired.apply_settings();
        desired
    }

    /// Passes the settings and the configuration on to what depends on them.
    pub fn apply_settings(&mut self) {
        let (settings, options) = (&self.settings, &self.config.options);
        let page_duration =
            [settings.page_duration, options.page_duration].into_iter().flatten().find_map(Seconds::given);
        self.layers.page_duration = page_duration.unwrap_or(DEFAULT_PAGE_DURATION);
        self.layers.playlist.set_paused(settings.paused);
        let configured = options.pages.iter().map(|(name, _)| name.clone()).collect();
        self.layers.playlist.set_order(settings.order.clone(), configured);
        self.quiet.configure(options.quiet_hours.clone(), !settings.quiet_hours_off);
    }

    pub fn rotation(&self) -> Option<Rotation> {
        self.settings.rotation.or(self.config.options.rotation)
    }

    /// Whether it is on, and the brightness if anyone has set one. Quiet hours count, but a
    /// notification that wakes the display does not.
    pub fn light(&self) -> (bool, Option<u8>) {
        let chosen = self.settings.brightness.or(self.config.options.brightness).map(|percent| percent.0);
        match self.quiet.max_brightness() {
            None => (!self.settings.off, chosen),
            Some(0) => (false, chosen),
            Some(most) => (!self.settings.off, Some(chosen.unwrap_or(DEFAULT_BRIGHTNESS).min(most))),
        }
    }

    /// Lets time pass. Returns the serials of what reached the end of its lifetime.
    pub fn advance(&mut self, now: &Now) -> Vec<u64> {
        self.quiet.advance(now.local.time());
        let most = self.quiet.max_brightness();
        self.settings.has_switched |= self.settings.off || most == Some(0);
        self.settings.has_dimmed |= most.is_some_and(|percent| percent > 0);
        let expired = self.layers.advance(now);
        if let Some(first) = self.layers.notifications.first()
            && !first.timing.wake
            && !self.light().0
        {
            // A notification that nobody can see runs out all the same.
            self.layers.notifications[0].since.get_or_insert(now.instant);
        }
        expired
    }

    /// Whatever was worked out from the wall clock is worked out again.
    pub fn handle_clock_step(&mut self, now: &Now) {
        self.layers.revive_lapsed(now);
        for item in self.layers.items_mut() {
            item.follow_saved_times(now);
            let counts_from_saved_start = item.saved_times.is_some_and(|times| times.started.is_some());
            if counts_from_saved_start
                && matches!(item.source, Source::Native(DeviceCommand::Countdown(_), _))
            {
                item.drawing = None;
            }
            if let Some(stale_at) = item.drawing.as_mut().and_then(|drawing| drawing.stale_at.as_mut()) {
                *stale_at = now.instant;
            }
        }
    }

    /// Whether something changes at a certain time of day.
    pub fn follows_time_of_day(&self) -> bool {
        self.config.options.quiet_hours.is_some()
            || self.layers.items().any(|item| item.timing.when.is_some())
    }

    /// Whether setting the wall clock would change anything.
    pub fn depends_on_wall_clock(&self) -> bool {
        let depends = |item: &Item| item.expires.is_some() || item.redraws_itself() || item.is_native();
        self.follows_time_of_day() || !self.layers.lapsed.is_empty() || self.layers.items().any(depends)
    }

    /// The content in the layers, and that of deferred commands.
    pub fn items_mut(&mut self) -> impl Iterator<Item = &mut Item> {
        self.layers.items_mut().chain(self.deferred.iter_mut().filter_map(|command| command.item.as_mut()))
    }
}
