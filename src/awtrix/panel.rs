//! One display as an AWTRIX: its commands in, our own commands out.

use std::time::Duration;

use tokio::time::Instant;

use super::apps::{App, DATE, TIME, same_name};
use super::read::{AwtrixCommand, Change, Design, MAX_APPS, Mood, Placement, Warnings};
use super::saved::{SavedState, Saver};
use super::values::Values;
use crate::bridge::{Bridge, Display};
use crate::command::{
    AckContext, Code, Command, Light, Percent, Power, Problem, Reply, Request, Seconds, Settings,
};
use crate::config::AwtrixOptions;
use crate::input::quoted;
use crate::render::page::IconSource;
use crate::store::Store;

/// What a notification gets from the display when it names no duration.
const NOTIFICATION_DURATION: Seconds = Seconds(Duration::from_secs(5));
/// How long a brightness that was asked for may take to show in the display's state.
const STATE_LAG: Duration = Duration::from_secs(2);

pub struct Panel {
    bridge: Bridge,
    pub display: Display,
    pub options: AwtrixOptions,
    saved: SavedState,
    saver: Saver,
    values: Values,
    asked_brightness: Option<(Percent, Instant)>,
}

impl Panel {
    pub fn new(bridge: &Bridge, display: Display, options: AwtrixOptions) -> Self {
        let saver = Saver::new(Store::new(bridge.config().data_dir.clone()), display.id());
        let mut panel = Self {
            bridge: bridge.clone(),
            display: display.clone(),
            options: options.clone(),
            saved: saver.load(bridge.painter().clock.now().timestamp()),
            saver,
            values: Values::default(),
            asked_brightness: None,
        };
        panel.attach(display, options);
        panel
    }

    /// Takes up a display that has just started, and gives it the apps that it lacks.
    pub fn attach(&mut self, display: Display, options: AwtrixOptions) {
        self.values.allow(&options.topics);
        (self.display, self.options) = (display, options);
        let pages = self.pages();
        for app in self.saved.apps.iter_mut().filter(|app| !app.hidden) {
            app.show();
            if app.changes_by_itself() || !pages.iter().any(|page| same_name(page, &app.name)) {
                app.refresh_at = Some(Instant::now());
            }
        }
        self.advance();
    }

    /// It may become several of our commands. The last one carries its ack.
    pub fn handle_command(
        &mut self,
        order: Result<AwtrixCommand, Problem>,
        mut warnings: Warnings,
        mut ticket: AckContext,
    ) {
        self.advance();
        let command = order.and_then(|order| self.commands(order, &mut warnings)).map(|mut commands| {
            let last = commands.pop().unwrap_or(Command::Settings(Settings::default()));
            for command in commands {
                // A silent page counts as the bridge's own update, which is neither saved nor kept in a reload.
                let unread = Reply::Private(tokio::sync::mpsc::unbounded_channel().0);
                self.display.submit(Request::new("awtrix", Ok(command), unread));
            }
            last
        });
        ticket.warnings = warnings.0;
        self.display.submit(Request { ticket, command, payload: None });
    }

    /// Takes any message, in case an app may read its topic.
    pub fn handle_value(&mut self, topic: &str, payload: &[u8]) {
        let reads = |app: &App, topic: &str| app.topics().any(|read| read == topic);
        let apps = &mut self.saved.apps;
        if self.values.allows(topic)
            && self.values.handle_value(topic, payload, |topic| apps.iter().any(|app| reads(app, topic)))
        {
            apps.iter_mut().filter(|app| reads(app, topic)).for_each(App::refresh_soon);
        }
    }

    pub fn wake_at(&self) -> Option<Instant> {
        let apps = &self.saved.apps;
        let deadlines = apps.iter().filter_map(|app| app.expires).chain(self.saved.sleeps_until);
        let refreshes = apps.iter().filter_map(|app| app.refresh_at);
        deadlines.map(|deadline| deadline.0).chain(refreshes).chain(self.saver.save_at).min()
    }

    /// Expires and redraws the apps that are due, ends a sleep, and saves.
    pub fn advance(&mut self) {
        let (now, pages, count) = (Instant::now(), self.pages(), self.saved.apps.len());
        self.saved.apps.retain_mut(|app| app.is_kept(&pages));
        let mut commands = self.redraw(|app| app.refresh_at.is_some_and(|at| at <= now));
        let woke = self.saved.sleeps_until.take_if(|deadline| deadline.is_past()).is_some();
        commands.extend(woke.then(|| self.light(Some(true), None)));
        commands.into_iter().for_each(|command| self.submit_silently(command));
        if woke || self.saved.apps.len() != count {
            self.saver.save_soon();
        }
        if self.saver.save_at.is_some_and(|at| at <= now) {
            tokio::task::spawn_blocking(self.save());
        }
    }

    fn save(&mut self) -> impl FnOnce() + Send + use<> {
        self.saver.save(&self.saved, self.bridge.painter().clock.now().timestamp())
    }

