//! The desired state and the known device state as `availability`, `info` and `state`.

use serde_json::json;

use super::desired::{DEFAULT_BRIGHTNESS, DesiredState};
use super::device::{DeviceState, Fidelity};
use super::source::{NO_EFFECT, Source};
use super::target::Target;
use crate::clock::Now;
use crate::command::{BRIDGE_COMMANDS, DeviceCommand, Info, Power, State};
use crate::input::quoted;
use crate::link::Route;
use crate::render::Rgb;
use crate::render::effects::Effect;

/// Characters; Home Assistant takes no longer state.
const MAX_TEXT_LEN: usize = 255;

pub fn is_available(device: &DeviceState) -> bool {
    device.link.connected || device.link.released_until.is_some() || device.profile().intermittent
}

pub fn info(
    desired: &DesiredState,
    device: &DeviceState,
    target: &Target,
    bridge: &str,
    folders: &[String],
) -> Info {
    let (config, profile, route) = (&desired.config, device.profile(), device.hardware.route.as_ref());
    let size = target.canvas().map(|canvas| canvas.size);
    // A phone can only take over a Bluetooth link.
    let releasable = device.hardware.bluetooth.then_some("release");
    Info {
        family: config.family.name,
        name: config.options.name.clone().unwrap_or_else(|| config.id.clone()),
        bridge: bridge.to_owned(),
        manufacturer: config.family.manufacturer,
        model: profile.model.clone(),
        link: route.map_or(if config.setup.simulated { "simulated" } else { "wall" }, Route::kind),
        address: route.map(Route::to_string),
        width: size.map(|size| size.width),
        height: size.map(|size| size.height),
        firmware: profile.firmware.clone(),
        commands: (BRIDGE_COMMANDS.iter().copied().chain(releasable))
            .chain(profile.commands.iter().map(|kind| kind.name()))
            .collect(),
        effects: [&[NO_EFFECT], Effect::NAMES].concat(),
        folders: folders.to_vec(),
        features: profile.features.clone(),
        details: profile.details.clone(),
    }
}

pub fn state(desired: &DesiredState, device: &DeviceState, target: &Target, now: &Now) -> State {
    let (layers, playlist, profile) = (&desired.layers, &desired.layers.playlist, device.profile());
    let (mut on, mut brightness) = desired.light();
    let mut unknown = Vec::new();
    // Where the device has refused a setting, it still holds the one before.
    let power_refused = device.power.has_refused(target.power);
    if power_refused {
        on = device.power.accepted.unwrap_or(on);
    }
    if (profile.power && target.power.is_none()) || (power_refused && device.power.accepted.is_none()) {
        unknown.push("state");
    }
    let brightness_refused = device.brightness.has_refused(target.brightness);
    if brightness_refused {
        brightness = device.brightness.accepted;
    }
    if profile.brightness && (target.brightness.is_none() || (brightness_refused && brightness.is_none())) {
        unknown.push("brightness");
    }
    let Rgb([r, g, b]) =
        if let Some(Source::Fill(color)) = layers.shown_source() { *color } else { Rgb::BLACK };
    let listed = playlist.entries().iter().map(|entry| (entry.name.clone(), entry.owner));
    let mut state = State {
        state: if on { Power::On } else { Power::Off },
        brightness: brightness.unwrap_or(DEFAULT_BRIGHTNESS),
        unknown,
        color_mode: "rgb",
        color: json!({"r": r, "g": g, "b": b}),
        effect: NO_EFFECT.into(),
        rotation: desired.rotation().unwrap_or_default(),
        connected: device.link.connected,
        error: device.link.error.clone(),
        warnings: warnings(desired, device, target),
        showing: layers.showing(),
        page: playlist.current().map(|entry| entry.name.clone()),
        pages: playlist.entries().iter().map(|entry| entry.name.clone()).collect(),
        page_owners: listed.collect(),
        paused: playlist.is_paused(),
        page_duration: layers.page_duration.as_secs_f64(),
        notifications: layers.notifications.len(),
        quiet_hours: desired.config.options.quiet_hours.as_ref().map(|_| !desired.settings.quiet_hours_off),
        quiet: desired.quiet.max_brightness().is_some(),
        indicators: desired.settings.indicators.map(|indicator| indicator.is_some()),
        radio: device.link.radio.clone().filter(|_| device.link.connected),
        signal: device.link.signal,
        flash_writes_today: device.budget.writes_today(now),
        scores: desired.settings.scores,
        readings: profile.readings.clone(),
        ..State::default()
    };
    let start_of = |text: String| text.chars().take(MAX_TEXT_LEN).collect();
    match layers.shown_source() {
        Some(Source::Page(page)) => state.text = start_of(page.plain_text()),
        Some(Source::Effect(name)) => state.effect = name.clone(),
        Some(Source::Play(play, ..)) => state.folder = Some(play.folder.clone()),
        Some(Source::Native(DeviceCommand::Marquee(marquee), _)) => {
            state.text = start_of(marquee.page.plain_text())
        }
        Some(Source::Native(DeviceCommand::Clock(clock), _)) => {
            state.clock_style = clock.style.or(profile.features.clock_styles.first().copied());
        }
        _ => {}
    }
    state
}

/// How the panel differs from what the rest of the state says.
fn warnings(desired: &DesiredState, device: &DeviceState, target: &Target) -> Vec<String> {
    let refusals = [
        (device.power.has_refused(target.power), "the power switch"),
        (device.brightness.has_refused(target.brightness), "the brightness"),
        (device.rotation.has_refused(target.rotation), "the rotation"),
    ];
    let refused = refusals.into_iter().filter(|(refused, _)| *refused);
    let mut warnings: Vec<_> =
        refused.map(|(_, what)| format!("the device refused {what}; it is sent again each minute")).collect();
    if let Some(screen) = device.screen.as_ref().filter(|screen| Some(screen.key) == target.screen)
        && let Fidelity::StandIn { reason, .. } | Fidelity::Refused { reason, .. } = &screen.fidelity
    {
        warnings.push(reason.clone());
    }
    if let Some((_, item)) = desired.layers.top() {
        match item.problem() {
            Some(problem) => {
                warnings.push(format!("the panel is dark, since this cannot be drawn: {problem}"))
            }
            None => warnings.extend(item.warnings()),
        }
    }
    for entry in desired.layers.playlist.entries().iter().filter(|entry| entry.skipped) {
        let problem = entry.item.problem();
        warnings
            .extend(problem.map(|problem| format!("the page {} is skipped: {problem}", quoted(&entry.name))));
    }
    warnings
}
