//! The director's knowledge as `availability`, `info` and `state`.

use serde_json::json;

use super::Director;
use super::dispatch::DEFAULT_BRIGHTNESS;
use crate::command::{BRIDGE_COMMANDS, DeviceCommand, Info, Power, State};
use crate::display::source::Source;

use crate::display::source::NO_EFFECT;
use crate::link::Route;
use crate::render::Rgb;
use crate::render::effects::Effect;

/// Characters; Home Assistant takes no longer state.
const MAX_TEXT_LEN: usize = 255;

impl Director {
    pub(super) fn publish_status(&self) {
        let available = self.connected || self.released_until.is_some() || self.studio.profile().intermittent;
        let (info, state) = (self.info(), self.state());
        self.wiring.outlet.update_status(|status| {
            let (last_result, save_error) = (status.state.last_result, status.state.save_error.take());
            (status.available, status.info) = (available, info);
            status.state = State { last_result, save_error, ..state };
        });
    }

    fn info(&self) -> Info {
        let (profile, route) = (self.studio.profile(), self.studio.route.as_ref());
        let size = self.studio.canvas().map(|canvas| canvas.size);
        // A phone can only take over a Bluetooth link.
        let releasable = self.studio.bluetooth.then_some("release");
        Info {
            family: self.config.family.name,
            name: self.config.options.name.clone().unwrap_or_else(|| self.config.id.clone()),
            bridge: self.bridge_name.clone(),
            manufacturer: self.config.family.manufacturer,
            model: profile.model.clone(),
            link: route.map_or("simulated", Route::kind),
            address: route.map(Route::to_string),
            width: size.map(|size| size.width),
            height: size.map(|size| size.height),
            firmware: profile.firmware.clone(),
            commands: (BRIDGE_COMMANDS.iter().copied().chain(releasable))
                .chain(profile.commands.iter().map(|kind| kind.name()))
                .collect(),
            effects: [&[NO_EFFECT], Effect::NAMES].concat(),
            folders: self.folders.borrow().clone(),
            features: profile.features.clone(),
            details: profile.details.clone(),
        }
    }

    fn state(&self) -> State {
        let (on, brightness) = self.light();
        let Rgb([r, g, b]) = self.choices.color.unwrap_or(Rgb::WHITE);
        let pages = &self.layers.pages;
        let mut state = State {
            state: if on { Power::On } else { Power::Off },
            brightness: brightness.unwrap_or(DEFAULT_BRIGHTNESS),
            color_mode: "rgb",
            color: json!({"r": r, "g": g, "b": b}),
            effect: NO_EFFECT.into(),
            rotation: self.studio.rotation,
            connected: self.connected,
            error: self.link_error.clone(),
            showing: self.layers.showing(),
            page: pages.current().map(|entry| entry.name.clone()),
            pages: pages.entries().iter().map(|entry| entry.name.clone()).collect(),
            paused: pages.paused,
            page_duration: self.layers.page_duration.as_secs_f64(),
            notifications: self.layers.notifications.len(),
            quiet_hours: self.quiet.hours.as_ref().map(|_| self.quiet.enabled),
            quiet: self.quiet.ceiling().is_some(),
            indicators: self.choices.indicators.map(|indicator| indicator.is_some()),
            signal: self.signal,
            flash_writes_today: self.budget.writes_today(&self.studio.painter.clock.now()),
            scores: self.scores,
            readings: self.studio.profile().readings.clone(),
            ..State::default()
        };
        let start_of = |text: String| text.chars().take(MAX_TEXT_LEN).collect();
        match self.layers.shown.as_ref().map(|item| &item.source) {
            Some(Source::Page(page)) => state.text = start_of(page.plain_text()),
            Some(Source::Effect(name)) => state.effect = name.clone(),
            Some(Source::Play(play, ..)) => state.folder = Some(play.folder.clone()),
            Some(Source::Native(DeviceCommand::Marquee(marquee), _)) => {
                state.text = start_of(marquee.page.plain_text())
            }
            Some(Source::Native(DeviceCommand::Clock(clock), _)) => {
                state.clock_style =
                    clock.style.or(self.studio.profile().features.clock_styles.first().copied());
            }
            _ => {}
        }
        state
    }
}