    fn submit_silently(&self, command: Command) {
        self.display.submit(Request::new("awtrix", Ok(command), Reply::Silent));
    }

    fn commands(&mut self, order: AwtrixCommand, warnings: &mut Warnings) -> Result<Vec<Command>, Problem> {
        let commands = match order {
            AwtrixCommand::Notify(design, _) => return Ok(vec![self.notification(*design)]),
            AwtrixCommand::Dismiss => return Ok(vec![Command::Dismiss]),
            AwtrixCommand::Next => return Ok(vec![Command::Next]),
            AwtrixCommand::Previous => return Ok(vec![Command::Previous]),
            AwtrixCommand::Indicator(slot, indicator) => {
                return Ok(vec![Command::Indicator(slot, indicator)]);
            }
            AwtrixCommand::SendScreen | AwtrixCommand::Nothing => return Ok(Vec::new()),
            AwtrixCommand::Put(designs) => self.put(designs, warnings)?,
            AwtrixCommand::Delete(start) => self.delete(start),
            AwtrixCommand::Switch(name) => self.switch(name),
            AwtrixCommand::Arrange(placements) => self.arrange(placements, warnings),
            AwtrixCommand::Power(on) => vec![self.light(Some(on), None)],
            AwtrixCommand::Sleep(seconds) => {
                let off = self.light(Some(false), None);
                self.saved.sleeps_until = Some(seconds.into());
                vec![off]
            }
            AwtrixCommand::Moodlight(Some(mood)) => vec![self.start_moodlight(mood)],
            AwtrixCommand::Moodlight(None) => self.end_moodlight(),
            AwtrixCommand::Settings(change) => self.change(change),
        };
        self.saver.save_soon();
        Ok(commands)
    }

    fn notification(&self, mut design: Design) -> Command {
        self.find_weather_icon(&mut design);
        let preferences = &self.saved.preferences;
        let timing = &mut design.card.timing;
        (timing.duration, timing.lifetime) = (timing.duration.or(preferences.duration), None);
        let mut notification = preferences.apply_to(design, NOTIFICATION_DURATION);
        // Only apps come in with a transition.
        notification.timing.transition = None;
        Command::Notify(Box::new(notification))
    }

    fn put(
        &mut self,
        designs: Vec<(String, Design)>,
        warnings: &mut Warnings,
    ) -> Result<Vec<Command>, Problem> {
        let names: Vec<String> = designs.iter().map(|(name, _)| name.clone()).collect();
        if self.names_with(names.iter().chain(self.saved.apps.iter().map(|app| &app.name))).len() > MAX_APPS {
            let message =
                format!("that is over the limit of {MAX_APPS} apps; delete some with an empty payload");
            return Err(Problem::new(Code::Limit, message));
        }
        for (name, mut design) in designs {
            self.find_weather_icon(&mut design);
            let app = App::custom(name, design);
            for topic in app.topics().filter(|topic| !self.values.allows(topic)) {
                warnings.add(format!(
                    "the topic {} is not read; to allow it, add it to awtrix.topics",
                    quoted(topic)
                ));
            }
            match self.app(&app.name) {
                Some(old) => *old = app,
                None => self.saved.apps.push(app),
            }
        }
        Ok(self.redraw(|app| names.contains(&app.name)))
    }

    fn delete(&mut self, start: String) -> Vec<Command> {
        let is_deleted = |app: &mut App| {
            same_name(&app.name, &start) || app.design().is_some() && app.name.starts_with(&start)
        };
        let mut names: Vec<String> = self.saved.apps.extract_if(.., is_deleted).map(|app| app.name).collect();
        if names.is_empty() {
            names.push(start);
        }
        names.into_iter().map(|name| Command::Page(name, None)).collect()
    }

    fn switch(&mut self, name: String) -> Vec<Command> {
        let mut commands = Vec::from_iter(self.set_shown(&name, true));
        // Going to a page takes the moodlight's colour off the screen.
        if self.is_listed(&name) {
            commands.extend(self.end_moodlight());
        }
        commands.push(Command::Goto(name));
        commands
    }

    fn arrange(&mut self, placements: Vec<Placement>, warnings: &mut Warnings) -> Vec<Command> {
        let (mut commands, mut places) = (Vec::new(), Vec::new());
        for Placement { name, show, position } in placements {
            commands.extend(self.set_shown(&name, show));
            match (show, self.is_listed(&name)) {
                (true, true) => places.push((position.unwrap_or(places.len()), name)),
                (true, false) => warnings.add(format!("there is no app {}", quoted(&name))),
                (false, true) => warnings.add(format!("{} is not an AWTRIX app, and stays", quoted(&name))),
                (false, false) => {}
            }
        }
        let mut order = self.names_with(self.saved.apps.iter().map(|app| &app.name));
        order
            .retain(|name| self.is_listed(name) && !places.iter().any(|(_, placed)| same_name(placed, name)));
        places.sort_by_key(|&(place, _)| place);
        for (place, name) in places {
            order.insert(place.min(order.len()), name);
        }
        commands.push(Command::Settings(Settings { order: Some(order), ..Settings::default() }));
        commands
    }

    fn change(&mut self, change: Change) -> Vec<Command> {
        let Change { brightness, power, rotates, time_app, date_app, preferences } = change;
        let settings = Settings {
            paused: rotates.map(|on| !on),
            page_duration: preferences.duration,
            ..Settings::default()
        };
        let preferences = preferences.over(self.saved.preferences.clone());
        let restyled = std::mem::replace(&mut self.saved.preferences, preferences) != self.saved.preferences;
        let mut commands = self.redraw(|app| restyled && !app.hidden);
        for (name, shown) in [(TIME, time_app), (DATE, date_app)] {
            commands.extend(shown.and_then(|shown| self.set_shown(name, shown)));
        }
        if settings != Settings::default() {
            commands.push(Command::Settings(settings));
        }
        if let Some(afterwards) = &mut self.saved.before_moodlight {
            *afterwards = brightness.unwrap_or(*afterwards);
        }
        if power.is_some() || brightness.is_some() {
            commands.push(self.light(power, brightness));
        }
        commands
    }

    fn start_moodlight(&mut self, mood: Mood) -> Command {
        let asked = self.asked_brightness.filter(|(_, at)| at.elapsed() < STATE_LAG);
        let now = asked.map_or(Percent(self.display.status().state.brightness), |(brightness, _)| brightness);
        self.saved.before_moodlight.get_or_insert(now);
        Command::Light(Light { color: Some(mood.color), brightness: mood.brightness, ..Light::default() })
    }

    fn end_moodlight(&mut self) -> Vec<Command> {
        let before = self.saved.before_moodlight.take();
        before.map(|brightness| vec![Command::Clear, self.light(None, Some(brightness))]).unwrap_or_default()
    }

    fn light(&mut self, on: Option<bool>, brightness: Option<Percent>) -> Command {
        self.saved.sleeps_until.take_if(|_| on.is_some());
        self.asked_brightness =
            brightness.map(|brightness| (brightness, Instant::now())).or(self.asked_brightness);
        let state = on.map(|on| if on { Power::On } else { Power::Off });
        Command::Light(Light { state, brightness, ..Light::default() })
    }

    /// Shows or hides an app. A built-in one is made when first shown, unless a page has its name.
    fn set_shown(&mut self, name: &str, shown: bool) -> Option<Command> {
        match self.app(name) {
            Some(app) if app.hidden != shown => return None,
            Some(app) if shown => app.show(),
            Some(app) => app.hidden = true,
            None => {
                let app = App::built_in(name).filter(|_| shown && !self.is_listed(name))?;
                self.saved.apps.push(app);
            }
        }
        self.redraw(|app| same_name(&app.name, name)).pop()
    }

    fn redraw(&mut self, which: impl Fn(&App) -> bool) -> Vec<Command> {
        let SavedState { apps, preferences, .. } = &mut self.saved;
        let usual = Seconds::try_from(self.display.status().state.page_duration).unwrap_or_default();
        let usual = preferences.duration.unwrap_or(usual);
        apps.iter_mut()
            .filter(|app| which(app))
            .map(|app| app.command(preferences, &self.values, usual))
            .collect()
    }

    fn app(&mut self, name: &str) -> Option<&mut App> {
        self.saved.apps.iter_mut().find(|app| same_name(&app.name, name))
    }

    fn pages(&self) -> Vec<String> {
        self.display.status().state.pages.clone()
    }

    /// The playlist's names, and then those of `more` that it lacks.
    fn names_with<'a>(&self, more: impl Iterator<Item = &'a String>) -> Vec<String> {
        let mut names = self.pages();
        for name in more {
            if !names.iter().any(|known| same_name(known, name)) {
                names.push(name.clone());
            }
        }
        names
    }

    /// Whether it is in the playlist, or on its way there.
    fn is_listed(&self, name: &str) -> bool {
        match self.saved.apps.iter().find(|app| same_name(&app.name, name)) {
            Some(app) => !app.hidden,
            None => self.display.status().state.pages.iter().any(|page| same_name(page, name)),
        }
    }

    /// Weather blueprints name icons `w-` and the state. Ours stand in for files that the user lacks.
    fn find_weather_icon(&self, design: &mut Design) {
        let Some(IconSource::Name(name)) = &mut design.card.page.icon else { return };
        let Some(state) = name.strip_prefix("w-") else { return };
        let files = self.bridge.painter().assets.folder.files("icons").unwrap_or_default();
        if !files.iter().filter_map(|file| file.rsplit_once('.')).any(|(stem, _)| same_name(stem, name)) {
            *name = match state {
                "sunrise" => "weather-sunset-up",
                "sunset" => "weather-sunset-down",
                state => state,
            }
            .to_owned();
        }
    }
}

impl Drop for Panel {
    /// Saves on this thread, since the process may end next.
    fn drop(&mut self) {
        if self.saver.save_at.is_some() {
            self.save()();
        }
    }
}
